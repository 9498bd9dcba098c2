"""From the user's sources to one table of the plots' records."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .account import Account
from .options import Options
from .positions import warn_if_far
from .rows import drop_rejected, drop_subtotals, plot_rows
from .sources import open_table
from .stack import stack
from .table import Table


def read_records(
    source: Any, plots: pd.DataFrame, footprints: pd.DataFrame | None, options: Options, account: Account
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Give the table, the position of each row's plot, and which rows are of the individuals wanted."""
    index, tables, places = pd.Index(plots["plot_id"].array), [], []
    for batch, one in enumerate(source if isinstance(source, list) and source else [source]):
        o = options
        table = open_table(
            one,
            values=o.values,
            asked=o.columns,
            id_column=o.id_column,
            layer=o.layer,
            encoding=o.encoding,
            decimal=o.decimal,
        )
        table = replace(table, batch=batch, file=None if table.source == "the table" else table.source)
        account.add_table(table)
        table, at = plot_rows(drop_rejected(table, account), index, account, long=options.long)
        if options.long:
            table, at = drop_subtotals(table, at, account)
        warn_if_far(table, at, plots, footprints)
        tables.append(table)
        places.append(at)
    at = np.concatenate(places)
    return stack(tables), at, np.ones(len(at), bool)
