"""The map of a survey, on any matplotlib axes or as a PNG."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke

from ..errors import GeoslssError
from ..storage.record import SurveyRecord
from .captions import crs_name, headline
from .crew import panels_of, reserve_order
from .fonts import INK, PLAIN
from .grid import grid_of
from .map_ground import draw_ground, grid_lines, ground_keys, outline_of
from .map_labels import label_texts, place_labels
from .map_margin import Margin
from .map_symbols import EDGE, PANEL_COLOURS, PLOT_COLOUR, RESERVE_COLOUR, marker_kinds
from .map_ticks import TICK_ROOM, draw_frame, draw_tapes

__all__ = ["EDGE", "PLOT_COLOUR", "draw_map", "draw_view", "whole_view", "write_png"]

_MOST_LABELS = 400
_PADDING = 24.0  # points around the region, for the labels of plots at its edge
_MARGIN = 1.9  # inches of height for the padding, ticks, legend, scale bar and caption


def draw_map(record: SurveyRecord, ax: Axes | None = None) -> Axes:
    """Draw the region, grid and plots, with labels, coordinates, legend, scale bar and true north.

    Parameters
    ----------
    record
        The survey.
    ax
        Axes to draw on. By default a new pyplot figure, shaped like the region.

    Returns
    -------
    Axes
        Its data coordinates are those of the survey's CRS, so other layers can be added.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_figure_size(record), facecolor="white").add_axes((0, 0, 1, 1))
    draw_view(record, ax)
    return ax


def write_png(record: SurveyRecord, target: Path | IO[bytes], dpi: int = 200, shrink: float = 1.0) -> None:
    """Save the map alone. No display is needed. `shrink` scales the ground, but not the lettering."""
    width, height = _figure_size(record)
    figure = Figure(figsize=(width * shrink, (height - _MARGIN) * shrink + _MARGIN))
    draw_view(record, figure.add_axes((0, 0, 1, 1)))
    figure.savefig(target, format="png", dpi=dpi, facecolor="white")


def whole_view(record: SurveyRecord) -> np.ndarray:
    """The bounds of the whole map. They hold the tapes' corner, and are never a mere line or point."""
    if not record.meta.located:
        raise GeoslssError(
            "This survey's plots have no coordinates, so there is no map. Export .csv or .xlsx."
        )
    low, high = (record.plots if record.region.empty else record.region).total_bounds.reshape(2, 2)
    if record.meta.taped:
        low = np.zeros(2)
    spare = ((high - low).max() or 100) / 2 * (high == low)
    return np.concatenate([low - spare, high + spare])


def draw_view(record: SurveyRecord, ax: Axes, bounds: Sequence[float] | None = None) -> bool:
    """Draw the whole map, or the part within some bounds. Return whether every plot there has a label."""
    low, high = np.reshape(whole_view(record) if bounds is None else bounds, (2, 2))
    size = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size * 72 / ax.figure.dpi
    taped, kinds = record.meta.taped, marker_kinds(record)
    keys = [(Line2D([], [], **style), label) for _, style, label in kinds]
    shown_in = grid_of(record)
    units = shown_in.unit[0].upper() + shown_in.unit[1:]
    where = f"{units} in {crs_name(record)}. The arrow is true north at the centre."
    if taped:
        where = f"{units} along two tapes, which start at the corner."
    with_panels = len(panels_of(record)) > len(PANEL_COLOURS)
    if with_panels:
        where += " A plot's panel follows its name."
    grid, gap = grid_lines(record)
    for has_grid in (True, False):
        told = " White lines are the grid that spreads the plots." if has_grid else ""
        margin = Margin(
            size[0], [*keys, *ground_keys(record, has_grid)], [headline(record) + ".", where + told]
        )
        frame = np.array([(TICK_ROOM + 4, min(margin.height + TICK_ROOM, size[1] / 2)), size - 6])
        room = np.maximum(frame[1] - frame[0] - 2 * _PADDING, (frame[1] - frame[0]) / 2)
        scale = float(((high - low) / room).max())  # metres per point
        # Lines less than a few points apart would only grey the map.
        if gap > 3.2 * scale:
            break
    origin = (low + high) / 2 - frame.mean(axis=0) * scale
    ax.set(xlim=(origin[0], origin[0] + size[0] * scale), ylim=(origin[1], origin[1] + size[1] * scale))
    ax.set_aspect("equal")
    ax.set_axis_off()

    view = (origin + frame * scale).ravel()
    anchors = (record.plots[["x", "y"]].to_numpy(dtype=float) - origin) / scale
    shown = ((anchors >= frame[0]) & (anchors <= frame[1])).all(axis=1)
    covered = record.meta.area_m2 / scale**2 if record.meta.frame == "area" else np.inf
    spacing = np.sqrt(min(covered, room.prod()) / max(shown.sum(), 1))
    smallest = 4 if shown.sum() <= 100 else 2.2 if shown.sum() <= 2000 else 0.6
    diameter = float(np.clip(spacing / 5, smallest, 6))
    draw_ground(record, ax, view, scale, grid if has_grid else None)
    if taped:
        draw_tapes(ax, view, whole_view(record)[2:], scale)
        # Plots' names keep clear of the tapes' numbers.
        frame[0] = np.maximum(frame[0], -origin / scale)
    else:
        draw_frame(ax, view, scale, shown_in.size)
    _draw_footprints(record, ax, shown, view, scale, diameter)
    for members, style, _ in kinds:
        xy = origin + anchors[members & shown] * scale
        # A few reserves or lost plots stay visible in a crowd.
        shrink = (diameter if len(xy) > 50 else max(diameter, 4.5)) / 6
        sized = {"ms": shrink * style["ms"], "mew": shrink * style["mew"]}
        ax.plot(*xy.T, **(style | sized), zorder=4)
    # Labels stand beside small footprints, and inside or over large ones.
    reach = np.sqrt(record.meta.plot_area_m2 or 0) / scale * 0.55
    radius = max(diameter / 2 + 0.3, reach if reach < min(13, spacing / 4) else 0)
    labelled = _draw_labels(ax, record.plots[shown], anchors[shown], frame, radius, with_panels)
    margin.draw(ax, None if taped else record.plots.crs, (low + high) / 2, scale)
    return labelled


def _figure_size(record: SurveyRecord) -> tuple[float, float]:
    west, south, east, north = whole_view(record)
    shape = (north - south) / (east - west)
    width = float(np.clip(7.5 / np.sqrt(shape), 6.5, 10))
    return width, float(np.clip((width - 1) * shape, 1.5, 9)) + _MARGIN


def _draw_footprints(
    record: SurveyRecord, ax: Axes, shown: np.ndarray, view: np.ndarray, scale: float, diameter: float
) -> None:
    shapes = record.footprints.geometry.to_numpy()
    # A footprint no larger than its marker would only blur it.
    visible = shown & (shapely.area(shapes) > (1.2 * diameter * scale) ** 2)
    reserve = reserve_order(record.plots) > 0
    kinds = ((visible & ~reserve, "#fbc9a8c0", PLOT_COLOUR), (visible & reserve, "#c5def5c0", RESERVE_COLOUR))
    for members, fill, colour in kinds:
        if members.any():
            outline = outline_of(shapes[members], view, scale)
            ax.add_artist(PathPatch(outline, fc=fill, ec=colour, lw=0.5, capstyle="round", zorder=3))


def _draw_labels(
    ax: Axes, plots: pd.DataFrame, anchors: np.ndarray, frame: np.ndarray, radius: float, with_panels: bool
) -> bool:
    """Label the plots if nearly all labels find room, else only the reserves. Return whether all did."""
    if plots.empty:
        return True
    reserve = reserve_order(plots) > 0
    placed = np.zeros(1, dtype=bool)
    if len(np.unique(anchors.round(3), axis=0)) <= _MOST_LABELS:
        first, texts = label_texts(plots, with_panels)
        for size in (7.5, 6.5, 5.5)[(len(first) > 60) + (len(first) > 150) :]:
            offsets = place_labels(anchors[first], texts, size, radius, frame)
            placed = np.isfinite(offsets[:, 0])
            if placed.all():
                break
    if placed.mean() < 0.8:
        if 0 < reserve.sum() < len(plots):
            _draw_labels(ax, plots[reserve], anchors[reserve], frame, max(radius, 3), with_panels)
        return False
    xy = plots[["x", "y"]].to_numpy(dtype=float)
    for index in np.flatnonzero(placed):
        ax.annotate(
            texts[index],
            xy[first[index]],
            offsets[index] - (0, 0.08 * size),
            textcoords="offset points",
            size=size,
            color=RESERVE_COLOUR if reserve[first[index]] else INK,
            ha="center",
            va="center",
            path_effects=[withStroke(linewidth=1.6, foreground="#ffffffb0")],
            zorder=5,
            **PLAIN,
        )
    return bool(placed.all())
