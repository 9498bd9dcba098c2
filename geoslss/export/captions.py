"""A survey in a few words, for maps and sheets."""

from __future__ import annotations

from ..errors import listed
from ..geo.crs import describe_crs
from ..storage.record import SurveyRecord
from ..units import length_text
from ..wording import counted
from .crew import panels_of, reserve_order
from .grid import Grid, grid_of

_WHERE = {"area": "in", "sites": "among", "lines": "along"}


def crs_name(record: SurveyRecord) -> str:
    """Name the CRS of the map."""
    return describe_crs(grid_of(record).crs)


def coordinates(record: SurveyRecord, grid: Grid) -> str:
    """Say what a sheet's coordinates are."""
    if not record.meta.located:
        return "The plots have no coordinates."
    if record.meta.taped:
        return f"x and y are {grid.unit} along the two tapes, from the corner."
    return f"x and y are {grid.unit} in {describe_crs(grid.crs)}; longitude and latitude are WGS 84 degrees."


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
        where += f" of inner ground, {length_text(meta.inset)} or more from the edge"
    if meta.plan is None:
        return f"{plots} {where}"
    added = "".join(f", extended with seed {one.seed}" for one in meta.extensions)
    return f"{plots} {where}; {meta.plan.design} design, seed {meta.seed}{added}"
