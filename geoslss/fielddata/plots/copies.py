"""Individuals that a tally lists twice: in two tables, by two crews, or pasted in again."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...tables.cells import blank, distinct, each, text, varies
from ...tables.headings import key
from ...tables.numbers import read_column
from ...tables.table import Table
from ..account import Account
from ..cells.names import leaf
from .guesses import Findings

_WHO = re.compile(
    r"(field)?((?P<crew>crew|team|party|[eé]quip[eo]|trupp)|observer|surveyor|recorder)s?(id|no|name)?"
)
_PAIRS_BEYOND_CHANCE = 8  # so many different rows each come an even number of times in 1 tally of 2**8
_TAGS = ("tag", "tagid", "tagno", "treetag", "treeid", "treeno", "stemid", "individualid")


def without_copies(found: Findings, columns: list[int], account: Account) -> Findings:
    """Count a plot once if two tallies list the same individuals in it, and stop if they differ."""
    table, unit = found.table, found.units.of_row
    rows, same = _overlaps(found, table.batches, columns)
    if not same.all():
        raise GeoslssError(
            f"The tables {table.source} list different individuals in {table.plots(rows[~same])}. If they "
            "are two counts of the same ground, delete one. If each crew did a part of the plot, move the "
            "plot's rows into one table."
        )
    if len(rows):
        batch = pd.Series(table.batches[rows])
        copies = rows[batch > batch.groupby(unit[rows]).transform("min")]
        warn(f"Several tables list the same individuals in {table.plots(copies)}. They were counted once.")
        account.leave_out(table, copies, "the same in another table")
        found = replace(found, rows=found.rows & ~np.isin(np.arange(len(unit)), copies))
    # Within a file, a header may start a new page or another crew's sheet. A page may end within a plot.
    rows, same = _overlaps(found, table.mark("part"), columns)
    run = np.cumsum(np.diff(unit, prepend=-1) != 0)
    # One row on each side of the header may be two like individuals.
    same &= varies(run[rows], unit[rows]) | (np.bincount(unit[rows])[unit[rows]] > 2)
    if same.any():
        raise GeoslssError(_listed_again(table, rows[same], "has rows under more than one header"))
    _check_crew_columns(found)
    check_pasted_twice(table.take(found.rows), unit[found.rows], columns)
    if len(rows):
        warn(
            f"{table.plots(rows)} has rows under more than one header in {table.source}. They were added up; "
            "if two crews counted the same ground, delete one count."
        )
    return found


def _listed_again(table: Table, rows: np.ndarray, how: str) -> str:
    return (
        f"{table.plots(rows)} {how} in {table.source}, and the same individuals seem to be listed again: "
        f"{listed(map(table.place, rows[:20].tolist()), 6)}. If the rows were pasted twice, delete one copy. "
        "If they are other individuals, give each a number of its own in a new column, such as stem."
    )


def _check_crew_columns(found: Findings) -> None:
    """Notice a plot that two crews list, as in a check visit. Two observers often share one plot's work."""
    table, group = found.table.take(found.rows), found.units.of_row[found.rows]
    for name, cells in zip(table.names, table.columns, strict=True):
        who = _WHO.fullmatch(key(leaf(name)))
        if who and (rows := varies(each(cells, plain_cell, object), group, ~blank(cells))).any():
            told = (
                f"The rows of {table.plots(rows)} in {table.source} differ in {name!r}. If the plot was "
                "counted twice, as in a check visit, delete one count. If each did a part of it, give "
                f"all of its rows the same {name!r}."
            )
            if who["crew"]:
                raise GeoslssError(told)
            warn(f"{told} The rows were added up.")


def check_pasted_twice(table: Table, unit: np.ndarray, columns: list[int]) -> None:
    """Notice copies with no header between them. Equal rows alone prove nothing: two oaks may be alike."""
    row = unit
    for cells in table.columns:  # number the rows that are equal in every cell
        codes, kinds = distinct(cells)
        row = pd.factorize(row * len(kinds) + codes + 1)[0]
    copies = np.bincount(row)[row]
    if not columns or copies.max(initial=0) < 2:
        return
    varied, run = varies(row, unit), np.cumsum(np.diff(unit, prepend=-1) != 0)
    # A run is a plot's adjacent rows. Chance hardly ever repeats a whole run of unlike individuals.
    runs = pd.Series(pd.util.hash_array(row)).groupby(run).transform("sum").to_numpy()
    if (again := varied & varies(run, unit) & ~varies(runs, unit)).any():
        raise GeoslssError(_listed_again(table, np.flatnonzero(again), "comes up in several places"))
    paired = np.bincount(unit, copies % 2)[unit] == 0
    if not (paired.all() and row.max() + 1 >= _PAIRS_BEYOND_CHANCE):
        paired &= varied & any(read_column(table.columns[i]).numeric.any() for i in columns)
    if paired.any():
        warn(f"{_listed_again(table, np.flatnonzero(paired), 'has every row twice')} All rows were counted.")


def _overlaps(found: Findings, origin: np.ndarray, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Give the rows of units with records of several origins, and whether each origin lists the same."""
    rows = np.flatnonzero(varies(origin, found.units.of_row, found.rows))
    unit = found.units.of_row[rows]
    cells = [np.ones(len(rows)), *(each(found.table.columns[i][rows], plain_cell, object) for i in columns)]
    hashes = pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(cells))), index=False)
    return rows, ~varies(hashes.groupby([unit, origin[rows]]).transform("sum").to_numpy(), unit)


def plain_cell(cell: object) -> str:
    return text(cell).casefold().replace(",", ".").removesuffix(".0")


def warn_of_repeated_tags(table: Table, unit: np.ndarray, rows: np.ndarray) -> None:
    """Notice individuals that a tally lists twice, as two visits would, whatever their column is called."""
    for name, cells in zip(table.names, table.columns, strict=True):
        if key(leaf(name)) in _TAGS:
            tagged = np.flatnonzero(rows & ~blank(cells))
            again = pd.DataFrame({"unit": unit[tagged], "tag": distinct(cells[tagged])[0]}).duplicated()
            if again.any():
                warn(
                    f"Some rows of {table.plots(tagged[again])} have the same {name!r}, and each counts as "
                    "one. If they are of several visits, choose one with --where."
                )
