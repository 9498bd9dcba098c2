"""Field sheets to fill in: CSV, and an Excel workbook that checks what is typed."""

from __future__ import annotations

import csv
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..progress import track
from ..storage.record import SurveyRecord
from ..vocabulary import PLANNED, STATUSES
from .captions import crs_name, headline
from .crew import NOTES, instructions, printable, reserve_order, rows

_FORMULA_STARTS = ("=", "+", "-", "@")
_DECIMALS = dict.fromkeys(("x", "y", "z", "z_top", "z_bottom"), 3) | {"area_m2": 6, "volume_m3": 6}
_HELP_WIDTH = 110
_WIDTHS = {"search": 60, NOTES: 36, "status": 14, "x": 13, "y": 13, "lon": 14, "lat": 14, "stratum": 16}
_WIDTHS |= {"area_m2": 15, "volume_m3": 15}


def sheet_table(table: pd.DataFrame) -> pd.DataFrame:
    """Drop what a crew has no use for, and leave the status of unvisited plots to be filled in."""
    unused = ["pi", "weight", "replicate"] + ([] if reserve_order(table).any() else ["reserve"])
    sheet = table.drop(columns=unused, errors="ignore")
    sheet = sheet.round({name: places for name, places in _DECIMALS.items() if name in sheet})
    return sheet.assign(status=sheet["status"].where(sheet["status"] != PLANNED, None))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the sheet with its header on the first line."""
    write_table(sheet_table(table), path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write any table as CSV, so that a spreadsheet keeps its text as text."""
    lines = [[_csv_cell(name) for name in table]]
    lines += [[_csv_cell(value) for value in row.values()] for row in track(rows(table), "Writing rows")]
    # Excel needs a byte-order mark to read accents; scripts are better off without one.
    plain = all("".join(line).isascii() for line in lines)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        csv.writer(stream).writerows(lines)


def _csv_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value + 0.0).removesuffix(".0")
        return np.format_float_positional(value, trim="-") if "e" in text else text
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return str(value)


def write_xlsx(record: SurveyRecord, table: pd.DataFrame, fields: Sequence[str], path: Path) -> None:
    """Write the sheet, with a status list and checks on numbers, and a page of instructions."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    sheet = sheet_table(table)
    letters = {name: get_column_letter(index) for index, name in enumerate(sheet, start=1)}
    book = Workbook(write_only=True)
    page = book.create_sheet("Plots")
    page.freeze_panes = "B2"
    page.print_title_rows = "1:1"
    _print_one_page_wide(page)
    # Spreadsheets do not reliably fit a row to wrapped text, so every row is as high as the longest needs.
    longest = int(sheet["search"].str.len().max()) if "search" in sheet else 0
    page.sheet_format.defaultRowHeight = 15 * max(1, math.ceil(longest / _WIDTHS["search"])) + 3
    page.sheet_format.customHeight = True
    for name, letter in letters.items():
        page.column_dimensions[letter].width = _WIDTHS.get(name, min(max(len(name) + 4, 8), 30))
    numeric = [name for name in fields if not any(isinstance(value, str) for value in sheet[name])]
    _add_checks(page, letters["status"], [letters[name] for name in numeric], len(sheet) + 1)

    header = {
        "font": Font("Calibri", 11, bold=True, color="FFFFFF"),
        "fill": PatternFill("solid", fgColor="2F4F43"),
    }
    line = Side(style="thin", color="D0CBB8")
    to_fill = {"fill": PatternFill("solid", fgColor="FFF9E3"), "border": Border(line, line, line, line)}
    wrapped = {"alignment": Alignment(wrap_text=True, indent=1, horizontal="left")}
    styles = dict.fromkeys(["status", *fields, NOTES], to_fill) | {"search": wrapped}
    cell = _Cells(page)
    over_numbers = header | {"alignment": Alignment(horizontal="right")}
    page.append([cell(name, over_numbers if sheet[name].dtype.kind in "if" else header) for name in sheet])
    for plot in track(rows(sheet), "Writing plots"):
        page.append([cell(value, styles.get(name)) for name, value in plot.items()])

    page = book.create_sheet("Instructions")
    page.column_dimensions["A"].width = _HELP_WIDTH
    _print_one_page_wide(page)
    cell = _Cells(page)
    page.append([cell(headline(record), header)])
    for text in (
        "Fill in the yellow columns. Keep the header row and the plot_id column as they are.",
        *instructions(record, fields),
        f"x and y are metres in {crs_name(record)}; lon and lat are WGS 84 degrees.",
        "",
        *(f"Status {status}: {meaning}" for status, meaning in STATUSES.items()),
    ):
        for line in textwrap.wrap(text, _HELP_WIDTH - 10, subsequent_indent="    ") or [""]:
            page.append([cell(line, None)])
    book.save(path)


def _print_one_page_wide(page: Any) -> None:
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


class _Cells:
    """Makes a page's cells. Text is never a formula, and each style is looked up only once."""

    def __init__(self, page: Any) -> None:
        from openpyxl.cell import WriteOnlyCell

        self._new = lambda value: WriteOnlyCell(page, value)
        self._styles: dict[int, Any] = {}

    def __call__(self, value: Any, style: dict[str, Any] | None) -> Any:
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if style is None and (is_number or value is None):
            return value
        cell = self._new(value if is_number or value is None else printable(value))
        if not is_number and value is not None:
            cell.data_type = "s"
        if id(style) not in self._styles:
            for name, setting in (style or {}).items():
                setattr(cell, name, setting)
            self._styles[id(style)] = cell._style
        cell._style = self._styles[id(style)]
        return cell


def _add_checks(page: Any, status: str, values: Sequence[str], last: int) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    strict = {"allow_blank": True, "showErrorMessage": True, "errorTitle": "geoslss"}
    choices = DataValidation(
        type="list", formula1=f'"{",".join(STATUSES)}"', error="Choose a status from the list.", **strict
    )
    choices.add(f"{status}2:{status}{last}")
    page.data_validations.append(choices)
    # Measurements may be negative or fractional, so the check is only that they are numbers.
    numbers = DataValidation(
        type="decimal",
        operator="between",
        formula1="-1E+15",
        formula2="1E+15",
        error="Type a number: 0 if there was nothing. Remarks go in the notes column.",
        **strict,
    )
    for letter in values:
        numbers.add(f"{letter}2:{letter}{last}")
    if values:
        page.data_validations.append(numbers)
