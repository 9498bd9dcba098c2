"""From rows to plots: subplots, what a plot's rows agree on, its area, and plots without rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import vocabulary
from ...errors import GeoslssError, listed, warn
from ...tables.cells import each
from ...tables.headings import key
from ...tables.table import Table
from ...units import SEARCHED_AREAS, SUBPLOT_AREAS, sheet_heading, spoken
from ...vocabulary import SEARCHED
from ..cells.ids import locate
from ..cells.names import matching, typed
from ..cells.numbers import read_numbers
from ..cells.status import NOT_MEASURED, read_word
from ..signs import combined
from .variables import agrees_with_plan


@dataclass(frozen=True)
class Units:
    """The pieces of ground that rows describe: subplots where there are any, or else the plots.

    `of_row` is each row's unit and `plot` each unit's plot. A unit is not `counted` if it only holds the
    rows without a subplot, such as a status, of a plot that has subplots.
    """

    of_row: np.ndarray
    plot: np.ndarray
    counted: np.ndarray
    are_subplots: bool

    @classmethod
    def of(cls, at: np.ndarray, size: int, subplots: Sequence[np.ndarray] = ()) -> Units:
        """`subplots` has the labels of each column that helps to name a row's subplot."""
        if not subplots:
            return cls(at, np.arange(size), np.ones(size, bool), False)
        named = ~np.any([pd.isna(labels) for labels in subplots], axis=0)
        codes = np.where(named, combined(*subplots) + 1, 0)
        cells, of_row = np.unique(at * (len(at) + 1) + codes, return_inverse=True)
        plot, subplot = np.divmod(cells, len(at) + 1)
        return cls(of_row, plot, (subplot > 0) | (np.bincount(plot)[plot] == 1), True)

    @property
    def at(self) -> np.ndarray:
        return self.plot[self.of_row]

    def having(self, rows: np.ndarray) -> np.ndarray:
        """Tell which units have any of the rows."""
        return np.bincount(self.of_row[rows], minlength=len(self.plot)) > 0


def agreed(table: Table, group: np.ndarray, numbers: np.ndarray, size: int, column: int) -> np.ndarray:
    """Give each group of rows the number that they agree on, or NaN."""
    filled = np.flatnonzero(~np.isnan(numbers))
    result = np.full(size, np.nan)
    result[group[filled]] = numbers[filled]
    differing = filled[result[group[filled]] != numbers[filled]]
    if len(differing):
        rows = filled[np.isin(group[filled], group[differing])]
        rows = rows[np.argsort(group[rows], kind="stable")]
        raise GeoslssError(
            f"Rows of one plot disagree in {table.names[column]!r}: {table.cite(rows, column)}. "
            "Keep the right value, and delete or correct the other. If the tables are of two visits, give "
            "the earlier one to --baseline instead."
        )
    return result


def one_per_plot(
    table: Table, at: np.ndarray, words: np.ndarray, plot_ids: pd.Index, name: str
) -> np.ndarray:
    """Give each plot the word that its rows agree on, or None."""
    filled = words.astype(bool)
    at, words = at[filled], words[filled]
    result = np.full(len(plot_ids), None)
    result[at] = words
    differing = result[at] != words
    if differing.any():
        raise GeoslssError(
            f"The rows of {listed(plot_ids[np.unique(at[differing])])} in {table.source} differ in {name!r}, "
            "which must be the same for a whole plot. Correct them; or, if it describes individuals or "
            f"layers, give it as --species {typed(name)} instead."
        )
    return result


def status_per_plot(table: Table, at: np.ndarray, status: np.ndarray, plot_ids: pd.Index) -> np.ndarray:
    """Give each plot's status. What the sheet came filled in with yields to anything typed."""
    unchanged = (status == vocabulary.PLANNED) | (status == vocabulary.RESERVE)
    result = one_per_plot(table, at[~unchanged], status[~unchanged], plot_ids, "status")
    unchanged &= ~result.astype(bool)[at]
    result[at[unchanged]] = status[unchanged]
    return result


def absent_as_empty(
    source: str, lacking: np.ndarray, status: np.ndarray, plots: pd.DataFrame, absent: str | None
) -> np.ndarray:
    """Tell which of the plots without records in some `source` are zeros."""
    open_ = lacking & ~is_reserve(plots) & ~not_measured(status, plots)
    if absent is None and open_.any():
        raise GeoslssError(
            f"There are no records of {listed(sorted(plots['plot_id'][open_]))} in {source}. Use "
            "--absent empty if they were searched and nothing was found, "
            "or --absent unvisited if they were not searched."
        )
    # A row that says "not visited" is not overruled.
    return open_ & (absent == "empty") & (status != vocabulary.PLANNED)


def layer_status(plots: pd.DataFrame) -> np.ndarray:
    """The statuses that were typed into the survey's own layer."""
    if "status" not in plots.columns:
        return np.full(len(plots), None)
    return each(plots["status"].to_numpy(object), read_word, object)


def check_unread(tables: list[Table], filled: np.ndarray, plot_ids: pd.Index) -> None:
    """Notice plots that were `filled` with zeros, though a sheet or layer that was not read knows better."""
    for table in (table for table in tables if table.id_column >= 0):
        at = locate(table.columns[table.id_column], plot_ids)
        rows, status = (at >= 0) & filled[at], np.full(len(at), None)
        for column in matching(table.names, "plot_status") or matching(table.names, "status"):
            status = each(table.columns[column], read_word, object)
        remedy = f"To read it too, add --layer {typed(table.layer or '')}."
        if (lost := rows & each(status, NOT_MEASURED.__contains__)).any():
            raise GeoslssError(
                f"--absent empty would count {table.plots(lost)} as 0, but {table.source} says that it was "
                f"not measured. {remedy} If that was another visit, give the plot a row that says measured."
            )
        if (rows := rows & ~status.astype(bool)).any():
            warn(f"--absent empty counts {table.plots(rows)} as 0, but {table.source} lists them. {remedy}")


def are_points(plots: pd.DataFrame) -> bool:
    return "area_m2" in plots.columns and not plots["area_m2"].to_numpy(float, na_value=0).any()


def is_reserve(plots: pd.DataFrame) -> np.ndarray:
    if "reserve" not in plots.columns:
        return np.zeros(len(plots), bool)
    return plots["reserve"].to_numpy(float, na_value=0) > 0


def not_measured(status: np.ndarray, plots: pd.DataFrame) -> np.ndarray:
    """Tell which plots went wrong, by the table or, where it is silent, by the survey's own layer."""
    silent = ~status.astype(bool) | (status == vocabulary.PLANNED)
    return each(np.where(silent, layer_status(plots), status), NOT_MEASURED.__contains__)


def check_plot_areas(table: Table, plots: pd.DataFrame, at: np.ndarray, asked: set[int]) -> None:
    """Notice areas that are not the survey's: an edit, or a sheet that was made for other plots."""
    if "area_m2" not in plots.columns:
        return
    names = ("area_m2", "plot_area_m2", sheet_heading("area_m2"))
    for column in {i for name in names for i in matching(table.names, name)} - asked:
        differing = np.flatnonzero(~agrees_with_plan(table, column, plots, at, "area_m2"))
        if not len(differing):
            continue
        found = (
            f"The plot areas in {table.source} are not this survey's: {table.cite(differing, column)}, where "
            f"the survey has {spoken().plot_area.text(plots['area_m2'].iloc[at[differing[0]]], ',.6g')} for "
            "the first."
        )
        right = SEARCHED if "m2" in key(table.names[column]) else spoken().searched
        remedy = f"If only that much was searched, rename the column {table.names[column]!r} to {right}."
        if 2 * len(differing) > len(at) and {"row", "col"} <= set(table.names):
            raise GeoslssError(f"{found} {remedy} If not, give the survey that this sheet was exported from.")
        warn(f"{found} These areas were not used. {remedy}")


def area_column(table: Table, names: Iterable[str]) -> int | None:
    """Find the one column of an area that was searched, in any of its units."""
    found = [column for name in names for column in _named(table, name)]
    if len(found) > 1:
        same = " or ".join(dict.fromkeys(table.names[i] for i in found))
        raise GeoslssError(f"Several columns of {table.source} are named {same}. Keep one of them.")
    return found[0] if found else None


def _named(table: Table, name: str) -> list[int]:
    """A name such as searched_m2 may also be written like "Searched (m²)"."""
    return matching(table.names, name) or matching(table.names, "{} ({})".format(*name.split("_")))


def _square_metres(table: Table, column: int, decimal: str | None) -> np.ndarray:
    unit = next(
        unit for name, unit in (SEARCHED_AREAS | SUBPLOT_AREAS).items() if column in _named(table, name)
    )
    return read_numbers(table, column, decimal) * unit.size


def read_searched(
    table: Table, units: Units, plots: pd.DataFrame, whole: int | None, each: int | None, decimal: str | None
) -> np.ndarray:
    """Give each plot's searched area, from the column of the `whole` plot's or that of `each` subplot's."""
    size, ids = len(plots), plots["plot_id"].to_numpy(object)
    searched = np.full(size, np.nan)
    if whole is not None:
        areas = _square_metres(table, whole, decimal)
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
                f"Several subplots of {listed(ids[doubtful])} in {table.source} have {spoken().searched}, "
                "which may be the area of each or of all together. If it is that of each, rename the column "
                f"to {spoken().subplot}. If it is that of all, keep it on one row of each plot."
            )
    if each is not None:
        stated = agreed(table, units.of_row, _square_metres(table, each, decimal), len(units.plot), each)
        plot, stated = units.plot[units.counted], stated[units.counted]
        given = np.bincount(plot, ~np.isnan(stated), size) > 0
        sums = np.bincount(plot, stated, size)
        wrong = given & (np.isnan(sums) | ~np.isnan(searched) & ~np.isclose(sums, searched))
        if wrong.any():
            raise GeoslssError(
                f"In {table.source}, {spoken().subplot} is blank for some subplots of {listed(ids[wrong])}, "
                f"or does not add up to their {spoken().searched}. Give the area of every subplot, and no "
                f"{spoken().searched}."
            )
        searched[given] = sums[given]
    return searched
