"""The options of `plan`."""

from __future__ import annotations

from dataclasses import replace

from ..designs.table import DESIGNS
from ..vocabulary import FRAMES, LAYOUTS, STARTERS, UNITS
from . import shared
from .declaration import EVERYDAY, MORE, Box, Option, in_groups

_EVERYDAY = [
    Option(
        "REGION",
        "Region",
        "The polygons to survey, or a boundary drawn as a closed line, or its corners. Holes are left out. "
        "With no map, the width and length, like 50x80 in metres or 200x300ft.",
        "vector",
        required=True,
        dialog=[
            Box(),
            Box("REGION_RASTER", "Raster", "Region as a raster", "Instead: every pixel with data, even 0."),
        ],
    ),
    Option(
        "--frame",
        "What to sample",
        "area (the default) places plots on ground, sites draws features from a list, and lines places "
        "points along streams, roads or shores. For the last two, weights and covariates may be fields.",
        choices=FRAMES,
    ),
    replace(
        shared.N,
        help="The whole sample size, reserves aside. It is needed unless each stratum's number is given.",
        required=False,
    ),
    replace(
        shared.PLOT_SIZE,
        usage="--plot-size LENGTH|WxL",
        help="Search a square of this side, or a rectangle or belt like 20x50 (width x length). Any length "
        "is in metres unless it has a unit, as in 66ft. With no size, a plot is a whole cell of your grid, "
        "or else a point.",
    ),
    Option("--plot-radius LENGTH", "Radius of a round plot", "Search a circle of this radius.", "size"),
    Option(
        "--strata FIELD|RASTER",
        "Strata field",
        "Sample and estimate apart for each value of a field of the region, or each class of a raster.",
        dialog=[
            Box(widget="Column", settings={"parentLayerParameterName": "REGION"}),
            Box("STRATA_RASTER", "Raster", "Strata as a raster", "Instead of a field: a raster of classes."),
        ],
    ),
    Option("--reserves M", "Reserve plots", "Ordered replacements for plots out of reach.", "int", default=0),
    replace(
        shared.PROTOCOL,
        help=(
            f"What will be measured: a TOML file, or a starter ({', '.join(STARTERS)}). The survey keeps it."
        ),
    ),
    Option(
        "--field NAME[:amount|per-ha|per-acre|per-km|mean]",
        "Values to record",
        "A column to fill in, by default count. End it with its kind, as in carbon:per-ha or cover:mean, if "
        "it is a density or a mean, and not an amount found in the plot.",
        keyword="fields",
        repeatable=True,
    ),
    Option(
        "--output FILE.gpkg",
        "Survey file",
        "One GeoPackage with the plots and the design. Keep it: the estimate needs it.",
        "output",
        short="-o",
        required=True,
        dialog=[Box(settings={"fileFilter": "GeoPackage (*.gpkg)"})],
        python=False,
    ),
]
_UNITS = [
    Option(
        "--units",
        "Units for people",
        "metric (the default), or us for feet, acres and Letter paper in all that the survey prints.",
        choices=UNITS,
        dialog=[Box(settings={"defaultValue": "metric"})],
    ),
    Option(
        "--plot-area AREA",
        "Area of a round plot",
        "Instead of a size or radius: search a circle of this area, in hectares or like 500m2 or 0.1ac.",
        "size",
    ),
]
_SPACING = [
    Option(
        "--subplot RADIUS:CONDITION",
        "Concentric subplots",
        'In a round plot, record what meets the condition only within this radius, like "4:dbh < 10".',
        keyword="subplots",
        repeatable=True,
    ),
    Option(
        "--min-distance LENGTH",
        "Least distance between plots",
        "Keep waypoints this far apart, as far as can be done without changing any probability.",
        "size",
    ),
    Option(
        "--inset LENGTH",
        "Margin at the edge",
        "Survey only the ground that is this far from the region's edge. Results are for that inner ground.",
        "size",
    ),
    Option("--panels K", "Panels", "Split the plots into so many samples that each stand alone.", "int"),
    Option(
        "--attribute FIELD",
        "Attributes to carry",
        "A field of the region to copy to the plots, or all. Sites and lines carry all unless you name some.",
        keyword="attributes",
        repeatable=True,
    ),
    Option("--points", "Plots are points", "Measure at one point in each cell, as for soil cores.", "switch"),
    Option("--z-range BOTTOM TOP", "Bottom and top", "Sample voxels between these heights.", "size"),
]
_STRATA = [
    Option(
        "--allocation RULE",
        "Plots per stratum",
        "proportional (default), equal, neyman, a field that holds the numbers, or like wet=10,dry=20.",
    ),
    Option(
        "--sd A=3,B=8",
        "Standard deviation in each stratum",
        "For neyman allocation: how much plots differ within each stratum, or a field that holds this.",
    ),
    Option(
        "--classes A,B",
        "Classes to survey",
        "Survey only these classes of the region's or the strata's raster, by value or name.",
        repeatable=True,
        dialog=[Box(widget="Text")],
    ),
    shared.COVARIATE,
    shared.COVARIATE_CLASSES,
    Option(
        "--figure FILE",
        "Figure of the covariates",
        "Draw the plots against the region in each covariate, as .png, .pdf or .svg.",
        "output",
        dialog=[Box(settings={"fileFilter": "PNG files (*.png)", "createByDefault": False})],
        python=False,
    ),
    Option(
        "--weights RASTER",
        "Weights",
        "Give ground plots in proportion to these positive values. The estimate corrects for it.",
        "raster",
    ),
]
_DESIGN = [
    shared.SEED,
    Option(
        "--design NAME",
        "Design",
        "How the cells are drawn. The default is nested, or slcs in 3-D. It is hypercube with covariates, "
        "panels, a least distance, sites or lines.",
        choices=DESIGNS,
    ),
    shared.GRID,
    shared.CELL_SIZE,
    Option(
        "--layout",
        "Layout",
        "regular lays a grid over the region, and some cells may fall outside. equal-area cuts the region "
        "itself into equal cells. The default is regular if you give a grid or a cell size.",
        choices=LAYOUTS,
    ),
    Option("--rotate DEGREES|auto", "Rotation", "Turn the grid anticlockwise; auto suits it to the region."),
    Option("--blocks SHAPE", "Blocks", "Run the design in equal blocks of the grid, like 2x2."),
    Option("--systematic", "Same pattern in every block", "Repeat one draw in every block.", "switch"),
    Option(
        "--replicates R",
        "Replicates",
        "Split the plots into so many independent draws. That gives an unbiased variance, but less spread.",
        "int",
    ),
    Option(
        "--block-design FILE", "Own block design", "For bibsd: a text file with a block per line.", "file"
    ),
]
_MORE = [
    replace(
        shared.OVERWRITE,
        help="Replace a survey that exists. If it holds field data, a copy is kept.",
        python=False,
    ),
    Option(
        "--outline",
        "Join corners into an outline",
        "The region's points are its corners, in order; or its line is to be closed, however wide the gap.",
        "switch",
    ),
    Option("--where SQL", "Filter", "Use only the features that meet a condition, like name = 'North'."),
    Option(
        "--layer NAME",
        "Layer names",
        "The layers or Google Earth folders of the file, with commas between them, or a NetCDF variable.",
        repeatable=True,
        dialog=[Box(widget="Text")],
    ),
    shared.ASSUME_CRS,
    Option("--crs CRS", "CRS to work in", "A projected CRS. By default, one in which areas are true.", "crs"),
    shared.JSON,
]
OPTIONS = in_groups(
    {
        EVERYDAY: _EVERYDAY,
        "Feet and acres": _UNITS,
        "Subplots, spacing and panels": _SPACING,
        "Strata, covariates and weights": _STRATA,
        "Design, grid and seed": _DESIGN,
        MORE: _MORE,
    }
)
