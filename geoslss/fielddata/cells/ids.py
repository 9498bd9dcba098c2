"""Plot ids as people type them, and the column that holds them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed
from ...tables.cells import each, is_blank, text
from ...tables.headings import key
from ...tables.table import Table
from .names import link_columns, matching, may_be_parent, typed

UNKNOWN, NO_ID = -1, -2
_NAMES = ("plot_id", "plot", "plot_no", "plot_nr", "plot_number", "plot_name", "plot_code", "id_plot")
ID_NAMES = frozenset(map(key, _NAMES))
# Three zeros after the mark are left out: 1.000 may be a thousand.
_ID = re.compile(r"'?(?:plot)?[ _#-]*([p-z])?[ _#.-]*(\d{1,9})(?:[.,]00?)?")


class NoPlotIdsError(GeoslssError):
    """A table has no column of plot ids."""


@dataclass(frozen=True)
class IdHeadings:
    """The headings that a protocol gives the plot ids, and whether they may run `across` the top instead."""

    names: tuple[str, ...]
    across: bool

    def __repr__(self) -> str:
        return repr((*self.names, "plot_id")[0])


IdColumn = str | IdHeadings | None


def runs_across(names: Sequence[str], id_column: IdColumn) -> bool:
    """Whether a header lists plots, after a column of something else."""
    if not (isinstance(id_column, IdHeadings) and id_column.across) or not names or is_plot(names[0]):
        return False
    plots = [canonical(name) for name in names if is_plot(name)]
    return len(set(plots)) == len(plots) >= max(2, sum(map(bool, names)) / 2)


def canonical(cell: object) -> int | str:
    """Give the plot's number, or the bare text if it has none.

    Examples
    --------
    >>> [canonical(cell) for cell in ("P007", " p 7", 7.0, "Plot 7", "Q00001", "7b")]
    [7, 7, 7, 7, 100001, '7b']
    """
    word = text(cell).casefold()
    found = _ID.fullmatch(word)
    if not found or word.startswith("-"):
        return word
    return int(found[2]) + 100_000 * (ord(found[1] or "p") - ord("p"))


def looks_like_id(cell: object) -> bool:
    """Whether a cell is an id beyond doubt. A bare number could be anything."""
    return isinstance(cell, str) and text(cell)[:1] in ("P", "p") and isinstance(canonical(cell), int)


def is_plot(cell: object) -> bool:
    """Whether a cell in the column of ids names a plot, and not a year in a title or a header."""
    number = canonical(cell)
    return looks_like_id(cell) or isinstance(number, int) and not 1900 <= number < 2100


def locate(cells: np.ndarray, plot_ids: pd.Index) -> np.ndarray:
    """Give each row's position among the plots, or UNKNOWN, or NO_ID."""
    known = plot_ids.to_numpy(object)
    if len(cells) == len(known) and all(isinstance(c, str) for c in cells) and (cells == known).all():
        return np.arange(len(known))
    exact = {name: i for i, name in enumerate(known)}
    loose: dict[int | str, int] = {}

    def position(cell: object) -> int:
        if cell in exact:
            return exact[cell]
        if is_blank(cell):
            return NO_ID
        if not loose:
            loose.update((canonical(name), i) for i, name in enumerate(known))
        return loose.get(canonical(cell), UNKNOWN)

    return each(cells, position, int)


def named_id_columns(names: Sequence[str], id_column: IdColumn) -> list[int]:
    """Find the columns whose name says that they hold the ids."""
    if runs_across(names, id_column):
        return [0]
    if isinstance(id_column, IdHeadings):
        return next(filter(None, (named_id_columns(names, one) for one in (*id_column.names, None))), [])
    for wanted in _NAMES if id_column is None else (id_column,):
        found = matching(names, wanted)
        if wanted == "plot" and id_column is None:  # trees/plot is a density
            found = [i for i in found if key(names[i]) == "plot" or "/" not in names[i]]
        if found:
            return [i for i in found if names[i] == id_column] or found
    return []


def find_id_column(names: Sequence[str], columns: Sequence[Any], id_column: IdColumn, source: str) -> int:
    """Find the ids by the column's name or else by what it holds. Some tables have none: -1."""
    if runs_across(names, id_column):
        return -1
    found = named_id_columns(names, id_column)
    if not found and id_column is None:
        for i, column in enumerate(columns):
            filled = [cell for cell in column[:200] if not is_blank(cell)]
            # Rows such as "Units" may lie between the header and the first plot.
            filled = filled[next((j for j, cell in enumerate(filled[:5]) if looks_like_id(cell)), 0) :]
            if 2 * sum(map(looks_like_id, filled)) > len(filled):
                found.append(i)
    if len(found) > 1:
        first, *others = (each(columns[i], canonical, object) for i in found)
        if any((first != other).any() for other in others):
            raise GeoslssError(
                f"Several columns of {source} could hold the plot ids: {listed(names[i] for i in found)}. "
                "Name one with --id-column, or rename the others."
            )
    if not found and not link_columns(names) and not may_be_parent(names):
        raise no_id_column(source, names, id_column)
    return found[0] if found else -1


def with_real_ids(table: Table, plot_ids: pd.Index) -> Table:
    """Prefer a column of the survey's own ids to one that only has the right name, or stop and name both."""

    def likeness(cells: np.ndarray) -> float:
        """1 for ids such as p7, and 2 for ids that are spelt as the survey spells them."""
        cells = cells[:200]
        if cells.dtype == float or not (like := each(cells, looks_like_id)).any():
            return 0
        return like.mean() + (plot_ids.get_indexer(each(cells, text, object)) >= 0).mean()

    named = table.columns[table.id_column]
    if named[:200].tolist() == plot_ids[:200].tolist():
        return table
    least = likeness(named) + 0.5
    for column, cells in enumerate(table.columns):
        if least >= 2 or likeness(cells) <= least or ((real := locate(cells, plot_ids)) >= 0).mean() <= 0.5:
            continue
        own = locate(named, plot_ids)
        if not (own >= 0).any():
            return replace(table, id_column=column)
        if len(differing := np.flatnonzero((own != real) & (own != NO_ID) & (real >= 0))):
            names = table.names[table.id_column], table.names[column]
            raise GeoslssError(
                f"Both {names[0]!r} and {names[1]!r} of {table.source} could hold the plot ids, and they "
                f"differ: {table.cite(differing[:3], column)}. If {names[1]!r} has the survey's ids, add "
                f"--id-column {typed(names[1])}. If not, add --id-column {typed(names[0])}."
            )
    return table


def no_id_column(source: str, names: Sequence[str], id_column: IdColumn) -> GeoslssError:
    if sum(map(looks_like_id, names)) > 1:
        return GeoslssError(
            f"The plots run across the top of {source}. Transpose it to one row per plot, or declare wide = "
            '"rows" in a protocol.'
        )
    if any(map(looks_like_id, names)):
        return GeoslssError(
            f"There is no header in {source}. Add a first row of names, such as plot_id,count."
        )
    if link_columns(names):
        return GeoslssError(
            f"The rows of {source} are a form's repeats, which do not say their plot. Give the form's "
            "main table too, or the whole export. If its column of plot ids is not found, add --id-column."
        )
    shown = listed((name[:40] for name in names if name), most=40) or "none"
    return NoPlotIdsError(
        f"There is no column {id_column or 'plot_id'!r} in {source}. Its columns are: {shown}. "
        "Name the column of plot ids with --id-column."
    )
