"""Make way for a new survey file without losing anything of the old one."""

from __future__ import annotations

import itertools
import os
import sqlite3
from pathlib import Path

from ..disk.atomic import writing
from ..disk.sqlite import LOGS, beside, connect, copy_with_logs, snapshot
from ..errors import GeoslssError, warn


def release(path: Path) -> None:
    """Fold pending edits into the file itself, or refuse if another program is working on it."""
    try:
        with connect(path, "rw") as database:
            database.execute("PRAGMA journal_mode = DELETE")
            database.execute("BEGIN IMMEDIATE")
            database.rollback()
    except sqlite3.Error as error:
        # Any other fault means a damaged or foreign file, which is copied as it is.
        if "locked" in str(error):
            raise GeoslssError(
                f"{path} is open in another program, whose edits could be lost. "
                "Close it there (in QGIS, remove its layers), or choose another name."
            ) from error


def keep_copy(path: Path) -> Path:
    """Copy a file to a name that nothing else has."""
    copy = _free_name(path)
    with writing(copy, overwrite=False) as scratch:
        try:
            snapshot(path, scratch)
        except sqlite3.Error:
            copy_with_logs(path, scratch)
    return copy


def clear_logs(path: Path) -> None:
    """Move SQLite's side files out of the way. They may hold the last edits of a file that was renamed."""
    aside = _free_name(path)
    for ending in LOGS:
        log = beside(path, ending)
        if log.exists() and log.stat().st_size:
            os.replace(log, beside(aside, ending))
            warn(f"{log} was left by an earlier file and may hold its edits. It is now {aside.name}{ending}.")
        log.unlink(missing_ok=True)
    beside(path, "-shm").unlink(missing_ok=True)


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.backup-{number}{path.suffix}") for number in itertools.count(1))
    return next(name for name in names if not any(os.path.lexists(beside(name, e)) for e in ("", *LOGS)))
