"""The estimates as plain text, for a terminal or a notebook."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..measures import Measure
from ..vocabulary import AMOUNT, DIRECTION
from ..wording import aligned, number
from .grids import Grid, grids, is_margin, none_found, only_in_grid, when
from .scope import scope_sentences
from .shown import as_shown, shown_measure
from .targets import HEDGE, target_lines

if TYPE_CHECKING:
    import pandas as pd

_ESTIMATORS = {
    "ht": "Horvitz-Thompson",
    "ratio": "ratio to the known {}",
    "regression": "regression on the covariates",
}


def estimates_text(table: pd.DataFrame) -> str:
    """The estimates, a line for each quantity; the ground that they are for; and how they were made."""
    facts, rows = table.attrs, as_shown(table).to_dict("records")
    measure = shown_measure(facts)
    level = f"{100 * facts['confidence']:g}% interval"
    lines = [["Variable", "Quantity", "Estimate", "SE", level, "Error", "Plots", "df"]]
    for row in (row for row in rows if not only_in_grid(row)):
        # A heading shows its own unit, but a protocol's name does not.
        unit = f" ({row['unit']})" if "protocol" in facts["reading"] and isinstance(row["unit"], str) else ""
        name = row["variable"] + unit + when(row) + (f" [{row['by']} {row['domain']}]" if row["by"] else "")
        for index, (field, label) in enumerate(_quantities(row, measure)):
            error = _error(row, field)
            value, low, high = (number(row[field + end], error) for end in ("", "_low", "_high"))
            se = number(error)
            once = [_percent(row["error_percent"]), str(row["n"]), str(row["df"] or "-")]
            ends = {low: f"up to {high}", high: f"from {low}"}.get("-", f"{low} to {high}")
            numbers = [value, se, "-" if low == high == "-" else ends]
            lines.append(["", label, *numbers, "", "", ""] if index else [name, label, *numbers, *once])
    methods = dict.fromkeys(
        f"{method} ({'unbiased' if row['unbiased'] else 'approximate'})"
        for row in rows
        for method in row["variance_estimator"].split("+")
    )
    estimators = [_ESTIMATORS[name].format(measure.size) for name in table["estimator"].unique()]
    size = number(facts[measure.whole] / measure.unit) if measure.density else f"{facts[measure.whole]:,.0f}"
    notes = [
        *scope_sentences(facts),
        f"{measure.size.capitalize()}: {f'{size} {measure.symbol}'.strip()}. "
        f"Estimator: {', '.join(estimators)}. "
        f"Variance: {', '.join(methods)}.",
    ]
    if facts.get("covariates"):
        notes.append(f"Covariates: {', '.join(facts['covariates'])}.")
    if facts["assumptions"]:
        statuses = ", ".join(f"{count} {status}" for status, count in facts["statuses"].items())
        notes += [f"Response rate: {facts['response_rate']:.1%} ({statuses}).", *facts["assumptions"]]
    blocks = [aligned(lines, 2), *map(_grid, grids(rows, facts))]
    if wanted := target_lines(rows, facts):
        blocks.append(f"{aligned(wanted, 1)}\n{HEDGE}")
    return "\n".join(["\n\n".join(blocks), "", *_ground(rows, facts), *notes, *facts["reading"]["summary"]])


def _grid(grid: Grid) -> str:
    def cell(row: dict[Any, Any] | None) -> str:
        if row is None or none_found(row, grid.field):
            return "none"
        error = _error(row, grid.field)
        return f"{number(row[grid.field], 10 * error)} ({number(error, 10 * error)})"

    lines = [grid.header, *([name, *map(cell, cells)] for name, cells in grid.lines)]
    return f"{grid.title}. Standard errors are in brackets.\n{aligned(lines, 1)}"


def _error(row: dict[Any, Any], field: str) -> float:
    """The standard error, unless it is so small as to be rounding and not sampling."""
    return 0.0 if row[field + "_se"] < 1e-7 * abs(row[field]) else row[field + "_se"]


def _percent(value: float) -> str:
    return f"{value:,.{0 if value >= 9.95 else 1}f}%" if math.isfinite(value) else "-"


def _quantities(row: dict[Any, Any], measure: Measure) -> list[tuple[str, str]]:
    if row["kind"] == "quantile":
        return [("mean", f"quantile {row['probability']:g}")]
    if row["kind"] == DIRECTION:
        return [("mean", "mean direction")]
    if row["kind"].endswith("accuracy"):
        return [("mean", "share right")]
    if math.isnan(row["total"]):
        if row["kind"] == "proportion":
            return [("mean", f"share of {measure.ground}"), (measure.extent, measure.units)]
        if row["kind"] == "ratio":
            return [("mean", "ratio")]
        return [("mean", "regional mean" if measure.frame == "area" else "mean")]
    each = "plot" if measure.density else "site"
    labels = {
        "total": "total",
        "mean": f"mean per {each}",
        measure.density: measure.per,
        "per_m3": measure.per_volume,
    }
    if row["read_as"] != AMOUNT or is_margin(row) and measure.density:
        del labels["mean"]
    return [(field, label) for field, label in labels.items() if field in row]


def _ground(rows: list[dict[Any, Any]], facts: dict[Any, Any]) -> list[str]:
    """The target area and lowest response rate of each domain, unless there is only the whole region."""
    first = [row for row in rows if (row["variable"], row["kind"]) == (rows[0]["variable"], rows[0]["kind"])]
    measure = shown_measure(facts)
    if all(not row["by"] and math.isclose(row[measure.target], facts[measure.whole]) for row in first):
        return []
    by_rate = sorted(rows, key=lambda row: -row["response_rate"])
    lowest = {(row["domain"], when(row)): row["response_rate"] for row in by_rate}
    lines = [[f"Target {measure.ground}", measure.units.capitalize(), "SE", "Response"]]
    for row in first:
        error = _error(row, measure.target) / measure.unit
        name = f"{row['by']} {row['domain']}" if row["by"] else f"whole {measure.region}"
        size = number(row[measure.target] / measure.unit, error)
        lines.append([name + when(row), size, number(error), f"{lowest[row['domain'], when(row)]:.0%}"])
    return [aligned(lines, 1), ""]
