"""The sheets that a protocol asks for: their columns and headings, and what the crew is told of each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed
from ..protocols.forms import wide_cells
from ..protocols.model import (
    BOOLEAN,
    DATE,
    HIT,
    INDIVIDUAL,
    INTEGER,
    LAYER,
    PLOT,
    PLOT_ID,
    SPECIES,
    STATUS,
    STRING,
    Column,
    Form,
    Protocol,
)
from ..protocols.suitability import given_by_layers
from ..storage.record import SurveyRecord
from ..tables.headings import key
from ..vocabulary import KIND_LABELS, MEAN, MEASURED, PLANNED, RESERVE, STATUSES
from .crew import NOTES, circle_rule, reserve_order

_ROWS = {INDIVIDUAL: "individual", SPECIES: "species found", HIT: "hit", LAYER: "layer", PLOT: "plot"}
# More codes than these are listed apart.
MOST_CODES = 12
_MOST_COLUMNS = 16_000
# A protocol that has one of these names means something else by it than the plan does.
_OF_DESIGN = ("weight", "pi", "replicate", "row", "col", "level")


@dataclass(frozen=True)
class Sheet:
    """One table to fill in. Several of the protocol's share it if they name the same `sheet`.

    Attributes
    ----------
    columns
        What the crew records, by heading.
    names
        The first column's entries, in a wide sheet that comes with its rows.
    """

    title: str
    columns: dict[str, Column]
    rules: list[str]
    names: Sequence[str] = ()
    plots_across: bool = False


def recorded(record: SurveyRecord, protocol: Protocol, form: Form) -> list[Column]:
    """The visit, and what the crew writes down for a form. The plan's own columns are known already."""
    visit, of_plots = key(protocol.visit or ""), form is protocol.plots
    planned = [name for name in record.meta.plan_columns if name in record.plots and name not in _OF_DESIGN]
    elsewhere = {*map(key, (*planned, *given_by_layers(form)))}

    def is_written(column: Column) -> bool:
        if column.formula or column.name in (PLOT_ID, STATUS) or key(column.name) == visit:
            return False
        if column.name in (*form.subplots, *form.depth):
            return True
        if of_plots:
            return elsewhere.isdisjoint(map(key, column.spellings))
        return not (column.implied and (key(column.name) in elsewhere or protocol.plots.get(column.name)))

    columns = sorted(filter(is_written, form.columns), key=lambda one: one.name not in form.subplots)
    if of_plots and protocol.composite and not form.get(protocol.composite):
        columns += filter(is_written, [Column(protocol.composite, STRING)])
    return [_declared(protocol, protocol.visit), *columns] if protocol.visit else columns


def _declared(protocol: Protocol, name: str) -> Column:
    """A column that every table shares, wherever the protocol describes it."""
    return next(filter(None, (form.get(name) for form in protocol.forms)), Column(name, STRING))


def headed(columns: Iterable[Column]) -> dict[str, Column]:
    """Give each column a heading that is read back as it, with its unit where that does no harm."""
    found: dict[str, Column] = {}
    for column in {one.name: one for one in columns}.values():
        heading = column.spellings[0]
        if column.unit and not re.search(r"[-()\[\]]", heading + column.unit):
            heading += f" ({column.unit})" * (column.unit not in re.split(r"[\s_]", heading))
        if key(heading) in map(key, found):
            raise GeoslssError(
                f"Two columns of one sheet would have the heading {heading!r}. In the protocol, put another "
                f"first among the headings of {column.name}."
            )
        found[heading] = column
    return found


def table_sheets(record: SurveyRecord, protocol: Protocol, wide: Sequence[str] = ()) -> list[Sheet]:
    """A sheet for each table. `wide` has the ways of laying species out that the format has room for."""
    groups: dict[str, list[Form]] = {}
    for form in protocol.tables:
        groups.setdefault(key(form.sheet or form.name), []).append(form)
    sheets = []
    for forms in groups.values():
        first = forms[0]
        columns = headed(one for form in forms for one in recorded(record, protocol, form))
        rules = [_row_rule(first), *filter(None, (circle_rule(record, form) for form in forms))]
        sheet = Sheet(first.sheet or first.name, columns, list(dict.fromkeys(rules)))
        sheets.append(
            _widened(record, protocol, sheet, first) if first.wide in wide and not forms[1:] else sheet
        )
    return sheets


def _row_rule(form: Form) -> str:
    subplot = " and ".join(form.subplots)
    if form.row == PLOT:
        return f"Write one row for each {subplot or 'plot'}."
    rule = f"Write one row for each {_ROWS[form.row]}"
    rule += f", or for several alike, with their number as {form.count}." if form.count else "."
    if subplot and form.row != LAYER:
        rule += f" Where a subplot has none, write one row with only its {subplot}."
    return rule


def _widened(record: SurveyRecord, protocol: Protocol, sheet: Sheet, form: Form) -> Sheet:
    """The sheet with its species across or down, if they are known. Otherwise it stays long."""
    species, cell = form.get(form.by[0]), wide_cells(form)[0]
    if species is None or not species.choices:
        return sheet
    codes, ids = list(species.choices), sorted(record.plots["plot_id"])
    own = {name: one for name, one in sheet.columns.items() if one.name not in (species.name, cell.name)}
    across, down = (codes, ids) if form.wide == "columns" else (ids, codes)
    others = [name for one in protocol.forms for column in one.columns for name in column.spellings]
    is_ambiguous = not {*map(key, (PLOT_ID, "status", NOTES, *others))}.isdisjoint(map(key, codes))
    # A header is known to list plots only if they are at least half of it.
    if is_ambiguous or len(across) > _MOST_COLUMNS or form.wide == "rows" and len(ids) < len(own) + 2:
        return sheet
    of_rows = " and ".join(["plot" if form.wide == "columns" else species.name, *form.subplots])
    rule = f"Use one row for each {of_rows}. Write {cell.name} in the cells, and leave blank what is absent."
    if form.subplots and form.wide == "columns":
        rule += " Give an empty subplot its row too."
    first = {} if form.wide == "columns" else headed([species])
    columns = first | own | dict.fromkeys(across, cell)
    # A row that names a subplot would show that it was searched.
    return Sheet(
        sheet.title, columns, [rule, *sheet.rules[1:]], () if form.subplots else down, form.wide == "rows"
    )


def with_columns(protocol: Protocol, table: pd.DataFrame, columns: dict[str, Column]) -> pd.DataFrame:
    """The table of plots with the columns to fill in after `status`, and whatever was typed in them."""
    table, cells = table.copy(), {}
    status = table.pop("status")
    for heading, column in columns.items():
        spellings = {*map(key, (heading, *column.spellings))} - {key(PLOT_ID)}
        same = [name for name in table if key(name) in spellings]
        blank = pd.Series(np.nan, table.index, dtype=float if holds_numbers(column) else object)
        of_plots = protocol.plots.get(column.name) or column.name in (protocol.visit, protocol.composite)
        typed = [name for name in same if of_plots and name not in _OF_DESIGN]
        cells[heading] = table[typed[0]] if typed else blank
        table = table.drop(columns=same)
    if protocol.tables:
        # The tables go out blank, so a plot that came marked as measured would be read as empty.
        status = status.where(status != MEASURED, np.where(reserve_order(table) > 0, RESERVE, PLANNED))
    place = list(table).index("search") + 1 if "search" in table else len(table.columns) - 1
    # In a table of trees, a status may be the tree's own.
    middle = pd.DataFrame({STATUS if "status" in map(key, cells) else "status": status} | cells)
    return pd.concat([table.iloc[:, :place], middle, table.iloc[:, place:]], axis=1)


def status_column(protocol: Protocol) -> Column:
    """The plots' status, with the protocol's own words for it first."""
    column = _declared(protocol, STATUS)
    return replace(column, enum=tuple(dict.fromkeys((*column.values, *STATUSES))))


def only_sheet(record: SurveyRecord, protocol: Protocol) -> Sheet:
    """The plots and their one table together, as a CSV file must have them."""
    sheets = table_sheets(record, protocol, ["columns"])
    if len(sheets) > 1:
        raise GeoslssError(
            f"A CSV file holds one table, and the protocol has {listed(one.title for one in sheets)}. "
            "Export to .xlsx, which has a sheet for each."
        )
    own = headed(recorded(record, protocol, protocol.plots))
    for sheet in sheets:
        headed([*own.values(), *sheet.columns.values()])  # refuses a heading that both have
        return replace(sheet, columns=own | sheet.columns)
    return Sheet(protocol.plots.name, own, [])


def holds_numbers(column: Column) -> bool:
    """Whether a spreadsheet may take the entries as numbers. Codes and several stems in a cell are text."""
    return column.is_numeric and not (choices(column) or column.split)


def choices(column: Column) -> list[str]:
    """All that may be written in a column, or nothing if it is not a matter of choosing."""
    listed_ = column.choices or (("yes", "no") if column.type == BOOLEAN else ())
    return list(dict.fromkeys((*listed_, *column.values, *(column.missing or ())))) if listed_ else []


def codes(column: Column) -> list[str]:
    """Each code of a column, with what it stands for."""
    found = [one for one in choices(column) or column.values if one not in (column.missing or ())]
    return [f"{one} = {column.values[one]}" if column.values.get(one, one) != one else one for one in found]


def explained(column: Column) -> str:
    """What to write in a column."""
    known = codes(column)
    per = KIND_LABELS.get(column.kind or "") if column.kind != MEAN else None
    parts = [
        column.title,
        column.description,
        "A date, like 2026-06-30" if column.type == DATE else _limits(column),
        per and f"Record it {per}",
        known and ("Codes: " + ", ".join(known) if len(known) <= MOST_CODES else "Use the list of codes"),
        column.split and f"Join several with {column.split[0]}",
        column.below_limit and "Below a detection limit, write it like <0.5",
        column.missing and f"Not measured: {' or '.join(column.missing)}",
        column.default is not None and f"A blank means {column.default}",
        column.required and "Required",
    ]
    return " ".join(f"{part.rstrip('.')}." for part in parts if isinstance(part, str) and part)


def _limits(column: Column) -> str:
    low, high = (None if one is None else f"{one:.12g}" for one in (column.minimum, column.maximum))
    what = "A whole number" if column.type == INTEGER else "A number"
    if not holds_numbers(column):
        return f"In {column.unit}" if column.unit else ""
    if low and high:
        return f"{what} from {low} to {high} {column.unit or ''}".rstrip()
    if low or high:
        return f"{what} of at {'least' if low else 'most'} {low or high} {column.unit or ''}".rstrip()
    return f"{what}, in {column.unit}" if column.unit else what


def legend(columns: dict[str, Column]) -> list[str]:
    """A line on each column of which there is something to say. A wide sheet's cells share one."""
    lines = {one.name: (heading, explained(one)) for heading, one in columns.items()}
    names = [one.name for one in columns.values()]
    return [
        f"{name if names.count(name) > 1 else heading}: {text}"
        for name, (heading, text) in lines.items()
        if text
    ]
