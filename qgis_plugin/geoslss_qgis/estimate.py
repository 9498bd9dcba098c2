"""Estimate from counts."""

from __future__ import annotations

import json
from typing import Any

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import raster_files
from .library import LIBRARY


class Estimate(Algorithm):
    command = "estimate"
    title = "Estimate from counts"
    about = [
        "Turns the values from the plots into totals, means and densities, with intervals and a report.",
        "Type the values into the survey's plots layer and save the edits, or choose a table of counts. "
        "Write 0 where nothing was found: a blank is never taken for zero.",
        "The status of a plot sets its weight:",
        *(f"{status}: {meaning}" for status, meaning in LIBRARY["statuses"].items()),
    ]
    options = declared(command)

    def execute(self, run: Run) -> None:
        files = [path for name in ("SURVEY", "COUNTS", "MORE_COUNTS") for path in run.option(name).items(run)]
        output = run.option("OUTPUT")
        output.protect(run, [*files, *raster_files(run)])
        answer = json.loads(run.call(files, "--json"))
        if output.name not in run.results:
            output.write(run, answer["estimates"])
        for row in answer["estimates"]:
            run.feedback.pushInfo(_headline(row, answer["confidence"]))
        for sentence in [*answer["assumptions"], *answer["reading"]["summary"]]:
            run.feedback.pushInfo(run.reword(sentence))


def _headline(row: dict[str, Any], confidence: float) -> str:
    measure = "mean" if row["total"] is None else "total"
    name = row["variable"] + (f", {row['by']} {row['domain']}" if row["by"] else "")
    value, low, high = (row[measure + part] for part in ("", "_low", "_high"))
    if value is None:
        return f"{name}: no estimate"
    interval = (
        "no interval" if low is None else f"{100 * confidence:g}% interval {_figure(low)} to {_figure(high)}"
    )
    return f"{name}: {row['kind']} {_figure(value)} ({interval})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
