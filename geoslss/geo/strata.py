"""Dividing a region into strata, by a field of its features or by a raster of classes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from .. import limits
from ..errors import GeoslssError, listed, warn
from ..units import spoken
from .crs import same_crs, source_crs
from .polygons import collect, merge, polygon_parts, reproject
from .rasters.band import Band
from .rasters.classes import stratum_name
from .rasters.outlines import class_outlines
from .rasters.pixels import PixelAxes
from .vectors.features import Features

Strata = dict[str, BaseGeometry]

# Shares of area: what is only rounding; the overlap that careless digitising leaves, of the smaller
# stratum; and the part of the region that may lie more than a pixel from any class.
_DUST, _SLIVER, _UNCLASSED = 1e-9, 0.005, 0.01


def find_field(features: Features, strata: Any) -> Any:
    """The column that `strata` names, in any letter case, or None."""
    if not isinstance(strata, str):
        return None
    columns = list(features.table.columns)
    alike = [column for column in columns if str(column).lower() == strata.strip().lower()]
    return strata if strata in columns else alike[0] if len(alike) == 1 else None


def field_strata(features: Features, field: Any, rows: np.ndarray) -> np.ndarray:
    """The name of the stratum of each of some features."""
    codes, values = pd.factorize(features.table[field].to_numpy()[rows])
    names = np.array([*map(stratum_name, values), ""], dtype=object)
    blank = np.unique(rows[names[codes] == ""])
    if len(blank):
        raise GeoslssError(
            f"--strata {field} is blank for {len(blank)} feature(s) of {features.name} (number "
            f"{listed(blank + 1)}). Fill them in, or leave them out with --where."
        )
    distinct = sorted(set(names[:-1]))
    if len(distinct) > limits.MAX_STRATA:
        raise GeoslssError(
            f"--strata {field} has {len(distinct):,} different values; the limit is {limits.MAX_STRATA:,}. "
            "Choose a field that groups the features."
        )
    _warn_of_lookalikes(distinct)
    return names[codes]


def by_field(features: Features, field: Any, parts: np.ndarray, owners: np.ndarray) -> Strata:
    """Strata in the features' own CRS. `owners` gives the feature that each of the polygons came from."""
    names = field_strata(features, field, owners)
    strata = {name: merge(parts[names == name]) for name in sorted(set(names))}
    for first, second in _neighbours(strata):
        shared = collect(strata[first].intersection(strata[second]))
        share = shared.area / min(strata[first].area, strata[second].area)
        if share > _SLIVER:
            raise GeoslssError(
                f"Strata {first!r} and {second!r} overlap, over {share:.1%} of the smaller. Ground can be in "
                "one stratum only: cut the overlap out of one of them."
            )
        if share > 1e-6:
            warn(f"Strata {first!r} and {second!r} overlap slightly. The overlap counts as {first!r}.")
        if share > 0:
            strata[second] = collect(strata[second].difference(strata[first]))
    return strata


def _warn_of_lookalikes(names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(name.casefold(), name)
        if other != name:
            warn(f"{other!r} and {name!r} differ only in letter case, and are taken as two strata.")


def _neighbours(strata: Strata) -> Iterator[tuple[str, str]]:
    names, shapes = list(strata), np.array(list(strata.values()), dtype=object)
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    return ((names[a], names[b]) for a, b in sorted(zip(*pairs, strict=True)) if a < b)


def to_working(strata: Strata, own: CRS, working: CRS, outline: BaseGeometry) -> Strata:
    """Strata in the working CRS, where they tile `outline`."""
    if same_crs(own, working):
        return strata
    moved = _inside({name: reproject(shape, own, working) for name, shape in strata.items()}, outline)
    return _fill(moved, outline, 0.0)[0]


def classes_crs(band: Band, assume_crs: Any) -> CRS:
    """The CRS of a class raster that is not the region, for which `assume_crs` is meant."""
    if band.crs is None:
        if assume_crs is None:
            raise GeoslssError(f"The class raster {band.name} has no CRS. Assign it one in a GIS.")
        warn(f"{band.name} has no CRS, so --assume-crs is taken to name its CRS too.")
    return source_crs(band.crs, assume_crs if band.crs is None else None, band.name)


def by_classes(band: Band, frame: PixelAxes, outline: BaseGeometry, is_region: bool) -> Strata:
    """Strata by a raster's values. `is_region` says that the outline was traced from this same raster."""
    classes = class_outlines(band, frame)
    strata = dict(sorted((stratum_name(value), shape) for value, shape in classes.items()))
    # The classes of the region's own raster tile it: exactly if the pixels were not bent, and otherwise to
    # the sag of one short edge, which is worth an overlay only while that is quick.
    vertices = shapely.get_num_coordinates(list(strata.values())).sum()
    if is_region and (frame.flat is not None or vertices > 50_000):
        return strata

    strata = _inside(strata, outline, disjoint=frame.flat is not None)
    x, y = frame.to_working(frame.window.left + np.arange(2), frame.window.top + np.arange(2))
    strata, added, far = _fill(strata, outline, float(np.hypot(np.ptp(x), np.ptp(y))))
    if not is_region or far > _UNCLASSED:
        check_unclassed(band.name, outline.area, added, far)
    return strata


def check_unclassed(name: str, area: float, share: float, far: float) -> None:
    """Tell of the share of a region that has no class. `far` is the share that is over a pixel from one."""
    if far > _UNCLASSED:
        raise GeoslssError(
            f"{name} gives no class to {share:.1%} of the region. Give that ground a class of its own, "
            "or clip the region to the raster."
        )
    # Less than this is the rounding of coordinates, and would be told as 0 m2 or 0.00%.
    if share >= 5e-5 and share * area >= 1:
        warn(
            f"{name} gives no class to {spoken().plot_area.text(share * area, ',.0f')} of the region "
            f"({share:.2%}). That ground joins the nearest stratum."
        )


def _inside(strata: Strata, outline: BaseGeometry, disjoint: bool = False) -> Strata:
    """Strata cut to the outline and to each other: a shared edge bends with the vertices on each side."""
    strata = {name: collect(shape.intersection(outline)) for name, shape in strata.items()}
    if strata and not disjoint:
        for first, second in _neighbours(strata):
            strata[second] = collect(strata[second].difference(strata[first]))
    return {name: shape for name, shape in strata.items() if shape.area > _DUST * outline.area}


def _fill(strata: Strata, outline: BaseGeometry, reach: float) -> tuple[Strata, float, float]:
    """Give the rest of the outline to the nearest strata.

    Also returns the share of the outline that was given away, and the share that was beyond `reach`.
    """
    if not strata:
        return strata, 1.0, 1.0
    if outline.area - sum(shape.area for shape in strata.values()) <= _DUST * outline.area:
        return strata, 0.0, 0.0
    rest = collect(outline.difference(shapely.union_all(list(strata.values()))))
    step = max(reach / 2, rest.length / 2000, (rest.area / 2000) ** 0.5)
    pieces = _chop(rest, step)
    # Middles of edges, because a vertex may belong to several strata.
    marks = [_edge_middles(shape, step) for shape in strata.values()]
    owner = np.repeat(np.arange(len(marks)), [len(mark) for mark in marks])
    distance, nearest = cKDTree(np.vstack(marks)).query(shapely.get_coordinates(shapely.centroid(pieces)))
    filled = {
        name: collect(shapely.union_all([shape, *pieces[owner[nearest] == i]]))
        for i, (name, shape) in enumerate(strata.items())
    }
    far = shapely.area(pieces[distance > np.hypot(reach, step / 2)]).sum()
    return filled, rest.area / outline.area, float(far / outline.area)


def _chop(shape: BaseGeometry, step: float) -> np.ndarray:
    """The shape in pieces no wider than `step`, so that a long sliver can go to several strata."""
    pieces, done = polygon_parts(shape)[0], []
    while len(pieces):
        bounds = shapely.bounds(pieces)
        size = bounds[:, 2:] - bounds[:, :2]
        large = size.max(axis=1) > step
        done.append(pieces[~large])
        pieces, bounds, size = pieces[large], bounds[large], size[large]
        low, high = bounds + [-1, -1, 1, 1], bounds + [-1, -1, 1, 1]
        rows, axis = np.arange(len(pieces)), size.argmax(axis=1)
        low[rows, axis + 2] = high[rows, axis] = bounds[rows, axis] + size[rows, axis] / 2
        halves = [shapely.intersection(pieces, shapely.box(*half.T)) for half in (low, high)]
        pieces = polygon_parts(np.concatenate(halves))[0]
    return np.concatenate(done)


def _edge_middles(shape: BaseGeometry, step: float) -> np.ndarray:
    rings = shapely.segmentize(shapely.get_rings(polygon_parts(shape)[0]), max(step, shape.length / 1e5))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return ((xy[1:] + xy[:-1]) / 2)[np.diff(ring) == 0]
