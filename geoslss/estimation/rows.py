"""One row of the table of estimates: a variable over the region, a stratum or a domain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..variance.intervals import missed_share
from ..variance.methods import Variance
from ..vocabulary import AMOUNT, DIRECTION, MEAN, UNIT_VARIANCES
from .nonresponse import Response
from .partition import Domain, Partition
from .quantities import NONE, Intervals, Quantity, is_modelled
from .sample_design import SampleDesign, Stratum
from .totals import Linear, total
from .unseen import Shift, reach_of_ratio, reach_of_total, unseen_shifts
from .variables import Variable
from .variances import share_not_searched, variance

_LEVEL_COLUMNS = ("level", "z_top", "z_bottom")


class Estimator:
    """Estimates over one domain, for one pattern of missing plots. A `partition` makes them regressions."""

    def __init__(
        self,
        sample: SampleDesign,
        strata: Sequence[Stratum],
        response: Response,
        domain: Domain,
        intervals: Intervals,
        partition: Partition | None,
    ) -> None:
        self.intervals, self._partition = intervals, partition
        self.fit = partition.fit if partition else None
        self.sample, self.response, self.domain = sample, response, domain
        self.strata = [strata[number] for number in domain.strata]
        plots = np.concatenate([stratum.plots for stratum in self.strata])
        self._inside = np.ones(len(sample.ids), dtype=bool) if domain.members is None else domain.members
        self.measured = plots[response.measured[plots] & self._inside[plots]]
        self.n = len(self.measured)
        all_target = np.array_equal(response.target[plots], response.counted[plots])
        known = all(stratum.area_known for stratum in self.strata)
        self._known_area = known and domain.members is None and all_target
        self._area = sum(stratum.area for stratum in self.strata)
        # A level lies under all the ground, not under a share of it.
        self._is_level = domain.by in _LEVEL_COLUMNS
        self._depth = sample.levels if self._is_level else 1

    @cached_property
    def target_area(self) -> Quantity:
        """The square metres of the domain that are part of the target."""
        if self._known_area or (self._is_level and self._all_target):
            return Quantity(self._area, Variance(0.0, 1, "", True))
        return self._with_variance(self._total(self.sample.size * self._depth))

    def row(self, variable: Variable, area: Quantity) -> dict[str, Any]:
        """The fields of one estimate. `area` is the domain's `target_area`."""
        measure, intervals = self.sample.measure, self.intervals
        quantities = self._quantities(variable)
        lead = "mean" if quantities["total"] is NONE else "total"
        found, plots = quantities[lead], self.effective_plots(variable.among)
        missed = 0.0
        if not variable.bounds.fixed:
            missed = missed_share(plots, intervals.confidence) * self._share_not_searched

        row: dict[str, Any] = {"variable": variable.name, "kind": variable.kind, "by": self.domain.by}
        row |= {"domain": self.domain.name, "n": self.n}
        for name, quantity in quantities.items():
            row |= intervals.fields(name, quantity, variable, missed, plots)
            if name == "total":
                row["total_variance"] = quantity.variance.value
        error = math.nan
        if found.value and variable.kind != DIRECTION:
            error = 50 * (row[lead + "_high"] - row[lead + "_low"]) / abs(found.value)
        row |= {
            "df": found.variance.df,
            "estimator": self._name(variable),
            "variance_method": found.variance.method,
            "variance_estimator": found.variance.estimator,
            "unbiased": bool(found.variance.unbiased),
            "response_rate": math.nan,
            "error_percent": error,
            "interval": intervals.name(found, variable, missed),
            "read_as": "class" if variable.kind == "proportion" else self.sample.named(variable.read_as),
            "unit": variable.unit,
            measure.target: area.value,
            measure.target + "_se": area.se,
        }
        row |= self._extent(variable, missed, plots) | self._of_map(variable)
        level = quantities[measure.density if measure.density and lead == "total" else "mean"]
        caveat = self._caveat(variable, found, level, row["interval"])
        widened = intervals.choice != "t" and found.fall + found.rise > 0
        if caveat == "no width" and widened:
            caveat = None
        return row | {"caveat": caveat, "widened": widened and row["interval"] != "binomial"}

    def _quantities(self, variable: Variable) -> dict[str, Quantity]:
        """The total, the mean and the densities, by their fields. Those that do not apply are `NONE`."""
        quantities = dict.fromkeys(("total", "mean", "per_ha", self.sample.measure.density or "mean"), NONE)
        if self.sample.z_range:
            quantities["per_m3"] = NONE
        linear = self._total(variable.values)
        if variable.kind == DIRECTION:
            quantities["mean"] = self._direction(linear, self._total(np.asarray(variable.denominator)))
        elif variable.before is not None:
            quantities["mean"] = self._change_of_mean(variable.before, variable)
        elif variable.denominator is not None:
            quantities["mean"] = self._ratio(variable, linear, variable.denominator)
        elif variable.read_as == MEAN:
            quantities["mean"] = self._density(variable, linear)
        else:
            quantities |= self._amounts(variable, linear)
        most_df = variable.effort.most_df
        for name, one in quantities.items():
            if one.variance.df > most_df:
                quantities[name] = one._replace(variance=one.variance._replace(df=int(most_df)))
        return quantities

    def _name(self, variable: Variable) -> str:
        """The estimator of a variable's total."""
        if self._partition and not self._partition.is_plain(self.domain, variable.values):
            return "regression"
        if any(stratum.by_ratio for stratum in self.strata):
            return "ratio"
        return "ht"

    def _extent(self, variable: Variable, missed: float, plots: float) -> dict[str, float]:
        """A class's hectares are its share of the whole area, and so take a share's limits."""
        measure, share = self.sample.measure, NONE
        if variable.kind == "proportion":
            area = self._with_find(variable, self._total(variable.values * self._depth))
            share = area.times(1 / self._area)
        fields = self.intervals.fields(measure.extent, share, variable, missed, plots)
        return {name: value * self._area / measure.unit for name, value in fields.items()}

    def _of_map(self, variable: Variable) -> dict[str, Any]:
        """The fields of a measure of a map's accuracy, whose n counts only the plots that it is among."""
        if variable.of_map is None:
            return {}
        n = self.n
        if variable.denominator is not None:
            n = int(np.count_nonzero(variable.denominator[self.measured]))
        return {"read_as": "class", "n": n} | variable.of_map.fields

    def effective_df(self, variable: Variable) -> float:
        """The degrees of freedom that the plots' squared errors are worth: few, if a few plots dominate.

        For the errors e of n plots, it is 2 / (sum(e^4) / sum(e^2)^2 - 1 / n), which matches the relative
        variance of their sum of squares to a chi-squared variable's (Satterthwaite 1946).
        """
        linear = self._mean(variable)
        squares = (
            np.concatenate([linear.z[one.plots] - linear.z[one.plots].mean() for one in self.strata]) ** 2
        )
        excess = (squares @ squares) / (squares.sum() ** 2 or math.nan) - 1 / len(squares)
        return 2 / excess if excess > 0 else math.inf

    def share(self, plots: np.ndarray) -> Linear:
        """The share of the domain's target ground that some plots stand for."""
        return self._total(self.sample.size * plots).over(self._total(self.sample.size))

    def share_with_variance(self, plots: np.ndarray) -> Quantity:
        found = self._with_variance(self.share(plots), is_ratio=True)
        return found if self.n > 1 else found._replace(variance=found.variance._replace(value=math.nan))

    def _mean(self, variable: Variable) -> Linear:
        """A variable's ratio to its denominator, or else to the ground."""
        denominator = self.sample.size if variable.denominator is None else variable.denominator
        return self._total(variable.values).over(self._total(denominator))

    def _total(self, values: np.ndarray) -> Linear:
        if self._partition:
            return self._partition.total(self.domain, values)
        return total(self.strata, self.response, values * self._inside)

    def _unseen(self, variable: Variable, *, of_total: bool) -> list[Shift]:
        """What was missed where a stratum's plots all agree. A stratum alone has a binomial interval."""
        if len(self.strata) == 1 and not self.fit:
            return []
        measured = self.response.measured & self._inside
        # More of the domain's ground would add to its total, but leave its means as they are.
        possible = self.response.known if of_total and not self.domain.nested else measured
        confidence = self.intervals.confidence
        return unseen_shifts(variable, self.strata, self.response, measured, possible, confidence)

    def _with_variance(self, of: Linear, *, is_ratio: bool = False) -> Quantity:
        over = self._inside & self.response.measured if is_ratio else None
        found = variance(self.sample, self.strata, self.response, np.nan_to_num(of.z), over)
        if self.fit and found.df and self.strata[0].method not in UNIT_VARIANCES:
            # The fit uses up degrees of freedom. A method that predicts each plot from the others would take
            # the residuals for independent errors, so its sum of squares is raised to match.
            left = 1 - self.fit.terms / self.fit.plots
            found = found._replace(df=max(round(found.df * left), 1))
            if is_modelled(found.method):
                found = found._replace(value=found.value / left)
        if self.domain.members is not None:
            found = found._replace(df=min(found.df, max(self.n - 1, 1)))
        return Quantity(of.value, found)

    def _with_find(self, variable: Variable, of: Linear) -> Quantity:
        fall, rise = reach_of_total(self._unseen(variable, of_total=True))
        return self._with_variance(of)._replace(full=self._full(variable, of), fall=fall, rise=rise)

    def _full(self, variable: Variable, of: Linear) -> float:
        """For a total of zero or near it, what it would be if all the domain's ground held a typical find."""
        if of.value and not variable.bounds.sparse:
            return math.nan
        return (
            variable.bounds.find
            * self._total(self.sample.size * (1 if variable.among is None else variable.among)).value
        )

    def _ratio(self, variable: Variable, numerator: Linear, divisors: np.ndarray) -> Quantity:
        """The ratio of a total to that of some values, shape (plots,). See `Linear.over`."""
        denominator = self._total(divisors)
        value, found, *_ = self._with_variance(numerator.over(denominator), is_ratio=True)
        # A ratio fits one plot exactly, which is no sign of precision.
        telling = np.count_nonzero(((divisors != 0) | (variable.values != 0))[self.measured])
        alone = telling < 2 and not variable.of_map and self._share_not_searched > 0
        if self.n < 2 or alone or math.isnan(value):
            found = found._replace(value=math.nan)
        reach = reach_of_ratio(self._unseen(variable, of_total=False), numerator.value, denominator.value)
        full = self._full(variable, numerator) / (denominator.value or math.nan)
        return Quantity(value, found._replace(unbiased=False), full, *reach)

    def _direction(self, sines: Linear, cosines: Linear) -> Quantity:
        """The mean direction atan2(S, C) in degrees. Its error is (C dS - S dC) / (S^2 + C^2)."""
        length = sines.value**2 + cosines.value**2
        if not length > (1e-9 * np.abs(sines.z).sum()) ** 2:
            return self._of_several(Linear(math.nan, sines.z))
        z = np.degrees((cosines.value * sines.z - sines.value * cosines.z) / length)
        return self._of_several(
            Linear(round(math.degrees(math.atan2(sines.value, cosines.value)), 12) % 360, z)
        )

    def _change_of_mean(self, before: Variable, after: Variable) -> Quantity:
        """The difference of two ratios, such as the mean tree's height on each visit."""
        old, new = self._mean(before), self._mean(after)
        return self._of_several(Linear(new.value - old.value, new.z - old.z))

    def _of_several(self, of: Linear) -> Quantity:
        """A function of several totals, whose variance is approximate and needs two plots."""
        found = self._with_variance(of, is_ratio=True).variance._replace(unbiased=False)
        return Quantity(
            of.value, found._replace(value=math.nan) if self.n < 2 or math.isnan(of.value) else found
        )

    def _density(self, variable: Variable, of: Linear, amount: Quantity | None = None) -> Quantity:
        """An amount for each square metre of the domain's target ground."""
        if self._known_area and variable.kind != "proportion":
            return (amount or self._with_find(variable, of)).times(1 / self._area)
        return self._ratio(variable, of, self.sample.size)

    def _amounts(self, variable: Variable, linear: Linear) -> dict[str, Quantity]:
        """A total, its densities and, for what was found in plots, its mean per whole plot."""
        sample, unit = self.sample, self.sample.measure.unit
        amount = self._with_find(variable, linear)
        density = self._density(variable, linear, amount)
        found = {"total": amount, sample.measure.density or "mean": density.times(unit)}
        if z_range := sample.z_range:
            found["per_m3"] = density.times(1 / (z_range[1] - z_range[0]))
            if self._is_level and variable.read_as == AMOUNT and self._all_target:
                found["per_ha"] = amount.times(unit / self._area)
            elif self._is_level:
                found["per_ha"] = self._ratio(variable, linear, sample.size * self._depth).times(unit)
                if self._all_target:
                    found["total"] = found["per_ha"].times(self._area / unit)
        if variable.read_as != AMOUNT:
            return found
        # Strata on grids of their own have cells of different sizes.
        sizes = [sample.whole_plot[stratum.plots] for stratum in self.strata]
        if np.ptp(np.concatenate(sizes)) == 0:
            return found | {"mean": density.times(float(sizes[0][0]))}
        if self._known_area and not any(map(np.ptp, sizes)):
            cells = sum(stratum.area / size[0] for stratum, size in zip(self.strata, sizes, strict=True))
            return found | {"mean": amount.times(1 / cells)}
        return found | {"mean": self._ratio(variable, linear, sample.size / sample.whole_plot)}

    @property
    def _all_target(self) -> bool:
        return np.array_equal(self.response.target, self.response.counted)

    def effective_plots(self, among: np.ndarray | None) -> float:
        """Kish's effective sample size: the number of equally weighted plots that would say as much."""
        ground = (self.response.weight * self.sample.size * (1 if among is None else among))[self.measured]
        return float(ground.sum() ** 2 / (ground @ ground)) if ground.any() else math.nan

    @cached_property
    def _share_not_searched(self) -> float:
        """The share of the ground where something may have been missed."""
        return share_not_searched(self.strata, self.response)

    def _caveat(
        self, variable: Variable, lead: Quantity, level: Quantity, interval: str | None
    ) -> str | None:
        """Why a standard error is absent or too good to be true, as a key of `caveats.CAVEATS`."""
        if lead.variance.value < 0 or level.variance.value < 0:
            return "negative"
        if math.isnan(level.value):
            return "undefined"
        # Where a whole stratum is too small, there are no degrees of freedom and a warning of its own.
        if math.isnan(level.variance.value) and level.variance.df:
            return "one plot"
        if interval == "binomial":
            if lead.value or variable.kind == "proportion" or variable.of_map:
                return None
            return "none here" if variable.values.any() else "none"
        census = all(stratum.is_census for stratum in self.strata)
        return "no width" if lead.is_exact and not census else None
