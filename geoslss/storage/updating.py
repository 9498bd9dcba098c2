"""Bring a copy of a survey's file up to date with the survey in memory, and touch nothing else in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..disk import cells
from ..disk import sqlite as tables
from ..disk.layer_table import LayerTable, undisturbed
from ..errors import listed, warn
from . import geopackage
from .entry import entry_columns
from .integrity import same_place
from .record import Source, SurveyRecord
from .styles import renew_styles

_BY_PLOT = ("plots", "footprints")


def is_version_of(saved: SurveyRecord, record: SurveyRecord) -> bool:
    """Whether two surveys have the same first plots, whatever either has gained since."""
    added = sum(sum(one.counts) for one in record.meta.extensions)
    main = int((record.sample["reserve"].eq(0) & record.sample["plot_id"].ne("")).sum())
    first = record.plots[: max(main - added, 1)]
    same_plan = saved.meta.seed == record.meta.seed and saved.plots.crs == record.plots.crs
    return same_plan and bool(_in_place(first, saved.plots).all())


def _in_place(plots: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Which plots are among the others, under the same name and at the same place."""
    here = pd.DataFrame(plots).set_index("plot_id").reindex(columns=["x", "y"])
    there = pd.DataFrame(others).set_index("plot_id").reindex(index=here.index, columns=["x", "y"])
    return here.index.isin(others["plot_id"]) & same_place(here.to_numpy(float), there.to_numpy(float))


def update(
    path: Path, saved: SurveyRecord, source: Source, record: SurveyRecord, names: Sequence[str]
) -> None:
    """Give the file at `path`, which holds `saved`, the design of `record` and its named layers."""
    shared = _in_place(saved.plots, record.plots)
    if not shared.all():
        warn(
            f"{source.path} has plots that this survey lacks: {listed(saved.plots['plot_id'][~shared])}. "
            "They are left out, but any rows about them in your own tables are kept."
        )
    layers = {name: geopackage.layer_of(record, name) for name in names}
    # An outline has no names to know its rows by, so one with other shapes is written anew.
    redrawn = [
        name
        for name, layer in layers.items()
        if name not in _BY_PLOT
        if len(layer) != len(getattr(saved, name)) or _reshaped(layer, getattr(saved, name)).any()
    ]
    if redrawn:
        geopackage.write_layers(record, path, redrawn)
    with tables.connect(path, "rw") as database, database:
        database.execute("BEGIN")
        for name in (name for name in layers if name not in redrawn):
            with undisturbed(database, name):
                table = LayerTable(database, name)
                old, ids = _rows_kept(table, getattr(saved, name), shared)
                planned = (*record.meta.plan_columns, *saved.meta.added_columns) if name == "plots" else ()
                if name == "plots":
                    _add_entry_columns(table, layers[name], record)
                _update_layer(table, layers[name], old, ids, source, planned)
        geopackage.write_tables(database, record)
        renew_styles(
            database, {name: getattr(saved, name) for name in layers}, saved.meta, layers, record.meta
        )


def _add_entry_columns(table: LayerTable, plots: pd.DataFrame, record: SurveyRecord) -> None:
    """Add those that are still blank, whose values could not show their type."""
    present = {name.lower() for name in table.types()}
    for name, kind in entry_columns(record.meta).items():
        if name.lower() not in present and name in plots and plots[name].isna().all():
            table.add_column(name, kind)


def _rows_kept(
    table: LayerTable, old: gpd.GeoDataFrame, shared: np.ndarray
) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """Delete the rows of plots that are not `shared`. Returns the others, with their feature ids."""
    ids = np.array(table.ids(), dtype=np.int64)
    if table.name not in _BY_PLOT:
        return old, ids
    ids = ids[pd.Index(table.values("plot_id")).get_indexer(old["plot_id"])]
    table.delete(ids[~shared].tolist())
    return old[shared], ids[shared]


def _update_layer(
    table: LayerTable,
    layer: gpd.GeoDataFrame,
    old: gpd.GeoDataFrame,
    ids: np.ndarray,
    source: Source,
    planned: Sequence[str],
) -> None:
    """Write the cells that differ from `old`, whose rows have these `ids`, and add the other rows."""
    loaded = source.layers[table.name]
    by_name = table.name in _BY_PLOT
    at = pd.Index(layer["plot_id"]).get_indexer(old["plot_id"]) if by_name else np.arange(len(layer))
    kept, added = layer.iloc[at], layer.iloc[np.setdiff1d(np.arange(len(layer)), at)]
    for name in table.types():
        if name not in layer and (name in loaded or name in planned):
            table.drop_column(name)

    new_rows = {}
    for name in layer.columns.drop([layer.geometry.name, *table.computed()], errors="ignore"):
        column, kind, fresh = _declare(table, layer[name], kept[name], old.get(name))
        if fresh:
            rows = np.arange(len(kept))
        elif name in planned:
            # Reading has put the plan's values over any edits, so `old` does not show those.
            stored = pd.Series(table.values(column), table.ids(), dtype=object)
            rows = np.flatnonzero(_differs(kept[name], stored[ids]))
        else:
            rows = np.flatnonzero(_differs(kept[name], old.get(name)))
        table.update(column, ids[rows].tolist(), cells.stored(cells.plain(kept[name].iloc[rows]), kind))
        new_rows[column] = cells.stored(cells.plain(added[name]), kind)
    if by_name:
        _warn_of_later_edits(kept, old, loaded, planned, source.path)
    if (moved := _reshaped(kept, old)).any():
        table.reshape(ids[moved].tolist(), kept.geometry.to_numpy()[moved])
    if len(added):
        table.append(_with_blanks(table, new_rows, old, len(added)), added.geometry.to_numpy())


def _declare(
    table: LayerTable, values: pd.Series, kept: pd.Series, old: pd.Series | None
) -> tuple[str, str, bool]:
    """Make room for a column. Returns its name in the file, its type, and whether that type is new."""
    types = table.types()
    name = next((name for name in types if name.lower() == str(values.name).lower()), None)
    if name is None:
        table.add_column(str(values.name), kind := cells.type_for(values))
        return str(values.name), kind, True
    # A column that nobody changed stays as it is, even if a GIS let in what its type does not allow.
    if values.count() == kept.count() and not _differs(kept, old).any():
        return name, types[name], False
    if (kind := cells.type_for(values, types[name])) != types[name]:
        table.retype(name, kind)
    return name, kind, kind != types[name]


def _with_blanks(
    table: LayerTable, columns: dict[str, list], old: pd.DataFrame, count: int
) -> Mapping[str, list]:
    """New plots are blank in the user's columns. A default of 0 would pass for a count that nobody made."""
    columns = {name: [None] * count for name in table.types() if name in old} | columns
    if filled := [name for name, values in columns.items() if name in table.required() and None in values]:
        warn(
            f"The column {listed(filled)} of {table.name} cannot be blank, so the new plots get its default."
        )
    return {name: values for name, values in columns.items() if name not in filled}


def _warn_of_later_edits(
    kept: pd.DataFrame, old: pd.DataFrame, loaded: pd.DataFrame, planned: Sequence[str], path: Path
) -> None:
    then = pd.DataFrame(loaded).set_index("plot_id").astype(object).reindex(old["plot_id"])
    names = (
        then.columns.intersection(old.columns).intersection(kept.columns).difference([*planned, "geometry"])
    )
    if edited := [n for n in names if (_differs(old[n], then[n]) & _differs(old[n], kept[n])).any()]:
        warn(
            f"The column {listed(edited)} was changed in {path} after the survey was loaded. What is saved "
            "has the values in memory, without those changes. To keep them, load that file again first."
        )


def _differs(one: pd.Series, other: pd.Series | None) -> np.ndarray:
    if other is None:
        return np.ones(len(one), dtype=bool)
    if one.array.equals(other.array):
        return np.zeros(len(one), dtype=bool)
    pairs = zip(cells.plain(one), cells.plain(other), strict=True)
    return np.array([not _equal(mine, theirs) for mine, theirs in pairs], dtype=bool)


def _equal(one: object, other: object) -> bool:
    same = one == other
    return bool(same.all() if isinstance(same, np.ndarray) else same)


def _reshaped(one: gpd.GeoDataFrame, other: gpd.GeoDataFrame) -> np.ndarray:
    mine, theirs = one.geometry.to_numpy(), other.geometry.to_numpy()
    blank = shapely.is_missing(mine) & shapely.is_missing(theirs)
    return ~(shapely.equals_exact(mine, theirs, 0) | blank)
