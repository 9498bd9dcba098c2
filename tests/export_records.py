"""Small synthetic surveys, built by hand so that the exports are tested apart from the planner."""

import subprocess
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from tools import require

from geoslss.options.plan_options import PlanOptions
from geoslss.storage.metadata import Metadata, StratumFacts
from geoslss.storage.record import SurveyRecord
from geoslss.vocabulary import plot_ids

AWKWARD = ["=1+1", '<b>Forêt & "$x^$"</b>']
ACROSS_180 = "+proj=laea +lat_0=-17 +lon_0=180 +x_0=500000 +y_0=4000000 +datum=WGS84 +type=crs"


def pdf_pages(path):
    command = [require("pdftotext"), "-layout", "-enc", "UTF-8", str(path), "-"]
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout.split("\f")[:-1]


def example(
    n=12, shape="square", *, reserves=0, strata=None, levels=0, crs=32617, size=30.0, fields=("count",)
):
    """A ragged region with a hole, 1.2 km across. The first plot is at its centre, the second on its edge."""
    rng = np.random.default_rng(1)
    centre = np.array([500_000.0, 4_000_000.0])
    turn = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    reach = 600 + 70 * np.sin(3 * turn) + 40 * np.sin(7 * turn)
    outline = shapely.Polygon(centre + np.column_stack([reach * np.cos(turn), 0.7 * reach * np.sin(turn)]))
    outline = outline.difference(shapely.Point(centre + (-250, 100)).buffer(80))
    count = n + reserves
    xy = centre + rng.uniform(-700, 700, (4 * count + 50, 2))
    xy = xy[shapely.contains_xy(outline, *xy.T)][:count]
    xy[:2] = centre, centre + (595, 0)
    if levels:
        xy[2:4] = centre
    points = shapely.points(xy)
    ground = points
    if shape != "point":
        ground = shapely.buffer(points, size / 2, cap_style="round" if shape == "circle" else "square")
        shapely.prepare(outline)
        edge = ~shapely.contains(outline, ground)
        ground[edge] = shapely.intersection(ground[edge], outline)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy.T)
    plots = pd.DataFrame({"plot_id": plot_ids(count), "row": np.arange(count) + 1, "col": 1})
    plots = plots.assign(x=xy[:, 0], y=xy[:, 1], lon=lon, lat=lat, pi=0.01, weight=100.0)
    plots["area_m2"] = shapely.area(ground)
    plots["reserve"] = np.maximum(np.arange(count) - n + 1, 0)
    plots["search"] = [f"Search {area:.0f} m2 around the point." for area in plots["area_m2"]]
    plots["status"] = np.where(plots["reserve"] > 0, "reserve", "planned")
    region = gpd.GeoDataFrame(geometry=[outline], crs=crs)
    if strata:
        west = shapely.box(0, 0, centre[0] - 100, 1e7)
        region = gpd.GeoDataFrame({"stratum": strata}, geometry=[outline & west, outline - west], crs=crs)
        plots["stratum"] = np.where(xy[:, 0] < centre[0] - 100, *strata)
    if levels:
        plots["level"] = np.arange(count) % levels + 1
        plots["z_top"] = -2.0 * (plots["level"] - 1)
        plots = plots.assign(z=plots.z_top - 1, z_bottom=plots.z_top - 2, volume_m3=2 * plots.area_m2)
        points = shapely.points(*xy.T, plots["z"])
    cells = [
        shapely.box(*centre + (x, y), *centre + (x + 100, y + 100))
        for x in range(-700, 700, 100)
        for y in range(-600, 600, 100)
    ]
    sizes = {"square": {"plot_size": size}, "circle": {"plot_radius": size / 2}, "point": {}}[shape]
    facts = StratumFacts(None, n, [n, n], outline.area, plots["area_m2"][0])
    meta = Metadata.of_plan(PlanOptions(n, fields=list(fields), kinds={}, **sizes), 7, [facts])
    return SurveyRecord(
        plots=gpd.GeoDataFrame(plots, geometry=points, crs=crs),
        footprints=gpd.GeoDataFrame(plots[["plot_id"]], geometry=ground, crs=crs),
        region=region,
        grid=gpd.GeoDataFrame(geometry=cells, crs=crs),
        sample=plots[["plot_id", "x", "y", "area_m2"]].assign(
            part=0, centre_x=xy[:, 0], centre_y=xy[:, 1], width=size, length=size, bearing=0.0
        ),
        meta=replace(meta, geoslss_version="0.0.1"),
    )
