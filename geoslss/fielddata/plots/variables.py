"""Which columns hold the field data, and their numbers and labels."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...tables.cells import Broken, blank, distinct, each, is_blank, text
from ...tables.headings import key
from ...tables.numbers import Readings, read_column
from ...tables.table import Table
from ...units import sheet_heading, spoken
from ...vocabulary import CENTRE_COLUMNS, DEFAULT_FIELDS, STANDS_FOR
from ..account import Account
from ..cells.detection import FLAG, is_below_limit
from ..cells.ids import named_id_columns
from ..cells.names import (
    choose,
    is_bookkeeping,
    is_form_column,
    is_form_export,
    leaf,
    matching,
    plain_names,
    tails,
    typed,
    words,
)
from ..records.positions import is_position

PLANS_OWN, POSITION = "the plan's own", "a position"
_NEVER_NUMBERS = ("plot_id", "stratum", "search", "lon", "lat", "x", "y", STANDS_FOR, *CENTRE_COLUMNS[:2])
_RANGE = re.compile(r"(\d[\d.,]*) ?(?:[-–—]|to) ?(\d[\d.,]*)(?: ?cm)?")
_ALMOST_NUMBER = re.compile(r"[<>~≤≥$€£]? ?\d[\d.,]* ?([-–] ?[\d.,]+|[^\d\s]{1,4})?")


def find_column(table: Table, name: str, flag: str, plots: pd.DataFrame, at: np.ndarray) -> int:
    """Find a column by the name the user gave. `at` is the position of each row's plot."""
    found = matching(table.names, name, with_unit=True)
    if len(found) > 1:  # the user's own weight, say, beside the plan's
        found = [column for column in found if not _repeats_plan(table, column, plots, at)] or found[:1]
    return choose(table, found, name, flag)


def _repeats_plan(table: Table, column: int, plots: pd.DataFrame, at: np.ndarray) -> bool:
    return bool(agrees_with_plan(table, column, plots, at, _plan_name(table, column)).all())


def agrees_with_plan(
    table: Table, column: int, plots: pd.DataFrame, at: np.ndarray, name: str | None
) -> np.ndarray:
    """Tell which cells are blank, or hold what the plan's column of that name does."""
    if name is None or name not in plots.columns:
        return np.zeros(max(len(at), 1), bool)
    if plots[name].dtype.kind not in "iuf":
        # A spreadsheet drops the zeros that lead a code.
        own, given = (
            each(cells, lambda cell: text(cell).lstrip("0"), object)
            for cells in (plots[name].to_numpy(object)[at], table.columns[column])
        )
        return (own == given) | blank(table.columns[column])
    planned = plots[name].to_numpy(float, na_value=np.nan)[at]
    heading, size = spoken().headings.get(name, (name, 1.0))
    if key(leaf(table.names[column])) == key(heading):
        planned = planned / size
    found = read_column(table.columns[column])
    # Sheets round what they show.
    near = [np.abs(read - planned) <= 0.051 + 1e-3 * np.abs(planned) for read in (found.point, found.comma)]
    return near[0] | near[1] | found.blank


def found_columns(
    table: Table, taken: set[int | None], plots: pd.DataFrame, at: np.ndarray, long: bool
) -> dict[str, int]:
    """Find every column of field numbers, except those `taken` for something else."""
    found, empty = [], []
    for column, name in enumerate(table.names):
        if column in taken or why_not_data(table, column, plots, at):
            continue
        if column in table.derived and table.columns[column].dtype != float:
            continue
        readings = read_column(table.columns[column])
        if readings.blank.all():
            empty += [name] if name else []
        elif not _holds_numbers(table, column, readings):
            continue
        elif _plan_name(table, column):
            warn(
                f"The column {name!r} has the name of one of the plan's own, but other values. "
                f"It was left out; ask for it with --value {typed(name)}."
            )
        elif name and not (long and column in table.shared):
            found.append(column)
        elif not name and column > 0:  # the first is the row numbers that R and pandas write
            warn(f"Column {column + 1} of {table.source} has numbers but no name, so it was left out.")
    if not found:
        raise _nothing_usable(table, empty)
    names = plain_names(table, found)
    twice = [name for name, times in Counter(names).items() if times > 1]
    if twice:
        raise GeoslssError(f"Several columns of {table.source} are named {listed(twice)}. Rename them.")
    for name in names:
        table.check_spelling(name)
    return dict(zip(names, found, strict=True))


def _plan_name(table: Table, column: int) -> str | None:
    name = table.names[column]
    wanted = key(leaf(name) if tails(name) and is_form_export(table) else name)
    found = (one for one in table.planned if wanted in (key(one), key(sheet_heading(one))))
    return None if column in table.derived else next(found, None)


def why_not_data(table: Table, column: int, plots: pd.DataFrame, at: np.ndarray) -> str | None:
    """Say what a column holds, if that is not what was found."""
    if column in table.derived:
        return None
    name, planned = table.names[column], _plan_name(table, column)
    if planned in _NEVER_NUMBERS or planned and _repeats_plan(table, column, plots, at):
        return PLANS_OWN
    if is_position(table, column):
        return POSITION
    if named_id_columns([name], None):
        return "other names for the plots"
    return "named like a date, an id, a note or a form's own column" if is_bookkeeping(name) else None


def list_skipped(table: Table, plots: pd.DataFrame, at: np.ndarray, chosen: bool, account: Account) -> None:
    """Account for each column that was not used. The user has `chosen` the columns, or left it to us."""
    for column, name in enumerate(table.names):
        if column == table.id_column or not name or name in account.used:
            continue
        cells = table.columns[column]
        why, numbers = why_not_data(table, column, plots, at), read_column(cells[:1000]).numeric.any()
        if not chosen and numbers and why not in (PLANS_OWN, POSITION) and not is_form_column(name):
            account.doubtful.append(name)
        if why is None and not numbers:
            why = "blank" if blank(cells).all() else "not numbers"
        elif why is None and not chosen:
            why = "shared by several rows" if column in table.shared else "not plain field numbers"
        account.skipped[name] = why or "not asked for"


def _holds_numbers(table: Table, column: int, readings: Readings) -> bool:
    """Whether a column is meant to be numbers, so that its other cells are mistakes."""
    name, numbers = table.names[column], readings.numeric
    others = table.columns[column][~readings.blank & ~numbers]
    if len(others) <= numbers.sum() or key(leaf(name)) in DEFAULT_FIELDS:
        return True
    if others.dtype == float or each(others, lambda cell: isinstance(cell, Broken)).any():
        return True
    if (below := each(others, is_below_limit)).all():
        return bool(numbers.any()) or not any(map(FLAG.fullmatch, words(name)))
    almost = below.any() or all(_ALMOST_NUMBER.fullmatch(text(cell)) for cell in others[:100])
    if name and (numbers.any() or almost):
        warn(f"The column {name!r} was left out, as most of its cells are not plain numbers.")
    return False


def _nothing_usable(table: Table, empty: list[str]) -> GeoslssError:
    if not len(table.lines):
        return GeoslssError(f"No counts have been entered in {table.source}: it has no rows of plots.")
    if empty:
        return GeoslssError(
            f"No counts have been entered in {table.source}: every cell of {listed(empty)} is blank. "
            "Fill in the values and save, with 0 for a plot where nothing was found."
        )
    return GeoslssError(
        f"There is no column of field numbers in {table.source}. Its columns are: {table.column_list()}. "
        "Name one with --value, or use --tally if each row is one individual. For a column of classes, use "
        "--proportion, or --accuracy to judge a map by it."
    )


def read_labels(table: Table, column: int, is_blank: Callable[[Any], bool] = is_blank) -> np.ndarray:
    """Give a column as text or None. Spellings that differ only in form become the commonest one."""
    codes, found = distinct(table.columns[column])
    if all(type(cell) is str and cell.isdigit() for cell in found[:-1]):  # tags, which have one spelling
        return np.array(found, object)[codes]
    broken = [code for code, cell in enumerate(found) if isinstance(cell, Broken)]
    if broken:
        raise GeoslssError(
            f"The column {table.names[column]!r} of {table.source} has cells without a value: "
            f"{table.cite(np.flatnonzero(np.isin(codes, broken)), column)}. Mend the formulas and save again."
        )
    words = [None if is_blank(cell) else text(cell) for cell in found]
    uses: Counter[str] = Counter()
    for word, times in zip(words, np.bincount(codes[codes >= 0]), strict=False):
        if word is not None:
            uses[word] += times
    usual: dict[str, str] = {}
    for word, _ in uses.most_common():
        table.check_spelling(word)
        usual.setdefault(folded(word), word)
    spelt = {word: usual[folded(word)] for word in uses}
    merged = [f"{word!r} as {spelling!r}" for word, spelling in spelt.items() if spelling != word]
    if merged:
        warn(f"In the column {table.names[column]!r}, read {listed(merged)}.")
    return np.array([word and spelt[word] for word in words], dtype=object)[codes]


def folded(word: str) -> str:
    word = unicodedata.normalize("NFKC", word).casefold().rstrip(".")
    return "-".join(ends.groups()) if (ends := _RANGE.fullmatch(word)) else word


def descriptive_columns(table: Table, taken: set[int | None]) -> list[int]:
    """Give the columns that say something of what was found."""
    return [
        column
        for column, name in enumerate(table.names)
        if column not in taken
        and name
        and column not in table.derived
        and column not in table.shared
        and not is_position(table, column)
        and not named_id_columns([name], None)
        and (not is_bookkeeping(name) or key(leaf(name)) in ("treeid", "stemid", "tagid", "individualid"))
        and (key(name) not in map(key, table.planned) or key(name) == "weight")
        and not blank(table.columns[column]).all()
    ]
