"""Coordinates along a map's edges: on a frame, or on the two tapes of a survey with no map."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..units import spoken
from ..wording import measure
from .fonts import INK, MUTED, PLAIN

TICK_ROOM = 16.0  # points
_TICK = 3.0
_TAPE_COLOUR = "#8a5a00"


def draw_frame(ax: Axes, view: np.ndarray, scale: float, unit: float) -> None:
    """The coordinates are written in a `unit` of so many metres."""
    west, south, east, north = view
    frame = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    lines = [frame, *_ticks(ax, view[:2], view[2:], scale, 80, MUTED, unit)]
    ax.add_artist(LineCollection(lines, colors=MUTED, linewidths=0.5, zorder=2.5))


def draw_tapes(ax: Axes, view: np.ndarray, ends: np.ndarray, scale: float) -> None:
    """Draw the tapes from their corner. A closer view, away from them, has their marks along its edge."""
    low, high = np.maximum(view[:2], 0), np.minimum(view[2:], ends)
    unit = spoken().length
    ticks = _ticks(ax, low, high, scale, 28, INK, unit.size)
    ax.add_artist(LineCollection(ticks, colors=INK, linewidths=0.5, zorder=2.5))
    tapes = [[low, (high[0], low[1])], [low, (low[0], high[1])]]
    widths = np.where(low[::-1] > 0, 0.5, 2.2)
    ax.add_artist(LineCollection(tapes, colors=_TAPE_COLOUR, linewidths=widths, zorder=3.2))
    style: dict[str, Any] = {"size": 8, "color": _TAPE_COLOUR, "weight": "bold", "ha": "center", **PLAIN}
    middle, away = (low + high) / 2, low - 16 * scale
    if low[1] == 0:
        ax.text(middle[0], away[1], f"x tape ({unit.symbol})", va="top", **style)
    if low[0] == 0:
        ax.text(
            away[0],
            middle[1],
            f"y tape ({unit.symbol})",
            va="bottom",
            rotation=90,
            rotation_mode="anchor",
            **style,
        )
    if not low.any():
        ax.plot(0, 0, "o", ms=7, mfc="white", mec=_TAPE_COLOUR, mew=2, zorder=3.5)
        ax.text(0, away[1], "Corner", va="top", **style)


def _ticks(
    ax: Axes, low: np.ndarray, high: np.ndarray, scale: float, gap: float, colour: str, unit: float
) -> list[Any]:
    """Write round coordinates below and left of a box, about `gap` points apart, and return their ticks."""
    ticks = []
    for axis in (0, 1):
        out = np.array([(0, -scale), (-scale, 0)][axis])
        locator = MaxNLocator(max(2, int((high - low)[axis] / scale / gap)), steps=[1, 2, 5, 10])
        for mark in locator.tick_values(low[axis] / unit, high[axis] / unit):
            text, value = measure(mark), mark * unit
            # A long number at the very end would run off the page.
            spare = (2 * len(text) - 6) * scale * (len(text) > 4)
            if low[axis] - 1e-9 <= value <= high[axis] - spare + 1e-9:
                foot = np.array([(value, low[1]), (low[0], value)][axis])
                ticks.append([foot, foot + _TICK * out])
                side: dict[str, Any] = {"va": ("top", "bottom")[axis], "rotation": 90 * axis}
                x, y = foot + (_TICK + 2) * out
                ax.text(x, y, text, size=6.5, c=colour, ha="center", rotation_mode="anchor", **side, **PLAIN)
    return ticks
