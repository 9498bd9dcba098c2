"""CSV, TSV and other delimited text. The caller says how a header and a row of its table are known."""

from __future__ import annotations

import csv
import gc
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import GeoslssError
from ..progress import track
from .cells import short, text
from .columns import HEAD_ROWS, Rows, as_columns, blank_column, compact, joined
from .decoding import CodePage, decode
from .limits import check_size
from .table import Table

DECIMAL_COMMA = (
    "A decimal comma or a comma in a note may have split a cell in two. "
    "Put such cells in double quotes, or save the file with semicolons."
)
_SEPARATORS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'\s*"?sep=(\\t|.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")
_CHUNK = 5_000


@dataclass(frozen=True)
class Layout:
    """What the reader must know of one kind of table.

    Attributes
    ----------
    find_header
        Gives the position of the header among the first rows, or None.
    no_header
        Gives the error for rows that have none.
    is_row
        Whether some cells within quotes are a row of the table, given the width of the row around them.
    is_further_header
        Whether a row that is longer than the header is another header.
    """

    find_header: Callable[[Rows], int | None]
    no_header: Callable[[Rows], GeoslssError]
    is_row: Callable[[list[str], int], bool]
    is_further_header: Callable[[list[str]], bool] = lambda row: False


class Cells(NamedTuple):
    """A table, the rows that are longer than its header with their lines, and whether lengths differ."""

    table: Table
    longer: list[tuple[int, list[str]]]
    uneven: bool


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Rows hold no cycles, but so many new lists would have Python search its whole heap again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Delimited:
    """A text table whose encoding, separator and header have been found.

    `head` has its rows down to the header. `typed` are names whose spelling can reveal the code page.
    """

    def __init__(
        self, data: bytes, source: str, layout: Layout, encoding: str | None = None, typed: Sequence[str] = ()
    ) -> None:
        self.source, self._layout = source, layout
        self._content, self._code_page, separators = _opened(data, source, encoding, typed)
        self.separator, start = _find_header(self._content, separators, layout)
        self.head = [row for _, row in islice(self._records(), start + 1)]

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        return _records(self._content, self.separator, self.source, self._layout.is_row)

    @_without_collecting()
    def read(self) -> Cells:
        """Read the rows below the header. Empty ones are left out."""
        names = [text(name) for name in self.head[-1]]
        # Counting lines takes a moment, where parsing too many of them would take half a minute.
        count = self._content.count("\n") + 1 - len(self.head)
        check_size(self.source, rows=count, columns=len(names))
        rows = islice(self._records(), len(self.head), None)
        pieces: list[list[np.ndarray]] = [[] for _ in names]
        lines: list[int] = []
        lengths: set[int] = set()
        longer: list[tuple[int, list[str]]] = []
        for _ in track(range(count // _CHUNK + 1), "Reading rows"):
            chunk = [(line, row) for line, row in islice(rows, _CHUNK) if any(row)]
            for line, row in chunk:
                if len(row) != len(names) and (more := self._further_columns(line, row, len(names))):
                    check_size(self.source, rows=count, columns=len(row))
                    names += [""] * more
                    pieces += [[blank_column(len(lines))] for _ in range(more)]
            lines += [line for line, _ in chunk]
            lengths |= {len(row) for _, row in chunk}
            longer += [(line, row) for line, row in chunk if len(row) > len(names)]
            for column, cells in zip(pieces, as_columns([row for _, row in chunk], len(names)), strict=True):
                column.append(compact(cells))
        columns = [joined(pieces.pop(0)) for _ in names]
        usual = self.separator == ","
        table = Table(
            self.source, names, columns, np.array(lines, int), -1, "line", usual, code_page=self._code_page
        )
        return Cells(table, longer, len(lengths) > 1)

    def _further_columns(self, line: int, row: list[str], width: int) -> int:
        """How many columns a further header adds. Any other row must fit the header."""
        beyond = any(map(text, row[width:]))
        if beyond and self._layout.is_further_header(row):
            return len(row) - width
        if self.separator == " ":
            raise GeoslssError(
                f"Line {line} of {self.source} does not have the header's {width} cells, and spaces cannot "
                "show which is which. Separate the columns with commas or tabs."
            )
        if beyond:
            remedy = "Name every column, or remove the extra cells."
            raise GeoslssError(
                f"{too_long(self.source, width, line, row, self.separator)} "
                f"{DECIMAL_COMMA if self.separator == ',' else remedy}"
            )
        return 0


def too_long(source: str, width: int, line: int, row: list[str], separator: str) -> str:
    return (
        f"Line {line} of {source} has {len(row)} cells, but the header has {width}: "
        f"{short(separator.join(row))}."
    )


def file_bytes(path: Path) -> bytes:
    """The content of a text table that is within the limit."""
    try:
        size = path.stat().st_size
        check_size(path.name, size=size, text=size)
        return path.read_bytes()
    except OSError as error:
        raise GeoslssError(
            f"Cannot read {path}: {error.strerror}. Check the path, and close the file in other programs."
        ) from None


def read_rows(path: Path) -> tuple[list[tuple[int, list[str]]], str]:
    """The rows of a file of numbers with no header, each with its line, and the separator."""
    content, _, separators = _opened(file_bytes(path), path.name, None, ())
    # A comma beside another separator is a decimal mark.
    separator = next((mark for mark in "\t;|," if mark in separators and mark in content), " ")
    check_size(path.name, rows=content.count("\n"))
    rows = list(_records(content, separator, path.name, lambda cells, width: True))
    filled = [i for i, (_, row) in enumerate(rows) if row] or [len(rows)]
    return rows[filled[0] : filled[-1] + 1], separator


def _opened(
    data: bytes, source: str, encoding: str | None, typed: Sequence[str]
) -> tuple[str, CodePage | None, Sequence[str]]:
    """Give a file's text, its code page, and the separators that it may have."""
    content, code_page = decode(data, source, encoding, typed)
    if "\r" in content:
        content = re.sub(r"\r+\n|\r", "\n", content)
    content = content.lstrip("\ufeff").rstrip("\n")
    if declared := _DECLARED.match(content):
        return content[declared.end() :], code_page, [declared[1].replace("\\t", "\t")]
    return content, code_page, _SEPARATORS


def _lines(content: str, separator: str) -> Iterator[str]:
    """One line at a time. A StringIO would copy the text, at four bytes a letter."""
    lines = (found[0] for found in _LINE.finditer(content))
    return map(str.strip, lines) if separator == " " else lines


def _records(
    content: str, separator: str, source: str, is_row: Callable[[list[str], int], bool]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the line it starts on."""
    reader = csv.reader(chain(_lines(content, separator), ["\n"]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                # Line breaks come from a long note, or from a stray quote that swallows rows.
                inner = (part.split(separator) for cell in row for part in cell.split("\n")[1:])
                if any(len(cells) > 1 and is_row(cells, len(row)) for cells in inner):
                    raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise GeoslssError(
            f'Line {line} of {source} opens a quote (") that is not closed, or has a huge cell. '
            "Remove or close the quote."
        ) from None


def _find_header(content: str, separators: Sequence[str], layout: Layout) -> tuple[str, int]:
    """Choose the separator that gives the widest header, and say which record that is."""
    head = content[: max(2_000_000, csv.field_size_limit())]
    tried = []
    headers: list[tuple[int, str, int]] = []
    for separator in separators:
        if separator == " " and headers:
            break
        reader = csv.reader(_lines(head, separator), delimiter=separator, skipinitialspace=True)
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, HEAD_ROWS))
        except csv.Error:
            rows = rows or [head[:200].split(separator)]
        if separator != " ":
            tried.append(rows)
        start = layout.find_header(rows)
        if start is not None:
            headers.append((len(rows[start]), separator, start))
    if not headers:
        raise layout.no_header(max(tried or [[]], key=lambda rows: sum(map(len, rows[:1] + rows[-2:]))))
    return max(headers, key=lambda header: header[0])[1:]
