"""The smooth variance in 3-D, where values change far more with depth than a low polynomial can follow.

A Latin design balances any profile in depth, so what a fitted surface misses of it is wrongly taken for
noise. But a flexible curve through a few plots hides the noise, above all at the top, where values and
their scatter are largest. So many models are weighed by how well they explain the sample. Each is

    z = mean + envelope(depth) * curve(depth) + envelope(depth)^power * (trend across the map + noise)

with an exponential envelope, and normal priors on the coefficients of the curve and the trend. Each gives
the design's variance on its surface plus its squared residuals, both with the doubt that the fit leaves. The
standard error is their posterior mean, and has fewer degrees of freedom where the models disagree.
"""

from __future__ import annotations

import itertools
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .surfaces import smooth_variance

if TYPE_CHECKING:
    from .interface import DesignInterface

# The envelope falls by e to the power `rate` from top to bottom. The noise is even (power 0), like that of
# counts (0.5), or in proportion (1).
_ENVELOPES = np.array([(0, 0), *itertools.product((-8, -3, 2, 4, 6.5, 10), (0, 0.5, 1))])
# The curve is a sum of waves. The longest is twice the depth, so that the top is not tied to the bottom.
_FREQUENCIES = np.arange(9) * np.pi
# Each prior gives the share of the depth over which the curve changes, from a plain slope to a thin layer;
# and the size of the trend across the map beside that of the curve.
_PRIORS = ((2, 0.01), (2, 0.3), (0.5, 0.01), (0.5, 0.3), (0.5, 10), (0.17, 0.01), (0.17, 0.3))
# The variance of the curve over that of the noise.
_SIGNALS = 10.0 ** np.arange(-2, 8.1, 0.5)
# No design does much worse than random plots, whatever a model makes of depths that it has not seen.
_WORST = 4
# From this many plots on, a plain polynomial has terms that these models lack, such as a profile that
# changes across the map. It stands unless they give less than this share of its variance.
_CUBIC_PLOTS, _CLEAR_GAIN = 50, 0.8
# Past this many, it has enough terms for any profile.
_MOST_PLOTS = 2_000
_SIMULATED_PLOTS = 40_000


def profile_variance(
    design: DesignInterface, positions: np.ndarray, z: np.ndarray, fpc: float
) -> tuple[float, int]:
    """The variance and its degrees of freedom. `positions` are as `estimate_variance` takes its cells."""
    plain = smooth_variance(design, np.rint(positions).astype(np.int64), z, fpc)
    unit = z.std(ddof=1)
    if not 2 < design.n <= _MOST_PLOTS or not unit > 1e-12 * abs(z.mean()):
        return plain
    models = _models(design, positions.tobytes(), positions.dtype.str)
    value, df = models.variance((z - z.mean()) / unit, fpc)
    value *= unit**2
    return plain if design.n >= _CUBIC_PLOTS and value > _CLEAR_GAIN * plain[0] else (float(value), df)


class _Models:
    """Every model at one sample's positions. Arrays run by envelope, then prior, then signal.

    Each is a ridge regression. Along `axes` its coefficients are independent, with the variances `doubt`
    times that of the noise, so one eigendecomposition serves every signal and every variable.
    """

    def __init__(self, design: DesignInterface, positions: np.ndarray) -> None:
        self._design = design
        terms, self._scatter = _terms(design, positions)
        precision, priors = self._scatter**-2, _priors(design)
        self._shares = precision / precision.sum(axis=1, keepdims=True)
        self._terms = terms - self._shares[:, None] @ terms
        products = (self._terms * precision[..., None]).swapaxes(1, 2) @ self._terms
        sizes, turn = np.linalg.eigh(products[:, None] * priors[:, :, None] * priors[:, None])
        self._axes = priors[:, :, None] * turn
        growth = 1 + _SIGNALS[:, None] * np.maximum(sizes, 0)[:, :, None]
        self._doubt = _SIGNALS[:, None] / growth
        of_scatter = np.log(precision.sum(axis=1)) - np.log(precision).sum(axis=1)
        self._complexity = np.log(growth).sum(axis=-1) + of_scatter[:, None, None]
        self._of_totals = _covariance_of_totals(design, positions.dtype.kind == "f")

    def variance(self, z: np.ndarray, fpc: float) -> tuple[float, int]:
        """For values of mean 0 and variance 1."""
        n, terms, axes, scatter = len(z), self._terms, self._axes, self._scatter
        centred = z - (self._shares @ z)[:, None]
        scores = ((centred / scatter**2)[:, None] @ terms)[:, None] @ axes
        fitted, whole = self._doubt * scores, ((centred / scatter) ** 2).sum(axis=1)[:, None, None]
        noise = np.maximum(whole - (fitted * scores).sum(axis=-1), 1e-12 * whole) / (n - 1)
        belief = _posterior((n - 1) * np.log(noise) + self._complexity)

        # The squared residuals and the variance of the surface are both quadratic in the coefficients.
        square = (fpc * terms.swapaxes(1, 2) @ terms + self._of_totals)[:, None]
        square = axes.swapaxes(2, 3) @ square @ axes
        cross = fpc * (centred[:, None] @ terms)[:, None] @ axes
        of_values = fpc * (centred**2).sum(axis=1)[:, None, None]
        of_fit = ((fitted @ square - 2 * cross) * fitted).sum(axis=-1) + of_values
        of_mean = fpc * (self._shares * scatter**2).sum(axis=1)[:, None, None]
        of_doubt = noise * (np.einsum("epst,eptt->eps", self._doubt, square) + of_mean)
        variances = np.minimum(np.maximum(of_fit, 0) + of_doubt, _WORST * n)

        best = np.unravel_index(belief.argmax(), belief.shape)
        squares = (
            (centred[best[0]] - terms[best[0]] @ (axes[best[:2]] @ fitted[best])) / scatter[best[0]]
        ) ** 2
        # A few large residuals, as in patchy counts, make the estimate less steady than its n suggests.
        unsteadiness = max(float(np.var(squares / squares.mean())) / 2, 1)
        # The log of a variance on d degrees of freedom itself has a variance of about 2 / d.
        logs = np.log(variances)
        disagreement = (belief * (logs - (belief * logs).sum()) ** 2).sum()
        df = min(2 / (2 * unsteadiness / (n - 1) + disagreement), self._design.most_df)
        return float((belief * np.sqrt(variances)).sum() ** 2), max(int(df), 2)


@lru_cache(maxsize=8)
def _models(design: DesignInterface, positions: bytes, dtype: str) -> _Models:
    """Kept, since every variable and domain of a survey asks for the same ones."""
    return _Models(design, np.frombuffer(positions, dtype).reshape(-1, 3))


def _posterior(deviance: np.ndarray) -> np.ndarray:
    """The models' probabilities, from -2 log of their restricted likelihoods."""
    belief = np.exp((deviance.min() - deviance) / 2)
    # Beforehand, no envelope is as likely as all the others together; and then so is next to no signal.
    belief[0] *= len(_ENVELOPES) - 1
    belief[0, :, 0] *= len(_SIGNALS) - 1
    return belief / belief.sum()


def _map_terms(design: DesignInterface) -> np.ndarray:
    """Which of the design's polynomials make the trend: up to degree 5 along rows or columns, else 2."""
    polynomials = design.polynomials
    highest = np.where(np.count_nonzero(polynomials.powers, axis=1) == 1, 5, 2)
    return np.flatnonzero(polynomials.powers[:, 1:].any(axis=1) & (polynomials.degrees <= highest))


def _terms(design: DesignInterface, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each envelope: every term at some positions, and the relative size of the noise there."""
    depth, chosen = (positions[:, 0] + 0.5) / design.shape[0], _map_terms(design)
    rate, power = _ENVELOPES.T[:, :, None]
    envelope = np.exp(np.minimum(rate, 0) - rate * depth)
    scatter = envelope**power
    phases = np.outer(depth, _FREQUENCIES)
    down = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
    across = design.polynomials.at(positions, chosen.max(initial=0) + 1)[:, chosen]
    return np.dstack([envelope[..., None] * down, scatter[..., None] * across]), scatter


def _priors(design: DesignInterface) -> np.ndarray:
    """The standard deviations of the coefficients, a row for each prior."""
    reach, share = np.array(_PRIORS).T[:, :, None]
    # The spectrum of a Matern process of order 9/2.
    waves = (1 + (reach * np.append(_FREQUENCIES, _FREQUENCIES[1:])) ** 2 / 9) ** -2.5
    return np.hstack([waves, share * 0.5 ** design.polynomials.degrees[_map_terms(design)]])


@lru_cache(maxsize=32)
def _covariance_of_totals(design: DesignInterface, points: bool) -> np.ndarray:
    """How the sums of the terms over a sample vary from draw to draw. Points vary within their levels too."""
    rng, totals = np.random.default_rng(0), []
    for _ in range(min(max(_SIMULATED_PLOTS // design.n, 100), 400) // 4):
        cells = np.concatenate([design.draw_cells(rng) for _ in range(4)])
        terms, _ = _terms(design, cells + np.outer(rng.random(len(cells)) - 0.5, [points, 0, 0]))
        totals.append(terms.reshape(len(terms), 4, design.n, -1).sum(axis=2))
    return np.array([np.cov(drawn, rowvar=False) for drawn in np.concatenate(totals, axis=1)])
