"""The parts of many small shapes that lie inside one large outline."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .polygons import collect

# Past this many vertex-shape pairs it pays to halve the outline first.
_DIRECT_WORK = 50_000
# Ground thinner than this, in metres, is rounding along a shared edge.
_HAIR = 1e-7


class Ground(ABC):
    """Ground too intricate for one outline, which is traced only where a shape asks for it."""

    area: float

    @abstractmethod
    def inside(self, shapes: np.ndarray) -> np.ndarray:
        """The part of each shape that is this ground."""


def clip(outline: BaseGeometry | Ground, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each shape's ground inside the outline, perhaps empty, and whether that is the whole shape."""
    if isinstance(outline, Ground):
        whole, crossing = np.zeros(len(shapes), dtype=bool), np.arange(len(shapes))
    else:
        shapely.prepare(outline)
        whole = shapely.contains_properly(outline, shapes)
        crossing = np.flatnonzero(~whole)
        crossing = crossing[shapely.intersects(outline, shapes[crossing])]
    clipped = np.where(whole, shapes, np.array(shapely.Polygon()))
    if crossing.size:
        parts = _intersect(outline, shapes[crossing])
        mixed = shapely.get_type_id(parts) == shapely.GeometryType.GEOMETRYCOLLECTION
        parts[mixed] = [collect(part) for part in parts[mixed]]
        area, hair = shapely.area(parts), _HAIR * shapely.length(shapes[crossing])
        whole[crossing] = area >= shapely.area(shapes[crossing]) - hair
        clipped[crossing] = np.where(
            whole[crossing], shapes[crossing], np.where(area > hair, parts, clipped[crossing])
        )
    return clipped, whole


def _intersect(outline: BaseGeometry | Ground, shapes: np.ndarray) -> np.ndarray:
    if isinstance(outline, Ground):
        return outline.inside(shapes)
    if len(shapes) <= 2 or len(shapes) * shapely.get_num_coordinates(outline) <= _DIRECT_WORK:
        return shapely.intersection(outline, shapes)
    bounds = shapely.bounds(shapes)
    along = np.ptp(bounds[:, :2], axis=0).argmax()
    parts = np.empty(len(shapes), dtype=object)
    for half in np.array_split(np.argsort(bounds[:, along]), 2):
        window = shapely.box(*(bounds[half, :2].min(axis=0) - 1), *(bounds[half, 2:].max(axis=0) + 1))
        parts[half] = _intersect(collect(outline.intersection(window)), shapes[half])
    return parts


def inner_points(shapes: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The given points where they lie well inside their shapes, and other points inside where they do not."""
    points = shapely.points(x, y)
    # A point on the very edge would fall outside once written with fewer digits.
    margin = np.minimum(0.05, 0.01 * np.sqrt(shapely.area(shapes)))
    good = shapely.contains(shapes, points) & (shapely.distance(shapely.boundary(shapes), points) > margin)
    points[~good] = shapely.point_on_surface(shapes[~good])
    return shapely.get_x(points), shapely.get_y(points)
