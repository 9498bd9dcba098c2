"""The options of `export`."""

from __future__ import annotations

from dataclasses import replace

from ..vocabulary import EXPORT_SUFFIXES
from . import shared
from .declaration import EVERYDAY, MORE, Box, Option, in_groups

_FORMATS = ";;".join(f"{suffix[1:].upper()} files (*{suffix})" for suffix in EXPORT_SUFFIXES)

_EVERYDAY = [
    shared.SURVEY,
    Option(
        "--output FILE",
        "File for the field",
        f"Its ending sets the format: {' '.join(EXPORT_SUFFIXES)}",
        "output",
        keyword="path",
        short="-o",
        required=True,
        dialog=[Box(settings={"fileFilter": _FORMATS})],
    ),
    replace(shared.OVERWRITE, help="Replace a file that exists. A field sheet may have counts in it."),
    Option("--corners", "Add plot corners", "GPX: add waypoints for the plots' corners.", "switch"),
    Option("--route", "Add a walking route", "GPX: add a short route through the plots.", "switch"),
    Option("--tally", "A row for each individual", "Sheets: give each tree, or the like, a row.", "switch"),
]
_MORE = [
    shared.PANEL,
    Option(
        "--crs CRS", "CRS of x and y", "Sheets and shapefiles: write x and y in this CRS, in its unit.", "crs"
    ),
    replace(
        shared.PROTOCOL,
        help="A protocol to shape the sheets, in place of the survey's own. A .gpkg copy keeps it.",
    ),
    Option(
        "--field NAME[:KIND]",
        "Values to record",
        "A column to fill in on a field sheet, instead of the plan's.",
        keyword="fields",
        repeatable=True,
    ),
]
OPTIONS = in_groups({EVERYDAY: _EVERYDAY, MORE: _MORE})
