"""The pixels that a polygon covers, window by window."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ... import progress
from ..polygons import collect, densify, mend
from .band import Band, Window
from .class_map import pixel_shares
from .pixels import PixelAxes


def in_pixels(ground: BaseGeometry, frame: PixelAxes) -> BaseGeometry:
    """A polygon as columns and rows."""
    ground = ground if frame.flat is not None else densify(ground, frame.working)
    return mend(shapely.transform(ground, lambda xy: np.column_stack(frame.to_pixels(*xy.T))))


def cover(
    band: Band, ground: BaseGeometry, most_pixels: float = math.inf
) -> Iterator[tuple[Window, np.ndarray]]:
    """The windows that a polygon in pixels meets, with the share of each pixel that is in it.

    Where they would hold over `most_pixels`, only some are given, evenly spread.
    """
    size = np.array(band.whole.shape[::-1])
    left, top = np.clip(np.floor(ground.bounds[:2]), 0, size).astype(int).tolist()
    right, bottom = np.clip(np.ceil(ground.bounds[2:]), 0, size).astype(int).tolist()
    if left == right or top == bottom:
        return
    step = max(1, math.ceil((right - left) * (bottom - top) / most_pixels))
    strips = band.strips(Window(top, bottom, left, right))
    for row, strip in enumerate(progress.track(strips, f"Reading {band.name}")):
        for part in strip[-row % step :: step]:
            box = shapely.box(part.left, part.top, part.right, part.bottom)
            piece = collect(ground.intersection(box))
            if piece.area == box.area:
                yield part, np.broadcast_to(1.0, part.shape)
            elif piece.area:
                corner = np.array([part.left, part.top])
                moved = shapely.transform(piece, lambda xy, corner=corner: xy - corner)
                yield part, pixel_shares(moved, *part.shape)
