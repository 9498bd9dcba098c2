"""Trade candidates between letters, block by block, around whatever each letter holds already."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .colouring import colour
from .distances import UNIT, Tally, distance_sums, distance_table
from .features import Features
from .thinning import block_cuts

# The most plots coloured at once. Their table of distances then takes about 100 MB at most.
_BLOCK = 128
# What a pair that is too close costs: far more than any trade gains in balance.
_CLASH = 64 * UNIT


class Spacing(NamedTuple):
    """The least `distance` wanted between a letter's `points`, and from the `others` of that letter.

    `points` has a row of x and y for each candidate, with NaN for one that is no plot.
    """

    distance: float
    points: np.ndarray
    others: Sequence[np.ndarray]

    def clashes(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows of a and of b that are too close, and their costs. A near miss costs half as much."""
        near = (
            (b >= np.nanmin(a, axis=0) - self.distance) & (b <= np.nanmax(a, axis=0) + self.distance)
        ).all(1)
        rows, columns = np.flatnonzero(np.isfinite(a[:, 0])), np.flatnonzero(near)
        pairs = cKDTree(a[rows]).sparse_distance_matrix(
            cKDTree(b[columns]), self.distance, output_type="ndarray"
        )
        # Plots on a lattice may be just the distance apart, whatever the last digit says.
        pairs = pairs[pairs["v"] < self.distance * (1 - 1e-9)]
        depth = np.floor(8 * (1 - pairs["v"] / self.distance) + 0.382).astype(np.int32)
        return rows[pairs["i"]], columns[pairs["j"]], _CLASH + depth * (_CLASH // 8)


class _Nearby:
    """Finds what lies around a block, so that no block has to look at all the plots before it."""

    def __init__(self, spacing: Spacing) -> None:
        self._distance, self._rows = spacing.distance, np.flatnonzero(np.isfinite(spacing.points[:, 0]))
        points = spacing.points[self._rows]
        self._candidates = cKDTree(points)
        low, high = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
        self._others = [
            cKDTree(own[((own >= low - self._distance) & (own <= high + self._distance)).all(axis=1)])
            for own in spacing.others
        ]

    def candidates(self, points: np.ndarray) -> np.ndarray:
        return self._rows[self._around(self._candidates, points)]

    def others(self, points: np.ndarray) -> list[np.ndarray]:
        return [tree.data[self._around(tree, points)] for tree in self._others]

    def _around(self, tree: cKDTree, points: np.ndarray) -> np.ndarray:
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        reach = (high - low).max() / 2 + self._distance
        return np.array(tree.query_ball_point((low + high) / 2, reach, p=np.inf), dtype=np.intp)


def largest_block(letters: int, n: int) -> int:
    """The most candidates that `trade` has in one table of distances, for letters of n each."""
    return letters * max(stop - start for start, stop in block_cuts(n, _BLOCK))


def trade(
    units: Features,
    letters: np.ndarray,
    rng: np.random.Generator,
    *,
    earlier: np.ndarray | None = None,
    barred: np.ndarray | None = None,
    spacing: Spacing | None = None,
) -> np.ndarray:
    """Make each letter resemble the whole. Every candidate stays in as many letters as it was.

    Parameters
    ----------
    units
        The candidates in k-d order, then the rows that `earlier` names.
    letters
        Candidates' numbers, in a rising row for each letter.
    earlier
        For each letter, equally many rows of `units` that it holds for good, and is to make up for.
    barred
        By letter and candidate, whether the letter may not take it.
    spacing
        Which plots are too close to share a letter.
    """
    letters, (count, n), size = letters.copy(), letters.shape, int(letters.max()) + 1
    if earlier is not None:
        places = cKDTree(units.space[:size]).query(units.space[earlier])[1]
        earlier = np.take_along_axis(earlier, np.argsort(places, axis=1, kind="stable"), axis=1)
    rows, tally = np.arange(count)[:, None], Tally(units, count)
    held = np.zeros((count, size), dtype=bool) if barred is None else barred.copy()
    held[rows, letters] = True
    placed, nearby = np.zeros_like(held), _Nearby(spacing) if spacing else None
    for start, stop in block_cuts(n, _BLOCK):
        block = letters[:, start:stop]
        members = np.unique(block)
        held[rows, block] = False
        costs, distances = tally.costs(members), distance_table(units.take(members))
        if earlier is not None:
            beside = earlier[:, start * earlier.shape[1] // n : stop * earlier.shape[1] // n]
            costs -= distance_sums(units, members, beside)
            tally.add(beside)
        if spacing and nearby and np.isfinite(points := spacing.points[members]).any():
            a, b, cost = spacing.clashes(points, points)
            distances[a, b] -= cost
            near = nearby.candidates(points)
            for letter, others in enumerate(nearby.others(points)):
                a, _, cost = spacing.clashes(
                    points, np.vstack([others, spacing.points[near[placed[letter, near]]]])
                )
                costs[letter] += np.bincount(a, cost, len(members))
        costs[held[:, members]] = np.inf
        block[:] = members[colour(np.searchsorted(members, block), distances, rng, costs)]
        held[rows, block] = placed[rows, block] = True
        tally.add(block)
    return letters
