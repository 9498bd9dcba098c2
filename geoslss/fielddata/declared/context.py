"""What all the steps of one reading share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...expressions import Condition
from ...protocols.model import Protocol
from ...tables.table import Table
from ..account import Account
from ..options import Options
from ..problems import Problem

DECLARE = "If it matters, declare it in the protocol."
# One message for all the rows, a list with one for each, or a function of the row.
Message = str | list[str] | Callable[[int], str]


@dataclass
class Context:
    """The survey, the protocol and the options, with the problems found so far.

    `headings` has the heading that each of the protocol's columns was found under, by table and name.
    `defaulted` has the columns with a default that a table lacks, by its form and batch. `declared_where` has
    each table's own condition, without those of --where.
    """

    protocol: Protocol
    plots: pd.DataFrame
    footprints: pd.DataFrame | None
    options: Options
    points: bool
    account: Account = field(default_factory=Account)
    problems: list[Problem] = field(default_factory=list)
    headings: dict[tuple[str, str], str] = field(default_factory=dict)
    defaulted: dict[tuple[str, int], list[str]] = field(default_factory=dict)
    declared_where: dict[str, Condition] = field(default_factory=dict)

    @cached_property
    def ids(self) -> np.ndarray:
        return self.plots["plot_id"].to_numpy(object)

    def report(
        self, code: str, table: Table, at: np.ndarray, rows: np.ndarray, column: str | None, message: Message
    ) -> None:
        """Record a problem on each of the rows that a mask or their positions give."""
        positions = np.arange(len(at))[rows].tolist()
        if not isinstance(message, list):
            message = [message if isinstance(message, str) else message(row) for row in positions]
        for row, told in zip(positions, message, strict=True):
            source = table.source_of(row)
            heading = self.headings.get((source, column or ""), column)
            self.problems.append(
                Problem(self.ids[at[row]], source, int(table.lines[row]), heading, told, code)
            )

    def report_table(self, code: str, source: str, column: str | None, message: str) -> None:
        self.problems.append(Problem(None, source, None, column, message, code))
