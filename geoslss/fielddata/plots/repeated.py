"""Plots that are recorded more than once: by two crews, in two submissions, or on two rows of a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...kinds import is_trait
from ...tables.cells import blank, differs_within, distinct, each, varies
from ...tables.headings import key
from ...units import spoken
from ...vocabulary import AMOUNT
from ..account import Account
from ..cells.names import LAYERS, classes_of, is_bookkeeping, is_subplot, typed
from ..cells.status import NOT_MEASURED
from ..problems import DRAFT
from ..signs import is_numbering
from .copies import plain_cell
from .gather import are_points
from .guesses import Findings, ReadColumn
from .tally import TALLY
from .variables import descriptive_columns


def check_submissions(found: Findings, empty: np.ndarray) -> None:
    """Refuse the repeats of a plot that was sent twice."""
    table, rows = found.table, found.rows | empty
    if "submission" not in table.marks:
        return
    twice = varies(table.marks["submission"], table.apart(found.units.of_row), rows) & found.rows
    if twice.any():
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
            f"{table.places(clash)}. Delete the rows that are wrong."
        )


def check_once(found: Findings, columns: list[ReadColumn], plots: pd.DataFrame, account: Account) -> None:
    """Refuse a table that gives a plot, or a species in it, two values. Pasted sheets may overlap."""
    table, cell = found.table, found.units.of_row
    given = [found.rows & ~np.isnan(column.numbers) for column in columns]
    filled = np.any([np.zeros(len(cell), bool), *given], axis=0)
    if found.species is not None:
        if (both := varies(table.batches, cell, filled)).any():
            warn(f"{table.plots(both)} has values in more than one table. Their species were put together.")
        codes, kinds = distinct(found.species)
        cell = cell * (len(kinds) + 1) + codes + 1
    again = found.rows & pd.Index(np.where(found.rows, cell, -1)).duplicated(keep=False)
    if not again.any():
        return
    group = pd.factorize(cell * (len(table.parts) + 1) + table.mark("part"))[0]
    twice, copies = np.zeros((2, len(cell)), bool)
    taken: set[int | None] = {table.id_column, *found.labels, *(column.position for column in columns)}
    for i in descriptive_columns(table, taken):
        # A blank twin may name another crew, but not another species or subplot.
        telling = classes_of(table.names[i]) or is_subplot(table.names[i])
        rows = again & ~blank(table.columns[i]) & (filled | bool(telling))
        twice |= varies(each(table.columns[i], plain_cell, object), group, rows)
    # Equal rows could be two quadrats, unless blank twins show that whole sheets were pasted together.
    pasted = not filled[again].all()
    for column, rows in zip(columns, given, strict=True):
        differ = varies(column.numbers[rows], cell[rows])
        twice[rows] |= pd.Index(group[rows]).duplicated(keep=False) & (differ | (not pasted))
        copies[rows] |= pd.Index(cell[rows]).duplicated()
    if twice.any():
        raise _repeats_error(found, twice, cell, columns, are_points(plots))
    if copies.any():
        warn(f"{table.plots(copies)} has the same value on more than one row. It was counted once.")
    account.note("Plots that are listed more than once were merged, as their rows do not disagree.")


def _repeats_error(
    found: Findings, twice: np.ndarray, cell: np.ndarray, columns: list[ReadColumn], points: bool
) -> GeoslssError:
    """Name the rows that are there `twice` for one `cell`, which is a plot or a species in a plot."""
    table, cells, shown = found.table, pd.unique(cell[twice]), []
    for one in cells[:8]:
        rows = np.flatnonzero(twice & (cell == one))
        species = "" if found.species is None else f" {found.species[rows[0]]}"
        places = table.places(rows[:3]) if table.parts else f"{table.unit}s {listed(table.lines[rows], 3)}"
        shown.append(f"{table.plots(rows[:1])}{species} ({places})")
    more = f" and {len(cells) - 8:,} more" if len(cells) > 8 else ""
    what = "Repeated plots" if found.species is None else "A species is repeated within a plot"
    remedy = _remedy(found, pd.factorize(cell[found.rows])[0], columns, points)
    return GeoslssError(f"{what} in {table.source}: {', '.join(shown)}{more}. {remedy} {DRAFT}")


def _remedy(found: Findings, group: np.ndarray, columns: list[ReadColumn], points: bool) -> str:
    """Name the options that tell the rows of a group apart, if the names of columns show which they are."""
    table = found.table.take(found.rows)
    telling = {
        name: cells
        for name, cells in zip(table.names, table.columns, strict=True)
        if not is_bookkeeping(name) and differs_within(cells, group)
    }
    subplots = [name for name in telling if is_subplot(name)][:1]

    def tells_apart(name: str) -> bool:
        codes = [group, *(distinct(telling[one])[0] for one in (*subplots, name))]
        return not pd.DataFrame(dict(enumerate(codes))).duplicated().any()

    # What a formula measures, such as a diameter, is no class, even if no two trees of a plot share one.
    positions = [column.position for column in columns]
    values = {table.names[i] for i in (*positions, *table.recorded(positions))}
    classes = [name for name in telling if classes_of(name) and name not in values and tells_apart(name)]
    options = [f"--subplots {typed(name)} to combine the subplots of each plot" for name in subplots]
    if found.species is None:
        options += [f"--species {typed(name)} for a row per {name}" for name in classes[:1]]
    measured = [
        column
        for column in columns
        if column.source.column not in subplots and not is_numbering(column.numbers[found.rows], group)
    ][:3]
    derived = [column for column in columns if column.position in table.derived]
    kept = "".join(
        f" --{'mean' if is_trait(one.source.column, one.source.unit) else 'value'} {typed(one.name)}"
        for one in derived or measured
        if not one.source.declared
    )
    individuals = (
        f"For a row per individual add --tally{kept}, with --absent to say what a plot with no rows was."
    )
    if any(key(column.name) == TALLY for column in columns):
        individuals = (
            f"For a row per individual or group, rename {TALLY!r}, and add --tally --value NEW_NAME."
        )
    if subplots:
        means = [column for column in measured if column.source.kind == AMOUNT != column.likely_kind]
        options += [f"--{column.likely_kind} {typed(column.name)} to average it" for column in means]
        ground = f" If the subplots cover only a part of the plot, give their area in {spoken().searched}."
        return (
            f"Keep your other options, and add {' and '.join(options)}.{ground * (not points and not means)}"
        )
    if options:
        return f"Keep your other options, and add {options[0]}." + f" {individuals}" * (
            LAYERS not in map(classes_of, classes[:1])
        )
    return (
        "If a row is a mistake, delete it. "
        + ("Average repeated measurements at a point: " if points else "If the rows are subplots, ")
        + "number them in a column and add --subplots COLUMN. "
        + ("For a row per species or layer add --species COLUMN. " if found.species is None else "")
        + individuals
    )
