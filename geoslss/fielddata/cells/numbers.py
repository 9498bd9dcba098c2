"""Numbers in either decimal convention. A blank is NaN, and anything doubtful stops the reading."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np

from ...errors import GeoslssError, warn
from ..table import BLANKS, Broken, Table, distinct, each, short, text
from .names import SIZES, classes_of, is_bookkeeping, is_coordinate, key

_YES_NO = dict.fromkeys(("yes", "y", "true", "t", "present"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f", "absent"), 0.0
)
# Rasters mark gaps with about 3.4e38, and no survey measures as much.
_LARGEST = 1e36
_NO_DATA_CODES = (-99.0, -999.0, -9999.0)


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


def read_numbers(table: Table, column: int, decimal: str | None, yes_no: bool = False) -> np.ndarray:
    """Give a column's numbers, or say which cells are none."""
    numbers = np.empty(len(table.lines))
    for rows, part in table.pieces():
        numbers[rows] = _settle(part, column, read_column(part.columns[column], yes_no), decimal)
    if len(huge := np.flatnonzero(np.abs(numbers) > _LARGEST)):
        raise GeoslssError(
            f"In the column {table.names[column]!r}, {table.cite(huge, column)} is too large to be a "
            "measurement. If it means that nothing was measured, leave the cell blank."
        )
    negative = np.flatnonzero(numbers < 0)
    # No size is negative, and a formula that squares one would hide it.
    coded = len(set(numbers[negative])) == 1 and classes_of(table.names[column]) == SIZES
    if len(negative) and (coded or np.isin(numbers[negative], _NO_DATA_CODES).all()):
        warn(
            f"In the column {table.names[column]!r}, {table.cite(negative, column)} was read as a number. "
            "If it means that nothing was measured, leave the cell blank instead."
        )
    return numbers


def _settle(table: Table, column: int, readings: Readings, decimal: str | None) -> np.ndarray:
    wrong = ~readings.blank & ~readings.numeric
    if wrong.any():
        raise _no_number(table, column, np.flatnonzero(wrong))
    if readings.point is readings.comma:
        return readings.point
    mark = decimal or _decimal_mark(table, column, readings)
    other = np.flatnonzero(readings.only("," if mark == "." else "."))
    if len(other):
        raise GeoslssError(
            f"With --decimal '{mark}', the column {table.names[column]!r} of {table.source} has values that "
            f"are not numbers: {table.cite(other, column)}. Correct them, or change --decimal."
        )
    return readings.point if mark == "." else readings.comma


def _decimal_mark(table: Table, column: int, readings: Readings) -> str:
    marks = readings.marks()
    if len(marks) == 2:
        point, comma = (table.cite(np.flatnonzero(readings.only(mark))[:3], column) for mark in ".,")
        raise GeoslssError(
            f"The column {table.names[column]!r} of {table.source} mixes decimal points, as in {point}, "
            f"with decimal commas, as in {comma}. Use one of them throughout."
        )
    doubtful = np.flatnonzero(np.abs(readings.point - readings.comma) > 0)
    if not len(doubtful):
        return marks.pop() if marks else "."
    if not marks:
        with_point = readings.point[doubtful] ** 2 < readings.comma[doubtful] ** 2
        marks = _marks_elsewhere(table, column, set(np.where(with_point, ".", ",")))
        if table.point_is_usual and with_point.all():
            marks.add(".")
    if len(marks) == 1:
        return marks.pop()
    row = doubtful[0]
    raise GeoslssError(
        f"{short(table.columns[column][row])} on {table.place(row)} of {table.source} (column "
        f"{table.names[column]!r}) is {readings.point[row]:g} with a decimal point and "
        f"{readings.comma[row]:g} with a decimal comma. Say which with --decimal '.' or --decimal ','."
    )


def _marks_elsewhere(table: Table, column: int, written: set[str]) -> set[str]:
    """Give the decimal marks that the other columns of numbers prove."""
    marks: set[str] = set()
    for other, name in enumerate(table.names):
        if other in (column, table.id_column, *table.derived):
            continue
        readings = read_column(table.columns[other][:10_000])
        if (readings.numeric | readings.blank).all():
            # A program wrote the coordinates, so they cannot prove that a person's mark groups thousands.
            by_program = is_bookkeeping(name) or is_coordinate(name) or key(name) in map(key, table.planned)
            marks |= readings.marks() & written if by_program else readings.marks()
    return marks


def _no_number(table: Table, column: int, rows: np.ndarray) -> GeoslssError:
    remedy = "Write a plain number, or leave the cell blank if it was not measured."
    if each(table.columns[column][rows], lambda cell: isinstance(cell, Broken)).any():
        remedy = "Open the workbook, mend any formula that shows an error, and save it again."
    return GeoslssError(
        f"The column {table.names[column]!r} of {table.source} has values that are not numbers: "
        f"{table.cite(rows, column)}. {remedy}"
    )
