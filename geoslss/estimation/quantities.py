"""An estimate with its variance, and the interval that suits what it is an estimate of."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import betaincinv

from ..variance.intervals import interval
from ..variance.methods import Variance
from .variables import Variable

# An error this small beside its estimate is rounding, not sampling.
_ROUNDING = 1e-7


class Quantity(NamedTuple):
    """For an estimate of zero or near it, `full` is its value if all the ground held a typical find.

    It could `fall` or `rise` by so much through what was missed in strata whose plots all agree.
    """

    value: float
    variance: Variance
    full: float = math.nan
    fall: float = 0.0
    rise: float = 0.0

    def times(self, factor: float) -> Quantity:
        variance = self.variance._replace(value=self.variance.value * factor**2)
        full, fall, rise = (one * factor for one in (self.full, self.fall, self.rise))
        return Quantity(self.value * factor, variance, full, fall, rise)

    @property
    def se(self) -> float:
        return math.sqrt(self.variance.value) if self.variance.value >= 0 else math.nan

    @property
    def is_exact(self) -> bool:
        return self.se <= _ROUNDING * abs(self.value)


NONE = Quantity(math.nan, Variance(math.nan, 0, "", False))


def limits(
    value: float, variance: Variance, confidence: float, scale: str, plots: float
) -> tuple[float, float, float]:
    """The standard error and the limits. `plots` is the effective sample size.

    A modelled variance that rests on one or two odd plots has so few degrees of freedom that logit limits
    reach nearly to 0 and 1. Such a share is kept within the exact binomial limits of a random sample, which
    is taken to be smaller if the variance says so.
    """
    se, low, high = interval(value, variance.value, variance.df, confidence, scale)
    if scale == "logit" and is_modelled(variance.method) and 0 < value < 1 and se > 0 and plots > 0:
        plots, tail = min(plots, value * (1 - value) / se**2), (1 - confidence) / 2
        hits, misses = plots * value, plots * (1 - value)
        low = max(low, float(betaincinv(hits, misses + 1, tail)))
        high = min(high, float(betaincinv(hits + 1, misses, 1 - tail)))
    return se, low, high


def is_modelled(method: str) -> bool:
    """Whether a variance, of one stratum or several, comes from a fitted surface."""
    return not {"local", "smooth"}.isdisjoint(method.split("+"))


@dataclass(frozen=True)
class Intervals:
    """The user's choice among `vocabulary.INTERVALS`, and the confidence level."""

    choice: str
    confidence: float

    def name(self, quantity: Quantity, variable: Variable, missed: float) -> str | None:
        """The kind of interval: a scale of `interval`, or "binomial" at either end of what is possible."""
        if math.isnan(quantity.se):
            return None
        inside = 1e-12 < quantity.value < variable.bounds.most * (1 - 1e-12)
        if self.choice == "t" or variable.bounds.signed:
            return "logit" if (variable.kind == "proportion" or variable.of_map) and inside else "t"
        at_most = quantity.is_exact and math.isclose(quantity.value, variable.bounds.most)
        if missed > 0 and (quantity.value == 0 or at_most):
            return "binomial"
        return "logit" if variable.bounds.binary else "log" if self.choice == "log" else "skewed"

    def fields(
        self, name: str, quantity: Quantity, variable: Variable, missed: float, plots: float
    ) -> dict[str, float]:
        """The estimate, its standard error and its limits. `missed` is the domain's `missed_share`."""
        value, variance, full, fall, rise = quantity
        scale = self.name(quantity, variable, missed) or "t"
        if scale == "binomial":
            se, low, high = quantity.se, value * (1 - missed), value or full * missed
        else:
            se, low, high = limits(value, variance, self.confidence, scale, plots)
        if scale == "binomial":
            low, high = min(low, value - fall), max(high, value + rise)
        elif self.choice != "t":
            # Other strata's errors are independent of these, so the two add as standard errors do.
            low = value - math.hypot(value - low, fall) if fall else low
            high = value + math.hypot(high - value, rise) if rise else high
        if scale == "skewed" and full * missed > high:
            high = full * missed
        if scale != "t":
            low, high = max(low, 0.0), min(high, max(variable.bounds.most, value))
        return {name: value, name + "_se": se, name + "_low": low, name + "_high": high}
