"""Simple random sampling without replacement: the baseline."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from .pair_classes import PairClassDesign


class SimpleRandom(PairClassDesign):
    name = "srs"
    title = "simple random sample"
    ndims = (2, 3)
    simple_random = True

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack(np.unravel_index(rng.choice(self.size, self.n, replace=False), self.shape))

    def _sharing_probability(self, shared: int) -> Fraction:
        return Fraction(self.n * (self.n - 1), self.size * (self.size - 1))
