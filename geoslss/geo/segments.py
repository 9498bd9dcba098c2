"""The straight pieces of a network of lines, each counted once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..errors import GeoslssError, listed, warn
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


def segments_of(geometries: np.ndarray, strata: np.ndarray | None) -> Segments:
    """The pieces of some lines. One that was drawn twice, as a shared shore is, goes to its first feature."""
    lines, owners = simple_parts(geometries, 1)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    points = xy[:, 0] + 1j * xy[:, 1]
    real = (np.diff(line) == 0) & (np.diff(points) != 0)
    found = Segments(points[:-1][real], points[1:][real], owners[line[:-1][real]])
    if not len(found.feature):
        raise GeoslssError("The lines have no length. Check their coordinates.")
    # To the millimetre, and in either direction.
    ends = np.sort(np.round(np.column_stack(found[:2]), 3), axis=1)
    piece = (
        pd.DataFrame(np.hstack([ends.real, ends.imag])).groupby([0, 1, 2, 3], sort=False).ngroup().to_numpy()
    )
    first = np.unique(piece, return_index=True)[1]
    if len(first) == len(piece):
        return found
    if strata is not None:
        own = strata[found.feature]
        if (torn := own != own[first[piece]]).any():
            names = listed(sorted({*own[torn], *own[first[piece]][torn]}))
            raise GeoslssError(
                f"Lines of the strata {names} lie on top of each other. A stretch can be in one stratum "
                "only: cut it out of the others."
            )
    once = found.take(first)
    if (twice := found.lengths.sum() - once.lengths.sum()) > 1e-4 * once.lengths.sum():
        warn(f"{twice / 1000:,.4g} km of the lines lie on top of others, and count only once.")
    return once
