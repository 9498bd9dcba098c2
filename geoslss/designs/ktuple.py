"""The k-tuple Latin square design: one Latin square sample and k - 1 cyclic shifts of it."""

from __future__ import annotations

import numpy as np

from ..variance.residual import shifted_sum_of_squares
from .base import Shape
from .pair_classes import MarginDesign
from .primes import factors


class KTuple(MarginDesign):
    name = "ktuple"
    title = "k-tuple design"
    square = True

    def __init__(self, shape: Shape, n: int) -> None:
        super().__init__(shape, n)
        side = shape[0]
        self.replicates = n // side
        # Columns are shifted, not shuffled. That treats all pairs of columns alike only in these cases.
        self.residual_unbiased = len(factors(side)) <= 1 or self.replicates in (2, side - 1, side)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return shifted_squares(self.shape[0], self.replicates, rng)

    def residual_squares(self, cells: np.ndarray, z: np.ndarray) -> tuple[float, int]:
        return shifted_sum_of_squares(cells, z, self.shape[0])


def shifted_squares(side: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """The cells of `count` distinct cyclic shifts of one random Latin square sample, square by square."""
    columns = (rng.permutation(side) + rng.choice(side, count, replace=False)[:, None]) % side
    return np.column_stack([np.tile(np.arange(side), count), columns.ravel()])
