"""The ground inside a boundary that was drawn or walked as a line, or is known by its corners."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from ...errors import GeoslssError, warn
from ..crs import full_turn, unit_size
from ..polygons import check_finite, collect, mend, merge, polygon_parts, simple_parts
from .features import Features

# A gap is bridged if it is no wider than this share of the side of a square of the same area. The ground
# in doubt, about half the gap's square, is then 2% at most.
_WIDEST_GAP = 0.2
# A walk must keep to the ground it encloses for this much of its length: a small loop is no boundary.
_ON_BOUNDARY = 0.7
# Area over perimeter squared of a strip a hundred times as long as wide: a walk out and back.
_THINNEST = 1 / 400
# A loop of this share of the largest is a GPS unit wandering; a ring of this share of the one around it
# is the same boundary walked again.
_STRAY, _SAME = 1e-3, 0.9


def from_lines(features: Features, force: bool) -> Features:
    """The polygons that the lines enclose, perhaps none. `force` bridges a gap of any width."""
    lines, owners = simple_parts(features.geometries, dimension=1)
    lines, metres = _unwrapped(lines, features)
    bridges, group = _bridges(lines, metres)
    found, rows, gap, unused = [], [], 0.0, 0
    for members in pd.RangeIndex(len(lines)).groupby(group).values():
        added = bridges[members].ravel()
        ground = _enclosed(lines[members], added[~shapely.is_missing(added)], metres, force)
        if ground.is_empty:
            unused += len(members)
            continue
        found.append(ground)
        gap = max(gap, shapely.length(_scaled(added[~shapely.is_missing(added)], metres)).max(initial=0))
        # Lines that make up one boundary keep the attributes on which they agree.
        table = features.table.iloc[owners[members]]
        rows.append(table.iloc[0] if len(members) == 1 else table.iloc[0].where(table.nunique() == 1))
    if gap >= 0.05:
        warn(
            f"The boundary in {features.name} has loose ends, up to {gap:,.{int(gap < 10)}f} m apart. They "
            "were joined by a straight line. Check the outline on the map."
        )
    if found and unused:
        warn(f"Left out {unused} line(s) of {features.name} that enclose no ground.")
    shapes = _with_holes(np.array(found, dtype=object), features.name)
    keep = ~shapely.is_empty(shapes)
    return replace(features, geometries=shapes[keep], table=pd.DataFrame(rows, index=range(len(rows)))[keep])


def from_corners(features: Features) -> Features:
    """The polygon through the points, in their order."""
    (points, owners), name = simple_parts(features.geometries, dimension=0), features.name
    xy = shapely.get_coordinates(_unwrapped(points, features)[0])
    if len(np.unique(xy, axis=0)) < 3:
        raise GeoslssError(f"--outline needs three or more corners, but {name} has fewer. Add the rest.")
    _check_one_area(xy, features.table.iloc[owners], name)
    polygon = shapely.Polygon(xy)
    if not polygon.is_valid:
        # Four corners, often listed NW, NE, SW, SE, can be joined in just one way if all are on their hull.
        polygon = shapely.convex_hull(polygon)
        if len(np.unique(xy, axis=0)) > 4 or not shapely.intersects_xy(polygon.boundary, *xy.T).all():
            raise GeoslssError(
                f"Joined in their order, the corners in {name} make an outline that crosses itself. "
                "List the corners of one area, in order round its boundary."
            )
        if not polygon.area:
            raise GeoslssError(f"The corners in {name} lie along one line, and enclose no area. Check them.")
        warn(f"The corners in {name} are not in order round the boundary, and were put in order.")
    shared = features.table.iloc[:1].loc[:, features.table.nunique() == 1]
    return replace(features, geometries=np.array([polygon]), table=shared)


def _check_one_area(xy: np.ndarray, table: pd.DataFrame, name: str) -> None:
    """Refuse corners that a column sorts into runs, each of them an area of its own."""
    for title, column in table.items():
        group = pd.factorize(column.astype(str))[0]
        runs = np.split(xy, np.flatnonzero(np.diff(group)) + 1)
        if 1 < len(runs) == len(set(group)) and all(len(r) > 2 and shapely.Polygon(r).is_valid for r in runs):
            raise GeoslssError(
                f"The corners in {name} may be of one area, or of {len(runs)}: one for each {title}. "
                f"Pick one area with --where, or remove the column {title} if they are all of one."
            )


def _unwrapped(shapes: np.ndarray, features: Features) -> tuple[np.ndarray, np.ndarray]:
    """Shapes that run on across 180 degrees, and the metres in a unit of x and of y."""
    crs: CRS = features.crs
    xy, metres = shapely.get_coordinates(shapes), np.full(2, unit_size(crs))
    check_finite(xy, features.name)
    if crs.is_geographic and np.abs(xy).max() <= full_turn(crs):
        xy[:, 0] = np.unwrap(xy[:, 0], period=full_turn(crs))
        metres[0] *= abs(np.cos(2 * np.pi * xy[:, 1].mean() / full_turn(crs)))
    return shapely.set_coordinates(shapely.force_2d(shapes), xy), metres


def _scaled(shapes: Any, metres: np.ndarray) -> Any:
    return shapely.transform(shapes, lambda xy: xy * metres)


def _bridges(lines: np.ndarray, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join loose ends in pairs, the nearest first.

    Returns the bridge, or None, from each end of each line; and the group of joined lines that each is in.
    """
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    unclosed = np.flatnonzero(np.repeat(~shapely.is_closed(lines), 2))
    _, first, place, uses = np.unique(
        ends[unclosed], axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    partner = np.arange(len(ends))
    partner[unclosed] = unclosed[first[place.ravel()]]
    loose, bridges = unclosed[first[uses == 1]], np.full(len(ends), None, dtype=object)
    while len(loose) > 1:
        distance, near = cKDTree(ends[loose] * metres).query(ends[loose] * metres, k=2)
        own, near = np.arange(len(loose)), near[:, 1]
        # Ties can leave no two ends that are each other's nearest.
        mutual = np.flatnonzero((near[near] == own) & (own < near))
        pairs = mutual if mutual.size else distance[:, 1].argmin(keepdims=True)
        a, b = loose[pairs], loose[near[pairs]]
        partner[a], bridges[a] = b, shapely.linestrings(np.stack([ends[a], ends[b]], axis=1))
        loose = np.setdiff1d(loose, [a, b])
    links = coo_matrix((np.ones(len(ends)), (np.arange(len(ends)) // 2, partner // 2)), (len(lines),) * 2)
    return bridges.reshape(-1, 2), connected_components(links, directed=False)[1]


def _enclosed(lines: np.ndarray, bridges: np.ndarray, metres: np.ndarray, force: bool) -> BaseGeometry:
    """All that a group of lines goes round. A walk that crosses its start has lobes, each judged alone."""
    if len(lines) == 1 and shapely.is_ring(lines[0]) and lines[0].length:
        return shapely.polygons(shapely.get_coordinates(lines[0]))
    faces = shapely.polygonize(shapely.get_parts(shapely.union_all([*lines, *bridges])))
    lobes = polygon_parts(mend(shapely.coverage_union_all(shapely.get_parts(faces))))[0]
    if force or not len(bridges) or not len(lobes):
        return collect(lobes)
    walked, true = _scaled(shapely.multilinestrings(lines), metres), _scaled(lobes, metres)
    areas = shapely.area(true)
    good = (areas > _STRAY * areas.max()) & (areas > _THINNEST * shapely.length(true) ** 2)
    step = _WIDEST_GAP * np.sqrt(areas.max()) / 50
    fixes = _points_along(walked, step)
    tree = cKDTree(fixes)
    for i in np.flatnonzero(good):
        # The middle of a bridge is half its length from where the walk went.
        furthest = tree.query(_points_along(true[i].boundary, step))[0].max()
        good[i] = furthest <= _WIDEST_GAP / 2 * np.sqrt(areas[i])
    if not good.any():
        return shapely.Polygon()
    ground = collect(true[good])
    shapely.prepare(ground)
    off = cKDTree(_points_along(ground.boundary, step)).query(fixes)[0]
    kept_to = (off <= _WIDEST_GAP / 2 * np.sqrt(ground.area)) | shapely.intersects_xy(ground, *fixes.T)
    return collect(lobes[good & (kept_to.mean() >= _ON_BOUNDARY)])


def _points_along(lines: BaseGeometry, step: float) -> np.ndarray:
    return shapely.get_coordinates(shapely.segmentize(lines, max(step, lines.length / 1e5)))


def _with_holes(shapes: np.ndarray, name: str) -> np.ndarray:
    """A ring inside another is its hole, and comes back empty; a ring inside that is ground again."""
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="contains_properly")
    nested = shapely.area(shapes[inner]) < _SAME * shapely.area(shapes[outer])
    outer, inner = outer[nested], inner[nested]
    depth, cut = np.bincount(inner, minlength=len(shapes)), shapes.copy()
    for i in np.unique(outer):
        cut[i] = shapes[i].difference(merge(shapes[inner[outer == i]]))
    cut[depth % 2 == 1] = shapely.Polygon()
    if inner.size:
        warn(
            f"{(depth % 2).sum()} closed line(s) of {name} lie inside another, and are taken as holes. "
            "To survey that ground too, leave them out with --where or --layer."
        )
    return cut
