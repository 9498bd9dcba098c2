"""Protocols in TOML files, among the starters, and inside a survey file."""

from __future__ import annotations

import csv
import io
import os
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

from ..disk.atomic import check_target, writing
from ..disk.literal import expanded
from ..errors import GeoslssError, listed
from ..tables.decoding import decode
from ..tables.headings import key
from ..vocabulary import ABSENT_POLICIES, STARTERS
from .document import Section
from .forms import read_form
from .lookups import read_lookup
from .model import PLOT, RESERVED, Form, Lookup, Protocol

_MOST_BYTES = 1_000_000


def open_protocol(given: Any) -> Protocol:
    """A protocol from its path or the name of a starter. One that is open already is given back."""
    if isinstance(given, Protocol):
        return given
    if not isinstance(given, (str, os.PathLike)):
        raise GeoslssError(f"--protocol takes the path of a TOML file; got {type(given).__name__}.")
    path = expanded(given)
    if given in STARTERS and not path.is_file():
        return starter(str(given))
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise GeoslssError(f"{path.name} is too large to be a protocol. Give --protocol a TOML file.")
        data = path.read_bytes()
    except OSError as error:
        raise GeoslssError(
            f"Cannot read the protocol {path}: {error.strerror}. Give a TOML file, such as `geoslss "
            f"protocol` writes, or one of the starters: {listed(STARTERS)}."
        ) from None
    if path.suffix.lower() in (".csv", ".xlsx", ".gpkg"):
        raise GeoslssError(f"{path.name} is no protocol. Draft one from it with `geoslss protocol`.")
    text, code_page = decode(data, path.name, None, ())
    if code_page is not None and len(code_page.possible) > 1:
        raise GeoslssError(f"{path.name} has accents in an unknown encoding. Save it again as UTF-8.")
    return parse_protocol(text, path.name, lambda file: read_lookup(path.parent, file))


def starter(name: str) -> Protocol:
    text = (pkgutil.get_data(__package__, f"starters/{name}.toml") or b"").decode()
    return parse_protocol(text, f"the {name} protocol", lambda file: read_lookup(Path(), file))


def parse_protocol(text: str, name: str, lookup: Callable[[str], Lookup]) -> Protocol:
    """Read TOML. `lookup` gives the table of codes that a file's name stands for."""
    text = text.lstrip("\ufeff").replace("\r\n", "\n")
    document = Section.parse(text, name)
    document.allow(("visit", "plots", "tables"), "a protocol")
    visit, own = document.text("visit"), document.section("plots", "[plots.columns]")
    plots = read_form(own, PLOT, visit, lookup)
    sections = document.section("tables", "[tables.trees]")
    tables = [
        read_form(sections.section(one, f"[tables.{one}]"), None, visit, lookup) for one in sections.entries
    ]
    if not tables and not any(column.kind for column in plots.columns):
        raise document.mistake(
            "plots", 'nothing is to be estimated. Give a column a kind, like kind = "amount", or add a table.'
        )
    for form in tables:
        _check_apart(sections, form, plots, tables)
    absent, composite = own.choice("absent", ABSENT_POLICIES), own.text("composite")
    return Protocol(text, name, plots, tuple(tables), visit, absent, composite)


def _check_apart(sections: Section, form: Form, plots: Form, tables: list[Form]) -> None:
    if [key(one.name) for one in (plots, *tables)].count(key(form.name)) > 1:
        raise sections.mistake(form.name, f"another table is named {form.name} too. Give it another name.")
    for column in form.columns:
        if not column.implied and column.name not in (*RESERVED, *plots.subplots) and plots.get(column.name):
            raise (
                sections.section(form.name, "")
                .section("columns", "")
                .mistake(
                    column.name,
                    f"{column.name} is a column of the plots too. Rename one, and give it headings.",
                )
            )


def stored(protocol: Protocol) -> dict[str, Any]:
    """A protocol and its lookups, as JSON can hold them."""
    return {"text": protocol.text, "lookups": [asdict(one) for one in protocol.lookups.values()]}


def restored(kept: Mapping[str, Any]) -> Protocol:
    lookups = {one["file"]: Lookup(**one) for one in kept["lookups"]}
    return parse_protocol(kept["text"], "the survey's protocol", lookups.__getitem__)


def write_protocol(protocol: Protocol, path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Write the TOML file, and beside it the lookups that are not there already."""
    target = check_target(path, overwrite)
    if target.suffix.lower() != ".toml":
        raise GeoslssError(f"A protocol's name must end in .toml; got {target.name!r}.")
    files = {}
    for lookup in protocol.lookups.values():
        # A name from someone else's survey must not lead out of the folder.
        file = target.parent / PureWindowsPath(lookup.file).with_suffix(".csv").name
        if not file.exists() or read_lookup(file.parent, file.name).columns != lookup.columns:
            files[check_target(file, overwrite)] = _as_csv(lookup)
    text = protocol.text
    for name in protocol.lookups:
        for quote in "'\"":
            text = text.replace(quote + name + quote, quote + PureWindowsPath(name).stem + ".csv" + quote)
    for file, content in (files | {target: text}).items():
        with writing(file, overwrite) as scratch:
            scratch.write_text(content, encoding="utf-8")
    return target


def _as_csv(lookup: Lookup) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([lookup.names, *zip(*lookup.columns, strict=True)])
    return stream.getvalue()
