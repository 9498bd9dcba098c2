"""Export for the field."""

from __future__ import annotations

from .algorithm import Algorithm, Run
from .common import SURVEY
from .library import LIBRARY
from .options import Destination, Names, Switch


class Export(Algorithm):
    command = "export"
    title = "Export for the field"
    about = [
        "Writes a survey's plots as waypoints, a field sheet or a map.",
        "The ending of the file's name sets the format: .gpx for GPS units; .kml or .kmz for Google Earth; "
        ".xlsx or .csv for a field sheet; .pdf to print; .png for the map alone; .shp or .geojson for a GIS.",
        "QField and Mergin Maps need no export: they open the survey file itself.",
        "To send or keep a survey, export it as .gpkg. That copy has every saved edit, and your own layers "
        "and styles. A copy made in the file manager while QGIS is open can lack the latest edits.",
    ]
    options = [
        SURVEY,
        Switch("CORNERS", "Add plot corners", "In a GPX file, add a waypoint at each corner of each plot."),
        Switch("ROUTE", "Add a walking route", "In a GPX file, add a short route through the plots."),
        Switch("OVERWRITE", "Replace an existing file", "Take care: a field sheet may have counts in it."),
        Names(
            "FIELD",
            "Values to record",
            "The empty columns of a field sheet, with commas between them. Default: those of the survey.",
            advanced=True,
        ),
        Destination(
            "OUTPUT",
            "File for the field",
            "Its ending sets the format.",
            fileFilter=";;".join(
                f"{suffix[1:].upper()} files (*{suffix})" for suffix in LIBRARY["export_suffixes"]
            ),
            optional=False,
        ),
    ]

    def execute(self, run: Run) -> None:
        run.feedback.pushInfo(run.call([SURVEY.value(run)], without=[SURVEY]).strip())
