"""Read the field's tables: each plot's values, classes and status, on this visit and an earlier one."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ..checks import same_source
from ..errors import GeoslssError, listed, warn
from ..fielddata import Counts, read_counts
from ..fielddata.formulas.syntax import Formula, parse_formulas
from ..fielddata.plots.gather import is_reserve
from ..fielddata.records.derived import needed_for
from ..tables.headings import key
from ..vocabulary import AMOUNT, INACCESSIBLE, MEASURED, NON_TARGET, PLANNED, RESERVE, SEARCHED, STATUSES
from .baseline import earlier_classes, earlier_conditions, read_earlier
from .request import Request

# Crews round areas: 707 m2 is the whole of a circle of 706.86.
_ROUNDING = 0.005
# Subplots aside, hardly anyone searches less of a plot than this.
_LEAST_SHARE = 0.02


class Visit(NamedTuple):
    """Each plot's status on one visit, whether it has a row, and whether it has a value, given or implied."""

    label: str
    status: np.ndarray
    recorded: np.ndarray
    has_data: np.ndarray


class FieldData:
    """Values, labels and statuses for every plot. `reading` holds the keywords of `read_counts`.

    Amounts are raised to the whole plot where only a share of it, `searched`, was searched.
    """

    def __init__(
        self, plots: gpd.GeoDataFrame, counts: Any, baseline: Any, request: Request, reading: dict[str, Any]
    ) -> None:
        baseline_where = reading.pop("baseline_where")
        self.request, self._plots, self.ids = request, plots, plots["plot_id"].to_numpy()
        self.long = bool(reading["species"]) or reading["tally"]
        of_map, of_reference = request.accuracy or (None, None)
        planned = [name for name in reading["planned"] if name in plots]
        flags = {
            request.by: "--by",
            request.adjust_by: "--adjust-by",
            of_map: "--accuracy" + " (a map that made the strata is named stratum)" * ("stratum" in planned),
            request.composite: "--composite",
        }
        groupings = {name: flag for name, flag in flags.items() if name}
        from_plan = [name for name in groupings if name in planned]
        observed = dict.fromkeys(request.proportions, "--proportion")
        observed |= {of_reference: "--accuracy"} if of_reference else {}
        labels = observed | {name: flag for name, flag in groupings.items() if name not in from_plan}
        self._observed = {name: name in planned for name in observed}
        self._is_main = ~is_reserve(plots)
        formulas = parse_formulas(reading["derive"])
        values = request.numeric
        if self.long:
            values = _long_values(request, formulas, bool(reading["species"]))
        read = read_counts(
            plots if counts is None else counts, plots, values=values, labels=labels, **reading
        )
        self.status = _statuses(read, None if counts is None else plots)
        searched = read.searched
        if counts is not None and SEARCHED in plots:
            searched = searched.fillna(read_counts(plots[["plot_id", SEARCHED]], plots, values=[]).searched)
        self.searched = _searched_shares(searched, plots)
        self.sources, self.account, self.recorded = dict(read.sources), read.account, read.recorded
        self.columns, self.tally = _columns(read, self.searched), reading["tally"]
        # Individuals on half a plot stand for twice as many.
        share = np.where(self.tally & (self.searched > 0), self.searched, 1)
        self.bases = {name: base / share for name, base in read.bases.items()}
        self.labels = {name: read.labels[name].to_numpy(object) for name in labels}
        self.labels |= {name: plots[name].to_numpy(object) for name in from_plan}
        self.domains = self.labels.get(request.by or "")
        self.crossed, self.by_replicate = dict(read.classes), False
        self.least_share = 1 / max((factor for _, factor, _ in reading["concentric"]), default=1)
        self.earlier: dict[str, np.ndarray] = {}
        self.earlier_account: dict[str, Any] | None = None
        self.earlier_off_target = np.zeros(len(plots), dtype=bool)
        self.earlier_inaccessible = np.zeros(len(plots), dtype=bool)
        self.earlier_labels: dict[str, np.ndarray] = {}
        self._earlier_visits: list[Visit] = []
        self.reported = self._reported(formulas)
        if baseline is not None:
            if request.values == []:
                raise GeoslssError("--baseline gives the change in a column. Name the column with --value.")
            wanted = values if self.long else list(self.columns)
            mixed = {name: "--composite" for name in [request.composite] if name and name not in from_plan}
            own, kept = earlier_conditions(reading["where"], baseline_where, _share_a_table(counts, baseline))

            def earlier(labels: dict[str, str]) -> Counts:
                def meeting(where: list[str]) -> Counts:
                    options: dict[str, Any] = reading | {"where": where}
                    return read_counts(baseline, plots, values=wanted, labels=labels, **options)

                return read_earlier(meeting, own, kept)

            before = earlier(mixed)
            for name in {request.by or "", request.adjust_by or ""} & {*labels}:
                with_class = partial(earlier, {name: labels[name]})
                self.earlier_labels[name] = earlier_classes(with_class, name, self.labels[name])
            for name in mixed:
                _check_same_composites(self.labels[name], before.labels[name].to_numpy(object), name)
            self._add_baseline(before)
        used = {*self.account["derived"], *(self.earlier_account or self.account)["derived"]}
        for formula in formulas:
            if formula.name not in used or _is_idle(formula, self.account, reading):
                warn(
                    f"--derive makes {formula.name}, but nothing uses it. "
                    "Name it in --value, --species or --by."
                )

    def _reported(self, formulas: list[Formula]) -> list[str] | None:
        """The columns that get estimates of their own, or None for all that were read."""
        request = self.request
        if not self.long or request.values is None:
            return request.values
        # A column that was derived, and that no ratio or change needs, is wanted for its own sake.
        needed = needed_for(request.numeric or (), formulas)
        spare = {one.name for one in formulas if one not in needed}
        if request.values or any(source.column in spare for source in self.sources.values()):
            return None
        return []

    def _add_baseline(self, before: Counts) -> None:
        status = _statuses(before, None)
        self.earlier_off_target, self.earlier_account = status == NON_TARGET, before.account
        self.earlier_inaccessible = status == INACCESSIBLE
        usable = np.isin(status, (PLANNED, MEASURED, RESERVE))
        self.crossed |= before.classes
        spelling = {name.casefold(): name for name in self.columns}
        for name, values in _columns(before, _searched_shares(before.searched, self._plots)).items():
            known_as = name if name in self.columns else spelling.get(name.casefold(), name)
            self.earlier[known_as] = np.where(usable, values, np.nan)
            now = self.sources.setdefault(known_as, before.sources[name])
            note_units(now.column, before.sources[name].unit, now.unit)
        has_data = _filled(self.earlier, len(status))
        self._earlier_visits = [Visit(" of the earlier visit", status, before.recorded, has_data)]
        # A species seen on only one visit was absent on the other, and a layer was not measured.
        for table, other in ((self.earlier, self.columns), (self.columns, self.earlier)):
            none = np.where(_filled(table, len(status)), before.if_unlisted, np.nan)
            table |= {name: none for name in other if name not in table}

    @property
    def visits(self) -> list[Visit]:
        return [Visit("", self.status, self.recorded, self.has_data), *self._earlier_visits]

    @property
    def has_data(self) -> np.ndarray:
        """Plots with any value. Classes may come from a map, so they count only in the lack of values.

        What the plan holds is known for every reserve too, and does not show that one was used.
        """
        field = {name: one for name, one in self.columns.items() if not self.sources[name].from_plan}
        field = field or {name: self.labels[name] for name, planned in self._observed.items() if not planned}
        if field or not (self.columns or self._observed):
            return _filled(field, len(self.status))
        return self._is_main & _filled(self.columns or self.labels, len(self.status))


def note_units(name: str, before: str | None, after: str | None) -> None:
    """Warn, but go on, as t/ha and Mg/ha are one unit."""
    if before and after and key(before) != key(after):
        warn(
            f"{name} is in {after}, but the earlier visit is in {before}. Unless those are the same unit, "
            "the change is wrong: convert one of them."
        )


def _long_values(request: Request, formulas: list[Formula], by_species: bool) -> list[str] | None:
    """The columns to add up in a long table. A ratio may name species, which exist only once it is read."""
    if not request.values:
        return None
    derived = {formula.name for formula in formulas}
    names = request.numeric or ()
    return [name for name in names if name in request.values or name in derived or not by_species]


def _share_a_table(counts: Any, baseline: Any) -> bool:
    earlier, later = (one if isinstance(one, (list, tuple)) else [one] for one in (baseline, counts))
    return all(any(same_source(one, other) for other in later) for one in earlier)


def _is_idle(formula: Formula, account: dict[str, Any], reading: dict[str, Any]) -> bool:
    """Whether a derived column was neither read nor used by another formula."""
    skipped = [one["column"] for one in account["columns_skipped"]]
    others = (name for other in parse_formulas(reading["derive"]) for name in other.tree.names())
    conditions = " ".join(one[2] for one in reading["concentric"])
    return formula.name in skipped and formula.name not in others and formula.name not in conditions


def _check_same_composites(now: np.ndarray, before: np.ndarray, name: str) -> None:
    both = ~pd.isna(now) & ~pd.isna(before)
    if not np.array_equal(pd.factorize(now[both])[0], pd.factorize(before[both])[0]):
        raise GeoslssError(
            f"By {name}, the plots were mixed differently on the two visits, so no composite shows a change. "
            "Estimate each visit by itself."
        )


def _searched_shares(searched: pd.Series, plots: gpd.GeoDataFrame) -> np.ndarray:
    """The share of each plot that was searched: all of it, unless the table says otherwise."""
    given, area = searched.to_numpy(float), plots["area_m2"].to_numpy(float)
    if not area.any():
        if np.nan_to_num(given).any():
            raise GeoslssError(
                f"{SEARCHED} is the part of a plot that was searched, but this survey's plots are points. "
                f"Turn what was found into a density per hectare, drop {SEARCHED}, and use --per-ha."
            )
        return np.ones(len(area))
    shares = np.where(np.isnan(given), 1, given / area)
    wrong = (given < 0) | (given > np.maximum(area * (1 + _ROUNDING), np.round(area) * (area > 10)))
    if wrong.any():
        told = (
            f"{i} ({a:g} of {b:,.6g} m2)"
            for i, a, b in zip(searched.index[wrong], given[wrong], area[wrong], strict=True)
        )
        raise GeoslssError(
            f"{SEARCHED} must lie between 0 and the plot's area_m2, but does not for {listed(told, 6)}. Give "
            "the square metres searched within the plot's footprint, or leave it blank for the whole plot."
        )
    if (tiny := (shares > 0) & (shares < _LEAST_SHARE)).any():
        warn(
            f"By {SEARCHED}, under {_LEAST_SHARE:.0%} of {listed(searched.index[tiny])} was searched. "
            "Check that it is in square metres, and not a share of the plot."
        )
    return np.where(shares > 1 - _ROUNDING, 1, shares)


def _columns(counts: Counts, searched: np.ndarray) -> dict[str, np.ndarray]:
    # Where nothing was searched nothing is known, even if a 0 was written.
    share = np.where(searched > 0, searched, np.nan)
    return {
        name: values / (share if counts.sources[name].kind == AMOUNT else share / share)
        for name, values in zip(counts.values.columns, counts.values.to_numpy(float).T, strict=True)
    }


def _filled(columns: dict[str, np.ndarray], size: int) -> np.ndarray:
    return np.any([np.zeros(size, dtype=bool), *(~pd.isna(column) for column in columns.values())], axis=0)


def _statuses(counts: Counts, plots: gpd.GeoDataFrame | None) -> np.ndarray:
    """The table's statuses, and where it says nothing, those typed into the survey's own layer."""
    status = counts.status.to_numpy(object)
    status = np.where(pd.isna(status), PLANNED, status)
    if plots is not None and "status" in plots:
        own = plots["status"].to_numpy(object)
        if not set(own) <= set(STATUSES):
            own = _statuses(read_counts(plots[["plot_id", "status"]], plots, values=[]), None)
        status = np.where(np.isin(status, (PLANNED, RESERVE)) & (own != PLANNED), own, status)
    return status.astype(str)
