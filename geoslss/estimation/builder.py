"""Make a survey's `SampleDesign`. Nothing else in estimation looks at the plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..designs.base import Design
from ..designs.resized import Resized
from ..storage.metadata import Metadata
from ..storage.record import SurveyRecord, balanced_table, panels_in
from ..variance.advice import prefers_ratio
from ..vocabulary import WITH_REPLACEMENT
from .placement import cells_of, positions, searched
from .sample_design import SampleDesign, Selection, Stratum


def sample_design(
    plots: gpd.GeoDataFrame,
    footprints: gpd.GeoDataFrame,
    table: pd.DataFrame,
    meta: Metadata,
    designs: Sequence[Design],
) -> SampleDesign:
    """`table` is the survey's `sample`. `designs` has one for each stratum, or none if there is no plan."""
    ids = pd.Index(plots["plot_id"])
    table = table.assign(plot=ids.get_indexer(table["plot_id"]))
    rows = table[table["plot"] >= 0].sort_values("plot")
    stratum, weight = rows["part"].to_numpy(), rows["weight"].to_numpy()
    levels = np.array([math.prod(facts.shape[:-2]) for facts in meta.strata])[stratum]
    whole_plot = np.array([facts.plot_area_m2 for facts in meta.strata])[stratum] / levels
    size = whole_plot
    if meta.support.has_area:
        size = rows["area_m2"].to_numpy() / levels
    queue = stratum
    if meta.panels > 1:
        queue = stratum * meta.panels + plots["panel"].to_numpy() - 1
    strata = []
    for number, facts in enumerate(meta.strata):
        own = table[table["part"] == number]
        main = own[own["reserve"] == 0]
        one = Stratum(
            name=facts.stratum,
            plot=main["plot"].to_numpy(),
            shared=main["shared"].to_numpy(),
            area_per_plot=np.full(len(main), facts.area_m2 / facts.n),
            reserves=own["plot"][own["reserve"] > 0].to_numpy(),
            area=facts.area_m2,
            area_known=not facts.size_estimated,
            by_ratio=False,
            method=WITH_REPLACEMENT,
            pixel_value=facts.pixel_value,
        )
        if designs:
            selection = _selection(main, meta, number, designs[number], plots, footprints)
            by_ratio = prefers_ratio(
                points=meta.support.is_point, weighted=meta.weighted, ragged=facts.ragged
            )
            strata.append(replace(one, by_ratio=by_ratio, method="auto", selection=selection))
        else:
            ground = (weight * size)[one.main]
            even = "cluster" not in table and np.allclose(ground, one.area_per_plot, rtol=1e-9, atol=0)
            strata.append(replace(one, by_ratio=one.area_known and not even))
    return SampleDesign(
        measure=meta.measure,
        support=meta.support,
        z_range=meta.z_range,
        strata=tuple(strata),
        ids=ids,
        stratum_index=stratum,
        cluster=pd.factorize(rows.get("cluster", rows["plot"]))[0],
        weight=weight,
        size=size,
        whole_plot=whole_plot,
        levels=levels,
        coordinates=plots.reindex(columns=["x", "y"]).to_numpy(float),
        reserve=rows["reserve"].to_numpy(),
        queue=queue,
        certain=_certain(rows, meta, designs),
        weighted=meta.weighted,
        weighted_measure=_weighted_measure(plots, meta, weight * size, stratum),
        plots=plots,
        footprints=footprints,
        plan_columns=meta.plan_columns,
        added_columns=meta.added_columns,
        kinds=meta.kinds,
        others=ids[:0],
        scope=_scope(plots, meta),
    )


def of_some_panels(part: SurveyRecord, designs: Sequence[Design], every_id: pd.Series) -> SampleDesign:
    """Some panels as a sample by themselves. `designs` and `every_id` are the whole survey's."""
    pairs = list(zip(designs, (facts.n for facts in part.meta.strata), strict=True))
    resized = [design if n == design.n else Resized(design, n) for design, n in pairs]
    factors = np.array([design.n / n for design, n in pairs])[part.sample["part"]]
    table = part.sample.assign(weight=part.sample["weight"] * factors)
    sample = sample_design(part.plots, part.footprints, table, part.meta, resized)
    return replace(sample, others=pd.Index(every_id).difference(sample.ids))


def _selection(
    main: pd.DataFrame,
    meta: Metadata,
    number: int,
    design: Design,
    plots: gpd.GeoDataFrame,
    footprints: gpd.GeoDataFrame,
) -> Selection:
    cells = positions(main, meta, design, plots.get("z"), main["plot"].to_numpy())
    share = searched(main, meta, meta.strata[number], design, footprints)
    if design.balances:
        return Selection(design.knowing(balanced_table(main)), cells, share)
    return Selection(design, cells, share)


def _certain(rows: pd.DataFrame, meta: Metadata, designs: Sequence[Design]) -> np.ndarray:
    """The main plots whose site, or cell of a regular grid, is so heavy that it had to be drawn."""
    certain = np.zeros(len(rows), dtype=bool)
    if not meta.weighted:
        return certain
    for number, design in enumerate(designs):
        own = ((rows["part"] == number) & (rows["reserve"] == 0)).to_numpy()
        if meta.strata[number].census:
            continue
        if meta.frame == "sites":
            certain[own] = rows["weight"][own] < 1 + 1e-9
        elif meta.frame == "area" and design.weighted and design.distinct:
            certain[own] = design.pi(cells_of(rows[own])) > 1 - 1e-9
    return certain


def _weighted_measure(
    plots: pd.DataFrame, meta: Metadata, ground: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    """The ground that each plot stands for, times its measure of size.

    Within a stratum that is the same for all plots but the certain ones, so the area per plot serves where
    the measure was a raster. With no plan, nothing says that amounts follow the weights.
    """
    if meta.plan is None:
        return ground
    if meta.frame != "area" and str(meta.plan.weights) in plots:
        measure = pd.to_numeric(plots[meta.plan.weights], errors="coerce").to_numpy(float)
        if np.all(measure > 0):
            return ground * measure
    return np.array([facts.area_m2 / facts.n for facts in meta.strata])[stratum]


def _scope(plots: pd.DataFrame, meta: Metadata) -> dict[str, Any]:
    scope: dict[str, Any] = {}
    if meta.inset:
        scope["inset_m"] = meta.inset
    if meta.panels > 1 and (chosen := panels_in(plots, meta)):
        scope["panels"] = ", ".join(map(str, chosen))
    return scope
