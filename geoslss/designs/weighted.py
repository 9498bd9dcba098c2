"""Designs whose chances follow weights. Their joint probabilities have no closed form."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..errors import GeoslssError, warn
from ..limits import MAX_WEIGHTED_CELLS
from ..progress import track
from .base import Design, Shape
from .rounding import capped_probabilities, round_lattice, round_spread


class WeightedDesign(Design):
    """Pi is proportional to weight, capped at 1. A draw rounds the table of pi to zeros and ones."""

    exact = False

    def __init__(self, shape: Shape, n: int, weights: np.ndarray) -> None:
        super().__init__(shape, n)
        if self.size > MAX_WEIGHTED_CELLS:
            raise too_many_cells(self.size)
        if np.any(weights < 0):
            raise GeoslssError(f"Weights cannot be negative; the lowest is {weights.min():g}. Rescale them.")
        if np.count_nonzero(weights) < n:
            raise GeoslssError(
                f"Only {np.count_nonzero(weights)} cells have a weight above 0, too few for {n} plots. "
                "Use fewer plots or a finer grid."
            )
        self._pi = capped_probabilities(weights, n)

    def pi(self, cells: np.ndarray) -> np.ndarray:
        return self._pi[tuple(cells.T)]

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        raise GeoslssError(
            f"The joint inclusion probabilities of a {self.title} have no closed form. "
            "Its variance() is simulated from draws instead."
        )

    @cached_property
    def _simulated(self) -> np.ndarray:
        """Flat cell numbers of many draws, always the same ones. Large grids get fewer."""
        rng = np.random.default_rng(0)
        draws = track(range(int(np.clip(2e6 / self.size, 100, 2000))), "Simulating draws")
        return np.array([np.ravel_multi_index(tuple(self.draw_cells(rng).T), self.shape) for _ in draws])

    def _variance(self, populations: np.ndarray) -> float:
        possible = self._pi > 0
        if np.any(populations[:, ~possible]):
            warn("Cells of weight 0 are never drawn, so the total leaves out what they hold.")
        values = populations.reshape(len(populations), -1)
        totals = (values[:, self._simulated] / self._pi.ravel()[self._simulated]).sum(axis=2)
        return float(((totals - populations[:, possible].sum(axis=1)[:, None]) ** 2).mean(axis=1).sum())


def too_many_cells(size: int) -> GeoslssError:
    return GeoslssError(
        f"A grid with weights is limited to {MAX_WEIGHTED_CELLS:,} cells; got {size:,}. "
        "Use a coarser grid, or the equal-area layout."
    )


class ProbabilityLattice(WeightedDesign):
    name = "probability-lattice"
    title = "probability lattice"

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        return (min(n, 1000),) * 2

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return round_lattice(self._pi, rng)


class WeightedNested(WeightedDesign):
    name = "nested"
    title = "nested design with weights"
    spread = True

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return round_spread(self._pi, rng)
