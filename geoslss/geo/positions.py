"""Whether waypoints will lead to the ground that the region's file means."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from ..units import length_text, spoken
from .crs import LONLAT, describe_crs, to_lonlat, transform, transformer
from .region import Region

# A handheld GPS unit is good to about this many metres, so a smaller error in the shift adds little.
_GPS_ERROR = 5.0
# A CRS is often used somewhat beyond its area, as a UTM zone is for a whole country: allow the area's own
# width, within these metres.
_NEAR, _FAR = 300e3, 1000e3
_ELLIPSOID = Geod(ellps="WGS84")


def position_advice(region: Region, plot_width: float) -> Iterator[str]:
    """Warnings about the CRS that the region was read in, and the one it is worked in."""
    own = region.source_crs or region.crs
    x, y = np.reshape(region.geometry.bounds, (2, 2)).mean(axis=0)
    lon, lat = map(float, to_lonlat(region.crs, x, y))
    if outside := _far_outside(own, lon, lat):
        yield (
            f"Read as {describe_crs(own)}, the region lies at {abs(lat):.1f} {'NS'[lat < 0]}, {abs(lon):.1f} "
            f"{'EW'[lon < 0]}, which is {spoken().far.text(outside, ',.0f')} outside that CRS's area of use. "
            "If that is not where it is, name the right CRS with --assume-crs."
        )
    error, crs = max(((_shift_error(crs, lon, lat), crs) for crs in (own, region.crs)), key=lambda e: e[0])
    check = "Check a waypoint against a known landmark before the field work"
    if math.isinf(error):
        yield (
            f"No datum shift from {describe_crs(crs)} to WGS 84 is known here, so GPS waypoints may be "
            f"off by {length_text(100, '.0f')} or more. {check}, or name the CRS by its EPSG code with "
            "--assume-crs."
        )
    elif error >= _GPS_ERROR and error > plot_width / 4:
        yield (
            f"The datum shift from {describe_crs(crs)} to WGS 84 is only good to {length_text(error, '.3g')} "
            f"here, so GPS waypoints may be that far off. {check}, or install PROJ's grid files for this "
            "datum."
        )


def _shift_error(crs: CRS, lon: float, lat: float) -> float:
    """The stated accuracy in metres of the shift that PROJ uses at a place: infinite if it has none."""
    used = transformer(crs.srs, LONLAT)
    x, y = transform(lon, lat, LONLAT, crs)
    used.transform(float(x), float(y))
    with suppress(ProjError, NotImplementedError):  # where there was no choice, the transformer itself tells
        used = used.get_last_used_operation()
    return math.inf if "ballpark" in used.description.lower() else used.accuracy


def _far_outside(crs: CRS, lon: float, lat: float) -> float:
    """The metres from a place to the CRS's area of use, or 0 if that is near or unknown."""
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
    area = plain.area_of_use
    # A .prj file names no area, but its CRS is usually a registered one.
    if area is None and (code := plain.to_authority(min_confidence=70)):
        area = CRS.from_authority(*code).area_of_use
    if area is None:
        return 0.0
    span = (area.east - area.west) % 360 or 360
    turn = (lon - area.west - span / 2 + 180) % 360 - 180
    nearest = lon - turn + np.clip(turn, -span / 2, span / 2), np.clip(lat, area.south, area.north)
    distance = _ELLIPSOID.inv(lon, lat, *nearest)[2]
    width = math.radians(span) * _ELLIPSOID.a * math.cos(math.radians(nearest[1]))
    return distance if distance > np.clip(width, _NEAR, _FAR) else 0.0
