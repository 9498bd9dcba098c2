"""Searches among the sample sizes that a design takes."""

from __future__ import annotations

import bisect
import math

import numpy as np

from .forecast import Forecast
from .populations import Evaluation, FixedGrid, Population

# Sizes that differ by less than this factor are not told apart.
_ALIKE = 1.02
# How many surveys one design may simulate in looking below the size that a bisection found, and how far.
_SCAN_SURVEYS = 300
_SCAN_REACH = 0.6
# One step of the search changes n by at most this factor.
_LONGEST_STEP = 16
# The points on each line of the figure.
_RUNGS, _SLOW_RUNGS = 8, 3
# Where surveys are slow, the size for a target is interpolated between two that differ by at most this.
_BRACKET = 1.6
# How many sizes in a row may prove not to fit before a search gives up.
_MOST_MISFITS = 40


def nearest(population: Population, name: str, n: int, factor: float) -> Evaluation | None:
    """The design at the size nearest to n, the larger on a tie, if that is within a factor of n."""
    found = population.evaluate(name, n)
    if found:
        return found
    sizes = population.sizes(name)
    at = bisect.bisect_left(sizes, n)
    near = [
        size
        for size in sizes[max(at - _MOST_MISFITS, 0) : at + _MOST_MISFITS]
        if n / factor <= size <= n * factor
    ]
    evaluations = (
        population.evaluate(name, size) for size in sorted(near, key=lambda size: (abs(size - n), -size))
    )
    return next(filter(None, evaluations), None)


def smallest(forecast: Forecast, start: int, target: float) -> int | None:
    """The fewest plots found with which most surveys print an error within `target` percent.

    The error need not fall as n rises. So a size that is enough is first found as if it did, and then the
    sizes below that are tried, from the top down, for as long as the budget lasts.
    """
    population, name = forecast.population, forecast.name
    sizes = population.sizes(name)
    if population.slow:
        return _interpolated(forecast, start, target)

    def enough(index: int) -> bool:
        return population.fits(name, sizes[index]) and forecast.shortfall(sizes[index], target) <= 1

    low, high, best = -1, len(sizes), len(sizes)
    # Past one plot per row, a Latin design gets worse before it gets better, so that size is always tried.
    side = min(population.shape(name, start) or (0,))
    if isinstance(population, FixedGrid) and side in sizes and enough(sizes.index(side)):
        high = best = sizes.index(side)
    guess, steps = float(start), 0
    while high - low > 1:
        first = min(max(bisect.bisect_left(sizes, guess), low + 1), high - 1)
        ahead = range(first, min(high, first + _MOST_MISFITS))
        index = next((i for i in ahead if population.fits(name, sizes[i])), None)
        if index is None:
            high, guess = first, sizes[max((low + first) // 2, 0)]
            continue
        shortfall, steps = forecast.shortfall(sizes[index], target), steps + 1
        low, high, best = (low, index, index) if shortfall <= 1 else (index, high, best)
        # The error falls about as the root of n. Each step overshoots more, so as to pass the target soon.
        guess = sizes[index] * min(max(shortfall**2, 1 / _LONGEST_STEP), _LONGEST_STEP)
        if low < 0 or high == len(sizes):
            guess *= _ALIKE ** (steps if shortfall > 1 else -steps)
        elif sizes[high] <= sizes[low] * _ALIKE:
            break
        elif steps > 4 or not sizes[low] < guess < sizes[high]:
            guess = math.sqrt(sizes[low] * sizes[high])

    # The error of a random sample does fall steadily.
    budget = forecast.surveys + (
        0 if forecast.simple_random else _SCAN_SURVEYS * min(1, 200 / sizes[best - 1])
    )
    for index in range(best - 1, -1, -1):
        if forecast.surveys >= budget or (best < len(sizes) and sizes[index] < _SCAN_REACH * sizes[best]):
            break
        best = index if enough(index) else best
    return sizes[best] if best < len(sizes) else None


def _interpolated(forecast: Forecast, start: int, target: float) -> int | None:
    """The size for a target, from a few sizes of a design whose error falls steadily with n."""
    sizes, size = forecast.population.sizes(forecast.name), start
    short: dict[int, float] = {}
    while size not in short:
        short[size] = forecast.shortfall(size, target)
        high = min((n for n in short if short[n] <= 1), default=None)
        low = max((n for n in short if short[n] > 1 and n < (high or math.inf)), default=None)
        if low and high and high <= low * _BRACKET:
            break
        # The error of a spread design falls a little faster than the root of n. Each step is long enough
        # to pass a target that is near, and stays clear of the sizes that are known.
        step = min(max(short[size] ** 1.6, 1 / _LONGEST_STEP), _LONGEST_STEP)
        guess, least = size * step, math.sqrt(_BRACKET)
        guess = max(guess, low * least if low else 0)
        guess = min(guess, high / least if high else math.inf)
        size = min(max(math.ceil(guess) if high is None else int(guess), sizes[0]), sizes[-1])
    if not (low and high and math.isfinite(short[low])):
        return high
    # The squared error is linear in 1 / n for a random sample. For a spread one it is convex, so the
    # straight line errs towards more plots.
    share = (1 - short[high] ** 2) / (short[low] ** 2 - short[high] ** 2)
    return min(math.ceil(1 / (share / low + (1 - share) / high)), high)


def ladder(population: Population, name: str, low: int, high: int) -> set[int]:
    """A few sizes that a design takes, spread from `low` to `high`."""
    sizes = population.sizes(name)
    within = sizes[bisect.bisect_left(sizes, low) : bisect.bisect_right(sizes, high)]
    count = _SLOW_RUNGS if population.slow else _RUNGS
    if len(within) > count:
        rungs = np.geomspace(within[0], within[-1], count).round()
        if not (isinstance(population, FixedGrid) or population.slow):
            # The grid follows the factors of n, so sizes with the same factors make a smoother line.
            rungs = np.where(rungs > 24, rungs // 12 * 12, rungs)
        within = [within[min(bisect.bisect_left(within, n), len(within) - 1)] for n in rungs]
    return {n for n in within if population.fits(name, n)}
