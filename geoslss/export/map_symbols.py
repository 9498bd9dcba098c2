"""The colours of maps, and the symbol of each kind of plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..storage.record import SurveyRecord
from ..vocabulary import INACCESSIBLE, MEASURED, NON_TARGET, REPLACED, UNKNOWN
from .crew import panels_of, reserve_order
from .fonts import INK

PLOT_COLOUR = "#cf4520"
RESERVE_COLOUR = "#1f66a8"
TINTS = ("#dfead6", "#f6e7c1", "#d6e6ef", "#ecdcea", "#c5dccb", "#f5d9c8", "#dcdcf0", "#e6e3d8")
EDGE = "#4d6b5a"
# For sites and lines, which have no ground to tint.
SHADES = ("#7c9a88", "#c2a14d", "#6fa3c0", "#b583b0", "#3f7d54", "#d18f69", "#8585c4", "#8f8a78")
PANEL_COLOURS = (PLOT_COLOUR, "#00795c", "#6a3d9a", "#b07d00", "#c2307f", "#0087b5", "#5c3a1e", "#5f7a00")
_PANEL_MARKERS = (("o", 6.6), ("^", 8), ("s", 6.2), ("v", 8), ("P", 8), ("p", 7.6), ("*", 10.5), (">", 8))


def marker_kinds(record: SurveyRecord) -> list[tuple[np.ndarray, dict[str, Any], str]]:
    """Plots by the way they are drawn. The shapes differ, so that a grey print still tells them apart."""
    plots = record.plots
    reserve = reserve_order(plots) > 0
    lost = plots["status"].isin([INACCESSIBLE, UNKNOWN, REPLACED]).to_numpy()
    off_target = (plots["status"] == NON_TARGET).to_numpy()
    usual = ~lost & ~off_target
    measured = plots["status"].isin([MEASURED]).to_numpy()
    groups = [(usual, _PANEL_MARKERS[0], PLOT_COLOUR, RESERVE_COLOUR, "Plot", "Reserve")]
    if "stage" in record.meta.added_columns:
        added = (plots["stage"] > 1).to_numpy()
        groups = [
            (usual & ~added, *groups[0][1:]),
            (usual & added, _PANEL_MARKERS[1], PANEL_COLOURS[1], RESERVE_COLOUR, "Added plot", "Reserve"),
        ]
    # More panels than symbols are told apart by their labels.
    if 0 < len(panels := panels_of(record)) <= len(PANEL_COLOURS):
        groups = []
        for place, panel in enumerate(panels):
            # A panel keeps its symbol when it is exported alone, if there are enough to go round.
            index = panel - 1 if panels[-1] <= len(PANEL_COLOURS) else place
            own, colour, name = (
                usual & (plots["panel"] == panel).to_numpy(),
                PANEL_COLOURS[index],
                f"Panel {panel}",
            )
            groups.append((own, _PANEL_MARKERS[index], colour, colour, name, f"{name} reserve"))
    kinds = []
    for own, marker, colour, spare, name, reserves in groups:
        kinds += [
            (own & ~reserve, (*marker, colour, "white", 0.7), name),
            (own & reserve & measured, ("D", 5.8, spare, "white", 0.7), f"{reserves}, measured"),
            (own & reserve & ~measured, ("D", 4.8, "white", spare, 1.2), f"{reserves}, R1 first"),
        ]
    kinds += [
        (lost, ("X", 7.0, INK, "white", 0.5), "Not measured"),
        (off_target, ("s", 5.0, "white", INK, 1.0), "Non-target"),
    ]
    names = ("marker", "ms", "mfc", "mec", "mew")
    return [
        (members, dict(zip(names, style, strict=True), ls="none"), label)
        for members, style, label in kinds
        if members.any()
    ]
