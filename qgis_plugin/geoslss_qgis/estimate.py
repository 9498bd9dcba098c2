"""Estimate from counts."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import input_files
from .surveys import layer_name

# The columns that come first, with their headings.
HEADINGS = {
    "variable": "Value",
    "unit": "Unit",
    "baseline": "Baseline",
    "visit": "Visit",
    "domain": "Group",
    "kind": "Kind",
    "probability": "Quantile",
    "total": "Total",
    "total_low": "Total, low",
    "total_high": "Total, high",
    "error_percent": "Error (%)",
    "more_plots": "More plots",
    "per_ha": "Per ha",
    "per_ha_low": "Per ha, low",
    "per_ha_high": "Per ha, high",
    "per_km": "Per km",
    "per_km_low": "Per km, low",
    "per_km_high": "Per km, high",
    "length_km": "Length (km)",
    "length_km_low": "Length, low",
    "length_km_high": "Length, high",
    "sites": "Sites",
    "sites_low": "Sites, low",
    "sites_high": "Sites, high",
    "area_ha": "Area (ha)",
    "area_ha_low": "Area, low",
    "area_ha_high": "Area, high",
    "mean": "Mean",
    "mean_low": "Mean, low",
    "mean_high": "Mean, high",
    "n": "Plots",
}
# What the log gives after a row's total or mean.
_FURTHER = {
    "per_ha": "per hectare",
    "per_km": "per km",
    "area_ha": "hectares",
    "length_km": "kilometres",
    "sites": "sites",
}


class Estimate(Algorithm):
    command = "estimate"
    title = "Estimate from counts"
    about = [
        "Turns the values from the plots into totals, means and densities, with intervals and a report.",
        "Leave Counts blank if you typed the values into the survey's plots layer and saved the edits. "
        "Otherwise choose the filled-in field sheet, or any table with a column of plot names.",
        "With a protocol, here or in the survey, nothing else is needed.",
        "Write 0 where nothing was found: a blank is never taken for zero. If a plot could not be measured, "
        "set its status.",
    ]
    options = declared(command)

    def execute(self, run: Run) -> None:
        files = [path for name in ("SURVEY", "COUNTS", "MORE_COUNTS") for path in run.option(name).items(run)]
        output = run.option("OUTPUT")
        output.protect(run, input_files(run))
        answer = json.loads(run.call(files, "--json"))
        rows = answer["estimates"]
        headings, further = _in_units(answer)
        held = list(dict.fromkeys(_in_mean(row["kind"]) for row in rows))
        if held != ["mean"]:
            either = " or ".join(filter(None, [", ".join(held[:-1]), held[-1]]))
            headings.update(mean=either.capitalize(), mean_low="Low", mean_high="High")
        output.deliver(run, rows, headings, layer_name(Path(files[0]).stem, "estimates"))
        # The table has the rest, which would push the warnings out of sight.
        overall = [row for row in rows if not row["by"]] if output.name in run.results else []
        by_protocol = "protocol" in answer["reading"]
        for row in overall or rows:
            # The report lays out the error matrix, which is hard to read as a list.
            if row["kind"] != "error_matrix":
                run.feedback.pushInfo(_headline(row, _name(row, by_protocol), answer["confidence"], further))
        for sentence in [*answer["assumptions"], *answer["reading"]["summary"]]:
            run.feedback.pushInfo(run.reword(sentence))


def _in_units(answer: dict[str, Any]) -> tuple[dict[str, str], dict[str, str]]:
    """The headings and the words of the log, with the fields that are in the user's units."""
    swaps = {}
    if answer["per"] not in ("ha", "km", None):
        swaps = dict.fromkeys(
            ("per_ha", "per_km"), ("density", f"Per {answer['per']}", f"per {answer['per']}")
        )
    if answer["units"] == "us":
        swaps["area_ha"] = ("area_acres", "Area (acres)", "acres")
        swaps["length_km"] = ("length_miles", "Length (miles)", "miles")
    headings = {}
    for field, heading in HEADINGS.items():
        base = field.removesuffix("_low").removesuffix("_high")
        if base in swaps:
            field, end = swaps[base][0] + field[len(base) :], heading.partition(",")[2]
            heading = f"{swaps[base][1].partition(' (')[0]},{end}" if end else swaps[base][1]
        headings[field] = heading
    further = dict(swaps[field][::2] if field in swaps else (field, word) for field, word in _FURTHER.items())
    return headings, further


def _in_mean(kind: str) -> str:
    """What a kind of row holds in the column `mean`."""
    if kind in ("proportion", "error_matrix") or kind.endswith("accuracy"):
        return "share"
    return kind if kind in ("quantile", "ratio") else "mean"


def _name(row: dict[str, Any], by_protocol: bool) -> str:
    # A heading shows its own unit, but a protocol's name does not.
    name = row["variable"] + (f" ({row['unit']})" if by_protocol and row["unit"] else "")
    visits = " to ".join(str(row[one]) for one in ("baseline", "visit") if row.get(one) is not None)
    domain = f"{row['by']} {row['domain']}" if row["by"] else ""
    return ", ".join(filter(None, [name, visits, domain]))


def _headline(row: dict[str, Any], name: str, confidence: float, further: dict[str, str]) -> str:
    def figures(measure: str) -> str:
        value, low, high = (row[measure + part] for part in ("", "_low", "_high"))
        if low is None and high is None:
            return f"{_figure(value)} (no interval)"
        # A quantile near the end of the sample has only one limit.
        low, high = ("unknown" if limit is None else _figure(limit) for limit in (low, high))
        return f"{_figure(value)} ({100 * confidence:g}% interval {low} to {high})"

    measure = "mean" if row["total"] is None else "total"
    if row[measure] is None:
        return f"{name}: no estimate"
    kind = f"quantile {row['probability']:g} is" if row["kind"] == "quantile" else row["kind"]
    parts = [f"{name}: {'share right' if kind.endswith('accuracy') else kind} {figures(measure)}"]
    parts += [f"{unit} {figures(one)}" for one, unit in further.items() if row.get(one) is not None]
    if row.get("more_plots"):
        parts.append(f"about {row['more_plots']:,.0f} more plots may reach the target")
    return "; ".join(parts)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
