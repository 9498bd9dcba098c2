"""What each column of the table is for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import GeoslssError, warn
from ...kinds import unit_in
from ...vocabulary import AMOUNT, MEAN, SEARCHED
from ..account import Account
from ..cells.detection import read_values, with_flags
from ..cells.names import key, matching, typed, words
from ..cells.numbers import read_column
from ..cells.status import (
    check_species_are_no_status,
    describes_individuals,
    find_status_column,
    read_status,
    warn_if_status_elsewhere,
)
from ..options import Options
from ..table import Table, blank
from .combine import Column, Source
from .gather import SUBPLOT_AREA, area_column
from .tally import TALLY, names_kinds, of_individuals, says_nothing_found
from .variables import descriptive_columns, find_column, found_columns, list_skipped


@dataclass(frozen=True)
class Roles:
    """Positions of columns. `others` describe what was found, but were not asked for."""

    values: dict[str, int]
    labels: dict[str, int]
    species: int | None
    subplots: int | None
    searched: int | None
    subplot_area: int | None
    status: int | None
    row_status: np.ndarray
    others: list[int]
    tally: bool

    @classmethod
    def find(
        cls, table: Table, plots: pd.DataFrame, at: np.ndarray, options: Options, account: Account
    ) -> Roles:
        def find(name: str, flag: str) -> int:
            return find_column(table, name, flag, plots, at)

        values = {
            n: find(n, f"--{options.kinds.get(n, 'value')}")
            for n in options.values or ()
            if not (options.tally and key(n) == TALLY)
        }
        labels = {
            n: find(n, "--by") for n in options.labels if n not in plots.columns or matching(table.names, n)
        }
        species = None if options.species is None else find(options.species, "--species")
        subplots = None if options.subplots is None else find(options.subplots, "--subplots")
        if subplots is not None and subplots in (species, table.id_column, *values.values()):
            raise GeoslssError(
                f"--subplots needs a column of its own, but {options.subplots!r} also holds the plot ids, "
                "the species or a value. Name the column that numbers the subplots within each plot."
            )
        searched = area_column(table, SEARCHED)
        if searched in values.values():
            raise GeoslssError(
                f"{SEARCHED} is the ground that was searched, not a variable. Leave it out of --value."
            )
        for name in table.names if searched is None else ():
            if "searched" in words(name) and name not in (options.values or ()):
                warn(
                    f"{name!r} is not read as the ground searched. If it is, in m2, rename it to {SEARCHED}."
                )
        subplot_area = None if subplots is None else area_column(table, SUBPLOT_AREA)
        asked = {*values.values(), *labels.values(), species, subplots} - {None}
        status = find_status_column(table, asked)
        taken = asked | {table.id_column, status, searched, subplot_area}
        others = descriptive_columns(table, taken) if options.long else []
        kinds = [i for i in others if names_kinds(table.names[i])] if species is None else [species]
        check_species_are_no_status(table, kinds, at)
        row_status = _read_status(table, status, at, [*values.values(), species], others, options, account)
        warn_if_status_elsewhere(table, taken, row_status)
        automatic = options.values is None and not options.tally
        if automatic:
            values = found_columns(table, taken, plots, at, options.long or subplots is not None)
        used: dict[int | None, str] = dict.fromkeys(values.values(), "value")
        used |= dict.fromkeys(labels.values(), "classes") | {species: "species", subplots: "subplots"}
        used |= dict.fromkeys((searched, subplot_area), "area searched")
        used[status if row_status.astype(bool).any() else None] = "status"
        account.used = {table.names[i]: role for i, role in used.items() if i is not None} | account.used
        list_skipped(table, plots, at, not automatic, account)
        areas = searched, subplot_area
        return cls(values, labels, species, subplots, *areas, status, row_status, others, options.tally)

    @property
    def asked(self) -> list[int]:
        """The columns of values and species."""
        return [*self.values.values(), *([] if self.species is None else [self.species])]


def _read_status(
    table: Table,
    column: int | None,
    at: np.ndarray,
    asked: list[int | None],
    others: list[int],
    options: Options,
    account: Account,
) -> np.ndarray:
    """Give the plot's status that each row states. In a long table, the column may be about individuals."""
    of_plots, status = np.ones(len(at), bool), np.full(len(at), None)
    if options.long and column is not None:
        columns = [i for i in asked if i is not None] + of_individuals(table, others, at)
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


def read_columns(
    table: Table, roles: Roles, chosen: np.ndarray, points: bool, options: Options, account: Account
) -> list[Column]:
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
    columns = [Column(TALLY, -1, Source(TALLY, None, default, True), np.ones(len(chosen)))] * options.tally
    wanted, yes_no = with_flags(table.take(chosen), set(roles.values.values())), options.values is not None
    for name, position in roles.values.items():
        heading = table.names[position]
        if position in table.shared and (options.long or options.subplots or "submission" not in table.marks):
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
        if points and options.tally and kind is None:
            warn(
                f"--tally adds up {name} over the rows of each point. For a level such as pH that is wrong: "
                f"average the rows instead, with --mean {typed(name)}."
            )
        source = Source(heading, unit, kind or default, kind is not None)
        columns.append(Column(name, position, source, numbers))
    if options.below_limit and not account.below_limit:
        warn(f"--below-limit was not used, as no value read from {table.source} is written like <0.5 or ND.")
    return columns
