"""Plan survey."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
)

from . import common
from .algorithm import Algorithm, Run
from .layers import TABLES, Features, Raster, either, loaded_from
from .library import LIBRARY
from .options import (
    AUTOMATIC,
    Choice,
    Column,
    Count,
    Crs,
    Destination,
    File,
    Names,
    Number,
    Option,
    Pair,
    Switch,
)
from .results import TOP_TO_BOTTOM, layer_uri, load_survey

REGION = Features(
    "REGION",
    "Region",
    "The polygons to survey, or a boundary drawn as a closed line, or its corners. Holes are left out.",
    types=TABLES,
)
REGION_RASTER = Raster(
    "REGION_RASTER", "Region as a raster", "Instead of polygons: every pixel that has data, zeros included."
)
LOAD = Switch(
    "LOAD", "Add the survey to the project", "Load its layers as a styled group.", defaultValue=True
)
OUTPUT = Destination(
    "OUTPUT",
    "Survey file",
    "One GeoPackage with the plots and the design. Keep it: the estimate needs it.",
    fileFilter="GeoPackage (*.gpkg)",
    optional=False,
)
ADVANCED = [
    common.CELL_SIZE,
    Choice(
        "LAYOUT",
        "Layout",
        "regular lays a grid over the region, and some cells may fall outside. equal-area cuts the region "
        "itself into equal cells. auto is regular if you give a grid or a cell size.",
        options=[AUTOMATIC, *LIBRARY["layouts"]],
    ),
    Switch("POINTS", "Plots are points", "Measure at one point in each drawn cell, as with soil cores."),
    Option(
        "ROTATE", "Rotation", "Turn the grid by so many degrees, or write auto to follow the region's shape."
    ),
    Pair("Z_RANGE", "Bottom and top (m)", "The heights between which a 3-D grid lies, such as -20, 0."),
    Option("BLOCKS", "Blocks", "Split the grid into blocks, such as 2x2, and draw the design in each."),
    Switch("SYSTEMATIC", "Same pattern in every block", "Draw once, and repeat that in all blocks."),
    Column(
        "STRATA",
        "Strata field",
        "Sample and estimate apart for each value of this field of the region.",
        parentLayerParameterName="REGION",
    ),
    Raster(
        "STRATA_RASTER", "Strata as a raster", "Instead of a field: a raster of classes.", flag="--strata"
    ),
    Option(
        "CLASSES",
        "Classes to survey",
        "Survey only these classes of the region's or the strata's raster: values or names, such as "
        "Forest, Grass.",
    ),
    Option(
        "ALLOCATION",
        "Plots per stratum",
        "proportional (to area, the default), equal, or numbers such as forest=30,heath=10.",
    ),
    Raster("WEIGHTS", "Weights", "Put more plots where this raster is high. The estimate corrects for it."),
    Count(
        "REPLICATES",
        "Replicates",
        "Split the plots into so many independent draws. That gives an unbiased variance, but less spread.",
    ),
    File(
        "BLOCK_DESIGN",
        "Own block design",
        "For bibsd: a text file with a line for each block.",
    ),
    Option(
        "LAYER",
        "Layer names",
        "For a file that is not loaded in the project: the layers or Google Earth folders to read, with "
        "commas between them, or the variable of a NetCDF file.",
    ),
    Switch(
        "OUTLINE",
        "Join corners into an outline",
        "The region's points are its corners, in order; or its line is to be closed, however wide the gap.",
    ),
    Option("WHERE", "Filter", "Use only the features that meet this SQL condition, such as name = 'North'."),
    common.ASSUME_CRS,
    Crs("CRS", "CRS to work in", "A projected CRS. If blank, one is chosen in which areas are true."),
    LOAD,
]
for _option in ADVANCED:
    _option.advanced = True


class Plan(Algorithm):
    command = "plan"
    title = "Plan survey"
    about = [
        "Draws plots that are spread evenly over a region, and saves them as a survey file.",
        "Choose the region and the number of plots. All else is optional; point at a box for help. "
        "Lengths are metres, whatever the layer's CRS.",
        "Then use Export for the field, or type the values into the plots layer. The designs:",
        *(f"{name}: {summary}." for name, summary in LIBRARY["designs"].items()),
    ]
    options = [
        REGION,
        REGION_RASTER,
        common.N,
        common.PLOT_SIZE,
        Number("PLOT_RADIUS", "Radius of a round plot (m)", "Search a circle of this radius, not a square."),
        Choice(
            "DESIGN",
            "Design",
            "How the cells are drawn. auto is nested, which suits any region and size, or slcs in 3-D.",
            options=[AUTOMATIC, *LIBRARY["designs"]],
        ),
        common.GRID,
        Count("RESERVES", "Reserve plots", "Extra plots, to be used in order when a plot cannot be reached."),
        Names(
            "FIELD",
            "Values to record",
            "Column names with commas between them, such as oak, pine. Default: count. End a name with its "
            "kind, as in carbon:per-ha or cover:mean, if it is a density per hectare or a mean, and not an "
            "amount found in the plot.",
        ),
        # Text, because a number box stops at nine digits and a seed may be longer.
        Option(
            "SEED",
            "Seed",
            "A whole number. The same seed and options give the same plots. Blank makes one up.",
        ),
        Switch(
            "OVERWRITE", "Replace an existing file", "If the old survey holds field data, a copy is kept."
        ),
        *ADVANCED,
        OUTPUT,
    ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        for name in TOP_TO_BOTTOM[:2]:
            self.addOutput(QgsProcessingOutputVectorLayer(name.upper(), name.title()))
        self.addOutput(QgsProcessingOutputString("SEED_USED", "Seed used"))

    def execute(self, run: Run) -> None:
        path = OUTPUT.value(run)
        if loaded_from(path, run):
            raise QgsProcessingException(
                f"{path} is open in this project. Remove its layers, or choose another name."
            )
        region = either(run, REGION, REGION_RASTER)
        answer = json.loads(run.call([region], "--json", without=[REGION, REGION_RASTER, LOAD]))
        run.feedback.pushInfo(run.reword(answer["summary"]))
        run.results.update({name.upper(): layer_uri(path, name) for name in TOP_TO_BOTTOM[:2]})
        run.results["SEED_USED"] = str(answer["seed"])

        temporary = Path(QgsProcessingUtils.tempFolder()) in Path(path).parents
        if temporary:
            run.feedback.pushWarning(
                "This survey is a temporary file, which goes when QGIS closes. Before fieldwork, run again "
                f"with seed {answer['seed']} and a name under “{OUTPUT.label}”."
            )
        if LOAD.is_on(run) and run.context.project():
            name = "Temporary survey" if temporary else Path(path).stem
            load_survey(path, f"{name} (seed {answer['seed']})", run.context)
