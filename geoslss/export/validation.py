"""A workbook's checks on what is typed in the columns of a protocol."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from openpyxl.worksheet.datavalidation import DataValidation

from ..protocols.model import DATE, INTEGER, PLOT_ID, STATUS, Column
from .crew import printable
from .forms import choices, explained, holds_numbers

# Excel will not open a workbook with a longer title or message.
_TITLE, _MESSAGE = 32, 250
_HUGE = 1e15


class Lists:
    """The codes of every list, one under another on a hidden sheet. A check itself holds only a few."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.codes: list[str] = []
        self._places: dict[tuple[str, ...], str] = {}

    def place(self, codes: Sequence[str]) -> str:
        if tuple(codes) not in self._places:
            first = len(self.codes) + 1
            self.codes += codes
            self._places[tuple(codes)] = f"'{self.title}'!$A${first}:$A${len(self.codes)}"
        return self._places[tuple(codes)]


def validation(column: Column, first_cell: str, lists: Lists) -> DataValidation:
    """The check of a column, with its explanation to show while one of its cells is chosen."""
    told = textwrap.shorten(printable(explained(column)), _MESSAGE, placeholder="…")
    is_fixed = column.name in (PLOT_ID, STATUS)
    return DataValidation(
        **_rule(column, first_cell, lists),
        allow_blank=True,
        showErrorMessage=True,
        # A crew must be able to write down a giant, or a species that nobody expected.
        errorStyle="stop" if is_fixed else "warning",
        errorTitle="geoslss",
        error="Choose from the list." if is_fixed else told,
        showInputMessage=bool(told) and not is_fixed,
        promptTitle=printable(column.name)[:_TITLE],
        prompt=told,
    )


def _rule(column: Column, cell: str, lists: Lists) -> dict[str, Any]:
    if codes := choices(column):
        return {"type": "list", "formula1": lists.place(codes)}
    others = [*column.values, *(column.missing or ())]
    if column.type == DATE and not others:
        return {"type": "date", "operator": "greaterThan", "formula1": "1"}
    if not holds_numbers(column):
        return {}
    low = f"{-_HUGE if column.minimum is None else column.minimum:.15G}"
    high = f"{_HUGE if column.maximum is None else column.maximum:.15G}"
    if not others and not column.below_limit:
        kind = "whole" if column.type == INTEGER else "decimal"
        return {"type": kind, "operator": "between", "formula1": low, "formula2": high}
    whole = f",{cell}=INT({cell})" * (column.type == INTEGER)
    tests = [f"IF(ISNUMBER({cell}),AND({cell}>={low},{cell}<={high}{whole}),FALSE)"]
    tests += [f'SUMPRODUCT(--({lists.place(others)}={cell}&""))>0'] if others else []
    tests += [f'LEFT({cell},1)="<"'] if column.below_limit else []
    return {"type": "custom", "formula1": f"OR({','.join(tests)})"}
