"""A least distance between plots: whether it is within reach, and how near a draw came."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..designs.hypercube.stages import stage_pool
from ..errors import GeoslssError
from ..units import length_text
from ..wording import figures
from .stratum import Stratum

_PROBES = 31
# On even ground, a circle whose diameter is half the spacing of a square lattice expects pi / 16 plots.
_EASY_LOAD = np.pi / 16


def check_reachable(strata: Sequence[Stratum], counts: Sequence[int], distance: float) -> None:
    """Refuse a distance that most plots cannot keep: a circle that wide can hold one, but expects more."""
    rng, points, loads = np.random.default_rng(0), [], []
    for stratum, count in zip(strata, counts, strict=True):
        units, chances = stage_pool(stratum.design, 0, count, stratum.frame.whole_units, rng)
        pool = stratum.frame.place(units, rng)
        points.append((pool.x + 1j * pool.y)[pool.size > 0])
        loads.append(chances[pool.size > 0])
    point, load = np.concatenate(points), np.concatenate(loads)
    if load.sum() <= 1 + 1e-6:
        return
    widths = []
    for probe in point[np.searchsorted(np.cumsum(load), (np.arange(_PROBES) + 0.5) / _PROBES * load.sum())]:
        radii = np.abs(point - probe)
        order = np.argsort(radii)
        at = np.searchsorted(np.cumsum(load[order]), [_EASY_LOAD, 1 + 1e-6])
        widths.append(2 * radii[order[at]])
    easy, most = np.median(widths, axis=0)
    if distance > most:
        roughly = partial(figures, digits=2)
        raise GeoslssError(
            f"{sum(counts):,} plots cannot be kept {length_text(distance, 'g')} apart here without changing "
            "their probabilities. Use fewer plots, or a --min-distance well below "
            f"{length_text(most, roughly)}"
            + (f": about {length_text(easy, roughly)} is usually met." if easy else ".")
        )


def nearest_pair(plots: pd.DataFrame, wanted: float) -> tuple[str, int]:
    """The two nearest waypoints in words, and how many plots have a neighbour nearer than is wanted."""
    points, ids = plots[["x", "y"]].to_numpy(float), plots["plot_id"].to_numpy()
    if len(points) < 2:
        return "there is only one plot", 0
    distances, nearest = cKDTree(points).query(points, k=2)
    first = int(distances[:, 1].argmin())
    second = next(other for other in nearest[first, ::-1] if other != first)
    words = (
        f"the nearest pair, {ids[first]} and {ids[second]}, is {length_text(distances[first, 1], figures)} "
        "apart"
    )
    return words, int((distances[:, 1] < wanted * (1 - 1e-9)).sum())
