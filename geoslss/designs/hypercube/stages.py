"""Plots that come after others, or divide them, with exact probabilities: reserves, additions and panels.

Plots that were only told to avoid the earlier ones would be unlikely near them, by an unknown amount. So the
earlier sample is taken as one of M that were equally likely to be drawn. Candidates for all M are dealt out
and traded, each letter to suit its own earlier sample. Nothing in that can tell which sample is the real
one, so a candidate goes to it with probability 1 / M.
"""

from __future__ import annotations

import numpy as np

from ...variance.interface import Balanced
from ..base import Design
from ..rounding import capped_probabilities
from .design import spread_cells
from .features import NOISE, Features, features
from .sampling import deal, pool_size
from .thinning import ONE, kd_order, thin
from .trading import trade


def stage_pool(
    design: Design, held: int, count: int, distinct: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Cells from which to take `count` more plots after `held`, and the chance of each if it is still free.

    If plots need not be in `distinct` cells, a cell may come several times, for a position each.
    """
    wanted = pool_size(count + held * distinct)
    if design.weighted:
        cells = np.indices(design.shape).reshape(len(design.shape), -1).T
        cells = cells[design.pi(cells) > 0]
    else:
        cells = spread_cells(design.shape, wanted, rng)
    pi = design.pi(cells)
    if not distinct:
        copies = max(-(-wanted // len(cells)), int(count * pi.max() / pi.sum()) + 1)
        return np.tile(cells, (copies, 1)), np.tile(pi * count / pi.sum() / copies, copies)
    before, after = (capped_probabilities(pi, n) if n else 0 * pi for n in (held, held + count))
    return cells, np.divide(after - before, 1 - before, out=np.ones(len(pi)), where=before < 1 - NOISE)


def deal_around(
    units: Features, chances: np.ndarray, taken: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `deal`, but no letter gets a unit that it has `taken`. Also gives a factor for each one's weight.

    Unequal chances of the units that a letter has left do not add up to just `count`, and are scaled until
    they do. The factor undoes that, so that totals stay unbiased. Equal chances need none.
    """
    order = kd_order(units.points(), np.rint(chances * ONE).astype(np.int64) + 1, ONE)
    letters, given = [], np.zeros(len(chances))
    for own in taken:
        left = _scaled(np.where(own, 0, chances), count)
        letters.append(np.flatnonzero(thin(order, left, 1, rng)))
        given += left
    drawn, at, copies = np.unique(letters, return_inverse=True, return_counts=True)
    ranked = kd_order(units.space[drawn], copies, len(taken))
    drawn = drawn[ranked]
    factors = chances[drawn] * (~taken[:, drawn]).sum(axis=0) / given[drawn]
    at = np.sort(np.argsort(ranked)[at].reshape(len(taken), count), axis=1)
    return drawn, at, factors if np.ptp(chances) > NOISE else np.ones(len(drawn))


def _scaled(chances: np.ndarray, count: int) -> np.ndarray:
    """Probabilities that add up to `count`. What is certain stays so, if there is room."""
    certain = chances > 1 - NOISE
    rest = count - int(certain.sum())
    if rest < 0 or not certain.any():
        return capped_probabilities(chances, count)
    return certain + (capped_probabilities(chances * ~certain, rest) if rest else 0.0)


def split_into(table: Balanced, pi: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each plot of a sample, its part. The parts are spread, and have `sizes` that differ by one at most.

    Whatever the sample, each of its n plots is in part k with probability sizes[k] / n.
    """
    parts, (larger,) = np.empty(len(pi), dtype=np.int64), np.nonzero(sizes > sizes.min())
    odd, even = np.split(rng.permutation(len(pi)), [len(larger)])
    parts[odd] = larger
    if len(even):
        units = features(table.space[even], table.covariates[even], table.classes[even], pi[even], drawn=True)
        drawn, letters = deal(units, np.ones(len(even), dtype=np.int64), len(sizes))
        parts[even[drawn[trade(units.take(drawn), letters, rng)]]] = rng.permutation(len(sizes))[:, None]
    return parts
