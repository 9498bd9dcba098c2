"""Read the field's tables: each plot's values, classes and status, on this visit and an earlier one."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import GeoslssError
from ..files.counts import Counts, read_counts
from ..vocabulary import MEASURED, NON_TARGET, PLAN_COLUMNS, PLANNED, RESERVE, STATUSES
from .request import Request


class FieldData:
    """Values, labels and statuses for every plot. `reading` holds the keywords of `read_counts`."""

    def __init__(
        self, plots: gpd.GeoDataFrame, counts: Any, baseline: Any, request: Request, reading: dict[str, Any]
    ) -> None:
        self.request = request
        self.long = reading["species"] is not None or reading["tally"]
        by = request.by
        from_plan = by in PLAN_COLUMNS and by in plots
        labels = [*request.proportions, *([by] if by and not from_plan else [])]
        # A long table's columns are its species, which exist only once it is read.
        values = (request.values or None) if self.long else request.numeric
        read = read_counts(
            plots if counts is None else counts, plots, values=values, labels=labels, **reading
        )
        self.status = _statuses(read, None if counts is None else plots)
        self.columns, self.account = _columns(read), read.account
        self.classes = {name: read.labels[name].to_numpy(object) for name in request.proportions}
        self.domains = (plots if from_plan else read.labels)[by].to_numpy(object) if by else None
        self.earlier: dict[str, np.ndarray] = {}
        self.earlier_off_target = np.zeros(len(plots), dtype=bool)
        if baseline is not None:
            if request.values == []:
                raise GeoslssError("--baseline gives the change in a column. Name the column with --value.")
            wanted = values if self.long else list(self.columns)
            self._add_baseline(read_counts(baseline, plots, values=wanted, **reading))

    def _add_baseline(self, before: Counts) -> None:
        status = _statuses(before, None)
        self.earlier_off_target = status == NON_TARGET
        usable = np.isin(status, (PLANNED, MEASURED, RESERVE))
        spelling = {name.casefold(): name for name in self.columns}
        for name, values in _columns(before).items():
            known_as = name if name in self.columns else spelling.get(name.casefold(), name)
            self.earlier[known_as] = np.where(usable, values, np.nan)
        # A species seen on only one visit was absent on the other, wherever that plot was measured.
        for table, other in ((self.earlier, self.columns), (self.columns, self.earlier)):
            none = np.where(_filled(table, len(status)), 0.0, np.nan)
            table |= {name: none for name in other if name not in table}

    @property
    def has_data(self) -> np.ndarray:
        """Plots with any value. Classes may come from a map, so they count only in the lack of values."""
        return _filled(self.columns or self.classes, len(self.status))


def _columns(counts: Counts) -> dict[str, np.ndarray]:
    return dict(zip(counts.values.columns, counts.values.to_numpy(float).T, strict=True))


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
