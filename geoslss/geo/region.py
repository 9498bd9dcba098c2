"""The study region: one valid outline, in metres that are true on the ground."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from ..checks import column_names, same_source
from ..errors import GeoslssError, collecting, listed, warn
from ..units import length_text
from . import polygons
from .crs import source_crs
from .rasters import speckle
from .rasters.class_map import ClassMap
from .rasters.classes import class_names, labelled, pick_classes, stratum_name
from .rasters.libraries import Variable
from .rasters.opening import holds_band, is_raster, open_band
from .rasters.outlines import valid_outline
from .rasters.pixels import PixelGrid, frame_over
from .strata import by_classes, by_field, classes_crs, find_field, to_working
from .vectors.features import Features
from .vectors.reading import read_polygons
from .working_crs import choose_crs

__all__ = ["PixelGrid", "Region", "is_raster", "read_region"]


@dataclass(frozen=True)
class Region:
    """The ground to be surveyed.

    Attributes
    ----------
    geometry
        A valid 2-D polygon or multipolygon in the working CRS.
    crs
        The working CRS: projected, in metres, with areas within 0.5% of the ellipsoid's.
    strata
        Sorted by name or pixel value, disjoint, and together the region. Empty without strata.
    pixels
        Set when the region is a raster whose pixels are rectangles in the working CRS.
    class_map
        Set, in place of `strata`, for a speckled class raster. `geometry` then surrounds the ground.
    labels
        The name of each stratum of a class raster, by its pixel value.
    source_crs
        The CRS that the region was read in.
    features, strata_field
        The polygons as they were read, with their attributes, and the field that gave the strata.
    feature_strata
        For sites and lines, which are the `features`: the name of each one's stratum.
    """

    geometry: BaseGeometry
    crs: CRS
    strata: dict[str, BaseGeometry] = field(default_factory=dict)
    pixels: PixelGrid | None = None
    class_map: ClassMap | None = None
    labels: dict[str, str] = field(default_factory=dict)
    source_crs: CRS | None = field(default=None, compare=False)
    features: Features | None = field(default=None, compare=False)
    strata_field: Any = field(default=None, compare=False)
    feature_strata: np.ndarray | None = field(default=None, compare=False)

    @property
    def grounds(self) -> dict[Any, Any]:
        """The ground of each stratum by name, or of the whole region under the name None."""
        whole: dict[Any, Any] = {None: self.geometry}
        return self.class_map.grounds if self.class_map else self.strata or whole


def read_region(
    source: Any,
    *,
    layer: Any = None,
    where: str | None = None,
    assume_crs: Any = None,
    crs: Any = None,
    strata: Any = None,
    classes: Any = None,
    outline: bool = False,
    inset: float | None = None,
) -> Region:
    """Read a study region: the union of some polygons, or the valid pixels of a raster.

    Parameters
    ----------
    source
        A path, GeoDataFrame, GeoSeries, shapely geometry or open rasterio dataset.
    layer
        The layer or layers to read, in a file with several; or the variable of a NetCDF file.
    where
        An SQL condition that picks features.
    assume_crs
        The CRS that the coordinates are in. It overrides the source's own, with a warning.
    crs
        The CRS to work in; by default one is chosen. Given alone, it also names a bare geometry's CRS.
    strata
        The name of a field, or a raster of classes.
    classes
        The classes to keep, of the raster that is the region or the strata.
    outline
        Join points in their order, or close an open line, to make the boundary.
    inset
        Keep only the ground that is at least so many metres from the region's edge.

    Examples
    --------
    >>> import shapely
    >>> region = read_region(shapely.box(10.0, 50.0, 10.01, 50.01), assume_crs="EPSG:4326")
    >>> region.crs.name, round(region.geometry.area / 10_000)
    ('WGS 84 / UTM zone 32N', 80)
    """
    if is_raster(source):
        if where or outline:
            flag = "--where chooses features" if where else "--outline joins corners"
            raise GeoslssError(f"{flag}, but the region is a raster. Leave it out; --classes chooses pixels.")
        return _from_raster(raster_layer(source, layer), assume_crs, crs, strata, classes, inset)

    if isinstance(source, BaseGeometry) and assume_crs is None and crs is not None:
        assume_crs = source_crs(None, crs, "the geometry")
        crs = None if assume_crs.is_geographic else crs
    features = read_polygons(source, column_names(layer), where, assume_crs, outline)
    column, own = find_field(features, strata), features.crs
    if strata is not None and column is None and not is_raster(strata):
        raise GeoslssError(
            f"--strata {strata} is neither a class raster nor a field of {features.name}, whose fields are: "
            f"{listed(features.table.columns, 30) or 'none'}."
        )
    if classes is not None and (strata is None or column is not None):
        raise GeoslssError(
            f"--classes chooses among the classes of a raster, but {features.name} holds polygons. "
            "Choose polygons with --where, or give a class raster to --strata."
        )
    parts, owners = polygons.clean(features.geometries, own, features.name)
    drawn = polygons.merge(parts)
    working = choose_crs(polygons.densify(drawn, own), own, crs, features.name)
    region = Region(polygons.reproject(drawn, own, working), working, source_crs=own, features=features)
    polygons.check_width(region.geometry, features.name)

    if strata is None:
        return inner(region, inset)
    if column is None:
        return _divided(inner(region, inset), strata, assume_crs, _picked(strata, classes))
    by_name = by_field(features, column, parts, owners)
    region = replace(region, strata=to_working(by_name, own, working, region.geometry), strata_field=column)
    return inner(region, inset)


def inner(region: Region, inset: float | None) -> Region:
    """The region less a margin along its edges, those of its holes too. Borders of strata are no edges."""
    if not inset:
        return region
    if region.class_map:
        raise GeoslssError(
            "--inset needs an outline, and these classes are too speckled to have one. Give the region as "
            "polygons, and the raster to --strata."
        )
    ground = polygons.collect(region.geometry.buffer(-inset, quad_segs=64))
    if ground.is_empty:
        raise GeoslssError(
            f"No ground is {length_text(inset, 'g')} from the region's edge. Use a smaller --inset."
        )
    strata = {name: polygons.collect(shape.intersection(ground)) for name, shape in region.strata.items()}
    if lost := [name for name, shape in strata.items() if shape.area <= 1e-9 * ground.area]:
        warn(
            f"Stratum {listed(lost)} lies within {length_text(inset, 'g')} of the edge, and is left out by "
            "--inset."
        )
    labels = {value: name for value, name in region.labels.items() if name not in lost}
    strata = {name: shape for name, shape in strata.items() if name not in lost}
    return replace(region, geometry=ground, strata=strata, labels=labels)


def raster_layer(source: Any, layer: Any) -> Any:
    """A raster, or the one in its file that `layer` names."""
    names = column_names(layer)
    if names and not isinstance(source, (str, os.PathLike)):
        raise GeoslssError("--layer chooses among the layers of a file, but this raster is open already.")
    if len(names) > 1:
        raise GeoslssError(f"A raster region takes one --layer; got {listed(names)}. Choose one.")
    return Variable(source, names[0]) if names else source


def _from_raster(
    source: Any, assume_crs: Any, crs: Any, strata: Any, classes: Any, inset: float | None
) -> Region:
    if strata is not None and not is_raster(strata):
        raise GeoslssError(
            f"--strata {strata} is not a class raster, and a raster region has no fields. To stratify by the "
            "region's own pixel values, give its path to --strata too."
        )
    in_one_file = same_source(source, strata)
    if in_one_file and isinstance(source, Variable):
        strata = Variable(strata, source.name)
    by_value = holds_band(source, strata)
    apart = strata is not None and not by_value
    keep, keep_strata = _whose(classes, source, strata) if apart else (_picked(source, classes), None)
    with open_band(source, for_outline=not by_value and keep is None) as whole:
        band, own = replace(whole, keep=keep), source_crs(whole.crs, assume_crs, whole.name)
        if (by_value or (keep is not None and not apart)) and speckle.is_speckled(band, band.whole, by_value):
            found, labels = speckle.own_map(band, own, crs, by_value)
            region = Region(
                found.outline, found.frame.working, {}, found.frame.pixel_grid(), found, labels, own
            )
            return inner(region, inset)
        outline, frame = valid_outline(band, own, crs)
        region = Region(outline, frame.working, {}, frame.pixel_grid(), source_crs=own)
        if by_value:
            shapes = by_classes(band, frame_over(band, own, outline, frame.working), outline, is_region=True)
            return inner(_named(region, shapes, class_names(band)), inset)
    region = inner(region, inset)
    return (
        _divided(region, strata, assume_crs, keep_strata, own if in_one_file else None) if apart else region
    )


def _picked(source: Any, classes: Any) -> np.ndarray | None:
    if classes is None:
        return None
    with open_band(source) as band:
        return pick_classes(band, classes)


def _whose(classes: Any, region: Any, strata: Any) -> list[np.ndarray | None]:
    """The values to keep of the region's raster and of the strata's: of whichever has those classes."""
    picks, faults = [], []
    for source in (region, strata):
        try:
            with collecting(relay=False):
                picks.append(_picked(source, classes))
        except GeoslssError as error:
            picks.append(None)
            faults.append(str(error))
    if len(faults) == 2:
        raise GeoslssError(" ".join(faults))
    if classes is not None and not faults:
        raise GeoslssError(
            "--classes could mean classes of the region's raster or of the --strata raster, as both have "
            "them. Use names that only one has, or set the unwanted classes to nodata in a GIS."
        )
    return picks


def _divided(
    region: Region, source: Any, assume_crs: Any, keep: np.ndarray | None, own: CRS | None = None
) -> Region:
    """A region in the strata of a class raster, less the classes that are not to be kept.

    `own` is the raster's CRS, where it is another band of the region's file.
    """
    with open_band(source) as band:
        frame = frame_over(band, own or classes_crs(band, assume_crs), region.geometry, region.crs)
        if speckle.is_speckled(band, frame.window):
            found, labels = speckle.map_over(band, frame, region.geometry, keep)
            region = replace(region, class_map=found, labels=labels)
        else:
            shapes = by_classes(band, frame, region.geometry, is_region=False)
            if keep is not None:
                shapes = {value: shapes[value] for value in map(stratum_name, keep) if value in shapes}
                region = replace(region, geometry=polygons.merge(list(shapes.values())))
            region = _named(region, shapes, class_names(band))
    if not region.labels:
        raise GeoslssError(f"No ground of the region is of those --classes of {band.name}. Choose others.")
    return region


def _named(region: Region, shapes: dict[str, BaseGeometry], names: dict[str, str]) -> Region:
    labels = labelled(shapes, names)
    return replace(region, strata={label: shapes[value] for value, label in labels.items()}, labels=labels)
