"""A raster's values over a region, summed in blocks so that any size fits in memory."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import progress
from ...errors import GeoslssError
from ..crs import source_crs
from ..region import Region
from .band import Band, Window
from .opening import is_raster, open_band
from .outlines import Visitor, valid_outline
from .pixels import PixelAxes, frame_over
from .tally import QUICK_PIXELS, Tally, tallies_in

__all__ = ["Surface", "is_raster", "read_raster", "read_surface"]

# Up to this many pixels, a second pass takes no time worth saving.
_CHEAP_PIXELS = 20_000_000


@dataclass(frozen=True)
class Surface:
    """A raster over a region's bounding window, in blocks of whole pixels, in the file's own row order.

    Attributes
    ----------
    sums, counts
        (rows, cols): the sum of the valid pixel values in each block, and their number. Pixels of the
        window that lie outside the region are included.
    minimum
        The smallest valid pixel value read.
    x, y
        (rows + 1, cols + 1): the corners of the blocks in the working CRS.
    row_edges, col_edges
        The pixel rows and columns at which the blocks begin, and at which the last ends.
    """

    sums: np.ndarray
    counts: np.ndarray
    minimum: float
    x: np.ndarray
    y: np.ndarray
    row_edges: np.ndarray
    col_edges: np.ndarray
    frame: PixelAxes

    def locate(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Fractional (row, col) of points among the blocks; below 0 or past the shape for points outside."""
        col, row = self.frame.to_pixels(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return _in_blocks(row, self.row_edges), _in_blocks(col, self.col_edges)


def _in_blocks(at: np.ndarray, edges: np.ndarray) -> np.ndarray:
    at = np.where(np.isfinite(at), at, edges[0] - 1e9)  # no place in the raster's CRS is outside too
    # The last block may be narrower than the rest.
    last = len(edges) - 2 + (at - edges[-2]) / (edges[-1] - edges[-2])
    return np.where(at < edges[-2], (at - edges[0]) / (edges[1] - edges[0]), last)


def read_surface(source: Any, region: Region, *, max_blocks: int, assume_crs: Any = None) -> Surface:
    """Sum a raster's band over a region, reading only the window that covers it.

    Parameters
    ----------
    source
        A path or an open rasterio dataset, in any CRS.
    max_blocks
        The most blocks to return. A window with no more pixels than this comes pixel by pixel.
    assume_crs
        The raster's CRS, in place of the one it declares.
    """
    with open_band(source) as band:
        own = source_crs(band.crs, assume_crs, band.name)
        frame = frame_over(band, own, region.geometry, region.crs)
        tallies_in([band], frame, region.geometry, QUICK_PIXELS)[0].warn_of_codes(band.name)
        return _read_window(band, frame, max_blocks)


def read_raster(
    source: Any, *, max_blocks: int, assume_crs: Any = None, crs: Any = None
) -> tuple[Region, Surface]:
    """A raster as both region and surface, with one pass over a large file where two calls take two."""
    with open_band(source) as band:
        own = source_crs(band.crs, assume_crs, band.name)
        blocks, tally = _Blocks(band, band.whole, max_blocks), Tally(band)
        step = math.ceil(math.prod(band.whole.shape) / QUICK_PIXELS)

        def visit(window: Window, values: np.ndarray, valid: np.ndarray) -> None:
            blocks.add(window, values, valid)
            tally.add(values[::step], valid[::step])

        with _alongside(visit) as add:
            outline, frame = valid_outline(band, own, crs, add)
        region = Region(outline, frame.working, {}, frame.pixel_grid())
        tally.warn_of_codes(band.name)
        # Where the data fill only a part of the raster, the blocks are better spent on that part.
        pixels, all_pixels = np.prod(frame.window.shape, dtype=float), np.prod(band.whole.shape, dtype=float)
        if pixels < all_pixels and pixels <= max(_CHEAP_PIXELS, all_pixels / 10):
            return region, _read_window(band, frame, max_blocks)
        return region, blocks.surface(frame)


def _read_window(band: Band, frame: PixelAxes, max_blocks: int) -> Surface:
    blocks = _Blocks(band, frame.window, max_blocks)
    with _alongside(blocks.add) as add:
        for strip in progress.track(band.strips(frame.window), f"Reading {band.name}"):
            for window in strip:
                add(window, *band.read(window))
    return blocks.surface(frame)


@contextmanager
def _alongside(visit: Visitor) -> Iterator[Visitor]:
    """Sum windows on a second thread, in order, while this one reads on. The file stays on this thread."""
    pending: deque[Future[None]] = deque()

    def submit(window: Window, values: np.ndarray, valid: np.ndarray) -> None:
        pending.append(worker.submit(visit, window, values, valid))
        if len(pending) > 3:
            pending.popleft().result()

    with ThreadPoolExecutor(max_workers=1) as worker:
        yield submit
        for task in pending:
            task.result()


def block_shape(rows: int, cols: int, max_blocks: int) -> tuple[int, int]:
    """The smallest near-square blocks that are few enough; up to half again as large if that divides a side.

    Examples
    --------
    >>> block_shape(20, 20, 400), block_shape(1000, 1009, 1000)
    ((1, 1), (40, 33))
    """
    side = max(1, int((rows * cols / max_blocks) ** 0.5), max(rows, cols) // max_blocks)
    while -(-rows // side) * -(-cols // side) > max_blocks:
        side += 1

    def dividing(length: int) -> int:
        return next(
            (size for size in range(side, side * 3 // 2 + 1) if length % size == 0), min(side, length)
        )

    return dividing(rows), dividing(cols)


class _Blocks:
    """Running sums over the blocks of a window."""

    def __init__(self, band: Band, window: Window, max_blocks: int) -> None:
        self.band = band
        height, width = block_shape(*window.shape, max_blocks)
        self.row_edges = np.append(np.arange(window.top, window.bottom, height), window.bottom)
        self.col_edges = np.append(np.arange(window.left, window.right, width), window.right)
        self.sums = np.zeros((len(self.row_edges) - 1, len(self.col_edges) - 1))
        self.counts = np.zeros(self.sums.shape, dtype=np.int64)
        self.lowest: Any = None  # as stored, so the largest where the scale is negative

    def add(self, window: Window, values: np.ndarray, valid: np.ndarray) -> None:
        if not valid.any():
            return
        rows, row_cuts = _crossed(self.row_edges, window.top, window.bottom)
        cols, col_cuts = _crossed(self.col_edges, window.left, window.right)
        full = bool(valid.all())
        self._note_lowest(values, None if full else valid)
        if full:
            counts = np.outer(np.diff(row_cuts), np.diff(col_cuts))
            self.counts[rows, cols] += counts
            # Uniform ground decompresses so fast that adding it up would take longer than reading it.
            if (values[0] == values[0, 0]).all() and values.min() == values.max():
                self.sums[rows, cols] += counts * float(values[0, 0])
                return
        else:
            self.counts[rows, cols] += _block_sums(valid.view(np.uint8), row_cuts, col_cuts).astype(np.int64)
            values = np.where(valid, values, 0) if values.dtype.kind == "f" else values * valid.view(np.uint8)
        self.sums[rows, cols] += _block_sums(values, row_cuts, col_cuts)

    def _note_lowest(self, values: np.ndarray, valid: np.ndarray | None) -> None:
        pick, beyond = (np.minimum, np.less) if self.band.scale >= 0 else (np.maximum, np.greater)
        if valid is not None:
            # Picking out the valid pixels is slow, and few windows hold a new lowest.
            values = values[valid if self.lowest is None else beyond(values, self.lowest) & valid]
        if values.size:
            lowest = pick.reduce(values, axis=None)
            self.lowest = lowest if self.lowest is None else pick(lowest, self.lowest)

    def surface(self, frame: PixelAxes) -> Surface:
        """The blocks that the frame's window meets."""
        band, window = self.band, frame.window
        if self.lowest is None:
            raise GeoslssError(
                f"Every pixel of {band.name} over the region is nodata. Check its mask and CRS."
            )
        rows = _crossed(self.row_edges, window.top, window.bottom)[0]
        cols = _crossed(self.col_edges, window.left, window.right)[0]
        row_edges = self.row_edges[rows.start : rows.stop + 1]
        col_edges = self.col_edges[cols.start : cols.stop + 1]
        counts = self.counts[rows, cols]
        sums = self.sums[rows, cols] * band.scale + counts * band.offset
        x, y = frame.to_working(*np.broadcast_arrays(col_edges[None, :], row_edges[:, None]))
        minimum = float(self.lowest) * band.scale + band.offset
        return Surface(sums, counts, minimum, x, y, row_edges, col_edges, frame)


def _crossed(edges: np.ndarray, start: int, stop: int) -> tuple[slice, np.ndarray]:
    """The blocks that a run of pixels crosses, and their edges within the run."""
    first, last = int(np.searchsorted(edges, start, side="right")) - 1, int(np.searchsorted(edges, stop))
    return slice(first, last), np.clip(edges[first : last + 1], start, stop) - start


def _block_sums(values: np.ndarray, row_cuts: np.ndarray, col_cuts: np.ndarray) -> np.ndarray:
    # Down the columns first, in the narrowest type that cannot overflow: several times faster than reduceat.
    tallest = int(np.diff(row_cuts).max())
    kind: Any = np.float64
    if values.dtype.kind != "f" and values.itemsize <= 2 and tallest < 2**15:
        kind = f"{values.dtype.kind}{2 if values.itemsize == 1 and tallest <= 256 else 4}"
    if tallest > 1:
        rows = np.empty((len(row_cuts) - 1, values.shape[1]), dtype=kind)
        for row, top, bottom in zip(rows, row_cuts[:-1], row_cuts[1:], strict=True):
            np.add.reduce(values[top:bottom], axis=0, dtype=kind, out=row)
        values = rows
    return np.add.reduceat(values, col_cuts[:-1], axis=1, dtype=np.float64)
