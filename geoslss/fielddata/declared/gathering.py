"""From the tables of one form to its rows: stacked, read, and with the halves of one record put together."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import listed, warn
from ...protocols.forms import undeclared
from ...protocols.model import HIT, INDIVIDUAL, NUMBER, PLOT, RESERVED, SPECIES, STRING, Column, Form
from ...tables.cells import blank, text
from ...tables.headings import key
from ...tables.numbers import read_cell
from ...tables.table import Table
from ..signs import either_mark
from ..sources.joins import stack
from .cells import meant, plain, read_cells
from .context import Context
from .opening import Bound
from .rows import Rows


def gather(form: Form, bound: list[Bound], context: Context) -> tuple[Rows, bool]:
    """Read a form's tables as one. Also tell whether they have the columns that give rows meaning."""
    table, at = stack([one.table for one in bound]), np.concatenate([one.at for one in bound])
    found = {name for one in bound for name in one.found}
    if any(one.split and one.name in found for one in form.columns):
        table, at = _split(table, at, form, context)
    cells, columns = {}, []
    for column in form.columns:
        if _is_the_surveys(column, found, context):
            continue
        if column.name in found:
            column = _typed_by_entries(column, table, form)
            cells[column.name] = read_cells(table, at, column, form.row != PLOT, context)
        elif column.default is not None:
            cells[column.name] = plain(np.full(len(at), np.nan if column.is_numeric else None))
        columns.append(column)
    form = replace(form, columns=tuple(columns))
    _note_defaults(form, bound, context)
    lacking = [one for one in form.recorded if one.name not in cells and one.name != context.protocol.visit]
    usable = _check_lacking(form, lacking, table, context)
    _note_partial(form, bound)
    form = _without(form, lacking, table) if usable else form
    return Rows(form, table, at, np.zeros(len(at), int), cells, context), usable


def _is_the_surveys(column: Column, found: set[str], context: Context) -> bool:
    """Whether a name that is not declared stands for a column of the survey's plots."""
    if not column.implied or column.name in (*RESERVED, context.protocol.visit):
        return False
    own = [name for name in context.plots.columns if key(str(name)) == key(column.name)]
    return bool(own) and (column.name not in found or own[0] in context.options.planned)


def _typed_by_entries(column: Column, table: Table, form: Form) -> Column:
    """A column that only a formula names may hold words."""
    roles = (form.count, form.mass, *form.depth, *RESERVED)
    if not column.implied or column.type != NUMBER or column.name in roles:
        return column
    cells = table.columns[table.names.index(column.name)]
    return (
        column
        if 2 * np.isfinite(either_mark(cells)).sum() >= (~blank(cells)).sum()
        else replace(column, type=STRING)
    )


def _split(table: Table, at: np.ndarray, form: Form, context: Context) -> tuple[Table, np.ndarray]:
    """Give a row to each of the stems in a cell such as 32+28. All but the first are marked as a "stem"."""
    pieces = {
        one.name: [
            re.split(f"[{re.escape(one.split)}]", text(cell))
            for cell in table.columns[table.names.index(one.name)]
        ]
        for one in form.columns
        if one.split and one.name in table.names
    }
    lengths = np.array([[len(some) for some in cells] for cells in pieces.values()])
    stems = lengths.max(axis=0)
    for name, own in zip(pieces, lengths, strict=True):
        told = "It has fewer stems than another cell of this row. Give one for each, or one for all."
        context.report("number", table, at, (own > 1) & (own < stems), name, told)
    rows = np.repeat(np.arange(len(at)), stems)
    further, table = np.diff(rows, prepend=-1) == 0, table.take(rows)
    columns = list(table.columns)
    for position, name in enumerate(table.names):
        column = form.get(name)
        whole = further
        if name in pieces:
            spread = (cell * count for cell, count in zip(pieces[name], stems, strict=True))
            columns[position] = np.array(
                [one for cell, count in zip(spread, stems, strict=True) for one in cell[:count]], object
            )
            whole = further & (lengths[list(pieces).index(name)] == 1)[rows]
        # An amount that was recorded once for all the stems is added up once.
        if column and column.is_estimated and column.adds_up and name != form.count:
            columns[position] = np.where(whole & ~blank(columns[position]), 0.0, columns[position])
    return replace(table, columns=columns, marks=table.marks | {"stem": further}), at[rows]


def _note_defaults(form: Form, bound: list[Bound], context: Context) -> None:
    for column in (one for one in form.columns if one.default is not None and form.row != PLOT):
        for table in (one.table for one in bound if column.name not in one.found):
            context.account.note(
                f"{table.source} has no {column.name}, so it is {column.default} on every row."
            )
            context.defaulted.setdefault((form.name, table.batch), []).append(column.name)


def _note_partial(form: Form, bound: list[Bound]) -> None:
    """Warn of a column that one crew's table has and another's lacks, where a blank would pass unnoticed."""
    lenient = [one for one in form.estimated if form.row == INDIVIDUAL and (one.ratio_to or not one.adds_up)]
    names = {one.name for column in lenient for one in form.inputs(column.name) if one.default is None}
    for name, own in itertools.product(sorted(names), bound):
        others = [one for one in bound if name in one.found]
        if others and name not in own.found and not any(np.isin(own.at, one.at).any() for one in others):
            warn(
                f"{own.table.source} has no {name}, so it is blank there. If it has another heading, add "
                "that to the column's headings in the protocol."
            )


def _check_lacking(form: Form, lacking: list[Column], table: Table, context: Context) -> bool:
    """Report the columns that no table has, and that are required or give the rows their meaning."""
    roles = [
        *form.subplots,
        *form.depth,
        *filter(None, [form.count]),
        *(form.where.columns if form.where else ()),
    ]
    roles += [name for circle in form.circles if circle.where for name in circle.where.columns]
    roles += form.by if form.row in (SPECIES, HIT) else ()
    needed = {one.name for name in roles for one in form.inputs(name)}
    for column in lacking:
        if column.implied and column.name not in (*form.subplots, *form.depth):
            raise undeclared(context.protocol.place(column.line), column.name, form, table.names)
    vital = [one for one in lacking if one.name in needed or one.required]
    for column in vital:
        others = listed((context.headings.get((table.source, name), name) for name in table.names[1:]), 30)
        context.report_table(
            "heading",
            table.source,
            column.name,
            f"There is no such column, only: {others}. If it has another heading, add that to its headings "
            f"on {context.protocol.place(column.line)}.",
        )
    return not vital


def _without(form: Form, lacking: list[Column], table: Table) -> Form:
    """The form without the columns that were not recorded, and whatever rests on them."""
    names = {one.name for one in lacking}

    def is_lost(name: str) -> bool:
        column = form.get(name)
        ratio_to = column.ratio_to if column else None
        return any(one.name in names for one in form.inputs(name)) or bool(ratio_to and is_lost(ratio_to))

    results = [one.name for one in form.columns if one.kind and is_lost(one.name)]
    results += [f"each {name}" for name in form.by if is_lost(name)]
    if results:
        causes = [one.name for one in lacking if one.name not in form.key]
        warn(
            f"{table.source} has no {listed(causes)}, so there is no result for {listed(results)}. If it is "
            "there under another heading, add that to the column's headings in the protocol."
        )
    return replace(
        form,
        columns=tuple(one for one in form.columns if not is_lost(one.name)),
        by=tuple(name for name in form.by if not is_lost(name)),
        key=() if any(map(is_lost, form.key)) else form.key,
    )


def merged(rows: Rows, group: np.ndarray) -> Rows:
    """One row for each group, with each column's one entry. Entries that differ are problems."""
    first = np.unique(group, return_index=True)[1]
    if len(first) == len(group):
        return rows
    first.sort()
    number = np.zeros(group.max() + 1, int)
    number[group[first]] = np.arange(len(first))
    result = rows.take(first)
    for name, cells in rows.cells.items():
        values = agreed(rows, name, cells.values, number[group], len(first))
        faulty = np.bincount(number[group], cells.faulty) > 0
        result.cells[name] = cells.take(first)._replace(values=values, faulty=faulty)
    return result


def agreed(rows: Rows, name: str, values: np.ndarray, group: np.ndarray, size: int) -> np.ndarray:
    """The first entry of each group. A row that has another is a problem."""
    filled = np.flatnonzero(~pd.isna(values))
    donor = np.full(size, -1)
    donor[group[filled[::-1]]] = filled[::-1]
    differing = filled[values[filled] != values[donor[group[filled]]]]

    def told(row: int) -> str:
        other = donor[group[row]]
        return (
            f"It is {text(values[row])} here, but {text(values[other])} on {rows.table.address(other)}. "
            "Correct one."
        )

    rows.report("disagreement", differing, name, told)
    return np.append(values, np.array([np.nan if values.dtype == float else None]))[donor]


def fill_defaults(rows: Rows, names: list[str], among: np.ndarray) -> None:
    for column in (one for one in rows.form.columns if one.default is not None and one.name in names):
        cells, default = rows.cells[column.name], meant(column, str(column.default))
        gaps = among & pd.isna(cells.values) & ~cells.faulty
        value = read_cell(default, True)[0] if column.is_numeric else default
        rows.cells[column.name] = cells._replace(values=np.where(gaps, value, cells.values))
