"""A text file that is a plain grid of numbers, with no header and no plot ids."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from ..errors import GeoslssError
from .decoding import decode

_BLANK = {"", "na", "nan"}


def read_number_grid(path: Path) -> np.ndarray:
    """A row for each line, with NaN for blanks."""
    try:
        text, _ = decode(path.read_bytes(), path.name, None, ())
    except OSError as error:
        raise GeoslssError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    lines = text.strip("\r\n").splitlines()
    mark = next((mark for mark in "\t;," if mark in text), None)
    try:
        rows = list(csv.reader(lines, delimiter=mark)) if mark else [line.split() for line in lines]
    except csv.Error:
        rows = []
    if not rows or len({len(row) for row in rows}) > 1:
        raise GeoslssError(f"{path.name} is no grid: it needs equally many numbers on every line.")

    def number(word: str, line: int) -> float:
        try:
            # Only between semicolons is a comma surely a decimal mark.
            plain = word.replace(",", ".") if mark == ";" else word
            return np.nan if word.strip().lower() in _BLANK else float(plain)
        except ValueError:
            raise GeoslssError(
                f"Line {line} of {path.name} holds {word[:30]!r}, but a grid has only numbers, with no "
                "header or row names. If it lists individuals, save it as a point layer in a GIS."
            ) from None

    return np.array([[number(word, line) for word in row] for line, row in enumerate(rows, 1)])
