"""A survey in a few words, for maps and sheets."""

from __future__ import annotations

from ..designs.table import BALANCED
from ..geo.crs import describe_crs
from ..storage.record import SurveyRecord
from ..wording import area_text, counted
from .crew import reserve_order


def crs_name(record: SurveyRecord) -> str:
    """Name the working CRS."""
    return describe_crs(record.plots.crs)


def grid_matters(record: SurveyRecord) -> bool:
    """Whether the grid means anything to people. The fine one that only places candidate plots does not."""
    options = record.meta.options
    chosen = options.grid or options.cell_size or options.blocks or options.plot_kind == "cell"
    return options.design != BALANCED or bool(chosen)


def headline(record: SurveyRecord) -> str:
    """Identify the survey in one line."""
    reserves = int((reserve_order(record.plots) > 0).sum())
    plots = counted(len(record.plots) - reserves, "plot")
    if reserves:
        plots += f" and {counted(reserves, 'reserve')}"
    meta = record.meta
    return f"{plots} in {area_text(meta.area_m2)}; {meta.options.design} design, seed {meta.seed}"
