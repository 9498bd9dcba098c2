"""Between a raster's pixel coordinates and the working CRS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from ...errors import GeoslssError
from .. import polygons
from ..crs import LONLAT, describe_crs, full_turn, same_crs, transform
from ..working_crs import impossible_coordinates
from .band import Band, Window

# Pixels count as rectangles while none is further from a regular grid than this, in pixels and in metres.
_DRIFT_PIXELS, _DRIFT_METRES = 0.01, 0.05


@dataclass(frozen=True)
class PixelGrid:
    """A raster's pixels in the working CRS.

    Attributes
    ----------
    x, y
        The corner of some pixel.
    width, height
        The size of a pixel in metres, along its row and across it.
    angle
        The direction of the rows, in degrees anticlockwise from east, above -90 and up to 90.
    """

    x: float
    y: float
    width: float
    height: float
    angle: float

    @property
    def grid_angle(self) -> float:
        """The direction of a grid's rows that follow the pixels: along the side that is nearer to east."""
        return (self.angle + 45) % 90 - 45


def _apply(affine: np.ndarray, col: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Written out, so that no linear algebra library's rounding can differ between installations.
    (a, b, c), (d, e, f) = affine
    return a * col + b * row + c, d * col + e * row + f


def _mapped(outline: BaseGeometry, affine: np.ndarray) -> BaseGeometry:
    return shapely.transform(outline, lambda xy: np.column_stack(_apply(affine, xy[:, 0], xy[:, 1])))


def in_own_crs(outline: BaseGeometry, band: Band, crs: CRS) -> BaseGeometry:
    """An outline in pixel coordinates, in the raster's own CRS and whole across 180 degrees."""
    outline = _mapped(outline, band.affine)
    if not crs.is_geographic:
        return outline
    turn = full_turn(crs)
    west, south, east, north = outline.bounds
    # A grid whose pixel centres reach a pole sticks out past it by half a pixel.
    if max(-south, north) > turn / 4 + min(abs(band.affine[1, 1]), 2) or max(-west, east) > turn * 1.01:
        raise impossible_coordinates(outline.bounds, crs, band.name)
    if max(-south, north) > turn / 4:
        outline = polygons.collect(outline.intersection(shapely.box(west, -turn / 4, east, turn / 4)))
    if east - west > turn / 2:
        outline = polygons.merge(polygons.rejoin(polygons.polygon_parts(outline)[0], crs))
    return outline


@dataclass(frozen=True)
class PixelAxes:
    """A window of a raster, tied to the working CRS.

    `flat` takes (column, row, 1) straight to working coordinates, where that is all but exact.
    """

    affine: np.ndarray
    own: CRS
    working: CRS
    window: Window
    middle_x: float
    flat: np.ndarray | None

    @classmethod
    def of(cls, band: Band, own: CRS, working: CRS, window: Window) -> PixelAxes:
        flat = band.affine if same_crs(own, working) else _fit(band.affine, own, working, window)
        middle_x = band.affine[0] @ [band.whole.right / 2, band.whole.bottom / 2, 1]
        return cls(band.affine, own, working, window, middle_x, flat)

    def to_working(self, col: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.flat is not None:
            return _apply(self.flat, col, row)
        x, y = _apply(self.affine, col, row)
        if self.own.is_geographic:
            y = np.clip(y, -full_turn(self.own) / 4, full_turn(self.own) / 4)
        return transform(x, y, self.own, self.working)

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional (column, row) of working coordinates."""
        if self.flat is None:
            x, y = transform(x, y, self.working, self.own)
        (a, b, c), (d, e, f) = self.affine if self.flat is None else self.flat
        with np.errstate(invalid="ignore"):
            if self.flat is None and self.own.is_geographic:
                turn = full_turn(self.own)
                x = x + turn * np.round((self.middle_x - x) / turn)
            x, y, det = x - c, y - f, a * e - b * d
            return (e * x - b * y) / det, (a * y - d * x) / det

    def place(self, outline: BaseGeometry, band: Band) -> BaseGeometry:
        """An outline in pixel coordinates, in the working CRS."""
        if self.flat is None:
            return polygons.reproject(in_own_crs(outline, band, self.own), self.own, self.working)
        # Rings touch only at shared vertices, which move together, so the outline stays valid.
        return _mapped(outline, self.flat)

    def pixel_grid(self) -> PixelGrid | None:
        """The pixels, if they are rectangles of one size in the working CRS."""
        if self.flat is None:
            return None
        (a, b, _), (d, e, _) = self.flat
        width, height = np.hypot(a, d), np.hypot(b, e)
        skew = abs(a * b + d * e) / width * self.window.shape[0]
        if skew > min(_DRIFT_PIXELS * width, _DRIFT_METRES):
            return None
        x, y = _apply(self.flat, np.array(self.window.left), np.array(self.window.top))
        angle = 90 - (90 - np.degrees(np.arctan2(d, a))) % 180
        return PixelGrid(float(x), float(y), float(width), float(height), float(angle))


def _fit(affine: np.ndarray, own: CRS, working: CRS, window: Window) -> np.ndarray | None:
    """The rectangular grid that the window's pixels form in the working CRS, if they form one."""
    rows, cols = window.shape
    col, row = np.meshgrid(
        np.linspace(window.left, window.right, 5), np.linspace(window.top, window.bottom, 5)
    )
    xy = np.array(transform(*_apply(affine, col, row), own, working))
    if not np.isfinite(xy).all():
        return None
    along, down = (xy[:, 2, 4] - xy[:, 2, 0]) / cols, (xy[:, 4, 2] - xy[:, 0, 2]) / rows
    if not along.any():
        return None
    down -= along * (along * down).sum() / (along * along).sum()
    steps = np.column_stack([along, down])
    steps[np.abs(steps) < 1e-10 * np.abs(steps).max()] = 0  # a change of unit must not turn the grid
    flat = np.column_stack([steps, xy[:, 2, 2] - steps[:, 0] * col[2, 2] - steps[:, 1] * row[2, 2]])
    drift = np.hypot(*(np.array(_apply(flat, col, row)) - xy)).max()
    smallest = min(np.hypot(*along), np.hypot(*down))
    return flat if drift <= min(_DRIFT_PIXELS * smallest, _DRIFT_METRES) else None


def frame_over(band: Band, own: CRS, outline: BaseGeometry, working: CRS) -> PixelAxes:
    """The frame of the smallest window that covers as much of a working-CRS outline as the raster can."""
    x, y = shapely.get_coordinates(polygons.densify(outline, working)).T
    # On a lon/lat raster a pole inside the outline lies beyond all of its vertices.
    poles = np.array(transform([0, 0], [90, -90], LONLAT, working))
    poles = poles[:, shapely.intersects_xy(outline, *poles)] if own.is_geographic else poles[:, :0]
    exact = PixelAxes.of(band, own, working, band.whole)
    col, row = exact.to_pixels(np.append(x, poles[0]), np.append(y, poles[1]))
    known = np.isfinite(col) & np.isfinite(row)
    window = Window(0, 0, 0, 0)
    if known.any():
        window = Window(*_span(row[known], band.whole.bottom), *_span(col[known], band.whole.right))
    if min(window.shape) <= 0:
        raise GeoslssError(
            f"The region lies outside {band.name}. Check that both cover the same ground, and that the "
            f"raster really is in {describe_crs(own)}."
        )
    if poles.size:
        window = window._replace(left=0, right=band.whole.right)
    return PixelAxes.of(band, own, working, window)


def _span(at: np.ndarray, size: int) -> tuple[int, int]:
    """Whole pixels around some positions, not counting what rounding pushes over a pixel's edge."""
    slack = min(2 * _DRIFT_PIXELS, 1e-3 * np.ptp(at))
    return int(np.clip(np.floor(at.min() + slack), 0, size)), int(np.clip(np.ceil(at.max() - slack), 0, size))
