"""A text file that is a plain grid of numbers, with no header and no plot ids."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import GeoslssError
from .delimited import read_rows

_BLANK = {"", "na", "nan"}


def read_number_grid(path: Path) -> np.ndarray:
    """A row for each line, with NaN for blanks."""
    rows, separator = read_rows(path)
    if not rows or len({len(row) for _, row in rows}) > 1:
        raise GeoslssError(f"{path.name} is no grid: it needs equally many numbers on every line.")

    def number(word: str, line: int) -> float:
        try:
            # Only between semicolons is a comma surely a decimal mark.
            plain = word.replace(",", ".") if separator == ";" else word
            return np.nan if word.strip().lower() in _BLANK else float(plain)
        except ValueError:
            raise GeoslssError(
                f"Line {line} of {path.name} holds {word[:30]!r}, but a grid has only numbers, with no "
                "header or row names. If it lists individuals, save it as a point layer in a GIS."
            ) from None

    return np.array([[number(word, line) for word in row] for line, row in rows])
