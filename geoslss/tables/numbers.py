"""What a cell reads as, with a decimal point and with a decimal comma."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np

from .cells import BLANKS, distinct, text

_YES_NO = dict.fromkeys(("yes", "y", "true", "t", "present"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f", "absent"), 0.0
)


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<g>[{group} '’])\d{{3}}(?:(?P=g)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # 1,23,456 in India
    whole = rf"\d+|{thousands}|{lakhs}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?")


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")
_SIGNS = str.maketrans("\u2212\uff0d\uff0b\uff0e\uff0c", "--+.,")  # the true minus, and full-width forms
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '’"), str.maketrans(",", ".", ". '’")


@dataclass(frozen=True)
class Readings:
    """A column read with a decimal point and with a decimal comma. NaN where that gives no number."""

    point: np.ndarray
    comma: np.ndarray
    blank: np.ndarray

    @property
    def numeric(self) -> np.ndarray:
        return np.isfinite(self.point) | np.isfinite(self.comma)

    @property
    def doubtful(self) -> np.ndarray:
        """The cells that are another number with each mark, as 1.250 is."""
        return np.abs(self.point - self.comma) > 0

    def written(self) -> set[str]:
        """The marks in the doubtful cells."""
        point, comma = np.abs(self.point[self.doubtful]), np.abs(self.comma[self.doubtful])
        return set(np.where(point < comma, ".", ",").tolist())

    def by(self, mark: str) -> np.ndarray:
        return self.point if mark == "." else self.comma

    def only(self, mark: str) -> np.ndarray:
        """The cells that are numbers with this decimal mark alone."""
        own, other = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.isfinite(own) & ~np.isfinite(other)

    def marks(self) -> set[str]:
        return {mark for mark in ".," if self.only(mark).any()}


def read_cell(cell: object, yes_no: bool = False) -> tuple[float, float, bool]:
    """Read a cell with a decimal point and with a decimal comma, and say whether it is blank.

    Examples
    --------
    >>> read_cell("1.234"), read_cell("1 234,5"), read_cell("n/a"), read_cell("<5")
    ((1.234, 1234.0, False), (nan, 1234.5, False), (nan, nan, True), (nan, nan, False))
    """
    if not isinstance(cell, str | bool) and isinstance(cell, Real | Decimal):
        number = float(str(cell) if isinstance(cell, int) else cell)  # a huge int becomes inf
        return number, number, math.isnan(number)
    word = text(cell).casefold()
    if word.isdecimal():
        return float(word), float(word), False
    if yes_no and word in _YES_NO:
        return _YES_NO[word], _YES_NO[word], False
    if word in BLANKS:
        return math.nan, math.nan, True
    word = word.removeprefix("'").translate(_SIGNS)
    point = float(word.translate(_FROM_POINT)) if _POINT.fullmatch(word) else math.nan
    comma = float(word.translate(_FROM_COMMA)) if _COMMA.fullmatch(word) else math.nan
    return point, comma, False


def read_column(cells: np.ndarray, yes_no: bool = False) -> Readings:
    if cells.dtype == float:
        return Readings(cells, cells, np.isnan(cells))
    codes, found = distinct(cells)
    read = np.array([read_cell(cell) for cell in found], float)
    # A lone "n" or "t" among counts is a slip or a code ("trace"), so words count only beside 0 and 1.
    if yes_no and np.isin(np.nan_to_num(np.fmax(read[:, 0], read[:, 1])), (0, 1)).all():
        read = np.array([read_cell(cell, True) for cell in found], float)
    return Readings(read[codes, 0], read[codes, 1], read[codes, 2].astype(bool))
