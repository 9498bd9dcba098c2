"""Headers: below titles, of several rows, with units, and further down the table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError
from ...tables.cells import each, is_blank, text
from ...tables.columns import HEAD_ROWS, Rows, taken
from ...tables.headings import UNIT, UNITS_LABEL, key
from ...tables.numbers import read_column
from ...tables.table import Table
from ...units import SEARCHED_AREAS
from ..cells.detection import is_below_limit
from ..cells.ids import ID_NAMES, IdColumn, canonical, is_plot, looks_like_id, named_id_columns, no_id_column
from ..cells.names import is_bookkeeping, link_columns, may_be_parent

_LIMITS_LABEL = re.compile(r"lo[dqr]|m?dl|m?rl|pql|(detection|reporting)limits?|limitof\w+")
_PLAIN_ID = re.compile(r"[P-Z]\d+")
_MOST_ROWS = 4


def find_header(rows: Rows, id_column: IdColumn) -> int | None:
    """Give the position of the header among the first rows."""
    head = [(i, names) for i, row in enumerate(rows[:HEAD_ROWS]) if any(names := list(map(text, row)))]
    best, widest, ids = None, 0, 0
    for place, (i, names) in enumerate(head):
        if link_columns(names):
            return i
        found = named_id_columns(names, id_column)
        if found:
            # A title may say "Plot" too, but only the header has an id right below it.
            below = head[place + 1][1][found[0] :] if place + 1 < len(head) else []
            if below and isinstance(canonical(below[0]), int):
                return i
            if (width := sum(map(bool, names))) > widest:
                best, widest, ids = i, width, found[0]
        elif _is_record(names, None if best is None else ids):
            break  # a header further down is a second one
    if best is not None:
        return best
    if head and may_be_parent(head[0][1]):  # a form's main table, whose plot ids may be in its repeats
        return head[0][0]
    if id_column is not None:
        return None
    first = next((place for place, (_, names) in enumerate(head) if any(map(looks_like_id, names))), 0)
    if not first:
        return None
    ids = list(map(looks_like_id, head[first][1])).index(True)
    place = first - 1
    while place and _continues(head[place - 1][1], head[place][1], ids):
        place -= 1
    return head[place][0]


def _is_record(cells: list[str], ids: int | None) -> bool:
    """Whether a row is a plot's. `ids` is the column of ids, if a header has been seen."""
    if ids is not None:
        return any(map(looks_like_id, cells)) or any(map(is_plot, cells[ids : ids + 1]))
    first, *others = filter(None, cells)
    return looks_like_id(first) and any(cell[0].isdigit() for cell in others)


def _continues(upper: list[str], lower: list[str], ids: int) -> bool:
    """Whether a row above the plots is a lower row of the header, rather than its first."""
    above, label = ("".join(row[ids : ids + 1]) for row in (upper, lower))
    if label or sum(map(bool, upper)) < 2:
        return is_side_label(label)
    return bool(above) and not above.endswith(":") or needs_row_above(lower, ids)


def row_above(rows: Rows, start: int) -> list[str]:
    return [text(cell) for cell in rows[start - 1]] if start else []


def no_header(rows: Rows, source: str, id_column: IdColumn) -> GeoslssError:
    head = [list(map(text, row)) for row in rows[:HEAD_ROWS]]
    if not any(map(any, head)):
        return GeoslssError(
            f"{source} is empty. It needs a header, such as plot_id,count, and a row per plot."
        )
    return no_id_column(source, max(head, key=lambda names: sum(map(bool, names))), id_column)


def is_side_label(cell: str) -> bool:
    """Whether a cell in the column of ids names a row of the header, such as "Units"."""
    return bool(UNITS_LABEL.fullmatch(key(cell)) or _LIMITS_LABEL.fullmatch(key(cell)))


def needs_row_above(names: Sequence[str], id_column: int) -> bool:
    """Whether a row is only the lower part of a header: it repeats itself, or is all units."""
    others = [name for i, name in enumerate(names) if name and i != id_column]
    return bool(others) and (len(set(others)) < len(others) or all(UNIT.fullmatch(name) for name in others))


def sections(table: Table, above: Sequence[str] = ()) -> list[Table]:
    """Cut a table at each further header, and complete each header from the rows next to it."""
    if table.id_column < 0:
        return [table]
    starts = _further_headers(table)
    found = [table.take(np.arange(starts[0])) if starts else table]
    upper = [*above, *[""] * len(table.names)][: len(table.names)]
    beside = upper[table.id_column]  # a title would start here
    if needs_row_above(table.names, table.id_column) and (not beside or _names_ids(table, beside)):
        upper[table.id_column] = table.names[table.id_column]
        names, units = _merged(upper, table.names, table.id_column)
        if not needs_row_above(names, table.id_column):
            found = [replace(found[0], names=names, units=units)]
    for start, end in zip(starts, [*starts[1:], len(table.lines)], strict=False):
        names = [text(cells[start]) for cells in table.columns]
        ids = next(i for i, name in enumerate(names) if _names_ids(table, name))
        section = replace(table.take(np.arange(start + 1, end)), names=names, id_column=ids)
        if sum(map(bool, names)) == 1:  # a caption, which changes nothing
            section = replace(section, names=found[-1].names, id_column=found[-1].id_column)
        found.append(section)
    found = [_with_subheadings(section) for section in found]
    return [section for section in found if len(section.lines)] or found[:1]


def _names_ids(table: Table, cell: object) -> bool:
    word = key(cell) if isinstance(cell, str) and len(cell) < 100 else ""
    return bool(word) and (word in ID_NAMES or word == key(table.names[table.id_column]))


def _further_headers(table: Table) -> list[int]:
    ids = table.columns[table.id_column]
    if pd.api.types.infer_dtype(ids, skipna=False) == "string" and all(map(_PLAIN_ID.fullmatch, ids)):
        return []  # the usual table, at a small part of the cost
    rows = np.flatnonzero(~each(ids, is_plot))
    named = np.zeros(len(rows), bool)
    for cells in table.columns:
        named |= each(taken(cells, rows), lambda cell: _names_ids(table, cell))
    return rows[named].tolist()


def _with_subheadings(table: Table) -> Table:
    for _ in range(min(_MOST_ROWS, len(table.lines) - 1)):
        lower = ["" if is_blank(cells[0]) else text(cells[0]) for cells in table.columns]
        label, lower[table.id_column] = lower[table.id_column], ""
        if any(map(str.isdigit, label)) or not any(lower):
            break
        rest = table.take(np.arange(1, len(table.lines)))
        if _LIMITS_LABEL.fullmatch(key(label)):
            table = replace(rest, columns=list(map(_with_limit, rest.columns, lower)))
        elif _is_subheading(table, label, lower):
            upper = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in table.names]
            names, units = _merged(upper, lower, table.id_column)
            table = replace(
                rest, names=names, units=table.units if key(label) == "method" else table.units | units
            )
        else:
            break
    return table


def _with_limit(cells: np.ndarray, limit: str) -> np.ndarray:
    """Put a laboratory's detection limit into the cells that say only "ND" or the like."""
    if cells.dtype == float or not limit[-1:].isdigit():
        return cells
    bare = each(cells, lambda cell: is_below_limit(cell) and not re.search(r"\d", text(cell)))
    return np.where(bare, f"<{limit.lstrip('<')}", cells)


def _is_subheading(table: Table, label: str, lower: list[str]) -> bool:
    """Whether a row with no plot tells columns apart, or has only words above columns of numbers."""
    over = [
        re.sub(r"^Unnamed: \d+$", "", name) for name, cell in zip(table.names, lower, strict=True) if cell
    ]
    if not label and ("" in over[1:] and over[0] or len(set(over)) < len(over)) or is_side_label(label):
        return True
    cells = np.array(lower, object)
    if read_column(cells).numeric.any() or any(map(is_below_limit, lower)):
        return False
    return any(
        cell and read_column(column[1:50]).numeric.any()
        for cell, column in zip(lower, table.columns, strict=True)
    )


def _merged(upper: list[str], lower: Sequence[str], id_column: int) -> tuple[list[str], dict[int, str]]:
    """Give the names and units of two rows. An upper name spans the blank cells to its right.

    Examples
    --------
    >>> _merged(["Plot", "Oak", "", "Lead"], ["", "live", "dead", "mg/kg"], 0)
    (['Plot', 'Oak live', 'Oak dead', 'Lead'], {3: 'mg/kg'})
    """
    groups, group = [], ""
    for i, (name, cell) in enumerate(zip(upper, lower, strict=True)):
        if name:
            group = name if cell and i != id_column else ""
        groups.append(
            name
            or (
                group
                if cell and not is_bookkeeping(cell) and key(cell) not in map(key, SEARCHED_AREAS)
                else ""
            )
        )
    times = Counter(groups)
    names, units = [], {}
    for i, (group, cell) in enumerate(zip(groups, lower, strict=True)):
        if i == id_column or not cell or cell == group:
            names.append(group)
        elif group and times[group] == 1:
            names.append(group)
            units[i] = cell[1:-1] if cell[0] + cell[-1] in ("()", "[]") else cell
        else:
            names.append(f"{group} {cell}".strip())
    return names, units
