"""Several tables put one below the other, with their columns matched by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import GeoslssError, listed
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
            seen[key(name)] += 1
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
    return Table(
        listed(dict.fromkeys(table.source for table in tables)),
        names,
        [np.concatenate(pieces) for pieces in columns],
        np.concatenate([table.lines for table in tables]),
        places.get(None, -1),
        units=units,
        shared=frozenset(shared),
        parts=tuple(replace(table, columns=[]) for table in tables),
        marks={
            name: np.concatenate([table.mark(name) for table in tables])
            for name in ("childless", "submission")
        }
        | {"part": np.repeat(np.arange(len(tables)), [len(table.lines) for table in tables])},
    )
