"""A survey in a few words, for maps and sheets."""

from __future__ import annotations

import math

from ..geo.crs import describe_crs
from ..storage.record import SurveyRecord
from .crew import reserve_order


def figures(value: float, digits: int = 4) -> str:
    """Round to significant digits, but never into the whole numbers.

    Examples
    --------
    >>> figures(123456.7), figures(1.47512), figures(0.00012345, 2), figures(40.0)
    ('123,457', '1.475', '0.00012', '40')
    """
    places = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0.0:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def area_text(area_m2: float) -> str:
    """Give an area in the unit that suits its size."""
    unit, size = ("km²", 1e6) if area_m2 >= 1e8 else ("ha", 1e4) if area_m2 >= 1e4 else ("m²", 1)
    return f"{figures(area_m2 / size)} {unit}"


def counted(count: int, noun: str) -> str:
    """Write '1 plot' or '2 plots'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def crs_name(record: SurveyRecord) -> str:
    """Name the working CRS."""
    return describe_crs(record.plots.crs)


def headline(record: SurveyRecord) -> str:
    """Identify the survey in one line."""
    reserves = int((reserve_order(record.plots) > 0).sum())
    plots = counted(len(record.plots) - reserves, "plot")
    if reserves:
        plots += f" and {counted(reserves, 'reserve')}"
    meta = record.meta
    return f"{plots} in {area_text(meta.area_m2)}; {meta.options.design} design, seed {meta.seed}"


def percent(share: float) -> str:
    """Write a share as a percentage that reads 100% only when it is.

    Examples
    --------
    >>> percent(0.95), percent(0.9996), percent(37 / 40)
    ('95%', '99.96%', '92.5%')
    """
    texts = [figures(100 * share, digits) for digits in range(3, 9)]
    return next((text for text in texts if text != "100"), "100") + "%"
