"""Colour units with letters, so that the units of each letter lie as far from each other as they can.

For distances of negative type, that makes each letter resemble the whole: it minimises their energy
distance. Nothing here knows of space, covariates or probabilities.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

# Costs are whole numbers plus a random multiple of this. The best assignment is then unique, however a
# solver breaks ties, and sums of costs are still exact in floating point.
_TIE_BREAK = 2.0**-20
# Steps for each unit of a letter. Half as many cost 2% in variance; three times as many gain 1%.
_SWEEPS = 10


def colour(
    letters: np.ndarray, distances: np.ndarray, rng: np.random.Generator, costs: np.ndarray | None = None
) -> np.ndarray:
    """Trade units between letters to maximise the distances within letters, less the costs.

    Each step takes from every letter its unit nearest to a random centre, and deals these out again in the
    best possible way. As each letter gets one of them, that is a linear assignment problem. The first
    steps take random units instead: neighbours share a class, and could never even out the classes' counts.

    Parameters
    ----------
    letters : numpy.ndarray
        Unit numbers, one row per letter. A unit may be in several letters, but never twice in one.
    distances : numpy.ndarray
        A symmetric table of integers. Lower an entry to keep that pair out of one letter.
    rng : numpy.random.Generator
    costs : numpy.ndarray, optional
        Whole numbers, by letter and unit: what it costs to put the unit in that letter. For points that
        a letter already holds, this is minus the unit's distances to them. Infinity forbids a new place.

    Returns
    -------
    numpy.ndarray
        Like `letters`, with every unit as often as before.

    Examples
    --------
    >>> line = np.arange(4)
    >>> squared = (line[:, None] - line) ** 2
    >>> letters = colour(np.array([[0, 1], [2, 3]]), squared, np.random.default_rng(1))
    >>> sorted(sorted(letter) for letter in letters.tolist())
    [[0, 3], [1, 2]]
    """
    letters = letters.copy()
    count, n = letters.shape
    size, rows = len(distances), np.arange(count)
    cost = np.floor(rng.random((count, size)) / _TIE_BREAK) * _TIE_BREAK
    cost -= [distances[units].sum(axis=0, dtype=np.int64) for units in letters]
    if costs is not None:
        cost += costs - costs.min(axis=0)
    held = np.zeros((count, size), dtype=bool)
    held[rows[:, None], letters] = True
    repeats = held.sum(axis=0).max() > 1
    anywhere = (rng.random((n, count)) * n).astype(np.intp)
    for step, centre in enumerate((rng.random(_SWEEPS * n) * size).astype(np.intp).tolist()):
        places = anywhere[step] if step < n else distances[centre].take(letters).argmin(axis=1)
        units = letters[rows, places]
        table = cost.take(units, axis=1) + distances.take(units[:, None] * size + units)
        if repeats:
            table[held.take(units, axis=1) & (units[:, None] != units)] = np.inf
        dealt = units[linear_sum_assignment(table)[1]]
        moved = (dealt != units).nonzero()[0]
        old, new = units[moved], dealt[moved]
        letters[moved, places[moved]] = new
        cost[moved] += distances[old] - distances[new]
        held[moved, old], held[moved, new] = False, True
    return letters
