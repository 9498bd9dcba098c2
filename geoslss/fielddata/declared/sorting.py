"""A form's rows sorted into records and the rest, checked, and turned into numbers to be gathered."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import listed, warn
from ...protocols.forms import formula_order
from ...protocols.model import HIT, INDIVIDUAL, LAYER, PLOT, RESERVED, SPECIES, Circle
from ...tables.cells import blank, differs_within, text
from ...units import length_text
from ..plots.gather import Units
from ..plots.tally import is_field_sheet
from ..signs import combined
from . import checks
from .gathering import fill_defaults, merged
from .rows import Rows


@dataclass
class Sorted:
    """A form's rows, of which those `described` record something, and those `chosen` enter the results.

    A row `attests` that its plot or subplot was searched. `short` rows are of cores that stop short.
    """

    rows: Rows
    units: Units
    described: np.ndarray
    chosen: np.ndarray
    attests: np.ndarray
    short: np.ndarray | None = None


def sort_rows(rows: Rows, size: int) -> Sorted:
    """`size` is the number of plots times the number of visits."""
    form = rows.form
    rows = _put_together(rows, size)
    units = _units(rows, size)
    described = _described(rows)
    fill_defaults(rows, list(rows.cells), described)
    tested = form.where.columns if form.where else []
    for column in formula_order(form):
        if any(column.name in _rests_on(rows, name) for name in tested):
            rows.work_out(column, described)
    chosen = _chosen(rows, described)
    for column in formula_order(form):
        rows.work_out(column, chosen)
    checks.check_entries(rows, described, chosen)
    if form.count:
        chosen = chosen & (rows[form.count] > 0)
    if form.row == HIT and form.by:
        chosen = chosen & ~pd.isna(rows[form.by[0]])
    result = Sorted(rows, units, described, chosen, _attests(rows, units, described, chosen))
    _check(result)
    return result


def _rests_on(rows: Rows, name: str) -> set[str]:
    """A column's name, and those of the formulas that it needs."""
    column = rows.form.source_of(name)
    if column is None or column.formula is None:
        return set()
    others = (one for one in column.formula.tree.names() if rows.form.source_of(one) is not column)
    return {column.name}.union(*(_rests_on(rows, one) for one in others))


def _units(rows: Rows, size: int) -> Units:
    return Units.of(rows.slot, size, [rows.labels(name) for name in rows.form.subplots])


def _put_together(rows: Rows, size: int) -> Rows:
    """Merge what several tables say of one thing, as the field's and a laboratory's do."""
    form, unit = rows.form, _units(rows, size).of_row
    if form.row == PLOT:
        inputs = [rows[one.name] for column in form.estimated for one in form.inputs(column.name)]
        own = rows.any_of(~pd.isna(one) for one in inputs) & (rows.table.mark("of rows") == 0)
        remedy = "Delete one. If they are subplots or visits, declare that in the protocol."
        if "submission" not in rows.table.marks or not rows.table.marks["of rows"].all():
            checks.report_repeats(rows, rows.table.apart(unit), own, list(form.subplots), remedy)
        return merged(rows, unit)
    batches = rows.table.batches
    roles = {INDIVIDUAL: form.key, SPECIES: form.by, LAYER: (*form.by, *form.depth)}.get(form.row, ())
    names = [name for name in roles if name in rows.cells]
    # A laboratory may name the horizon, and leave out its depths.
    names = [name for name in names if pd.Series(~pd.isna(rows[name])).groupby(batches).any().all()]
    if not names or len(np.unique(batches)) < 2:
        return rows
    group = combined(rows.slot if form.row == INDIVIDUAL else unit, *(rows.labels(name) for name in names))
    alone = np.any([pd.isna(rows[name]) for name in names], axis=0)
    if form.row == INDIVIDUAL:
        checks.check_matched(rows, group, names, ~alone)
    alone |= np.isin(group, group[pd.Index(rows.table.apart(group)).duplicated()])
    return merged(rows, np.where(alone, len(group) + np.arange(len(group)), group))


def _described(rows: Rows) -> np.ndarray:
    """The rows that record something, and do not only name a plot or say that it was empty."""
    form, none = rows.form, rows.at < 0
    apart = (*form.subplots, rows.context.protocol.visit)
    own = [rows.cells[one.name] for one in form.recorded if one.name in rows.cells and one.name not in apart]
    if not own:
        return rows.table.mark("childless") == 0
    filled = [(~pd.isna(one.values) & ~one.denies) | one.faulty for one in own]
    zeros = [one.values == 0 if one.values.dtype == float else none for one in own]
    telling = np.any([none, *(some & ~zero for some, zero in zip(filled, zeros, strict=True))], axis=0)
    denied = np.any([none, *(one.denies for one in own)], axis=0)
    if form.row == SPECIES:
        return telling
    coded = np.any([one.coded for one in own], axis=0) & ~telling & ~denied
    if form.row == INDIVIDUAL:
        told = (
            "The plot's only row has no entry but a code for a blank. For an empty plot, leave its cells "
            "empty."
        )
        rows.report("blank", coded & (np.bincount(rows.slot)[rows.slot] == 1), None, told)
    return telling | coded | np.any(zeros, axis=0) & ~denied


def _chosen(rows: Rows, described: np.ndarray) -> np.ndarray:
    form, account = rows.form, rows.context.account
    if form.where is None:
        return described
    met, names = rows.meets(form.where.condition), form.where.columns
    unknown = described & np.isnan(met) & ~rows.faulty(names)
    results = [*(one.name for one in form.estimated), *form.by, *filter(None, [form.count])]
    labels = (*form.key, *form.subplots, *form.depth, rows.context.protocol.visit)
    results += [one.name for one in form.recorded if one.is_numeric and one.name not in labels]
    recorded = rows.has_any(one.name for name in results for one in form.inputs(name))
    told = f"It is blank, so it is not known whether {form.where.text}. Fill it in, or give it a default."
    for name in names:
        blanks = unknown & recorded & pd.isna(rows[name])
        rows.report("blank", blanks, name, told)
        unknown &= ~blanks
    if unknown.any():
        warn(f"Rows with no {listed(names)} and no measurement were left out: {rows.table.places(unknown)}.")
    left_out = described & (met != 1)
    if left_out.any() and len(names) == 1 and rows[names[0]].dtype != float:
        words = listed(filter(None, map(text, pd.unique(rows[names[0]][left_out]))), 6)
        account.leave_out(rows.table, np.flatnonzero(left_out), f"{names[0]} is {words or 'blank'}")
    else:
        account.leave_out(rows.table, np.flatnonzero(left_out), f"not {form.where.text}")
    return described & (met == 1)


def _attests(rows: Rows, units: Units, described: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """A bare id is how people list an empty plot. But field sheets and wide tables come with such rows."""
    form = rows.form
    says_so = np.any([described, *(one.denies | (one.values == 0) for one in rows.cells.values())], axis=0)
    if form.row in (PLOT, LAYER):
        return chosen if form.row == PLOT else described
    if (
        is_field_sheet(rows.table)
        or form.wide
        and not form.subplots
        or rows.context.options.absent == "unvisited"
    ):
        in_searched_plot = np.isin(rows.slot, rows.slot[says_so]) & units.are_subplots
        return says_so | in_searched_plot | (rows.table.mark("childless") > 0)
    return np.ones(len(described), bool)


def _check(sorted_: Sorted) -> None:
    rows, units, described, chosen = sorted_.rows, sorted_.units, sorted_.described, sorted_.chosen
    form, unit = rows.form, units.of_row
    if form.row != PLOT:
        _check_bare_rows(rows, unit, described)
        checks.check_copies(rows, unit, described)
        checks.check_gaps(rows, chosen)
        _check_shared(rows)
    for name in form.subplots:
        measured = (
            chosen if form.row != PLOT else rows.any_of(~np.isnan(rows[one.name]) for one in form.estimated)
        )
        nameless = measured & pd.isna(rows[name]) & ~rows.faulty([name])
        rows.report("blank", nameless, name, "It is blank, so the row is in no subplot. Fill it in.")
    if form.row == SPECIES:
        identity = combined(unit, *(rows.labels(name) for name in form.by))
        remedy = "Delete one. If they are of different subplots or visits, declare that in the protocol."
        checks.report_repeats(rows, identity, chosen & ~rows.faulty(list(form.by)), list(form.by), remedy)
    if form.row == LAYER:
        sorted_.short = checks.check_layers(rows, unit, described, chosen)
    if form.key:
        tags = [rows.labels(name) for name in form.key]
        tagged = described & ~np.all([pd.isna(one) for one in tags], axis=0) & (rows.table.mark("stem") == 0)
        # Crews often number each subplot's individuals from 1.
        identity = combined(rows.at, *tags, *(rows.labels(name) for name in form.subplots))
        remedy = "Correct one. If they are of different visits, declare the visit in the protocol."
        checks.report_repeats(rows, combined(identity, rows.visit), tagged, list(form.key), remedy)
        checks.check_growth(rows, identity, tagged, chosen)


def _check_bare_rows(rows: Rows, unit: np.ndarray, described: np.ndarray) -> None:
    """A row with entries only in columns that are not declared may be a record, or may be none."""
    bare, table = (
        ~described & ~rows.any_of(one.denies for one in rows.cells.values()),
        rows.table,
    )
    if not bare.any() or rows.form.row == HIT or rows.form.wide:
        return
    for column, name in enumerate(table.names):
        cells = table.columns[column]
        if not column or name in (*rows.cells, *table.planned) or column in table.shared:
            continue
        if (odd := bare & ~blank(cells)).any() and differs_within(cells, unit):
            told = (
                f"The row has an entry in {name!r}, but in no column of the protocol. Fill it in, or declare "
                "that."
            )
            rows.report("blank", odd, None, told)
            bare &= ~odd


def _check_shared(rows: Rows) -> None:
    """A merged cell, or an entry of a form's main table, must not be added up once for each row."""
    shared = {rows.table.names[i] for i in rows.table.shared}
    for column in rows.form.estimated:
        inputs = {one.name for one in rows.form.inputs(column.name)}
        if column.adds_up and inputs and inputs <= shared and column.name not in RESERVED:
            told = (
                "One cell of it belongs to several rows. Unmerge such cells, or declare it under "
                "[plots.columns]."
            )
            rows.context.report_table("heading", rows.table.source, column.name, told)


def expansion(sorted_: Sorted, circles: tuple[Circle, ...], plot_radius: float) -> np.ndarray:
    """Each row's factor: (R / r)^2 for the smallest circle whose condition it meets, or else 1."""
    rows, open_ = sorted_.rows, sorted_.chosen
    factors = np.ones(len(open_))
    for circle in circles:
        met = rows.meets(circle.where.condition) if circle.where else np.ones(len(open_))
        for name in circle.where.columns if circle.where else ():
            unknown = open_ & np.isnan(met) & pd.isna(rows[name]) & ~rows.faulty([name])
            rows.report(
                "blank", unknown, name, "It is blank, but says in which circle the row was. Fill it in."
            )
        inside, factor = open_ & (met == 1), (plot_radius / circle.radius) ** 2
        factors[inside], open_ = factor, open_ & (met == 0)
        which = f" with {circle.where.text}" if circle.where else ""
        if open_.any() and not inside.any():
            warn(f"{rows.table.source} has no row{which}. Check that it is in the unit that was planned.")
        rows.context.account.note(
            f"Rows of {rows.form.name}{which} were recorded within {length_text(circle.radius, 'g')}, so "
            f"each counts {factor:.4g} times."
        )
    return factors


def with_unlisted_subplots(
    sorted_: Sorted, measured: np.ndarray, visited: np.ndarray
) -> tuple[Units, np.ndarray]:
    """Add the subplots that have no row, where the protocol says how many each `visited` plot has."""
    rows, units = sorted_.rows, sorted_.units
    count = np.bincount(units.plot[units.counted & measured], minlength=len(visited))
    wanted, size = rows.form.subplots_per_plot, len(rows.context.ids)
    if wanted is None:
        fewer = (count > 0) & (count < count.reshape(-1, size).max(axis=1).repeat(size))
        fewer &= np.bincount(rows.slot[sorted_.chosen], minlength=len(visited)) > 0
        if fewer.any() and rows.form.row != LAYER:
            warn(
                f"{listed(pd.unique(rows.context.ids[np.flatnonzero(fewer) % size]))} have fewer subplots in "
                f"{rows.form.name} than other plots. If empty ones have no row, give the table "
                "subplots_per_plot."
            )
        return units, measured
    first = np.unique(rows.slot, return_index=True)[1]
    told = f"The plot has more subplots than the protocol's {wanted}. Check their names."
    rows.report("repeat", first[count[rows.slot[first]] > wanted], rows.form.subplots[-1], told)
    added = np.repeat(np.arange(len(visited)), np.where(visited, np.maximum(wanted - count, 0), 0))
    counted = np.append(units.counted, np.ones(len(added), bool))
    units = replace(units, plot=np.append(units.plot, added), counted=counted)
    return units, np.append(measured, np.ones(len(added), bool))
