"""Check the counts."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from .algorithm import Algorithm, Run
from .declared import declared
from .forms import groups
from .layers import input_files
from .library import LIBRARY
from .results import ResultTable
from .surveys import layer_name

HEADINGS = {
    "plot_id": "Plot",
    "table": "Table",
    "line": "Line",
    "column": "Column",
    "message": "Problem",
    "code": "Kind",
}
OUTPUT = ResultTable(
    "OUTPUT",
    "Problems",
    "A row for each problem, with its plot, table, line and column.",
    group=groups("check")[0],
)
# The log grows slow, and the table has them all.
_MOST_IN_LOG = 100


class Check(Algorithm):
    command = "check"
    title = "Check the counts"
    about = [
        "Lists every problem in the field data, so that a crew can mend them before it leaves the site.",
        "Leave Counts blank if you typed the values into the survey and saved the edits. The codes and "
        "ranges are those of the survey's protocol.",
        "The log also says how many plots are done in each stratum.",
    ]
    options = [*declared(command), OUTPUT]
    # Problems are this tool's result, though the command ends with 1 if it finds any.
    statuses = (0, 1)

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("PROBLEMS", "Number of problems"))

    def execute(self, run: Run) -> None:
        files = [path for name in ("SURVEY", "COUNTS", "MORE_COUNTS") for path in run.option(name).items(run)]
        OUTPUT.protect(run, input_files(run))
        answer = json.loads(run.call(files, "--json"))
        rows = [
            {**row, "table": run.with_layer_names(row["table"]), "message": run.reword(row["message"])}
            for row in answer["problems"]
        ]
        types = {**dict.fromkeys(HEADINGS, str), "line": int}
        OUTPUT.deliver(run, rows, HEADINGS, layer_name(Path(files[0]).stem, "problems"), types)
        run.results["PROBLEMS"] = len(rows)

        shown = rows[:_MOST_IN_LOG] if OUTPUT.name in run.results else rows
        for row in shown:
            place = [row["plot_id"], row["table"], row["line"] and f"line {row['line']}", row["column"]]
            run.feedback.pushWarning(f"{', '.join(filter(None, place))}: {row['message']}")
        if len(shown) < len(rows):
            run.feedback.pushWarning(f"The table has {len(rows) - len(shown):,} more.")
        for sentence in answer["reading"]["summary"]:
            run.feedback.pushInfo(run.reword(sentence))
        for line in [*_progress(answer["progress"]), f"{verdict(len(rows))}."]:
            run.feedback.pushInfo(line)


def verdict(problems: int) -> str:
    if problems == 0:
        return "No problems found"
    return "1 problem to mend" if problems == 1 else f"{problems:,} problems to mend"


def _progress(progress: dict[str, Any]) -> Iterator[str]:
    """A line for each stratum and for all plots, on each visit."""
    for visit, whole in progress.get("visits", {"": progress}).items():
        when = f", {visit}" if visit else ""
        for name, plots in whole["strata"].items():
            yield f"Stratum {name}{when}: {_tally(plots)}."
        yield f"All plots{when}: {_tally(whole)}."


def _tally(plots: dict[str, Any]) -> str:
    others = [one for one in LIBRARY["statuses"] if one not in ("measured", "planned") and plots.get(one)]
    parts = [f"{plots['measured']:,} of {plots['plots']:,} measured"]
    parts += [f"{plots[status]:,} {status}" for status in others]
    if plots["planned"]:
        parts.append(f"{plots['planned']:,} with no record")
    return ", ".join(parts)
