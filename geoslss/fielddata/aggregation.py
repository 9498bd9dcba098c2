"""From a table's rows to each plot's values. It knows what the columns mean, and never sees a heading."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..protocols.model import HIT, INDIVIDUAL, LAYER, SPECIES, UNDEFINED, ZERO, Column, Form
from ..units import spoken
from ..vocabulary import AMOUNT, DIRECTION
from .counts import PlotValues, Source
from .plots.classes import Classes, Group
from .plots.gather import Units


@dataclass(frozen=True)
class Records:
    """The rows of one table that record something, as numbers.

    Attributes
    ----------
    size
        The number of plots.
    units, unit, measured
        The plots or subplots, each row's own among them, and which were measured, with or without rows.
    numbers
        Each column's number on each row.
    count, expansion
        How many individuals a row lists, and how many each stands for because of a nested subplot.
    thickness, short
        For layers: each row's thickness, and the units whose core lacks a part of the full depth.
    """

    size: int
    units: Units
    unit: np.ndarray
    measured: np.ndarray
    classes: Classes
    numbers: Mapping[str, np.ndarray]
    points: bool
    count: np.ndarray | float = 1.0
    expansion: np.ndarray | float = 1.0
    thickness: np.ndarray | float = 1.0
    short: np.ndarray | None = None

    @cached_property
    def plot(self) -> np.ndarray:
        return self.units.plot[self.unit]

    @cached_property
    def visited(self) -> np.ndarray:
        return self.plots_with(self.measured)

    def plots_with(self, units: np.ndarray) -> np.ndarray:
        return np.bincount(self.units.plot, units, self.size) > 0

    def by_unit(self, numbers: np.ndarray | None = None) -> np.ndarray:
        """Add the rows up in an array of units by classes."""
        return _summed(self.unit, len(self.units.plot), self.classes, numbers)

    def by_plot(self, numbers: np.ndarray | None = None) -> np.ndarray:
        """Add the rows up in an array of plots by classes."""
        return _summed(self.plot, self.size, self.classes, numbers)


class Pooled(NamedTuple):
    """A value for each plot, and the base of a mean that holds only for what was found."""

    values: np.ndarray
    base: np.ndarray | None = None


def aggregate(
    form: Form, records: Records, sources: Mapping[str, Source], *, zero: bool, named: bool = False
) -> list[PlotValues]:
    """Give each column's variable for the whole plot, and then those for its classes.

    With `zero`, a blank part of a plot adds nothing to the rest of it. A plot that is all blank stays so, for
    the estimate to count among the missing. The variable of a class has its column's name too if there are
    several columns, or if they must be `named`.
    """
    labels = {group.name for group in records.classes.groups}
    named = named or sum(not _is_frequency(form, column) for column in form.estimated) > 1
    wholes, parts = [], []
    for column in form.estimated:
        source, groups = sources[column.name], _groups(form, column, records.classes)
        if form.row == INDIVIDUAL and not records.points and not column.adds_up:
            source = replace(source, of_individuals=True)
        name = column.name
        prefix = f"{name}: " if named or name in labels or _is_frequency(form, column) else ""
        pooled = [_pool(form, column, records, numbers, groups, zero) for numbers in _parts(column, records)]
        for group, first, *others in zip(groups, *pooled, strict=True):
            if_empty = 0.0 if column.adds_up or first.base is not None else np.nan
            made = PlotValues(name, source, first.values, if_empty, first.base)
            if group.pair:
                made = replace(made, classes=(name, group.pair[0], group.pair[1]))
            if column.kind == DIRECTION:
                made = replace(made, cosines=others[0].values)
            if column.ratio_to:
                made = replace(made, subsample=np.array([one.values for one in others]))
            if group.name:
                parts.append(replace(made, name=prefix + group.name))
            else:
                wholes.append(made)
    return wholes + parts


def describe(form: Form, records: Records) -> Iterator[str]:
    """Say in words how the rows were gathered."""
    for column in form.estimated:
        name = column.name
        if form.row == INDIVIDUAL and not column.adds_up:
            over = "the rows of each point" if records.points else "the individuals, not over the ground"
            yield f"{name} is averaged over {over}."
        elif form.row == LAYER:
            how = "added up over the layers" if column.adds_up else "averaged over the layers by thickness"
            yield f"{name} is {how}" + (", and over the cores." if records.units.are_subplots else ".")
        elif form.row == HIT or _is_frequency(form, column):
            where = "subplots" if records.units.are_subplots else "plots"
            yield f"{name} is the percentage of the {where} with at least one record."
        elif records.units.are_subplots and column.kind == AMOUNT:
            yield (
                f"{name} is added up over each plot's subplots, which are taken to cover the whole plot "
                f"unless {spoken().searched} or {spoken().subplot} says otherwise."
            )
        elif records.units.are_subplots:
            yield f"{name} is averaged over those subplots of each plot that have a value."
        if form.row == SPECIES and column.absent == UNDEFINED:
            yield f"{name} is averaged only over the ground where each class occurs."
        if form.row == SPECIES and not column.adds_up and not _is_frequency(form, column):
            yield f"{name} is a mean, so it is not summed over the classes."


def _is_frequency(form: Form, column: Column) -> bool:
    return form.row == SPECIES and column.implied


def _groups(form: Form, column: Column, classes: Classes) -> list[Group]:
    """The sets of classes that have a value. The one with no name is the whole plot."""
    whole = Group("", list(range(classes.width)), (None, None) if classes.crossed else None)
    if _is_frequency(form, column):
        return classes.groups
    if form.row != SPECIES or column.adds_up:
        return [whole, *classes.groups]
    return [group for group in classes.groups if not classes.crossed or None not in (group.pair or ())]


def _parts(column: Column, records: Records) -> list[np.ndarray]:
    """The numbers to pool for a column. A direction and a ratio are functions of several sums."""
    numbers = records.numbers[column.name]
    if column.kind == DIRECTION:
        return [np.sin(np.radians(numbers)), np.cos(np.radians(numbers))]
    if column.ratio_to:
        other = records.numbers[column.ratio_to]
        both = ~np.isnan(numbers + other)
        return [other, np.where(both, numbers, 0), np.where(both, other, 0)]
    return [numbers]


def _pool(
    form: Form, column: Column, records: Records, numbers: np.ndarray, groups: list[Group], zero: bool
) -> list[Pooled]:
    if form.row == HIT or _is_frequency(form, column):
        return _percent_present(column, records, numbers, groups)
    if form.row in (INDIVIDUAL, LAYER) and not column.adds_up:
        return _means_of_rows(form, column, records, numbers, groups)
    return _sums_of_rows(form, column, records, numbers, groups, zero)


def _percent_present(
    column: Column, records: Records, found: np.ndarray, groups: list[Group]
) -> list[Pooled]:
    """The percentage of a plot's units in which any row of a group has `found` something."""
    grid = records.by_unit(found)
    present = np.array([100 * np.sign(grid[:, group.members].sum(axis=1)) for group in groups])
    present = present.reshape(len(groups), len(grid)).T
    present[~records.measured] = np.nan
    return [Pooled(values) for values in _over_subplots(present, records, column).T]


def _means_of_rows(
    form: Form, column: Column, records: Records, numbers: np.ndarray, groups: list[Group]
) -> list[Pooled]:
    """The mean individual, or the mean of layers by thickness. Only individuals may lack a value."""
    weights = np.ones(len(numbers)) * records.count * records.expansion * records.thickness
    if form.row == INDIVIDUAL:
        weights, numbers = weights * ~np.isnan(numbers), np.nan_to_num(numbers)
    sums, counts = records.by_plot(numbers * weights), records.by_plot(weights)
    short = np.zeros(records.size, bool)
    if records.short is not None and column.absent is None:
        short = records.plots_with(records.short)
    pooled = []
    for group in groups:
        count = counts[:, group.members].sum(axis=1)
        values = sums[:, group.members].sum(axis=1) / np.where(count > 0, count, np.nan)
        unknown = ~records.visited | short & ((count == 0) | (not group.name))
        lacking = ~unknown & (count == 0)
        base = None
        if form.row == INDIVIDUAL and not records.points:
            base = count
        elif lacking.any() and column.absent in (None, UNDEFINED):
            base = np.sign(count)
        if base is not None or column.absent == ZERO:
            values[lacking] = 0
        pooled.append(Pooled(np.where(unknown, np.nan, values), base))
    return pooled


def _sums_of_rows(
    form: Form, column: Column, records: Records, numbers: np.ndarray, groups: list[Group], zero: bool
) -> list[Pooled]:
    """The sum of each unit's individuals or layers, or its one value of a species or of its own."""
    numbers = numbers * records.count * (records.expansion if column.kind == AMOUNT else 1)
    partial = zero & (np.bincount(records.plot, ~np.isnan(numbers), records.size) > 0)
    unlisted = records.by_unit() == 0
    if form.row in (INDIVIDUAL, LAYER):
        grid = records.by_unit(_zeroed(numbers, partial[records.plot]))
    else:
        grid, filled = np.full(unlisted.shape, np.nan), ~np.isnan(numbers)
        grid[records.unit[filled], records.classes.codes[filled]] = numbers[filled]
    grid[unlisted] = 0 if column.absent in (None, ZERO) else np.nan
    grid[~records.measured] = np.nan
    short = np.zeros(records.size, bool)
    if records.short is not None and column.absent is None and not zero:
        grid[unlisted & records.short[:, None]] = np.nan
        short = records.plots_with(records.short)
    if records.units.are_subplots and column.kind == AMOUNT:
        grid = _zeroed(grid, partial[records.units.plot, None])
    grid = _over_subplots(grid, records, column)
    occurs = records.by_plot() > 0 if column.absent == UNDEFINED and not column.adds_up else None
    if occurs is not None:
        grid[records.visited[:, None] & ~occurs] = 0
    pooled = []
    for group in groups:
        several = len(group.members) > 1 or not group.name
        values = _zeroed(grid[:, group.members], partial[:, None] & several).sum(axis=1)
        values[~records.visited | short & (not group.name)] = np.nan
        pooled.append(Pooled(values, None if occurs is None else occurs[:, group.members].sum(axis=1)))
    return pooled


def _over_subplots(grid: np.ndarray, records: Records, column: Column) -> np.ndarray:
    """From a row for each unit to a row for each plot. Amounts add up, and all else is averaged."""
    units = records.units
    if not units.are_subplots:
        return grid
    grid, plot, width = grid[units.counted], units.plot[units.counted], grid.shape[1]
    cell, shape = (plot[:, None] * width + np.arange(width)).ravel(), (records.size, width)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values.ravel(), records.size * width).astype(float).reshape(shape)

    if column.kind == AMOUNT:
        return np.where(np.bincount(plot, minlength=records.size)[:, None] > 0, sums(grid), np.nan)
    count = sums(~np.isnan(grid))
    return sums(np.nan_to_num(grid)) / np.where(count > 0, count, np.nan)


def _summed(group: np.ndarray, size: int, classes: Classes, numbers: np.ndarray | None) -> np.ndarray:
    sums = np.bincount(group * classes.width + classes.codes, numbers, size * classes.width)
    return sums.astype(float).reshape(size, classes.width)


def _zeroed(numbers: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.where(where & np.isnan(numbers), 0, numbers)
