"""The public call that plans a survey."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..checks import column_names, same_source
from ..errors import collecting, warn
from ..geo.region import read_region
from ..options.plan_options import PlanOptions
from ..planning.planner import Planner, weights_of
from .survey import Survey, checked_seed


def plan(
    region: Any,
    n: int,
    *,
    design: str | None = None,
    seed: int | None = None,
    grid: int | str | Sequence[int] | None = None,
    cell_size: float | None = None,
    layout: str | None = None,
    plot_size: float | None = None,
    plot_radius: float | None = None,
    points: bool = False,
    rotate: float | str | None = None,
    z_range: Sequence[float] | None = None,
    blocks: int | str | Sequence[int] | None = None,
    systematic: bool = False,
    strata: Any = None,
    allocation: str | Mapping[str, int] | None = None,
    weights: Any = None,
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
) -> Survey:
    """Draw `n` plots in a region. Lengths are metres, whatever the CRS.

    Parameters
    ----------
    region
        A path, GeoDataFrame, GeoSeries, shapely geometry or open rasterio dataset.
    n
        The whole sample size, reserves aside.
    design
        A name that `make_design` takes. The default is "nested", or "slcs" with `z_range`.
    seed
        The same seed gives the same plots. Without one, a seed is made and kept as `Survey.seed`.
    grid, cell_size
        Rows x columns (or levels x rows x columns), or the side of a cell. With either, the layout is
        regular and a plot is a whole cell. With neither, it is equal-area and a plot is a point.
    layout
        "regular" or "equal-area", in place of that default.
    plot_size, plot_radius, points
        The side of square plots, the radius of circles, or true for points such as soil cores.
    rotate
        Degrees anticlockwise, or "auto" to suit the region's shape: the default on the equal-area layout.
    z_range
        Bottom and top, for voxels.
    blocks, systematic
        Run the design in equal blocks of the grid, each drawn on its own or all alike.
    strata, allocation
        A field of the region or a class raster; and "proportional", "equal" or plots by stratum.
    weights
        A raster of positive values. Ground gets plots in proportion to them.
    reserves
        How many ordered replacement plots to add.
    replicates
        Split the sample into this many smaller ones, for an unbiased variance.
    block_design
        For "bibsd": your own blocks, as lists or a text file with a line for each.
    fields
        The columns to fill in on the field sheet and the saved layer; by default "count". A name may end
        in its kind, as in "carbon:per-ha": ":amount" for what is found in the plot, ":per-ha" for a
        density, or ":mean" for such things as cover and pH. See "Kinds of column" in docs/estimators.md.
    layer, where
        The layer of the region's file, or a list of layers, or a NetCDF variable; and an SQL condition that
        picks features.
    assume_crs, crs
        The CRS of a region that has none, and the CRS to work in.
    classes
        The classes to survey, by value or by the file's names, of the raster that is the region or strata.
    outline
        The region's points are its corners, in order; or its line is to be closed, however wide the gap.

    Examples
    --------
    >>> import shapely
    >>> wood = shapely.box(500_000, 4_000_000, 500_400, 4_000_300)
    >>> survey = plan(wood, n=12, plot_size=10, seed=1, assume_crs="EPSG:32617")
    >>> len(survey.plots), survey.footprints.area.sum().item()
    (12, 1200.0)
    """
    given = locals()
    layers = column_names(layer)
    reading = {name: given[name] for name in ("where", "assume_crs", "crs", "strata")}
    as_text: dict[str, Any] = {
        name: _as_text(value) for name, value in (reading | {"weights": weights}).items()
    } | {
        "layer": layers if len(layers) > 1 else next(iter(layers), None),
        "classes": None if classes is None else ",".join(column_names(classes)),
        "outline": bool(outline),
        "weights_are_region": same_source(region, weights),
    }
    seed = checked_seed(seed)
    with collecting() as warnings:
        options = PlanOptions(
            **{name: given[name] for name in PlanOptions.__annotations__ if name in given} | as_text
        )
        ground = read_region(region, layer=layers, classes=options.classes, outline=outline, **reading)
        planner = Planner(ground, options, weights_of(weights, ground, options))
        planner.advise()
        survey = Survey(*planner.draw(seed), planner)
        outside = options.n + options.reserves - len(survey.plots)
        if outside:
            warn(
                f"{options.n - outside} of the {options.n} drawn cells fell inside the region. "
                "The outline adds variance on a regular grid; the equal-area layout puts every plot inside."
            )
    survey._meta.warnings.extend(warnings)
    return survey


def _as_text(value: Any) -> str | None:
    """How an option that names a file, a dataset or a CRS is written down."""
    if value is None or isinstance(value, (str, int, os.PathLike)):
        return None if value is None else str(value)
    return value.to_wkt() if hasattr(value, "to_wkt") else str(getattr(value, "name", value))
