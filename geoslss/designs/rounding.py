"""Unequal-probability samples as random roundings of a table of inclusion probabilities.

The probabilities are written in binary and their last digit is cleared again and again. The cells whose
last digit is 1 are split into two matched halves, and a fair coin says which half goes up and which
down. So each cell keeps its expectation, and so does any set of cells that is split evenly.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .rounding_tree import hilbert, pair_in_tree, pivot_in_tree

# A sum of probabilities this close to a whole number is that number.
_NOISE = 1e-9

# Each digit adds at most half the variance of the one before, so only the leading ones repay care.
_SPREAD_BITS = 7
_POLISHED_BITS = 3
_POLISHED_AT_ONCE = 256
# What `_polish` weighs, against patches at 1. Chosen on smooth, rough, striped and periodic surfaces.
_UNIT = 2**12
_LINE_WEIGHT = _UNIT * 3 // 10
_TREND_WEIGHT = 0.2


def capped_probabilities(weights: np.ndarray, n: int) -> np.ndarray:
    """Inclusion probabilities proportional to the weights, but at most 1, that add up to n.

    At least n weights must be positive, and none negative.

    Examples
    --------
    >>> capped_probabilities(np.array([1, 1, 2, 20, 0]), 2).tolist()
    [0.25, 0.25, 0.5, 1.0, 0.0]
    """
    weights = np.asarray(weights, dtype=float)
    flat = weights.ravel()
    order = np.argsort(flat, kind="stable")[np.count_nonzero(flat <= 0) :]
    if not 0 < n <= len(order):
        raise ValueError(f"cannot take {n} cells from {len(order)} with a positive weight")
    pi = np.zeros(flat.size)
    pi[order] = 1.0
    if n < len(order):
        # Against the n-th largest weight, no weight that matters can overflow or vanish. One that is
        # more times larger than there are cells is capped in any case.
        with np.errstate(over="ignore"):
            scaled = np.minimum(flat[order] / flat[order[-n]], 2.0 * len(order))
        fits = scaled[-n:] * np.arange(1, n + 1) <= np.cumsum(scaled)[-n:]
        places = int(np.flatnonzero(fits)[-1]) + 1
        free = len(order) - n + places
        pi[order[:free]] = np.minimum(scaled[:free] * (places / scaled[:free].sum()), 1.0)
    return pi.reshape(weights.shape)


def round_lattice(pi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw cells with probabilities pi, with every row and column count within one of its expectation.

    Returns
    -------
    numpy.ndarray
        Shape (n, 2): the row and column of each cell, where n is the sum of pi.

    Examples
    --------
    >>> cells = round_lattice(np.full((3, 3), 1 / 3), np.random.default_rng(1))
    >>> sorted(cells[:, 0].tolist()), sorted(cells[:, 1].tolist())
    ([0, 1, 2], [0, 1, 2])
    """
    pi = _checked(pi)
    # A spare row and column make every margin whole, so that odd cells always pair up along both.
    height, width = pi.shape
    bits = _bits(pi)
    table = np.zeros((height + 1, width + 1), dtype=np.int64)
    table[:-1, :-1] = np.rint(pi * 2.0**bits)
    table[:-1, -1] = _shortfall(table[:-1], bits)
    table[-1] = _shortfall(table.T, bits)
    cells = np.flatnonzero(table)
    columns = (cells % (width + 1)).astype(np.min_scalar_type(width))

    def split(odd: np.ndarray, bit: int) -> np.ndarray:
        return _alternate(columns[odd].argsort(kind="stable"), rng)

    while True:
        drawn = np.zeros_like(table)
        drawn.flat[cells] = _round(table.flat[cells], bits, split)
        drawn = drawn[:-1, :-1]
        # Cutting pi to a fixed number of digits lets a whole margin slip about once in 1e10 draws.
        if all(_close(drawn.sum(axis), pi.sum(axis)) for axis in (0, 1)) and drawn.sum() == round(pi.sum()):
            return np.argwhere(drawn)


def round_spread(pi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw cells with probabilities pi, spread at every scale and nearly even over rows and columns.

    Cut the table from its first corner into squares of side 2, 4, 8 and so on: the count in every such
    square is within one of its expectation. Row and column counts are close to theirs, but not bound.

    Returns
    -------
    numpy.ndarray
        Shape (n, 2): the row and column of each cell, where n is the sum of pi.

    Examples
    --------
    >>> cells = round_spread(np.full((4, 4), 1 / 4), np.random.default_rng(1))
    >>> sorted((cells // 2).tolist())
    [[0, 0], [0, 1], [1, 0], [1, 1]]
    """
    pi = _checked(pi)
    height, width = pi.shape
    rows, columns = np.nonzero(pi)
    keys = hilbert(rows, columns, (max(pi.shape) - 1).bit_length())
    order = keys.argsort()
    rows, columns, keys = rows[order], columns[order], keys[order]
    lines = (rows * width + columns, columns * height + rows)
    closeness = _closeness(pi)

    def split(odd: np.ndarray, bit: int) -> np.ndarray:
        paired = pair_in_tree(keys[odd])
        cells = odd[paired]
        # Only one more pairing can be kept, so rows and columns take turns.
        raised = _alternate(lines[bit % 2][cells].argsort(), rng)
        if bit >= _SPREAD_BITS - _POLISHED_BITS:
            raised = _polish(raised, rows[cells], columns[cells], closeness, rng)
        up = np.empty_like(raised)
        up[paired] = raised
        return up

    values = pivot_in_tree(pi[rows, columns] * 2**_SPREAD_BITS, keys, rng)
    drawn = np.sort(lines[0][_round(values, _SPREAD_BITS, split) > 0])
    return np.column_stack(np.divmod(drawn, width))


def _checked(pi: np.ndarray) -> np.ndarray:
    pi = np.asarray(pi, dtype=float)
    if pi.ndim != 2 or not np.all((pi >= 0) & (pi <= 1)) or abs(pi.sum() - round(pi.sum())) > 1e-6:
        raise ValueError("pi must be a table of probabilities with a whole sum")
    return pi


def _bits(pi: np.ndarray) -> int:
    """Enough binary digits that the errors of all cells together stay below 1e-9."""
    return min(30 + pi.size.bit_length(), 52)


def _shortfall(table: np.ndarray, bits: int) -> np.ndarray:
    """What each row lacks of a whole sum. Overflow is harmless, as it wraps by a multiple of 2**bits."""
    return -table.sum(axis=1) & ((1 << bits) - 1)


def _close(counts: np.ndarray, expected: np.ndarray) -> bool:
    return bool(np.all(np.abs(counts - expected) < 1 - _NOISE))


def _round(values: np.ndarray, bits: int, split: Callable[[np.ndarray, int], np.ndarray]) -> np.ndarray:
    """Round multiples of 2**-bits to 0 or 1. `split` says which of the odd ones go up."""
    values = values.copy()
    for bit in range(bits):
        odd = (values & 1).astype(bool).nonzero()[0]
        values >>= 1
        if len(odd):
            values[odd] += split(odd, bit)
    return values


def _alternate(order: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose one of items 0 and 1, of 2 and 3, and so on, and also one of each such pair in `order`.

    The two pairings link the items in rings, and each ring has its own fair coin.
    """
    size = len(order)
    partner = np.empty(size, dtype=np.intp)
    partner[order] = order.reshape(-1, 2)[:, ::-1].ravel()
    # Two links on is an item with the same fate. Name each such half of a ring by one of its items.
    onward = partner ^ 1
    if size > 2_000:
        links = sparse.csr_matrix((np.ones(size), onward, np.arange(size + 1)), shape=(size, size))
        half = connected_components(links, connection="strong")[1]
    else:
        half = np.minimum(np.arange(size), onward)
        for _ in range((size // 2 - 1).bit_length() - 1):
            onward = onward[onward]
            half = np.minimum(half, half[onward])
    luck = rng.random(size)[half]
    up = np.empty(size, dtype=bool)
    up[::2] = luck[::2] < luck[1::2]
    up[1::2] = ~up[::2]
    return up


def _closeness(pi: np.ndarray) -> np.ndarray:
    """How much two plots repeat each other, by the rows and columns between them.

    One term is for patches about as wide as the gap between plots, one for trends over the whole table.
    It is in whole numbers so that ties break alike on every machine.
    """
    (height, width), n = pi.shape, max(round(pi.sum()), 1)
    down, across = np.ogrid[:height, :width]
    density = n / max(int(np.count_nonzero(pi)), 1)
    # Pushing dense plots apart favours a chessboard, which would resonate with planting rows.
    patches = max(1 - 2 * density, 0) * np.exp(-np.hypot(down, across) * np.sqrt(density))
    trends = _TREND_WEIGHT * n * (1 - down / height) * (1 - across / width)
    return np.rint(_UNIT * (patches + trends)).astype(np.int64)


def _polish(
    up: np.ndarray, rows: np.ndarray, columns: np.ndarray, closeness: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Swap within pairs while that makes the two halves more alike, then toss for which goes up.

    The last toss alone gives each cell an even chance, however the halves were chosen.
    """
    signs = np.where(up, 1, -1)
    surplus = [np.bincount(line, signs).astype(np.int64) for line in (rows, columns)]
    for part in np.array_split(np.arange(len(up)).reshape(-1, 2), -(-len(up) // _POLISHED_AT_ONCE)):
        cells = part.ravel()
        lines = rows[cells], columns[cells]
        down, across = (np.abs(line[:, None] - line) for line in lines)
        alike = closeness.take(down * closeness.shape[1] + across)
        alike[down == 0] += _LINE_WEIGHT
        alike[across == 0] += _LINE_WEIGHT
        alike = alike[::2] - alike[1::2]
        alike = alike[:, ::2] - alike[:, 1::2]
        np.fill_diagonal(alike, 0)
        # Of the cells outside this part, only the rows and columns that they fill are felt.
        for totals, line in zip(surplus, lines, strict=True):
            np.subtract.at(totals, line, signs[cells])
        outside = _LINE_WEIGHT * (surplus[0][lines[0]] + surplus[1][lines[1]])
        first = signs[cells[::2]]
        strain = alike @ first + outside[::2] - outside[1::2]
        while first[worst := (first * strain).argmax()] * strain[worst] > 0:
            strain -= 2 * first[worst] * alike[worst]
            first[worst] *= -1
        signs[cells[::2]], signs[cells[1::2]] = first, -first
        for totals, line in zip(surplus, lines, strict=True):
            np.add.at(totals, line, signs[cells])
    return (signs > 0) ^ (rng.random() < 0.5)
