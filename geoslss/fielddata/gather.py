"""From rows to plots: subplots, what a plot's rows agree on, and plots without rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import vocabulary
from ..errors import GeoslssError, listed
from .status import NOT_MEASURED, read_word
from .table import Table, each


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
    def of(cls, at: np.ndarray, size: int, subplots: np.ndarray | None = None) -> Units:
        if subplots is None:
            return cls(at, np.arange(size), np.ones(size, bool), False)
        codes, found = pd.factorize(subplots)
        cells, of_row = np.unique(at * (len(found) + 1) + codes + 1, return_inverse=True)
        plot, subplot = np.divmod(cells, len(found) + 1)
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
            "which must be the same for a whole plot. Correct them, or use --species for a column that "
            "describes individuals."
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
    table: Table,
    lacking: np.ndarray,
    status: np.ndarray,
    plots: pd.DataFrame,
    absent: str | None,
    chosen: bool,
) -> np.ndarray:
    """Tell which of the plots without records are zeros."""
    open_ = lacking & ~is_reserve(plots) & ~not_measured(status, plots)
    if absent is None and open_.any():
        names = listed(sorted(plots["plot_id"][open_]))
        raise GeoslssError(
            f"There are no records of {names} in {table.source}{' that meet --where' * chosen}. Use "
            "--absent empty if they were searched and nothing was found, "
            "or --absent unvisited if they were not searched."
        )
    # A row that says "not visited" is not overruled.
    return open_ & (absent == "empty") & (status != vocabulary.PLANNED)


def are_points(plots: pd.DataFrame) -> bool:
    return "area_m2" in plots.columns and not plots["area_m2"].any()


def is_reserve(plots: pd.DataFrame) -> np.ndarray:
    if "reserve" not in plots.columns:
        return np.zeros(len(plots), bool)
    return plots["reserve"].to_numpy(float, na_value=0) > 0


def not_measured(status: np.ndarray, plots: pd.DataFrame) -> np.ndarray:
    """Tell which plots went wrong, by the table or, where it is silent, by the survey's own layer."""
    if "status" in plots.columns:
        silent = ~status.astype(bool) | (status == vocabulary.PLANNED)
        status = np.where(silent, each(plots["status"].to_numpy(object), read_word, object), status)
    return each(status, NOT_MEASURED.__contains__)
