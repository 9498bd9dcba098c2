"""The textbook variance of a random sample, drawn with replacement."""

from __future__ import annotations

import numpy as np

from .units import UnitEstimator


def variance(z: np.ndarray) -> float:
    """n / (n - 1) * sum((z - mean z)^2), for weighted values of shape (n,) (Cochran 1977)."""
    return len(z) * float(np.var(z, ddof=1))


ESTIMATOR = UnitEstimator(
    prepare=lambda units: variance,
    wording="as for a random sample drawn with replacement (Cochran 1977)",
    source="Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley.",
)
