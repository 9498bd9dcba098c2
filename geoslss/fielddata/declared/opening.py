"""From the user's files to one table for each of the protocol's, with its columns under their own names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import listed, warn
from ...kinds import unit_in
from ...protocols.model import PLOT, PLOT_ID, RESERVED, STATUS, Column, Form, Protocol
from ...tables.cells import blank, short, text
from ...tables.headings import key
from ...tables.table import Table
from ...units import SEARCHED_AREAS
from ..cells.detection import with_flags
from ..cells.ids import IdHeadings, runs_across
from ..cells.status import is_of_submission
from ..options import Options
from ..plots.variables import agrees_with_plan
from ..problems import Problem
from ..records.composites import every_plot, is_of_composites, with_members, with_results, with_shared_results
from ..records.positions import far_rows
from ..records.rows import check_reviews_agree, plot_rows, with_ids
from ..sources.files import open_tables
from ..sources.joins import stack, with_all_parents
from . import wide
from .context import Context
from .headings import find_columns, forms_of, is_named, plot_columns

LAYER = "the survey's plots"
# A column that is declared under one of these names is the user's own, and not the layer's.
_OF_THE_DESIGN = ("weight", "pi", "row", "col", "level")


class Bound(NamedTuple):
    """A table whose declared columns have the protocol's names, the plot of each row, and which it has.

    Its rows are marked if they are of the "baseline", or if they are "of rows" and so may repeat a plot.
    """

    table: Table
    at: np.ndarray
    found: set[str]


def options_for(protocol: Protocol, options: Options) -> Options:
    """Tell the readers of files which headings and sheets to look for."""
    ids = [one for form in protocol.forms if (column := form.get(PLOT_ID)) for one in column.headings]
    across = any(form.wide == "rows" for form in protocol.tables)

    def fits(name: str, columns: Sequence[str]) -> bool:
        if runs_across(columns, IdHeadings((), across)) or any(is_named(one, name) for one in protocol.forms):
            return True
        return bool(
            columns and (forms_of([name], columns, protocol, name) or plot_columns(columns, protocol))
        )

    spellings = [one for form in protocol.forms for column in form.columns for one in column.spellings]
    id_column = options.id_column
    if ids or across:
        id_column = IdHeadings((*([str(id_column)] if id_column else []), *ids), across)
    # A laboratory's results are matched to plots by the composite, and by these.
    parts = [
        form.get(name) for form in protocol.forms for name in (*form.by, *form.depth, protocol.visit or "")
    ]
    species = [one for column in parts if column for one in column.spellings] if options.composite else []
    return replace(options, id_column=id_column, spellings=spellings, fits=fits, species=species)


def open_forms(counts: Any, baseline: Any, context: Context, *, own_file: bool) -> dict[str, list[Bound]]:
    """The tables that hold each form, by its name. Columns of whole plots may stand in any table."""
    protocol = context.protocol
    bound: dict[str, list[Bound]] = defaultdict(list)
    for earlier, source in ((1, baseline), (0, counts)):
        for table, at, forms in _located(source, context) if source is not None else ():
            if own_file and not earlier and table.layer == "plots":
                continue
            _check_positions(table, at, forms, context)
            table = table.named(batch=sum(len(some) for some in bound.values()))
            marks = {"baseline": np.full(len(at), earlier), "of rows": np.full(len(at), int(bool(forms)))}
            for form, one in _bind(replace(table, marks=table.marks | marks), at, forms, context):
                bound[form.name].append(one)
    if from_layer := _from_layer(bound[protocol.plots.name], counts is None or own_file, context):
        bound[protocol.plots.name].append(from_layer)
    return bound


def _located(source: Any, context: Context) -> Iterator[tuple[Table, np.ndarray, list[Form]]]:
    """Each table's records, their plots, and the forms that it holds."""
    protocol, options, account = context.protocol, context.options, context.account
    index = pd.Index([*context.ids, *options.others])
    tables = with_all_parents(_opened(source, context), account)
    check_reviews_agree(tables)
    tables = [with_members(table, options) if options.composite else table for table in tables]
    results = [table for table in tables if is_of_composites(table, options)]
    tables = [table for table in tables if not is_of_composites(table, options)]
    for table in tables or [every_plot(context.plots, one) for one in results[:1]]:
        forms = None
        if table.id_column < 0 and runs_across(table.names, options.id_column):
            turned = [form for form in protocol.tables if form.wide == "rows"]
            forms = [form for form in turned if is_named(form, table.layer or table.file)] or turned[:1]
            table = wide.from_rows(table, forms[0])
        table = with_ids(table, index, options, account)
        table, at = plot_rows(table, index, len(context.ids), account, partial(_strays, context), long=True)
        if results:
            table, at = with_results(table, at, stack(results), context.plots, options, account)
        forms = forms or forms_of([table.layer, table.file], table.names, protocol, table.source)
        if options.composite:
            inputs = [one for form in forms or [protocol.plots] for one in _of_composites(form)]
            positions = {i for some in find_columns(table.names, inputs).values() for i in some}
            table = with_shared_results(table, at, positions, context.plots, options, account)
        if not forms and not plot_columns(table.names, protocol) and not any(map(_is_area, table.names)):
            wanted = listed(one.spellings[0] for form in protocol.forms for one in form.recorded)
            told = f"It has none of the protocol's columns ({wanted}), but: {table.column_list()}."
            context.report_table("table", table.source, None, f"{told} Add its headings to the protocol.")
        else:
            yield table, at, forms


def _of_composites(form: Form) -> list[Column]:
    """The inputs of results that may be a composite's. A blank that has a meaning of its own is none."""
    tested = [
        key(name) for one in form.columns if one.formula for name in one.formula.tree.tested_for_blanks()
    ]
    inputs = [one for result in form.estimated for one in form.inputs(result.name)]
    return [one for one in inputs if one.default is None and key(one.name) not in tested]


def _check_positions(table: Table, at: np.ndarray, forms: list[Form], context: Context) -> None:
    """A column that is declared is no position, unless it is declared as lon or lat."""
    names = list(table.names)
    columns = [one for form in (context.protocol.plots, *forms) for one in form.recorded]
    for name, positions in find_columns(table.names, columns).items():
        for i in positions:
            names[i] = name if name in ("lon", "lat") else ""
    for row, how in far_rows(replace(table, names=names), at, context.plots, context.footprints).items():
        told = f"The position is far from the plot ({how}). Check the plot id, or clear the position."
        context.report("position", table, at, np.array([row]), None, told)


def _opened(source: Any, context: Context) -> list[Table]:
    """In Python, a dict may give a DataFrame for each of the protocol's tables."""
    if (
        isinstance(source, Mapping)
        and source
        and all(isinstance(one, pd.DataFrame) for one in source.values())
    ):
        tables = open_tables(list(source.values()), context.options, context.account)
        return [
            one.named(layer=str(name), source=str(name)) for name, one in zip(source, tables, strict=False)
        ]
    return open_tables(source, context.options, context.account)


def _strays(
    context: Context, table: Table, plot_ids: pd.Index, unknown: list[int], nameless: list[int]
) -> None:
    heading, known = table.names[table.id_column], f"{plot_ids.min()} to {plot_ids.max()}"
    for row in (*unknown, *nameless):
        name = text(table.columns[table.id_column][row]) if row in unknown else None
        told = "The row has values but no plot id. Give every row its plot."
        if name:
            told = f"The survey has no plot {short(name)}, only {known}. Correct the id."
        context.problems.append(
            Problem(name, table.source_of(row), int(table.lines[row]), heading, told, "plot")
        )


def _is_area(name: str) -> bool:
    return key(name) in map(key, SEARCHED_AREAS)


def _bind(table: Table, at: np.ndarray, forms: list[Form], context: Context) -> Iterator[tuple[Form, Bound]]:
    """Give a table's columns to its forms and to the plots. What none of them takes is listed as unused."""
    plots = context.protocol.plots
    names = [
        "" if i == table.id_column or is_of_submission(table, i) else one for i, one in enumerate(table.names)
    ]
    shared = [one for one in plots.columns if one.formula is None and one.name != PLOT_ID]
    # An area searched is its own table's, unless it is declared for the plots.
    shared = [
        one for one in shared if not (forms and one.implied and one.name in RESERVED and one.name != STATUS)
    ]
    used: set[int] = {table.id_column}
    for form in forms or [plots]:
        own = [one for one in form.columns if one.formula is None and one.name not in (PLOT_ID, STATUS)]
        own = [
            one
            for one in own
            if not (one.implied and one.name in SEARCHED_AREAS and one.name in (c.name for c in shared))
        ]
        found = find_columns(
            names, [*own, *(one for one in shared if one.name not in [other.name for other in own])]
        )
        used |= {i for some in found.values() for i in some}
        if form is not plots:
            yield form, _form_table(table, at, form, own, found, context)
    of_plots = {one.name: found[one.name] for one in shared if one.name in found}
    if not forms or set(of_plots) - {context.protocol.visit, *plots.subplots}:
        unused = [i for i in range(len(names)) if i not in used]
        yield plots, _renamed(table, at, plots, of_plots, unused if not forms else [], context)


def _form_table(
    table: Table, at: np.ndarray, form: Form, own: list[Column], found: dict[str, list[int]], context: Context
) -> Bound:
    taken = {table.id_column} | {i for some in found.values() for i in some}
    if form.wide == "columns" and form.by[0] not in found:
        others = [one for one in context.protocol.plots.columns if one.name in found]
        table, at = wide.from_columns(table, at, form, taken, context)
        found = find_columns(table.names, [*own, *others])
        taken = {table.id_column} | {i for some in found.values() for i in some}
    found = {one.name: found[one.name] for one in own if one.name in found}
    return _renamed(table, at, form, found, [i for i in range(len(table.names)) if i not in taken], context)


def _renamed(
    table: Table, at: np.ndarray, form: Form, found: dict[str, list[int]], unused: list[int], context: Context
) -> Bound:
    """Put the ids first, then the declared columns, and then those that nothing declares."""
    numeric = [one.name for one in form.columns if one.is_numeric and one.name in found]
    table = with_flags(table, {i for name in numeric for i in found[name]})
    names, columns, shared = [PLOT_ID], [table.columns[table.id_column]], set()
    for name, positions in found.items():
        positions = [
            i for i in positions if not agrees_with_plan(table, i, context.plots, at, table.names[i]).all()
        ] or positions
        heading = table.names[positions[0]]
        for part in table.parts or (table,):
            context.headings[part.source, name] = heading
        context.account.used[heading] = name
        if (column := form.get(name)) is not None:
            _check_unit(table, positions[0], column, context)
        shared |= {len(names)} if positions[0] in table.shared and form.row != PLOT else set()
        names.append(name)
        columns.append(_one_of(table, at, positions, name, context))
    declared = {key(one.name) for one in form.columns}
    for i in (i for i in unused if table.names[i]):
        shared |= {len(names)} if i in table.shared else set()
        names.append(table.names[i] + (" (not declared)" if key(table.names[i]) in declared else ""))
        columns.append(table.columns[i])
    renamed = replace(table, names=names, columns=columns, id_column=0, units={}, shared=frozenset(shared))
    return Bound(renamed, at, set(found))


def _one_of(table: Table, at: np.ndarray, positions: list[int], name: str, context: Context) -> np.ndarray:
    """A column that has several headings, as when two crews' sheets are pasted together."""
    cells = table.columns[positions[0]]
    for other in positions[1:]:
        gaps, given = blank(cells), ~blank(table.columns[other])
        if (given & ~gaps & (cells != table.columns[other])).any():
            both = listed(repr(table.names[i]) for i in positions)
            context.report_table("heading", table.source, name, f"The columns {both} all fit it. Rename one.")
        cells = np.where(gaps, table.columns[other], cells)
    return cells


def _check_unit(table: Table, position: int, column: Column, context: Context) -> None:
    """A unit is never converted, so a heading that gives another one is a warning."""
    heading = table.names[position]
    written = table.units.get(position) or (
        None if key(heading) in map(key, column.spellings) else unit_in(heading)
    )
    if written and column.unit and key(written) != key(column.unit):
        warn(
            f"{heading!r} of {table.source} is in {written}, but the protocol has {column.name} in "
            f"{column.unit}. Units are never converted, so unless those are the same, the results are wrong."
        )


def _from_layer(given: list[Bound], alone: bool, context: Context) -> Bound | None:
    """The plots' columns that no table has, from the survey's own layer."""
    plots, form = context.plots, context.protocol.plots
    supplied = {name for one in given for name in one.found} - {context.protocol.visit}
    wanted = [one for one in form.columns if one.formula is None and one.name not in (*supplied, PLOT_ID)]
    wanted = [one for one in wanted if one.name != STATUS or alone and not one.implied]
    names = [str(name) for name in plots.columns if name not in ("geometry", *_OF_THE_DESIGN)]
    found = find_columns(names, wanted)
    if not set(found) - {context.protocol.visit}:
        return None
    if context.protocol.visit in found and not alone:
        del found[str(context.protocol.visit)]
    cells = [plots[name].to_numpy(object) for name in names]
    lines = np.arange(1, len(plots) + 1)
    table = Table(LAYER, names, cells, lines, names.index(PLOT_ID), point_is_usual=True, batch=-1)
    context.account.id_columns.append(PLOT_ID)
    context.account.add_table(table)
    return _renamed(table, lines - 1, form, found, [], context)
