"""Columns that describe things: numbers where that changes no cell's meaning, and otherwise text as typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, time

import numpy as np

from .cells import distinct, text
from .numbers import Readings, read_column

# What programs write for a number that is missing.
_NO_NUMBER = frozenset(("", "na", "n/a", "<na>", "nan", "null", "#n/a"))
# Codes that a number would change: 007, +49, 1E3, and more digits than a float holds.
_CODE = re.compile(r"-?0\d.*|\+\d+|[\d.,]+[eE]\d+|-?\d{16,}|['=].*")
# Thousands with no decimals may as well be a parcel's or a telephone's number.
_GROUPS = re.compile(r"-?\d+([.,\s]\d{3}){2,}|-?\d+\s\d{3}")


def as_typed(cell: object) -> str | None:
    """A cell as text, with None for an empty one."""
    if isinstance(cell, str):
        guarded = cell.startswith(("'", '="'))
        return (text(cell) if guarded else unicodedata.normalize("NFC", cell.strip())) or None
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return text(cell) or None


def decimal_mark(readings: Readings, proven: set[str], of_coordinates: set[str]) -> str | None:
    """The decimal mark of a column of numbers, or None if it is mixed or in doubt.

    Where its own cells leave it open, the marks that are `proven` by other columns decide. A program wrote
    the coordinates, so their marks cannot prove that a person's mark groups thousands.
    """
    marks = readings.marks()
    if not marks and readings.doubtful.any():
        marks = proven | of_coordinates
        if not proven and marks != readings.written():
            return None
    return None if len(marks) > 1 else next(iter(marks), ".")


def typed_columns(
    columns: Sequence[np.ndarray], point_is_usual: bool, of_coordinates: set[str]
) -> list[np.ndarray]:
    """Each column as whole numbers, floats or text. The first may be the names, in which 1.10 is no 1.1."""
    found = [distinct(cells) for cells in columns]
    readings = [
        _readings(cells) if one.dtype == object else None
        for one, (_, cells) in zip(columns, found, strict=True)
    ]
    proven = {
        mark
        for i, one in enumerate(readings)
        for mark in (one.marks() if one else ())
        if _loses_nothing(found[i][1], mark, i == 0)
    }
    typed = []
    for i, ((codes, cells), one) in enumerate(zip(found, readings, strict=True)):
        usual = {"."} if one and point_is_usual and one.written() == {"."} else set()
        mark = decimal_mark(one, proven | usual, of_coordinates) if one else None
        if columns[i].dtype != object:
            typed.append(columns[i])
        elif one and mark and _loses_nothing(cells, mark, i == 0):
            numbers = one.by(mark)[codes]
            has_mark = any(isinstance(cell, str) and mark in cell for cell in cells)
            whole = not has_mark and (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
            typed.append(numbers.astype(np.int64) if whole else numbers)
        else:
            typed.append(np.array([as_typed(cell) for cell in cells], object)[codes])
    return typed


def _readings(cells: list[object]) -> Readings | None:
    """The readings of a column's different cells, if all are numbers or stand for a missing one."""
    if len(cells) > 20 and not read_column(np.array(cells[:20], object)).numeric.any():
        return None
    cells = [int(cell) if isinstance(cell, bool) else cell for cell in cells]
    readings = read_column(np.array(cells, object))
    others = (text(cells[i]).casefold() for i in np.flatnonzero(~readings.numeric))
    return readings if readings.numeric.any() and _NO_NUMBER.issuperset(others) else None


def _loses_nothing(cells: list[object], mark: str, is_first: bool) -> bool:
    """Whether numbers with this decimal mark say all that the cells do."""
    words = [
        cell.strip() for cell in cells if isinstance(cell, str) and text(cell).casefold() not in _NO_NUMBER
    ]
    if any(map(_CODE.fullmatch, words)) or any(isinstance(one, int) and abs(one) > 2**53 for one in cells):
        return False
    decimals = [word.partition(mark)[2] for word in words if "e" not in word.lower()]
    if not any(decimals) and any(map(_GROUPS.fullmatch, words)):
        return False
    # Zeros that fill a column to one length are a format. Any others were typed for a reason.
    padded = any(len(digits) > 1 and digits[-1] == "0" for digits in decimals)
    return not padded or (not is_first and len(set(map(len, decimals))) == 1)
