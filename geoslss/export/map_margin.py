"""The strip under a map: legend, scale bar, north arrow and caption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pyproj
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform, blended_transform_factory

from ..units import spoken
from .crew import north_angle
from .fonts import INK, MUTED, PLAIN, lettering, text_width, wrapped

_SIDE = 10.0
_LINE = 9.5
_LEGEND_ROW = 12.5
_SCALE_HEIGHT = 34.0


class Margin:
    """Lays out the strip for axes of a given width, so that the map knows what room is left. In points."""

    def __init__(self, width: float, keys: Sequence[tuple[Any, str]], caption: Sequence[str]) -> None:
        self.width = width
        self.keys = keys
        self.lines = [line for text in caption for line in wrapped(text, max(10, (width - 2 * _SIDE) / 7))]
        longest = max(text_width(label) for _, label in keys)
        self.columns = int(np.clip((0.7 * width - 70) // (30 + 8 * longest), 1, len(keys)))
        self.base = 12 + _LINE * len(self.lines)
        self.height = self.base + max(_SCALE_HEIGHT, 2 + _LEGEND_ROW * math.ceil(len(keys) / self.columns))

    def draw(self, ax: Axes, crs: pyproj.CRS | None, centre: np.ndarray, metres_per_point: float) -> None:
        """Draw the strip along the bottom of the axes, whose limits are already set. No CRS, no north."""
        left, right = _points_from(ax, 0), _points_from(ax, 1)
        caption = "\n".join(self.lines)
        ax.text(_SIDE, 6, "", transform=left, size=6.8, color=MUTED, va="bottom").set(**lettering(caption))
        legend = ax.legend(
            [handle for handle, _ in self.keys],
            ["key"] * len(self.keys),
            loc="lower left",
            bbox_to_anchor=(_SIDE, self.base + 2),
            bbox_transform=left,
            ncols=self.columns,
            frameon=False,
            fontsize=8,
            labelcolor=INK,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.3,
            handletextpad=0.5,
            columnspacing=1.3,
        )
        # Set afterwards, because a legend drops labels that start with an underscore.
        for text, (_, label) in zip(legend.get_texts(), self.keys, strict=True):
            text.set(**lettering(label))
        self._scale_bar(ax, left, metres_per_point)
        if crs is not None:
            self._north_arrow(ax, right, north_angle(crs, *centre))

    def _scale_bar(self, ax: Axes, left: Transform, metres_per_point: float) -> None:
        # Its length is in map units, so it stays true if the figure is resized.
        transform = blended_transform_factory(ax.transData, left)
        length, text = scale_bar(0.24 * self.width * metres_per_point)
        start = ax.get_xlim()[1] - 62 * metres_per_point - length
        for half, colour in enumerate((INK, "white")):
            corner = (start + half * length / 2, self.base + 3)
            ax.add_artist(Rectangle(corner, length / 2, 3, transform=transform, fc=colour, ec=INK, lw=0.6))
        for x, label in ((start, "0"), (start + length, text)):
            ax.text(x, self.base + 9.5, label, transform=transform, size=7.5, color=INK, ha="center", **PLAIN)

    def _north_arrow(self, ax: Axes, right: Transform, angle: float) -> None:
        turned = Affine2D().rotate_deg(angle).translate(-_SIDE - 10, self.base + 16) + right
        for side, colour in ((-1, INK), (1, "white")):
            outline = [(0, 6), (4.5 * side, -13), (0, -9)]
            ax.add_artist(Polygon(outline, transform=turned, fc=colour, ec=INK, lw=0.6, clip_on=False))
        ax.text(0, 12, "N", transform=turned, size=8, color=INK, ha="center", va="center", **PLAIN)


def scale_bar(most: float) -> tuple[float, str]:
    """The metres of the longest round length for a scale bar, and its label."""
    unit = spoken().far if most >= spoken().far.size else spoken().length
    power = 10.0 ** math.floor(math.log10(most / unit.size)) * unit.size
    length = power * max(step for step in (1, 2, 4, 5) if step * power <= most * (1 + 1e-9))
    return length, unit.text(length, ",g")


def _points_from(ax: Axes, side: float) -> Transform:
    """Coordinates in points from the axes' lower left (0) or lower right (1) corner."""
    corner = ScaledTranslation(side, 0, cast(Affine2D, ax.transAxes))
    return Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans + corner
