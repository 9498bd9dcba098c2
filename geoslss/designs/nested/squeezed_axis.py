"""An axis with more slots than rows, but under twice as many: some rows take two slots.

The two always come from one block of the scrambled axis. The pattern sends such plots to different blocks
of the other axis, so they never meet in a cell.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from .axes import ScrambledAxis, among_spares

# The probabilities of pairs of rows are kept as tables, which longer axes could not afford.
_LONGEST = 150


class SqueezedAxis:
    """Lay the slots of `strips` over `length` rows, joining only slots of one block of size `block`."""

    def __init__(self, strips: ScrambledAxis, length: int, block: int) -> None:
        self.length, self.labels = length, strips.labels
        self.radices, self.spares, self.slots = strips.radices, strips.spares, strips.slots
        self._nested = ScrambledAxis(strips.radices, 0)
        doubled = even_choices(length - strips.spares, strips.slots - length)
        self.layings = np.array([_lay(twice, block) for twice in doubled])

    @staticmethod
    def fits(strips: ScrambledAxis, length: int, block: int) -> bool:
        """Whether the blocks can hold the doubled rows, and the spares do not undo the gain."""
        extra = strips.slots - length
        # A spare's row lands anywhere and is short of plots. The grid's own blocks err by about one plot.
        shortfall = strips.spares * (extra / length) ** 2
        return length <= _LONGEST and extra <= strips.core // block * (block // 2) and shortfall < 1

    def place(self, slots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the rows of some slots."""
        laying = self.layings[rng.integers(len(self.layings))]
        rows = laying[self._nested.place(np.arange(len(laying)), rng)]
        return among_spares(rows, self.length, self.spares, rng)[slots]

    def probabilities(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """For each class, the probability that a given pair of slots lands on rows `a` and `b`."""
        return self._tables[:, a, b]

    def apply(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """For each class, the matrix of `probabilities` times `values`."""
        return (table @ values for table in self._tables)

    @cached_property
    def _tables(self) -> np.ndarray:
        rows, sizes = self.layings.ravel(), self._nested.block_sizes
        together = []
        for size in sizes:
            counts = sparse.csr_matrix((np.ones(len(rows)), (np.arange(len(rows)) // size, rows)))
            together.append((counts.T @ counts).toarray())
        tables = np.diff(together, axis=0, prepend=0) / np.diff(sizes, prepend=0)[:, None, None] / len(rows)
        for _ in range(self.spares):
            tables = _with_a_spare(tables)
        anywhere = (1 - np.eye(self.length)) / (self.length * (self.length - 1))
        return np.concatenate([tables, anywhere[None]]) if self.spares else tables


def even_choices(rows: int, count: int) -> np.ndarray:
    """As many ways to choose `count` rows as there are rows: each spread out, and all rows equally often.

    Examples
    --------
    >>> ways = even_choices(7, 3)
    >>> ways.sum(axis=0), ways.sum(axis=1)
    (array([3, 3, 3, 3, 3, 3, 3]), array([3, 3, 3, 3, 3, 3, 3]))
    """
    if 2 * count > rows:
        return ~even_choices(rows, rows - count)
    # Part of the design's definition, not of a draw: the same list every time.
    rng = np.random.default_rng(0)
    chosen = np.zeros((rows, rows), dtype=bool)
    for stretch in np.repeat(np.arange(rows), count).reshape(count, rows):
        # Its first row may be the last of the stretch before, so it goes to ways that do not have it yet.
        first = rng.choice(
            np.flatnonzero(~chosen[:, stretch[0]]), np.sum(stretch == stretch[0]), replace=False
        )
        chosen[np.concatenate([first, rng.permutation(np.delete(np.arange(rows), first))]), stretch] = True
    return chosen


def _lay(twice: np.ndarray, block: int) -> np.ndarray:
    """The row of each slot: in order, except where that would split a doubled row between two blocks."""
    doubles, singles = np.flatnonzero(twice), np.flatnonzero(~twice)
    blocks, most = (len(twice) + len(doubles)) // block, block // 2
    wanted = np.searchsorted(doubles + np.arange(len(doubles)), block * np.arange(1, blocks + 1))
    laid, done = [], 0
    for number, upto in enumerate(wanted):
        upto = np.clip(upto, max(done, len(doubles) - most * (blocks - 1 - number)), done + most)
        alone = singles[number * block - 2 * done : (number + 1) * block - 2 * upto]
        laid.append(np.sort(np.concatenate([doubles[done:upto], doubles[done:upto], alone])))
        done = upto
    return np.concatenate(laid)


def _with_a_spare(tables: np.ndarray) -> np.ndarray:
    """The probabilities of pairs of rows, once one more row is slipped in after, between or before them."""
    length = tables.shape[1] + 1
    a, b = np.indices((length, length))
    low, high = np.minimum(a, b), np.maximum(a, b)
    padded = np.pad(tables, ((0, 0), (1, 1), (1, 1)))
    after = (length - 1 - high) * padded[:, low + 1, high + 1]
    between = np.maximum(high - low - 1, 0) * padded[:, low + 1, high]
    return (after + between + low * padded[:, low, high]) / length
