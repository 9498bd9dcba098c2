"""From a table with no protocol to each plot's values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listed, warn
from ..kinds import unit_in
from ..tables.cells import each, text
from ..tables.table import Table
from ..vocabulary import AMOUNT, MEAN, MEASURED, PLAN_COLUMNS, PLANNED
from .account import Account
from .aggregation import aggregate, describe
from .cells.numbers import check_attribute, read_numbers
from .counts import Counts, PlotValues, Source
from .options import Options
from .plots.concentric import expansion
from .plots.findings import find_records
from .plots.gather import (
    Units,
    absent_as_empty,
    are_points,
    check_plot_areas,
    check_unread,
    layer_status,
    one_per_plot,
    read_searched,
    status_per_plot,
)
from .plots.guesses import compile_flags
from .plots.mistakes import check_rows
from .plots.roles import Roles, read_columns
from .plots.unmentioned import check_unmentioned, possible_bulk_densities
from .plots.variables import read_labels
from .records.rows import read_records


def read_counts(
    source: Any,
    plots: pd.DataFrame,
    *,
    values: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | Mapping[str, str] = (),
    id_column: str | None = None,
    species: str | Sequence[str] | None = None,
    tally: bool = False,
    subplots: str | Sequence[str] | None = None,
    absent: str | None = None,
    unlisted: str | None = None,
    missing: str = "error",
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
    in_survey: bool = False,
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
        The columns that name a plot's subplots. Amounts are added over them, and the rest averaged.
    absent
        What a plot without rows means: "empty" or "unvisited".
    unlisted
        What a species or layer without a row in a plot is: "zero" or "missing".
    missing
        The policy for plots without a value. With "zero", a blank row, layer or subplot adds nothing to its
        plot's sum.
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
    in_survey
        The table is a layer of the survey's own file, so the statuses in `plots` are of the same visit.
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
    options = Options.checked(
        values=values,
        labels=labels,
        id_column=id_column,
        species=species,
        tally=tally,
        subplots=subplots,
        absent=absent,
        unlisted=unlisted,
        where=where,
        below_limit=below_limit,
        kinds=kinds,
        layer=layer,
        encoding=encoding,
        decimal=decimal,
        derive=derive,
        composite=composite,
        concentric=concentric,
        planned=planned,
        others=others,
    )
    account, index = Account(), pd.Index(plots["plot_id"].array, name="plot_id")
    table, at, chosen = read_records(source, plots, footprints, options, account)
    roles = Roles.find(table, plots, at, options, account)
    points = are_points(plots) and not sites
    for rows, part in table.pieces():
        check_plot_areas(part, plots, at[rows], set(roles.values.values() if options.values else ()))
    columns = read_columns(table, roles, chosen, points, options, account)
    units = Units.of(at, len(index), [read_labels(table, column) for column in roles.subplots])
    status = status_per_plot(table, at, roles.row_status, index)
    found = find_records(table, units, roles, columns, chosen, status, plots, options.absent, account)
    factors = expansion(found, columns, options, account)
    check_rows(found, roles, columns, plots, points)
    form, records, gaps_are_missing = compile_flags(
        found, columns, factors, len(index), options.unlisted, account, points=points, policy=missing
    )
    made = aggregate(
        form, records, {column.name: column.source for column in columns}, zero=missing == "zero"
    )
    for sentence in describe(form, records):
        account.note(sentence)

    settled = np.bincount(units.plot[found.measured] if options.long else at, minlength=len(index)) > 0
    if not settled.all() and (options.long and not gaps_are_missing or options.absent == "empty"):
        filled = _empty_plots(table, ~settled, status, plots, options, in_survey)
        for variable in made:
            variable.values[filled] = variable.if_empty
        if filled.any():
            check_unread(account.unread, filled, index)
            account.note(f"Plots without records count as empty: {listed(index[filled])}.")
    check_unmentioned(found, roles, columns, made, plots, account)

    made += [_from_plan(plots, name, column, options, points) for name, column in roles.from_plan.items()]
    searched = read_searched(table, units, plots, roles.searched, roles.subplot_area, options.decimal)
    classes = {name: _labels(table, at, plots, name, roles.labels.get(name)) for name in options.labels}
    return Counts(
        made,
        pd.DataFrame(classes, index, list(options.labels), dtype=object),
        pd.Series(status, index, dtype=object, name="status"),
        pd.Series(searched, index),
        np.nan if gaps_are_missing else 0.0,
        np.bincount(at, minlength=len(index)) > 0,
        account.finish(int(chosen.sum())),
        possible_bulk_densities(table, columns),
    )


def _empty_plots(
    table: Table, lacking: np.ndarray, status: np.ndarray, plots: pd.DataFrame, options: Options, own: bool
) -> np.ndarray:
    """Tell which plots without records are zeros. In the survey's `own` file, their statuses say."""
    source = table.source + (" that meet --where" if options.where else "")
    typed = layer_status(plots)
    if not (own and (typed == MEASURED).any() and not options.where):
        return absent_as_empty(source, lacking, status, plots, options.absent)
    empty = absent_as_empty(source, lacking, status, plots, options.absent or "unvisited")
    if (doubtful := empty & (typed == PLANNED)).any():
        warn(
            f"--absent empty counts {listed(plots['plot_id'][doubtful])} as 0, but by their status they have "
            "not been visited. Leave --absent out to go by the statuses."
        )
    return empty | lacking & (typed == MEASURED) & ~status.astype(bool)


def _from_plan(plots: pd.DataFrame, name: str, column: str, options: Options, points: bool) -> PlotValues:
    """Give an attribute that the plan copied. Each plot has it once, however many rows the plot has."""
    cells = [plots[one].to_numpy(object) for one in ("plot_id", column)]
    table = Table(
        "the plan", ["plot_id", column], cells, np.arange(1, len(plots) + 1), 0, point_is_usual=True
    )
    check_attribute(column, cells[1])
    kind = options.kinds.get(name)
    source = Source(column, unit_in(column), kind or (MEAN if points else AMOUNT), bool(kind), from_plan=True)
    return PlotValues(name, source, read_numbers(table, 1, None, yes_no=True), np.nan)


def _labels(table: Table, at: np.ndarray, plots: pd.DataFrame, name: str, column: int | None) -> np.ndarray:
    """Give each plot's class, from a column of the table or else from the survey's own."""
    if column is None:
        return each(plots[name].to_numpy(object), lambda cell: text(cell) or None, object)
    return one_per_plot(table, at, read_labels(table, column), pd.Index(plots["plot_id"]), name)
