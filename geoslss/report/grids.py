"""Estimates that read best in rows and columns: a stand table, and a map's error matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ..estimation.accuracy import MATRIX
from ..fielddata.plots.classes import in_size_order
from .shown import shown_measure

Row = dict[Any, Any]


class Grid(NamedTuple):
    """Each line is a label and its cells: a row of estimates, whose `field` is shown, or None."""

    title: str
    header: list[str]
    lines: list[tuple[str, list[Row | None]]]
    field: str


def _has(row: Row, *names: str) -> bool:
    return not any(pd.isna(row.get(name)) for name in names)


def when(row: Row) -> str:
    """The visit of a row, or the two visits of a change, as words to follow its name."""
    visits = [str(row[name]) for name in ("baseline", "visit") if _has(row, name)]
    return f", {' to '.join(visits)}" if visits else ""


def only_in_grid(row: Row) -> bool:
    """Whether a row is an inner cell of a grid, and so is left out of the lists."""
    return row["kind"] == MATRIX or (row["kind"] != "quantile" and _has(row, "class", "subclass"))


def none_found(row: Row, field: str) -> bool:
    return bool(row[field] == 0 and row["kind"] in ("total", "proportion", MATRIX))


def is_margin(row: Row) -> bool:
    """Whether a row is for one class of two crossed columns."""
    return _has(row, "class") != _has(row, "subclass")


def grids(rows: list[Row], facts: dict[Any, Any]) -> Iterator[Grid]:
    found: dict[tuple[Any, ...], dict[tuple[Any, Any], Row]] = defaultdict(dict)
    for row in rows:
        where = when(row) + (f" [{row['by']} {row['domain']}]" if row["by"] else "")
        if row["kind"] in (MATRIX, "proportion") and _has(row, "reference_class"):
            found[None, None, where][row["map_class"], row["reference_class"]] = row
        elif row["kind"] != "quantile" and _has(row, "column"):
            found[row["column"], row["kind"], where][row["class"], row["subclass"]] = row
    for (column, kind, where), cells in found.items():
        down, across = (sorted({key[i] for key in cells} - {None}, key=in_size_order) for i in (0, 1))
        if not across:  # one column of classes makes a list
            continue
        lines = [
            (one or "All", [cells.get((one, other)) for other in (*across, None)]) for one in (*down, None)
        ]
        if column is None:
            of_map, of_reference = facts["accuracy"]
            title = f"Error matrix, in shares of the area{where}: {of_map} down, {of_reference} across"
            yield Grid(title, [of_map, *across], [(name, some[:-1]) for name, some in lines], "mean")
        else:
            measure = shown_measure(facts)
            dense = any(_has(row, measure.density) for row in cells.values())
            name = f"Change in {column}" if kind == "change" else column
            title = f"{name}, {measure.per if dense else 'mean'}{where}"
            yield Grid(title, ["", *across, "All"], lines, measure.density if dense else "mean")
