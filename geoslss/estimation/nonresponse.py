"""Let the measured plots stand for those that were lost, and for the ground that reserves were drawn for.

Each step works on weighted values in two rows. The first row adds up to the estimate. The second is each
plot's share in its error: a plot that stands in for others carries their part of its own departure too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Response:
    """For each plot: its weight, size, area per plot and stratum index, and what became of it.

    `counted` plots make up the sample: the main ones that were not replaced, and the reserves measured.
    Of those, `target` ones belong to the population, or may do so if they are `unknown`; and of those the
    `missing` ones have no value. Missing plots are like the others of their stratum with the same number in
    `classes`, or like the whole stratum where that number is -1. `certain` plots had to be drawn.
    In a change, `converted` plots were target on one visit only, and are no guide to those that stayed.

    A missing plot's weighted value is in proportion to the ground that it stands for, or to `measure`.
    """

    weight: np.ndarray
    size: np.ndarray
    area_per_plot: np.ndarray
    stratum: np.ndarray
    reserve: np.ndarray
    counted: np.ndarray
    target: np.ndarray
    missing: np.ndarray
    unknown: np.ndarray
    classes: np.ndarray
    certain: np.ndarray
    converted: np.ndarray
    measure: np.ndarray | None = None

    @cached_property
    def measured(self) -> np.ndarray:
        return self.target & ~self.missing

    @cached_property
    def known(self) -> np.ndarray:
        """The plots whose value is known: those measured, and the non-target ones, which hold nothing."""
        return self.counted & ~self.missing

    @cached_property
    def ground(self) -> np.ndarray:
        """The ground that each plot stands for, with the reserves folded in."""
        return self._fold_reserves(self.weight * self.size * self.counted)

    @cached_property
    def expected(self) -> np.ndarray:
        """What the plots' weighted values are taken to be in proportion to."""
        return self.weight * self.size if self.measure is None else self.measure

    def uncertain_among(self, plots: np.ndarray) -> np.ndarray:
        """Some plots, less the certain ones wherever their stratum and class has others.

        Under a `measure`, a few very large sites would otherwise decide what stands for a small one.
        """
        if self.measure is None or not self.certain.any():
            return plots
        uncertain = plots & ~self.certain
        return np.where(_sums(uncertain, self._cells) > 0, uncertain, plots)

    def adjusted(self, values: np.ndarray) -> np.ndarray:
        """The weighted values of the `known` plots, in the two rows that this module describes."""
        z = np.tile(self.weight * np.where(self.known, values, 0), (2, 1))
        # A plot known to be target is like the target plots. An unknown one is like any plot, lakes too.
        expected = self.expected * self.counted
        lost, stayed = self.missing & ~self.unknown, self.measured & ~self.converted
        stayed = np.where(_sums(stayed, self.stratum) > 0, stayed, self.measured)
        z = self._fill_in_turn(z, expected, stayed, lost & ~self.converted)
        if (lost & self.converted).any():
            z = self._fill_in_turn(z, expected, self.measured, lost & self.converted)
        z = self._fold_reserves(z)
        if not self.unknown.any():
            return z
        donors = ~self.unknown & (self.counted | ~self.reserve)
        return self._fill_in_turn(z, self._fold_reserves(expected), donors, self.unknown)

    def _fill_in_turn(
        self, z: np.ndarray, expected: np.ndarray, donors: np.ndarray, lost: np.ndarray
    ) -> np.ndarray:
        """Fill the lost plots that were left to chance from their like, and then the certain ones."""
        if self.measure is None:
            return self._fill(z, expected, donors, lost)
        uncertain = lost & ~self.certain
        z = self._fill(z, expected, self.uncertain_among(donors), uncertain)
        return self._fill(z, expected, donors, lost & self.certain)

    @cached_property
    def _cells(self) -> np.ndarray:
        """A number for each class within each stratum."""
        return self.stratum * (self.classes.max() + 2) + self.classes + 1

    def _fill(self, z: np.ndarray, ground: np.ndarray, donors: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """Fill lost plots from their class in their stratum, or else in any; with no class, from all."""
        if not lost.any():
            return z
        classed = waiting = lost & (self.classes >= 0)
        if classed.any():
            wide = z[1] - ground * _ratio(z[1] * donors, ground * donors, self.stratum)
            for groups in (self._cells, self.classes + 1):
                count = _sums(donors, groups)
                filled, residual, load = _impute(z, ground, donors, waiting & (count > 0), groups)
                # A small class hides its own error in its mean. One plot alone hides it all, so it takes
                # its departure from the stratum instead.
                residual = np.where(count > 1, residual * np.sqrt(count / np.maximum(count - 1, 1)), wide)
                filled[1] += load * residual
                z, waiting = filled, waiting & (count == 0)
        z, residual, load = _impute(z, ground, donors | classed, lost & ~classed, self.stratum)
        z[1] += load * residual
        return z

    def _fold_reserves(self, z: np.ndarray) -> np.ndarray:
        """Let the target plots, reserves among them, stand for the main ones alone.

        Reserves say what target ground holds, but only the main plots say how much of it there is: reserves
        are drawn on until they hit the target, so they would misjudge its extent.
        """
        if not (self.counted & self.reserve).any():
            return z
        known = self.target & ~self.unknown & (self.reserve | ~self.converted)
        wanted = ~self.reserve & (known | ~self.counted)
        quota = self.area_per_plot if self.measure is None else self.measure
        at_mean = quota * _ratio(z * known, quota * known, self._cells)
        scale = _ratio(quota * wanted, quota * known, self._cells)
        return np.where(known | wanted, wanted * at_mean + known * (z - at_mean) * scale, z)


def _impute(
    z: np.ndarray, ground: np.ndarray, donors: np.ndarray, lost: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give lost plots their group's density. Also give each donor's residual, and its load of lost ground."""
    expected = ground * _ratio(z * donors, ground * donors, groups)
    load = donors * _ratio(ground * lost, ground * donors, groups)
    return np.where(lost, expected, z), z[1] - expected[1], load


def _sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each plot, the sum over its group."""
    if values.ndim > 1:
        return np.array([_sums(row, groups) for row in values])
    return np.bincount(groups, values)[groups]


def _ratio(above: np.ndarray, below: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each plot, the ratio of two sums over its group; 0 where there is nothing to divide by."""
    total = _sums(below, groups)
    return _sums(above, groups) / np.where(total > 0, total, np.inf)
