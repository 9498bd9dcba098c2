"""Designs whose inclusion probabilities follow weights. Their joint probabilities have no closed form."""

from __future__ import annotations

import numpy as np

from ..errors import GeoslssError
from ..limits import MAX_WEIGHTED_CELLS
from .base import Design, Shape
from .rounding import capped_probabilities, round_lattice, round_spread


class WeightedDesign(Design):
    """Pi is proportional to weight, capped at 1. A draw rounds the table of pi to zeros and ones."""

    takes_weights = weighted = True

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


def too_many_cells(size: int) -> GeoslssError:
    return GeoslssError(
        f"A grid with weights is limited to {MAX_WEIGHTED_CELLS:,} cells; got {size:,}. "
        "Use a coarser grid, or the equal-area layout."
    )


class ProbabilityLattice(WeightedDesign):
    name = "probability-lattice"
    title = "probability lattice"
    needs_weights = True

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        return (min(n, 1000),) * 2

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return round_lattice(self._pi, rng)


class WeightedNested(WeightedDesign):
    name = "nested"
    title = "nested design with weights"
    spread = fits_any_grid = True

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return round_spread(self._pi, rng)
