"""The sheets of a workbook that hold field data."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...tables.cells import text
from ...tables.table import Table
from ...tables.workbook import Sheet, open_sheets
from ..account import Account
from ..cells.ids import IdColumn, find_id_column
from ..options import Options
from .header import find_header, no_header, row_above, sections
from .joins import stack
from .parts import HAS_IDS, HEADER_ONLY, NO_IDS, UNLIKELY, Part, read_parts


def read_workbook(path: Path, options: Options, account: Account) -> list[Table]:
    """Read the sheet that is named or meant."""
    with open_sheets(path) as sheets:
        parts = [_part(sheet, options.id_column) for sheet in sheets]
        return read_parts(parts, path.name, "sheet", options, account)


def _part(sheet: Sheet, id_column: IdColumn) -> Part:
    load = partial(_read_sheet, sheet, id_column)
    start = find_header(sheet.head, id_column)
    if not sheet.visible or start is None:
        return Part(sheet.title, [], NO_IDS if sheet.visible else UNLIKELY, load)
    rank = HAS_IDS if any(map(_has_number, sheet.head[start + 1 :])) else HEADER_ONLY
    return Part(sheet.title, [text(name) for name in sheet.head[start]], rank, load)


def _read_sheet(sheet: Sheet, id_column: IdColumn) -> Table:
    rows = sheet.rows()
    start = find_header(rows, id_column)
    if start is None:
        raise no_header(rows, sheet.source, id_column)
    table = sheet.table(rows, start)
    ids = find_id_column(table.names, table.columns, id_column, table.source)
    return stack(sections(replace(table, id_column=ids), row_above(rows, start)))


def _has_number(row: tuple[Any, ...]) -> bool:
    """Whether a row has a digit, as every id does. A sheet that explains the columns has none."""
    return any(len(word := text(cell)) < 10 and word[-1:].isdigit() for cell in row)
