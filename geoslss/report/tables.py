"""The report's tables of estimates and of the ground."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..estimation.accuracy import MATRIX, OVERALL, PRODUCERS, USERS
from ..export.crew import rows
from ..measures import Measure
from ..units import DENSITIES, raised
from ..vocabulary import PER_KM
from ..wording import decimals, figures, fixed, percent
from .elements import Element, table, tag
from .grids import Grid, none_found, when
from .targets import named

_HEADINGS = {
    "change": "Change between visits",
    OVERALL: "Overall accuracy: the share of the ground that the map has right",
    USERS: "User's accuracy: the share of a mapped class that truly is that class",
    PRODUCERS: "Producer's accuracy: the share of a true class that is mapped as that class",
}
_SHARE_PLACES = 4


def estimates_table(group: pd.DataFrame, measure: Measure) -> list[Element]:
    """The estimates of one kind, for the whole region or by one column."""
    records = rows(group)
    kind, by = records[0]["kind"], records[0]["by"]
    quantities = {
        "total": "Total",
        measure.density: raised(measure.per).capitalize(),
        "per_m3": raised(measure.per_volume).capitalize(),
        "mean": "Mean",
        measure.extent: measure.units.capitalize(),
    }
    shown = {key: name for key, name in quantities.items() if key in group and group[key].notna().any()}
    if "mean" in shown and (kind not in ("mean", "change") or "total" in shown):
        each = "plot" if measure.density else "site"
        shown["mean"] = f"Mean per {each}" if "total" in shown else kind.split("_")[-1].capitalize()
    names, lines = ["Variable", *[by] * (by is not None)], []
    for row in records:
        name, (unit, error, rate) = (
            named(row),
            (row[key] for key in ("unit", "error_percent", "response_rate")),
        )
        labels = [f"{name} ({unit})" if unit and unit not in name else name, row["domain"]][: len(names)]
        plots = [figures(row["n"]), rate not in (None, 1) and [tag("small", f"{percent(rate)} response")]]
        error = None if error is None else f"{figures(round(error, 4), 2)}%"
        lines.append([*labels, *(_estimate(row, key) for key in shown), error, plots, _variance(row)])
    heading = _HEADINGS.get(kind, f"{kind.capitalize()}s") + ("" if by is None else f" by {by}")
    header = [*names, *shown.values(), "Error", "Plots", "Variance"]
    return [tag("h3", heading), table("figures", header, lines, len(names))]


def grid_table(grid: Grid) -> list[Element]:
    def cell(row: dict[str, Any] | None) -> Any:
        if not row or none_found(row, grid.field):
            return _small("none found")
        # Shares of a rare class would otherwise take so many digits that the matrix left the page.
        return _estimate(row, grid.field, _SHARE_PLACES if row["kind"] == MATRIX else None)[:2]

    lines = ([name, *map(cell, cells)] for name, cells in grid.lines)
    return [tag("h3", grid.title), table("figures", grid.header, lines)]


def ground_table(estimates: pd.DataFrame, measure: Measure) -> Element:
    """The target area and response rate of the region, and of each stratum or domain."""
    first = (estimates[["variable", "kind"]] == estimates[["variable", "kind"]].iloc[0]).all(axis=1)
    lines = (
        [
            (f"Whole {measure.region}" if row["by"] is None else f"{row['by']}: {row['domain']}") + when(row),
            figures(row[measure.target] / measure.unit),
            "no SE"
            if (se := row[measure.target + "_se"]) is None
            else figures(round(se, 3) / measure.unit, 3),
            percent(row["response_rate"]),
        ]
        for row in rows(estimates[first])
    )
    return table("figures", [f"Target {measure.ground}", measure.units.capitalize(), "SE", "Response"], lines)


def _small(*lines: str) -> list[Element]:
    return [tag("small", line) for line in lines]


def _estimate(row: dict[str, Any], key: str, most_places: int | None = None) -> list[Element]:
    value, error, low, high = (row.get(key + end) for end in ("", "_se", "_low", "_high"))
    if value is None:
        # A density has no mean per plot, so nothing is lacking there.
        return (
            []
            if key == "mean" and row["read_as"] in (*DENSITIES, PER_KM) and row["total"] is not None
            else _small("not estimable")
        )
    if error is None:
        limit = (
            f"from {figures(low)}"
            if low is not None
            else f"up to {figures(high)}"
            if high is not None
            else ""
        )
        return [tag("strong", figures(value)), *_small(limit or "no interval", "no SE")]
    # Four digits, and two of the error where the interval would otherwise round away. An error under a
    # billionth of the value is rounding, not sampling.
    size = max(abs(value), error) or high or 1.0
    places = max(decimals(size, 4), decimals(error, 2) if error > 1e-9 * size else 0)
    places = places if most_places is None else max(min(places, most_places), decimals(size, 1))
    interval = (
        "no interval" if low is None or high is None else f"{fixed(low, places)} to {fixed(high, places)}"
    )
    return [tag("strong", fixed(value, places)), *_small(interval, f"SE {fixed(error, places)}")]


def _variance(row: dict[str, Any]) -> Any:
    method = row["variance_estimator"]
    if row["total_se"] is None and row["mean_se"] is None:
        return [method, _small("negative")] if (row["total_variance"] or 0) < 0 else "not estimable"
    freedom = [] if row["df"] is None else [f"{figures(row['df'], 3)} df"]
    return [method, _small("unbiased" if row["unbiased"] else "approximate", *freedom)]
