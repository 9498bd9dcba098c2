"""What to tell a user whose table has several rows where one was expected."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed
from ..vocabulary import AMOUNT, SEARCHED
from .combine import Column, Findings
from .long import TALLY
from .names import is_bookkeeping, is_subplot, key, typed
from .table import differs_within, distinct
from .unlisted import classes_of


def repeats_error(
    found: Findings, twice: np.ndarray, cell: np.ndarray, columns: list[Column], points: bool
) -> GeoslssError:
    """Name the rows that are there `twice` for one `cell`, which is a plot or a species in a plot."""
    table, cells, shown = found.table, pd.unique(cell[twice]), []
    for one in cells[:8]:
        rows = np.flatnonzero(twice & (cell == one))
        species = "" if found.species is None else f" {found.species[rows[0]]}"
        places = f"{table.unit}s {listed(table.lines[rows], 3)}"
        if table.parts:
            places = listed(map(table.place, rows[:3].tolist()))
        shown.append(f"{table.plots(rows[:1])}{species} ({places})")
    more = f" and {len(cells) - 8:,} more" if len(cells) > 8 else ""
    what = "Repeated plots" if found.species is None else "A species is repeated within a plot"
    remedy = _remedy(found, pd.factorize(cell[found.rows])[0], columns, points)
    return GeoslssError(f"{what} in {table.source}: {', '.join(shown)}{more}. {remedy}")


def _remedy(found: Findings, group: np.ndarray, columns: list[Column], points: bool) -> str:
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

    values = {column.source.column for column in columns}
    classes = [name for name in telling if classes_of(name) and name not in values and tells_apart(name)]
    options = [f"--subplots {typed(name)} to combine the subplots of each plot" for name in subplots]
    if found.species is None:
        options += [f"--species {typed(name)} for a row per {name}" for name in classes[:1]]
    measured = [column for column in columns if column.source.column not in subplots][:3]
    kept = "".join(f" --value {typed(column.name)}" for column in measured)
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
        ground = f" If the subplots cover only a part of the plot, give their area in {SEARCHED}."
        return (
            f"Keep your other options, and add {' and '.join(options)}.{ground * (not points and not means)}"
        )
    if options:
        return f"Keep your other options, and add {options[0]}. {individuals}"
    return (
        "If a row is a mistake, delete it. "
        + ("Average repeated measurements at a point: " if points else "If the rows are subplots, ")
        + "number them in a column and add --subplots COLUMN. "
        + ("For a row per species or layer add --species COLUMN. " if found.species is None else "")
        + individuals
    )
