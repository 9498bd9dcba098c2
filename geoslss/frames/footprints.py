"""The ground to search for each drawn cell, and how much of the region that ground stands for.

A plot smaller than its cell is the square or circle that holds a random point. Every spot of a plot, clipped
or not, could have been that point, so count / clipped area is unbiased for the density there: edges need no
other correction.
"""

from __future__ import annotations

import numpy as np
import shapely

from ..geo.clipping import clip, inner_points
from ..geo.grid_axes import GridAxes
from ..support import CELL, PLACEMENT, RING, Support
from . import directions
from .equal_area import EqualAreaLayout
from .frame import Plots, Positions
from .layout import Layout
from .regular import RegularLayout


def points(layout: Layout, positions: Positions) -> Plots:
    """A point plot at each position."""
    x, y, expansion = positions.x, positions.y, positions.size / layout.cell_area
    search = np.full(len(x), directions.AT_A_POINT, dtype=object)
    return Plots(x, y, shapely.points(x, y), np.zeros(len(x)), expansion, search, None, {})


def footprints(
    layout: Layout,
    support: Support,
    tiles: GridAxes | None,
    positions: Positions,
    rng: np.random.Generator,
    within: str,
) -> Plots:
    """Lay a plot with ground at each position.

    Rectangles lie on a lattice along `tiles`. `within` is what the crew calls the outline.
    """
    units, x, y, tile = positions.units, positions.x, positions.y, None
    sides, full_area = support.sides, support.area
    if support.radius:
        x, y, outlines = _circles(x, y, support.radius, rng)
    elif sides and tiles:
        x, y, outlines, number = _rectangles(x, y, sides, tiles)
        tile = np.column_stack([number, units[:, :-2]])
    else:
        outlines, full_area = layout.axes.boxes(*layout.bounds(units[:, -2], units[:, -1])), layout.cell_area
        sides = (layout.width, layout.height) if isinstance(layout, RegularLayout) else None
    uneven = support.shape == CELL and sides is None
    footprint, whole = clip(layout.outline, outlines)
    area = np.where(whole & (not uneven), full_area, shapely.area(footprint))
    expansion = (area > 0).astype(float)
    if support.shape != CELL:
        expansion *= positions.size / np.where(area > 0, area, 1)

    shape = (*sides, -(tiles or layout.axes).angle % 360) if sides else (np.nan,) * 3
    placement = dict(zip(PLACEMENT, (x, y, *(np.full(len(x), one) for one in shape)), strict=True))
    cut = np.flatnonzero(~whole & (area > 0))
    way_x, way_y = x.copy(), y.copy()
    way_x[cut], way_y[cut] = inner_points(footprint[cut], x[cut], y[cut])
    search = np.full(len(x), directions.UNEVEN_CELL, dtype=object)
    if not uneven:
        name = directions.whole_plot(support, *shape)
        search[:] = directions.centred(name)
        for i in cut:
            search[i] = directions.clipped(name, x[i] - way_x[i], y[i] - way_y[i], area[i], full_area, within)
    return Plots(way_x, way_y, footprint, area, expansion, search, tile, placement)


def _rectangles(
    x: np.ndarray, y: np.ndarray, sides: tuple[float, float], axes: GridAxes
) -> tuple[np.ndarray, ...]:
    """The tiles that hold the points: centres, outlines and numbers."""
    (width, length), (u, v) = sides, axes.to_grid(x, y)
    column, row = np.floor(u / width), np.floor(v / length)
    outlines = axes.boxes(column * width, row * length, (column + 1) * width, (row + 1) * length)
    centres = axes.to_map((column + 0.5) * width, (row + 0.5) * length)
    return *centres, outlines, (row.astype(np.int64) << 32) + column.astype(np.int64)


def _circles(x: np.ndarray, y: np.ndarray, radius: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Circles that hold the points at a uniformly random spot: centres and outlines."""
    ring = radius * RING
    sector = rng.integers(len(ring), size=len(x))
    out, along = rng.random((2, len(x)))
    centres = x + 1j * y + np.sqrt(out) * (along * ring[sector] + (1 - along) * ring[sector - 1])
    corners = centres[:, None] + ring
    return (
        centres.real.copy(),
        centres.imag.copy(),
        shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)),
    )


def share_tiles(plots: Plots, axes: GridAxes) -> np.ndarray:
    """Split each square that was drawn more than once among its plots, in place; number those squares.

    The square is then searched once, in equal parts, and its whole count carries all its plots' weight.
    """
    assert plots.tile is not None
    inside = np.flatnonzero(plots.expansion > 0)
    _, group, sizes = np.unique(plots.tile[inside], axis=0, return_inverse=True, return_counts=True)
    shared = np.full(len(plots.x), -1, dtype=np.int64)
    order, ends = inside[np.argsort(group.ravel(), kind="stable")], np.cumsum(sizes)
    for number in np.flatnonzero(sizes > 1):
        members = order[ends[number] - sizes[number] : ends[number]]
        ground, count = plots.footprint[members[0]], len(members)
        strips = EqualAreaLayout(ground, axes, (count, 1))
        left, top, right, bottom = strips.bounds(np.arange(count), np.zeros(count, dtype=np.int64))
        parts, _ = clip(ground, axes.boxes(left, top, right, bottom))
        plots.footprint[members], plots.area[members] = parts, shapely.area(parts)
        plots.x[members], plots.y[members] = inner_points(
            parts, *axes.to_map((left + right) / 2, (top + bottom) / 2)
        )
        plots.expansion[members] = plots.expansion[members].sum()
        areas = enumerate(plots.area[members], start=1)
        plots.search[members] = [directions.strip(part, count, area) for part, area in areas]
        shared[members] = number
    return shared


def overlaps(footprints: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of plots that may overlap, once, and the area that they share. A footprint may be None."""
    a, b = shapely.STRtree(footprints).query(footprints)
    keep = (a < b) & (levels[a] == levels[b])
    a, b = a[keep], b[keep]
    return a, b, shapely.area(shapely.intersection(footprints[a], footprints[b]))
