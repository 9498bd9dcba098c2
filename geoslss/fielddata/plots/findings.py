"""Which rows record something, and which plots or subplots were measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ... import vocabulary
from ...errors import GeoslssError, listed, warn
from ...tables.cells import differs_within
from ...tables.table import Table
from ...units import spoken
from ..account import Account
from ..cells.names import is_subplot, typed
from ..signs import first_plots
from .copies import warn_of_repeated_tags, without_copies
from .gather import Units, is_reserve, not_measured
from .guesses import Findings, ReadColumn
from .repeated import check_crews, check_once, check_submissions
from .roles import Roles
from .tally import find_individuals, is_field_sheet, says_nothing_found, warn_of_numbers_found
from .variables import read_labels


def find_records(
    table: Table,
    units: Units,
    roles: Roles,
    columns: list[ReadColumn],
    chosen: np.ndarray,
    status: np.ndarray,
    plots: pd.DataFrame,
    absent: str | None,
    account: Account,
) -> Findings:
    """Sort the rows. One that is not `chosen` is no record, but still shows that its plot was searched."""
    numbers = np.array([column.numbers for column in columns]).reshape(len(columns), len(chosen))
    childless = table.mark("childless") > 0
    species, empty = None, np.zeros(len(chosen), bool)
    labels = {column: read_labels(table, column) for column in roles.species}
    if labels:
        empty = np.any([says_nothing_found(words) for words in labels.values()], axis=0)
        labels = {
            column: np.where(says_nothing_found(words), np.array(None), words)
            for column, words in labels.items()
        }
        species, *second = labels.values()
        if second:
            species = np.array(
                [f"{a or ''} {b or ''}".strip() or None for a, b in zip(species, second[0], strict=True)],
                dtype=object,
            )
    # A bare id is how people list an empty plot in a tally of their own. A sheet comes with such rows.
    bare_is_empty = units.are_subplots or not (absent == "unvisited" or is_field_sheet(table))
    if roles.tally:
        records, empty = find_individuals(
            table, units, roles.row_status, roles.status, roles.asked(table), roles.others, bare_is_empty
        )
        something = records
    elif species is not None:
        something = (np.abs(numbers) > 0).any(axis=0)
        records = species.astype(bool) | something
        empty = ~records & (empty | (numbers == 0).any(axis=0) | childless)
    else:
        something = ~np.isnan(numbers).all(axis=0)
        records = something | units.counted[units.of_row]
    empty &= ~childless | (roles.row_status != vocabulary.PLANNED)
    found = Findings(table, units, records, units.having(records), species, labels, roles.tally)
    check_submissions(found, empty)
    check_crews(found, something, empty, roles.row_status)
    if roles.tally:
        found = without_copies(found, roles.asked(table) + roles.others, account)
        warn_of_repeated_tags(table, units.of_row, found.rows & chosen)
        if table.derived.keys() >= set(roles.values.values()):
            some = first_plots(units.at, records)
            warn_of_numbers_found(table.take(some), units.of_row[some], roles.others, roles.asked(table))
        account.leave_out(table, np.flatnonzero(~records & chosen), "no individual")
        account.note(f"Counted {(found.rows & chosen).sum():,} rows as one individual each.")
        # A reserve may just be on the list.
        empty |= bare_is_empty & ~roles.row_status.astype(bool) & ~is_reserve(plots)[units.at]
    else:
        check_once(replace(found, rows=records & chosen), columns, plots, account)
    if roles.tally or species is not None:
        empty |= roles.row_status == vocabulary.MEASURED
    if (searched := units.having(empty)).any():
        searched &= ~not_measured(status, plots)[units.plot]
    found = replace(found, rows=found.rows & chosen, measured=found.measured | searched)
    if roles.subplots:
        _check_subplots(found, " or ".join(table.names[i] for i in roles.subplots), plots["plot_id"])
    elif species is not None and not roles.tally:
        _warn_of_subplots(table, units.at, columns)
    return found


def _warn_of_subplots(table: Table, at: np.ndarray, columns: list[ReadColumn]) -> None:
    """Notice means of subplots that would be taken for the whole plot's, as no species is in two of them."""
    if means := [column.name for column in columns if column.likely_kind != vocabulary.AMOUNT]:
        for name, cells in zip(table.names, table.columns, strict=True):
            if is_subplot(name) and differs_within(cells, at):
                warn(
                    f"Each {listed(means)} is taken for the whole plot's. "
                    f"If it is a subplot's, add --subplots {typed(name)}."
                )


def _check_subplots(found: Findings, name: str, plot_ids: pd.Series) -> None:
    """Refuse records outside the subplots, and notice plots that list fewer subplots than others."""
    units, table = found.units, found.table
    if len(outside := np.flatnonzero(found.rows & ~units.counted[units.of_row])):
        raise GeoslssError(
            f"Some rows of {table.plots(outside)} in {table.source} have no {name!r}: "
            f"{table.places(outside)}. Give every row its subplot."
        )
    count = np.bincount(units.plot[units.counted & found.measured], minlength=len(plot_ids))
    fewer = (count < count.max()) & (np.bincount(units.at[found.rows], minlength=len(plot_ids)) > 0)
    if fewer.any():
        warn(
            f"{listed(plot_ids[fewer])} have fewer subplots than the {count.max()} of other plots. Means are "
            "over the subplots listed, and amounts are taken to cover the whole plot. Give an empty subplot "
            f"a row with 0, or give the area of a partly searched plot in {spoken().searched}."
        )
