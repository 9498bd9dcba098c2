"""The account of a reading: what was used, and what was left out and why."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import listed
from ..tables.table import Table


@dataclass
class Account:
    """Filled in while the tables are read.

    `skipped` gives the reason for each column that was not read, and `doubtful` names those of them that
    hold numbers which could have been field data. `notes` say how rows were combined. `detection_limits` has
    the highest of each column with values below one, and `unread` has the sheets or layers of plots that
    were not chosen. With `only_composites`, the rows were made from a table that has none for each plot.
    """

    tables: list[dict[str, Any]] = field(default_factory=list)
    id_columns: list[str] = field(default_factory=list)
    used: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    doubtful: list[str] = field(default_factory=list)
    left_out: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    derived: dict[str, str] = field(default_factory=dict)
    detection_limits: dict[str, float] = field(default_factory=dict)
    unread: list[Table] = field(default_factory=list)
    only_composites: bool = False

    def add_table(self, table: Table) -> None:
        entry = {"name": table.source, "file": table.file, "layer": table.layer}
        if entry not in self.tables:
            self.tables.append(entry)

    def leave_out(self, table: Table, rows: Any, why: str) -> None:
        """Record rows, given by position, with the places of the first few."""
        if len(rows):
            entry = self.left_out.setdefault(why, {"why": why, "rows": 0, "first": []})
            entry["rows"] += len(rows)
            entry["first"] += [table.address(row) for row in np.asarray(rows)[: 10 - len(entry["first"])]]

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def finish(self, rows: int) -> dict[str, Any]:
        """Give the account as values that JSON can hold."""

        def each_once(name: str) -> list[str]:
            return list(dict.fromkeys(table[name] for table in self.tables if table[name]))

        ids = listed(
            repr(name) if name else "a column with no name" for name in dict.fromkeys(self.id_columns)
        )
        summary = [f"Read {_rows(rows)} of {listed(each_once('name'))}, with the plot ids in {ids}."]
        if self.only_composites:
            summary = [f"Read {listed(each_once('name'))}, and spread it over {_rows(rows)} of plots."]
        if self.used:
            summary.append(f"Columns used: {listed(self.used)}.")
        if unused := [name for name in self.skipped if name not in self.doubtful]:
            summary.append(f"Columns not used: {listed(unused, len(unused))}.")
        if self.doubtful:
            summary.append(
                f"Columns of numbers skipped: {listed(self.doubtful, len(self.doubtful))}; --value reads one."
            )
        if self.left_out:
            told = "; ".join(f"{_rows(entry['rows'])} ({why})" for why, entry in self.left_out.items())
            summary.append(f"Left out: {told}.")
        return {
            "files": each_once("file"),
            "tables": self.tables,
            "id_column": self.id_columns[0],
            "rows": rows,
            "columns_used": [{"column": name, "as": role} for name, role in self.used.items()],
            "columns_skipped": [{"column": name, "why": why} for name, why in self.skipped.items()],
            "rows_left_out": list(self.left_out.values()),
            "derived": self.derived,
            "summary": summary + self.notes,
        }


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
