"""A column of values in memory, as the type and the cells of a GeoPackage's column."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

_TYPES = {
    "boolean": "BOOLEAN",
    "integer": "INTEGER",
    "floating": "REAL",
    "mixed-integer-float": "REAL",
    "bytes": "BLOB",
    "date": "DATE",
    "datetime": "DATETIME",
    "datetime64": "DATETIME",
}
# The least and the greatest value of each type of whole numbers.
_RANGES = {"BOOLEAN": (0, 1)} | {
    name: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    for name, bits in {"TINYINT": 8, "SMALLINT": 16, "MEDIUMINT": 32, "INT": 64, "INTEGER": 64}.items()
}
_REALS = ("REAL", "DOUBLE", "FLOAT")
EXACT_IN_FLOAT = 2**53


def type_for(column: pd.Series, declared: str = "") -> str:
    """The type that a column is declared to have, if its values fit that, and else the one that they need.

    Examples
    --------
    >>> type_for(pd.Series([2.0, None]), "SMALLINT"), type_for(pd.Series([2.5, None]), "SMALLINT")
    ('SMALLINT', 'REAL')
    """
    values = column.dropna().astype(object)
    if values.empty:
        return declared or _TYPES.get(pd.api.types.infer_dtype(column), "TEXT")
    needed = _TYPES.get(pd.api.types.infer_dtype(values), "TEXT")
    if needed == "TEXT" and all(isinstance(one, int | float | np.bool_) for one in values):
        needed = "REAL"
    if needed == "INTEGER" and not _fits(values, needed, needed):
        needed = "TEXT"
    return declared if _fits(values, needed, declared.partition("(")[0].strip()) else needed


def _fits(values: pd.Series, needed: str, declared: str) -> bool:
    numbers = needed in ("BOOLEAN", "INTEGER", "REAL")
    if numbers and declared in _RANGES:
        least, most = _RANGES[declared]
        return all(least <= one <= most and one == int(one) for one in values)
    if numbers and declared in _REALS:
        return needed == "REAL" or all(abs(int(one)) <= EXACT_IN_FLOAT for one in values)
    if needed in ("DATE", "DATETIME") and declared == "DATE":
        return all(moment == moment.normalize() for moment in map(pd.Timestamp, values))
    return needed == declared or (needed, declared) == ("DATE", "DATETIME")


def plain(column: pd.Series) -> list[Any]:
    """Python's own values, with None for every kind of blank."""
    return column.astype(object).where(column.notna(), None).tolist()


def stored(values: list[Any], declared: str) -> list[Any]:
    """`plain` values as SQLite is to hold them in a column of this type."""
    return [_cell(value, declared) for value in values]


def _cell(value: Any, declared: str) -> Any:
    if value is None or isinstance(value, bytes):
        return value
    if declared.startswith("TEXT"):
        return str(value)
    if isinstance(value, date):
        moment: datetime = pd.Timestamp(value)
        if declared == "DATE":
            return moment.date().isoformat()
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, int | float) else str(value)
