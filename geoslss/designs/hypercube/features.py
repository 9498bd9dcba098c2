"""Coordinates, covariates and classes as small whole numbers, on which every later decision is exact.

A last digit can change one of these numbers only if it lies on the border between two steps. Steps are
therefore no finer than balance needs, and their borders are kept off round numbers.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

# Steps to a standard deviation.
STEPS = 256
# Space needs finer steps: plots must be told apart at their own spacing, even on scattered islands.
SPACE_STEPS = 8 * STEPS
# Values that differ by less than this share of their size differ only by rounding.
NOISE = 1e-10
# Outliers are pulled in to this many standard deviations, so that differences fit in 16 bits.
_REACH = 60
# A probability below this share of the typical one is too rare to balance, and must not set the scale.
_RARE = 1e-3
_OFFSET = (math.sqrt(5) - 1) / 2


class Features(NamedTuple):
    """Tables of integers with one row per unit.

    Attributes
    ----------
    space
        Coordinates, all on one scale, with a root mean square radius of `SPACE_STEPS`.
    axes
        Each coordinate that varies, standardised by itself.
    values
        Each covariate, standardised.
    levels
        Each covariate on a scale halfway between its values and its ranks. By values alone a long tail
        would hide the bulk of the units; by ranks alone the tail, where much of a total may be, would vanish.
    classes
        Class numbers from 0. A gap is a class, and so is each pattern of gaps in the covariates.
    """

    space: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    levels: np.ndarray
    classes: np.ndarray

    def take(self, units: np.ndarray) -> Features:
        return Features(*(table[units] for table in self))

    @property
    def variables(self) -> int:
        return self.levels.shape[1] + self.classes.shape[1]

    def points(self) -> np.ndarray:
        """Space, covariates and classes side by side. Many covariates are shrunk, to leave space a say."""
        scale = max(SPACE_STEPS // STEPS // math.isqrt(max(self.variables, 1)), 1)
        # Classes in any order will do: cuts along it separate them, the largest first.
        shares = [np.cumsum(np.bincount(codes))[codes] * 4 * STEPS // len(codes) for codes in self.classes.T]
        others = [column.astype(np.int32) * scale for column in (*self.levels.T, *shares)]
        return np.column_stack([self.space, *others])


def features(
    coordinates: np.ndarray,
    covariates: np.ndarray,
    classes: np.ndarray,
    probabilities: np.ndarray,
    *,
    drawn: bool = False,
) -> Features:
    """Quantise the tables, leaving out constant and repeated columns.

    Scales are those of a typical sample: units count by their probabilities, unless they are `drawn` already.

    The Horvitz-Thompson total adds up y / pi, which follows 1 / pi unless y is proportional to pi. So where
    probabilities differ, 1 / pi is one more covariate, and the joint distances then balance x / pi too.
    """
    mass = np.ones(len(probabilities)) if drawn else probabilities
    mass = mass / mass.sum()
    varying = [column for column in coordinates.T if _varies(column)]
    space = np.array([column - (column * mass).sum() for column in varying] or [np.zeros(len(mass))])
    radius = math.sqrt((space**2 * mass).sum()) or 1.0
    axes = [_steps(column, mass) for column in varying]

    values, gaps = [], np.zeros(len(mass), dtype=np.int64)
    levels: dict[bytes, np.ndarray] = {}
    weights = 1 / np.maximum(probabilities, _RARE * (probabilities * mass).sum())
    for column in (*covariates.T, weights):
        known = np.isfinite(column)
        if not known.all():
            gaps = _codes(2 * gaps + known)
        if _varies(column[known]):
            value, level = np.zeros((2, len(mass)))
            share = mass[known] / mass[known].sum()
            value[known] = _standardised(column[known], share)
            level[known] = value[known] + _standardised(_ranks(column[known], share), share)
            steps = _steps(level, mass)
            if levels.setdefault(steps.tobytes(), steps) is steps:
                values.append(_steps(value, mass))

    codes = {
        column.tobytes(): column
        for column in (*(_codes(np.rint(c)) for c in classes.T), gaps)
        if column.any()
    }

    def table(columns: Collection[np.ndarray], kind: type = np.int16) -> np.ndarray:
        return np.array(list(columns), dtype=kind).reshape(len(columns), len(mass)).T

    return Features(
        _whole(space.T / radius, SPACE_STEPS),
        table(axes),
        table(values),
        table(levels.values()),
        table(codes.values(), np.int32),
    )


def _varies(column: np.ndarray) -> bool:
    return len(column) > 0 and bool(np.ptp(column) > 2 * NOISE * np.abs(column).max())


def _codes(column: np.ndarray) -> np.ndarray:
    return np.unique(column, return_inverse=True)[1].astype(np.int64)


def _whole(values: np.ndarray, steps: int) -> np.ndarray:
    return np.floor(np.clip(values, -_REACH, _REACH) * steps + _OFFSET).astype(np.int32)


def _steps(column: np.ndarray, mass: np.ndarray) -> np.ndarray:
    return _whole(_standardised(column, mass), STEPS).astype(np.int16)


def _standardised(column: np.ndarray, mass: np.ndarray) -> np.ndarray:
    centred = column - (column * mass).sum()
    # Scaled first, as squares of very large or very small values would overflow or vanish.
    centred /= np.abs(centred).max() or 1.0
    return centred / (math.sqrt((centred**2 * mass).sum()) or 1.0)


def _ranks(column: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """The share of the mass below each value. Values are put in steps first, so that noise splits no tie."""
    offsets = column - np.median(column)
    sizes = np.abs(offsets)
    typical = np.median(sizes[sizes > NOISE * np.abs(column).max()])
    # This maps any tail into 0 to 2, and leaves half of the steps to the central half of the values.
    steps = _whole(1 + offsets / (typical + sizes), 4 * STEPS)
    shares = np.bincount(steps, mass)
    return (np.cumsum(shares) - shares / 2)[steps]
