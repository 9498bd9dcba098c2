"""The report's figure: each estimate as a dot on its confidence interval."""

from __future__ import annotations

from typing import IO, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..export.fonts import INK, MUTED, lettering, shortened
from ..export.maps import EDGE, PLOT_COLOUR
from ..measures import Measure
from ..units import raised
from ..wording import figures
from .grids import when

MOST_PANELS = 12
MOST_ROWS = 20
_WIDTH, _LABELS, _ROW, _HEAD, _FOOT = 8.0, 1.9, 0.3, 0.34, 0.34  # inches


def write_figure(estimates: pd.DataFrame, target: IO[bytes], measure: Measure) -> bool:
    """Draw one panel per variable, as their scales differ. Return whether every estimate is shown."""
    names = pd.DataFrame(map(_names, estimates.to_dict("records")), estimates.index, ["panel", "label"])
    groups = [rows for _, rows in estimates.assign(**names).groupby(["kind", "panel"], sort=False)]
    panels = [rows.head(MOST_ROWS) for rows in groups[:MOST_PANELS]]
    height = sum(_HEAD + _ROW * len(rows) + _FOOT for rows in panels)
    figure = Figure(figsize=(_WIDTH, height))
    top = height
    for rows in panels:
        top -= _HEAD + _ROW * len(rows)
        box = (_LABELS / _WIDTH, top / height, 0.96 - _LABELS / _WIDTH, _ROW * len(rows) / height)
        _draw_panel(figure.add_axes(box), rows, measure)
        top -= _FOOT
    figure.savefig(target, format="png", dpi=170, facecolor="white")
    return sum(map(len, panels)) == len(estimates)


def _names(row: dict[Any, Any]) -> tuple[str, str]:
    """A row's panel and its label there. Classes share a panel, in each domain."""
    where = "" if pd.isna(row["by"]) else f"{row['by']}: {row['domain']}"
    panel, label = row["variable"], ""
    if row["kind"] == "quantile":
        panel = f"{panel}, {row['probability']:g}"
    elif not pd.isna(row.get("column")):
        panel, label = row["column"], row["class"] or row["subclass"] or "All"
    elif label := row.get("map_class") or row.get("reference_class") or "":
        panel = "Classes" if row["kind"] == "proportion" else panel.rpartition(" of ")[0]
    if label:
        return f"{panel} {where}".strip(), label + when(row)
    return panel, (where or "Whole region") + when(row)


def _draw_panel(ax: Axes, rows: pd.DataFrame, measure: Measure) -> None:
    # Totals of unequal areas cannot be compared, so parts of the region are shown as densities.
    choices = (
        ["per_m3", "per_ha", "per_km", "mean" if "sites" in rows else "total"] if len(rows) > 1 else ["total"]
    )
    name = next((name for name in choices if name in rows and rows[name].notna().all()), "mean")
    kind = rows["kind"].iloc[0]
    unit = raised({measure.density: measure.per, "per_m3": measure.per_volume}.get(name, name))
    unit = (
        f"change, {unit}" if kind == "change" else unit if kind in ("total", "mean") else kind.split("_")[-1]
    )
    title = shortened(str(rows["panel"].iloc[0]), 30)
    if unit != "accuracy":
        title += f" ({unit})"
    ax.set_title("", loc="left", size=9.5, color=INK, weight="bold", pad=5).set(**lettering(title))

    value, low, high = (rows[name + end].to_numpy(dtype=float) for end in ("", "_low", "_high"))
    for y, (by, words) in enumerate(zip(rows["by"], rows["label"], strict=True)):
        whole = pd.isna(by)
        colour = PLOT_COLOUR if whole else EDGE
        ax.plot([low[y], high[y]], [y, y], color=colour, lw=5, alpha=0.35, solid_capstyle="butt")
        ax.plot(
            value[y],
            y,
            "o",
            ms=6.5,
            mec=colour,
            mfc=colour if np.isfinite(low[y] + high[y]) else "white",
            clip_on=False,
        )
        label = shortened(words, 14.5)
        text = ax.text(-0.015, y, "", transform=ax.get_yaxis_transform(), ha="right", va="center")
        text.set(size=8.5, color=INK, **lettering(label))
    if kind == "change" or (kind == "total" and np.isfinite(value).any()):
        ax.axvline(0, color=MUTED, lw=0.8, zorder=1.8)
    ax.set(ylim=(len(rows) - 0.5, -0.5), yticks=[], facecolor="#f6f8f4", axisbelow=True)
    ax.spines[:].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: figures(round(x, 14), 8)))
    ax.tick_params(length=0, labelsize=8, labelcolor=MUTED)
    ax.grid(axis="x", color="white", lw=1.2)
