"""Several small samples in place of one large one. The spread of their totals gives an unbiased variance."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .base import Design, Shape
from .nested.design import Axis, Nested, deal, scrambled


class IndependentReplicates(Design):
    """Independent draws of a design, for plots smaller than cells: two of them may use the same cell.

    Probabilities are then expected numbers of plots, or of pairs of plots.
    """

    distinct = False
    replicates_asked = True

    def __init__(self, inner: Design, count: int) -> None:
        super().__init__(inner.shape, inner.n * count)
        self.name, self.exact, self.weighted = inner.name, inner.exact, inner.weighted
        self.fits_any_grid = inner.fits_any_grid
        self.pair_obstacle = inner.core[0].pair_obstacle or "a cell may be drawn more than once"
        self._inner, self.replicates = inner, count

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return np.vstack([self._inner.draw_cells(rng) for _ in range(self.replicates)])

    @property
    def independent_replicates(self) -> tuple[Design, int]:
        return self._inner, self.replicates

    def pi(self, cells: np.ndarray) -> np.ndarray:
        return self.replicates * self._inner.pi(cells)

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        apart = (self.replicates - 1) * self._inner.pi(a) * self._inner.pi(b)
        return self.replicates * (self._inner._joint(a, b) + apart)

    def _variance(self, populations: np.ndarray) -> float:
        return self._inner._variance(populations) / self.replicates

    def surface_variance(self, coefficients: np.ndarray) -> float:
        return self.replicates * self._inner.surface_variance(coefficients)


class ReplicatedNested(Nested):
    """Replicates that share no cell: the grid is cut into spread patterns, and some are drawn at random."""

    spread = False
    replicates_asked = True

    def __init__(self, shape: Shape, n: int, count: int) -> None:
        self.replicates, self._each = count, n // count
        super().__init__(shape, n)
        self._patterns, left_out = divmod(self.size, self._each)
        # Cells in no pattern differ from draw to draw, which the replicates cannot see.
        self.replicates_unbiased = left_out == 0
        bands = scrambled(min(self._each, shape[0]), self._each, reverse=True)
        span = min(shape[1], self._patterns)
        self._offsets = deal(np.arange(bands.slots), bands) * span // bands.slots

    def _make_axes(self) -> tuple[Axis, Axis]:
        rows, columns = self.shape
        return scrambled(rows, self._each, reverse=False), scrambled(columns, self._each, reverse=True)

    def _slots(self, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every pattern takes one cell from each equal run of the cells in reading order. Each row is
        then turned by an offset of its own, which spreads the pattern over the columns."""
        height, width = self.shape
        each = self._each
        step, rest = divmod(self.size, each)
        runs = np.arange(each + 1, dtype=np.int64)
        starts = runs * step + runs * rest // each
        rows, columns = np.divmod((patterns[:, None] + starts[:-1]).ravel(), width)
        run = np.searchsorted(starts, rows * width + (width - 1) // 2, side="right") - 1
        offset = self._offsets[run if each <= height else rows]
        return rows, (columns - starts[run] + offset) % width

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return self._place(*self._slots(rng.choice(self._patterns, self.replicates, replace=False)), rng)

    @cached_property
    def _pairs(self) -> np.ndarray:
        patterns, drawn = self._patterns, self.replicates
        slots = self._slots(np.arange(patterns))
        within = self._count_pairs(*slots, apart=np.repeat(np.arange(patterns), self._each))
        between = self._count_pairs(*slots) - within
        return drawn / patterns * (within + (drawn - 1) / (patterns - 1) * between)
