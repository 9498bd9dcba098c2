"""A survey's field data under its protocol: the problems, the progress and each visit's values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import parse_condition
from ...protocols.model import INDIVIDUAL, PLOT, SPECIES, STATUS, Circle, Form, Protocol, Selection
from ...protocols.suitability import takes
from ...tables.cells import each, short, text
from ...tables.headings import key
from ...vocabulary import MEASURED, NON_TARGET, PLANNED, RESERVE, SEARCHED, STATUSES
from ..cells.names import matching
from ..cells.status import NOT_MEASURED, read_word
from ..counts import Counts, PlotValues
from ..options import Options
from ..plots.gather import absent_as_empty, is_reserve, layer_status
from ..plots.variables import read_labels
from ..problems import GAP, Problem, refusal, summary
from ..signs import either_mark
from .cells import blanked
from .completion import completed, split_where
from .context import Context
from .gathering import agreed, fill_defaults, gather
from .opening import LAYER, open_forms, options_for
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
        self._size = len(self.visits) * len(plots)
        self._of_plots = cache(self._plot_column)
        self._plots: Rows | None = None
        self._status = np.full(self._size, None)
        self._sorted = [self._sort(one) for one in rows]
        self._settle_statuses()
        self._gathered = list(self._gather(plot_radius))
        self._variables: list[list[PlotValues]] = []
        for one in self._gathered:
            note_undeclared(one, any(self._status))
            if one.form.row != PLOT and one.records.visited.any() and not one.sorted.described.any():
                warn(
                    f"{one.sorted.rows.table.source} lists no {one.form.name}, so every plot that was "
                    "measured has none."
                )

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
        is_plots = rows.form.name == self._context.protocol.plots.name
        rows.of_plots = self._of_survey if is_plots else self._of_plots
        if is_plots and STATUS in rows.cells:
            fill_defaults(rows, [STATUS], rows.at >= 0)
            self._read_statuses(rows)
        result = sort_rows(rows, self._size)
        if is_plots and STATUS in result.rows.cells:  # from a formula
            self._read_statuses(result.rows)
        self._plots = result.rows if is_plots else self._plots
        return result

    def _of_survey(self, name: str) -> np.ndarray | None:
        plots = self._context.plots
        found = [one for one in plots.columns if key(str(one)) == key(name) and one != "geometry"]
        if not found:
            return None
        cells = plots[found[0]].to_numpy(object)
        numeric = plots[found[0]].dtype.kind in "iuf"
        return np.tile(
            either_mark(cells) if numeric else each(cells, lambda one: text(one) or None, object),
            len(self.visits),
        )

    def _plot_column(self, name: str) -> np.ndarray | None:
        rows = self._plots
        if rows is None or rows.form.source_of(name) is None or (values := rows.get(name)) is None:
            return self._of_survey(name)
        return agreed(rows, name, values, rows.slot, self._size)

    def _read_statuses(self, rows: Rows) -> None:
        """Take the statuses out of the plots' rows. What a sheet came with yields to anything typed."""
        words = rows.cells.pop(STATUS).values
        status = each(words, read_word, object)
        column = rows.form.get(STATUS)
        remedy = (
            f"Use one of: {listed((*(column.values if column else ()), *STATUSES))}. Or declare it in the "
            "protocol."
        )
        rows.report(
            "code", status == "", STATUS, lambda row: f"{short(words[row])} is no status of a plot. {remedy}"
        )
        unchanged = (status == PLANNED) | (status == RESERVE)
        self._status[rows.slot[unchanged]] = status[unchanged]
        typed = agreed(rows, STATUS, blanked(status, unchanged | (status == "")), rows.slot, self._size)
        self._status = np.where(pd.isna(typed), self._status, typed)

    def _settle_statuses(self) -> None:
        """Tell which plots were searched, and which were lost."""
        plots, status = self._context.plots, self._status
        # The survey's layer has one status for each plot, which is taken for that of the last visit.
        typed = layer_status(plots)
        usable = each(typed, NOT_MEASURED.__contains__) | (typed == MEASURED) & (len(self.visits) == 1)
        last = status[-len(plots) :]
        last[:] = np.where(usable & (pd.isna(last) | (last == PLANNED) | (last == RESERVE)), typed, last)
        self._lost = each(status, NOT_MEASURED.__contains__)
        self._visited, self._listed = status == MEASURED, np.zeros(self._size, bool)
        spare = np.tile(is_reserve(plots), len(self.visits))
        for one in self._sorted:
            rows, slot = one.rows, one.rows.slot
            self._listed[slot] = True
            # An unused reserve may just be on the list.
            one.attests = one.attests & (
                one.described | ~(spare | (status == PLANNED))[slot] | (status == MEASURED)[slot]
            )
            if rows.form.row == PLOT:
                self._visited[slot[self._has_measurement(rows)]] = True
                continue
            self._visited[slot[one.attests]] = True
            if rows.form.row == INDIVIDUAL:
                found = np.flatnonzero(one.chosen & self._lost[slot] & (status[slot] != NON_TARGET))
                found = found[np.unique(slot[found], return_index=True)[1]]
                told = [f"The plot is {word}, but has records. Correct one." for word in status[slot[found]]]
                rows.report("status", found, None, told)
        self._visited &= ~self._lost

    def _has_measurement(self, rows: Rows) -> np.ndarray:
        """A class may come from a map, and an attribute from the plan. Only a field value shows a visit."""
        context = self._context
        names = [
            one.name for column in rows.form.columns if column.kind for one in rows.form.inputs(column.name)
        ]
        names = [one for one in names if context.headings.get((LAYER, one)) not in context.options.planned]
        return np.any([rows.at < 0, *(~pd.isna(rows[name]) for name in names)], axis=0)

    def _gather(self, plot_radius: float | None) -> Iterator[Gathered]:
        context, size = self._context, len(self._context.ids)
        planned = tuple(
            Circle(radius, Selection(one, parse_condition(one, "--subplot")))
            for radius, _, one in context.options.concentric
        )
        names = Counter(name for form in context.protocol.forms for name in result_names(form))
        for one in self._sorted:
            form, circles = one.rows.form, one.rows.form.circles
            if takes(form, [text for _, _, text in context.options.concentric]):
                circles = planned
            factors = expansion(one, circles, plot_radius or 1.0)
            least = min([(circle.radius / (plot_radius or 1)) ** 2 for circle in circles], default=1.0)
            # A table that has no row on some visit was not recorded then.
            kept = np.isin(np.arange(self._size) // size, one.rows.visit) | (len(self.visits) == 1)
            empty = (self._visited | self._assumed_empty()) & kept
            prefixes = {name: f"{form.name}." for name in result_names(form) if names[name] > 1}
            several = sum(bool(result_names(other)) for other in context.protocol.tables) > 1
            yield gathered(one, empty, self._lost, factors, least, prefixes, several)

    def _assumed_empty(self) -> np.ndarray:
        """The plots with no record that the user takes for empty."""
        if (self._context.options.absent or self._context.protocol.absent) != "empty":
            return np.zeros(self._size, bool)
        spare = np.tile(is_reserve(self._context.plots), len(self.visits))
        return ~self._visited & ~self._lost & ~spare & (self._status != PLANNED)

    def statuses(self, visit: int) -> np.ndarray:
        """What became of each plot on a visit."""
        own, spare = self._slots(visit), is_reserve(self._context.plots)
        unvisited = np.where(spare, RESERVE, PLANNED)
        return np.where(self._lost[own], self._status[own], np.where(self._visited[own], MEASURED, unvisited))

    def _slots(self, visit: int) -> slice:
        size = len(self._context.ids)
        return slice(visit * size, (visit + 1) * size)

    def settle(self, missing: str) -> None:
        """Stop at the problems, apart from gaps that `missing` deals with, and work out the variables."""
        problems = self.problems
        if stopping := [one for one in problems if one.code != GAP or missing == "error"]:
            raise refusal(stopping)
        if problems:
            warn(f"--missing {missing} stands in for these gaps:\n{summary(problems)}")
        self._check_unlisted_plots()
        self._zero = missing == "zero"
        self._variables = [one.variables(self._zero) for one in self._gathered]
        assumed = self._assumed_empty()
        for one, variables in zip(self._gathered, self._variables, strict=True):
            for variable in variables if one.form.row == PLOT else ():
                variable.values[assumed & ~self._listed] = variable.if_empty

    def _check_unlisted_plots(self) -> None:
        """Ask about plots with no record, unless statuses or a table of plots show which were searched."""
        context = self._context
        lists = [one for one in self._gathered if one.form.row in (INDIVIDUAL, SPECIES)]
        shown = (
            (self._status == MEASURED).any()
            or self._plots is not None
            and self._has_measurement(self._plots).any()
        )
        for visit, name in enumerate(self.visits):
            own, when = self._slots(visit), f" for {name}" if len(self.visits) > 1 else ""
            if lists and not shown:
                source = listed(dict.fromkeys(one.sorted.rows.table.source for one in lists)) + when
                lacking = ~self._visited[own] & ~self._lost[own] & (self._status[own] != PLANNED)
                absent = context.options.absent or context.protocol.absent
                absent_as_empty(
                    source,
                    lacking,
                    self._status[own],
                    context.plots.drop(columns="status", errors="ignore"),
                    absent,
                )
            for one in lists:
                listed_plots = np.bincount(one.sorted.rows.slot, minlength=self._size) > 0
                if (empty := (one.records.visited & ~listed_plots)[own]).any():
                    context.account.note(
                        f"Plots with no {one.form.name}{when} count as empty: {listed(context.ids[empty])}."
                    )

    def counts(self, visit: int, labels: dict[str, str], later: int | None = None) -> Counts:
        """One visit's values, with the columns of classes that `labels` name, each by its flag.

        As the baseline of a `later` visit, sums over layers are such that the change is on equal mass.
        """
        context, own = self._context, self._slots(visit)
        variables = []
        for one, made in zip(self._gathered, self._variables, strict=True):
            if (
                len(self.visits) > 1
                and not one.records.visited[own].any()
                and not all(s.from_plan for s in one.sources.values())
            ):
                context.account.note(f"There are no {one.form.name} for {self.visits[visit]}.")
                continue
            equal = None if later is None else one.on_equal_mass(visit, later, self._zero)
            sums = [column.name for column in one.form.columns if column.adds_up]
            for number, variable in enumerate(made):
                result = variable.of(own)
                if equal is not None and later is not None and variable.source.column in sums:
                    result = _rebased(
                        result,
                        variable.of(self._slots(later)),
                        equal[number].of(own),
                        equal[number].of(self._slots(later)),
                    )
                variables.append(result)
        index = pd.Index(context.ids, name="plot_id")
        classes = {name: self._labels(name, flag)[own] for name, flag in labels.items()}
        searched = self._of_plots(SEARCHED)
        status = blanked(self._status, ~self._lost & (self._status != MEASURED))[own]
        return Counts(
            variables,
            pd.DataFrame(classes, index, list(labels), dtype=object),
            pd.Series(status, index, dtype=object, name="status"),
            pd.Series(np.nan if searched is None else searched[own], index, dtype=float),
            None,
            (self._listed | self._visited)[own],
            self.account(),
        )

    def has(self, name: str) -> bool:
        """Whether a column of the plots was recorded."""
        return self._of_plots(name) is not None

    def account(self) -> dict[str, Any]:
        account = self._context.account
        rows = sum(
            len(one.chosen) for one in self._sorted if one.rows is not self._plots or len(self._sorted) == 1
        )
        return account.finish(rows) | {"protocol": self._context.protocol.name}

    def _labels(self, name: str, flag: str) -> np.ndarray:
        """Each plot's class on each visit, from any table that has the column or else from the survey."""
        count, result = len(self._context.problems), None
        for rows in (one.rows for one in self._sorted):
            headings = [self._context.headings.get((rows.table.source, one), one) for one in rows.table.names]
            found = matching(rows.table.names, name) or matching(headings, name)
            own = name if name in rows.cells or not found else rows.table.names[found[0]]
            if (column := rows.form.source_of(own)) is not None and column.name in rows.cells:
                words = rows.labels(own)
            elif found:
                words = read_labels(rows.table, found[0])
            else:
                continue
            words = agreed(rows, name, words, rows.slot, self._size)
            result = words if result is None else np.where(pd.isna(result), words, result)
        if differing := self._context.problems[count:]:
            raise GeoslssError(
                f"{flag} needs one class for each plot, but the rows of "
                f"{listed(dict.fromkeys(one.plot_id for one in differing))} differ in {name}. For the "
                "classes of a table's rows, give it by in the protocol."
            )
        if result is None and (result := self._of_survey(name)) is None:
            raise GeoslssError(f"Neither the tables nor the survey have a column {name!r}; check {flag}.")
        return each(result, lambda one: text(one) or None, object)


def _rebased(
    before: PlotValues, after: PlotValues, equal_before: PlotValues, equal_after: PlotValues
) -> PlotValues:
    """The earlier values from which the later ones show the change on equal mass."""

    def rebased(old: np.ndarray, new: np.ndarray, equal_old: np.ndarray, equal_new: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(new), old, new - (equal_new - equal_old))

    four = (before, after, equal_before, equal_after)
    result = replace(before, values=rebased(*(one.values for one in four)))
    if before.subsample is not None:
        result = replace(result, subsample=rebased(*(np.asarray(one.subsample) for one in four)))
    return result
