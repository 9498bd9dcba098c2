"""Variance estimators that see only a stratum's primary sampling units, and not the design that drew them.

A new one is a module of this package with an `ESTIMATOR`, and a line in `vocabulary.UNIT_VARIANCES`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ..vocabulary import UNIT_VARIANCES, WITH_REPLACEMENT

# From the weighted values of n units, shape (n,), to the variance of their sum.
Formula = Callable[[np.ndarray], float]


class Units(NamedTuple):
    """Plots or clusters: what each stands for, shape (n,), and its coordinates, shape (n, axes)."""

    weight: np.ndarray
    coordinates: np.ndarray


@dataclass(frozen=True)
class UnitEstimator:
    """A variance estimator.

    Attributes
    ----------
    prepare
        Does the work on the units that every variable shares, and gives the formula.
    wording, source
        What follows "Variances were estimated" in a report, and the work to list among its references.
    spatial
        It compares neighbours, so it takes only units that have coordinates.
    fewest
        With fewer units, or a negative result, the with-replacement variance takes its place.
    """

    prepare: Callable[[Units], Formula]
    wording: str
    source: str
    spatial: bool = False
    fewest: int = 2


def unit_estimator(name: str) -> UnitEstimator:
    return import_module(f"{__package__}.{UNIT_VARIANCES[name]}").ESTIMATOR


class Prepared:
    """An estimator, made ready for some units."""

    def __init__(self, name: str, units: Units) -> None:
        if len(units.weight) < unit_estimator(name).fewest:
            name = WITH_REPLACEMENT
        self._name, self._units = name, units
        self._formula = unit_estimator(name).prepare(units)

    def variance(self, z: np.ndarray) -> tuple[float, str]:
        """The variance of the sum of `z`, shape (n,), and the name of the estimator that gave it."""
        value = self._formula(z)
        if value < 0:
            return Prepared(WITH_REPLACEMENT, self._units).variance(z)
        return value, self._name
