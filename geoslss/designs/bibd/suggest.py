"""Grids and sample sizes that work, near one that does not."""

from __future__ import annotations

from math import isqrt, log

import numpy as np

from ...limits import MAX_PLOTS
from .catalogue import known

# Triple systems are the last family with a design for every number of treatments under the plot limit.
_MOST_TREATMENTS = isqrt(2 * MAX_PLOTS)
_MOST_TRIED = 1_500


def nearest(a: int, b: int, n: int, count: int = 4) -> list[tuple[int, int, int]]:
    """List the designs (a, b, k) nearest to a treatments, b blocks and n = b * k plots.

    Those on the same grid come first. All of them can be built without a search.

    Examples
    --------
    >>> nearest(5, 10, 22, count=2)
    [(5, 10, 2), (5, 10, 3)]
    """
    a, b, n = max(int(a), 1), max(int(b), 1), max(int(n), 1)
    sizes = range(2, min(a, MAX_PLOTS // b + 1)) if a <= b else range(0)
    found = [(a, b, k) for k in sorted(sizes, key=lambda k: abs(b * k - n)) if known(a, b, k)][:count]
    if len(found) < count:
        candidates = _candidates(a, b, n)
        # Where nearly all are unknown, fall back on the block sizes that always work.
        rest = candidates[_MOST_TRIED:]
        sure = rest[(rest[:, 2] <= 3) | (rest[:, 2] == rest[:, 0] - 1)]
        for treatments, blocks, k in np.vstack([candidates[:_MOST_TRIED], sure]).tolist():
            if (treatments, blocks, k) not in found and known(treatments, blocks, k):
                found.append((treatments, blocks, k))
                if len(found) == count:
                    break
    return found


def _candidates(a: int, b: int, n: int) -> np.ndarray:
    """Parameters that pass the counting conditions, nearest first by the ratios of a, b and n."""
    centres = [min(side, _MOST_TREATMENTS) for side in (a, b)]
    sides = {side for centre in centres for side in range(max(3, centre - 25), centre + 26)}
    sides |= {*range(3, 32), *np.geomspace(32, _MOST_TREATMENTS, 25).astype(int).tolist()}
    v = np.concatenate([np.full(side - 2, side, dtype=np.int64) for side in sorted(sides)])
    k = np.concatenate([np.arange(2, side, dtype=np.int64) for side in sorted(sides)])
    step = np.lcm(v // np.gcd(v, k), v * (v - 1) // np.gcd(v * (v - 1), k * (k - 1)))
    least, most = -(-v // step), MAX_PLOTS // (k * step)
    v, k, step, least, most = (column[least <= most] for column in (v, k, step, least, most))
    found = []
    for aim in (min(b, MAX_PLOTS) // step, min(n, MAX_PLOTS) // (k * step)):
        found += [np.column_stack([v, np.clip(aim + up, least, most) * step, k]) for up in (0, 1)]
    rows = np.unique(np.vstack(found), axis=0)
    logs = np.log(np.column_stack([rows[:, 0], rows[:, 1], rows[:, 1] * rows[:, 2]]))
    distance = ((logs - [log(a), log(b), log(n)]) ** 2).sum(axis=1)
    return rows[np.argsort(distance.round(9), kind="stable")]
