"""A column's entries as what they are declared to be: numbers, or words and dates as text."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...protocols.model import BOOLEAN, DATE, INTEGER, STATUS, Column
from ...tables.cells import Broken, blank, distinct, each, is_blank, short, text, worded
from ...tables.numbers import read_cell, read_column
from ...tables.table import Table
from ..cells.dates import read_dates
from ..cells.detection import is_below_limit, read_values
from ..plots.tally import says_nothing_found
from ..plots.variables import folded, read_labels
from ..signs import either_mark, split_cells
from .context import Context

# Blanks that may as well be codes: NA is Neotoma albigula, and Namibia.
_WORDS_FOR_BLANK = ("na", "nan", "nat", "null")


class Cells(NamedTuple):
    """Floats with NaN, or words with None, for a blank. A `faulty` cell is blank too, and has been reported.

    A cell that `denies` says that nothing was found, in words such as "no trees". One that is `coded`
    has a number that stands for a blank, such as 999.
    """

    values: np.ndarray
    faulty: np.ndarray
    denies: np.ndarray
    coded: np.ndarray

    def take(self, rows: np.ndarray) -> Cells:
        return Cells(*(one[rows] for one in self))


def plain(values: np.ndarray) -> Cells:
    return Cells(values, *np.zeros((3, len(values)), bool))


def blanked(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Numbers or words, with some rows left blank."""
    return np.where(rows, np.array(np.nan if values.dtype == float else None), values)


def code(cell: object) -> str:
    """One spelling for all that mean the same code: 2, 2.0 and "2,0"; Oak and oak."""
    point, comma, _ = read_cell(cell)
    if isinstance(cell, str) and re.match(r"0\d", text(cell)) or np.isnan(np.fmin(point, comma)):
        return folded(text(cell)) or text(cell)
    return text(float(np.fmin(point, comma)))


def meant(column: Column, word: str) -> str:
    """What an entry stands for, by the column's `values`."""
    return column.values.get(word) or {code(one): to for one, to in column.values.items()}.get(
        code(word), word
    )


def read_cells(table: Table, at: np.ndarray, column: Column, of_rows: bool, context: Context) -> Cells:
    """Read one column, and report each entry that is not what it should be."""
    position = table.names.index(column.name)
    cells = table.columns[position]
    faulty = np.zeros(len(cells), bool)

    def report(kind: str, rows: np.ndarray, message: Callable[[int], str]) -> None:
        context.report(kind, table, at, rows & ~faulty, column.name, message)
        faulty[rows] = True

    denies = says_nothing_found(cells) & of_rows
    if cells.dtype != float:
        broken = worded(cells, lambda cell: isinstance(cell, Broken))
        report("cell", broken, lambda row: f"The cell shows {short(cells[row])}. Mend it, and save again.")
    empty = _blank_test(table, column)
    entries = cells
    if column.missing or cells.dtype != float or not column.is_numeric:
        gaps = each(cells, empty) if column.missing or cells.dtype == float else worded(cells, empty)
        entries = blanked(cells, gaps | faulty)
    if column.choices or column.values:
        entries, known = _decoded(entries, column)
        denies &= ~known
        if column.choices and column.name != STATUS:
            strange = ~known & ~pd.isna(entries) & ~denies
            report("code", strange, lambda row: _bad_code(cells[row], column))
            entries = blanked(entries, strange)
    table = replace(table, columns=[entries if i == position else one for i, one in enumerate(table.columns)])
    if column.is_numeric:
        values = _numbers(table, position, column, denies, report, context)
    elif column.type == DATE:
        values = _dates(entries, report)
    elif column.choices:
        values = each(entries, lambda cell: text(cell) or None, object)
    else:
        values = read_labels(table, position, lambda cell: not text(cell))
    coded = (
        pd.isna(values) & np.isfinite(either_mark(cells)) if column.missing else np.zeros(len(cells), bool)
    )
    return Cells(values, faulty, denies, coded)


def _blank_test(table: Table, column: Column) -> Callable[[object], bool]:
    """Which entries mean that nothing was recorded."""
    missing = set(map(code, column.missing or ()))
    kept = set(map(code, (*column.choices, *column.values)))
    if column.name == STATUS:
        kept |= {"missing", "no data"}
    elif not column.is_numeric and not column.choices:
        kept |= set(_WORDS_FOR_BLANK) if column.missing is not None else _codes_like_blanks(table, column)

    def is_empty(cell: object) -> bool:
        if not missing and not is_blank(cell):
            return False
        return not text(cell) or code(cell) in missing or is_blank(cell) and code(cell) not in kept

    return is_empty


def _codes_like_blanks(table: Table, column: Column) -> set[str]:
    """NA among words is a code, unless the table's numbers have it for a blank too."""
    cells = table.columns[table.names.index(column.name)]
    written = {text(cell) for cell in distinct(cells)[1] if isinstance(cell, str) and not cell.isdigit()}
    kept = set()
    for word in (word for word in written if word.casefold() in _WORDS_FOR_BLANK):
        others = (one for one in table.columns if one is not cells and one.dtype != float)
        is_code = not any((one == word).any() and np.isfinite(either_mark(one)).any() for one in others)
        kept |= {word.casefold()} if is_code else set()
        warn(
            f"{word!r} in {column.name} was read as a {'code' if is_code else 'blank'}. To settle that, give "
            "the "
            f'column missing = ["{word}"] for a blank, or missing = [] for a code.'
        )
    return kept


def _decoded(entries: np.ndarray, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Put what is meant in place of what is written, and tell which entries were among those declared."""
    # A scale's midpoint is no class of it, but a word may be written as it is meant.
    words = () if column.is_numeric else column.values.values()
    table = {one: one for one in (*words, *column.choices)} | dict(column.values)
    loose = {code(written): to for written, to in table.items()}
    codes, found = distinct(entries)
    meanings: list[Any] = [
        None if cell is None else table.get(text(cell)) or loose.get(code(cell)) for cell in found
    ]
    known = np.array([one is not None for one in meanings])
    if column.is_numeric:
        meanings = [one if one is None else read_cell(one, True)[0] for one in meanings]
    return np.where(known, np.array(meanings, object), np.array(found, object))[codes], known[codes]


def _bad_code(cell: object, column: Column) -> str:
    near = difflib.get_close_matches(text(cell), column.choices, 1)
    where = (
        f"in {column.lookup.file}"
        if column.lookup and not column.enum
        else f"one of {listed(column.choices)}"
    )
    remedy = f"Did you mean {near[0]!r}?" if near else "Correct it, or add it to the protocol."
    return f"{short(cell)} is not {where}. {remedy}"


Report = Callable[[str, np.ndarray, Callable[[int], str]], None]


def _numbers(
    table: Table, position: int, column: Column, denies: np.ndarray, report: Report, context: Context
) -> np.ndarray:
    cells, options = table.columns[position], context.options
    policy, yes_no = column.below_limit or options.below_limit, column.type == BOOLEAN
    if cells.dtype != float:
        if yes_no:
            cells = each(cells, _yes_or_no, object)
        read, below = read_column(cells), each(cells, is_below_limit) & ~denies
        wrong = ~read.blank & ~read.numeric & ~below & ~denies
        remedy = "Write yes or no." if yes_no else "Correct it, or leave it blank if it was not measured."
        report("number", wrong, lambda row: f"{short(cells[row])} is not a number. {remedy}")
        unsettled = below & (policy is None)
        choose = 'Give the column below_limit = "zero" or "half".'
        report("limit", unsettled, lambda row: f"{short(cells[row])} is below a detection limit. {choose}")
        two = split_cells(cells) & (options.decimal is None)
        choose = 'For two stems, give each a row, or give the column split = ",". For one, write a point.'
        report("number", two, lambda row: f"{short(cells[row])} may be one number or two. {choose}")
        cells = blanked(cells, wrong | unsettled | two | denies)
    huge = np.abs(either_mark(cells)) > 1e36 if cells.dtype != float else np.abs(cells) > 1e36
    report("range", huge, lambda row: f"{short(cells[row])} is too large to be a measurement. Correct it.")
    columns = list(table.columns)
    columns[position] = blanked(cells, huge)
    try:
        return read_values(
            replace(table, columns=columns), position, options.decimal, False, policy, context.account
        )
    except GeoslssError as error:  # the decimal mark or a detection limit is in doubt, for the whole column
        context.report_table("number", table.source, column.name, str(error))
        return either_mark(columns[position])


def _yes_or_no(cell: object) -> object:
    number = read_cell(cell, True)[0]
    return cell if np.isnan(number) else number


def _dates(entries: np.ndarray, report: Report) -> np.ndarray:
    """Dates as 2026-06-30. The day comes first, unless only the other order fits."""
    wrong = ~each(entries, lambda cell: cell is None or bool(read_dates(np.array([cell], object), True)))
    report("date", wrong, lambda row: f"{short(entries[row])} is not a date. Write it like 2026-06-30.")
    entries = blanked(entries, wrong)
    readings = read_dates(entries, True)
    if not readings:
        report(
            "date", ~blank(entries), lambda row: "The day and month change places. Write it like 2026-06-30."
        )
        return np.full(len(entries), None)
    return blanked(readings[0].astype(str).astype(object), np.isnat(readings[0]))


def broken_limits(column: Column, values: np.ndarray) -> Iterator[tuple[str, np.ndarray, str]]:
    """For each constraint: the kind of problem, the rows that break it, and words that follow the value."""
    unit = f" {column.unit}" if column.unit else ""
    remedy = "Correct it. If it stands for a blank, add it to missing in the protocol."
    if column.minimum is not None:
        yield (
            "range",
            values < column.minimum - 1e-9,
            f"is below the minimum of {column.minimum:g}{unit}. {remedy}",
        )
    if column.maximum is not None:
        yield (
            "range",
            values > column.maximum + 1e-9,
            f"is above the maximum of {column.maximum:g}{unit}. {remedy}",
        )
    if column.type == INTEGER:
        yield "number", values % 1 > 0, "is not a whole number. Correct it."
    if column.type == BOOLEAN:
        yield "code", ~np.isin(np.nan_to_num(values), (0, 1)), "is neither yes nor no. Correct it."
    if column.kind == "direction":
        yield "range", np.abs(values) > 360, f"is no direction in degrees. {remedy}"
    if column.pattern is not None:
        pattern = re.compile(column.pattern)
        unlike = each(values, lambda word: word is not None and not pattern.fullmatch(word))
        yield "code", unlike, f"does not fit the pattern {column.pattern}. Correct it."
