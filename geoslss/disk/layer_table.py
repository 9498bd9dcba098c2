"""Change a GeoPackage's layer where it stands, so that its ids, types, indexes and triggers all stay.

Every name in the SQL here is quoted, and every value is bound.
"""

from __future__ import annotations

import re
import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from .sqlite import column_types, quoted, select, table_names

_MULTIPLE = {
    "POINT": shapely.multipoints,
    "LINESTRING": shapely.multilinestrings,
    "POLYGON": shapely.multipolygons,
}
_POLYGON = shapely.GeometryType.POLYGON
# By the code in a geometry's header.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


@contextmanager
def undisturbed(database: sqlite3.Connection, table: str) -> Iterator[None]:
    """Let no trigger of a table fire in the block, and give the table its triggers and indexes back after.

    A user's trigger would record our changes as field work, and GDAL's call functions that SQLite lacks.
    """
    query = "SELECT type, name, sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL"
    attached = [row for row in database.execute(query, (table,)) if row[0] != "table"]
    for kind, name, _ in attached:
        if kind == "trigger":
            database.execute(f"DROP TRIGGER {quoted(name)}")
    yield
    left = {name for _, name, _ in database.execute(query, (table,))}
    for _, name, sql in attached:
        if name not in left:
            database.execute(sql)
    if "gpkg_ogr_contents" in table_names(database):
        count = f"SELECT count(*) FROM {quoted(table)}"  # nosec B608
        query = f"UPDATE gpkg_ogr_contents SET feature_count = ({count}) WHERE table_name = ?"  # nosec B608
        database.execute(query, (table,))
    now = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
    database.execute(f"UPDATE gpkg_contents SET last_change = {now} WHERE table_name = ?", (table,))  # nosec B608


class LayerTable:
    """A layer's table, for use within `undisturbed`. Rows are named by their feature ids."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self.database, self.name, self._table = database, name, quoted(name)
        query = (
            "SELECT column_name, geometry_type_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
        )
        self._geometry, self._shape, self._srs = database.execute(query, (name,)).fetchone()
        self._index = f"rtree_{name}_{self._geometry}"

    def ids(self) -> list[int]:
        return [fid for (fid,) in self.database.execute(f"SELECT rowid FROM {self._table} ORDER BY 1")]  # nosec B608

    def values(self, column: str) -> list[Any]:
        """A column as it is stored, in the order of `ids`."""
        return [value for (value,) in select(self.database, self.name, [column], "ORDER BY rowid")]

    def types(self) -> dict[str, str]:
        """The declared type of each column that can be written."""
        return column_types(self.database, self.name)

    def computed(self) -> set[str]:
        """The columns that SQLite fills in from others."""
        query = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden"
        return {name for (name,) in self.database.execute(query, (self.name,))}

    def required(self) -> set[str]:
        """The columns that cannot be blank."""
        query = 'SELECT name FROM pragma_table_info(?) WHERE "notnull" AND NOT pk'
        return {name for (name,) in self.database.execute(query, (self.name,))}

    def add_column(self, column: str, kind: str) -> None:
        self.database.execute(f"ALTER TABLE {self._table} ADD COLUMN {quoted(column)} {kind}")

    def drop_column(self, column: str) -> None:
        self.database.execute(f"ALTER TABLE {self._table} DROP COLUMN {quoted(column)}")
        if "gpkg_data_columns" in table_names(self.database):
            query = "DELETE FROM gpkg_data_columns WHERE table_name = ? AND column_name = ?"
            self.database.execute(query, (self.name, column))

    def retype(self, column: str, kind: str) -> None:
        """Declare another type for a column. SQLite can do that only by making the table again."""
        run = self.database.execute
        (sql,) = run(
            "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?", (self.name,)
        ).fetchone()
        spellings = "|".join(
            map(re.escape, (quoted(column), f"'{column}'", f"[{column}]", f"`{column}`", column))
        )
        declared = rf"([(,]\s*(?:{spellings})\s*){re.escape(self.types()[column])}(?=[\s,)])"
        sql, found = re.subn(declared, rf"\g<1> {kind}", sql, count=1, flags=re.IGNORECASE)
        if not found:
            raise sqlite3.IntegrityError(f"the column {column} cannot take the type {kind}")
        columns = ", ".join(map(quoted, self.types()))
        counted = "sqlite_sequence" in table_names(self.database)
        last = (
            run("SELECT seq, name FROM sqlite_sequence WHERE name = ?", (self.name,)).fetchall()
            if counted
            else []
        )
        run(f"CREATE TEMP TABLE geoslss_rows AS SELECT {columns} FROM {self._table}")  # nosec B608
        run(f"DROP TABLE {self._table}")
        run(sql)
        run(f"INSERT INTO {self._table} ({columns}) SELECT * FROM temp.geoslss_rows")  # nosec B608
        run("DROP TABLE temp.geoslss_rows")
        # The id of a deleted feature must not be given out again.
        for row in last:
            run("UPDATE sqlite_sequence SET seq = ? WHERE name = ?", row)

    def update(self, column: str, ids: Sequence[int], values: Sequence[Any]) -> None:
        query = f"UPDATE {self._table} SET {quoted(column)} = ? WHERE rowid = ?"  # nosec B608
        self.database.executemany(query, zip(values, ids, strict=True))

    def delete(self, ids: Sequence[int]) -> None:
        rows = [(fid,) for fid in ids]
        self.database.executemany(f"DELETE FROM {self._table} WHERE rowid = ?", rows)  # nosec B608
        if self._index in table_names(self.database):
            self.database.executemany(f"DELETE FROM {quoted(self._index)} WHERE id = ?", rows)  # nosec B608

    def append(self, columns: Mapping[str, Sequence[Any]], shapes: np.ndarray) -> None:
        """Add features, under ids that the layer has never had."""
        blobs = self._blobs(shapes)
        names = ", ".join(map(quoted, (self._geometry, *columns)))
        query = f"INSERT OR ABORT INTO {self._table} ({names}) VALUES (?{', ?' * len(columns)})"  # nosec B608
        rows = zip(blobs, *columns.values(), strict=True)
        self._locate([self.database.execute(query, row).lastrowid for row in rows], shapes)

    def reshape(self, ids: Sequence[int], shapes: np.ndarray) -> None:
        self.update(self._geometry, ids, self._blobs(shapes))
        self._locate(ids, shapes)

    def _blobs(self, shapes: np.ndarray) -> list[bytes]:
        """Geometries as the layer stores them. A shape of several parts makes the whole layer multipart."""
        if self._shape in _MULTIPLE and (shapely.get_type_id(shapes) > _POLYGON).any():
            self._promote()
        if self._shape.startswith("MULTI"):
            shapes = _as_multiple(shapes)
        # The header of the GeoPackage standard, section 2.1.3: little-endian, with no envelope.
        header = struct.pack("<2sBBi", b"GP", 0, 1, self._srs)
        return [header + wkb for wkb in shapely.to_wkb(shapes, flavor="iso", byte_order=1)]

    def _promote(self) -> None:
        self._shape = f"MULTI{self._shape}"
        self.retype(self._geometry, self._shape)
        query = "UPDATE gpkg_geometry_columns SET geometry_type_name = ? WHERE table_name = ?"
        self.database.execute(query, (self._shape, self.name))
        bodies = [blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for blob in self.values(self._geometry)]
        self.update(self._geometry, self.ids(), self._blobs(shapely.from_wkb(bodies)))

    def _locate(self, ids: Sequence[Any], shapes: np.ndarray) -> None:
        """Do for the spatial index and the layer's extent what GDAL would have."""
        west, south, east, north = shapely.bounds(shapes).T
        if self._index in table_names(self.database):
            query = f"INSERT OR REPLACE INTO {quoted(self._index)} VALUES (?, ?, ?, ?, ?)"  # nosec B608
            self.database.executemany(query, zip(ids, west, east, south, north, strict=True))
        self.database.execute(
            "UPDATE gpkg_contents SET min_x = min(min_x, ?), min_y = min(min_y, ?), "
            "max_x = max(max_x, ?), max_y = max(max_y, ?) WHERE table_name = ?",
            (*shapely.total_bounds(shapes), self.name),
        )


def _as_multiple(shapes: np.ndarray) -> np.ndarray:
    shapes, kinds = shapes.copy(), shapely.get_type_id(shapes)
    for name, collect in _MULTIPLE.items():
        if (single := kinds == shapely.GeometryType[name]).any():
            shapes[single] = collect(shapes[single][:, None])
    return shapes
