"""Naming coordinate reference systems and moving between them. x is always easting or longitude."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from ..errors import GeoslssError, warn
from ..units import FOOT

LONLAT = "EPSG:4326"


def parse_crs(value: Any, flag: str = "--crs") -> CRS:
    """The horizontal part of whatever names a CRS. `flag` is the option to blame."""
    try:
        return _parse(_key(value))
    except CRSError:
        raise GeoslssError(
            f"{flag} {str(value)[:80]!r} is not a known CRS. Give a code such as EPSG:32617."
        ) from None


def _key(value: Any) -> str:
    """Text to cache by. Hashing a CRS object would write out its WKT each time."""
    if isinstance(value, CRS):
        return value.srs
    if isinstance(value, (str, int, np.integer)):
        text = str(value).strip()
        return f"EPSG:{text}" if text.isdigit() else text
    return CRS.from_user_input(value).srs


@lru_cache(maxsize=64)
def _parse(text: str) -> CRS:
    crs = CRS.from_user_input(text)
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if len(crs.axis_info) > 2:
        crs = crs.to_2d()
    # Each GDAL spells out a registered CRS a little differently; its code is the same for all.
    code = crs.to_json_dict().get("id", {})
    if code.get("authority") == "EPSG":
        with suppress(CRSError):
            registered = CRS.from_epsg(code["code"])
            if registered.equals(crs, ignore_axis_order=True):
                return registered
    return crs


def _on_earth(crs: CRS) -> bool:
    # A GeoPackage marks a missing CRS with placeholders named "Undefined ...".
    return (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined")


def source_crs(declared: Any, assume_crs: Any, name: str) -> CRS:
    """The CRS that a source's coordinates are in: the one assumed, else its own, and never a guess."""
    try:
        own = _parse(_key(declared)) if declared else None
    except CRSError:
        own = None
    if own is not None and not _on_earth(own):
        own = None
    if assume_crs is None:
        if own is None:
            raise GeoslssError(
                f"There is no CRS in {name}, so its coordinates could be anywhere. Name it with "
                "--assume-crs, for example --assume-crs EPSG:4326 for GPS longitude and latitude."
            )
        return own
    assumed = parse_crs(assume_crs, "--assume-crs")
    if not _on_earth(assumed):
        raise GeoslssError(
            f"--assume-crs {describe_crs(assumed)} does not place a map on the Earth. "
            "Give a geographic or projected CRS."
        )
    if own is not None and not same_crs(own, assumed) and describe_crs(own) != describe_crs(assumed):
        warn(
            f"The CRS of {name} is {describe_crs(own)}, but it was read as {describe_crs(assumed)}, as "
            "--assume-crs asks. To reproject it instead, use --crs."
        )
    return assumed


def same_crs(a: CRS, b: CRS) -> bool:
    """Whether coordinates mean the same in both."""
    return a.srs == b.srs or a.equals(b, ignore_axis_order=True)


def describe_crs(crs: Any) -> str:
    """A CRS in one line, with its code if it has one.

    Examples
    --------
    >>> describe_crs(32617)
    'WGS 84 / UTM zone 17N (EPSG:32617)'
    """
    return _describe(_key(crs))


@lru_cache(maxsize=64)
def _describe(text: str) -> str:
    crs = _parse(text)
    if crs.is_bound and crs.source_crs is not None:
        crs = crs.source_crs
    code = crs.to_authority(min_confidence=90)
    if code:
        return f"{crs.name} ({':'.join(code)})"
    if crs.name == "unknown" and crs.coordinate_operation:
        return f"custom {crs.coordinate_operation.method_name}"
    return crs.name


@lru_cache(maxsize=64)
def transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(_parse(source), _parse(target), always_xy=True)
    except ProjError:
        raise GeoslssError(
            f"There is no way to convert {_describe(source)} to {_describe(target)}. "
            "Check the CRS, and name the right one with --assume-crs."
        ) from None


def transform(x: ArrayLike, y: ArrayLike, source_crs: Any, target_crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another CRS, in the same shape. Those that have no place there are infinite."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    source, target = _key(source_crs), _key(target_crs)
    if source == target or xs.size == 0:
        return xs, ys
    # pyproj takes an array of one for a scalar, which numpy deprecates.
    flat = (xs.item(), ys.item()) if xs.size == 1 else (xs.ravel(), ys.ravel())
    new_x, new_y = transformer(source, target).transform(*flat)
    return np.reshape(new_x, xs.shape), np.reshape(new_y, ys.shape)


def to_lonlat(crs: Any, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """WGS 84 longitudes and latitudes.

    Examples
    --------
    >>> lon, lat = to_lonlat(32617, [500_000], [0])
    >>> lon.round(6), lat.round(6)
    (array([-81.]), array([0.]))
    """
    return transform(x, y, crs, LONLAT)


def project(geoms: Any, source_crs: Any, target_crs: Any) -> Any:
    """A geometry, or an array of them, in another CRS: vertex by vertex, and without Z."""
    return shapely.transform(
        geoms, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source_crs, target_crs))
    )


def unit_size(crs: CRS) -> float:
    """Metres in one unit of a CRS; along a meridian, roughly, if the unit is an angle."""
    factor = crs.axis_info[0].unit_conversion_factor
    return factor * 6_371_000 if crs.is_geographic else factor


def is_in_feet(crs: CRS | None) -> bool:
    """Whether a CRS is in feet of any kind."""
    return crs is not None and abs(unit_size(crs) - FOOT.size) < 1e-4


def full_turn(crs: CRS) -> float:
    """360 degrees, in the unit of a geographic CRS."""
    return round(2 * np.pi / crs.axis_info[0].unit_conversion_factor, 6)


def in_metres(crs: CRS) -> CRS:
    """The same projection with its axes in metres."""
    return crs if unit_size(crs) == 1 else _metre_twin(crs.srs)


@lru_cache(maxsize=16)
def _metre_twin(text: str) -> CRS:
    whole = _parse(text).to_json_dict()
    projected = whole.get("source_crs", whole)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    for part in (projected, projected["coordinate_system"], projected["conversion"]):
        part.pop("id", None)
        part.pop("ids", None)
    projected["name"] = projected["name"].replace(" (ftUS)", "").replace(" (ft)", "") + " in metres"
    return CRS.from_wkt(CRS.from_json_dict(whole).to_wkt())
