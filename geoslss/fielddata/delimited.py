"""Field data in delimited text."""

from __future__ import annotations

from dataclasses import replace

from ..errors import GeoslssError, warn
from ..tables.cells import blank, each, text
from ..tables.delimited import DECIMAL_COMMA, Delimited, Layout, too_long
from ..tables.table import Table
from .cells.ids import find_id_column, looks_like_id, named_id_columns
from .cells.names import is_notes
from .options import Options
from .sources.header import find_header, no_header, row_above, sections
from .sources.joins import stack


def _opened(data: bytes, source: str, options: Options) -> Delimited:
    def is_header(row: list[str]) -> bool:
        return bool(named_id_columns(row, options.id_column)) and not any(map(looks_like_id, row))

    layout = Layout(
        lambda rows: find_header(rows, options.id_column),
        lambda rows: no_header(rows, source, options.id_column),
        _is_row,
        is_header,
    )
    return Delimited(data, source, layout, options.encoding, options.columns)


def _is_row(cells: list[str], width: int) -> bool:
    starts_with_id = looks_like_id(cells[0]) or cells[0].strip().isdigit()
    return starts_with_id or len(cells) >= width and any(map(looks_like_id, cells))


def header_of(data: bytes, source: str, options: Options) -> list[str]:
    return [text(name) for name in _opened(data, source, options).head[-1]]


def read_delimited(data: bytes, source: str, options: Options) -> Table:
    """Read a text file, finding its encoding, separator and header."""
    file = _opened(data, source, options)
    table, longer, uneven = file.read()
    ids = find_id_column(table.names, table.columns, options.id_column, source)
    found = sections(replace(table, id_column=ids), row_above(file.head, len(file.head) - 1))
    for section in found if file.separator == "," and options.decimal != "." else ():
        _check_split_numbers(section, longer, uneven=uneven)
    return stack(found)


def _check_split_numbers(table: Table, longer: list[tuple[int, list[str]]], *, uneven: bool) -> None:
    """Catch unquoted decimal commas that only pushed an empty cell, or nothing, past the header."""
    remedy = f"{DECIMAL_COMMA} If no number was split, pass --decimal '.'."
    for i in range(1, len(table.names)):
        before, name = table.names[i - 1 : i + 1]
        if i - 1 == table.id_column or not before or name and not is_notes(name):
            continue
        digits = each(table.columns[i], lambda cell: isinstance(cell, str) and cell.isdigit())
        spilt = digits & each(table.columns[i - 1], _is_whole) if digits.any() else digits
        if spilt.any():
            row = int(spilt.argmax())
            pair = f"{table.columns[i - 1][row]},{table.columns[i][row]}"
            message = f"Line {table.lines[row]} of {table.source} has {pair!r} at {before!r}. {remedy}"
            if uneven or 2 * spilt.sum() > (~blank(table.columns[i])).sum():
                raise GeoslssError(message)
            warn(message)
    for line, cells in longer:
        values = cells[table.id_column + 1 :] or cells
        if any(_is_whole(a) and b.isdigit() for a, b in zip(values, values[1:], strict=False)):
            message = f"{too_long(table.source, len(table.names), line, cells, ',')} {remedy}"
            if uneven:
                raise GeoslssError(message)
            warn(message)  # some programs end every row with a comma
            break


def _is_whole(cell: object) -> bool:
    return text(cell).lstrip("+-").isdigit()
