"""Species that are laid out across a sheet, brought to a row for each plot and species."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import warn
from ...protocols.forms import wide_cells
from ...protocols.model import Form
from ...tables.cells import each, text
from ...tables.headings import key
from ...tables.table import Table
from ..cells.ids import is_plot
from ..plots.variables import PLANS_OWN, POSITION, why_not_data
from ..records.rows import is_total
from ..signs import either_mark
from .context import Context
from .headings import find_columns

# How vegetation tables show that a species was not there.
_ABSENT = ("", ".", "-", "·", "–", "—")


def from_columns(
    table: Table, at: np.ndarray, form: Form, taken: set[int], context: Context
) -> tuple[Table, np.ndarray]:
    """Unfold a table whose species head the columns, apart from those `taken` for something else."""
    species = form.get(form.by[0])
    codes = set(map(key, (*species.choices, *species.values))) if species and species.choices else set()
    across = []
    for column, name in enumerate(table.names):
        if column in taken or not name:
            continue
        why = why_not_data(table, column, context.plots, at)
        has_numbers = np.isfinite(either_mark(table.columns[column])).any()
        if key(name) in codes or why is None and not is_total(name) and (has_numbers or not codes):
            across.append(column)
        elif has_numbers and why not in (PLANS_OWN, POSITION) and not codes:
            warn(
                f"{name!r} of {table.source} was not read as a species. If it is one, list the species in "
                "enum."
            )
    rows, unfolded = _unfolded(table, across, form.by[0], wide_cells(form)[0].name)
    return unfolded, at[rows]


def from_rows(table: Table, form: Form) -> Table:
    """Unfold a table whose plots head the columns. Its species are in the first, unless a heading says."""
    plots = [column for column, name in enumerate(table.names) if is_plot(name)]
    species = next(iter(find_columns(table.names, form.inputs(form.by[0])).get(form.by[0], [])), None)
    if species is None:
        species = next(column for column in range(len(table.names)) if column not in plots)
    table = replace(table, names=[form.by[0] if i == species else name for i, name in enumerate(table.names)])
    table = table.take(~each(table.columns[species], lambda cell: is_total(text(cell))))
    unfolded = _unfolded(table, plots, "plot_id", wide_cells(form)[0].name, keep_bare=False)[1]
    return replace(unfolded, id_column=len(unfolded.names) - 2)


def _unfolded(
    table: Table, across: list[int], heading: str, value: str, keep_bare: bool = True
) -> tuple[np.ndarray, Table]:
    """A row for each filled cell of the columns `across`, with that column's name under `heading`."""
    filled = [~each(table.columns[i], lambda cell: text(cell) in _ABSENT) for i in across]
    pieces = [np.flatnonzero(rows) for rows in filled]
    labels = [np.full(len(rows), table.names[i], object) for i, rows in zip(across, pieces, strict=True)]
    cells = [table.columns[i][rows].astype(object) for i, rows in zip(across, pieces, strict=True)]
    # A row with no species may still hold its plot's status, or name an empty subplot.
    bare = np.flatnonzero(~np.any([np.zeros(len(table.lines), bool), *filled], axis=0) & keep_bare)
    # Dots and dashes show that a plot was searched, as zeros would.
    for column, found in zip(across, filled, strict=True):
        marked = np.flatnonzero(~found & each(table.columns[column], lambda cell: bool(text(cell))))
        marked = np.intersect1d(marked, bare) if keep_bare else marked[: int(not found.any())]
        bare = np.setdiff1d(bare, marked)
        pieces.append(marked)
        labels.append(np.full(len(marked), table.names[column], object))
        cells.append(np.full(len(marked), "0", object))
    nothing = [np.full(len(bare), None)]
    rows = np.concatenate([*pieces, bare])
    kept = [i for i in range(len(table.names)) if i not in across]
    long = replace(
        table,
        names=[table.names[i] for i in kept],
        columns=[table.columns[i] for i in kept],
        id_column=kept.index(table.id_column) if table.id_column in kept else -1,
        units={},
        shared=frozenset(),
    ).take(rows)
    columns = [*long.columns, np.concatenate(labels + nothing), np.concatenate(cells + nothing)]
    return rows, replace(long, names=[*long.names, heading, value], columns=columns)
