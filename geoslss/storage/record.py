"""What a survey consists of, as plain tables. Every reader and writer works on this."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from .metadata import Metadata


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
        One point per plot, reserves last, with `status` and those of `vocabulary.PLAN_COLUMNS` that apply.
        `reserve` is 0 for a main plot, else the order of use within the stratum. `search` says in words
        what to search. In a saved survey, any other column is field data.
    footprints
        `plot_id` and the ground to search, in the same order. A point plot's footprint is its point.
    region
        The outline: one row, or one row per `stratum`.
    grid
        Cell outlines or, when cells are many, lines.
    sample
        One row per drawn cell, those outside the region too (their `plot_id` is empty), then the reserves.
        Estimates use this table, which people do not edit. It repeats each plot's `x` and `y`.
    meta
        The plan. A class map gives one `region` row, with no `stratum`.
    source
        Where the survey was loaded from, if it was.
    """

    plots: gpd.GeoDataFrame
    footprints: gpd.GeoDataFrame
    region: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    sample: pd.DataFrame
    meta: Metadata
    source: Source | None = None
