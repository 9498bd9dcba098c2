"""The survey file: one GeoPackage that holds the plan and what was typed in the field."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..disk import cells
from ..disk import sqlite as tables
from ..disk.atomic import INCOMPLETE
from ..disk.gdal_names import plainly_named
from ..disk.layer_table import LayerTable, undisturbed
from ..disk.literal import expanded, literal
from ..errors import GeoslssError, listed, warn
from ..tables.headings import key
from ..units import speaking
from ..vocabulary import PLANNED, RESERVE
from . import integrity
from .entry import NOTES, entry_columns
from .metadata import Metadata
from .migrations import migrated
from .record import SurveyRecord
from .styles import write_styles
from .versions import FORMAT_VERSION, format_version, from_rows, stored_rows

LAYERS = ("plots", "footprints", "region", "grid")
TABLES = ("geoslss", "geoslss_sample", "geoslss_plan")
_STORED_AS = dict.fromkeys(("INTEGER", "INT", "MEDIUMINT", "SMALLINT", "TINYINT"), "integer")
_STORED_AS |= dict.fromkeys(("REAL", "DOUBLE", "FLOAT"), "real")
_FAULTS = (sqlite3.Error, DataSourceError, DataLayerError)
_SQLITE = b"SQLite format 3\0"
_OTHER_KINDS = {
    "a table": (
        ".csv .tsv .txt .xlsx .xlsm .xls .ods .dbf",
        "A table of field data goes after it, as in: geoslss estimate survey.gpkg counts.csv",
    ),
    "a raster": (
        ".tif .tiff .asc .img .vrt .jp2 .nc",
        "To make one from a raster, give the raster to plan as the region.",
    ),
    "a map layer": (
        ".shp .geojson .json .kml .kmz .gpx .fgb",
        "A layer of plots does not hold the design. If this is a region, give it to plan.",
    ),
}


def as_saved(record: SurveyRecord, shown_as: Path) -> SurveyRecord:
    """The survey in the order of its file. Tables changed in memory must not make one that cannot be read."""
    order = record.sample["plot_id"][record.sample["plot_id"] != ""]
    if record.meta.plan:
        order = order.sort_values(key=lambda ids: ids.str[0] + ids.str[1:].str.zfill(5))
    plots, footprints = integrity.as_drawn(record.plots, record.footprints, record.sample, order, shown_as)
    return replace(record, plots=plots, footprints=footprints)


def create(record: SurveyRecord, path: Path) -> None:
    """Write a new survey file."""
    layers = write_layers(record, path, LAYERS)
    with tables.connect(path, "rw") as database, database:
        write_tables(database, record)
        write_styles(database, layers, record.meta)


def layer_of(record: SurveyRecord, name: str) -> gpd.GeoDataFrame:
    """One of the `LAYERS`, as it is to be written."""
    layer = _with_fields(record) if name == "plots" else getattr(record, name)
    return layer.rename(columns=str)


def write_layers(record: SurveyRecord, path: Path, names: Sequence[str]) -> dict[str, gpd.GeoDataFrame]:
    """Add or replace some of a survey's layers, and return them as they were written."""
    layers = {name: layer_of(record, name) for name in names}
    with plainly_named(path) as plain:
        for name, layer in layers.items():
            _write_layer(layer, plain, name, entry_columns(record.meta) if name == "plots" else {})
    return layers


def read_survey(path: str | os.PathLike[str]) -> SurveyRecord:
    """Read a survey with its field data, after checking that its plots are still those that were drawn."""
    source = expanded(path)
    try:
        if not source.is_file():
            raise GeoslssError(f"There is no file {source}. Give the GeoPackage that plan wrote.")
        _check_kind(source)
        with tables.readable(source) as file:
            with tables.connect(file) as database:
                meta, sample, planned = _read_tables(database, source)
                misfits = _misfits(database)
            plots, footprints, region, grid = (_read_layer(file, name) for name in LAYERS)
    except OSError as error:
        raise GeoslssError(
            f"Could not read {source}: {error.strerror}. "
            "Close it in any other program, and check its permissions and the disk's free space."
        ) from error
    except (*_FAULTS, shapely.errors.GEOSException) as error:
        if "locked" in str(error):
            raise GeoslssError(f"Another program is writing to {source}. Try again later.") from error
        raise GeoslssError(
            f"{source} is damaged, or is not a survey file ({error}). "
            "Give the GeoPackage that plan wrote, or an earlier copy of it."
        ) from error

    with speaking(meta.units):
        integrity.check_crs(dict(zip(LAYERS, (plots, footprints, region, grid), strict=True)), source)
        plots, footprints = integrity.as_drawn(plots, footprints, sample, planned["plot_id"], source)
        integrity.check_footprints(footprints, planned, source)
        for name, values in misfits.items():
            plots[name] = pd.Series([values[plot] for plot in plots["plot_id"]], dtype=object)
        if "status" not in plots:
            warn(f"The column status was removed from the plots of {source}. They count as {PLANNED}.")
            plots["status"] = fresh_statuses(planned)
        plots = integrity.restore_plan(plots, planned, source)
    return migrated(SurveyRecord(plots, footprints, region, grid, sample, meta))


def _check_kind(path: Path) -> None:
    """Say what to do with a file of another kind. Only a GeoPackage can be a damaged survey."""
    with path.open("rb") as stream:
        if path.suffix.lower() == ".gpkg" or stream.read(len(_SQLITE)) == _SQLITE:
            return
    kind, use = "another kind of file", ""
    for name, (suffixes, words) in _OTHER_KINDS.items():
        if path.suffix.lower() in suffixes.split():
            kind, use = name, f" {words}"
    raise GeoslssError(f"{path} is {kind}, not a survey file. Give the GeoPackage that plan wrote.{use}")


def _with_fields(record: SurveyRecord) -> gpd.GeoDataFrame:
    plots = record.plots.copy()
    fields, planned = entry_columns(record.meta), record.meta.plan_columns
    # A protocol finds its columns under any spelling.
    spelled = {key(str(name)) for name in plots} if record.meta.kept_protocol else set()
    for name, kind in fields.items():
        if name not in plots and key(name) not in spelled:
            plots[name] = np.nan if kind == "REAL" else None
    if NOTES not in plots.columns.str.lower():
        plots[NOTES] = pd.Series(None, index=plots.index, dtype=object)
    names = pd.Index(["fid", "geom", *plots.columns])
    taken = {*names[names.str.lower().duplicated()], *set(fields) & {*planned, "status", "geometry"}}
    if taken:
        raise GeoslssError(
            f"The survey file already uses the column name {listed(sorted(taken))}, in any letter case. "
            "Choose another --field."
        )
    # Forms follow the order of the columns, so what is typed in the field comes first.
    first = [name for name in ("plot_id", "search", "status") if name in plots]
    first += [name for name in plots if name not in (*planned, *first)]
    return plots[[*first, *plots.columns.drop(first)]]


def _write_layer(layer: gpd.GeoDataFrame, path: Path, name: str, declared: Mapping[str, str]) -> None:
    # pyogrio would turn photos into text, and whole numbers or dates too if they are held as objects.
    objects = [column for column in layer if layer[column].dtype == object]
    kinds = {column: cells.type_for(layer[column], declared.get(column, "")) for column in objects}
    kinds = {column: kind for column, kind in kinds.items() if kind != "TEXT"}
    pyogrio.write_dataframe(
        layer.assign(**dict.fromkeys(kinds)).reset_index(drop=True),
        str(path),
        layer=name,
        driver="GPKG",
        # A layer of mixed types has no default style in QGIS, and a later version makes older GDAL warn.
        promote_to_multi=layer.geom_type.nunique() > 1,
        dataset_options={"VERSION": "1.2"},
    )
    with tables.connect(path, "rw") as database, database:
        # GDAL builds the spatial index as it closes the file, and reports no failure then.
        indexed = f"rtree_{name}_geom" in tables.table_names(database)
        if not indexed or len(tables.select(database, name, ["fid"])) != len(layer):
            raise OSError(INCOMPLETE)
        for column, kind in kinds.items():
            with undisturbed(database, name):
                table = LayerTable(database, name)
                table.retype(column, kind)
                table.update(column, table.ids(), cells.stored(cells.plain(layer[column]), kind))


def _read_layer(path: Path, name: str) -> gpd.GeoDataFrame:
    layer = pyogrio.read_dataframe(literal(path), layer=name)
    if not isinstance(layer, gpd.GeoDataFrame):
        raise DataLayerError(f"the layer {name} has no geometry")
    shapes = layer.geometry.to_numpy().copy()
    single = shapely.get_num_geometries(shapes) == 1
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    return layer.set_geometry(gpd.array.from_shapely(shapes, crs=layer.crs))


def write_tables(database: sqlite3.Connection, record: SurveyRecord) -> None:
    """Store the design, in place of any that the file has."""
    planned = integrity.planned_values(record.plots, record.footprints, record.meta)
    rows = stored_rows(record.meta)
    facts = {"format_version": format_version(record.meta), "crs": record.plots.crs.to_string()}
    texts = {key: _encode(value) for key, value in (facts | rows | {"meta_keys": list(rows)}).items()}
    texts["checksums"] = _checksums([texts[key] for key in rows], record.sample, planned)
    with ExitStack() as stack:
        for name in TABLES:
            stack.enter_context(undisturbed(database, name))
            database.execute(f"DROP TABLE IF EXISTS {name}")
        tables.create_table(database, "geoslss", {"key": "TEXT", "value": "TEXT"}, list(texts.items()))
        tables.write_frame(database, "geoslss_sample", record.sample)
        tables.write_frame(database, "geoslss_plan", planned)


def _read_tables(database: sqlite3.Connection, path: Path) -> tuple[Metadata, pd.DataFrame, pd.DataFrame]:
    present = tables.table_names(database)
    if "geoslss" not in present:
        raise GeoslssError(
            f"{path} is not a survey file: it has no geoslss table. Give the GeoPackage that plan wrote; "
            "a layer saved from it does not hold the design."
        )
    texts = {key: str(value) for key, value in tables.select(database, "geoslss", ["key", "value"])}
    version = _decode(texts.get("format_version", ""))
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise GeoslssError(
            f"{path} has survey format version {version}, written by geoslss {texts.get('geoslss_version')}. "
            f"That is newer than version {FORMAT_VERSION}, which this geoslss reads. Upgrade geoslss."
        )
    if lost := [name for name in (*LAYERS, *TABLES) if name not in present]:
        raise GeoslssError(
            f"{path} has lost its table {listed(lost)}. Go back to an earlier copy of the file."
        )
    try:
        keys = json.loads(texts["meta_keys"])
        sample, planned = (tables.read_frame(database, name) for name in TABLES[1:])
        whole = _checksums([texts[key] for key in keys], sample, planned) == texts["checksums"]
    except (KeyError, TypeError, ValueError):
        whole = False
    if not whole or version not in range(1, FORMAT_VERSION + 1):
        raise GeoslssError(
            f"The design stored in {path} (tables {listed(TABLES)}) was edited or damaged. "
            "Go back to an earlier copy, or plan again with the same seed and options."
        )
    return from_rows({key: _decode(texts[key]) for key in keys}), sample, planned


def _checksums(texts: list[str], sample: pd.DataFrame, planned: pd.DataFrame) -> str:
    return " ".join(
        tables.checksum(frame)[:16] for frame in (pd.DataFrame({"value": texts}), sample, planned)
    )


def _encode(value: Any) -> str:
    """JSON, save that text which cannot be mistaken for JSON goes unquoted, to be read in any GIS."""
    if isinstance(value, str) and _decode(value) == value:
        return value
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.tolist())


def _decode(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _misfits(database: sqlite3.Connection) -> dict[str, dict[str, Any]]:
    """The number columns of `plots` that would be misread, by plot.

    GDAL would read text there as 0, and pandas would round long whole numbers that have blanks among them.
    """
    types = tables.column_types(database, "plots")
    found = {}
    for name, kind in types.items():
        if "plot_id" in types and kind in _STORED_AS:
            fitting = f"'null', '{_STORED_AS[kind]}'"
            clause = f"WHERE typeof({tables.quoted(name)}) NOT IN ({fitting}) LIMIT 1"
            if tables.select(database, "plots", [name], clause) or _is_rounded(database, name, kind):
                found[name] = dict(tables.select(database, "plots", ["plot_id", name]))
    return found


def _is_rounded(database: sqlite3.Connection, name: str, kind: str) -> bool:
    exact = f"BETWEEN -{cells.EXACT_IN_FLOAT} AND {cells.EXACT_IN_FLOAT}"
    return _STORED_AS[kind] == "integer" and all(
        tables.select(database, "plots", [name], f"WHERE {tables.quoted(name)} {test} LIMIT 1")
        for test in (f"NOT {exact}", "IS NULL")
    )


def fresh_statuses(plots: pd.DataFrame) -> np.ndarray:
    return np.where(plots.get("reserve", np.zeros(len(plots))) > 0, RESERVE, PLANNED)
