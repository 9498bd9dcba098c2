"""Every sample of a small design with its probability, written from the definitions and not from `draw`.

A sample is a tuple of cells, replicate by replicate and block by block. Each function lists equally likely
outcomes, or (sample, probability) pairs where they are not.
"""

from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np


def cells_of(shape):
    return list(product(*map(range, shape)))


def srs(shape, n):
    return list(combinations(cells_of(shape), n))


def transversals(shape, n):
    return [s for s in srs(shape, n) if all(len(set(axis)) == n for axis in zip(*s, strict=True))]


def latin(shape, n):
    d = shape[0]
    if n <= d:
        return transversals(shape, n)
    shifts = cells_of((1, *shape[1:]))[1:]
    return [
        core + tuple(tuple((a + b) % d for a, b in zip(cell, shift, strict=True)) for cell in some)
        for core in transversals(shape, d)
        for shift in shifts
        for some in combinations(core, n - d)
    ]


def rces(shape, n):
    return [
        (*core, cell) for core in transversals(shape, n - 1) for cell in cells_of(shape) if cell not in core
    ]


def ktuple(shape, n):
    d = shape[0]
    return [
        tuple((row, (columns[row] + shift) % d) for shift in (0, *shifts) for row in range(d))
        for columns in permutations(range(d))
        for shifts in combinations(range(1, d), n // d - 1)
    ]


def shuffles(pattern, shape):
    orders = product(*(permutations(range(side)) for side in shape))
    return [
        tuple(tuple(o[i] for o, i in zip(order, cell, strict=True)) for cell in pattern) for order in orders
    ]


def general_lattice(shape, n):
    rows, columns = shape
    if rows == columns:
        patterns = [
            [(i, (i + shift) % rows) for shift in (0, *shifts) for i in range(rows)]
            for shifts in combinations(range(1, rows), n // rows - 1)
        ]
        return [sample for pattern in patterns for sample in shuffles(pattern, shape)]
    r = n // max(shape)
    pattern = [(i, (i * r + j) % min(shape)) for i in range(max(shape)) for j in range(r)]
    return shuffles(pattern if rows > columns else [cell[::-1] for cell in pattern], shape)


def latin_lattice(shape, n):
    side, r = shape[0], n // shape[0]
    sizes = [r] * (side // r - 1) + [r + side % r]
    starts = np.cumsum([0, *sizes]).tolist()
    pattern = [
        (s + i, s + (i + j) % m)
        for s, m in zip(starts, sizes, strict=False)
        for i in range(m)
        for j in range(r)
    ]
    return shuffles(pattern, shape)


def cubic_lattice(shape, n):
    side = shape[0]
    patterns = [
        [(i, j, (i + j + shift) % side) for shift in shifts for i in range(side) for j in range(side)]
        for shifts in combinations(range(side), n // side**2)
    ]
    return [sample for pattern in patterns for sample in shuffles(pattern, shape)]


def bibsd(shape, n):
    """Only for grids whose design is all the subsets of one size."""
    blocks = list(combinations(range(min(shape)), n // max(shape)))
    step = 1 if shape[0] >= shape[1] else -1
    return [
        tuple((i, j)[::step] for i, block in enumerate(order) for j in block)
        for order in permutations(blocks)
    ]


def in_blocks(samples, inner, blocks, group_of):
    corners = cells_of(blocks)
    groups = sorted({group_of(corner) for corner in corners})
    return [
        tuple(
            tuple(b * side + i for b, side, i in zip(corner, inner, cell, strict=True))
            for corner in corners
            for cell in draws[groups.index(group_of(corner))]
        )
        for draws in product(samples, repeat=len(groups))
    ]


def systematic_lattice(shape, n):
    r = n // shape[0]
    side = shape[0] // r
    return in_blocks(transversals((side, side), side), (side, side), (r, r), min)


def nested_orders(radices, spares):
    """Every order of an axis that keeps blocks together, apart from the spare slots."""
    orders = [()]
    if not radices:
        orders = [(0,)]
    else:
        inner = nested_orders(radices[1:], 0)
        size = len(inner[0])
        orders = [
            tuple(place * size + i for place, part in zip(places, parts, strict=True) for i in part)
            for places in permutations(range(radices[0]))
            for parts in product(inner, repeat=radices[0])
        ]
    length = len(orders[0]) + spares
    return [
        taken + tuple([i for i in range(length) if i not in taken][slot] for slot in order)
        for taken in permutations(range(length), spares)
        for order in orders
    ]


def strip_rows(strips, length):
    """Deville's systematic sample: each strip takes one row, and no row is taken twice."""
    outcomes = [((), Fraction(1))]
    width = Fraction(length, strips)
    for strip in range(strips):
        low, high = strip * width, (strip + 1) * width
        share = {
            row: (min(row + 1, high) - max(row, low)) / width for row in range(int(low), -int(-high // 1))
        }
        first = int(low)
        earlier = (low - first) / width
        grown = []
        for rows, chance in outcomes:
            take = 0 if rows[-1:] == (first,) else share[first] / (1 - earlier)
            chances = {
                row: take if row == first else (1 - take) * p / (1 - share[first]) for row, p in share.items()
            }
            grown += [((*rows, row), chance * p) for row, p in chances.items() if p]
        outcomes = grown
    return outcomes


def nested(design):
    """The design's own fixed pattern under every allowed order of rows and of columns."""
    from geoslss.designs.nested.design import _pattern

    if design.replicates > 1:
        choices = combinations(range(design._patterns), design.replicates)
        patterns = [design._slots(np.array(choice)) for choice in choices]
    else:
        patterns = [_pattern(design.shape, design.n)]

    def placings(axis):
        if axis.length < axis.slots:
            orders = [
                [*taken, *([i for i in range(axis.length) if i not in taken][laying[slot]] for slot in order)]
                for taken in permutations(range(axis.length), axis.spares)
                for laying in axis.layings
                for order in nested_orders(axis.radices, 0)
            ]
            return [(order, 1 / len(orders)) for order in orders]
        orders = nested_orders(axis.radices, axis.spares)
        rows = strip_rows(axis.slots, axis.length) if axis.length > axis.slots else [(range(axis.length), 1)]
        return [([row[i] for i in order], float(p) / len(orders)) for order in orders for row, p in rows]

    return [
        (tuple((rows[i], columns[j]) for i, j in zip(*pattern, strict=True)), p * q / len(patterns))
        for (rows, p), (columns, q) in product(placings(design._rows), placings(design._columns))
        for pattern in patterns
    ]


BY_NAME = {
    "srs": srs,
    "slss": latin,
    "slcs": latin,
    "rces": rces,
    "ktuple": ktuple,
    "bibsd": bibsd,
    "general-lattice": general_lattice,
    "latin-lattice": latin_lattice,
    "cubic-lattice": cubic_lattice,
    "systematic-lattice": systematic_lattice,
}


def distribution(design, blocks=None, systematic=False, **_):
    """A dict from each sample to its probability."""
    if design.name == "nested":
        weighted = nested(design)
    else:
        if blocks:
            inner = tuple(side // count for side, count in zip(design.shape, blocks, strict=True))
            one_block = BY_NAME[design.name](inner, design.n // int(np.prod(blocks)))
            samples = in_blocks(one_block, inner, blocks, (lambda corner: 0) if systematic else tuple)
        else:
            samples = BY_NAME[design.name](design.shape, design.n)
        weighted = [(sample, 1 / len(samples)) for sample in samples]
    chances = {}
    for sample, chance in weighted:
        chances[sample] = chances.get(sample, 0) + chance
    return chances
