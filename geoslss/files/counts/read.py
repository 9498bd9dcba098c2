"""From any table of field data to one row per plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import vocabulary
from ...checks import column_names
from ...errors import GeoslssError, listed, warn
from ...kinds import unit_in
from . import variables
from .gather import (
    Rows,
    absent_as_empty,
    check_once,
    one_per_plot,
    status_per_plot,
    sum_long,
)
from .long import TALLY
from .names import key, matching
from .positions import warn_if_far
from .rows import drop_rejected, drop_subtotals, plot_rows
from .sources import open_table
from .status import find_status_column, read_status, warn_if_status_elsewhere
from .table import each, text

_DECIMALS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Source:
    """The column that a variable comes from. Unless its `kind` was `declared`, that is the default one."""

    column: str
    unit: str | None
    kind: str
    declared: bool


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
    present
        Whether the table has a row for the plot, or ``absent="empty"`` filled it in.
    searched
        The square metres searched, or NaN where the table does not say.
    sources
        Where each column of `values` comes from.
    account
        What was read and what was left out, as values that JSON can hold. `summary` has it in sentences.
    """

    values: pd.DataFrame
    labels: pd.DataFrame
    status: pd.Series
    present: pd.Series
    searched: pd.Series
    sources: dict[str, Source]
    account: dict[str, Any]


def read_counts(
    source: Any,
    plots: pd.DataFrame,
    *,
    values: str | Sequence[str] | None = None,
    labels: str | Sequence[str] = (),
    id_column: str | None = None,
    species: str | None = None,
    tally: bool = False,
    subplots: str | None = None,
    absent: str | None = None,
    unlisted: str | None = None,
    where: str | Sequence[str] | None = None,
    below_limit: str | None = None,
    kinds: Mapping[str, str] | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    footprints: pd.DataFrame | None = None,
) -> Counts:
    """Read field data as people save it, and join it to a survey's plots.

    Parameters
    ----------
    source
        The path of a text table, workbook or GIS layer, a DataFrame, or a Series or dict keyed by plot id.
    plots
        The survey's plots.
    values
        The columns to read as numbers. By default, every column of field numbers.
    labels
        Columns to read as text, from the table or else from `plots`.
    id_column
        The column of plot ids, if it cannot be recognised.
    species
        The column that names the species of each row, in a long table.
    tally
        Each row is one individual. The variable ``count`` is their number, and `values` are summed.
    absent
        What a plot without rows means: "empty" or "unvisited".
    layer
        The sheet of a workbook, or the layer of a GIS file.
    encoding, decimal
        A text file's encoding, and the decimal mark, for when the file leaves them in doubt.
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
    if absent is not None and absent not in vocabulary.ABSENT_POLICIES:
        raise GeoslssError(f"--absent must be one of: {listed(vocabulary.ABSENT_POLICIES)}; got {absent!r}.")
    if decimal not in _DECIMALS:
        raise GeoslssError(f"--decimal must be '.' or ','; got {decimal!r}.")
    decimal = _DECIMALS[decimal]
    wanted, label_names = None if values is None else column_names(values), column_names(labels or ())
    typed = [*(wanted or ()), *label_names, *filter(None, (id_column, species))]
    table = open_table(
        source,
        values=wanted,
        asked=typed,
        id_column=id_column,
        layer=layer,
        encoding=encoding,
        decimal=decimal,
    )
    index = pd.Index(plots["plot_id"].array, name="plot_id")
    long = tally or species is not None
    table, at = plot_rows(drop_rejected(table), index, long=long)
    if long:
        table, at = drop_subtotals(table, at)
    variables.check_plot_areas(table, plots, at)
    warn_if_far(table, at, plots, footprints)

    def find(name: str, flag: str) -> int:
        return variables.find_column(table, name, flag, plots, at)

    value_columns = {n: find(n, "--value") for n in wanted or () if not (tally and key(n) == TALLY)}
    from_plots = [n for n in label_names if n in plots.columns and not matching(table.names, n)]
    label_columns = {n: find(n, "--by") for n in label_names if n not in from_plots}
    species_column = None if species is None else find(species, "--species")
    asked = {*value_columns.values(), *label_columns.values(), species_column} - {None}
    status_column = find_status_column(table, asked)
    row_status = read_status(table, status_column)
    searched_columns = matching(table.names, vocabulary.SEARCHED)
    taken = asked | {table.id_column, status_column, *searched_columns}
    searched = np.full(len(index), np.nan)
    for position in searched_columns:
        searched[at] = variables.named_values(table, {"": position}, decimal)[""]

    warn_if_status_elsewhere(table, taken, row_status)

    points = "area_m2" in plots.columns and not plots["area_m2"].any()
    if not long:
        check_once(table, at, index, points=points)
    elif points and tally and value_columns:
        warn(
            f"--tally adds up {listed(value_columns)} over the rows of each point. For a level such as pH "
            "that is wrong: average the rows instead, and give one row per point."
        )
    if wanted is None and not tally:
        numbers = variables.found_values(table, taken, plots, at, decimal)
    else:
        numbers = variables.named_values(table, value_columns, decimal)
    status = status_per_plot(table, at, row_status, index)
    present = np.bincount(at, minlength=len(index)) > 0
    if long:
        rows = Rows(table, at, row_status, status_column, species_column, list(value_columns.values()), taken)
        names, matrix, settled = sum_long(rows, numbers, status, plots, tally=tally)
    else:
        names, matrix, settled = list(numbers), np.full((len(index), len(numbers)), np.nan), present
        for i, column in enumerate(numbers.values()):
            matrix[at, i] = column
    if not settled.all() and (long or absent == "empty"):
        filled = absent_as_empty(table, ~settled, status, plots, absent)
        matrix[filled] = 0
        present = present | filled

    words = np.empty((len(index), len(label_names)), dtype=object)
    for i, name in enumerate(label_names):
        if name in from_plots:
            words[:, i] = each(plots[name].to_numpy(object), lambda cell: text(cell) or None, object)
        else:
            found = variables.read_labels(table, label_columns[name])
            words[:, i] = one_per_plot(table, at, found, index, name)
    default, kinds = vocabulary.MEAN if points else vocabulary.AMOUNT, kinds or {}
    return Counts(
        pd.DataFrame(matrix, index, names),
        pd.DataFrame(words, index, label_names, dtype=object),
        pd.Series(status, index, dtype=object, name="status"),
        pd.Series(present, index, name="present"),
        pd.Series(searched, index),
        {name: Source(name, unit_in(name), kinds.get(name, default), name in kinds) for name in names},
        {"summary": []},
    )
