"""The result of `check` as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..fielddata.problems import Problem
from ..vocabulary import PLANNED, STATUSES
from ..wording import aligned, counted

if TYPE_CHECKING:
    import pandas as pd


def problems_text(table: pd.DataFrame) -> str:
    """Each problem on a line, and then the plots' progress."""
    problems = [
        str(Problem(**{str(name): one for name, one in row.items()})) for row in table.to_dict("records")
    ]
    progress = table.attrs["progress"]
    rows: dict[str, dict[str, int]] = {}
    for visit, whole in progress.get("visits", {"": progress}).items():
        rows |= {f"{visit} stratum {name}".strip(): one for name, one in whole["strata"].items()}
        rows[f"{visit} all plots".strip()] = whole
    shown = [
        status for status in STATUSES if status != PLANNED and any(status in one for one in rows.values())
    ]
    lines = [["Progress", "Plots", *map(str.capitalize, shown), "No record"]]
    lines += [
        [name, *(str(one.get(key, 0)) for key in ("plots", *shown, PLANNED))] for name, one in rows.items()
    ]
    verdict = f"{counted(len(problems), 'problem')} to mend." if problems else "No problems found."
    blocks = [
        "\n".join(problems),
        aligned(lines, 1),
        "\n".join([*table.attrs["reading"]["summary"], verdict]),
    ]
    return "\n\n".join(filter(None, blocks))
