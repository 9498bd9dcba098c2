"""Mapped individuals as a pilot."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import GeoslssError, listed, warn
from ..frames.regular import RegularLayout
from ..geo.clipping import clip
from ..geo.crs import full_turn, source_crs, transform
from ..geo.region import Region, read_region
from ..geo.vectors.points import read_point_layer
from .tiling import Density, Pilot, has_crs

# An individual this near to the outline, in metres, stands on it.
_HAIR = 1e-4


class PointPilot(Pilot):
    def __init__(self, region: Region, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        self.region, self._x, self._y, self._values = region, x, y, values
        self.total, self.scale = float(values.sum()), float(np.abs(values).sum())
        self._occupied = lru_cache(maxsize=2)(self._tally)

    def _cells(self, grid: RegularLayout, east: float = 0.0, south: float = 0.0) -> np.ndarray:
        u, v = grid.axes.to_grid(self._x, self._y)
        row = np.clip((v + south) // grid.height, 0, grid.shape[0] - 1).astype(np.int64)
        column = np.clip((u + east) // grid.width, 0, grid.shape[1] - 1).astype(np.int64)
        return row * grid.shape[1] + column

    def amounts(self, grid: RegularLayout, shares: np.ndarray) -> np.ndarray:
        cells, inside = self._cells(grid), shares.ravel() > 0
        # Where the outline runs along the side of a cell, an individual on it belongs to the cell within.
        for east, south in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            if not inside[cells].all():
                cells = np.where(inside[cells], cells, self._cells(grid, east * _HAIR, south * _HAIR))
        return np.bincount(cells, self._values * inside[cells], inside.size).reshape(grid.shape)

    def _tally(self, plots: RegularLayout) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the plots that hold any individual, and their amounts."""
        occupied, plot = np.unique(self._cells(plots), return_inverse=True)
        return occupied, np.bincount(plot, self._values)

    def in_plots(self, plots: RegularLayout, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        (occupied, amounts), wanted = self._occupied(plots), rows * plots.shape[1] + columns
        at = np.searchsorted(occupied, wanted).clip(max=len(occupied) - 1)
        return np.where(occupied[at] == wanted, amounts[at], 0.0)

    def spread_within(self, plots: RegularLayout, groups: Density) -> float:
        occupied, amounts = self._occupied(plots)
        boxes = plots.axes.boxes(*plots.bounds(*np.divmod(occupied, plots.shape[1])))
        ground = shapely.area(clip(plots.outline, boxes)[0])
        squares = amounts**2 / np.where(ground > 0, ground, plots.cell_area)
        return max(float(squares.sum()) / groups.area - groups.mean**2 - groups.between, 0.0)


def read_points(
    source: Any, region: Region | None, value: str | None, layer: str | None, assume_crs: Any, keep_crs: bool
) -> PointPilot:
    """Individuals in a region, or in the rectangle around them. Each counts as 1, or as its `value`.

    With `keep_crs`, `assume_crs` serves only if they have no CRS of their own.
    """
    features = read_point_layer(source, layer, "the pilot")
    geometries, name = features.geometries, features.name
    placed = ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))
    if not placed.any():
        raise GeoslssError(f"There is no point in {name}. Give a layer with a point for each individual.")
    if shapely.get_dimensions(geometries[placed]).max() > 0:
        raise GeoslssError(
            f"A pilot needs a point for each individual, but {name} holds lines or polygons. Take their "
            "centroids; or, if this is the study area, give it as --region."
        )
    own = source_crs(features.crs, None if keep_crs and has_crs(features.crs) else assume_crs, name)
    if not placed.all():
        warn(f"Left out {np.count_nonzero(~placed):,} feature(s) of {name} that have no position.")
    xy, feature = shapely.get_coordinates(geometries, return_index=True)
    if not np.isfinite(xy).all():
        raise GeoslssError(f"Some coordinates in {name} are not numbers. Delete those points.")
    region = region or _rectangle(xy, own, name)
    x, y = transform(xy[:, 0], xy[:, 1], own, region.crs)
    shapely.prepare(region.geometry)
    inside = shapely.intersects_xy(region.geometry, x, y)
    if not inside.any():
        raise GeoslssError(f"No individual of {name} lies inside the region. Check the CRS of both.")
    if not inside.all():
        warn(
            f"Left out {np.count_nonzero(~inside):,} of {len(x):,} individuals, which lie outside the region."
        )
    values = np.ones(np.count_nonzero(inside))
    if value is not None:
        # The points of one feature share its value.
        values = (
            _numbers(features.table, value, feature[inside], name) / np.bincount(feature)[feature[inside]]
        )
    return PointPilot(region, x[inside], y[inside], values)


def _rectangle(xy: np.ndarray, own: CRS, name: str) -> Region:
    x, y = xy.T
    if min(np.ptp(x), np.ptp(y)) <= 0:
        raise GeoslssError(f"The individuals of {name} enclose no area. Give the study area as --region.")
    if own.is_geographic and np.ptp(x % full_turn(own)) < np.ptp(x) / 2:
        x = x % full_turn(own)
    crs = read_region(gpd.GeoSeries([shapely.box(x.min(), y.min(), x.max(), y.max())], crs=own)).crs
    x, y = transform(xy[:, 0], xy[:, 1], own, crs)
    outline = shapely.box(x.min(), y.min(), x.max(), y.max())
    warn(
        "With no --region, the region is the rectangle around the individuals. Ground in it that you would "
        "not survey counts as empty, so give your outline as --region."
    )
    return Region(outline, crs)


def _numbers(table: pd.DataFrame, value: str, rows: np.ndarray, name: str) -> np.ndarray:
    fields = list(table.columns)
    found = [f for f in fields if f == value] or [f for f in fields if str(f).lower() == str(value).lower()]
    if len(found) != 1:
        raise GeoslssError(
            f"--value {value} is no field of {name}, which has: {listed(fields, 30) or 'none'}."
        )
    column = table[found[0]].iloc[rows].astype(object)
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = np.count_nonzero(~np.isfinite(numbers))
    if bad:
        raise GeoslssError(
            f"--value {value} is blank or not a number for {bad:,} of the individuals, and a blank is never "
            "taken for zero. Fill it in, or leave --value out to count them."
        )
    if not numbers.any():
        raise GeoslssError(f"--value {value} is 0 for every individual, so no design could err. Use another.")
    return numbers
