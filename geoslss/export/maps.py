"""The map of a survey, on any matplotlib axes or as a PNG."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from ..storage.record import SurveyRecord
from ..vocabulary import INACCESSIBLE, MEASURED, NON_TARGET, REPLACED, UNKNOWN
from .captions import crs_name, headline
from .crew import reserve_order
from .fonts import INK, PLAIN, shortened
from .map_labels import label_texts, place_labels
from .map_margin import Margin

PLOT_COLOUR = "#cf4520"
RESERVE_COLOUR = "#1f66a8"
TINTS = ("#dfead6", "#f6e7c1", "#d6e6ef", "#ecdcea", "#c5dccb", "#f5d9c8", "#dcdcf0", "#e6e3d8")
EDGE = "#4d6b5a"
_MOST_LABELS = 400
_MOST_GRID_VERTICES = 400_000
_PADDING = 24.0  # points around the region, for the labels of plots at its edge
_MARGIN = 1.6  # inches of height for the padding, legend, scale bar and caption


def draw_map(record: SurveyRecord, ax: Axes | None = None) -> Axes:
    """Draw the region, grid and plots, with labels, legend, scale bar and true north.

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


def draw_view(record: SurveyRecord, ax: Axes, bounds: Sequence[float] | None = None) -> bool:
    """Draw the whole map, or the part within some bounds. Return whether every plot there has a label."""
    low, high = np.reshape(record.region.total_bounds if bounds is None else bounds, (2, 2))
    size = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size * 72 / ax.figure.dpi
    kinds = marker_kinds(record.plots)
    caption = [headline(record) + ".", f"{crs_name(record)}. The arrow is true north at the centre."]
    margin = Margin(size[0], _legend_keys(record, kinds), caption)

    frame = np.array([(0, min(margin.height, size[1] / 2)), size])
    room = np.maximum(frame[1] - frame[0] - 2 * _PADDING, (frame[1] - frame[0]) / 2)
    scale = float(((high - low) / room).max())  # metres per point
    origin = (low + high) / 2 - frame.mean(axis=0) * scale
    ax.set(xlim=(origin[0], origin[0] + size[0] * scale), ylim=(origin[1], origin[1] + size[1] * scale))
    ax.set_aspect("equal")
    ax.set_axis_off()

    view = (origin + frame * scale).ravel()
    anchors = (record.plots[["x", "y"]].to_numpy(dtype=float) - origin) / scale
    shown = ((anchors >= frame[0]) & (anchors <= frame[1])).all(axis=1)
    spacing = np.sqrt(min(record.meta.area_m2 / scale**2, room.prod()) / max(shown.sum(), 1))
    smallest = 4 if shown.sum() <= 100 else 2.2 if shown.sum() <= 2000 else 0.6
    diameter = float(np.clip(spacing / 5, smallest, 6))
    _draw_ground(record, ax, view, scale)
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
    labelled = _draw_labels(ax, record.plots[shown], anchors[shown], frame, radius)
    margin.draw(ax, record.plots.crs, (low + high) / 2, scale)
    return labelled


def _figure_size(record: SurveyRecord) -> tuple[float, float]:
    west, south, east, north = record.region.total_bounds
    shape = (north - south) / (east - west)
    width = float(np.clip(7.5 / np.sqrt(shape), 6.5, 10))
    return width, float(np.clip((width - 0.67) * shape, 1.5, 9)) + _MARGIN


def marker_kinds(plots: pd.DataFrame) -> list[tuple[np.ndarray, dict[str, Any], str]]:
    """Plots by the way they are drawn. The shapes differ, so that a grey print still tells them apart."""
    reserve = reserve_order(plots) > 0
    lost = plots["status"].isin([INACCESSIBLE, UNKNOWN, REPLACED]).to_numpy()
    off_target = (plots["status"] == NON_TARGET).to_numpy()
    usual = ~lost & ~off_target
    measured = plots["status"].isin([MEASURED]).to_numpy()
    kinds = [
        (~reserve & usual, ("o", 6.6, PLOT_COLOUR, "white", 0.7), "Plot"),
        (reserve & measured, ("D", 5.8, RESERVE_COLOUR, "white", 0.7), "Reserve, measured"),
        (reserve & usual & ~measured, ("D", 4.8, "white", RESERVE_COLOUR, 1.2), "Reserve, R1 first"),
        (lost, ("X", 7.0, INK, "white", 0.5), "Not measured"),
        (off_target, ("s", 5.0, "white", INK, 1.0), "Non-target"),
    ]
    names = ("marker", "ms", "mfc", "mec", "mew")
    return [
        (members, dict(zip(names, style, strict=True), ls="none"), label)
        for members, style, label in kinds
        if members.any()
    ]


def _legend_keys(
    record: SurveyRecord, kinds: list[tuple[np.ndarray, dict[str, Any], str]]
) -> list[tuple[Artist, str]]:
    keys: list[tuple[Artist, str]] = [(Line2D([], [], **style), label) for _, style, label in kinds]
    names = record.region["stratum"].dropna().tolist() if "stratum" in record.region else []
    if not 0 < len(names) <= len(TINTS):
        names = [f"Region, {len(names)} strata" if names else "Region"]
    for name, tint in zip(names, TINTS, strict=False):
        keys.append((Patch(fc=tint, ec=EDGE, lw=0.7), shortened(str(name), 16)))
    return keys


def _outline(shapes: Any, view: np.ndarray, scale: float, filled: bool = True) -> Outline:
    """One path for many shapes, within the view and with no more detail than a printer shows."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    simple = shapely.simplify(parts, scale / 8, preserve_topology=False)
    parts = np.where(shapely.is_empty(simple), parts, simple)
    parts = shapely.get_parts(shapely.clip_by_rect(parts, *view))
    # Normalising winds holes against their shells, which is how matplotlib knows them.
    lines = shapely.get_rings(shapely.normalize(parts)) if filled else parts
    points, owner = shapely.get_coordinates(lines, return_index=True)
    codes = np.where(np.diff(owner, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO)
    return Outline(points, codes)


def _draw_ground(record: SurveyRecord, ax: Axes, view: np.ndarray, scale: float) -> None:
    # add_artist, unlike add_patch, does not walk every vertex to update the limits.
    outlines = [_outline(shape, view, scale) for shape in record.region.geometry]
    for index, outline in enumerate(outlines):
        ax.add_artist(PathPatch(outline, fc=TINTS[index % len(TINTS)], lw=0, zorder=0.5))
    whole = Outline.make_compound_path(*outlines)
    # The boundary is clipped as lines, or the frame of a closer view would look like the region's edge.
    edge = _outline(shapely.boundary(record.region.geometry.to_numpy()), view, scale, filled=False)
    ax.add_artist(PathPatch(edge, fill=False, capstyle="round", ec=EDGE, lw=0.9, joinstyle="round", zorder=2))

    # Parts too small to have an outline at this scale become dots.
    boxes = shapely.bounds(shapely.get_parts(record.region.geometry.to_numpy()))
    small = (boxes[:, 2:] - boxes[:, :2] < scale / 2).all(axis=1)
    specks = boxes[small & ((boxes[:, :2] > view[:2]) & (boxes[:, :2] < view[2:])).all(axis=1), :2]
    if len(specks):
        ax.plot(*specks.T, "o", ms=0.9, mew=0, color=EDGE, zorder=2)

    if not record.meta.options.grid_matters:
        return
    lines = shapely.get_parts(record.grid.geometry.to_numpy())
    if not len(lines) or shapely.get_num_coordinates(lines).sum() > _MOST_GRID_VERTICES:
        return
    cells = shapely.get_dimensions(lines) == 2
    lines = np.where(cells, shapely.boundary(lines), lines)
    # Lines less than a few points apart would only grey the map.
    length = np.where(cells, 0.5, 1) @ shapely.length(lines)
    if 2 * record.meta.area_m2 / length > 3.2 * scale:
        grid = PathPatch(
            _outline(lines, view, scale, filled=False), fill=False, ec="white", lw=0.55, zorder=1
        )
        ax.add_artist(grid).set_clip_path(whole, ax.transData)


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
            outline = _outline(shapes[members], view, scale)
            ax.add_artist(PathPatch(outline, fc=fill, ec=colour, lw=0.5, capstyle="round", zorder=3))


def _draw_labels(
    ax: Axes, plots: pd.DataFrame, anchors: np.ndarray, frame: np.ndarray, radius: float
) -> bool:
    """Label the plots if nearly all labels find room, else only the reserves. Return whether all did."""
    if plots.empty:
        return True
    reserve = reserve_order(plots) > 0
    placed = np.zeros(1, dtype=bool)
    if len(np.unique(anchors.round(3), axis=0)) <= _MOST_LABELS:
        first, texts = label_texts(plots)
        for size in (7.5, 6.5, 5.5)[(len(first) > 60) + (len(first) > 150) :]:
            offsets = place_labels(anchors[first], texts, size, radius, frame)
            placed = np.isfinite(offsets[:, 0])
            if placed.all():
                break
    if placed.mean() < 0.8:
        if 0 < reserve.sum() < len(plots):
            _draw_labels(ax, plots[reserve], anchors[reserve], frame, max(radius, 3))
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
