"""What lies under a map's plots: the region and its grid, or the sites or lines that were sampled."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from ..storage.record import SurveyRecord
from .fonts import shortened
from .map_symbols import EDGE, SHADES, TINTS

GROUND_NAMES = {"area": "Region", "sites": "Sites", "lines": "Lines"}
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
    if not record.meta.grid_matters or not 0 < vertices <= _MOST_GRID_VERTICES:
        return lines, 0.0
    cells = shapely.get_dimensions(lines) == 2
    lines = np.where(cells, shapely.boundary(lines), lines)
    return lines, 2 * record.meta.area_m2 / (np.where(cells, 0.5, 1) @ shapely.length(lines))


def strata_of(record: SurveyRecord) -> tuple[np.ndarray, list[str]]:
    """The stratum of each row of the region, as a number; and the strata's names, if it has them."""
    if "stratum" not in record.region or record.region["stratum"].isna().any():
        return np.zeros(len(record.region), dtype=int), []
    codes, names = pd.factorize(record.region["stratum"])
    return codes, [str(name) for name in names]


def ground_keys(record: SurveyRecord, has_grid: bool) -> list[tuple[Any, str]]:
    meta, names = record.meta, strata_of(record)[1]
    if record.region.empty:
        return []
    if not 0 < len(names) <= len(TINTS):
        name = "Inner ground" if meta.inset else GROUND_NAMES[meta.frame]
        names = [f"{name}, {len(names)} strata" if names else name]
    elif meta.frame != "area":
        names = [f"{GROUND_NAMES[meta.frame]}: {name}" for name in names]
    dimension = shapely.get_dimensions(record.region.geometry.iloc[0])
    keys: list[tuple[Any, str]] = []
    for name, tint, shade in zip(names, TINTS, SHADES, strict=False):
        dot, line = (
            Line2D([], [], c=shade, ls="none", marker="o", ms=3.5, mew=0),
            Line2D([], [], c=shade, lw=1.2),
        )
        patch = Patch(fc=tint, ec=EDGE if meta.frame == "area" else shade, lw=0.7)
        keys.append(((dot, line, patch)[dimension], shortened(name, 16)))
    cross = Line2D([], [], color="white", lw=0.9, marker="|", ms=7, mew=0.9)
    return keys + [((Patch(fc=TINTS[4], lw=0), cross), "Sampling grid")] * has_grid


def draw_ground(
    record: SurveyRecord, ax: Axes, view: np.ndarray, scale: float, grid: np.ndarray | None
) -> None:
    if record.region.empty:
        return
    shapes, codes = record.region.geometry.to_numpy(), strata_of(record)[0] % len(TINTS)
    if is_area := record.meta.frame == "area":
        speck, dot = scale / 2, 0.9
    else:
        # Every site shows, however small; a line's short pieces are no wider than the line.
        count = len(shapes) if len(shapes) > 100 else shapely.get_num_geometries(shapes).sum()
        dot = 1.0 if record.meta.frame == "lines" else float(np.clip(120 / np.sqrt(count), 0.8, 3.2))
        speck = scale * max(dot, 1)
    filled = []
    for code in np.unique(codes):
        parts, colour = shapes[codes == code], EDGE if is_area else SHADES[code]
        several = shapely.get_type_id(parts) > shapely.GeometryType.POLYGON
        parts = np.concatenate([parts[~several], shapely.get_parts(parts[several])])
        boxes = shapely.bounds(parts)
        seen = ((boxes[:, 2:] > view[:2]) & (boxes[:, :2] < view[2:])).all(axis=1)
        small = (boxes[:, 2:] - boxes[:, :2] < speck).all(axis=1)
        # Parts too small to have an outline at this scale become dots, one where many would coincide.
        specks = (boxes[seen & small, :2] + boxes[seen & small, 2:]) / 2
        if len(specks):
            pixels = np.floor((specks - view[:2]) / (scale * 0.7 * dot)) @ [1, 1e6]
            specks = specks[np.unique(pixels, return_index=True)[1]]
            ax.plot(*specks.T, "o", ms=dot, mew=0, color=colour, zorder=2, rasterized=len(specks) > 20_000)
        parts = parts[seen & ~small]
        flat = shapely.get_dimensions(parts) == 2
        filled.append(outline_of(parts[flat], view, scale))
        # add_artist, unlike add_patch, does not walk every vertex to update the limits.
        ax.add_artist(PathPatch(filled[-1], fc=TINTS[code], lw=0, zorder=0.5))
        # The boundary is clipped as lines, or the frame of a closer view would look like the region's edge.
        edge = outline_of(np.concatenate([shapely.boundary(parts[flat]), parts[~flat]]), view, scale)
        ax.add_artist(
            PathPatch(edge, fill=False, capstyle="round", ec=colour, lw=0.9, joinstyle="round", zorder=2)
        )
    if grid is not None:
        lines = PathPatch(outline_of(grid, view, scale), fill=False, ec="white", lw=0.55, zorder=1)
        ax.add_artist(lines).set_clip_path(Outline.make_compound_path(*filled), ax.transData)
