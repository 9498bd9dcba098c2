"""The hypercube design on a grid of cells. Alone it balances their rows and columns."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from ...limits import MAX_PLOTS
from ...variance.interface import Balanced
from ...variance.memo import once
from ..base import Design, Shape
from ..nested.design import Nested
from ..rounding import capped_probabilities, round_spread
from ..weighted import WeightedDesign
from .sampling import default_letters, draw_letters, pool_size

# Plots in all the samples behind a simulated variance. At n = 40 that makes 1,600 samples, for a standard
# error near 4%, in a few seconds. Large samples get the fewest, and an error near 15%.
_SIMULATED_PLOTS = 64_000
_MOST_SAMPLES, _FEWEST_SAMPLES = 1_600, 100


class Hypercube(WeightedDesign):
    """Spread at every scale and nearly Latin, in 2-D or 3-D. Replicates are letters of one colouring."""

    name = "hypercube"
    title = "hypercube design"
    ndims = (2, 3)
    spread = fits_any_grid = balances = True
    # The letters share their candidates, so their spread misses a little of the variance.
    replicates_asked, replicates_unbiased = True, False

    def __init__(self, shape: Shape, n: int, weights: np.ndarray | None = None, replicates: int = 1) -> None:
        self.weighted, self.replicates = weights is not None, replicates
        self._table: Balanced | None = None
        if weights is None:
            Design.__init__(self, shape, n)
        else:
            super().__init__(shape, n, weights)

    @classmethod
    def sizes(cls, shape: Shape) -> Sequence[int]:
        return super().sizes(shape)[:MAX_PLOTS]

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        """As many cells as the pool has points, so that each candidate has a cell of its own."""
        return (math.isqrt(pool_size(n)),) * 2

    def pi(self, cells: np.ndarray) -> np.ndarray:
        return super().pi(cells) if self.weighted else Design.pi(self, cells)

    def candidates(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        count = pool_size(self.n)
        if not self.weighted:
            cells = spread_cells(self.shape, count, rng)
            return cells, np.full(len(cells), self.n / len(cells))
        first = (self._pi > 0).astype(float)
        drawn = np.argwhere(first)
        if len(drawn) > 2 * count:
            # Cells that are not certain to be in the pool are all kept with one probability, and their
            # number is fixed. So the probabilities of every pool add up to n.
            first = capped_probabilities(self._pi, count)
            flat = round_spread(first.reshape(-1, self.shape[-1]), rng) @ (self.shape[-1], 1)
            drawn = np.column_stack(np.unravel_index(flat, self.shape))
        return drawn, self.pi(drawn) / first[tuple(drawn.T)]

    def choose(self, table: Balanced, probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        each, count = probabilities / self.replicates, self.replicates
        letters = default_letters(self.n // count)
        if count > 1:
            # So few that no candidate needs two letters, which keeps the replicates' cells distinct.
            letters = max(min(letters, int(1 / each.max() + 1e-9)), count)
        drawn = draw_letters(
            table.space, each, rng, covariates=table.covariates, classes=table.classes, letters=letters
        )
        return drawn[: letters // count * count].reshape(-1, self.n)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return self.draw_many(1, rng)[0]

    def draw_many(self, count: int, rng: np.random.Generator) -> np.ndarray:
        samples: list[np.ndarray] = []
        while len(samples) < count:
            cells, probabilities = self.candidates(rng)
            samples.extend(cells[self.choose(_places(cells), probabilities, rng)])
        return np.array(samples[:count])

    @property
    def _simulated_draws(self) -> int:
        return min(max(_SIMULATED_PLOTS // self.n, _FEWEST_SAMPLES), _MOST_SAMPLES)

    def knowing(self, table: Balanced) -> Hypercube:
        told = copy.copy(self)
        told._table = table
        return told

    def balanced_variance(
        self, cells: np.ndarray, z: np.ndarray, fpc: np.ndarray | float
    ) -> tuple[float, int]:
        from .variance import kriging

        pi = self.pi(cells)
        estimator = once(self, "kriging", cells, lambda: kriging(self._table or _places(cells), pi))
        variance, df = estimator.variance(z, fpc)
        return variance + _of_few_left_out(z, pi), df


def _of_few_left_out(z: np.ndarray, pi: np.ndarray) -> float:
    """The variance that remains when most cells are drawn, since the error lies in the m that are not.

    One cell left out is a simple random sample. With more, what they leave of a trend falls as 1 / m^2 of
    that sample's variance, in simulations on grids of 25 to 100 cells. It vanishes where m is large.
    """
    free = 1 - pi
    if not free.any():
        return 0.0
    left_out = max(float((free / pi).sum()), 1)
    random = free @ (z - np.average(z, weights=free)) ** 2 * len(z) / (len(z) - 1)
    return float(random * pi.mean() / left_out**2)


def _places(cells: np.ndarray) -> Balanced:
    return Balanced(cells, np.empty((len(cells), 0)), np.empty((len(cells), 0)))


def spread_cells(shape: Shape, count: int, rng: np.random.Generator) -> np.ndarray:
    """All the cells of a small grid; of a large one, `count` distinct, equally likely, well-spread cells."""
    size = math.prod(shape)
    if size <= 2 * count:
        return np.indices(shape).reshape(len(shape), -1).T
    if len(shape) == 2:
        return Nested(shape, count).draw_cells(rng)
    # One cell from each stretch of an ordering. Stretches differ in length by a cell, so the ordering is
    # closed to a ring and turned at random.
    step, rest = divmod(size, count)
    borders = np.arange(count + 1, dtype=np.int64)
    borders = borders * step + borders * rest // count
    return _cells_at((rng.integers(borders[:-1], borders[1:]) - rng.integers(size)) % size, shape)


def _cells_at(places: np.ndarray, shape: Shape) -> np.ndarray:
    """The cells at these places in an order that halves the grid, and each half, across its longest side."""
    sides = np.tile(np.array(shape, dtype=np.int64), (len(places), 1))
    corners, every = np.zeros_like(sides), np.arange(len(places))
    while sides.max() > 1:
        axis = sides.argmax(axis=1)
        length = sides[every, axis]
        half = length // 2
        first = sides.prod(axis=1) // length * half
        later = places >= first
        places = places - first * later
        corners[every, axis] += half * later
        sides[every, axis] = np.where(later, length - half, half)
    return corners
