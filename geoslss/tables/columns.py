"""From rows of cells to columns, at little cost for the columns that are blank."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

Rows = Sequence[Sequence[Any]]
# A header is looked for in this many rows.
HEAD_ROWS = 200


def blank_column(length: int) -> np.ndarray:
    """A column that takes no memory, as all its cells are one and the same."""
    return np.broadcast_to(np.array("", object), length)


def as_columns(rows: Rows, width: int) -> list[np.ndarray]:
    """Cut or pad rows of any lengths to `width` columns."""
    columns = [blank_column(len(rows))] * width
    for i, cells in zip(range(width), zip_longest(*rows, fillvalue=""), strict=False):
        others = len(cells) - cells.count("")
        if others and others > cells.count(None):
            columns[i] = np.fromiter(cells, object, len(cells))
    return columns


def is_constant(cells: np.ndarray) -> bool:
    """Whether a column stores one cell for all its rows."""
    return len(cells) > 1 and cells.strides == (0,)


def taken(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The cells that a mask or their positions give."""
    if is_constant(cells):
        return np.broadcast_to(cells[:1], int(rows.sum()) if rows.dtype == bool else len(rows))
    return cells[rows]


def compact(cells: np.ndarray) -> np.ndarray:
    """Let equal texts share one string."""
    if is_constant(cells):
        return cells
    codes, found = pd.factorize(cells)
    return found[codes]


def joined(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """One column from the pieces that `as_columns` gave for text."""
    if all(is_constant(piece) or not any(piece) for piece in pieces):
        return blank_column(sum(map(len, pieces)))
    return np.concatenate(pieces)
