"""What is measured. A TOML file compiles to these types, and so do the flags and guesses of a plain table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..expressions import Condition, comparisons
from ..formulas.syntax import Formula
from ..tables.headings import key
from ..units import SEARCHED_AREAS, SUBPLOT_AREAS
from ..vocabulary import PROPORTION

PLOT, INDIVIDUAL, SPECIES, HIT, LAYER = ROWS = ("plot", "individual", "species", "hit", "layer")
NUMBER, INTEGER, BOOLEAN, STRING, DATE = TYPES = ("number", "integer", "boolean", "string", "date")
# What a species, or another class, is in a plot where it has no row.
ZERO, UNDEFINED, MISSING = ABSENCES = ("zero", "undefined", "missing")
# Columns that mean the same in every table, whether or not they are declared.
PLOT_ID, STATUS = "plot_id", "plot_status"
RESERVED = (PLOT_ID, STATUS, *SEARCHED_AREAS, *SUBPLOT_AREAS)
# What geoslss works out from the rows themselves.
COUNT, COVER, FREQUENCY, THICKNESS = "count", "cover", "frequency", "thickness"


@dataclass(frozen=True)
class Lookup:
    """A table of codes, as text. The first column has the codes, and the others are for formulas."""

    file: str
    names: list[str]
    columns: list[list[str]]


@dataclass(frozen=True)
class Column:
    """A column that is recorded, or worked out by a formula. docs/protocol.md explains each key.

    Attributes
    ----------
    absent
        One of `ABSENCES`, or None if the user has not said.
    adds_up
        Whether the values of a plot's rows may be added together. If not, they are averaged or kept apart.
    implied
        Whether the column is only named by another key, and not declared.
    line
        Where the protocol declares or names it.
    """

    name: str
    type: str = NUMBER
    kind: str | None = None
    unit: str | None = None
    title: str | None = None
    description: str | None = None
    headings: tuple[str, ...] = ()
    required: bool = False
    unique: bool = False
    minimum: float | None = None
    maximum: float | None = None
    pattern: str | None = None
    enum: tuple[str, ...] = ()
    values: Mapping[str, str] = field(default_factory=dict)
    lookup: Lookup | None = None
    missing: tuple[str, ...] | None = None
    default: str | None = None
    below_limit: str | None = None
    split: str | None = None
    shrink: float | None = None
    formula: Formula | None = None
    ratio_to: str | None = None
    absent: str | None = None
    adds_up: bool = True
    implied: bool = False
    line: int = 0

    @property
    def is_numeric(self) -> bool:
        return self.type in (NUMBER, INTEGER, BOOLEAN)

    @property
    def is_estimated(self) -> bool:
        return self.kind not in (None, PROPORTION)

    @property
    def spellings(self) -> tuple[str, ...]:
        """The headings that it may have in a table, the likeliest first."""
        return (*self.headings, self.name, *filter(None, [self.title]))

    @property
    def choices(self) -> tuple[str, ...]:
        """All that a crew may write, or nothing if any entry will do."""
        meant = self.enum or (tuple(self.lookup.columns[0]) if self.lookup else ())
        if self.is_numeric:
            # Codes that are numbers leave no room for plain numbers. A word such as "trace" does.
            return meant or (tuple(self.values) if any(code[:1].isdigit() for code in self.values) else ())
        return meant or tuple(self.values)


@dataclass(frozen=True)
class Selection:
    """A condition on rows, with its wording."""

    text: str
    condition: Condition

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(one.column for one in comparisons(self.condition)))


@dataclass(frozen=True)
class Circle:
    """A smaller circle about the plot's centre, in which the rows that meet a condition were recorded."""

    radius: float
    where: Selection | None
    has_unit: bool = True


@dataclass(frozen=True)
class Form:
    """One table of the field data: what a row is, and what its columns hold."""

    name: str
    row: str
    columns: tuple[Column, ...] = ()
    sheet: str | None = None
    key: tuple[str, ...] = ()
    where: Selection | None = None
    by: tuple[str, ...] = ()
    subplots: tuple[str, ...] = ()
    subplots_per_plot: int | None = None
    circles: tuple[Circle, ...] = ()
    count: str | None = None
    wide: str | None = None
    depth: tuple[str, ...] = ()
    mass: str | None = None
    line: int = 0

    @cached_property
    def _by_key(self) -> dict[str, Column]:
        return {key(column.name): column for column in self.columns}

    def get(self, name: str) -> Column | None:
        return self._by_key.get(key(name))

    @property
    def recorded(self) -> list[Column]:
        """What the crew writes down of each row, apart from the columns that any table may have."""
        return [one for one in self.columns if one.formula is None and one.name not in RESERVED]

    @property
    def estimated(self) -> list[Column]:
        return [one for one in self.columns if one.is_estimated]

    def source_of(self, name: str) -> Column | None:
        """The column of a name, or the one whose lookup table has it, as density or species.density."""
        if found := self.get(name):
            return found
        for column in self.columns:
            names = column.lookup.names[1:] if column.lookup else []
            if key(name) in (key(prefix + one) for one in names for prefix in ("", f"{column.name}.")):
                return column
        return None

    def inputs(self, name: str) -> list[Column]:
        """The recorded columns of this table on which a column rests: itself, if it has no formula."""
        column = self.source_of(name)
        if column is None:
            return []
        if column.formula is None:
            return [column]
        names = [one for one in column.formula.tree.names() if key(one) != key(column.name)]
        return list({found.name: found for one in names for found in self.inputs(one)}.values())


@dataclass(frozen=True)
class Protocol:
    """What a survey measures. Get one from `geoslss.protocol`, or give the path of a TOML file in its place.

    Attributes
    ----------
    text : str
        The protocol as it was written, in TOML.
    """

    text: str = field(repr=False)
    name: str
    plots: Form = field(repr=False)
    tables: tuple[Form, ...] = field(repr=False)
    visit: str | None = field(repr=False)
    absent: str | None = field(repr=False)
    composite: str | None = field(repr=False)

    def __str__(self) -> str:
        return self.text

    @property
    def forms(self) -> tuple[Form, ...]:
        return (self.plots, *self.tables)

    @property
    def lookups(self) -> dict[str, Lookup]:
        return {one.lookup.file: one.lookup for form in self.forms for one in form.columns if one.lookup}

    def place(self, line: int) -> str:
        """Where something stands in the protocol, for a message."""
        return f"line {line} of {self.name}" if line else self.name
