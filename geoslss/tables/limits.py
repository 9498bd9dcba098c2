"""The sizes past which a table is refused."""

from __future__ import annotations

from .. import limits
from ..errors import GeoslssError

# Rows times columns, and the size of delimited text. A table within both can be read in 4 GB.
MAX_CELLS = 50_000_000
MAX_TEXT_BYTES = 250_000_000


def check_size(source: str, *, rows: int = 0, columns: int = 0, size: int = 0, text: int = 0) -> None:
    """Refuse a table that is past the limits."""
    for found, most, unit in (
        (columns, limits.MAX_TABLE_COLUMNS, "columns"),
        (rows, limits.MAX_TABLE_ROWS, "rows"),
        (size, limits.MAX_TABLE_BYTES, "bytes of data"),
        (text, MAX_TEXT_BYTES, "bytes of text"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if found > most:
            raise GeoslssError(
                f"There are more than {most:,} {unit} in {source}, which is the limit for a table. "
                "Check that it is the right table, or keep only the rows and columns you need."
            )
