"""The two layouts over one class of a class map.

Cells are laid out as if the class were spread evenly through each block of pixels. A point that falls in a
block then moves to a random spot of the class there, so every spot of the class has its proper chance.
"""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..geo.clipping import clip
from ..geo.grid_axes import GridAxes
from ..geo.rasters.class_map import ClassGround, block_edges
from .equal_area import EqualAreaLayout
from .layout import Layout, Spots
from .regular import RegularLayout


class EqualAreaOfClass(EqualAreaLayout):
    """`weights` has one value for each of the ground's blocks."""

    def __init__(
        self, ground: ClassGround, axes: GridAxes, shape: tuple[int, int], weights: np.ndarray | None
    ) -> None:
        self._weights = np.ones(len(ground.areas)) if weights is None else weights
        super().__init__(ground, axes, shape, block_edges(ground, axes, self._weights))
        self._tree = shapely.STRtree(ground.shapes)

    def spots(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> Spots:
        across, down = rng.random((2, len(rows)))
        rough = self.points_at(rows, (columns + across) / self.shape[1], down)
        block = self._tree.nearest(shapely.points(*rough))
        ground, xy = self.outline, np.empty((len(rows), 2))
        for one in np.unique(block):
            top, bottom, left, right = ground.blocks[one]
            around, members = np.s_[top:bottom, left:right], block == one
            sizes = ground.map.shares[around] * (ground.map.codes[around] == ground.code)
            xy[members] = _scatter(ground, sizes, around, ground.map.outline, int(members.sum()), rng)
        return Spots(xy[:, 0], xy[:, 1], self._cell_mass / self._weights[block])

    def drawing(self) -> np.ndarray:
        shapes = Layout.drawing(self)
        return clip(self.outline.map.outline, shapes)[0] if shapely.get_dimensions(shapes[0]) == 2 else shapes


class RegularOfClass(RegularLayout):
    """The cells of `grid`, which lies over the ground's hull."""

    def __init__(self, ground: ClassGround, grid: RegularLayout) -> None:
        super().__init__(ground, grid.axes, grid.shape, grid.width, grid.height)

    def spots(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> Spots:
        left, top, _, _ = bounds = self.bounds(rows, columns)
        (x, y), areas = self.axes.to_map(left, top), np.zeros(len(rows))
        ground, class_map = self.outline, self.outline.map
        cells = class_map.within(self.axes.boxes(*bounds))
        for i in np.flatnonzero(~shapely.is_empty(cells)):
            shares, around = class_map.coverage(cells[i])
            row, col = np.indices(shares.shape, sparse=True)
            block = (row + around[0].start) // class_map.side, (col + around[1].start) // class_map.side
            sizes = shares * (class_map.codes[around] == ground.code) * class_map.pixel_areas[block]
            areas[i] = sizes.sum()
            if areas[i]:
                x[i], y[i] = _scatter(ground, sizes, around, cells[i], 1, rng, shares)[0]
        return Spots(x, y, areas)


def _scatter(
    ground: ClassGround,
    sizes: np.ndarray,
    around: tuple[slice, slice],
    outline: BaseGeometry,
    count: int,
    rng: np.random.Generator,
    shares: np.ndarray | None = None,
) -> np.ndarray:
    """Random points in pixels picked by size. The `outline` cuts those whose share is below 1."""
    running = np.cumsum(sizes, dtype=float)
    picked = np.searchsorted(running, rng.random(count) * running[-1], side="right")
    row, col = np.unravel_index(picked, sizes.shape)
    cut = np.flatnonzero((ground.map.shares[around] if shares is None else shares)[row, col] < 1)
    row, col = row + around[0].start, col + around[1].start
    xy = ground.map.to_map(col + rng.random(count), row + rng.random(count))
    if cut.size:
        pieces = clip(outline, ground.map.boxes(row[cut], row[cut] + 1, col[cut], col[cut] + 1))[0]
        first = np.zeros(1, dtype=np.int64)
        for i, piece in zip(cut, pieces, strict=True):
            if not piece.is_empty:
                layout = EqualAreaLayout(piece, GridAxes(*xy[i]), (1, 1))
                xy[i] = np.ravel(layout.spots(first, first, rng)[:2])
    return xy
