"""The ground inside a boundary that is known by its corners."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...errors import GeoslssError, warn
from ..polygons import simple_parts
from .boundary_lines import unwrapped
from .features import Features
from .mistakes import check_possible, warn_of_strays


def from_corners(features: Features) -> Features:
    """The polygon through the points, in their order."""
    (points, owners), name = simple_parts(features.geometries, dimension=0), features.name
    check_possible(features)
    xy = shapely.get_coordinates(unwrapped(points, features)[0])
    if len(np.unique(xy, axis=0)) < 3:
        raise GeoslssError(f"--outline needs three or more corners, but {name} has fewer. Add the rest.")
    corners = replace(features.take(owners), geometries=points)
    warn_of_strays(corners)
    _check_one_area(xy, features.table.iloc[owners], name)
    polygon = shapely.Polygon(xy)
    if not polygon.is_valid:
        # Four corners, often listed NW, NE, SW, SE, can be joined in just one way if all are on their hull.
        polygon = shapely.convex_hull(polygon)
        if len(np.unique(xy, axis=0)) > 4 or not shapely.intersects_xy(polygon.boundary, *xy.T).all():
            raise GeoslssError(
                f"Joined in their order, the corners in {name} make an outline that crosses itself. "
                "List the corners of one area, in order round its boundary."
            )
        if not polygon.area:
            raise GeoslssError(f"The corners in {name} lie along one line, and enclose no area. Check them.")
        warn(f"The corners in {name} are not in order round the boundary, and were put in order.")
    shared = features.table.iloc[:1].loc[:, features.table.nunique() == 1]
    return replace(features, geometries=np.array([polygon]), table=shared, places=None)


def _check_one_area(xy: np.ndarray, table: pd.DataFrame, name: str) -> None:
    """Refuse corners that a column sorts into runs, each of them an area of its own."""
    for title, column in table.items():
        group = pd.factorize(column.astype(str))[0]
        runs = np.split(xy, np.flatnonzero(np.diff(group)) + 1)
        if 1 < len(runs) == len(set(group)) and all(len(r) > 2 and shapely.Polygon(r).is_valid for r in runs):
            raise GeoslssError(
                f"The corners in {name} may be of one area, or of {len(runs)}: one for each {title}. "
                f"Pick one area with --where, or remove the column {title} if they are all of one."
            )
