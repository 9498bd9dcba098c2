"""The public call that plans a survey."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from ..checks import column_names, one_of, same_source
from ..designs.base import numbers
from ..errors import GeoslssError, collecting, listed, rewording, warn
from ..geo.crs import in_metres, is_in_feet, parse_crs, same_crs
from ..geo.feature_lists import read_feature_list
from ..geo.rasters.covariates import rasters_in
from ..geo.region import Region, inner, is_raster, read_region
from ..geo.tapes import taped_region
from ..limits import MAX_PLOTS
from ..options.plan import OPTIONS
from ..options.plan_options import PlanOptions
from ..options.plot_shapes import checked_sides, is_rectangle, radius_of, subplot_radii
from ..options.seeds import Seed, checked_seed
from ..planning.allocation import from_fields
from ..planning.attributes import with_attributes
from ..planning.planner import Planner
from ..protocols.files import open_protocol
from ..tables.number_grid import read_number_grid
from ..units import FOOT, METRIC, SYSTEMS, speaking, spoken, warn_if_bare
from ..vocabulary import Allocation, FrameName, LayoutName, UnitsName
from .survey import Survey


@rewording
def plan(
    region: Any,
    n: int | None = None,
    *,
    design: str | None = None,
    seed: Seed = None,
    grid: int | str | Sequence[int] | None = None,
    cell_size: float | str | None = None,
    layout: LayoutName | None = None,
    plot_size: float | str | Sequence[float | str] | None = None,
    plot_radius: float | str | None = None,
    subplots: str | Sequence[str] | Mapping[Any, str] | None = None,
    points: bool = False,
    rotate: float | Literal["auto"] | None = None,
    z_range: Sequence[float | str] | None = None,
    blocks: int | str | Sequence[int] | None = None,
    systematic: bool = False,
    strata: Any = None,
    allocation: Allocation | Mapping[str, int] | str | None = None,
    sd: Mapping[str, float] | str | None = None,
    weights: Any = None,
    covariates: Any = None,
    covariate_classes: Any = None,
    reserves: int = 0,
    replicates: int | None = None,
    block_design: Any = None,
    fields: str | Sequence[str] | None = None,
    layer: str | Sequence[str] | None = None,
    where: str | None = None,
    assume_crs: Any = None,
    crs: Any = None,
    classes: str | int | Sequence[str | int] | None = None,
    outline: bool = False,
    frame: FrameName | None = None,
    panels: int | None = None,
    min_distance: float | str | None = None,
    inset: float | str | None = None,
    attributes: str | Sequence[str] | None = None,
    protocol: Any = None,
    plot_area: float | str | None = None,
    units: UnitsName | None = None,
) -> Survey:
    """Draw `n` plots in a region. A length is in metres, whatever the CRS, or has its unit, as "37.2ft".

    Parameters
    ----------
    region : path, GeoDataFrame, GeoSeries, shapely geometry or rasterio dataset
        The ground to survey: polygons, or the valid pixels of a raster. With no map, a width and a length,
        as "50x80" or (50, 80): `x` and `y` are then tape distances from one corner.
    n : int
        The whole sample size, reserves aside. It may be left out if `allocation` gives numbers.
    design : str, optional
        A name that `make_design` takes. By default "nested"; "slcs" in 3-D; "hypercube" with covariates,
        panels, a least distance, sites or lines.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same plots. Without one, or from a generator, a seed is drawn and kept as
        `Survey.seed`.
    grid : int, str or sequence of int, optional
        Rows x columns, or levels x rows x columns, as 20, "40x20" or (8, 8, 8).
    cell_size : float or str, optional
        The side of a cell. With this or `grid`, the layout is regular and a plot is a whole cell. With
        neither, it is equal-area and a plot is a point.
    layout : {"regular", "equal-area"}, optional
        In place of that default.
    plot_size : float, str or (float, float), optional
        The side of square plots, or the width and length of rectangles, as "20x50".
    plot_radius : float or str, optional
        The radius of round plots.
    plot_area : float or str, optional
        The area of round plots instead: in hectares, or as "500m2" or "0.1ac".
    units : {"metric", "us"}, optional
        With "us", all that the survey prints or writes for people is in feet and acres.
    subplots : str, list of str or dict, optional
        Smaller circles about a round plot's centre, as "4:dbh < 10" or {4: "dbh < 10"}. What meets the
        condition is recorded only within that radius, and `estimate` scales it up.
    points : bool
        Make the plots points, such as soil cores.
    rotate : float or "auto", optional
        Degrees anticlockwise, or "auto" to suit the region's shape: the default on the equal-area layout.
    z_range : (float, float), optional
        Bottom and top, for voxels.
    blocks : int, str or sequence of int, optional
        Run the design in equal blocks of the grid, such as "2x2", each drawn on its own.
    systematic : bool
        Repeat one draw in all the blocks.
    strata : str, path, rasterio dataset or pandas.Series, optional
        A field of the region, a class raster, or a Series whose index matches that of the region's features.
    allocation : {"proportional", "equal", "neyman"}, str or dict, optional
        How the plots are shared among the strata: by area (the default), equally, by area times `sd`, as a
        field of the region says, or as {"wet": 10, ...}.
    sd : dict or str, optional
        For "neyman": the standard deviation among plots in each stratum, or a field that holds it.
    weights : path or rasterio dataset, optional
        A raster of positive values. Ground gets plots in proportion to them. With no map, a 2-D array or a
        text file of numbers, which is stretched over the rectangle.
    covariates, covariate_classes : path, open rasterio dataset or list of them, optional
        Rasters of measurements, such as elevation, and of classes, such as soil type. The plots are chosen to
        match the region in every band, by the "hypercube" design. A gap takes no ground out of the survey.
    reserves : int
        How many ordered replacement plots to add.
    replicates : int, optional
        Split the sample into this many smaller ones, for an unbiased variance.
    block_design : list of lists or path, optional
        For "bibsd": your own blocks, as lists or a text file with a line for each.
    protocol : str, path or Protocol, optional
        What will be measured: a TOML file, or the name of a starter, such as "forest". The survey keeps
        it, with its lookup tables. It takes the place of `fields`.
    fields : str or list of str, optional
        The columns to fill in on the field sheet and the saved layer; by default "count". A name may end
        in its kind, as in "carbon:per-ha": ":amount" for what is found in the plot, ":per-ha" for a
        density, or ":mean" for such things as cover and pH. See "Kinds of column" in docs/estimators.md.
    layer : str or list of str, optional
        The layers of the region's file, or a NetCDF variable.
    where : str, optional
        An SQL condition that picks features.
    assume_crs, crs : str, int or pyproj.CRS, optional
        The CRS of a region that has none, and the CRS to work in.
    classes : str, int or list, optional
        The classes to survey, by value or by the file's names, of the raster that is the region or strata.
    outline : bool
        The region's points are its corners, in order; or its line is to be closed, however wide the gap.
    frame : {"area", "sites", "lines"}, optional
        What is sampled: ground (the default), distinct features of a list, or points along lines. For sites
        and lines, `weights`, `covariates` and `covariate_classes` may name fields, or be Series as for
        `strata`; and `region` may be a DataFrame with coordinates.
    panels : int, optional
        Split the plots into this many well-spread samples, numbered from 1 in the column `panel`.
    min_distance : float or str, optional
        Keep waypoints this far apart. No probability changes, so a draw may fall short, with a warning.
    inset : float or str, optional
        Survey only the ground that is this far from the region's edge. Results are for that inner ground.
    attributes : str or list of str, optional
        Fields of the region for the plots to carry, or "all", which is the default for sites and lines.

    Returns
    -------
    Survey
        The plots, with their inclusion probabilities.

    Notes
    -----
    The designs extend Latin square sampling [1]_; the default spreads plots at every scale, as a randomly
    permuted net does [2]_. docs/designs.md gives the source of each.

    References
    ----------
    .. [1] Munholland, P. L. and Borkowski, J. J. (1996). Simple Latin square sampling +1: a spatial design
       using quadrats. Biometrics 52, 125-136.
    .. [2] Owen, A. B. (1995). Randomly permuted (t,m,s)-nets and (t,s)-sequences. In Monte Carlo and
       Quasi-Monte Carlo Methods in Scientific Computing, 299-317. Springer.

    Examples
    --------
    >>> import shapely
    >>> wood = shapely.box(500_000, 4_000_000, 500_400, 4_000_300)
    >>> survey = plan(wood, n=12, plot_size=10, seed=1, assume_crs="EPSG:32617")
    >>> len(survey.plots), survey.footprints.area.sum().item()
    (12, 1200.0)
    """
    if isinstance(strata, pd.Series):
        region, strata = _with_field(region, strata, "strata")
    if str(frame).strip().lower() in ("sites", "lines"):
        region, (weights,) = _with_fields(region, [weights], "weights")
        region, covariates = _with_fields(region, rasters_in(covariates), "covariates")
        region, covariate_classes = _with_fields(region, rasters_in(covariate_classes), "classes")
    seed = checked_seed(seed)
    if protocol is not None and fields:
        raise GeoslssError("--protocol says what is recorded, so --field is not needed. Declare it there.")
    declared = None if protocol is None else open_protocol(protocol)
    layers = column_names(layer)
    sizes = {
        "--plot-size": plot_size,
        "--plot-radius": plot_radius,
        "--plot-area": plot_area,
        "--cell-size": cell_size,
        "--z-range": z_range,
        "--min-distance": min_distance,
        "--inset": inset,
    }
    if plot_area is not None:
        plot_radius = _radius(plot_area, plot_size is not None or plot_radius is not None or points, frame)
    with speaking(one_of(units or METRIC.name, "--units", SYSTEMS)), collecting() as warnings:
        # The region may yet give n. All else is checked before the region is read, which may take a while.
        options = PlanOptions(
            n=MAX_PLOTS // 2 if n is None else n,
            design=design,
            grid=grid,
            cell_size=cell_size,
            layout=layout,
            plot_size=plot_size,
            plot_radius=plot_radius,
            subplots=subplots,
            points=points,
            rotate=rotate,
            z_range=z_range,
            blocks=blocks,
            systematic=systematic,
            allocation=allocation,
            sd=sd,
            reserves=reserves,
            replicates=replicates,
            block_design=block_design,
            fields=fields,
            frame=frame,
            panels=panels,
            min_distance=min_distance,
            inset=inset,
            attributes=attributes,
            taped=is_rectangle(region) and not (isinstance(region, str) and os.path.exists(region)),
            strata=_as_text(strata),
            weights=_as_text(weights),
            weights_are_region=same_source(region, weights),
            covariates=_names_of(covariates),
            covariate_classes=_names_of(covariate_classes),
            layer=layers if len(layers) > 1 else next(iter(layers), None),
            where=_as_text(where),
            classes=None if classes is None else ",".join(column_names(classes)),
            outline=bool(outline),
            assume_crs=_as_text(assume_crs),
            crs=_as_text(crs),
        )
        if options.taped:
            ground, options.weights = inner(_taped(region, options), options.inset), _weights_grid(weights)
        else:
            ground = _mapped(region, options, where, assume_crs, crs, strata)
        in_feet = _crs_in_feet(ground, crs)
        sizes |= {"the region's sides": region if options.taped else None}
        sizes |= {f"--subplot {radius}": radius for radius in subplot_radii(subplots)}
        warn_if_bare(sizes, in_feet is not None)
        options = replace(options, **from_fields(n, options.allocation, options.sd, ground))
        planner = Planner(*with_attributes(ground, options), weights, covariates, covariate_classes)
        planner.advise()
        survey = Survey(*planner.draw(seed), planner)
        if in_feet is not None and spoken().length == FOOT and same_crs(in_metres(in_feet), ground.crs):
            survey._meta = replace(survey._meta, crs_in_feet=in_feet.to_wkt())
        if declared:
            survey._meta = survey._under(declared)
        if outside := options.n + options.reserves - len(survey.plots):
            warn(
                f"{options.n - outside} of the {options.n} drawn cells fell inside the region. "
                "The outline adds variance on a regular grid; the equal-area layout puts every plot inside."
            )
    survey._meta.warnings.extend(warnings)
    return survey


def _radius(plot_area: Any, has_shape: bool, frame: str | None) -> float:
    if has_shape:
        raise GeoslssError("Give only one of --plot-area, --plot-size, --plot-radius and --points.")
    if str(frame).strip().lower() in ("sites", "lines"):
        raise GeoslssError(f"--plot-area does not go with --frame {frame}. Leave one of them out.")
    return radius_of(plot_area)


def _crs_in_feet(ground: Region, asked: Any) -> CRS | None:
    """The CRS that was asked for, or else the map's own, if it is in feet of any kind."""
    systems = [None if asked is None else parse_crs(asked), ground.source_crs]
    return next((one for one in systems if is_in_feet(one)), None)


def _names_of(rasters: Any) -> list[Any] | None:
    return [_as_text(one) for one in rasters_in(rasters)] or None


def _mapped(
    region: Any, options: PlanOptions, where: str | None, assume_crs: Any, crs: Any, strata: Any
) -> Region:
    """Read the region. The options hold the last four only as text."""
    layers = column_names(options.layer)
    if options.frame != "area":
        return read_feature_list(
            region, options.frame, layers, where=where, assume_crs=assume_crs, crs=crs, strata=strata
        )
    return read_region(
        region,
        layer=layers,
        where=where,
        assume_crs=assume_crs,
        crs=crs,
        strata=strata,
        classes=options.classes,
        outline=options.outline,
        inset=options.inset,
    )


def _taped(sides: Any, options: PlanOptions) -> Region:
    if options.frame != "area":
        raise GeoslssError(f"--frame {options.frame} needs a map, and a region of {sides} has none.")
    needs_map = ("strata", "covariates", "covariate_classes", "layer", "where", "classes")
    for name in (*needs_map, "outline", "assume_crs", "crs", "rotate"):
        if getattr(options, name):
            flag = next(option.flag for option in OPTIONS if option.name == name)
            raise GeoslssError(f"{flag} needs a map, and a region of {sides} has none. Leave it out.")
    if len(sides if not isinstance(sides, str) else re.findall(r"[\d.]+", sides)) != 2:
        raise GeoslssError(
            f"A region with no map is its width and length, like 50x80; got {sides!r}. "
            "Give a depth with --z-range."
        )
    return taped_region(*np.broadcast_to(checked_sides(sides, "A side of the region"), 2))


def _weights_grid(source: Any) -> str | None:
    """The weights of a rectangle with no map. The survey file keeps the numbers themselves."""
    if source is None:
        return None
    form = "With no map, --weights is a grid of numbers, as a text file with a line for each row."
    if isinstance(source, (str, os.PathLike)):
        if Path(source).suffix.lower() not in (".csv", ".txt", ".tsv") and is_raster(source):
            raise GeoslssError(form)
        source = read_number_grid(Path(source))
    grid = numbers(source, "grid of weights")
    if grid.ndim != 2 or not grid.size:
        raise GeoslssError(form)
    return json.dumps(grid.tolist())


def _with_fields(region: Any, given: list[Any], what: str) -> tuple[Any, list[Any]]:
    """The region with a field for each Series among `given`, and their names in place of them."""
    named = []
    for one in given:
        region, name = _with_field(region, one, what) if isinstance(one, pd.Series) else (region, one)
        named.append(name)
    return region, named


def _with_field(region: Any, series: pd.Series, what: str) -> tuple[pd.DataFrame, str]:
    """A copy of the region with the Series as a field, matched by index; and that field's name."""
    if isinstance(region, gpd.GeoSeries):
        region = region.to_frame("geometry")
    if not isinstance(region, pd.DataFrame):
        raise GeoslssError(
            f"A Series of {what} is matched to the region's features by index, so the region must be a "
            "GeoDataFrame or GeoSeries. Read it with geopandas.read_file, or give the name of a field."
        )
    if series.dtype.name == "geometry":
        raise GeoslssError(f"The Series of {what} holds geometries. Give each feature's value instead.")
    if not series.index.equals(region.index):
        remedy = "If it is in the order of the features, give series.set_axis(region.index)."
        if series.index.has_duplicates:
            repeated = series.index[series.index.duplicated()].unique()
            raise GeoslssError(f"The index of the Series of {what} repeats {listed(repeated)}. {remedy}")
        at = series.index.to_flat_index().get_indexer(region.index.to_flat_index())
        if (at < 0).any():
            lacking = listed(region.index[at < 0])
            raise GeoslssError(f"The Series of {what} lacks {lacking} of the region's index. {remedy}")
        series = series.iloc[at].set_axis(region.index)
    name = series.name if isinstance(series.name, str) and series.name else what
    if name in region and region[name].equals(series):
        return region, name
    # A field of the same name keeps its own values, as `where` may ask for them.
    while name.lower() in {str(column).lower() for column in region}:
        name += "_"
    return region.assign(**{name: series}), name


def _as_text(value: Any) -> str | None:
    """How an option that names a file, a dataset or a CRS is written down."""
    if value is None or isinstance(value, (str, int, os.PathLike)):
        return None if value is None else str(value)
    return value.to_wkt() if hasattr(value, "to_wkt") else str(getattr(value, "name", value))
