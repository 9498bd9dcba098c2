"""A plot's weight in real units, for people and for other software."""

from __future__ import annotations

import math

import geopandas as gpd
import numpy as np
import pandas as pd

from ..variance.advice import prefers_ratio
from ..vocabulary import STANDS_FOR
from .metadata import Metadata


def represented_size(sample: pd.DataFrame, meta: Metadata) -> np.ndarray:
    """The square metres, metres or sites that each row of `sample` stands for: its weight times its size.

    In a volume they are square metres of its whole depth.
    """
    part = sample["part"].to_numpy()
    size = sample["area_m2"].to_numpy()
    if not meta.support.has_area:
        size = np.array([stratum.plot_area_m2 for stratum in meta.strata])[part]
    levels = np.array([math.prod(stratum.shape[:-2]) for stratum in meta.strata])
    return sample["weight"].to_numpy() * size / levels[part]


def stands_for(sample: pd.DataFrame, meta: Metadata) -> np.ndarray:
    """The hectares, kilometres, cubic metres or sites that each row of `sample` stands for.

    The sum of these times the plots' densities is the default estimate of the total. So where that is the
    Hájek estimator, a stratum's main plots are scaled to add up to its known size (Särndal, Swensson and
    Wretman 1992, section 5.7). A reserve has what it would stand for in place of a main plot.
    """
    size, part = represented_size(sample, meta), sample["part"].to_numpy()
    main = sample["reserve"].to_numpy() == 0
    sums = np.bincount(part[main], size[main], minlength=len(meta.strata))
    scales = np.ones(len(meta.strata))
    for number, stratum in enumerate(meta.strata):
        hajek = prefers_ratio(points=meta.support.is_point, weighted=meta.weighted, ragged=stratum.ragged)
        if hajek and sums[number]:
            scales[number] = stratum.area_m2 / sums[number]
    if meta.z_range:
        return size * scales[part] * (meta.z_range[1] - meta.z_range[0])
    return size * scales[part] / meta.measure.unit


def with_stands_for(plots: gpd.GeoDataFrame, sample: pd.DataFrame, meta: Metadata) -> gpd.GeoDataFrame:
    """The plots with that column brought up to date, unless its name is the user's in this survey."""
    if not meta.has_stands_for:
        return plots
    drawn = sample["plot_id"].to_numpy() != ""
    rows = pd.Index(sample["plot_id"][drawn]).get_indexer(plots["plot_id"])
    plots = plots.drop(columns=STANDS_FOR, errors="ignore")
    plots.insert(plots.columns.get_loc("weight") + 1, STANDS_FOR, stands_for(sample, meta)[drawn][rows])
    return plots
