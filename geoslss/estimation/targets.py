"""How many more plots would bring an estimate to a target error."""

from __future__ import annotations

import math
from bisect import bisect_left
from operator import truediv
from typing import Any

from scipy.special import chdtri

from ..variance.methods import Variance
from ..vocabulary import UNIT_VARIANCES
from .quantities import limits
from .rows import Estimator
from .sample_design import Stratum
from .variables import Variable
from .variances import sampling_fraction

FIELDS = ("more_plots", "more_plots_low", "more_plots_high")
# The range leaves out this chance at each end, were the variance estimate a chi-squared variable.
_TAIL = 0.1
_MOST_PLOTS = 10_000_000


def more_plots(
    row: dict[str, Any], estimator: Estimator, variable: Variable, target: float, confidence: float
) -> dict[str, float]:
    """The plots to add to the estimator's strata, in the same proportions, and a range for that number.

    The variance is taken to fall as 1 / n, and faster as the frame is used up.
    """
    strata, counted = estimator.strata, estimator.response.counted
    lead = "mean" if math.isnan(row["total"]) else "total"
    value, se, df = abs(row[lead]), row[lead + "_se"], row["df"]
    if not (value > 0 and se > 0 and df and row["error_percent"] > 0) or variable.before is not None:
        return dict.fromkeys(FIELDS, math.nan)
    sizes, shares = [int(counted[one.plots].sum()) for one in strata], list(map(_used_share, strata))
    n, used = sum(sizes), min(shares)
    if row["error_percent"] <= target:
        return dict.fromkeys(FIELDS, 0)
    if used >= 1:
        # A census has an error only through its lost plots, and has none to add.
        return dict.fromkeys(FIELDS, math.nan)
    room = round(sum(map(truediv, sizes, shares))) - n if used else _MOST_PLOTS
    scale = "t" if row["interval"] in ("woodruff", "binomial") else row["interval"]
    effective = estimator.effective_plots(variable.among)

    def width(size: int, variance: float) -> float:
        left = max(n / size - used, 0) / (1 - used)
        then = Variance(variance * left, round(df * size / n), row["variance_method"], False)
        _, low, high = limits(value, then, confidence, scale, effective * size / n)
        return high - low

    # The reported interval may have been widened or cut, so the search is scaled to start from it.
    wanted = width(n, se**2) * target / row["error_percent"]

    def needed(variance: float) -> float:
        more = bisect_left(range(n, _MOST_PLOTS), True, key=lambda size: width(size, variance) <= wanted)
        return min(more, room) if n + more < _MOST_PLOTS else math.nan

    sure = df if row["kind"] == "quantile" else min(df, estimator.effective_df(variable))
    factors = 1, sure / chdtri(sure, _TAIL), sure / chdtri(sure, 1 - _TAIL)
    return {name: needed(se**2 * factor) for name, factor in zip(FIELDS, factors, strict=True)}


def _used_share(stratum: Stratum) -> float:
    """The share of a frame that is used up. Of spread designs, only whole cells and sites run out."""
    selection = stratum.selection
    if selection is None or stratum.groups is not None or stratum.method in UNIT_VARIANCES:
        return 0.0
    design = selection.design
    if design.simple_random:
        return sampling_fraction(stratum)
    if design.distinct and selection.searched is None:
        return design.n / design.size
    return 0.0
