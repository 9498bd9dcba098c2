"""Several visits in one table, which must not be added up unawares."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..expressions import quoted
from .dates import read_dates
from .names import is_form_column, is_visit, is_visit_date, key, leaf
from .numbers import read_column
from .table import Table, blank, distinct, each, text, varies

_TAGS = ("tag", "tagid", "tagno", "treetag", "treeid", "treeno", "stemid", "individualid")
# A plot may take a crew some days. Records that are months apart are of two visits.
_DOUBTFUL_DAYS, _CERTAIN_DAYS = 14, 90


def check_visits(
    table: Table, at: np.ndarray, exempt: set[int | None], chosen_by: set[int], long: bool
) -> None:
    """Stop if a plot's rows are of several visits. Only warn if --where has `chosen_by` that very column."""
    # Tables with one row per plot are merged and never added up, so they may be of different days.
    group = at if long else table.apart(at)
    if len(at) == 0 or np.bincount(group).max() == 1:
        return
    for column, name in enumerate(table.names):
        if column in exempt or column == table.id_column or is_form_column(name):
            continue
        cells = table.columns[column]
        if is_visit_date(name) and (readings := read_dates(cells)):
            spans, days = min(
                ((_spans(days, group), days) for days in readings), key=lambda pair: pair[0].max()
            )
            mixed, certain, choice = spans >= _DOUBTFUL_DAYS, spans.max() >= _CERTAIN_DAYS, _last_visit(days)
        elif is_visit(name) or _holds_years(cells):
            filled, mixed = ~blank(cells), np.zeros(len(at), bool)
            labels = each(cells[filled], lambda cell: text(cell).casefold(), object)
            mixed[filled] = varies(labels, group[filled])
            certain, choice = is_visit(name), f"= {quoted(max(pd.unique(labels), default=''))}"
        else:
            continue
        if not mixed.any():
            continue
        held = listed(filter(None, map(text, distinct(cells[mixed])[1])), 4)
        found = f"The rows of {table.plots(mixed)} in {table.source} differ in {name!r} ({held})"
        remedy = f'add a condition such as --where "{quoted(name)} {choice}"'
        if certain and column not in chosen_by:
            raise GeoslssError(
                f"{found}, so they seem to be of several visits. To estimate one visit, {remedy}. To take "
                "them together, name them all in --where. If the column is about something else, rename it."
            )
        warn(f"{found}, and were taken together. To keep one visit only, {remedy}.")


def _holds_years(cells: np.ndarray) -> bool:
    if not np.isin(np.nan_to_num(read_column(cells[:50]).point, nan=2000), np.arange(1950, 2100)).all():
        return False
    read = read_column(cells)
    return bool(np.isin(read.point[~read.blank], np.arange(1950, 2100)).all())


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


def warn_of_repeated_tags(table: Table, unit: np.ndarray, rows: np.ndarray) -> None:
    """Notice individuals that a tally lists twice, as two visits would, whatever their column is called."""
    for name, cells in zip(table.names, table.columns, strict=True):
        if key(leaf(name)) in _TAGS:
            tagged = np.flatnonzero(rows & ~blank(cells))
            again = pd.DataFrame({"unit": unit[tagged], "tag": distinct(cells[tagged])[0]}).duplicated()
            if again.any():
                warn(
                    f"Some rows of {table.plots(tagged[again])} have the same {name!r}, and each counts as "
                    "one. If they are of several visits, choose one with --where."
                )
