"""How the plots stand for the region. With their values, this is all that estimation sees."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..measures import Measure
from ..support import Support
from ..variance.interface import DesignInterface
from ..vocabulary import PER_HA, PER_KM


@dataclass(frozen=True)
class Selection:
    """What a design's own variance methods need, as `variance.methods.estimate_variance` takes it."""

    design: DesignInterface
    cells: np.ndarray
    searched: float | None


@dataclass(frozen=True)
class Stratum:
    """One independently drawn part of a survey, or several that were `merged`.

    Attributes
    ----------
    plot, shared, area_per_plot
        For each unit drawn: its position among the survey's plots, or -1 outside the region; a number that
        the parts of one split square share, or -1; and its equal part of its own stratum's area.
    reserves
        The positions of its reserves.
    area, area_known
        What the plots' weights times their sizes would add up to with no sampling error. If that is not
        known, it is their sum.
    by_ratio
        Its totals are ratios to the known area, by Hajek's estimator.
    method, selection
        Its variance estimator, and how a design drew it, if one did.
    groups
        With composite samples, the composite or replicate of each of the survey's plots.
    pixel_value
        Its value in a class raster that gave it another name.
    """

    name: str | None
    plot: np.ndarray
    shared: np.ndarray
    area_per_plot: np.ndarray
    reserves: np.ndarray
    area: float
    area_known: bool
    by_ratio: bool
    method: str
    selection: Selection | None = None
    merged: bool = False
    groups: np.ndarray | None = None
    pixel_value: str | None = None

    @cached_property
    def main(self) -> np.ndarray:
        """Its plots, reserves aside."""
        return self.plot[self.plot >= 0]

    @cached_property
    def plots(self) -> np.ndarray:
        """Its plots: the main ones, then the reserves."""
        return np.concatenate([self.main, self.reserves])

    @property
    def is_census(self) -> bool:
        drawn = self.selection
        return drawn is not None and drawn.design.n == drawn.design.size and drawn.searched is None


@dataclass(frozen=True, eq=False)
class SampleDesign:
    """A sample as data. Each array has an entry for each plot, in the order of `ids`.

    Attributes
    ----------
    stratum_index, cluster
        The plot's place in `strata`, and its primary sampling unit. Without clusters, each plot is its own.
    weight, size
        The factor that raises what a plot holds to what it stands for, and its square metres, metres or
        sites. Their product is the ground that it stands for. A voxel has its share of its ground.
    whole_plot, levels
        The size of a plot that no edge clips, and the number of voxels below a spot.
    coordinates
        x and y, shape (plots, 2). They are NaN where they are not known.
    reserve, queue
        0 for a main plot, or else its turn in its queue of reserves. Each panel of each stratum has one.
    certain
        The plots that had to be drawn.
    weighted, weighted_measure
        Whether effort was unequal, and what a plot's weighted amount is then expected to be in proportion to.
    plots, footprints, plan_columns, added_columns, kinds, others
        For reading the field data: the survey's layers, those of their columns that are no data, the kinds
        of the planned fields, and the ids of the panels that are left out.
    scope
        Fields for every estimate, where it is not for the whole region or from all the plots.
    """

    measure: Measure
    support: Support
    z_range: list[float] | None
    strata: tuple[Stratum, ...]
    ids: pd.Index
    stratum_index: np.ndarray
    cluster: np.ndarray
    weight: np.ndarray
    size: np.ndarray
    whole_plot: np.ndarray
    levels: np.ndarray
    coordinates: np.ndarray
    reserve: np.ndarray
    queue: np.ndarray
    certain: np.ndarray
    weighted: bool
    weighted_measure: np.ndarray
    plots: gpd.GeoDataFrame
    footprints: gpd.GeoDataFrame
    plan_columns: tuple[str, ...]
    added_columns: list[str]
    kinds: dict[str, str]
    others: pd.Index
    scope: dict[str, Any]

    @property
    def frame(self) -> str:
        return self.measure.frame

    @property
    def points(self) -> bool:
        return self.support.is_point

    @property
    def area(self) -> float:
        return sum(stratum.area for stratum in self.strata)

    @cached_property
    def stands_for(self) -> np.ndarray:
        """Each plot's weight in hectares, kilometres or sites."""
        return self.weight * self.size / self.measure.unit

    @cached_property
    def area_per_plot(self) -> np.ndarray:
        return np.array([stratum.area_per_plot[0] for stratum in self.strata])[self.stratum_index]

    def named(self, kind: str) -> str:
        """A kind of column as users know it. On lines, a density is worked as one per hectare is."""
        if kind == PER_HA and self.frame == "lines":
            return PER_KM
        return kind
