"""A raster, or a 2-D array, as a pilot: each pixel's amount is spread evenly over it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from ..errors import GeoslssError, warn
from ..frames.equal_area import even_cloud
from ..frames.regular import RegularLayout, pixel_sides
from ..geo.clipping import clip
from ..geo.grid_axes import axes_around
from ..geo.integrals import GridAmounts, Locate, rebin
from ..geo.rasters.opening import open_band
from ..geo.rasters.surface import Surface, read_raster, read_surface
from ..geo.region import Region
from .tiling import FINE_TILES, Density, Pilot, has_crs

# Just over 1,024 x 1,024, so that a raster of that size is still taken pixel by pixel.
MOST_BLOCKS = 1_100_000
# Past this share of the region, a ranking would rest too much on borrowed values.
_MOST_UNCOVERED = 0.25
# Plots this many pixels wide lose little by cutting across some.
_AMPLE_PIXELS = 4


class PixelPilot(Pilot):
    """`values` are the amounts of whole blocks, each of `block` rows and columns of pixels.

    `known` is the share of each block that has data. Blocks without any borrow from the nearest.
    """

    def __init__(
        self,
        region: Region,
        values: np.ndarray,
        known: np.ndarray,
        locate: Locate,
        block: tuple[int, int] = (1, 1),
        step: float | None = None,
    ) -> None:
        self.region, self._block, self.in_blocks = region, block, block != (1, 1)
        check_varies(values[known > 0])
        if not known.all():
            values = values[tuple(distance_transform_edt(known == 0, None, False, return_indices=True))]
        self._field = GridAmounts(values, locate, step)
        self.total = float(f"{self._field.in_shapes(np.array([region.geometry]))[0]:.13g}")
        self.scale = float(np.abs(values[known > 0]).sum())

    def amounts(self, grid: RegularLayout, shares: np.ndarray) -> np.ndarray:
        rows, columns = grid.shape
        u, v = np.arange(columns + 1) * grid.width, np.arange(rows + 1) * grid.height
        lines = self._field.lines_of(grid.axes, u, v)
        even = shares > 0 if self.in_blocks and shares.size >= FINE_TILES else shares == 1
        if lines:
            amounts = rebin(rebin(self._field.values, lines[0], 1), lines[1], 0)
        else:
            amounts = np.zeros(grid.shape)
            amounts[even] = self._field.in_boxes(grid.axes, *grid.bounds(*np.nonzero(even)))
        amounts *= shares
        cut = np.nonzero((shares > 0) & ~even)
        amounts[cut] = self._field.in_shapes(clip(grid.outline, grid.axes.boxes(*grid.bounds(*cut)))[0])
        return amounts

    def in_plots(self, plots: RegularLayout, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._field.in_boxes(plots.axes, *plots.bounds(rows, columns))

    def spread_within(self, plots: RegularLayout, groups: Density) -> float:
        x, y = even_cloud(plots.outline, 50_000)
        column, row = np.floor(np.array(plots.axes.to_grid(x, y)) / plots.width)
        density = self.in_plots(plots, row, column) / plots.cell_area
        return float(np.mean((density - groups.mean - groups.field.at(x, y)) ** 2))

    def check_detail(self, plots: RegularLayout) -> None:
        corner = np.array([0, 1, 0]) * plots.width, np.array([0, 0, 1]) * plots.height
        at = np.array(self._field.locate(*plots.axes.to_map(*corner)))
        narrowest = np.hypot(*(at[:, 1:] - at[:, :1])).min()
        if narrowest >= _AMPLE_PIXELS or np.abs(at - at.round()).max() < 1e-4:
            return
        rows, columns = self._block
        units = "pixels" if rows * columns == 1 else f"blocks of {rows} x {columns} pixels"
        fault = "are smaller" if narrowest < 0.999 else "cut across them"
        warn(
            f"The pilot is known only by its {units}, and the plots {fault}. "
            "Each is taken to be even inside, which understates the errors of a patchy population. "
            "Use larger plots, or a finer pilot of a smaller area."
        )

    def own_cells(self) -> tuple[int, int] | None:
        """The rows and columns of pixels over the region, as `plan` would count them."""
        pixels = self.region.pixels
        if pixels is None or self.in_blocks:
            return None
        angle = pixels.grid_angle
        _, width, height = axes_around(self.region.geometry, angle)
        sides = pixel_sides(pixels, angle)
        assert sides is not None
        return round(height / sides[1]), round(width / sides[0])


def check_varies(values: np.ndarray) -> None:
    """Refuse a pilot on which no design could err."""
    if not np.isfinite(values).all():
        raise GeoslssError("The pilot holds infinite values. Set them to nodata, or to real amounts.")
    if np.ptp(values) <= 1e-14 * np.abs(values).max():
        raise GeoslssError(
            "The pilot has the same value everywhere, so every design would give its total without error. "
            "Give a pilot that varies like what you will count."
        )


def read_pixels(source: Any, region: Region | None, assume_crs: Any, keep_crs: bool = False) -> PixelPilot:
    """A raster over a region, or over its own valid pixels. With `keep_crs`, a CRS of its own stands."""
    if keep_crs:
        with open_band(source) as band:
            assume_crs = None if has_crs(band.crs) else assume_crs
    given = region is not None
    if region is None:
        region, surface = read_raster(source, max_blocks=MOST_BLOCKS, assume_crs=assume_crs)
    else:
        surface = read_surface(source, region, max_blocks=MOST_BLOCKS, assume_crs=assume_crs)
    (top, below), (left, beside) = surface.row_edges[:2], surface.col_edges[:2]
    height, width = int(below - top), int(beside - left)

    def locate(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        column, row = surface.frame.to_pixels(x, y)
        return (column - left) / width, (row - top) / height

    known = surface.counts / np.outer(np.diff(surface.row_edges), np.diff(surface.col_edges))
    step = None if surface.frame.flat is not None else region.geometry.envelope.length / 1000
    if given:
        _check_cover(region, surface, known, step)
    values = surface.sums * (height * width / np.maximum(surface.counts, 1))
    pilot = PixelPilot(region, values, known, locate, (height, width), step)

    row, column = np.array(known.shape) // 2 - (np.array(known.shape) > 1)
    ring = [row, row, row + 1, row + 1], [column, column + 1, column + 1, column]
    block_area = shapely.polygons(np.column_stack([surface.x[ring], surface.y[ring]])).area
    pilot.own_plot = float(f"{math.sqrt(block_area):.{4 if step else 9}g}")
    cells = None if given else pilot.own_cells()
    if cells and region.geometry.area > math.prod(cells) * block_area * (1 - 1e-7):
        pilot.own_grid = cells
    if height * width > 1:
        pilot.own_plot_warning = (
            f"The raster is too large to take pixel by pixel, so blocks of {height} x {width} pixels stand "
            f"in for the plots ({pilot.own_plot:g} m). Smaller plots will have larger errors: to compare "
            "those, give a smaller --region and your --plot-size."
        )
    return pilot


def _check_cover(region: Region, surface: Surface, known: np.ndarray, step: float | None) -> None:
    def locate(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, column = surface.locate(x, y)
        return column + 1, row + 1

    outline, bordered = np.array([region.geometry]), np.pad(known, 1)
    covered, whole = (GridAmounts(v, locate, step).in_shapes(outline)[0] for v in (bordered, np.ones((1, 1))))
    missing = 1 - covered / whole
    if missing > _MOST_UNCOVERED:
        raise GeoslssError(
            f"The pilot has no value on {missing:.0%} of the region, and a blank is never taken for zero. "
            "Fill those pixels, cut --region to the raster, or leave --region out."
        )
    if missing > 1e-4:
        warn(f"The pilot has no value on {missing:.2%} of the region; the nearest values stand in there.")
