"""The engine of the classical designs, whose joint probabilities depend only on the coordinates cells share.

A pair's class is a bit mask with one bit for each axis on which its cells agree. Every sum over pairs then
reduces to totals by row, column and level, so no matrix of pairs is ever built.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from .base import Design, Shape

_SAME_ROW = 1


def effect_squares(populations: np.ndarray, effects: Iterable[int]) -> np.ndarray:
    """Sums of squares over a stack of populations, for some effects of the analysis of variance.

    An effect is a mask too: rows, columns, their interaction, and so on. Those not asked for are 0.
    """
    axes = tuple(range(1, populations.ndim))
    centred = populations - populations.mean(axis=axes, keepdims=True)
    squares = np.zeros(2 ** len(axes))
    for effect in effects:
        own = [axis for axis in axes if effect >> (axis - 1) & 1]
        part = centred.mean(axis=tuple(axis for axis in axes if axis not in own), keepdims=True)
        for axis in own:
            part = part - part.mean(axis=axis, keepdims=True)
        squares[effect] = np.vdot(part, part) * centred.size / part.size
    return squares


class PairClassDesign(Design):
    """A design of equal probabilities that states its draw, and its joint probability for each class."""

    exact = describes_effects = True

    @abstractmethod
    def _sharing_probability(self, shared: int) -> Fraction:
        """The joint probability of two distinct cells that agree on just the axes in `shared`, not 0."""

    def _axes(self, mask: int) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.shape)) if mask >> axis & 1)

    def _partners(self, shared: int) -> int:
        """How many cells stand in this class with any one cell."""
        return math.prod(self.shape[axis] - 1 for axis in self._axes(~shared))

    @cached_property
    def _probabilities(self) -> list[Fraction]:
        """The joint probability by class. Fractions keep a Latin design's zeros exactly zero."""
        pi = Fraction(self.n, self.size)
        sharing = range(1, 2 ** len(self.shape) - 1)
        known = [self._sharing_probability(c) if self._partners(c) else Fraction(0) for c in sharing]
        # With n fixed, a cell's joint probabilities sum to (n - 1) pi: that settles class 0.
        left = (self.n - 1) * pi - sum(p * self._partners(c) for c, p in zip(sharing, known, strict=True))
        return [left / max(self._partners(0), 1), *known, pi]

    @cached_property
    def pair_obstacle(self) -> str | None:  # type: ignore[override]
        if all(p > 0 or not self._partners(c) for c, p in enumerate(self._probabilities)):
            return None
        return "some pairs of cells are never drawn together (their joint inclusion probability is 0)"

    @cached_property
    def _eigenvalues(self) -> np.ndarray:
        """What a unit sum of squares adds to the variance, for each effect of the analysis of variance."""
        pi = self._probabilities[-1]

        def weight(effect: int, shared: int) -> int:
            return math.prod(-1 if effect >> a & 1 else self.shape[a] - 1 for a in self._axes(~shared))

        classes = list(enumerate(self._probabilities))
        return np.array([float(sum((p / pi**2 - 1) * weight(e, c) for c, p in classes)) for e, _ in classes])

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.array(self._probabilities, dtype=float)[(a == b) @ (1 << np.arange(len(self.shape)))]

    def _variance(self, populations: np.ndarray) -> float:
        return self.variance_of_effects(
            effect_squares(populations, np.flatnonzero(self._eigenvalues).tolist())
        )

    def variance_of_effects(self, effects: np.ndarray) -> float:
        return float(self._eigenvalues @ effects)

    def surface_variance(self, coefficients: np.ndarray) -> float:
        effects = (self.polynomials.powers[: len(coefficients)] > 0) @ (1 << np.arange(len(self.shape)))
        return float(self._eigenvalues[effects] @ coefficients**2) * self.n**2 / self.size

    @cached_property
    def _group_weights(self) -> list[Fraction]:
        """The variance estimator's weight for pairs that agree on at least a mask's axes."""
        pi = self._probabilities[-1]
        weights = [1 - pi**2 / p if p else Fraction(0) for p in self._probabilities]
        for axis in range(len(self.shape)):
            weights = [w - weights[c ^ 1 << axis] if c >> axis & 1 else w for c, w in enumerate(weights)]
        return weights

    def pair_estimates(self, cells: np.ndarray, z: np.ndarray) -> tuple[float, float]:
        centred = z - z.mean()
        weights = self._group_weights
        syg = -float(weights[0]) * self.n * float(centred @ centred)
        # The two forms differ by the sum of z squared times each cell's total weight. In a balanced design
        # that weight is exactly zero, which floats would miss, so the even part is summed as a fraction.
        even = weights[0] * self.n + weights[-1]
        uneven = np.zeros(self.n)
        for shared in range(1, len(weights) - 1):
            if weights[shared]:
                group = self._groups(cells, shared)
                size = np.bincount(group)[group]
                within = centred - np.bincount(group, centred)[group] / size
                syg -= float(weights[shared]) * float((size * within) @ within)
                even += weights[shared] * int(size.min())
                uneven += float(weights[shared]) * (size - size.min())
        return syg + float(((float(even) + uneven) * z) @ z), syg

    def _groups(self, cells: np.ndarray, shared: int) -> np.ndarray:
        """Small labels that are equal for cells which agree on the axes in `shared`."""
        axes = list(self._axes(shared))
        sides = [self.shape[axis] for axis in axes]
        label = np.ravel_multi_index(tuple(cells[:, axes].T), sides)
        return label if math.prod(sides) <= 4 * self.n else np.unique(label, return_inverse=True)[1]


class MarginDesign(PairClassDesign):
    """A 2-D design that fixes how many cells each row and each column gets, as evenly as n allows."""

    @classmethod
    def sizes(cls, shape: Shape) -> Sequence[int]:
        return range(max(shape), shape[0] * shape[1] + 1, max(shape))

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        """A square with a few plots per row: three or more give a steady variance estimate."""
        return (next((n // k for k in (3, 4, 5, 6, 7, 2) if n % k == 0 and k * k < n), n),) * 2

    def _sharing_probability(self, shared: int) -> Fraction:
        lines = self.shape[0 if shared == _SAME_ROW else 1]
        few, fuller = divmod(self.n, lines)
        pairs = lines * few * (few - 1) + 2 * few * fuller
        return Fraction(pairs, self.size * self._partners(shared))

    @cached_property
    def residual_df(self) -> int:  # type: ignore[override]
        rows, columns = self.shape
        return 0 if self.n % rows or self.n % columns else max(self.n - rows - columns + 1, 0)
