"""A list of sites as a sampling frame: lakes, stands or nest boxes, each drawn whole or not at all."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from .directions import AT_A_SITE
from .frame import Plots, Positions, WithoutGround


class SiteFrame(WithoutGround):
    """The `Frame` of the geometries whose numbers are `features`. Each has the size 1."""

    reusable, whole_units = False, True

    def __init__(self, geometries: np.ndarray, features: np.ndarray, weights: np.ndarray | None) -> None:
        points = geometries[features]
        shaped = shapely.get_type_id(points) != shapely.GeometryType.POINT
        points[shaped] = shapely.point_on_surface(points[shaped])
        # Neighbours on the ground are neighbours in the list, so that a long one can be thinned evenly.
        bounds = shapely.total_bounds(points) + [0, 0, 1, 1]
        order = np.argsort(gpd.GeoSeries(points).hilbert_distance(bounds).to_numpy(), kind="stable")
        self._geometries, self._features = geometries, features[order]
        self._x, self._y = shapely.get_coordinates(points)[order].T
        self.shape, self.size = (len(features), 1), float(len(features))
        self.weights = None if weights is None else weights[self._features, None]

    def facts(self) -> dict[str, Any]:
        return {"area_m2": self.size, "plot_area_m2": 1.0, "ragged": False}

    def pieces(self) -> tuple[np.ndarray, np.ndarray | None]:
        return np.ones(len(self._x)), None

    def place(self, units: np.ndarray, rng: np.random.Generator) -> Positions:
        site = units[:, 0]
        return Positions(units, self._x[site], self._y[site], None, np.ones(len(site)), self._features[site])

    def plots(self, positions: Positions, rng: np.random.Generator) -> Plots:
        shapes = self._geometries[positions.feature]
        return self._plots(positions, shapes, positions.size, AT_A_SITE)
