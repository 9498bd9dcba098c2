"""A survey's sample table as the strata that the estimators work on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..designs.base import Design
from ..designs.resized import Resized
from ..errors import GeoslssError, listed, warn
from ..measures import MEASURES
from ..storage.metadata import Metadata
from ..storage.record import SurveyRecord, balanced_table
from ..variance.advice import prefers_ratio
from ..vocabulary import PER_HA, PER_KM
from .placement import cells_of, positions, searched
from .totals import Stratum


class Drawn:
    """The drawn sample, with one entry per plot in the order of `ids`."""

    def __init__(
        self,
        plots: gpd.GeoDataFrame,
        footprints: gpd.GeoDataFrame,
        sample: pd.DataFrame,
        meta: Metadata,
        designs: Sequence[Design],
    ) -> None:
        self.plots, self.footprints, self.meta, self.designs = plots, footprints, meta, designs
        self.ids = ids = pd.Index(plots["plot_id"])
        # A site has no area, but it is whole, and so holds amounts.
        self.points = meta.options.plot_kind == "point" and meta.options.frame != "sites"
        self.measure, self.others = MEASURES[meta.options.frame], ids[:0]
        self._sample = sample
        self._plot = ids.get_indexer(sample["plot_id"])
        rows = np.flatnonzero(self._plot >= 0)
        rows = rows[np.argsort(self._plot[rows])]
        self.part, self.reserve, self.weight, area = (
            sample[name].to_numpy()[rows] for name in ("part", "reserve", "weight", "area_m2")
        )
        # Sizes are square metres of the region's whole depth, so a voxel has its share of its ground.
        self.levels = np.array([math.prod(design.shape[:-2]) for design in designs])[self.part]
        self.whole_plot = np.array([part.plot_area_m2 for part in meta.strata])[self.part] / self.levels
        self.size = self.whole_plot if meta.options.plot_kind == "point" else area / self.levels
        self._quotas = np.array([part.area_m2 / part.n for part in meta.strata])
        self.quota = self._quotas[self.part]
        by_size = meta.options.frame == "sites" and bool(meta.options.weights)
        self.certain = by_size & (self.reserve == 0) & (self.weight < 1 + 1e-9)
        if meta.options.weights and meta.options.frame == "area":
            self.certain = self._in_certain_cells(sample.iloc[rows])
        self.certain &= ~np.array([part.census for part in meta.strata])[self.part]

    def _in_certain_cells(self, rows: pd.DataFrame) -> np.ndarray:
        """The main plots whose cell of a regular grid is so heavy that it had to be drawn."""
        certain = np.zeros(len(rows), dtype=bool)
        for number, design in enumerate(self.designs):
            own = (self.part == number) & (self.reserve == 0)
            if design.weighted and design.distinct:
                certain[own] = design.pi(cells_of(rows[own])) > 1 - 1e-9
        return certain

    @property
    def weighted_measure(self) -> np.ndarray:
        """What each plot's weighted amount is in proportion to, if amounts follow the plan's weights.

        That is its weight times its measure of size. Within a stratum it is the same for all plots but the
        certain ones, so the quota serves where the measure was a raster.
        """
        options = self.meta.options
        if options.frame != "area" and str(options.weights) in self.plots:
            measure = pd.to_numeric(self.plots[options.weights], errors="coerce").to_numpy(float)
            if np.all(measure > 0):
                return self.weight * self.size * measure
        return self.quota

    def named(self, kind: str) -> str:
        """A kind of column as users know it. On lines, a density is worked as one per hectare is."""
        return PER_KM if kind == PER_HA and self.meta.options.frame == "lines" else kind

    def only(self, part: SurveyRecord) -> Drawn:
        """Some panels as a sample by themselves. The plots of the rest are its `others`."""
        pairs = list(zip(self.designs, (facts.n for facts in part.meta.strata), strict=True))
        designs = [design if n == design.n else Resized(design, n) for design, n in pairs]
        factors = np.array([design.n / n for design, n in pairs])[part.sample["part"]]
        sample = part.sample.assign(weight=part.sample["weight"] * factors)
        drawn = Drawn(part.plots, part.footprints, sample, part.meta, designs)
        drawn.others = self.ids.difference(drawn.ids)
        return drawn

    def strata(self, estimator: str, merges: Sequence[Sequence[str]]) -> list[Stratum]:
        """The strata, with some merged."""
        strata = {
            facts.stratum: self._stratum(number, estimator) for number, facts in enumerate(self.meta.strata)
        }
        merged = []
        named = {facts.pixel_value: facts.stratum for facts in self.meta.strata if facts.pixel_value}
        for given in merges:
            names = [name if name in strata else named.get(name) or name for name in given]
            wrong = [name for name in names if name not in strata]
            if wrong or len(set(names)) < 2 or len(set(names)) < len(names):
                known = listed((facts.stratum for facts in self.meta.strata if facts.stratum), 30)
                raise GeoslssError(
                    "--merge-strata takes two or more strata, each once, with commas between; "
                    f"got {listed(names)}. "
                    + (f"The strata are: {known}." if known else "This survey has no strata.")
                )
            merged.append(merge([strata.pop(name) for name in names]))
        for one in strata.values() if self.meta.options.frame == "sites" else ():
            if len(one.main) > 1 and np.count_nonzero(~self.certain[one.main]) == 1:
                warn(
                    f"All the sites{f' of stratum {one.name}' if one.name else ''} but one were certain to "
                    "be drawn, and one gives no variance, so there is no interval. Add sites with extend"
                    + (", or use --merge-strata." if one.name else ".")
                )
        return [*strata.values(), *merged]

    def _stratum(self, number: int, estimator: str) -> Stratum:
        facts, sample = self.meta.strata[number], self._sample
        own = sample["part"].to_numpy() == number
        main = own & (sample["reserve"].to_numpy() == 0)
        design, rows = self.designs[number], sample[main]
        weighted = bool(self.meta.options.weights)
        wants_ratio = prefers_ratio(points=self.points, weighted=weighted, ragged=facts.ragged)
        return Stratum(
            name=facts.stratum,
            design=design.knowing(balanced_table(rows)) if design.balances else design,
            cells=positions(rows, self.meta, design, self.plots.get("z"), self._plot[main]),
            plot=self._plot[main],
            reserves=self._plot[own & ~main],
            shared=sample["shared"].to_numpy()[main],
            quota=np.full(np.count_nonzero(main), self._quotas[number]),
            searched=searched(rows, self.meta, facts, design, self.footprints),
            area=facts.area_m2,
            by_ratio=estimator == "ratio" or (estimator == "auto" and wants_ratio),
            weighted=weighted,
        )


def merge(strata: list[Stratum]) -> Stratum:
    return Stratum(
        name="+".join(str(stratum.name) for stratum in strata),
        design=None,
        cells=np.vstack([stratum.cells for stratum in strata]),
        plot=np.concatenate([stratum.plot for stratum in strata]),
        reserves=np.concatenate([stratum.reserves for stratum in strata]),
        shared=np.concatenate([stratum.shared for stratum in strata]),
        quota=np.concatenate([stratum.quota for stratum in strata]),
        searched=None,
        area=math.fsum(stratum.area for stratum in strata),
        by_ratio=any(stratum.by_ratio for stratum in strata),
    )


def merge_groups(value: Any) -> list[list[str]]:
    """Read "a,b", ["a", "b"], or a list of either, as groups of strata."""
    items = [value] if isinstance(value, str) else list(value or ())
    if items and not any(isinstance(item, (list, tuple)) or "," in str(item) for item in items):
        items = [items]
    return [
        [str(name).strip() for name in (item.split(",") if isinstance(item, str) else item)] for item in items
    ]
