"""The fewest plots for a margin of error, under random sampling within strata.

The variance of the mean is that of Cochran (1977), Sampling Techniques, section 5.3.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from ..errors import GeoslssError
from .allocation import apportion

_MOST = 10**9
# One plot gives no variance, and so no interval.
_LEAST = 2


@dataclass(frozen=True)
class Spread:
    """Each stratum's share of the region, its standard deviation, and its possible plots (or infinity)."""

    share: np.ndarray
    sd: np.ndarray
    possible: np.ndarray

    def alone(self, index: int) -> Spread:
        return Spread(np.ones(1), self.sd[[index]], self.possible[[index]])

    def margin(self, counts: np.ndarray, confidence: float, student: bool) -> float:
        """Half the interval of the mean. Student's t has Satterthwaite's degrees of freedom."""
        # Scaled by a power of two, which changes no digit, so that the squares neither overflow nor vanish.
        scale = 2.0 ** np.frexp((self.share * self.sd).max())[1]
        parts = (self.share * self.sd / scale) ** 2 * (1 / counts - 1 / self.possible)
        variance, level = parts.sum(), (1 + confidence) / 2
        if variance == 0:
            return 0.0
        df = 1 / ((parts / variance) ** 2 / np.maximum(counts - 1, 1)).sum()
        return float((stdtrit(df, level) if student else ndtri(level)) * np.sqrt(variance) * scale)

    def allocate(self, n: int, sizes: np.ndarray) -> np.ndarray:
        """Share n plots in proportion to `sizes`. A stratum that cannot hold its share is taken whole."""
        counts = np.zeros(len(sizes), dtype=np.int64)
        whole = self.possible <= _LEAST
        while True:
            counts[whole] = self.possible[whole]
            if not whole.all():
                rest = sizes[~whole] if sizes[~whole].any() else self.share[~whole]
                counts[~whole] = apportion(n - counts[whole].sum(), rest, _LEAST)
            if not (over := counts > self.possible).any():
                return counts
            whole |= over

    def fewest(self, sizes: np.ndarray, margin: float, confidence: float, student: bool) -> list[int]:
        """The smallest sample, shared in proportion to `sizes`, whose margin is no wider than this."""

        def enough(n: int) -> bool:
            return self.margin(self.allocate(n, sizes), confidence, student) <= margin * (1 + 1e-12)

        least, most = int(np.minimum(self.possible, _LEAST).sum()), int(min(self.possible.sum(), _MOST))
        if not enough(most):
            raise GeoslssError(f"That would take over {_MOST:,} plots. Raise --target-error.")
        n = least + bisect_left(range(least, most + 1), True, key=enough)
        # Rounding can make one more plot worse, so bisection may have passed a smaller size that will do.
        n = next(one for one in range(max(least, n - 2 * len(sizes)), n + 1) if enough(one))
        return self.allocate(n, sizes).tolist()
