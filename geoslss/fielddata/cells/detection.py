"""Values that a laboratory gives as below its detection limit."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...errors import GeoslssError
from ...tables.cells import each, is_blank, text, worded
from ...tables.numbers import read_column
from ...tables.table import Table
from ..account import Account
from ..signs import either_mark
from .numbers import read_numbers

_LIMIT = r"[\d.,]*\d(?:e-?\d+)?"
_NOT_DETECTED = (
    r"(< ?|below (the )?)?(lo[dqr]|[mi]?dl|m?rl|pql|detection( limit)?)"
    r"|n[./]? ?d\.?|b\.?d\.?(l\.?)?|blo?[dq]|bql|no[nt][ -]?detect(ed)?|undetected|n\.n\."
)
_BELOW_LIMIT = re.compile(rf"(<=?|≤) ?{_LIMIT}|({_NOT_DETECTED})( ?[(<] ?<? ?{_LIMIT}\)?)?")
FLAG = re.compile(r"flags?|qual(ifiers?)?|q|cens(ored)?|sign|prefix|operator")


def is_below_limit(cell: object) -> bool:
    return isinstance(cell, str) and bool(_BELOW_LIMIT.fullmatch(text(cell).casefold()))


def read_values(
    table: Table, column: int, decimal: str | None, yes_no: bool, below_limit: str | None, account: Account
) -> np.ndarray:
    """Give a column's numbers, with those below a detection limit as 0 or as half the limit."""
    cells, name = table.columns[column], table.names[column]
    if cells.dtype == float or not (below := each(cells, is_below_limit)).any():
        return read_numbers(table, column, decimal, yes_no)
    if below_limit is None:
        raise GeoslssError(
            f"The column {name!r} of {table.source} has values that are not numbers: "
            f"{table.cite(below, column)}. If they are below a detection limit, add "
            "--below-limit zero, or --below-limit half for half the limit. If they were not measured, leave "
            "the cells blank."
        )
    columns = [*table.columns[:column], cells.copy(), *table.columns[column + 1 :]]
    columns[column][below] = each(cells[below], _limit, object) if below_limit == "half" else "0"
    numbers = read_numbers(replace(table, columns=columns), column, decimal, yes_no)
    unknown = below & np.isnan(numbers)
    if unknown.any():
        stated = np.unique(numbers[below & ~unknown])
        if len(stated) != 1:
            raise GeoslssError(
                f"--below-limit half needs the detection limit of {name!r} in {table.source}, for "
                f"{table.cite(unknown, column)}. Write it in those cells, like <0.5, or use "
                "--below-limit zero."
            )
        numbers[unknown] = stated[0]
        account.note(f"In {name}, the only limit stated, {stated[0]:g}, is used where a cell gives none.")
    taken_as = "0" if below_limit == "zero" else "half the limit"
    limits = either_mark(each(cells[below], _limit, object))
    account.detection_limits[name] = float(np.nanmax(limits, initial=0))
    account.note(
        f"In {name}, values below the detection limit are taken as {taken_as}, on {below.sum():,} of "
        f"{len(below):,} rows."
    )
    return np.where(below, numbers / 2, numbers)


def with_flags(table: Table, values: set[int]) -> Table:
    """Put the "<" that a laboratory gave in a column of its own, such as Pb_flag, before the `values`."""
    columns, headings = list(table.columns), [re.findall(r"[^\W_]+", name.casefold()) for name in table.names]
    for other, flags in enumerate(table.columns):
        if flags.dtype == float or other in values or other == table.id_column or not values:
            continue
        stem = [word for word in headings[other] if not FLAG.fullmatch(word)]
        below = worded(flags, lambda cell: text(cell) in ("<", "<=", "≤"))
        if stem != headings[other] and not read_column(flags).numeric.any():
            below |= each(flags, lambda cell: is_below_limit(cell) or text(cell) == "U")  # U is undetected
        owners = [i for i, words in enumerate(headings) if i != other and stem and words[: len(stem)] == stem]
        owners = [i for i in owners if headings[i] == stem] or owners
        if not below.any() or owners and values.isdisjoint(owners):
            continue
        if len(owners) != 1:
            raise GeoslssError(
                f"The column {table.names[other]!r} of {table.source} marks values as below a limit, as in "
                f"{table.cite(np.flatnonzero(below)[:3], other)}, but not of which column. Name it after "
                f"that one, like '{table.names[min(values)]} flag'. If the values hold as given, delete it."
            )
        columns[owners[0]] = np.where(below, each(columns[owners[0]], _flagged, object), columns[owners[0]])
    return replace(table, columns=columns)


def _flagged(cell: object) -> str:
    return "<LOD" if is_blank(cell) else text(cell) if is_below_limit(cell) else f"<{text(cell)}"


def _limit(cell: object) -> str | None:
    found = re.search(rf"(?<![a-z]){_LIMIT}", text(cell).casefold())
    return found[0] if found else None
