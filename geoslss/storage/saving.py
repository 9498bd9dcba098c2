"""Save a survey, or copy a saved one, without losing what an older file of that name held."""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import geopandas as gpd

from ..checks import same_source
from ..disk import sqlite as tables
from ..disk.atomic import check_target, writing
from ..errors import GeoslssError, collecting, listed, warn
from ..vocabulary import STANDS_FOR
from . import geopackage, replacing
from .entry import NOTES, entry_columns
from .geopackage import LAYERS, TABLES, read_survey
from .record import Source, SurveyRecord
from .styles import has_own_styles
from .updating import is_version_of, update

_GDALS_OWN = ("gpkg_", "rtree_", "sqlite_", "trigger_insert_feature_count_", "trigger_delete_feature_count_")
# How SQLite says that something in the file needs a column which is to go, or a function which it lacks.
_RULES = "drop column|cannot drop|error in |(no such|unknown) function"


def write_survey(record: SurveyRecord, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write a survey as it is in memory, with all else that the file it came from holds.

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
    return _write(record, target, overwrite, later_edits=False)


def copy_survey(record: SurveyRecord, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write all that a survey's file holds as one file, with whatever was since changed in memory."""
    return _write(record, check_target(path, overwrite), overwrite, later_edits=True)


def _write(record: SurveyRecord, target: Path, overwrite: bool, later_edits: bool) -> Path:
    record, source = geopackage.as_saved(record, target), record.source or record.parent
    with _in_place_of(target, overwrite) as scratch:
        saved = _copy_of(source.path, record, scratch) if source else None
        if source and saved:
            _update(scratch, saved, source, record, later_edits)
        else:
            geopackage.create(record, scratch)
    if record.parent and same_source(target, record.parent.path):
        # What the survey has just written there is no edit of someone else's.
        record.parent.layers.update({name: getattr(record, name).copy() for name in LAYERS})
    return target


def _copy_of(path: Path, record: SurveyRecord, scratch: Path) -> SurveyRecord | None:
    """Copy the file that a survey came from, and read the copy. None if it holds that survey no more."""
    try:
        tables.snapshot(path, scratch)
        with collecting(relay=False):
            saved = read_survey(scratch)
        if is_version_of(saved, record):
            return saved
    except (GeoslssError, OSError, sqlite3.Error) as error:
        if isinstance(error, sqlite3.Error) and "locked" in str(error):
            raise GeoslssError(f"Another program is writing to {path}. Try again later.") from error
        # A fault of the disk that is being written must not pass for one of the old file.
        if _holds_a_survey(path):
            raise
    scratch.unlink(missing_ok=True)
    warn(
        f"{path} no longer holds this survey, so the new file lacks any layers and styles that were "
        "added to that one. It has the plots and their values as they are in memory."
    )
    return None


def _holds_a_survey(path: Path) -> bool:
    try:
        with collecting(relay=False):
            read_survey(path)
    except GeoslssError:
        return False
    return True


def _update(
    scratch: Path, saved: SurveyRecord, source: Source, record: SurveyRecord, later_edits: bool
) -> None:
    """With `later_edits`, a layer that was not changed in memory stays as the file has it now."""
    names = list(LAYERS)
    if later_edits and saved.sample.equals(record.sample):
        names = [name for name in LAYERS if not _same(getattr(record, name), source.layers[name])]
        if both := [name for name in names if not _same(getattr(saved, name), source.layers[name])]:
            raise GeoslssError(
                f"The layer {listed(both)} was changed both in memory and in {source.path} since it was "
                "loaded. Load the file again and repeat your changes, or use save to write what is in memory."
            )
        if "plots" not in names and (saved.meta != record.meta or _lacks_weights(scratch, record)):
            # The layer may gain columns, and keeps the values that the file has now.
            record, names = replace(record, plots=saved.plots), ["plots", *names]
        if not names:
            return
    try:
        update(scratch, saved, source, record, names)
    except sqlite3.Error as error:
        if not isinstance(error, sqlite3.IntegrityError) and not re.search(_RULES, str(error)):
            raise
        raise GeoslssError(
            f"A rule, view or index that was added to {source.path} does not allow the survey as it is now "
            f"({error}). Remove it in a GIS, and try again."
        ) from error


def _lacks_weights(path: Path, record: SurveyRecord) -> bool:
    with tables.connect(path) as database:
        return record.meta.has_stands_for and STANDS_FOR not in tables.column_types(database, "plots")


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
            query = "SELECT name FROM sqlite_master"
            added = {name for (name,) in database.execute(query)} - {*LAYERS, *TABLES, "layer_styles"}
            styled = has_own_styles(database)
    except (GeoslssError, sqlite3.Error):
        return "is not a survey as it was planned, and may hold field data"
    if old.meta.plan is None:
        return "holds plots that no plan can draw again"
    blank = {*old.meta.fields, *entry_columns(old.meta), NOTES}
    planned = {*old.meta.plan_columns, "status", "geometry"}
    options = old.meta.options
    # Sites and lines keep the fields that they were drawn by, even if the plots do not carry them.
    drawn_by = {options.weights, *(options.covariates or ()), *(options.covariate_classes or ())}
    columns = {*old.plots, *old.footprints, *({*old.region} - drawn_by), *old.grid} - planned
    changed = (
        edits
        or styled
        or any(not name.startswith(_GDALS_OWN) for name in added)
        or columns - blank
        or old.plots[[name for name in old.plots if name in blank]].notna().any(axis=None)
        or (old.plots["status"].to_numpy(object) != geopackage.fresh_statuses(old.plots)).any()
    )
    return "holds field data or other edits" if changed else None
