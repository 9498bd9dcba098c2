"""The nested design: Latin, and spread at every scale.

A fixed pattern puts a fair share of the plots in every block of rows crossed with every block of columns.
Rows and columns are then shuffled block within block. When n is the grid's side and has only small factors,
this is a scrambled net: a plot's row is its index in mixed digits, and its column those digits reversed.
Shuffling keeps the cells distinct and makes every cell equally likely, whatever the pattern.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from ...variance.polynomials import gram
from ..base import Design, Shape
from ..primes import factors
from .axes import ScrambledAxis, spares_for
from .squeezed_axis import SqueezedAxis
from .stretched_axis import StretchedAxis

Axis = ScrambledAxis | StretchedAxis | SqueezedAxis


class Nested(Design):
    name = "nested"
    title = "nested design"
    exact = spread = fits_any_grid = takes_weights = True
    pair_obstacle = "it keeps plots apart, so that some pairs of cells are rarely or never drawn together"

    def __init__(self, shape: Shape, n: int) -> None:
        super().__init__(shape, n)
        self._rows, self._columns = self._make_axes()
        self._surface_moments: dict[tuple[int, ...], np.ndarray] = {}

    def _make_axes(self) -> tuple[Axis, Axis]:
        return _axes(self.shape, self.n)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        return self._place(*_pattern(self.shape, self.n), rng)

    def _place(self, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([self._rows.place(rows, rng), self._columns.place(columns, rng)])

    @cached_property
    def _pairs(self) -> np.ndarray:
        """The expected number of ordered pairs of plots, by row class and column class."""
        return self._count_pairs(*_pattern(self.shape, self.n))

    def _count_pairs(self, rows: np.ndarray, columns: np.ndarray, apart: np.ndarray | int = 0) -> np.ndarray:
        """Pairs of a pattern's plots by class, leaving out pairs whose labels `apart` differ."""
        by_row, by_column = list(self._rows.labels(rows)), list(self._columns.labels(columns))
        table = np.full((len(by_row), len(by_column)), len(rows), dtype=np.int64)
        for i, row_label in enumerate(by_row):
            group = row_label + apart * (row_label.max() + 1)
            # From wide blocks to narrow: once every plot is alone in its block, it stays so.
            for j in reversed(range(len(by_column))):
                table[i, j] = _pairs_sharing(group, by_column[j])
                if table[i, j] == len(rows):
                    break
        return np.diff(np.diff(table, axis=0, prepend=0), axis=1, prepend=0).astype(float)

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        by_row = self._rows.probabilities(a[:, 0], b[:, 0])
        return (by_row * (self._pairs @ self._columns.probabilities(a[:, 1], b[:, 1]))).sum(axis=0)

    def _variance(self, populations: np.ndarray) -> float:
        count, rows, columns = populations.shape
        centred = populations - populations.mean(axis=(1, 2), keepdims=True)
        by_column = [
            product.reshape(columns, rows, count).transpose(1, 0, 2).ravel()
            for product in self._columns.apply(centred.T.reshape(columns, -1))
        ]
        by_row = self._rows.apply(centred.transpose(1, 2, 0).reshape(rows, -1))
        moments = np.array([[product.ravel() @ other for other in by_column] for product in by_row])
        return float((self._pairs * moments).sum()) * (self.size / self.n) ** 2

    def surface_variance(self, coefficients: np.ndarray) -> float:
        tensor = self.polynomials.tensor(coefficients)
        tensor[0, 0] = 0
        if tensor.shape not in self._surface_moments:
            by_row, by_column = map(_moments, (self._rows, self._columns), tensor.shape)
            by_class = np.tensordot(self._pairs, by_column, 1)
            self._surface_moments[tensor.shape] = np.einsum("aij,akl->ikjl", by_row, by_class)
        moments = self._surface_moments[tensor.shape]
        return max(float(np.einsum("ik,ikjl,jl", tensor, moments, tensor)), 0.0)


def _moments(axis: Axis, terms: int) -> np.ndarray:
    """By class, the expected products of the axis's polynomials at a pair of slots."""
    basis = gram(axis.length, np.arange(axis.length), terms - 1)
    return np.array([basis.T @ product for product in axis.apply(basis)])


def _pairs_sharing(a: np.ndarray, b: np.ndarray) -> int:
    """The number of ordered pairs, each item with itself too, that agree in both labels."""
    width = int(b.max()) + 1
    key = a * width + b
    if (int(a.max()) + 1) * width <= 8 * len(key):
        sizes = np.bincount(key)
    else:
        sizes = np.unique(key, return_counts=True)[1]
    return int(sizes @ sizes)


def scrambled(length: int, n: int, *, reverse: bool) -> ScrambledAxis:
    """An axis whose coarsest blocks hold whole numbers of plots, as far as n allows."""
    spares = spares_for(length)
    core = length - spares
    common = math.gcd(core, round(n * core / length))
    return ScrambledAxis(factors(common)[:: -1 if reverse else 1] + factors(core // common), spares)


@lru_cache(maxsize=16)
def _axes(shape: Shape, n: int) -> tuple[Axis, Axis]:
    """n strips each way, laid over the grid if that keeps cells distinct; else the grid's own blocks."""
    strips = scrambled(n, n, reverse=False), scrambled(n, n, reverse=True)
    # A block of rows and a block of columns of these sizes hold one plot together.
    height = min(strips[0].block_sizes, key=lambda size: size + strips[0].core // size)
    sides = list(zip(strips, shape, (height, strips[0].core // height), strict=True))
    if n == 1 or not all(
        length >= n or SqueezedAxis.fits(axis, length, block) for axis, length, block in sides
    ):
        return scrambled(shape[0], n, reverse=False), scrambled(shape[1], n, reverse=True)
    rows, columns = (_laid_over(*side) for side in sides)
    return rows, columns


def _laid_over(strips: ScrambledAxis, length: int, block: int) -> Axis:
    if length == strips.slots:
        return strips
    return StretchedAxis(strips, length) if length > strips.slots else SqueezedAxis(strips, length, block)


@lru_cache(maxsize=16)
def _pattern(shape: Shape, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Slots for n plots, dealt out so that any run of rows is shared evenly among each block's parts."""
    rows, columns = _axes(shape, n)
    row_slots = np.arange(n, dtype=np.int64) * rows.slots // n
    return row_slots, deal(row_slots, columns)


def deal(rows: np.ndarray, axis: Axis) -> np.ndarray:
    """Deal plots, given by their rows in rising order, to an axis's slots. No row gets a slot twice.

    Each spare gets an even share, and the rest go in turn to the parts of each block.

    Examples
    --------
    >>> deal(np.arange(8), ScrambledAxis([2, 2, 2], spares=0))
    array([0, 4, 2, 6, 1, 5, 3, 7])
    """
    slots = np.empty(len(rows), dtype=np.int64)
    left = np.arange(len(rows))
    for spare in range(axis.spares):
        share = round(len(left) / (axis.slots - spare))
        counts = np.bincount(rows[left], minlength=1)
        if 2 * counts.max() > axis.slots - axis.spares:
            # In crowded rows, even steps could meet one row twice or leave one too full for the slots left.
            picked = np.searchsorted(rows[left], np.argsort(-counts, kind="stable")[:share])
        else:
            picked = np.arange(share, dtype=np.int64) * len(left) // max(share, 1)
        slots[left[picked]] = spare
        left = np.delete(left, picked)
    turn, slot = np.arange(len(left)), np.zeros(len(left), dtype=np.int64)
    for radix in axis.radices:
        turn, digit = np.divmod(turn, radix)
        slot = slot * radix + digit
    slots[left] = axis.spares + slot
    return slots
