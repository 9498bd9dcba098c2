"""A region gridded for a design, ready to give a survey's tables for any seed."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..checks import band_readings
from ..designs.base import Design
from ..designs.resized import Resized
from ..disk.literal import expanded
from ..errors import GeoslssError, naming, warn
from ..geo.crs import to_lonlat
from ..geo.positions import position_advice
from ..geo.rasters.opening import named_file
from ..geo.region import Region, raster_layer
from ..geo.tapes import taped_weights
from ..geo.weights import read_weights
from ..options.plan_options import PlanOptions
from ..storage.metadata import Extension, Metadata, StratumFacts
from ..storage.record import balanced_columns, packed, saved_region
from ..storage.weights import with_stands_for
from ..support import CELL, PLACEMENT
from ..units import length_text, spoken
from ..variance.advice import variance_advice
from ..vocabulary import CENTRE_COLUMNS, PLAN_COLUMNS, PLANNED, RESERVE, STANDS_FOR, plot_ids
from .allocation import apportion, apportion_within, by_label
from .attributes import Known, attributes_at, feature_weights
from .balancing import balanced_at, covariate_advice, describe_covariates
from .division import area_strata, line_strata, site_strata
from .drawing import Columns, joined, no_room, positions_of, rows_of
from .effort import effort_advice
from .spacing import check_reachable, nearest_pair
from .stages import Stages

_SAMPLE_COLUMNS = (
    *("plot_id", "part", "level", "row", "col", "reserve", "panel"),
    *("x", "y", "weight", "area_m2", "shared", *PLACEMENT),
)
_STRATA: dict[str, Any] = {"area": area_strata, "sites": site_strata, "lines": line_strata}


def _weights(source: Any, region: Region, options: PlanOptions) -> Any:
    """Read the weights. If their raster is the region's too, they follow its layer and assumed CRS."""
    if source is None:
        return None
    if options.frame != "area":
        return feature_weights(region, source, options)
    if options.taped:
        # An inset leaves the same margin on every side.
        sides = np.reshape(region.geometry.bounds, (2, 2)).sum(axis=0)
        return taped_weights(np.array(json.loads(str(options.weights))), *sides).within(region.geometry)
    is_region = options.weights_are_region
    source = raster_layer(source, options.layer if is_region else None)
    return read_weights(source, region, options.assume_crs, is_region=is_region)


def _located(raster: str, survey: Path | None) -> str:
    """A saved plan's raster. Years later the work is in another folder, or on another computer."""
    for file, band in band_readings(raster):
        beside = (survey.parent / file, survey.parent / PureWindowsPath(file).name) if survey else ()
        for place in (expanded(file), *beside):
            if os.path.exists(place):
                return str(place) if band is None else f"{place}:{band}"
    name = PureWindowsPath(named_file(raster)).name
    raise GeoslssError(
        f"The survey was planned with {raster}, which is not there now. Put {name} beside the survey's file."
    )


def _name_plots(cells: Columns, by_cell: bool) -> np.ndarray:
    """Give the drawn cells their `plot_id`, in place, and return the rows of the plots in that order.

    Plots are numbered in reading order within each stratum, then the reserves, then what was added.
    """
    part, panel = cells["part"], cells.get("panel", cells["part"])
    place = (cells["col"], cells["row"]) if by_cell else (cells["x"], -cells["y"])
    keys = [*place, cells.get("level", part), cells["reserve"], panel, part]
    order = np.lexsort([*keys, cells["reserve"] > 0, cells["stage"]])
    order = order[cells["weight"][order] > 0]
    cells["plot_id"] = np.full(len(part), "", dtype=object)
    cells["plot_id"][order] = plot_ids(len(order), int((cells["stage"][order] == 1).sum()))
    return order


def _sample(cells: Columns, drawn: list[Columns], balanced: list[Columns]) -> pd.DataFrame:
    """The `sample` table, with what was `balanced` in each of the strata that were `drawn`."""
    sample = {name: cells[name] for name in _SAMPLE_COLUMNS if name in cells}
    # A census balances nothing.
    blanks = [np.full(len(columns["x"]), np.nan) for columns in drawn]
    for name in max(balanced, key=len):
        sample[name] = np.concatenate(
            [one.get(name, blank) for one, blank in zip(balanced, blanks, strict=True)]
        )
    return pd.DataFrame(sample)


def _warn_if_near(plots: pd.DataFrame, distance: float) -> None:
    words, short = nearest_pair(plots, distance)
    if short:
        warn(
            f"{short} plots have a neighbour within the --min-distance of "
            f"{length_text(distance, 'g')}: {words}. The sample is sound as it is. Trying seeds until one "
            "meets the distance would change the probabilities; ask for a smaller distance or fewer plots "
            "instead."
        )


class Planner:
    """The strata of a region, each with its frame and design. Rasters come as the user gave them."""

    def __init__(
        self, region: Region, options: PlanOptions, weights: Any, covariates: Any, covariate_classes: Any
    ) -> None:
        options = options.but(
            allocation=by_label(options.allocation, region.labels, "--allocation"),
            sd=by_label(options.sd, region.labels, "--sd"),
        )
        self._ground, self.options = region, options
        known = Known(region, options, covariates, covariate_classes) if options.has_covariates else None
        self._covariates = known
        self.strata = _STRATA[options.frame](region, options, _weights(weights, region, options))
        self._stratified = self.strata[0].name is not None
        self.reserves = self._share_reserves()
        if options.min_distance:
            counts = [one.design.n + more for one, more in zip(self.strata, self.reserves, strict=True)]
            check_reachable(self.strata, counts, options.min_distance)
        values = {label: value for value, label in region.labels.items() if label != value}
        self._facts = [
            replace(stratum.facts(), pixel_value=values.get(stratum.name or "")) for stratum in self.strata
        ]
        self._described = describe_covariates(self.strata, known) if known else []
        self._pixels = asdict(region.pixels) if region.pixels else None
        self._class_map = region.class_map.describe() if region.class_map else None
        self._features = packed(region.features) if region.features and options.frame == "area" else None

    def _share_reserves(self) -> list[int]:
        options = self.options
        # A census has no cell left over for a reserve.
        drawn = np.array([0.0 if stratum.census else stratum.design.n for stratum in self.strata])
        if options.reserves and not drawn.any():
            raise GeoslssError("Every cell is a plot, so there is no room for --reserves. Leave it out.")
        if options.frame == "area" and not options.min_distance:
            return apportion(options.reserves, drawn if drawn.any() else drawn + 1).tolist()
        if options.reserves and any(
            one.frame.facts()["ragged"] and one.weights is None for one in self.strata
        ):
            raise GeoslssError(
                "With --min-distance, --reserves could fall outside the region on so fine a regular grid. "
                "Use --layout equal-area."
            )
        room = np.array([min(stratum.room - stratum.design.n, options.reserves) for stratum in self.strata])
        if room.sum() < options.reserves:
            raise no_room(int(room.sum()), options.reserves, options.frame)
        return apportion_within(options.reserves, drawn, room).tolist()

    @classmethod
    def restored(cls, outlines: gpd.GeoDataFrame, meta: Metadata, file: Path | None) -> Planner:
        """The planner of a saved survey. Only the rasters of weights and covariates are read again."""
        options = meta.options.but(n=meta.options.n - sum(one.added or 0 for one in meta.strata))
        lists = [options.weights], options.covariates or [], options.covariate_classes or []
        weights, *covariates = (
            [
                name if not name or options.taped or name in outlines else _located(name, file)
                for name in names
            ]
            for names in lists
        )
        return cls(saved_region(outlines, meta), options, weights[0], *covariates)

    @property
    def designs(self) -> list[Design]:
        return [stratum.design for stratum in self.strata]

    def advise(self) -> None:
        """Warn of what would disappoint after the field work."""
        options, plot_area = self.options, self._facts[0].plot_area_m2
        support = options.support
        width = min(support.sides or [math.sqrt(plot_area)]) if support.has_area else 0.0
        for message in (
            *variance_advice(self.designs, support.shape == CELL, options.replicable),
            *(() if options.taped else position_advice(self._ground, width)),
            *covariate_advice(self._described, options.n),
            *(effort_advice(self.strata, options.frame) if options.weights else ()),
        ):
            warn(message)
        ground = sum(stratum.frame.size for stratum in self.strata)
        ground *= self.strata[0].frame.shape[0] if options.z_range else 1
        if options.n * support.area > ground:
            warn(
                "The plots add up to more than the region, so they overlap. A full count would be less work."
            )

    def draw(
        self, seed: int, extensions: Sequence[Extension] = ()
    ) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame, Metadata]:
        """The plots, footprints, sample and meta of a `SurveyRecord`."""
        options = self.options.but(n=self.options.n + sum(sum(one.counts) for one in extensions))
        drawn, searched = Stages(self.strata, self.reserves, self.options, self._covariates).draw(
            seed, extensions
        )
        facts, tables = [], []
        for number, columns in enumerate(drawn):
            added = sum(one.counts[number] for one in extensions)
            facts.append(replace(self._resized(number, added), searched=searched[number]))
            with naming(facts[-1].stratum):
                tables.append(self._weigh(number, columns, facts[-1]))
        cells = joined(drawn)
        order = _name_plots(cells, by_cell=options.frame == "area")
        sample = _sample(cells, drawn, tables)
        meta = replace(
            Metadata.of_plan(options, seed, facts),
            units=spoken().name,
            pixels=self._pixels,
            class_map=self._class_map,
            covariates=self._described,
            added_columns=self._added_columns(bool(extensions)),
            extensions=list(extensions),
            features=self._features,
            has_stands_for=STANDS_FOR not in map(str.lower, (*options.fields, *options.attributes)),
        )
        plots, footprints = self._layers(rows_of(cells, order), meta.added_columns)
        if options.min_distance:
            _warn_if_near(plots, options.min_distance)
        return with_stands_for(plots, sample, meta), footprints, sample, meta

    def _resized(self, number: int, added: int) -> StratumFacts:
        facts = self._facts[number]
        reserves = self.reserves[number] if self.strata[number].frame.whole_units else None
        return replace(facts, n=facts.n + added, added=added, reserves=reserves) if added else facts

    def _weigh(self, number: int, columns: Columns, facts: StratumFacts) -> Columns:
        """Give a stratum's plots their probabilities. Returns what was balanced at its main plots."""
        options, stratum, positions = self.options, self.strata[number], positions_of(columns)
        expansion, main = columns["expansion"], columns["reserve"] == 0
        if not expansion[main].any():
            raise GeoslssError(
                "No drawn cell falls inside the region, which fills little of its grid. "
                "Use --layout equal-area."
            )
        design = Resized(stratum.design, facts.n, facts.reserves) if facts.added else stratum.design
        unit_pi = design.pi(positions.units)
        # A point has no inclusion probability of its own, so on a regular grid it reports its cell's.
        of_unit = options.support.is_point and options.layout == "regular"
        columns["pi"] = unit_pi if of_unit else unit_pi / np.where(expansion > 0, expansion, 1)
        columns["weight"], columns["part"] = expansion / unit_pi, np.full(len(main), number, dtype=np.int64)
        if not design.independent_replicates[0].balances and options.panels == 1:
            return {}
        table = balanced_at(positions, self._covariates, stratum.frame.size, options)
        return {name: np.where(main, values, np.nan) for name, values in balanced_columns(table).items()}

    def _added_columns(self, extended: bool) -> list[str]:
        options = self.options
        added = []
        if options.panels > 1:
            added.append("panel")
        if extended:
            added.append("stage")
        # A column to record keeps its name, as scripts of release 1 may have asked for it.
        if options.support.is_circle and {*CENTRE_COLUMNS}.isdisjoint(map(str.lower, options.fields)):
            added += CENTRE_COLUMNS[:2] if options.taped else CENTRE_COLUMNS
        return [*added, *options.attributes]

    def _layers(self, plots: Columns, added: list[str]) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        crs, options = self._ground.crs, self.options
        if not options.taped:
            plots["lon"], plots["lat"] = to_lonlat(crs, plots["x"], plots["y"])
        if "centre_lon" in added:
            plots["centre_lon"], plots["centre_lat"] = to_lonlat(crs, plots["centre_x"], plots["centre_y"])
        if self._stratified:
            plots["stratum"] = np.array([one.name for one in self.strata], dtype=object)[plots["part"]]
        if options.subplots:
            plots["search"] = plots["search"].astype(object) + f" {options.support.subplot_rule}"
        status = np.where(plots["reserve"] > 0, RESERVE, PLANNED).astype(object)
        gridded = options.frame == "area"
        applies = {
            "reserve": options.reserves,
            "replicate": options.replicates > 1,
            "row": gridded,
            "col": gridded,
        }
        table = {
            name: plots[name] for name in (*PLAN_COLUMNS, *added) if name in plots and applies.get(name, True)
        }
        table |= attributes_at(self._ground, plots, positions_of(plots).feature, options.attributes)
        points = gpd.array.from_shapely(shapely.points(plots["x"], plots["y"], plots.get("z")), crs)
        footprints = {
            "plot_id": plots["plot_id"],
            "geometry": gpd.array.from_shapely(plots["footprint"], crs),
        }
        return gpd.GeoDataFrame(table | {"status": status, "geometry": points}), gpd.GeoDataFrame(footprints)

    @cached_property
    def region(self) -> gpd.GeoDataFrame:
        """The region layer. The strata of a class map have no outlines, so they share one row."""
        ground = self._ground
        if ground.features and self.options.frame != "area":
            table = ground.features.table.assign(
                **({"stratum": ground.feature_strata} if self._stratified else {})
            )
            return gpd.GeoDataFrame(
                table, geometry=gpd.array.from_shapely(ground.features.geometries, ground.crs)
            )
        if ground.class_map:
            return gpd.GeoDataFrame(geometry=[ground.geometry], crs=ground.crs)
        return self._by_stratum([[shape] for shape in ground.grounds.values()])

    @cached_property
    def grid(self) -> gpd.GeoDataFrame:
        """The grid layer: cells, or lines for all strata if one has too many cells."""
        drawings = [stratum.frame.drawing() for stratum in self.strata]
        if len({int(shapely.get_dimensions(drawing[0])) for drawing in drawings if len(drawing)}) > 1:
            drawings = [shapely.boundary(d) if shapely.get_dimensions(d[0]) == 2 else d for d in drawings]
        return self._by_stratum(drawings)

    def _by_stratum(self, shapes: list[Any]) -> gpd.GeoDataFrame:
        names = np.repeat([stratum.name or "" for stratum in self.strata], [len(some) for some in shapes])
        table = {"stratum": names.astype(object)} if self._stratified else {}
        return gpd.GeoDataFrame(table, geometry=np.concatenate(shapes), crs=self._ground.crs)
