"""The polygons of a file or of an object in memory."""

from __future__ import annotations

import os
import re
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...disk.sqlite import readable
from ...errors import GeoslssError, collecting, listed, warn
from ..crs import same_crs, source_crs
from ..offline import OFFLINE, configured, head
from ..polygons import clean, collect, merge, reproject, simple_parts
from .archives import datasets_in
from .boundary_lines import from_lines
from .corners import from_corners
from .features import Features
from .layers import Layer, layers_of, named, split_names, titles

_FAULTS = (DataSourceError, DataLayerError, OSError, zipfile.BadZipFile, shapely.errors.GEOSException)
# GDAL shows the fixes of a GPX file's lines once more, as layers of points.
GPX_FIXES = ("track_points", "route_points")


def read_polygons(
    source: Any, layers: Sequence[str], where: str | None, assume_crs: Any, outline: bool
) -> Features:
    """One or more polygons in a known CRS: those of a source, or those that its lines or corners make."""
    if isinstance(source, (str, os.PathLike)):
        found = _File(Path(source), assume_crs, outline).read(layers, where)
    elif layers:
        raise GeoslssError("--layer chooses among the layers of a file, but this region is in memory.")
    else:
        found = {"": from_memory(source).matching(where)}
    if where and not any(len(one.geometries) for one in found.values()):
        name = Path(source).name if isinstance(source, (str, os.PathLike)) else found[""].name
        raise GeoslssError(f"No feature of {name} matches --where {where}. Check the spelling and quotes.")
    if outline and all(one.dimension == 2 for one in found.values()):
        name = next(iter(found.values())).name
        raise GeoslssError(
            f"--outline joins corners or closes a line, but {name} holds polygons. Leave it out."
        )
    shaped = {
        title: _as_polygons(one, assume_crs, outline)
        for title, one in found.items()
        if len(one.geometries) or not where
    }
    return together(shaped, Path(source).name) if len(found) > 1 else shaped.popitem()[1]


def _as_polygons(features: Features, assume_crs: Any, outline: bool) -> Features:
    name, dimension = features.name, features.dimension
    if dimension < 0:
        raise GeoslssError(f"There is no polygon in {name}: it is empty. Draw the region and save it.")
    if dimension == 0 and not outline:
        raise GeoslssError(
            f"A region needs polygons, but {name} holds points. If they are its corners, in order, give "
            "--outline. To draw some of the points themselves, give --frame sites. Otherwise draw a polygon "
            "around them, or take their convex hull or a buffer."
        )
    kept = features.take(np.unique(simple_parts(features.geometries, dimension)[1]))
    kept = replace(kept, crs=source_crs(features.crs, assume_crs, name))
    if others := features.drawn - len(kept.geometries):
        warn(f"Left out {others} feature(s) of {name} that are points{' or lines' * (dimension == 2)}.")
    if dimension == 2:
        return kept
    shaped = from_lines(kept, force=outline) if dimension == 1 else from_corners(kept)
    if not len(shaped.geometries):
        raise GeoslssError(
            f"A region needs polygons or a closed line, but the lines in {name} do not go round any ground, "
            "or end far from it. "
            + ("Draw the boundary" if outline else "To join the ends by a straight line, give --outline")
            + "; for points on the lines, give --frame lines; for a strip along a line, buffer it in a GIS."
        )
    return shaped


def _check_drawing(features: Features, assume_crs: Any) -> None:
    """Refuse a drawing whose fills and closed lines differ, as a fill may be just a house or an arrow."""
    (_, filled), (_, drawn) = (simple_parts(features.geometries, n) for n in (2, 1))
    if not len(filled) or not len(drawn):
        return
    name, crs = features.name, source_crs(features.crs, assume_crs, features.name)
    with collecting(relay=False):
        lines = from_lines(replace(features, crs=crs), force=False)
        if not len(lines.geometries):
            return
        fills, inside = (merge(clean(one.geometries, crs, name)[0]) for one in (features, lines))
    # A hatch and its own outline differ only in how their arcs are cut into edges.
    if fills.symmetric_difference(inside).area > 0.01 * fills.area:
        layers = features.table["Layer"].iloc[np.union1d(filled, drawn)].unique()
        raise GeoslssError(
            f"The region in {name} could be its hatches and solids, or the other ground inside its closed "
            + (
                f"lines. Choose with --layer among: {listed(layers, 30)}."
                if len(layers) > 1
                else "lines. Give --where \"OGR_GEOMETRY='LINESTRING'\" for the lines, or "
                "--where \"OGR_GEOMETRY<>'LINESTRING'\" for the fills."
            )
        )


def together(layers: dict[str, Features], name: str) -> Features:
    """Several layers as one, in the CRS of the first. The field `layer` tells them apart."""
    crs, shapes, tables = next(iter(layers.values())).crs, [], []
    for title, one in layers.items():
        if not same_crs(one.crs, crs):
            parts, owners = clean(one.geometries, one.crs, one.name)
            moved = np.array([collect(reproject(part, one.crs, crs)) for part in parts])
            one = replace(one.take(owners), geometries=moved)
        shapes.append(one.geometries)
        has_field = any(str(column).lower() == "layer" for column in one.table)
        tables.append(one.table if has_field else one.table.assign(layer=title))
    return Features(np.concatenate(shapes), pd.concat([one.astype(object) for one in tables]), crs, name)


def from_memory(source: Any) -> Features:
    if isinstance(source, gpd.GeoDataFrame):
        try:
            active = source.geometry
        except AttributeError:
            raise GeoslssError("The GeoDataFrame has no active geometry. Call set_geometry first.") from None
        table = pd.DataFrame(source).drop(columns=active.name)
        return Features(np.asarray(active.array), table, active.crs, "the GeoDataFrame")
    if isinstance(source, gpd.GeoSeries):
        table = pd.DataFrame(index=range(len(source)))
        return Features(np.asarray(source.array), table, source.crs, "the GeoSeries")
    if isinstance(source, shapely.Geometry):
        return Features(np.array([source]), pd.DataFrame(index=[0]), None, "the geometry")
    raise GeoslssError(
        "A region is a path, a GeoDataFrame, a GeoSeries, a shapely geometry or an open rasterio "
        f"dataset; got {type(source).__name__}."
    )


@contextmanager
def open_layers(path: Path, content: str) -> Iterator[list[Layer]]:
    """A file's layers, to be read within the block. `content` is what the file should hold."""
    database = head(path).startswith(b"SQLite format 3")
    try:
        with (
            readable(path) if database else nullcontext(path) as file,
            tempfile.TemporaryDirectory(prefix="geoslss-") as scratch,
            configured(OFFLINE),
            warnings.catch_warnings(),
        ):
            # GDAL remarks on measures, ring order and the like, all of which are dealt with later.
            warnings.simplefilter("ignore")
            yield layers_of(datasets_in(file, Path(scratch, "files")), Path(scratch), path.name)
    except (*_FAULTS, sqlite3.Error, UnicodeError, RecursionError) as error:
        reason = str(error).split("; ")[0].rstrip(". ")
        raise GeoslssError(
            f"Cannot read {path.name} as {content} or as a raster ({reason}). "
            "Check that it is complete, or save it again as a GeoPackage or GeoTIFF."
        ) from None


@dataclass(frozen=True)
class _File:
    path: Path
    assume_crs: Any
    outline: bool

    def read(self, wanted: Sequence[str], where: str | None) -> dict[str, Features]:
        """The features of the layers that are wanted, or of the one that holds the region, by title."""
        name = self.path.name
        if not os.path.exists(self.path):
            raise GeoslssError(f"There is no file {self.path}. Check the path.")
        with open_layers(self.path, "polygons") as layers:
            chosen = {titles([one.path], layers): one for one in self._choose(layers, wanted)}
            found = {
                title: one.read(where, f"{title} in {name}" if len(chosen) > 1 else name, self.assume_crs)
                for title, one in chosen.items()
            }
        for title, one in chosen.items():
            if one.dataset.suffix.lower() == ".dxf":
                _check_drawing(found[title], self.assume_crs)
        return found

    def _choose(self, layers: list[Layer], wanted: Sequence[str]) -> list[Layer]:
        name = self.path.name
        if not layers:
            earth = self.path.suffix.lower() in (".kml", ".kmz")
            raise GeoslssError(
                f"There is no polygon in {name}. A picture overlay or a network link is not a region: "
                "draw the boundary in Google Earth with Add Polygon, and save that."
                if earth
                else f"There is no geometry in {name}. Give a polygon file or a raster."
            )
        if not wanted:
            found = self._best([one for one in layers if one.name not in GPX_FIXES] or layers)
            if len(found) > 1:
                raise GeoslssError(
                    f"{name} has several layers that could be the region: "
                    f"{titles([one.path for one in found], layers)}. Choose one or more with --layer."
                )
            return found
        chosen = []
        for word in (one for text in wanted for one in split_names(layers, text)):
            own, below = named(layers, word, name)
            best = self._best(own + below)
            if own and own[0] in best and len(best) > 1:
                warn(
                    f"--layer {word} leaves out the folders within it: "
                    f"{titles([one.path for one in best[1:]], layers)}. To add one, give --layer for it too."
                )
                best = own
            chosen += best
        return chosen

    def _best(self, layers: list[Layer]) -> list[Layer]:
        """The layers that are most like a region. Failing any, one whose fault can be told."""
        if len(layers) == 1:
            return layers
        declared = [one for one in layers if "Polygon" in str(one.kind) and not self.outline]
        # Beside declared polygons, a large layer of roads or trees need not be read.
        rivals = [one for one in layers if not (declared and re.search("Point|Line", str(one.kind)))]
        ranks = {one: self._rank(one) for one in rivals}
        # The polygons of a drawing are one region, but its lines may be a frame, a parcel and a house.
        whole = next((one for one in layers if one.dataset.suffix.lower() == ".dxf" and not one.cad), None)
        if whole:
            ranks = {one: rank for one, rank in ranks.items() if not one.cad or ranks[whole] < 4}
            ranks[whole] *= ranks[whole] == 4
        top = max(ranks.values())
        best = [one for one, rank in ranks.items() if rank == top]
        if top == 4 and (closed := [one.path for one, rank in ranks.items() if rank == 3]):
            warn(
                f"Left out the closed line(s) in {titles(closed, layers)} of {self.path.name}, and used the "
                f"polygons in {titles([one.path for one in best], layers)}. To choose, give --layer for each."
            )
        return best if top > 2 else best[:1]

    def _rank(self, layer: Layer) -> int:
        """4 for polygons, 3 for what can be made into one, 2 for other lines, 1 for points, 0 for nothing."""
        polygons = 2 if self.outline else 4
        if layer.kind and "Polygon" in layer.kind:
            return polygons
        with collecting(relay=False):
            try:
                features = layer.read(None, self.path.name, self.assume_crs)
            except GeoslssError:
                return 0
            if features.dimension == 2:
                return polygons
            try:
                _as_polygons(features, self.assume_crs, self.outline)
            except GeoslssError:
                return features.dimension + 1
        return 3
