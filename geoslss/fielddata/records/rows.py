"""One table of the plots' records, without rejected submissions, totals or footnotes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...expressions import comparisons, parse_condition
from ...tables.cells import Broken, each, is_blank, short, text, worded
from ...tables.headings import key
from ...tables.numbers import read_cell, read_column
from ...tables.table import Table
from ..account import Account
from ..cells.ids import NO_ID, UNKNOWN, locate, no_id_column, with_real_ids
from ..cells.names import is_bookkeeping, is_coordinate, is_notes, leaf, matching, may_be_parent
from ..options import Options
from ..sources.files import open_tables
from ..sources.joins import check_repeats_given, join_repeats, stack
from .composites import every_plot, is_of_composites, with_members, with_results
from .derived import needed_for, with_derived
from .positions import warn_if_far
from .visits import check_visits
from .where import Where

_TOTAL = r"(grand |sub-?)?tota(ls?|le|al|ux)|sum|summe|somme|suma|soma|gesamt|insgesamt|razem|итого|всего|σ"
_SUMMARY = re.compile(rf"({_TOTAL})\b.*|(all|overall|mean|average|median|min|max|sd)\b\D*|\S+ (sub)?total")
_SUBTOTAL = re.compile(rf"((plot )?({_TOTAL})( (plot|trees|stems|species))?|all species):?")
_REVIEW = re.compile(r"(system)?/?(submission)?(reviewstate|validationstatus)")
# What to do about a table's rows of unknown plots, and those with values but no plot.
Strays = Callable[[Table, pd.Index, list[int], list[int]], None]
_KEYS = ("key", "parentkey", "instanceid", "uuid", "submissionuuid")  # what a submission is known by


def read_records(
    source: Any, plots: pd.DataFrame, footprints: pd.DataFrame | None, options: Options, account: Account
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Give the table, the position of each row's plot, and which rows are of the individuals wanted."""
    index, (where, later) = pd.Index([*plots["plot_id"], *options.others]), Where.of(options)
    tables, places = [], []
    opened = join_repeats(open_tables(source, options, account), account)
    check_repeats_given(opened)
    check_reviews_agree(opened)
    opened = [with_members(table, options) if options.composite else table for table in opened]
    results = [table for table in opened if is_of_composites(table, options)]
    opened = [table for table in opened if not is_of_composites(table, options)]
    account.only_composites = not opened
    for table in opened or [every_plot(plots, results[0])]:
        table = with_ids(table, index, options, account)
        table = where.drop_strangers(table, index, account)
        table, at = plot_rows(table, index, len(plots), account, _refuse_strays, long=options.long)
        _check_form(table, at, options)
        warn_if_far(table, at, plots, footprints)
        tables.append(table)
        places.append(at)
    table, at = stack(tables), np.concatenate(places)
    if results:
        table, at = with_results(table, at, stack(results), plots, options, account)
    table, at, chosen = where.apply(table, at, np.ones(len(at), bool), account)
    named = [*options.species, *options.subplots, *(options.values or ())]
    formulas = options.derive
    if options.values is not None:
        conditions = [
            *later.conditions,
            *(parse_condition(one[2], "--subplot") for one in options.concentric),
        ]
        tested = [one.column for condition in conditions for one in comparisons(condition)]
        formulas = needed_for([*named, *options.labels, *tested], formulas)
    table = with_derived(table, formulas, at, chosen, plots, options, account)
    table, at, chosen = later.apply(table, at, chosen, account)
    exempt = {i for name in named for i in matching(table.names, name)} | set(table.derived)
    chosen_by = {*where.columns(table), *table.recorded(later.columns(table))}
    check_visits(table, at, exempt, chosen_by, options.long)
    return table, at, chosen


def with_ids(table: Table, plot_ids: pd.Index, options: Options, account: Account) -> Table:
    """Settle which column has the plot ids, and leave out the submissions that were rejected."""
    if table.id_column < 0:
        raise no_id_column(table.source, table.names, options.id_column)
    table = replace(table, planned=tuple(options.planned))
    if options.id_column is None:
        table = with_real_ids(table, plot_ids)
    account.id_columns.append(table.names[table.id_column])
    if (rejected := _rejected(table)).any():
        warn(f"Left out the rejected submissions of {table.plots(rejected)} in {table.source}.")
        account.leave_out(table, np.flatnonzero(rejected), "rejected submission")
    return table.take(~rejected)


def plot_rows(
    table: Table, plot_ids: pd.Index, size: int, account: Account, strays: Strays, *, long: bool
) -> tuple[Table, np.ndarray]:
    """Keep the records of the first `size` plots, and give the position of each one's plot."""
    table, at = _known_rows(table, plot_ids, account, strays, long=long)
    if (aside := at >= size).any():
        account.note(f"Passed over {aside.sum():,} row(s) of other panels in {table.source}.")
        table, at = table.take(~aside), at[~aside]
    return _drop_subtotals(table, at, account) if long else (table, at)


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


def _rejected(table: Table) -> np.ndarray:
    """Tell which rows are of submissions that a reviewer turned down in ODK Central or Kobo."""
    rejected = np.zeros(len(table.lines), bool)
    for name, cells in zip(table.names, table.columns, strict=True):
        if _REVIEW.fullmatch(key(name)):
            # Kobo's web service gives a dict, with the verdict somewhere inside.
            rejected |= each(cells, lambda cell: bool(re.search("rejected$|notapproved", key(text(cell)))))
    return rejected


def check_reviews_agree(tables: list[Table]) -> None:
    """Refuse two downloads of which only one rejects a submission, as nothing says which is the later."""
    rejected = [_rejected(table) for table in tables]
    if not any(rows.any() for rows in rejected):
        return
    keys = [[c for n, c in zip(t.names, t.columns, strict=True) if key(leaf(n)) in _KEYS] for t in tables]
    gone = {
        k for rows, some in zip(rejected, keys, strict=True) for c in some for k in map(text, c[rows]) if k
    }
    for table, rows, some in zip(tables, rejected, keys, strict=True):
        for cells in some:
            if (kept := ~rows & each(cells, lambda cell: text(cell) in gone)).any():
                raise GeoslssError(
                    f"The submission of {table.plots(kept)} in {table.source} is rejected in another "
                    "download of the form. Give only the latest download of each form."
                )


def _drop_subtotals(table: Table, at: np.ndarray, account: Account) -> tuple[Table, np.ndarray]:
    """Leave out the rows of a long table that add up the other rows of their plot."""
    labelled = np.zeros(len(at), bool)
    for name, cells in zip(table.names, table.columns, strict=True):
        if cells.dtype != float and not is_notes(name):
            labelled |= worded(cells, lambda cell: is_total(text(cell)))
    labelled &= np.isin(at, at[~labelled])
    if not labelled.any():
        return table, at
    ids = table.plots(labelled)
    account.leave_out(table, np.flatnonzero(labelled), "a plot's total")
    warn(f"Left out the rows of {ids} in {table.source} that are labelled as their plot's total.")
    return table.take(~labelled), at[~labelled]


def _known_rows(
    table: Table, plot_ids: pd.Index, account: Account, strays: Strays, *, long: bool
) -> tuple[Table, np.ndarray]:
    plots = locate(table.columns[table.id_column], plot_ids)
    known = plots >= 0
    if known.all():
        return table, plots
    records = np.flatnonzero(known)
    first, last = (records[0], records[-1]) if len(records) else (0, len(plots))
    unknown, nameless, skipped = [], [], []
    holds_data = [not is_bookkeeping(name) and not is_coordinate(name) for name in table.names]
    for row in np.flatnonzero(~known).tolist():
        cells = {i: column[row] for i, column in enumerate(table.columns) if not is_blank(column[row])}
        label = text(cells.pop(table.id_column, None)).casefold()
        if not label and not cells:
            continue
        if _is_summary(label, cells, table):
            account.leave_out(table, [row], "totals")
            continue
        data = {i: cell for i, cell in cells.items() if holds_data[i]}
        numbers = {i: cell for i, cell in data.items() if _is_number(cell)}
        aside = not first <= row <= last and not (long and data)
        if label.startswith("# ") and not numbers:
            account.leave_out(table, [row], "text that is no plot's record")
            continue
        if plots[row] == UNKNOWN and (numbers or _is_id_like(label) or not aside and cells):
            unknown.append(row)
        elif plots[row] == NO_ID and row > last and numbers and _adds_up(table, known, numbers):
            where = f"{table.place(row).capitalize()} of {table.source}"
            warn(f"{where} has no plot id and holds the sums, so it was read as a totals row.")
            account.leave_out(table, [row], "totals")
        elif plots[row] == NO_ID and (
            numbers or not aside and not all(is_notes(table.names[i]) for i in cells)
        ):
            nameless.append(row)
        else:
            skipped.append(row)
        if len(unknown) + len(nameless) > 1000:  # a wrong table: enough to say so
            break
    strays(table, plot_ids, unknown, nameless)
    if skipped:
        account.leave_out(table, skipped, "text that is no plot's record")
        warn(f"Skipped text that is no plot's record in {table.source}: {table.places(skipped)}.")
    return table.take(known), plots[known]


def _refuse_strays(table: Table, plot_ids: pd.Index, unknown: list[int], nameless: list[int]) -> None:
    if unknown:
        cells_of = table.columns[table.id_column]
        names = {short(cells_of[row]): row for row in reversed(unknown)}
        shown = listed(
            f"{name} ({table.place(row)})" for name, row in sorted(names.items(), key=lambda n: n[1])
        )
        raise GeoslssError(
            f"Unknown plots in {table.source}: {shown}. The survey has {plot_ids.min()} to {plot_ids.max()}. "
            "Correct the ids, or check that the counts belong to this survey."
        )
    if nameless:
        raise GeoslssError(
            f"There are values without a plot id in {table.source}: {table.places(nameless)}. "
            "Give every row its plot, or write Total as the id of a totals row."
        )


def is_total(word: str) -> bool:
    """Whether a heading or a label is that of a sum. In capitals, some are likelier codes of species."""
    return word not in ("SUM", "SUMA", "SOMA") and bool(_SUBTOTAL.fullmatch(word.casefold()))


def _is_id_like(label: str) -> bool:
    """Whether a word may be a mistyped id, rather than a footnote."""
    return len(label) <= 12 and any(map(str.isdigit, label)) or len(label) <= 4 and label.isalpha()


def _is_number(cell: object) -> bool:
    return isinstance(cell, Broken) or not np.isnan(read_cell(cell)[:2]).all()


def _is_summary(label: str, cells: dict[int, object], table: Table) -> bool:
    if not label:  # the word stands in another column, but a note that mentions a total is not one
        words = [text(cell).casefold() for i, cell in cells.items() if not _is_number(cell)]
        return any(re.fullmatch(rf"({_TOTAL})\W*", word) for word in words)
    return bool(_SUMMARY.fullmatch(label))


def _adds_up(table: Table, records: np.ndarray, numbers: dict[int, object]) -> bool:
    """Whether every number of a row is the sum of its column."""
    for column, cell in numbers.items():
        if isinstance(cell, Broken) and cell.text.upper().startswith(("=SUM(", "=SUBTOTAL(")):
            continue
        above = read_column(table.columns[column][records])
        sums = (np.nansum(above.point), np.nansum(above.comma))
        if above.numeric.sum() < 2 or not np.isclose(read_cell(cell)[:2], sums, rtol=1e-6, atol=0).any():
            return False
    return True
