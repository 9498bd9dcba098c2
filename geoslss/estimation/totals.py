"""Totals of any plot variable over a survey, in the linear form that the design's variance methods take.

Every estimate is a smooth function of totals, so its variance is the variance of one total: that of its
linearised values. Missing plots, reserves and the area ratio each change those values, never the method.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..variance.interface import DesignInterface
from .nonresponse import Response
from .regression import Regression


@dataclass(frozen=True)
class Stratum:
    """One independently drawn part of a survey, or several merged, when `design` is None.

    `plot` gives the position among the survey's plots of each drawn cell, or -1 outside the region, and
    `reserves` those of its reserves. Cells with the same `shared` number, -1 aside, split one square.
    `area` is what the plots' weights times their sizes would add up to with no sampling error, and `quota`
    each drawn cell's equal part of its own stratum's area. With composite samples, `groups` numbers
    the survey's plots by the composite or replicate that they were mixed in. It is `weighted` if it was
    drawn with unequal effort.
    """

    name: str | None
    design: DesignInterface | None
    cells: np.ndarray
    plot: np.ndarray
    reserves: np.ndarray
    shared: np.ndarray
    quota: np.ndarray
    searched: float | None
    area: float
    by_ratio: bool
    groups: np.ndarray | None = None
    weighted: bool = False

    @cached_property
    def main(self) -> np.ndarray:
        """Its plots, reserves aside."""
        return self.plot[self.plot >= 0]

    @cached_property
    def plots(self) -> np.ndarray:
        """Its plots: the main ones, then the reserves."""
        return np.concatenate([self.main, self.reserves])

    @property
    def is_census(self) -> bool:
        return self.design is not None and self.design.n == self.design.size and self.searched is None


@dataclass(frozen=True)
class Linear:
    """An estimate, and each plot's share in its error."""

    value: float
    z: np.ndarray

    def over(self, other: Linear) -> Linear:
        ratio = self.value / other.value if other.value else math.nan
        return Linear(ratio, (self.z - ratio * other.z) / (other.value or math.nan))


def total(
    strata: Sequence[Stratum], response: Response, values: np.ndarray, fit: Regression | None = None
) -> Linear:
    """Estimate the total of a variable over the target population in some strata."""
    estimate, linear = 0.0, np.zeros(len(values))
    values = np.where(response.measured, values, 0)
    adjusted = response.adjusted(values - fit.fitted(values) if fit else values)
    for stratum in strata:
        own, z = adjusted[:, stratum.plots]
        if stratum.by_ratio:
            ground = response.ground[stratum.plots]
            density = own.sum() / ground.sum()
            estimate += density * stratum.area
            z = (z - density * ground) * stratum.area / ground.sum()
        else:
            estimate += own.sum()
        linear[stratum.plots] = z
    return Linear(float(estimate), linear * fit.gains if fit else linear)
