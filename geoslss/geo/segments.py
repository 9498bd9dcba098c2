"""The straight pieces of a network of lines, each counted once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..errors import GeoslssError
from .polygons import simple_parts


class Segments(NamedTuple):
    """The two ends of each piece as x + iy, and the number of the feature that it belongs to."""

    start: np.ndarray
    end: np.ndarray
    feature: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.abs(self.end - self.start)

    def take(self, rows: np.ndarray) -> Segments:
        return Segments(*(column[rows] for column in self))


def segments_of(geometries: np.ndarray) -> Segments:
    """The pieces of some lines. In a survey saved with one drawn twice, that goes to its first feature."""
    found = all_segments(geometries)
    return found.take(np.unique(first_alike(found)))


def all_segments(geometries: np.ndarray) -> Segments:
    lines, owners = simple_parts(geometries, 1)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    points = xy[:, 0] + 1j * xy[:, 1]
    real = (np.diff(line) == 0) & (np.diff(points) != 0)
    found = Segments(points[:-1][real], points[1:][real], owners[line[:-1][real]])
    if not len(found.feature):
        raise GeoslssError("The lines have no length. Check their coordinates.")
    return found


def first_alike(segments: Segments) -> np.ndarray:
    """For each piece, the first that has its ends: to the millimetre, and in either direction."""
    ends = np.sort(np.round(np.column_stack(segments[:2]), 3), axis=1)
    table = pd.DataFrame(np.hstack([ends.real, ends.imag]))
    piece = table.groupby([0, 1, 2, 3], sort=False).ngroup().to_numpy()
    return np.unique(piece, return_index=True)[1][piece]
