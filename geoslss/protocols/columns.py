"""The keys of a column in a protocol."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection

from ..errors import GeoslssError, listed
from ..formulas.syntax import parse_formula
from ..tables.headings import key
from ..tables.numbers import read_cell
from ..vocabulary import BELOW_LIMIT_POLICIES, DIRECTION, KINDS, MEAN, PROPORTION, STATUSES
from .document import Section
from .model import (
    ABSENCES,
    HIT,
    INDIVIDUAL,
    LAYER,
    NUMBER,
    PLOT,
    PLOT_ID,
    RESERVED,
    SPECIES,
    STATUS,
    STRING,
    TYPES,
    ZERO,
    Column,
    Lookup,
)
from .scales import SCALES

_OF_CELLS = ("headings", "values", "scale", "missing", "default", "below_limit", "split", "lookup")
_OF_NUMBERS = ("minimum", "maximum", "scale", "below_limit", "shrink", "ratio_to")
_KEYS = (
    *("type", "kind", "unit", "title", "description", "formula", "absent"),
    *("required", "unique", "enum", "pattern"),
    *_OF_CELLS,
    *_OF_NUMBERS,
)
# The keys that only some kinds of row have a use for.
_ROWS = {"absent": (SPECIES, LAYER), "split": (INDIVIDUAL,), "shrink": (INDIVIDUAL,)}
_NAMING = ("headings", "title", "description", "type", "required")


def read_column(
    section: Section, row: str, labels: Collection[str], lookup: Callable[[str], Lookup]
) -> Column:
    """Read one entry of a table's `columns`. Other keys of the table use the `labels` as names of things."""
    section.allow(dict.fromkeys(_KEYS), "a column")
    values = _values(section)
    name, if_blank = _name(section, row, values), values.pop("", None)
    kind = section.choice("kind", (*KINDS, DIRECTION, PROPORTION))
    scale, written, file = section.choice("scale", SCALES), section.text("formula"), section.text("lookup")
    absent = section.choice("absent", ABSENCES) or (ZERO if scale and row == SPECIES else None)
    line = section.line()
    column = Column(
        name,
        type=section.choice("type", TYPES) or _likely_type(section, name, values, labels),
        kind=kind,
        unit=section.text("unit") or ("%" if scale else "degrees" if kind == DIRECTION else None),
        title=section.text("title"),
        description=section.text("description"),
        headings=section.words("headings"),
        required=section.switch("required"),
        unique=section.switch("unique"),
        minimum=section.number("minimum"),
        maximum=section.number("maximum"),
        pattern=section.text("pattern"),
        enum=section.words("enum"),
        values={code: f"{middle:g}" for code, middle in SCALES.get(scale or "", {}).items()} | values,
        lookup=_lookup(section, lookup, file) if file else None,
        missing=section.words("missing") if "missing" in section.entries else None,
        default=section.word("default") or if_blank,
        below_limit=section.choice("below_limit", BELOW_LIMIT_POLICIES),
        split=section.text("split"),
        shrink=section.number("shrink"),
        formula=parse_formula(name, written, f"on line {line} of {section.file}") if written else None,
        ratio_to=section.text("ratio_to"),
        absent=absent,
        adds_up=kind not in (MEAN, DIRECTION) or (row == SPECIES and absent == ZERO) or row == PLOT,
        line=line,
    )
    _check_keys(section, column, row)
    _check_kind(section, column, row)
    _check_entries(section, column)
    return column


def _lookup(section: Section, read: Callable[[str], Lookup], file: str) -> Lookup:
    try:
        return read(file)
    except GeoslssError as error:
        raise section.mistake("lookup", str(error)) from None


def _values(section: Section) -> dict[str, str]:
    values = section.section("values", '{ yes = "measured" }')
    if dotted := [code for code, meant in values.entries.items() if isinstance(meant, dict)]:
        raise section.mistake(
            "values", f'the code that starts with {dotted[0]}. needs quotes, like "0.5" = 1.'
        )
    return {code: str(values.word(code)) for code in values.entries}


def _name(section: Section, row: str, values: dict[str, str]) -> str:
    """In a table of trees, a status is the tree's own, unless it is mapped to the statuses of plots."""
    name = section.path[-1]
    if not key(name):
        raise section.mistake("", "a column has no name. Give it one.")
    of_plots = row == PLOT or bool(values) and set(values.values()) <= set(STATUSES)
    if key(name) == "status" and of_plots:
        return STATUS
    return next((one for one in RESERVED if key(one) == key(name)), name)


def _likely_type(section: Section, name: str, values: dict[str, str], labels: Collection[str]) -> str:
    """A number, unless the other keys show that it holds words."""
    given = section.entries.keys()
    if name in (PLOT_ID, STATUS) or given & {"lookup", "pattern"} or section.text("kind") == PROPORTION:
        return STRING
    if given & {"kind", "unit", "formula", *_OF_NUMBERS}:
        return NUMBER
    if key(name) in labels or not all(map(is_number, [*values.values(), *section.words("enum")])):
        return STRING
    return NUMBER


def is_number(word: str) -> bool:
    return math.isfinite(read_cell(word)[0])


def _check_keys(section: Section, column: Column, row: str) -> None:
    """Refuse a key that would have no effect."""
    for name in section.entries:
        if row not in _ROWS.get(name, (row,)):
            rows = " or ".join(f'"{one}"' for one in _ROWS[name])
            raise section.mistake(name, f"{name} is only for a table whose row is {rows}. Delete it.")
        if name in _OF_CELLS and name != "lookup" and column.formula:
            raise section.mistake(
                name, f"{column.name} has a formula, so it has no use for {name}. Keep one."
            )
        if name in _OF_NUMBERS and not column.is_numeric:
            raise section.mistake(name, f"{name} is for numbers, but {column.name} is a {column.type}.")
        if column.name == PLOT_ID and name not in _NAMING:
            raise section.mistake(name, f"{PLOT_ID} takes only headings. Delete {name}.")
        if name in ("absent", "ratio_to") and not column.is_estimated:
            raise section.mistake(
                name, f"{name} is for a column that is estimated. Give {column.name} a kind."
            )
    if column.lookup and column.is_numeric or column.pattern and column.type != STRING:
        raise section.mistake("type", f'{column.name} holds codes, so it needs type = "string".')


def _check_kind(section: Section, column: Column, row: str) -> None:
    if column.kind is None:
        return
    if column.name in RESERVED or row == HIT:
        what = column.name if column.name in RESERVED else "a table of hits gives cover, so its columns"
        raise section.mistake("kind", f"{what} cannot be estimated. Delete the kind.")
    if column.kind == PROPORTION and row != PLOT:
        raise section.mistake(
            "kind", "a proportion is a class of the whole plot. Move it to [plots.columns]."
        )
    if column.is_estimated and not column.is_numeric:
        raise section.mistake(
            "kind",
            f"{column.name} is a {column.type}, so it cannot be of the kind {column.kind}. Delete the type, "
            "and map any words to numbers with values.",
        )
    if column.kind == DIRECTION and column.absent == ZERO:
        raise section.mistake("absent", 'what is absent has no direction. Use absent = "undefined".')


def _check_entries(section: Section, column: Column) -> None:
    low, high = column.minimum, column.maximum
    if low is not None and high is not None and low > high:
        raise section.mistake("minimum", f"the minimum of {column.name} is above its maximum. Swap them.")
    if not 0 <= (column.shrink or 0) <= 100:
        raise section.mistake("shrink", "shrink is a percentage. Give a number from 0 to 100.")
    try:
        re.compile(column.pattern or "")
    except re.error as error:
        raise section.mistake("pattern", f"the pattern is no regular expression: {error}. Mend it.") from None
    meant = [*column.values.values(), *column.enum]
    if column.is_numeric and (words := [one for one in meant if math.isnan(read_cell(one, True)[0])]):
        raise section.mistake(
            "values", f'{column.name} is a number, but {words[0]!r} is none. For words, add type = "string".'
        )
    allowed = tuple(STATUSES) if column.name == STATUS else column.enum
    if allowed and (strange := [one for one in column.values.values() if one not in allowed]):
        raise section.mistake("values", f"{column.name} cannot be {strange[0]!r}. Use: {listed(allowed)}.")
