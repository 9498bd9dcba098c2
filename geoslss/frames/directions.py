"""The crew's sentence on what to search, made from a plot's values. Nothing reads it back."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..support import Support
from ..units import length_text, spoken
from .frame import Plots

AT_A_POINT = "Measure at the waypoint."
ON_A_LINE = "Measure on the line at the waypoint."
AT_A_SITE = "Survey the whole site at the waypoint."
UNEVEN_CELL = "The whole cell: search its footprint on the map."


def whole_plot(support: Support, width: float, length: float, bearing: float) -> str:
    """Name a plot's shape and size.

    Examples
    --------
    >>> whole_plot(Support("cell"), 20, 50, 340.5)
    'Rectangle of 50 m (on grid bearing 340.5) by 20 m'
    """
    if support.radius:
        return f"Circle of radius {_length(support.radius)}"
    bearing = round(bearing, 1) % 360
    facing = f"on grid bearing {bearing:g}" if bearing else "to grid north"
    if _length(width) == _length(length):
        return f"Square of {_length(width)}, sides {facing}"
    return f"Rectangle of {_length(length)} ({facing}) by {_length(width)}"


def centred(name: str) -> str:
    return f"{name}, centred on the waypoint."


def clipped(name: str, east: float, north: float, area: float, full_area: float, within: str) -> str:
    """For a plot at an edge, whose centre is so far `east` and `north` of its waypoint."""
    place = "on the waypoint"
    if east or north:
        bearing = round(math.degrees(math.atan2(east, north))) % 360
        place = f"{_length(math.hypot(east, north))} from the waypoint on grid bearing {bearing}"
    part = "part" if _area(area) == _area(full_area) else _area(area)
    return f"{name}, centred {place}. Search only the {part} inside the {within}."


def strip(number: int, count: int, area: float) -> str:
    return (
        f"One square is split among {count} plots. Search only strip {number} from the north "
        f"({_area(area)}): see its footprint on the map."
    )


def by_tapes(plots: Plots, support: Support) -> list[str]:
    """How to find plots in a rectangle with no map. All but circles are then rectangles or points."""
    size, unit = spoken().length[:2]
    if support.radius:
        name, cut = f"Circle of radius {_length(support.radius)}", plots.area < support.area * (1 - 1e-9)
        notes = np.where(cut, " Search only the part inside.", "")
        places = zip(plots.columns["centre_x"], plots.columns["centre_y"], notes, strict=True)
        return [
            f"{name}, centred at x = {x / size:.2f} {unit}, y = {y / size:.2f} {unit}.{note}"
            for x, y, note in places
        ]
    boxes = [[f"{end + 0:.10g}" for end in box] for box in (shapely.bounds(plots.footprint) / size).round(2)]
    if support.is_point:
        return [f"Measure at x = {x} {unit}, y = {y} {unit}." for x, y, _, _ in boxes]
    return [
        f"Search from x = {x0} to {x1} {unit}, and from y = {y0} to {y1} {unit}." for x0, y0, x1, y1 in boxes
    ]


def _length(metres: float) -> str:
    return length_text(metres, _amount)


def _area(square_metres: float) -> str:
    return spoken().plot_area.text(square_metres, _amount)


def _amount(value: float) -> str:
    return f"{value:.2g}" if value < 0.1 else f"{value:.2f}".rstrip("0").rstrip(".")
