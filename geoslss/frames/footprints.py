"""The ground to search for each drawn cell, and how much of the region that ground stands for.

A plot smaller than its cell is the square or circle that holds a random point. Every spot of a plot, clipped
or not, could have been that point, so count / clipped area is unbiased for the density there: edges need no
other correction.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..geo.clipping import clip, inner_points
from ..geo.grid_axes import GridAxes
from .equal_area import EqualAreaLayout
from .frame import Plots, Positions
from .layout import Layout
from .regular import RegularLayout

# A polygon of this many sides departs from its circle by under 0.1% of the radius.
_CIRCLE_SIDES = 64
_BETWEEN = "Search from x = {0} to {2} m, and from y = {1} to {3} m."


@dataclass(frozen=True)
class PlotShape:
    """`kind` is "cell", "point", "square" (of side `size`, tiled from `axes`) or "circle" (radius).

    With a `length`, the square is a rectangle, and `size` its width along the rows.
    """

    kind: str
    size: float = 0.0
    axes: GridAxes | None = None
    length: float | None = None

    @property
    def sides(self) -> tuple[float, float]:
        return self.size, self.length or self.size

    @property
    def area(self) -> float:
        return math.prod(self.sides) * (math.pi if self.kind == "circle" else 1)


def footprints(
    layout: Layout, shape: PlotShape, positions: Positions, rng: np.random.Generator, within: str
) -> Plots:
    """Lay a plot at each position. `within` is what the crew calls the outline."""
    units, x, y, _, ground, _ = positions
    count, tile, centres = len(units), None, {}
    if shape.kind == "point":
        search = np.full(count, "Measure at the waypoint.", dtype=object)
        return Plots(x, y, shapely.points(x, y), np.zeros(count), ground / layout.cell_area, search, None, {})
    if shape.kind == "cell":
        x, y, outlines = x.copy(), y.copy(), layout.axes.boxes(*layout.bounds(units[:, -2], units[:, -1]))
    elif shape.kind == "square":
        x, y, outlines, number = _squares(x, y, shape)
        tile = np.column_stack([number, units[:, :-2]])
    else:
        x, y, outlines = _circles(x, y, shape.size, rng)
        centres = {"centre_x": x.copy(), "centre_y": y.copy()}

    footprint, whole = clip(layout.outline, outlines)
    full_area = layout.cell_area if shape.kind == "cell" else shape.area
    irregular = shape.kind == "cell" and not isinstance(layout, RegularLayout)
    area = shapely.area(footprint) if irregular else np.where(whole, full_area, shapely.area(footprint))
    expansion = (area > 0) * (1.0 if shape.kind == "cell" else ground / np.where(area > 0, area, 1))

    name = _name(layout, shape)
    search = np.full(count, f"{name}, centred on the waypoint.", dtype=object)
    cut = np.flatnonzero(~whole & (area > 0))
    inner_x, inner_y = inner_points(footprint[cut], x[cut], y[cut])
    for i, east, north in zip(cut, x[cut] - inner_x, y[cut] - inner_y, strict=True):
        part = "part" if _amount(area[i]) == _amount(full_area) else f"{_amount(area[i])} m2"
        search[i] = f"{name}, centred {_offset(east, north)}. Search only the {part} inside the {within}."
    x[cut], y[cut] = inner_x, inner_y
    if irregular:
        search[:] = "The whole cell: search its footprint on the map."
    return Plots(x, y, footprint, area, expansion, search, tile, centres)


def _squares(x: np.ndarray, y: np.ndarray, shape: PlotShape) -> tuple[np.ndarray, ...]:
    """The tiles that hold the points: centres, outlines and numbers."""
    assert shape.axes is not None
    (width, length), (u, v) = shape.sides, shape.axes.to_grid(x, y)
    column, row = np.floor(u / width), np.floor(v / length)
    outlines = shape.axes.boxes(column * width, row * length, (column + 1) * width, (row + 1) * length)
    centres = shape.axes.to_map((column + 0.5) * width, (row + 0.5) * length)
    return *centres, outlines, (row.astype(np.int64) << 32) + column.astype(np.int64)


def _circles(x: np.ndarray, y: np.ndarray, radius: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Circles that hold the points at a uniformly random spot: centres and outlines."""
    step = 2 * np.pi / _CIRCLE_SIDES
    # Widened a hair, so that the polygon has the circle's area.
    ring = radius * np.sqrt(step / np.sin(step)) * np.exp(1j * step * np.arange(_CIRCLE_SIDES))
    sector = rng.integers(_CIRCLE_SIDES, size=len(x))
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
        plots.search[members] = [
            f"One square is split among {count} plots. Search only strip {part + 1} from the north "
            f"({_amount(area)} m2): see its footprint on the map."
            for part, area in enumerate(plots.area[members])
        ]
        shared[members] = number
    return shared


def overlaps(footprints: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of plots that may overlap, once, and the area that they share. A footprint may be None."""
    a, b = shapely.STRtree(footprints).query(footprints)
    keep = (a < b) & (levels[a] == levels[b])
    a, b = a[keep], b[keep]
    return a, b, shapely.area(shapely.intersection(footprints[a], footprints[b]))


def by_tapes(shapes: np.ndarray, shape: PlotShape, columns: dict[str, np.ndarray]) -> np.ndarray:
    """How to find plots in a rectangle with no map. All but circles are then rectangles or points."""
    if shape.kind == "circle":
        cut = np.where(shapely.area(shapes) < shape.area * (1 - 1e-9), " Search only the part inside.", "")
        words = [
            f"Circle of radius {_amount(shape.size)} m, centred at x = {x:.2f} m, y = {y:.2f} m.{note}"
            for x, y, note in zip(columns["centre_x"], columns["centre_y"], cut, strict=True)
        ]
    else:
        ends = [[f"{end + 0:.10g}" for end in box] for box in shapely.bounds(shapes).round(2)]
        point = "Measure at x = {0} m, y = {1} m."
        words = [(point if shape.kind == "point" else _BETWEEN).format(*box) for box in ends]
    return np.array(words, dtype=object)


def _name(layout: Layout, shape: PlotShape) -> str:
    if shape.kind == "circle":
        return f"Circle of radius {_amount(shape.size)} m"
    width, height = (
        (layout.width, layout.height)
        if shape.kind == "cell" and isinstance(layout, RegularLayout)
        else shape.sides
    )
    bearing = round(-(shape.axes or layout.axes).angle, 1) % 360
    facing = f"on grid bearing {bearing:g}" if bearing else "to grid north"
    if _amount(width) == _amount(height):
        return f"Square of {_amount(width)} m, sides {facing}"
    return f"Rectangle of {_amount(height)} m ({facing}) by {_amount(width)} m"


def _offset(east: float, north: float) -> str:
    if not east and not north:
        return "on the waypoint"
    bearing = round(math.degrees(math.atan2(east, north))) % 360
    return f"{_amount(math.hypot(east, north))} m from the waypoint on grid bearing {bearing}"


def _amount(value: float) -> str:
    return f"{value:.2g}" if value < 0.1 else f"{value:.2f}".rstrip("0").rstrip(".")
