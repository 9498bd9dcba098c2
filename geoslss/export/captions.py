"""A survey in a few words, for maps and sheets."""

from __future__ import annotations

from ..geo.crs import describe_crs
from ..storage.record import SurveyRecord
from ..wording import area_text, counted
from .crew import reserve_order


def crs_name(record: SurveyRecord) -> str:
    """Name the working CRS."""
    return describe_crs(record.plots.crs)


def coordinates(record: SurveyRecord) -> str:
    """Say what a sheet's coordinates are."""
    if record.meta.options.taped:
        return "x and y are metres along the two tapes, from the corner."
    return f"x and y are metres in {crs_name(record)}; longitude and latitude are WGS 84 degrees."


def headline(record: SurveyRecord) -> str:
    """Identify the survey in one line."""
    reserves = int((reserve_order(record.plots) > 0).sum())
    plots = counted(len(record.plots) - reserves, "plot")
    if reserves:
        plots += f" and {counted(reserves, 'reserve')}"
    meta = record.meta
    return f"{plots} in {area_text(meta.area_m2)}; {meta.options.design} design, seed {meta.seed}"
