"""Export for the field."""

from __future__ import annotations

from .algorithm import Algorithm, Run
from .declared import declared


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
    options = declared(command)

    def execute(self, run: Run) -> None:
        run.feedback.pushInfo(run.call(run.option("SURVEY").items(run)).strip())
