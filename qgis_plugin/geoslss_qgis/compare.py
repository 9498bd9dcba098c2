"""Compare designs."""

from __future__ import annotations

import json

from .algorithm import Algorithm, Run
from .declared import declared
from .forms import groups
from .layers import either, input_files, protect_rasters
from .results import ResultTable

OUTPUT = ResultTable(
    "OUTPUT",
    "Designs",
    "The designs that fit, best first, then those that need another size.",
    group=groups("compare")[0],
)
HEADINGS = {
    "design": "Design",
    "n": "Plots",
    "variance_vs_srs": "Variance against random",
    "error_percent": "Error (%)",
    "plots_saved": "Plots saved",
    "layout": "Layout",
    "grid": "Grid",
}


class Compare(Algorithm):
    command = "compare"
    title = "Compare designs"
    about = [
        "Ranks the designs by how precise their totals would be on pilot data.",
        "Choose a raster or a layer of points that resembles what you will count. In the table, a "
        "variance against random below 1 means more precise than as many plots at random.",
    ]
    options = [*declared(command), OUTPUT]

    def execute(self, run: Run) -> None:
        pilot = either(run, "PILOT")
        OUTPUT.protect(run, input_files(run))
        protect_rasters(run, run.option("FIGURE").value(run))
        answer = json.loads(run.call([pilot], "--json"))
        rows = [
            {**row, "fits_n": key == "designs"} for key in ("designs", "other_sizes") for row in answer[key]
        ]
        OUTPUT.deliver(run, rows, HEADINGS, "Designs")
        for row in rows:
            if row["variance_vs_srs"] is not None:
                notes = "".join(f", {word}" for word in ("weighted", "covariates") if row[word])
                run.feedback.pushInfo(
                    f"{row['design']} ({row['layout']} {row['grid']}{notes}), {row['n']} plots: "
                    f"{row['variance_vs_srs']:.3g} times the variance of srs"
                )
