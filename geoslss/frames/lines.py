"""Lines as a sampling frame: streams, roads or shores, cut into stretches that weigh the same."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..geo.segments import Segments
from .directions import ON_A_LINE
from .frame import Plots, Positions, WithoutGround

# A plot's weight is the kilometres that it stands for.
_KILOMETRE = 1000.0


class LineFrame(WithoutGround):
    """The `Frame` of some segments. A plot is a random point in a stretch, and sizes are metres."""

    reusable, whole_units, weights = True, False, None

    def __init__(self, segments: Segments, weights: np.ndarray | None, stretches: int) -> None:
        self._segments, self._lengths = segments, segments.lengths
        self._weights = np.ones(len(self._lengths)) if weights is None else weights[segments.feature]
        self._ends = np.cumsum(self._lengths * self._weights)
        self.shape, self.size = (stretches, 1), float(self._lengths.sum())

    def facts(self) -> dict[str, Any]:
        return {"area_m2": self.size, "plot_area_m2": _KILOMETRE, "ragged": False}

    def pieces(self) -> tuple[np.ndarray, np.ndarray | None]:
        return self._lengths, self._weights

    def place(self, units: np.ndarray, rng: np.random.Generator) -> Positions:
        stretch = self._ends[-1] / self.shape[0]
        along = (units[:, 0] + rng.random(len(units))) * stretch
        at = np.searchsorted(self._ends, along).clip(max=len(self._ends) - 1)
        start, end, feature = (column[at] for column in self._segments)
        back = (self._ends[at] - along) / (self._lengths[at] * self._weights[at])
        point = end + (start - end) * back.clip(0, 1)
        return Positions(units, point.real, point.imag, None, stretch / self._weights[at], feature)

    def plots(self, positions: Positions, rng: np.random.Generator) -> Plots:
        points = shapely.points(positions.x, positions.y)
        return self._plots(positions, points, positions.size / _KILOMETRE, ON_A_LINE)
