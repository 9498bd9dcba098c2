"""Write a survey in a format for the field, chosen by the file's suffix."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..disk.atomic import check_not_input, writing
from ..disk.literal import expanded
from ..errors import GeoslssError, listed, warn
from ..protocols.model import Column, Protocol
from ..storage.record import SurveyRecord
from ..storage.saving import copy_survey
from ..tables.workbook import check_openpyxl
from ..vocabulary import APPLIES_TO, EXPORT_SUFFIXES
from . import forms, gpx, kml, layers, sheets
from .crew import (
    circle_rules,
    directed,
    how_to_record,
    plot_table,
    refuse_off_the_globe,
    reminders,
    tally_fields,
    value_fields,
)
from .grid import grid_of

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
    crs: Any = None,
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
        A survey's protocol takes the place of both `fields` and `tally`.
    crs
        The CRS of x and y in sheets and shapefiles.

    Returns
    -------
    Path
        The file written.
    """
    suffix = _checked_suffix(path)
    if record.source:
        check_not_input(path, record.source.path)
    if suffix in _ON_THE_GLOBE or (suffix == ".shp" and not record.meta.located):
        refuse_off_the_globe(record, f"A {suffix} file")
    for option, given in {
        "--corners": corners,
        "--route": route,
        "--field": fields,
        "--tally": tally,
        "--crs": crs is not None,
    }.items():
        if given:
            _check_option(record, option, suffix)
    if suffix == ".gpkg":
        return copy_survey(record, path, overwrite)
    protocol, grid = record.meta.protocol, grid_of(record, crs if suffix in APPLIES_TO["--crs"] else None)
    fields = [] if protocol else value_fields(record, fields)
    tally = not protocol and bool(tally or record.meta.support.subplots) and suffix in APPLIES_TO["--tally"]
    fields = tally_fields(record, fields) if tally else fields
    table = plot_table(record, fields)
    # Pages have the rule at their head, and rows among their reminders.
    table["search"] = table["search"].str.removesuffix(f" {record.meta.support.subplot_rule}")
    columns: dict[str, Column] = {}
    row_rule = "One row per individual." if tally else ""
    if protocol:
        columns, row_rule = _declared(record, protocol, suffix)
    if suffix in (".shp", ".geojson"):
        endings = filter(None, (circle_rules(record), how_to_record(record, fields)))
        table["search"] = (table["search"] + " " + " ".join(endings)).str.rstrip()
    elif suffix not in (".pdf", ".png"):
        table = directed(record, table, *reminders(record, fields), row_rule)
    if protocol and suffix in APPLIES_TO["--field"]:
        table = forms.with_columns(protocol, table, columns)

    with writing(path, overwrite, layers.SHAPEFILE_PARTS if suffix == ".shp" else ()) as scratch:
        if suffix == ".gpx":
            gpx.write_gpx(record, table, scratch, corners=corners, route=route)
        elif suffix in (".kml", ".kmz"):
            kml.write_kml(record, table, scratch)
        elif suffix == ".shp":
            layers.write_shapefile(record, table, scratch, grid)
        elif suffix == ".geojson":
            layers.write_geojson(table, scratch)
        elif suffix == ".csv":
            sheets.write_csv(record, table, columns, scratch, grid)
        elif suffix == ".xlsx":
            check_openpyxl()
            from .workbook import write_xlsx

            write_xlsx(record, table, fields, scratch, tally, columns, grid)
        elif suffix == ".pdf":
            from .pdf import write_pdf

            write_pdf(record, table, fields, scratch, tally, columns, grid)
        else:
            from .maps import write_png

            write_png(record, scratch)
    return expanded(path)


def _checked_suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in EXPORT_SUFFIXES:
        raise GeoslssError(
            f"Cannot tell a format from the name {Path(path).name!r}. "
            f"End it in one of {', '.join(EXPORT_SUFFIXES)}."
        )
    return suffix


def _check_option(record: SurveyRecord, option: str, suffix: str) -> None:
    """Refuse, or warn of, an option that this survey or this format has no use for."""
    if APPLIES_TO[option] == (".gpx",):
        refuse_off_the_globe(record, f"{option} is for a GPS unit, which")
    if option == "--crs":
        refuse_off_the_globe(record, option)
    if suffix not in APPLIES_TO[option]:
        scope = f"{option} applies only to {listed(APPLIES_TO[option])} files"
        if suffix == ".gpkg":
            raise GeoslssError(f"{scope}; a .gpkg file is a copy of the survey as it is. Leave it out.")
        warn(f"{scope}; the {suffix} file is written without it.")
    elif record.meta.protocol and option in ("--field", "--tally"):
        raise GeoslssError(f"The protocol says what is recorded, so {option} is not needed. Leave it out.")


def _declared(record: SurveyRecord, protocol: Protocol, suffix: str) -> tuple[dict[str, Column], str]:
    """The columns to fill in beside each plot, by heading, and what a row is if that is not the plot."""
    if suffix == ".csv":
        sheet = forms.only_sheet(record, protocol)
        return sheet.columns, "".join(sheet.rules[:1])
    columns = forms.recorded(record, protocol, protocol.plots)
    if suffix in (".xlsx", ".pdf"):
        return forms.headed(columns), ""
    if suffix != ".shp":
        return {one.name: one for one in columns}, ""
    # A name that was cut short would not be read back as its column.
    names = [next(filter(_fits_shapefile, (one.name, *one.spellings)), None) for one in columns]
    if lost := [one.name for one, name in zip(columns, names, strict=True) if name is None]:
        warn(
            f"A shapefile's column names have at most 10 plain characters, so it leaves out {listed(lost)}. "
            "Add a short name to their headings in the protocol, or export to .geojson."
        )
    return {name: one for one, name in zip(columns, names, strict=True) if name}, ""


def _fits_shapefile(name: str) -> bool:
    return bool(re.fullmatch(r"\w+", name)) and len(name.encode()) <= 10
