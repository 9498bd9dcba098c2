"""The field sheet as a table, and any table as CSV."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from ..progress import track
from ..protocols.model import STATUS
from ..storage.record import SurveyRecord
from ..units import spoken
from ..vocabulary import PLANNED
from .crew import in_walking_order, reserve_order, rows
from .forms import status_column
from .grid import Grid, on_grid

_FORMULA_STARTS = ("=", "+", "-", "@")
# Many spreadsheets split at semicolons or tabs too, and what followed one could become a formula.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_DECIMALS = {"z": 3, "z_top": 3, "z_bottom": 3, "area_m2": 6, "volume_m3": 6}


def sheet_table(
    record: SurveyRecord, table: pd.DataFrame, to_fill: Collection[str], grid: Grid
) -> pd.DataFrame:
    """Drop what a crew has no use for, and leave the status of unvisited plots to be filled in."""
    unused = ["pi", "weight", "replicate"]
    if not reserve_order(table).any():
        unused.append("reserve")
    if record.meta.frame != "area":
        unused.append("area_m2")
    unused = [name for name in unused if name not in to_fill]
    sheet = on_grid(record, in_walking_order(record, table), grid).drop(columns=unused, errors="ignore")
    # A name that the crew is to fill in stays theirs.
    converted = {name: to for name, to in spoken().headings.items() if name in sheet and to[0] not in sheet}
    sheet = sheet.assign(**{name: sheet[name] / size for name, (_, size) in converted.items()})
    sheet = sheet.round(_DECIMALS | dict.fromkeys(("x", "y", "centre_x", "centre_y"), grid.places))
    sheet = sheet.rename(columns={name: heading for name, (heading, _) in converted.items()})
    protocol = record.meta.protocol
    if protocol and (protocol.absent == "empty" or status_column(protocol).default):
        return sheet  # There, a blank status would say that the plot was searched.
    name = status_heading(sheet)
    return sheet.assign(**{name: sheet[name].where(sheet[name] != PLANNED, None)})


def status_heading(table: pd.DataFrame) -> str:
    return next(name for name in table if name in ("status", STATUS))


def write_csv(
    record: SurveyRecord, table: pd.DataFrame, to_fill: Collection[str], path: Path, grid: Grid
) -> None:
    """Write the sheet with its header on the first line."""
    write_table(sheet_table(record, table, to_fill, grid), path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write any table as CSV, so that a spreadsheet keeps its text as text."""
    lines = [[_csv_cell(name) for name in table]]
    lines += [[_csv_cell(value) for value in row.values()] for row in track(rows(table), "Writing rows")]
    # Excel needs a byte-order mark to read accents; scripts are better off without one.
    plain = all("".join(line).isascii() for line in lines)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        stream.writelines((",".join(map(_quoted, line)) or '""') + "\r\n" for line in lines)


def _quoted(cell: str) -> str:
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _csv_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value + 0.0).removesuffix(".0")
        return np.format_float_positional(value, trim="-") if "e" in text else text
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return str(value)
