"""GPX 1.1 waypoints for GPS units, with plot corners and a walking route on request."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from .._version import __version__
from ..errors import warn
from ..progress import track
from ..storage.metadata import Metadata
from ..storage.record import SurveyRecord
from ..units import spoken
from ..vocabulary import STANDS_FOR
from ..wording import measure
from .crew import centre_description, description, field_data, reserve_order, rows, xml_text
from .outlines import centre_name, circle_centres
from .route import path_length, walking_order

_SMALL_UNIT_WAYPOINTS = 1_000
_MOST_CORNERS = 8
# Garmin's own, for each panel. Blue is for reserves and centres, and a green pin for corners.
_SYMBOLS = ("Flag, Red", "Flag, Green", "Block, Red", "Block, Green", "Pin, Red")


def write_gpx(record: SurveyRecord, table: pd.DataFrame, path: Path, *, corners: bool, route: bool) -> None:
    """Write one waypoint per plot, named by its `plot_id`."""
    plots = rows(table)
    count = len(plots)
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<gpx version="1.1" creator="geoslss {__version__}" xmlns="http://www.topografix.com/GPX/1/1"'
            ' xmlns:ogr="http://osgeo.org/gdal">\n'
        )
        stream.writelines(_waypoint(plot, record.meta) for plot in track(plots, "Writing waypoints"))
        if record.meta.support.is_circle:
            centres = list(_centre_waypoints(record, plots))
            stream.writelines(centres)
            count += len(centres)
        if corners:
            for corner in _corner_waypoints(record, plots):
                stream.write(corner)
                count += 1
        if route:
            stream.writelines(_route(table, plots))
        stream.write("</gpx>\n")
    if count > _SMALL_UNIT_WAYPOINTS:
        remedy = "Leave out --corners, or check" if corners and record.meta.support.has_area else "Check"
        warn(
            f"The GPX file has {count:,} waypoints, and small GPS units hold only {_SMALL_UNIT_WAYPOINTS:,}. "
            f"{remedy} that all of them arrive on yours."
        )


def _point(
    tag: str, lon: float, lat: float, z: float | None, children: dict[str, str], weight: float | None = None
) -> str:
    """The schema fixes the order: ele, name, cmt, desc, sym, type, extensions."""
    inner = "" if z is None else f"<ele>{measure(z)}</ele>"
    inner += "".join(f"<{name}>{xml_text(text)}</{name}>" for name, text in children.items() if text)
    if weight is not None:
        # A GIS reads this as an attribute, and a GPS unit passes over it.
        inner += f"<extensions><ogr:{STANDS_FOR}>{weight!r}</ogr:{STANDS_FOR}></extensions>"
    lon = (round(lon, 8) + 180) % 360 - 180
    return f'  <{tag} lat="{lat:.8f}" lon="{lon:.8f}">{inner}</{tag}>\n'


def _waypoint(plot: dict[str, Any], meta: Metadata) -> str:
    recorded = "".join(f" {name}: {value}." for name, value in field_data(plot, meta).items())
    text = description(plot, meta) + recorded
    panel = plot["panel"] if meta.panels > 1 else 1
    symbol, kind = _SYMBOLS[(panel - 1) % len(_SYMBOLS)], "plot"
    if plot.get("reserve"):
        symbol, kind = "Flag, Blue", "reserve"
    # Garmin units show the comment, and phone apps the description.
    children = {"name": plot["plot_id"], "cmt": text, "desc": text, "sym": symbol, "type": kind}
    weight = plot.get(STANDS_FOR) if meta.has_stands_for else None
    return _point("wpt", plot["lon"], plot["lat"], plot.get("z"), children, weight)


def _centre_waypoints(record: SurveyRecord, plots: list[dict[str, Any]]) -> Iterator[str]:
    centres = circle_centres(record)
    for one in centres[centres["apart"]].itertuples():
        plot = plots[one.Index]
        name, text = centre_name(plot["plot_id"]), centre_description(plot, record)
        children = {"name": name, "cmt": text, "desc": text, "sym": "Pin, Blue", "type": "centre"}
        yield _point("wpt", one.centre_lon, one.centre_lat, plot.get("z"), children)


def _corner_waypoints(record: SurveyRecord, plots: list[dict[str, Any]]) -> Iterator[str]:
    if not record.meta.support.has_area:
        warn("Point plots have no corners, so --corners added nothing.")
        return
    if record.meta.plan is None:
        warn("The outlines of these plots are not known, so --corners added nothing.")
        return
    circles = record.meta.support.is_circle
    to_lonlat = pyproj.Transformer.from_crs(record.plots.crs, 4326, always_xy=True)
    footprints = record.footprints.geometry.to_numpy()
    for index in track(range(len(plots)), "Writing corners"):
        plot, footprint = plots[index], footprints[index]
        points, exact = (_extremes(footprint), False) if circles else _corners(footprint)
        kind = "Corner" if exact else "Edge point"
        owner = plot["plot_id"] + (f", RESERVE {int(plot['reserve'])}" if plot.get("reserve") else "")
        for letter, lon, lat in zip(ascii_uppercase, *to_lonlat.transform(*points.T.tolist()), strict=False):
            text = f"{kind} {letter} of {owner}"
            children = {"name": plot["plot_id"] + letter, "desc": text, "sym": "Pin, Green", "type": "corner"}
            yield _point("wpt", lon, lat, None, children)


def _extremes(footprint: shapely.Geometry) -> np.ndarray:
    """The outermost points to the north, east, south and west."""
    points = shapely.get_coordinates(footprint)
    x, y = points.T
    return points[list(dict.fromkeys([y.argmax(), x.argmax(), y.argmin(), x.argmin()]))]


def _corners(footprint: shapely.Geometry) -> tuple[np.ndarray, bool]:
    """A few vertices, clockwise from the north-west, and whether they are the whole outline."""
    tolerance = footprint.length * 1e-7
    outline = footprint.simplify(tolerance)
    exact = bool(
        shapely.get_num_geometries(outline) == 1
        and shapely.get_num_interior_rings(shapely.get_geometry(outline, 0)) == 0
        and shapely.get_num_coordinates(outline) <= _MOST_CORNERS + 1
    )
    if not exact:
        outline = outline.convex_hull
        while shapely.get_num_coordinates(outline) > _MOST_CORNERS + 1 and tolerance < footprint.length:
            tolerance *= 2
            outline = outline.simplify(tolerance)
    # Normalising makes the ring clockwise.
    points = shapely.get_coordinates(shapely.normalize(outline))[:-1]
    return np.roll(points, -int(np.argmax(points[:, 1] - points[:, 0])), axis=0), exact


def _route(table: pd.DataFrame, plots: list[dict[str, Any]]) -> Iterator[str]:
    main = np.flatnonzero(reserve_order(table) == 0)
    points = table[["x", "y"]].to_numpy(dtype=float)
    order = main[walking_order(points[main])]
    length = spoken().far.text(path_length(points[order]), ".2f")
    yield f"  <rte><name>PLOTS</name><desc>{length} in straight lines</desc>\n"
    for plot in (plots[index] for index in order):
        yield "  " + _point("rtept", plot["lon"], plot["lat"], plot.get("z"), {"name": plot["plot_id"]})
    yield "  </rte>\n"
