"""The variance of a total from one hypercube sample.

The design removes nearly all of a linear effect, most of a smooth one, some of a rough one and none of the
noise. Residuals from neighbours count all but the first in full, and so overstate the variance. Here the
values are instead taken as a sum of such parts, each with its own variogram. Mixtures of them are weighed by
their restricted likelihood, and each contributes the variance that the design would leave of it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from ...variance.interface import Balanced
from ...variance.intervals import add_variances
from .distances import distance_table
from .features import SPACE_STEPS, STEPS, Features, features
from .sampling import unit_tables
from .thinning import block_cuts, kd_order

# What the design leaves of each part, per plot, as a share of the part's variogram between neighbouring
# plots. These belong to the design and not to any values: they are energy distances between its samples,
# and changed little from 3 to 100 plots, in 2-D and 3-D, and with none to five covariates.
_LEFT = {"linear": 0.03, "rough": 0.57, "smooth": 0.13, "covariates": 0.33, "joint": 0.53}
# The mixtures, as weights of the parts: a linear effect from weak to overwhelming, rough or smooth ground,
# and covariates that matter not at all, a little or most.
_LINEAR = ({"linear": 0.1}, {"linear": 3.0}, {"linear": 100.0})
_GROUND = ({"rough": 1.0}, {"smooth": 1.0})
_COVARIATES: tuple[dict[str, float], ...] = ({}, {"covariates": 0.5, "joint": 0.5}, {"covariates": 5.0})
# The share of the variance that is noise, from none to nearly all. Each is held equally likely beforehand.
_NOISE = np.array([0.003, 0.05, 0.2, 0.4, 0.6, 0.8, 0.97])
# The variance of the number of plots in a class. Rounding alone gives 1/6, and other covariates add a little.
_COUNT_VARIANCE = 0.2
# Larger samples are cut into compact blocks, each with a mixture of its own.
_BLOCK = 128
# The mixtures of 10,000 to 30,000 plots fit in this. Any more are worked out again for each variable.
_KEPT_BYTES = 200_000_000


def balanced_variance(
    z: ArrayLike,
    coordinates: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    classes: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    correction: ArrayLike = 1.0,
) -> tuple[float, int]:
    """Estimate the variance of the sum of `z`, and its degrees of freedom.

    It is the sum over the plots of c (sum over the mixtures of p e^2 / s^2, plus small terms), for the
    correction c, a mixture's weight p, the kriging error e and the mean kriging variance s^2. The method is
    ours; see docs/methods.md.

    Parameters
    ----------
    z : array_like of shape (n,)
        Each plot's value divided by its inclusion probability.
    coordinates, covariates, classes : array_like
        The plots' rows of the tables that the sample was drawn with. Give no covariate that it was not.
    probabilities : array_like, optional
        The plots' inclusion probabilities, or any multiple of them, if they are unequal.
    correction : float or array_like
        The finite-population correction, for all plots or for each: 1 - pi for plots that are whole units.

    Returns
    -------
    variance : float
        Never negative. NaN, with no degrees of freedom, if only one plot was left to chance.
    df : int

    Examples
    --------
    A trend adds almost nothing. For a simple random sample, these values would give 700.

    >>> x = np.arange(20)
    >>> variance, df = balanced_variance(x, x)
    >>> variance < 35
    True
    """
    values = np.asarray(z, dtype=float)
    tables = unit_tables(len(values), coordinates, covariates, classes)
    pi = np.broadcast_to(np.asarray(1.0 if probabilities is None else probabilities, float), values.shape)
    return Kriging(tables, pi).variance(values, correction)


def kriging(table: Balanced, pi: np.ndarray) -> Kriging:
    """The estimator for plots that were balanced in this table."""
    return Kriging(unit_tables(len(pi), *table), pi)


class Kriging:
    """The estimator for one sample. It keeps its work on the plots' positions for the next variable.

    `tables` are their coordinates, covariates and classes, each with n rows, and `pi` has shape (n,).
    """

    def __init__(self, tables: Sequence[np.ndarray], pi: np.ndarray) -> None:
        self._tables, self._pi = tables, pi
        self._blocks: dict[bytes, list[_Block]] = {}

    def variance(self, z: np.ndarray, correction: ArrayLike) -> tuple[float, int]:
        """See `balanced_variance`."""
        corrections = np.broadcast_to(np.asarray(correction, dtype=float), z.shape)
        free = np.flatnonzero(corrections > 0)
        if not len(free):
            return 0.0, max(len(z) - 1, 1)
        if len(free) == 1 or not np.isfinite(z).all():
            return math.nan, 0
        if (key := free.tobytes()) not in self._blocks:
            self._blocks[key] = self._cut(free)
        parts = [block.variance(z[block.rows], corrections[block.rows]) for block in self._blocks[key]]
        if len(parts) == 1:
            return parts[0]
        return add_variances(parts)

    def _cut(self, free: np.ndarray) -> list[_Block]:
        places, measured, codes = (table[free] for table in self._tables)
        plots = features(places, measured, codes, self._pi[free], drawn=True)
        order = np.arange(len(free))
        if len(free) > _BLOCK:
            order = kd_order(plots.space, np.ones(len(free), dtype=np.int64), 1)
        blocks = [order[start:stop] for start, stop in block_cuts(len(free), _BLOCK)]
        return [_Block(free[block], plots.take(block), self._pi[free[block]]) for block in blocks]


class _Mixtures:
    """Every mixture's covariance among n plots, with m mixtures of parts and s shares of noise.

    Attributes
    ----------
    nearest : ndarray of shape (n,)
        Each plot's nearest neighbour.
    basis : ndarray of shape (m, n - 1, n)
        Orthonormal contrasts between the plots, which drop the unknown mean and are independent.
    precision : ndarray of shape (m, s, n - 1)
        One over the contrasts' variances.
    expected : ndarray of shape (m, s, n)
        The variance of each plot's error when it is kriged from the others.
    """

    def __init__(self, plots: Features) -> None:
        n = len(plots.space)
        contrasts = np.linalg.qr(np.ones((n, 1)), mode="complete")[0][:, 1:]
        self.nearest = np.where(np.eye(n, dtype=bool), np.inf, distance_table(plots)).argmin(axis=1)
        variograms = _variograms(plots)
        covariances = {name: -contrasts.T @ table @ contrasts for name, table in variograms.items()}
        # Classes can leave neighbours no different at all, yet their counts are still rounded to whole plots.
        left = {
            name: _LEFT[name] * max(table[np.arange(n), self.nearest].mean(), table.mean() / n, 1e-12)
            for name, table in variograms.items()
        }
        spectra, bases = [], []
        others = _COVARIATES if plots.variables else _COVARIATES[:1]
        for linear, ground, other in itertools.product(_LINEAR, _GROUND, others):
            parts = {**linear, **ground, **other}.items()
            # Scaled so that the design leaves a variance of 1 per plot, as it does of unit noise.
            scale = sum(weight * left[name] for name, weight in parts)
            roots, vectors = np.linalg.eigh(sum(weight / scale * covariances[name] for name, weight in parts))
            spectra.append(_NOISE[:, None] + (1 - _NOISE[:, None]) * np.maximum(roots, 0))
            bases.append((contrasts @ vectors).T)
        self.basis, self.precision = np.array(bases), 1 / np.array(spectra)
        self.log_determinant = np.log(spectra).sum(axis=2)
        self.expected = 1 / (self.precision @ self.basis**2)


_KEPT: WeakSet[_Mixtures] = WeakSet()


class _Block:
    """Some neighbouring plots, which are these `rows` of the sample."""

    def __init__(self, rows: np.ndarray, plots: Features, pi: np.ndarray) -> None:
        self.rows, self._plots, self._pi = rows, plots, pi
        self._kept: _Mixtures | None = None

    def _mixtures(self) -> _Mixtures:
        if self._kept is not None:
            return self._kept
        made = _Mixtures(self._plots)
        if sum(one.basis.nbytes for one in _KEPT) < _KEPT_BYTES:
            self._kept = made
            _KEPT.add(made)
        return made

    def variance(self, z: np.ndarray, corrections: np.ndarray) -> tuple[float, int]:
        """The plots' squared kriging errors, averaged over the mixtures by their restricted likelihood."""
        n, size = len(z), float(np.ptp(z))
        if not size:
            return 0.0, n - 1
        plots, mixtures = self._plots, self._mixtures()
        scores = (mixtures.basis @ ((z - z.mean()) / size))[:, None]
        scaled = scores * mixtures.precision
        fits = -(mixtures.log_determinant + (n - 1) * np.log((scores * scaled).sum(axis=2))).ravel() / 2
        likelihood = np.exp(fits - fits.max())
        weights = likelihood / likelihood.sum()
        # The size of the mixture comes from each plot's error when kriged from the others. The likelihood's
        # own estimate would discount plots with extreme covariates, where values are often wildest.
        errors = scaled @ mixtures.basis * mixtures.expected
        by_mixture = (errors**2 / mixtures.expected.mean(axis=2, keepdims=True)).reshape(-1, n)
        # A linear effect is kriged without error, so what the design leaves of it is counted apart.
        by_mixture += _LEFT["linear"] * ((z - z[mixtures.nearest]) / size) ** 2 / 2
        by_mixture += _of_rounded_counts(plots.classes, z / size) + _of_steps(
            plots.values, self._pi, z / size
        )
        by_plot = weights @ by_mixture

        # The estimate is unsteady through its errors, more so if a few are large, and through doubt about
        # the mixture. A variance on df degrees of freedom has a relative variance of 2 / df.
        tails = max(float(np.var(by_plot / by_plot.mean())), 2) / (n - 1)
        doubt = weights @ (by_mixture.sum(axis=1) / by_plot.sum() - 1) ** 2
        df = int(np.clip(2 / (tails + doubt) + 1e-6, min(2, n - 1), n - 1))
        return float(by_plot @ corrections) * size**2, df


def _of_rounded_counts(classes: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Each plot's part of the variance from a class getting a whole number of plots, and not its exact share.

    One plot too many in a class adds that class's effect to the total. Kriging predicts such an effect
    without error, and neighbours are of one class, so neither shows this.
    """
    parts = np.zeros(len(z))
    for codes in classes.T:
        count = np.bincount(codes)[codes]
        effect = np.bincount(codes, z)[codes] / count
        noise = ((z - effect) ** 2).sum() / max(len(z) - len(np.unique(codes)), 1)
        parts += _COUNT_VARIANCE * np.maximum((effect - z.mean()) ** 2 - noise / count, 0) / count
    return parts


def _of_steps(values: np.ndarray, pi: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The same for the steps between ordered values: a plot too many on one side adds the step's height.

    That matters for covariates and weights of few values, such as stream order, and for the long tail of
    weights that differ much. Heights come from the values' own means, or else from a line through them.
    """
    parts, n = np.zeros(len(z)), len(z)
    for column in values.T:
        _, level, count = np.unique(column, return_inverse=True, return_counts=True)
        # A plot with a value of its own shows its step in its kriging error already.
        tied = count[level] > 1
        if len(count) <= n / 2 and np.count_nonzero(count > 1) > 1:
            _, level, count = np.unique(column[tied], return_inverse=True, return_counts=True)
            effect = np.bincount(level, z[tied]) / count
            noise = ((z[tied] - effect[level]) ** 2).sum() / (len(level) - len(count)) / count
            steps = np.maximum(np.diff(effect) ** 2 - noise[1:] - noise[:-1], 0)
            parts[tied] += (np.convolve(steps, [0.5, 0.5]) / count)[level]
    weights = pi.min() / pi
    if len(np.unique(weights.round(9))) > max(n / 2, 1):
        order, slope = np.argsort(weights), np.cov(weights, z)[0, 1] / np.var(weights, ddof=1)
        parts[order] += np.convolve((slope * np.diff(weights[order])) ** 2, [0.5, 0.5])
    return _COUNT_VARIANCE * parts


def _variograms(plots: Features) -> dict[str, np.ndarray]:
    """Half the expected squared difference between every two plots, for each part. Each is near 1 overall."""
    ground = cdist(plots.space, plots.space, "sqeuclidean") / (2 * SPACE_STEPS**2)
    parts = {"linear": ground, "rough": ground**0.25, "smooth": ground**0.75}
    if plots.variables:
        differ = (plots.classes[:, None] != plots.classes).sum(axis=2)
        values, levels = plots.values / STEPS, plots.levels / STEPS
        apart = (cdist(levels, levels, "sqeuclidean") / 2 + differ) / plots.variables
        each = (cdist(levels, levels, "cityblock") + differ) / plots.variables
        parts["linear"] = ground / 4 + (cdist(values, values, "sqeuclidean") / 2 + differ) / plots.variables
        parts["covariates"] = (each + np.sqrt(apart)) / 2
        parts["joint"] = np.sqrt((ground + apart) / 2)
    return parts
