"""From a form's sorted rows to its variables, for every plot on every visit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...protocols.model import (
    COUNT,
    COVER,
    FREQUENCY,
    HIT,
    INDIVIDUAL,
    LAYER,
    MISSING,
    PLOT,
    SPECIES,
    ZERO,
    Column,
    Form,
)
from ...units import SEARCHED_AREAS, SUBPLOT_AREAS
from ...vocabulary import AMOUNT, DIRECTION, MEAN, PER_HA, PER_KM
from ..aggregation import Records, aggregate, describe
from ..counts import PlotValues, Source
from ..layers import on_equal_mass
from ..plots.classes import NO_SPECIES, find_classes
from ..plots.gather import Units
from .gathering import agreed
from .opening import LAYER as SURVEYS_LAYER
from .sorting import Sorted, with_unlisted_subplots


@dataclass(frozen=True)
class Gathered:
    """A form that is ready for arithmetic. Its plots are those of all the visits, one visit after another."""

    form: Form
    records: Records
    sources: Mapping[str, Source]
    sorted: Sorted
    searched: np.ndarray
    named: bool

    def variables(self, zero: bool, records: Records | None = None) -> list[PlotValues]:
        made = aggregate(self.form, records or self.records, self.sources, zero=zero, named=self.named)
        searched = None if np.isnan(self.searched).all() else self.searched
        return [replace(one, searched=searched) for one in made]

    def as_baseline(
        self, made: list[PlotValues], earlier: slice, later: slice, zero: bool
    ) -> list[PlotValues]:
        """The `earlier` visit's values. With a mass, its sums are such that the change is on equal mass."""
        rows, chosen, mass = self.sorted.rows, self.sorted.chosen, self.form.mass
        if mass is not None and rows.get(mass) is None:
            warn(f"There is no {mass}, so the change is at fixed depths, and not on equal soil mass.")
        if mass is None or rows.get(mass) is None:
            return [one.of(earlier) for one in made]
        rows.context.account.note(
            f"The change in a sum over layers is on equal {mass}: that of each plot's lighter core."
        )
        place = np.full(self.records.size, -1)
        place[earlier] = place[later] = np.arange(len(rows.context.ids))
        cut = on_equal_mass(
            self.records, rows.depths[0][chosen], rows[mass][chosen], place[self.records.units.plot]
        )
        sums = [column.name for column in self.form.columns if column.adds_up]
        return [
            _rebased(one, equal, earlier, later) if one.source.column in sums else one.of(earlier)
            for one, equal in zip(made, self.variables(zero, cut), strict=True)
        ]


def _rebased(fixed: PlotValues, equal: PlotValues, earlier: slice, later: slice) -> PlotValues:
    """The earlier values from which the later ones, at `fixed` depth, show the change on `equal` mass."""

    def rebased(own: np.ndarray, cut: np.ndarray) -> np.ndarray:
        change = cut[..., later] - cut[..., earlier]
        return np.where(np.isnan(own[..., later]), own[..., earlier], own[..., later] - change)

    result = replace(fixed.of(earlier), values=rebased(fixed.values, equal.values))
    if fixed.subsample is None or equal.subsample is None:
        return result
    return replace(result, subsample=rebased(fixed.subsample, equal.subsample))


def gathered(
    sorted_: Sorted, empty: np.ndarray, lost: np.ndarray, factors: np.ndarray, least_share: float
) -> Gathered:
    """`empty` plots were searched, whether or not they have a row, and `lost` ones were not."""
    rows, chosen = sorted_.rows, sorted_.chosen
    context, form, size = rows.context, rows.form, len(empty)
    units, measured = _measured_units(sorted_, empty, lost)
    columns, numbers = _columns(sorted_)
    labels = {name: rows.labels(name)[chosen] for name in form.by}
    unnamed = NO_SPECIES if form.by == ("species",) else None
    classes = find_classes(rows.table.take(chosen), labels, len(units.plot) * max(len(columns), 1), unnamed)
    if len(form.by) == 1:
        classes = classes._replace(groups=[one._replace(pair=(one.name, None)) for one in classes.groups])
    top, bottom = rows.depths if form.row == LAYER else (np.zeros(len(chosen)), np.ones(len(chosen)))

    results = [name for one in context.protocol.forms for name in result_names(one)]

    def renamed(name: str) -> str:
        return f"{form.name}.{name}" if results.count(name) > 1 else name

    records = Records(
        size,
        units,
        units.of_row[chosen],
        measured,
        classes,
        {renamed(name): values[chosen] for name, values in numbers.items()},
        context.points,
        count=rows[form.count][chosen] if form.count else 1.0,
        expansion=factors[chosen],
        thickness=(bottom - top)[chosen],
        short=None if sorted_.short is None else units.having(sorted_.short),
    )
    sources = {renamed(one.name): _source(one, renamed(one.name), sorted_, least_share) for one in columns}
    columns = [_with_absence(one, sorted_, records) for one in columns]
    columns = [
        replace(one, name=renamed(one.name), ratio_to=one.ratio_to and renamed(one.ratio_to))
        for one in columns
    ]
    form = replace(form, columns=tuple(columns))
    for sentence in describe(form, records):
        context.account.note(sentence)
    several = sum(bool(result_names(one)) for one in context.protocol.tables) > 1
    return Gathered(form, records, sources, sorted_, _searched(sorted_, records), several)


def _measured_units(sorted_: Sorted, empty: np.ndarray, lost: np.ndarray) -> tuple[Units, np.ndarray]:
    """The plots or subplots, with those that were searched but have no row, and which were measured."""
    units, form, chosen, size = sorted_.units, sorted_.rows.form, sorted_.chosen, len(empty)
    measured = units.having(sorted_.attests) & ~lost[units.plot] | units.having(chosen)
    visited = np.bincount(units.plot, measured, size) > 0
    if form.row in (INDIVIDUAL, SPECIES) or form.row == HIT and form.subplots_per_plot:
        measured |= (empty & ~visited)[units.plot]
        visited |= empty
    if form.subplots:
        units, measured = with_unlisted_subplots(sorted_, measured, visited)
        unlisted = np.flatnonzero(visited & (np.bincount(units.plot, measured, size) == 0))
        more = np.ones(len(unlisted), bool)
        units = replace(units, plot=np.append(units.plot, unlisted), counted=np.append(units.counted, more))
        measured = np.append(measured, more)
    else:
        measured = visited
    return units, measured


def result_names(form: Form) -> list[str]:
    """The results that a form gives for whole plots or for its classes."""
    made = {INDIVIDUAL: [COUNT], SPECIES: [FREQUENCY], HIT: [COVER]}.get(form.row, [])
    own = [one.name for one in form.estimated if not (one.name == form.count == COUNT)]
    return own + made if form.row == SPECIES else made + own


def _columns(sorted_: Sorted) -> tuple[list[Column], dict[str, np.ndarray]]:
    """The columns to estimate and their numbers, with those that the rows themselves give."""
    rows = sorted_.rows
    form, ones = rows.form, np.ones(len(rows.at))
    columns = [one for one in form.estimated if not (one.name == form.count == COUNT)]
    # A count is that of its whole row already.
    numbers = {
        one.name: ones if one.name == form.count and one.adds_up else rows[one.name] for one in columns
    }
    for column in columns:
        if numbers[column.name].dtype != float:
            place = rows.context.protocol.place(column.line)
            raise GeoslssError(f"On {place}, the formula of {column.name} gives words. Delete its kind.")
    percent = Column(COVER, kind=MEAN, unit="%", maximum=100, implied=True)
    if form.row == INDIVIDUAL:
        count = Column(COUNT, kind=MEAN if rows.context.points else AMOUNT, implied=True)
        return [count, *columns], numbers | {COUNT: ones}
    if form.row == HIT:
        return [percent], {COVER: ones}
    if form.row == SPECIES:
        found = np.any([one != 0 for one in numbers.values()], axis=0) if numbers else ones
        unknown = np.all([np.isnan(one) for one in numbers.values()], axis=0) & bool(form.wide and numbers)
        return [*columns, replace(percent, name=FREQUENCY)], numbers | {
            FREQUENCY: np.where(unknown, np.nan, found)
        }
    return columns, numbers


def _source(column: Column, name: str, sorted_: Sorted, least_share: float) -> Source:
    rows, context = sorted_.rows, sorted_.rows.context
    inputs = [] if column.implied else [one.name for one in rows.form.inputs(column.name)]
    planned = [one for one in inputs if context.headings.get((SURVEYS_LAYER, one)) in context.options.planned]
    return Source(
        name,
        column.unit,
        {PER_KM: PER_HA, DIRECTION: MEAN}.get(str(column.kind), str(column.kind)),
        declared=True,
        from_plan=rows.form.row == PLOT and planned == inputs and column.default is None,
        maximum=np.inf if column.maximum is None else column.maximum,
        least_share=least_share,
        detection_limit=context.account.detection_limits.get(column.name, 0.0),
    )


def _with_absence(column: Column, sorted_: Sorted, records: Records) -> Column:
    """A mean of species must say what a species with no row is, unless that never happens."""
    form = sorted_.rows.form
    if form.row != SPECIES or column.adds_up or column.absent is not None or column.implied:
        return column
    if (records.by_unit()[records.measured & records.units.counted] == 0).any():
        raise GeoslssError(
            f"On {sorted_.rows.context.protocol.place(column.line)}, say what {column.name} is where a "
            f'{listed(form.by)} has no row: absent = "{ZERO}", as for cover, or absent = "undefined", as for '
            "height."
        )
    return replace(column, absent=MISSING)


def _searched(sorted_: Sorted, records: Records) -> np.ndarray:
    """The square metres searched in each plot, or NaN where the table does not say."""
    rows, units = sorted_.rows, records.units
    whole = agreed(rows, *rows.area(SEARCHED_AREAS), rows.slot, records.size)
    name, areas = rows.area(SUBPLOT_AREAS)
    each = agreed(rows, name, areas, units.of_row, len(units.plot))
    counted = units.counted & records.measured
    given = pd.Series(each[counted]).groupby(units.plot[counted])
    # A subplot with no row is as large as the others.
    lacking = np.isnan(each) & counted
    if not np.isnan(each).all() and np.nanmin(each) == np.nanmax(each):
        each = np.where(lacking, np.nanmax(each), each)
    elif not np.isnan(each).all():
        unknown = lacking & np.isin(units.plot, given.count().index[given.count() > 0])
        rows.report("blank", unknown[units.of_row], name, "It is blank. Give the area of every subplot.")
    sums = np.bincount(units.plot[counted], each[counted], records.size)
    return np.where(sums > 0, sums, whole)
