"""From a pilot and options to the designs worth trying, and the random sample they are measured against."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..checks import dimensions, shape_text, split_band
from ..designs.factory import design_class
from ..designs.table import DEFAULT, DESIGNS, RANDOM
from ..errors import GeoslssError, warn
from ..geo.crs import is_in_feet
from ..geo.rasters.opening import holds_band, named_file
from ..geo.region import Region, is_raster, raster_layer, read_region
from ..geo.weights import Patches, read_weights
from ..options.plan_options import PlanOptions
from ..units import warn_if_bare
from .arrays import OWN_WEIGHTS, TEXT_SUFFIXES, array_pilot, array_weights, read_array
from .balancing import Balancing
from .covariates import Known, on_array, on_map
from .individuals import read_points
from .mapped import EqualArea, Regular
from .populations import MOST_CELLS, FixedGrid, InsideOnly, Population, Voxels
from .rasters import check_varies, read_pixels
from .tiling import Pilot


@dataclass(frozen=True)
class Candidates:
    """`entries` are the designs, each with its population. `baseline` serves the random sample."""

    entries: list[tuple[str, Population]]
    baseline: Population
    total: float
    scale: float


def set_up(source: Any, n: int, seed: int, **given: Any) -> Candidates:
    """Read the pilot. `given` are the keywords of `compare` that say how, and what to lay over it."""
    on_disk = isinstance(source, (str, os.PathLike))
    if on_disk and not os.path.exists(split_band(source)[0]):
        raise GeoslssError(f"There is no file {named_file(os.fspath(source))}. Check the path.")
    if holds_band(given["weights"], source):
        raise GeoslssError(OWN_WEIGHTS)
    if on_disk and Path(source).suffix.lower() in TEXT_SUFFIXES:
        return _on_array(source, n, seed, given)
    if (
        on_disk
        or is_raster(source)
        or isinstance(source, (gpd.GeoDataFrame, gpd.GeoSeries, shapely.Geometry))
    ):
        return _on_map(source, n, seed, given)
    return _on_array(source, n, seed, given)


def _on_array(source: Any, n: int, seed: int, given: dict[str, Any]) -> Candidates:
    for name, value in given.items():
        if value is not None and name not in ("grid", "weights", "covariates", "covariate_classes"):
            raise GeoslssError(
                f"--{name.replace('_', '-')} needs a raster or a point layer, and this pilot is a plain "
                "grid of numbers. Leave it out: --grid sums the cells into larger ones, and blanks or NaN "
                "are outside."
            )
    array = read_array(source)
    grid = None if given["grid"] is None else dimensions(given["grid"], "--grid", array.ndim)
    if grid and len(grid) != array.ndim:
        raise GeoslssError(f"--grid needs {array.ndim} numbers for this pilot; got {shape_text(grid)}.")
    known = on_array(array, given)
    if array.ndim == 2:
        pilot = array_pilot(array)
        weights = None if given["weights"] is None else array_weights(given["weights"], array)
        return _over_region(pilot, n, seed, {"grid": grid} if grid else {}, weights, known)
    if given["weights"] is not None:
        raise GeoslssError("No 3-D design takes --weights. Leave them out.")
    values = array[~np.isnan(array)]
    check_varies(values)
    voxels = Voxels(array, grid, seed)
    cells = voxels.cells(RANDOM)
    baseline = InsideOnly(cells, seed) if cells.ragged else voxels
    _check_room(baseline, n)
    entries = _entries(voxels, 3, None, seed)
    return Candidates(entries, baseline, float(values.sum()), float(np.abs(values).sum()))


def _on_map(source: Any, n: int, seed: int, given: dict[str, Any]) -> Candidates:
    lengths = {name: given[name] for name in ("grid", "cell_size", "plot_size") if given[name] is not None}
    if "grid" in lengths and len(dimensions(lengths["grid"], "--grid")) == 3:
        raise GeoslssError("A 3-D --grid needs a 3-D array as its pilot. For a map, give rows x columns.")
    checked = PlanOptions(n=n, **lengths)
    if isinstance(checked.plot_size, list):
        raise GeoslssError(
            "compare takes square plots. Give --plot-size the side of a square of the same area."
        )
    options = {name: getattr(checked, name) for name in lengths}
    raster, assume_crs = is_raster(source), given["assume_crs"]
    layer, region_layer = given["layer"], given["region_layer"]
    if raster and given["value"] is not None:
        raise GeoslssError(
            "--value names a field of a point layer, but this pilot is a raster. Leave it out."
        )
    if raster and given["region"] is not None and region_layer is None:
        # Most rasters have no layers, so a lone --layer is the region's.
        region_layer = layer
    elif raster:
        source = raster_layer(source, layer)
    elif not options:
        raise GeoslssError(
            "What a plot would hold depends on its size. Give --plot-size, --grid or --cell-size."
        )
    if given["region"] is None and region_layer is not None:
        raise GeoslssError("--region-layer chooses a layer of --region, which is missing. Give it too.")

    # A CRS that the region needed must not move a pilot that has its own.
    region, keep_crs = None, False
    if given["region"] is not None:
        region, keep_crs = _read_region(given["region"], region_layer, assume_crs)
    pilot: Pilot
    if raster:
        pilot = read_pixels(source, region, assume_crs, keep_crs)
    else:
        pilot = read_points(source, region, given["value"], layer, assume_crs, keep_crs)
    sizes = {"--plot-size": given["plot_size"], "--cell-size": given["cell_size"]}
    warn_if_bare(sizes, is_in_feet(pilot.region.source_crs))
    weights = None
    if given["weights"] is not None:
        weights = read_weights(given["weights"], pilot.region, assume_crs)
    return _over_region(pilot, n, seed, options, weights, on_map(source, pilot.region, given))


def _read_region(source: Any, layer: str | None, assume_crs: Any) -> tuple[Region, bool]:
    """The region, in its own CRS if it can be read in that; and whether it needed `assume_crs`."""
    if assume_crs is not None:
        with suppress(GeoslssError):
            return read_region(source, layer=layer), False
    try:
        return read_region(source, layer=layer, assume_crs=assume_crs), assume_crs is not None
    except GeoslssError as error:
        raise GeoslssError(f"--region: {str(error).replace('--layer', '--region-layer')}") from None


def _over_region(
    pilot: Pilot, n: int, seed: int, options: dict[str, Any], weights: Patches | None, known: Known | None
) -> Candidates:
    if not options and pilot.own_grid and math.prod(pilot.own_grid) <= MOST_CELLS:
        options = {"grid": pilot.own_grid}
    elif not options:
        options = {"plot_size": pilot.own_plot}
        if pilot.own_plot_warning:
            warn(pilot.own_plot_warning)
    kind = Regular if "grid" in options or "cell_size" in options else EqualArea
    main = kind(pilot, options, seed)
    baseline: Population = main
    entries = _entries(main, 2, known, seed)
    _check_room(main, n)
    if isinstance(main, Regular) and main.grid.ragged:
        side = options.get("plot_size") or float(f"{math.sqrt(main.grid.cell_area):.9g}")
        baseline = EqualArea(pilot, {"plot_size": side}, seed)
        _check_room(baseline, n)
        entries = [entry for entry in entries if entry[0] != RANDOM]
        entries += [(DEFAULT, baseline), (RANDOM, baseline)]
    if weights is not None:
        entries += _entries(kind(pilot, options, seed, weights), 2, known, seed)
    return Candidates(entries, baseline, pilot.total, pilot.scale)


def _entries(ground: Population, ndim: int, known: Known | None, seed: int) -> list[tuple[str, Population]]:
    """The designs of the table that suit a population. Those that take covariates enter with and without."""
    entries: list[tuple[str, Population]] = []
    for name in DESIGNS:
        kind = design_class(name)
        if ndim in kind.ndims and (kind.takes_weights if ground.weighted else not kind.needs_weights):
            entries.append((name, Balancing(ground, None, seed) if kind.balances else ground))
            if kind.balances and known:
                entries.append((name, Balancing(ground, known, seed)))
    return entries


def _check_room(population: Population, n: int) -> None:
    if isinstance(population, EqualArea):
        if n > population.room:
            raise GeoslssError(
                f"The region has room for {population.room:,} plots of that size; got n={n}. "
                "Use fewer or smaller plots."
            )
    elif isinstance(population, FixedGrid):
        cells = population.cells(RANDOM).amounts.size
        if n > cells or (n == cells and population.whole_cells):
            raise GeoslssError(
                f"There are only {cells:,} cells, so n={n} would be a full count{' and more' * (n > cells)}. "
                "Use fewer plots, or a finer --grid."
            )
