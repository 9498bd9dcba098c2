"""Which rows are the earlier visit's, and which classes its plots had."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..checks import column_names
from ..errors import GeoslssError, collecting, listed, warn
from ..expressions import Comparison, Condition, clauses, comparisons, parse_condition, quoted
from ..fielddata import Counts
from ..fielddata.cells.names import matching
from ..tables.headings import key


def earlier_conditions(where: Any, baseline_where: Any, one_table: bool) -> tuple[list[str], list[Condition]]:
    """The earlier visit's own conditions, and those of --where that hold for it too.

    A condition of --baseline-where replaces those of --where on the same column, and no others.
    """
    typed = column_names(baseline_where)
    if not typed:
        return column_names(where), []
    later, earlier = _clauses(where, "--where"), _clauses(baseline_where, "--baseline-where")
    tested_later, tested_earlier = _columns(*later), _columns(*earlier)
    # In one table something must tell the visits apart, so a lone column on each side does that.
    if one_table and len(tested_later) == len(tested_earlier) == 1:
        return typed, []
    kept = [one for one in later if not _columns(one) <= tested_earlier]
    doubtful = [one for one in kept if _columns(one) & tested_earlier]
    if one_table and not tested_earlier <= tested_later:
        doubtful = kept
    if doubtful:
        raise GeoslssError(
            f'It is not clear whether --where "{_written(*doubtful)}" holds for the earlier visit too. Name '
            "the same columns in --baseline-where, with what the earlier rows must meet."
        )
    return typed, kept


def read_earlier(read: Callable[[list[str]], Counts], own: list[str], kept: list[Condition]) -> Counts:
    """Read the rows that meet all the conditions, but for `kept` ones on columns that the table lacks."""
    try:
        return read([*own, *map(_written, kept)])
    except GeoslssError:
        lacking = _on_absent_columns(read, own, kept)
        if not lacking:
            raise
    warn(
        f'--where "{_written(*lacking)}" is not applied to the earlier visit, which has no such column. '
        "Check that --baseline-where picks the same kind of rows."
    )
    return read([*own, *(_written(one) for one in kept if one not in lacking)])


def earlier_classes(read: Callable[[], Counts], name: str, now: np.ndarray) -> np.ndarray:
    """Each plot's class on the earlier visit, spelt as it is `now`. That table need not have the column."""
    try:
        with collecting(relay=False):
            before = read().labels[name].to_numpy(object)
    except GeoslssError:
        return np.full(len(now), None)
    spelling = {str(one).casefold(): one for one in pd.unique(now[~pd.isna(now)])}
    spelt = {one: spelling.get(str(one).casefold(), one) for one in pd.unique(before[~pd.isna(before)])}
    return np.array([spelt.get(one) for one in before], dtype=object)


def classes_for_change(now: np.ndarray, before: np.ndarray, gone: np.ndarray) -> np.ndarray:
    """The class in which each plot's change counts: its present one, unless it is `gone` and had one."""
    return np.where(gone & ~pd.isna(before), before, now)


def note_reclassed(name: str, now: np.ndarray, before: np.ndarray, ids: np.ndarray) -> None:
    """Warn of plots whose class differs between the visits."""
    if (moved := ~pd.isna(now) & ~pd.isna(before) & (now != before)).any():
        warn(
            f"The {name} of {listed(ids[moved])} differs between the visits. Each plot's whole change counts "
            f"in its present {name}, so this is the change on that ground, and not in the {name}'s own total."
        )


def _on_absent_columns(
    read: Callable[[list[str]], Counts], own: list[str], kept: list[Condition]
) -> list[Condition]:
    if not kept:
        return []
    try:
        with collecting(relay=False):
            account = read(own).account
    except GeoslssError:
        return []
    names = [one["column"] for one in account["columns_used"] + account["columns_skipped"]]
    names += [account["id_column"], *account["derived"]]
    return [one for one in kept if not any(matching(names, part.column) for part in comparisons(one))]


def _clauses(typed: Any, flag: str) -> list[Condition]:
    return [one for text in column_names(typed) for one in clauses(parse_condition(text, flag))]


def _columns(*conditions: Condition) -> set[str]:
    return {key(one.column) for condition in conditions for one in comparisons(condition)}


def _written(*conditions: Condition, word: str = "and") -> str:
    """Conditions as a user would type them."""
    return f" {word} ".join(map(_written_one, conditions))


def _written_one(condition: Condition) -> str:
    if not isinstance(condition, Comparison):
        if condition.word == "not":
            return f"not {_written_one(condition.parts[0])}"
        return f"({_written(*condition.parts, word=condition.word)})"
    values = ", ".join(map(quoted, condition.values))
    if len(condition.values) > 1:
        return f"{quoted(condition.column)} in ({values})"
    return f"{quoted(condition.column)} {condition.sign} {values}"
