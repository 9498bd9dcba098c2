"""A raster of weights, as pieces of the region that each carry one weight."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from shapely.geometry.base import BaseGeometry

from ..errors import GeoslssError, warn
from .clipping import clip
from .grid_axes import GridAxes
from .polygons import collect
from .rasters.class_map import ClassGround, block_edges
from .rasters.opening import open_band
from .rasters.surface import Surface, read_surface
from .region import Region
from .sweep import Edges, edges_of

# Finer rasters are averaged in blocks. Any positive weights keep totals unbiased; these keep draws quick.
_BLOCKS = 65_536
# A fringe of missing pixels gets stand-in weights. More than this suggests the wrong raster.
_MOST_UNCOVERED = 0.05
_WIDEST_RANGE = 1e6


@dataclass(frozen=True)
class Patches:
    """Polygons that tile a region, each with one value."""

    shapes: np.ndarray
    values: np.ndarray

    def within(self, outline: BaseGeometry | ClassGround) -> Patches:
        """The patches cut to a part of the region."""
        if isinstance(outline, ClassGround):
            return ClassPatches(outline.shapes, self._averaged(outline.shapes), outline)
        shapes, _ = clip(outline, self.shapes)
        keep = ~shapely.is_empty(shapes)
        return Patches(shapes[keep], self.values[keep])

    def _averaged(self, blocks: np.ndarray) -> np.ndarray:
        """The mean of the patches centred in each block, or else the value at the block's centre."""
        patch, block = shapely.STRtree(blocks).query(shapely.centroid(self.shapes), predicate="intersects")
        counts = np.bincount(block, minlength=len(blocks))
        means = np.bincount(block, self.values[patch], len(blocks)) / np.maximum(counts, 1)
        centres = shapely.centroid(blocks[counts == 0])
        means[counts == 0] = self.values[shapely.STRtree(self.shapes).nearest(centres)]
        return means

    @property
    def areas(self) -> np.ndarray:
        return shapely.area(self.shapes)

    def edges(self, axes: GridAxes) -> Edges:
        return edges_of(self.shapes, axes, self.values)

    @property
    def mass(self) -> float:
        return float(self.areas @ self.values)


@dataclass(frozen=True)
class ClassPatches(Patches):
    """The blocks of a class map, in which only the ground of one class counts."""

    ground: ClassGround

    @property
    def areas(self) -> np.ndarray:
        return self.ground.areas

    def edges(self, axes: GridAxes) -> Edges:
        return block_edges(self.ground, axes, self.values)


def block_shapes(surface: Surface) -> np.ndarray:
    """The surface's blocks as polygons, in reading order."""
    corners = np.stack([surface.x, surface.y], axis=-1)
    ring = [corners[:-1, :-1], corners[1:, :-1], corners[1:, 1:], corners[:-1, 1:]]
    return shapely.polygons(np.stack(ring, axis=2).reshape(-1, 4, 2))


def read_weights(source: Any, region: Region, assume_crs: Any = None, *, is_region: bool = False) -> Patches:
    """Positive weights over the whole region. Ground with no chance of a plot would bias every total.

    `assume_crs` is meant for the region, so any other raster keeps the CRS that it declares.
    """
    if assume_crs is not None and not is_region:
        with open_band(source) as band:
            assume_crs = None if band.crs else assume_crs
    surface = read_surface(source, region, max_blocks=_BLOCKS, assume_crs=assume_crs)
    known = surface.counts > 0
    nearest = tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))
    values = (surface.sums[nearest] / surface.counts[nearest]).ravel()
    blocks = Patches(block_shapes(surface), np.arange(values.size)).within(region.geometry)
    patches = replace(blocks, values=values[blocks.values])

    uncovered = 1 - shapely.area(blocks.shapes[known.ravel()[blocks.values]]).sum() / region.geometry.area
    if uncovered > _MOST_UNCOVERED:
        raise GeoslssError(
            f"The weights raster has no value on {uncovered:.0%} of the region, which would have no chance "
            "of a plot. Fill those pixels, or cut the region to the raster."
        )
    check_positive(patches.values)
    if uncovered > 1e-6:
        warn(
            f"The weights raster has no value on {uncovered:.2%} of the region; "
            "a stand-in weight is used there."
        )
    corners = np.stack([surface.x, surface.y], axis=-1)
    border = np.concatenate([corners[0], corners[:, -1], corners[-1, ::-1], corners[::-1, 0]])
    beyond = collect(region.geometry.difference(shapely.polygons(border)))
    if beyond.area > 1e-9 * region.geometry.area:
        patches = Patches(
            np.append(patches.shapes, beyond), np.append(patches.values, np.median(patches.values))
        )
    return replace(patches, values=patches.values / patches.values.mean())


def check_positive(values: np.ndarray) -> None:
    if not np.isfinite(values).all() or values.min() <= 0:
        raise GeoslssError(
            f"Weights must be above 0 throughout the region; the lowest is {values.min():g}. "
            "Ground of weight 0 could never get a plot, so totals would leave it out. "
            "Add a constant to the raster, or cut that ground from the region. If that value marks gaps, "
            "set it as the no-data value."
        )
    if values.max() > _WIDEST_RANGE * values.min():
        raise GeoslssError(
            f"The weights run from {values.min():g} to {values.max():g}, so one plot could outweigh all the "
            "others. Add a constant to the raster, to bring them within a factor of a million."
        )
