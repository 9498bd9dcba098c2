"""How often a band holds each of its lowest and highest values, and what that says of the band."""

from __future__ import annotations

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...errors import warn
from ...fill_codes import END_VALUES, fill_warning
from .band import Band
from .coverage import cover, in_pixels
from .pixels import PixelAxes

# Maps of soil or land cover seldom have more classes in one region.
_MOST_CLASSES = 12
# A plan looks for fill codes in up to about so many pixels, which takes a second or two.
QUICK_PIXELS = 50_000_000
# A pixel with less of it in the region than this is there only by rounding.
_TOUCHED = 1e-4


class Tally:
    """Running counts of a band's stored values. All but those at the two ends are merged into one."""

    def __init__(self, band: Band) -> None:
        self._scale = band.scale
        self.values: np.ndarray = np.empty(0, dtype=band.dtype)
        self.counts: np.ndarray = np.empty(0)

    def add(self, pixels: np.ndarray, valid: np.ndarray) -> None:
        if len(self.values) > 2 * END_VALUES:
            at_ends = valid & ((pixels <= self.values[END_VALUES - 1]) | (pixels >= self.values[-END_VALUES]))
            self.counts[END_VALUES] += np.count_nonzero(valid) - np.count_nonzero(at_ends)
            valid = at_ends
        values, counts = np.unique(pixels[valid], return_counts=True)
        values, which = np.unique(np.append(self.values, values), return_inverse=True)
        counts = np.bincount(which, np.append(self.counts, counts), len(values))
        if len(values) > 2 * END_VALUES:
            counts[END_VALUES] = counts[END_VALUES:-END_VALUES].sum()
            merged = np.s_[END_VALUES + 1 : -END_VALUES]
            values, counts = np.delete(values, merged), np.delete(counts, merged)
        self.values, self.counts = values, counts

    def warn_of_codes(self, name: str) -> None:
        """Name a code for gaps that the file does not declare: as a measurement it swamps the rest."""
        remedy = "set it as the raster's no-data value in a GIS"
        # As stored, before any scale and offset, which is how a GIS asks for it.
        if message := fill_warning(name, self.values, self.counts, remedy):
            warn(message)

    @property
    def like_classes(self) -> bool:
        """Whether it holds a few whole numbers, and no long run such as a count or a flat field's heights."""
        values = self.values.astype(float)
        # Two classes serve as well as a measurement.
        if not 3 <= len(values) <= _MOST_CLASSES or (values % 1).any() or self._scale != 1:
            return False
        long_run = len(values) > 5 and values[0] != 1 and np.median(np.diff(values)) == 1
        return bool(not long_run and self.counts.mean() >= 5)


def tallies_in(bands: list[Band], frame: PixelAxes, ground: BaseGeometry, most_pixels: float) -> list[Tally]:
    """A tally of each of a file's bands, over the pixels in a polygon."""
    tallies = [Tally(band) for band in bands]
    for part, share in cover(bands[0], in_pixels(ground, frame), most_pixels / len(bands)):
        inside = share > _TOUCHED
        for band, tally in zip(bands, tallies, strict=True):
            pixels, valid = band.read(part)
            tally.add(pixels, valid & inside)
    return tallies
