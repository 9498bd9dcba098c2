"""Finding the header of a text file or a sheet, below any titles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import GeoslssError
from .heading import is_side_label, needs_row_above
from .ids import canonical, is_plot, looks_like_id, named_id_columns, no_id_column
from .names import link_columns, may_be_parent
from .table import text

HEAD_ROWS = 200
Rows = Sequence[Sequence[Any]]


def find_header(rows: Rows, id_column: str | None) -> int | None:
    """Give the position of the header among the first rows."""
    head = [(i, names) for i, row in enumerate(rows[:HEAD_ROWS]) if any(names := list(map(text, row)))]
    best, widest, ids = None, 0, 0
    for place, (i, names) in enumerate(head):
        if link_columns(names):
            return i
        found = named_id_columns(names, id_column)
        if found:
            # A title may say "Plot" too, but only the header has an id right below it.
            below = head[place + 1][1][found[0] :] if place + 1 < len(head) else []
            if below and isinstance(canonical(below[0]), int):
                return i
            if (width := sum(map(bool, names))) > widest:
                best, widest, ids = i, width, found[0]
        elif _is_record(names, None if best is None else ids):
            break  # a header further down is a second one
    if best is not None:
        return best
    if head and may_be_parent(head[0][1]):  # a form's main table, whose plot ids may be in its repeats
        return head[0][0]
    if id_column is not None:
        return None
    first = next((place for place, (_, names) in enumerate(head) if any(map(looks_like_id, names))), 0)
    if not first:
        return None
    ids = list(map(looks_like_id, head[first][1])).index(True)
    place = first - 1
    while place and _continues(head[place - 1][1], head[place][1], ids):
        place -= 1
    return head[place][0]


def _is_record(cells: list[str], ids: int | None) -> bool:
    """Whether a row is a plot's. `ids` is the column of ids, if a header has been seen."""
    if ids is not None:
        return any(map(looks_like_id, cells)) or any(map(is_plot, cells[ids : ids + 1]))
    first, *others = filter(None, cells)
    return looks_like_id(first) and any(cell[0].isdigit() for cell in others)


def _continues(upper: list[str], lower: list[str], ids: int) -> bool:
    """Whether a row above the plots is a lower row of the header, rather than its first."""
    above, label = ("".join(row[ids : ids + 1]) for row in (upper, lower))
    if label or sum(map(bool, upper)) < 2:
        return is_side_label(label)
    return bool(above) and not above.endswith(":") or needs_row_above(lower, ids)


def row_above(rows: Rows, start: int) -> list[str]:
    return [text(cell) for cell in rows[start - 1]] if start else []


def no_header(rows: Rows, source: str, id_column: str | None) -> GeoslssError:
    head = [list(map(text, row)) for row in rows[:HEAD_ROWS]]
    if not any(map(any, head)):
        return GeoslssError(
            f"{source} is empty. It needs a header, such as plot_id,count, and a row per plot."
        )
    return no_id_column(source, max(head, key=lambda names: sum(map(bool, names))), id_column)


def as_grid(rows: Rows, width: int) -> np.ndarray:
    """Put rows of any lengths in an array of one width."""
    grid = np.empty((len(rows), width), dtype=object)
    if rows:
        grid[:] = [row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for row in rows]
    return grid
