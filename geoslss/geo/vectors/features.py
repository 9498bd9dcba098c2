"""Geometries with their attributes, and picking among them."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...errors import GeoslssError, listed
from ..polygons import simple_parts


@dataclass(frozen=True)
class Features:
    """Geometries with their attributes, their CRS, and what to call them in messages."""

    geometries: np.ndarray
    table: pd.DataFrame
    crs: Any
    name: str

    @property
    def dimension(self) -> int:
        """2 if there is any polygon, else 1 if any line, else 0 if any point, else -1."""
        return next((n for n in (2, 1, 0) if len(simple_parts(self.geometries, n)[0])), -1)

    @property
    def drawn(self) -> int:
        """How many features have a geometry."""
        return int((~(shapely.is_missing(self.geometries) | shapely.is_empty(self.geometries))).sum())

    def called(self, chosen: np.ndarray) -> str:
        """Some features in words: by a field of names if there is one, as --where shifts their numbers."""
        for _, column in self.table.items():
            if pd.api.types.infer_dtype(column) == "string" and column.is_unique and not column.hasnans:
                return listed(map(repr, column[chosen]))
        return listed(np.flatnonzero(chosen) + 1)

    def take(self, rows: Any) -> Features:
        return replace(self, geometries=self.geometries[rows], table=self.table.iloc[rows])

    def matching(self, where: str | None) -> Features:
        """The features that an SQL condition picks, in the dialect of a GeoPackage."""
        if not where:
            return self
        plain = self.table.rename(columns=str).reset_index(drop=True)
        for column in plain.select_dtypes(exclude=["number", "bool"]):
            plain[column] = plain[column].astype(object).map(str, na_action="ignore")
        with closing(sqlite3.connect(":memory:")) as database:
            try:
                plain.to_sql("features", database, index_label="geoslss_row")
                # The condition is the user's own SQL, by design, and sees only this throwaway copy.
                query = f"SELECT geoslss_row FROM features WHERE ({where})"  # nosec B608
                return self.take([row for (row,) in database.execute(query)])
            except (sqlite3.Error, sqlite3.Warning, pd.errors.DatabaseError):
                raise bad_where(where, plain.columns, self.name) from None


def bad_where(where: str, fields: Any, name: str) -> GeoslssError:
    return GeoslssError(
        f"--where {where} is not a valid condition on {name}, whose fields are: "
        f"{listed(fields, 30) or 'none'}. Put text in single quotes, as in name='North'."
    )
