"""A region gridded for a design, ready to give a survey's tables for any seed."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..designs.base import Design
from ..errors import GeoslssError, naming, warn
from ..frames.gridding import Gridding
from ..geo.crs import to_lonlat
from ..geo.positions import position_advice
from ..geo.rasters.covariates import Covariates, covariates_of
from ..geo.region import Region, raster_layer
from ..geo.tapes import taped_weights
from ..geo.weights import Patches, read_weights
from ..options.plan_options import PlanOptions
from ..progress import track
from ..storage.metadata import Metadata
from ..storage.record import saved_region
from ..variance.advice import variance_advice
from ..vocabulary import CENTRE_COLUMNS, PLAN_COLUMNS, PLANNED, RESERVE, plot_ids
from .allocation import allocate_with_censuses, apportion, by_label, neyman_sizes
from .balancing import covariate_advice, describe_covariates
from .drawing import draw_stratum
from .effort import effort_advice
from .stratum import Stratum, area_stratum, census

_SAMPLE_COLUMNS = (
    "plot_id",
    "part",
    "level",
    "row",
    "col",
    "reserve",
    "x",
    "y",
    "weight",
    "area_m2",
    "shared",
)


def weights_of(source: Any, region: Region, options: PlanOptions) -> Patches | None:
    """Read the weights. If their raster is the region's too, they follow its layer and assumed CRS."""
    if source is None:
        return None
    if options.taped:
        # An inset leaves the same margin on every side.
        sides = np.reshape(region.geometry.bounds, (2, 2)).sum(axis=0)
        return taped_weights(np.array(json.loads(str(options.weights))), *sides).within(region.geometry)
    is_region = options.weights_are_region
    source = raster_layer(source, options.layer if is_region else None)
    return read_weights(source, region, options.assume_crs, is_region=is_region)


class Planner:
    """The strata of a region, each with its frame and design."""

    def __init__(
        self,
        region: Region,
        options: PlanOptions,
        weights: Patches | None,
        covariates: Covariates | None = None,
    ) -> None:
        options = replace(options, allocation=by_label(options.allocation, region.labels, "--allocation"))
        options = replace(options, sd=by_label(options.sd, region.labels, "--sd"))
        self._ground, self.options, grounds = region, options, region.grounds
        self._stratified = None not in grounds
        if options.allocation is not None and not self._stratified:
            raise GeoslssError("--allocation shares the plots among strata, so it needs --strata.")
        self._weighted = weights is not None
        griddings = {
            name: Gridding(
                ground,
                options,
                region.pixels,
                weights.within(ground) if weights and ground is not region.geometry else weights,
                "stratum" if name else "region",
            )
            for name, ground in grounds.items()
        }
        counts: dict[Any, int] = {None: options.n}
        censuses: dict[str, Stratum] = {}
        if self._stratified:
            counts, censuses = allocate_with_censuses(
                options.n,
                neyman_sizes({name: one.area for name, one in grounds.items()}, options.sd)
                if options.sd
                else {
                    name: one.weights.mass if one.weights else one.ground.area
                    for name, one in griddings.items()
                },
                options.allocation,
                options.replicates * math.prod(options.blocks or ()),
                lambda name, n: census(name, griddings[name], n),
            )
        self.strata = []
        for name, gridding in track(list(griddings.items()), "Laying out the grid"):
            with naming(name):
                self.strata.append(censuses.get(name) or area_stratum(name, gridding, counts[name]))
        # A census has no cell left over for a reserve.
        drawn = np.array([0.0 if stratum.census else stratum.design.n for stratum in self.strata])
        if options.reserves and not drawn.any():
            raise GeoslssError("Every cell is a plot, so there is no room for --reserves. Leave it out.")
        self._reserves = apportion(options.reserves, drawn if drawn.any() else drawn + 1).tolist()
        values = {label: value for value, label in region.labels.items() if label != value}
        self._facts = [
            replace(stratum.facts(), pixel_value=values.get(stratum.name or "")) for stratum in self.strata
        ]
        self._covariates = covariates
        # A column to record keeps its name, as scripts of release 1 may have asked for it.
        circles = options.plot_kind == "circle" and {*CENTRE_COLUMNS}.isdisjoint(
            map(str.lower, options.fields)
        )
        self._added = list(CENTRE_COLUMNS[: 2 if options.taped else None]) if circles else []
        self._described = describe_covariates(self.strata, covariates) if covariates else []
        self._pixels = asdict(region.pixels) if region.pixels else None
        self._class_map = region.class_map.describe() if region.class_map else None

    @classmethod
    def restored(cls, outlines: gpd.GeoDataFrame, meta: Metadata) -> Planner:
        """The planner of a saved survey. Only the rasters of weights and covariates are read again."""
        region, options = saved_region(outlines, meta), meta.options
        covariates = covariates_of(options.covariates, options.covariate_classes, region, options.assume_crs)
        return cls(region, options, weights_of(options.weights, region, options), covariates)

    @property
    def designs(self) -> list[Design]:
        return [stratum.design for stratum in self.strata]

    def advise(self) -> None:
        """Warn of what would disappoint after the field work."""
        options, plot_area = self.options, self._facts[0].plot_area_m2
        width = 0.0 if options.plot_kind == "point" else min(options.plot_sides or [math.sqrt(plot_area)])
        for message in (
            *variance_advice(self.designs, options.plot_kind == "cell"),
            *(() if options.taped else position_advice(self._ground, width)),
            *covariate_advice(self._described, options.n),
            *(effort_advice(self.strata) if self._weighted else ()),
        ):
            warn(message)
        ground = sum(stratum.frame.size for stratum in self.strata)
        ground *= self.strata[0].frame.shape[0] if options.z_range else 1
        if options.plot_kind in ("square", "circle") and options.n * plot_area > ground:
            warn(
                "The plots add up to more than the region, so they overlap. A full count would be less work."
            )

    def draw(self, seed: int) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame, Metadata]:
        """The plots, footprints, sample and meta of a `SurveyRecord`."""
        drawn, balanced, facts = [], [], []
        for number, stratum in enumerate(self.strata):
            with naming(stratum.name):
                columns, table, searched = draw_stratum(
                    stratum, self._reserves[number], self.options, self._covariates, [seed, number]
                )
            drawn.append(columns | {"part": np.full(len(columns["x"]), number, dtype=np.int64)})
            balanced.append(table)
            facts.append(replace(self._facts[number], searched=searched))
        cells = {name: np.concatenate([columns[name] for columns in drawn]) for name in drawn[0]}

        # Plots are numbered in reading order within each stratum, and the reserves after them all.
        keys = [
            cells["col"],
            cells["row"],
            cells.get("level", cells["part"]),
            cells["reserve"],
            cells["part"],
        ]
        order = np.lexsort([*keys, cells["reserve"] > 0])
        order = order[cells["weight"][order] > 0]
        cells["plot_id"] = np.full(len(cells["x"]), "", dtype=object)
        cells["plot_id"][order] = plot_ids(len(order))
        columns = {name: cells[name] for name in _SAMPLE_COLUMNS if name in cells}
        # A census balances nothing.
        for name in max(balanced, key=len):
            parts = zip(balanced, drawn, strict=True)
            columns[name] = np.concatenate(
                [one.get(name, np.full(len(own["x"]), np.nan)) for one, own in parts]
            )
        sample = pd.DataFrame(columns)
        return (
            *self._layers({name: values[order] for name, values in cells.items()}),
            sample,
            Metadata(self.options, seed, facts, self._pixels, self._class_map, self._described, self._added),
        )

    def _layers(self, plots: dict[str, np.ndarray]) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        crs = self._ground.crs
        for place in () if self.options.taped else ("", "centre_") if "centre_x" in plots else ("",):
            plots[place + "lon"], plots[place + "lat"] = to_lonlat(
                crs, plots[place + "x"], plots[place + "y"]
            )
        status = np.where(plots["reserve"] > 0, RESERVE, PLANNED).astype(object)
        if not self.options.reserves:
            del plots["reserve"]
        if self._stratified:
            plots["stratum"] = np.array([stratum.name for stratum in self.strata], dtype=object)[
                plots["part"]
            ]
        points = gpd.array.from_shapely(shapely.points(plots["x"], plots["y"], plots.get("z")), crs)
        table = {name: plots[name] for name in (*PLAN_COLUMNS, *self._added) if name in plots} | {
            "status": status,
            "geometry": points,
        }
        footprints = {
            "plot_id": plots["plot_id"],
            "geometry": gpd.array.from_shapely(plots["footprint"], crs),
        }
        return gpd.GeoDataFrame(table), gpd.GeoDataFrame(footprints)

    @cached_property
    def region(self) -> gpd.GeoDataFrame:
        """The region layer. The strata of a class map have no outlines, so they share one row."""
        if self._ground.class_map:
            return gpd.GeoDataFrame(geometry=[self._ground.geometry], crs=self._ground.crs)
        return self._by_stratum([[stratum.frame.outline] for stratum in self.strata])

    @cached_property
    def grid(self) -> gpd.GeoDataFrame:
        """The grid layer: cells, or lines for all strata if one has too many cells."""
        drawings = [stratum.frame.drawing() for stratum in self.strata]
        if len({int(shapely.get_dimensions(drawing[0])) for drawing in drawings}) > 1:
            drawings = [shapely.boundary(d) if shapely.get_dimensions(d[0]) == 2 else d for d in drawings]
        return self._by_stratum(drawings)

    def _by_stratum(self, shapes: list[Any]) -> gpd.GeoDataFrame:
        names = np.repeat([stratum.name or "" for stratum in self.strata], [len(some) for some in shapes])
        table = {"stratum": names.astype(object)} if self._stratified else {}
        return gpd.GeoDataFrame(table, geometry=np.concatenate(shapes), crs=self._ground.crs)
