"""Tables of sites, corners or shapes, from text files, workbooks and DataFrames."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...tables.cells import each, is_blank, short, text
from ...tables.columns import HEAD_ROWS, Rows, as_columns
from ...tables.delimited import Delimited, Layout, file_bytes
from ...tables.headings import UNIT, UNITS_LABEL, key
from ...tables.numbers import read_cell
from ...tables.table import Table
from ...tables.workbook import open_sheets
from .coordinates import WKT, axis_pairs, no_geometry
from .degrees import read_angle

_COORDINATE_UNIT = re.compile(
    r"(°|º|deg\w*\.?|dd|dms|ddm|dec\w*\.? ?deg\w*|grad\w*)[ _]?([nsew]|north|south|east|west)?|[nsew]"
    r"|met(er|re)s?|feet|ft|(wgs|epsg|utm|etrs|nad)\b.*|wgs84"
)
# One outline in well-known text may fill a file.
_LONGEST_CELL = 2**31 - 1


def text_table(path: Path, name: str) -> Table:
    layout = Layout(_find_header, lambda rows: _no_header(rows, name), _is_row)
    usual = csv.field_size_limit(_LONGEST_CELL)
    try:
        file = Delimited(file_bytes(path), name, layout)
        return _body(replace(file.read().table, unit="row"), file.head[:-1])
    finally:
        csv.field_size_limit(usual)


def sheet_titles(path: Path) -> list[str]:
    """The sheets that have coordinates or shapes, or all if none has."""
    with open_sheets(path) as sheets:
        placed = [sheet for sheet in sheets if _find_header(sheet.head) is not None]
        return [sheet.title for sheet in placed or sheets[:1]]


def sheet_table(path: Path, title: str, name: str) -> Table:
    with open_sheets(path) as sheets:
        sheet = next(sheet for sheet in sheets if sheet.title == title)
        rows = sheet.rows()
        if (start := _find_header(rows)) is None:
            raise _no_header(rows, name)
        return _body(replace(sheet.table(rows, start), source=name), rows[:start])


def other_sheet_table(frame: pd.DataFrame, name: str) -> Table:
    """A sheet that GDAL read, as from .ods. It makes up names if it does not take the first row for them."""
    rows = frame.to_numpy(object, na_value=None).tolist()
    if list(frame.columns[:1]) != ["Field1"]:
        rows.insert(0, list(frame.columns))
    if (start := _find_header(rows)) is None:
        raise _no_header(rows, name)
    names, lines = [text(cell) for cell in rows[start]], np.arange(start + 1, len(rows)) + 1
    return _body(Table(name, names, as_columns(rows[start + 1 :], len(names)), lines, -1), rows[:start])


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    columns = [_cells(column) for _, column in frame.items()]
    lines = np.arange(1, len(frame) + 1)
    table = Table(name, [str(one).strip() for one in frame], columns, lines, -1, point_is_usual=True)
    return table.take(frame.notna().any(axis=1).to_numpy())


def _cells(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column.to_numpy()
    return column.astype(object).where(column.notna(), None).to_numpy()


def _find_header(rows: Rows) -> int | None:
    """The first row that names two axes and has coordinates below them, or else that above some WKT."""
    head = [[text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    filled = [i for i, row in enumerate(head) if any(row)]
    named = None
    for place, i in enumerate(filled):
        shapes = [
            j for j, cell in enumerate(head[i]) if re.match(WKT, cell) and cell.endswith((")", "EMPTY"))
        ]
        if shapes and (above := [k for k in filled[:place] if any(head[k][shapes[0] : shapes[0] + 1])]):
            # A title has fewer cells than the header.
            return max(above, key=lambda k: sum(map(bool, head[k])))
        if axes := _axes(head[i]):
            if any(_has_position(head[k], axes) for k in filled[place + 1 : place + 2]):
                return i
            if named is None or sum(map(bool, head[i])) > sum(map(bool, head[named])):
                named = i
        elif named is not None and _has_position(head[i], _axes(head[named])):
            break
    return named


def _axes(names: Sequence[str]) -> list[int]:
    return [i for _, x, y in axis_pairs(names) for i in x + y]


def _has_position(row: Sequence[object], axes: list[int]) -> bool:
    return any(_is_number(row[i]) for i in axes if i < len(row))


def _is_number(cell: object) -> bool:
    return not np.isnan([*read_cell(cell)[:2], read_angle(cell)[0]]).all()


def _is_row(cells: list[str], width: int) -> bool:
    return len(cells) >= width and sum(_is_number(cell) and " " not in cell.strip() for cell in cells) > 1


def _no_header(rows: Rows, name: str) -> GeoslssError:
    head = [[text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    return no_geometry(name, max(head, key=lambda row: sum(map(bool, row)), default=[]))


def _body(table: Table, above: Rows) -> Table:
    """The rows that are features, under whole names: no units, further headers or notes below the table."""
    upper = [text(cell) for cell in above[-1]] if above else []
    if sum(map(bool, upper)) > 1:  # a header of two rows, in which only the coordinates need the second
        upper += [""] * len(table.names)
        table = replace(table, names=[name or upper[i] for i, name in enumerate(table.names)])
    filled = np.zeros(len(table.lines), int)
    again = np.ones(len(table.lines), bool)
    for name, cells in zip(table.names, table.columns, strict=True):
        filled += each(cells, _is_filled)
        again[again] = each(cells[again], text, object) == name
    keep = (filled > 0) & ~again
    axes = _axes(table.names)
    while axes and keep.any() and _is_units(table, first := int(keep.argmax()), axes):
        units = {i: text(table.columns[i][first]).strip("()[]") for i in axes}
        table, keep[first] = replace(table, units=units | table.units), False
    notes = _notes_below(table, np.flatnonzero(keep), filled) if len(table.names) > 1 else []
    keep[notes] = False
    return table.take(keep)


def _is_filled(cell: object) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def _is_units(table: Table, row: int, axes: list[int]) -> bool:
    """Whether a row gives units. One that names a site, but not its position, must not pass for that."""
    cells = [text(column[row]) for column in table.columns]
    if _has_position(cells, axes):
        return False
    if any(UNITS_LABEL.fullmatch(key(cell)) for cell in cells):
        return True
    units = [UNIT.fullmatch(cell) or _COORDINATE_UNIT.fullmatch(cell.lower()) for cell in cells]
    if all(units[i] for i in axes):
        return not any(map(_is_number, cells))
    below = [any(map(_is_number, column[row + 1 : row + 20])) for column in table.columns]
    return all(
        is_blank(cell) or unit or (numbers and not _is_number(cell) and i not in (0, *axes))
        for i, (cell, unit, numbers) in enumerate(zip(cells, units, below, strict=True))
    )


def _notes_below(table: Table, rows: np.ndarray, filled: np.ndarray) -> list[int]:
    """The last rows, if each is one cell of prose, or one cell that an empty row sets apart."""
    start = len(rows)
    while start > 1 and filled[rows[start - 1]] == 1:
        start -= 1
    for at in range(start, len(rows)):
        cell = next(text(cells[rows[at]]) for cells in table.columns if _is_filled(cells[rows[at]]))
        apart = table.lines[rows[at]] > table.lines[rows[at - 1]] + 1
        if (apart or re.match(r"[#*`]|.*: |(\S+ ){3}", cell)) and not re.match(WKT, cell):
            warn(
                f"Left out row {listed(table.lines[rows[at:]])} of {table.source} as a note, since it has "
                f"no position: {short(cell)}."
            )
            return rows[at:].tolist()
    return []
