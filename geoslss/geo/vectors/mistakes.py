"""Positions that are impossible, that lie far from the rest, or that are listed twice."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import cKDTree

from ...errors import GeoslssError, warn
from ...tables.cells import each, text
from ...units import spoken
from ..crs import LONLAT, describe_crs, full_turn, to_lonlat, transform, unit_size
from ..working_crs import impossible_coordinates
from .features import Features

_EARTH_RADIUS = 6_371_000.0
# Strays are at most this share of a list. They lie so many times as far from its middle as any other
# position, and more than so many metres.
_FEW, _TIMES, _FAR = 0.1, 5, 1000.0
# Two fixes of one place lie up to so many metres apart, and at most this share of the way to other sites.
_SAME_PLACE, _OF_SPACING = 50.0, 0.2


def check_possible(features: Features) -> None:
    """Stop at a coordinate that is not on the Earth, or that is a lone 0, 0."""
    xy, owners = shapely.get_coordinates(features.geometries, return_index=True)
    crs, name = features.crs, features.name
    if (wrong := _impossible(xy, crs)).any():
        x, y = xy[wrong.argmax()]
        called = features.called(np.unique(owners[wrong]))
        if wrong.mean() > 0.5 and np.isfinite(xy).all():
            error = impossible_coordinates((*xy.min(axis=0), *xy.max(axis=0)), crs, name)
            raise GeoslssError(f"{error} The first is {features.called(owners[wrong][:1])}.")
        raise GeoslssError(
            f"In {name}, the position of {called} is impossible in {describe_crs(crs)}: x {x:.10g}, "
            f"y {y:.10g}. Correct it, or remove it if it is a row of totals."
        )
    zero = ~xy.any(axis=1)
    if zero.any() and not zero.all():
        metres = _in_metres(xy, crs)
        away = np.linalg.norm(metres[~zero] - metres[zero][0], axis=1)
        if away.min() > max(100 * _FAR, np.ptp(away) / 4):
            raise GeoslssError(
                f"In {name}, {features.called(np.unique(owners[zero]))} lies at 0, 0, which is "
                f"{spoken().far.text(away.min(), ',.0f')} from the rest. Give it its true position, or leave "
                "it out."
            )


def _impossible(xy: np.ndarray, crs: CRS) -> np.ndarray:
    if crs.is_geographic:
        return ~(np.abs(xy) <= (full_turn(crs), full_turn(crs) / 4)).all(axis=1)
    lost = ~np.isfinite(xy).all(axis=1)
    if lost.any() or not len(xy) or not _lost(xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]], crs).any():
        return lost
    return _lost(xy, crs)


def _lost(xy: np.ndarray, crs: CRS) -> np.ndarray:
    """Far outside its domain a projection may still answer, but the answer does not lead back."""
    _, back = transform(*to_lonlat(crs, *xy.T), LONLAT, crs)
    # Only y is compared, as x may run on past 180 degrees.
    return ~(np.abs(back - xy[:, 1]) * unit_size(crs) < _FAR)


def _in_metres(xy: np.ndarray, crs: CRS) -> np.ndarray:
    """Coordinates whose distances are roughly metres. Degrees go on a globe, which is not cut at 180."""
    if not crs.is_geographic:
        return xy * unit_size(crs)
    lon, lat = (xy * 2 * np.pi / full_turn(crs)).T
    return _EARTH_RADIUS * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )


def _places(features: Features) -> np.ndarray:
    """A vertex of each feature, in metres."""
    xy, owners = shapely.get_coordinates(features.geometries, return_index=True)
    return _in_metres(xy[np.diff(owners, prepend=-1) > 0], features.crs)


def warn_of_strays(features: Features) -> None:
    """Name the few features that lie far from all the rest, as after a lost sign or a slipped digit."""
    places = _places(features)
    if len(places) < 4:
        return
    away = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    most = max(int(_FEW * len(away)), 2 if len(away) > 7 else 1)
    last = np.sort(away)[-most - 1 :]
    gaps = np.flatnonzero((last[1:] > _TIMES * last[:-1]) & (last[1:] > _FAR))
    if len(gaps):
        near, far = last[gaps[0] : gaps[0] + 2]
        warn(
            f"In {features.name}, {features.called(away > near)} lies {spoken().far.text(far, ',.1f')} or "
            f"more from the middle of the rest, which are all within {spoken().far.text(near, ',.1f')} of "
            "it. Check its coordinates."
        )


def warn_of_averages(sites: Features) -> None:
    """A row of averages below a table has a position that is neither impossible nor stray."""
    xy = shapely.get_coordinates(sites.geometries)
    if len(xy) != len(sites.geometries) or len(xy) < 6:
        return
    if (np.abs(xy[-1] - xy[:-1].mean(axis=0)) < 1e-3 * xy.std(axis=0)).all():
        warn(
            f"In {sites.name}, {sites.called(np.array([-1]))} lies at the average of the other positions. "
            "If it is a row of averages, remove it and plan again."
        )


def warn_of_repeats(sites: Features) -> None:
    """A list made from a table of visits has each site many times."""
    remedy = (
        "Each counts as a site. If they are repeats, remove them and plan again, or totals will be too high."
    )
    again = pd.DataFrame(shapely.bounds(sites.geometries)).duplicated(keep=False).to_numpy(copy=True)
    again[again] = pd.Series(shapely.to_wkb(sites.geometries[again])).duplicated().to_numpy()
    if again.any():
        warn(
            f"{again.sum():,} site(s) of {sites.name} are in the very place of an earlier one: "
            f"{sites.called(again)}. {remedy}"
        )
    places, id_field = _places(sites), sites.id_field
    for field, column in sites.table.items():
        first = _first_alike(column)
        later = (first != np.arange(len(first))) & ~again
        if later.any() and (field == id_field or _are_revisits(places, first, later)):
            warn(
                f"{later.sum():,} site(s) of {sites.name} have the {field} of an earlier one: "
                f"{sites.called(later, field)}. {remedy}"
            )
            return


def _first_alike(column: pd.Series) -> np.ndarray:
    """For each row, the first that has its name or number. Blanks, fractions and classes match nothing."""
    rows = np.arange(len(column))
    if pd.api.types.infer_dtype(column) == "string":
        cells = each(column.to_numpy(object), lambda cell: text(cell).casefold() or None, object)
    elif column.dtype.kind in "iuf" and (column.dropna() % 1 == 0).all():
        cells = column.array
    else:
        return rows
    codes, found = pd.factorize(pd.Series(cells))
    if len(found) < len(rows) / 20:
        return rows
    firsts = rows[codes >= 0][np.unique(codes[codes >= 0], return_index=True)[1]]
    return np.where(codes >= 0, firsts[codes], rows)


def _are_revisits(places: np.ndarray, first: np.ndarray, later: np.ndarray) -> bool:
    """Whether nearly all rows that repeat a value lie where its first row does, and far from other sites."""
    apart = np.linalg.norm(places[later] - places[first[later]], axis=1)
    usual = np.quantile(apart, 0.8)
    if usual > _SAME_PLACE or len(sites := places[first == np.arange(len(first))]) < 3:
        return False
    spacing = np.median(cKDTree(sites).query(sites[:: len(sites) // 1000 + 1], k=2)[0][:, 1])
    return bool(usual < _OF_SPACING * spacing)
