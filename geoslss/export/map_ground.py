"""What lies under a map's plots: the region and the grid."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from ..storage.record import SurveyRecord
from .fonts import shortened
from .map_symbols import EDGE, TINTS

_MOST_GRID_VERTICES = 400_000


def path_of(shapes: Any) -> Outline:
    """One path for many polygons and lines."""
    parts = shapely.get_parts(np.asarray(shapes, dtype=object))
    # Normalising winds holes against their shells, which is how matplotlib knows them.
    flat = shapely.get_dimensions(parts) == 2
    lines = np.concatenate([shapely.get_rings(shapely.normalize(parts[flat])), parts[~flat]])
    points, owner = shapely.get_coordinates(lines, return_index=True)
    return Outline(points, np.where(np.diff(owner, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO))


def outline_of(shapes: Any, view: np.ndarray, scale: float) -> Outline:
    """The path of what lies within the view, with no more detail than a printer shows."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    simple = shapely.simplify(parts, scale / 8, preserve_topology=False)
    return path_of(shapely.clip_by_rect(np.where(shapely.is_empty(simple), parts, simple), *view))


def grid_lines(record: SurveyRecord) -> tuple[np.ndarray, float]:
    """The grid as lines, and the usual gap between them. That is 0 if there is no grid to show."""
    lines = shapely.get_parts(record.grid.geometry.to_numpy())
    vertices = shapely.get_num_coordinates(lines).sum()
    if not record.meta.options.grid_matters or not 0 < vertices <= _MOST_GRID_VERTICES:
        return lines, 0.0
    cells = shapely.get_dimensions(lines) == 2
    lines = np.where(cells, shapely.boundary(lines), lines)
    return lines, 2 * record.meta.area_m2 / (np.where(cells, 0.5, 1) @ shapely.length(lines))


def ground_keys(record: SurveyRecord, has_grid: bool) -> list[tuple[Any, str]]:
    names = record.region["stratum"].dropna().tolist() if "stratum" in record.region else []
    if not 0 < len(names) <= len(TINTS):
        names = [f"Region, {len(names)} strata" if names else "Region"]
    keys: list[tuple[Any, str]] = [
        (Patch(fc=tint, ec=EDGE, lw=0.7), shortened(str(name), 16))
        for name, tint in zip(names, TINTS, strict=False)
    ]
    cross = Line2D([], [], color="white", lw=0.9, marker="|", ms=7, mew=0.9)
    return keys + [((Patch(fc=TINTS[4], lw=0), cross), "Sampling grid")] * has_grid


def draw_ground(
    record: SurveyRecord, ax: Axes, view: np.ndarray, scale: float, grid: np.ndarray | None
) -> None:
    shapes = record.region.geometry.to_numpy()
    # add_artist, unlike add_patch, does not walk every vertex to update the limits.
    outlines = [outline_of(shape, view, scale) for shape in shapes]
    for index, outline in enumerate(outlines):
        ax.add_artist(PathPatch(outline, fc=TINTS[index % len(TINTS)], lw=0, zorder=0.5))
    # The boundary is clipped as lines, or the frame of a closer view would look like the region's edge.
    edge = outline_of(shapely.boundary(shapes), view, scale)
    ax.add_artist(PathPatch(edge, fill=False, capstyle="round", ec=EDGE, lw=0.9, joinstyle="round", zorder=2))

    # Parts too small to have an outline at this scale become dots.
    boxes = shapely.bounds(shapely.get_parts(shapes))
    small = (boxes[:, 2:] - boxes[:, :2] < scale / 2).all(axis=1)
    specks = boxes[small & ((boxes[:, :2] > view[:2]) & (boxes[:, :2] < view[2:])).all(axis=1), :2]
    if len(specks):
        ax.plot(*specks.T, "o", ms=0.9, mew=0, color=EDGE, zorder=2)
    if grid is not None:
        lines = PathPatch(outline_of(grid, view, scale), fill=False, ec="white", lw=0.55, zorder=1)
        ax.add_artist(lines).set_clip_path(Outline.make_compound_path(*outlines), ax.transData)
