"""Compare designs."""

from __future__ import annotations

import json

from . import common
from .algorithm import Algorithm, Run
from .layers import POLYGONS, TABLES, Features, Raster, either
from .options import Destination, Number, Option, Switch
from .results import ResultTable

PILOT = Features(
    "PILOT", "Mapped individuals", "A layer with a point for each tree, nest or the like.", types=TABLES
)
PILOT_RASTER = Raster(
    "PILOT_RASTER",
    "Pilot raster",
    "Instead of points: last year's survey, or an index that follows what you count.",
)
OUTPUT = ResultTable(
    "OUTPUT", "Designs", "The designs that fit, best first, then those that need another size."
)


class Compare(Algorithm):
    command = "compare"
    title = "Compare designs"
    about = [
        "Ranks the designs by how precise their totals would be on pilot data.",
        "Choose a raster or a layer of points that resembles what you will count. In the table, "
        "variance_vs_srs below 1 means more precise than as many plots at random.",
    ]
    options = [
        PILOT_RASTER,
        PILOT,
        common.N,
        common.GRID,
        common.PLOT_SIZE,
        Features(
            "REGION", "Region", "The polygons to survey. Default: all that the pilot covers.", types=POLYGONS
        ),
        Number(
            "TARGET_ERROR",
            "Target error (%)",
            "Also find the fewest plots with which at least half of surveys report a margin this narrow.",
        ),
        Number(
            "CONFIDENCE",
            "Confidence level",
            "Of the intervals that the errors stand for, between 0 and 1. Default: 0.95.",
            maxValue=1,
        ),
        common.CELL_SIZE,
        Raster(
            "REGION_RASTER",
            "Region as a raster",
            "Instead of polygons: every pixel that has data.",
            flag="--region",
            advanced=True,
        ),
        Option(
            "VALUE",
            "Value column",
            "Add up this column of the points, instead of counting them.",
            advanced=True,
        ),
        Raster(
            "WEIGHTS",
            "Weights",
            "Also try the designs that put more plots where this raster is high.",
            advanced=True,
        ),
        Option("SEED", "Seed", "A whole number, for the figures that are simulated.", advanced=True),
        common.LAYER,
        Option(
            "REGION_LAYER",
            "Layer name of the region",
            "For a region file that is not loaded and has several layers.",
            advanced=True,
        ),
        common.ASSUME_CRS,
        Switch(
            "OVERWRITE",
            "Replace an existing figure",
            "Untick to keep an earlier figure safe.",
            defaultValue=True,
            advanced=True,
        ),
        OUTPUT,
        Destination(
            "FIGURE",
            "Figure",
            "A picture of the error against the number of plots.",
            fileFilter="PNG files (*.png)",
            createByDefault=False,
        ),
    ]

    def execute(self, run: Run) -> None:
        pilot = either(run, PILOT, PILOT_RASTER)
        OUTPUT.protect(run, [pilot])
        answer = json.loads(run.call([pilot], "--json", without=[PILOT, PILOT_RASTER]))
        rows = [
            {**row, "fits_n": key == "designs"} for key in ("designs", "other_sizes") for row in answer[key]
        ]
        OUTPUT.write(run, rows)
        for row in rows:
            if row["variance_vs_srs"] is not None:
                run.feedback.pushInfo(
                    f"{row['design']} ({row['layout']} {row['grid']}), {row['n']} plots: "
                    f"{row['variance_vs_srs']:.3g} times the variance of srs"
                )
