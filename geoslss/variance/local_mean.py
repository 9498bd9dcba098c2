"""The local mean variance of Stevens and Olsen (2003, Environmetrics 14, 593-610), as spsurvey has it.

    V = sum over i, and over j in the neighbourhood of i, of w_ij (z_j - m_i)^2,   with m_i = sum of w_ij z_j.

A neighbourhood is a unit and its three nearest, plus any unit that has it among its own three. The weight of
the neighbour of rank r, from 0, among k is (1 - r / k) / pi_j. Each row of weights is scaled to add up to 1,
and the least change in their squares then makes each column add up to 1 too.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from .units import Formula, UnitEstimator, Units

_NEAREST = 4
# Units at equal distances rank in the table's order. On a grid, ties are never more than this many.
_CANDIDATES = 32


def prepare(units: Units) -> Formula:
    """Find the neighbourhoods and their weights, in time and memory that follow the number of units."""
    own, other = _neighbourhoods(units.coordinates)
    sizes = np.bincount(own)
    rank = np.arange(len(own)) - (np.cumsum(sizes) - sizes)[own]
    weights = (1 - rank / sizes[own]) * units.weight[other]
    weights /= np.bincount(own, weights)[own]
    weights += _least_change(own, other, 1 - np.bincount(other, weights))

    def variance(z: np.ndarray) -> float:
        values = (z - z.mean())[other]
        return float(weights @ (values - np.bincount(own, weights * values)[own]) ** 2)

    return variance


def _neighbourhoods(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit i and each j of its neighbourhood, as two arrays in order of i and then of distance."""
    n = len(coordinates)
    distance, near = cKDTree(coordinates).query(coordinates, k=min(_CANDIDATES, n))
    near = np.take_along_axis(near, np.lexsort((near, distance))[:, :_NEAREST], axis=1)
    every = np.arange(n)[:, None]
    # A unit is its own neighbour, however many others share its place.
    pairs = np.unique(np.hstack([every * n + near, near * n + every, every * n + every]))
    own, other = np.divmod(pairs, n)
    order = np.lexsort((other, np.linalg.norm(coordinates[own] - coordinates[other], axis=1), own))
    return own[order], other[order]


def _least_change(own: np.ndarray, other: np.ndarray, shortfall: np.ndarray) -> np.ndarray:
    """The least changes to the pairs' weights that add `shortfall` to each column, and nothing to any row.

    They have the form a_i + b_j. With A the matrix of neighbours and D the diagonal of its row sums,
    (D + A)(b + a) = (D - A)(b - a) = shortfall. The second is settled by fixing one unit of each island.
    """
    neighbours = sparse.csc_matrix((np.ones(len(own)), (own, other)))
    sizes = np.bincount(own).astype(float)
    anchors = np.zeros(len(sizes))
    anchors[np.unique(connected_components(neighbours, directed=False)[1], return_index=True)[1]] = 1
    added = splu((sparse.diags(sizes) + neighbours).tocsc()).solve(shortfall)
    apart = splu((sparse.diags(sizes + anchors) - neighbours).tocsc()).solve(shortfall)
    return ((added - apart)[own] + (added + apart)[other]) / 2


ESTIMATOR = UnitEstimator(
    prepare=prepare,
    wording="with the local mean estimator (Stevens and Olsen 2003)",
    source="Stevens, D. L. and Olsen, A. R. (2003). Variance estimation for spatially balanced samples of "
    "environmental resources. Environmetrics 14, 593–610.",
    spatial=True,
    fewest=_NEAREST,
)
