"""Synthetic populations with known totals, and the tables that a crew would bring back from them."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio import Affine
from rasters import write_raster
from shapes import CRS, ORIGIN

import geoslss

X, Y = ORIGIN
SAMPLE_DATA = Path(__file__).parents[1] / "sample_data"
PINES = np.loadtxt(Path(__file__).parent / "papers" / "p4.csv", delimiter=",")
SQUARE = shapely.box(X, Y, X + 200, Y + 200)
# The square less its north-east corner, cut off through the corners of its 10 m cells.
CUT = shapely.Polygon([(X, Y), (X + 200, Y), (X + 200, Y + 80), (X + 80, Y + 200), (X, Y + 200)])


def bands(region=SQUARE, **widths):
    """The region cut into strata from west to east."""
    edges = X + np.cumsum([0, *widths.values()])
    parts = shapely.intersection(region, shapely.box(edges[:-1], Y, edges[1:], Y + 200))
    return gpd.GeoDataFrame({"zone": list(widths)}, geometry=parts, crs=CRS)


def plan(region=SQUARE, n=20, seed=1, **options):
    if isinstance(region, gpd.GeoDataFrame):
        return geoslss.plan(region, n, seed=seed, strata="zone", **options)
    return geoslss.plan(region, n, seed=seed, assume_crs=CRS, **options)


def weights_raster(folder):
    """Weights that rise fourfold from west to east."""
    values = np.tile(np.linspace(1, 4, 10), (10, 1))
    return write_raster(folder / "weights.tif", values, Affine(20, 0, X, 0, -20, Y + 200))


# Pixels of 5 m. The wetness has a gap in the north-west, and the soil classes run in three bands.
ROWS, COLUMNS = np.indices((40, 40))
WETNESS = np.where(
    (ROWS < 8) & (COLUMNS < 12), np.nan, np.sin(ROWS / 2.1) * np.cos(COLUMNS / 1.7) + COLUMNS / 30
)
SOIL = ((ROWS + 2 * COLUMNS) // 7 % 3 + 1).astype("uint8")


def covariate_rasters(folder):
    """The keywords that give those two as covariates."""
    place = Affine(5, 0, X, 0, -5, Y + 200)
    return {
        "covariates": write_raster(folder / "wetness.tif", WETNESS, place),
        "covariate_classes": write_raster(folder / "soil.tif", SOIL, place),
    }


def pixels(survey):
    """The row and column of the 5 m pixel under each plot."""
    return ((Y + 200 - survey.plots["y"]) // 5).astype(int), ((survey.plots["x"] - X) // 5).astype(int)


def slope(x, y):
    """Things per square metre. It is a plane, so a polygon's mean is the value at its centroid."""
    return 0.05 + (x - X) / 400 + (y - Y) / 1000


def on_slope(shapes):
    """How many things polygons hold, or the value at points."""
    centres, areas = shapely.centroid(shapes), shapely.area(shapes)
    return slope(shapely.get_x(centres), shapely.get_y(centres)) * np.where(areas > 0, areas, 1)


def sheet(survey, noise=0.0, seed=0):
    """Every plot's count on the slope, reserves too, times some noise of mean 1."""
    count = on_slope(survey.footprints.geometry.to_numpy())
    count = count * (1 + noise * np.random.default_rng(seed).standard_normal(len(count)))
    return pd.DataFrame({"plot_id": survey.plots["plot_id"], "count": count})


def mark(table, status, rows):
    """A copy in which some rows have a status and no values."""
    table = table.copy()
    table.loc[rows, table.columns.difference(["plot_id"])] = np.nan
    table["status"] = table["status"].astype(object) if "status" in table else None
    table.loc[rows, "status"] = status
    return table


def row(survey, *args, **options):
    """The first row of the estimates."""
    return survey.estimate(*args, **options).iloc[0]


def warned(table, words):
    return any(words in warning for warning in table.attrs["warnings"])
