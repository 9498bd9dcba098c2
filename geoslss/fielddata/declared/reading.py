"""A survey's field data under its protocol: the problems, the progress and each visit's values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import parse_condition
from ...protocols.model import PLOT, STATUS, Circle, Form, Protocol, Selection
from ...protocols.suitability import takes
from ...units import SEARCHED_AREAS
from ..counts import Counts, PlotValues
from ..options import Options
from ..problems import GAP, Problem, refusal, summary
from .attendance import Attendance
from .completion import completed, split_where
from .context import Context
from .gathering import fill_defaults, gather
from .opening import open_forms, options_for
from .plot_columns import PlotColumns
from .results import Gathered, gathered, result_names
from .rows import Rows
from .sorting import Sorted, expansion, sort_rows
from .undeclared import note_undeclared
from .visits import settle_visits


class Reading:
    """The field data of a survey, read and checked.

    Parameters
    ----------
    counts, baseline
        The sources of the tables, as for `read_counts`. With no counts, the values are those in `plots`.
    own_file
        Whether the counts are the survey's own file, whose layer of plots is then read as it is in memory.
    baseline_where
        Conditions that pick the earlier of two visits.
    plot_radius
        That of round plots, for nested subplots.

    Attributes
    ----------
    visits
        Their names, in order. Where the protocol has none there is one, or two with a baseline.
    paired
        Whether the first of two visits was given only as the baseline of the second.
    """

    def __init__(
        self,
        protocol: Protocol,
        counts: Any,
        plots: pd.DataFrame,
        options: Options,
        *,
        points: bool,
        footprints: pd.DataFrame | None = None,
        plot_radius: float | None = None,
        own_file: bool = False,
        baseline: Any = None,
        baseline_where: Sequence[str] = (),
    ) -> None:
        earlier, refused = split_where(baseline_where, "--baseline-where", protocol.visit)
        later, of_rows = split_where(options.where, "--where", protocol.visit)
        if refused:
            raise GeoslssError(
                "Under a protocol, --baseline-where picks a visit. Declare that column as the visit."
            )
        self._context = context = Context(completed(protocol, of_rows), plots, footprints, options, points)
        context.options = options_for(context.protocol, options)
        context.declared_where = {form.name: form.where.condition for form in protocol.tables if form.where}
        self.paired = baseline is not None or bool(earlier)
        bound = open_forms(counts, baseline, context, own_file=own_file)
        forms = [
            gather(form, bound[form.name], context) for form in context.protocol.forms if bound[form.name]
        ]
        self._note_lacking([form for form in protocol.forms if not bound[form.name] and result_names(form)])
        self.visits, rows = settle_visits(
            [one for one, usable in forms if usable], (earlier, later), self.paired, context
        )
        self.named_visits = any(protocol.visit and context.protocol.visit in one.cells for one in rows)
        self.paired &= len(self.visits) == 2
        self._own_file, self._zero = own_file, False
        self._columns, self._attendance = (
            PlotColumns(context, len(self.visits)),
            Attendance(context, self.visits),
        )
        self._sorted = [self._sort(one) for one in rows]
        self._attendance.settle(self._sorted)
        self._gathered = [self._gather(one, plot_radius or 1.0) for one in self._sorted]
        self._variables: list[list[PlotValues]] = []
        for one in self._gathered:
            note_undeclared(one, any(self._attendance.status))

    @property
    def problems(self) -> list[Problem]:
        """In the order of the files and their lines."""
        found = list(dict.fromkeys(self._context.problems))
        tables = {name: i for i, name in enumerate(dict.fromkeys(one.table for one in found))}
        return sorted(found, key=lambda one: (tables[one.table], one.line or 0))

    def _note_lacking(self, forms: list[Form]) -> None:
        for form in forms if not self._context.problems else ():
            what = f"the table {form.name}" if form.name != "plots" else "the plots' own columns"
            warn(f"No file has {what}, so there is no result for {listed(result_names(form))}.")

    def _sort(self, rows: Rows) -> Sorted:
        size = len(self._attendance.status)
        if rows.form.name != self._context.protocol.plots.name:
            rows.of_plots = self._columns.get
            return sort_rows(rows, size)
        rows.of_plots = self._columns.of_survey
        if STATUS in rows.cells:
            fill_defaults(rows, [STATUS], rows.at >= 0)
            self._attendance.read(rows)
        result = sort_rows(rows, size)
        if STATUS in result.rows.cells:  # from a formula
            self._attendance.read(result.rows)
        self._columns.rows = result.rows
        return result

    def _gather(self, rows: Sorted, plot_radius: float) -> Gathered:
        context, attendance, form = self._context, self._attendance, rows.rows.form
        circles, planned = form.circles, context.options.concentric
        if takes(form, [text for _, _, text in planned]):
            circles = tuple(
                Circle(radius, Selection(text, parse_condition(text, "--subplot")))
                for radius, _, text in planned
            )
        least_share = min([(circle.radius / plot_radius) ** 2 for circle in circles], default=1.0)
        empty = attendance.searched | attendance.assumed_empty
        if len(self.visits) > 1:  # a table that has no row on some visit was not recorded then
            empty &= np.isin(np.arange(len(empty)) // len(context.ids), rows.rows.visit)
        result = gathered(rows, empty, attendance.lost, expansion(rows, circles, plot_radius), least_share)
        if form.row != PLOT and result.records.visited.any() and not rows.described.any():
            warn(f"{rows.rows.table.source} lists no {form.name}, so every plot that was measured has none.")
        return result

    def statuses(self, visit: int) -> np.ndarray:
        """What became of each plot on a visit."""
        return self._attendance.outcomes(visit)

    def settle(self, missing: str) -> None:
        """Stop at the problems, apart from gaps that `missing` deals with, and work out the variables."""
        problems = self.problems
        if stopping := [one for one in problems if one.code != GAP or missing == "error"]:
            raise refusal(stopping)
        if problems:
            warn(f"--missing {missing} stands in for these gaps:\n{summary(problems)}")
        attendance, self._zero = self._attendance, missing == "zero"
        attendance.check_unlisted(self._sorted, self._own_file)
        self._variables = [one.variables(self._zero) for one in self._gathered]
        for one, variables in zip(self._gathered, self._variables, strict=True):
            for variable in variables if one.form.row == PLOT else ():
                variable.values[attendance.assumed_empty & ~attendance.listed] = variable.if_empty

    def counts(self, visit: int, labels: dict[str, str], later: int | None = None) -> Counts:
        """One visit's values, with the columns of classes that `labels` name, each by its flag.

        As the baseline of a `later` visit, sums over layers are such that the change is on equal mass.
        """
        context, attendance, own = self._context, self._attendance, self._attendance.of_visit(visit)
        variables = []
        for one, made in zip(self._gathered, self._variables, strict=True):
            from_plan = all(source.from_plan for source in one.sources.values())
            if len(self.visits) > 1 and not one.records.visited[own].any() and not from_plan:
                context.account.note(f"There are no {one.form.name} for {self.visits[visit]}.")
            elif later is None:
                variables += [variable.of(own) for variable in made]
            else:
                variables += one.as_baseline(made, own, attendance.of_visit(later), self._zero)
        index, forms = pd.Index(context.ids, name="plot_id"), [one.rows for one in self._sorted]
        classes = {name: self._columns.classes(name, flag, forms)[own] for name, flag in labels.items()}
        searched = np.full(len(index), np.nan)
        for name, unit in SEARCHED_AREAS.items():
            if (areas := self._columns.get(name)) is not None:
                searched = np.where(np.isnan(searched), areas[own].astype(float) * unit.size, searched)
        return Counts(
            variables,
            pd.DataFrame(classes, index, list(labels), dtype=object),
            pd.Series(attendance.stated(visit), index, dtype=object, name="status"),
            pd.Series(searched, index, dtype=float),
            None,
            (attendance.listed | attendance.searched)[own],
            self.account(),
        )

    def has(self, name: str) -> bool:
        """Whether a column of the plots was recorded."""
        return self._columns.get(name) is not None

    def account(self) -> dict[str, Any]:
        tables = [one for one in self._sorted if one.rows is not self._columns.rows] or self._sorted
        rows = sum(len(one.chosen) for one in tables)
        return self._context.account.finish(rows) | {"protocol": self._context.protocol.name}
