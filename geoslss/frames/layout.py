"""What the regular and the equal-area layout have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import GeoslssError
from ..geo.grid_axes import GridAxes
from ..geo.sweep import Strips

# The saved grid is drawn as cells up to this many, and beyond that as at most this many lines each way.
DRAWN_CELLS = 2_500
DRAWN_LINES = 500


class Spots(NamedTuple):
    """A random point in each of some cells, and the square metres it stands for: 0 outside the region."""

    x: np.ndarray
    y: np.ndarray
    ground: np.ndarray


class Layout(ABC):
    """Rows and columns of cells over an outline.

    `cell_area` is that of a whole cell. `ragged` says that the grid overhangs the outline.
    """

    outline: BaseGeometry
    axes: GridAxes
    shape: tuple[int, int]
    cell_area: float
    ragged = False

    @abstractmethod
    def bounds(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        """Left, top, right and bottom of some cells, along the axes."""

    @abstractmethod
    def spots(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> Spots:
        """A random point of the region in each cell."""

    @abstractmethod
    def _lines(self) -> np.ndarray:
        """Lines that show a grid of many cells."""

    def is_tiled_by(self, width: float, length: float) -> bool:
        """Whether the cells are just the rectangles of these sides."""
        return False

    def drawing(self) -> np.ndarray:
        """The grid for a map: cells, or lines where the cells are too many."""
        if self.shape[0] * self.shape[1] > DRAWN_CELLS:
            return self._lines()
        return self.axes.boxes(*self.bounds(*np.indices(self.shape).reshape(2, -1)))

    def _scatter(
        self, strips: Strips, strip: np.ndarray, start: np.ndarray, span: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Random points, as x, y and weight, in the part of each strip from one share of its area on."""
        shapely.prepare(self.outline)
        found, left = np.empty((3, len(strip))), np.arange(len(strip))
        # Only rounding can put a point outside, about once in a billion; such a point is drawn again.
        for _ in range(20):
            across, down = rng.random((2, len(left)))
            u, v, weight = strips.point(strip[left], start[left] + across * span, down)
            found[:, left] = (*self.axes.to_map(u, v), weight)
            left = left[~(shapely.contains_xy(self.outline, *found[:2, left]) & (weight > 0))]
            if not left.size:
                return found
        raise GeoslssError("Part of the region is too thin to hold a point. Remove its slivers in a GIS.")


def thinned(count: int) -> np.ndarray:
    """The numbers 0 to count, or every so many of them where they are too many to draw."""
    return np.unique(np.append(np.arange(0, count, -(-count // DRAWN_LINES)), count))
