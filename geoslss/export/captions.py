"""A survey in a few words, for maps and sheets."""

from __future__ import annotations

from ..errors import listed
from ..geo.crs import describe_crs
from ..storage.record import SurveyRecord
from ..wording import counted, measure
from .crew import panels_of, reserve_order

_WHERE = {"area": "in", "sites": "among", "lines": "along"}


def crs_name(record: SurveyRecord) -> str:
    """Name the working CRS."""
    return describe_crs(record.plots.crs)


def coordinates(record: SurveyRecord) -> str:
    """Say what a sheet's coordinates are."""
    if not record.meta.located:
        return "The plots have no coordinates."
    if record.meta.taped:
        return "x and y are metres along the two tapes, from the corner."
    return f"x and y are metres in {crs_name(record)}; longitude and latitude are WGS 84 degrees."


def headline(record: SurveyRecord) -> str:
    """Identify the survey in one line."""
    reserves = int((reserve_order(record.plots) > 0).sum())
    plots = counted(len(record.plots) - reserves, "plot")
    if reserves:
        plots += f" and {counted(reserves, 'reserve')}"
    meta, panels = record.meta, panels_of(record)
    if len(panels) == meta.panels:
        plots += f", in {len(panels)} panels,"
    elif panels:
        noun = "panels" if len(panels) > 1 else "panel"
        plots += f" of {noun} {listed(panels)} (of {meta.panels})"
    where = f"{_WHERE[meta.frame]} {meta.extent}"
    if meta.inset:
        where += f" of inner ground, {measure(meta.inset)} m or more from the edge"
    if meta.plan is None:
        return f"{plots} {where}"
    added = "".join(f", extended with seed {one.seed}" for one in meta.extensions)
    return f"{plots} {where}; {meta.plan.design} design, seed {meta.seed}{added}"
