"""The ground inside a boundary that was drawn or walked as a line."""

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

from ...errors import warn
from ...units import length_text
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
# Two passes along one path lie up to about this many metres apart, by the error of a handheld GPS unit.
_GPS_ERROR = 5.0
# No walker covers this many usual steps between two fixes, and then comes straight back.
_LEAP = 20


def from_lines(features: Features, force: bool) -> Features:
    """The polygons that the lines enclose, perhaps none. `force` bridges a gap of any width."""
    lines, owners = simple_parts(features.geometries, dimension=1)
    lines, metres = unwrapped(lines, features)
    lines = _without_wild_fixes(lines, metres, features)
    bridges, group = _bridges(lines, metres)
    boundaries = []
    for members in pd.RangeIndex(len(lines)).groupby(group).values():
        added = bridges[members][~shapely.is_missing(bridges[members])]
        boundaries.append((members, added, _enclosed(lines[members], added, metres, force)))
    left = [line for members, _, ground in boundaries if ground.is_empty for line in members]
    if len(left) > 1:
        # Two laps may have been joined to each other, end to end, and neither to itself.
        added = _short_cuts(lines[left], metres)
        boundaries.append((left, added, _enclosed(lines[left], added, metres, force=False)))
    found, rows, gap, unused = [], [], 0.0, len(lines)
    for members, added, ground in boundaries:
        if ground.is_empty:
            continue
        found.append(ground)
        if len(members) > 1 and not len(added):
            _warn_of_network(_scaled(lines[members], metres), _scaled(ground, metres), features.name)
        unused -= len(members)
        gap = max(gap, shapely.length(_scaled(added, metres)).max(initial=0))
        # Lines that make up one boundary keep the attributes on which they agree.
        table = features.table.iloc[owners[members]]
        rows.append(table.iloc[0] if len(members) == 1 else table.iloc[0].where(table.nunique() == 1))
    if gap >= 0.05:
        warn(
            f"The boundary in {features.name} has loose ends, up to "
            f"{length_text(gap, ',.1f' if gap < 10 else ',.0f')} apart. They were joined by a straight line. "
            "Check the outline on the map."
        )
    if found and unused:
        warn(f"Left out {unused} line(s) of {features.name} that enclose no ground.")
    shapes = _with_holes(np.array(found, dtype=object), features.name)
    keep = ~shapely.is_empty(shapes)
    table = pd.DataFrame(rows, index=range(len(rows)))[keep]
    return replace(features, geometries=shapes[keep], table=table, places=None)


def _warn_of_network(lines: np.ndarray, ground: BaseGeometry, name: str) -> None:
    """Streams and roads that cross enclose some ground too."""
    off = shapely.length(shapely.difference(lines, ground.buffer(_GPS_ERROR))).sum()
    if (share := off / shapely.length(lines).sum()) > 1 - _ON_BOUNDARY:
        warn(
            f"The region is the ground that the lines of {name} enclose, but {share:.0%} of their length "
            "lies outside it. To sample along streams or roads, give --frame lines."
        )


def unwrapped(shapes: np.ndarray, features: Features) -> tuple[np.ndarray, np.ndarray]:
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


def _without_wild_fixes(lines: np.ndarray, metres: np.ndarray, features: Features) -> np.ndarray:
    """Lines less the fixes that a GPS unit put far off the walk, with a warning."""
    # On a projected drawing, several such corners in a row are more likely an access strip.
    longest_run = 3 if features.crs.is_geographic else 1
    lines, leaps = lines.copy(), []
    for i in np.flatnonzero(shapely.get_num_points(lines) > _LEAP):
        xy = shapely.get_coordinates(lines[i])
        # As a ring, since the first fix after switching on is often the wild one.
        steps = np.hypot(*((np.roll(xy, -1, axis=0) - xy) * metres).T)
        usual = np.median(steps[steps > 0]) if steps.any() else 0
        long, keep = np.flatnonzero(steps > _LEAP * usual), np.ones(len(xy), dtype=bool)
        for out, back in zip(long, np.roll(long, -1), strict=True):
            run, leap = (back - out) % len(xy), min(steps[out], steps[back])
            onward = np.hypot(*((xy[(back + 1) % len(xy)] - xy[out]) * metres))
            if 0 < run <= longest_run and onward < min(leap / 5, _LEAP * usual) and keep[out]:
                keep[(out + 1 + np.arange(run)) % len(xy)] = False
                leaps += [leap] * run
        lines[i] = shapely.linestrings(xy[keep])
    if leaps:
        warn(
            f"Left out {len(leaps)} wild fix(es) of {features.name}, up to {length_text(max(leaps), ',.0f')} "
            "off the line. If the boundary does run out there and back, draw it as a polygon."
        )
    return lines


def _short_cuts(lines: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """Bridges from each end to all ends close by: seven at most, which is enough for four laps."""
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    reach = _WIDEST_GAP / 2 * np.sqrt(_scaled(shapely.multilinestrings(lines), metres).convex_hull.area)
    distance, near = cKDTree(ends * metres).query(ends * metres, k=8)
    own, rank = np.nonzero((distance > 0) & (distance <= min(reach, 4 * _GPS_ERROR)))
    return shapely.linestrings(np.stack([ends[own], ends[near[own, rank]]], axis=1))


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
    if not len(lobes):
        return shapely.Polygon()
    walked, true = _scaled(shapely.multilinestrings(lines), metres), _scaled(lobes, metres)
    areas, perimeters = shapely.area(true), shapely.length(true)
    one_main = areas.max() > areas.sum() / 2
    # Two passes along one path cross again and again, and leave a chain of slivers between them.
    if not one_main and areas.sum() < _THINNEST * perimeters.sum() ** 2:
        return shapely.Polygon()
    good = (areas > areas.max() / 20) | (2 * areas / perimeters > _GPS_ERROR)
    if force or not len(bridges):
        return collect(lobes[good])
    good &= (areas > _STRAY * areas.max()) & (areas > _THINNEST * perimeters**2)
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
    # A walk that ends where it began is closed, however long the way in and out.
    gap = shapely.length(_scaled(bridges, metres)).max()
    closed = len(lines) == 1 and one_main and gap <= _WIDEST_GAP * np.sqrt(ground.area)
    return collect(lobes[good & (closed or kept_to.mean() >= _ON_BOUNDARY)])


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
