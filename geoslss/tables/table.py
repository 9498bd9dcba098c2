"""The one shape that every source is brought to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listed
from ..vocabulary import PLAN_COLUMNS
from .cells import short, text
from .columns import taken
from .decoding import CodePage


@dataclass(frozen=True)
class Derived:
    """A formula's column: the field's columns that it rests on. With none, it is known without a visit.

    It is `of_attributes` if it uses any that the plan copied from its features, and `of_plan` if it uses any
    of the survey's columns. `constants` are the numbers in it and in the formulas that it uses.
    """

    inputs: frozenset[int]
    is_condition: bool
    of_attributes: bool
    of_plan: bool
    constants: tuple[float, ...]


@dataclass(frozen=True)
class Table:
    """Named columns of raw cells.

    Attributes
    ----------
    source
        What to call the table in messages.
    names, columns
        Names may be empty or repeated. A column is an array of floats or of any objects.
    lines, unit
        Where the user finds each row: "line" 12 of a text file, "row" 12 of a sheet.
    id_column
        The position of the column of plot ids. It is -1 in a form's repeats, until they are joined.
    point_is_usual
        Whether 1.234 has a decimal point when nothing in the table says otherwise.
    geometry
        A GeoSeries, for layers.
    code_page
        Set when the encoding had to be inferred.
    file, layer, batch
        The names of the file and its sheet or layer, and which of the user's tables this is.
    units
        The units of columns, from a row below the header.
    shared
        Columns whose cells belong to several rows at once, and so must not be added up.
    parts
        The tables that were stacked to make this one.
    marks
        A number for each row, 0 by default: its "part"; and for a form's repeats its "submission", and
        whether it stands for a "childless" parent.
    planned
        The names of the plan's own columns in this survey.
    derived
        The columns that formulas made.
    """

    source: str
    names: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    id_column: int
    unit: str = "row"
    point_is_usual: bool = False
    geometry: Any = None
    code_page: CodePage | None = None
    file: str | None = None
    layer: str | None = None
    batch: int = 0
    units: dict[int, str] = field(default_factory=dict)
    shared: frozenset[int] = frozenset()
    parts: tuple[Table, ...] = ()
    marks: dict[str, np.ndarray] = field(default_factory=dict)
    planned: tuple[str, ...] = PLAN_COLUMNS
    derived: dict[int, Derived] = field(default_factory=dict)

    def recorded(self, columns: Iterable[int]) -> list[int]:
        """Put what the crew wrote down in place of the columns that were derived from it."""
        found = (sorted(self.derived[i].inputs) if i in self.derived else [i] for i in columns)
        return list(dict.fromkeys(i for some in found for i in some))

    def mark(self, name: str) -> np.ndarray:
        return self.marks[name] if name in self.marks else np.zeros(len(self.lines), int)

    @property
    def batches(self) -> np.ndarray:
        """Which of the user's tables each row is from."""
        return np.array([part.batch for part in self.parts or (self,)])[self.mark("part")]

    def apart(self, group: np.ndarray) -> np.ndarray:
        """Number groups of rows anew, so that none has rows from two of the user's tables."""
        # The survey's own layer is batch -1.
        batches = self.batches - self.batches.min(initial=0)
        return group * (batches.max(initial=0) + 1) + batches

    def named(self, **names: Any) -> Table:
        """Set the file, layer or batch, in the parts too."""
        return replace(self, parts=tuple(part.named(**names) for part in self.parts), **names)

    def take(self, rows: np.ndarray) -> Table:
        """Keep the rows that a mask or their positions give."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            columns=[taken(column, rows) for column in self.columns],
            lines=self.lines[rows],
            geometry=None if self.geometry is None else self.geometry.iloc[rows],
            marks={name: marks[rows] for name, marks in self.marks.items()},
        )

    def pieces(self) -> Iterator[tuple[np.ndarray, Table]]:
        """Give the rows that came from each file, as files may differ in their decimal marks."""
        parts = self.parts or (self,)
        for source, part in {part.source: part for part in parts}.items():
            rows = np.array([other.source == source for other in parts])[self.mark("part")]
            yield rows, replace(self.take(rows), source=part.source, point_is_usual=part.point_is_usual)

    def place(self, row: int) -> str:
        several = any(part.source != self.source for part in self.parts)
        return self.address(row) if several else f"{self._part(row).unit} {self.lines[row]}"

    def places(self, rows: np.ndarray | list[int]) -> str:
        """Say where the rows are that a mask or their positions give."""
        return listed(map(self.place, np.arange(len(self.lines))[rows].tolist()))

    def source_of(self, row: int) -> str:
        return self._part(row).source

    def address(self, row: int) -> str:
        return f"{self._part(row).unit} {self.lines[row]} of {self._part(row).source}"

    def _part(self, row: int) -> Table:
        return self.parts[self.marks["part"][row]] if self.parts else self

    def plots(self, rows: np.ndarray) -> str:
        """Name the plots of some rows."""
        return listed(
            dict.fromkeys(text(cell) or "no id" for cell in pd.unique(self.columns[self.id_column][rows]))
        )

    def cite(self, rows: np.ndarray, column: int) -> str:
        """Quote some cells with their plots and lines."""
        ids, cells, rows = (
            self.columns[self.id_column],
            self.columns[column],
            np.arange(len(self.lines))[rows],
        )
        shown = [f"{text(ids[row])} {short(cells[row])} ({self.place(row)})" for row in rows[:8]]
        return ", ".join(shown) + (f" and {len(rows) - 8:,} more" if len(rows) > 8 else "")

    def column_list(self) -> str:
        return listed((name for name in self.names if name), most=40)

    def check_spelling(self, word: str) -> None:
        """Stop if a word that enters the result depends on a code page that is in doubt."""
        if self.code_page is not None and not word.isascii():
            self.code_page.check(word, self.source)
        for part in self.parts:
            if part.code_page is not None and not word.isascii() and word.split()[0] in part.code_page.text:
                part.check_spelling(word)
