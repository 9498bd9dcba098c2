"""Covariate rasters at points, over plots and over a region."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from ...errors import listed, warn
from ..region import Region
from .band import WINDOW_PIXELS
from .class_map import ClassGround
from .lookup import Lookup
from .tally import QUICK_PIXELS

# Tiles kept between calls, for all rasters together: 16 million values.
_CACHE_BYTES = 128 * 2**20
# Points along each side of a footprint's bounding box. A sliver that catches under a quarter gets the finer.
_COARSE, _FINE = 8, 32
# Ground that is known only as pixels is summed over about this many points, or one a pixel if that is more.
_GROUND_POINTS = 4_000_000


class Means(NamedTuple):
    """Covariates averaged over the ground that has a value, and NaN where none has.

    Attributes
    ----------
    values
        (..., bands): the mean of each continuous band.
    shares
        For each class band, (..., classes): the share of each code. They add up to 1.
    gaps
        (..., bands + class bands): the share of the ground that has no value.
    """

    values: np.ndarray
    shares: list[np.ndarray]
    gaps: np.ndarray


class Covariates:
    """Every band of some rasters, in any CRS and of any size. No file stays open between calls.

    Parameters
    ----------
    continuous, classes
        Paths or open rasterio datasets, of measurements and of classes.
    region
        Gives the working CRS. Each band must have a value somewhere in it.
    assume_crs
        The CRS of any raster that declares none.
    first_band
        Take only the first band of a stack, as for strata.

    Attributes
    ----------
    names, class_names
        A name for each band, unique across both lists.
    class_labels
        For each class band, the name of each code: the classes in the region, by rising pixel value.
    """

    def __init__(
        self,
        continuous: Sequence[Any],
        classes: Sequence[Any],
        region: Region,
        assume_crs: Any = None,
        first_band: bool = False,
    ) -> None:
        room = _CACHE_BYTES // max(len(continuous) + len(classes), 1)
        self._rasters = [Lookup(one, region, assume_crs, room, False, first_band) for one in continuous]
        self._rasters += [Lookup(one, region, assume_crs, room, True, first_band) for one in classes]
        self.class_labels = [labels for raster in self._rasters for labels in raster.labels]
        names: list[str] = []
        for name in (name for raster in self._rasters for name in raster.names):
            # Columns of a GeoPackage may not differ in letter case alone.
            taken, tries = {one.lower() for one in names}, (f"{name}_{k}" for k in range(2, len(names) + 3))
            names.append(next(one for one in (name, *tries) if one.lower() not in taken))
        count = len(names) - len(self.class_labels)
        self.names, self.class_names = names[:count], names[count:]

    def check_values(self, region: Region, most_pixels: float = QUICK_PIXELS) -> None:
        """Warn of what is no measurement in the bands of measurements: fill codes, and classes."""
        for raster in self._rasters:
            if raster.classes:
                continue
            tallies = raster.tallies(region.geometry, most_pixels)
            for name, tally in zip(raster.band_names, tallies, strict=True):
                tally.warn_of_codes(f"The covariate {name}")
                if tally.like_classes:
                    warn(
                        f"The covariate {name} holds only the values {listed(map(int, tally.values))}, "
                        "which were read as measurements. If they are classes, use --covariate-classes."
                    )

    def at(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The pixels under points in the working CRS. A point on an edge is in the later column or row.

        Returns
        -------
        values
            (points, bands) of floats, with NaN in gaps and off the raster.
        codes
            (points, class bands) of integers, with -1 there and for a class that is not in the region.
        """
        found, count = self._at(np.ravel(x).astype(float), np.ravel(y).astype(float)), len(self.names)
        return found[:, :count], np.nan_to_num(found[:, count:], nan=-1).astype(np.int64)

    def _at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.hstack([np.empty((len(x), 0)), *(raster.at(x, y) for raster in self._rasters)])

    def over(self, footprints: Any) -> Means:
        """The means in each of some geometries, a row each, from a lattice of points inside it."""
        shapes = np.asarray(footprints, dtype=object)
        sums, step = _Sums(self, len(shapes)), WINDOW_PIXELS // _FINE**2
        for start in range(0, len(shapes), step):
            owner, x, y = _points_in(shapes[start : start + step])
            for band, values in enumerate(self._at(x, y).T):
                sums.add(band, values, np.ones(len(x)), start + owner)
        return sums.means()

    def totals(self, ground: BaseGeometry | ClassGround) -> Means:
        """The means over a region or a stratum, in one dimension. Times its area, they are totals.

        In a polygon, each pixel counts by the exact area that it has there.
        """
        sums = _Sums(self, 1)
        if isinstance(ground, ClassGround):
            finest = min((one.pixel_areas(one.frame.window).mean() for one in self._rasters), default=np.inf)
            for x, y, areas in _points_on(ground, finest):
                for band, values in enumerate(self._at(x, y).T):
                    sums.add(band, values, areas)
        else:
            first = 0
            for raster in self._rasters:
                for band, values, areas in raster.pixels_in(ground):
                    sums.add(first + band, values, areas)
                first += len(raster.names)
        means = sums.means()
        return Means(means.values[0], [one[0] for one in means.shares], means.gaps[0])


def covariates_of(continuous: Any, classes: Any, region: Region, assume_crs: Any) -> Covariates | None:
    """The covariates that a user gave, each as one raster or several; None if there are none."""
    lists = rasters_in(continuous), rasters_in(classes)
    if not any(lists):
        return None
    covariates = Covariates(*lists, region, assume_crs)
    covariates.check_values(region)
    return covariates


def weights_at(source: Any, region: Region, assume_crs: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """One band's values at some points, with NaN in gaps."""
    raster = Lookup(source, region, assume_crs, room=0, of_classes=False, first_band=True)
    raster.tallies(region.geometry, QUICK_PIXELS)[0].warn_of_codes(raster.name)
    return raster.at(x, y)[:, 0]


def rasters_in(given: Any) -> list[Any]:
    """No raster, one or several, as a list."""
    return [] if given is None else list(given) if isinstance(given, (list, tuple)) else [given]


class _Sums:
    """Weighted sums of each band, for each of some pieces of ground."""

    def __init__(self, covariates: Covariates, count: int) -> None:
        self.values = np.zeros((count, len(covariates.names)))
        self.classes = [np.zeros((count, len(labels))) for labels in covariates.class_labels]
        self.known, self.unknown = np.zeros((2, count, len(covariates.names) + len(self.classes)))

    def add(self, band: int, values: np.ndarray, weights: np.ndarray, owner: Any = 0) -> None:
        gap, owner = np.isnan(values), np.broadcast_to(owner, values.shape)
        count, continuous = self.values.shape
        self.unknown[:, band] += np.bincount(owner[gap], weights[gap], count)
        owner, values, weights = owner[~gap], values[~gap], weights[~gap]
        self.known[:, band] += np.bincount(owner, weights, count)
        if band < continuous:
            self.values[:, band] += np.bincount(owner, weights * values, count)
        else:
            np.add.at(self.classes[band - continuous], (owner, values.astype(int)), weights)

    def means(self) -> Means:
        with np.errstate(invalid="ignore"):
            return Means(
                self.values / self.known[:, : self.values.shape[1]],
                [one / one.sum(axis=1, keepdims=True) for one in self.classes],
                np.where(self.known > 0, self.unknown / (self.known + self.unknown), 1.0),
            )


def _points_in(
    shapes: np.ndarray, sides: Sequence[tuple[int, int]] = ((_COARSE, _COARSE**2 // 4), (_FINE, 1))
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points spread evenly in each shape, as the shape's number, x and y. One without area gets one point.

    `sides` are the lattices to try in turn, each with the number of points inside that is enough.
    """
    found, left = [], np.flatnonzero(shapely.area(shapes) > 0)
    done = np.zeros(len(shapes), dtype=bool)
    for side, enough in sides:
        west, south, east, north = shapely.bounds(shapes[left]).T[..., None]
        across, up = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
        x, y = west + across * (east - west), south + up * (north - south)
        inside = shapely.intersects_xy(shapes[left, None], x, y)
        done[left] = inside.sum(axis=1) >= enough
        inside &= done[left, None]
        found.append((left[np.nonzero(inside)[0]], x[inside], y[inside]))
        left = left[~done[left]]
    xy, which = shapely.get_coordinates(shapely.point_on_surface(shapes[~done]), return_index=True)
    found.append((np.flatnonzero(~done)[which], xy[:, 0], xy[:, 1]))
    owner, x, y = map(np.concatenate, zip(*found, strict=True))
    return owner, x, y


def _points_on(ground: ClassGround, finest: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Points in each pixel of a class, some at a time, with the area that each stands for.

    They are as close as covariate pixels of the area `finest`, or a multiple of that, where there is room.
    """
    grid = ground.map
    pixel, (rows, cols) = grid.pixel_areas.mean(), grid.codes.shape
    room = int(np.clip(np.sqrt(_GROUND_POINTS * pixel / ground.area), 1, 32))
    finer = max(1, round(np.sqrt(pixel / finest)))
    side = min(finer * max(1, min(room, 4) // finer), room)
    across, down = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
    step = max(1, WINDOW_PIXELS // (cols * side**2))
    for top in range(0, rows, step):
        row, col = np.nonzero(grid.codes[top : top + step] == ground.code)
        row = row + top
        areas = grid.shares[row, col] * grid.pixel_areas[row // grid.side, col // grid.side] / side**2
        x, y = grid.to_map(col[:, None] + across, row[:, None] + down).reshape(-1, 2).T
        yield x, y, np.repeat(areas, side**2)
