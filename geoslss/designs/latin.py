"""Cells that share no row, column or level, and a few extra ones: slss, slcs and rces."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from .base import Shape
from .pair_classes import PairClassDesign


class _LatinPlusExtra(PairClassDesign):
    """`_core` cells that share no coordinate. Each extra cell is uniform over the cells not in the core."""

    @property
    def _core(self) -> int:
        return min(self.n, *self.shape)

    def _draw_core(self, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([rng.choice(side, self._core, replace=False) for side in self.shape])

    def _sharing_probability(self, shared: int) -> Fraction:
        # Only a core cell and an extra cell can share a coordinate, and either of the two may be the extra.
        return 2 * Fraction(self._core, self.size) * Fraction(self.n - self._core, self.size - self._core)


class LatinSquare(_LatinPlusExtra):
    name = "slss"
    title = "simple Latin square design"
    square = True

    @classmethod
    def sizes(cls, shape: Shape) -> range:
        return range(min(2, shape[0]), 2 * shape[0])

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        core = self._draw_core(rng)
        if self.n == self._core:
            return core
        side = self.shape[0]
        # The core is in random order, so its first cells are a random subset. The first axis is not shifted.
        shift = np.unravel_index(rng.integers(1, self.size // side), self.shape)
        return np.vstack([core, (core[: self.n - side] + shift) % side])


class LatinCube(LatinSquare):
    name = "slcs"
    title = "simple Latin cubic design"
    ndims = (3,)


class RowColumnElimination(_LatinPlusExtra):
    name = "rces"
    title = "row and column elimination design"

    @property
    def _core(self) -> int:
        return self.n - 1

    @classmethod
    def sizes(cls, shape: Shape) -> range:
        return range(2, min(min(shape) + 1, shape[0] * shape[1]) + 1)

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        return (max(n - 1, 2),) * 2

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        core = self._draw_core(rng)
        free_before = np.sort(np.ravel_multi_index(tuple(core.T), self.shape)) - np.arange(self._core)
        rank = rng.integers(self.size - self._core)
        extra = rank + np.searchsorted(free_before, rank, side="right")
        return np.vstack([core, np.unravel_index(extra, self.shape)])
