"""Well-spread candidates with exact probabilities: one from each equal stretch of a k-d ordering."""

from __future__ import annotations

import itertools

import numpy as np

from .features import NOISE

# The mass of one candidate, and the most candidates whose mass still fits in 64 bits.
ONE = 2**38
MAX_CANDIDATES = 2**24


def thin(points: np.ndarray, probabilities: np.ndarray, letters: int, rng: np.random.Generator) -> np.ndarray:
    """How many times each unit is a candidate: ``letters * probabilities``, rounded up or down at random.

    The counts have exactly that expectation, and exactly that sum. They are spread evenly among the integer
    `points`; or along an order of the units, which is given as one row in their place.

    Examples
    --------
    >>> copies = thin(np.arange(8)[:, None], np.full(8, 1 / 4), 2, np.random.default_rng(1))
    >>> copies.reshape(4, 2).sum(axis=1).tolist()
    [1, 1, 1, 1]
    """
    copies, mass = _split(letters * probabilities)
    if mass.any():
        order = points if points.ndim == 1 else kd_order(points, mass, ONE)
        copies[order[_one_per_stretch(mass[order], rng)]] += 1
    return copies


def kd_order(points: np.ndarray, mass: np.ndarray, stretch: int) -> np.ndarray:
    """An order of integer points in which each successive `stretch` of mass is compact.

    Every part is halved along the axis on which it varies most, until it is one stretch long.

    Examples
    --------
    >>> kd_order(np.array([[0, 0], [9, 1], [1, 1], [8, 0]]), np.ones(4, dtype=int), 2).tolist()
    [0, 2, 3, 1]
    """
    axes = np.ascontiguousarray((points - points.min(axis=0)).T, dtype=np.int32)
    span = int(axes.max()) + 1
    order = np.arange(len(mass))
    cuts = np.array([0, -(-int(mass.sum()) // stretch)])
    while np.diff(cuts).max() > 1:
        # A unit goes with the point at 987/1597 of its mass, which is on no cut even when masses are round.
        ordered = mass[order]
        marks = np.cumsum(ordered) - ordered * 610 // 1597
        starts = np.union1d(0, np.searchsorted(marks, cuts[1:-1] * stretch, side="right"))
        starts = starts[starts < len(order)]
        sizes = np.diff(starts, append=len(order))
        spreads = [_spreads(axis[order], starts, sizes) for axis in axes]
        values = axes[np.repeat(np.argmax(spreads, axis=0), sizes), order]
        order = order[np.argsort(np.repeat(np.arange(len(sizes)) * span, sizes) + values, kind="stable")]
        cuts = _halved(cuts)
    return order


def block_cuts(stretches: int, most: int) -> list[tuple[int, int]]:
    """Where `kd_order` has parts of at most so many stretches: the start and stop of each."""
    cuts = np.array([0, stretches])
    while np.diff(cuts).max() > most:
        cuts = _halved(cuts)
    return list(itertools.pairwise(cuts.tolist()))


def _halved(cuts: np.ndarray) -> np.ndarray:
    return np.union1d(cuts, (cuts[:-1] + cuts[1:]) // 2)


def _spreads(values: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum of squares of each part about its mean, which is rounded down to keep it whole."""
    sums = np.add.reduceat(values, starts, dtype=np.int64)
    squares = np.add.reduceat(np.square(values, dtype=np.int64), starts)
    mean = sums // sizes
    return squares - mean * (2 * sums - mean * sizes)


def _split(expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole parts, and the rest in multiples of 1 / ONE that add up to a whole number."""
    nearest = np.rint(expected)
    expected = np.where(np.abs(expected - nearest) < NOISE * nearest, nearest, expected)
    copies, mass = np.divmod(np.rint(expected * ONE).astype(np.int64), ONE)
    excess = (int(mass.sum()) + ONE // 2) % ONE - ONE // 2
    while excess:
        # What rounding left over is shared evenly among the units that have room for it.
        room = mass if excess > 0 else -mass % ONE
        able = np.flatnonzero(room)[: abs(excess)]
        change = np.sign(excess) * np.minimum(room[able], abs(excess) // len(able))
        mass[able] -= change
        excess -= int(change.sum())
    return copies, mass


def _one_per_stretch(mass: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Deville's systematic sampling: a point in each stretch, and never two in a unit that spans a border.

    Such a unit has mass a before the border and b after. If the stretch before missed it, which has
    probability 1 - a, it is taken with probability b / (1 - a) = b + (1 - b) * ab / ((1 - a)(1 - b)).
    Otherwise the point falls uniformly beyond it.
    Each stretch has random numbers of its own, so that no period in the population can resonate.
    """
    ends = np.cumsum(mass)
    borders = np.arange(ends[-1] // ONE, dtype=np.int64) * ONE
    luck, again = rng.random((2, len(borders)))
    spanning = np.searchsorted(ends, borders, side="right")
    after = ends[spanning] - borders
    before = mass[spanning] - after

    def unit_at(offsets: np.ndarray) -> np.ndarray:
        return np.searchsorted(ends, borders + offsets.astype(np.int64), side="right")

    # A first, uniform point is corrected only as far as a and b require. So a border that lies between two
    # units gives the same draw on whichever side of it their last digits fall.
    first = unit_at(np.floor(luck * ONE))
    if_missed = np.where(again * (ONE - before) * (ONE - after) < 1.0 * before * after, spanning, first)
    if_taken = np.where(first == spanning, unit_at(after + np.floor(again * (ONE - after))), first)
    chosen = [-1]
    for unit, taken, missed in zip(spanning.tolist(), if_taken.tolist(), if_missed.tolist(), strict=True):
        chosen.append(taken if unit == chosen[-1] else missed)
    return np.array(chosen[1:], dtype=np.intp)
