"""The variance of an estimated total, on a grid whose every cell is known."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..designs.base import Design
from ..designs.pair_classes import effect_squares

# The ratio's draws only correct an exact term, so fewer do than for a variance that is wholly simulated.
_RATIO_DRAWS = 600
# `plan` refuses a draw that misses the region, and the user draws again; but not if most draws miss it.
_LEAST_HITS = 0.5


class Variance(NamedTuple):
    """A variance, and its standard error if it was simulated."""

    value: float
    se: float | None = None


def mean_of(squares: np.ndarray) -> Variance:
    """A variance from the squared errors of independent draws."""
    return Variance(float(squares.mean()), float(squares.std(ddof=1)) / math.sqrt(len(squares)))


def draw_many(design: Design, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The cells of many draws and their inclusion probabilities, with a row per draw."""
    cells = design.draw_many(count, rng)
    return cells, design.pi(np.concatenate(cells)).reshape(count, -1)


def without_rounding(amounts: np.ndarray, largest: float) -> np.ndarray:
    """Running sums leave a trace of either sign in empty plots, which would pass for a find."""
    return np.where(np.abs(amounts) > 1e-9 * largest, amounts, 0.0)


def draws_for(design: Design, plots: int) -> int:
    """How many draws hold about this many plots. With no closed form, a draw costs by the grid's size."""
    # 100 draws give a variance to about 14%, and 2,000 to 3%: the root of 2 / draws.
    work = design.n if design.exact else design.n + design.size / 4
    return int(np.clip(plots / work, 100, 2000))


@dataclass(frozen=True)
class Cells:
    """Each cell's amount, its ground inside the region, and the variance of measuring it by one plot."""

    amounts: np.ndarray
    ground: np.ndarray
    within: np.ndarray
    ragged: bool

    @cached_property
    def share_inside(self) -> float:
        return np.count_nonzero(self.ground) / self.ground.size

    @cached_property
    def area(self) -> float:
        return float(self.ground.sum())

    @cached_property
    def largest(self) -> float:
        return float(np.abs(self.amounts).max())

    @cached_property
    def _residuals(self) -> np.ndarray:
        return self.amounts - self.amounts.sum() / self.ground.sum() * self.ground

    @cached_property
    def _within_sum(self) -> float:
        return float(self.within.sum())

    @cached_property
    def _effects(self) -> np.ndarray:
        """The sums of squares of rows, columns, their interaction and so on, in the order of their masks."""
        return effect_squares(self._residuals[None], range(1, 2**self.amounts.ndim))

    @property
    def finite_population_term(self) -> float:
        """What drawing without replacement takes off the variance of a random sample, whatever its size."""
        return float(self._effects.sum()) * self.amounts.size / (self.amounts.size - 1)

    def linear_variance(self, design: Design) -> float:
        """The exact variance of the total; on a ragged grid, that of the ratio's first-order term."""
        # The classical designs share one analysis of variance, so trying every n costs one pass.
        if design.describes_effects:
            between = max(design.variance_of_effects(self._effects), 0.0)
        else:
            between = design.variance(self._residuals)
        # A drawn cell adds its own variance over pi squared, with probability pi = n / size.
        return between + self._within_sum * design.size / design.n

    def variance(self, design: Design, rng: np.random.Generator, by_ratio: bool) -> Variance | None:
        """The variance of the plain or the ratio estimate; None if most draws miss the region."""
        if not design.exact:
            return self._simulated(design, rng, by_ratio)
        return self._ratio(design, rng) if by_ratio else Variance(self.linear_variance(design))

    def _ratio(self, design: Design, rng: np.random.Generator) -> Variance | None:
        """The mean squared error of the ratio to the known area.

        Draws only have to find how far it departs from its exact first-order term, so few are needed.
        """
        drawn, _ = draw_many(design, min(draws_for(design, 100_000), _RATIO_DRAWS), rng)
        cells = tuple(np.moveaxis(drawn, -1, 0))
        squares = self._residuals[cells].sum(axis=1) ** 2 + self.within[cells].sum(axis=1)
        ground = self.ground[cells].sum(axis=1)
        hit = ground > 0
        if hit.mean() < _LEAST_HITS:
            return None
        actual = squares * (self.ground.sum() / np.where(hit, ground, 1)) ** 2 / hit.mean()
        linear = squares * (design.size / design.n) ** 2
        exact = self.linear_variance(design)
        if not linear.any():
            return Variance(exact, 0.0)
        factor = actual.sum() / linear.sum()
        noise = (actual - factor * linear).std(ddof=1) / linear.mean() / math.sqrt(len(linear))
        return Variance(float(exact * factor), float(exact * noise))

    def on_finer_grid(self, design: Design, rng: np.random.Generator) -> Variance:
        """The variance of a design whose grid divides these equal cells further.

        Whatever varies within these cells is taken as noise that the design does not balance.
        """
        size = self.amounts.size
        noise = self._within_sum * size / design.n
        if design.describes_effects:
            return Variance(
                max(design.variance_of_effects(self._effects), 0) * size / design.size + noise, 0.0
            )
        errors, scale = np.empty(draws_for(design, 3_000_000)), np.divide(self.amounts.shape, design.shape)
        for i in range(len(errors)):
            row, column = ((design.draw_cells(rng) + rng.random((design.n, 2))) * scale).astype(int).T
            errors[i] = self._residuals[row, column].sum() * size / design.n
        return mean_of(errors**2 + noise)

    def _simulated(self, design: Design, rng: np.random.Generator, by_ratio: bool) -> Variance | None:
        """The mean squared error over draws, for a design of which only inclusion probabilities are known."""
        drawn, pi = draw_many(design, draws_for(design, 200_000), rng)
        cells = tuple(np.moveaxis(drawn, -1, 0))
        totals, noise = (self.amounts[cells] / pi).sum(axis=1), (self.within[cells] / pi**2).sum(axis=1)
        if by_ratio:
            ground = (self.ground[cells] / pi).sum(axis=1)
            hit = ground > 0
            if hit.mean() < _LEAST_HITS:
                return None
            stretch = self.area / ground[hit]
            totals, noise = totals[hit] * stretch, noise[hit] * stretch**2
        return mean_of((totals - self.amounts.sum()) ** 2 + noise)


def whole_cells(amounts: np.ndarray, ground: np.ndarray, ragged: bool) -> Cells:
    """Cells that are searched in full."""
    return Cells(amounts, ground, np.broadcast_to(0.0, amounts.shape), ragged)
