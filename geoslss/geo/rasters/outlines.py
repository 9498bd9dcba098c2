"""Outlines of a raster's valid pixels and of its classes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from ... import progress
from ...errors import GeoslssError, warn
from .. import polygons
from ..working_crs import choose_crs
from .band import Band, Window
from .classes import check_classes
from .pixels import PixelAxes, in_own_crs
from .tracing import Tracer

_GAP_CODES = (-999, -9999, -99999, -32767, -32768, 65535, -(2**31), 1 - 2**31)
Visitor = Callable[[Window, np.ndarray, np.ndarray], None]


def valid_outline(
    band: Band, own: CRS, crs: Any, visit: Visitor | None = None
) -> tuple[BaseGeometry, PixelAxes]:
    """The valid pixels in the working CRS, which is `crs` or is chosen here.

    `visit` is shown each window with its values and validity, so that one pass can serve two ends.
    """
    return placed_outline(band, _trace_valid(band, visit), own, crs)


def placed_outline(band: Band, outline: BaseGeometry, own: CRS, crs: Any) -> tuple[BaseGeometry, PixelAxes]:
    """An outline of pixels in the working CRS, with the frame of the window around it."""
    if outline.is_empty:
        raise GeoslssError(
            f"Every pixel of {band.name} is nodata, so there is no region. Check its nodata value and mask."
        )
    _warn_of_undeclared_gaps(band)
    working = choose_crs(polygons.densify(in_own_crs(outline, band, own), own), own, crs, band.name)
    left, top, right, bottom = map(int, outline.bounds)
    frame = PixelAxes.of(band, own, working, Window(top, bottom, left, right))
    return frame.place(outline, band), frame


def _warn_of_undeclared_gaps(band: Band) -> None:
    """Look in the corners, where a ragged raster has its gaps, for an undeclared no-data code."""
    rows, cols = band.whole.shape
    for row, col in ((0, 0), (0, cols - 1), (rows - 1, 0), (rows - 1, cols - 1)):
        values, valid = band.read(Window(row, row + 1, col, col + 1))
        value = float(values[0, 0])
        if valid[0, 0] and (value in _GAP_CODES or abs(value) > 1e36):
            warn(
                f"{band.name} has pixels of {value:g}, which count as part of the region. "
                "If they mark ground outside it, set that as the raster's no-data value in a GIS."
            )
            return


def _trace_valid(band: Band, visit: Visitor | None) -> BaseGeometry:
    if band.always_valid and visit is None:
        rows, cols = band.whole.shape
        return shapely.Polygon([(0, 0), (cols, 0), (cols, rows), (0, rows)])
    tracer = Tracer(left=0)
    for strip in progress.track(band.strips(band.whole), f"Reading {band.name}"):
        packed = []
        for window in strip:
            values, valid = band.read(window)
            packed.append(np.packbits(valid, axis=1))
            if visit is not None:
                visit(window, values, valid)
        tracer.add(strip[0].top, np.hstack(packed))
        polygons.check_vertices(tracer.vertices, band.name)
    return tracer.outline()


def class_outlines(band: Band, frame: PixelAxes) -> dict[Any, BaseGeometry]:
    """The ground of each stored value in the frame's window, in the working CRS."""
    tracers: dict[Any, Tracer] = {}
    for strip in progress.track(band.strips(frame.window), f"Reading {band.name}"):
        values, valid = (np.hstack(pieces) for pieces in zip(*map(band.read, strip), strict=True))
        present = pd.unique(values[valid])
        check_classes(np.union1d(present, list(tracers)), band.name)
        for value in present:
            tracer = tracers.setdefault(value, Tracer(left=frame.window.left))
            tracer.add(strip[0].top, np.packbits((values == value) & valid, axis=1))
        polygons.check_vertices(sum(tracer.vertices for tracer in tracers.values()), band.name)
    return {value: frame.place(tracer.outline(), band) for value, tracer in tracers.items()}
