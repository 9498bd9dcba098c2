"""A laboratory's table, with a row for each composite sample, brought to a row for each plot."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed
from ...tables.cells import blank, each, is_blank, text
from ...tables.headings import key
from ...tables.table import Table
from ..account import Account
from ..cells.ids import looks_like_id, named_id_columns
from ..cells.names import is_bookkeeping, is_subplot, is_visit, matching
from ..options import Options
from ..plots.gather import is_reserve
from ..signs import combined

_BETWEEN_IDS = re.compile(r"\s*[,;+/&]\s*|\s+(?=[Pp])")


def is_of_composites(table: Table, options: Options) -> bool:
    """Whether a table names composites in place of plots."""
    return options.composite is not None and table.id_column in matching(table.names, options.composite)


def with_members(table: Table, options: Options) -> Table:
    """Give a row to each plot, where a composite's row lists its plots like "P001, P004, P007"."""

    def ids(cell: object) -> list[str]:
        return list(filter(None, _BETWEEN_IDS.split(text(cell))))

    if is_of_composites(table, options) and (named := named_id_columns(table.names, None)):
        table = replace(table, id_column=named[0])  # a field sheet, in one workbook with the results
    candidates = range(len(table.names)) if is_of_composites(table, options) else [table.id_column]
    for column in candidates:
        cells = table.columns[column]
        lists = each(cells, lambda cell: len(ids(cell)) > 1 and all(map(looks_like_id, ids(cell))))
        if lists.any():
            members = [ids(cell) if several else [cell] for cell, several in zip(cells, lists, strict=True)]
            table = table.take(np.repeat(np.arange(len(cells)), list(map(len, members))))
            columns = list(table.columns)
            columns[column] = np.array([one for some in members for one in some], dtype=object)
            return replace(table, columns=columns, id_column=column)
    return table


def every_plot(plots: pd.DataFrame, results: Table) -> Table:
    """A table of nothing but the plots, for results that come with no field sheet."""
    ids = plots["plot_id"].to_numpy(object)
    return Table(results.source, ["plot_id"], [ids], np.arange(1, len(ids) + 1), 0, "plot")


def with_results(
    table: Table, at: np.ndarray, results: Table, plots: pd.DataFrame, options: Options, account: Account
) -> tuple[Table, np.ndarray]:
    """Give each row of a plot the results of its composite, matching any layers and visits too."""
    results = results.take(~np.all([blank(cells) for cells in results.columns], axis=0))
    names, columns = list(table.names), list(table.columns)
    keys: list[tuple[np.ndarray, np.ndarray]] = []
    added = []
    for column, name in enumerate(results.names):
        own = [i for i, other in enumerate(names) if key(other) == key(name) and not blank(columns[i]).all()]
        planned = [one for one in plots.columns if key(str(one)) == key(name)]
        tells = is_visit(name) or is_subplot(name) or key(name) in map(key, [*options.species, "stratum"])
        if (column == results.id_column or tells) and (own or planned):
            cells = columns[own[0]] if own else plots[planned[0]].to_numpy(object)[at]
            keys.append((_keys(cells), _keys(results.columns[column])))
            if column == results.id_column:
                ours, named = keys[-1]
        elif column == results.id_column:
            raise GeoslssError(
                f"{results.source} has a row for each composite, but nothing says which plots went into "
                f"each. Give a table with plot_id and {name} too, fill in a column {name} in the survey's "
                "plots, or list each composite's plots in one cell, like P001, P004, P007."
            )
        elif not own:
            added.append(column)
        elif not is_bookkeeping(name):
            raise GeoslssError(
                f"Both {table.source} and {results.source} have values in {name!r}. Rename one of them."
            )
    left, right = (pd.DataFrame(dict(enumerate(side))) for side in zip(*keys, strict=True))
    pairs = left.assign(row=range(len(left))).merge(right.assign(result=range(len(right))), how="left")
    rows, found = pairs["row"].to_numpy(), pairs["result"].fillna(-1).to_numpy(int)
    nameless = blank(results.columns[results.id_column])
    strange = ~np.isin(np.arange(len(right)), found) | nameless
    if len(options.others) and (aside := ~np.isin(named, ours) & ~nameless).any():
        account.note(f"Passed over composite {results.plots(aside)} of {results.source}, as of other panels.")
        strange &= ~aside
    if strange.any():
        raise GeoslssError(
            f"No plot belongs to the composite {results.plots(strange)} of {results.source}: "
            f"{results.places(strange)}. Spell the composites, strata and layers alike in both tables."
        )
    table, units = table.take(rows), dict(table.units)
    names, columns = list(table.names), list(table.columns)
    for column in added:
        # A field sheet may have the same column, left blank for the laboratory.
        place = next((i for i, one in enumerate(names) if key(one) == key(results.names[column])), len(names))
        names[place : place + 1] = [results.names[column]]
        columns[place : place + 1] = [np.append(results.columns[column], np.nan)[found]]
        units |= {place: results.units[column]} if column in results.units else {}
    account.note(f"Each plot takes the values of its composite in {results.source}.")
    source = listed(dict.fromkeys([table.source, results.source]))
    table = replace(table, names=names, columns=columns, units=units, source=source)
    usual = results.point_is_usual and (table.point_is_usual or table.unit == "plot")
    return replace(table, point_is_usual=usual), at[rows]


def with_shared_results(
    table: Table, at: np.ndarray, columns: set[int], plots: pd.DataFrame, options: Options, account: Account
) -> Table:
    """Give a result that stands on one plot of each composite to its other plots, ahead of any formula."""
    name = str(options.composite)
    if name in plots.columns and (name in table.planned or not matching(table.names, name)):
        labels = np.where(is_reserve(plots) & (name == "replicate"), "", _keys(plots[name].to_numpy(object)))
    elif found := matching(table.names, name):
        labels, written = np.full(len(plots), "", object), _keys(table.columns[found[0]])
        labels[at[written != ""]] = written[written != ""]
    else:
        return table
    parts = [i for one in (*options.species, *options.subplots) for i in matching(table.names, one)]
    groups = [combined(labels[at], *(_keys(table.columns[i]) for i in parts))]
    if "stratum" in plots:  # each stratum may number its own composites from 1
        groups.append(combined(groups[0], plots["stratum"].to_numpy(object)[at]))
    cells, members, rows = list(table.columns), labels[at] != "", np.arange(len(at))
    for column in columns:
        filled = rows[members & ~blank(cells[column])]
        if (group := next((one for one in groups if pd.Index(one[filled]).is_unique), None)) is not None:
            if len(filled) < np.isin(group, group[filled]).sum():
                account.note(
                    f"{table.names[column]} stands on one plot of each composite, and is taken for all of "
                    "them."
                )
            donor = np.full(len(at), -1)
            donor[group[filled]] = filled
            cells[column] = cells[column][np.where(donor[group] >= 0, donor[group], rows)]
    return replace(table, columns=cells)


def _keys(cells: np.ndarray) -> np.ndarray:
    return each(cells, lambda cell: "" if is_blank(cell) else text(cell).casefold(), object)
