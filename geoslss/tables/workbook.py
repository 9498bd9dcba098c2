"""The cells of Excel workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import limits
from ..errors import GeoslssError
from .cells import Broken, text
from .columns import HEAD_ROWS, as_columns, is_constant
from .limits import check_size
from .numbers import read_cell
from .table import Table

UNCALCULATED = " (not calculated)"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_EMPTY_CELLS = re.compile(rb'<c r="[^>]*/>(?:<c r="[^>]*/>)*')
_FILLED_ROW = re.compile(rb"</(?:v|is)>.*?</row>", re.DOTALL)


def check_openpyxl() -> None:
    """Before 3.0.6, openpyxl fails on import, as it uses a name that NumPy has dropped."""
    try:
        import_module("openpyxl")
    except (ImportError, AttributeError):
        raise GeoslssError(
            "Workbooks need the package openpyxl 3.0.6 or later, and it is older or missing. "
            'Run "pip install --upgrade openpyxl", or use CSV.'
        ) from None


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Sheet]]:
    """A workbook's sheets, to be read within the block."""
    check_openpyxl()
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            check_size(path.name, size=sum(member.file_size for member in archive.infolist()))
            with _opened(file) as book:
                yield [Sheet(path.name, file, archive, sheet) for sheet in book.worksheets]
    except (GeoslssError, PermissionError, MemoryError, Warning):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise GeoslssError(
            f"{path.name} cannot be read as a workbook ({error}). Save it again as .xlsx, with no password."
        ) from None


def _opened(file: BinaryIO, results: bool = False) -> closing[Any]:
    """Open a workbook through a handle, as openpyxl judges a path by its suffix."""
    from openpyxl import load_workbook

    return closing(load_workbook(file, read_only=True, data_only=results, keep_links=False))


@dataclass
class Sheet:
    """One sheet of a workbook that is open."""

    book: str
    _file: BinaryIO
    _archive: zipfile.ZipFile
    _sheet: Any

    @property
    def title(self) -> str:
        return self._sheet.title

    @property
    def source(self) -> str:
        return f"{self.book} (sheet {self.title})"

    @property
    def visible(self) -> bool:
        return self._sheet.sheet_state == "visible"

    @cached_property
    def head(self) -> list[tuple[Any, ...]]:
        """The first rows, with formulas in place of their results."""
        self._sheet.reset_dimensions()  # some writers state a wrong size, which would hide rows
        return list(islice(self._sheet.iter_rows(values_only=True), HEAD_ROWS))

    @cached_property
    def _xml(self) -> bytes:
        """The sheet without the cells that hold only a format, which would take most of the time."""
        return _EMPTY_CELLS.sub(b"", self._archive.read(self._sheet._worksheet_path))

    def rows(self) -> list[list[Any]]:
        """All rows, with the saved results of their formulas."""
        width = max((len(row) - row.count(None) for row in self.head), default=0)
        check_size(self.book, rows=sum(1 for _ in _FILLED_ROW.finditer(self._xml)) - HEAD_ROWS, columns=width)
        rows, formulas = _cells(self._lean(self._sheet), self.book)
        if formulas:
            never_opened = re.search(rb'fullCalcOnLoad="(1|true)"', self._archive.read("xl/workbook.xml"))
            with _opened(self._file, results=True) as book:
                _fill_results(self._lean(book[self.title]), rows, formulas, bool(never_opened))
        return rows

    def _lean(self, sheet: Any) -> Any:
        sheet.reset_dimensions()
        sheet._get_source = lambda: io.BytesIO(self._xml)
        return sheet

    def table(self, rows: list[list[Any]], start: int) -> Table:
        """The rows below the header, which is row `start`. Empty ones are left out."""
        width, first = max(map(len, rows)), start + 1
        names = [text(name) for name in rows[start]] + [""] * (width - len(rows[start]))
        columns = as_columns(rows[first:], width)
        shared = _fill_merged(columns, first, self._xml)
        lines = np.arange(first, len(rows)) + 1
        table = Table(self.source, names, columns, lines, -1, file=self.book, layer=self.title, shared=shared)
        return table.take(np.array([bool(row) for row in rows[first:]], bool))


def _fill_merged(columns: list[np.ndarray], first: int, xml: bytes) -> frozenset[int]:
    """Fill merged cells down, in columns that start at row `first`. Give those where a number repeats."""
    from openpyxl.utils import column_index_from_string

    shared = set()
    # In read-only mode, openpyxl does not tell which cells are merged.
    for letters, top, bottom in _MERGED.findall(xml):
        row, end = int(top) - 1 - first, int(bottom) - first
        column = column_index_from_string(letters.decode()) - 1
        if column >= len(columns) or is_constant(cells := columns[column]):
            continue
        if 0 <= row < min(end, len(cells)) - 1:
            cells[row:end] = cells[row]
            if not np.isnan(read_cell(cells[row])[:2]).all():
                shared.add(column)
    return frozenset(shared)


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
            check_size(source, rows=i - HEAD_ROWS, columns=width)
    while rows and not rows[-1]:
        rows.pop()
    return rows, formulas


def _fill_results(
    sheet: Any, rows: list[list[Any]], formulas: list[tuple[int, int]], never_opened: bool
) -> None:
    """Replace each formula by its saved result."""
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
