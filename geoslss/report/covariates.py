"""The figure of the plots against the region, with a panel for each covariate."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..errors import GeoslssError
from ..export.fonts import INK, MUTED, lettering, shortened, text_width
from ..export.maps import PLOT_COLOUR
from ..planning.likeness import GAP, Likeness, likenesses
from ..storage.record import SurveyRecord

_REGION_COLOUR = "#b9cdb4"
_WIDTH, _PANEL, _LEGEND = 8.0, 1.9, 0.4  # inches
_MOST_CLASSES = 8
# Bars of about five plots each show the shape, and not the chance of single plots.
_PLOTS_A_BAR, _FEWEST_BARS, _MOST_BARS = 5, 5, 24


def draw_covariates(record: SurveyRecord, new_figure: Callable[..., Figure] = Figure) -> list[Axes]:
    """Draw the panels in a figure of their own."""
    found = likenesses(record.sample, record.meta)
    if not found:
        raise GeoslssError(
            "No plot of this survey was drawn with covariates, so there is no figure of them. "
            "Plan with --covariate or --covariate-classes, and with fewer plots than cells."
        )
    columns = min(len(found), 2 if len(found) == 4 else 3 if len(found) <= 12 else 4)
    rows, width = math.ceil(len(found) / columns), min(_WIDTH, 4.5 * columns)
    figure = new_figure(figsize=(width, _PANEL * rows + _LEGEND), layout="constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(found))]
    # A panel's width beside its axis, in multiples of the font size. Names of classes narrow every panel.
    room = (width / columns - 0.5) * 72 / 9
    labels = [row[0] for one in found if not one.region.quantiles for row in one.classes(_MOST_CLASSES)]
    margin = min(max(map(text_width, labels), default=0), 0.45 * room)
    for ax, one in zip(axes, found, strict=True):
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.spines["bottom"].set_color(MUTED)
        ax.tick_params(length=0, labelsize=7.5, labelcolor=MUTED)
        if one.region.quantiles:
            _draw_distribution(ax, one)
        else:
            _draw_classes(ax, one, margin)
        title = ax.set_title("", loc="left", size=9, color=INK, pad=4)
        title.set(**lettering(shortened(one.region.name, room - margin / 2, keep_end=True)))
    keys = [Patch(color=_REGION_COLOUR, label="The region"), Patch(color=PLOT_COLOUR, label="The plots")]
    # The legend sits in a strip that the panels leave free.
    figure.set_layout_engine(
        "constrained", rect=(0, 0, 1, 1 - _LEGEND / figure.get_figheight()), hspace=0.06, wspace=0.04
    )
    legend = figure.legend(handles=keys, loc="upper right", ncols=2, frameon=False, fontsize=8.5)
    legend.set_in_layout(False)
    figure.text(0.012, 1 - 0.21 / figure.get_figheight(), "Share of the ground", size=9, color=MUTED)
    return axes


def write_covariates(record: SurveyRecord, target: Path | IO[bytes], dpi: int = 170) -> None:
    """Write the figure in the format that a path ends with, or as PNG to a stream."""
    ending = target.suffix[1:].lower() if isinstance(target, Path) else "png"
    draw_covariates(record)[0].figure.savefig(target, format=ending, dpi=dpi, facecolor="white")  # type: ignore[union-attr]


def _draw_distribution(ax: Axes, one: Likeness) -> None:
    """Two histograms on the same bars, and a tick for each plot."""
    (values, shares), region = one.known(), one.everywhere()
    # A few outlying pixels would squeeze all else into one bar, so the end bars take them.
    ends = np.concatenate([np.quantile(region, [0.01, 0.99]), values])
    low, high = ends.min(), ends.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    edges = np.linspace(low, high, np.clip(len(values) // _PLOTS_A_BAR, _FEWEST_BARS, _MOST_BARS) + 1)
    whole = np.histogram(region.clip(low, high), edges)[0] / len(region) * (1 - one.region.gap)
    plots = np.histogram(values, edges, weights=shares)[0] * (1 - one.gap)
    top = max(whole.max(), plots.max())
    ax.stairs(whole, edges, fill=True, color=_REGION_COLOUR)
    ax.stairs(plots, edges, color=PLOT_COLOUR, lw=1.3)
    ax.plot(values, np.full(len(values), -0.07 * top), "|", color=PLOT_COLOUR, ms=6, mew=0.7)
    ax.set_ylim(-0.14 * top, 1.06 * top)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.xaxis.get_offset_text().set(size=7.5, color=MUTED)
    ax.set_yticks([y for y in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top) if y <= 1.06 * top])
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.03 else None))
    if one.gap or one.region.gap:
        note = f"{GAP}: plots {one.gap:.0%}, region {one.region.gap:.0%}"
        ax.set_xlabel(note, size=7, color=MUTED)


def _draw_classes(ax: Axes, one: Likeness, room: float) -> None:
    """A pair of bars for each class."""
    labels, plots, whole = zip(*one.classes(_MOST_CLASSES), strict=True)
    y = np.arange(len(labels))
    ax.barh(y - 0.19, whole, 0.38, color=_REGION_COLOUR)
    ax.barh(y + 0.19, plots, 0.38, color=PLOT_COLOUR)
    for place, label in enumerate(labels):
        text = ax.annotate("", (0, place), (-4, 0), textcoords="offset points", ha="right", va="center")
        text.set(size=7.5, color=INK, **lettering(shortened(label, room, keep_end=True)))
    ax.set(ylim=(len(labels) - 0.4, -0.6), yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
