"""Excel workbooks."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ... import limits
from ...errors import GeoslssError
from ...tables.cells import Broken, text
from ...tables.limits import check_size
from ...tables.numbers import read_cell
from ...tables.table import Table
from ..account import Account
from ..cells.ids import find_id_column
from ..options import Options
from .header import HEAD_ROWS, as_grid, find_header, no_header, row_above, sections
from .joins import stack
from .parts import HAS_IDS, HEADER_ONLY, NO_IDS, UNLIKELY, Part, read_parts

UNCALCULATED = " (not calculated)"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")


def read_workbook(path: Path, options: Options, account: Account) -> list[Table]:
    """Read the sheet that is named or meant."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            check_size(path.name, size=sum(member.file_size for member in archive.infolist()))
            with _opened(file) as book:
                load = partial(_read_sheet, file, archive, path.name, options.id_column)
                parts = [_part(sheet, options.id_column, partial(load, sheet)) for sheet in book.worksheets]
                return read_parts(parts, path.name, "sheet", options, account)
    except (GeoslssError, PermissionError, Warning):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise GeoslssError(
            f"{path.name} cannot be read as a workbook ({error}). Save it again as .xlsx, with no password."
        ) from None


def _opened(file: BinaryIO, results: bool = False) -> closing[Any]:
    """Open a workbook through a handle, as openpyxl judges a path by its suffix."""
    from openpyxl import load_workbook

    return closing(load_workbook(file, read_only=True, data_only=results, keep_links=False))


def _part(sheet: Any, id_column: str | None, load: Callable[[], Table]) -> Part:
    sheet.reset_dimensions()  # some writers state a wrong size, which would hide rows
    head = list(islice(sheet.iter_rows(values_only=True), HEAD_ROWS))
    start = find_header(head, id_column)
    if sheet.sheet_state != "visible" or start is None:
        return Part(sheet.title, [], NO_IDS if sheet.sheet_state == "visible" else UNLIKELY, load)
    rank = HAS_IDS if any(map(_has_number, head[start + 1 :])) else HEADER_ONLY
    return Part(sheet.title, [text(name) for name in head[start]], rank, load)


def _read_sheet(
    file: BinaryIO, archive: zipfile.ZipFile, name: str, id_column: str | None, sheet: Any
) -> Table:
    rows, formulas = _cells(sheet, name)
    if formulas:
        never_opened = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        with _opened(file, results=True) as book:
            _fill_results(book[sheet.title], rows, formulas, bool(never_opened))
    source = f"{name} (sheet {sheet.title})"
    start = find_header(rows, id_column)
    if start is None:
        raise no_header(rows, source, id_column)
    grid = as_grid(rows, max(map(len, rows)))
    names, first = [text(name) for name in grid[start]], start + 1
    # In read-only mode, openpyxl does not tell which cells are merged.
    shared = _fill_merged(grid, first, archive.read(sheet._worksheet_path))
    columns = list(grid[first:].T)
    ids = find_id_column(names, columns, id_column, source)
    lines = np.arange(first, len(rows)) + 1
    table = Table(source, names, columns, lines, ids, file=name, layer=sheet.title, shared=shared)
    table = table.take(np.array([bool(row) for row in rows[first:]], bool))
    return stack(sections(table, row_above(rows, start)))


def _fill_merged(grid: np.ndarray, first: int, xml: bytes) -> frozenset[int]:
    """Fill merged cells down, from row `first`, and give the columns in which that repeats a number."""
    from openpyxl.utils import column_index_from_string

    shared = set()
    for letters, top, bottom in _MERGED.findall(xml):
        row, column = int(top) - 1, column_index_from_string(letters.decode()) - 1
        if first <= row < min(int(bottom), len(grid)) - 1 and column < grid.shape[1]:
            grid[row : int(bottom), column] = grid[row, column]
            if not np.isnan(read_cell(grid[row, column])[:2]).all():
                shared.add(column)
    return frozenset(shared)


def _has_number(row: tuple[Any, ...]) -> bool:
    """Whether a row has a digit, as every id does. A sheet that explains the columns has none."""
    return any(len(word := text(cell)) < 10 and word[-1:].isdigit() for cell in row)


def _cells(sheet: Any, source: str) -> tuple[list[list[Any]], list[tuple[int, int]]]:
    """Give the cells, and where the formulas are."""
    rows, formulas, width = [], [], 0
    for i, cells in enumerate(sheet.iter_rows()):
        row = [Broken(cell.value) if cell.data_type == "e" and cell.value else cell.value for cell in cells]
        formulas += [(i, j) for j, cell in enumerate(cells) if cell.data_type == "f"]
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        if row or i > limits.MAX_TABLE_ROWS + HEAD_ROWS:
            width = max(width, len(row))
            check_size(source, rows=i - HEAD_ROWS, columns=width, size=8 * i * width)
    while rows and not rows[-1]:
        rows.pop()
    return rows, formulas


def _fill_results(
    sheet: Any, rows: list[list[Any]], formulas: list[tuple[int, int]], never_opened: bool
) -> None:
    """Replace each formula by its saved result."""
    sheet.reset_dimensions()
    wanted = set(formulas)
    results = {
        (i, j): cell
        for i, cells in enumerate(sheet.iter_rows())
        for j, cell in enumerate(cells)
        if (i, j) in wanted
    }
    # Some libraries save 0 for every formula, and leave the work to the spreadsheet program.
    placeholders = never_opened and not any(cell.value for cell in results.values())
    for (i, j), cell in results.items():
        if placeholders or cell.value is None and cell.data_type not in ("s", "str"):
            rows[i][j] = Broken(f"{getattr(rows[i][j], 'text', rows[i][j])}{UNCALCULATED}")
        else:
            rows[i][j] = Broken(cell.value) if cell.data_type == "e" else cell.value
