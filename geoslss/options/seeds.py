"""Seeds. A result records one whole number, which gives it again."""

from __future__ import annotations

import secrets

import numpy as np

from ..checks import whole

Seed = int | np.random.Generator | None
# Nine digits can be copied from a field sheet, and fit the 32-bit box of the QGIS dialog.
_NEW_SEEDS = 10**9


def checked_seed(seed: Seed) -> int:
    """The user's seed; or one drawn from their generator, which moves on; or a new one.

    Examples
    --------
    >>> checked_seed(7), checked_seed(np.random.default_rng(1)) == checked_seed(np.random.default_rng(1))
    (7, True)
    """
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(_NEW_SEEDS))
    return secrets.randbelow(_NEW_SEEDS) if seed is None else whole(seed, "--seed", 0, 2**63 - 1)
