"""Tables of codes beside a protocol, such as the species and their wood densities."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from ..errors import GeoslssError, listed
from ..tables.cells import text
from ..tables.columns import Rows
from ..tables.delimited import Delimited, Layout, file_bytes
from ..tables.numbers import read_column
from .model import Lookup


def read_lookup(folder: Path, file: str) -> Lookup:
    """Read a text table whose first row is its header. Its numbers are kept with decimal points."""
    path = folder / file.replace("\\", "/")
    if not path.is_file():
        raise GeoslssError(f"there is no lookup table {path}. Put it there, or correct its name.")

    def first_row(rows: Rows) -> int | None:
        return next((i for i, row in enumerate(rows) if any(row)), None)

    empty = GeoslssError(f"{file} is empty. It needs a header, and a row for each code.")
    opened = Delimited(
        file_bytes(path), file, Layout(first_row, lambda rows: empty, lambda cells, width: False)
    )
    table = opened.read().table
    columns = [[text(cell) for cell in cells] for cells in table.columns]
    for word in {*table.names, *columns[0]}:
        table.check_spelling(word)
    if wrong := [code or "a blank" for code, times in Counter(columns[0]).items() if times > 1 or not code]:
        raise GeoslssError(f"{file} needs one row for each code, but has {listed(wrong)} again. Correct it.")
    if not columns[0]:
        raise empty
    for number, cells in enumerate(table.columns[1:], 1):
        read = read_column(cells)
        if not (read.numeric | read.blank).all():
            continue
        marks = read.marks() or ({"."} if table.point_is_usual or not read.doubtful.any() else set())
        if len(marks) != 1:
            raise GeoslssError(
                f"the decimal mark of {table.names[number]} in {file} is in doubt. Use commas between the "
                "columns, and points."
            )
        columns[number] = [text(one) for one in read.by(marks.pop())]
    return Lookup(file, table.names, columns)
