"""Numbers in either decimal convention. A blank is NaN, and anything doubtful stops the reading."""

from __future__ import annotations

import numpy as np

from ...errors import GeoslssError, warn
from ...protocols.scales import SCALES
from ...tables.cells import Broken, each, short, text
from ...tables.headings import key
from ...tables.numbers import Readings, read_column
from ...tables.table import Table
from ...tables.typed import decimal_mark
from ..problems import DRAFT
from .names import SIZES, classes_of, is_bookkeeping, is_coordinate

# Rasters mark gaps with about 3.4e38, and no survey measures as much.
_LARGEST = 1e36
_NO_DATA_CODES = (-99.0, -999.0, -9999.0)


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


def check_attribute(name: str, cells: np.ndarray) -> None:
    """Refuse to calculate with text that the plan kept as typed because its decimal mark is in doubt."""
    read = read_column(cells)
    if decimal_mark(read, set(), set()) is None:
        example = cells[np.argmax(read.doubtful | read.only(","))]
        raise GeoslssError(
            f"The decimal mark of {name!r} is in doubt, as in {short(example)}, so it cannot be used as a "
            "number. Give those numbers in the counts, under another name."
        )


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
    if each(table.columns[column][rows], lambda cell: text(cell) in SCALES["braun-blanquet"]).all():
        remedy = f"If they are cover classes, a protocol can name their scale. {DRAFT}"
    if each(table.columns[column][rows], lambda cell: isinstance(cell, Broken)).any():
        remedy = "Open the workbook, mend any formula that shows an error, and save it again."
    return GeoslssError(
        f"The column {table.names[column]!r} of {table.source} has values that are not numbers: "
        f"{table.cite(rows, column)}. {remedy}"
    )
