"""What is said of the plots that a target error would take."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..wording import figures
from .grids import Row, is_margin, only_in_grid, when

HEDGE = (
    "This is a guide, not a promise. It assumes plots like these, shared among any strata as now, and gives "
    "about an even chance of reaching the target. The range shows how uncertain this sample's variance is, "
    "and may be too narrow for rare or clumped things."
)


def named(row: Row) -> str:
    """A row's variable, with its quantile if it is one, and its visit."""
    quantile = f", quantile {row['probability']:g}" if row["kind"] == "quantile" else ""
    return row["variable"] + quantile + when(row)


def target_lines(rows: list[Row], facts: dict[Any, Any]) -> list[list[str]]:
    """A header, and a line for each estimate of the whole region, or else of each domain."""
    if not facts.get("target_error"):
        return []
    whole = [row for row in rows if not row["by"]] or rows
    lines = [["Variable", "Error now", f"More plots for {figures(facts['target_error'])}%", "Likely range"]]
    for row in (row for row in whole if not only_in_grid(row) and not is_margin(row)):
        more, low, high, error = (
            row[name] for name in ("more_plots", "more_plots_low", "more_plots_high", "error_percent")
        )
        name = named(row) + (f" [{row['by']} {row['domain']}]" if row["by"] else "")
        now = "-" if pd.isna(error) else f"{figures(error, 3)}%"
        if pd.isna(more) or not more:
            lines.append([name, now, "cannot tell" if pd.isna(more) else "none", ""])
        else:
            lines.append(
                [name, now, figures(more), f"{figures(low)} to {'many' if pd.isna(high) else figures(high)}"]
            )
    return lines
