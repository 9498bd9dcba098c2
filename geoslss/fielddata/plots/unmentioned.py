"""What the values of a table show, where its flags or its protocol are silent."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed, warn
from ...kinds import is_cover
from ...tables.cells import blank, differs_within, distinct, each, text, varies
from ...tables.headings import key
from ...tables.table import Table
from ...units import DENSITIES, HECTARE, SQUARE_METRE, spoken
from ...vocabulary import MEAN, MEASURED, PLAN_COLUMNS
from .. import signs
from ..account import Account
from ..cells.names import LAYERS, RANGES, classes_of, is_bookkeeping, is_form_column, is_notes, words
from ..cells.status import read_word
from ..counts import PlotValues
from ..layers import layer_faults
from ..problems import DRAFT
from .guesses import Findings, ReadColumn
from .roles import Roles
from .tally import names_kinds, says_nothing_found
from .variables import PLANS_OWN, POSITION, why_not_data

_NO = ("no", "n", "false", "nein", "non", "nee", "nie", "ei")
_DIRECTIONS = {"aspect", "azimuth", "bearing", "direction", "exposition"}
_AREA_WORDS = {"area", "size", "ac", "acre", "acres", "ha", "sqft", "sqm", "ft2", "m2"}
_PLOT_AREAS = ("plotarea", "plotsize", "plotaream2", "plotsizem2")


def check_unmentioned(
    found: Findings,
    roles: Roles,
    columns: list[ReadColumn],
    made: list[PlotValues],
    plots: pd.DataFrame,
    account: Account,
) -> None:
    """Warn of, or stop at, each sign that a table with no protocol was misread."""
    table, at = found.table, found.units.at
    unused = [i for i, name in enumerate(table.names) if name in account.skipped and i not in table.derived]
    check_against_survey(table, at, plots, [*unused, *namesakes(table, roles.labels.values())], DRAFT)
    unused = worth_a_look(table, unused, plots, at)
    if not roles.row_status.astype(bool).any():
        warn_of_marked_zeros(table, at, unused, made, DRAFT)
    if roles.searched is None:
        warn_of_areas(table, at, unused, plots, DRAFT)
    used = table.recorded(column.position for column in columns if column.position >= 0)
    if found.rows.any() and (found.tally or roles.species or roles.subplots):
        rows = signs.first_plots(at, found.rows)
        some, unit = table.take(rows), found.units.of_row[rows]
        warn_of_repeats(some, unit, unused, bool(roles.subplots), DRAFT)
        _check_layers(found, roles, columns, signs.find_depths(some, [*used, *unused, *roles.species], unit))
        if found.tally:
            entries = [*used, *(i for i in unused if not is_bookkeeping(table.names[i]))]
            warn_of_unmeasured(table, found.rows, signs.measurements(some, entries, unit), DRAFT)
    for column in roles.species:
        if (coded := each(table.columns[column], lambda cell: text(cell) == "NA")).any():
            warn(
                f"NA in {table.names[column]!r} of {table.plots(coded)} was read as a blank, not a code. "
                f"{DRAFT}"
            )
    _warn_of_values(found, columns, used)


def namesakes(table: Table, columns: Iterable[int]) -> list[int]:
    """The columns that have the name of one of the plan's own."""
    return [i for i in columns if key(table.names[i]) in map(key, table.planned)]


def worth_a_look(table: Table, columns: Sequence[int], plots: pd.DataFrame, at: np.ndarray) -> list[int]:
    """Leave out the columns that are blank, or are the plan's own, positions or notes."""
    return [
        i
        for i in columns
        if not blank(table.columns[i]).all()
        and not (is_notes(table.names[i]) or is_form_column(table.names[i]))
        and why_not_data(table, i, plots, at) not in (PLANS_OWN, POSITION)
    ]


def _folded(cells: np.ndarray) -> np.ndarray:
    return np.where(
        blank(cells), "", each(cells, lambda cell: text(cell).casefold().lstrip("0") or "0", object)
    )


def check_against_survey(
    table: Table, at: np.ndarray, plots: pd.DataFrame, columns: Sequence[int], remedy: str
) -> None:
    """Notice a column that gives the plots other strata or attributes than the survey has."""
    names = [name for name in table.planned if name == "stratum" or name not in PLAN_COLUMNS]
    for name in (name for name in names if name in plots and plots[name].dtype.kind != "f"):
        own = _folded(plots[name].to_numpy(object))[at]
        for column in columns:
            if table.names[column] != name and table.names[column] in plots:
                continue
            same_name = key(table.names[column]) == key(name)
            if not same_name and (table.columns[column].dtype == float or plots[name].dtype.kind in "iu"):
                continue
            if differs_within(table.columns[column][: signs.ENOUGH_ROWS], at[: signs.ENOUGH_ROWS]):
                continue
            given = _folded(table.columns[column])
            both = (given != "") & (own != "")
            differing = both & (given != own)
            if not differing.any() or varies(given, at, both).any():
                continue
            same_words = set(given[both]) <= set(own)
            if not same_name and not (same_words and all(not word[0].isdigit() for word in set(given[both]))):
                continue
            renamed = not (
                varies(given, distinct(own)[0], both) | varies(own, distinct(given)[0], both)
            ).any()
            if renamed and len(set(own[both])) > 1 and set(given[both]).isdisjoint(own):
                continue  # codes for the same classes
            row = int(differing.argmax())
            told = (
                f"The column {table.names[column]!r} of {table.source} contradicts the survey's {name} for "
                f"{table.plots(differing)}: it has {text(table.columns[column][row])!r} where the survey has "
                f"{text(plots[name].iloc[at[row]])!r}. Check the plot ids, and that the table is of this "
                "survey."
            )
            share = len(np.unique(at[differing])) / len(np.unique(at[both]))
            # Wholly other words may be of another matter, as an observer's name is beside a forest's.
            alike = {word.rstrip("0123456789") for word in given[both]} & {
                one.rstrip("0123456789") for one in own
            }
            if same_name and share >= 1 / 3 and (alike or name == "stratum"):
                raise GeoslssError(f"{told} If it is right, rename the column.")
            # Under another name, a few differences are more likely a map's errors.
            if same_name or share > 0.5:
                warn(f"{told} {remedy}")


def _of_plots(cells: np.ndarray, at: np.ndarray) -> np.ndarray | None:
    """Each listed plot's entry, in the order of the plots, if its rows all have the same."""
    if varies(cells[: signs.ENOUGH_ROWS], at[: signs.ENOUGH_ROWS]).any() or varies(cells, at).any():
        return None
    return _folded(cells[np.unique(at, return_index=True)[1]])


def warn_of_marked_zeros(
    table: Table, at: np.ndarray, unused: Sequence[int], made: Sequence[PlotValues], remedy: str
) -> None:
    """Notice a column that sets apart the plots with nothing in them, as one of visits made would."""
    listed_plots, first = np.unique(at, return_index=True)
    values = np.array([one.values[listed_plots] for one in made if not one.source.from_plan])
    zero = (np.nan_to_num(values) == 0).all(axis=0) & (values == 0).any(axis=0)
    if not len(values) or not zero.any() or zero.all():
        return
    entries = {i: cells for i in unused if (cells := _of_plots(table.columns[i], at)) is not None}
    # What was found of something else shows that a plot was searched.
    zeros = [zero, *(zero & (cells == "0") for cells in entries.values() if (cells[zero] == "0").any())]
    marks = {}
    for column, cells in entries.items():
        # The row of an empty plot is blank where other rows describe what was found.
        blank_tells = len(listed_plots) == len(at) or column in table.shared
        telling = (word for word in dict.fromkeys(cells[zero]) if word or blank_tells)
        word = next((word for word in telling if _marks(cells, cells == word, zeros)), None)
        if word is not None and not says_nothing_found(np.array([word], object))[0]:
            marks[column] = cells == word
    if not marks:
        return
    rest = [some & ~np.any(list(marks.values()), axis=0) for some in zeros]
    for column, cells in entries.items():
        if any(some.any() and np.array_equal(some, cells == "") for some in rest):
            marks.setdefault(column, cells == "")
    told: dict[bytes, str] = {}
    for column, marked in marks.items():
        entry = text(table.columns[column][first[marked.argmax()]])
        told.setdefault(
            marked.tobytes(),
            f"{table.names[column]!r} is {entry or 'blank'} only for {table.plots(first[marked])}",
        )
    found = f"{', and '.join(told.values())}, where nothing was found."
    if any(read_word(word) == MEASURED for i in table.shared & {*marks} for word in set(entries[i])):
        raise GeoslssError(
            f"{found} It seems to say that they were not measured. If so, name it plot_status. {remedy}"
        )
    warn(f"{found} They count as zeros, which is wrong if they were not searched. {remedy}")


def _marks(cells: np.ndarray, marked: np.ndarray, zeros: Sequence[np.ndarray]) -> bool:
    """Whether an entry stands for the zeros alone, or for more of them than chance would give."""
    count, size, others = int(marked.sum()), len(cells), len(set(cells[~marked]))
    if (marked & ~zeros[0]).any():
        return False
    # A height, or the commonest species, is rightly 0 or blank where nothing grows.
    if others > (2 if cells[marked][0] in ("", "0") else 4) or others * 2 > size - count:
        return False
    if count == zeros[0].sum():
        return count > 1 or others == 1 and size >= 5
    if others == 1 and count > 1 and 2 * count > zeros[0].sum() and cells[marked][0] in _NO:
        return True
    fitting = [int(zero.sum()) for zero in zeros if not (marked & ~zero).any() and (zero != marked).any()]
    least = min(fitting, default=size)
    return others <= 2 and 2 * count >= least and math.comb(least, count) < 0.01 * math.comb(size, count)


def warn_of_areas(
    table: Table, at: np.ndarray, unused: Sequence[int], plots: pd.DataFrame, remedy: str
) -> None:
    """Notice a column that has the planned area, in any usual unit, for only some plots."""
    if "area_m2" not in plots or not plots["area_m2"].any():
        return
    for name in (table.names[i] for i in unused):
        if "subplot" in words(name) and _AREA_WORDS & {*words(name)}:
            warn(
                f"{name!r} was not used. If it is the ground that was searched, give it in "
                f"{spoken().plot_area.many} as {spoken().subplot}. {remedy}"
            )
    listed_plots, first = np.unique(at, return_index=True)
    units = dict.fromkeys([spoken().plot_area, spoken().ground, SQUARE_METRE, HECTARE])
    for column in (i for i in unused if not key(table.names[i]).endswith(key("area_m2"))):
        given = signs.either_mark(table.columns[column][first])
        areas = [plots["area_m2"].to_numpy(float)[listed_plots] / unit.size for unit in units]
        # A heading may tell as much where no plot has the planned area.
        named = key(table.names[column]) in _PLOT_AREAS and not np.isclose(given, areas, rtol=0.006).any()
        for planned in areas[:1] if named else areas:
            same, known = np.isclose(given, planned, rtol=0.006, atol=0), np.isfinite(given)
            other = known & ~same
            mostly = same.sum() >= max(2, known.sum() / 3) and planned[same].max() != 1
            if not (named or mostly) or not other.any() or (given[other] <= 0).any():
                continue
            if _of_plots(table.columns[column], at) is not None:
                warn(
                    f"{table.names[column]!r} differs from the planned area for "
                    f"{table.plots(first[other])}, and was not used. If it is the ground that was searched, "
                    f"give it in {spoken().plot_area.many} as {spoken().searched}. {remedy}"
                )


def warn_of_repeats(
    table: Table, unit: np.ndarray, unused: Sequence[int], subplots: bool, remedy: str
) -> None:
    """Notice a column that parts the rows of each plot or subplot into repeats, which were added up."""
    levels = {i: len(distinct(cells)[1]) for i, cells in enumerate(table.columns) if i != table.id_column}
    # Stems repeat their tree's number, and are rightly added up.
    unused = [i for i in unused if not names_kinds(table.names[i]) and "stem" not in words(table.names[i])]
    for column in sorted(unused, key=levels.__getitem__):
        cells = table.columns[column]
        others = [table.columns[i] for i, count in levels.items() if i != column and count >= levels[column]]
        if subplots and signs.splits_evenly(cells, unit) or signs.splits_into_repeats(cells, unit, others):
            where, like = ("subplot", "transects") if subplots else ("plot", "visits or cores")
            warn(
                f"{table.names[column]!r} ({listed(map(text, distinct(cells)[1][:-1]), 4)}) splits the rows "
                f"of each {where} into repeats, and they were added up. That is wrong if they are {like}. "
                f"{remedy}"
            )
            return


def warn_of_unmeasured(table: Table, rows: np.ndarray, measured: Sequence[int], remedy: str) -> None:
    """Notice rows that count as individuals with nothing measured, where most rows have measurements."""
    zeros = [(signs.either_mark(table.columns[i]) == 0) & (len(measured) > 1) for i in measured]
    bare = rows & np.all(
        [blank(table.columns[i]) | zero for i, zero in zip(measured, zeros, strict=True)], axis=0
    )
    if measured and 0 < bare.sum() < rows.sum() / 2:
        warn(
            f"Rows with no {listed((table.names[i] for i in measured), 3)} count as individuals: "
            f"{table.places(bare)}. That is wrong if they are gaps or stumps. {remedy}"
        )


def _check_layers(found: Findings, roles: Roles, columns: list[ReadColumn], depths: list[int]) -> None:
    """Judge rows that are layers, by their `depths` or by their labels."""
    table, unit = found.table.take(found.rows), found.table.apart(found.units.of_row)[found.rows]
    summed = [one for one in columns if one.position >= 0 and one.likely_kind != MEAN]
    for column in roles.species if summed and not found.tally else ():
        if classes_of(
            table.names[column], [text(one) for one in distinct(table.columns[column])[1][:-1]]
        ) in (LAYERS, RANGES):
            depths = depths or [column]
    if not depths:
        return
    cells = [table.columns[i] for i in depths]
    top, bottom = signs.depth_ranges(cells[0]) if len(cells) == 1 else map(signs.either_mark, cells)
    # A species may have layers of its own.
    for column in roles.species:
        unit = signs.combined(unit, table.columns[column]) if names_kinds(table.names[column]) else unit
    faults = [
        fault for fault in layer_faults(top, bottom, unit) if len(cells) > 1 or fault.code != "depth gap"
    ]
    means = [one.name for one in columns[1:] if one.source.kind == MEAN and one.source.declared]
    if means and found.tally and np.ptp(bottom - top):
        warn(f"The rows seem to be layers, but {listed(means)} is not weighted by their thickness. {DRAFT}")
    for fault in faults if summed else ():
        told = (
            f"By {listed(table.names[i] for i in depths)}, the layers of {table.plots(fault.rows)} "
            f"{fault.what} ({table.places(fault.rows)}), so their sum is wrong. {DRAFT}"
        )
        if fault.code == "overlap" and len(cells) == 1 and not found.tally and not _tiles(top, bottom):
            raise GeoslssError(told)
        warn(told)


def _tiles(top: np.ndarray, bottom: np.ndarray) -> bool:
    """Whether the different ranges are clear of one another."""
    ranges = np.unique(np.column_stack([top, bottom]), axis=0)
    return not (ranges[1:, 0] < ranges[:-1, 1]).any()


def _warn_of_values(found: Findings, columns: list[ReadColumn], used: list[int]) -> None:
    """Notice codes, bearings and pairs of stems among the numbers that enter the results."""
    table = found.table.take(found.rows)
    means = {one.position: one.source for one in columns if one.source.kind == MEAN}
    for column in used:
        name, numbers = table.names[column], signs.either_mark(table.columns[column])
        of_individuals = found.tally and (column in means or all(one.position != column for one in columns))
        warn_of_far_values(table, column, numbers, of_individuals, DRAFT)
        if (split := signs.split_cells(table.columns[column])).any():
            warn(f"In {name!r}, {table.cite(split, column)} was read as one number, but may be two. {DRAFT}")
        if column not in means:
            continue
        named = bool(_DIRECTIONS & {*words(name)}) and (numbers > 180).any() and not (numbers > 360).any()
        if (named or signs.is_circular(numbers)) and not found.labels:
            warn(
                f"{name!r} seems to hold directions, which cannot be averaged as numbers: 350 and 10 give "
                f"180. {DRAFT}"
            )
        elif (found.labels or is_cover(name)) and signs.are_class_codes(numbers):
            warn(
                f"{name!r} holds only whole numbers up to {np.nanmax(numbers):g}. If those are cover "
                f"classes, their mean is no cover. {DRAFT}"
            )


def warn_of_far_values(
    table: Table, column: int, numbers: np.ndarray, zero_is_odd: bool, remedy: str
) -> None:
    if (far := signs.far_values(numbers, zero_is_odd)).any():
        warn(
            f"In {table.names[column]!r}, {table.cite(np.flatnonzero(far)[:3], column)} is far from all the "
            f"other values, and was read as a measurement. It may be a slip, or a code for a blank. {remedy}"
        )


def possible_bulk_densities(table: Table, columns: list[ReadColumn]) -> dict[str, float]:
    """The mean of each input of a stock per hectare whose values all lie where bulk densities do."""
    stocks = [
        one.position for one in columns if one.source.kind in DENSITIES and one.position in table.derived
    ]
    inputs = {table.names[i]: signs.either_mark(table.columns[i]) for i in table.recorded(stocks)}
    known = {name: numbers[~np.isnan(numbers)] for name, numbers in inputs.items() if len(inputs) > 1}
    return {
        name: float(one.mean())
        for name, one in known.items()
        if len(one) and 0.1 < one.min() <= one.max() < 2.3
    }
