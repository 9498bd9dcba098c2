"""Which rows are records of plots: not rejected submissions, totals, repeated headers or footnotes."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from .account import Account
from .ids import NO_ID, UNKNOWN, locate
from .names import is_bookkeeping, is_coordinate, is_notes, key
from .numbers import read_cell, read_column
from .table import Broken, Table, each, is_blank, short, text

_TOTAL = r"(grand |sub-?)?tota(ls?|le|al|ux)|sum|summe|somme|suma|soma|gesamt|insgesamt|razem|итого|всего|σ"
_SUMMARY = re.compile(rf"({_TOTAL})\b.*|(all|overall|mean|average|median|min|max|sd)\b\D*|\S+ (sub)?total")
_SUBTOTAL = re.compile(rf"((plot )?({_TOTAL})( (plot|trees|stems|species))?|all species):?")
_REJECTED = {"reviewstate": ("rejected",), "validationstatus": ("notapproved", "validationstatusnotapproved")}


def drop_rejected(table: Table, account: Account) -> Table:
    """Leave out the submissions that a reviewer turned down in ODK Central or Kobo."""
    for column, name in enumerate(table.names):
        words = _REJECTED.get(key(name).removeprefix("system").lstrip("/").removeprefix("submission"))
        if words is None:
            continue
        rejected = each(table.columns[column], lambda cell, words=words: _verdict(cell).endswith(words))  # type: ignore[misc]
        if rejected.any():
            warn(f"Left out the rejected submissions of {table.plots(rejected)} in {table.source}.")
            account.leave_out(table, np.flatnonzero(rejected), "rejected submission")
            table = table.take(~rejected)
    return table


def drop_subtotals(table: Table, at: np.ndarray, account: Account) -> tuple[Table, np.ndarray]:
    """Leave out the rows of a long table that add up the other rows of their plot."""

    def says_total(cell: object) -> bool:
        # In capitals, these are more likely the codes of species.
        return text(cell) not in ("SUM", "SUMA", "SOMA") and bool(_SUBTOTAL.fullmatch(text(cell).casefold()))

    labelled = np.zeros(len(at), bool)
    for name, cells in zip(table.names, table.columns, strict=True):
        if cells.dtype != float and not is_notes(name):
            labelled |= each(cells, says_total)
    labelled &= np.isin(at, at[~labelled])
    if not labelled.any():
        return table, at
    ids = table.plots(labelled)
    account.leave_out(table, np.flatnonzero(labelled), "a plot's total")
    warn(f"Left out the rows of {ids} in {table.source} that are labelled as their plot's total.")
    return table.take(~labelled), at[~labelled]


def _verdict(cell: object) -> str:
    word = key(text(cell))
    # Kobo's web service gives a dict, with the verdict somewhere inside.
    return "notapproved" if "notapproved" in word else word


def plot_rows(table: Table, plot_ids: pd.Index, account: Account, *, long: bool) -> tuple[Table, np.ndarray]:
    """Keep the records, and give the position of each one's plot."""
    plots = locate(table.columns[table.id_column], plot_ids)
    known = plots >= 0
    if known.all():
        return table, plots
    records = np.flatnonzero(known)
    first, last = (records[0], records[-1]) if len(records) else (0, len(plots))
    unknown, nameless, skipped = [], [], []
    for row in np.flatnonzero(~known).tolist():
        cells = {i: column[row] for i, column in enumerate(table.columns) if not is_blank(column[row])}
        label = text(cells.pop(table.id_column, None)).casefold()
        if not label and not cells:
            continue
        if _is_summary(label, cells, table):
            account.leave_out(table, [row], "totals")
            continue
        data = {
            i: cell
            for i, cell in cells.items()
            if not is_bookkeeping(table.names[i]) and not is_coordinate(table.names[i])
        }
        numbers = {i: cell for i, cell in data.items() if _is_number(cell)}
        aside = not first <= row <= last and not (long and data)
        if label.startswith("# ") and not numbers:
            account.leave_out(table, [row], "text that is no plot's record")
            continue
        if plots[row] == UNKNOWN and (numbers or _is_id_like(label) or not aside and cells):
            unknown.append(row)
        elif plots[row] == NO_ID and row > last and numbers and _adds_up(table, known, numbers):
            warn(f"{_start(table, row)} has no plot id and holds the sums, so it was read as a totals row.")
            account.leave_out(table, [row], "totals")
        elif plots[row] == NO_ID and (
            numbers or not aside and not all(is_notes(table.names[i]) for i in cells)
        ):
            nameless.append(row)
        else:
            skipped.append(row)
        if len(unknown) + len(nameless) > 1000:  # a wrong table: enough to say so
            break
    if unknown:
        cells_of = table.columns[table.id_column]
        names = {short(cells_of[row]): row for row in reversed(unknown)}
        shown = listed(
            f"{name} ({table.place(row)})" for name, row in sorted(names.items(), key=lambda n: n[1])
        )
        raise GeoslssError(
            f"Unknown plots in {table.source}: {shown}. The survey has {plot_ids.min()} to {plot_ids.max()}. "
            "Correct the ids, or check that the counts belong to this survey."
        )
    if nameless:
        raise GeoslssError(
            f"There are values without a plot id in {table.source}: {listed(map(table.place, nameless))}. "
            "Give every row its plot, or write Total as the id of a totals row."
        )
    if skipped:
        account.leave_out(table, skipped, "text that is no plot's record")
        warn(f"Skipped text that is no plot's record in {table.source}: {listed(map(table.place, skipped))}.")
    return table.take(known), plots[known]


def _start(table: Table, row: int) -> str:
    return f"{table.place(row).capitalize()} of {table.source}"


def _is_id_like(label: str) -> bool:
    """Whether a word may be a mistyped id, rather than a footnote."""
    return len(label) <= 12 and any(map(str.isdigit, label)) or len(label) <= 4 and label.isalpha()


def _is_number(cell: object) -> bool:
    return isinstance(cell, Broken) or not np.isnan(read_cell(cell)[:2]).all()


def _is_summary(label: str, cells: dict[int, object], table: Table) -> bool:
    if not label:  # the word stands in another column, but a note that mentions a total is not one
        words = [text(cell).casefold() for i, cell in cells.items() if not _is_number(cell)]
        return any(re.fullmatch(rf"({_TOTAL})\W*", word) for word in words)
    return bool(_SUMMARY.fullmatch(label))


def _adds_up(table: Table, records: np.ndarray, numbers: dict[int, object]) -> bool:
    """Whether every number of a row is the sum of its column."""
    for column, cell in numbers.items():
        if isinstance(cell, Broken) and cell.text.upper().startswith(("=SUM(", "=SUBTOTAL(")):
            continue
        above = read_column(table.columns[column][records])
        sums = (np.nansum(above.point), np.nansum(above.comma))
        if above.numeric.sum() < 2 or not np.isclose(read_cell(cell)[:2], sums, rtol=1e-6, atol=0).any():
            return False
    return True
