"""Plain tables of a GeoPackage, through SQLite, so that every number comes back as it went in."""

from __future__ import annotations

import hashlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from .atomic import INCOMPLETE
from .scratch import scratch_folder

# SQLite keeps the latest edits in these, and applies them to whichever file bears the name.
LOGS = ("-wal", "-journal")
_SQL_TYPES = {"b": "BOOLEAN", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}
_DTYPES = {"BOOLEAN": "bool", "INTEGER": "int64", "REAL": "float64"}
# Field apps renumber `fid` when they sync, so the order of the rows has a column of its own.
_ORDER = "geoslss_order"


def connect(path: Path, mode: str = "ro") -> closing[sqlite3.Connection]:
    """Open a database, for a `with` block that closes it."""
    # An empty authority keeps a Windows network path, //server/share, from being taken for a host.
    address = path.absolute().as_uri()
    if not address.startswith("file:///"):
        address = "file://" + address.removeprefix("file:")
    return closing(sqlite3.connect(f"{address}?mode={mode}", uri=True, timeout=2))


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """The database itself, or a passing copy where SQLite would have to write beside it and cannot.

    Even to read, it must do so if the file is in WAL mode, as QGIS leaves it, or if an edit was cut short.
    """
    if _opens(path, "ro"):
        yield path
        return
    with scratch_folder(Path(tempfile.gettempdir()), 0o700) as folder:
        copy = folder / "copy.gpkg"
        copy_with_logs(path, copy)
        _opens(copy, "rw")
        yield copy


def _opens(path: Path, mode: str) -> bool:
    try:
        with connect(path, mode) as database:
            table_names(database)
    except sqlite3.OperationalError as error:
        if "locked" in str(error):
            raise
        return False
    return True


def beside(path: Path, ending: str) -> Path:
    """The name of one of SQLite's side files."""
    return path.with_name(path.name + ending)


def copy_with_logs(path: Path, copy: Path) -> None:
    """Copy a database byte for byte, whether or not it is sound."""
    for ending in ("", *LOGS):
        beside(copy, ending).unlink(missing_ok=True)
        if beside(path, ending).is_file():
            shutil.copyfile(beside(path, ending), beside(copy, ending))


def snapshot(path: Path, copy: Path) -> None:
    """Copy a database with every saved edit, into one file that needs no side files."""
    # Nothing is written to the old file, but only a connection that may write clears up its side files.
    with readable(path) as file, connect(file, "rw") as old, connect(copy, "rwc") as new:
        # Take the read lock first: it gives up on a busy file, where backup would wait for ever.
        old.execute("BEGIN")
        table_names(old)
        old.backup(new)
        new.execute("PRAGMA journal_mode = DELETE")


def check_sound(path: Path) -> None:
    """Read every page of a database that was just written."""
    with connect(path) as database:
        if database.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
            raise OSError(INCOMPLETE)


def quoted(name: str) -> str:
    """Make any text a safe SQL name."""
    return '"' + name.replace('"', '""') + '"'


def table_names(database: sqlite3.Connection) -> set[str]:
    """All tables, whether or not the GeoPackage lists them."""
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def column_types(database: sqlite3.Connection, table: str) -> dict[str, str]:
    """The declared type of each column of a table."""
    return dict(database.execute("SELECT name, upper(type) FROM pragma_table_info(?)", (table,)))


def select(database: sqlite3.Connection, table: str, columns: list[str], clause: str = "") -> list[tuple]:
    """Fetch some columns. Names are quoted here; `clause` is the caller's own SQL."""
    names = ", ".join(map(quoted, columns))
    return database.execute(f"SELECT {names} FROM {quoted(table)} {clause}").fetchall()  # nosec B608


def create_table(database: sqlite3.Connection, name: str, types: dict[str, str], rows: list[tuple]) -> None:
    """Add a table without geometry, and list it in the GeoPackage's contents."""
    columns = ", ".join(f"{quoted(column)} {kind}" for column, kind in types.items())
    key = "id" if name == "layer_styles" else "fid"
    database.execute(
        f"CREATE TABLE {quoted(name)} ({key} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
    )
    database.executemany(f"INSERT INTO {quoted(name)} VALUES (NULL{', ?' * len(types)})", rows)  # nosec B608
    database.execute(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES (?, ?, ?, 0)",
        (name, "attributes", name),
    )


def write_frame(database: sqlite3.Connection, name: str, frame: pd.DataFrame) -> None:
    """Store a table of int, float, bool and text columns."""
    types = {_ORDER: "INTEGER"} | {
        column: _SQL_TYPES.get(frame[column].dtype.kind, "TEXT") for column in frame
    }
    columns = [_texts(frame[c]) if types[c] == "TEXT" else frame[c].tolist() for c in frame]
    create_table(database, name, types, list(zip(range(len(frame)), *columns, strict=True)))


def read_frame(database: sqlite3.Connection, name: str) -> pd.DataFrame:
    """Read what `write_frame` stored."""
    types = {c: kind for c, kind in column_types(database, name).items() if c not in ("fid", _ORDER)}
    rows = select(database, name, list(types), f"ORDER BY {_ORDER}")
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return pd.DataFrame(
        {
            column: np.array(values, dtype=_DTYPES[kind]) if kind in _DTYPES else list(values)
            for (column, kind), values in zip(types.items(), columns, strict=True)
        }
    )


def checksum(frame: pd.DataFrame) -> str:
    """A digest of a table's names and values that is the same on every machine."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        digest.update(f"{name}\0".encode())
        if column.dtype.kind == "f":
            # SQLite keeps neither the sign of a zero nor the bits of a NaN.
            values = column.to_numpy("float64") + 0.0
            digest.update(np.isnan(values).tobytes())
            digest.update(np.where(np.isnan(values), 0.0, values).astype("<f8").tobytes())
        elif column.dtype.kind in _SQL_TYPES:
            digest.update(column.to_numpy().astype("<i8").tobytes())
        else:
            digest.update("\0".join("\1" if text is None else text for text in _texts(column)).encode())
    return digest.hexdigest()


def _texts(column: pd.Series) -> list[str | None]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if blank else str(value) for value, blank in pairs]
