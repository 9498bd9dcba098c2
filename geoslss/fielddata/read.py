"""From any table of field data to one row per plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listed
from ..kinds import unit_in
from ..tables.cells import each, text
from ..tables.table import Table
from ..vocabulary import AMOUNT, MEAN, PLAN_COLUMNS
from .account import Account
from .cells.numbers import read_numbers
from .options import Options
from .plots.combine import Source, Variable, combine
from .plots.concentric import expansion
from .plots.findings import find_records
from .plots.gather import (
    Units,
    absent_as_empty,
    are_points,
    check_plot_areas,
    check_unread,
    one_per_plot,
    read_searched,
    status_per_plot,
)
from .plots.mistakes import check_rows
from .plots.roles import Roles, read_columns
from .plots.variables import read_labels
from .records.rows import read_records


@dataclass(frozen=True)
class Counts:
    """Field data, indexed by all of the survey's plot ids in the survey's order.

    Attributes
    ----------
    values
        One column of floats per variable. NaN is a blank, or a plot without a row.
    labels
        The columns asked for with `labels`, as text or None.
    status
        A key of `vocabulary.STATUSES`, or None where the table says nothing.
    searched
        The square metres searched, or NaN where the table does not say.
    sources
        Where each column of `values` comes from.
    bases
        For means that hold only for what was found: each plot's individuals, or 1 where the species occurs.
    classes
        With two columns of species, each variable's value and its label in each, or None for all.
    if_unlisted
        The value of a class that the table never mentions: 0 for a species, and NaN for a layer.
    recorded
        Which plots have a row.
    account
        What was read and what was left out, as values that JSON can hold. `summary` has it in sentences.
    """

    values: pd.DataFrame
    labels: pd.DataFrame
    status: pd.Series
    searched: pd.Series
    sources: dict[str, Source]
    bases: dict[str, np.ndarray]
    classes: dict[str, tuple[str, str | None, str | None]]
    if_unlisted: float
    recorded: np.ndarray
    account: dict[str, Any]


def read_counts(
    source: Any,
    plots: pd.DataFrame,
    *,
    values: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | Mapping[str, str] = (),
    id_column: str | None = None,
    species: str | Sequence[str] | None = None,
    tally: bool = False,
    subplots: str | None = None,
    absent: str | None = None,
    unlisted: str | None = None,
    blank_is_zero: bool = False,
    where: str | Sequence[str] | None = None,
    below_limit: str | None = None,
    kinds: Mapping[str, str] | None = None,
    layer: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    derive: Any = None,
    composite: str | None = None,
    concentric: Sequence[tuple[float, float, str]] = (),
    planned: Sequence[str] = PLAN_COLUMNS,
    others: Sequence[str] = (),
    sites: bool = False,
    footprints: pd.DataFrame | None = None,
) -> Counts:
    """Read field data as people save it, and join it to a survey's plots.

    Parameters
    ----------
    source
        The path of a text table, workbook or GIS layer, a DataFrame, or a Series or dict keyed by plot id.
        A list of these is merged, and a form's repeats are joined to their parent table.
    plots
        The survey's plots.
    values
        The columns to read as numbers. By default, every column of field numbers.
    labels
        Columns to read as text, from the table or else from `plots`. A dict gives the flag that named each.
    id_column
        The column of plot ids, if it cannot be recognised.
    species
        The column that names the species of each row, in a long table, or two such columns to cross.
    tally
        Each row is one individual. The variable ``count`` is their number, and `values` are summed.
    subplots
        The column that numbers a plot's subplots. Amounts are added over them, and the rest averaged.
    absent
        What a plot without rows means: "empty" or "unvisited".
    unlisted
        What a species or layer without a row in a plot is: "zero" or "missing".
    blank_is_zero
        A blank row, layer or subplot adds nothing to its plot's sum, which would otherwise be blank too.
    where
        Conditions that all the rows to be read must meet, such as ``"year = 2026"``.
    below_limit
        Take values below a detection limit as "zero", or as "half" the limit.
    kinds
        "amount", "per-ha" or "mean", by column. Of two names for one column, the later one holds.
    layer
        The sheet of a workbook, or the layer of a GIS file. Several are merged as files are.
    encoding, decimal
        A text file's encoding, and the decimal mark, for when the file leaves them in doubt.
    derive
        Formulas for new columns, as ``"NAME=FORMULA"`` or a dict.
    composite
        The column that names composite samples. A table may then have a row for each of those.
    concentric
        For each concentric subplot: its radius, the plot's area over its own, and the condition of its rows.
    planned
        The plan's own columns in this survey.
    others
        The ids of the survey's other panels, whose rows are passed over.
    sites
        The plots are whole sites, which hold amounts though they have no area.
    footprints
        The plots' ground, to judge GPS positions by. Without it, plots are taken to be square.

    Raises
    ------
    GeoslssError
        For unknown or repeated plots, values that are no numbers, and whatever is ambiguous.
        Missing plots and blanks are not errors: they come back as NaN.

    Examples
    --------
    >>> plots = pd.DataFrame({"plot_id": ["P001", "P002", "P003"]})
    >>> trees = pd.DataFrame({"Plot": ["p1", "p1", "3"], "Species": ["oak", "ash", "oak"]})
    >>> read_counts(trees, plots, species="species", tally=True, absent="empty").values
             count  ash  oak
    plot_id
    P001       2.0  1.0  1.0
    P002       0.0  0.0  0.0
    P003       1.0  0.0  1.0
    """
    options = Options.checked(**{k: v for k, v in locals().items() if k in Options.__annotations__})
    account, index = Account(), pd.Index(plots["plot_id"].array, name="plot_id")
    table, at, chosen = read_records(source, plots, footprints, options, account)
    roles = Roles.find(table, plots, at, options, account)
    points = are_points(plots) and not sites
    for rows, part in table.pieces():
        check_plot_areas(part, plots, at[rows], set(roles.values.values() if options.values else ()))
    columns = read_columns(table, roles, chosen, points, options, account)
    within = None if roles.subplots is None else read_labels(table, roles.subplots)
    units = Units.of(at, len(index), within)
    status = status_per_plot(table, at, roles.row_status, index)
    found = find_records(table, units, roles, columns, chosen, status, plots, options.absent, account)
    check_rows(found, roles, columns, points)
    factors = expansion(found, columns, options, account)
    made, gaps_are_missing = combine(
        found, columns, factors, len(index), options.unlisted, account, points=points, zero=blank_is_zero
    )
    matrix = np.array([variable.values for variable in made]).reshape(len(made), len(index)).T

    settled = np.bincount(units.plot[found.measured] if options.long else at, minlength=len(index)) > 0
    if not settled.all() and (options.long and not gaps_are_missing or options.absent == "empty"):
        filled = absent_as_empty(table, ~settled, status, plots, options)
        matrix[filled] = [variable.if_empty for variable in made]
        if filled.any():
            check_unread(account.unread, filled, index)
            account.note(f"Plots without records count as empty: {listed(index[filled])}.")

    for name, column in roles.from_plan.items():
        made.append(_from_plan(plots, name, column, options, points))
        matrix = np.column_stack([matrix, made[-1].values])
    searched = read_searched(table, units, plots, roles.searched, roles.subplot_area, options.decimal)
    classes = {name: _labels(table, at, plots, name, roles.labels.get(name)) for name in options.labels}
    return Counts(
        pd.DataFrame(matrix, index, [variable.name for variable in made]),
        pd.DataFrame(classes, index, list(options.labels), dtype=object),
        pd.Series(status, index, dtype=object, name="status"),
        pd.Series(searched, index),
        {variable.name: variable.source for variable in made},
        {variable.name: variable.base for variable in made if variable.base is not None},
        {variable.name: variable.classes for variable in made if variable.classes},
        np.nan if gaps_are_missing else 0.0,
        np.bincount(at, minlength=len(index)) > 0,
        account.finish(int(chosen.sum())),
    )


def _from_plan(plots: pd.DataFrame, name: str, column: str, options: Options, points: bool) -> Variable:
    """Give an attribute that the plan copied. Each plot has it once, however many rows the plot has."""
    cells = [plots[one].to_numpy(object) for one in ("plot_id", column)]
    table = Table(
        "the plan", ["plot_id", column], cells, np.arange(1, len(plots) + 1), 0, point_is_usual=True
    )
    kind = options.kinds.get(name)
    source = Source(column, unit_in(column), kind or (MEAN if points else AMOUNT), bool(kind), from_plan=True)
    return Variable(name, source, read_numbers(table, 1, None, yes_no=True), np.nan)


def _labels(table: Table, at: np.ndarray, plots: pd.DataFrame, name: str, column: int | None) -> np.ndarray:
    """Give each plot's class, from a column of the table or else from the survey's own."""
    if column is None:
        return each(plots[name].to_numpy(object), lambda cell: text(cell) or None, object)
    return one_per_plot(table, at, read_labels(table, column), pd.Index(plots["plot_id"]), name)
