"""Choosing and combining constructions to give the design asked for."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from ...limits import MAX_PLOTS
from . import families
from .balance import imbalance
from .existence import block_step, obstacle
from .families import Builder, Offers
from .search import search
from .stored import stored

_FAMILIES = (
    families.subsets,
    families.geometries,
    families.triples,
    families.cyclotomic,
    families.hadamard,
    families.mcfarland,
    stored,
)
_SEARCH_EFFORT = 450_000_000


def construct(a: int, b: int, k: int) -> np.ndarray | None:
    """Build a design of b blocks, each holding k of the treatments 0 to a - 1.

    Returns
    -------
    numpy.ndarray or None
        Shape (b, k), verified, read-only and the same on every machine. None if no design is known
        here; `status` then says why.

    Examples
    --------
    >>> construct(4, 4, 3).tolist()
    [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
    >>> construct(25, 25, 9).shape
    (25, 9)
    """
    return _construct(int(a), int(b), int(k))


def status(a: int, b: int, k: int) -> str:
    """Say, in a clause, why `construct` gives no design.

    Examples
    --------
    >>> status(43, 43, 7)
    'such a design cannot exist: the Bruck-Ryser-Chowla theorem rules it out'
    """
    a, b, k = int(a), int(b), int(k)
    if reason := obstacle(a, b, k):
        return f"such a design cannot exist: {reason}"
    if b * k > MAX_PLOTS:
        return f"such a design may exist, but none is known here with more than {MAX_PLOTS:,} plots"
    if construct(a, b, k) is None:
        return "such a design may exist, but none is known here"
    return "such a design exists"


def known(a: int, b: int, k: int) -> bool:
    """Can the design be built without a search?"""
    if b * k > MAX_PLOTS or obstacle(a, b, k):
        return False
    return _parts(b, _builders(a, min(k, a - k)), block_step(a, k)) is not None


@lru_cache(maxsize=32)
def _construct(a: int, b: int, k: int) -> np.ndarray | None:
    if b * k > MAX_PLOTS or obstacle(a, b, k):
        return None
    small, step = min(k, a - k), block_step(a, k)
    builders = _builders(a, small)
    if not known(a, b, k):
        builders = builders | _searched(a, b, small)
    parts = _parts(b, builders, step)
    if parts is None:
        return None
    blocks = np.vstack([np.tile(builders[size](), (times, 1)) for size, times in parts.items()])
    blocks = np.sort(blocks if small == k else _complement(blocks, a), axis=1).astype(np.int64)
    fault = imbalance(blocks, a)
    if fault or blocks.shape != (b, k) or blocks.max() >= a:
        raise AssertionError(f"the construction of ({a}, {b}, {k}) is wrong: {fault or 'its size'}")
    blocks.setflags(write=False)
    return blocks


def _direct(a: int, k: int) -> Offers:
    for family in _FAMILIES if k > 1 else _FAMILIES[:1]:
        yield from family(a, k)


@lru_cache(maxsize=4096)
def _builders(a: int, k: int) -> dict[int, Builder]:
    """A way to build each number of blocks that needs no union, for k up to half of a."""
    builders: dict[int, Builder] = {}
    for b, build in _direct(a, k):
        builders.setdefault(b, build)
    if k == 1:
        return builders
    # In a design with as many blocks as treatments, all blocks meet the first equally. What the others
    # hold outside it is the residual design, and inside it the derived design.
    for inside, (b, rest) in ((False, divmod(a * (a - 1), a - k)), (True, divmod(a * (a - 1), k))):
        size = a if inside else b + 1 - a
        if not rest and 1 < size <= (b + 1) / 2 and b * size <= 4 * MAX_PLOTS:
            for blocks, build in _direct(b + 1, size):
                if blocks == b + 1:
                    builders.setdefault(b, partial(_section, build, inside))
    return builders


def _section(build: Builder, inside: bool) -> np.ndarray:
    blocks = build()
    kept = np.isin(np.arange(len(blocks)), blocks[0]) == inside
    rest = blocks[1:]
    return (np.cumsum(kept) - 1)[rest[kept[rest]]].reshape(len(rest), -1)


def _complement(blocks: np.ndarray, a: int) -> np.ndarray:
    absent = np.ones((len(blocks), a), dtype=bool)
    np.put_along_axis(absent, blocks, False, axis=1)
    return np.nonzero(absent)[1].reshape(len(blocks), -1)


def _parts(b: int, sizes: Iterable[int], step: int) -> dict[int, int] | None:
    """How many designs of each size add up to b blocks, favouring large ones, which repeat less."""
    goal = b // step
    coins = sorted(size // step for size in sizes if size <= b)
    # Bit t of reachable[i] is set when the first i coins can add up to t.
    reachable = [1]
    for coin in coins:
        sums = reachable[-1]
        while coin <= goal:
            sums = (sums | sums << coin) & ((2 << goal) - 1)
            coin *= 2
        reachable.append(sums)
    if not reachable.pop() >> goal:
        return None
    parts = {}
    for coin, sums in zip(reversed(coins), reversed(reachable), strict=True):
        rest = next(t for t in range(goal % coin, goal + 1, coin) if sums >> t & 1)
        if rest < goal:
            parts[coin * step] = (goal - rest) // coin
        goal = rest
    return parts


def _searched(a: int, b: int, k: int) -> dict[int, Builder]:
    """Search for a small design that makes up b blocks, by repeats or with the known ones."""
    step, have = block_step(a, k), list(_builders(a, k))
    useful = (
        size
        for size in range(step, min(b, 60 * step) + 1, step)
        if not obstacle(a, size, k) and _parts(b, [*have, size], step)
    )
    sizes = list(islice(useful, 3))
    for size in sizes:
        blocks = search(a, size, k, _SEARCH_EFFORT // len(sizes))
        if blocks is not None:
            return {size: blocks.copy}
    return {}
