"""Each plot as it was laid out, before the edge clipped it: its centre, its sides and its whole outline."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ..geo.crs import to_lonlat
from ..storage.record import SurveyRecord, sample_of_plots
from ..support import PLACEMENT


def centre_name(plot_id: str) -> str:
    """Name a circle's centre, in no more characters than its plot, and unlike any plot or corner.

    Examples
    --------
    >>> centre_name("P001"), centre_name("Q00000")
    ('C001', 'D00000')
    """
    return chr(ord(plot_id[0]) - ord("P") + ord("C")) + plot_id[1:]


def placement(record: SurveyRecord) -> pd.DataFrame:
    """The `PLACEMENT` of each plot. Plots that were not drawn by geoslss are taken to be on their points."""
    rows = sample_of_plots(record)
    if "centre_x" not in rows:
        rows = rows.assign(centre_x=rows["x"], centre_y=rows["y"])
    return rows.reindex(columns=list(PLACEMENT))


def circle_centres(record: SurveyRecord) -> pd.DataFrame:
    """The centre columns of a survey of circles, and `apart`: whether the centre is not the waypoint."""
    centres = placement(record)[["centre_x", "centre_y"]].copy()
    x, y = centres.to_numpy().T
    waypoints = record.plots.reindex(columns=["x", "y"]).to_numpy(float)
    if "lon" in record.plots:
        centres["centre_lon"], centres["centre_lat"] = to_lonlat(record.plots.crs, x.copy(), y.copy())
    return centres.assign(apart=np.hypot(x - waypoints[:, 0], y - waypoints[:, 1]) > 1e-6)


def whole_outlines(record: SurveyRecord) -> np.ndarray:
    """Each plot before it was clipped or split. Where that is not known, None."""
    x, y, width, length, bearing = placement(record).to_numpy(float).T
    if radius := record.meta.support.radius:
        return shapely.buffer(shapely.points(x, y), radius, quad_segs=16)
    corners = np.outer(width, [-1, -1, 1, 1]) / 2 + 1j * np.outer(length, [1, -1, -1, 1]) / 2
    corners = (x + 1j * y)[:, None] + corners * np.exp(-1j * np.radians(bearing))[:, None]
    known, outlines = np.isfinite(corners).all(axis=1), np.full(len(x), None, dtype=object)
    outlines[known] = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)[known])
    return outlines


def partial_plots(record: SurveyRecord) -> np.ndarray:
    """Which plots cannot be laid out from their shape alone: those clipped or split, and uneven cells."""
    meta, rows = record.meta, sample_of_plots(record)
    if meta.plan is None or not meta.support.has_area:
        return np.zeros(len(rows), dtype=bool)
    whole = np.array([stratum.plot_area_m2 for stratum in meta.strata])[rows["part"]]
    uneven = rows["width"].isna().to_numpy() & (not meta.support.is_circle)
    # Tapes find any rectangle, whatever its size.
    if meta.taped:
        return (rows["area_m2"].to_numpy() < 0.998 * whole) & ~uneven
    return (rows["area_m2"].to_numpy() < whole * (1 - 1e-9)) | uneven
