"""Records whose GPS position is far from their plot."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...geo.crs import to_lonlat
from ...tables.cells import each, text
from ...tables.headings import key
from ...tables.table import Table
from ...units import length_text, spoken
from ..cells.names import is_coordinate, leaf, words
from ..signs import either_mark

GPS_ERROR_M = 30.0  # a hand-held unit under trees
_TAPE_ERROR_M = 1.0
_MOST_TRACED = 500  # each search for the nearest plot costs a pass over all of them
_EARTH_RADIUS_M = 6_371_008.8
_LATITUDE = re.compile(r"(.*?)lat(?:itude?)?(.*)")
_LON, _ERROR = ("lon", "long", "lng", "longitude", "longitud"), ("accuracy", "precision")
_GRID_LETTERS = ("e", "n", "east", "north")
_GRID_M = 10_000  # further than any slip within a survey, and less than any map grid's coordinates
_GEOPOINT = re.compile(r"(-?\d+\.\d+) (-?\d+\.\d+) -?[\d.]+ ([\d.]+)")
Fix = tuple[np.ndarray, np.ndarray, np.ndarray | float]


def warn_if_far(table: Table, at: np.ndarray, plots: pd.DataFrame, footprints: pd.DataFrame | None) -> None:
    """Warn of the plots with a record further away than the plot's size and GPS error explain."""
    far = {at[row]: how for row, how in reversed(far_rows(table, at, plots, footprints).items())}
    shown = sorted(f"{plots['plot_id'].iloc[plot]} ({how})" for plot, how in far.items())
    if shown:
        what = "Positions" if "lon" in plots.columns else "The tape distances"
        warn(
            f"{what} in {table.source} are far from their plots: {listed(shown)}. "
            "Check the plot ids, and that the counts belong to this survey."
        )


def far_rows(
    table: Table, at: np.ndarray, plots: pd.DataFrame, footprints: pd.DataFrame | None
) -> dict[int, str]:
    """Say how far each row is from its plot, if that is too far, and at which other plot it is."""
    if "lon" not in plots.columns or "lat" not in plots.columns or not len(at):
        return _far_on_tapes(table, at, plots, footprints)
    plot_lon, plot_lat = plots["lon"].to_numpy(float), plots["lat"].to_numpy(float)
    far: dict[int, str] = {}
    for lon, lat, accuracy in (
        *_column_fixes(table),
        *_xy_fixes(table, at, plots),
        *_geometry_fixes(table, at, plots),
    ):
        metres = _distance(lon, lat, plot_lon[at], plot_lat[at])
        # A unit with no fix writes 0, 0.
        beyond = np.where((lon == 0) & (lat == 0), 0, metres - GPS_ERROR_M - 2 * np.nan_to_num(accuracy))
        if not (beyond > 0).any():
            continue
        for row in np.flatnonzero(beyond > _reach(plots, footprints)[at]):
            how = length_text(metres[row], ",.0f")
            if len(far) < _MOST_TRACED:
                distances = _distance(lon[row], lat[row], plot_lon, plot_lat)
                if distances.min() < min(metres[row] / 2, 2 * GPS_ERROR_M):
                    how += f", at {plots['plot_id'].iloc[distances.argmin()]}"
            far.setdefault(int(row), how)
    return far


def _far_on_tapes(
    table: Table, at: np.ndarray, plots: pd.DataFrame, footprints: pd.DataFrame | None
) -> dict[int, str]:
    """With no map, x and y are tape distances, unless they are small enough to be within a quadrat."""
    keys = [key(name) for name in table.names]
    if not {"x", "y"} <= set(keys) & set(plots.columns):
        return {}
    x, y = (either_mark(table.columns[keys.index(axis)]) for axis in "xy")
    reach = _reach(plots, footprints)[at]
    # A sheet is in the unit of the tapes, and the survey's own layer in metres.
    own = plots[["x", "y"]].to_numpy(float)[at].T
    away = np.fmin(*(np.hypot(x * size - own[0], y * size - own[1]) for size in (1.0, spoken().length.size)))
    far = (away > reach + _TAPE_ERROR_M) & (np.hypot(x, y) > 2 * reach).any()
    return {int(row): length_text(away[row], ",.1f") for row in np.flatnonzero(far)}


def _reach(plots: pd.DataFrame, footprints: pd.DataFrame | None) -> np.ndarray:
    """How far from its waypoint a plot's ground may extend."""
    if footprints is not None:
        west, south, east, north = footprints.geometry.bounds.to_numpy().T
        x, y = plots["x"].to_numpy(float), plots["y"].to_numpy(float)
        return np.hypot(np.maximum(x - west, east - x), np.maximum(y - south, north - y))
    # The diagonal of the largest plot, since a clipped plot's waypoint may be near a corner.
    area = np.nan_to_num(plots["area_m2"].to_numpy(float, na_value=0)).max() if "area_m2" in plots else 0
    return np.full(len(plots), np.sqrt(2 * area))


def _distance(
    lon: np.ndarray | float, lat: np.ndarray | float, lon0: np.ndarray, lat0: np.ndarray
) -> np.ndarray:
    a, b, turn = np.radians(lat), np.radians(lat0), np.radians(lon - lon0)
    half_chord = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(half_chord, 0, 1)))


def is_position(table: Table, column: int) -> bool:
    """Whether a column is a coordinate. Names that may be a species' code need their partner beside them."""
    name = table.names[column]
    short = key(leaf(name))
    if short == "ele":
        return table.geometry is not None or any(map(is_coordinate, table.names))
    if short in _GRID_LETTERS:
        pair = [i for i, other in enumerate(table.names) if key(leaf(other)) in _GRID_LETTERS]
        return len(pair) > 1 and all(
            (np.abs(either_mark(table.columns[i][:20])) > _GRID_M).any() for i in pair
        )
    return (
        is_coordinate(name)
        or any(word in ("lat", "lon", "long") for word in words(name))
        and any(column in pair[:2] for pair in _pairs(table))
    )


def _pairs(table: Table) -> Iterator[tuple[int, int, int | None]]:
    """Give the columns of each longitude and latitude, and of their accuracy."""
    keys = [key(name) for name in table.names]
    for column, name in enumerate(keys):
        if found := _LATITUDE.fullmatch(name):
            lon = [i for i, other in enumerate(keys) if other in [found[1] + w + found[2] for w in _LON]]
            error = [i for i, other in enumerate(keys) if other in [found[1] + w + found[2] for w in _ERROR]]
            if lon:
                yield min(lon, key=lambda i: abs(i - column)), column, next(iter(error), None)


def _column_fixes(table: Table) -> Iterator[Fix]:
    for lon, lat, error in _pairs(table):
        if table.names[lon] == "centre_lon":  # the plan's own, which may lie outside a clipped plot
            continue
        accuracy = 0.0 if error is None else either_mark(table.columns[error])
        yield either_mark(table.columns[lon]), either_mark(table.columns[lat]), accuracy
    for column, cells in enumerate(table.columns):
        if cells.dtype != float and column != table.id_column:
            first = next((cell for cell in cells[:200] if isinstance(cell, str) and cell), "")
            if _GEOPOINT.fullmatch(text(first)):
                north, east, accuracy = each(cells, _geopoint, float).T
                yield east, north, accuracy


def _xy_fixes(table: Table, at: np.ndarray, plots: pd.DataFrame) -> Iterator[Fix]:
    """Take x and y for degrees, or for the survey's own grid, if that puts most rows near their plots."""
    keys = [key(name) for name in table.names]
    for pair in (("x", "y"), ("pointx", "pointy"), ("easting", "northing")):
        if not set(pair) <= set(keys):
            continue
        lon, lat = plots["lon"].to_numpy(float)[at], plots["lat"].to_numpy(float)[at]
        x, y = (either_mark(table.columns[keys.index(name)]) for name in pair)
        half = np.isfinite(x + y).sum() / 2
        if (_distance(x, y, lon, lat)[np.abs(y) <= 90] < _GRID_M).sum() > half:
            yield x, y, 0.0
        elif "x" in plots.columns and plots["y"].abs().min() > 2 * _GRID_M:
            east, north = x - plots["x"].to_numpy(float)[at], y - plots["y"].to_numpy(float)[at]
            # A sheet that was exported on another datum has all its plots shifted alike.
            shifted = "lon" in keys and np.ptp(east) + np.ptp(north) < GPS_ERROR_M
            if (np.hypot(east, north) < _GRID_M).sum() > half and not shifted:
                east = east / np.cos(np.radians(lat))
                yield lon + np.degrees(east / _EARTH_RADIUS_M), lat + np.degrees(north / _EARTH_RADIUS_M), 0.0


def _geopoint(cell: object) -> list[float]:
    found = _GEOPOINT.fullmatch(text(cell))
    try:
        return [float(part) for part in found.groups()] if found else [np.nan] * 3
    except ValueError:
        return [np.nan] * 3


def _geometry_fixes(table: Table, at: np.ndarray, plots: pd.DataFrame) -> Iterator[Fix]:
    if table.geometry is None or table.geometry.crs is None:
        return
    import shapely
    from pyproj.exceptions import ProjError

    shapes = np.asarray(table.geometry.array)
    points = shapes if (shapely.get_type_id(shapes) <= 0).all() else shapely.centroid(shapes)
    x, y = shapely.bounds(points)[:, :2].T
    if "x" in plots.columns and np.array_equal([x, y], [plots[axis].to_numpy()[at] for axis in "xy"]):
        return  # the survey's own layer
    try:
        lon, lat = to_lonlat(table.geometry.crs, x, y)
    except (ProjError, GeoslssError):  # a local grid, which cannot be placed on the Earth
        return
    yield np.where(np.isfinite(lon), lon, np.nan), np.where(np.isfinite(lat), lat, np.nan), 0.0
