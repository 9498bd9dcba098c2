"""What the columns that a protocol leaves out, and odd values among the others, may mean."""

from __future__ import annotations

import numpy as np

from ...errors import GeoslssError, listed, warn
from ...protocols.model import INDIVIDUAL, PLOT
from ...tables.cells import blank
from ...tables.headings import key
from ...vocabulary import MEAN
from ..plots import unmentioned
from ..plots.variables import why_not_data
from ..records.visits import check_visits
from ..signs import first_plots
from .context import DECLARE
from .results import Gathered
from .rows import Rows

DECLARE_VISIT = 'To keep them apart, declare the column in the protocol, like visit = "year".'


def note_undeclared(gathered: Gathered, has_statuses: bool) -> None:
    """List the unused columns, and look in them for what a table with no protocol would be warned of."""
    rows, chosen, unit = gathered.sorted.rows, gathered.sorted.chosen, gathered.sorted.units.of_row
    context, table, form, plots = rows.context, rows.table, rows.form, rows.context.plots
    declared = {*rows.cells, *context.account.used}
    unused = [i for i, name in enumerate(table.names) if i and name not in declared and not form.get(name)]
    for i in unused:
        why = "blank" if blank(table.columns[i]).all() else why_not_data(table, i, plots, rows.at)
        context.account.skipped[table.names[i]] = why or "not in the protocol"
    try:
        compared = [*unused, *unmentioned.namesakes(table, range(1, len(table.names)))]
        unmentioned.check_against_survey(table, rows.at, plots, list(dict.fromkeys(compared)), DECLARE)
        if form.row != PLOT:
            exempt = set(range(len(table.names))) - set(unused)
            check_visits(table, rows.slot, exempt, set(), True, DECLARE_VISIT)
        unused = unmentioned.worth_a_look(table, unused, plots, rows.at)
        if unused and not has_statuses:
            unmentioned.warn_of_marked_zeros(table, rows.slot, unused, gathered.variables(False), DECLARE)
    except GeoslssError as error:
        context.report_table("table", table.source, None, str(error))
        return
    _note_defaults(rows, unused)
    if np.isnan(gathered.searched).all():
        unmentioned.warn_of_areas(table, rows.at, unused, plots, DECLARE)
    if form.row != PLOT and chosen.any():
        some = first_plots(rows.at, chosen)
        unmentioned.warn_of_repeats(table.take(some), unit[some], unused, bool(form.subplots), DECLARE)
    _note_odd_values(rows, chosen)


def _note_defaults(rows: Rows, unused: list[int]) -> None:
    """A column that is lacking, and has a default, may be there under another heading."""
    table, context = rows.table, rows.context
    unused = [i for i in unused if key(table.names[i]) != key(context.options.composite or "")]
    for batch in np.unique(table.batches):
        own, defaulted = table.batches == batch, context.defaulted.get((rows.form.name, batch))
        if defaulted and (
            names := [table.names[i] for i in unused if not blank(table.columns[i][own]).all()]
        ):
            warn(
                f"{table.source_of(int(own.argmax()))} has no {listed(defaulted)}, so the default holds on "
                f"every row. If it is one of {listed(names)}, add that to its headings in the protocol."
            )


def _note_odd_values(rows: Rows, chosen: np.ndarray) -> None:
    """Where the protocol sets no limits, the other values must serve."""
    form, table = rows.form, rows.table
    inputs = {one.name: one for column in form.estimated for one in form.inputs(column.name)}
    for column in inputs.values():
        if column.is_numeric and column.maximum is None and not column.values and column.name in table.names:
            zero_is_odd = form.row == INDIVIDUAL and column.minimum is None and column.kind in (None, MEAN)
            numbers = np.where(chosen, rows[column.name], np.nan)
            remedy = "In the protocol, give the column missing or a maximum."
            unmentioned.warn_of_far_values(
                table, table.names.index(column.name), numbers, zero_is_odd, remedy
            )
    # A mean may lack some individuals, and a sum has said what it lacks. A count goes by the rows alone.
    labels = (*form.key, *form.subplots, rows.context.protocol.visit)
    measured = [one for one in form.recorded if one.is_numeric and not one.implied and one.name not in labels]
    if form.row == INDIVIDUAL and not form.where and any(one.name not in inputs for one in measured):
        positions = [table.names.index(one.name) for one in measured if one.name in table.names]
        unmentioned.warn_of_unmeasured(table, chosen, positions, "In the protocol, where leaves them out.")
