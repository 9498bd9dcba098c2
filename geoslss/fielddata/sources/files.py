"""The user's sources, each brought to a Table by the reader for its kind."""

from __future__ import annotations

import os
import re
import sqlite3
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...checks import same_source
from ...disk.literal import expanded, literal
from ...disk.sqlite import readable
from ...errors import GeoslssError, warn
from ...geo.vectors.archives import check_archive
from ...tables.delimited import file_bytes
from ...tables.headings import key
from ...tables.limits import check_size
from ...tables.table import Table
from ..account import Account
from ..cells.ids import NoPlotIdsError, named_id_columns
from ..delimited import header_of, read_delimited
from ..options import Options
from .dataframes import from_frame, from_memory
from .parts import HAS_IDS, NO_IDS, PREFERRED, UNLIKELY, Part, read_parts
from .workbook import read_workbook

_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".psv")
_OTHER_SHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_UNICODE = (".gpkg", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".gpx", ".gdb")
# The kinds of source that some options are for.
_APPLIES = {"layer": {"workbook", "zip", "layers"}, "encoding": {"text", "zip", "shapefile"}}


def open_tables(source: Any, options: Options, account: Account) -> list[Table]:
    """Read one source, or a list of them."""
    sources: list[Any] = []
    for one in source if isinstance(source, list | tuple) and source else [source]:
        one = expanded(one) if isinstance(one, str | os.PathLike) else one
        if any(same_source(one, other) for other in sources):
            warn(f"{one.name if isinstance(one, Path) else 'A table'} was given twice, and is read once.")
        else:
            sources.append(one)
    names = [one.name for one in sources if isinstance(one, Path)]
    tables: list[Table] = []
    kinds = set()
    for number, one in enumerate(sources, 1):
        if isinstance(one, Path):
            # Crews often keep files of one name in folders of their own.
            label = one.name if names.count(one.name) == 1 else f"{one.absolute().parent.name}/{one.name}"
        else:
            label = "the table" if len(sources) == 1 else f"table {number}"
        kind, found = _opened(one, label, options, account)
        if kind in ("text", "memory"):
            account.add_table(found[0])
        kinds |= {kind, "shapefile"} if kind == "layers" and one.suffix.lower() not in _UNICODE else {kind}
        tables += [table.named(batch=batch) for batch, table in enumerate(found, len(tables))]
    for option, applies in _APPLIES.items():
        if getattr(options, option) and not kinds & applies:
            lack = "no sheets or layers" if option == "layer" else "no choice of encoding"
            warn(f"--{option} was not used, as {tables[0].source} has {lack}.")
    return tables


def _opened(source: Any, label: str, options: Options, account: Account) -> tuple[str, list[Table]]:
    """A laboratory's table may name composites in place of plots."""
    try:
        if isinstance(source, Path):
            return _from_file(source, label, options, account)
        return "memory", [from_memory(source, label, options)]
    except NoPlotIdsError as error:
        if options.composite in (None, options.id_column):
            raise
        try:
            return _opened(source, label, replace(options, id_column=options.composite), account)
        except NoPlotIdsError:
            raise error from None


def _from_file(path: Path, label: str, options: Options, account: Account) -> tuple[str, list[Table]]:
    try:
        if not path.exists():
            raise GeoslssError(f"There is no file {path}. Check the path of the counts.")
        kind = _kind(path)
        if kind == "database":
            with readable(path) as file:
                return "layers", _from_layers(path, options, account, file)
        if kind != "text":
            read: Any = {"layers": _from_layers, "zip": _from_zip, "workbook": read_workbook}[kind]
            return kind, read(path, options, account)
        return kind, [read_delimited(file_bytes(path), label, options).named(file=path.name)]
    except (OSError, zipfile.BadZipFile, sqlite3.OperationalError) as error:
        raise GeoslssError(
            f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. "
            "Close it in other programs and try again."
        ) from None
    except sqlite3.DatabaseError as error:
        raise GeoslssError(
            f"{path.name} cannot be read as counts ({error}). Copy or export it again."
        ) from None


def _kind(path: Path) -> str:
    """Tell the format by the content first, as files often carry the wrong suffix."""
    if path.is_dir():
        return "layers"
    with path.open("rb") as file:
        magic = file.read(6)
    suffix = path.suffix.lower()
    if magic.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "workbook"
        if any(map(_is_table, members)):
            return "zip"
    if suffix in _OTHER_SHEETS or magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise GeoslssError(
            f"{path.name} is a kind of spreadsheet that cannot be read, or has a password. "
            "Save it as .xlsx or CSV, with no password."
        )
    if suffix in (".xlsx", ".xlsm"):
        return "workbook"
    return "database" if magic == b"SQLite" else "text" if suffix in _TEXT else "layers"


def _from_zip(path: Path, options: Options, account: Account) -> list[Table]:
    """Read the CSV files of an archive, as ODK Central and Epicollect5 export them."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_table(member.filename)]
            size = sum(member.file_size for member in members)
            check_size(path.name, size=size, text=size)
            files = {member.filename: archive.read(member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise GeoslssError(
            f"{path.name} cannot be unzipped ({error}). Download it again, with no password."
        ) from None

    def part(name: str, data: bytes) -> Part:
        def load() -> Table:
            return read_delimited(data, f"{path.name} ({name})", options).named(file=path.name, layer=name)

        try:
            columns = header_of(data, name, options)
        except GeoslssError:  # not a table of plots
            return Part(name, [], NO_IDS, load)
        return Part(name, columns, HAS_IDS, load)

    return read_parts([part(*file) for file in files.items()], path.name, "file", options, account)


def _is_table(member: str) -> bool:
    """Whether a member of an archive is a table, rather than an attachment or a form's audit log."""
    return member.lower().endswith(".csv") and not re.search(r"^(media|__MACOSX)/|audit\.csv$", member)


def _from_layers(path: Path, options: Options, account: Account, copy: Path | None = None) -> list[Table]:
    import pyogrio
    from pyogrio import errors

    zipped = path.suffix.lower() == ".zip"
    name = f"/vsizip/{{{path.absolute().as_posix()}}}" if zipped else literal(copy or path)
    if path.is_file() and zipfile.is_zipfile(path):
        check_archive(path)
    if zipped:  # a geodatabase is a folder, which GDAL does not look into
        with zipfile.ZipFile(path) as archive:
            name += next((f"/{m.partition('.gdb/')[0]}.gdb" for m in archive.namelist() if ".gdb/" in m), "")

    def part(layer: str) -> Part:
        info = pyogrio.read_info(name, layer=layer, encoding=options.encoding)
        fields, source = list(info["fields"]), f"{path.name} (layer {layer})"

        def load() -> Table:
            check_size(source, rows=info["features"], columns=len(fields))
            frame = pyogrio.read_dataframe(name, layer=layer, encoding=options.encoding, on_invalid="ignore")
            return from_frame(frame, source, options.id_column, in_memory=False).named(
                file=path.name, layer=layer
            )

        rank = HAS_IDS if named_id_columns(fields, options.id_column) else NO_IDS
        if layer == "footprints" or layer.startswith("geoslss"):
            rank = UNLIKELY
        return Part(layer, fields, PREFERRED if key(layer) == "plots" else rank, load)

    try:
        parts = [part(str(layer)) for layer, _ in pyogrio.list_layers(name)]
        return read_parts(parts, path.name, "layer", options, account)
    except (UnicodeError, LookupError):
        raise GeoslssError(f"The text in {path.name} cannot be decoded. Check --encoding.") from None
    except (errors.DataSourceError, errors.DataLayerError, ValueError) as error:
        raise GeoslssError(
            f"{path.name} cannot be read as counts. Give a CSV, TSV or .xlsx file, or a GIS layer. "
            f"GDAL says: {str(error).split(';')[0]}"
        ) from None
