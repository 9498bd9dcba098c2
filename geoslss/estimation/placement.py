"""What the variance methods need to know of where a stratum's plots lie, from the survey's own tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..designs.base import Design
from ..frames.footprints import overlaps
from ..storage.metadata import Metadata, StratumFacts
from ..variance.correction import searched_share

# Keeps a point on the very floor or ceiling of its level from being rounded into the next.
_HALF_LEVEL = 0.499999


def cells_of(rows: pd.DataFrame) -> np.ndarray:
    return np.column_stack([rows[name].to_numpy() for name in ("level", "row", "col") if name in rows]) - 1


def positions(
    rows: pd.DataFrame, meta: Metadata, design: Design, heights: pd.Series | None, plot: np.ndarray
) -> np.ndarray:
    """The cells of some rows of the sample. For points in 3-D, the level has the point's depth as a fraction.

    `plot` gives each row's position in `heights`, the z of the survey's plots, or -1.
    """
    cells, z_range = cells_of(rows), meta.z_range
    if heights is None or not z_range or meta.support.has_area:
        return cells
    bottom, top = z_range
    z = np.where(plot >= 0, pd.to_numeric(heights, errors="coerce").to_numpy(dtype=float)[plot], np.nan)
    within = (top - z) / (top - bottom) * design.shape[0] - 0.5 - cells[:, 0]
    return cells + np.outer(np.nan_to_num(within).clip(-_HALF_LEVEL, _HALF_LEVEL), [1, 0, 0])


def searched(
    rows: pd.DataFrame,
    meta: Metadata,
    facts: StratumFacts,
    design: Design,
    footprints: pd.DataFrame,
) -> float | None:
    """The `searched_share` of a stratum's main plots, or None for whole cells.

    It is worked out afresh, as the figure in files of release 1 takes no account of the plots' weights.
    """
    saved = facts.searched
    if saved is None or not meta.support.has_area:
        return saved
    cells, pairs = cells_of(rows), None
    if meta.support.is_circle:
        at = pd.Index(footprints["plot_id"]).get_indexer(rows["plot_id"])
        shapes = np.append(footprints.geometry.to_numpy(), np.array([None]))[at]
        pairs = overlaps(shapes, cells[:, :-2].sum(axis=1))
    weight, area, shared = (rows[name].to_numpy() for name in ("weight", "area_m2", "shared"))
    return searched_share(design, cells, weight, area, facts.area_m2, shared, pairs)
