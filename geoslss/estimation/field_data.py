"""Each plot's values, classes and status, on one visit and an earlier one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..fielddata import Counts, PlotValues
from ..tables.headings import key
from ..units import sheet_heading, spoken
from ..vocabulary import AMOUNT, INACCESSIBLE, KINDS, MEASURED, NON_TARGET, PLANNED, RESERVE
from .request import Request
from .sample_design import SampleDesign
from .subsamples import with_subsamples

# Crews round areas: 707 m2 is the whole of a circle of 706.86.
_ROUNDING = 0.005
# Subplots aside, hardly anyone searches less of a plot than this.
_LEAST_SHARE = 0.02
_USABLE = (PLANNED, MEASURED, RESERVE)


class Visit(NamedTuple):
    """Each plot's status on one visit, whether it has a row, and whether it has a value, given or implied."""

    label: str
    status: np.ndarray
    recorded: np.ndarray
    has_data: np.ndarray


class FieldData:
    """Values, labels and statuses for every plot.

    Amounts are raised to the whole plot where only a share of it was searched.

    Parameters
    ----------
    reported
        The variables that get estimates of their own, or None for all.
    least_share
        The share of the plot that the smallest nested subplot has.

    Attributes
    ----------
    read, read_earlier
        Each variable as it was read, on each visit. `columns` and `earlier` have their values.
    searched
        The least share of each plot that was searched for anything.
    """

    def __init__(
        self,
        sample: SampleDesign,
        counts: Counts,
        request: Request,
        reported: list[str] | None,
        least_share: float,
        *,
        long: bool,
    ) -> None:
        plots = sample.plots
        self.request, self.reported, self.least_share, self.long = request, reported, least_share, long
        self._sample, self.ids = sample, plots["plot_id"].to_numpy()
        planned = [name for name in sample.plan_columns if name in plots]
        self._observed = {name: name in planned for name in request.observed}
        self.status, self.account, self.recorded = _statuses(counts), counts.account, counts.recorded
        self.read = _whole_plots(counts, self.status, sample)
        self.columns = {name: one.values for name, one in self.read.items()}
        self.sources = counts.sources
        shares = [
            _searched_shares(counts.searched, plots),
            *(np.asarray(one.searched) for one in self.read.values()),
        ]
        self.searched = np.min(shares, axis=0)
        self.labels = {name: counts.labels[name].to_numpy(object) for name in counts.labels}
        self.labels |= {
            name: plots[name].to_numpy(object) for name in request.groupings(planned) if name in planned
        }
        self.domains = self.labels.get(request.by or "")
        self.crossed = {one.name: one.classes for one in counts.variables if one.classes}
        self.by_replicate = False
        self.read_earlier: dict[str, PlotValues] = {}
        self.earlier: dict[str, np.ndarray] = {}
        self.earlier_account: dict[str, Any] | None = None
        self.earlier_off_target = np.zeros(len(plots), dtype=bool)
        self.earlier_inaccessible = np.zeros(len(plots), dtype=bool)
        self.earlier_labels: dict[str, np.ndarray] = {}
        self._earlier_visits: list[Visit] = []

    def add_baseline(self, before: Counts) -> None:
        """Take in the earlier visit, so that each variable gets its change."""
        status = _statuses(before)
        self.earlier_off_target, self.earlier_account = status == NON_TARGET, before.account
        self.earlier_inaccessible = status == INACCESSIBLE
        if (name := self.request.composite or "") in before.labels:
            _check_same_composites(self.labels[name], before.labels[name].to_numpy(object), name)
        usable = np.isin(status, _USABLE)
        self.crossed |= {one.name: one.classes for one in before.variables if one.classes}
        spelling = {name.casefold(): name for name in self.columns}
        for name, one in _whole_plots(before, status, self._sample).items():
            known_as = name if name in self.columns else spelling.get(name.casefold(), name)
            if known_as in self.columns or before.if_unlisted is not None:
                self.read_earlier[known_as], self.earlier[known_as] = (
                    one,
                    np.where(usable, one.values, np.nan),
                )
                now = self.sources.setdefault(known_as, one.source)
                note_units(now.column, one.source.unit, now.unit)
        has_data = _filled(self.earlier, len(status))
        self._earlier_visits = [Visit(" of the earlier visit", status, before.recorded, has_data)]
        if before.if_unlisted is None:
            return
        # A species seen on only one visit was absent on the other, and a layer was not measured.
        sides = ((self.earlier, self.read_earlier), (self.columns, self.read))
        for (table, read), (_, other) in (sides, sides[::-1]):
            none = np.where(_filled(table, len(status)), before.if_unlisted, np.nan)
            for name in [name for name in other if name not in table]:
                base = None if other[name].base is None else np.zeros(len(status))
                table[name], read[name] = none, replace(other[name], values=none, base=base)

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
        return (self._sample.reserve == 0) & _filled(self.columns or self.labels, len(self.status))


def note_units(name: str, before: str | None, after: str | None) -> None:
    """Warn, but go on, as t/ha and Mg/ha are one unit."""
    if before and after and key(before) != key(after):
        warn(
            f"{name} is in {after}, but the earlier visit is in {before}. Unless those are the same unit, "
            "the change is wrong: convert one of them."
        )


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
    name, unit, kind = spoken().searched, spoken().plot_area, spoken().density
    if not area.any():
        if np.nan_to_num(given).any():
            raise GeoslssError(
                f"{name} is the part of a plot that was searched, but this survey's plots are points. "
                f"Turn what was found into {KINDS[kind]}, drop {name}, and use --{kind}."
            )
        return np.ones(len(area))
    shares = np.where(np.isnan(given), 1, given / area)
    wrong = (given < 0) | (given > np.maximum(area * (1 + _ROUNDING), np.round(area) * (area > 10)))
    if wrong.any():
        told = (
            f"{i} ({a / unit.size:g} of {unit.text(b, ',.6g')})"
            for i, a, b in zip(searched.index[wrong], given[wrong], area[wrong], strict=True)
        )
        raise GeoslssError(
            f"{name} must lie between 0 and the plot's {sheet_heading('area_m2')}, but does not for "
            f"{listed(told, 6)}. Give the {unit.many} searched within the plot's footprint, or leave it "
            "blank for the whole plot."
        )
    if (tiny := (shares > 0) & (shares < _LEAST_SHARE)).any():
        warn(
            f"By {name}, under {_LEAST_SHARE:.0%} of {listed(searched.index[tiny])} was searched. "
            f"Check that it is in {unit.many}, and not a share of the plot."
        )
    return np.where(shares > 1 - _ROUNDING, 1, shares)


def _whole_plots(counts: Counts, status: np.ndarray, sample: SampleDesign) -> dict[str, PlotValues]:
    """Raise amounts to the whole plot. Each variable's `searched` becomes the share that was searched."""
    common, raised = _searched_shares(counts.searched, sample.plots), []
    for one in counts.variables:
        share = common
        if one.searched is not None:
            share = _searched_shares(
                counts.searched.where(np.isnan(one.searched), one.searched), sample.plots
            )
        # Where nothing was searched nothing is known, even if a 0 was written.
        divisor = np.where(share > 0, share if one.source.kind == AMOUNT else 1, np.nan)
        one = replace(one, values=one.values / divisor, searched=share)
        if one.subsample is not None:
            one = replace(one, subsample=one.subsample / divisor)
        if one.base is not None and one.source.of_individuals:  # those on half a plot stand for twice as many
            one = replace(one, base=one.base / np.where(share > 0, share, 1))
        raised.append(one)
    return {one.name: one for one in with_subsamples(raised, np.isin(status, _USABLE), sample)}


def _filled(columns: dict[str, np.ndarray], size: int) -> np.ndarray:
    return np.any([np.zeros(size, dtype=bool), *(~pd.isna(column) for column in columns.values())], axis=0)


def _statuses(counts: Counts) -> np.ndarray:
    status = counts.status.to_numpy(object)
    return np.where(pd.isna(status), PLANNED, status).astype(str)
