"""Save a survey, or copy a saved one, without losing what an older file of that name held."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd

from ..disk import sqlite as tables
from ..disk.atomic import check_target, writing
from ..errors import GeoslssError, collecting, listed, warn
from . import geopackage, replacing
from .geopackage import LAYERS, NOTES, TABLES, read_survey
from .record import SurveyRecord


def write_survey(record: SurveyRecord, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write a survey, whole or not at all.

    Parameters
    ----------
    record
        The survey's tables. `plots` gains empty columns for the values and for notes.
    path
        A name that ends in ``.gpkg``.
    overwrite
        Replace an existing file. If it holds field data, or is no survey, a copy is kept beside it.
    """
    target = check_target(path, overwrite)
    if target.suffix.lower() != ".gpkg":
        raise GeoslssError(f"A survey is a GeoPackage. Give {target} the ending .gpkg, then export from it.")
    with _in_place_of(target, overwrite) as scratch:
        geopackage.create(record, scratch, target)
        if record.parent and record.parent.exists():
            geopackage.copy_added_layers(record.parent, scratch)
    return target


def copy_survey(record: SurveyRecord, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write all that a survey's file holds as one file, with whatever was since changed in memory."""
    if record.source is None:
        return write_survey(record, path, overwrite)
    source, loaded = record.source.path, record.source.layers
    target = check_target(path, overwrite)
    try:
        with collecting(relay=False):
            saved = read_survey(source)
    except GeoslssError:
        saved = None
    if saved is None or saved.meta != record.meta or not saved.sample.equals(record.sample):
        warn(
            f"{source} no longer holds this survey, so the copy lacks any layers and styles that were "
            "added to that file. It has the plots and their values as they are in memory."
        )
        return write_survey(record, target, overwrite)
    changed = [name for name in LAYERS if not _same(getattr(record, name), loaded[name])]
    if both := [name for name in changed if not _same(getattr(saved, name), loaded[name])]:
        raise GeoslssError(
            f"The layer {listed(both)} was changed both in memory and in {source} since it was loaded. "
            "Load the file again and repeat your changes, or use save to write only what is in memory."
        )
    with _in_place_of(target, overwrite) as scratch:
        tables.snapshot(source, scratch)
        if changed:
            geopackage.write_layers(record, scratch, changed)
    return target


def _same(one: gpd.GeoDataFrame, other: gpd.GeoDataFrame) -> bool:
    return one.to_wkb().equals(other.to_wkb())


@contextmanager
def _in_place_of(target: Path, overwrite: bool) -> Iterator[Path]:
    with writing(target, overwrite) as scratch:
        yield scratch
        tables.check_sound(scratch)
        if check_target(target, overwrite).exists():
            replacing.release(target)
            if reason := _worth_keeping(target):
                warn(f"The old {target.name} {reason}. A copy is kept as {replacing.keep_copy(target)}.")
        replacing.clear_logs(target)


def _worth_keeping(path: Path) -> str | None:
    """Why an old file must not simply vanish, or None if it is a survey just as it was planned."""
    if path.stat().st_size == 0:
        return None
    try:
        with collecting(relay=False) as edits:
            old = read_survey(path)
        with tables.connect(path) as database:
            added = tables.table_names(database) - {*LAYERS, *TABLES, "layer_styles"}
    except (GeoslssError, sqlite3.Error):
        return "is not a survey as it was planned, and may hold field data"
    blank = {*old.meta.options.fields, NOTES}
    planned = {*old.meta.plan_columns, "status", "geometry"}
    options = old.meta.options
    # Sites and lines keep the fields that they were drawn by, even if the plots do not carry them.
    drawn_by = {options.weights, *(options.covariates or ()), *(options.covariate_classes or ())}
    columns = {*old.plots, *old.footprints, *({*old.region} - drawn_by), *old.grid} - planned
    changed = (
        edits
        or any(not name.startswith(("gpkg_", "rtree_", "sqlite_")) for name in added)
        or columns - blank
        or old.plots[[name for name in old.plots if name in blank]].notna().any(axis=None)
        or (old.plots["status"].to_numpy(object) != geopackage.fresh_statuses(old.plots)).any()
    )
    return "holds field data or other edits" if changed else None
