"""The ranking of designs as plain text, for a terminal or a notebook."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..designs.table import BALANCED
from ..options.compare import MOST_BALANCED_PLOTS
from ..wording import aligned, number

if TYPE_CHECKING:
    import pandas as pd


def ranking_text(table: pd.DataFrame) -> str:
    """What `compare` found, a line for each design, and what its columns mean."""
    rows, facts = table.to_dict("records"), table.attrs
    others, target = facts["other_sizes"], facts["target_error"]
    every = rows + others
    ragged = any(row["plots_visited"] < row["n"] for row in every)
    head = [
        "Design",
        "Layout",
        "n",
        *["Inside"] * ragged,
        "Variance",
        "vs srs",
        "Error",
        "Saved",
        "Unbiased",
        "df",
    ]
    head += [f"n for {target:g}%"] if target else []
    lines = aligned([head, *(_cells(row, ragged) for row in every)], 2).splitlines()
    if others:
        lines[len(rows) + 1 : len(rows) + 1] = ["", "At the nearest n they take, against srs at that n:"]
    notes = [
        f"Variance: of the estimate of the pilot's total of {number(facts['total'])}.",
        f"Error: half the {100 * facts['confidence']:g}% interval that a typical survey prints, "
        "as a share of its estimate.",
        "Saved: how many more plots srs needs for the same variance.",
        "Unbiased, df: whether the survey can estimate its own variance without bias, and how steadily.",
    ]
    if ragged:
        notes.append(
            "Inside: the plots that fall in the region, on average. srs has all of its plots inside."
        )
    if any(row["simulated"] for row in every):
        noise = [
            row["variance_se"] / row["variance"]
            for row in every
            if row["variance"] and row["variance_se"] > 0
        ]
        notes.append(
            "* Simulated" + (f", with a standard error of up to {max(noise):.1%}." if noise else ".")
        )
    if target:
        notes.append(
            f"n for {target:g}%: enough for at least half of the simulated surveys to print that or less."
        )
    misfits = list(facts["left_out"])
    if BALANCED in misfits and rows and rows[0]["n"] > MOST_BALANCED_PLOTS:
        misfits.remove(BALANCED)
        notes.append(f"Left out, as it is slow to simulate past {MOST_BALANCED_PLOTS} plots: {BALANCED}.")
    if misfits:
        notes.append(f"Left out, as they do not fit the grid at or near this n: {', '.join(misfits)}.")
    if rows:
        notes.append(f"To plan the first: geoslss plan REGION {rows[0]['plan_options']} -o survey.gpkg")
    return "\n".join([*lines, "", *notes])


def variants(row: dict[Any, Any]) -> list[str]:
    """The words that tell rows of one design and layout apart."""
    return [word for word in ("weighted", "covariates") if row[word]]


def _cells(row: dict[Any, Any], ragged: bool) -> list[str]:
    cells = [
        row["design"] + (f" ({', '.join(variants(row))})" if variants(row) else ""),
        f"{row['layout']} {row['grid']}",
        f"{row['n']:,}",
        *[f"{row['plots_visited']:,.0f}"] * ragged,
        "*" * row["simulated"]
        + (number(row["variance"]) if row["variance"] < 1e12 else f"{row['variance']:.3e}"),
        number(row["variance_vs_srs"]) if row["variance_vs_srs"] < 0.01 else f"{row['variance_vs_srs']:.2f}",
        number(row["error_percent"]) + "%" * math.isfinite(row["error_percent"]),
        f"{round(row['plots_saved']):,}" if math.isfinite(row["plots_saved"]) else "-",
        "yes" if row["unbiased_variance"] else "no",
        str(row["df"]),
    ]
    if "n_for_target" in row:
        size = row["n_for_target"]
        cells.append("none" if size is None else f"{size:,}")
    return cells
