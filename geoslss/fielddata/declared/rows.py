"""One form's rows, read: their entries, and what formulas and conditions make of them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import Comparison, Condition, snapped, truth
from ...formulas.values import evaluate
from ...protocols.model import DATE, THICKNESS, Column, Form
from ...tables.cells import distinct, each, text
from ...tables.headings import key
from ...tables.numbers import read_cell
from ...tables.table import Table
from ...units import Unit
from ..cells.numbers import check_attribute
from ..signs import depth_ranges, either_mark
from .cells import Cells, code, meant, plain
from .context import Context, Message

_SIGNS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass
class Rows:
    """The rows of all the tables that hold one form.

    Attributes
    ----------
    at, visit
        The position of each row's plot and visit.
    cells
        Each column that has been read or worked out, by name.
    of_plots
        Gives a column of the plots, for every plot on every visit, or None if there is no such column.
    """

    form: Form
    table: Table
    at: np.ndarray
    visit: np.ndarray
    cells: dict[str, Cells]
    context: Context
    of_plots: Callable[[str], np.ndarray | None] = field(default=lambda name: None)

    @property
    def slot(self) -> np.ndarray:
        """A number for each plot on each visit."""
        return self.visit * len(self.context.ids) + self.at

    def take(self, rows: np.ndarray) -> Rows:
        cells = {name: one.take(rows) for name, one in self.cells.items()}
        return replace(
            self, table=self.table.take(rows), at=self.at[rows], visit=self.visit[rows], cells=cells
        )

    def report(self, kind: str, rows: np.ndarray, column: str | None, message: Message) -> None:
        self.context.report(kind, self.table, self.at, rows, column, message)

    def faulty(self, names: list[str]) -> np.ndarray:
        """The rows on which an input of some columns has been reported already."""
        inputs = [one.name for name in names for one in self.form.inputs(name)] + names
        return self.any_of(self.cells[one].faulty for one in inputs if one in self.cells)

    def get(self, name: str) -> np.ndarray | None:
        """A column of this table, of a lookup table or of the plots, by any name that a formula may use."""
        column = self.form.source_of(name)
        if column is not None and column.name in self.cells:
            own = self.cells[column.name].values
            return own if key(column.name) == key(name) else _looked_up(column, name, own)
        if column is None and self.form.depth and key(name) in (THICKNESS, "top", "bottom"):
            top, bottom = self.depths
            return {"top": top, "bottom": bottom, THICKNESS: bottom - top}[key(name)]
        found = self.of_plots(name)
        return None if found is None else found[self.slot]

    def __getitem__(self, name: str) -> np.ndarray:
        found = self.get(name)
        return np.full(len(self.at), np.nan) if found is None else found

    def area(self, units: Mapping[str, Unit]) -> tuple[str, np.ndarray]:
        """This very table's column of an area in one of some `units`, and its square metres, or blanks."""
        given = [name for name in units if name in self.cells and not np.isnan(self.cells[name].values).all()]
        if not given:
            return next(iter(units)), np.full(len(self.at), np.nan)
        self.report("disagreement", self.has_any(given[1:]), given[-1], f"There is {given[0]} too. Keep one.")
        return given[0], self.cells[given[0]].values * units[given[0]].size

    def has_any(self, names: Iterable[str]) -> np.ndarray:
        """The rows that have an entry in any of some columns."""
        return self.any_of(~pd.isna(self[name]) for name in names)

    def any_of(self, masks: Iterable[np.ndarray]) -> np.ndarray:
        return np.any([np.zeros(len(self.at), bool), *masks], axis=0)

    def labels(self, name: str) -> np.ndarray:
        """A column as words, with None for a blank."""
        values = self[name]
        return each(values, lambda cell: text(cell) or None, object) if values.dtype == float else values

    @property
    def depths(self) -> tuple[np.ndarray, np.ndarray]:
        names = self.form.depth
        top, bottom = depth_ranges(self[names[0]]) if len(names) == 1 else (self[name] for name in names)
        return top, bottom

    def work_out(self, column: Column, needed: np.ndarray) -> None:
        """Add a formula's column. It must have an answer on the rows that are `needed`."""
        if column.formula is not None and column.name not in self.cells:
            inputs = _Inputs(self, column, np.zeros(len(self.at), bool))
            self.cells[column.name] = plain(evaluate(column.formula, inputs, needed))._replace(
                faulty=inputs.faulty
            )
            self.context.account.derived[column.name] = column.formula.text

    def meets(self, condition: Condition) -> np.ndarray:
        """1 where a condition holds, 0 where it does not, and NaN where a blank leaves that open."""
        return truth(condition, lambda one: compare(self[one.column], self.form.get(one.column), one))


def _looked_up(column: Column, name: str, codes: np.ndarray) -> np.ndarray:
    lookup = column.lookup
    names, columns = (lookup.names, lookup.columns) if lookup else ([], [[]])
    place = next(
        i for i, one in enumerate(names) if i and key(name) in (key(one), key(f"{column.name}.{one}"))
    )
    entries = np.array([entry or None for entry in columns[place]] + [None], object)
    numbers = either_mark(entries)
    values = numbers if (np.isnan(numbers) == pd.isna(entries)).all() else entries
    position = {one: i for i, one in enumerate(columns[0])}
    return values[each(codes, lambda one: position.get(one, -1), int)]


def compare(values: np.ndarray, column: Column | None, one: Comparison) -> np.ndarray:
    """One comparison, on entries that have been read. A value may be given as written or as meant."""
    holds = _SIGNS[one.sign]
    wanted = [meant(column, value) if column and not column.is_numeric else value for value in one.values]
    if column is not None and column.type == DATE:
        met = each(values, lambda day: day is not None and any(holds(day[: len(w)], w) for w in wanted))
    elif values.dtype != float and one.sign == "=":
        met = each(values, lambda word: word is not None and code(word) in map(code, wanted))
        held = distinct(values)[1][:-1]
        for value in wanted if held and not (column and column.choices) else ():
            if code(value) not in map(code, held):
                warn(f"A condition names {value!r}, which no row has; {one.column} holds: {listed(held)}.")
    else:
        limits, values = [read_cell(value, True)[0] for value in wanted], either_mark(values)
        if np.isnan(limits).any():
            raise GeoslssError(
                f"A condition compares {one.column} with {listed(wanted)}, but needs numbers there."
            )
        met = np.any([holds(snapped(values, limit), limit) for limit in limits], axis=0)
    return np.where(pd.isna(values), np.nan, met)


@dataclass
class _Inputs:
    """What the formula of one column reads."""

    rows: Rows
    column: Column
    faulty: np.ndarray

    def has(self, name: str) -> bool:
        return self.rows.get(name) is not None

    def holds_words(self, name: str) -> bool:
        return self.rows[name].dtype != float

    def numbers(self, name: str, needed: np.ndarray) -> np.ndarray:
        if not self.has(name):
            place = self.rows.context.protocol.place(self.column.line)
            raise GeoslssError(
                f"On {place}, the formula calculates with {name!r}, which is no column. Correct it."
            )
        check_attribute(name, self.rows[name])
        numbers = either_mark(self.rows[name])
        words = np.isnan(numbers) & ~pd.isna(self.rows[name]) & needed
        self.fault(words, f"The formula of {self.column.name!r} needs {name} as a number", "Correct it.")
        return numbers

    def words(self, name: str) -> np.ndarray:
        return self.rows.labels(name)

    def fault(self, rows: np.ndarray, what: str, remedy: str) -> None:
        self.rows.report("formula", rows & ~self.faulty, self.column.name, f"{what}. {remedy}")
        self.faulty |= rows
