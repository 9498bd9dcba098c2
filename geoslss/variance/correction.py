"""The finite-population correction for plots that are not whole cells.

Let plot i have the weight w_i, and let it share the area a_ij with plot j; a_ii is its own area. A spot of
ground enters the estimate W times, the sum of the weights of the plots over it, and the true total once. If
individuals are scattered at random, d to the square metre, the weighted counts have the covariances d C_ij
with C_ij = w_i w_j a_ij, and over a region of area A the error has the variance

    d * integral of (W - mean W)^2  =  d * (sum of all C_ij - (sum of w_i a_ii)^2 / A).

A variance method without any correction adds up the squares of n contrasts between plots, each of unit
length. With those as the rows of L, it expects d * trace(L C L'). The correction is the ratio of the two, in
which d cancels.

For equal plots that lie apart, this is the usual 1 - n a / A. Three things raise it:

- A plot that the edge clips has a large weight, so it adds much variance and little ground.
- Ground under two plots weighs double.
- Plots that overlap are alike, so a contrast between neighbours shows less than their variance.

It may pass 1, when plots happen to overlap more than random ones would.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .interface import DesignInterface
from .methods import best_method

# Clumps leave some error even when the plots happen to cover nearly all the ground.
_MOST_SEARCHED = 0.9


def searched_share(
    design: DesignInterface,
    cells: np.ndarray,
    weight: np.ndarray,
    area: np.ndarray,
    region_area: float,
    shared: np.ndarray,
    overlaps: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
) -> float:
    """One less the finite-population correction: the share of the ground that in effect was searched.

    Parameters
    ----------
    design, cells
        The design, and the cells drawn from it.
    weight, area
        For each cell, its plot's weight (0 outside the region) and square metres.
    region_area
        Square metres, of one level in 3-D.
    shared
        Equal for the parts of one split square, whose weighted counts are averaged; else -1.
    overlaps
        Pairs of plots, each given once, and the area that they share.

    Examples
    --------
    Four plots of 10 m2 search 40% of 100 m2. If the edge clips one to 2 m2, they are worth only 20%.

    >>> import geoslss
    >>> design = geoslss.make_design("nested", (4, 4), 4)
    >>> for area in np.array([[10, 10, 10, 10], [10, 10, 10, 2]]):
    ...     share = searched_share(design, design.draw(1).cells, 25 / area, area, 100, np.full(4, -1))
    ...     print(round(share, 3))
    0.4
    0.2
    """
    n, ground = design.n, region_area * (design.shape[0] if len(design.shape) == 3 else 1)
    # C is kept as its diagonal and the entries above that.
    diagonal, (a, b, above) = weight**2 * area, overlaps or (np.zeros(0, int),) * 3
    above = weight[a] * weight[b] * above
    if (shared >= 0).any():
        diagonal, a, b, above = _of_split_squares(diagonal, shared)
    seen = diagonal.sum()
    total = seen + 2 * above.sum()
    if above.any() and best_method(design) == "local":
        from .surfaces import neighbour_contrasts

        own = np.arange(n)
        entries = np.append(diagonal, 2 * above), (np.append(own, a), np.append(own, b))
        covariance = sparse.csr_matrix(entries, (n, n))
        seen = sum((rows @ covariance).multiply(rows).sum() for rows in neighbour_contrasts(design, cells))
    elif above.any():
        # The contrasts are the departures from the mean.
        seen = (n * seen - total) / (n - 1)
    if seen <= 1e-9 * total:
        # All the plots are one square, so no contrast shows anything.
        return 0.0
    return float(min(1 - (total - (weight @ area) ** 2 / ground) / seen, _MOST_SEARCHED))


def _of_split_squares(variances: np.ndarray, shared: np.ndarray) -> tuple[np.ndarray, ...]:
    """The diagonal of C, and the rows, columns and values above it, with each square's parts averaged."""
    split = np.flatnonzero(shared >= 0)
    split = split[np.argsort(shared[split], kind="stable")]
    square, diagonal = shared[split], variances.copy()
    # The mean of k independent parts has the sum of their variances over k squared.
    parts = np.bincount(square)[square]
    diagonal[split] = np.bincount(square, variances[split])[square] / parts**2
    pairs = [
        np.flatnonzero(square[step:] == square[:-step]) + [[0], [step]] for step in range(1, parts.max())
    ]
    a, b = split[np.hstack(pairs)]
    return diagonal, a, b, diagonal[a]
