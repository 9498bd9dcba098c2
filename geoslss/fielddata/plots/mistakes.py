"""Options that would gather a plot's rows in a way that does not suit what the rows are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...kinds import suggested_kind
from ...tables.cells import blank, differs_within, distinct
from ...tables.table import Table
from ...units import ACRE, DENSITIES, SQUARE_FOOT, spoken
from ...vocabulary import AMOUNT, KIND_LABELS, MEAN, PER_HA
from ..cells.names import LAYERS, classes_of, typed
from ..problems import DRAFT
from ..signs import either_mark
from .guesses import Findings, ReadColumn
from .roles import Roles


def check_rows(
    found: Findings, roles: Roles, columns: list[ReadColumn], plots: pd.DataFrame, points: bool
) -> None:
    """Notice layers that are read as individuals or as subplots, and the mean tree of a prism count."""
    densities = [one.name for one in columns if one.source.kind in DENSITIES]
    for name in (found.table.names[column] for column in roles.subplots):
        if densities and classes_of(name) == LAYERS:
            warn(
                f"--subplots averages {listed(densities)} over {name}. To add the layers up to a stock, "
                f"give --species {typed(name)} instead."
            )
    _note_repeated_attributes(found, roles, columns)
    if not found.tally:
        return
    means = [one.name for one in columns[1:] if one.source.declared and one.source.kind == MEAN]
    summed = [one for one in columns[1:] if one.name not in means]
    if any(one.likely_kind != AMOUNT for one in summed) and (told := _lacking_layers(found)):
        if densities:
            raise GeoslssError(told)
        warn(told)
    for column in columns if "area_m2" in plots and plots["area_m2"].any() else ():
        if column.source.kind in DENSITIES:
            _check_density_of_tree(found.table, column, plots["area_m2"].max())
    if points and densities and means:
        kind = spoken().density
        warn(
            f"{listed(means)} is averaged over the rows of each point. A prism takes large trees more often "
            "than small ones, so that is not the mean tree. For that, derive each tree's stems "
            f"{KIND_LABELS[kind]} and their product with it, name both in --{kind}, and take their --ratio."
        )


def _check_density_of_tree(table: Table, column: ReadColumn, area: float) -> None:
    """Notice one individual's own value given as a density. It lacks the factor for a plot of this `area`."""
    kind, ground = column.source.kind, DENSITIES[column.source.kind].size
    factor, per = ground / area, KIND_LABELS[kind]
    headings = [table.names[i] for i in (column.position, *table.recorded([column.position]))]
    if DENSITIES.keys() & map(suggested_kind, headings) or np.allclose(column.numbers, factor, rtol=0.02):
        return
    told = (
        f"--{kind} says that each row's {column.name} is already {per}, but it may be one "
        f"individual's own. If so, give it to --value: the result has it {per}. If not, end its name "
        f"with _{kind.replace('-', '_')}. {DRAFT}"
    )
    made = table.derived.get(column.position)
    if made is None:
        warn(told)
        return
    # The factor may be written as the plot's area, or folded into the constant of a basal area.
    factors = [factor, 1 / factor, ground, area, factor * np.pi / (4e4 if kind == PER_HA else 576)]
    factors += [ACRE.size / SQUARE_FOOT.size] * (kind != PER_HA)
    in_formula = np.isclose(made.constants, np.array(factors)[:, None], rtol=0.02).any()
    # With a prism, the larger a tree is, the fewer it stands for.
    values = pd.Series(column.numbers).replace(0, np.nan).rank()
    falls = values.nunique() > 1 and any(
        values.cov(pd.Series(either_mark(table.columns[i])).rank()) < -0.9 * values.var() for i in made.inputs
    )
    in_column = any(
        np.isclose(either_mark(table.columns[i]), factor, rtol=0.02).mean() > 0.3 for i in made.inputs
    )
    if made.of_plan or in_formula or in_column or falls:
        return
    # A column that is the same all through a plot may be its factor.
    ids = distinct(table.columns[table.id_column])[0]
    if made.inputs and all(differs_within(table.columns[i], ids) for i in made.inputs):
        raise GeoslssError(told)
    warn(told)


def _note_repeated_attributes(found: Findings, roles: Roles, columns: list[ReadColumn]) -> None:
    """A stand's acres, worked out on the row of each of its trees, count once for each tree."""
    if not (found.tally or roles.species or roles.subplots):
        return
    names = [
        one.name
        for one in columns
        if one.source.from_plan
        and found.table.derived[one.position].of_attributes
        and (one.source.kind == AMOUNT or one.source.kind == MEAN and found.tally)
    ]
    if names:
        warn(
            f"{listed(names)} rests only on the plan's attributes, yet counts once for each row of a plot. "
            "If it describes the whole plot, that is wrong: estimate it from a table with one row per plot."
        )


def _lacking_layers(found: Findings) -> str | None:
    """Tell of a column of layers of which most plots have one row each, and some plots fewer."""
    table, unit = found.table.take(found.rows), found.units.of_row[found.rows]
    for name, cells in zip(table.names, table.columns, strict=True):
        if classes_of(name) != LAYERS or not len(cells) or blank(cells).any():
            continue
        codes = distinct(cells)[0]
        layers, rows = codes.max() + 1, np.bincount(unit)
        once = len(np.unique(unit * layers + codes)) == len(unit)
        if once and np.mean(rows[rows > 0] == layers) > 0.5 and (short := rows[unit] < layers).any():
            return (
                f"The rows of {table.source} seem to be layers, and {table.plots(short)} has fewer than the "
                f"other plots. --tally would count the rest as 0. Give --species {typed(name)} without it, "
                "so that a missing layer is missing."
            )
    return None
