"""The keys of a table in a protocol, and the rules that tie its columns together."""

from __future__ import annotations

import graphlib
from collections.abc import Callable
from dataclasses import replace

from ..errors import GeoslssError, listed
from ..expressions import comparisons, parse_condition
from ..tables.headings import key
from ..units import DENSITIES, is_bare, metres
from ..vocabulary import AMOUNT, DIRECTION, PER_KM
from .columns import is_number, read_column
from .document import Section, suggestion
from .model import (
    COUNT,
    FREQUENCY,
    HIT,
    INDIVIDUAL,
    LAYER,
    NUMBER,
    PLOT,
    ROWS,
    SPECIES,
    STRING,
    Circle,
    Column,
    Form,
    Lookup,
    Selection,
)

_COMMON = ("row", "columns", "sheet", "subplots", "subplots_per_plot")
_KEYS = {
    PLOT: ("where",),
    INDIVIDUAL: ("where", "by", "key", "count", "circles"),
    SPECIES: ("where", "by", "wide", "circles"),
    HIT: ("where", "by"),
    LAYER: ("where", "by", "depth", "mass"),
}
_NEEDS = {
    SPECIES: ("by", 'the column of species, like by = ["species"]'),
    HIT: ("subplots", 'the columns that name a pin, like subplots = ["line", "point"]'),
    LAYER: ("depth", 'the columns of depths, like depth = ["top", "bottom"], or one column of ranges'),
}
_MOST_SUBPLOTS = 10_000


def read_form(section: Section, row: str | None, visit: str | None, lookup: Callable[[str], Lookup]) -> Form:
    """Read [plots], whose `row` is known, or one of [tables]."""
    row = _row(section, row)
    where = _selection(section, "where")
    labels = [*section.words("key"), *section.words("by"), *section.words("subplots"), visit or ""]
    if len(depth := section.words("depth")) == 1:
        labels += depth
    for one in comparisons(where.condition) if where else ():
        if one.sign == "=" and not all(map(is_number, one.values)):
            labels.append(one.column)
    labelling = set(map(key, labels))
    entries = section.section("columns", "[tables.trees.columns]")
    columns = [
        read_column(entries.section(name, f'{name} = {{ unit = "cm" }}'), row, labelling, lookup)
        for name in entries.entries
    ]
    _check_names(entries, columns)
    if depth == ("range",) and "range" not in entries.entries and "depth" in entries.entries:
        depth = ("depth",)
    if len(depth) == 1:  # a range is no number, even if it has a unit
        columns = [replace(one, type=STRING) if key(one.name) == key(depth[0]) else one for one in columns]
    form = Form(
        section.path[-1],
        row,
        tuple(columns),
        sheet=section.text("sheet"),
        key=section.words("key"),
        where=where,
        by=section.words("by"),
        subplots=section.words("subplots"),
        subplots_per_plot=_subplots_per_plot(section),
        circles=_circles(section),
        count=section.text("count"),
        wide=section.choice("wide", ("columns", "rows")),
        depth=depth,
        mass=section.text("mass"),
        line=section.line(),
    )
    form = _with_implied(section, form, labelling, visit)
    _check_formulas(entries, form)
    _check_roles(section, form)
    _check_ratios(entries, form)
    return form


def _row(section: Section, row: str | None) -> str:
    extra = ("absent", "composite") if row else ()
    row = row or section.choice("row", (*ROWS, "subplot"))
    if row is None:
        section.allow({*_COMMON, *(name for names in _KEYS.values() for name in names)}, "a table")
        raise section.mistake("", f'say what a row is, like row = "individual". Use one of: {listed(ROWS)}.')
    row = PLOT if row == "subplot" else row
    section.allow((*_COMMON, *_KEYS[row], *extra), f'a table whose row is "{row}"')
    if row in _NEEDS and not section.words(_NEEDS[row][0]):
        raise section.mistake("row", f'a table whose row is "{row}" needs {_NEEDS[row][1]}.')
    return row


def _selection(section: Section, name: str) -> Selection | None:
    text = section.text(name)
    if text is None:
        return None
    return Selection(text, parse_condition(text, f"On line {section.line(name)} of {section.file}, {name}"))


def _subplots_per_plot(section: Section) -> int | None:
    count = section.number("subplots_per_plot")
    if count is None:
        return None
    if not section.words("subplots") or count % 1 or not 1 <= count <= _MOST_SUBPLOTS:
        raise section.mistake(
            "subplots_per_plot",
            f"subplots_per_plot needs a whole number up to {_MOST_SUBPLOTS:,}, and the key subplots.",
        )
    return int(count)


def _circles(section: Section) -> tuple[Circle, ...]:
    circles = []
    for one in section.sections("circles", '[{ radius = 4, where = "dbh < 10" }]'):
        one.allow(("radius", "where"), "a nested subplot")
        written = one.entries.get("radius")
        radius = (
            metres(written, f"On line {one.line('radius')} of {one.file}, radius")
            if isinstance(written, str)
            else one.number("radius")
        )
        if radius is None or radius <= 0:
            raise one.mistake(
                "", 'a nested subplot needs its radius, like radius = 4 in metres, or "11.8ft".'
            )
        circles.append(Circle(radius, _selection(one, "where"), not is_bare(written)))
    return tuple(sorted(circles, key=lambda circle: circle.radius))


def _check_names(entries: Section, columns: list[Column]) -> None:
    """No heading may belong to two columns."""
    owners: dict[str, str] = {}
    names: set[str] = set()
    for written, column in zip(entries.entries, columns, strict=True):
        if key(column.name) in names:
            raise entries.mistake(written, f"{written} is declared twice. Keep one.")
        names.add(key(column.name))
        for heading in column.headings:
            if (owner := owners.setdefault(key(heading), written)) != written:
                raise entries.mistake(written, f"both {owner} and {written} have the heading {heading!r}.")


def _with_implied(section: Section, form: Form, labelling: set[str], visit: str | None) -> Form:
    """Add the columns that the table's keys name but that are not declared, and spell each name one way."""
    named = {
        "key": form.key,
        "by": form.by,
        "subplots": form.subplots,
        "depth": form.depth,
        "count": [form.count] if form.count else [],
        "mass": [form.mass] if form.mass else [],
        "where": form.where.columns if form.where else [],
        "circles": [name for circle in form.circles if circle.where for name in circle.where.columns],
    }
    for role, names in named.items():
        for name in names:
            if form.source_of(name) is None and key(name) != key(visit or ""):
                kind = STRING if key(name) in labelling else NUMBER
                headings = ("range", "depth", "layer") if (role, name) == ("depth", "range") else ()
                column = Column(name, kind, headings=headings, implied=True, line=section.line(role))
                form = replace(form, columns=(*form.columns, column))

    def spelt(name: str) -> str:
        found = form.get(name)
        return found.name if found else name

    lists = {role: tuple(map(spelt, named[role])) for role in ("key", "by", "subplots", "depth")}
    columns = tuple(replace(one, ratio_to=one.ratio_to and spelt(one.ratio_to)) for one in form.columns)
    return replace(
        form,
        columns=columns,
        key=lists["key"],
        by=lists["by"],
        subplots=lists["subplots"],
        depth=lists["depth"],
        count=form.count and spelt(form.count),
        mass=form.mass and spelt(form.mass),
    )


def formula_order(form: Form) -> list[Column]:
    """The columns with formulas, each after those that it uses."""
    uses = {
        column.name: [found.name for name in column.formula.tree.names() if (found := form.source_of(name))]
        for column in form.columns
        if column.formula
    }
    # A quoted word may happen to be the column's own name.
    uses = {name: [one for one in others if one != name] for name, others in uses.items()}
    columns = {column.name: column for column in form.columns}
    return [columns[name] for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]


def _check_formulas(entries: Section, form: Form) -> None:
    for column in form.columns:
        if column.formula and key(column.name) in map(key, column.formula.tree.inputs()):
            raise entries.mistake(
                column.name, f"the formula of {column.name} uses itself. Give it a new name."
            )
        for name in column.formula.tree.names() if column.formula else ():
            owners = [
                one.name for one in form.columns if one.lookup and key(name) in map(key, one.lookup.names[1:])
            ]
            if len(owners) > 1 and not form.get(name):
                raise entries.mistake(
                    column.name,
                    f"the lookups of {listed(owners)} all have {name}. Say which, like {owners[0]}.{name}.",
                )
    try:
        formula_order(form)
    except graphlib.CycleError as error:
        circle = error.args[1][1:]
        raise entries.mistake(
            circle[0], f"the formulas of {listed(circle)} use one another. Mend one."
        ) from None


def _check_roles(section: Section, form: Form) -> None:
    if len(form.by) > 2:
        raise section.mistake("by", "by takes one column or two, such as the species and a size class.")
    if len(form.depth) > 2:
        raise section.mistake("depth", "depth takes two columns, the top and the bottom, or one of ranges.")
    numbers = {"count": [form.count], "mass": [form.mass], "depth": form.depth if len(form.depth) > 1 else []}
    for role, names in numbers.items():
        for column in (form.get(name) for name in names if name):
            if column and not column.is_numeric:
                raise section.mistake(role, f"{role} needs numbers, but {column.name} is a {column.type}.")
    made = {INDIVIDUAL: COUNT, SPECIES: FREQUENCY}.get(form.row, "")
    if (column := form.get(made)) and column.is_estimated and column.name != form.count:
        remedy = (
            f'If a row stands for so many, add count = "{column.name}".' if made == COUNT else "Rename it."
        )
        raise section.mistake("row", f"this table gives a {made} of its own, and has a column too. {remedy}")
    if form.wide and len(wide_cells(form)) != 1:
        raise section.mistake(
            "wide", "a wide table holds one value for each species. Declare one such column, with a kind."
        )
    if form.where:
        _check_choices(section, form, form.where)


def wide_cells(form: Form) -> list[Column]:
    """The column that fills the cells of a wide table. It is the one recorded column that gives a result."""
    used = {one.name: one for column in form.estimated for one in form.inputs(column.name)}
    found = [one for one in used.values() if one.name not in (*form.by, *form.subplots)]
    return found or [one for one in form.recorded if one.is_numeric and not one.implied]


def _check_choices(section: Section, form: Form, where: Selection) -> None:
    for one in comparisons(where.condition):
        column = form.get(one.column)
        if column is None or column.is_numeric or not column.choices or one.sign != "=":
            continue
        known = [*column.choices, *column.values, *column.values.values()]
        for value in one.values:
            if value.casefold() not in map(str.casefold, known):
                raise section.mistake(
                    "where", f"{column.name} is never {value!r}. {suggestion(value, known)}"
                )


def _check_ratios(entries: Section, form: Form) -> None:
    for column in form.columns:
        if column.ratio_to is None:
            continue
        kinds = {
            one.name: one.kind for one in form.estimated if one.ratio_to is None and one.kind != DIRECTION
        }
        if form.row == INDIVIDUAL:
            kinds[COUNT] = AMOUNT
        if column.ratio_to not in kinds:
            remedy = suggestion(column.ratio_to, kinds) if kinds else "Declare one."
            raise entries.mistake(
                column.name,
                f"ratio_to must name an estimated column of this table that is known on every row, and "
                f"{column.ratio_to!r} is none. {remedy}",
            )
        summed = column.kind in (AMOUNT, *DENSITIES, PER_KM) or form.row == PLOT
        if kinds[column.ratio_to] != column.kind or not summed:
            raise entries.mistake(
                column.name,
                f"ratio_to needs two amounts or two densities, but {column.name} and {column.ratio_to} are "
                "not. A mean needs no ratio_to: it is taken over the rows that have a value.",
            )


def undeclared(protocol_place: str, name: str, form: Form, others: list[str]) -> GeoslssError:
    """The mistake of a key or formula that names a column which nothing supplies."""
    known = [*(one.name for one in form.columns if not one.implied), *others]
    section = "plots.columns" if form.name == "plots" else f"tables.{form.name}.columns"
    hint = f" {near}" if (near := suggestion(name, known)).endswith("?") else ""
    return GeoslssError(
        f"On {protocol_place}, there is no column {name!r}.{hint} Correct it, or declare it under "
        f"[{section}]."
    )
