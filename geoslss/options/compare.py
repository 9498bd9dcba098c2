"""The options of `compare`."""

from __future__ import annotations

from dataclasses import replace

from . import shared
from .declaration import EVERYDAY, MORE, Box, Option, in_groups

# Past this many plots, simulating a design that balances would take longer than all the others together.
MOST_BALANCED_PLOTS = 500

_EVERYDAY = [
    Option(
        "PILOT",
        "Pilot raster",
        "Last year's survey, or an index that follows what you count.",
        "raster",
        required=True,
        dialog=[
            Box("PILOT_RASTER"),
            Box("PILOT", "Features", "Mapped individuals", "Instead: a point for each tree or nest."),
        ],
    ),
    shared.N,
    shared.PLOT_SIZE,
    Option(
        "--region FILE",
        "Region",
        "The ground to survey. By default, all that the pilot covers.",
        "vector",
        dialog=[
            Box(widget="Polygons"),
            Box("REGION_RASTER", "Raster", "Region as a raster", "Instead: every pixel with data."),
        ],
    ),
    Option(
        "--target-error PERCENT",
        "Target error (%)",
        "Also find the fewest plots with which at least half of surveys report a margin this narrow.",
        "float",
    ),
]
_GRID = [
    shared.GRID,
    shared.CELL_SIZE,
    replace(
        shared.COVARIATE,
        help="Also try plots that match the region in this raster of measurements. Every band is used.",
    ),
    shared.COVARIATE_CLASSES,
    Option("--weights RASTER", "Weights", "Also try the designs that follow these weights.", "raster"),
]
_MORE = [
    Option(
        "--figure FILE",
        "Figure",
        "Draw the error against the number of plots, as .png, .pdf or .svg.",
        "output",
        dialog=[Box(settings={"fileFilter": "PNG files (*.png)", "createByDefault": False})],
    ),
    shared.CONFIDENCE,
    Option("--value FIELD", "Value column", "Add up this field of the points, instead of counting them."),
    replace(shared.SEED, help="A whole number, for the figures that are simulated."),
    Option("--layer NAME", "Layer name", "The layer of the pilot, in a file with several."),
    Option("--region-layer NAME", "Layer name of the region", "The region's layer, in a file with several."),
    shared.ASSUME_CRS,
    shared.OVERWRITE_RESULTS,
    shared.JSON,
]
OPTIONS = in_groups({EVERYDAY: _EVERYDAY, "Grid, covariates and weights": _GRID, MORE: _MORE})
