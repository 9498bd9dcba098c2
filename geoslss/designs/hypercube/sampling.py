"""Samples from a list of units that are spread in space, Latin in the covariates, and exact in probability.

A unit with probability pi is a candidate M * pi times on average. The candidates are coloured with M
letters, n of each and no unit twice in one, and a letter is picked at random. The unit is then in the
sample with probability pi, whatever the colouring did.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...checks import whole
from ...errors import GeoslssError
from .features import NOISE, Features, features
from .thinning import MAX_CANDIDATES, kd_order, thin
from .trading import trade

# More letters leave the colouring more choice, at a cost that grows as their square. Against 40 letters,
# 16 add about 6% to the variance and 64 take off 2%. Large samples get the few, to be drawn in seconds.
_MOST_LETTERS, _FEWEST_LETTERS = 40, 16
_AMPLE_CANDIDATES = 20_000
# Points in a pool for each plot. See `pool_size`.
_MOST_POOL, _LEAST_POOL = 256, 32
_AMPLE_POOL = 250_000


def pool_size(n: int) -> int:
    """How many equally likely, well-spread points to draw from ground that is too large to list.

    A pool of K points for each plot adds 1 / K of the variance that the covariates would have removed.
    With K = 256 that is 4% even where they remove nine tenths. Large samples get less, to save memory.

    Examples
    --------
    >>> pool_size(40), pool_size(20_000)
    (10240, 640000)
    """
    return n * min(max(_AMPLE_POOL // n, _LEAST_POOL), _MOST_POOL)


def default_letters(n: int) -> int:
    """How many samples of n plots to colour at once."""
    return min(max(_AMPLE_CANDIDATES // n, _FEWEST_LETTERS), _MOST_LETTERS)


def draw_letters(
    coordinates: ArrayLike,
    probabilities: ArrayLike,
    rng: np.random.Generator,
    *,
    covariates: ArrayLike | None = None,
    classes: ArrayLike | None = None,
    letters: int | None = None,
) -> np.ndarray:
    """Draw a balanced sample, and the other samples of the same colouring.

    Parameters
    ----------
    coordinates : array_like
        One row per unit, with one to three columns in the same unit of length.
    probabilities : array_like
        Inclusion probabilities from 0 to 1. Their sum is the sample size n.
    rng : numpy.random.Generator
    covariates, classes : array_like, optional
        One row per unit: measurements, and whole-number class codes. NaN or a masked entry is a gap.
    letters : int, optional
        The number of samples: by default 40, falling to 16 for large n.

    Returns
    -------
    numpy.ndarray
        Unit numbers, of shape (letters, n). The first row is the sample. Rows are in random order, and each
        holds n distinct units, in rising order, with the given probabilities. A unit is in
        ``letters * probability`` rows, rounded up or down; so rows share no unit if that is at most 1.

    Examples
    --------
    >>> x = np.arange(100)
    >>> sample = draw_letters(x, np.full(100, 0.05), np.random.default_rng(1))[0]
    >>> (sample // 20).tolist()
    [0, 1, 2, 3, 4]
    """
    pi = np.asarray(probabilities, dtype=float)
    n = _sample_size(pi)
    tables: Sequence[np.ndarray] = unit_tables(len(pi), coordinates, covariates, classes)
    if letters is None:
        letters = default_letters(n)
    letters = whole(letters, "The number of letters", 1, MAX_CANDIDATES // n)

    certain = np.flatnonzero(pi > 1 - NOISE)
    samples = np.tile(certain, (letters, 1))
    if len(certain) < n:
        free = np.flatnonzero((pi > 0) & (pi <= 1 - NOISE))
        if len(free) < len(pi):
            tables = tuple(table[free] for table in tables)
        pi = np.minimum(pi[free] * ((n - len(certain)) / pi[free].sum()), 1)
        units = features(tables[0], tables[1], tables[2], pi)
        drawn, dealt = deal(units, thin(units.points(), pi, letters, rng), letters)
        samples = np.hstack([samples, free[drawn[trade(units.take(drawn), dealt, rng)]]])
    return np.sort(samples, axis=1)[rng.permutation(letters)]


def unit_tables(
    size: int, coordinates: ArrayLike, covariates: ArrayLike | None, classes: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates, covariates and classes as checked tables of floats, with NaN for gaps."""

    def table(values: ArrayLike | None, what: str) -> np.ndarray:
        if values is None:
            return np.empty((size, 0))
        try:
            array: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        except (TypeError, ValueError):
            raise GeoslssError(f"The {what} must hold only numbers.") from None
        if array.ndim not in (1, 2) or len(array) != size:
            raise GeoslssError(
                f"The {what} need one row for each of {size:,} units; got shape {array.shape}."
            )
        return array[:, None] if array.ndim == 1 else array

    places, codes = table(coordinates, "coordinates"), table(classes, "classes")
    if not 1 <= places.shape[1] <= 3 or not np.isfinite(places).all():
        raise GeoslssError("Every unit needs one to three coordinates, none of them blank or infinite.")
    if np.any(np.abs(codes - np.rint(codes)) > NOISE * np.maximum(np.abs(codes), 1)):
        raise GeoslssError("Class codes must be whole numbers. Give measurements as covariates instead.")
    return places, table(covariates, "covariates"), codes


def _sample_size(pi: np.ndarray) -> int:
    if pi.ndim != 1 or not np.all((pi >= 0) & (pi <= 1 + NOISE)):
        raise GeoslssError("Inclusion probabilities must be a list of numbers from 0 to 1.")
    n = round(pi.sum())
    if n < 1 or abs(pi.sum() - n) > 100 * NOISE * n:
        raise GeoslssError(f"Inclusion probabilities must add up to a whole number of plots; got {pi.sum()}.")
    return n


def deal(units: Features, copies: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The units that have copies, in k-d order, and their places in that list for each of `count` letters."""
    drawn = np.flatnonzero(copies)
    drawn = drawn[kd_order(units.space[drawn], copies[drawn], count)]
    # Dealt out in turn, the copies of a unit start in different letters.
    return drawn, np.repeat(np.arange(len(drawn)), copies[drawn]).reshape(-1, count).T
