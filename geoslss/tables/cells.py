"""Single cells, and columns of them, as people see them."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .columns import is_constant

# "none" and "nil" are left out: they may mean zero, so the user must say.
BLANKS = frozenset(
    ("", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "\\n", "no data", "missing")
    + ("-", "--", "---", "\u2013", "\u2014", ".", "?")
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\u202a\u202c"))


@dataclass(frozen=True)
class Broken:
    """A spreadsheet cell that holds an error, or a formula that was never calculated."""

    text: str

    def __str__(self) -> str:
        return self.text


def text(cell: object) -> str:
    """Give a cell as people see it, without stray spaces or a spreadsheet's guards.

    Examples
    --------
    >>> text(" red  oak "), text(7.0), text("'=A1"), text('="007"'), text(None)
    ('red oak', '7', '=A1', '007', '')
    """
    if not isinstance(cell, str):
        if isinstance(cell, float | np.floating):
            return "" if math.isnan(cell) else str(cell).removesuffix(".0")
        return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)
    if cell.isascii() and cell.isalnum():
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = " ".join(cell.split())
    if cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def short(cell: object) -> str:
    shown = text(cell)
    return repr(shown if len(shown) <= 50 else shown[:47] + "...")


def is_blank(cell: object) -> bool:
    return text(cell).casefold() in BLANKS


def distinct(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Give each cell's code and the different cells. Code -1, the last one, is None."""
    if is_constant(cells):
        codes, found = distinct(cells[:1].copy())
        return np.broadcast_to(codes, len(cells)), found
    try:
        codes, found = pd.factorize(cells)
    except TypeError:  # lists or dicts, as web services return them
        codes, found = pd.factorize(np.array([text(cell) for cell in cells], dtype=object))
    return codes, [*found.tolist(), None]


def each(cells: np.ndarray, read: Callable[[Any], Any], dtype: type = bool) -> np.ndarray:
    """Apply a function to every cell, at the cost of the different ones only."""
    codes, found = distinct(cells)
    return np.array([read(cell) for cell in found], dtype=dtype)[codes]


def worded(cells: np.ndarray, test: Callable[[Any], Any]) -> np.ndarray:
    """Tell which cells pass a test that no plain number can. Tags are many, so they are spared it."""
    if cells.dtype == float:
        return np.zeros(len(cells), bool)
    codes, found = distinct(cells)
    return np.array([not (type(cell) is str and cell.isdigit()) and test(cell) for cell in found], bool)[
        codes
    ]


def blank(cells: np.ndarray) -> np.ndarray:
    return np.isnan(cells) if cells.dtype == float else worded(cells, is_blank)


def varies(cells: np.ndarray, group: np.ndarray, among: Any = slice(None)) -> np.ndarray:
    """Tell which rows are in a group whose cells are not all the same. Only rows `among` a mask count."""
    found, group = np.zeros(len(group), bool), group[among]
    codes, last = distinct(cells[among])[0], np.zeros(group.max(initial=0) + 1, int)
    last[group] = codes
    found[among] = np.bincount(group, last[group] != codes)[group] > 0
    return found


def differs_within(cells: np.ndarray, group: np.ndarray) -> bool:
    """Whether any group of rows has two different entries."""
    return bool(varies(cells, group, ~blank(cells)).any())
