"""Telling a speckled class raster from one of ordinary patches, and reading it as a class map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from ... import progress
from ..strata import check_unclassed
from .band import Band, Window
from .class_map import ClassMap, block_side
from .classes import class_names, class_values, labelled, stratum_name
from .outlines import placed_outline
from .pixels import PixelAxes
from .tracing import Tracer

# Past either number, outlines would take over ten seconds or ten megabytes.
MOST_SPECKS, MOST_CORNERS = 5_000, 250_000
# A class map is held in memory, at up to ten bytes a pixel while it is cut to a region.
_MOST_PIXELS = 100_000_000


def is_speckled(band: Band, window: Window, by_value: bool = True) -> bool:
    """Whether the classes of a window, or else its valid pixels, have too many lone pixels or corners."""
    if np.prod(window.shape, dtype=float) > _MOST_PIXELS:
        return False
    specks = corners = 0
    before = np.empty((0, window.shape[1]), dtype=np.float32)
    for strip in band.strips(window):
        values, valid = (np.hstack(pieces) for pieces in zip(*map(band.read, strip), strict=True))
        # The last two rows are seen again, so that the counts do not depend on how the file is cut up.
        rows = np.vstack([before, np.where(valid, values if by_value else 1, np.float32(np.inf))])
        beside, below = rows[:, 1:] != rows[:, :-1], rows[1:] != rows[:-1]
        specks += int((beside[1:-1, 1:] & beside[1:-1, :-1] & below[1:, 1:-1] & below[:-1, 1:-1]).sum())
        turns = (beside[1:] | beside[:-1]) & (below[:, 1:] | below[:, :-1])
        # Where an edge turns, it is a corner of the patches on both sides.
        corners += 2 * int(turns[max(len(before) - 1, 0) :].sum())
        if specks > MOST_SPECKS or corners > MOST_CORNERS:
            return True
        before = rows[-2:]
    return False


def own_map(band: Band, own: CRS, crs: Any, by_value: bool) -> tuple[ClassMap, dict[str, str]]:
    """The map of a raster that is the region, and its strata's names by value."""
    codes, values = _read_codes(band, band.whole)
    held, side = codes > 0, block_side(codes.size)
    tracer = Tracer(left=0)
    tracer.add(0, np.packbits(held, axis=1))
    if tracer.vertices > MOST_CORNERS / 5:
        # The gaps are speckled too, so the outline goes round the blocks that hold any ground.
        for axis, size in enumerate(held.shape):
            blocks = np.logical_or.reduceat(held, np.arange(0, size, side), axis=axis)
            held = blocks.take(np.arange(size) // side, axis=axis)
        tracer = Tracer(left=0)
        tracer.add(0, np.packbits(held, axis=1))
    outline, frame = placed_outline(band, tracer.outline(), own, crs)
    top, bottom, left, right = frame.window
    codes = codes[top:bottom, left:right]
    if not by_value:
        return ClassMap(np.minimum(codes, 1), [None], frame, outline, cut=False), {}
    labels = labelled(values, class_names(band))
    return ClassMap(codes, list(labels.values()), frame, outline, cut=False), labels


def map_over(
    band: Band, frame: PixelAxes, outline: BaseGeometry, keep: np.ndarray | None
) -> tuple[ClassMap, dict[str, str]]:
    """The map of a raster's classes within a region, and its strata's names by value."""
    codes, values = _read_codes(band, frame.window)
    whole = _over_all(ClassMap(codes, values, frame, outline, cut=True))
    inside, codes = whole.shares > 0, whole.codes
    gaps = inside & (codes == 0)
    pixel = whole.pixel_areas.mean()
    unclassed = max(outline.area - whole.block_areas[1:].sum(), 0) if gaps.any() else 0.0
    near = whole.shares[gaps & ndimage.binary_dilation(codes > 0, np.ones((3, 3)))].sum(dtype=float) * pixel
    check_unclassed(band.name, outline.area, unclassed / outline.area, (unclassed - near) / outline.area)
    if gaps.any():
        row, col = ndimage.distance_transform_edt(codes == 0, return_distances=False, return_indices=True)
        codes[gaps] = codes[row[gaps], col[gaps]]

    present = np.zeros(len(values) + 1, dtype=bool)
    present[codes[inside]] = True
    present &= [False, *(np.isin(values, values if keep is None else list(map(stratum_name, keep))))]
    labels = labelled([values[code - 1] for code in np.flatnonzero(present)], class_names(band))
    renumbered = (np.cumsum(present) * present).astype(codes.dtype)[codes] * inside
    return replace(whole, codes=renumbered, names=list(labels.values())), labels


def _over_all(class_map: ClassMap) -> ClassMap:
    """A map grown with blank pixels to reach a region that overhangs the raster.

    It grows by its own size at most, as a region that goes further is all but certain to be refused.
    """
    rows, cols = class_map.codes.shape
    left, top, right, bottom = np.nan_to_num(shapely.bounds(class_map.in_pixels(class_map.outline)[0]))
    more = np.ceil(np.array([-top, bottom - rows, -left, right - cols]) - 1e-6)
    more = np.clip(more, 0, [rows // 2, rows // 2, cols // 2, cols // 2]).astype(int)
    window = Window(*(class_map.frame.window + more * [-1, 1, -1, 1]).tolist())
    codes = np.pad(class_map.codes, more.reshape(2, 2))
    return replace(class_map, codes=codes, frame=replace(class_map.frame, window=window))


def _read_codes(band: Band, window: Window) -> tuple[np.ndarray, list[str]]:
    """Each pixel's class, counted from 1 in the order of the values that come with it; 0 for a gap."""
    values = class_values(band, window)
    texts = [stratum_name(value) for value in values]
    code = (np.argsort(np.argsort(texts)) + 1).astype(np.min_scalar_type(len(values)))
    strips = [
        np.hstack(
            [code.take(values.searchsorted(some), mode="clip") * ok for some, ok in map(band.read, strip)]
        )
        for strip in progress.track(band.strips(window), f"Reading {band.name}")
    ]
    return np.vstack(strips), sorted(texts)
