"""Faults in the field data. `check` lists them all, and `estimate` stops on the same ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import GeoslssError

DRAFT = "To say what the table holds, draft a protocol from it with `geoslss protocol`."
# A gap leaves a plot without a value, and --missing says what to do about that.
GAP = "gap"
_SHOWN = 6


@dataclass(frozen=True)
class Problem:
    """One fault: where it is, as far as that is known, and what to do. `code` names its kind."""

    plot_id: str | None
    table: str
    line: int | None
    column: str | None
    message: str
    code: str

    def __str__(self) -> str:
        place = [self.plot_id, self.table, self.line and f"line {self.line}", self.column]
        return f"{', '.join(str(one) for one in place if one)}: {self.message}"


def summary(problems: Sequence[Problem]) -> str:
    """The first few, a line each."""
    lines = [f"  {problem}" for problem in problems[:_SHOWN]]
    if len(problems) > _SHOWN:
        lines.append(f"  and {len(problems) - _SHOWN:,} more. `geoslss check` lists them all.")
    return "\n".join(lines)


def refusal(problems: Sequence[Problem]) -> GeoslssError:
    count = "a problem" if len(problems) == 1 else f"{len(problems):,} problems"
    told = f"The field data have {count}:\n{summary(problems)}"
    if all(problem.code == GAP for problem in problems):
        told += "\nIf that cannot be mended, --missing adjust takes such plots to be like the others."
    return GeoslssError(told)
