"""Options that more than one command has."""

from __future__ import annotations

from dataclasses import replace

from .declaration import Box, Option

SURVEY = Option(
    "SURVEY", "Survey", "The survey's GeoPackage, or its plots layer.", "survey", required=True, python=False
)
N = Option(
    "--n N",
    "Number of plots",
    "The whole sample size, reserves aside.",
    "int",
    required=True,
    dialog=[Box(settings={"minValue": 1})],
)
PLOT_SIZE = Option(
    "--plot-size LENGTH",
    "Side of a square plot",
    "Search a square of this side, in metres or like 66ft. With no size, a plot is a whole cell of your "
    "grid, or else a point.",
    "size",
)
GRID = Option("--grid SHAPE", "Grid", "Cells: 20, rows x columns (40x20), or 8x8x8 with levels first.")
CELL_SIZE = Option("--cell-size LENGTH", "Cell size", "A regular grid of squares of this side.", "size")
COVARIATE = Option(
    "--covariate RASTER",
    "Covariates",
    "A raster of measurements, such as elevation, for the plots to match the region in. Every band is used, "
    "unless you name one, like stack.tif:2.",
    "raster",
    keyword="covariates",
    repeatable=True,
)
COVARIATE_CLASSES = Option(
    "--covariate-classes RASTER",
    "Covariates of classes",
    "A covariate whose values are classes, such as a soil map.",
    "raster",
    repeatable=True,
)
SEED = Option(
    "--seed S",
    "Seed",
    "A whole number. The same seed and options give the same plots. Without one, one is made.",
    "int",
    # A number box stops at nine digits, and a seed may be longer.
    dialog=[Box(widget="Text")],
)
PANEL = Option(
    "--panel K",
    "Panels",
    "Use only this panel of a survey that has panels.",
    "int",
    repeatable=True,
)
CONFIDENCE = Option(
    "--confidence LEVEL",
    "Confidence level",
    "The level of the intervals, between 0 and 1.",
    "float",
    default=0.95,
    dialog=[Box(settings={"maxValue": 1})],
)
ASSUME_CRS = Option(
    "--assume-crs CRS",
    "CRS of a layer that has none",
    "The CRS of a file that has none, like EPSG:4326. It is never guessed.",
    "crs",
)
PROTOCOL = Option(
    "--protocol FILE",
    "Protocol",
    "A TOML file that says what is measured, in place of any that the survey has.",
    "file",
    dialog=[Box(settings={"fileFilter": "Protocols (*.toml);;All files (*)"})],
)
OVERWRITE = Option("--overwrite", "Replace an existing file", "Replace files that exist.", "switch")
# Results can be made again, and QGIS asks before it replaces a file, so these dialogs start with a tick.
OVERWRITE_RESULTS = replace(
    OVERWRITE, label="Replace existing files", dialog=[Box(settings={"defaultValue": True})]
)
JSON = Option("--json", "", "Print JSON instead of text.", "switch", "as_json", dialog=[], python=False)
