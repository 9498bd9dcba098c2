"""The variables of each plot, from its rows: amounts add up, and means are averaged."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...errors import GeoslssError, listed, warn
from ...kinds import is_trait, suggested_kind
from ...tables.table import Table
from ...vocabulary import AMOUNT, MEAN, PER_HA, SEARCHED
from ..account import Account
from ..cells.names import LAYERS, RANGES, SIZES, SPECIES, classes_of
from .classes import find_classes
from .gather import Units, agreed

# A soil layer with no row was seldom 0, but a layer of vegetation often was.
_VEGETATION = re.compile(r"cover|deckung|couvr|cobert|herb|shrub|canopy|understor", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """The column that a variable comes from. Unless its `kind` was `declared`, that is the default one.

    A `share` is 1 where a condition holds and 0 elsewhere. What is `from_plan` is known without a visit.
    """

    column: str
    unit: str | None
    kind: str
    declared: bool
    share: bool = False
    from_plan: bool = False


@dataclass(frozen=True)
class Column:
    """A number for each row. The tally's count has no `position` in the table."""

    name: str
    position: int
    source: Source
    numbers: np.ndarray

    @property
    def likely_kind(self) -> str:
        """The kind that was declared, or else the one that the heading points to."""
        suggested = None if self.source.declared else suggested_kind(self.source.column, self.source.unit)
        return suggested if suggested in (MEAN, PER_HA) else self.source.kind


@dataclass(frozen=True)
class Variable:
    """A value for each plot, and the value of a plot where nothing was found.

    A mean with a `base` holds only for what was found: so many individuals, or 1 where a species occurs.
    With two columns of classes, `classes` gives the value's name and a label of each, or None for all.
    """

    name: str
    source: Source
    values: np.ndarray
    if_empty: float
    base: np.ndarray | None = None
    classes: tuple[str, str | None, str | None] | None = None


@dataclass(frozen=True)
class Findings:
    """The rows that record something, and the `measured` units, with or without such rows.

    `labels` has each column of classes, by its position, and `species` both of them in one word.
    """

    table: Table
    units: Units
    rows: np.ndarray
    measured: np.ndarray
    species: np.ndarray | None
    labels: dict[int, np.ndarray]
    tally: bool


def combine(
    found: Findings,
    columns: list[Column],
    factors: np.ndarray,
    size: int,
    unlisted: str | None,
    account: Account,
    *,
    points: bool,
    zero: bool,
) -> tuple[list[Variable], bool]:
    """Give the variables, and whether a class with no row in a plot was taken to be missing.

    Each row stands for as many as its entry in `factors`. With `zero`, a blank part of a plot adds nothing to
    the rest of it. A plot that is all blank stays so, for the estimate to count among the missing.
    """
    table, units, factors = found.table.take(found.rows), found.units, factors[found.rows]
    unit = units.of_row[found.rows]
    labels = {column: words[found.rows] for column, words in found.labels.items()}
    codes, classes, groups = find_classes(table, labels, max(size, len(units.plot)) * len(columns))
    width = len(classes) if found.species is not None else 1
    cell, cells = unit * width + codes, len(units.plot) * width
    in_plot, visited = units.plot[unit] * width + codes, np.bincount(units.plot, found.measured, size) > 0
    layers, missing = _read_as_layers(found, classes, cell, columns, unlisted, account)
    sums, by_class, unlisted_cells = [], [], np.bincount(cell, minlength=cells) == 0
    for column in columns:
        numbers, kind = column.numbers[found.rows], column.source.kind
        averaged = found.tally and kind == MEAN and column.source.declared and column.position >= 0
        _warn_of_blanks(found, column, cell, averaged, zero)
        partial = zero & (np.bincount(units.plot[unit], ~np.isnan(numbers), size) > 0)
        of_classes = bool(classes) and not found.tally
        trait = of_classes and kind == MEAN and is_trait(column.source.column, column.source.unit)
        base: np.ndarray | None = None
        if averaged:
            over = "the rows of each point" if points else "the individuals, not over the ground"
            account.note(f"{column.name} is averaged over {over}.")
            filled = np.bincount(in_plot, ~np.isnan(numbers) * factors, size * width).reshape(size, width)
            base = None if points else filled
            total = _mean(units.plot[unit], numbers, size, factors)
            grid = _mean(in_plot, numbers, size * width, factors).reshape(size, width)
        else:
            numbers = numbers * factors if kind == AMOUNT else numbers
            if found.tally:
                numbers = _zeroed(numbers, partial[units.plot[unit]])
                grid = np.bincount(cell, numbers, cells).astype(float)
            else:
                grid = agreed(table, cell, numbers, cells, column.position)
            grid[unlisted_cells] = np.nan if missing or trait and unlisted is None else 0
            grid = grid.reshape(len(units.plot), width)
            grid[~found.measured] = np.nan
            if units.are_subplots and kind == AMOUNT:
                grid = _zeroed(grid, partial[units.plot, None])
            grid = _over_subplots(grid, units, size, column, account)
            total = _zeroed(grid, partial[:, None]).sum(axis=1)
            if trait and not missing and unlisted is None:
                account.note(f"{column.name} is averaged only over the ground where each class occurs.")
                base = (np.bincount(in_plot, minlength=size * width) > 0).reshape(size, width)
        if base is not None:
            total, grid = np.nan_to_num(total), np.where(visited[:, None] & (base == 0), 0, grid)
        total[~visited] = np.nan
        unsummed = trait or layers and column.likely_kind == MEAN and not found.tally
        if_empty = np.nan if base is None and (averaged or unsummed) else 0.0
        cut: tuple[str, str | None, str | None] | None = None
        if unsummed:
            over = "layers" if layers else "classes"
            account.note(f"{column.name} is a mean, so it is not summed over the {over}.")
        else:
            whole = None if base is None else base.sum(axis=1)
            cut = (column.name, None, None) if len(labels) > 1 else None
            sums.append(Variable(column.name, column.source, total, if_empty, whole, cut))
        prefix = f"{column.name}: " if len(columns) > 1 or column.name in (one.name for one in groups) else ""
        for name, members, pair in groups:
            cut = None if pair is None else (column.name, *pair)
            part = None if base is None else base[:, members].sum(axis=1)
            if unsummed and pair and None in pair:
                continue
            if averaged and len(members) > 1:
                counts = filled[:, members].sum(axis=1)
                values = np.nansum((grid * filled)[:, members], axis=1) / np.where(counts > 0, counts, np.nan)
                values = values if points else np.where(visited, np.nan_to_num(values), np.nan)
            else:
                values = _zeroed(grid[:, members], partial[:, None] & (len(members) > 1)).sum(axis=1)
            by_class.append(Variable(prefix + name, column.source, values, if_empty, part, cut))
    return sums + by_class, missing


def _zeroed(numbers: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.where(where & np.isnan(numbers), 0, numbers)


def _warn_of_blanks(found: Findings, column: Column, cell: np.ndarray, averaged: bool, zero: bool) -> None:
    gaps = np.isnan(column.numbers[found.rows])
    if not gaps.any():
        return
    at, rows = found.units.at[found.rows], np.flatnonzero(found.rows)
    if not found.tally:  # another crew's row may have the value
        gaps &= ~np.isin(cell, cell[~gaps])
        if found.species is None:  # and a plot that is all blank is simply missing
            gaps &= np.isin(at, at[~np.isnan(column.numbers[rows])])
    averaged |= found.units.are_subplots and column.source.kind != AMOUNT
    if not gaps.any():
        return
    result = f"those plots have no sum of it: {found.table.places(rows[gaps])}."
    if averaged or zero:
        result = "their mean is of the other rows." if averaged else "--missing zero counts those rows as 0."
    elif found.tally:
        result += (
            " It is better to fill them in, if only roughly, than to lose whole plots with --missing adjust, "
            "as the plots with most individuals are the likeliest to have a blank."
        )
    warn(f"Some rows of {found.table.plots(rows[gaps])} have no {column.name!r}, so {result}")


def _read_as_layers(
    found: Findings,
    classes: list[str],
    cell: np.ndarray,
    columns: list[Column],
    unlisted: str | None,
    account: Account,
) -> tuple[bool, bool]:
    """Tell whether the classes are layers, and whether one with no row is missing."""
    if not found.labels:
        return False, False
    names = [found.table.names[column] for column in found.labels]
    if len(names) > 1:
        if not found.tally and unlisted is None and LAYERS in map(classes_of, names):
            raise GeoslssError(
                f"With both {names[0]} and {names[1]} in --species, a pair with no row in a plot may be "
                "absent or not measured. Say which, with --unlisted zero or --unlisted missing."
            )
        result = "missing" if unlisted == "missing" else "0"
        account.note(f"A pair of {names[0]} and {names[1]} with no row in a plot is {result} there.")
        return LAYERS in map(classes_of, names) or unlisted == "missing", unlisted == "missing"
    name = names[0]
    holds, kinds = classes_of(name, classes), {column.likely_kind for column in columns}
    layers = not found.tally and (holds == LAYERS or holds == RANGES and bool(kinds - {AMOUNT}))
    missing = layers if unlisted is None else unlisted == "missing"
    reading = (
        f"{name} is read as layers: one with no row in a plot is missing there"
        if missing
        else f"{name} is read as species or classes: one with no row in a plot is 0 there"
    )
    account.note(f"{reading}.")
    unclear = {SPECIES: False, SIZES: MEAN in kinds, None: bool(kinds - {AMOUNT})}.get(holds, True)
    lacking = found.measured.sum() * len(classes) - len(np.unique(cell))
    if unlisted is None and unclear and lacking and not found.tally:
        having = np.bincount(np.unique(cell) % len(classes), minlength=len(classes))
        # The rarest come first, as a misspelt one is rare.
        rare = listed(
            f"{classes[i]} is in {having[i]:,} of {found.measured.sum():,}"
            for i in np.argsort(having, kind="stable")
            if having[i] < found.measured.sum()
        )
        told = (
            f"{reading}, and {found.table.source} has gaps ({rare}). Say which is right: "
            "--unlisted zero if none was found there, as with the cover of a vegetation layer, or "
            "--unlisted missing if it was not measured."
        )
        if missing and _VEGETATION.search(" ".join([*classes, *(column.name for column in columns)])):
            raise GeoslssError(told)
        warn(told)
    return layers or missing, missing


def _mean(group: np.ndarray, numbers: np.ndarray, size: int, weights: np.ndarray | float = 1.0) -> np.ndarray:
    count = np.bincount(group, ~np.isnan(numbers) * weights, size)
    return np.bincount(group, np.nan_to_num(numbers) * weights, size) / np.where(count > 0, count, np.nan)


def _over_subplots(grid: np.ndarray, units: Units, size: int, column: Column, account: Account) -> np.ndarray:
    if not units.are_subplots:
        return grid
    grid, plot, width = grid[units.counted], units.plot[units.counted], grid.shape[1]
    cell = (plot[:, None] * width + np.arange(width)).ravel()
    if column.source.kind == AMOUNT:
        account.note(
            f"{column.name} is added up over each plot's subplots, which are taken to cover the whole plot "
            f"unless {SEARCHED} says otherwise."
        )
        sums = np.bincount(cell, grid.ravel(), size * width).astype(float).reshape(size, width)
        sums[np.bincount(plot, minlength=size) == 0] = np.nan
        return sums
    account.note(f"{column.name} is averaged over those subplots of each plot that have a value.")
    return _mean(cell, grid.ravel(), size * width).reshape(size, width)
