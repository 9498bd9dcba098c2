"""Faults that show only among several rows: repeats, layers that do not fit, and trees that shrink."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import clauses, comparisons
from ...protocols.model import INDIVIDUAL, RESERVED, Column
from ...tables.cells import each, text, varies
from ..layers import layer_faults, usual_end
from ..plots.copies import check_pasted_twice
from ..problems import GAP
from ..signs import combined, range_unit
from .cells import broken_limits
from .rows import Rows

# How far a measurement may fall by error alone, in percent. Heights are measured less well than diameters.
_SHRINK = {"m": 10.0, "ft": 10.0, "cm": 2.0, "mm": 2.0, "in": 2.0}


def check_entries(rows: Rows, described: np.ndarray, chosen: np.ndarray) -> None:
    """Report values that break their column's constraints. Only the `chosen` rows must be complete."""
    for column in rows.form.columns:
        if column.name in rows.cells:
            _check_column(rows, column, chosen if column.formula else described, chosen)
    if count := rows.form.count:
        rows.report("range", chosen & (rows[count] < 0), count, "A count cannot be negative. Correct it.")


def _check_column(rows: Rows, column: Column, among: np.ndarray, chosen: np.ndarray) -> None:
    name, cells = column.name, rows.cells[column.name]
    for kind, wrong, words in broken_limits(column, cells.values):
        wrong = np.flatnonzero(wrong & among & ~rows.faulty([name]))
        rows.report(kind, wrong, name, [f"{_shown(value)} {words}" for value in cells.values[wrong]])
        cells.faulty[wrong] = True
    blank = chosen & pd.isna(cells.values) & ~rows.faulty([name])
    if column.required or name in (rows.form.count, *rows.form.depth):
        rows.report("blank", blank, name, "It is blank, but is required. Fill it in.")
        cells.faulty[blank] = True
    elif column.is_numeric:
        rows.report("number", blank & cells.denies, name, "It is not a number. Write one, or 0.")
        cells.faulty[blank & cells.denies] = True
    if column.unique:
        report_repeats(
            rows, combined(rows.visit, cells.values), among & ~pd.isna(cells.values), [name], "Correct one."
        )


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def report_repeats(
    rows: Rows, identity: np.ndarray, among: np.ndarray, names: list[str], remedy: str
) -> None:
    """Report each row that has the same `identity` as one before it."""
    positions = np.flatnonzero(among)
    first = np.full(identity.max(initial=0) + 1, -1)
    first[identity[positions[::-1]]] = positions[::-1]
    again = positions[first[identity[positions]] != positions]
    values = [rows[name] for name in names] if len(again) else []

    def told(row: int) -> str:
        what = ", ".join(f"{name} {text(one[row])}" for name, one in zip(names, values, strict=True))
        return f"{what or 'This plot'} is repeated from {rows.table.place(first[identity[row]])}. {remedy}"

    rows.report("repeat", again, names[-1] if names else None, told)


def check_gaps(rows: Rows, chosen: np.ndarray) -> None:
    """Report the blanks that leave a plot without a value."""
    form, told = rows.form, set()
    for column in form.estimated:
        may_lack = column.ratio_to or form.row == INDIVIDUAL and not column.adds_up
        gaps = chosen & np.isnan(rows[column.name]) & ~rows.faulty([column.name])
        if may_lack or not gaps.any():
            continue
        remedy = "Fill it in, if only roughly."
        if form.row == INDIVIDUAL and 10 * gaps.sum() > chosen.sum():
            remedy = f"If only some have it, give {column.name} a ratio_to in the protocol."
        for cause in [*form.inputs(column.name), column]:
            own = gaps & pd.isna(rows[cause.name])
            fresh = np.array([row for row in np.flatnonzero(own) if (row, cause.name) not in told], int)
            rows.report(GAP, fresh, cause.name, f"It is blank, so the plot has no {column.name}. {remedy}")
            told |= {(row, cause.name) for row in fresh}
            gaps &= ~own


def check_matched(rows: Rows, group: np.ndarray, names: list[str], named: np.ndarray) -> None:
    """Report rows that match nothing, in a table that only adds columns to the rows of another."""
    batches, form = rows.table.batches, rows.form
    own = [one.name for one in form.recorded if one.name in rows.cells and one.name not in names]
    filled = pd.DataFrame({name: ~pd.isna(rows[name]) for name in own}, range(len(group))).groupby(batches)
    has, sizes = filled.any(), filled.size()
    for batch in has.index:
        # The main table has more rows, or as many and more columns.
        rank = sizes + has.sum(axis=1) / (len(own) + 1)
        main = has.index[(rank >= rank[batch]) & (has & ~has.loc[batch]).any(axis=1)]
        theirs, mine = np.isin(batches, main), batches == batch
        odd = mine & named & np.isin(rows.slot, rows.slot[theirs]) & ~np.isin(group, group[~mine])
        if np.isin(group[mine], group[theirs]).any():
            other = rows.table.source_of(int(theirs.argmax()))
            told = f"{other} has no such {listed(names)} in this plot. Correct it, or add its row there."
            rows.report("disagreement", odd, names[-1], told)


def check_copies(rows: Rows, unit: np.ndarray, described: np.ndarray) -> None:
    """Report a plot that was sent twice, or whose untagged individuals come in two tables."""
    table = rows.table
    origins = {"submission": table.mark("submission")}
    if rows.form.row == INDIVIDUAL and not rows.form.key:
        origins["table"] = table.batches
    for word, origin in origins.items():
        twice = np.flatnonzero(varies(origin, table.apart(unit) if word == "submission" else unit, described))
        later = twice[origin[twice] != pd.Series(origin[twice]).groupby(unit[twice]).transform("first")]
        told = (
            f"The plot comes in another {word} too, and would count twice. Delete one, or put its rows "
            "together."
        )
        rows.report("repeat", later[np.unique(unit[later], return_index=True)[1]], None, told)
    if rows.form.row == INDIVIDUAL and not rows.form.key and described.any():
        some = table.take(described & (table.mark("stem") == 0))
        own = [some.names.index(one.name) for one in rows.form.recorded if one.name in some.names]
        try:
            check_pasted_twice(some, unit[described & (table.mark("stem") == 0)], own)
        except GeoslssError as error:
            rows.context.report_table("repeat", table.source, None, str(error))


def check_layers(rows: Rows, core: np.ndarray, described: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Report layers that do not fit together, and give the rows of the cores that stop short."""
    form, (top, bottom) = rows.form, rows.depths
    name = form.depth[0]
    unread = chosen & np.isnan(top) & ~pd.isna(rows[name]) & (len(form.depth) == 1)
    rows.report("number", unread, name, lambda row: f"{rows[name][row]!r} is no range. Write it like 0-10.")
    if len(form.depth) == 1:
        _check_depth_units(rows, name, described & ~np.isnan(top))
    # What `where` leaves out may overlap the rest, and leaves no gap in it.
    for among, kinds in ((chosen, ("upside down", "overlap")), (described, ("depth gap",))):
        positions = np.flatnonzero(among)
        for code, some, what in layer_faults(top[among], bottom[among], core[among]):
            if code in kinds:
                remedy = (
                    "Correct the depths, or declare several cores as subplots."
                    if code == "overlap"
                    else "Correct the depths."
                )
                told = [
                    f"At {top[row]:g} to {bottom[row]:g}, the layers {what}. {remedy}"
                    for row in positions[some]
                ]
                rows.report("layers", positions[some], name, told)
    sound = chosen & ~np.isin(core, core[chosen & ~(bottom > top)])
    short = np.zeros(len(core), bool)
    if sound.any() and any(column.absent is None for column in form.estimated):
        short |= _check_end(rows, core, bottom, described, sound, 1) | _check_end(
            rows, core, -top, described, sound, -1
        )
        short |= _check_kept(rows, core, described & ~np.isin(core, core[short | ~(bottom > top)]), chosen)
    return short


def _check_kept(rows: Rows, core: np.ndarray, described: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Give the rows of the cores that `where` leaves with less depth than others."""
    form, (top, bottom) = rows.form, rows.depths
    kept = np.bincount(core, np.where(described & chosen, bottom - top, 0))[core]
    thin = described & np.isin(core, core[described & ~chosen]) & (kept < kept.max() - 1e-6)
    if form.where is None or not thin.any():
        return np.zeros(len(core), bool)
    remedy = 'If the rest is meant to count as nothing, give the results absent = "zero".'
    inputs = {one.name for name in form.where.columns for one in form.inputs(name)} | {*form.where.columns}
    layers = pd.Series(combined(top, bottom)[described]).value_counts()
    # Horizons differ in thickness by nature. A limit of depth, or fixed increments, should give equal depths.
    if not inputs & {*form.depth, "top", "bottom"} and layers.min() < len(np.unique(core[described])):
        warn(f"With {form.where.text}, the cores of {rows.table.source} differ in depth. {remedy}")
        return np.zeros(len(core), bool)
    first = np.flatnonzero(thin & ~chosen)
    first = first[np.unique(core[first], return_index=True)[1]]
    told = [
        f"With {form.where.text}, the core keeps a depth of {kept[row]:g}, and others {kept.max():g}. "
        f"Split or replace this layer. {remedy}"
        for row in first
    ]
    rows.report(GAP, first, form.where.columns[0], told)
    return thin


def _check_depth_units(rows: Rows, name: str, ranges: np.ndarray) -> None:
    """Ranges such as 0-10 cm must all have one unit, since none is converted."""
    units = np.where(ranges, each(rows[name], lambda cell: range_unit(text(cell)), object), "")
    if (written := pd.Series(units[units != ""])).size:
        column = rows.form.get(name)
        usual = column.unit if column and column.unit else written.mode()[0]
        odd = (units != "") & (units != usual)
        rows.report("layers", odd, name, lambda row: f"{rows[name][row]!r} is not in {usual}. Convert it.")


def _check_end(
    rows: Rows, core: np.ndarray, bounds: np.ndarray, described: np.ndarray, chosen: np.ndarray, sign: int
) -> np.ndarray:
    """Hold each core's bottom against the usual one, or with a `sign` of -1 its top."""
    ends, whole = (
        pd.Series(np.where(one, bounds, np.nan)).groupby(core).transform("max").to_numpy()
        for one in (chosen, described)
    )
    usual, last = usual_end(ends[chosen], bounds[chosen], core[chosen]), chosen & (bounds == ends)
    verb, name = ("ends", rows.form.depth[-1]) if sign > 0 else ("starts", rows.form.depth[0])
    own_depth = 'If each core has all the soil there is, give its results absent = "zero".'
    if np.isnan(usual):
        if np.array_equal(ends[chosen], whole[chosen]):
            warn(
                f"Each core of {rows.table.source} {verb} at a depth of its own, and is summed as it is. "
                f"{own_depth}"
            )
        return np.zeros(len(core), bool)

    def told(row: int) -> str:
        return f"The core {verb} at {sign * ends[row] + 0:g}, and others at {sign * usual + 0:g}."

    short = chosen & (whole < usual)
    rows.report(GAP, short & last, name, lambda row: f"{told(row)} Add the lacking layer. {own_depth}")
    if sign > 0 and np.array_equal(ends[chosen], whole[chosen]):
        rows.report(
            "layers",
            last & (ends > usual),
            name,
            lambda row: f"{told(row)} Leave the rest out with where. {own_depth}",
        )
    return short


def check_growth(rows: Rows, identity: np.ndarray, among: np.ndarray, chosen: np.ndarray) -> None:
    """Report individuals that shrink, or that meet the table's condition again after failing it."""
    order = np.flatnonzero(among)
    order = order[np.lexsort((rows.visit[order], identity[order]))]
    same = (np.diff(identity[order]) == 0) & (np.diff(rows.visit[order]) > 0)
    before, after = order[:-1][same], order[1:][same]

    def report(kind: str, pairs: np.ndarray, name: str, verdict: str) -> None:
        values = rows[name]
        told = [
            f"It was {text(values[old])} on {rows.table.place(old)}, and is now {text(values[new])}, "
            f"{verdict}"
            for old, new in zip(before[pairs], after[pairs], strict=True)
        ]
        rows.report(kind, after[pairs], name, told)

    for column in rows.form.recorded:
        if (percent := _allowed_shrink(rows, column)) is not None:
            values = np.where(rows.faulty([column.name]), np.nan, rows[column.name])
            shrunk = chosen[after] & (values[after] < values[before] * (1 - percent / 100) - 1e-9)
            allowing = f"To allow a fall of more than {percent:g}%, give the column a larger shrink."
            report("shrunk", shrunk, column.name, f"so it has shrunk. Check both. {allowing}")
    own = rows.context.declared_where.get(rows.form.name)
    for clause in clauses(own) if own else ():
        tested = comparisons(clause)
        # A tree grows past a limit of size, but a dead one does not come back.
        if all(one.sign == "=" and rows.form.get(one.column) in rows.form.recorded for one in tested):
            met = rows.meets(clause)
            verdict = f"so it has come back to life. Check both, and the {listed(rows.form.key)}."
            report("revived", (met[before] == 0) & (met[after] == 1), tested[0].column, verdict)


def _allowed_shrink(rows: Rows, column: Column) -> float | None:
    """Lengths, and whatever a result is worked out from, are taken to grow."""
    form = rows.form
    if column.shrink is not None:
        return column.shrink
    roles = (*RESERVED, *form.key, *form.subplots, *form.by, form.count, rows.context.protocol.visit)
    if not column.is_numeric or column.choices or column.name in roles or column.name not in rows.cells:
        return None
    feeds = any(one.formula and column in form.inputs(one.name) for one in form.estimated)
    return _SHRINK.get(column.unit or "", 2.0 if feeds and not column.unit else None)
