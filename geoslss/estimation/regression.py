"""The regression estimator: correct a total for the sample's chance imbalance in covariates of known mean.

In stratum h, a plot's density is taken to be a_h + b'x plus an error, where x are its covariates less their
true means over the stratum. With b fitted by weighted least squares, the total is the ratio estimate of the
values less b'x. That equals linear calibration of the weights to the strata's areas and the covariates'
totals (Deville and Sarndal 1992, Journal of the American Statistical Association 87, 376-382).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import GeoslssError, warn
from ..wording import counted
from .nonresponse import Response

# Each fitted term adds about 1 / n to the variance, and hides as much from its estimate. Past one term for
# every ten plots that starts to eat the gain, and past one for four the interval cannot be trusted.
_AMPLE_PLOTS_A_TERM, _FEWEST_PLOTS_A_TERM = 10, 4
# A combination of standardised covariates that varies less than this in the sample is no term of its own.
_COLLINEAR = 1e-8


class Regression:
    """The fit for one pattern of missing plots. `deviations` are the plots' x, and `areas` the strata's."""

    def __init__(self, response: Response, deviations: np.ndarray, areas: Sequence[float]) -> None:
        self._deviations, self._size, stratum = deviations, response.size, response.stratum
        # Non-target plots are zeros that the covariates may well foretell.
        self._weight = response.weight * response.known
        ground = self._weight * response.size
        sampled = np.bincount(stratum, ground)
        means = np.array([np.bincount(stratum, ground * x) for x in deviations.T]).T / sampled[:, None]
        self._centred = deviations - means[stratum]
        spread = np.sqrt(ground @ self._centred**2)
        # A class with no plot, or a constant band, leaves only rounding once its mean is taken off.
        varies = spread > _COLLINEAR * np.sqrt(ground @ deviations**2)
        scale = varies / np.where(varies, spread, 1)
        scaled = self._centred * scale
        roots, axes = np.linalg.eigh(scaled.T @ (ground[:, None] * scaled))
        kept = roots > _COLLINEAR
        whitening = scale[:, None] * axes[:, kept] / np.sqrt(roots[kept])
        self._inverse = whitening @ whitening.T
        self.terms, self.plots = int(kept.sum()), int(response.known.sum()) - len(areas)
        self._imbalance = np.asarray(areas) @ means
        self._to_area = (np.asarray(areas) / sampled)[stratum]
        self._known = response.known

    def fitted(self, values: np.ndarray) -> np.ndarray:
        """The part b'x of each plot's amount."""
        slopes = self._inverse @ (self._centred.T @ (self._weight * values))
        return self._size * (self._deviations @ slopes)

    @cached_property
    def g_weights(self) -> np.ndarray:
        """Each plot's calibrated weight over its weight in the ratio estimator. Errors scale by it."""
        return 1 - self._known * (self._centred @ (self._inverse @ self._imbalance)) / self._to_area

    def check(self) -> None:
        """Refuse, or warn of, a fit that asks too much of the plots."""
        remedy = "Give fewer covariates or bands, or merge classes."
        fit = f"The covariates make {counted(self.terms, 'term')} to fit"
        if self.terms * _FEWEST_PLOTS_A_TERM > self.plots:
            most = self.plots // _FEWEST_PLOTS_A_TERM
            raise GeoslssError(f"{fit}, but these plots can bear at most {most}. {remedy}")
        if not self.terms:
            warn("No covariate varies among the plots, so the covariates change nothing.")
        elif self.terms * _AMPLE_PLOTS_A_TERM > self.plots + 1:
            warn(
                f"{fit}, with under {_AMPLE_PLOTS_A_TERM} plots for each, "
                f"so intervals may be too short. {remedy}"
            )
        if np.any(self.g_weights < 0):
            warn(
                "The plots are so unlike the region in the covariates that some get a negative weight. "
                "The regression then reaches beyond what was measured: compare the result without it."
            )
