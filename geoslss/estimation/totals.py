"""Totals of any plot variable over a survey, in the linear form that the design's variance methods take.

Every estimate is a smooth function of totals, so its variance is the variance of one total: that of its
linearised values. Missing plots, reserves and the area ratio each change those values, never the method.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .nonresponse import Response
from .regression import Regression
from .sample_design import Stratum


@dataclass(frozen=True)
class Linear:
    """An estimate, and each plot's share in its error: its linearised value `z`, shape (plots,)."""

    value: float
    z: np.ndarray

    def over(self, other: Linear) -> Linear:
        """The ratio R = Y / X, with z = (z_Y - R z_X) / X (Woodruff 1971). It is NaN if X is zero."""
        ratio = self.value / other.value if other.value else math.nan
        return Linear(ratio, (self.z - ratio * other.z) / (other.value or math.nan))


def total(
    strata: Sequence[Stratum], response: Response, values: np.ndarray, fit: Regression | None = None
) -> Linear:
    """Estimate the total of a variable over the target population in some strata.

    `values` has shape (plots,). A stratum of area A gives the Horvitz-Thompson total Y = sum(w y), with
    z = w y; or Hajek's A Y / X for X = sum(w size), with z = (w y - w size Y / X) A / X. A `fit` takes its
    part off the values first, and scales z by its g-weights (Deville and Sarndal 1992).
    """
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
    return Linear(float(estimate), linear * fit.g_weights if fit else linear)
