"""The columns that --derive adds to a table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError
from ...formulas.syntax import Formula
from ...formulas.values import evaluate, is_condition
from ...tables.cells import blank, each
from ...tables.headings import key
from ...tables.numbers import read_column
from ...tables.table import Derived, Table
from ...vocabulary import PLAN_COLUMNS
from ..account import Account
from ..cells.detection import is_below_limit, read_values, with_flags
from ..cells.names import matching
from ..cells.numbers import check_attribute
from ..options import Options
from ..plots.copies import plain_cell
from ..plots.tally import TALLY, says_nothing_found
from ..plots.variables import PLANS_OWN, find_column, read_labels, why_not_data
from ..problems import DRAFT
from ..signs import depth_ranges
from .composites import with_shared_results


def needed_for(names: Iterable[str], formulas: list[Formula]) -> list[Formula]:
    """The formulas that give these names, with the earlier ones that they use."""
    wanted, found = set(map(key, names)), []
    for formula in reversed(formulas):
        if key(formula.name) in wanted:
            found.append(formula)
            wanted |= set(map(key, formula.tree.names()))
    return found[::-1]


def with_derived(
    table: Table,
    formulas: list[Formula],
    at: np.ndarray,
    chosen: np.ndarray,
    plots: pd.DataFrame,
    options: Options,
    account: Account,
) -> Table:
    """Add a column for each formula. Only the `chosen` rows must have an answer."""
    if options.composite and formulas:
        names = {name for formula in formulas for name in formula.tree.names()}
        names -= {name for formula in formulas for name in formula.tree.tested_for_blanks()}
        used = {i for name in names for i in matching(table.names, name, with_unit=True)}
        table = with_shared_results(table, at, used, plots, options, account)
    twins = _twins(table, at, options) if formulas else None
    attributes = {key(name) for name in table.planned if name not in PLAN_COLUMNS}
    for formula in formulas:
        if key(formula.name) in map(
            key, [*table.names, *map(str, plots.columns.intersection(table.planned))]
        ):
            raise GeoslssError(
                f"--derive cannot make {formula.name!r}, as {table.source} or the plan has a column of that "
                "name. Give the new column another name."
            )
        inputs = _Inputs(table if twins is None else _completed(table, twins), at, plots, options, account)
        cells = evaluate(formula, inputs, chosen)
        if twins is not None and cells.dtype == float:
            cells = np.where(pd.DataFrame({"twins": twins, "cells": cells}).duplicated(), np.nan, cells)
        if of_attributes := not attributes.isdisjoint(map(key, formula.tree.names())):
            attributes.add(key(formula.name))
        chain = [one.tree for one in needed_for([formula.name], formulas)]
        of_plan = any(key(name) in map(key, table.planned) for tree in chain for name in tree.inputs())
        constants = tuple(number for tree in chain for number in tree.constants())
        made = Derived(frozenset(inputs.used), is_condition(formula), of_attributes, of_plan, constants)
        table = replace(
            table,
            names=[*table.names, formula.name],
            columns=[*table.columns, cells],
            derived=table.derived | {len(table.names): made},
        )
        account.derived[formula.name] = formula.text
        account.note(f"Derived row by row: {formula.name} = {formula.text}.")
    return table


def _twins(table: Table, at: np.ndarray, options: Options) -> np.ndarray | None:
    """Number the rows of several tables that are of one plot and layer, as the field's and a laboratory's."""
    names = [*options.species, *options.subplots]
    if options.tally or not table.batches.any() or not all(matching(table.names, name) for name in names):
        return None
    named = [i for name in names for i in matching(table.names, name)]
    keys = [at, *(each(table.columns[i], plain_cell, object) for i in named)]
    twins = pd.MultiIndex.from_arrays(keys).factorize()[0]
    return None if pd.Index(table.apart(twins)).has_duplicates else twins


def _completed(table: Table, twins: np.ndarray) -> Table:
    """Fill each blank from the row's twin."""

    def filled(cells: np.ndarray) -> np.ndarray:
        gaps, donor = blank(cells), np.zeros(twins.max() + 1, int)
        donor[twins] = np.arange(len(twins))
        donor[twins[~gaps]] = np.flatnonzero(~gaps)
        return np.where(gaps, cells[donor[twins]], cells)

    return replace(table, columns=list(map(filled, table.columns)))


class _Inputs:
    """The table's columns, and the survey's where it has none. `used` are the field's own that were read."""

    def __init__(
        self, table: Table, at: np.ndarray, plots: pd.DataFrame, options: Options, account: Account
    ) -> None:
        self.table, self.at, self.plots, self.options, self.account = table, at, plots, options, account
        self.used: set[int] = set()

    def _in_survey(self, name: str) -> list[str]:
        if matching(self.table.names, name, with_unit=True):
            return []
        return [one for one in self.plots.columns if key(str(one)) == key(name) and one != "geometry"]

    def has(self, name: str) -> bool:
        return bool(matching(self.table.names, name, with_unit=True) or self._in_survey(name))

    def _find(self, name: str, use: bool = True) -> tuple[Table, int]:
        table = self.table
        if self.options.tally and key(name) == TALLY and not matching(table.names, name):
            raise GeoslssError(
                f"--derive works row by row, before --tally counts the rows, so it has no {TALLY}. "
                "Write 1 in its place, as each row is one individual."
            )
        if own := self._in_survey(name):
            cells = self.plots[own[0]].to_numpy(object)[self.at]
            return replace(table, names=[*table.names, own[0]], columns=[*table.columns, cells]), -1
        if not self.has(name) and any(
            np.isfinite(depth_ranges(cells[:20])).all() for cells in table.columns if cells.dtype != float
        ):
            raise GeoslssError(
                f"There is no column {name!r} in {table.source}; check --derive. Its columns are: "
                f"{table.column_list()}. Under a protocol, formulas have the thickness of a range of depths. "
                f"{DRAFT}"
            )
        column = find_column(table, name, "--derive", self.plots, self.at)
        if use and column in table.derived:
            self.used |= table.derived[column].inputs
        elif use and why_not_data(table, column, self.plots, self.at) != PLANS_OWN:
            self.used.add(column)
            self.account.used[table.names[column]] = "--derive"
        return table, column

    def holds_words(self, name: str) -> bool:
        table, column = self._find(name, use=False)
        cells = table.columns[column]
        if cells.dtype == float or column in table.derived:
            return cells.dtype != float
        read = read_column(cells, yes_no=False)
        numeric = read.numeric | each(cells, is_below_limit)
        return bool((~numeric & ~read.blank & ~says_nothing_found(cells)).sum() > numeric.sum())

    def numbers(self, name: str, needed: np.ndarray) -> np.ndarray:
        table, column = self._find(name)
        column, options = column % len(table.names), self.options
        read = read_column(table.columns[column], yes_no=True)
        if table.names[column] in table.planned:
            check_attribute(table.names[column], table.columns[column])
        numbers = np.where(np.abs(read.point - read.comma) > 0, np.nan, np.fmax(read.point, read.comma))
        # Other numbers may show the decimal mark. The row of an empty plot may say "no trees" anywhere.
        rows = read.numeric & ~np.isnan(numbers) | needed & ~(
            says_nothing_found(table.columns[column]) & options.long
        )
        if needed.any():
            part = with_flags(table.take(rows), {column})
            numbers[rows] = read_values(
                part, column, options.decimal, True, options.below_limit, self.account
            )
        return numbers

    def words(self, name: str) -> np.ndarray:
        return read_labels(*self._find(name))

    def fault(self, rows: np.ndarray, what: str, remedy: str) -> None:
        table = self.table
        raise GeoslssError(
            f"{what} for {table.plots(rows)} in {table.source}: {table.places(rows)}. {remedy}"
        )
