"""Finite fields, on which many block designs are built."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..primes import exponents


def is_prime_power(number: int) -> bool:
    """Is there a field with this many elements?"""
    return number > 1 and len(exponents(number)) == 1


class Field:
    """GF(q). An element is a number below q whose base-p digits are the coefficients of a polynomial."""

    def __init__(self, q: int) -> None:
        ((self.p, self.degree),) = exponents(q).items()
        self.q = q
        self.powers = self._primitive_powers()
        self._logs = np.zeros(q, dtype=np.int64)
        self._logs[self.powers] = np.arange(q - 1)

    def add(self, x: np.ndarray, y: np.ndarray, times: int = 1) -> np.ndarray:
        """x + times * y, for a whole number `times`."""
        total = (x + times * y) % self.p
        for place in (self.p**digit for digit in range(1, self.degree)):
            total += (x // place + times * (y // place)) % self.p * place
        return total

    def multiply(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """x * y."""
        return np.where((x == 0) | (y == 0), 0, self.powers[(self._logs[x] + self._logs[y]) % (self.q - 1)])

    def character(self, x: np.ndarray) -> np.ndarray:
        """1 for squares, -1 for other elements and 0 for zero."""
        return np.where(x == 0, 0, 1 - 2 * (self._logs[x] % 2))

    def _primitive_powers(self) -> np.ndarray:
        """Powers of t, under the first rule t**degree = remainder that makes them all the units."""
        top, shifted = np.divmod(np.arange(self.q) * self.p, self.q)
        for remainder in range(1, self.q):
            multiples = np.array([self.add(np.array(0), np.array(remainder), c) for c in range(self.p)])
            times_t = self.add(shifted, multiples[top]).tolist()
            powers = [1]
            while len(powers) < self.q and times_t[powers[-1]] != 1:
                powers.append(times_t[powers[-1]])
            if len(powers) == self.q - 1:
                return np.array(powers)
        raise AssertionError("every finite field has a primitive element")


@lru_cache(maxsize=32)
def field(q: int) -> Field:
    """The field with q elements."""
    return Field(q)
