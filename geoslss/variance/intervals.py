"""Degrees of freedom and confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

# With no find to go by, a plot that holds something is taken to hold this many. Rare things come in clumps,
# and a sample that misses them says nothing of their size. Four keeps 90% coverage for clumps of up to about
# five to a plot however few they are, and of up to twelve where a third of the samples miss them all.
ASSUMED_FIND = 4
# Past this, exp overflows; and such a limit says nothing in any case.
_LARGEST_EXPONENT = 700.0
_Plots = TypeVar("_Plots", float, np.ndarray)


def interval(
    estimate: float, variance: float, df: int, confidence: float, scale: str = "t"
) -> tuple[float, float, float]:
    """The standard error and the two limits; all NaN if the variance is negative or unknown.

    `scale` is "t" for a symmetric interval, "logit" for a share, and "log" or "skewed" for a positive
    estimate. A sample that misses the clumps is both low and steady, so the upper limit must lie further
    out than the lower: "log" gives ``estimate * exp(-+ t * cv)``. With few degrees of freedom t is large and
    that upper limit runs away, so "skewed" takes the lean from the normal quantile z, and lets t lengthen
    the arm only in proportion: ``estimate * (1 + (exp(z * cv) - 1) * t / z)``.

    Examples
    --------
    >>> for scale in ("t", "log", "skewed"):
    ...     print([round(value) for value in interval(100, 50**2, df=4, confidence=0.95, scale=scale)])
    [50, -39, 239]
    [50, 25, 401]
    [50, 25, 336]
    """
    if not variance >= 0:
        return math.nan, math.nan, math.nan
    se, level = math.sqrt(variance), (1 + confidence) / 2
    t = float(stdtrit(max(df, 1), level))
    if scale == "t" or not estimate > 0 or (scale == "logit" and estimate >= 1):
        return se, estimate - t * se, estimate + t * se
    if scale == "logit":
        reach = t * se / (estimate * (1 - estimate))
        return se, float(expit(logit(estimate) - reach)), float(expit(logit(estimate) + reach))
    cv = se / estimate
    if scale == "log":
        rise = math.expm1(min(t * cv, _LARGEST_EXPONENT))
    else:
        z = float(ndtri(level))
        # One find alone has a cv of 1, and values that are never negative cannot truly have more.
        lean = z * min(cv, 1)
        rise = t * cv * (math.expm1(lean) / lean if lean else 1)
    return se, estimate * math.exp(-t * cv), estimate * (1 + rise)


def missed_share(plots: _Plots, confidence: float) -> _Plots:
    """The largest share of ground that could hold something and yet be missed by so many plots.

    This is the exact binomial limit of Clopper and Pearson for no successes.

    Examples
    --------
    >>> round(missed_share(20, 0.95), 4)
    0.1684
    """
    return 1 - ((1 - confidence) / 2) ** (1 / plots)


def sparse_find(values: np.ndarray) -> float:
    """What an occupied plot is taken to hold, if the finds are too few and too small to say; or else NaN.

    A few single finds must not give a lower upper limit than none at all. The smallest find stands for one
    individual, so that the result is in the values' own unit.

    Examples
    --------
    >>> sparse_find(np.array([0.5, 1] + [0] * 18)), sparse_find(np.array([1, 30] + [0] * 18))
    (2.0, nan)
    """
    finds = values[values > 0]
    if not len(finds):
        return ASSUMED_FIND
    assumed = ASSUMED_FIND * float(finds.min())
    if 4 * len(finds) < len(values) and finds.mean() <= assumed * (1 + 1e-9):
        return assumed
    return math.nan


def add_variances(parts: Iterable[tuple[float, int]]) -> tuple[float, int]:
    """Add independent variance estimates, with Satterthwaite's degrees of freedom rounded down.

    For parts (v, d), that is (sum v)^2 / sum(v^2 / (d + 2)) - 2, and at most sum d (Satterthwaite 1946).
    """
    values, dfs = zip(*parts, strict=True)
    size = sum(abs(value) for value in values)
    if not size > 0:
        return sum(values), sum(dfs)
    # A squared estimate overstates its true square by (df + 2) / df, which matters for parts of one df.
    noise = sum((value / size) ** 2 / (df + 2) for value, df in zip(values, dfs, strict=True))
    return sum(values), min(max(int(1 / noise - 2 + 1e-9), 1), sum(dfs))
