"""Plots that are recorded more than once: by two crews, in two submissions, or on two rows of a table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from .account import Account
from .advice import repeats_error
from .combine import Column, Findings
from .names import is_subplot
from .status import NOT_MEASURED
from .table import blank, distinct, each, text, varies
from .unlisted import classes_of
from .variables import descriptive_columns


def check_submissions(found: Findings, empty: np.ndarray) -> None:
    """Refuse the repeats of a plot that was sent twice."""
    table, rows = found.table, found.rows | empty
    group = table.apart(found.units.of_row)
    twice = rows.copy()
    twice[rows] = varies(table.mark("submission")[rows], group[rows])
    if (twice := twice & found.rows).any():
        raise GeoslssError(
            f"{table.plots(twice)} came in more than one submission in {table.source}, and would be counted "
            "twice. Reject or delete the wrong submission, and give the form's main table too, as it holds "
            "the reviews. If the submissions are of different visits, choose one with --where; if they are "
            "of different subplots, name their column with --subplots."
        )


def check_crews(found: Findings, holds_data: np.ndarray, empty: np.ndarray, status: np.ndarray) -> None:
    """Refuse a plot with records in one table that another table says was empty or not measured."""
    table, units = found.table, found.units
    lost = each(status, NOT_MEASURED.__contains__)
    long = found.tally or found.species is not None
    # In a table of one row per plot, each row speaks for itself.
    pair = table.apart(units.of_row) if long else np.arange(len(lost))
    has, denies = (np.bincount(pair, rows)[pair] > 0 for rows in (holds_data, lost | empty))
    clash = denies & ~has & units.having(has & ~denies)[units.of_row]
    if clash.any():
        raise GeoslssError(
            f"{table.plots(clash)} has values in {table.source}, but is also given as empty or not measured: "
            f"{listed(map(table.place, np.flatnonzero(clash).tolist()))}. Delete the rows that are wrong."
        )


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
        copies = rows[
            table.batches[rows] > pd.Series(table.batches[rows]).groupby(unit[rows]).transform("min")
        ]
        warn(f"Several tables list the same individuals in {table.plots(copies)}. They were counted once.")
        account.leave_out(table, copies, "the same in another table")
        found = replace(found, rows=found.rows & ~np.isin(np.arange(len(unit)), copies))
    # Within a file, a header may start a new page or another crew's sheet. A page may end within a plot.
    rows, same = _overlaps(found, table.mark("part"), columns)
    spread = varies(np.cumsum(np.diff(unit, prepend=-1) != 0)[rows], unit[rows])
    if spread.any():
        told = f"{table.plots(rows[spread])} has rows under more than one header in {table.source}"
        if (same & spread).any():
            raise GeoslssError(
                f"{told}, and the same individuals are listed again. If two crews counted the same ground, "
                "delete one count. If they are other individuals, delete the headers after the first."
            )
        warn(f"{told}. They were added up; if two crews counted the same ground, delete one count.")
    return found


def _overlaps(found: Findings, origin: np.ndarray, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Give the rows of units with records of several origins, and whether each origin lists the same."""
    rows = np.flatnonzero(found.rows)
    rows = rows[varies(origin[rows], found.units.of_row[rows])]
    unit = found.units.of_row[rows]
    cells = [np.ones(len(rows)), *(each(found.table.columns[i][rows], _plain, object) for i in columns)]
    hashes = pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(cells))), index=False)
    return rows, ~varies(hashes.groupby([unit, origin[rows]]).transform("sum").to_numpy(), unit)


def _plain(cell: object) -> str:
    return text(cell).casefold().replace(",", ".").removesuffix(".0")


def check_once(found: Findings, columns: list[Column], points: bool, account: Account) -> None:
    """Refuse a table that gives a plot, or a species in it, two values. Pasted sheets may overlap."""
    table, cell = found.table, found.units.of_row
    given = [found.rows & ~np.isnan(column.numbers) for column in columns]
    filled = np.any([np.zeros(len(cell), bool), *given], axis=0)
    if found.species is not None:
        if len(both := np.flatnonzero(filled)[varies(table.batches[filled], cell[filled])]):
            warn(f"{table.plots(both)} has values in more than one table. Their species were put together.")
        codes, kinds = distinct(found.species)
        cell = cell * (len(kinds) + 1) + codes + 1
    again = found.rows & pd.Index(np.where(found.rows, cell, -1)).duplicated(keep=False)
    if not again.any():
        return
    group = pd.factorize(cell * (len(table.parts) + 1) + table.mark("part"))[0]
    twice, copies = np.zeros((2, len(cell)), bool)
    for i in descriptive_columns(
        table, {table.id_column, found.species_column, *(c.position for c in columns)}
    ):
        # A blank twin may name another crew, but not another species or subplot.
        telling = classes_of(table.names[i]) or is_subplot(table.names[i])
        rows = again & ~blank(table.columns[i]) & (filled | bool(telling))
        twice[rows] |= varies(each(table.columns[i][rows], _plain, object), group[rows])
    # Equal rows could be two quadrats, unless blank twins show that whole sheets were pasted together.
    pasted = not filled[again].all()
    for column, rows in zip(columns, given, strict=True):
        differ = varies(column.numbers[rows], cell[rows])
        twice[rows] |= pd.Index(group[rows]).duplicated(keep=False) & (differ | (not pasted))
        copies[rows] |= pd.Index(cell[rows]).duplicated()
    if twice.any():
        raise repeats_error(found, twice, cell, columns, points)
    if copies.any():
        warn(f"{table.plots(copies)} has the same value on more than one row. It was counted once.")
    account.note("Plots that are listed more than once were merged, as their rows do not disagree.")
