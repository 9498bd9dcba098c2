"""Which rows record something, and which plots or subplots were measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ... import vocabulary
from .account import Account
from .combine import Column, Findings
from .gather import Units, is_reserve, not_measured
from .long import find_individuals, says_nothing_found, warn_of_numbers_found
from .repeated import check_crews, check_once, check_submissions, without_copies
from .roles import Roles
from .table import Table
from .variables import read_labels
from .visits import warn_of_repeated_tags


def find_records(
    table: Table,
    units: Units,
    roles: Roles,
    columns: list[Column],
    chosen: np.ndarray,
    status: np.ndarray,
    plots: pd.DataFrame,
    points: bool,
    account: Account,
) -> Findings:
    """Sort the rows. One that is not `chosen` is no record, but still shows that its plot was searched."""
    numbers = np.array([column.numbers for column in columns]).reshape(len(columns), len(chosen))
    species, empty = None, np.zeros(len(chosen), bool)
    if roles.species is not None:
        species = read_labels(table, roles.species)
        empty = says_nothing_found(species)
        species[empty] = None
    asked = [*roles.values.values(), *([] if roles.species is None else [roles.species])]
    filled = ~np.isnan(numbers).all(axis=0)
    if roles.tally:
        records, empty = find_individuals(table, units, roles.row_status, roles.status, asked, roles.others)
        filled = records
        if not roles.values:
            warn_of_numbers_found(table, roles.others)
    elif species is not None:
        records = species.astype(bool) | (np.abs(numbers) > 0).any(axis=0)
        empty = ~records & (empty | (numbers == 0).any(axis=0) | (table.mark("childless") > 0))
    else:
        records = filled | units.counted[units.of_row]
    empty &= (table.mark("childless") == 0) | (roles.row_status != vocabulary.PLANNED)
    found = Findings(table, units, records, units.having(records), species, roles.species, roles.tally)
    check_submissions(found, empty)
    check_crews(
        found,
        records & filled & (numbers != 0).any(axis=0) if species is not None else filled,
        empty,
        roles.row_status,
    )
    if roles.tally:
        found = without_copies(found, asked + roles.others, account)
        warn_of_repeated_tags(table, units.of_row, found.rows & chosen)
        # A bare id is how people list an empty plot in a tally, but a reserve may just be on the list.
        empty |= ~roles.row_status.astype(bool) & ~is_reserve(plots)[units.at]
    else:
        check_once(replace(found, rows=records & chosen), columns, points, account)
    if roles.tally or species is not None:
        empty |= roles.row_status == vocabulary.MEASURED
    searched = units.having(empty) & ~not_measured(status, plots)[units.plot]
    if roles.tally:
        account.leave_out(table, np.flatnonzero(~records & chosen), "no individual")
    return replace(found, rows=found.rows & chosen, measured=found.measured | searched)
