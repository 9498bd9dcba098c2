"""A design's sample after plots were added to it, or with only some of its panels."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np

from ..variance.interface import Balanced
from ..variance.intervals import add_variances
from ..variance.memo import once
from ..variance.methods import best_method, estimate_variance, estimator_name, joined
from .base import Design
from .rounding import capped_probabilities

# Fewer added plots show no variance of their own.
_FEWEST_ADDED = 3


class Resized(Design):
    """`n` plots in place of those of `first`, with probabilities in proportion.

    With `reserves` not None, plots are whole cells, and were added after so many reserves: a cell that is
    already certain to be drawn cannot be drawn again.
    """

    weighted = spread = balances = fits_any_grid = resized = True
    _table: Balanced

    def __init__(self, first: Design, n: int, reserves: int | None = None) -> None:
        super().__init__(first.shape, n)
        self.name, self.distinct = first.name, first.distinct
        self._first, self._reserves = first, reserves
        self._stays_spread = first.spread and first.replicates == 1 or n < first.n or first.n < 2
        if not self._stays_spread:
            names = [estimator_name(first, best_method(first))]
            if n - first.n >= _FEWEST_ADDED:
                names.append(Design.balanced_estimator)
            self.balanced_estimator = joined(names)

    def pi(self, cells: np.ndarray) -> np.ndarray:
        if self._reserves is None or not self._first.weighted:
            return self._first.pi(cells) * (self.n / self._first.n)
        return self._capped[tuple(cells.T)]

    @cached_property
    def _capped(self) -> np.ndarray:
        pi = self._first.pi(np.indices(self.shape).reshape(len(self.shape), -1).T).reshape(self.shape)
        before, after = (capped_probabilities(pi, n + (self._reserves or 0)) for n in (self._first.n, self.n))
        return np.minimum(pi + after - before, 1)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def knowing(self, table: Balanced) -> Resized:
        told = copy.copy(self)
        told._table = table
        return told

    def balanced_variance(
        self, cells: np.ndarray, z: np.ndarray, fpc: np.ndarray | float
    ) -> tuple[float, int]:
        """A spread sample stays one. Any other counts apart from what was added, which errs on the safe side.

        The added plots make up for the first ones' errors, and that gain is then left out.
        """
        first, corrections = self._first, np.broadcast_to(fpc, z.shape)
        if self._stays_spread:
            return self._of_spread(slice(None), cells, z, corrections)
        old, new = slice(first.n), slice(first.n, None)
        value, df, *_ = estimate_variance(first, cells[old], z[old], "auto", 1 - float(np.mean(fpc)))
        if self.n - first.n < _FEWEST_ADDED:
            return value * self.n / first.n, df
        return add_variances([(value, df), self._of_spread(new, cells, z, corrections)])

    def _of_spread(self, rows: slice, cells: np.ndarray, z: np.ndarray, fpc: np.ndarray) -> tuple[float, int]:
        from .hypercube.variance import kriging

        table = Balanced(*(column[rows] for column in self._table))
        estimator = once(self, "kriging", cells, lambda: kriging(table, self.pi(cells[rows])))
        return estimator.variance(z[rows], fpc[rows])
