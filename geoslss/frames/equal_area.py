"""The equal-area layout: rows of equal area, each cut into cells of equal area, all inside the region."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..geo.clipping import clip
from ..geo.grid_axes import GridAxes, axes_around, tightest_angle
from ..geo.sweep import Edges, Strips, cut_into_rows, edges_of, profile_down
from .layout import DRAWN_LINES, Layout, Spots, thinned

# Orientations are judged on an even cloud of this many points, sorted into a square of cells.
_CLOUD = 4096
_TRIAL_SIDE = 16
# One every 7.5 degrees. Any angle keeps the sample unbiased, so a rough optimum will do.
_TRIAL_ANGLES = 24
# Another angle has to be clearly better to displace north-up rows, or a rectangle's own sides.
_PLAIN_ADVANTAGE = 0.85
# A region that fills this much of its tightest rectangle prefers that rectangle's sides to north.
_RECTANGULAR = 0.9


class EqualAreaLayout(Layout):
    """With weighted `edges`, cells hold equal weight instead, and points favour heavy ground."""

    def __init__(
        self, outline: BaseGeometry, axes: GridAxes, shape: tuple[int, int], edges: Edges | None = None
    ) -> None:
        self.outline, self.axes, self.shape = outline, axes, shape
        self._weighted = edges is not None
        edges = edges_of(outline, axes) if edges is None else edges
        profile = profile_down(edges)
        inner = np.maximum.accumulate(profile.level(profile.total * np.arange(1, shape[0]) / shape[0]))
        self._cuts = np.concatenate([[edges.v0.min()], inner, [edges.v0.max()]])
        self._strips = Strips(cut_into_rows(edges, self._cuts), self._cuts[:-1], self._cuts[1:])
        self.cell_area = outline.area / (shape[0] * shape[1])
        self._cell_mass = profile.total / (shape[0] * shape[1])

    def bounds(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        sides = self._strips.cut(np.tile(rows, 2), np.concatenate([columns, columns + 1]) / self.shape[1])
        return sides[: len(rows)], self._cuts[rows], sides[len(rows) :], self._cuts[rows + 1]

    def spots(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> Spots:
        x, y, weight = self._scatter(self._strips, rows, columns / self.shape[1], 1 / self.shape[1], rng)
        return Spots(x, y, self._cell_mass / weight if self._weighted else np.full(len(rows), self.cell_area))

    def points_at(
        self, rows: np.ndarray, across: np.ndarray, down: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates of points given as shares along, and down, their rows."""
        return self.axes.to_map(*self._strips.point(rows, across, down)[:2])

    def drawing(self) -> np.ndarray:
        """Cells are cut to the outline, as only what lies inside is of equal area."""
        shapes = super().drawing()
        return clip(self.outline, shapes)[0] if shapely.get_dimensions(shapes[0]) == 2 else shapes

    def _lines(self) -> np.ndarray:
        rows, columns = self.shape
        strips, lines = self._strips, thinned(rows)
        above, below = np.maximum(lines - 1, 0), np.minimum(lines, rows - 1)
        left = np.minimum(strips.left[above], strips.left[below])
        right = np.maximum(strips.right[above], strips.right[below])
        across = self.axes.lines(left, self._cuts[lines], right, self._cuts[lines])
        if rows * columns > DRAWN_LINES**2 // 10:
            return across
        # Each column's side steps from row to row, so it is drawn as one line of many parts.
        side, row = np.indices((columns + 1, rows)).reshape(2, -1)
        u = strips.cut(row, side / columns)
        steps = self.axes.lines(u, self._cuts[row], u, self._cuts[row + 1])
        return np.concatenate([across, shapely.multilinestrings(steps, indices=side)])


def even_cloud(outline: BaseGeometry, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spread points of the outline, always the same ones."""
    rows = 64
    layout = EqualAreaLayout(outline, axes_around(outline, 0)[0], (rows, 1))
    row, down = np.divmod((np.arange(count) + 0.5) * rows / count, 1)
    return layout.points_at(row.astype(np.int64), (np.arange(count) + 0.5) * (5**0.5 - 1) / 2 % 1, down)


def best_angle(outline: BaseGeometry, plain: float = 0.0) -> float:
    """The direction of rows that tears and bends the region least.

    That is the direction in which cells that are neighbours in the grid lie closest on the ground. Across
    a winding strip, for one, every row is a single piece, while along it rows jump from bend to bend.
    """
    x, y = even_cloud(outline, _CLOUD)
    points = x - x.mean() + 1j * (y - y.mean())
    tight = tightest_angle(outline)
    favoured = [plain, plain + 90, tight, tight + 90]
    if outline.area > _RECTANGULAR * np.prod(axes_around(outline, tight)[1:]):
        favoured = favoured[2:] + favoured[:2]
    angles = np.array([*favoured, *np.arange(_TRIAL_ANGLES) * 180 / _TRIAL_ANGLES])
    costs = np.array([_distortion(points * np.exp(-1j * np.radians(angle))) for angle in angles])
    costs[: len(favoured)] *= _PLAIN_ADVANTAGE
    # Costs within 3% are a tie, which the favoured angles win by coming first.
    best = angles[np.argmax(costs <= costs.min() * 1.03)]
    return float(90 - (90 - best) % 180)


def _distortion(points: np.ndarray) -> float:
    side = _TRIAL_SIDE
    rows = points[np.argsort(points.imag)].reshape(side, -1)
    cells = np.take_along_axis(rows, np.argsort(rows.real, axis=1), axis=1).reshape(side, side, -1)
    centres = cells.mean(axis=2)
    steps = np.abs(np.diff(centres, axis=0))
    along = np.abs(np.diff(centres, axis=1))
    return float(np.mean(steps**2) + np.mean(along**2))
