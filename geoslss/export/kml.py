"""KML and KMZ for Google Earth and phone apps: the plots and their footprints."""

from __future__ import annotations

import html
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from ..progress import track
from ..storage.record import SurveyRecord
from ..wording import measure
from .crew import centre_description, description, panels_of, rows, xml_text
from .outlines import centre_name, circle_centres

# KML writes colours as blue, green, red.
_COLOURS = {"plot": "1c41d9", "reserve": "d98c2b", "centre": "ffffff"}
_PANEL_COLOURS = ("1c41d9", "5cc800", "e05aa0", "00c8ff", "b450ff", "e6e600", "1e5a9c", "00e6b4")
_LONGEST_STRAIGHT_EDGE = 1_000.0


def write_kml(record: SurveyRecord, table: pd.DataFrame, path: Path) -> None:
    """Write KML, zipped if the path ends in .kmz."""
    lines = _document(record, rows(table), path.stem)
    if path.suffix.lower() == ".kml":
        with path.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(lines)
        return
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        io.TextIOWrapper(archive.open("doc.kml", "w"), encoding="utf-8", newline="\n") as stream,
    ):
        stream.writelines(lines)


def _document(record: SurveyRecord, plots: list[dict[str, Any]], name: str) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield f"<Document><name>{xml_text(name)}</name>\n"
    panels = {f"panel{k}": _PANEL_COLOURS[(k - 1) % len(_PANEL_COLOURS)] for k in panels_of(record)}
    for style, colour in (_COLOURS | panels).items():
        yield (
            f'<Style id="{style}"><IconStyle><color>ff{colour}</color></IconStyle>'
            f"<LineStyle><color>ff{colour}</color><width>2</width></LineStyle>"
            f"<PolyStyle><color>40{colour}</color></PolyStyle>"
            "<BalloonStyle><text>$[name]: $[description]</text></BalloonStyle></Style>\n"
        )
    yield "<Folder><name>Plots</name>\n"
    for plot in track(plots, "Writing plots"):
        data = "".join(
            f'<Data name="{xml_text(column)}"><value>{xml_text(value)}</value></Data>'
            for column, value in plot.items()
            if value is not None
        )
        z = "" if plot.get("z") is None else f",{measure(plot['z'])}"
        point = f"<Point><coordinates>{plot['lon']:.8f},{plot['lat']:.8f}{z}</coordinates></Point>"
        yield _plot_placemark(record, plot, f"<ExtendedData>{data}</ExtendedData>{point}")
    yield "</Folder>\n"
    if shapely.get_dimensions(record.footprints.geometry.to_numpy()).any():
        yield "<Folder><name>Footprints</name>\n"
        yield from _footprints(record, plots)
        yield "</Folder>\n"
    if record.meta.support.is_circle:
        yield from _centres(record, plots)
    yield "</Document>\n</kml>\n"


def _placemark(name: str, text: str, style: str, body: str) -> str:
    # Viewers read a description as HTML, so it is escaped once for that and once for XML.
    text = xml_text(html.escape(text, quote=False))
    return (
        f"<Placemark><name>{xml_text(name)}</name><description>{text}</description>"
        f"<styleUrl>#{style}</styleUrl>{body}</Placemark>\n"
    )


def _plot_placemark(record: SurveyRecord, plot: dict[str, Any], body: str) -> str:
    style = f"panel{plot['panel']}" if record.meta.panels > 1 else "plot"
    style = "reserve" if plot.get("reserve") else style
    return _placemark(plot["plot_id"], description(plot, record.meta), style, body)


def _centres(record: SurveyRecord, plots: list[dict[str, Any]]) -> Iterator[str]:
    centres = circle_centres(record)
    if not centres["apart"].any():
        return
    yield "<Folder><name>Centres</name>\n"
    for one in centres[centres["apart"]].itertuples():
        plot = plots[one.Index]
        point = f"<Point><coordinates>{one.centre_lon:.8f},{one.centre_lat:.8f}</coordinates></Point>"
        yield _placemark(centre_name(plot["plot_id"]), centre_description(plot, record), "centre", point)
    yield "</Folder>\n"


def _footprints(record: SurveyRecord, plots: list[dict[str, Any]]) -> Iterator[str]:
    to_lonlat = pyproj.Transformer.from_crs(record.plots.crs, 4326, always_xy=True)
    shapes = record.footprints.geometry.to_numpy()
    # A long straight edge is a curve in longitude and latitude.
    shapes = shapely.segmentize(
        shapely.force_2d(shapes), np.maximum(_LONGEST_STRAIGHT_EDGE, shapely.length(shapes) / 64)
    )
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_lonlat.transform(*xy.T)))
    bounds = shapely.bounds(shapes)
    crossing = bounds[:, 2] - bounds[:, 0] > 180
    for index in track(range(len(plots)), "Writing footprints"):
        parts = shapely.get_parts(shapes[index])
        lines = [_line(part) for part in parts if part.geom_type == "LineString"]
        parts = parts[shapely.get_dimensions(parts) == 2]
        if crossing[index] and len(parts):
            parts = shapely.get_parts([_cut_at_180(part) for part in parts])
        if drawn := [_polygon(part) for part in parts if part.geom_type == "Polygon"] + lines:
            body = drawn[0] if len(drawn) == 1 else f"<MultiGeometry>{''.join(drawn)}</MultiGeometry>"
            yield _plot_placemark(record, plots[index], body)


def _line(line: shapely.LineString) -> str:
    return f"<LineString><tessellate>1</tessellate>{_coordinates(shapely.get_coordinates(line))}</LineString>"


def _coordinates(points: np.ndarray) -> str:
    text = "%.8f,%.8f " * len(points) % tuple(points.ravel().tolist())
    return f"<coordinates>{text.rstrip()}</coordinates>"


def _cut_at_180(polygon: shapely.Polygon) -> shapely.Geometry:
    """Split a polygon at the antimeridian, so that no viewer draws it the long way round the world."""
    shell, *holes = (_unwrapped(ring) for ring in shapely.get_rings(polygon))
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _unwrapped(ring: shapely.LinearRing) -> shapely.Geometry:
    lon, lat = shapely.get_coordinates(ring).T
    lon = np.unwrap(lon, period=360)
    if abs(lon[-1] - lon[0]) > 180:  # The ring goes round a pole.
        pole = np.copysign(90, lat[0])
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    world = shapely.box(-180, -90, 180, 90)
    copies = [shapely.Polygon(np.column_stack([lon + turn, lat])).buffer(0) for turn in (-360, 0, 360)]
    return shapely.union_all(shapely.intersection(copies, world))


def _polygon(polygon: shapely.Polygon) -> str:
    text = ""
    for index, ring in enumerate(shapely.get_rings(polygon)):
        side = "innerBoundaryIs" if index else "outerBoundaryIs"
        # KML wants outer rings anticlockwise, and holes the other way.
        points = shapely.get_coordinates(ring)[:: 1 if shapely.is_ccw(ring) == (index == 0) else -1]
        text += f"<{side}><LinearRing>{_coordinates(points)}</LinearRing></{side}>"
    return f"<Polygon><tessellate>1</tessellate>{text}</Polygon>"
