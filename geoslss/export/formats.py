"""Write a survey in a format for the field, chosen by the file's suffix."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..disk.atomic import check_not_input, writing
from ..disk.literal import expanded
from ..errors import GeoslssError, listed, warn
from ..storage.record import SurveyRecord
from ..storage.saving import copy_survey
from ..tables.workbook import check_openpyxl
from ..vocabulary import APPLIES_TO, EXPORT_SUFFIXES
from . import gpx, kml, layers, sheets
from .crew import directed, how_to_record, plot_table, refuse_taped, reminders, tally_fields, value_fields

_ON_THE_GLOBE = (".gpx", ".kml", ".kmz", ".geojson")


def export(
    record: SurveyRecord,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    corners: bool = False,
    route: bool = False,
    fields: str | Sequence[str] | None = None,
    tally: bool = False,
) -> Path:
    """Write the plots for a GPS unit, a GIS, a spreadsheet or a printer.

    Parameters
    ----------
    record
        The survey.
    path
        A file ending in .gpx, .kml, .kmz, .shp, .geojson, .csv, .xlsx, .pdf or .png; or in .gpkg, for a copy
        of the whole survey.
    overwrite
        Replace the file if it exists.
    corners
        In GPX, add a waypoint at each corner of each plot.
    route
        In GPX, add a short walking order of the main plots.
    fields
        Names of the columns to fill in. By default those given to `plan`, or ``count``.
    tally
        Give sheets a row for each individual, as they always have in a survey with subplots.

    Returns
    -------
    Path
        The file written.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in EXPORT_SUFFIXES:
        raise GeoslssError(
            f"Cannot tell a format from the name {Path(path).name!r}. "
            f"End it in one of {', '.join(EXPORT_SUFFIXES)}."
        )
    if record.source:
        check_not_input(path, record.source.path)
    asked = {"--corners": corners, "--route": route, "--field": fields, "--tally": tally}
    if suffix in _ON_THE_GLOBE:
        refuse_taped(record, f"A {suffix} file")
    for option, given in asked.items():
        if given and APPLIES_TO[option] == (".gpx",):
            refuse_taped(record, f"{option} is for a GPS unit, which")
        if given and suffix not in APPLIES_TO[option]:
            scope = f"{option} applies only to {listed(APPLIES_TO[option])} files"
            if suffix == ".gpkg":
                raise GeoslssError(f"{scope}; a .gpkg file is a copy of the survey as it is. Leave it out.")
            warn(f"{scope}; the {suffix} file is written without it.")
    if suffix == ".gpkg":
        return copy_survey(record, path, overwrite)
    fields = value_fields(record, fields)
    tally = bool(tally or record.meta.options.subplots) and suffix in APPLIES_TO["--tally"]
    fields = tally_fields(record, fields) if tally else fields
    table = plot_table(record, fields)
    if suffix in (".shp", ".geojson"):
        table["search"] = (table["search"] + " " + how_to_record(record, fields)).str.rstrip()
    else:
        # Pages have the rule at their head, and rows among their reminders.
        table["search"] = table["search"].str.removesuffix(f" {record.meta.options.subplot_rule}")
        if suffix not in (".pdf", ".png"):
            table = directed(record, table, *reminders(record, fields), "One row per individual." * tally)

    with writing(path, overwrite, layers.SHAPEFILE_PARTS if suffix == ".shp" else ()) as scratch:
        if suffix == ".gpx":
            gpx.write_gpx(record, table, scratch, corners=corners, route=route)
        elif suffix in (".kml", ".kmz"):
            kml.write_kml(record, table, scratch)
        elif suffix == ".shp":
            layers.write_shapefile(record, table, scratch)
        elif suffix == ".geojson":
            layers.write_geojson(table, scratch)
        elif suffix == ".csv":
            sheets.write_csv(record, table, scratch)
        elif suffix == ".xlsx":
            check_openpyxl()
            from .workbook import write_xlsx

            write_xlsx(record, table, fields, scratch, tally)
        elif suffix == ".pdf":
            from .pdf import write_pdf

            write_pdf(record, table, fields, scratch, tally)
        else:
            from .maps import write_png

            write_png(record, scratch)
    return expanded(path)
