"""Where the field data are, and how the user asked for them to be read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..checks import same_source
from ..protocols.model import Protocol


@dataclass(frozen=True)
class Sources:
    """The tables of this visit and of an earlier one, the survey's own file, and what their columns mean."""

    counts: Any
    file: Path | None
    protocol: Protocol | None
    baseline: Any = None
    baseline_where: Any = None

    @property
    def earlier_tables(self) -> list[Any]:
        return _tables(self.baseline)

    @property
    def shared_tables(self) -> list[Any]:
        """The tables that are given for both visits."""
        later = _tables(self.counts)
        return [one for one in self.earlier_tables if any(same_source(one, other) for other in later)]

    @property
    def one_table(self) -> bool:
        """Whether the earlier visit has no table of its own."""
        return 0 < len(self.shared_tables) == len(self.earlier_tables)


@dataclass(frozen=True)
class Flags:
    """The keywords of `read_counts` that are the user's to give."""

    id_column: str | None = None
    layer: Any = None
    encoding: str | None = None
    decimal: str | None = None
    below_limit: str | None = None
    where: Any = None
    species: Any = None
    tally: bool = False
    subplots: Any = None
    absent: str | None = None
    unlisted: str | None = None
    derive: Any = None
    composite: str | None = None


def _tables(given: Any) -> list[Any]:
    return list(given) if isinstance(given, (list, tuple)) else [given]
