"""The cells of one draw, and the estimate from their values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..checks import confidence_level, one_of
from ..errors import GeoslssError, rewording
from ..vocabulary import INTERVALS

if TYPE_CHECKING:
    from .base import Design


@dataclass(frozen=True)
class Estimate:
    """A Horvitz-Thompson total with its interval.

    A negative `variance` is kept as it is; `se`, `low` and `high` are then NaN. `unbiased` says whether
    `variance_method` is unbiased for this design, or approximate. `variance_estimator` tells apart the
    estimators that share a method's name.
    """

    total: float
    variance: float
    se: float
    low: float
    high: float
    df: int
    variance_method: str
    unbiased: bool
    variance_estimator: str = ""


@dataclass(frozen=True, eq=False)
class Sample:
    """One draw of a design. `cells` holds zero-based integers, one row per cell."""

    design: Design
    cells: np.ndarray

    @rewording
    def estimate(
        self, values: ArrayLike, variance: str = "auto", confidence: float = 0.95, interval: str = "t"
    ) -> Estimate:
        """Estimate the grid's total from one value per drawn cell, in the order of `cells`.

        Parameters
        ----------
        values : array_like of float
        variance : str
            "auto", "ht", "syg", "replicate", "residual", "smooth", "local", "srs" or "stevens-olsen".
        confidence : float
            The level of the interval.
        interval : str
            "t" is symmetric, and suits any values. For counts and other values that cannot be negative,
            "auto" and "log" give the limits that `Survey.estimate` does.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import geoslss, numpy as np
        >>> population = np.add.outer(np.arange(6), np.arange(6))
        >>> sample = geoslss.make_design("ktuple", shape=(6, 6), n=18).draw(seed=1)
        >>> result = sample.estimate(population[tuple(sample.cells.T)])
        >>> result.total, round(result.se, 9), result.variance_method
        (180.0, 0.0, 'residual')
        """
        from ..variance.intervals import interval as limits
        from ..variance.intervals import missed_share, sparse_find
        from ..variance.methods import estimate_variance
        from .base import numbers

        level = confidence_level(confidence)
        y = numbers(values, "sample")
        if y.shape != (len(self.cells),):
            raise GeoslssError(
                f"Give one value per drawn cell, {len(self.cells)} in all; got an array of shape {y.shape}."
            )
        scale = one_of(interval, "interval", INTERVALS)
        if scale != "t" and y.min() < 0:
            if scale == "log":
                raise GeoslssError('A "log" interval needs values that are never negative. Use "t".')
            scale = "t"
        z = y / self.design.pi(self.cells)
        found = estimate_variance(self.design, self.cells, z, variance)
        total = float(z.sum())
        se, low, high = limits(total, found.value, found.df, level, scale.replace("auto", "skewed"))
        if scale != "t" and (find := sparse_find(y)) > 0:
            high = max(high, find * missed_share(len(y), level) * (self.design.size - len(y)))
        return Estimate(
            total, found.value, se, low, high, found.df, found.method, found.unbiased, found.estimator
        )
