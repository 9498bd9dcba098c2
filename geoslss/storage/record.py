"""What a survey consists of, as plain tables. Every reader and writer works on this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..checks import whole
from ..errors import GeoslssError, listed
from ..geo.feature_lists import surrounding
from ..geo.polygons import merge
from ..geo.rasters.class_map import ClassMap
from ..geo.region import PixelGrid, Region
from ..geo.vectors.features import Features
from ..variance.interface import Balanced
from .metadata import Metadata
from .weights import with_stands_for


@dataclass(frozen=True)
class Source:
    """The file that a survey was loaded from, its layers as they were then, and what loading warned of."""

    path: Path
    layers: dict[str, gpd.GeoDataFrame]
    warnings: list[str]


@dataclass(frozen=True)
class SurveyRecord:
    """The tables of a survey. All geometry is in one projected CRS, in metres.

    Attributes
    ----------
    plots
        One point per plot, reserves last, with `status` and those of `meta.plan_columns` that apply.
        `reserve` is 0 for a main plot, else the order of use within the stratum. `search` says in words
        what to search. In a saved survey, any other column is field data.
    footprints
        `plot_id` and the ground to search, in the same order. A point plot's footprint is its point.
    region
        The outline: one row, or one row per `stratum`. Sites and lines have a row each, with attributes.
    grid
        Cell outlines or, when cells are many, lines.
    sample
        One row per drawn cell, those outside the region too (their `plot_id` is empty), then the reserves.
        Estimates use this table, which people do not edit. It repeats each plot's `x` and `y`.
        Drawn plots that have ground also have the columns of `PLACEMENT`.
    meta
        Its facts, and any plan. Without one, `region` and `grid` are empty.
        A class map gives one `region` row, with no `stratum`.
    source
        Where the survey was loaded from, if it was.
    parent
        The source of the survey that this one extends. All that was added to that file is saved with this.
    """

    plots: gpd.GeoDataFrame
    footprints: gpd.GeoDataFrame
    region: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    sample: pd.DataFrame
    meta: Metadata
    source: Source | None = None
    parent: Source | None = None


def sample_of_plots(record: SurveyRecord) -> pd.DataFrame:
    """The row of `sample` for each of the plots, in their order."""
    drawn = record.sample[record.sample["plot_id"] != ""]
    return drawn.iloc[pd.Index(drawn["plot_id"]).get_indexer(record.plots["plot_id"])].reset_index(drop=True)


def of_panels(record: SurveyRecord, panels: Any) -> SurveyRecord:
    """The survey with only the plots of some panels, and their reserves.

    `stands_for` is for those panels alone, and `weight` stays as planned.
    """
    meta, count = record.meta, record.meta.panels
    if count == 1:
        raise GeoslssError(
            "This survey has no panels: --panel is for one that was planned with --panels. Leave it out."
        )
    wanted = [whole(one, "--panel", 1) for one in np.ravel(panels).tolist()]
    if not wanted or max(wanted) > count:
        raise GeoslssError(f"--panel takes the numbers 1 to {count} in this survey; got {listed(wanted)}.")
    kept = record.plots["panel"].isin(wanted).to_numpy()
    plots, footprints = (layer[kept].reset_index(drop=True) for layer in (record.plots, record.footprints))
    sample = record.sample[record.sample["panel"].isin(wanted)].reset_index(drop=True)
    main = np.bincount(sample["part"][sample["reserve"] == 0], minlength=len(meta.strata))
    growth = np.array([facts.n for facts in meta.strata]) / np.maximum(main, 1)
    plots = with_stands_for(plots, sample.assign(weight=sample["weight"] * growth[sample["part"]]), meta)
    plan = meta.options.but(n=int(main.sum()), reserves=len(sample) - int(main.sum()))
    strata = [replace(facts, n=n) for facts, n in zip(meta.strata, main.tolist(), strict=True)]
    meta = replace(meta, plan=plan, strata=strata)
    return replace(record, plots=plots, footprints=footprints, sample=sample, meta=meta)


def panels_in(plots: pd.DataFrame, meta: Metadata) -> list[int]:
    """The panels that some plots are of, or none if they are of all."""
    found = sorted(plots["panel"].unique().tolist()) if meta.panels > 1 else []
    return found if len(found) < meta.panels else []


def saved_region(outlines: gpd.GeoDataFrame, meta: Metadata) -> Region:
    """The ground of a survey, from its `region` layer."""
    if outlines.empty:
        raise GeoslssError(
            "This survey has no outline, so the rasters' values over its region are not known."
        )
    shapes = outlines.geometry.to_numpy()
    if meta.frame != "area":
        table = pd.DataFrame(outlines).drop(columns=[outlines.geometry.name, "stratum"], errors="ignore")
        strata = outlines["stratum"].to_numpy(object) if "stratum" in outlines else None
        return replace(
            surrounding(Features(shapes, table, outlines.crs, "the survey")), feature_strata=strata
        )
    region = _saved_area(outlines, meta)
    if kept := meta.features:
        shapes, table = shapely.from_wkb(np.array(kept["wkb"], dtype=object)), pd.DataFrame(kept["table"])
        region = replace(region, features=Features(shapes, table, CRS(kept["crs"]), "the survey"))
    return region


def packed(features: Features) -> dict[str, Any]:
    """Polygons with their attributes, for `Metadata.features`."""
    table = features.table.astype(object).where(features.table.notna(), None).to_dict("list")
    return {
        "wkb": shapely.to_wkb(features.geometries, hex=True).tolist(),
        "table": table,
        "crs": features.crs.to_wkt(),
    }


def _saved_area(outlines: gpd.GeoDataFrame, meta: Metadata) -> Region:
    shapes = outlines.geometry.to_numpy()
    pixels = PixelGrid(**meta.pixels) if meta.pixels else None
    labels = {
        facts.pixel_value: facts.stratum for facts in meta.strata if facts.pixel_value and facts.stratum
    }
    if meta.class_map:
        class_map = ClassMap.restored(meta.class_map, shapes[0], outlines.crs)
        return Region(shapes[0], outlines.crs, {}, pixels, class_map, labels)
    saved = dict(zip(outlines["stratum"], shapes, strict=True)) if "stratum" in outlines else {}
    strata = {facts.stratum: saved[facts.stratum] for facts in meta.strata if facts.stratum}
    return Region(merge(shapes), outlines.crs, strata, pixels, labels=labels)


def balanced_columns(table: Balanced) -> dict[str, np.ndarray]:
    """What a design balanced, as columns of `sample`: space_1, space_2, covariates_1, classes_1 and so on."""
    return {
        f"{kind}_{number}": column
        for kind, columns in table._asdict().items()
        for number, column in enumerate(columns.T, start=1)
    }


def balanced_table(sample: pd.DataFrame) -> Balanced:
    """The reverse of `balanced_columns`, for some rows of `sample`."""
    return Balanced(*(sample.filter(regex=rf"^{kind}_\d+$").to_numpy(float) for kind in Balanced._fields))
