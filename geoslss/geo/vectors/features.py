"""Geometries with their attributes, and picking among them."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...errors import GeoslssError, listed
from ...tables.cells import short, text
from ...tables.decoding import CodePage
from ...tables.numbers import read_cell, read_column
from ...tables.typed import decimal_mark
from ..polygons import simple_parts

# A field names the features if it has different values for this share of them.
_MOST = 0.7
_SHOWN = 12


class Places(NamedTuple):
    """Where the user finds each feature, as in "row" 12 or "feature id" 3."""

    word: str
    numbers: np.ndarray


@dataclass(frozen=True)
class Features:
    """Geometries with their attributes, their CRS, and what to call them in messages.

    `code_page` is set if the encoding of the attributes had to be inferred.
    """

    geometries: np.ndarray
    table: pd.DataFrame
    crs: Any
    name: str
    places: Places | None = None
    code_page: CodePage | None = None

    @property
    def dimension(self) -> int:
        """2 if there is any polygon, else 1 if any line, else 0 if any point, else -1."""
        return next((n for n in (2, 1, 0) if len(simple_parts(self.geometries, n)[0])), -1)

    @property
    def drawn(self) -> int:
        """How many features have a geometry."""
        return int((~(shapely.is_missing(self.geometries) | shapely.is_empty(self.geometries))).sum())

    @property
    def id_field(self) -> Any:
        """The first field that tells most features apart: one of text, or whole numbers that come first."""
        for i, (name, column) in enumerate(self.table.items()):
            kind = pd.api.types.infer_dtype(column)
            names = kind == "string" or (kind == "integer" and i == 0)
            if names and column.nunique() >= _MOST * len(column):
                return name
        return None

    def called(self, chosen: np.ndarray, field: Any = None) -> str:
        """The features that a mask or their positions give, in words: by name and place where known."""
        rows = np.arange(len(self.table))[chosen]
        field = self.id_field if field is None else field
        shown = []
        for row in rows[:_SHOWN]:
            name = "" if field is None else text(self.table[field].iloc[row])
            place = f"{self.places.word} {self.places.numbers[row]}" if self.places else ""
            if name and place:
                shown.append(f"{short(name)} ({place})")
            else:
                shown.append(short(name) if name else place or f"number {row + 1}")
        return listed([*shown, *rows[_SHOWN:]], _SHOWN)

    def numbers(self, field: Any, flag: str, advice: str = "Give a field of numbers.") -> np.ndarray:
        """A field as numbers, with NaN for blanks. Text is read by its own cells' decimal mark."""
        column = self.table[field]
        if column.dtype.kind in "biuf":
            return column.to_numpy(float, na_value=np.nan)
        cells = column.to_numpy(object)
        readings = read_column(cells)
        if (words := ~readings.numeric & ~readings.blank).any():
            raise GeoslssError(f"{flag} {field} holds text, such as {short(cells[words][0])}. {advice}")
        if (mark := decimal_mark(readings, set(), set())) is None:
            unclear = np.flatnonzero(readings.doubtful if readings.doubtful.any() else readings.only(","))[:1]
            raise GeoslssError(
                f"{flag} {field} has {short(cells[unclear[0]])} for {self.called(unclear)}, and its other "
                "cells do not settle whether that mark is for decimals or thousands. Remove the marks of "
                "thousands, and write all decimals one way, such as 1.25 or 1.2500."
            )
        return readings.by(mark)

    def check_spelling(self, field: Any) -> None:
        """Stop if a field's name or text depends on a code page that is in doubt."""
        if self.code_page is not None:
            for word in (field, *self.table[field].unique()):
                if isinstance(word, str) and not word.isascii():
                    self.code_page.check(word, self.name, can_name=False)

    def take(self, rows: Any) -> Features:
        places = self.places and Places(self.places.word, self.places.numbers[rows])
        return replace(self, geometries=self.geometries[rows], table=self.table.iloc[rows], places=places)

    def matching(self, where: str | None, typed: bool = False) -> Features:
        """The features that an SQL condition picks, in the dialect of a GeoPackage.

        In a `typed` table, numbers that were kept as text are compared as numbers.
        """
        if not where:
            return self
        plain = self.table.rename(columns=str).reset_index(drop=True)
        for column in plain.select_dtypes(exclude=["number", "bool"]):
            plain[column] = plain[column].astype(object).map(str, na_action="ignore")
        with closing(sqlite3.connect(":memory:")) as database:
            kinds = {}
            for i, field in enumerate(plain.select_dtypes(exclude=["number", "bool"]) if typed else ()):
                if field.lower() in where.lower() and (order := self._numeric_order(field)):
                    database.create_collation(f"numbers{i}", order)
                    kinds[field] = f"TEXT COLLATE numbers{i}"
            try:
                plain.to_sql("features", database, index_label="geoslss_row", dtype=kinds)
                # The condition is the user's own SQL, by design, and sees only this throwaway copy.
                query = f"SELECT geoslss_row FROM features WHERE ({where})"  # nosec B608
                return self.take([row for (row,) in database.execute(query)])
            except (sqlite3.Error, sqlite3.Warning, pd.errors.DatabaseError):
                raise bad_where(where, plain.columns, self.name) from None

    def _numeric_order(self, field: str) -> Callable[[str, str], int] | None:
        """How to compare the cells of a field of text, if they are all numbers. 1.1 and 1.10 stay two."""
        cells = self.table[field].to_numpy(object)
        readings = read_column(cells)
        if not readings.numeric.any() or not (readings.numeric | readings.blank).all():
            return None
        known = dict(zip(cells, self.numbers(field, "--where"), strict=True))
        are_codes = len(set(known.values())) < len(known)

        def rank(word: str) -> tuple[float, str]:
            number = known[word] if word in known else read_cell(word)[0]
            return (-np.inf, word) if np.isnan(number) else (number, word if are_codes else "")

        return lambda a, b: int(rank(a) > rank(b)) - int(rank(a) < rank(b))


def bad_where(where: str, fields: Any, name: str) -> GeoslssError:
    return GeoslssError(
        f"--where {where} is not a valid condition on {name}, whose fields are: "
        f"{listed(fields, 30) or 'none'}. Put text in single quotes, as in name='North'."
    )
