"""From the user's sources to one table of the plots' records."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, warn
from .account import Account
from .forms import join_repeats
from .ids import UNKNOWN, locate, no_id_column, with_real_ids
from .names import matching, may_be_parent
from .options import Options
from .positions import warn_if_far
from .rows import drop_rejected, drop_subtotals, plot_rows
from .sources import open_tables
from .stack import stack
from .table import Table
from .visits import check_visits
from .where import Where


def read_records(
    source: Any, plots: pd.DataFrame, footprints: pd.DataFrame | None, options: Options, account: Account
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Give the table, the position of each row's plot, and which rows are of the individuals wanted."""
    index, where = pd.Index(plots["plot_id"].array), Where.of(options)
    tables, places = [], []
    for table in join_repeats(open_tables(source, options, account), account):
        if table.id_column < 0:
            raise no_id_column(table.source, table.names, options.id_column)
        if options.id_column is None:
            table = with_real_ids(table, index)
        account.id_columns.append(table.names[table.id_column])
        table = drop_rejected(table, account)
        if options.where:
            table = where.drop_strangers(
                table, locate(table.columns[table.id_column], index) == UNKNOWN, account
            )
        table, at = plot_rows(table, index, account, long=options.long)
        if options.long:
            table, at = drop_subtotals(table, at, account)
        _check_form(table, at, options)
        warn_if_far(table, at, plots, footprints)
        tables.append(table)
        places.append(at)
    table, at, chosen = where.apply(stack(tables), np.concatenate(places), account)
    named = [options.species, options.subplots, *(options.values or ())]
    check_visits(
        table,
        at,
        {i for name in named if name for i in matching(table.names, name)},
        where.columns(table),
        options.long,
    )
    return table, at, chosen


def _check_form(table: Table, at: np.ndarray, options: Options) -> None:
    """Notice a form's repeats that are read as plots, and its main table that is read as individuals."""
    submission = table.mark("submission")
    if submission.any() and not (options.long or options.subplots) and np.bincount(submission).max() > 1:
        raise GeoslssError(
            f"The rows of {table.source} are a form's repeats, with several for a plot. Keep your other "
            "options, and add --tally if each is one individual, --species COLUMN if each is a species, or "
            "--subplots COLUMN if each is a subplot. For the columns of the form's main table, give it alone."
        )
    one_each = len(at) > 1 and np.bincount(at).max() == 1
    if options.tally and one_each and not submission.any() and may_be_parent(table.names):
        warn(
            f"{table.source} has one row for each plot, so --tally counts one individual in each. If the "
            "individuals are in a table of repeats, give that table too."
        )
