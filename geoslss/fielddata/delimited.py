"""CSV, TSV and other delimited text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd

from ..errors import GeoslssError, warn
from ..progress import track
from ..tables.cells import blank, each, short, text
from ..tables.decoding import CodePage, decode
from ..tables.limits import check_size
from ..tables.table import Table
from .cells.ids import find_id_column, looks_like_id, named_id_columns
from .cells.names import is_notes
from .options import Options
from .sources.header import HEAD_ROWS, as_grid, find_header, no_header, row_above, sections
from .sources.joins import stack

_SEPARATORS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'\s*"?sep=(\\t|.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_CHUNK = 20_000
_DECIMAL_COMMA = (
    "A decimal comma or a comma in a note may have split a cell in two. "
    "Put such cells in double quotes, or save the file with semicolons."
)


def _opened(data: bytes, source: str, options: Options) -> tuple[str, CodePage | None, str, int]:
    """Give a file's text, its code page, its separator and the position of its header."""
    content, code_page = decode(data, source, options.encoding, options.columns)
    content = re.sub(r"\r+\n|\r", "\n", content).lstrip("\ufeff") if "\r" in content else content
    declared = _DECLARED.match(content)
    if declared:
        content = content[declared.end() :]
    separators = (declared[1].replace("\\t", "\t"),) if declared else _SEPARATORS
    return content, code_page, *_layout(content, separators, source, options.id_column)


def header_of(data: bytes, source: str, options: Options) -> list[str]:
    content, _, separator, start = _opened(data, source, options)
    return [text(name) for name in next(islice(_rows(content, separator, source), start, None))[1]]


def read_delimited(data: bytes, source: str, options: Options) -> Table:
    """Read a text file, finding its encoding, separator and header."""
    content, code_page, separator, start = _opened(data, source, options)
    rows = _rows(content, separator, source)
    head = [row for _, row in islice(rows, start + 1)]
    names = [text(name) for name in head[-1]]
    check_size(source, columns=len(names))
    # Counting lines takes a moment, where parsing too many of them would take half a minute.
    check_size(source, rows=(count := content.rstrip().count("\n") - start))
    grids, lines, lengths = [as_grid([], len(names))], [], set()
    longer: list[tuple[int, list[str]]] = []
    for _ in track(range(count // _CHUNK + 1), "Reading counts"):
        chunk = [(line, row) for line, row in islice(rows, _CHUNK) if any(row)]
        for row in (row for _, row in chunk if len(row) > len(names) and any(row[len(names) :])):
            if not named_id_columns(row, options.id_column) or any(map(looks_like_id, row)):
                break
            names += [""] * (len(row) - len(names))  # a further header, with more columns
            check_size(source, columns=len(names))
        lines += [line for line, _ in chunk]
        lengths |= {len(row) for _, row in chunk}
        longer += [(line, row) for line, row in chunk if len(row) > len(names)]
        # Equal cells share one string, which keeps large files small in memory.
        codes, cells = pd.factorize(as_grid([row for _, row in chunk], len(names)).ravel())
        grids.append(cells[codes].reshape(-1, len(names)))
        if separator == " " and (line := next((n for n, row in chunk if len(row) != len(names)), 0)):
            raise GeoslssError(
                f"Line {line} of {source} does not have the header's {len(names)} cells, and spaces cannot "
                "show which is which. Separate the columns with commas or tabs."
            )
    grids = [grid if grid.shape[1] == len(names) else as_grid(grid.tolist(), len(names)) for grid in grids]
    columns = list(np.concatenate(grids).T)
    ids = find_id_column(names, columns, options.id_column, source)
    table = Table(
        source, names, columns, np.array(lines, int), ids, "line", separator == ",", None, code_page
    )
    _check_long_rows(table, longer, separator)
    found = sections(table, row_above(head, start))
    for section in found if separator == "," and options.decimal != "." else ():
        _check_split_numbers(section, longer, uneven=len(lengths) > 1)
    return stack(found)


def _rows(content: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the line it starts on."""
    lines = map(str.strip, io.StringIO(content)) if separator == " " else io.StringIO(content)
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise GeoslssError(
            f'Line {line} of {source} opens a quote (") that is not closed, or has a huge cell. '
            "Remove or close the quote."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether the line breaks in a record come from a stray quote, rather than from a long note."""
    for inner in (inner for cell in row for inner in cell.split("\n")[1:]):
        cells = inner.split(separator)
        starts_with_id = looks_like_id(cells[0]) or cells[0].strip().isdigit()
        if len(cells) > 1 and (starts_with_id or len(cells) >= len(row) and any(map(looks_like_id, cells))):
            return True
    return False


def _layout(content: str, separators: Sequence[str], source: str, id_column: str | None) -> tuple[str, int]:
    """Choose the separator that gives the widest header, and say which record that is."""
    head = content[:2_000_000]
    tried = []
    headers: list[tuple[int, str, int]] = []
    for separator in separators:
        if separator == " " and headers:
            break
        reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, HEAD_ROWS))
        except csv.Error:
            rows = rows or [head[:200].split(separator)]
        if separator != " ":
            tried.append(rows)
        start = find_header(rows, id_column)
        if start is not None:
            headers.append((len(rows[start]), separator, start))
    if not headers:
        raise no_header(
            max(tried or [[]], key=lambda rows: sum(map(len, rows[:1] + rows[-2:]))), source, id_column
        )
    return max(headers, key=lambda header: header[0])[1:]


def _check_long_rows(table: Table, longer: list[tuple[int, list[str]]], separator: str) -> None:
    for line, row in longer:
        if any(map(text, row[len(table.names) :])):
            remedy = _DECIMAL_COMMA if separator == "," else "Name every column, or remove the extra cells."
            raise GeoslssError(f"{_too_long(table, line, row, separator)} {remedy}")


def _too_long(table: Table, line: int, row: list[str], separator: str) -> str:
    return (
        f"Line {line} of {table.source} has {len(row)} cells, but the header has {len(table.names)}: "
        f"{short(separator.join(row))}."
    )


def _check_split_numbers(table: Table, longer: list[tuple[int, list[str]]], *, uneven: bool) -> None:
    """Catch unquoted decimal commas that only pushed an empty cell, or nothing, past the header."""
    remedy = f"{_DECIMAL_COMMA} If no number was split, pass --decimal '.'."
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
            message = f"{_too_long(table, line, cells, ',')} {remedy}"
            if uneven:
                raise GeoslssError(message)
            warn(message)  # some programs end every row with a comma
            break


def _is_whole(cell: object) -> bool:
    return text(cell).lstrip("+-").isdigit()
