"""Add plots to a survey under way: draw it again with one more stage, and keep what its plots hold."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..checks import whole
from ..errors import GeoslssError, collecting, listed, warn
from ..limits import MAX_PLOTS
from ..options.allocation import checked_allocation
from ..storage.integrity import TOLERANCE_M
from ..storage.metadata import Extension, Metadata
from ..storage.record import SurveyRecord
from ..storage.weights import with_stands_for
from ..variance.advice import auto_is_unbiased
from ..vocabulary import STANDS_FOR
from .allocation import apportion_within, by_label, check_names
from .planner import Planner

_BLANKABLE = {"b": "boolean", "i": "Int64", "u": "UInt64"}
_DRAWN_AGAIN = (
    "plan",
    "strata",
    "covariates",
    "added_columns",
    "extensions",
    "warnings",
    "geoslss_version",
)


def extend(record: SurveyRecord, planner: Planner, n: int | None, allocation: Any, seed: int) -> SurveyRecord:
    """The survey with more plots. `planner` is that of its first ones."""
    assert record.meta.seed is not None
    old, extension = record.plots, Extension(_counts(record, planner, n, allocation), seed)
    with collecting() as warnings:
        plots, footprints, sample, meta = planner.draw(record.meta.seed, [*record.meta.extensions, extension])
        kept, added = plots[: len(old)], plots[len(old) :]
        main = old["plot_id"].isin(record.sample["plot_id"][record.sample["reserve"] == 0]).to_numpy()
        if not _same_plots(kept[main[: len(kept)]], old[main]):
            raise GeoslssError(
                "The survey's seed no longer gives its plots, so the probabilities of new ones cannot be "
                "known. Put back the rasters of weights and covariates, and the region layer, as they were."
            )
        if not _same_plots(kept, old):
            _keep_reserves(record, meta, plots, footprints, sample)
            plots = with_stands_for(plots, sample, meta)
        if meta.has_stands_for and not record.meta.has_stands_for:
            plots = plots.drop(columns=STANDS_FOR)
        own = [name for name in old if name not in record.meta.plan_columns and name != old.geometry.name]
        if taken := [name for name in own if name.lower() in map(str.lower, meta.added_columns)]:
            raise GeoslssError(f"An extended survey needs the column name {listed(taken)}. Rename yours.")
        values = _carried(old, own, plots)
        values["status"] = (
            values["status"].where(plots.index < len(old), plots["status"])
            if "status" in own
            else plots["status"]
        )
        plots = _joined(plots, values)
        marked = record.footprints.columns.drop(["plot_id", record.footprints.geometry.name])
        footprints = _joined(footprints, _carried(record.footprints, list(marked), footprints))
        if len(added) < sum(extension.counts):
            warn(f"{len(added)} of the {sum(extension.counts)} new cells fell inside the region.")
        _warn_of_repeats(plots, len(old))
        grown = compress(planner.strata, extension.counts)
        whole_cells = all(facts.searched is None for facts in record.meta.strata)
        if any(auto_is_unbiased(one.design, whole_cells) for one in grown):
            warn(
                "The first plots alone had an unbiased variance estimate. That of the extended survey is "
                "approximate, and tends to be too large. The totals stay unbiased."
            )
    meta.warnings.extend(dict.fromkeys([*record.meta.warnings, *warnings]))
    # What the survey has gained since it was planned stays with it.
    meta = replace(record.meta, **{name: getattr(meta, name) for name in _DRAWN_AGAIN})
    parent = record.source or record.parent
    parent = parent and replace(parent, layers=dict(parent.layers))
    return SurveyRecord(plots, footprints, record.region, record.grid, sample, meta, parent=parent)


def _carried(old: pd.DataFrame, own: list[str], new: pd.DataFrame) -> pd.DataFrame:
    """The user's `own` columns in the rows of the larger layer."""
    # The new plots' blanks must not turn whole numbers into floats, nor tick boxes into text.
    blankable = {name: _BLANKABLE[kind] for name in own if (kind := old[name].dtype.kind) in _BLANKABLE}
    values = pd.DataFrame(old[own]).astype(blankable).set_axis(old["plot_id"])
    return values.reindex(new["plot_id"]).set_axis(new.index)


def _joined(layer: gpd.GeoDataFrame, values: pd.DataFrame) -> gpd.GeoDataFrame:
    """As `assign`, which cannot take a column named self."""
    layer = layer.copy()
    for name in values:
        layer[name] = values[name]
    return layer


def _counts(record: SurveyRecord, planner: Planner, n: int | None, allocation: Any) -> list[int]:
    """New plots for each stratum: as given, or else in proportion to those that it has."""
    strata, rule = record.meta.strata, checked_allocation(allocation, least=0)
    have = np.array([facts.n for facts in strata])
    room = np.minimum([one.room for one in planner.strata] - have - planner.reserves, MAX_PLOTS)
    room = np.where([facts.census for facts in strata], 0, room).astype(np.int64)
    if isinstance(rule, str) or (rule and strata[0].stratum is None):
        raise GeoslssError("For extend, --allocation gives the new plots of some strata, like wet=5,dry=10.")
    if rule:
        names = [str(facts.stratum) for facts in strata]
        labels = {facts.pixel_value: str(facts.stratum) for facts in strata if facts.pixel_value}
        rule = dict.fromkeys(names, 0) | by_label(rule, labels, "--allocation")
        check_names(names, rule, "--allocation")
        counts = np.array(list(rule.values()))
        if n is not None and n != counts.sum():
            raise GeoslssError(
                f"--allocation adds up to {counts.sum()} plots, but --n is {n}. Make them agree."
            )
        if (full := counts > room).any():
            told = (f"{name} ({left})" for name, left, over in zip(names, room, full, strict=True) if over)
            raise GeoslssError(f"There is room for fewer plots in stratum {listed(told)}. Ask for fewer.")
        n = int(counts.sum())
    if n is None:
        raise GeoslssError("Say how many plots to add, with --n, or for each stratum with --allocation.")
    n = whole(n, "--n", 1, MAX_PLOTS - len(record.plots))
    if n > room.sum():
        raise GeoslssError(
            f"Beside the plots and reserves, there is room for only {room.sum():,} more. Lower --n."
        )
    counts = counts if rule else apportion_within(n, have.astype(float), room)
    panels, options = record.meta.panels, record.meta.options
    capped = options.weights and planner.strata[0].frame.whole_units
    if panels > 1 and capped and (np.append(counts, have) % panels).any():
        raise GeoslssError(
            f"With weights and {panels} panels, a survey of whole units can be extended only if each stratum "
            f"has a multiple of {panels} plots, before and after. Otherwise a panel alone would be biased."
        )
    return counts.tolist()


def _same_plots(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    one, other = (pd.DataFrame(table).set_index("plot_id")[["x", "y"]].sort_index() for table in (one, other))
    return one.index.equals(other.index) and np.allclose(one, other, rtol=0, atol=TOLERANCE_M)


def _keep_reserves(old: SurveyRecord, meta: Metadata, *tables: pd.DataFrame) -> None:
    """Put back reserves that an earlier version drew in another way, in plots, footprints and sample."""
    reserves = old.sample[old.sample["reserve"] > 0]
    growth = np.array([now.n / was.n for now, was in zip(meta.strata, old.meta.strata, strict=True)])
    for table, saved in zip(tables, (old.plots, old.footprints, old.sample), strict=True):
        rows = saved.set_index("plot_id").loc[reserves["plot_id"]]
        at = pd.Series(table.index, table["plot_id"]).loc[rows.index].to_numpy()
        for name in table.columns.intersection(rows.columns):
            factor = growth[reserves["part"]] ** (1 if name == "pi" else -1)
            table.loc[at, name] = (
                rows[name].to_numpy() * factor if name in ("pi", "weight") else rows[name].to_numpy()
            )


def _warn_of_repeats(plots: pd.DataFrame, old: int) -> None:
    """Where squares are few, a new plot may have to take one that is in use. Moving it would bias totals."""
    place = [plots[name].round(3) for name in ("x", "y", "level") if name in plots]
    first = plots["plot_id"].groupby(place).transform("first")
    again = (first != plots["plot_id"]) & (plots.index >= old) & (plots["area_m2"] > 0)
    if again.any():
        pairs = listed(
            f"{new} as {known}" for new, known in zip(plots["plot_id"][again], first[again], strict=True)
        )
        warn(f"Some new plots are on another's ground: {pairs}. Measure it once, and record it for both.")
