"""Ordered replacement cells that are spread over the grid, and fill the gaps a sample leaves."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from .base import Design

_CANDIDATES = 8
_PATIENCE = 5000
# Steps by powers of these roots of x^3 = x + 1 and x^4 = x + 1 fill a square and a cube evenly.
_ROOTS = {2: 1.324717957244746, 3: 1.2207440846057596}


def reserve_cells(
    design: Design, cells: np.ndarray, rng: np.random.Generator, *, reuse: bool
) -> Iterator[np.ndarray]:
    """Yield cells not yet drawn. With `reuse`, for plots smaller than cells, start again when none is left.

    Each comes from around the next point of an even, randomly shifted sequence, so every part of the grid
    is equally likely. Among a few cells there, it is the one farthest from all earlier ones.
    """
    shape = np.array(design.shape)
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
            # Distance wraps round the grid, because otherwise the edges would look empty and be favoured.
            gaps = np.abs(free[:, None] - cells)
            cell = free[((np.minimum(gaps, shape - gaps) / shape) ** 2).sum(axis=2).min(axis=1).argmax()]
            taken.add(tuple(cell.tolist()))
            cells = np.vstack([cells, cell])
            yield cell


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
