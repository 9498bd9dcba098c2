"""A grid's own coordinates: u runs along its rows and v down its columns, in metres from its corner."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry


@dataclass(frozen=True)
class GridAxes:
    """The corner (x, y) on the map, and the angle of the rows in degrees anticlockwise from east."""

    x: float
    y: float
    angle: float = 0.0

    @property
    def _axes(self) -> tuple[float, float]:
        # Rounded so that quarter turns are exact.
        turn = math.radians(self.angle)
        return round(math.cos(turn), 15), round(math.sin(turn), 15)

    def to_grid(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cos, sin = self._axes
        return (x - self.x) * cos + (y - self.y) * sin, (x - self.x) * sin - (y - self.y) * cos

    def to_map(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cos, sin = self._axes
        return self.x + u * cos + v * sin, self.y + u * sin - v * cos

    def boxes(self, left: np.ndarray, top: np.ndarray, right: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        """Rectangles of the grid as polygons on the map."""
        u, v = np.column_stack([left, left, right, right]), np.column_stack([top, bottom, bottom, top])
        return shapely.polygons(np.stack(self.to_map(u, v), axis=-1))

    def lines(self, u0: np.ndarray, v0: np.ndarray, u1: np.ndarray, v1: np.ndarray) -> np.ndarray:
        """Segments of the grid as lines on the map."""
        u0, v0, u1, v1 = np.broadcast_arrays(u0, v0, u1, v1)
        return shapely.linestrings(
            np.stack(self.to_map(np.column_stack([u0, u1]), np.column_stack([v0, v1])), axis=-1)
        )


def axes_around(outline: BaseGeometry, angle: float) -> tuple[GridAxes, float, float]:
    """The axes of the outline's bounding rectangle at an angle, with that rectangle's width and height."""
    west, _, _, north = outline.bounds
    near = GridAxes(west, north, angle)
    u, v = near.to_grid(*shapely.get_coordinates(outline).T)
    x, y = near.to_map(u.min(), v.min())
    return GridAxes(float(x), float(y), angle), float(np.ptp(u)), float(np.ptp(v))


def tightest_angle(outline: BaseGeometry) -> float:
    """The angle, within 45 degrees of east, of the smallest rectangle around the outline."""
    hull = shapely.get_coordinates(shapely.convex_hull(outline))
    hull = hull[:: len(hull) // 1000 + 1] - hull[0]
    dx, dy = np.diff(hull, axis=0).T
    angles = np.append(0, (np.arctan2(dy, dx) + np.pi / 4) % (np.pi / 2) - np.pi / 4)
    turned = (hull[:, 0] + 1j * hull[:, 1])[:, None] * np.exp(-1j * angles)
    areas = np.ptp(turned.real, axis=0) * np.ptp(turned.imag, axis=0)
    return math.degrees(angles[np.argmax(areas <= areas.min() * (1 + 1e-9))])
