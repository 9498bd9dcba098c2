"""The field sheet as an Excel workbook that checks what is typed. openpyxl loads only when one is made."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from ..errors import GeoslssError, listed, warn
from ..progress import track
from ..protocols.model import DATE, PLOT_ID, STRING, Column, Protocol
from ..storage.record import SurveyRecord
from ..tables.headings import key
from ..units import US, spoken
from ..vocabulary import MEASURED, RESERVE, STATUSES
from . import forms, slopes
from .captions import coordinates, headline
from .crew import NOTES, instructions, printable, rows
from .grid import Grid
from .sheets import sheet_table, status_heading
from .validation import Lists, validation

_HELP_WIDTH = 110
_LETTER = 1
# What a cell holds. Excel counts text in UTF-16, and rounds a whole number of more than 15 digits.
_MOST_CHARACTERS, _MOST_DIGITS = 32_767, 15
_OF_WORDS = re.compile(
    r"\b(ref|reference|truth|class|label|type|category|land ?(cover|use)|habitat|species|composite|crew)$",
    re.I,
)
_WIDTHS = {
    "search": 60,
    NOTES: 36,
    "status": 14,
    "stratum": 16,
    "species": 24,
    "area_m2": 15,
    "volume_m3": 15,
    "area_ft2": 15,
    "volume_ft3": 15,
}
_WIDTHS |= {start + name: 14 for start in ("", "centre_") for name in ("x", "y", "lon", "lat")}
# Blank rows for individuals that are shaded, and the last row that is checked.
_SHADED_ROWS, _LAST_ROW = 500, 100_000
_HEADER = {
    "font": Font("Calibri", 11, bold=True, color="FFFFFF"),
    "fill": PatternFill("solid", fgColor="2F4F43"),
}
_OVER_NUMBERS = _HEADER | {"alignment": Alignment(horizontal="right")}
_LINE = Side(style="thin", color="D0CBB8")
_TO_FILL = {"fill": PatternFill("solid", fgColor="FFF9E3"), "border": Border(_LINE, _LINE, _LINE, _LINE)}
_FOR_TEXT = _TO_FILL | {"number_format": "@"}
_FOR_DATES = _TO_FILL | {"number_format": "yyyy-mm-dd"}
_WRAPPED = {"alignment": Alignment(wrap_text=True, indent=1, horizontal="left")}
_STRICT = {"allow_blank": True, "showErrorMessage": True, "errorTitle": "geoslss"}


def write_xlsx(
    record: SurveyRecord,
    table: pd.DataFrame,
    fields: Sequence[str],
    path: Path,
    tally: bool,
    columns: dict[str, Column],
    grid: Grid,
) -> None:
    """Write the plots, then a sheet for a `tally` or for each table of a protocol, and then the help."""
    sheet, book = _fitted(sheet_table(record, table, columns, grid)), Workbook(write_only=True)
    to_fill = ["status", *fields, NOTES]
    about: list[str] = []
    if protocol := record.meta.protocol:
        about = _write_protocol(book, record, protocol, sheet, columns)
        first = "Fill in the yellow columns. Keep the names of the sheets and their header rows as they are."
    elif tally:
        _write_tally(book, sheet, fields)
        first = "Fill in the Tally sheet, and read it with estimate --tally. Keep its header row as it is."
    else:
        page = _write_page(book, "Plots", sheet, to_fill)
        numeric = [name for name in fields if _holds_numbers(record, name, sheet[name])]
        _add_checks(page, sheet, numeric, len(sheet) + 1)
        first = "Fill in the yellow columns. Keep the header row and the plot_id column as they are."

    page = book.create_sheet(_free_title("Instructions", book.sheetnames))
    page.column_dimensions["A"].width = _HELP_WIDTH
    _print_one_page_wide(page)
    cell = _Cells(page)
    page.append([cell(headline(record), _HEADER)])
    statuses = (f"Status {status}: {meaning}" for status, meaning in STATUSES.items())
    for text in (
        first,
        *instructions(record, fields, tally),
        coordinates(record, grid),
        *about,
        "",
        *statuses,
    ):
        for line in textwrap.wrap(text, _HELP_WIDTH - 10, subsequent_indent="    ") or [""]:
            page.append([cell(line, None)])
    if slopes.has_distances(record):
        headings, lines = slopes.slope_table(record)
        numbers = [[float(text.replace(",", "")) for text in line] for line in lines]
        page = _write_page(
            book, _free_title("Slopes", book.sheetnames), pd.DataFrame(numbers, columns=headings), []
        )
        for line in ["", *textwrap.wrap(slopes.HOW, 70)]:
            page.append([line])
    book.save(path)


def _write_protocol(
    book: Workbook, record: SurveyRecord, protocol: Protocol, plots: pd.DataFrame, columns: dict[str, Column]
) -> list[str]:
    """Write the plots and the tables, and return what the instructions say of each."""
    parts = [*protocol.plots.subplots, *filter(None, [protocol.visit])]
    rules = [f"Copy a plot's row for each further {' or '.join(parts)}."] if parts else []
    own = forms.Sheet(protocol.plots.sheet or protocol.plots.name, columns, rules)
    tables = forms.table_sheets(record, protocol, ["columns", "rows"])
    titles = [one.title for one in (own, *tables)]
    for title in titles:
        if (
            not re.fullmatch(r"(?!')[^][:*?/\\\x00-\x1f]{1,31}(?<!')", title)
            or [*map(key, titles)].count(key(title)) > 1
        ):
            raise GeoslssError(
                f"{title!r} cannot name a sheet: it must be unique, with up to 31 characters and none of "
                '[]:*?/\\. Give that table another in the protocol, like sheet = "trees".'
            )
    lists = Lists(_free_title("Codes", titles))
    status = {status_heading(plots): forms.status_column(protocol)}
    _write_form(book, own.title, plots, status | columns, lists)
    ids = Column(PLOT_ID, STRING, enum=tuple(sorted(plots[PLOT_ID])))
    for sheet in tables:
        checked = sheet.columns if sheet.plots_across else {PLOT_ID: ids} | sheet.columns
        notes = [] if sheet.plots_across or NOTES in map(key, checked) else [NOTES]
        blank = pd.DataFrame(index=range(len(sheet.names) or _SHADED_ROWS), columns=[*checked, *notes])
        if sheet.names:
            blank[blank.columns[0]] = sheet.names
        _write_form(book, sheet.title, blank, checked, lists)
    page = book.create_sheet(lists.title)
    page.sheet_state = "hidden"
    cell = _Cells(page)
    for code in lists.codes:
        page.append([cell(code, None)])
    about = [(f"Sheet {one.title}", [*one.rules, *forms.legend(one.columns)]) for one in (own, *tables)]
    return [line for title, lines in about if lines for line in ("", title, *lines)]


def _write_form(
    book: Workbook, title: str, sheet: pd.DataFrame, columns: dict[str, Column], lists: Lists
) -> None:
    styles = {NOTES: _FOR_TEXT} | {
        name: _FOR_DATES if one.type == DATE else _TO_FILL if forms.holds_numbers(one) else _FOR_TEXT
        for name, one in columns.items()
    }
    page = _write_page(book, title, sheet, [], styles)
    for heading, column in columns.items():
        letter = get_column_letter(sheet.columns.get_loc(heading) + 1)
        check = validation(column, f"{letter}2", lists)
        check.add(f"{letter}2:{letter}{_LAST_ROW}")
        page.data_validations.append(check)


def _free_title(title: str, taken: Sequence[str]) -> str:
    """A protocol may have a table of this very name."""
    return _free_title(f"{title} (help)", taken) if key(title) in map(key, taken) else title


def _fitted(sheet: pd.DataFrame) -> pd.DataFrame:
    """Cut text to what a cell holds, and say so, before openpyxl does it silently."""
    for name in sheet.select_dtypes(exclude=["number", "bool", "datetime"]):
        texts = sheet[name].dropna().astype(object).map(str)
        cut = texts.map(_cut)
        if len(long := texts.index[cut != texts]):
            warn(
                f"A workbook cuts the text in {name!r} to {_MOST_CHARACTERS:,} characters, for "
                f"{listed(sheet['plot_id'][long])}. GeoJSON keeps all of it."
            )
            sheet[name] = sheet[name].astype(object)
            sheet.loc[long, name] = cut[long]
    return sheet


def _cut(text: str) -> str:
    return text.encode("utf-16-le", "replace")[: 2 * _MOST_CHARACTERS].decode("utf-16-le", "ignore")


def _is_number(value: Any) -> bool:
    if isinstance(value, int):
        return abs(value) < 10**_MOST_DIGITS
    return isinstance(value, float) and math.isfinite(value)


def _holds_numbers(record: SurveyRecord, name: str, values: pd.Series) -> bool:
    named_as_words = name not in record.meta.kinds and _OF_WORDS.search(name.replace("_", " "))
    return not (named_as_words or any(isinstance(value, str) for value in values))


def _write_tally(book: Workbook, sheet: pd.DataFrame, fields: Sequence[str]) -> None:
    """Rows start blank, as nobody knows how many a plot will need."""
    # With bare ids, or under their usual heading, the list would be taken for a second table of counts.
    places = sheet.drop(columns=["status", *fields]).assign(plot_id=sheet["plot_id"] + ":")
    _write_page(book, "Plots", places.rename(columns={"plot_id": "where"}).dropna(axis=1, how="all"), [])
    lost = sheet["status"].notna() & ~sheet["status"].isin([MEASURED, RESERVE])
    columns = ["plot_id", "status", *fields, NOTES]
    found = sheet.loc[lost, ["plot_id", "status"]].reset_index(drop=True)
    found = found.reindex(index=range(len(found) + _SHADED_ROWS), columns=columns).astype(object)
    page = _write_page(book, "Tally", found, columns)
    # Species, tags and classes are text, so only the plot and its status are checked.
    _add_checks(page, found, [], _LAST_ROW)
    ids = book.create_sheet("Names")
    ids.sheet_state = "hidden"
    for name in sorted(sheet["plot_id"]):
        ids.append([name])
    names = f"Names!$A$1:$A${len(sheet)}"
    plots = DataValidation(type="list", formula1=names, error="Choose a plot from the list.", **_STRICT)
    plots.add(f"A2:A{_LAST_ROW}")
    page.data_validations.append(plots)


def _write_page(
    book: Workbook,
    title: str,
    sheet: pd.DataFrame,
    to_fill: Sequence[str],
    typed: dict[str, Any] | None = None,
) -> Any:
    """`typed` has the styles of columns whose format must hold below the last row too."""
    typed = typed or {}
    page = book.create_sheet(title)
    page.freeze_panes = "B2"
    page.print_title_rows = "1:1"
    _print_one_page_wide(page)
    # Spreadsheets do not reliably fit a row to wrapped text, so every row is as high as the longest needs.
    longest = int(sheet["search"].str.len().max()) if "search" in sheet and "search" not in typed else 0
    page.sheet_format.defaultRowHeight = 15 * max(1, math.ceil(longest / _WIDTHS["search"])) + 3
    page.sheet_format.customHeight = True
    for index, name in enumerate(sheet, start=1):
        width = _WIDTHS.get(name, min(max(len(name) + 4, 8), 30))
        whole = page.column_dimensions[get_column_letter(index)]
        whole.width = max(width, 12) if name in typed else width
        if "number_format" in typed.get(name, ()):
            whole.number_format = typed[name]["number_format"]
    styles = dict.fromkeys(to_fill, _TO_FILL) | {"search": _WRAPPED} | typed
    cell = _Cells(page)
    page.append([cell(name, _OVER_NUMBERS if sheet[name].dtype.kind in "if" else _HEADER) for name in sheet])
    for plot in track(rows(sheet), "Writing plots"):
        page.append([cell(value, styles.get(name)) for name, value in plot.items()])
    return page


def _print_one_page_wide(page: Any) -> None:
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    if spoken().paper == US.paper:
        page.page_setup.paperSize = _LETTER
    page.sheet_properties.pageSetUpPr.fitToPage = True


class _Cells:
    """Makes a page's cells. Text is never a formula, and each style is looked up only once."""

    def __init__(self, page: Any) -> None:
        self._new = lambda value: WriteOnlyCell(page, value)
        self._styles: dict[int, Any] = {}

    def __call__(self, value: Any, style: dict[str, Any] | None) -> Any:
        is_number = _is_number(value)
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


def _add_checks(page: Any, sheet: pd.DataFrame, numeric: Sequence[str], last: int) -> None:
    def cells(name: str) -> str:
        letter = get_column_letter(sheet.columns.get_loc(name) + 1)
        return f"{letter}2:{letter}{last}"

    choices = DataValidation(
        type="list", formula1=f'"{",".join(STATUSES)}"', error="Choose a status from the list.", **_STRICT
    )
    choices.add(cells("status"))
    page.data_validations.append(choices)
    # Measurements may be negative or fractional, so the check is only that they are numbers. It can be
    # overruled, since a column may be meant for classes, or for entries such as <0.5.
    numbers = DataValidation(
        type="decimal",
        operator="between",
        formula1="-1E+15",
        formula2="1E+15",
        errorStyle="warning",
        error="Type a number: 0 if there was nothing. Remarks go in the notes column.",
        **_STRICT,
    )
    for name in numeric:
        numbers.add(cells(name))
    if numeric:
        page.data_validations.append(numbers)
