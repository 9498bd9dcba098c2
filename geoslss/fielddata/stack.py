"""Several tables put one below the other, with their columns matched by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed
from .names import key
from .table import Table


def stack(tables: Sequence[Table]) -> Table:
    """Give one table, whose cells are blank where a part lacks the column."""
    if len(tables) == 1:
        return tables[0]
    places: dict[tuple[str, int] | None, int] = {}
    names: list[str] = []
    columns: list[list[np.ndarray]] = []
    units: dict[int, str] = {}
    shared = set()
    for part, table in enumerate(tables):
        seen: Counter[str] = Counter()
        for i, name in enumerate(table.names):
            seen[key(name)] += i != table.id_column
            column = places.setdefault(
                None if i == table.id_column else (key(name), seen[key(name)]), len(names)
            )
            if column == len(names):
                names.append(name)
                columns.append([np.full(len(other.lines), np.nan) for other in tables])
            columns[column][part] = table.columns[i]
            if i in table.units and key(units.setdefault(column, table.units[i])) != key(table.units[i]):
                raise GeoslssError(
                    f"The column {name!r} is in {table.units[i]} in {table.source}, but in {units[column]} "
                    "before that. Convert the values to one unit."
                )
            if i in table.shared:
                shared.add(column)
    parts = [table.parts or (replace(table, columns=[]),) for table in tables]
    starts = np.cumsum([0, *map(len, parts)])
    marks = {"part": np.concatenate([table.mark("part") + starts[i] for i, table in enumerate(tables)])}
    for name in {name for table in tables for name in table.marks} - {"part"}:
        marks[name] = np.concatenate([table.mark(name) for table in tables])
    shapes = [table.geometry for table in tables]
    placed = all(one is not None and one.crs == shapes[0].crs for one in shapes)
    return replace(
        tables[0],
        source=listed(dict.fromkeys(part.source for some in parts for part in some)),
        names=names,
        columns=[np.concatenate(pieces) for pieces in columns],
        lines=np.concatenate([table.lines for table in tables]),
        id_column=places.get(None, -1),
        geometry=pd.concat(shapes) if placed else None,
        code_page=None,
        units=units,
        shared=frozenset(shared),
        parts=tuple(part for some in parts for part in some),
        marks=marks,
    )
