"""What became of each plot on each visit: whether it was searched, lost, or has no record."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import listed, warn
from ...protocols.model import INDIVIDUAL, PLOT, SPECIES, STATUS
from ...tables.cells import each, short
from ...vocabulary import MEASURED, NON_TARGET, PLANNED, RESERVE, STATUSES
from ..cells.status import NOT_MEASURED, read_word
from ..plots.gather import absent_as_empty, is_reserve, layer_status
from .cells import blanked
from .context import Context
from .gathering import agreed
from .opening import LAYER
from .rows import Rows
from .sorting import Sorted


class Attendance:
    """Arrays with an entry for every plot on the first visit, then on the second, and so on.

    Attributes
    ----------
    status
        What the tables state, or else the survey's layer, or None.
    searched, lost
        Whether a status or a record shows that the plot was measured, or that it could not be.
    listed
        Whether any table has a row of it.
    """

    def __init__(self, context: Context, visits: list[str]) -> None:
        self._context, self._visits = context, visits
        self._spare = np.tile(is_reserve(context.plots), len(visits))
        self._absent = context.options.absent or context.protocol.absent
        self.status = np.full(len(self._spare), None)
        self.searched, self.lost, self.listed = np.zeros((3, len(self._spare)), bool)
        # The plots whose own status or values show a visit, and those whose status is the layer's.
        self._shown, self._by_layer = np.zeros((2, len(self._spare)), bool)

    def of_visit(self, visit: int) -> slice:
        size = len(self._context.ids)
        return slice(visit * size, (visit + 1) * size)

    def read(self, rows: Rows) -> None:
        """Take the statuses out of the plots' rows. What a sheet came with yields to anything typed."""
        words = rows.cells.pop(STATUS).values
        status, column = each(words, read_word, object), rows.form.get(STATUS)
        known = listed((*(column.values if column else ()), *STATUSES))
        remedy = f"Use one of: {known}. If the column is about something else, declare it in the protocol."
        strange = status == ""
        if (column is None or column.implied) and strange.any() and not (~strange & ~pd.isna(words)).any():
            told = (
                f"It holds {listed(pd.unique(words[strange]), 6)}, and no plot's status ({known}). In the "
                "protocol, add it to the headings of the column that it is, and say what its entries mean "
                "with values."
            )
            rows.context.report_table("heading", rows.table.source_of(int(strange.argmax())), "status", told)
        else:
            rows.report(
                "code", strange, STATUS, lambda row: f"{short(words[row])} is no plot's status. {remedy}"
            )
        unchanged = (status == PLANNED) | (status == RESERVE)
        self.status[rows.slot[unchanged]] = status[unchanged]
        typed = agreed(rows, STATUS, blanked(status, unchanged | strange), rows.slot, len(self.status))
        self.status = np.where(pd.isna(typed), self.status, typed)

    def settle(self, forms: list[Sorted]) -> None:
        """Weigh the statuses and the records of all the tables together."""
        # The survey's layer has one status for each plot, which is taken for that of the last visit.
        last, typed = self.of_visit(len(self._visits) - 1), layer_status(self._context.plots)
        usable = each(typed, NOT_MEASURED.__contains__) | (typed == MEASURED) & (len(self._visits) == 1)
        self._by_layer[last] = usable & each(self.status[last], (None, PLANNED, RESERVE).__contains__)
        self.status[last] = np.where(self._by_layer[last], typed, self.status[last])
        self.lost = each(self.status, NOT_MEASURED.__contains__)
        self._shown = self.status == MEASURED
        # An unused reserve, or a plot that is still to do, may just be on the list.
        awaited = (self._spare | (self.status == PLANNED)) & ~self._shown
        for one in forms:
            slot = one.rows.slot
            self.listed[slot] = True
            one.attests = one.attests & (one.described | ~awaited[slot])
            if one.rows.form.row == PLOT:
                self._shown[slot[_has_measurement(one.rows)]] = True
            else:
                self.searched[slot[one.attests]] = True
            if one.rows.form.row == INDIVIDUAL:
                self._check_lost(one)
        self.searched = (self.searched | self._shown) & ~self.lost

    def _check_lost(self, form: Sorted) -> None:
        slot = form.rows.slot
        found = np.flatnonzero(form.chosen & self.lost[slot] & (self.status[slot] != NON_TARGET))
        found = found[np.unique(slot[found], return_index=True)[1]]
        told = [f"The plot is {word}, but has records. Correct one." for word in self.status[slot[found]]]
        form.rows.report("status", found, None, told)

    @property
    def assumed_empty(self) -> np.ndarray:
        """The plots with no record that the user takes for empty."""
        open_ = ~self.searched & ~self.lost & ~self._spare & (self.status != PLANNED)
        return open_ & (self._absent == "empty")

    def outcomes(self, visit: int) -> np.ndarray:
        """Each plot's status on a visit, stated or implied."""
        implied = np.where(self.searched, MEASURED, np.where(self._spare, RESERVE, PLANNED))
        return np.where(self.lost, self.status, implied)[self.of_visit(visit)]

    def stated(self, visit: int) -> np.ndarray:
        """The statuses that say more than that a plot was planned."""
        return blanked(self.status, ~self.lost & (self.status != MEASURED))[self.of_visit(visit)]

    def check_unlisted(self, forms: list[Sorted], own_file: bool) -> None:
        """Ask about plots with no record, unless statuses or a table of plots show which were searched."""
        context = self._context
        lists = [one.rows for one in forms if one.rows.form.row in (INDIVIDUAL, SPECIES)]
        source = listed(dict.fromkeys(rows.table.source for rows in lists))
        for visit, name in enumerate(self._visits if lists else ()):
            own, when = self.of_visit(visit), f" for {name}" if len(self._visits) > 1 else ""
            if not self._shown[own].any():
                lacking = ~self.searched & ~self.lost & (self.status != PLANNED)
                plots = context.plots.drop(columns="status", errors="ignore")
                absent_as_empty(source + when, lacking[own], self.status[own], plots, self._absent)
            for rows in (rows for rows in lists if visit in rows.visit or not when):
                empty = (self.searched | self.assumed_empty) & ~np.isin(
                    np.arange(len(self.status)), rows.slot
                )
                if empty[own].any():
                    names = listed(context.ids[empty[own]])
                    context.account.note(f"Plots with no {rows.form.name}{when} count as empty: {names}.")
        # Another crew's file may have been left out.
        if (
            lists
            and not own_file
            and self._absent != "empty"
            and (doubtful := self._by_layer & self.searched & ~self.listed).any()
        ):
            names = listed(context.ids[doubtful[-len(context.ids) :]])
            warn(
                f"{source} has no row of {names}. They count as empty, since the survey marks them as "
                "measured."
            )


def _has_measurement(rows: Rows) -> np.ndarray:
    """A class may come from a map, and an attribute from the plan. Only a field value shows a visit."""
    context, form = rows.context, rows.form
    names = [one.name for column in form.columns if column.kind for one in form.inputs(column.name)]
    names = [one for one in names if context.headings.get((LAYER, one)) not in context.options.planned]
    return rows.has_any(names)
