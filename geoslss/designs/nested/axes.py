"""Random orders of one axis of a grid that keep neighbours together. The nested design uses one per axis.

An axis sends each *slot* to a row (or column), every row being equally likely. How two slots land together
depends only on their *class*: 0 for the same slot, then 1, 2, ... as the smallest block that holds both
grows, and last the pairs with a spare slot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import comb

from ..primes import factors

# Each is roughly the share by which the variance grows on smooth synthetic surfaces. They decide the plots
# that a seed gives, so they must not change.
# For each step of a prime factor past 2, since its parts are shuffled with no balance among them:
_FACTOR_COST = 0.11
# For each spare, which is balanced by row and column only:
_SPARE_COST = 0.12
# And a spare costs as much again as the whole variance on an axis this long, where the rest gain the most:
_SPARE_DOUBLES_AT = 250
_MOST_SPARES = 7


@lru_cache(maxsize=256)
def spares_for(length: int) -> int:
    """How many slots to set aside so that the rest splits into small factors.

    A large factor leaves a range of scales unbalanced; a spare is balanced by row and column only.

    Examples
    --------
    >>> [spares_for(length) for length in (36, 37, 50, 67)]
    [0, 1, 0, 3]
    """

    def cost(spares: int) -> float:
        unbalanced = sum(prime - 2 for prime in factors(length - spares))
        return _FACTOR_COST * unbalanced + spares * (_SPARE_COST + length / _SPARE_DOUBLES_AT)

    return min(range(min(length, _MOST_SPARES + 1)), key=cost)


def among_spares(rows: np.ndarray, length: int, spares: int, rng: np.random.Generator) -> np.ndarray:
    """Random rows for the spares, followed by `rows` counted among the rows that are left."""
    if not spares:
        return rows
    taken = rng.choice(length, spares, replace=False)
    return np.concatenate([taken, np.delete(np.arange(length), taken)[rows]])


class ScrambledAxis:
    """The first `spares` slots land anywhere. The rest are cut by `radices`, coarsest first, into blocks
    within blocks, and the parts of every block are shuffled independently."""

    def __init__(self, radices: list[int], spares: int) -> None:
        self.radices, self.spares = radices, spares
        self.core = math.prod(radices)
        self.slots = self.length = self.core + spares
        self.block_sizes = [math.prod(radices[k:]) for k in range(len(radices), -1, -1)]

    def place(self, slots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the rows of some slots."""
        rows = np.zeros(1, dtype=np.int64)
        for radix in self.radices:
            rows = (rows[:, None] * radix + rng.random((len(rows), radix)).argsort(axis=1)).ravel()
        return among_spares(rows, self.length, self.spares, rng)[slots]

    def labels(self, slots: np.ndarray) -> Iterator[np.ndarray]:
        """For each class, labels that are equal for pairs of that class or a lower one."""
        for size in self.block_sizes:
            yield np.where(slots < self.spares, slots, self.spares + (slots - self.spares) // size)
        if self.spares:
            yield np.zeros_like(slots)

    def probabilities(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """For each class, the probability that a given pair of slots lands on rows `a` and `b`."""
        low, high, e = np.minimum(a, b), np.maximum(a, b), self.spares
        sizes = np.array(self.block_sizes)[:, None]
        together = np.zeros((len(sizes), len(low)))
        for before in range(e + 1):
            for upto in range(before, e + 1):
                ways = (
                    comb(low, before)
                    * comb(high - low - 1, upto - before)
                    * comb(self.length - 1 - high, e - upto)
                )
                together += ways * ((low - before) // sizes == (high - upto) // sizes)
        nested = np.diff(together, axis=0) / (np.diff(sizes, axis=0) * self.core * comb(self.length, e))
        spare = [(a != b) / (self.length * (self.length - 1))] if e else []
        return np.vstack([(a == b) / self.length, nested, *spare])

    def apply(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """For each class, the matrix of `probabilities` times `values`, without forming that matrix."""
        yield values / self.length
        inner: np.ndarray | float = 0.0
        for smaller, size in zip(self.block_sizes, self.block_sizes[1:], strict=False):
            outer = self._sum_of_others(values, size)
            yield (outer - inner) / ((size - smaller) * self.core)
            inner = outer
        if self.spares:
            yield (values.sum(axis=0) - values) / (self.length * (self.length - 1))

    def _sum_of_others(self, values: np.ndarray, size: int) -> np.ndarray:
        """For each row, the expected sum of the other rows in its block."""
        if self.spares:
            return self._sum_before(values, size) + self._sum_before(values[::-1], size)[::-1]
        return np.repeat(np.add.reduceat(values, np.arange(0, self.core, size)), size, axis=0) - values

    def _sum_before(self, values: np.ndarray, size: int) -> np.ndarray:
        """For each row, the expected sum of the earlier rows in its block, or 0 where a spare lands."""
        running = np.zeros((self.core // size, size, values.shape[1]))
        sums = np.zeros(values.shape)
        # The ways to fit spares between two rows are binomial, which repeated cumulative sums count.
        for spares, (ahead, behind) in enumerate(self._ways):
            rows = slice(spares, spares + self.core)
            term = (ahead * values[rows]).reshape(running.shape)
            running = np.cumsum(running + term, axis=1) - term
            sums[rows] += behind * running.reshape(self.core, -1)
        return sums

    @cached_property
    def _ways(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The ways to put 0, 1, ... spares ahead of each slot, and the share of ways for the rest behind."""
        ahead = [np.ones((self.core, 1))]
        for _ in range(self.spares):
            ahead.append(np.cumsum(ahead[-1], axis=0))
        total = comb(self.length, self.spares)
        return [(ways, rest[::-1] / total) for ways, rest in zip(ahead, ahead[::-1], strict=True)]
