"""What a table with no protocol means: its flags, and guesses from its headings, compiled to a `Form`."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...errors import GeoslssError, listed, warn
from ...kinds import is_cover, is_trait, suggested_kind
from ...protocols.model import INDIVIDUAL, MISSING, PLOT, UNDEFINED, ZERO, Column, Form
from ...protocols.model import SPECIES as SPECIES_ROW
from ...tables.table import Table
from ...units import DENSITIES
from ...vocabulary import AMOUNT, MEAN
from ..account import Account
from ..aggregation import Records
from ..cells.names import LAYERS, RANGES, SIZES, SPECIES, classes_of
from ..counts import Source
from ..problems import DRAFT
from .classes import NO_SPECIES, Classes, find_classes
from .gather import Units, agreed

# A soil layer with no row was seldom 0, but a layer of vegetation often was.
_VEGETATION = re.compile(r"cover|deckung|couvr|cobert|herb|shrub|canopy|understor", re.IGNORECASE)


@dataclass(frozen=True)
class ReadColumn:
    """A number for each row. The tally's count has no `position` in the table."""

    name: str
    position: int
    source: Source
    numbers: np.ndarray

    @property
    def likely_kind(self) -> str:
        """The kind that was declared, or else the one that the heading points to."""
        suggested = None if self.source.declared else suggested_kind(self.source.column, self.source.unit)
        return suggested if suggested in (MEAN, *DENSITIES) else self.source.kind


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


def compile_flags(
    found: Findings,
    columns: list[ReadColumn],
    factors: np.ndarray,
    size: int,
    unlisted: str | None,
    account: Account,
    *,
    points: bool,
    policy: str,
) -> tuple[Form, Records, bool]:
    """Settle what the rows and columns mean, and tell whether a class with no row in a plot is missing.

    Each row stands for as many as its entry in `factors`, and `policy` is that of --missing.
    """
    table, units = found.table.take(found.rows), found.units
    labels = {table.names[column]: words[found.rows] for column, words in found.labels.items()}
    plain = len(labels) == 1 and table.derived.keys().isdisjoint(found.labels)
    cells_each = max(size, len(units.plot)) * len(columns)
    classes = find_classes(table, labels, cells_each, NO_SPECIES if plain else None)
    unit = units.of_row[found.rows]
    cell = unit * classes.width + classes.codes
    layers, missing = _read_as_layers(
        found, classes.names, cell, columns, unlisted, account, policy == "adjust"
    )
    numbers = {column.name: column.numbers[found.rows] for column in columns}
    declared = []
    for column in columns:
        if found.tally:
            meant = _of_individuals(column, missing)
        else:
            agreed(table, cell, numbers[column.name], len(units.plot) * classes.width, column.position)
            meant = _of_classes(column, classes, unlisted, layers=layers, missing=missing)
        _warn_of_blanks(found, column, cell, found.tally and not meant.adds_up, policy == "zero")
        declared.append(meant)
    row = INDIVIDUAL if found.tally else SPECIES_ROW if labels else PLOT
    records = Records(size, units, unit, found.measured, classes, numbers, points, 1.0, factors[found.rows])
    return Form("counts", row, tuple(declared)), records, missing


def _of_individuals(column: ReadColumn, missing: bool) -> Column:
    source = column.source
    averaged = source.kind == MEAN and source.declared and column.position >= 0
    absent = MISSING if missing or averaged else ZERO
    return Column(column.name, kind=source.kind, absent=absent, adds_up=not averaged)


def _of_classes(
    column: ReadColumn, classes: Classes, unlisted: str | None, *, layers: bool, missing: bool
) -> Column:
    source = column.source
    is_mean = bool(classes.names) and source.kind == MEAN
    trait = is_mean and is_trait(source.column, source.unit)
    adds_up = not (trait or layers and column.likely_kind == MEAN)
    absent = MISSING if missing else UNDEFINED if trait and unlisted is None else ZERO
    unsure = is_mean and source.declared and not source.share and not is_cover(source.column, source.unit)
    if unsure and adds_up and unlisted is None:
        warn(
            f"{column.name} is read like cover: 0 where a class has no row, and added up over the classes. "
            f"That is wrong for a height or a concentration. {DRAFT}"
        )
    return Column(column.name, kind=source.kind, absent=absent, adds_up=adds_up)


def _warn_of_blanks(
    found: Findings, column: ReadColumn, cell: np.ndarray, averaged: bool, zero: bool
) -> None:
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
            "as the plots with most individuals are the likeliest to have a blank. "
            f"If it was measured on a subsample, a protocol's ratio_to gives its total. {DRAFT}"
        )
    warn(f"Some rows of {found.table.plots(rows[gaps])} have no {column.name!r}, so {result}")


def _read_as_layers(
    found: Findings,
    classes: list[str],
    cell: np.ndarray,
    columns: list[ReadColumn],
    unlisted: str | None,
    account: Account,
    adjusting: bool,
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
    if unlisted is not None or not lacking or found.tally:
        return layers or missing, missing
    having = np.bincount(np.unique(cell) % len(classes), minlength=len(classes))
    # A few classes that most plots have may be layers, if they hold stocks or if gaps are expected.
    may_be_layers = holds in (None, RANGES) and len(classes) <= 6 and 2 * having.min() >= found.measured.sum()
    two_readings = may_be_layers and not missing and (not DENSITIES.keys().isdisjoint(kinds) or adjusting)
    if unclear or two_readings:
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
        if (
            two_readings
            or missing
            and _VEGETATION.search(" ".join([*classes, *(column.name for column in columns)]))
        ):
            raise GeoslssError(told)
        warn(told)
    return layers or missing, missing
