"""Exact integrals of a grid of values over polygons, by Green's theorem: the cost follows their edges.

If F(c, r) is the amount in row r to the left of column c, the amount inside a ring is the integral of F dr
around it. F is linear within a cell, so each edge is cut at the grid's lines and F taken at the middles.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .grid_axes import GridAxes
from .sweep import Edges, edges_of, ranges

Locate = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
# Rectangles measured at once, which bounds the memory for the pieces of their edges.
_CHUNK = 50_000
# Nearer than this to the side of a cell, in cells, is rounding.
_SNAP = 1e-7


class GridAmounts:
    """An amount spread evenly over each cell of a grid. The outer cells carry on past the grid's sides.

    `locate` takes map coordinates to fractional (column, row). Where it bends straight lines, `step` is the
    longest stretch in metres that it leaves as good as straight.
    """

    def __init__(self, values: np.ndarray, locate: Locate, step: float | None = None) -> None:
        self.values, self.locate, self._step = values, locate, step
        # Running sums of centred values keep their digits.
        self._mean = float(values.mean())

    @cached_property
    def _running(self) -> np.ndarray:
        centred = self.values - self._mean
        return np.cumsum(centred, axis=1) - centred

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The values of the cells that hold some points."""
        rows, columns = self.values.shape
        column, row = self.locate(x, y)
        return self.values[np.clip(row, 0, rows - 1).astype(int), np.clip(column, 0, columns - 1).astype(int)]

    def in_shapes(self, shapes: np.ndarray) -> np.ndarray:
        """The amount in each of some polygons."""
        if not len(shapes):
            return np.zeros(0)
        axes = GridAxes(0.0, 0.0)
        return self._inside(edges_of(shapes, axes), axes, len(shapes))

    def in_boxes(self, axes: GridAxes, *bounds: np.ndarray) -> np.ndarray:
        """The amount in rectangles along some axes, given as left, top, right and bottom."""
        amounts = np.empty(len(bounds[0]))
        for start in range(0, len(amounts), _CHUNK):
            left, top, right, bottom = (side[start : start + _CHUNK] for side in bounds)
            u, v = np.stack([left, right, right, left, left]), np.stack([top, top, bottom, bottom, top])
            owner = np.tile(np.arange(len(left)), 4)
            ends = u[:-1].ravel(), v[:-1].ravel(), u[1:].ravel(), v[1:].ravel()
            edges = Edges(*ends, np.ones(len(owner)), owner)
            amounts[start : start + _CHUNK] = self._inside(edges, axes, len(left))
        return amounts

    def lines_of(self, axes: GridAxes, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The columns and rows at which the lines of another grid lie, if they run along this one's."""
        if self._step is not None:
            return None
        columns, drift_down = self.locate(*axes.to_map(u, np.zeros(len(u))))
        drift_across, rows = self.locate(*axes.to_map(np.zeros(len(v)), v))
        if max(np.ptp(drift_down), np.ptp(drift_across)) > _SNAP:
            return None
        return _snapped(columns), _snapped(rows)

    def _inside(self, edges: Edges, axes: GridAxes, count: int) -> np.ndarray:
        if self._step is not None:
            edges = _subdivided(edges, self._step)
        start, end = (self.locate(*axes.to_map(u, v)) for u, v in (edges[:2], edges[2:4]))
        edge, row, column, across, rise = _pieces(*start, *end, self.values.shape)
        rise, owner = rise * edges.weight[edge], edges.owner[edge]
        to_the_left = self._running[row, column] + (self.values[row, column] - self._mean) * across
        area = np.bincount(owner, (column + across) * rise, count)
        # The grid may mirror the map, which turns every ring round.
        return (np.bincount(owner, to_the_left * rise, count) + self._mean * area) * np.sign(area)


def rebin(values: np.ndarray, lines: np.ndarray, axis: int) -> np.ndarray:
    """Sums between some lines along one axis, sharing a cell that a line cuts in proportion to its parts.

    Examples
    --------
    >>> rebin(np.array([2.0, 4.0, 6.0]), np.array([0, 1.5, 3]), 0)
    array([4., 8.])
    """
    values = np.moveaxis(values, axis, -1)
    mean = values.mean()
    centred = values - mean
    cell = np.clip(np.floor(lines), 0, values.shape[-1] - 1).astype(int)
    before = np.cumsum(centred, axis=-1)[..., cell] + centred[..., cell] * (lines - cell - 1)
    widths = np.diff(lines)
    return np.moveaxis((np.diff(before, axis=-1) + mean * widths) * np.sign(widths), -1, axis)


def coverage(edges: Edges, shape: tuple[int, int], width: float, height: float) -> np.ndarray:
    """The share of each cell of a grid that lies inside an outline, given by its edges along its axes."""
    ends = edges.u0 / width, edges.v0 / height, edges.u1 / width, edges.v1 / height
    edge, row, column, across, rise = _pieces(*ends, shape)
    cell, rise, size = row * shape[1] + column, rise * edges.weight[edge], shape[0] * shape[1]
    # A piece of edge bounds a part of its own cell, and the whole of each cell to the left of it.
    rises = np.bincount(cell, rise, size).reshape(shape)
    shares = np.cumsum(rises[:, ::-1], axis=1)[:, ::-1] - rises
    shares += np.bincount(cell, rise * across, size).reshape(shape)
    return np.where(shares < _SNAP, 0.0, np.where(shares > 1 - _SNAP, 1.0, shares))


def _snapped(at: np.ndarray) -> np.ndarray:
    return np.where(np.abs(at - at.round()) < _SNAP, at.round(), at)


def _subdivided(edges: Edges, step: float) -> Edges:
    counts = (np.hypot(edges.u1 - edges.u0, edges.v1 - edges.v0) // step).astype(int) + 1
    edge, part = ranges(np.zeros_like(counts), counts)
    u0, v0, u1, v1, weight, owner = (column[edge] for column in edges)
    du, dv = (u1 - u0) / counts[edge], (v1 - v0) / counts[edge]
    return Edges(u0 + du * part, v0 + dv * part, u0 + du * (part + 1), v0 + dv * (part + 1), weight, owner)


def _pieces(
    c0: np.ndarray, r0: np.ndarray, c1: np.ndarray, r1: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, ...]:
    """Edges cut to single cells: each piece's edge, row, column, mean place across its cell, and rise."""
    sloping = np.flatnonzero(r0 != r1)
    c0, r0, c1, r1 = c0[sloping], r0[sloping], c1[sloping], r1[sloping]
    edge, row, top, bottom = _spans(r0, r1, shape[0])
    slope = ((c1 - c0) / (r1 - r0))[edge]
    start, end = (c0[edge] + slope * (level - r0[edge]) for level in (top, bottom))
    rise = (bottom - top) * np.sign(r1 - r0)[edge]
    part, column, left, right = _spans(start, end, shape[1])
    run = np.abs(end - start)[part]
    share = np.divide(right - left, run, out=np.ones(len(run)), where=run > 0)
    return sloping[edge[part]], row[part], column, (left + right) / 2 - column, rise[part] * share


def _spans(a: np.ndarray, b: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Intervals cut at whole numbers: each part's interval, cell, and two ends."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    first = np.clip(np.floor(low), 0, size - 1).astype(int)
    last = np.clip(np.ceil(high) - 1, first, size - 1).astype(int)
    item, cell = ranges(first, last + 1)
    return (
        item,
        cell,
        np.where(cell > first[item], cell, low[item]),
        np.where(cell < last[item], cell + 1, high[item]),
    )
