"""Proofs that a design cannot exist."""

from __future__ import annotations

from math import gcd, isqrt, lcm

from ..primes import exponents

# Lam, Thiel and Swiercz (1989); Houghten, Thiel, Janssen and Lam (2001); Bilous and others (2007).
_EXHAUSTED = {(111, 111, 11), (46, 69, 6), (22, 33, 8)}
_LARGEST_FACTORED = 10**10


def block_step(a: int, k: int) -> int:
    """The number of blocks must be a multiple of this."""
    pairs = a * (a - 1)
    return lcm(a // gcd(a, k), pairs // gcd(pairs, k * (k - 1)))


def obstacle(a: int, b: int, k: int) -> str | None:
    """Why no design with these parameters can exist, or None if nothing known rules it out."""
    if not 2 <= k < a:
        return f"a block must hold at least 2 of the {a:,} treatments and not all of them"
    if b < a:
        return f"Fisher's inequality requires at least as many blocks ({b:,}) as treatments ({a:,})"
    if b * k % a:
        return f"{b:,} blocks of {k:,} cannot hold each of {a:,} treatments equally often"
    if b % block_step(a, k):
        return f"{b:,} blocks of {k:,} cannot hold each pair of {a:,} treatments equally often"
    # A design exists exactly when its complement does.
    k = min(k, a - k)
    if k == 1:
        return None
    r, together = b * k // a, b * k * (k - 1) // (a * (a - 1))
    if (a, b, k) in _EXHAUSTED:
        return "a published exhaustive computer search found none"
    if a == b and not _bruck_ryser_chowla(a, k, together):
        return "the Bruck-Ryser-Chowla theorem rules it out"
    if r == k + together and together <= 2 and (reason := obstacle(b + 1, b + 1, r)):
        theorem = " (Hall-Connor theorem)" if together == 2 else ""
        return f"it would extend to a design of {b + 1:,} treatments in as many blocks{theorem}, and {reason}"
    return None


def _bruck_ryser_chowla(a: int, k: int, together: int) -> bool:
    order = k - together
    if a % 2 == 0:
        return isqrt(order) ** 2 == order
    if k > _LARGEST_FACTORED:
        return True
    # x² = order y² + other z² needs a solution modulo every prime. With order > 0 the reals have one,
    # and then Hilbert's product formula makes the prime 2 follow from the rest.
    other = together if a % 4 == 1 else -together
    first, second = exponents(order), exponents(together)
    for p in (first.keys() | second.keys()) - {2}:
        i, j = first.get(p, 0), second.get(p, 0)
        symbol = (-1) ** (i * j) * (order // p**i) ** j * (other // p**j) ** i
        if pow(symbol, (p - 1) // 2, p) != 1:
            return False
    return True
