"""Choosing a CRS in which a region's areas and lengths are those on the ground."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod
from shapely.geometry.base import BaseGeometry

from ..errors import GeoslssError, warn
from ..units import FOOT, spoken
from .crs import LONLAT, describe_crs, in_metres, is_in_feet, parse_crs, to_lonlat, transform, unit_size

# Largest errors at any place in the region: for a CRS chosen here, the input's own, and the user's choice.
AREA_ERROR_CHOSEN, AREA_ERROR_KEPT, AREA_ERROR_ASKED = 0.003, 0.004, 0.005
# National equal-area maps stretch lengths by a little over 1%.
LENGTH_ERROR, LENGTH_ERROR_ASKED = 0.015, 0.05
# Degrees from the middle of the region. Further out, an azimuthal map folds towards its antipode.
LARGEST_REACH = 110

_ELLIPSOID = Geod(ellps="WGS84")


def choose_crs(outline: BaseGeometry, source: CRS, asked: Any, name: str) -> CRS:
    """The CRS to work in, for an outline in `source` that has no long edges."""
    lon, lat = _landmarks(outline, source, name)
    if source.is_projected and (np.abs(outline.bounds) <= (180, 90, 180, 90)).all():
        doubt = (
            f"The coordinates in {name} look like degrees, but were read as {describe_crs(source)}. "
            "If they are longitude and latitude, use --assume-crs EPSG:4326."
        )
        # A site's own grid has small numbers too, but covers a square metre or lies at its origin.
        if outline.area < 1 < np.abs(outline.bounds).max():
            raise GeoslssError(doubt)
        warn(doubt)
    centre_lon, centre_lat, reach = _centre(lon, lat)
    if reach > LARGEST_REACH:
        raise GeoslssError(
            f"The region in {name} spans more than half the globe, and no map keeps lengths true over that. "
            "Choose a part of it, for example with --where."
        )
    lon, lat = np.append(lon, centre_lon), np.append(lat, centre_lat)
    if asked is not None:
        return _checked(parse_crs(asked), lon, lat)

    if source.is_projected and not _points_west(source):
        own = in_metres(source)
        area, length = distortion(own, lon, lat)
        if area <= AREA_ERROR_KEPT and length <= LENGTH_ERROR:
            return own
    if lat.min() >= -80 and lat.max() <= 84:
        utm = parse_crs((32601 if centre_lat >= 0 else 32701) + int((centre_lon + 180) // 6) % 60)
        if distortion(utm, lon, lat)[0] <= AREA_ERROR_CHOSEN:
            return utm

    if np.ptp((lon - centre_lon + 180) % 360) > 270:
        # Around a pole: with these axes the cut along 180 degrees is the line x = 0, and closes exactly.
        centre_lon, centre_lat = 0.0, np.copysign(90.0, centre_lat)
    elif abs(centre_lat) > 88:
        centre_lat = np.copysign(90.0, centre_lat)
    local = _equal_area(round(centre_lon, 1) + 0.0, round(centre_lat, 1) + 0.0)
    length = distortion(local, lon, lat)[1]
    if length > LENGTH_ERROR:
        warn(f"The region is so large that lengths on its map are off by up to {length:.1%}. Areas are true.")
    return local


def distortion(crs: CRS, lon: np.ndarray, lat: np.ndarray) -> tuple[float, float]:
    """The largest relative errors of area and of length at these places. A mirrored map has area error 2."""
    # Measured against the ellipsoid, since PROJ's own scale factors take Web Mercator's sphere on trust.
    step = 200.0
    bearings = np.repeat([90.0, 0.0, 270.0, 180.0], lon.size)
    around = _ELLIPSOID.fwd(np.tile(lon, 4), np.tile(lat, 4), bearings, np.full(bearings.size, step))
    xy = np.reshape(transform(around[0], around[1], LONLAT, crs), (2, 4, -1))
    if not np.isfinite(xy).all():
        return np.inf, np.inf
    jacobian = (xy[:, :2] - xy[:, 2:]).transpose(2, 0, 1) / (2 * step)
    stretch = np.linalg.svd(jacobian, compute_uv=False)
    return float(np.abs(np.linalg.det(jacobian) - 1).max()), float(np.abs(stretch - 1).max())


def _landmarks(outline: BaseGeometry, source: CRS, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of some vertices, the outermost among them."""
    xy = shapely.get_coordinates(outline)
    x, y = xy.T
    extremes = [pick(along) for along in (x, y, x + y, x - y) for pick in (np.argmin, np.argmax)]
    x, y = np.vstack([xy[extremes], xy[:: len(xy) // 64 + 1]]).T
    west, south, east, north = outline.bounds
    if (east - west) * unit_size(source) > 5e6:
        # The edge of a world map is one meridian, and says nothing of what it encloses.
        grid = np.array(np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9)))
        x, y = np.hstack([[x, y], grid[:, shapely.contains_xy(outline, *grid)]])
    lon, lat = to_lonlat(source, x, y)
    possible = np.isfinite(lon).all() and np.isfinite(lat).all()
    if possible and source.is_projected:
        # Far outside its domain a projection may still answer, but the answer does not lead back.
        back_x, back_y = transform(lon, lat, LONLAT, source)
        lost = np.hypot(back_x - x, back_y - y) * unit_size(source) > 1000
        possible = not (lost & (np.abs(lon) < 179.9)).any() or _wraps(back_y - y, lost, source)
    if not possible:
        raise impossible_coordinates(outline.bounds, source, name)
    return lon, lat


def _wraps(y_error: np.ndarray, lost: np.ndarray, source: CRS) -> bool:
    """Whether the lost points merely run on past 180 degrees on a Mercator map."""
    operation = source.coordinate_operation
    method = operation.method_name if operation else ""
    return "Mercator" in method and "Transverse" not in method and bool(np.abs(y_error[lost]).max() < 1)


def impossible_coordinates(bounds: Any, crs: CRS, name: str) -> GeoslssError:
    """The error for numbers that cannot be in the CRS they are said to be in."""
    west, south, east, north = bounds
    swapped = crs.is_geographic and max(abs(west), abs(east)) <= 90 and max(abs(south), abs(north)) <= 180
    return GeoslssError(
        f"The coordinates in {name} (x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g}) are "
        f"impossible in {describe_crs(crs)}. "
        + (
            "Longitude and latitude may be swapped: x must be the longitude. If not, name"
            if swapped
            else "Name"
        )
        + " the right CRS with --assume-crs."
    )


def _centre(lon: np.ndarray, lat: np.ndarray) -> tuple[float, float, float]:
    """The middle of some places and the angle to the furthest, found in 3-D, where nothing is cut at 180."""
    lam, phi = np.radians(lon), np.radians(lat)
    points = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    middle = points.min(axis=0) + points.max(axis=0)
    middle /= np.linalg.norm(middle) or 1.0
    reach = np.arccos(np.clip((points @ middle).min(), -1, 1)) if middle.any() else np.pi
    angles = np.degrees([np.arctan2(middle[1], middle[0]), np.arcsin(np.clip(middle[2], -1, 1)), reach])
    return float(angles[0]), float(angles[1]), float(angles[2])


def _points_west(crs: CRS) -> bool:
    return any(axis.direction == "west" for axis in crs.axis_info)


def _checked(asked: CRS, lon: np.ndarray, lat: np.ndarray) -> CRS:
    """The user's own choice, in metres, if it is true enough here."""
    remedy = "Choose a local projected CRS, or leave --crs out and one is chosen."
    if not asked.is_projected:
        raise GeoslssError(f"--crs {describe_crs(asked)} is not projected, so it has no lengths. {remedy}")
    crs = in_metres(asked)
    area, length = distortion(crs, lon, lat)
    if _points_west(asked) or abs(area - 2) < AREA_ERROR_ASKED:
        raise GeoslssError(f"The axes of --crs {describe_crs(asked)} do not run east and north. {remedy}")
    if not np.isfinite(area):
        raise GeoslssError(f"--crs {describe_crs(asked)} does not reach this region. {remedy}")
    if area > AREA_ERROR_ASKED or length > LENGTH_ERROR_ASKED:
        what, error = ("areas", area) if area > AREA_ERROR_ASKED else ("lengths", length)
        raise GeoslssError(
            f"--crs {describe_crs(asked)} distorts {what} in this region by up to {error:.1%}. {remedy}"
        )
    if length > LENGTH_ERROR:
        warn(f"--crs {describe_crs(asked)} distorts lengths in this region by up to {length:.1%}.")
    # A survey in feet shows people the coordinates that they asked for.
    if crs is not asked and not (is_in_feet(asked) and spoken().length == FOOT):
        warn(f"--crs {describe_crs(asked)} is not in metres, so the same projection in metres is used.")
    return crs


@lru_cache(maxsize=16)
def _equal_area(lon: float, lat: float) -> CRS:
    if lon == 0 and abs(lat) == 90:
        return parse_crs(6931 if lat > 0 else 6932)
    definition = CRS(f"+proj=laea +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m").to_json_dict()
    place = f"{abs(lat):g}{'N' if lat >= 0 else 'S'} {abs(lon):g}{'E' if lon >= 0 else 'W'}"
    definition["name"] = f"WGS 84 / Lambert azimuthal equal-area at {place}"
    definition["base_crs"] = CRS(LONLAT).to_json_dict()
    return CRS.from_wkt(CRS.from_json_dict(definition).to_wkt())
