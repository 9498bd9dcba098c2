"""The colours of maps, and the symbol of each kind of plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..storage.record import SurveyRecord
from ..vocabulary import INACCESSIBLE, MEASURED, NON_TARGET, REPLACED, UNKNOWN
from .crew import reserve_order
from .fonts import INK

PLOT_COLOUR = "#cf4520"
RESERVE_COLOUR = "#1f66a8"
TINTS = ("#dfead6", "#f6e7c1", "#d6e6ef", "#ecdcea", "#c5dccb", "#f5d9c8", "#dcdcf0", "#e6e3d8")
EDGE = "#4d6b5a"


def marker_kinds(record: SurveyRecord) -> list[tuple[np.ndarray, dict[str, Any], str]]:
    """Plots by the way they are drawn. The shapes differ, so that a grey print still tells them apart."""
    plots = record.plots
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
