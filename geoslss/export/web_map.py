"""The interactive map of a survey, drawn by folium."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import GeoslssError, warn
from ..storage.record import SurveyRecord
from ..vocabulary import PLAN_COLUMNS
from .crew import plot_table, printable, refuse_off_the_globe
from .map_ground import GROUND_NAMES, strata_of
from .map_symbols import EDGE, PLOT_COLOUR, SHADES, TINTS, marker_kinds
from .maps import whole_view

if TYPE_CHECKING:
    import folium

# The rest of the plan's columns are of no use to someone who points at a plot.
_UNTOLD = set(PLAN_COLUMNS) - {"plot_id", "stratum", "reserve", "z_top", "z_bottom", "lon", "lat"} | {
    "centre_x",
    "centre_y",
}
# Leaflet stops at 18 unless told, where a quadrat of 1 m is two pixels wide.
_CLOSEST_ZOOM = 23
_MOST_SHAPES = 20_000


def web_map(record: SurveyRecord, **options: Any) -> folium.Map:
    """The region, the footprints and each kind of plot, as layers that can be turned off."""
    refuse_off_the_globe(record, "An interactive map")
    try:
        import folium
    except ImportError:
        raise GeoslssError(
            "An interactive map needs folium: run pip install folium. Without it, survey.plot() draws a map."
        ) from None

    view = whole_view(record)
    table = plot_table(record, [])
    table = table[[name for name in table if name not in _UNTOLD and table[name].notna().any()]]
    meridian = float(table["lon"].iloc[0]) if len(table) else record.region.to_crs(4326).total_bounds[0]
    options = {"control_scale": True, "prefer_canvas": True, "max_zoom": _CLOSEST_ZOOM, **options}
    page = folium.Map(**options)

    def add(name: str, shapes: gpd.GeoSeries, told: pd.DataFrame, style: Any, **more: Any) -> Any:
        texts = {f"field{i}": told[column].map(_inert).to_numpy() for i, column in enumerate(told)}
        layer = gpd.GeoDataFrame(texts, geometry=_in_degrees(shapes, meridian))
        tooltip = folium.GeoJsonTooltip(list(texts), list(map(_inert, told))) if texts else None
        return folium.GeoJson(layer, name=name, style_function=style, tooltip=tooltip, **more).add_to(page)

    def tint(feature: dict[str, Any]) -> dict[str, Any]:
        code = codes[int(feature["id"])] % len(TINTS)
        edge = EDGE if frame == "area" else SHADES[code]
        return {"color": edge, "weight": 2, "fillColor": TINTS[code], "fillOpacity": 0.4}

    frame, codes = record.meta.frame, strata_of(record)[0]
    outlines = record.region.reset_index(drop=True)
    if shapely.get_num_geometries(outlines.geometry.to_numpy()).sum() > _MOST_SHAPES and frame != "area":
        warn(f"The {frame} are too many for a browser, so only the plots are shown. plot() draws all.")
    elif len(outlines):
        told = outlines.filter(["stratum"]).dropna(axis=1)
        add(GROUND_NAMES[frame], outlines.geometry, told, tint, marker=folium.CircleMarker(radius=2))
    if (record.footprints.area > 0).any():
        outline = {"color": PLOT_COLOUR, "weight": 1, "fillOpacity": 0.15}
        add("Footprints", record.footprints.geometry, table[["plot_id"]], lambda _: outline)
    for members, look, label in marker_kinds(record):
        dot = folium.CircleMarker(
            radius=5, color=look["mec"], weight=1.5, fill_color=look["mfc"], fill_opacity=1
        )
        swatch = f'<span style="color: {look["mfc"]}; -webkit-text-stroke: 1px {look["mec"]}">&#9679;</span>'
        add(f"{swatch} {label}", record.plots.geometry[members], table[members], None, marker=dot)
    folium.LayerControl(collapsed=False).add_to(page)
    if "location" not in options:
        box = gpd.GeoSeries([shapely.box(*view)], crs=record.plots.crs)
        shown = outlines.geometry if frame == "area" and len(outlines) else box
        west, south, east, north = _in_degrees(shown, meridian).total_bounds.tolist()
        page.fit_bounds([[south, west], [north, east]], max_zoom=options.get("zoom_start"))
    return page


def _inert(value: Any) -> str:
    """Text that stays text in HTML, and in folium, which reads its own output again as a template."""
    return "" if pd.isna(value) else html.escape(printable(value)).replace("{", "&#123;")


def _in_degrees(shapes: gpd.GeoSeries, meridian: float) -> gpd.GeoSeries:
    """Longitudes within half a turn of `meridian`, so that a region across 180 degrees stays in one piece."""
    west, south, east, north = shapes.total_bounds
    # A straight edge bends in degrees. A hundred steps across the map hide that.
    degrees = shapes.segmentize(max(east - west, north - south, 1) / 100).to_crs(4326)

    def unwrapped(xy: np.ndarray) -> np.ndarray:
        return np.column_stack([(xy[:, 0] - meridian + 180) % 360 - 180 + meridian, xy[:, 1]])

    return gpd.GeoSeries(shapely.transform(degrees.to_numpy(), unwrapped), crs=4326)
