"""Jessen's and Yates's lattices: a fixed number of cells on every line of the grid."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .base import Shape
from .ktuple import shifted_squares
from .pair_classes import MarginDesign, PairClassDesign


def _shuffled(pattern: np.ndarray, shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """A pattern of cells after shuffling the grid along each axis."""
    return np.column_stack([rng.permutation(side)[pattern[:, axis]] for axis, side in enumerate(shape)])


class GeneralLattice(MarginDesign):
    name = "general-lattice"
    title = "general lattice"

    def __init__(self, shape: Shape, n: int) -> None:
        super().__init__(shape, n)
        if shape[0] == shape[1]:
            self.replicates = n // shape[0]

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        rows, columns = self.shape
        if rows == columns:
            return _shuffled(shifted_squares(rows, self.replicates, rng), self.shape, rng)
        # Dealing the short side's lines round the long side's keeps their counts within one of each other.
        plots = np.arange(self.n)
        long, short = plots // (self.n // max(self.shape)), plots % min(self.shape)
        return _shuffled(np.column_stack([long, short] if rows > columns else [short, long]), self.shape, rng)


class LatinLattice(MarginDesign):
    name = "latin-lattice"
    title = "Latin lattice"
    square = True

    def __init__(self, shape: Shape, n: int) -> None:
        super().__init__(shape, n)
        side = shape[0]
        self._per_row = n // side
        self.residual_df = n - 2 * side + side // self._per_row

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        side, r = self.shape[0], self._per_row
        rows, step = np.divmod(np.arange(self.n), r)
        # The last block takes the rows left over, and is then a cyclic band instead of a full square.
        last = (side // r - 1) * r
        start = np.minimum(rows // r * r, last)
        width = np.where(start == last, side - last, r)
        return _shuffled(np.column_stack([rows, start + (rows - start + step) % width]), self.shape, rng)


class CubicLattice(PairClassDesign):
    name = "cubic-lattice"
    title = "cubic lattice"
    ndims = (3,)
    square = True

    def __init__(self, shape: Shape, n: int) -> None:
        super().__init__(shape, n)
        self.replicates = n // shape[0] ** 2

    @classmethod
    def sizes(cls, shape: Shape) -> range:
        return range(shape[0] ** 2, shape[0] ** 3 + 1, shape[0] ** 2)

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        sides = [side for side in range(math.isqrt(n), 1, -1) if n % side**2 == 0 and n <= side**3]
        return (sides[0] if sides else max(math.isqrt(n), 2),) * 3

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        side = self.shape[0]
        square, level, row = np.unravel_index(np.arange(self.n), (self.replicates, side, side))
        shifts = rng.choice(side, self.replicates, replace=False)
        return _shuffled(
            np.column_stack([level, row, (level + row + shifts[square]) % side]), self.shape, rng
        )

    def _sharing_probability(self, shared: int) -> Fraction:
        side, r = self.shape[0], self.replicates
        on_line = r - 1
        drawn_partners = on_line if shared.bit_count() == 2 else r * side - 1 - 2 * on_line
        return Fraction(r, side) * Fraction(drawn_partners, self._partners(shared))
