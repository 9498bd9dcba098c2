"""The rows that --where chooses."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import Comparison, Condition, clauses, comparisons, evaluate, parse_condition, snapped
from ...tables.cells import blank, differs_within, distinct, each, is_blank, text
from ...tables.headings import key
from ...tables.numbers import read_cell, read_column
from ...tables.table import Table
from .. import signs
from ..account import Account
from ..cells.dates import read_dates, read_years
from ..cells.ids import UNKNOWN, canonical, locate
from ..cells.names import (
    SIZES,
    SPECIES,
    choose,
    classes_of,
    is_bookkeeping,
    is_form_column,
    is_visit,
    is_visit_date,
    matching,
    words,
)
from ..cells.numbers import read_numbers
from ..options import Options
from ..plots.tally import says_nothing_found
from ..problems import DRAFT
from .visits import may_tell_visits

_SIGNS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OF_INDIVIDUALS = re.compile(r"status|condition|a?live|dead|health|vigou?r|decay|damage|sex|tag|mass|ht")
_PERIOD = r"(19|20)\d\d|\d{4}(-\d\d){1,2}"  # a year, a month or a day


@dataclass(frozen=True)
class Where:
    """The conditions that must all hold."""

    conditions: list[Condition]
    options: Options

    @classmethod
    def of(cls, options: Options) -> tuple[Where, Where]:
        """The conditions on the table as it came, and those that must wait for derived columns."""
        conditions = [one for typed in options.where for one in clauses(parse_condition(typed, "--where"))]
        derived = {key(formula.name) for formula in options.derive}
        later = [one for one in conditions if derived & {key(part.column) for part in comparisons(one)}]
        return cls([one for one in conditions if one not in later], options), cls(later, options)

    def columns(self, table: Table, conditions: list[Condition] | None = None) -> set[int]:
        among = self.conditions if conditions is None else conditions
        return {_column(table, one) for condition in among for one in comparisons(condition)}

    def meets(self, table: Table, conditions: list[Condition]) -> np.ndarray:
        met = np.ones(len(table.lines), bool)
        for condition in conditions:
            met &= evaluate(condition, lambda one: compare(table, one, self.options.decimal))
        return met

    def drop_strangers(self, table: Table, plot_ids: pd.Index, account: Account) -> Table:
        """Leave out unwanted rows whose plots are unknown, as those of another site are."""
        if not self.conditions:
            return table
        unknown = locate(table.columns[table.id_column], plot_ids) == UNKNOWN
        unwanted = unknown.copy()
        try:
            unwanted[unknown] = ~self.meets(table.take(unknown), self.conditions)
        except GeoslssError:  # footnotes and the like, which are dealt with next
            return table
        account.leave_out(table, np.flatnonzero(unwanted), "not chosen by --where")
        return table.take(~unwanted)

    def apply(
        self, table: Table, at: np.ndarray, wanted: np.ndarray, account: Account
    ) -> tuple[Table, np.ndarray, np.ndarray]:
        """Drop the rows of other visits or plots. Give the rest, their plots, and which are still `wanted`.

        The rows of unwanted individuals stay, since they show that their plot was searched.
        """
        if not self.conditions:
            return table, at, wanted
        within = [
            one
            for one in self.conditions
            if self._of_individuals(table, one) or self._of_rows(table, at, one)
        ]
        kept = self.meets(table, [one for one in self.conditions if one not in within])
        chosen = kept.copy()
        chosen[kept] = self.meets(table.take(kept), within)
        chosen &= wanted
        self._check(table, at, kept, chosen, wanted)
        account.used |= {table.names[column]: "--where" for column in self.columns(table)}
        account.leave_out(table, np.flatnonzero(wanted & ~chosen), "not chosen by --where")
        if (emptied := kept & ~np.isin(at, at[chosen])).any():
            account.note(f"No row of {table.plots(emptied)} meets --where, so nothing was found there.")
        if self.options.absent and (lost := ~np.isin(at, at[kept])).any():
            warn(
                f"No row of {table.plots(lost)} meets --where, so --absent {self.options.absent} holds "
                f"there. That is wrong if {listed(table.names[i] for i in self.columns(table))} is about "
                f"individuals, as such a plot is then empty. {DRAFT}"
            )
        return table.take(kept), at[kept], chosen[kept]

    def _of_individuals(self, table: Table, condition: Condition) -> bool:
        """Whether a plot with no row that meets the condition was certainly searched in vain."""
        asked = [*(self.options.values or ()), *self.options.species]
        measured = {i for name in asked if name for i in matching(table.names, name)}
        if table.mark("submission").any():  # all that a form's repeats hold
            named = [i for name in self.options.subplots for i in matching(table.names, name)]
            measured |= {
                i for i, name in enumerate(table.names) if not is_bookkeeping(name) and i not in named
            }
        # A derived column is about what its inputs are about.
        tested = [i for i in self.columns(table, [condition]) if i in measured or table.recorded([i])]
        if len(tested) < len(self.columns(table, [condition])):
            return False
        inputs = table.recorded(i for i in tested if i not in measured)
        return self.options.long and all(
            i not in table.shared
            and not (is_visit(table.names[i]) or is_visit_date(table.names[i]))
            and (i in measured or _describes_individuals(table.names[i]))
            for i in (*inputs, *measured.intersection(tested))
        )

    def _of_rows(self, table: Table, at: np.ndarray, condition: Condition) -> bool:
        """Whether the values show a condition to be about individuals, whatever their columns are called."""
        columns = self.columns(table, [condition])
        named = [i for name in self.options.subplots for i in matching(table.names, name)]
        unit = signs.combined(at, *(table.columns[i] for i in named))
        for column in table.recorded(columns):
            name, cells = table.names[column], table.columns[column]
            others = [other for i, other in enumerate(table.columns) if i not in (column, table.id_column)]
            codes, levels = distinct(cells)
            one_after_another = np.count_nonzero(np.diff(codes)) < len(levels) - 1
            if not differs_within(cells, unit) or may_tell_visits(name, cells) or one_after_another:
                return False
            if not named and (
                signs.splits_evenly(cells, unit, 0.85, least=0.8)
                or signs.splits_into_repeats(cells, unit, others)
            ):
                return False
        if not (self.options.long and table.recorded(columns)):
            return False
        met = self.meets(table, [condition])
        lost = ~np.isin(at, at[met])
        if not lost.any() or self.options.absent == "empty":
            return True
        # Such a plot may not have been visited again. But two visits come in blocks, or are alike in size.
        both = ~lost & np.isin(at, at[~met])
        sizes = np.bincount(met[both], minlength=2)
        if self.options.absent is None or 2 * sizes.min() >= sizes.max():
            return False
        if signs.in_blocks(met[both], at[both]) and not _numbered_through(table, at):
            return False
        warn(
            f"No row of {table.plots(lost)} meets --where, so nothing was found there. That is wrong if "
            f"{listed(table.names[i] for i in columns)} tells visits apart. {DRAFT}"
        )
        return True

    def _check(
        self, table: Table, at: np.ndarray, kept: np.ndarray, chosen: np.ndarray, wanted: np.ndarray
    ) -> None:
        """Notice conditions that nothing meets, mistyped values, and rows that only a blank left out."""
        # A plot's only row may just say that it was empty, unless it names a species.
        named = np.zeros(len(at), bool)
        for name, cells in zip(table.names, table.columns, strict=True):
            if self.options.long and classes_of(name) == SPECIES:
                named |= ~blank(cells) & ~says_nothing_found(cells)
        for one in (one for condition in self.conditions for one in comparisons(condition)):
            column = _column(table, one)
            cells, name = table.columns[column], table.names[column]
            held = f"{name!r} holds: {listed(filter(None, map(text, distinct(cells)[1]))) or 'nothing'}"
            if not chosen.any():
                raise GeoslssError(
                    f"No row of {table.source} meets --where {' and '.join(self.options.where)!r}. "
                    f"Check the condition; {held}."
                )
            for value in one.values if one.sign == "=" else ():
                if not compare(table, Comparison(one.column, "=", (value,)), self.options.decimal).any():
                    warn(f"--where names {value!r}, which no row of {table.source} has; {held}.")
            gaps = blank(cells) & wanted & ~chosen & ~(kept & (np.bincount(at)[at] == 1) & ~named)
            places, group = table.places(gaps), table.apart(at)
            # People often write a year on the first of its rows only.
            if self.options.long and is_visit(name) and np.isin(group[gaps], group[~blank(cells)]).any():
                raise GeoslssError(
                    f"Some rows of {table.plots(gaps)} in {table.source} have no {name!r}, so --where cannot "
                    f"tell which visit they are of: {places}. Fill it in on every row."
                )
            if gaps.any():
                warn(f"--where left out rows of {table.plots(gaps)} that have no {name!r}: {places}.")


def _numbered_through(table: Table, at: np.ndarray) -> bool:
    """Whether some column numbers each plot's rows with no repeat, as it would not over two visits."""
    return any(
        signs.is_numbering(signs.either_mark(cells), at) and signs.combined(at, cells).max() + 1 == len(at)
        for cells in table.columns
    )


def _describes_individuals(name: str) -> bool:
    told = classes_of(name) in (SPECIES, SIZES) or any(map(_OF_INDIVIDUALS.fullmatch, words(name)))
    return told and not {"plot", "stand", "site", "canopy", "dominant"} & set(words(name))


def _column(table: Table, one: Comparison) -> int:
    found = matching(table.names, one.column)
    if not found and one.column.casefold() == "year":
        years = {i: _years(table, i) for i, name in enumerate(table.names) if is_visit_date(name)}
        dates = [i for i in years if np.isfinite(years[i]).any()]
        # A form may be sent long after the visit.
        dates = [i for i in dates if not is_form_column(table.names[i])] or dates
        if any((np.abs(years[i] - years[dates[0]]) > 0).any() for i in dates):
            raise GeoslssError(
                f"The dates in {listed(table.names[i] for i in dates)} of {table.source} differ in their "
                "years. Name one of those columns in --where, in place of year."
            )
        if dates:
            return max(dates, key=lambda i: np.isfinite(years[i]).sum())
    return choose(table, found, one.column, "--where")


def _years(table: Table, column: int) -> np.ndarray:
    cells = table.columns[column]
    if readings := read_dates(cells, serials=True):
        return np.where(np.isnat(readings[0]), np.nan, readings[0].astype("datetime64[Y]").astype(int) + 1970)
    numbers = read_column(cells).point
    return np.where((numbers >= 1900) & (numbers < 2100), numbers, read_years(cells))


def compare(table: Table, one: Comparison, decimal: str | None) -> np.ndarray:
    column = _column(table, one)
    cells, name, holds = table.columns[column], table.names[column], _SIGNS[one.sign]
    periods = [re.fullmatch(_PERIOD, value) for value in one.values]
    if all(periods) and (readings := read_dates(cells, is_visit_date(name))):
        try:
            limits = [np.datetime64(value) for value in one.values]
        except ValueError:
            raise GeoslssError(
                f"--where has no such date: {listed(one.values)}. Write it like 2026-06-30."
            ) from None
        met = [
            np.any([holds(days.astype(limit.dtype), limit) for limit in limits], axis=0) for days in readings
        ]
        if (met[0] != met[-1]).any():
            raise GeoslssError(
                f"The dates in {name!r} of {table.source} may have the day or the month first, as in "
                f"{table.cite(np.flatnonzero(met[0] != met[-1])[:1], column)}. Choose by the year, or save "
                "the dates like 2026-06-30."
            )
        return met[0]
    numbers = [read_cell(value)[0] for value in one.values]
    if (
        all(periods)
        and not np.isnan(numbers).any()
        and cells.dtype != float
        and np.isfinite(read_years(cells)).any()
    ):
        years = _years(table, column)
        if (np.isfinite(years) | blank(cells)).all():
            return np.any([holds(years, number) for number in numbers], axis=0)
        if is_visit_date(name):
            unread = table.cite(np.flatnonzero(np.isnan(years) & ~blank(cells)), column)
            raise GeoslssError(
                f"--where finds no year in {unread} of {table.source}. Write it like 2026-06-30."
            )
    read, stated = read_column(cells), ~says_nothing_found(cells)
    if column == table.id_column and one.sign == "=":
        return each(cells, lambda cell: canonical(cell) in map(canonical, one.values))
    if one.sign == "=" and (np.isnan(numbers).any() or not (read.numeric | read.blank | ~stated).all()):
        wanted = {_label(value) for value in one.values}
        for cell in distinct(cells)[1] if not all(map(str.isascii, wanted)) else ():
            table.check_spelling(text(cell))
        return each(cells, lambda cell: _label(cell) in wanted)
    if np.isnan(numbers).any() or "date" in words(name) and all(periods) and (read.point > 3000).any():
        raise GeoslssError(
            f"--where cannot compare {name!r} of {table.source} with {one.values[0]!r}. Both must be "
            "numbers, or dates like 2026-06-30. For words, use =, != or in."
        )
    values = np.full(len(cells), np.nan)
    values[stated] = read_numbers(table.take(stated), column, decimal)
    return np.any([holds(snapped(values, number), number) for number in numbers], axis=0)


def _label(cell: object) -> str:
    return "" if is_blank(cell) else text(cell).casefold().rstrip(".")
