"""How the dialogs read: which boxes share a row, and plain words for their choices.

Boxes go by the names of their parameters. Their groups and their order are those of the library's options.
"""

from __future__ import annotations

from collections.abc import Sequence

from .library import LIBRARY
from .options import Option

# In the order of the work.
TOOLS = ("size", "compare", "protocol", "plan", "export", "check", "estimate", "extend")

# Boxes of which only one may be filled. They share a row.
ALTERNATIVES: dict[str, list[tuple[str, ...]]] = {
    "size": [("CV", "SD")],
    "compare": [("PILOT_RASTER", "PILOT"), ("REGION", "REGION_RASTER")],
    "protocol": [("STARTER", "SOURCE", "SURVEY")],
    "plan": [
        ("REGION", "REGION_RASTER", "REGION_SIZE"),
        ("PLOT_SIZE", "PLOT_RADIUS", "PLOT_SIDES"),
        ("STRATA", "STRATA_RASTER"),
        ("WEIGHTS", "WEIGHTS_FIELD"),
    ],
}

# The dialog adds each choice's own word in brackets, as messages, models and the manual use that.
CHOICES = {
    "DESIGN": {"auto": "Choose for me", **LIBRARY["designs"]},
    "STARTER": {
        "forest": "Trees on plots of fixed size",
        "soil": "Soil carbon, from cores cut into layers",
        "vegetation": "The cover of each plant species",
        "cruise": "A timber cruise in inches and feet",
        "prism": "A prism cruise in inches and feet",
    },
    "UNITS": {"metric": "Metres and hectares", "us": "Feet and acres"},
    "PER": {
        "auto": "As the survey's units say",
        "m2": "Square metre",
        "ha": "Hectare",
        "km2": "Square kilometre",
        "acre": "Acre",
    },
    "FRAME": {
        "area": "The ground inside the region",
        "sites": "Whole features, such as lakes or stands",
        "lines": "Points along streams, roads or shores",
    },
    "LAYOUT": {
        "auto": "Choose for me",
        "regular": "Lay a regular grid over the region",
        "equal-area": "Cut the region into cells of equal area",
    },
    "MISSING": {
        "error": "Stop and name them",
        "adjust": "Take them to be like the measured plots",
        "zero": "Take them to be empty",
    },
    "ABSENT": {
        "not stated": "Stop if there are any",
        "empty": "They were searched and empty",
        "unvisited": "They were not visited",
    },
    "UNLISTED": {"auto": "Choose for me", "zero": "They were absent", "missing": "They were not measured"},
    "BELOW_LIMIT": {
        "not stated": "Stop if there are any",
        "zero": "Take them as nothing",
        "half": "Take them as half the limit",
    },
    "DECIMAL": {"auto": "Tell it from the file"},
    "VARIANCE": {
        "auto": "Choose for me",
        "ht": "Horvitz-Thompson",
        "syg": "Sen-Yates-Grundy",
        "replicate": "From the differences between replicates",
        "residual": "From what rows and columns leave unexplained",
        "smooth": "From a smooth surface through the plots",
        "local": "From the differences between nearby plots",
        "srs": "The textbook formula for a stratified random sample",
        "stevens-olsen": "spsurvey's local neighbourhood estimator",
    },
    "ESTIMATOR": {
        "auto": "Choose for me",
        "ht": "Weight each plot by its chance of being drawn",
        "ratio": "Also scale to the region's known area",
    },
    "INTERVAL": {
        "auto": "Keep the limits within what is possible",
        "t": "Symmetric",
        "log": "Symmetric on the log scale",
    },
}

OPENING = {
    "size TARGET_ERROR": 10,
    "compare N": 40,
    "protocol STARTER": "forest",
    "plan N": 40,
    "extend N": 10,
}

# Grey text in a blank box: what blank means, or what to type.
EXAMPLES = {
    "size CV": "Like 50, or by stratum wet=40,dry=90",
    "size SD": "Like 8, or by stratum wet=3,dry=8",
    "size MEAN": "Needed with a standard deviation, or with strata",
    "size AREA": "Like wet=30,dry=120",
    "plan REGION_SIZE": "Width x length, like 50x80 in metres, or 200x300ft",
    "plan PLOT_SIDES": "Width x length, like 20x50 in metres, or 20x50ft",
    "plan PLOT_AREA": "Like 500m2 or 0.1ac",
    **dict.fromkeys(
        [f"plan {name}" for name in ("PLOT_SIZE", "PLOT_RADIUS", "CELL_SIZE", "MIN_DISTANCE", "INSET")]
        + ["compare PLOT_SIZE", "compare CELL_SIZE"],
        "Like 10 in metres, or 33ft",
    ),
    "plan PROTOCOL": f"A file, or type a starter: {', '.join(LIBRARY['starters'])}",
    "plan FIELD": "count, or like trees, cover:mean, carbon:per-ha",
    "plan SUBPLOT": "A line for each, like 4:dbh < 10",
    "plan ALLOCATION": "proportional, equal, neyman, or like wet=10,dry=20",
    "plan SD": "For neyman, like wet=3,dry=8",
    "plan Z_RANGE": "For voxels, like -20, 0",
    "plan GRID": "Rows x columns, like 20 or 40x20",
    "plan ROTATE": "Degrees, or auto",
    "plan BLOCKS": "Like 2x2",
    "plan WHERE": "Like name = 'North'",
    "plan SEED": "A new one each time",
    "export PANEL": "All panels",
    "export PROTOCOL": "The survey's own, if it has one",
    "check PANEL": "All panels",
    "check PROTOCOL": "The survey's own, if it has one",
    "estimate PROTOCOL": "The survey's own, if it has one",
    "extend ALLOCATION": "In proportion, or like wet=5,dry=10",
    "extend SEED": "A new one each time",
    "estimate PANEL": "All panels",
    "estimate VALUE": "The protocol's, or all numbers",
    "estimate DERIVE": "A line for each, like ba = pi * (dbh / 200)^2",
    "estimate RATIO": "Like dead/trees",
    "estimate QUANTILE": "Like 0.25, 0.5, 0.75",
    "estimate ABOVE": "For the share of ground above a value, like 80",
    "estimate MERGE_STRATA": "Like bog,fen; heath,scrub",
    "estimate ACCURACY": "The map's column, then the true one",
    "estimate CHANGE": "The earlier column, then the later one",
    "estimate WHERE": "Like year = 2026",
}

FORMATS = {
    ".gpx": "Waypoints for a GPS unit",
    ".xlsx": "Field sheet for Excel",
    ".pdf": "Map and field sheets to print",
    ".gpkg": "Copy of the survey, for QField or to send",
    ".csv": "Field sheet as plain text",
    ".png": "Picture of the map",
    ".kml": "Google Earth",
    ".kmz": "Google Earth, zipped",
    ".shp": "Shapefile",
    ".geojson": "GeoJSON",
}
# The ticks of Export that only some formats have a use for.
TICKS = {name: LIBRARY["applies_to"][f"--{name.lower()}"] for name in ("CORNERS", "ROUTE", "TALLY")}


def groups(command: str) -> list[str]:
    """The headings of a command's groups of options. The first is open, and should fit a laptop's screen."""
    return list(dict.fromkeys(option["group"] for option in LIBRARY["options"][command]))


def sections(command: str, options: Sequence[Option]) -> dict[str, list[list[str]]]:
    """Lay out a dialog: each group's rows, and the names of each row's boxes."""
    titles = groups(command)
    shared = {name: row for row in ALTERNATIVES.get(command, []) for name in row}
    found: dict[str, list[list[str]]] = {title: [] for title in titles}
    for option in options:
        row = shared.get(option.name, (option.name,))
        if option.name == row[0]:
            found[option.group or titles[-1]].append(list(row))
    return found
