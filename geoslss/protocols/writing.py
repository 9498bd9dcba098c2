"""A drafted protocol, and its TOML. Each guess has a comment, which no TOML library would write."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any

from ..errors import listed


@dataclass(frozen=True)
class Entry:
    """A key and its value, with what was guessed about it. One that is `off` is written as a comment."""

    name: str
    value: Any
    guess: str | None = None
    off: bool = False

    def lines(self) -> list[str]:
        line = f"{_key(self.name)} = {_value(self.value)}"
        return [*([f"# GUESS: {self.guess}"] if self.guess else []), f"# {line}" if self.off else line]


@dataclass
class DraftTable:
    name: str
    keys: list[Entry] = field(default_factory=list)
    columns: list[Entry] = field(default_factory=list)

    def add(self, column: Entry) -> None:
        if column.name not in (one.name for one in self.columns):
            self.columns.append(column)


@dataclass
class Draft:
    """`source` names the tables that it is drafted from, and `unused` their columns that it leaves out."""

    source: str
    visit: Entry | None = None
    plots: DraftTable = field(default_factory=lambda: DraftTable("plots"))
    tables: list[DraftTable] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def add(self, table: DraftTable) -> None:
        """Two crews' sheets with the same columns are one table."""
        names = {one.name for one in table.columns}
        if any(names == {one.name for one in other.columns} for other in self.tables):
            return
        if any(other.name == table.name for other in self.tables):
            table.name += f"_{len(self.tables) + 1}"
        self.tables.append(table)

    def text(self) -> str:
        lines = [f"# Drafted from {_one_line(self.source)}. Confirm or correct the line below each GUESS."]
        if self.unused:
            lines.append(f"# Left out: {_one_line(listed(dict.fromkeys(self.unused), 40))}.")
        lines += ["", *self.visit.lines()] if self.visit else []
        in_tables = {one.name for table in self.tables for one in table.columns}
        sections = [("plots.columns", [one for one in self.plots.columns if one.name not in in_tables])]
        for table in self.tables:
            sections += [
                (f"tables.{_key(table.name)}", table.keys),
                (f"tables.{_key(table.name)}.columns", table.columns),
            ]
        for name, entries in sections:
            lines += (
                ["", f"[{name}]", *(line for entry in entries for line in entry.lines())] if entries else []
            )
        return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        inner = ", ".join(f"{_key(name)} = {_value(one)}" for name, one in value.items())
        return f"{{ {inner} }}" if inner else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(_one_line(value), ensure_ascii=False)
