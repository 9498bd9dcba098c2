"""Exact areas on one side of a line, and their inverse, from an outline's edges alone.

By Green's theorem such an area is a sum over edges, so no polygon is ever cut and the cost follows the
outline and the number of lines. An edge may carry a weight, which makes the area a weighted one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from .grid_axes import GridAxes
from .polygons import polygon_parts

# Areas are tabulated at about this many levels, so that Newton's method starts in a narrow bracket.
_KNOTS = 2048
# Levels measured at once, which bounds the memory for their pairs with edges.
_CHUNK = 50_000
# A bracket holds its share of all the edges, so where those are many, fewer levels are solved at once.
_PAIRS = 10_000_000


class Edges(NamedTuple):
    """Segments of rings. `weight` is signed so that the sum of weight * u * dv over a ring is its area."""

    u0: np.ndarray
    v0: np.ndarray
    u1: np.ndarray
    v1: np.ndarray
    weight: np.ndarray
    owner: np.ndarray


def edges_of(shapes: object, axes: GridAxes, weights: np.ndarray | None = None) -> Edges:
    """The edges of a geometry or an array of them, with one weight for each geometry."""
    parts, owners = polygon_parts(shapes)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    u, v = axes.to_grid(*xy.T)
    start = np.flatnonzero(ring[1:] == ring[:-1])
    ring = ring[start]
    outer = np.diff(part, prepend=-1) > 0
    # The axes mirror the map, so an anticlockwise ring runs clockwise in them.
    sign = np.where(shapely.is_ccw(rings) == outer, -1.0, 1.0)
    owner = owners[part][ring]
    weight = sign[ring] if weights is None else sign[ring] * weights[owner]
    return Edges(u[start], v[start], u[start + 1], v[start + 1], weight, owner)


def ranges(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every i with each whole number from first[i] up to stop[i]."""
    some = np.flatnonzero(stop > first)
    counts = stop[some] - first[some]
    return np.repeat(some, counts), np.arange(counts.sum()) + np.repeat(
        first[some] - np.cumsum(counts) + counts, counts
    )


class Profile:
    """The area before a level, as that level moves along one coordinate.

    Edges run from `start` to `end` along that coordinate, and each widens the shape by `opening`.
    """

    def __init__(self, start: np.ndarray, end: np.ndarray, opening: np.ndarray) -> None:
        self.order = np.argsort(np.maximum(start, end), kind="stable")
        start, end, self._opening = start[self.order], end[self.order], opening[self.order]
        self._low, self._high = np.minimum(start, end), np.maximum(start, end)
        self._width = np.append(0, np.cumsum(self._opening))
        self._moment = np.append(0, np.cumsum(self._opening * (start + end) / 2))
        step = len(start) // _KNOTS + 1
        self._knots = np.unique(
            np.concatenate([self._high[::step], self._low[::step], [self._low.min(), self._high[-1]]])
        )
        self._areas = np.maximum.accumulate(self.area(self._knots))
        self.total = float(self._areas[-1])

    def crossings(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of an edge and a span of levels that it reaches into. The spans are in rising order."""
        return ranges(np.searchsorted(high, self._low, "left"), np.searchsorted(low, self._high, "left"))

    def _measure(
        self, low: np.ndarray, high: np.ndarray
    ) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """A function from one level in each span to the area before it and the width at it."""
        edge, span = self.crossings(low, high)
        passed = np.searchsorted(self._high, low, "right")
        width, moment = self._width[passed], self._moment[passed]
        first, opening = self._low[edge], self._opening[edge]
        length = np.maximum(self._high[edge] - first, 1e-200)

        def measure(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            reach = levels[span] - first
            along = np.clip(reach, 0, length)
            opened = opening * (along / length)
            area = width * levels - moment + np.bincount(span, opened * (reach - along / 2), len(levels))
            return area, width + np.bincount(span, opened, len(levels))

        return measure

    def widths(self, rising: np.ndarray) -> np.ndarray:
        """The weighted length of the shape along each level."""
        return self._measure(rising, rising)(rising)[1]

    def area(self, levels: np.ndarray) -> np.ndarray:
        """The area before each level."""
        return _in_order(lambda some: self._measure(some, some)(some)[0], levels)

    def level(self, areas: np.ndarray) -> np.ndarray:
        """The level that has each area before it."""
        return _in_order(self._solve, areas, min(_PAIRS * _KNOTS // len(self._low) + 1, _CHUNK))

    def _solve(self, areas: np.ndarray) -> np.ndarray:
        at = np.clip(np.searchsorted(self._areas, areas, "right"), 1, len(self._knots) - 1)
        low, high = self._knots[at - 1], self._knots[at]
        measure = self._measure(low, high)
        levels = (low + high) / 2
        # Newton's method, halving the bracket where it would leave it, as across a gap between islands.
        for _ in range(100):
            area, width = measure(levels)
            excess = area - areas
            low, high = np.where(excess < 0, levels, low), np.where(excess < 0, high, levels)
            with np.errstate(divide="ignore", invalid="ignore"):
                newton = levels - excess / width
            moved = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            done = (np.abs(excess) <= 1e-13 * self.total) | (np.abs(moved - levels) <= 4 * np.spacing(levels))
            if done.all():
                break
            levels = np.where(done, levels, moved)
        return levels


def _in_order(
    function: Callable[[np.ndarray], np.ndarray], values: np.ndarray, chunk: int = _CHUNK
) -> np.ndarray:
    """Apply a function that needs its values in rising order, a bounded number at a time."""
    order, results = np.argsort(values), np.empty(len(values))
    for start in range(0, len(values), chunk):
        some = order[start : start + chunk]
        results[some] = function(values[some])
    return results


def profile_down(edges: Edges) -> Profile:
    """Area above a horizontal line."""
    return Profile(edges.v0, edges.v1, edges.weight * (edges.u1 - edges.u0))


def cut_into_rows(edges: Edges, cuts: np.ndarray) -> Edges:
    """The edges split at some horizontal lines, each piece owned by the row it lies in."""
    low, high = np.minimum(edges.v0, edges.v1), np.maximum(edges.v0, edges.v1)
    inner = cuts[1:-1]
    edge, row = ranges(np.searchsorted(inner, low, "right"), np.searchsorted(inner, high, "right") + 1)
    u0, v0, u1, v1, weight, _ = (column[edge] for column in edges)
    limits = np.concatenate([[-np.inf], inner, [np.inf]])
    new_v0, new_v1 = np.clip(v0, limits[row], limits[row + 1]), np.clip(v1, limits[row], limits[row + 1])
    slope = (u1 - u0) / np.where(v1 == v0, 1, v1 - v0)
    return Edges(u0 + slope * (new_v0 - v0), new_v0, u1 + slope * (new_v1 - v1), new_v1, weight, row)


class Strips:
    """Horizontal strips of ground laid end to end, so that one profile measures along them all.

    Each edge's `owner` is its strip, which lies between `top` and `bottom`.
    """

    def __init__(self, edges: Edges, top: np.ndarray, bottom: np.ndarray) -> None:
        self.top, self.bottom = top, bottom
        self.left, self.right = np.full(len(top), np.inf), np.full(len(top), -np.inf)
        np.minimum.at(self.left, edges.owner, np.minimum(edges.u0, edges.u1))
        np.maximum.at(self.right, edges.owner, np.maximum(edges.u0, edges.u1))
        empty = self.right < self.left
        self.left[empty] = self.right[empty] = 0
        self._shift = np.cumsum(self.right - self.left + 1) - self.right
        shift = self._shift[edges.owner]
        shifted = edges._replace(u0=edges.u0 + shift, u1=edges.u1 + shift)
        self._profile = Profile(shifted.u0, shifted.u1, edges.weight * (edges.v0 - edges.v1))
        self._edges = Edges(*(column[self._profile.order] for column in shifted))
        self._ends = np.append(0, self._profile.area(self.right + self._shift))
        self._faintest = np.abs(edges.weight).min()

    def area(self, strip: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The area of each strip to the left of u."""
        inside = np.clip(u, self.left[strip], self.right[strip])
        return self._profile.area(inside + self._shift[strip]) - self._ends[strip]

    def cut(self, strip: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The u that has a share of each strip's area to its left."""
        u = self._level(strip, share) - self._shift[strip]
        left, right = self.left[strip], self.right[strip]
        return np.where(share <= 0, left, np.where(share >= 1, right, np.clip(u, left, right)))

    def _level(self, strip: np.ndarray, share: np.ndarray) -> np.ndarray:
        return self._profile.level(self._ends[strip] + share * (self._ends[strip + 1] - self._ends[strip]))

    def point(self, strip: np.ndarray, across: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, ...]:
        """The point with one share of its strip to its left, and another of its own vertical line above.

        Uniform shares give a point whose density follows the weights. Returns u, v and the weight there.
        """
        levels = self._level(strip, across)
        order = np.argsort(levels)
        v, weight = np.empty((2, len(strip)))
        v[order], weight[order] = self._down_the_line(strip[order], levels[order], down[order])
        return levels - self._shift[strip], v, weight

    def _down_the_line(
        self, strip: np.ndarray, levels: np.ndarray, down: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        count, top, bottom = len(strip), self.top[strip], self.bottom[strip]
        edge, line = self._profile.crossings(levels, levels)
        u0, v0, u1, v1, weight, _ = (column[edge] for column in self._edges)
        at = np.clip(v0 + (v1 - v0) * (levels[line] - u0) / (u1 - u0), top[line], bottom[line])
        jump = weight * np.sign(u1 - u0)
        # The line's known length tells what weight it must start with at the top of the strip.
        below = np.bincount(line, jump * (bottom[line] - at), count)
        at_top = (self._profile.widths(levels) - below) / (bottom - top)
        every = np.arange(count)
        line, at = np.concatenate([every, line, every]), np.concatenate([top, at, bottom])
        jump = np.concatenate([at_top, jump, -at_top - np.bincount(line[count:-count], jump, count)])
        order = np.lexsort((at, line))
        line, at, density = line[order], at[order], np.cumsum(jump[order])
        density[density < self._faintest / 2] = 0
        mass = np.append(0, np.cumsum(density[:-1] * np.diff(at)))
        first, last = np.searchsorted(line, every), np.searchsorted(line, every, "right") - 1
        wanted = mass[first] + down * (mass[last] - mass[first])
        piece = np.clip(np.searchsorted(mass, wanted, "right") - 1, first, last - 1)
        return at[piece] + (wanted - mass[piece]) / np.maximum(density[piece], self._faintest / 2), density[
            piece
        ]
