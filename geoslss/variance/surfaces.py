"""Model-based variances: the design's own variance on a fitted surface, plus the scatter about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from .memo import once

if TYPE_CHECKING:
    from .interface import DesignInterface

# A surface of a few dozen terms gains nothing from more plots than this.
_FIT_PLOTS = 20_000
_CHUNK = 50_000
# Keeping the work on more plots than this, for the next variable, would take too much memory.
_MOST_KEPT = 200_000
_LOCAL_DEGREE = 3
# Neighbours' residuals share plots. On white noise they vary as this share of independent ones would.
_LOCAL_DF_SHARE = 0.45


def smooth_variance(
    design: DesignInterface, cells: np.ndarray, z: np.ndarray, fpc: float
) -> tuple[float, int]:
    """Fit a polynomial, and treat the scatter about it as noise that no design can balance.

    v = V_design(f) + fpc * sum(e^2), for the surface f and the leave-one-out errors e. `cells` has shape
    (n, axes), and `z` shape (n,). The first term is from Sangpara et al. (2021), and the second is ours.
    """
    coefficients, residuals = _fit(design, cells, z, design.polynomials.degrees[-1])
    return _combine(design, coefficients, residuals, fpc)


def local_variance(
    design: DesignInterface, cells: np.ndarray, z: np.ndarray, fpc: float
) -> tuple[float, int]:
    """Take the noise from each plot against its neighbours, since a spread design balances all wider change.

    The fitted surface adds what the design leaves of the broad trend, which neighbours cannot show. The
    formula and the shapes are those of `smooth_variance`, with the `neighbour_contrasts` as e. It is ours.
    """
    coefficients, _ = _fit(design, cells, z, _LOCAL_DEGREE)
    # The ridge leaves a little of any trend in the residuals, so a fitted quadratic comes off first.
    terms = int(np.count_nonzero(design.polynomials.degrees <= 2))
    contrasts: Iterable[sparse.csr_matrix] = neighbour_contrasts(design, cells)
    if len(z) > _MOST_KEPT:
        trend = design.polynomials.values(cells, coefficients[:terms])
    else:
        quadratic = once(design, "quadratic", cells, lambda: design.polynomials.at(cells, terms))
        trend = quadratic[:, : len(coefficients)] @ coefficients[:terms]
        contrasts = once(design, "contrasts", cells, lambda: list(neighbour_contrasts(design, cells)))
    flat = z - z.mean() - trend
    residuals = np.concatenate([rows @ flat for rows in contrasts])
    return _combine(design, coefficients, residuals, fpc, _LOCAL_DF_SHARE)


def _combine(
    design: DesignInterface,
    coefficients: np.ndarray,
    residuals: np.ndarray,
    fpc: float,
    df_share: float = 1.0,
) -> tuple[float, int]:
    squares = residuals**2
    noise = float(squares.mean())
    most = max(min(df_share * (design.n - len(coefficients)), design.most_df), 1)
    # A few large residuals, as in patchy counts, make the estimate less steady than its n suggests.
    unsteadiness = float(np.var(squares / noise)) / 2 if noise > 0 else 1.0
    df = int(np.clip(most / max(unsteadiness, 1), min(2, most), most))
    return design.surface_variance(coefficients) + fpc * design.n * noise, df


def _fit(
    design: DesignInterface, cells: np.ndarray, z: np.ndarray, degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """The polynomial that best predicts each plot from the others, and those errors of prediction."""
    if len(z) > _FIT_PLOTS:
        some = np.random.default_rng(0).choice(len(z), _FIT_PLOTS, replace=False)
        coefficients, _ = _fit(design, cells[some], z[some], degree)
        return coefficients, z - z[some].mean() - design.polynomials.values(cells, coefficients)
    orthonormal, unmix, spares = once(design, degree, cells, lambda: _basis(design, cells, degree))
    residuals, start = z - z.mean(), 0
    scores = np.einsum("in,n->i", orthonormal, residuals)
    fits = []
    for size, spare in spares.items():
        residuals = residuals - np.einsum("in,i->n", orthonormal[start:size], scores[start:size])
        fits.append((size, residuals / spare))
        start = size
    size, errors = min(fits, key=lambda fit: (fit[1] ** 2).sum())
    if size == 1:
        # Errors about a plain mean are scaled back, to give the variance of a simple random sample.
        errors = errors * np.sqrt(1 - 1 / len(z))
    return scores[:size] @ unmix[:size, :size], errors


def _basis(
    design: DesignInterface, cells: np.ndarray, degree: int
) -> tuple[np.ndarray, np.ndarray, dict[int, np.ndarray]]:
    """The polynomials that a sample can bear.

    These are the terms made orthonormal over it, shape (terms, n); the matrix that made them so; and, for
    the number of terms up to each degree, one less each plot's leverage.
    """
    counts = np.cumsum(np.bincount(design.polynomials.degrees))[: degree + 1]
    sizes = [size for size in counts if size == 1 or 2.5 * size <= len(cells)]
    # The terms are nearly orthogonal over a sample, so the normal equations are safe. einsum keeps such thin
    # products away from BLAS, whose threads cost more than the work.
    terms = np.ascontiguousarray(design.polynomials.at(cells, sizes[-1]).T)
    gram = np.einsum("in,jn->ij", terms, terms)
    root = np.linalg.cholesky(gram + 1e-13 * np.trace(gram) * np.eye(len(gram)))
    unmix = np.tril(np.linalg.inv(root))
    orthonormal = np.einsum("ij,jn->in", unmix, terms)
    spare = np.ones(len(cells))
    spares: dict[int, np.ndarray] = {}
    for start, size in zip([0, *sizes], sizes, strict=False):
        spare = spare - (orthonormal[start:size] ** 2).sum(axis=0)
        if spares and (np.diag(root)[:size].min() < 1e-2 or spare.min() < 1e-6):
            break
        spares[size] = spare
    return orthonormal, unmix, spares


def neighbour_contrasts(design: DesignInterface, cells: np.ndarray) -> Iterator[sparse.csr_matrix]:
    """Each value less what its neighbours predict, as rows of unit length of a matrix, a chunk at a time."""
    points, n = (cells / design.shape)[:, np.array(design.shape) > 1], len(cells)
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    # Two more neighbours than the local surface has terms.
    count = min(2 * points.shape[1] + 3, n - 1)
    for start in range(0, n, _CHUNK):
        own = tree.indices[start : start + _CHUNK]
        near = tree.query(points[own], k=count + 1)[1]
        # Where plots share a cell, the nearest may be a twin and not the plot itself.
        near = np.where(near == own[:, None], near[:, :1], near)[:, 1:]
        weights = _prediction_weights([axis[near] - axis[own, None] for axis in points.T])
        rows = np.column_stack([np.ones(len(own)), -weights]) / np.sqrt(1 + _dot(weights, weights))
        starts = np.arange(len(own) + 1) * (count + 1)
        yield sparse.csr_matrix((rows.ravel(), np.column_stack([own, near]).ravel(), starts), (len(own), n))


def _prediction_weights(offsets: list[np.ndarray]) -> np.ndarray:
    """The weights on its neighbours that give a least-squares surface's value at each plot.

    The surface slopes and curves along each axis, which Latin plots balance, but has no twist, which they
    do not. Offsets come as one (plots, neighbours) array per axis; terms are made orthogonal in turn.
    """
    count = offsets[0].shape[1]
    reach = np.sqrt(sum(_dot(offset, offset) for offset in offsets) / count) + 1e-30
    slopes = [offset / reach for offset in offsets]
    weights = np.full(offsets[0].shape, 1 / count)
    done = [(np.ones(weights.shape), np.full((len(weights), 1), float(count)))]
    # A little ridge keeps neighbours that lie on one line from bending the surface without bound.
    for term, ridge in [*((slope, 0.01) for slope in slopes), *((slope**2, 0.05) for slope in slopes)]:
        fresh = term
        for other, size in done:
            fresh = fresh - other * (_dot(fresh, other) / size)
        done.append((fresh, _dot(fresh, fresh) + ridge))
        weights -= fresh * (_dot(weights, term) / done[-1][1])
    return weights


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)[:, None]
