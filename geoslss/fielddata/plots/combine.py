"""The variables of each plot, from its rows: amounts add up, and means are averaged."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import limits
from ...errors import GeoslssError, warn
from ...kinds import is_trait, suggested_kind
from ...vocabulary import AMOUNT, MEAN, PER_HA, SEARCHED
from ..account import Account
from ..cells.names import LAYERS, RANGES, SIZES, SPECIES, classes_of
from ..table import Table
from .gather import Units, agreed

NO_SPECIES = "no species given"
_MAX_CELLS = 100_000_000  # plots by classes by variables: 800 MB of floats
# A soil layer with no row was seldom 0, but a layer of vegetation often was.
_VEGETATION = re.compile(r"cover|deckung|couvr|cobert|herb|shrub|canopy|understor", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """The column that a variable comes from. Unless its `kind` was `declared`, that is the default one."""

    column: str
    unit: str | None
    kind: str
    declared: bool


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
    """

    name: str
    source: Source
    values: np.ndarray
    if_empty: float
    base: np.ndarray | None = None


@dataclass(frozen=True)
class Findings:
    """The rows that record something, and the `measured` units, with or without such rows."""

    table: Table
    units: Units
    rows: np.ndarray
    measured: np.ndarray
    species: np.ndarray | None
    species_column: int | None
    tally: bool


def combine(
    found: Findings, columns: list[Column], size: int, unlisted: str | None, account: Account, *, points: bool
) -> tuple[list[Variable], bool]:
    """Give the variables, and whether a class with no row in a plot was taken to be missing."""
    table, units = found.table.take(found.rows), found.units
    unit = units.of_row[found.rows]
    codes, classes = _classes(found, table, max(size, len(units.plot)) * len(columns))
    width = len(classes) if found.species is not None else 1
    cell, cells = unit * width + codes, len(units.plot) * width
    in_plot, visited = units.plot[unit] * width + codes, np.bincount(units.plot, found.measured, size) > 0
    layers, missing = _read_as_layers(found, classes, cell, columns, unlisted, account)
    sums, by_class, unlisted_cells = [], [], np.bincount(cell, minlength=cells) == 0
    for column in columns:
        numbers, kind = column.numbers[found.rows], column.source.kind
        averaged = found.tally and kind == MEAN and column.source.declared and column.position >= 0
        _warn_of_blanks(found, column, cell, averaged)
        of_classes = bool(classes) and not found.tally
        trait = of_classes and kind == MEAN and is_trait(column.source.column, column.source.unit)
        base: np.ndarray | None = None
        if averaged:
            over = "the rows of each point" if points else "the individuals, not over the ground"
            account.note(f"{column.name} is averaged over {over}.")
            filled = np.bincount(in_plot, ~np.isnan(numbers), size * width)
            base = None if points else filled.reshape(size, width)
            total = _mean(units.plot[unit], numbers, size)
            grid = _mean(in_plot, numbers, size * width).reshape(size, width)
        else:
            if found.tally:
                grid = np.bincount(cell, numbers, cells).astype(float)
            else:
                grid = agreed(table, cell, numbers, cells, column.position)
            grid[unlisted_cells] = np.nan if missing or trait and unlisted is None else 0
            grid = grid.reshape(len(units.plot), width)
            grid[~found.measured] = np.nan
            grid = _over_subplots(grid, units, size, column, account)
            total = grid.sum(axis=1)
            if trait and not missing and unlisted is None:
                account.note(f"{column.name} is averaged only over the ground where each class occurs.")
                base = (np.bincount(in_plot, minlength=size * width) > 0).reshape(size, width)
        if base is not None:
            total, grid = np.nan_to_num(total), np.where(visited[:, None] & (base == 0), 0, grid)
        total[~visited] = np.nan
        unsummed = trait or layers and column.likely_kind == MEAN and not found.tally
        if_empty = np.nan if base is None and (averaged or unsummed) else 0.0
        if unsummed:
            over = "layers" if layers else "classes"
            account.note(f"{column.name} is a mean, so it is not summed over the {over}.")
        else:
            whole = None if base is None else base.sum(axis=1)
            sums.append(Variable(column.name, column.source, total, if_empty, whole))
        prefix = f"{column.name}: " if len(columns) > 1 or column.name in classes else ""
        by_class += [
            Variable(prefix + name, column.source, grid[:, i], if_empty, None if base is None else base[:, i])
            for i, name in enumerate(classes)
        ]
    return sums + by_class, missing


def _warn_of_blanks(found: Findings, column: Column, cell: np.ndarray, averaged: bool) -> None:
    gaps = np.isnan(column.numbers[found.rows])
    if not gaps.any():
        return
    at, rows = found.units.at[found.rows], np.flatnonzero(found.rows)
    if not found.tally:  # another crew's row may have the value
        gaps &= ~np.isin(cell, cell[~gaps])
        if found.species is None:  # and a plot that is all blank is simply missing
            gaps &= np.isin(at, at[~np.isnan(column.numbers[rows])])
    averaged |= found.units.are_subplots and column.source.kind != AMOUNT
    if gaps.any():
        result = "their mean is of the other rows" if averaged else "those plots have no sum of it"
        warn(f"Some rows of {found.table.plots(rows[gaps])} have no {column.name!r}, so {result}.")


def _classes(found: Findings, table: Table, cells_each: int) -> tuple[np.ndarray, list[str]]:
    if found.species is None:
        return np.zeros(len(table.lines), int), []
    species = found.species[found.rows]
    unnamed = ~species.astype(bool)
    if unnamed.any():
        warn(f"Rows of {table.plots(unnamed)} are counted under {NO_SPECIES!r}.")
    codes, classes = pd.factorize(np.where(unnamed, NO_SPECIES, species), sort=True)
    most = min(limits.MAX_TABLE_COLUMNS, _MAX_CELLS // max(cells_each, 1))
    if len(classes) > most:
        raise GeoslssError(
            f"There are {len(classes):,} species in {table.source}, and the limit for this survey is "
            f"{most:,}. Check that --species names the right column."
        )
    return codes, list(classes)


def _read_as_layers(
    found: Findings,
    classes: list[str],
    cell: np.ndarray,
    columns: list[Column],
    unlisted: str | None,
    account: Account,
) -> tuple[bool, bool]:
    """Tell whether the classes are layers, and whether one with no row is missing."""
    if found.species_column is None:
        return False, False
    name = found.table.names[found.species_column]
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
        told = (
            f"{reading}, which fills {lacking:,} gaps in {found.table.source}. Say which is right: "
            "--unlisted zero if none was found there, as with the cover of a vegetation layer, or "
            "--unlisted missing if it was not measured."
        )
        if missing and _VEGETATION.search(" ".join([*classes, *(column.name for column in columns)])):
            raise GeoslssError(told)
        warn(told)
    return layers or missing, missing


def _mean(group: np.ndarray, numbers: np.ndarray, size: int) -> np.ndarray:
    filled = ~np.isnan(numbers)
    count = np.bincount(group[filled], minlength=size)
    return np.bincount(group[filled], numbers[filled], size) / np.where(count > 0, count, np.nan)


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
