"""Ordered replacement cells that are spread over the grid, and fill the gaps a sample leaves."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from .base import Design

_CANDIDATES = 8
_PATIENCE = 5000
_UNINDEXED, _NEIGHBOURS, _MERGED = 256, 12, 64
# Steps by powers of these roots of x^3 = x + 1 and x^4 = x + 1 fill a square and a cube evenly.
_ROOTS = {2: 1.324717957244746, 3: 1.2207440846057596}


def reserve_cells(
    design: Design, cells: np.ndarray, rng: np.random.Generator, *, reuse: bool
) -> Iterator[np.ndarray]:
    """Yield cells not yet drawn. With `reuse`, for plots smaller than cells, start again when none is left.

    Each comes from around the next point of an even, randomly shifted sequence, so every part of the grid
    is equally likely. Among a few cells there, it is the one farthest from all earlier ones.
    """
    earlier = _Earlier(cells, np.array(design.shape))
    proposals = _by_weight(design, rng, reuse) if design.weighted else _even(design, rng)
    taken = set(map(tuple, cells.tolist()))
    refused = 0
    for candidates in proposals:
        free = candidates[[tuple(cell) not in taken for cell in candidates.tolist()]]
        refused = 0 if len(free) else refused + 1
        if len(taken) == design.size or refused > _PATIENCE:
            if not reuse:
                return
            taken.clear()
        if len(free):
            cell = free[earlier.squared_distances(free).argmax()] if len(free) > 1 else free[0]
            taken.add(tuple(cell.tolist()))
            earlier.add(cell)
            yield cell


class _Earlier:
    """The cells so far, searched at a cost that hardly grows with their number.

    Distance wraps round the grid, because otherwise the edges would look empty and be favoured.
    """

    def __init__(self, cells: np.ndarray, shape: np.ndarray) -> None:
        self._shape, self._recent = shape, cells
        self._indexed: list[tuple[np.ndarray, cKDTree]] = []
        self._index()

    def add(self, cell: np.ndarray) -> None:
        self._recent = np.vstack([self._recent, cell])
        self._index()

    def squared_distances(self, cells: np.ndarray) -> np.ndarray:
        """From each of some cells to the nearest earlier one."""
        nearest = self._least(cells, self._recent)
        for known, tree in self._indexed:
            # A tree rounds in its own way, so it only names the cells that may be nearest.
            distances, rows = tree.query(cells / self._shape, min(_NEIGHBOURS, len(known)))
            distances, rows = distances.reshape(len(cells), -1), rows.reshape(len(cells), -1)
            all_tied = (distances[:, -1] <= distances[:, 0] * (1 + 1e-7)).any()
            nearest = np.minimum(nearest, self._least(cells, known if all_tied else known[rows]))
        return nearest

    def _least(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        gaps = np.abs(cells[:, None] - others)
        squares = ((np.minimum(gaps, self._shape - gaps) / self._shape) ** 2).sum(axis=2)
        return squares.min(axis=1, initial=np.inf)

    def _index(self) -> None:
        """Move the recent cells into a tree. Only trees of a like size are merged, so few are rebuilt."""
        if len(self._recent) < _UNINDEXED:
            return
        cells, self._recent = self._recent, self._recent[:0]
        while self._indexed and len(self._indexed[-1][0]) <= _MERGED * len(cells):
            cells = np.vstack([self._indexed.pop()[0], cells])
        cells = np.unique(cells, axis=0)
        self._indexed.append((cells, cKDTree(cells / self._shape, boxsize=1)))


def _even(design: Design, rng: np.random.Generator) -> Iterator[np.ndarray]:
    shape, ndim = np.array(design.shape), len(design.shape)
    step, start = _ROOTS[ndim] ** -np.arange(1.0, ndim + 1), rng.random(ndim)
    spacing = design.n ** (-1 / ndim)
    for k in itertools.count():
        near = start + k * step + spacing * (rng.random((_CANDIDATES, ndim)) - 0.5)
        yield np.floor(near * shape).astype(np.int64) % shape


def _by_weight(design: Design, rng: np.random.Generator, reuse: bool) -> Iterator[np.ndarray]:
    """One cell at a time, at the odds that make a free cell's overall probability proportional to its pi."""
    every = np.indices(design.shape).reshape(len(design.shape), -1).T
    pi = design.pi(every)
    odds = np.divide(pi, 1 - pi, out=pi * reuse, where=pi < 1).cumsum()
    while odds[-1] > 0:
        yield every[np.searchsorted(odds, rng.random(1) * odds[-1], side="right")]
