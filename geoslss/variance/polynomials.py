"""Polynomials that are orthonormal over a grid's cells: the terms of a fitted surface."""

from __future__ import annotations

import itertools

import numpy as np

MAX_DEGREE = 6


def gram(side: int, positions: np.ndarray, degree: int) -> np.ndarray:
    """Gram's discrete polynomials on 0..side-1, with mean square 1, as columns of rising degree."""
    x = positions - (side - 1) / 2
    columns = [np.zeros(len(x)), np.ones(len(x))]
    last = 0.0
    for k in range(1, degree + 1):
        step = k * np.sqrt((float(side) ** 2 - k**2) / (16 * k**2 - 4))
        columns.append((x * columns[-1] - last * columns[-2]) / step)
        last = step
    return np.column_stack(columns[1:])


def _chunks(cells: np.ndarray) -> list[np.ndarray]:
    return np.array_split(cells, len(cells) // 50_000 + 1)


class Polynomials:
    """Products of one polynomial per axis, in order of total degree. `powers` has a row per term."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        every = itertools.product(*(range(min(side, MAX_DEGREE + 1)) for side in shape))
        self.powers = np.array(sorted((p for p in every if sum(p) <= MAX_DEGREE), key=sum))
        self.degrees = self.powers.sum(axis=1)

    def at(self, cells: np.ndarray, terms: int) -> np.ndarray:
        """The first terms at some cells, one column each."""
        values = np.ones((len(cells), terms))
        for axis, powers in enumerate(self.powers[:terms].T):
            values *= gram(self.shape[axis], cells[:, axis], powers.max())[:, powers]
        return values

    def totals(self, cells: np.ndarray) -> np.ndarray:
        """Every term summed over some cells."""
        return np.sum([self.at(chunk, len(self.powers)).sum(axis=0) for chunk in _chunks(cells)], axis=0)

    def values(self, cells: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The surface at some cells."""
        return np.concatenate([self.at(chunk, len(coefficients)) @ coefficients for chunk in _chunks(cells)])

    def tensor(self, coefficients: np.ndarray) -> np.ndarray:
        """The coefficients of the first terms, arranged by their power on each axis."""
        powers = self.powers[: len(coefficients)]
        tensor = np.zeros(powers.max(axis=0) + 1)
        tensor[tuple(powers.T)] = coefficients
        return tensor

    def surface(self, coefficients: np.ndarray) -> np.ndarray:
        """The surface on every cell."""
        values = self.tensor(coefficients)
        for side in self.shape:
            values = np.tensordot(values, gram(side, np.arange(side), len(values) - 1), axes=(0, 1))
        return values
