"""Give a survey from an older file what newer ones are saved with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..support import PLACEMENT, RING
from ..vocabulary import STANDS_FOR
from .record import SurveyRecord, sample_of_plots
from .weights import with_stands_for

# The wording of releases 1 and 2, whose files keep a plot's centre and sides only in its `search` sentence.
_OFFSET = r"centred (\S+) m from the waypoint on grid bearing (\d+)"
_TAPED_CENTRE = r"x = (\S+) m, y = (\S+) m"
_SIDES = r"^(?:Square|Rectangle) of (\S+) m\W+(?:sides )?\w+ grid \w+ ?([\d.]+)?(?:\) by (\S+) m)?"


def migrated(record: SurveyRecord) -> SurveyRecord:
    """The survey as this release would have planned it, with the same plots and weights."""
    if record.meta.plan is None:
        return record
    if not record.meta.has_stands_for and STANDS_FOR not in record.plots.columns.str.lower():
        meta = replace(record.meta, has_stands_for=True)
        record = replace(record, plots=with_stands_for(record.plots, record.sample, meta), meta=meta)
    if record.meta.support.has_area and "centre_x" not in record.sample:
        placed = _placement(record).set_axis(record.plots["plot_id"]).reindex(record.sample["plot_id"])
        record = replace(record, sample=record.sample.join(placed.set_axis(record.sample.index)))
    return record


def _placement(record: SurveyRecord) -> pd.DataFrame:
    """The `PLACEMENT` of each plot, as far as the file tells it."""
    width = length = bearing = np.full(len(record.plots), np.nan)
    if record.meta.support.is_circle:
        centres = _circle_centres(record)
    elif record.meta.taped:
        centres, width, length, bearing = _taped_rectangles(record)
    else:
        centres, width, length, bearing = _rectangles(record)
    return pd.DataFrame(
        dict(zip(PLACEMENT, (centres.real, centres.imag, width, length, bearing), strict=True))
    )


def _told(record: SurveyRecord, pattern: str) -> np.ndarray:
    """The numbers in each plot's sentence, with a row for each group of the pattern."""
    return record.plots["search"].str.extract(pattern).astype(float).to_numpy().T


def _waypoints(record: SurveyRecord) -> np.ndarray:
    return record.plots["x"].to_numpy(float) + 1j * record.plots["y"].to_numpy(float)


def _told_centres(record: SurveyRecord) -> np.ndarray:
    """Centres as complex numbers, from bearings that are good to half a degree."""
    if record.meta.taped:
        x, y = _told(record, _TAPED_CENTRE)
        return x + 1j * y
    distance, bearing = np.nan_to_num(_told(record, _OFFSET))
    return _waypoints(record) + distance * np.exp(1j * np.radians(90 - bearing))


def _circle_centres(record: SurveyRecord) -> np.ndarray:
    plots = record.plots
    if "centre_x" in record.meta.added_columns:
        return plots["centre_x"].to_numpy(float) + 1j * plots["centre_y"].to_numpy(float)
    centres, ring = _told_centres(record), (record.meta.support.radius or 0) * RING
    for index in np.flatnonzero(centres != _waypoints(record)):
        centres[index] = _fitted(centres[index], record.footprints.geometry.iloc[index], ring)
    return centres


def _fitted(rough: complex, footprint: shapely.Geometry, ring: np.ndarray) -> complex:
    """The exact centre, where two or more of the circle's own corners survive in its footprint."""
    corners, radius = np.unique(shapely.get_coordinates(footprint) @ [1, 1j]), abs(ring[0])
    on_the_ring = corners[abs(abs(corners - rough) - radius) < 0.02 * radius]
    candidates = (on_the_ring[:, None] - ring).ravel()
    candidates = candidates[abs(candidates - rough) < 0.01 * radius + 0.006]
    votes = (abs(candidates[:, None] - candidates) < 1e-6).sum(axis=1)
    return complex(candidates[votes.argmax()]) if votes.max(initial=0) > 1 else rough


def _taped_rectangles(record: SurveyRecord) -> tuple[np.ndarray, ...]:
    """Plots of a given size lie on a lattice from the corner of the tapes."""
    plots, side = record.plots, record.meta.options.cell_size or np.nan
    sides = np.array(record.meta.support.sides or (side, side))
    low = np.floor(plots[["x", "y"]].to_numpy(float) / sides) * sides
    bounds = record.footprints.geometry.bounds.to_numpy()
    fits = ((bounds[:, :2] > low - 1e-6) & (bounds[:, 2:] < low + sides + 1e-6)).all(axis=1)
    known = np.where(fits, 1.0, np.nan)
    return (low + sides / 2) @ [1, 1j] * known, sides[0] * known, sides[1] * known, 0 * known


def _rectangles(record: SurveyRecord) -> tuple[np.ndarray, ...]:
    length, bearing, width = _told(record, _SIDES).copy()
    square = np.isnan(width)
    width[square] = length[square]
    bearing = np.where(np.isnan(length), np.nan, np.nan_to_num(bearing))
    centres = _told_centres(record)
    centres[np.isnan(length)] = np.nan
    sides = record.meta.support.sides
    if not sides:
        return centres, width, length, bearing
    # The strips of a split square show where it lay, unless the edge clipped it too.
    rows, footprints = sample_of_plots(record), record.footprints.geometry.to_numpy()
    for (_, number), strips in rows.groupby(["part", "shared"]).indices.items():
        if number < 0 or shapely.area(footprints[strips]).sum() < record.meta.support.area * (1 - 1e-6):
            continue
        hull = shapely.convex_hull(shapely.geometrycollections(footprints[strips]))
        corners = shapely.get_coordinates(hull.oriented_envelope) @ [1, 1j]
        edge = min(np.diff(corners), key=lambda one: abs(abs(one) - sides[1]))
        centres[strips], bearing[strips] = corners[:4].mean(), (90 - np.angle(edge, deg=True)) % 180
        width[strips], length[strips] = sides
    # A sentence rounds the sides.
    known = ~np.isnan(length)
    width[known], length[known] = sides
    return centres, width, length, bearing
