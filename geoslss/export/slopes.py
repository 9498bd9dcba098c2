"""How far to measure along a slope for the survey's own horizontal distances."""

from __future__ import annotations

import math

from ..storage.record import SurveyRecord
from ..support import CELL
from ..units import FOOT, spoken
from ..wording import decimals, figures, fixed
from .outlines import placement

HOW = (
    "All distances are horizontal. Hold the tape level, or measure the slope in the direction of the tape "
    "and lay out the longer distance in this table. For another distance, multiply it by the factor."
)
_MOST_LENGTHS = 7


def has_distances(record: SurveyRecord) -> bool:
    return record.meta.support.has_area or record.meta.taped


def inner_radii(record: SurveyRecord) -> list[float]:
    """Those of the nested subplots, whether the plan or the protocol has them."""
    tables = record.meta.protocol.tables if record.meta.protocol else ()
    planned = [radius for radius, _ in record.meta.support.subplots]
    return sorted({*planned, *(one.radius for form in tables for one in form.circles)})


def slope_table(record: SurveyRecord) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for every five degrees."""
    support, unit = record.meta.support, spoken().length
    lengths = {
        (one or 0) / unit.size for one in (support.radius, *(support.sides or ()), *inner_radii(record))
    }
    if support.shape == CELL:
        sides = (
            placement(record)[["width", "length"]].dropna().drop_duplicates().to_numpy().ravel() / unit.size
        )
        lengths = {round(side, max(2, decimals(side, 2))) for side in sides.tolist()}
    own = sorted({round(length, 9) for length in lengths if length})[:_MOST_LENGTHS]
    if record.meta.taped or not own:
        own = sorted({*own, 100.0 if unit == FOOT else 10.0})
    rows = []
    for degrees in range(0, 55, 5):
        factor = 1 / math.cos(math.radians(degrees))
        along = [fixed(length * factor, max(2, decimals(length, 3))) for length in own]
        rows.append([str(degrees), fixed(100 * math.tan(math.radians(degrees)), 0), fixed(factor, 3), *along])
    return [
        "Slope (degrees)",
        "Slope (%)",
        "Factor",
        *(f"For {figures(one, 6)} {unit.symbol}" for one in own),
    ], rows
