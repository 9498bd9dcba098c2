"""Sites or lines to be sampled, with their attributes, in metres that are true on the ground."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .. import limits
from ..errors import GeoslssError, listed, warn
from .crs import project, same_crs, source_crs, unit_size
from .polygons import check_vertices, simple_parts
from .rasters.covariates import Covariates
from .rasters.opening import is_raster
from .region import Region
from .strata import field_strata, find_field
from .vectors.coordinate_table import with_geometry
from .vectors.features import Features, Places
from .vectors.layers import named, split_names, titles
from .vectors.mistakes import check_possible, warn_of_averages, warn_of_repeats, warn_of_strays
from .vectors.reading import GPX_FIXES, from_memory, open_layers, together
from .vectors.table_files import frame_table
from .working_crs import choose_crs


def read_feature_list(
    source: Any, frame: str, layers: Sequence[str], where: str | None, assume_crs: Any, crs: Any, strata: Any
) -> Region:
    """A `Region` whose `features` are the sites or the lines. Its `geometry` only surrounds them."""
    if is_raster(source):
        raise GeoslssError(f"--frame {frame} takes features, but the region is a raster. Leave --frame out.")
    features = _read(source, frame, layers, where, assume_crs)
    shapes, own, name = (
        shapely.force_2d(features.geometries)
        if shapely.has_z(features.geometries).any()
        else features.geometries,
        features.crs,
        features.name,
    )
    xy = shapely.get_coordinates(shapes)
    check_vertices(len(xy), name)
    # A hull would bridge the wrong side of the globe for features on both sides of 180 degrees.
    marks = shapely.multipoints(np.vstack([_outermost(xy), xy[:: len(xy) // 500 + 1]]))
    working = choose_crs(marks if own.is_geographic else marks.convex_hull, own, crs, name)
    if not same_crs(own, working):
        if frame == "lines" and np.ptp(xy[:, 0]) * unit_size(own) < 2e7:
            shapes = shapely.segmentize(
                shapes, max(1000 / unit_size(own), shapely.length(shapes).sum() / 2e6)
            )
        shapes = project(shapes, own, working)
    region = surrounding(replace(features, geometries=shapes, crs=working))
    region = replace(region, source_crs=own, strata_field=find_field(features, strata))
    if strata is None:
        return region
    if region.strata_field is not None:
        return replace(
            region, feature_strata=field_strata(features, region.strata_field, np.arange(len(shapes)))
        )
    if frame == "lines" or not is_raster(strata):
        raise GeoslssError(
            f"--strata {strata} is not a field of {name}, whose fields are: "
            f"{listed(features.table.columns, 30) or 'none'}."
            + " Lines take their strata from a field only."
            * (frame == "lines")
        )
    return replace(region, feature_strata=_classes_at(region, shapes, strata, assume_crs))


def surrounding(features: Features) -> Region:
    """The region of features that are in the working CRS."""
    outermost = _outermost(shapely.get_coordinates(features.geometries))
    around = shapely.MultiPoint(outermost).envelope.buffer(1, cap_style="square", join_style="mitre")
    return Region(around, features.crs, features=features)


def _outermost(xy: np.ndarray) -> np.ndarray:
    return xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]


def _read(source: Any, frame: str, wanted: Sequence[str], where: str | None, assume_crs: Any) -> Features:
    if isinstance(source, (str, os.PathLike)):
        found = _from_file(Path(source), frame, wanted, where, assume_crs)
    elif wanted:
        raise GeoslssError("--layer chooses among the layers of a file, but this region is in memory.")
    else:
        found = {"": _in_memory(source, where, assume_crs)}
    name = next(iter(found.values())).name
    found = {
        title: replace(one, crs=source_crs(one.crs, assume_crs, one.name))
        for title, one in found.items()
        if len(one.geometries)
    }
    if not found:
        raise GeoslssError(
            f"There is no feature in {name}" + (f" that matches --where {where}." if where else ".")
        )
    for one in found.values():
        check_possible(one)
    crs = next(iter(found.values())).crs
    found = {
        title: one
        if same_crs(one.crs, crs)
        else replace(one, geometries=project(one.geometries, one.crs, crs), crs=crs)
        for title, one in found.items()
    }
    features = together(found, Path(source).name) if len(found) > 1 else found.popitem()[1]
    if frame == "lines":
        return _as_lines(features)
    if (blank := shapely.is_missing(features.geometries) | shapely.is_empty(features.geometries)).any():
        places = features.places
        at = f" ({places.word} {listed(places.numbers[blank])})" if places else ""
        raise GeoslssError(
            f"Site {replace(features, places=None).called(blank)} of {name} has no position{at}, so it could "
            "not be visited and totals would leave it out. Give it one, or leave it out with --where."
        )
    if len(features.geometries) == 1 and shapely.get_num_geometries(features.geometries[0]) > 1:
        raise GeoslssError(f"{name} is one feature of many parts. Split it, so that each site is a feature.")
    warn_of_strays(features)
    warn_of_repeats(features)
    warn_of_averages(features)
    return features


def _in_memory(source: Any, where: str | None, assume_crs: Any) -> Features:
    if isinstance(source, pd.DataFrame):
        # An index with a name is what tells the sites apart.
        source = source.reset_index([name for name in source.index.names if name and name not in source])
        if not isinstance(source, gpd.GeoDataFrame):
            return with_geometry(frame_table(source, "the DataFrame"), where, assume_crs)
    features = from_memory(source)
    return replace(features, places=Places("row", np.arange(1, len(features.table) + 1))).matching(where)


def _from_file(
    path: Path, frame: str, wanted: Sequence[str], where: str | None, assume_crs: Any
) -> dict[str, Features]:
    if not path.exists():
        raise GeoslssError(f"There is no file {path}. Check the path.")
    with open_layers(path, frame) as layers:
        chosen = [
            one
            for text in wanted
            for word in split_names(layers, text)
            for one in next(filter(None, named(layers, word, path.name)))
        ]
        if not wanted:
            chosen = [one for one in layers if one.name not in GPX_FIXES]
            if len(chosen) > 1:
                chosen = [one for one in chosen if len(one.read(None, path.name, assume_crs).geometries)]
            if frame == "lines":
                chosen = [one for one in chosen if re.search("Line", str(one.kind))] or chosen
            if len(chosen) != 1:
                known = titles([one.path for one in chosen], layers) or "none"
                raise GeoslssError(
                    f"The layers of {path.name} that could be the {frame} are: {known}. Choose with --layer."
                )
        return {titles([one.path], layers): one.read(where, path.name, assume_crs) for one in chosen}


def _as_lines(features: Features) -> Features:
    """Lines as they are, and the shores of polygons."""
    lines, polygons = (simple_parts(features.geometries, dimension) for dimension in (1, 2))
    if len(lines[0]) and len(polygons[0]):
        raise GeoslssError(
            f"{features.name} holds both lines and polygons, whose outlines may or may not be meant. "
            "Choose with --layer or --where."
        )
    parts, owners = simple_parts(shapely.boundary(polygons[0]), 1) if len(polygons[0]) else lines
    owners = polygons[1][owners] if len(polygons[0]) else owners
    if not len(parts):
        raise GeoslssError(f"There is no line in {features.name}. For a list of points, give --frame sites.")
    rows, at = np.unique(owners, return_inverse=True)
    if others := features.drawn - len(rows):
        warn(f"Left out {others} feature(s) of {features.name} that are points.")
    order = np.argsort(at, kind="stable")
    return replace(features.take(rows), geometries=shapely.multilinestrings(parts[order], indices=at[order]))


def _classes_at(region: Region, sites: np.ndarray, raster: Any, assume_crs: Any) -> np.ndarray:
    assert region.features is not None
    classes = Covariates([], [raster], region, assume_crs, first_band=True)
    codes = classes.at(*shapely.get_coordinates(shapely.point_on_surface(sites)).T)[1][:, 0]
    if (codes < 0).any():
        raise GeoslssError(
            f"The --strata raster gives no class to site {region.features.called(codes < 0)}. "
            "Fill in the raster, or leave those sites out with --where."
        )
    if len(pd.unique(codes)) > limits.MAX_STRATA:
        raise GeoslssError(f"The --strata raster has over {limits.MAX_STRATA:,} classes. Group them.")
    return np.array(classes.class_labels[0], dtype=object)[codes]
