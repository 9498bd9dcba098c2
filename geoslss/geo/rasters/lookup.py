"""One raster's bands at any points, or pixel by pixel over a polygon, read only where they are needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import map_coordinates
from shapely.geometry.base import BaseGeometry

from ... import limits
from ...errors import GeoslssError
from ..crs import same_crs, source_crs
from ..region import Region
from .band import WINDOW_PIXELS, Band, Window
from .classes import class_names, labelled, stratum_name
from .coverage import cover, in_pixels
from .opening import check_placed, how_to_name, open_bands, open_file, warn_of_others
from .pixels import frame_over
from .tally import Tally, tallies_in

# A point this share of a pixel short of an edge counts as on it, and so in the next column or row. That is
# far above rounding (1e-9 m in UTM), and no round fraction, so no regular lattice lands on the threshold.
_EDGE = 1.37e-5
# A tile is at least this many pixels, below which a read costs no less.
_TILE_PIXELS = 2**16


class Lookup:
    """A raster tied to a region's CRS. `room` is the bytes of tiles that it may keep between calls.

    With `of_classes`, values are codes: places in `classes`, which are those found around the region.
    With `first_band`, a stack gives only that.
    """

    def __init__(
        self,
        source: Any,
        region: Region,
        assume_crs: Any,
        room: int,
        of_classes: bool,
        first_band: bool = False,
    ) -> None:
        # The working folder may change between calls.
        self.source = Path(source).absolute() if isinstance(source, (str, Path)) else source
        self.room = room
        self.tiles: dict[int, np.ndarray] = {}
        self.classes: list[np.ndarray] = []
        self.labels: list[list[str]] = []
        with open_bands(self.source) as (bands, in_stack):
            if first_band:
                warn_of_others(bands)
                bands = bands[:1]
            self._masked_by = {band.index: band.alpha for band in bands}
            first = bands[0]
            check_placed(first)
            self.whole, self.name = first.whole, first.name
            stem = first.path.stem if first.path and first.path.exists() else "raster"
            stem += f"_{first.variable}" if first.variable else ""
            self.names = [
                f"{stem}_{one.description.strip() or one.index}" if in_stack else stem for one in bands
            ]
            self.band_names = [f"{one.name}:{one.index}" if len(bands) > 1 else one.name for one in bands]
            remedy = f" {how_to_name(bands)}" if len(bands) > 1 else ""
            own = source_crs(first.crs, None if first.crs else assume_crs, first.name)
            frame = frame_over(first, own, region.geometry, region.crs)
            # A fitted grid is good to 1% of a pixel, which would put some points in the wrong one.
            self.frame = frame if same_crs(own, region.crs) else replace(frame, flat=None)
            most = max(_TILE_PIXELS, WINDOW_PIXELS // len(bands))
            cols = min(first.block[1], most)
            self.tile = min(first.block[0] * -(-_TILE_PIXELS // (first.block[0] * cols)), most // cols), cols
            ground = in_pixels(region.geometry, self.frame)
            for band, name in zip(bands, self.band_names, strict=True):
                if not any(band.read(part)[1][share > 0].any() for part, share in cover(band, ground)):
                    raise GeoslssError(
                        f"{name} has no value anywhere in the region. Check that both cover the same "
                        f"ground, and check the raster's nodata value and CRS.{remedy}"
                    )
                if of_classes:
                    self._find_classes(replace(band, name=name), ground, remedy)

    @contextmanager
    def _open(self) -> Iterator[list[Band]]:
        with open_file(self.source) as (bands, _):
            yield [replace(bands[index - 1], alpha=alpha) for index, alpha in self._masked_by.items()]

    def _find_classes(self, band: Band, ground: BaseGeometry, remedy: str) -> None:
        values = np.empty(0, dtype=band.dtype)
        for part, share in cover(band, ground):
            pixels, valid = band.read(part)
            values = np.union1d(values, pd.unique(pixels[valid & (share > 0)]))
            if (fractions := (values % 1 != 0).any()) or len(values) > limits.MAX_STRATA:
                fault = "fractions" if fractions else f"more than {limits.MAX_STRATA:,} different values"
                raise GeoslssError(
                    f"{band.name} is given as classes, but holds {fault}. If these are measurements, give "
                    f"it to --covariate. If not, reclassify it into a few whole numbers.{remedy}"
                )
        texts = list(map(stratum_name, values))
        labels = labelled(texts, class_names(band))
        self.classes.append(values)
        self.labels.append([labels[text] for text in texts])

    def _read(self, bands: list[Band], i: int, window: Window) -> np.ndarray:
        """True values or class codes, with NaN in gaps."""
        values, valid = bands[i].read(window)
        if not self.classes:
            return np.where(valid, values.astype(float) * bands[i].scale + bands[i].offset, np.nan)
        codes = np.minimum(self.classes[i].searchsorted(values), len(self.classes[i]) - 1)
        return np.where(valid & (self.classes[i][codes] == values), codes, np.nan)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The pixel under each point, as (points, bands), with NaN in gaps and off the raster."""
        found = np.full((len(x), len(self.names)), np.nan)
        (rows, cols), (height, width) = self.whole.shape, self.tile
        col, row = (one + _EDGE for one in self.frame.to_pixels(x, y))
        # The raster's last edges have no next pixel, and go to the one before.
        on = np.flatnonzero((col >= 0) & (row >= 0) & (col < cols + 2 * _EDGE) & (row < rows + 2 * _EDGE))
        col, row = np.minimum(col[on].astype(int), cols - 1), np.minimum(row[on].astype(int), rows - 1)
        tile = row // height * cols + col // width
        order = np.argsort(tile, kind="stable")
        with ExitStack() as stack:
            bands: list[Band] = []
            for some in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(on) else ():
                key = int(tile[some[0]])
                top, left = key // cols * height, key % cols * width
                if (values := self.tiles.get(key)) is None:
                    bands = bands or stack.enter_context(self._open())
                    window = Window(top, min(top + height, rows), left, min(left + width, cols))
                    values = np.stack([self._read(bands, i, window) for i in range(len(bands))], axis=-1)
                    # Calls sweep the tiles in one order, so dropping the oldest would never give a hit.
                    if values.nbytes <= self.room:
                        self.tiles[key], self.room = values, self.room - values.nbytes
                found[on[some]] = values[row[some] - top, col[some] - left]
        return found

    def tallies(self, ground: BaseGeometry, most_pixels: float) -> list[Tally]:
        """The values of each band in a polygon."""
        with self._open() as bands:
            return tallies_in(bands, self.frame, ground, most_pixels)

    def pixels_in(self, ground: BaseGeometry) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Window by window and band by band: the band, its values in a polygon, and the area of each there.

        The part of the polygon that is off the raster comes last, as one gap.
        """
        moved, area = in_pixels(ground, self.frame), 0.0
        with self._open() as bands:
            for part, share in cover(bands[0], moved):
                areas = (share * self.pixel_areas(part))[share > 0]
                area += areas.sum()
                for i in range(len(bands)):
                    yield i, self._read(bands, i, part)[share > 0], areas
        if not shapely.box(-_EDGE, -_EDGE, self.whole.right + _EDGE, self.whole.bottom + _EDGE).covers(moved):
            for i in range(len(self.names)):
                yield i, np.array([np.nan]), np.array([max(ground.area - area, 0.0)])

    def pixel_areas(self, window: Window) -> np.ndarray:
        """The area of each pixel. In another CRS it changes slowly, and is interpolated from 33 by 33."""
        if self.frame.flat is not None:
            return np.full((1, 1), abs(np.linalg.det(self.frame.flat[:, :2])))
        top, bottom, left, right = window
        col, row = np.meshgrid(np.linspace(left, right - 1, 33), np.linspace(top, bottom - 1, 33))
        x, y = self.frame.to_working(col[..., None] + [0, 1, 1, 0], row[..., None] + [0, 0, 1, 1])
        # A quadrilateral's area is half the cross product of its diagonals.
        dx, dy = x[..., 2:] - x[..., :2], y[..., 2:] - y[..., :2]
        areas = np.abs(dx[..., 0] * dy[..., 1] - dx[..., 1] * dy[..., 0]) / 2
        places = np.meshgrid(*(np.linspace(0, 32, size) for size in window.shape), indexing="ij")
        return map_coordinates(areas, places, order=1, mode="nearest")
