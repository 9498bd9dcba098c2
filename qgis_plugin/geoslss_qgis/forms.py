"""How the dialogs read: the order of their boxes, and plain words for their choices.

Boxes go by the names of their parameters. One that is not named here goes to its dialog's first section,
or to the last if its option is declared advanced.
"""

from __future__ import annotations

from collections.abc import Sequence

from .library import LIBRARY
from .options import Option

# The tools in the order of the work, and each one's sections with their rows.
# The first section is open, and should fit a laptop's screen.
# Boxes joined by | are alternatives, and share a row.
SECTIONS = {
    "size": {
        "": "CV|SD TARGET_ERROR MEAN",
        "More": "CONFIDENCE AREA POPULATION",
    },
    "compare": {
        "": "PILOT_RASTER|PILOT N PLOT_SIZE REGION|REGION_RASTER TARGET_ERROR OUTPUT",
        "Grid, covariates and weights": "GRID CELL_SIZE COVARIATE COVARIATE_CLASSES WEIGHTS",
        "Bands of rasters": "PILOT_BAND REGION_BAND COVARIATE_BAND COVARIATE_CLASSES_BAND WEIGHTS_BAND",
        "More": "FIGURE CONFIDENCE VALUE SEED",
    },
    "plan": {
        "": "REGION|REGION_RASTER|REGION_SIZE FRAME N PLOT_SIZE|PLOT_RADIUS|PLOT_SIDES STRATA|STRATA_RASTER "
        "RESERVES FIELD OUTPUT",
        "Subplots, spacing and panels": "SUBPLOT MIN_DISTANCE INSET PANELS ATTRIBUTE POINTS Z_RANGE",
        "Strata, covariates and weights": "ALLOCATION SD CLASSES COVARIATE COVARIATE_CLASSES "
        "COVARIATE_FIELDS COVARIATE_CLASS_FIELDS FIGURE WEIGHTS|WEIGHTS_FIELD",
        "Bands of rasters": "REGION_BAND STRATA_BAND COVARIATE_BAND COVARIATE_CLASSES_BAND WEIGHTS_BAND",
        "Design, grid and seed": "SEED DESIGN GRID CELL_SIZE LAYOUT ROTATE BLOCKS SYSTEMATIC REPLICATES "
        "BLOCK_DESIGN",
        "More": "OVERWRITE OUTLINE WHERE LAYER ASSUME_CRS CRS LOAD",
    },
    "export": {
        "": "SURVEY OUTPUT OVERWRITE CORNERS ROUTE TALLY",
        "More": "PANEL FIELD",
    },
    "estimate": {
        "": "SURVEY COUNTS VALUE PER_HA MEAN BY MISSING OUTPUT REPORT",
        "Formulas, tree lists and layers": "DERIVE SPECIES TALLY ABSENT UNLISTED SUBPLOTS COMPOSITE",
        "Proportions, quantiles, map accuracy and change": "PROPORTION AMOUNT RATIO QUANTILE ABOVE ACCURACY "
        "CHANGE BASELINE MORE_BASELINE BASELINE_WHERE",
        "Panels and lines": "PANEL PER_KM",
        "Reading the counts": "MORE_COUNTS WHERE LAYER ID_COLUMN BELOW_LIMIT DECIMAL ENCODING",
        "Bands of rasters": "COVARIATE_BAND COVARIATE_CLASSES_BAND",
        "Methods and more": "TARGET_ERROR CONFIDENCE ADJUST_BY MERGE_STRATA COVARIATE "
        "COVARIATE_CLASSES ASSUME_CRS VARIANCE ESTIMATOR INTERVAL",
    },
    "extend": {
        "": "SURVEY N OUTPUT",
        "More": "ALLOCATION SEED OVERWRITE LOAD",
    },
}

# The dialog adds each choice's own word in brackets, as messages, models and the manual use that.
CHOICES = {
    "DESIGN": {"auto": "Choose for me", **LIBRARY["designs"]},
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

OPENING = {"size TARGET_ERROR": 10, "compare N": 40, "plan N": 40, "extend N": 10}

# Grey text in a blank box: what blank means, or what to type.
EXAMPLES = {
    "size CV": "Like 50, or by stratum wet=40,dry=90",
    "size SD": "Like 8, or by stratum wet=3,dry=8",
    "size MEAN": "Needed with a standard deviation, or with strata",
    "size AREA": "Like wet=30,dry=120",
    "plan REGION_SIZE": "Width x length, like 50x80",
    "plan PLOT_SIDES": "Width x length, like 20x50",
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
    "extend ALLOCATION": "In proportion, or like wet=5,dry=10",
    "extend SEED": "A new one each time",
    "estimate PANEL": "All panels",
    "estimate VALUE": "All columns of numbers",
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


def sections(command: str, options: Sequence[Option]) -> dict[str, list[list[str]]]:
    """Lay out a dialog: each section's rows, and the names of each row's boxes."""
    names = [option.name for option in options]
    found = {
        title: [[name for name in row.split("|") if name in names] for row in rows.split()]
        for title, rows in SECTIONS[command].items()
    }
    placed = {name for rows in found.values() for row in rows for name in row}
    for option in options:
        if option.name not in placed:
            found[list(found)[-1] if option.advanced else ""].append([option.name])
    return {title: list(filter(None, rows)) for title, rows in found.items() if any(rows)}
