"""What is left of a sample's values after fitting an effect for each row and each column."""

from __future__ import annotations

import numpy as np

# A well-mixed sample settles in a few dozen steps, so one that takes this many is a chain.
_STEPS = 300
_OUT_OF_STEPS = 7
# With so few rows and columns, setting up sparse matrices costs more than a dense fit.
_DENSE_LINES = 64


def residual_sum_of_squares(cells: np.ndarray, z: np.ndarray, shape: tuple[int, ...]) -> tuple[float, int]:
    """The residual sum of squares and its degrees of freedom. Every row and column must have a plot."""
    n, lines, centred = len(z), sum(shape), z - z.mean()
    if lines <= _DENSE_LINES:
        dummies = np.zeros((n, lines))
        dummies[np.arange(n)[:, None], cells + (0, shape[0])] = 1
        sizes, axes = np.linalg.eigh(dummies.T @ dummies)
        basis = dummies @ (axes[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6]))
        residuals = centred - basis @ (centred @ basis)
        return float(residuals @ residuals), n - basis.shape[1]
    # Imported here, as they are slow to load and most designs never need them.
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import lsqr, splu

    ends = (cells + (0, shape[0])).ravel()
    incidence = sparse.csr_matrix((np.tile([1.0, -1.0], n), ends, np.arange(0, 2 * n + 1, 2)), (n, lines))
    laplacian = (incidence.T @ incidence).tocsr()
    pieces, piece = connected_components(laplacian, directed=False)
    sums = incidence.T @ centred
    # Iteration is quick on a well-mixed sample and slow on long chains; a direct solve is the reverse.
    settled = False
    if n > lines or 4 * pieces >= lines:
        effects, outcome = lsqr(incidence, centred, atol=1e-12, btol=1e-12, iter_lim=_STEPS)[:2]
        settled = outcome != _OUT_OF_STEPS
    if not settled:
        anchors = np.zeros(lines)
        anchors[np.unique(piece, return_index=True)[1]] = 1
        effects = splu((laplacian + sparse.diags(anchors)).tocsc(), panel_size=1, relax=1).solve(sums)
    residuals = centred - incidence @ effects
    return float(residuals @ residuals), n - lines + pieces


def shifted_sum_of_squares(cells: np.ndarray, z: np.ndarray, side: int) -> tuple[float, int]:
    """The same for cyclic shifts of one Latin square, where a Fourier transform separates the fit."""
    columns = cells[:, 1].reshape(-1, side)
    shifts = (columns[:, 0] - columns[0, 0]) % side
    values = z.reshape(-1, side)[:, np.argsort(columns[0])]
    waves = np.fft.rfft(values - values.mean(axis=0), axis=1)
    turns = np.outer(shifts, np.arange(waves.shape[1])) % side
    column_effect = np.exp(2j * np.pi / side * turns)
    column_effect -= column_effect.mean(axis=0)
    size = np.where(turns.any(axis=0), (np.abs(column_effect) ** 2).sum(axis=0), 1)
    waves -= column_effect * ((column_effect.conj() * waves).sum(axis=0) / size)
    residuals = np.fft.irfft(waves, side, axis=1)
    return float(np.vdot(residuals, residuals)), len(z) - 2 * side + int(
        np.gcd.reduce(np.append(shifts, side))
    )
