"""Direct constructions.

Each family takes (a, k) and yields the designs it has as (number of blocks, function that builds them).
Saying what exists is mere arithmetic; nothing is built until it is wanted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from math import comb, gcd, isqrt, prod

import numpy as np

from ..primes import exponents
from .fields import field, is_prime_power

Builder = Callable[[], np.ndarray]
Offers = Iterator[tuple[int, Builder]]


def subsets(a: int, k: int) -> Offers:
    """Every set of k treatments."""
    if k <= 12:  # beyond that there are millions
        yield comb(a, k), lambda: np.array(list(combinations(range(a), k)))


def geometries(a: int, k: int) -> Offers:
    """The lines, planes and higher flats of projective and affine spaces."""
    # An affine flat has q**t points, and a projective one 1 + q + ... + q**t.
    for affine, number in ((True, k), (False, k - 1)):
        for q in (p**e for p, most in exponents(number).items() for e in range(1, most + 1)):
            sizes = [1]
            while sizes[-1] < a:
                sizes.append(sizes[-1] * q + (not affine))
            if sizes[-1] == a and k in sizes:
                d, t = len(sizes) - 1, sizes.index(k)
                b = q ** (d - t) * _subspaces(d, t, q) if affine else _subspaces(d + 1, t + 1, q)
                yield b, partial(_flats, q, d, t, affine)


def _subspaces(d: int, t: int, q: int) -> int:
    return prod(q ** (d - i) - 1 for i in range(t)) // prod(q ** (i + 1) - 1 for i in range(t))


def _vectors(q: int, length: int) -> np.ndarray:
    return np.arange(q**length)[:, None] // q ** np.arange(length) % q


def _flats(q: int, d: int, t: int, affine: bool) -> np.ndarray:
    """Span each basis in reduced echelon form. A point is a vector whose first non-zero entry is 1."""
    gf = field(q)
    mixes = _vectors(q, t + 1)
    leading = mixes[:, 0] if affine else mixes[np.arange(len(mixes)), (mixes > 0).argmax(axis=1)]
    mixes = mixes[leading == 1]
    blocks = []
    for pivots in combinations(range(d + 1), t + 1):
        if affine and pivots[0]:
            break
        codes = np.zeros((1, len(mixes)), dtype=np.int64)
        for axis in range(pivots[0], d + 1):
            if axis in pivots:
                values = mixes[None, :, pivots.index(axis)]
            else:
                free = _vectors(q, sum(pivot < axis for pivot in pivots))
                values = np.zeros((len(free), len(mixes)), dtype=np.int64)
                for row in range(free.shape[1]):
                    values = gf.add(values, gf.multiply(free[:, row, None], mixes[:, row]))
            codes = (codes[:, None] * q + values).reshape(-1, len(mixes))
        blocks.append(codes)
    return np.unique(np.vstack(blocks), return_inverse=True)[1].reshape(-1, len(mixes))


def cyclotomic(a: int, k: int) -> Offers:
    """Difference families and sets from the subgroups of a field's units, Paley's among them."""
    if not is_prime_power(a):
        return
    for zero in (0, 1):
        common = gcd(a - 1, k - zero)
        for order in (h for h in range(1, common + 1) if common % h == 0):
            # A block and its negative have the same differences, so one of the two is enough.
            multipliers = (a - 1) // order // (2 if a % 2 and order % 2 else 1)
            yield a * multipliers, partial(_cosets, a, k, order, multipliers)
        # The fourth powers when a = 4x² + 1, and with zero when a = 4x² + 9, for odd x.
        x = isqrt(max(a - 1 - 8 * zero, 0) // 4)
        if a == 4 * (k - zero) + 1 == 4 * x * x + 1 + 8 * zero and x % 2 and exponents(a) == {a: 1}:
            yield a, partial(_cosets, a, k, k - zero, 1)


def _cosets(q: int, k: int, order: int, multipliers: int) -> np.ndarray:
    gf = field(q)
    logs = (np.arange(k // order)[:, None] + np.arange(order) * ((q - 1) // order)).ravel()
    base = gf.powers[(np.arange(multipliers)[:, None] + logs) % (q - 1)]
    base = np.pad(base, ((0, 0), (0, k - len(logs))))
    return gf.add(base[:, None, :], np.arange(q)[:, None]).reshape(-1, k)


def triples(a: int, k: int) -> Offers:
    """Triple systems with the fewest blocks possible, for every order but 6."""
    if k == 3 and a > 6:
        together = gcd(a - 2, 6)
        build = _steiner if together == 1 else _twofold if together == 2 else _products
        yield together * a * (a - 1) // 6, partial(build, a)


def _idempotent(m: int) -> np.ndarray:
    """A Latin square with 0, 1, 2, ... down its diagonal, symmetric when m is odd. None has side 2."""
    i = np.arange(m - 1 + m % 2)
    square = (i[:, None] + i) * ((len(i) + 1) // 2) % len(i)
    if m % 2:
        return square
    # Move a transversal out to a new last row and column.
    square = np.pad(square, (0, 1), constant_values=m - 1)
    j = (i + 1) % len(i)
    square[i, -1] = square[-1, j] = square[i, j]
    square[i, j] = m - 1
    return square


def _pairs(m: int, ordered: bool) -> tuple[np.ndarray, ...]:
    return np.nonzero(~np.eye(m, dtype=bool)) if ordered else np.triu_indices(m, 1)


def _products(a: int) -> np.ndarray:
    x, y = _pairs(a, ordered=a % 2 == 0)
    return np.column_stack([x, y, _idempotent(a)[x, y]])


def _layers(square: np.ndarray, ordered: bool) -> list[np.ndarray]:
    """On three layers of points, join each pair in a layer to its product in the next."""
    x, y = _pairs(len(square), ordered)
    return [3 * np.column_stack([x, y, square[x, y]]) + [i, i, (i + 1) % 3] for i in range(3)]


def _steiner(a: int) -> np.ndarray:
    """Bose's construction for a = 6t + 3 and Skolem's for a = 6t + 1."""
    m = a // 3
    posts = np.arange(3 * m).reshape(m, 3)
    if a % 3 == 0:
        return np.vstack([posts, *_layers(_idempotent(m), False)])
    t = m // 2
    sums = np.add.outer(np.arange(m), np.arange(m)) % m
    last = np.column_stack([np.full(3 * t, a - 1), posts[t:].ravel(), np.roll(posts[:t], -1, axis=1).ravel()])
    return np.vstack([posts[:t], last, *_layers(sums // 2 + sums % 2 * t, False)])


def _twofold(a: int) -> np.ndarray:
    m = a // 3
    posts = np.column_stack([np.arange(3 * m).reshape(m, 3), np.full(m, a - 1)])
    picks = list(combinations(range(4), 3)) if a % 3 else [(0, 1, 2)] * 2
    return np.vstack([posts[:, picks].reshape(-1, 3), *_layers(_idempotent(m), True)])


def hadamard(a: int, k: int) -> Offers:
    """Designs read from the signs of a Hadamard matrix."""
    if a == 2 * k + 1 and (matrix := _hadamard(a + 1)):
        yield a, lambda: np.nonzero(_normalised(matrix())[1:, 1:] > 0)[1].reshape(a, k)
    # Menon designs. For H of side m, the entries H[i, q] H[j, p] H[i, j] H[p, q] have constant row sums.
    m = isqrt(a)
    if m * m == a and 2 * k == a - m and (small := _hadamard(m)):
        yield a, partial(_menon, small)


def _menon(matrix: Builder) -> np.ndarray:
    h = matrix()
    signs = np.einsum("iq,pj,ij,pq->ijpq", h, h, h, h).reshape(h.size, h.size)
    return np.nonzero(signs < 0)[1].reshape(h.size, -1)


def _normalised(matrix: np.ndarray) -> np.ndarray:
    matrix = matrix * matrix[0]
    return matrix * matrix[:, :1]


def _hadamard(side: int) -> Builder | None:
    """Paley's two constructions and Sylvester's doubling."""
    two = np.array([[1, 1], [1, -1]])
    if side == 2:
        return lambda: two
    if side % 4:
        return None
    if is_prime_power(side - 1):
        return lambda: _conference(side - 1) + np.eye(side, dtype=int)
    if side % 8 == 4 and is_prime_power(q := side // 2 - 1):
        return lambda: np.kron(_conference(q), two) + np.kron(np.eye(q + 1, dtype=int), [[1, -1], [-1, -1]])
    half = _hadamard(side // 2)
    return (lambda: np.kron(two, half())) if half else None


def _conference(q: int) -> np.ndarray:
    gf, x = field(q), np.arange(q)
    matrix = np.pad(gf.character(gf.add(x[:, None], x, -1)), (1, 0))
    matrix[0, 1:] = 1
    matrix[1:, 0] = 1 if q % 4 == 1 else -1
    return matrix


def mcfarland(a: int, k: int) -> Offers:
    """Difference sets with a line of the plane over GF(q) in all but one of q + 2 copies of that plane."""
    q = isqrt(k)
    if k == q * (q + 1) and a == q * q * (q + 2) and is_prime_power(q):
        yield a, partial(_mcfarland, q)


def _mcfarland(q: int) -> np.ndarray:
    gf, t = field(q), np.arange(q)
    x = np.append(np.tile(t, q), 0 * t)
    y = np.append(gf.multiply(t[:, None], t), t)
    copy = np.repeat(np.arange(q + 1), q)
    dc, dx, dy = np.indices((q + 2, q, q)).reshape(3, -1, 1)
    return ((copy + dc) % (q + 2) * q + gf.add(x, dx)) * q + gf.add(y, dy)
