"""Quantiles over the ground, with the limits of Woodruff (1952).

The share of the ground at or below a quantile is a mean like any other, with the design's own variance. Its
limits, read back through the estimated distribution, are those of the quantile.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import cache
from typing import Any

import numpy as np

from ..variance.intervals import interval
from .rows import Estimator
from .variables import Variable

_ROUNDING = 1e-12


def quantile_row(
    estimator: Estimator, variable: Variable, probability: float, confidence: float, row: dict[str, Any]
) -> dict[str, Any]:
    """One quantile, in the form of the variable's own `row` for that domain."""
    levels = np.asarray(variable.levels)
    values, times = np.unique(levels[estimator.measured], return_counts=True)
    blank = {
        name: math.nan
        for name in row
        if name.startswith(("total", "mean", "per_", "area_ha", "length_km", "sites", "error"))
    }
    row_varies = row["error_percent"] > 0
    row = row | blank | {"kind": "quantile", "probability": probability, "unbiased": False, "interval": None}
    if not len(values):
        return row | {"caveat": "undefined"}

    @cache
    def below(rank: int) -> float:
        return estimator.share(levels <= values[rank]).value

    def rank_of(share: float) -> int:
        """That of the smallest value with at least this share of the ground at or below it."""
        return min(bisect_left(range(len(values)), share - _ROUNDING, key=below), len(values) - 1)

    rank = rank_of(probability)
    found = estimator.share_with_variance(levels <= values[rank]).variance
    se, low, high = interval(below(rank), found.value, found.df, confidence)
    row |= {"mean": float(values[rank]), "df": found.df, "variance_method": found.method}
    row["variance_estimator"] = found.estimator
    if math.isnan(se):
        return row | {"caveat": "negative" if found.value < 0 else "one plot" if found.df else None}
    if times[rank] > 1 or rank == len(values) - 1:
        # Tied values make the share jump past the probability, and limits around its top alone are too high.
        under = estimator.share_with_variance(levels < values[rank]).variance
        _, lower, higher = interval(probability, max(found.value, under.value), found.df, confidence)
        low, high = min(low, lower), max(min(high, 1), higher)
    # Nothing lies under zero, if the plots go down to it and no further.
    lowest = 0.0 if values[0] == 0 else math.nan
    low = float(values[rank_of(low)]) if low >= 0 else lowest
    high = float(values[rank_of(high)]) if high <= 1 else math.nan
    half = (high - low) / 2
    return row | {
        "mean_se": half / interval(0, 1, found.df, confidence)[2],
        "mean_low": low,
        "mean_high": high,
        "error_percent": 100 * half / abs(values[rank]) if values[rank] else math.nan,
        "interval": "woodruff",
        "caveat": "open" if math.isnan(half) else "tied" if not half and row_varies else None,
    }
