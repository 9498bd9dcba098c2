"""Each plot as it was laid out, before the edge clipped it: its centre, its sides and its whole outline."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import shapely

from ..geo.crs import to_lonlat
from ..geo.grid_axes import GridAxes
from ..storage.record import SurveyRecord
from ..vocabulary import CENTRE_COLUMNS

# A survey keeps only clipped ground, so what was cut off is read from the `search` sentence.
_OFFSET = re.compile(r"centred (\S+) m from the waypoint on grid bearing (\d+)")
_SIDES = re.compile(r"(?:Square|Rectangle) of (\S+) m\W+(?:sides )?\w+ grid \w+ ?([\d.]*)(?:\) by (\S+) m)?")
# The corners of a circle of radius 1, as every release has drawn it.
_STEP = 2 * np.pi / 64
_RING = np.sqrt(_STEP / np.sin(_STEP)) * np.exp(1j * _STEP * np.arange(64))


def centre_name(plot_id: str) -> str:
    """Name a circle's centre, in no more characters than its plot, and unlike any plot or corner.

    Examples
    --------
    >>> centre_name("P001"), centre_name("Q00000")
    ('C001', 'D00000')
    """
    return chr(ord(plot_id[0]) - ord("P") + ord("C")) + plot_id[1:]


def circle_centres(record: SurveyRecord) -> pd.DataFrame:
    """The centre columns of a survey of circles, and `apart`: whether the centre is not the waypoint."""
    plots = record.plots
    if "centre_x" in record.meta.plan_columns:
        centres = pd.DataFrame({name: plots[name].to_numpy() for name in CENTRE_COLUMNS if name in plots})
    else:
        spots = _told_centres(record)
        ring = (record.meta.options.plot_radius or 0) * _RING
        for index in np.flatnonzero(spots != _waypoints(record)):
            spots[index] = _fitted(spots[index], record.footprints.geometry.iloc[index], ring)
        x, y = spots.real.copy(), spots.imag.copy()
        degrees = () if record.meta.options.taped else to_lonlat(plots.crs, x, y)
        centres = pd.DataFrame(dict(zip(CENTRE_COLUMNS, (x, y, *degrees), strict=False)))
    return centres.assign(
        apart=abs(centres["centre_x"] + 1j * centres["centre_y"] - _waypoints(record)) > 1e-6
    )


def _waypoints(record: SurveyRecord) -> np.ndarray:
    return record.plots["x"].to_numpy(float) + 1j * record.plots["y"].to_numpy(float)


def _told_centres(record: SurveyRecord) -> np.ndarray:
    """Centres as complex numbers, from bearings that are good to half a degree."""
    spots = _waypoints(record)
    for index, text in enumerate(record.plots["search"]):
        if found := _OFFSET.search(text):
            spots[index] += float(found[1]) * np.exp(1j * np.radians(90 - float(found[2])))
        elif record.meta.options.taped and (found := re.search(r"x = (\S+) m, y = (\S+) m", text)):
            spots[index] = complex(float(found[1]), float(found[2]))
    return spots


def _fitted(rough: complex, footprint: shapely.Geometry, ring: np.ndarray) -> complex:
    """The exact centre, where two or more of the circle's own corners survive in its footprint."""
    corners = np.unique(shapely.get_coordinates(footprint) @ [1, 1j])
    candidates = (
        corners[abs(abs(corners - rough) - abs(ring[0])) < 0.02 * abs(ring[0])][:, None] - ring
    ).ravel()
    candidates = candidates[abs(candidates - rough) < 0.01 * abs(ring[0]) + 0.006]
    votes = (abs(candidates[:, None] - candidates) < 1e-6).sum(axis=1)
    return complex(candidates[votes.argmax()]) if votes.max(initial=0) > 1 else rough


def rectangle(search: str) -> tuple[float, float, float] | None:
    """The width, length and grid bearing of the rectangle that a `search` sentence names, if it does.

    Examples
    --------
    >>> rectangle("Rectangle of 50 m (on grid bearing 340.5) by 20 m, centred on the waypoint.")
    (20.0, 50.0, 340.5)
    >>> rectangle("Square of 30 m, sides to grid north, centred on the waypoint.")
    (30.0, 30.0, 0.0)
    """
    found = _SIDES.match(search)
    return (float(found[3] or found[1]), float(found[1]), float(found[2] or 0)) if found else None


def whole_outlines(record: SurveyRecord) -> np.ndarray:
    """Each plot before it was clipped or split. Where that is not known, None."""
    options, footprints = record.meta.options, record.footprints.geometry.to_numpy()
    if options.plot_kind == "circle":
        centres = circle_centres(record)[["centre_x", "centre_y"]].to_numpy()
        return shapely.buffer(shapely.points(centres), options.plot_radius, quad_segs=16)
    outlines = np.full(len(footprints), None, dtype=object)
    if options.taped:
        if sides := options.plot_sides or (options.cell_size and (options.cell_size,) * 2):
            low = np.floor(record.plots[["x", "y"]].to_numpy(float) / sides) * sides
            boxes = shapely.box(*low.T, *(low + sides).T)
            fits = shapely.area(shapely.difference(footprints, boxes)) < 1e-6
            outlines[fits] = boxes[fits]
        return outlines
    texts = record.plots["search"].tolist()
    for index, centre in enumerate(_told_centres(record)):
        if found := rectangle(texts[index]):
            half = np.array([[-found[0]], [-found[1]], [found[0]], [found[1]]]) / 2
            outlines[index] = GridAxes(centre.real, centre.imag, -found[2]).boxes(*half)[0]
    if split := [index for index, text in enumerate(texts) if "is split among" in text]:
        squares = record.sample.set_index("plot_id").loc[record.plots["plot_id"].iloc[split]]
        for members in squares.groupby(["part", "shared"]).indices.values():
            strips = [split[member] for member in members]
            if f"among {len(strips)} plots" in texts[strips[0]]:
                # Closing the hairline gaps between the strips.
                outlines[strips] = shapely.union_all(
                    shapely.buffer(footprints[strips], 1e-6, join_style="mitre")
                )
    return outlines
