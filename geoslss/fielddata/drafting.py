"""A protocol drafted from the user's own tables, with each guess marked for them to confirm."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed
from ..kinds import is_cover, is_trait, suggested_kind, unit_in
from ..protocols.files import parse_protocol
from ..protocols.lookups import read_lookup
from ..protocols.model import (
    COUNT,
    HIT,
    INDIVIDUAL,
    LAYER,
    PLOT,
    PLOT_ID,
    SPECIES,
    STRING,
    UNDEFINED,
    ZERO,
    Protocol,
)
from ..protocols.scales import SCALES
from ..protocols.writing import Draft, DraftTable, Entry
from ..tables.cells import blank, differs_within, distinct, each, text
from ..tables.headings import key
from ..tables.table import Table
from ..units import DENSITIES, SEARCHED_AREAS, SUBPLOT_AREAS, US, spoken
from ..vocabulary import AMOUNT, DIRECTION, INACCESSIBLE, MEAN, PLAN_COLUMNS
from . import signs
from .account import Account
from .cells.detection import is_below_limit
from .cells.ids import IdHeadings, canonical, is_plot, named_id_columns, runs_across
from .cells.names import LAYERS, SIZES, classes_of, is_bookkeeping, is_subplot, leaf, link_columns
from .cells.status import is_of_submission, read_word
from .options import Options
from .plots.tally import is_number_found, names_kinds
from .records.positions import is_position
from .records.visits import may_tell_visits
from .sources.files import open_tables
from .sources.joins import with_all_parents

_WIDE_COLUMNS = 8  # more columns of numbers than this, and sparse ones, are taken for species
_NO_DATA = (*PLAN_COLUMNS, *SEARCHED_AREAS, *SUBPLOT_AREAS, *(name for name, _ in US.headings.values()))
_MOST_CODES = 6


def drafted(sources: Any, reading: Mapping[str, Any], *, points: bool = False) -> Protocol:
    """A protocol that fits some tables. With `points`, nothing is taken for an amount."""
    options = replace(
        Options.of(reading),
        fits=lambda name, columns: bool(named_id_columns(columns, None) or link_columns(columns)),
    )
    account = Account()
    try:
        tables = open_tables(sources, options, account)
    except GeoslssError as error:
        try:  # the plots may run across the top
            tables = open_tables(sources, replace(options, id_column=IdHeadings((), True)), account)
        except GeoslssError:
            raise error from None
    tables = with_all_parents(tables, account)
    draft = Draft(listed(dict.fromkeys(table.file or table.source for table in tables)))
    for table in tables:
        if table.id_column >= 0:
            _Guesser(table.take(each(table.columns[table.id_column], is_plot)), draft, points).guess()
        elif runs_across(table.names, IdHeadings((), True)):
            cells = [one for name, one in zip(table.names, table.columns, strict=True) if is_plot(name)]
            draft.tables.append(_wide(_table_name(table), "rows", np.concatenate(cells), points))
    if not draft.tables and not any("kind" in entry.value for entry in draft.plots.columns):
        raise GeoslssError(
            f"{draft.source} has no rows of plots with measurements. Fill some in, or begin from a starter."
        )
    return parse_protocol(draft.text(), "the drafted protocol", partial(read_lookup, Path()))


def _table_name(table: Table) -> str:
    name = _slug(PurePosixPath(table.layer or table.file or "").stem)
    return name if name and name != "plots" else "records"


def _slug(heading: str) -> str:
    """A name that formulas can use."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*[)\]]\s*$", "", heading).casefold())
    name = "_".join(words[:4])
    return f"x{name}" if name[:1].isdigit() or name in ("pi", "in", "or", "and", "not") else name


def _wide(name: str, wide: str, cells: np.ndarray, points: bool) -> DraftTable:
    value: dict[str, Any] = {"kind": MEAN, "absent": ZERO}
    scaled = _is_scale(cells)
    if scaled:
        value["scale"] = "braun-blanquet"
    elif not points and not (np.nan_to_num(signs.either_mark(cells)) % 1).any():
        value = {"kind": AMOUNT}
    keys = [
        Entry("row", SPECIES),
        Entry("by", ["species"]),
        Entry("wide", wide, f"the species head the {wide}"),
    ]
    guess = "classes of cover" if scaled else 'a count is an "amount"; cover is a "mean" with absent = "zero"'
    return DraftTable(
        name,
        keys,
        [
            Entry("species", {"type": STRING}),
            Entry("cover" if value["kind"] == MEAN else "number", value, guess),
        ],
    )


def _is_scale(cells: np.ndarray) -> bool:
    written = {text(cell) for cell in distinct(cells[~blank(cells)])[1][:-1]}
    return written <= set(SCALES["braun-blanquet"]) and not all(map(str.isdigit, written))


@dataclass
class _Guesser:
    """Guesses for one table. Each step takes its columns out of those that are `free`."""

    table: Table
    draft: Draft
    points: bool
    free: list[int] = field(default_factory=list)
    depths: list[int] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)

    def guess(self) -> None:
        table = self.table
        if not len(table.lines):
            return
        self.free = [i for i in range(len(table.names)) if self._is_data(i)]
        self.draft.unused += [
            name for i, name in enumerate(table.names) if name and i not in (*self.free, table.id_column)
        ]
        if not named_id_columns([table.names[table.id_column]], None):
            self.draft.plots.add(Entry(PLOT_ID, {"headings": [table.names[table.id_column]]}))
        group = pd.factorize(each(table.columns[table.id_column], canonical, object))[0]
        self._status(group)
        self.depths = self._depths(group)
        group = self._visit(group)
        aside = [i for i in self.free if self._is_bookkeeping(i, group)]
        self.draft.unused += [table.names[i] for i in aside]
        self.free = [i for i in self.free if i not in aside]
        long = np.bincount(group).max() > 1
        if not long and self._as_wide():
            return
        for column in [i for i in self.free if not long or self._is_of_plots(i, group)]:
            self.draft.plots.add(self._column(column, PLOT))
        if long:
            self._rows(group)

    def _is_bookkeeping(self, column: int, group: np.ndarray) -> bool:
        name = self.table.names[column]
        return is_bookkeeping(name) and key(name) != "status" and not self._is_tag(column, group)

    def _is_of_plots(self, column: int, group: np.ndarray) -> bool:
        """Whether a column of a long table differs between the plots, and never within one."""
        cells = self.table.columns[column]
        if column in self.table.shared or names_kinds(self.table.names[column]) or self.depths:
            return column in self.table.shared
        return not differs_within(cells, group) and differs_within(cells, np.zeros_like(group))

    def _depths(self, group: np.ndarray) -> list[int]:
        for column in self.free:
            is_range = np.isfinite(signs.depth_ranges(self.table.columns[column])).mean() > 0.9
            if is_range and classes_of(self.table.names[column]) == LAYERS:
                return [column]
        others = [i for i in self.free if classes_of(self.table.names[i]) != SIZES]
        return signs.find_depths(self.table, others, group)

    def _is_data(self, column: int) -> bool:
        table, name = self.table, self.table.names[column]
        if not name or column == table.id_column or blank(table.columns[column]).all():
            return False
        of_plan = key(name) in map(key, _NO_DATA) and key(name) != "weight"
        of_plan |= key(name) == "weight" and "pi" in table.names
        return not (
            of_plan or is_position(table, column) or is_of_submission(table, column) or name.startswith("_")
        )

    def _is_tag(self, column: int, group: np.ndarray) -> bool:
        """Whether a column numbers the rows of each plot, and measures nothing."""
        cells = self.table.columns[column]
        if is_bookkeeping(self.table.names[column]) and not key(self.table.names[column]).endswith("id"):
            return False
        known = ~blank(cells)
        distinct_rows = signs.combined(group[known], cells[known]).max() + 1 >= 0.95 * known.sum()
        numbers = signs.either_mark(cells)
        if np.isnan(numbers).all():
            return bool(distinct_rows and 3 * len(distinct(cells)[1]) > len(cells))
        return bool(distinct_rows) and signs.is_numbering(numbers, group)

    def _status(self, group: np.ndarray) -> None:
        for column in list(self.free):
            cells, heading = self.table.columns[column], self.table.names[column]
            meanings = {
                text(cell): read_word(cell) for cell in distinct(cells)[1] if read_word(cell) is not None
            }
            named = key(leaf(heading)) in ("status", "plotstatus")
            if (
                not any(meanings.values())
                or len(meanings) > _MOST_CODES
                or differs_within(cells, group)
                and not all(meanings.values())
            ):
                continue
            self.free.remove(column)
            keys: dict[str, Any] = {} if named else {"headings": [heading]}
            if strange := [word for word, meant in meanings.items() if not meant]:
                keys["values"] = dict.fromkeys(strange, INACCESSIBLE)
            if keys:
                self.draft.plots.add(Entry("status", keys, "what became of the plot"))
            return

    def _visit(self, group: np.ndarray) -> np.ndarray:
        table = self.table
        for column in sorted(self.free, key=lambda i: len(distinct(table.columns[i])[1])):
            heading, cells = table.names[column], table.columns[column]
            if (
                not differs_within(cells, group)
                or is_subplot(heading)
                or names_kinds(heading)
                or column in self.depths
            ):
                continue
            others = [table.columns[i] for i in self.free if i != column]
            # Repeats of no measurement at all are lines of pins.
            measured = [i for i in signs.measurements(table, self.free, group) if i != column]
            measured = [
                i for i in measured if not signs.comes_round(signs.either_mark(table.columns[i]), group)
            ]
            if (
                may_tell_visits(heading, cells)
                or measured
                and signs.splits_into_repeats(cells, group, others)
            ):
                self.free.remove(column)
                self.draft.visit = Entry(
                    "visit", heading, "this column tells visits apart; for cores or transects, use subplots"
                )
                return signs.combined(group, cells)
        return group

    def _as_wide(self) -> bool:
        columns = [
            self.table.columns[i] for i in self.free if _is_scale(self.table.columns[i]) or self._is_number(i)
        ]
        cells = np.concatenate([np.zeros(0, object), *columns])
        sparse = (
            len(columns) > _WIDE_COLUMNS and np.mean(blank(cells) | (signs.either_mark(cells) == 0)) > 0.4
        )
        if not sparse and not (len(columns) > 1 and _is_scale(cells)):
            return False
        for column in [i for i in self.free if not any(self.table.columns[i] is one for one in columns)]:
            self.draft.plots.add(self._column(column, PLOT))
        self.draft.tables.append(_wide(_table_name(self.table), "columns", cells, self.points))
        return True

    def _is_number(self, column: int) -> bool:
        cells = self.table.columns[column]
        numeric = np.isfinite(signs.either_mark(cells)) | each(cells, is_below_limit)
        return bool(2 * numeric.sum() > (~blank(cells)).sum())

    def _rows(self, group: np.ndarray) -> None:
        """Guess what a row of a long table is."""
        table, depths = self.table, self.depths
        roles: dict[str, list[int]] = {}
        subplots = [i for i in self.free if is_subplot(table.names[i])]
        measured = signs.measurements(table, self.free, group)
        numbered = [i for i in self.free if i not in (*subplots, *depths) and not self._is_tag(i, group)]
        subplots += [i for i in numbered if signs.comes_round(signs.either_mark(table.columns[i]), group)]
        unit = signs.combined(group, *(table.columns[i] for i in subplots))
        rest = [i for i in self.free if i not in subplots]
        tags = [i for i in rest if i not in depths and self._is_tag(i, unit)]
        tags = [
            i
            for i in tags
            if self._is_number(i) or not names_kinds(table.names[i]) or key(table.names[i]) == "tag"
        ][:1]
        values = [
            i
            for i in rest
            if i not in (*depths, *tags) and (self._is_number(i) or _is_scale(table.columns[i]))
        ]
        words = [i for i in rest if i not in (*depths, *tags, *values)]
        classes = sorted(
            words, key=lambda i: (not names_kinds(table.names[i]), -len(distinct(table.columns[i])[1]))
        )[:1]
        once = signs.combined(unit, *(table.columns[i] for i in classes)).max() + 1 == len(unit)
        if depths:
            row, roles, classes = LAYER, {"depth": depths}, depths if len(depths) == 1 else []
        elif once and not tags and values:
            row = SPECIES if classes else PLOT
        elif subplots and classes and not values and not tags:
            row = HIT
        else:
            counts = [i for i in values if is_number_found(table, i, measured)][:1]
            row, roles = INDIVIDUAL, {"key": tags, COUNT: counts}
            classes = [
                i for i in classes if names_kinds(table.names[i]) or len(distinct(table.columns[i])[1]) > 3
            ]
        self._add(row, roles | {"by": classes, "subplots": subplots}, values, words)

    def _add(self, row: str, roles: dict[str, list[int]], values: list[int], words: list[int]) -> None:
        labels = [i for role in ("key", "by", "subplots") for i in roles.get(role, ())]
        plain = [*roles.get("depth", ()), *roles.get(COUNT, ())]
        columns = [self._column(i, None if i in plain else row, label=i in labels) for i in list(self.free)]
        guesses = {
            "key": "no two rows of a plot share this",
            COUNT: "a row stands for so many individuals",
            "subplots": "this names the quadrat, pin or core",
            "depth": "the depths of each layer",
        }
        keys = [
            Entry("row", row, f"what each row is: one of {listed((INDIVIDUAL, SPECIES, HIT, LAYER, PLOT))}")
        ]
        for role, positions in roles.items():
            if names := [self.names[i] for i in positions]:
                single = role in ("key", COUNT) or role == "depth" and len(names) == 1
                keys.append(Entry(role, names[0] if single else names, guesses.get(role)))
        for column in (i for i in words if i not in labels and row != PLOT):
            held = each(self.table.columns[column], text, object)
            if 1 < len(set(held) - {""}) <= _MOST_CODES:
                usual = pd.Series(held[held != ""]).mode()[0].replace("'", "''")
                keys.append(
                    Entry(
                        "where",
                        f"{self.names[column]} = '{usual}'",
                        "all rows count; to use only these, take away the #",
                        off=True,
                    )
                )
        if row == INDIVIDUAL and "dbh" in self.names.values() and not self.points:
            heading = next(self.table.names[i] for i, name in self.names.items() if name == "dbh")
            in_feet = {"ft", "ft2"} & {word for name in self.table.names for word in name.lower().split("_")}
            inches = (
                in_feet or spoken().name == US.name or re.search(r"(\b|_)in(ch|ches)?\b", heading.lower())
            )
            unit, divisor, of_dbh = ("ft2", 24, "inches") if inches else ("m2", 200, "centimetres")
            basal_area = {"kind": AMOUNT, "unit": unit, "formula": f"pi * (dbh / {divisor})^2"}
            columns.append(Entry("ba", basal_area, f"basal area, if dbh is in {of_dbh}"))
        self.draft.add(DraftTable(_table_name(self.table), keys, columns))

    def _column(self, column: int, row: str | None, label: bool = False) -> Entry:
        """Take a column. With no `row`, it has a role of its own and is not estimated."""
        self.free.remove(column)
        heading, cells = self.table.names[column], self.table.columns[column]
        name = _slug(leaf(heading) if "/" in heading and not unit_in(heading) else heading) or "column"
        if (
            name in self.names.values()
            or name in ("status", "cover")
            and row in (PLOT, HIT)
            and not self._is_number(column)
            or name == COUNT
            and row == INDIVIDUAL
        ):
            name += f"_{column + 1}"
        self.names[column] = name
        keys: dict[str, Any] = {} if key(name) == key(heading) else {"headings": [heading]}
        if label or not (self._is_number(column) or _is_scale(cells)):
            return Entry(name, {"type": STRING} | keys)
        unit = self.table.units.get(column) or unit_in(heading)
        keys = ({"unit": unit} if unit else {}) | keys
        is_code = row == INDIVIDUAL and set(signs.either_mark(cells[~blank(cells)])) <= {0, 1, 2, 3}
        if row in (None, HIT) or is_code:
            return Entry(name, keys)
        numbers, guesses = signs.either_mark(cells), []
        kind = self._kind(heading, unit, numbers, row)
        guesses.append(
            f'a "{kind}"; the kinds are amount, per-ha, per-acre and mean, and with none it is not estimated'
        )
        if _is_scale(cells):
            kind, keys["scale"] = MEAN, "braun-blanquet"
        if row == SPECIES and kind == MEAN:
            keys["absent"] = (
                ZERO
                if "scale" in keys or is_cover(heading, unit) or not is_trait(heading, unit) and unit == "%"
                else UNDEFINED
            )
            guesses.append(
                'where a species has no row it is "zero", as cover is, or "undefined", as height is'
            )
        if (far := signs.far_values(numbers, row == INDIVIDUAL)).any():
            keys["missing"] = np.unique(numbers[far]).tolist()
            guesses.append("that value stands for a blank")
        if each(cells, is_below_limit).any():
            keys["below_limit"] = "half"
            guesses.append('below a detection limit is "half" of it, or "zero"')
        return Entry(name, {"kind": kind} | keys, "; ".join(guesses))

    def _kind(self, heading: str, unit: str | None, numbers: np.ndarray, row: str) -> str:
        suggested = suggested_kind(heading, unit)
        if signs.is_circular(numbers) and row == PLOT:
            return DIRECTION
        if suggested in DENSITIES or suggested == AMOUNT and not self.points:
            return suggested
        counted = not (np.nan_to_num(numbers) % 1).any() and row in (PLOT, SPECIES)
        return AMOUNT if suggested is None and counted and not self.points else MEAN
