"""Small synthetic tables of field data, and three plots to join them to."""

import re
import shlex

import openpyxl
import pandas as pd
import pytest

from geoslss.errors import GeoslssError, collecting
from geoslss.fielddata import read_counts

PLOTS = pd.DataFrame({"plot_id": ["P001", "P002", "P003"], "area_m2": 100.0})
POINTS = PLOTS.assign(area_m2=0.0)


def frame(rows):
    """A table of text, from rows that are separated by bars."""
    header, *body = (row.split(",") for row in rows.split("|"))
    return pd.DataFrame(body, columns=header)


def heard(*args, **options):
    """The counts, and all the warnings as one text."""
    with collecting(relay=False) as warnings:
        return read_counts(*args, **options), " ".join(warnings)


def saved(folder, name, rows, separator=","):
    """A text file, from rows that are separated by bars."""
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(rows.replace(",", separator).replace("|", "\n") + "\n", "utf-8")
    return folder / name


def workbook(folder, merged=(), **sheets):
    """A workbook of such rows, in whose first sheet some ranges are merged."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows.split("|"):
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row.split(",")])
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(folder / "counts.xlsx")
    return folder / "counts.xlsx"


def advised(source, pattern, plots=PLOTS, **options):
    """Expect a refusal, and read again with the options that the first group of the pattern finds in it."""
    with pytest.raises(GeoslssError, match=pattern) as error:
        read_counts(source, plots, **options)
    words = shlex.split(" ".join(re.search(pattern, str(error.value)).groups()))
    for flag, value in zip(words, [*words[1:], "--"], strict=True):
        if flag.startswith("--"):
            name = {"value": "values"}.get(flag[2:], flag[2:].replace("-", "_"))
            options[name] = True if value.startswith("--") else value
    return read_counts(source, plots, **options)
