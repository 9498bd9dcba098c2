"""Which visit each row is of, and the order of the visits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed
from ...expressions import Condition, truth
from ...protocols.model import DATE, STATUS, Column
from ...tables.cells import each
from ...vocabulary import MEASURED
from ..cells.dates import read_dates, read_years
from ..cells.status import read_word
from ..signs import either_mark
from .cells import blanked, code
from .context import Context
from .rows import Rows, compare

BASELINE, COUNTS = "baseline", "counts"
# A plot may take a crew some days.
_DAYS_OF_A_VISIT = 30


def settle_visits(
    forms: list[Rows], picked: Sequence[Sequence[Condition]], paired: bool, context: Context
) -> tuple[list[str], list[Rows]]:
    """Name the visits in order, and number each row's.

    `picked` has the conditions of --baseline-where and of --where on the visit. Where the user has `paired`
    two visits, by those or by --baseline, there are just those two.
    """
    name = context.protocol.visit or ""
    column = context.protocol.plots.get(name) if name else None
    labels = [_labels(rows, column) if column and name in rows.cells else None for rows in forms]
    written = [one for some in labels if some is not None for one in pd.unique(some) if one is not None]
    if column is None or not written:
        if any(picked):
            raise GeoslssError(f"No table has the visit, {name}, for a condition to pick by. Leave it out.")
        visits = [BASELINE, COUNTS] if paired else [COUNTS]
        numbers = [1 - rows.table.mark("baseline") if paired else rows.visit for rows in forms]
        labels = [np.array(visits, object)[some] for some in numbers]
        found = visits
    else:
        found = _in_order(
            list({code(one): one for one in reversed(written)}.values())[::-1], written, column, context
        )
        visits = _picked(found, picked, column)
    if paired and len(visits) < 2:
        raise GeoslssError(
            f"--baseline needs an earlier visit, but by {name} there is only {visits[0]}. Fill it in."
        )
    number = {code(one): -2 for one in found} | {code(one): i for i, one in enumerate(visits)}
    settled = []
    for rows, some in zip(forms, labels, strict=True):
        rows.visit = (
            np.full(len(rows.at), -1)
            if some is None
            else each(some, lambda one: number.get(code(one), -1), int)
        )
        if len(found) == 1:
            rows.visit[:] = 0
        context.account.leave_out(rows.table, np.flatnonzero(rows.visit == -2), "of another visit")
        rows = rows.take(rows.visit != -2)
        settled.append(_with_undated(rows, name, len(visits)))
    return visits, settled


def _labels(rows: Rows, column: Column) -> np.ndarray:
    """A date stands for its year."""
    labels = rows.labels(column.name)
    if column.type != DATE:
        return labels
    years, days = each(labels, lambda day: day and day[:4], object), pd.to_datetime(pd.Series(labels))
    late = (days - days.groupby([rows.at, years]).transform("min")).dt.days.to_numpy() > _DAYS_OF_A_VISIT
    rows.report(
        "visit", late, column.name, "The plot has an earlier date in this year. Name the visits in a column."
    )
    return years


def _in_order(labels: list[str], written: list[str], column: Column, context: Context) -> list[str]:
    declared = [code(one) for one in (column.enum or column.values.values())]
    if declared and not column.is_numeric:
        return sorted(labels, key=lambda one: declared.index(code(one)) if code(one) in declared else 0)
    cells = np.array(labels, object)
    dates = [days.astype(float) for days in read_dates(cells)[:1]]
    for times in (either_mark(cells), *dates, read_years(cells)):
        if np.isfinite(times).all() and len(set(times)) == len(times):
            return cells[np.argsort(times)].tolist()
    first = list(dict.fromkeys(map(code, written)))
    labels = sorted(labels, key=lambda one: first.index(code(one)))
    if len(labels) > 1:
        context.account.note(
            f"The visits are taken in the order of the table: {listed(labels)}. An enum for {column.name} "
            "sets it."
        )
    return labels


def _picked(found: list[str], picked: Sequence[Sequence[Condition]], column: Column) -> list[str]:
    def meeting(conditions: Sequence[Condition], among: list[str]) -> list[str]:
        cells = np.array(among, object)
        met = [truth(one, lambda part: compare(cells, column, part)) == 1 for one in conditions]
        return cells[np.all([np.ones(len(cells), bool), *met], axis=0)].tolist()

    earlier = meeting(picked[0], found) if picked[0] else []
    later = meeting(picked[1], [one for one in found if one not in earlier])
    if not later or picked[0] and (len(earlier), len(later)) != (1, 1):
        remedy = (
            "--where and --baseline-where must pick one each" if picked[0] else "--where picks none of them"
        )
        raise GeoslssError(f"The visits are {listed(found)}, and {remedy}. Check the conditions.")
    return earlier + later


def _with_undated(rows: Rows, name: str, count: int) -> Rows:
    """What a table says of a plot with no visit holds for them all. A measurement needs its visit."""
    undated = rows.visit < 0
    if not undated.any():
        return rows
    of_plots = rows.form is not None and rows.form.name == rows.context.protocol.plots.name
    columns = [one for form in rows.form.estimated for one in rows.form.inputs(form.name)]
    entries = [
        ~pd.isna(rows.cells[one.name].values)
        for one in (columns if of_plots else rows.form.recorded)
        if one.name in rows.cells
    ]
    lost = undated & rows.any_of(entries)
    told = "There are several visits, so this needs its own. Fill it in."
    if name not in rows.cells and lost.any():
        rows.context.report_table("heading", rows.table.source, name, f"There is no such column. {told}")
    else:
        rows.report("visit", lost & ~rows.faulty([name]), name, told)
    general = np.flatnonzero(undated & ~lost & of_plots)
    result = rows.take(np.concatenate([np.flatnonzero(~undated), np.tile(general, count)]))
    copies = np.arange(len(result.at)) >= np.count_nonzero(~undated)
    result.visit[copies] = np.repeat(np.arange(count), len(general))
    if STATUS in result.cells:  # that it was measured once says nothing of each visit
        cells = result.cells[STATUS]
        once = copies & (each(cells.values, read_word, object) == MEASURED)
        result.cells[STATUS] = cells._replace(values=blanked(cells.values, once))
    return result
