"""What each column of the table is for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import GeoslssError, warn
from ...expressions import comparisons, parse_condition
from ...kinds import unit_in
from ...tables.cells import blank
from ...tables.headings import key
from ...tables.numbers import read_column
from ...tables.table import Table
from ...units import SEARCHED_AREAS, SUBPLOT_AREAS, spoken
from ...vocabulary import AMOUNT, KIND_LABELS, MEAN, PLAN_COLUMNS
from ..account import Account
from ..cells.detection import read_values, with_flags
from ..cells.names import LAYERS, classes_of, matching, typed, words
from ..cells.status import (
    check_species_are_no_status,
    describes_individuals,
    find_status_column,
    read_status,
    warn_if_status_elsewhere,
)
from ..counts import Source
from ..options import Options
from .gather import area_column
from .guesses import ReadColumn
from .tally import TALLY, names_kinds, of_individuals, says_nothing_found
from .variables import PLANS_OWN, descriptive_columns, find_column, found_columns, list_skipped, why_not_data


@dataclass(frozen=True)
class Roles:
    """Positions of columns. `others` describe what was found, but were not asked for.

    `from_plan` gives the plan's column for each value that is one, such as the elevation of a site.
    """

    values: dict[str, int]
    labels: dict[str, int]
    species: list[int]
    subplots: list[int]
    searched: int | None
    subplot_area: int | None
    status: int | None
    row_status: np.ndarray
    others: list[int]
    tally: bool
    from_plan: dict[str, str]

    @classmethod
    def find(
        cls, table: Table, plots: pd.DataFrame, at: np.ndarray, options: Options, account: Account
    ) -> Roles:
        def find(name: str, flag: str) -> int:
            return find_column(table, name, flag, plots, at)

        def is_planned(name: str) -> bool:
            found = matching(table.names, name, with_unit=True)
            return all(why_not_data(table, i, plots, at) == PLANS_OWN for i in found)

        copied = {key(one): one for one in table.planned if one in plots and one not in PLAN_COLUMNS}
        from_plan = {n: copied[key(n)] for n in options.values or () if key(n) in copied and is_planned(n)}
        values = {
            n: find(n, f"--{options.kinds.get(n, 'value')}")
            for n in options.values or ()
            if not (options.tally and key(n) == TALLY) and n not in from_plan
        }
        labels = {
            n: find(n, flag)
            for n, flag in options.labels.items()
            if n not in plots.columns or matching(table.names, n)
        }
        species = [find(name, "--species") for name in options.species]
        subplots = [find(name, "--subplots") for name in options.subplots]
        if both := set(subplots) & {*species, table.id_column, *values.values()}:
            raise GeoslssError(
                f"--subplots needs a column of its own, but {table.names[min(both)]!r} also holds the plot "
                "ids, the species or a value. Name the column that numbers the subplots within each plot."
            )
        searched = area_column(table, SEARCHED_AREAS)
        if searched in values.values():
            raise GeoslssError(
                f"{spoken().searched} is the ground that was searched, not a variable. Leave it out of "
                "--value."
            )
        for name in table.names if searched is None else ():
            if "searched" in words(name) and name not in (options.values or ()):
                warn(
                    f"{name!r} is not read as the ground searched. If it is, in {spoken().plot_area.symbol}, "
                    f"rename it to {spoken().searched}."
                )
        subplot_area = area_column(table, SUBPLOT_AREAS) if subplots else None
        asked: set[int | None] = {*values.values(), *labels.values(), *species, *subplots}
        status = find_status_column(table, asked)
        taken = asked | {table.id_column, status, searched, subplot_area}
        recorded = table.recorded([*values.values(), *species])
        others = descriptive_columns(table, {*taken, *recorded}) if options.long else []
        kinds = species or [i for i in others if names_kinds(table.names[i])]
        check_species_are_no_status(table, kinds, at)
        row_status = _read_status(table, status, at, recorded, others, options, account)
        warn_if_status_elsewhere(table, taken, row_status)
        automatic = options.values is None and not options.tally
        if automatic:
            values = found_columns(table, taken, plots, at, options.long or bool(subplots))
        elif options.values is None:
            values = _derived_amounts(table, taken, options)
        used: dict[int | None, str] = dict.fromkeys(values.values(), "value")
        used |= dict.fromkeys(labels.values(), "classes")
        used |= dict.fromkeys(species, "species")
        used |= dict.fromkeys(subplots, "subplots")
        used |= dict.fromkeys((searched, subplot_area), "area searched")
        used[status if row_status.astype(bool).any() else None] = "status"
        account.used = {table.names[i]: role for i, role in used.items() if i is not None} | account.used
        account.used = dict.fromkeys(from_plan.values(), "value") | account.used
        list_skipped(table, plots, at, not automatic, account)
        areas = searched, subplot_area
        return cls(
            values, labels, species, subplots, *areas, status, row_status, others, options.tally, from_plan
        )

    def asked(self, table: Table) -> list[int]:
        """The columns of values and species, as the crew wrote them down."""
        return table.recorded([*self.values.values(), *self.species])


def _derived_amounts(table: Table, taken: set[int | None], options: Options) -> dict[str, int]:
    """With no --value, a tally adds up the numbers that were derived, unless they only serve a condition."""
    conditions = [
        parse_condition(one, "--where") for one in (*options.where, *(c[2] for c in options.concentric))
    ]
    tested = {key(one.column) for condition in conditions for one in comparisons(condition)}
    return {
        table.names[i]: i
        for i in table.derived
        if i not in taken and table.columns[i].dtype == float and key(table.names[i]) not in tested
    }


def _read_status(
    table: Table,
    column: int | None,
    at: np.ndarray,
    asked: list[int],
    others: list[int],
    options: Options,
    account: Account,
) -> np.ndarray:
    """Give the plot's status that each row states. In a long table, the column may be about individuals."""
    of_plots, status = np.ones(len(at), bool), np.full(len(at), None)
    if options.long and column is not None:
        columns = asked + of_individuals(table, others, at)
        if describes_individuals(table, column, described := _described(table, columns or others)):
            account.note(f"{table.names[column]} describes what was found, not plots; --where chooses by it.")
            of_plots = ~described
    status[of_plots] = read_status(table.take(of_plots), column)
    return status


def _described(table: Table, columns: list[int]) -> np.ndarray:
    """Tell which rows name a species or give a measurement. With no such columns, that is every row."""
    described = np.full(len(table.lines), not columns)
    for cells in (table.columns[i] for i in columns):
        read = read_column(cells)
        described |= ~read.blank & (read.point != 0) & ~says_nothing_found(cells)
    return described


def _is_shared(table: Table, column: int) -> bool:
    """Whether a column rests only on cells that belong to several rows."""
    inputs = table.recorded([column])
    return bool(inputs) and table.shared.issuperset(inputs)


def read_columns(
    table: Table, roles: Roles, chosen: np.ndarray, points: bool, options: Options, account: Account
) -> list[ReadColumn]:
    """Read the numbers of the `chosen` rows. On the other rows, whatever was entered counts as 0."""
    declared: dict[int, str] = {}
    for name, stated in options.kinds.items():
        found = [roles.values[name]] if name in roles.values else matching(table.names, name, with_unit=True)
        declared |= dict.fromkeys([i for i in found if table.names[i] == name] or found, stated)
    default = MEAN if points else AMOUNT
    if options.tally and TALLY in (options.values or ()) and options.kinds.get(TALLY, default) != default:
        raise GeoslssError(
            f"--tally counts rows, so {TALLY} cannot be --{options.kinds[TALLY]}. Leave that out."
        )
    columns = [
        ReadColumn(TALLY, -1, Source(TALLY, None, default, True), np.ones(len(chosen)))
    ] * options.tally
    wanted, yes_no = with_flags(table.take(chosen), set(roles.values.values())), options.values is not None
    for name, position in roles.values.items():
        heading = table.names[position]
        if _is_shared(table, position) and (
            options.long or options.subplots or "submission" not in table.marks
        ):
            raise GeoslssError(
                f"A cell of {heading!r} in {table.source} belongs to several rows, so it may be that of "
                "each or of all together. Unmerge such cells, or estimate it from a table with one row "
                "per plot, such as a form's main table. To leave it out, name the others with --value."
            )
        numbers = (
            np.zeros(len(chosen)) if chosen.all() else np.where(blank(table.columns[position]), np.nan, 0)
        )
        numbers[chosen] = read_values(wanted, position, options.decimal, yes_no, options.below_limit, account)
        unit, kind = table.units.get(position) or unit_in(heading), declared.get(position)
        made = table.derived.get(position)
        # A condition holds on a share of the ground. Among individuals or species, it counts them.
        of_ground = not options.tally and all(classes_of(table.names[i]) == LAYERS for i in roles.species)
        share = bool(made and made.is_condition and of_ground and kind in (None, MEAN))
        kind = MEAN if share else kind
        if points and options.tally and kind is None:
            warn(
                f"--tally adds up {name} over the rows of each point. For a level such as pH that is wrong: "
                f"average the rows instead, with --mean {typed(name)}. If each row is a share "
                f"{KIND_LABELS[spoken().density]}, as in a prism count, say so with --{spoken().density} "
                f"{typed(name)}."
            )
        source = Source(
            heading,
            unit,
            kind or default,
            kind is not None,
            share,
            from_plan=bool(made and not made.inputs),
            detection_limit=account.detection_limits.get(heading, 0.0),
        )
        columns.append(ReadColumn(name, position, source, numbers))
    if options.below_limit and not account.detection_limits:
        warn(f"--below-limit was not used, as no value read from {table.source} is written like <0.5 or ND.")
    return columns
