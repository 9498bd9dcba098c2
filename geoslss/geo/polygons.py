"""From polygons as they were drawn to one valid outline in the working CRS."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from .. import limits
from ..errors import GeoslssError, warn
from ..units import spoken
from .crs import full_turn, project, same_crs, unit_size
from .working_crs import impossible_coordinates


def simple_parts(geoms: Any, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Every non-empty point (0), line (1) or polygon (2), however nested, and the geometry each came from."""
    parts = np.atleast_1d(np.asarray(geoms, dtype=object))
    owners = np.arange(len(parts))
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    keep = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[keep], owners[keep]


def polygon_parts(geoms: Any) -> tuple[np.ndarray, np.ndarray]:
    return simple_parts(geoms, 2)


def collect(geoms: Any) -> BaseGeometry:
    """The polygons of geometries that are known to be apart, as one geometry."""
    parts = polygon_parts(geoms)[0]
    return (
        parts[0]
        if len(parts) == 1
        else shapely.MultiPolygon()
        if not len(parts)
        else shapely.multipolygons(parts)
    )


def merge(geoms: Any) -> BaseGeometry:
    """The union of valid polygons. Those that touch no other skip the costly overlay."""
    parts = polygon_parts(geoms)[0]
    if len(parts) > 1:
        tree = shapely.STRtree(parts)
        a, b = tree.query(parts, predicate="intersects")
        touching = np.zeros(len(parts), dtype=bool)
        touching[a[a != b]] = True
        parts = np.append(parts[~touching], shapely.union_all(parts[touching]))
    return collect(parts)


def repair(polygon: BaseGeometry) -> BaseGeometry:
    """What the outer ring of an invalid polygon encloses, less its holes."""
    # Ring by ring, because make_valid alone turns ground that is enclosed twice into a hole.
    rings = shapely.polygons(shapely.get_rings(polygon))
    for i in np.flatnonzero(~shapely.is_valid(rings)):
        rings[i] = merge([shapely.make_valid(rings[i]), shapely.make_valid(rings[i].buffer(0))])
    shell, holes = rings[0], rings[1:]
    shapely.prepare(shell)
    inside = shapely.intersects(shell, holes) & ~shapely.touches(shell, holes)
    # A "hole" outside the shell is an island whose ring was written the wrong way round.
    return merge([shell.difference(merge(holes[inside])), *holes[~inside]])


def check_vertices(count: int, name: str) -> None:
    """Refuse an outline past the limit."""
    if count > limits.MAX_VERTICES:
        raise GeoslssError(
            f"The outline of {name} has more than {limits.MAX_VERTICES:,} vertices. "
            "Simplify it, or use a smaller part of it."
        )


def check_finite(xy: np.ndarray, name: str) -> None:
    if not np.isfinite(xy).all():
        raise GeoslssError(
            f"Some coordinates in {name} are not finite numbers. Redraw or remove that feature."
        )


def check_width(outline: BaseGeometry, name: str) -> None:
    """Refuse corners that lie along one line, which rounding or projection leaves with a hair of area."""
    width = 2 * outline.area / outline.length if outline.length else 0.0
    # Six decimals of a degree are a tenth of a metre. A real transect is wider, or far shorter.
    if width < 0.1 and width <= 1e-4 * shapely.length(polygon_parts(outline)[0]).max(initial=0):
        raise GeoslssError(
            f"The polygons in {name} have next to no area ({spoken().plot_area.text(outline.area, '.2g')}), "
            "as their corners lie along one line. Check the coordinates, or draw the region again."
        )


def clean(geoms: np.ndarray, crs: CRS, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Valid 2-D polygons, in one piece across 180 degrees, and the feature each came from."""
    check_vertices(int(shapely.get_num_coordinates(geoms).sum()), name)
    parts, owners = polygon_parts(geoms)
    if shapely.has_z(parts).any():
        parts = shapely.force_2d(parts)
    xy = shapely.get_coordinates(parts)
    check_finite(xy, name)
    if crs.is_geographic:
        turn = full_turn(crs)
        if np.abs(xy[:, 0]).max() > turn * 1.01 or np.abs(xy[:, 1]).max() > turn / 4 + 1e-6:
            raise impossible_coordinates(shapely.total_bounds(parts), crs, name)
        if np.ptp(xy[:, 0]) > turn / 2:
            parts, index = polygon_parts([_unwrap(part, turn) for part in parts])
            owners = owners[index]
    invalid = np.flatnonzero(~shapely.is_valid(parts))
    if invalid.size:
        warn(
            f"Repaired {len(set(owners[invalid]))} invalid polygon(s) in {name} "
            f"(the first: {shapely.is_valid_reason(parts[invalid[0]])}). Check the outline on the map."
        )
        parts[invalid] = [repair(part) for part in parts[invalid]]
        parts, index = polygon_parts(parts)
        owners = owners[index]
    if not len(parts):
        raise GeoslssError(f"The polygons in {name} have no area. Draw the region as a polygon.")
    return (rejoin(parts, crs) if crs.is_geographic else parts), owners


def _unwrap(polygon: BaseGeometry, turn: float) -> BaseGeometry:
    """A polygon whose longitudes jump from 179 to -179 redrawn so that they run on to 181."""
    if polygon.bounds[2] - polygon.bounds[0] <= turn / 2:
        return polygon
    rings, changed = [], False
    for ring in shapely.get_rings(polygon):
        xy = shapely.get_coordinates(ring)
        steps = np.diff(xy[:, 0])
        jumps = np.abs(steps) > turn / 2
        if shapely.Polygon(ring).is_valid:
            # The side of a band or cap that really does run all the way round, or along a pole.
            jumps &= (np.abs(steps) < turn - 1e-6) & (np.abs(xy[1:, 1] + xy[:-1, 1]) < turn / 2 - 1e-6)
        changed |= bool(jumps.any())
        xy[1:, 0] -= turn * np.cumsum(np.sign(steps) * jumps)
        if abs(xy[-1, 0] - xy[0, 0]) > turn / 2:
            pole = np.copysign(turn / 4, xy[:, 1].mean())
            xy = np.vstack([xy, [xy[-1, 0], pole], [xy[0, 0], pole]])
        else:
            xy[-1] = xy[0]
        rings.append(shapely.Polygon(xy))
    if not changed:
        return polygon
    warn("Edges that span more than 180 degrees of longitude were taken the short way, across 180 degrees.")
    shell, *holes = (ring if ring.is_valid else repair(ring) for ring in rings)
    return shell.difference(merge([_shift(hole, k * turn) for hole in holes for k in (-1, 0, 1)]))


def _shift(geoms: Any, east: float) -> Any:
    return shapely.transform(geoms, lambda xy: xy + [east, 0])


def rejoin(parts: np.ndarray, crs: CRS) -> np.ndarray:
    """Lon/lat polygons moved by whole turns so that those cut apart at 180 degrees meet again."""
    turn = full_turn(crs)
    west, _, east, _ = shapely.bounds(parts).T
    if east.max() - west.min() <= turn / 2:
        return parts
    xy, index = shapely.get_coordinates(parts, return_index=True)
    on_cut = np.abs(np.abs(xy[:, 0]) - turn / 2) < 1e-9
    xy[on_cut, 0] = np.copysign(turn / 2, xy[on_cut, 0])
    middles = (west + east) / 2
    centre = np.angle(np.exp(2j * np.pi * middles / turn).sum()) * turn / (2 * np.pi)
    xy[:, 0] += turn * np.round((centre - middles) / turn)[index]
    moved = shapely.set_coordinates(parts.copy(), xy)
    invalid = ~shapely.is_valid(moved)
    moved[invalid] = [repair(part) for part in moved[invalid]]
    return moved


def densify(outline: BaseGeometry, crs: CRS) -> BaseGeometry:
    """The outline with edges short enough to stay all but straight in another CRS."""
    west, south, east, north = outline.bounds
    longest = max(1000 / unit_size(crs), max(east - west, north - south) / 500, outline.length / 2e6)
    xy = shapely.get_coordinates(outline)
    if np.hypot(*np.diff(xy, axis=0).T).max() <= longest:
        return outline
    # As rings, because segmentize spends most of its time on a polygon checking its validity.
    rings, index = shapely.get_rings(polygon_parts(outline)[0], return_index=True)
    return collect(shapely.polygons(shapely.segmentize(rings, longest), indices=index))


def reproject(outline: BaseGeometry, source: CRS, target: CRS) -> BaseGeometry:
    """A valid outline in another CRS, still valid."""
    if outline.is_empty or same_crs(source, target):
        return outline
    moved = project(densify(outline, source), source, target)
    if not np.isfinite(moved.bounds).all():
        raise impossible_coordinates(outline.bounds, source, "the region")
    if source.is_geographic and outline.bounds[2] - outline.bounds[0] > full_turn(source) - 1e-6:
        # The two sides of the cut from a pole differ by rounding alone.
        moved = shapely.transform(moved, lambda xy: xy.round(5))
    return mend(moved)


def mend(outline: BaseGeometry) -> BaseGeometry:
    """An outline made valid again after rounding has pushed vertices over nearby edges."""
    if outline.is_valid:
        return outline
    return merge([part if part.is_valid else repair(part) for part in polygon_parts(outline)[0]])
