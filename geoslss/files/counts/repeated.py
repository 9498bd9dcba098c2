"""Plots that are recorded more than once: by two crews, in two submissions, or on two rows of a table."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import quoted
from .account import Account
from .combine import Column, Findings
from .long import TALLY
from .names import is_bookkeeping, is_visit, key, typed, words
from .status import NOT_MEASURED
from .table import Table, blank, distinct, each, text, varies
from .unlisted import LAYERS, SIZES, SPECIES, classes_of

_SUBPLOTS = re.compile(
    r"sub(plot|sample|quadrat)?s?|quad\w*|q|cores?|rep(licate)?s?|frame|trap|transect|microplot|corner"
)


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
    rows = np.flatnonzero(found.rows)
    rows = rows[varies(table.batches[rows], unit[rows])]
    if not len(rows):
        return found
    cells = {str(i): each(table.columns[i][rows], _plain, object) for i in columns}
    frame = pd.DataFrame({"unit": unit[rows], "batch": table.batches[rows]})
    frame["row"] = pd.util.hash_pandas_object(pd.DataFrame({"one": np.ones(len(rows)), **cells}), index=False)
    tallies = frame.groupby(["unit", "batch"])["row"].transform("sum").to_numpy()
    if (differing := varies(tallies, unit[rows])).any():
        raise GeoslssError(
            f"The tables {table.source} list different individuals in {table.plots(rows[differing])}. If "
            "they are two counts of the same ground, delete one. If each crew did a part of the plot, "
            "move the plot's rows into one table."
        )
    copies = rows[frame["batch"] != frame.groupby("unit")["batch"].transform("min")]
    warn(f"Several tables list the same individuals in {table.plots(copies)}. They were counted once.")
    account.leave_out(table, copies, "the same in another table")
    return replace(found, rows=found.rows & ~np.isin(np.arange(len(unit)), copies))


def _plain(cell: object) -> str:
    return text(cell).casefold().replace(",", ".").removesuffix(".0")


def check_once(found: Findings, columns: list[Column], points: bool, account: Account) -> None:
    """Refuse a table that gives a plot, or a species in it, two values. Pasted sheets may overlap."""
    table, cell = found.table, found.units.of_row
    if found.species is not None:
        codes, kinds = distinct(found.species)
        cell = cell * (len(kinds) + 1) + codes + 1
    again = found.rows & pd.Index(np.where(found.rows, cell, -1)).duplicated(keep=False)
    if found.species is not None and varies(table.batches[found.rows], found.units.of_row[found.rows]).any():
        warn(f"Some plots have rows in more than one of {table.source}. Their species were put together.")
    if not again.any():
        return
    frame = pd.DataFrame({"cell": cell, "part": table.mark("part")})[again]
    filled = [~np.isnan(column.numbers[again]) for column in columns]
    # Equal rows could be two quadrats, unless blank twins show that whole sheets were pasted together.
    pasted = not np.any(filled, axis=0).all()
    twice = np.zeros(len(cell), bool)
    for column, given in zip(columns, filled, strict=True):
        rows, values = np.flatnonzero(again)[given], frame[given].assign(value=column.numbers[again][given])
        repeats = values.duplicated(["cell", "part"], keep=False).to_numpy()
        equal = ~varies(values["value"].to_numpy(), pd.factorize(values["cell"])[0])
        twice[rows[repeats & ~(equal & pasted)]] = True
        if len(copies := rows[values.duplicated("cell").to_numpy()]) and equal.all() and not twice.any():
            warn(f"{table.plots(copies)} has the same value on more than one row. It was counted once.")
    if twice.any():
        raise GeoslssError(f"{_repeats(found, twice, cell)} {_advice(found, cell, columns, points)}")
    account.note(f"The rows of {table.plots(again)} were merged, as they do not disagree.")


def _repeats(found: Findings, twice: np.ndarray, cell: np.ndarray) -> str:
    table, groups, shown = found.table, pd.unique(cell[twice]), []
    for group in groups[:8]:
        rows = np.flatnonzero(twice & (cell == group))
        species = "" if found.species is None else f" {found.species[rows[0]]}"
        places = f"{table.unit}s {listed(table.lines[rows], 3)}"
        if table.parts:
            places = listed(map(table.place, rows[:3].tolist()))
        shown.append(f"{table.plots(rows[:1])}{species} ({places})")
    more = f" and {len(groups) - 8:,} more" if len(groups) > 8 else ""
    what = "Repeated plots" if found.species is None else "A species is repeated within a plot"
    return f"{what} in {table.source}: {', '.join(shown)}{more}."


def _advice(found: Findings, cell: np.ndarray, columns: list[Column], points: bool) -> str:
    """Name the option that tells the repeated rows apart, if the name of a column shows which it is."""
    table, options = found.table, []
    group = pd.factorize(cell[found.rows])[0]
    for i, name in enumerate(table.names):
        cells = table.columns[i][found.rows]
        if (
            i in (table.id_column, found.species_column)
            or not varies(cells[~blank(cells)], group[~blank(cells)]).any()
        ):
            continue
        of_classes = classes_of(name) in (LAYERS, SIZES, SPECIES) and not is_bookkeeping(name)
        if is_visit(name):
            options.append(f'--where "{quoted(name)} = {quoted(text(cells[-1]))}" to choose one visit')
        elif any(map(_SUBPLOTS.fullmatch, words(name))):
            options.append(f"--subplots {typed(name)} to combine the subplots of each plot")
        elif (
            found.species is None
            and cells.dtype != float
            and of_classes
            and _tells_apart(table, i, found.rows, group)
        ):
            options.append(f"--species {typed(name)} for a row per {name}")
    means = "Average repeated measurements at a point with --subplots. " * points
    if options:
        return f"{means}Keep your other options, and add {' and '.join(options)}."
    if any(key(column.name) == TALLY for column in columns):
        means += f"To add up {TALLY!r} over the rows, rename it, and add --tally and --value NEW_NAME. "
    kept = "".join(f" --value {typed(column.name)}" for column in columns[:3])
    return (
        f"{means}If a row is a mistake, delete it. If the rows are subplots, number them in a column and add "
        "--subplots COLUMN. "
        + "For a row per species add --species COLUMN. "
        * (found.species is None)
        + f"For a row per individual add --tally{kept}, with --absent to say whether plots without rows "
        "were empty or unvisited."
    )


def _tells_apart(table: Table, column: int, rows: np.ndarray, group: np.ndarray) -> bool:
    """Whether a column, with any of visits and subplots, leaves no two rows of a group alike."""
    others = [i for i, n in enumerate(table.names) if is_visit(n) or any(map(_SUBPLOTS.fullmatch, words(n)))]
    frame = pd.DataFrame({i: distinct(table.columns[i][rows])[0] for i in (column, *others)})
    return not frame.assign(group=group).duplicated().any()
