"""Concentric subplots: rows that were recorded only near the centre stand for more than themselves."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...errors import GeoslssError, listed, warn
from ...expressions import Comparison, comparisons, parse_condition, truth
from ...tables.cells import blank
from ...tables.table import Table
from ...units import DENSITIES, length_text, to_density
from ...vocabulary import AMOUNT, KIND_LABELS
from ..account import Account
from ..cells.names import matching
from ..options import Options
from ..records.where import compare
from .guesses import Findings, ReadColumn


def expansion(found: Findings, columns: list[ReadColumn], options: Options, account: Account) -> np.ndarray:
    """Give each row's factor: (R / r)^2 for the smallest subplot whose condition it meets, or else 1.

    Every spot of the region, at an edge too, lies within r of a centre (r / R)^2 as often as within R. So the
    factor is that of whole circles, however much of the subplot the edge cuts off.
    """
    table, factors = found.table, np.ones(len(found.rows))
    amounts = [column for column in columns if column.source.kind == AMOUNT and not column.source.from_plan]
    if not options.concentric or not amounts:
        return factors
    planned = listed(
        f"{condition!r} within {length_text(radius, 'g')}" for radius, _, condition in options.concentric
    )
    told = f"This survey has concentric subplots ({planned})"
    if not options.long:
        raise GeoslssError(
            f"{told}, but {table.source} does not say how much of {listed(one.name for one in amounts)} "
            "was found in each. Give a row for each individual with --tally, or for each size class with "
            "--species. If a column was counted on the whole plot, turn it into a density with "
            f"{to_density()}."
        )
    if found.tally and (densities := [one for one in columns if one.source.kind in DENSITIES]):
        kind = densities[0].source.kind
        raise GeoslssError(
            f"{told}, and {listed(one.name for one in densities)} may or may not allow for them already. "
            f"Give each individual's own amount to --value in place of --{kind}: the result has it "
            f"{KIND_LABELS[kind]}."
        )
    open_ = found.rows & np.any([np.nan_to_num(column.numbers) != 0 for column in amounts], axis=0)
    for radius, factor, written in sorted(options.concentric):
        condition = parse_condition(written, "--subplot")
        names = list(dict.fromkeys(one.column for one in comparisons(condition)))
        if lacking := [name for name in names if not matching(table.names, name)]:
            raise GeoslssError(
                f"{told}, but {table.source} has no column {lacking[0]!r}. Its columns are: "
                f"{table.column_list()}. Rename the one that holds it, or make it with "
                f'--derive "{lacking[0]} = ...".'
            )
        met = np.zeros(len(open_))
        met[open_] = (
            truth(condition, partial(_test, table.take(open_), options.decimal)) if open_.any() else 0
        )
        if (unknown := np.isnan(met)).any():
            raise GeoslssError(
                f"{told}, but some rows of {table.plots(unknown)} in {table.source} have no {listed(names)}: "
                f"{table.places(unknown)}. Fill it in, if only roughly, as it says how much ground was "
                "searched for them."
            )
        if open_.any() and not met.any() and not options.where:
            warn(
                f"No row of {table.source} has {written}, so nothing was found in the subplots of "
                f"{length_text(radius, 'g')}. Check that the table has {listed(names)} in the unit that was "
                "planned."
            )
        factors[met == 1], open_ = factor, open_ & (met == 0)
        account.used = (
            dict.fromkeys((table.names[matching(table.names, n)[0]] for n in names), "subplot") | account.used
        )
        account.note(
            f"Rows with {written} were recorded within {length_text(radius, 'g')}, so each of those "
            f"{int(met.sum()):,} counts {factor:.4g} times."
        )
    return factors


def _test(table: Table, decimal: str | None, one: Comparison) -> np.ndarray:
    cells = table.columns[matching(table.names, one.column)[0]]
    return np.where(blank(cells), np.nan, compare(table, one, decimal))
