"""A design as users meet it: its draw, its inclusion probabilities and its variance."""

from __future__ import annotations

import bisect
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import shape_text, whole
from ..errors import GeoslssError, listed, warn
from ..variance.interface import DesignInterface, Shape
from .sample import Sample

# Up to this many cells, a fitted surface is laid out on the whole grid to take its variance.
_SURFACE_CELLS = 250_000


class Design(DesignInterface):
    """A way to draw `n` cells of a grid. Make one with `geoslss.make_design`.

    Attributes
    ----------
    name : str
    shape : tuple of int
        Rows and columns, or levels, rows and columns.
    n : int
    exact : bool
        Whether `variance` and `joint_inclusion` have a closed form.
    """

    def __repr__(self) -> str:
        return f"<{self.name} design: {self.n} of {shape_text(self.shape)} cells>"

    def draw(self, seed: int | np.random.Generator | None = None) -> Sample:
        """Draw a sample. The same seed gives the same cells.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        Sample

        Examples
        --------
        >>> import geoslss
        >>> cells = geoslss.make_design("slss", shape=(4, 4), n=4).draw(seed=1).cells
        >>> sorted(cells[:, 0].tolist()), sorted(cells[:, 1].tolist())
        ([0, 1, 2, 3], [0, 1, 2, 3])
        """
        if seed is not None and not isinstance(seed, (np.random.Generator, np.random.SeedSequence)):
            seed = whole(seed, "The seed", 0)
        return Sample(self, self.draw_cells(np.random.default_rng(seed)).astype(np.int64, copy=False))

    def inclusion(self, cells: ArrayLike) -> np.ndarray:
        """The inclusion probability of each cell.

        Parameters
        ----------
        cells : array_like of int
            Zero-based, one row per cell.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> import geoslss
        >>> geoslss.make_design("ktuple", shape=(20, 20), n=40).inclusion([[0, 0], [3, 7]])
        array([0.1, 0.1])
        """
        checked = self._checked(cells)
        return self.pi(checked.reshape(-1, len(self.shape))).reshape(checked.shape[:-1])

    def joint_inclusion(self, cells_a: ArrayLike, cells_b: ArrayLike) -> np.ndarray:
        """The probability that both cells of each pair are drawn. A cell paired with itself gives its own.

        Parameters
        ----------
        cells_a, cells_b : array_like of int
            Zero-based, one row per cell. They are broadcast against each other.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> import geoslss
        >>> design = geoslss.make_design("slss", shape=(5, 5), n=5)
        >>> design.joint_inclusion([[0, 0], [0, 0], [0, 0]], [[0, 0], [0, 1], [1, 1]])
        array([0.2 , 0.  , 0.05])
        """
        a, b = self._checked(cells_a), self._checked(cells_b)
        try:
            a, b = np.broadcast_arrays(a, b)
        except ValueError:
            raise GeoslssError(
                f"Pairs need equally many cells on each side; got {len(a)} and {len(b)}."
            ) from None
        ndim = len(self.shape)
        return self._joint(a.reshape(-1, ndim), b.reshape(-1, ndim)).reshape(a.shape[:-1])

    def variance(self, population: ArrayLike) -> float:
        """The variance of the Horvitz-Thompson total on a known population: exact unless `exact` is false.

        Parameters
        ----------
        population : array_like of float
            One value per cell, in the grid's shape.

        Returns
        -------
        float

        References
        ----------
        Horvitz and Thompson (1952), Journal of the American Statistical Association 47, 663-685.

        Examples
        --------
        A Latin square is not disturbed by a trend along the rows or the columns.

        >>> import geoslss
        >>> trend = [[0, 1, 2], [1, 2, 3], [2, 3, 4]]
        >>> [round(geoslss.make_design(name, (3, 3), 3).variance(trend), 6) for name in ("srs", "slss")]
        [27.0, 0.0]
        """
        return max(float(self._variance(grid_values(population, self.shape, "population")[None])), 0.0)

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        raise GeoslssError(
            f"The joint inclusion probabilities of a {self.title} have no closed form. "
            "Its variance() is simulated from draws instead."
        )

    def _variance(self, populations: np.ndarray) -> float:
        """The sum of the variances over a stack of populations. A design with a closed form gives that."""
        possible = self.pi(np.indices(self.shape).reshape(len(self.shape), -1).T) > 0
        values = populations.reshape(len(populations), -1)
        if np.any(values[:, ~possible]):
            warn("Cells of weight 0 are never drawn, so the total leaves out what they hold.")
        cells, pi = self._simulated
        totals = (values[:, cells] / pi).sum(axis=2)
        return float(((totals - values[:, possible].sum(axis=1)[:, None]) ** 2).mean(axis=1).sum())

    @property
    def _simulated_draws(self) -> int:
        # A weighted draw costs by the size of the grid, so large grids get fewer.
        return int(np.clip(2e6 / self.size, 100, 2000))

    @cached_property
    def _simulated(self) -> tuple[np.ndarray, np.ndarray]:
        """Flat cell numbers and probabilities of many draws, always the same ones."""
        cells = np.concatenate(self.draw_many(self._simulated_draws, np.random.default_rng(0)))
        return np.ravel_multi_index(tuple(cells.T), self.shape).reshape(-1, self.n), self.pi(cells).reshape(
            -1, self.n
        )

    @classmethod
    def _refusal(cls, shape: Shape, n: int, copies: int) -> GeoslssError:
        """Why `n` plots do not fit `copies` blocks of this shape, and the nearest sizes that do."""
        sizes = cls.sizes(shape)
        grid = (
            f"a {shape_text(shape)} grid" if copies == 1 else f"{copies} blocks of {shape_text(shape)} cells"
        )
        if not sizes:
            return GeoslssError(f"A {cls.title} does not fit {grid}. Use a finer grid.")
        low, high = sizes[0] * copies, sizes[-1] * copies
        if not isinstance(sizes, range):
            takes = f"{listed(size * copies for size in sizes)} plots"
        elif sizes.step * copies > 1:
            takes = f"a multiple of {sizes.step * copies} plots"
            takes += "" if low < n < high else f" from {low} to {high}"
        else:
            takes = f"{low} to {high} plots"
        at = bisect.bisect_left(sizes, n / copies)
        remedy = " or ".join(f"n={size * copies}" for size in sizes[max(at - 1, 0) : at + 1])
        if n > math.prod(shape) * copies:
            remedy += ", or a finer grid"
        elif copies == 1:
            remedy += f', or design "{"nested" if len(shape) == 2 else "srs"}"'
        return GeoslssError(f"A {cls.title} on {grid} takes {takes}; got n={n}. Use {remedy}.")

    def surface_variance(self, coefficients: np.ndarray) -> float:
        if self.exact and self.size <= _SURFACE_CELLS:
            surface = self.polynomials.surface(coefficients)
            return max(self._variance(surface[None]), 0.0) * (self.n / self.size) ** 2
        return super().surface_variance(coefficients)

    def _checked(self, cells: ArrayLike) -> np.ndarray:
        array = np.asarray(cells)
        if array.dtype.kind == "f" and np.all(array == np.round(array)):
            array = array.astype(np.int64)
        if array.dtype.kind not in "iu" or array.shape[-1:] != (len(self.shape),):
            raise GeoslssError(
                f"Cells must be whole numbers, in an array of shape (count, {len(self.shape)})."
            )
        if np.any(array < 0) or np.any(array >= self.shape):
            raise GeoslssError(f"A cell lies outside the {shape_text(self.shape)} grid. Cells count from 0.")
        return array.astype(np.int64, copy=False)


def numbers(values: Any, what: str) -> np.ndarray:
    """Return the values as floats, refusing blanks: a blank is never a zero."""
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise GeoslssError(f"The {what} must hold only numbers.") from None
    blank = ~np.isfinite(array)
    if blank.any():
        first = np.argwhere(blank)[0].tolist()
        raise GeoslssError(
            f"{blank.sum():,} of the {what}'s entries are blank or infinite, the first at {first}. "
            "Fill them in; a blank is never taken for zero."
        )
    return array


def grid_values(values: Any, shape: Shape, what: str) -> np.ndarray:
    """Return one finite float per cell."""
    array = numbers(values, what)
    if array.shape != shape:
        raise GeoslssError(
            f"The {what} must have the grid's shape, {shape_text(shape)}; "
            f"got {shape_text(array.shape) or 'one number'}."
        )
    return array
