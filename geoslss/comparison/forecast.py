"""What `estimate` would print for a design, found by surveying the pilot many times.

The true variance cannot tell that: a variance estimate may be conservative, its degrees of freedom depend on
the data, and the interval leans to one side.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..designs.factory import design_class
from ..variance.correction import searched_share
from ..variance.interface import Balanced, DesignInterface
from ..variance.intervals import interval
from ..variance.methods import estimate_variance, zero_variance_fallback
from .populations import Population, Surveys

# Surveys are drawn in batches until the question is settled. Large ones are costly, but differ little.
_BATCH, _BATCH_PLOTS = 20, 20_000
_MOST_SURVEYS, _MOST_PLOTS = 320, 1_000_000
# The relative standard error that is good enough for a median.
_PRECISION = 0.025
# A variance in 3-D takes ten times as long, so its median makes do with fewer surveys.
_MOST_IN_3D = 80
# The share of surveys that meet a target must pass one half by this many standard errors, as many sizes
# are tried and the luckiest would otherwise win.
_SURE = 3
# Where surveys are slow, a size gets surveys of about this many plots in all, within these bounds. Only a
# handful of sizes are then tried, so luck has less room.
_SLOW_PLOTS, _FEWEST_SLOW, _MOST_SLOW = 5_000, 40, 120
_SURE_OF_FEW = 2
# An error below this percentage is rounding.
_ROUNDING = 1e-9


class Printed(NamedTuple):
    """Half an interval as a percentage of its estimate, which is infinite if there is none; and its df."""

    error: float
    df: int


class Forecast:
    """One design on one population, at any size that it takes. `surveys` counts those simulated so far."""

    def __init__(self, population: Population, name: str, confidence: float) -> None:
        self.population, self.name, self._confidence = population, name, confidence
        self._printed: dict[int, list[Printed]] = {}
        self.surveys, self.simple_random = 0, design_class(name).simple_random

    def typical(self, n: int, precision: float = _PRECISION) -> Printed:
        """The median error and degrees of freedom."""
        for errors in self._growing(n):
            # These quantiles lie two standard errors to either side of the median.
            reach = 1 / math.sqrt(len(errors))
            low, middle, high = np.quantile(errors, [0.5 - reach, 0.5, 0.5 + reach], method="nearest")
            # The samples of one slow draw cover the ground between them, so one batch of them may do.
            least = _batch(n) * (1 if self.population.slow and precision > _PRECISION else 2)
            settled = len(errors) >= least and high <= low + 4 * precision * middle
            if settled or (
                len(errors) >= _MOST_IN_3D and len(self.population.shape(self.name, n) or ()) == 3
            ):
                break
        return Printed(float(middle), statistics.median_low(df for _, df in self._printed[n][: len(errors)]))

    def shortfall(self, n: int, target: float) -> float:
        """The error that surely half of the surveys keep within, over the target: 1 or less is enough."""
        sure, most = _SURE_OF_FEW if self.population.slow else _SURE, self._most(n)
        for errors in self._growing(n):
            met, se = np.mean(errors <= target), 0.5 / math.sqrt(len(errors))
            # Give up on a size that would most likely fall short even after all the surveys.
            if met >= 0.5 + sure * se or met + 2 * se < 0.5 + sure * 0.5 / math.sqrt(most):
                break
        surveys = len(errors) if met >= 0.5 + sure * se else most
        share = 0.5 + sure * 0.5 / math.sqrt(surveys)
        return float(np.quantile(errors, share, method="inverted_cdf")) / target

    def _growing(self, n: int) -> Iterator[np.ndarray]:
        """The errors of ever more surveys. They are the same ones, whichever question is asked first."""
        printed, batch = self._printed.setdefault(n, []), _batch(n)
        for count in range(batch, self._most(n) + 1, batch):
            if len(printed) < count:
                drawn = self.population.batch(self.name, n, count - batch, count)
                printed += [_estimate(*survey, self._confidence) for survey in drawn]
                self.surveys += batch
            yield np.array([error for error, _ in printed[:count]])

    def _most(self, n: int) -> int:
        most = min(max(_MOST_PLOTS // n, 16), _MOST_SURVEYS)
        if self.population.slow:
            most = min(max(_SLOW_PLOTS // n, _FEWEST_SLOW), _MOST_SLOW)
        return most // _batch(n) * _batch(n)


def _batch(n: int) -> int:
    return min(max(_BATCH_PLOTS // n, 4), _BATCH)


def _estimate(drawn: Surveys, number: int, confidence: float) -> Printed:
    """One survey as `estimate` treats it by default."""
    design: DesignInterface = drawn.design
    cells, weight, area = drawn.cells[number], drawn.weight[number], drawn.area[number]
    z, inside = weight * drawn.counts[number], int(np.count_nonzero(weight))
    if inside < 2:
        return Printed(math.inf, 0)
    if drawn.balanced is not None:
        design = design.knowing(Balanced._make(column[number] for column in drawn.balanced))
    searched = None
    if drawn.tiles is not None:
        # A square that is drawn more than once is split, and each part carries the weight of all.
        _, square, plots = np.unique(drawn.tiles[number], return_inverse=True, return_counts=True)
        parts = plots[square]
        weight, area, z = (
            np.bincount(square, weight)[square],
            area / parts,
            np.bincount(square, z)[square] / parts,
        )
        shared = np.where((parts > 1) & (weight > 0), square, -1)
        searched = searched_share(design, cells, weight, area, drawn.region_area, shared)
    total, scale = float(z.sum()), "t" if (z < 0).any() else "skewed"
    if drawn.by_ratio:
        ground = weight * area
        stretch = drawn.region_area / ground.sum()
        total, z = total * stretch, (z - total * ground / ground.sum()) * stretch
    found = zero_variance_fallback(
        estimate_variance(design, cells, z, "auto", searched), design, cells, z, searched
    )
    df = max(min(found.df, inside - 1), 1)
    _, low, high = interval(total, found.value, df, confidence, scale)
    error = 50 * (high - low) / abs(total) if total else math.inf
    return Printed(error if error > _ROUNDING else 0.0, df)
