"""What a table says of the ground that was searched."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..vocabulary import SEARCHED
from .gather import Units, agreed
from .names import matching
from .numbers import read_numbers
from .table import Table
from .variables import agrees_with_plan

SUBPLOT_AREA = "subplot_m2"


def check_plot_areas(table: Table, plots: pd.DataFrame, at: np.ndarray, asked: set[int]) -> None:
    """Notice areas that are not the survey's: an edit, or a sheet that was made for other plots."""
    if "area_m2" not in plots.columns:
        return
    for column in set(matching(table.names, "area_m2") + matching(table.names, "plot_area_m2")) - asked:
        differing = np.flatnonzero(~agrees_with_plan(table, column, plots, at, "area_m2"))
        if not len(differing):
            continue
        found = (
            f"The plot areas in {table.source} are not this survey's: {table.cite(differing, column)}, where "
            f"the survey has {plots['area_m2'].iloc[at[differing[0]]]:,.6g} m2 for the first."
        )
        remedy = f"If only that much was searched, rename the column {table.names[column]!r} to {SEARCHED}."
        if 2 * len(differing) > len(at) and {"row", "col"} <= set(table.names):
            raise GeoslssError(f"{found} {remedy} If not, give the survey that this sheet was exported from.")
        warn(f"{found} These areas were not used. {remedy}")


def area_column(table: Table, name: str) -> int | None:
    """Find `searched_m2` or `subplot_m2`, also when written like "Searched (m²)"."""
    found = matching(table.names, name) or matching(table.names, name.replace("_m2", " (m2)"))
    if len(found) > 1:
        raise GeoslssError(f"Several columns of {table.source} are named {name}. Keep one of them.")
    return found[0] if found else None


def read_searched(
    table: Table, units: Units, plots: pd.DataFrame, whole: int | None, each: int | None, decimal: str | None
) -> np.ndarray:
    """Give each plot's searched area, from the column of the `whole` plot's or that of `each` subplot's."""
    size, ids = len(plots), plots["plot_id"].to_numpy(object)
    searched = np.full(size, np.nan)
    if whole is not None:
        areas = read_numbers(table, whole, decimal)
        stated = agreed(table, units.of_row, areas, len(units.plot), whole)
        filled = ~np.isnan(stated)
        plot, stated = units.plot[filled], stated[filled]
        searched[plot] = stated
        room = plots["area_m2"].to_numpy(float) if "area_m2" in plots.columns else np.inf
        # Areas that add up to more than the plot cannot be those of its subplots.
        doubtful = (np.bincount(plot, minlength=size) > 1) & (np.bincount(plot, stated, size) <= 1.001 * room)
        doubtful[plot[searched[plot] != stated]] = True
        if each is None and doubtful.any():
            raise GeoslssError(
                f"Several subplots of {listed(ids[doubtful])} in {table.source} have {SEARCHED}, which may "
                "be the area of each or of all together. If it is that of each, rename the column to "
                f"{SUBPLOT_AREA}. If it is that of all, keep it on one row of each plot."
            )
    if each is not None:
        stated = agreed(table, units.of_row, read_numbers(table, each, decimal), len(units.plot), each)
        plot, stated = units.plot[units.counted], stated[units.counted]
        given = np.bincount(plot, ~np.isnan(stated), size) > 0
        sums = np.bincount(plot, stated, size)
        wrong = given & (np.isnan(sums) | ~np.isnan(searched) & ~np.isclose(sums, searched))
        if wrong.any():
            raise GeoslssError(
                f"In {table.source}, {SUBPLOT_AREA} is blank for some subplots of {listed(ids[wrong])}, or "
                f"does not add up to their {SEARCHED}. Give the area of every subplot, and no {SEARCHED}."
            )
        searched[given] = sums[given]
    return searched
