"""The figure of error against the number of plots."""

from __future__ import annotations

import os
import statistics
from itertools import cycle
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..disk.atomic import writing
from ..export.fonts import INK, MUTED

# The first six are Okabe and Ito's, which stay apart for colour-blind readers. Markers serve in print.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#999999")
_MARKERS = "osD^vP*X"


class Line(NamedTuple):
    """A design's error in percent, by sample size."""

    name: str
    note: str
    errors: dict[int, float]
    simple_random: bool


def write_figure(
    lines: list[Line],
    n: int,
    target: float | None,
    confidence: float,
    path: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    ax = figure.subplots()
    styles = zip(cycle(_COLOURS), cycle(_MARKERS))
    for rank, line in enumerate(lines):
        sizes = list(line.errors)
        colour, marker = (INK, "") if line.simple_random else next(styles)
        ax.plot(
            sizes,
            list(line.errors.values()),
            label=line.name + (f" ({line.note})" if line.note else ""),
            color=colour,
            linestyle="--" if line.simple_random else "-",
            linewidth=1.4,
            marker=marker,
            markersize=4.5,
            zorder=20 - rank,
        )
    ax.axvline(n, color=MUTED, linewidth=0.8, linestyle=":")
    ax.text(n, 0.99, f" n = {n:,}", transform=ax.get_xaxis_transform(), va="top", color=MUTED)
    if target is not None:
        ax.axhline(target, color=MUTED, linewidth=0.8, linestyle=":")
        ax.text(
            0.01, target, f"target ±{target:g}%", transform=ax.get_yaxis_transform(), va="bottom", color=MUTED
        )
    label = f"Typical error of the total at {100 * confidence:g}% (± percent)"
    ax.set(xscale="log", xlabel="Number of plots", ylabel=label)
    # A few intervals with one or two degrees of freedom would flatten all the other lines.
    errors = [error for line in lines for error in line.errors.values()] or [0.0]
    highest = max(min(max(errors), 4 * statistics.median(errors)), target or 0)
    ax.set_ylim(0, 1.08 * highest or 1)
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 30 * low else (1, 1.5, 2, 3, 4, 6)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if x == round(x) else ""))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6eae4", linewidth=0.8)
    ax.set_axisbelow(True)
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9, labelspacing=0.8)
    with writing(path, overwrite) as scratch:
        figure.savefig(scratch, format=scratch.suffix[1:].lower(), dpi=140, facecolor="white")
