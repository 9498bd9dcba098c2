"""A short walking order through the plots, in straight lines."""

from __future__ import annotations

from collections import deque
from math import dist

import numpy as np
from scipy.spatial import KDTree

from ..designs.rounding_tree import hilbert

# The curve's resolution: a metre in 65 km.
_BITS = 16
# A good path hardly ever joins a plot to one beyond its ten nearest.
_NEIGHBOURS = 10
# These two only bound the time. Beyond them the path is longer, but still visits every plot.
_MOST_IMPROVED = 20_000
_CHECKS_PER_PLOT = 30


def walking_order(points: np.ndarray) -> np.ndarray:
    """Order points along an open path: a space-filling curve, shortened by 2-opt among near neighbours.

    Examples
    --------
    >>> walking_order(np.array([[0.0, 0], [30, 0], [10, 0], [20, 0]])).tolist()
    [0, 2, 3, 1]
    """
    # Voxels above one another are one stop.
    stops, stop_of = np.unique(points, axis=0, return_inverse=True)
    pixels = (stops - stops.min(axis=0)) / (np.ptp(stops, axis=0).max() or 1.0) * (2**_BITS - 1)
    x, y = pixels.astype(np.int64).T
    path = np.argsort(hilbert(x, y, _BITS), kind="stable")
    if 2 < len(stops) <= _MOST_IMPROVED:
        near = KDTree(stops).query(stops, k=min(_NEIGHBOURS + 1, len(stops)))[1][:, 1:].tolist()
        starts = (path, _nearest_neighbour_path(stops, near))
        paths = [_two_opt(stops, start, near) for start in starts]
        path = min(paths, key=lambda path: path_length(stops[path]))
    if path[0] > path[-1]:
        path = path[::-1]
    return np.argsort(np.argsort(path)[stop_of.ravel()], kind="stable")


def path_length(points: np.ndarray) -> float:
    """The length of the straight legs between consecutive points."""
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _nearest_neighbour_path(stops: np.ndarray, near: list[list[int]]) -> np.ndarray:
    left = np.ones(len(stops), dtype=bool)
    path = [int(np.argmax(np.hypot(*(stops - stops.mean(axis=0)).T)))]
    for _ in range(len(stops) - 1):
        here = path[-1]
        left[here] = False
        step = next((other for other in near[here] if left[other]), None)
        if step is None:
            others = np.flatnonzero(left)
            step = int(others[np.argmin(np.hypot(*(stops[others] - stops[here]).T))])
        path.append(step)
    return np.array(path)


def _two_opt(stops: np.ndarray, start: np.ndarray, near: list[list[int]]) -> np.ndarray:
    """Reverse stretches of the path while that shortens it, looking again only where it changed."""
    xy, path, count = stops.tolist(), start.copy(), len(start)
    place = np.argsort(path)

    def leg(i: int, j: int) -> float:
        # The path is open: a leg to beyond either end is free.
        return dist(xy[path[i]], xy[path[j]]) if i >= 0 and j < count else 0.0

    waiting = deque(range(count))
    for _ in range(_CHECKS_PER_PLOT * count):
        if not waiting:
            break
        stop = waiting.popleft()
        pairs = [sorted((int(place[stop]), int(place[other]))) for other in near[stop]]
        for first, last in [stretch for i, j in pairs for stretch in ((i + 1, j), (i, j - 1))]:
            before = leg(first - 1, first) + leg(last, last + 1)
            if first < last and leg(first - 1, last) + leg(first, last + 1) < before - 1e-6:
                stretch = path[first : last + 1][::-1].copy()
                path[first : last + 1] = stretch
                place[stretch] = np.arange(first, last + 1)
                waiting.extend(int(path[i]) for i in (first - 1, first, last, last + 1) if 0 <= i < count)
                break
    return path
