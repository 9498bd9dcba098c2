"""The regular layout: equal rectangles over the region's bounding rectangle."""

from __future__ import annotations

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..geo.clipping import clip
from ..geo.grid_axes import GridAxes, axes_around
from ..geo.integrals import coverage
from ..geo.polygons import polygon_parts
from ..geo.rasters.pixels import PixelGrid
from ..geo.sweep import Edges, Strips, cut_into_rows, edges_of
from .layout import Layout, Spots, thinned

# A grid over a ragged raster may grow by this much so that its cells hold whole pixels.
_SNAP_GROWTH = 1.15


class RegularLayout(Layout):
    def __init__(
        self, outline: BaseGeometry, axes: GridAxes, shape: tuple[int, int], width: float, height: float
    ) -> None:
        self.outline, self.axes, self.shape = outline, axes, shape
        self.width, self.height = width, height
        self.cell_area = width * height
        self.ragged = outline.area < shape[0] * shape[1] * self.cell_area * (1 - 1e-7)

    def bounds(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        return columns * self.width, rows * self.height, (columns + 1) * self.width, (rows + 1) * self.height

    def spots(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> Spots:
        left, top, _, bottom = bounds = self.bounds(rows, columns)
        across, down = rng.random((2, len(rows)))
        x, y = self.axes.to_map(left + across * self.width, top + down * self.height)
        if not self.ragged:
            return Spots(x, y, np.full(len(rows), self.cell_area))
        cells, whole = clip(self.outline, self.axes.boxes(*bounds))
        ground = np.where(whole, self.cell_area, shapely.area(cells))
        cut = np.flatnonzero(~whole & (ground > 0))
        if cut.size:
            strips = Strips(edges_of(cells[cut], self.axes), top[cut], bottom[cut])
            x[cut], y[cut], _ = self._scatter(strips, np.arange(len(cut)), np.zeros(len(cut)), 1, rng)
        return Spots(x, y, ground)

    def is_tiled_by(self, width: float, length: float) -> bool:
        return math.isclose(width, self.width) and math.isclose(length, self.height)

    def shares(self) -> np.ndarray:
        """The share of every cell that lies inside the outline: exactly 0 or 1 away from its edge."""
        if not self.ragged:
            return np.ones(self.shape)
        return coverage(edges_of(self.outline, self.axes), self.shape, self.width, self.height)

    def masses(self, edges: Edges) -> np.ndarray:
        """The weighted area inside every cell. A seed's plots may depend on its last digits."""
        rows, columns = self.shape
        cuts = np.arange(rows + 1) * self.height
        strips = Strips(cut_into_rows(edges, cuts), cuts[:-1], cuts[1:])
        row, line = np.indices((rows, columns + 1)).reshape(2, -1)
        masses = np.diff(strips.area(row, line * self.width).reshape(rows, -1), axis=1)
        return np.where(masses > 1e-11 * masses.sum(), masses, 0)

    def _lines(self) -> np.ndarray:
        v, u = thinned(self.shape[0]) * self.height, thinned(self.shape[1]) * self.width
        return np.concatenate([self.axes.lines(u[0], v, u[-1], v), self.axes.lines(u, v[0], u, v[-1])])


def covering(outline: BaseGeometry, axes: GridAxes, side: float) -> RegularLayout:
    """The squares along some axes that cover an outline."""
    edges = edges_of(outline, axes)
    rows, columns = (max(math.ceil(at.max() / side - 1e-7), 1) for at in (edges.v0, edges.u0))
    return RegularLayout(outline, axes, (rows, columns), side, side)


def pixel_sides(pixels: PixelGrid | None, angle: float) -> tuple[float, float] | None:
    """A pixel's width and height along axes at this angle, if the two line up."""
    if pixels is None:
        return None
    quarters = (angle - pixels.angle) / 90
    if abs(quarters - round(quarters)) > 1e-9:
        return None
    return (pixels.height, pixels.width) if round(quarters) % 2 else (pixels.width, pixels.height)


def by_shape(
    outline: BaseGeometry, shape: tuple[int, int], angle: float, pixels: PixelGrid | None
) -> RegularLayout:
    """So many rows and columns over the outline's bounding rectangle."""
    axes, width, height = axes_around(outline, angle)
    cell = width / shape[1], height / shape[0]
    sides = pixel_sides(pixels, angle)
    if sides:
        wide, high = (math.ceil(size / side - 1e-6) * side for size, side in zip(cell, sides, strict=True))
        already_ragged = outline.area < width * height * (1 - 1e-7)
        if wide * high <= cell[0] * cell[1] * (_SNAP_GROWTH if already_ragged else 1 + 1e-6):
            cell = wide, high
    return RegularLayout(outline, axes, shape, *cell)


def on_pixel_corner(axes: GridAxes, pixels: PixelGrid) -> GridAxes:
    """Axes that line up with the pixels, moved up and left to the nearest corner of one."""
    sides = np.array(pixel_sides(pixels, axes.angle))
    corner = np.array(axes.to_grid(np.array(pixels.x), np.array(pixels.y)))
    x, y = axes.to_map(*(corner - np.ceil(corner / sides - 1e-6) * sides))
    return GridAxes(float(x), float(y), axes.angle)


class Census(RegularLayout):
    """The few cells of a grid that hold any ground, taken as one row so that a design can draw them all."""

    def __init__(self, grid: RegularLayout, cells: np.ndarray) -> None:
        super().__init__(grid.outline, grid.axes, (1, len(cells)), grid.width, grid.height)
        self._cells = cells

    def bounds(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        return super().bounds(*self._cells[columns].T)


def occupied_cells(grid: RegularLayout, most: int) -> np.ndarray | None:
    """The rows and columns of the cells that hold ground, or None if there are more than `most`."""
    if grid.outline.area > most * grid.cell_area * (1 + 1e-9):
        return None
    cells: set[tuple[int, int]] = set()
    for part in polygon_parts(grid.outline)[0]:
        u, v = grid.axes.to_grid(*shapely.get_coordinates(part).T)
        rows, columns = (
            np.arange(int(at.min()), math.ceil(at.max())) for at in (v / grid.height, u / grid.width)
        )
        if max(len(rows), len(columns)) > most + 2:
            return None
        near = np.stack(np.meshgrid(rows, columns), axis=-1).reshape(-1, 2)
        held = ~shapely.is_empty(clip(part, grid.axes.boxes(*grid.bounds(*near.T)))[0])
        cells.update(map(tuple, near[held].tolist()))
        if len(cells) > most:
            return None
    return np.array(sorted(cells))
