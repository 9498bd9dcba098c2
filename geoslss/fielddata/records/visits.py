"""Several visits in one table, which must not be added up unawares."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import quoted
from ...tables.cells import blank, distinct, each, is_blank, text, varies
from ...tables.numbers import read_column
from ...tables.table import Table
from ..cells.dates import EXCEL_DAYS, read_dates, read_years
from ..cells.names import is_form_column, is_notes, is_visit, is_visit_date, words

# A plot may take a crew some days. Records that are months apart are of two visits.
_DOUBTFUL_DAYS, _CERTAIN_DAYS = 14, 90


def check_visits(
    table: Table, at: np.ndarray, exempt: set[int], chosen_by: set[int], long: bool, advice: str | None = None
) -> None:
    """Stop if a plot's rows are of several visits. Only warn if --where has `chosen_by` that very column."""
    # Tables with one row per plot are merged and never added up, so they may be of different days.
    group = at if long else table.apart(at)
    if len(at) == 0 or np.bincount(group).max() == 1:
        return
    for column, name in enumerate(table.names):
        if column in exempt or column == table.id_column or is_form_column(name):
            continue
        cells, dated = table.columns[column], is_visit_date(name)
        if readings := read_dates(cells, dated):
            spans, days = min(((_spans(d, group), d) for d in readings), key=lambda pair: pair[0].max())
            mixed, certain, choice = spans >= _DOUBTFUL_DAYS, spans.max() >= _CERTAIN_DAYS, _last_visit(days)
        else:
            labels, certain = _visit_labels(name, cells)
            if labels is None:
                continue
            labels = each(labels, lambda cell: "" if is_blank(cell) else text(cell).casefold(), object)
            mixed, choice = varies(labels, group, labels != ""), f"= {quoted(max(pd.unique(labels)))}"
        if not mixed.any():
            continue
        held = listed(filter(None, map(text, distinct(cells[mixed])[1])), 4)
        found = f"The rows of {table.plots(mixed)} in {table.source} differ in {name!r} ({held})"
        remedy = f'add a condition such as --where "{quoted(name)} {choice}"'
        if advice and certain:
            raise GeoslssError(f"{found}, so they seem to be of several visits. {advice}")
        if certain and column not in chosen_by:
            raise GeoslssError(
                f"{found}, so they seem to be of several visits. To estimate one visit, {remedy}. To take "
                "them together, name them all in --where. If the column is about something else, delete it."
            )
        warn(f"{found}, and were taken together. " + (advice or f"To keep one visit only, {remedy}."))


def may_tell_visits(name: str, cells: np.ndarray) -> bool:
    return bool(read_dates(cells, is_visit_date(name))) or _visit_labels(name, cells)[0] is not None


def _visit_labels(name: str, cells: np.ndarray) -> tuple[np.ndarray | None, bool]:
    """Give what may tell visits apart in a column that is not all dates, and whether it surely does."""
    if is_visit(name):
        return cells, True
    head = cells[:1000][~blank(cells[:1000])]
    years = read_years(head)
    # Visits repeat their year, where tags and photographs are numbered on.
    repeated = is_visit_date(name) or 2 * len(np.unique(years)) <= len(head)
    if repeated and not is_notes(name) and 2 * np.isfinite(years).sum() > len(head):
        return read_years(cells), True
    # Bare numbers could be years of planting or tags, so they need a heading to be sure.
    numbers = read_column(head).point
    if len(head) and ((numbers >= 1950) & (numbers < 2100) & (numbers % 1 == 0)).all():
        return cells, is_visit_date(name)
    days = ((numbers >= EXCEL_DAYS[0]) & (numbers < EXCEL_DAYS[1])).all() and 2 * len(set(numbers)) <= len(
        head
    )
    unread_dates = is_visit_date(name) and {"date", "datum", "fecha"} & set(words(name))
    return cells if days or unread_dates else None, False


def _spans(days: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Give the days from the first to the last record of each row's group."""
    grouped = pd.Series(np.where(np.isnat(days), np.nan, days.astype(float))).groupby(group)
    return np.nan_to_num((grouped.transform("max") - grouped.transform("min")).to_numpy())


def _last_visit(days: np.ndarray) -> str:
    """Give the end of a condition that picks the days after the last long pause."""
    days = np.unique(days[~np.isnat(days)])
    pauses = np.diff(days, prepend=days[0]).astype(int)
    start = np.flatnonzero(pauses >= min(pauses.max(), _CERTAIN_DAYS))[-1]
    years = days.astype("datetime64[Y]")
    return f">= {years[start] if years[start] != years[start - 1] else days[start]}"
