"""Long tables: which rows record something that was found, and which say that nothing was."""

from __future__ import annotations

import re

import numpy as np

from ... import vocabulary
from ...errors import GeoslssError, listed, warn
from ...kinds import suggested_kind
from ...tables.cells import blank, differs_within, distinct, each, text, worded
from ...tables.headings import key
from ...tables.numbers import read_column
from ...tables.table import Table
from ..cells.names import SPECIES, classes_of, is_notes, leaf, typed, words
from ..problems import DRAFT
from ..signs import comes_round, either_mark, measurements
from .gather import Units

TALLY = "count"
_FINDS = "tree|plant|stem|animal|bird|nest|individual|specie|seedling|sapling|shrub|record|find|observation"
_WHERE = (
    r"( (plot|found|seen|heard|caught|detected|present|recorded|observed|here|(in|on) (the |this )?plot))*"
)
_NOTHING = re.compile(
    rf"(none|nothing|nil|empty|absent){_WHERE}|(sub)?plot (is |was )?empty|treeless|(un|non-?)stocked"
    rf"|(no|0|zero)[ _-]?(\w+ ){{0,2}}(({_FINDS})s?|tally|fish|catch|vegetation){_WHERE}"
)
_DENIAL = re.compile(r"(no|not|non|none|nothing|empty|keine?|nichts|leer|aucune?|rien|sin|nada|sem|geen)\b")
_HOW_MANY = re.compile(
    r"abundance|n|number|quantity|qty|counts?|anzahl|(n|numberof)?(individuals|stems|trees)"
)


def says_nothing_found(cells: np.ndarray) -> np.ndarray:
    return worded(cells, lambda cell: bool(_NOTHING.fullmatch(text(cell).casefold().strip(".()[]<>*!- "))))


def find_individuals(
    table: Table,
    units: Units,
    status: np.ndarray,
    status_column: int | None,
    asked: list[int],
    others: list[int],
    bare_is_empty: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Tell which rows of a tally are individuals, and which say outright that the plot was empty.

    `asked` are the columns of species and values, and `others` the rest that describe what was found.
    """
    group = table.apart(units.of_row)
    columns = asked + of_individuals(table, others, group) or others
    alone = np.bincount(group)[group] == 1
    described, zero, empty, said_empty = np.zeros((4, len(group)), bool)
    has_words = False
    for column in columns:
        cells = table.columns[column]
        readings, nothing = read_column(cells), says_nothing_found(cells)
        # In a column such as damage, "none" describes an individual.
        if not (column in asked or names_kinds(table.names[column]) or readings.numeric.any()):
            nothing &= each(
                cells, lambda cell: " " in text(cell) and not text(cell).casefold().startswith("none")
            )
        filled = ~readings.blank & ~nothing
        has_words |= bool((filled & ~readings.numeric).any())
        described |= filled & (readings.point != 0)
        zero |= readings.point == 0
        empty |= nothing & alone
        said_empty |= nothing & alone & names_kinds(table.names[column])
        if key(leaf(table.names[column])) == TALLY:
            _check_ones(table, column, filled & ~np.isin(readings.point, (0, 1)))
            empty |= readings.point == 0
    for column, name in enumerate(table.names):
        if column == status_column or is_notes(name):
            no_note = each(table.columns[column], lambda cell: key(text(cell)) in ("none", "nil"))
            empty |= says_nothing_found(table.columns[column]) & ~no_note & alone
    stated = status.astype(bool)
    empty |= table.mark("childless") > 0
    if not columns:
        individual = ~empty & (~stated | (status == vocabulary.MEASURED))
        if is_field_sheet(table) and "species" in table.names:
            individual &= ~alone
        only_status = individual & stated & alone
        if only_status.any() and (individual & ~stated).any():
            warn(f"The only row of {table.plots(only_status)} holds a status, and counts as no individual.")
            individual &= ~only_status
        return individual, empty
    individual = described | zero & ~empty & ~(alone & has_words)
    if alone.any():
        patchy = [i for i in others if i not in columns and blank(table.columns[i]).any()]
        _check_lone_words(table, columns + patchy, individual, alone)
    if (both := individual & said_empty).any():
        raise GeoslssError(
            f"The only row of {table.plots(both)} in {table.source} says that nothing was found, but also "
            "has a number or a measurement. For an empty plot, leave those cells blank. For an individual, "
            "give its species, such as unknown."
        )
    unsure = np.flatnonzero(individual & ~described & alone)
    if len(unsure):
        warn(
            f"The only row of {table.plots(unsure)} holds nothing but 0, and counts as one individual. "
            "For an empty plot, leave those cells blank."
        )
    bare = ~individual & ~empty & ~stated
    if len(among := np.flatnonzero(bare & ~alone)):
        raise GeoslssError(
            f"Some rows of {table.plots(among)} in {table.source} say nothing in "
            f"{listed(dict.fromkeys(table.names[i] for i in columns))}: {table.places(among)}. "
            "If they are individuals, give them a species, such as unknown. If not, delete them."
        )
    if bare_is_empty and (bare := bare & ~units.having(individual)[units.of_row]).any():
        warn(f"The only row of {table.plots(bare)} describes no individual, and counts as none.")
    return individual, empty & ~individual


def is_field_sheet(table: Table) -> bool:
    """Whether a table was exported for the crew, so that a plot's row does not show that anyone was there."""
    return "search" in table.names or {"status", "species", "notes"} <= set(table.names)


def names_kinds(name: str) -> bool:
    return key(leaf(name)) == "tag" or classes_of(name) == SPECIES


def of_individuals(table: Table, others: list[int], group: np.ndarray) -> list[int]:
    """Leave out columns that are the same within each plot: an empty plot has a habitat too."""
    return [i for i in others if names_kinds(table.names[i]) or differs_within(table.columns[i], group)]


def _check_ones(table: Table, column: int, several: np.ndarray) -> None:
    if several.any():
        raise GeoslssError(
            f"--tally counts each row as one individual, but the column {table.names[column]!r} of "
            f"{table.source} has {table.cite(several, column)}. To add up that column, "
            "use --species without --tally, or rename it and give it to --value."
        )


def _check_lone_words(table: Table, columns: list[int], individual: np.ndarray, alone: np.ndarray) -> None:
    """Stop at a word that stands alone in its plot, unmeasured, and may mean that the plot was empty."""
    readings = [read_column(table.columns[i]) for i in columns]
    measured = np.any([np.nan_to_num(np.fmax(read.point, read.comma)) != 0 for read in readings], axis=0)
    suspect = individual & alone & ~measured
    sure = individual & ~suspect
    usually_measured = measured[sure].sum() >= max(3, 0.9 * sure.sum())
    for column, read in zip(columns, readings, strict=True):
        cells = table.columns[column]
        codes = distinct(each(cells, lambda cell: text(cell).casefold(), object))[0]
        denies = each(cells, lambda cell: bool(_DENIAL.match(text(cell).casefold())))
        doubted = usually_measured | denies & names_kinds(table.names[column])
        known = np.isin(codes, codes[sure])
        if len(rows := np.flatnonzero(suspect & doubted & ~known & ~blank(cells) & ~read.numeric)):
            raise GeoslssError(
                f"In {table.source}, {table.cite(rows, column)} is the only row of its plot and has no "
                "measurement, so it may be one individual or an empty plot. For an empty plot, write "
                "'no individuals' there. For an individual, add a column count, with 1 on that row. If the "
                "plot was not measured, clear the cell, and write inaccessible in a column plot_status."
            )


def is_number_found(table: Table, column: int, measured: list[int]) -> bool:
    """Whether a column seems to say how many individuals a row stands for. `measured` are all the numbers."""
    numbers = either_mark(table.columns[column])
    numbers = numbers[~np.isnan(numbers)]
    if not (numbers > 1).any() or (numbers % 1).any():
        return False
    # Beside other measurements, small whole numbers are more often the codes of classes.
    alone = measured == [column] and 0 <= numbers.min() <= 3 and len(set(numbers)) < len(numbers) - 1
    name = table.names[column]
    alone = (
        alone and suggested_kind(name) != vocabulary.MEAN and not {"age", "year", "years"} & {*words(name)}
    )
    return bool(alone or _HOW_MANY.fullmatch(key(leaf(name))))


def warn_of_numbers_found(table: Table, unit: np.ndarray, others: list[int], asked: list[int]) -> None:
    """Notice a tally whose rows seem to stand for several individuals each."""
    plot = distinct(table.columns[table.id_column])[0]
    measured = [
        i
        for i in measurements(table, [*asked, *others], unit)
        if not comes_round(either_mark(table.columns[i]), plot)
    ]
    for column in others:
        if is_number_found(table, column, measured):
            name = table.names[column]
            remedy = (
                "rename it and give it to --value" if key(name) == TALLY else f"add --value {typed(name)}"
            )
            warn(
                f"--tally counts each row as one individual, whatever {name!r} says. To add up that column, "
                f"{remedy}. {DRAFT}"
            )
