"""What a design declares of itself. This is all that the rest of the package may know of one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .polynomials import Polynomials
from .residual import residual_sum_of_squares

Shape = tuple[int, ...]


class Balanced(NamedTuple):
    """The coordinates, covariates and class codes that a design balances, by unit. NaN is a gap."""

    space: np.ndarray
    covariates: np.ndarray
    classes: np.ndarray


class DesignInterface(ABC):
    """A way to draw `n` cells of a grid of this `shape`, which has `size` cells.

    Only `draw_cells` is required. The defaults describe a design with equal inclusion probabilities of which
    nothing else is known, so that its variances are simulated and its variance estimate is approximate.

    Attributes
    ----------
    name, title
        Its key in the table of designs, and what messages call it.
    ndims, square
        The numbers of axes that its grid may have, and whether their sides must be equal.
    fits_any_grid
        It takes any n on any grid, and trades an unbiased variance for spread on purpose.
    takes_weights, needs_weights, weighted
        Its cells can, must, or here do have unequal probabilities.
    exact
        Its variance and joint inclusion probabilities have a closed form.
    distinct
        No cell is drawn twice.
    spread
        Plots keep apart, so that neighbours show the noise that is left.
    simple_random
        Every set of n cells is equally likely.
    pair_obstacle
        Why the joint probabilities give no variance estimate, or None if `pair_estimates` works.
    replicates, replicates_unbiased, replicates_asked
        The equal runs of the draw that are samples by themselves; whether their spread is unbiased for the
        variance; and whether the user asked for them.
    residual_df, residual_unbiased
        The fewest degrees of freedom after fitting rows and columns, 0 if that fit is not valid; and whether
        its mean square is unbiased.
    most_df
        A cap on the degrees of freedom of a model-based variance.
    describes_effects
        Whether `variance_of_effects` works.
    balances
        It takes covariates: a caller may place its `candidates` on the ground and let it `choose` among them.
        Its variance estimate is then its own, `balanced_variance`, which is named `balanced_estimator`.
    resized
        Plots were added, or only some panels are used. It cannot be drawn, and has only that estimate.
    """

    name = ""
    title = "design"
    ndims: tuple[int, ...] = (2,)
    square = False
    fits_any_grid = False
    takes_weights = False
    needs_weights = False
    weighted = False
    exact = False
    distinct = True
    spread = False
    simple_random = False
    pair_obstacle: str | None = "the joint inclusion probabilities have no closed form"
    replicates = 1
    replicates_unbiased = True
    replicates_asked = False
    residual_df = 0
    residual_unbiased = True
    most_df = math.inf
    describes_effects = False
    balances = False
    balanced_estimator = "kriging"
    resized = False

    def __init__(self, shape: Shape, n: int) -> None:
        self.shape, self.n, self.size = shape, n, math.prod(shape)

    @classmethod
    def sizes(cls, shape: Shape) -> Sequence[int]:
        """The sample sizes that fit a grid, in rising order."""
        return range(1, math.prod(shape) + 1)

    @classmethod
    def fits(cls, shape: Shape, n: int) -> bool:
        return n in cls.sizes(shape)

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        """A grid that suits `n` plots, for a user who gave none."""
        return (n,) * cls.ndims[0]

    @abstractmethod
    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        """The cells, replicate by replicate and block by block: the variance methods rely on that order."""

    def draw_many(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The cells of `count` draws, one after another. They need not be independent, only each valid."""
        return np.array([self.draw_cells(rng) for _ in range(count)])

    def candidates(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Cells to choose from, and the probabilities with which to keep them."""
        raise NotImplementedError

    def choose(self, table: Balanced, probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Samples of n of the candidates, as a row of their numbers for each. Any row is a valid draw."""
        raise NotImplementedError

    def knowing(self, table: Balanced) -> DesignInterface:
        """This design, told what it balanced at the cells of one sample."""
        return self

    def balanced_variance(
        self, cells: np.ndarray, z: np.ndarray, fpc: np.ndarray | float
    ) -> tuple[float, int]:
        """The variance of the sum of `z` and its degrees of freedom, with a finite-population correction."""
        raise NotImplementedError

    @property
    def independent_replicates(self) -> tuple[DesignInterface, int]:
        """The design that is drawn afresh for each replicate, and how many times."""
        return self, 1

    def pi(self, cells: np.ndarray) -> np.ndarray:
        """The inclusion probabilities of some cells."""
        return np.full(len(cells), self.n / self.size)

    @property
    def core(self) -> tuple[DesignInterface, int]:
        """The design inside any blocks, and how many times it is drawn independently."""
        return self, 1

    def independent_samples(
        self, cells: np.ndarray, z: np.ndarray
    ) -> Iterator[tuple[DesignInterface, np.ndarray, np.ndarray]]:
        """A sample as one for each draw of the `core`: its design, cells and weighted values."""
        yield self, cells, z

    def replicate_numbers(self) -> np.ndarray:
        """For each drawn cell, its replicate, from 0."""
        core, _ = self.core
        return np.arange(self.n) % core.n // (core.n // core.replicates)

    def pair_estimates(self, cells: np.ndarray, z: np.ndarray) -> tuple[float, float]:
        """The Horvitz-Thompson and Sen-Yates-Grundy variance estimates, from values divided by pi."""
        raise NotImplementedError

    def residual_squares(self, cells: np.ndarray, z: np.ndarray) -> tuple[float, int]:
        """The sum of squares left after fitting rows and columns, and its degrees of freedom."""
        return residual_sum_of_squares(cells, z, self.shape)

    def variance_of_effects(self, effects: np.ndarray) -> float:
        """The variance of the total, from a population's `effect_squares`."""
        raise NotImplementedError

    @cached_property
    def polynomials(self) -> Polynomials:
        """The terms of a surface over the grid."""
        return Polynomials(self.shape)

    def surface_variance(self, coefficients: np.ndarray) -> float:
        """The variance of the sum, over a sample, of a surface given by its first `polynomials` terms."""
        return float(np.var(self._drawn_term_totals[:, : len(coefficients)] @ coefficients, ddof=1))

    @cached_property
    def _drawn_term_totals(self) -> np.ndarray:
        # The trend is the smaller part of a variance, so a standard error of 10 to 25% on it will do.
        rng, draws = np.random.default_rng(0), 200 if self.size <= 10_000 else 30
        return np.array([self.polynomials.totals(cells) for cells in self.draw_many(draws, rng)])
