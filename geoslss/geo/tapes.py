"""A rectangle with no map, laid out with two tapes from one corner."""

from __future__ import annotations

import numpy as np
import shapely
from pyproj import CRS

from ..units import METRE, Unit
from .region import Region
from .weights import Patches, check_positive


def tapes(unit: Unit) -> CRS:
    return CRS.from_wkt(
        'LOCAL_CS["Tape distances from one '
        f'corner",LOCAL_DATUM["Corner",32767],UNIT["{unit.one}",{unit.size:g}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    )


TAPES = tapes(METRE)


def taped_region(width: float, length: float) -> Region:
    """x runs along the width and y along the length, both from the bottom-left corner."""
    return Region(shapely.box(0, 0, width, length), TAPES)


def taped_weights(grid: np.ndarray, width: float, length: float) -> Patches:
    """A grid of numbers stretched over the rectangle, as on a map: its first row is at the far end."""
    check_positive(grid)
    x, y = np.meshgrid(np.linspace(0, width, grid.shape[1] + 1), np.linspace(length, 0, len(grid) + 1))
    boxes = shapely.box(x[:-1, :-1], y[1:, 1:], x[1:, 1:], y[:-1, :-1])
    return Patches(boxes.ravel(), grid.ravel() / grid.mean())
