"""A band of an open raster: its windows, and which of its pixels are data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

# Pixels in one read: few enough that the passes over them stay in the processor's cache.
WINDOW_PIXELS = 2**20
_HUGE = 3.39e38


class Window(NamedTuple):
    """Rows top to bottom and columns left to right, the last of each left out."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left


@dataclass(frozen=True)
class Band:
    """Band `index`, from 1, of an open raster. `affine` takes (column, row, 1) to (x, y).

    `as_vrt` gives GDAL's description of the file. With `keep`, only pixels of those values are data.
    `alpha` is the number of a band whose zeros are gaps. A pixel is data if it is so in one of `partners`.
    `variable` is the raster's name in a file of several.
    """

    name: str
    whole: Window
    block: tuple[int, int]
    affine: np.ndarray
    crs: str | None
    dtype: np.dtype
    nodata: float | None
    scale: float
    offset: float
    colour: str
    pixels: Callable[[int, Window], np.ndarray]
    mask: Callable[[Window], np.ndarray] | None
    as_vrt: Callable[[], str]
    path: Path | None
    index: int
    description: str
    keep: np.ndarray | None = None
    variable: str = ""
    alpha: int | None = None
    partners: tuple[Band, ...] = ()

    @property
    def always_valid(self) -> bool:
        """Whether every pixel is known to hold data without reading any."""
        plain = self.nodata is None and self.mask is None and self.alpha is None
        return plain and self.dtype.kind != "f" and self.keep is None

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The stored values, and which of them are data."""
        values = self.pixels(self.index, window)
        valid = self._has_data(values)
        if self.mask is not None:
            valid &= self.mask(window) != 0
        for partner in self.partners:
            valid |= partner.read(window)[1]
        if self.alpha is not None:
            valid &= self.pixels(self.alpha, window) != 0
        if self.keep is not None:
            valid &= np.isin(values, self.keep)
        return values, valid

    def _has_data(self, values: np.ndarray) -> np.ndarray:
        nodata, kind = self.nodata, self.dtype.type
        if self.dtype.kind != "f":
            span = np.iinfo(self.dtype)
            if nodata is None or not span.min <= nodata <= span.max or nodata != int(nodata):
                return np.ones(values.shape, dtype=bool)
            return values != kind(nodata)
        if nodata is not None and abs(nodata) >= _HUGE:
            # Programs round the largest float differently in the header and in the pixels.
            return np.abs(values) < kind(_HUGE)
        valid = np.isfinite(values)
        if nodata is not None and not np.isnan(nodata):
            valid &= values != kind(nodata)
        return valid

    def strips(self, window: Window) -> list[list[Window]]:
        """The window cut along the file's own blocks: strips from the top, each in pieces from the left."""
        block_rows, block_cols = min(self.block[0], 2048), self.block[1]
        cols = block_cols * max(1, WINDOW_PIXELS // (block_rows * block_cols))
        rows = block_rows * max(1, WINDOW_PIXELS // (block_rows * min(cols, window.shape[1])))
        across = _cuts(window.left, window.right, -(-cols // 8) * 8)
        return [[Window(*down, *part) for part in across] for down in _cuts(window.top, window.bottom, rows)]


def _cuts(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    return [(max(at, start), min(at + step, stop)) for at in range(start - start % step, stop, step)]
