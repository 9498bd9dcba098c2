"""How unlike two units are: a weighted sum of distances, each of which balances something in a letter.

Every distance has a mean near 1. The weights lie on a plateau: halving or doubling one of them moved the
variance by 1 or 2%, on models fitted to four real populations.

The tables are the same on every platform. Matrix products hold only whole numbers, so the order of their
sums is immaterial; the rest is elementwise +, * and square roots, which IEEE 754 fixes to the last bit.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .features import SPACE_STEPS, STEPS, Features

# The root of the distance on the ground keeps neighbours apart. It is the unit for the other weights.
_GROUND = 1.0
# Squared differences balance means: trends over the map, and linear effects of the covariates.
_TREND = 0.25
_MEANS = 0.7
# Absolute differences balance each variable's own distribution, which is the Latin property. Rows and
# columns get little, as more would bend the even spacing that natural fields reward.
_LATIN_AXES = 0.15
_LATIN = 0.7
# Distance among all covariates balances their interactions; its root, with space, effects that vary by place.
_JOINT = 0.3
_JOINT_GROUND = 1.0

# Whole numbers to a distance of 1.
UNIT = 2**14
# The mean absolute and squared difference of two standard normal values, in steps.
_ABSOLUTE = 2 / math.sqrt(math.pi) * STEPS
_SQUARED = 2 * STEPS**2
# Two units differ in class three times in four, if there are four equal classes.
_MISMATCH = 0.75
# Entries worked on at once: few enough to stay in the processor's cache.
_CHUNK = 50_000


def distance_table(units: Features) -> np.ndarray:
    """The distance between every two units, as integers."""
    size, between = len(units.space), _distances(units)
    table = np.empty((size, size), dtype=np.int32)
    start = 0
    while start < size:
        rows, rest = slice(start, start + _CHUNK // (size - start) + 1), slice(start, size)
        table[rows, rest] = between(rows, rest)
        table[rest, rows] = table[rows, rest].T
        start = rows.stop
    return table


def distance_sums(units: Features, members: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row of `groups` and each of the `members`, the sum of its distances to that row's units."""
    size, step = len(members), _CHUNK // len(members) + 1
    sums = np.zeros((len(groups), size), dtype=np.int64)
    for group, total in zip(groups, sums, strict=True):
        between = _distances(units.take(np.concatenate([members, group])))
        for start in range(size, size + len(group), step):
            total += between(slice(start, start + step), slice(size)).astype(np.int32).sum(axis=0)
    return sums


def _distances(units: Features) -> Callable[[slice, slice], np.ndarray]:
    """A function for the distances between two runs of the units."""
    variables = max(units.variables, 1)
    ground = _squares(units.space, 1 / (2 * SPACE_STEPS**2))
    means = _squares(units.values, _MEANS / (_SQUARED * variables))
    joint = _squares(units.levels, 1 / (_SQUARED * variables))
    axes, levels, classes = (np.ascontiguousarray(t.T) for t in (units.axes, units.levels, units.classes))

    def between(rows: slice, rest: slice) -> np.ndarray:
        squared = ground(rows, rest)
        total = _GROUND * np.sqrt(np.sqrt(squared)) + _TREND * squared
        for axis in axes:
            total += np.abs(axis[rows, None] - axis[rest]) * np.float32(_LATIN_AXES / _ABSOLUTE / len(axes))
        if units.variables:
            apart = joint(rows, rest)
            for level in levels:
                total += np.abs(level[rows, None] - level[rest]) * np.float32(_LATIN / _ABSOLUTE / variables)
            for codes in classes:
                differ = (codes[rows, None] != codes[rest]) * np.float32(1 / _MISMATCH / variables)
                apart += differ
                total += (_MEANS + _LATIN) * differ
            total += means(rows, rest) + _JOINT * np.sqrt(apart)
            total += _JOINT_GROUND * np.sqrt(np.sqrt((apart + squared) / 2))
        return total * UNIT

    return between


class Tally:
    """What each letter holds so far, in the terms of the distance that concern one variable at a time.

    These need only sums and histograms. So a large sample can be coloured block by block, each block
    making up for what the earlier ones left unbalanced, at a cost that does not grow.
    """

    def __init__(self, units: Features, letters: int) -> None:
        variables = max(units.variables, 1)
        self._means = [
            (units.space, _TREND / (2 * SPACE_STEPS**2)),
            (units.values, _MEANS / (_SQUARED * variables)),
        ]
        self._sums = [np.zeros((letters, table.shape[1]), dtype=np.int64) for table, _ in self._means]
        self._margins = [
            *((c - c.min(), True, _LATIN_AXES / _ABSOLUTE / units.axes.shape[1]) for c in units.axes.T),
            *((c - c.min(), True, _LATIN / _ABSOLUTE / variables) for c in units.levels.T),
            *((c, False, (_MEANS + _LATIN) / _MISMATCH / variables) for c in units.classes.T),
        ]
        self._counts = [np.zeros((letters, int(c.max()) + 1), dtype=np.int32) for c, _, _ in self._margins]

    def add(self, letters: np.ndarray) -> None:
        """Count in equally many units for each letter."""
        for (table, _), sums in zip(self._means, self._sums, strict=True):
            sums += table[letters].sum(axis=1, dtype=np.int64)
        for (column, _, _), counts in zip(self._margins, self._counts, strict=True):
            np.add.at(counts, (np.arange(len(letters))[:, None], column[letters]), 1)

    def costs(self, units: np.ndarray) -> np.ndarray:
        """By letter and unit, minus the unit's distances to the letter, up to a constant for each of both."""
        total = np.zeros((len(self._sums[0]), len(units)))
        for (table, weight), sums in zip(self._means, self._sums, strict=True):
            total += 2 * weight * ((sums - sums[0]) @ table[units].T.astype(np.int64))
        for (column, ordered, weight), counts in zip(self._margins, self._counts, strict=True):
            surplus = counts - counts[0]
            if ordered:
                # A step up takes a unit further from all that lie below, and nearer to all the others.
                below = np.cumsum(surplus, axis=1, dtype=np.int64)
                surplus = 2 * (below - np.cumsum(below, axis=1))
            total += weight * surplus[:, column[units]]
        return np.rint(total * UNIT)


def _squares(points: np.ndarray, weight: float) -> Callable[[slice, slice], np.ndarray]:
    """A function for weighted squared distances between two runs of the points."""
    points = points.astype(float)
    lengths, ones = (points**2).sum(axis=1), np.ones(len(points))
    left, right = np.column_stack([points, lengths, ones]), np.vstack([-2 * points.T, ones, lengths])
    return lambda rows, columns: (left[rows] @ right[:, columns]).astype(np.float32) * np.float32(weight)
