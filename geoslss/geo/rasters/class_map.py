"""Ground that is known pixel by pixel, because its outlines would run to millions of vertices."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from ..clipping import Ground, clip
from ..grid_axes import GridAxes
from ..polygons import collect, densify, polygon_parts
from ..sweep import Edges, edges_of
from .band import Window
from .pixels import PixelAxes
from .tracing import Tracer

# Plots are spread over about this many square blocks of pixels, and fall at random within a block.
_BLOCKS = 4096
# A class of no more pixels than this is cheap to trace, and is then a stratum like any other.
_TRACED_PIXELS = 500


@dataclass(frozen=True)
class ClassMap:
    """The pixels of a frame's window. Code k is the stratum `names[k - 1]`, and 0 is no ground.

    With `cut`, only what lies inside `outline` is ground. Without, the outline merely surrounds it.
    """

    codes: np.ndarray
    names: list[Any]
    frame: PixelAxes
    outline: BaseGeometry
    cut: bool

    @cached_property
    def grounds(self) -> dict[Any, BaseGeometry | ClassGround]:
        """The ground of each stratum."""
        grounds: dict[Any, Any] = {}
        for code, name in enumerate(self.names, 1):
            mask = self.codes == code
            few = np.count_nonzero(mask) <= _TRACED_PIXELS
            grounds[name] = collect(self.within(self.trace(mask))) if few else ClassGround(self, code)
        return grounds

    def describe(self) -> dict[str, Any]:
        """What the survey file keeps, so that `restored` needs no raster."""
        packer, frame = zlib.compressobj(strategy=zlib.Z_RLE), self.frame
        codes = self.codes.astype(_stored_type(self.names)).tobytes()
        return {
            "names": self.names,
            "cut": self.cut,
            "window": [int(side) for side in frame.window],
            "crs": frame.own.to_wkt(),
            "affine": frame.affine.tolist(),
            "middle_x": float(frame.middle_x),
            "flat": None if frame.flat is None else frame.flat.tolist(),
            "codes": base64.b64encode(packer.compress(codes) + packer.flush()).decode("ascii"),
        }

    @classmethod
    def restored(cls, facts: dict[str, Any], outline: BaseGeometry, working: CRS) -> ClassMap:
        window, flat = Window(*facts["window"]), facts["flat"] and np.array(facts["flat"])
        frame = PixelAxes(
            np.array(facts["affine"]), CRS(facts["crs"]), working, window, facts["middle_x"], flat
        )
        codes = np.frombuffer(zlib.decompress(base64.b64decode(facts["codes"])), _stored_type(facts["names"]))
        return cls(codes.reshape(window.shape), facts["names"], frame, outline, facts["cut"])

    def to_map(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Working coordinates, along a last axis, of places in `codes`."""
        window = self.frame.window
        return np.stack(self.frame.to_working(col + window.left, row + window.top), axis=-1)

    def boxes(self, top: np.ndarray, bottom: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Rectangles of pixels as polygons on the map."""
        col, row = np.column_stack([left, left, right, right]), np.column_stack([top, bottom, bottom, top])
        return shapely.polygons(self.to_map(col, row))

    def trace(self, mask: np.ndarray, top: int = 0, left: int = 0) -> BaseGeometry:
        """The outline on the map of some pixels, the first of which is at (top, left)."""
        tracer = Tracer(left)
        if mask.any():
            tracer.add(top, np.packbits(mask, axis=1))
        return shapely.transform(tracer.outline(), lambda xy: self.to_map(*xy.T))

    def within(self, shapes: Any) -> np.ndarray:
        """Shapes, or the parts of one, less what the outline cuts off."""
        shapes = shapes if isinstance(shapes, np.ndarray) else polygon_parts(shapes)[0]
        return clip(self.outline, shapes)[0] if self.cut else shapes

    def in_pixels(self, shape: BaseGeometry) -> tuple[BaseGeometry, tuple[slice, slice]]:
        """A shape as columns and rows of `codes`, and the part of `codes` around it."""
        window = self.frame.window
        moved = shapely.transform(
            shape if self.frame.flat is not None else densify(shape, self.frame.working),
            lambda xy: np.column_stack(self.frame.to_pixels(*xy.T)) - (window.left, window.top),
        )
        left, top, right, bottom = np.clip(np.floor(moved.bounds).astype(int) + (0, 0, 1, 1), 0, None)
        return moved, np.s_[top:bottom, left:right]

    def coverage(self, shape: BaseGeometry) -> tuple[np.ndarray, tuple[slice, slice]]:
        """The share of each pixel that lies in a shape, and the part of `codes` that those pixels are."""
        moved, around = self.in_pixels(shape)
        moved = shapely.transform(moved, lambda xy: xy - (around[1].start, around[0].start))
        return pixel_shares(moved, *self.codes[around].shape), around

    @cached_property
    def shares(self) -> np.ndarray:
        """How much of each pixel is inside the outline."""
        if not self.cut:
            return np.broadcast_to(np.float32(1), self.codes.shape)
        shares, (inner, around) = np.zeros(self.codes.shape, dtype=np.float32), self.coverage(self.outline)
        shares[around] = inner
        return shares

    @property
    def side(self) -> int:
        """The pixels along a block."""
        return block_side(self.codes.size)

    @cached_property
    def blocks(self) -> np.ndarray:
        """Top, bottom, left and right of each block, as (4, rows, columns)."""
        rows, cols = self.codes.shape
        top, left = np.mgrid[0 : rows : self.side, 0 : cols : self.side]
        return np.array([top, np.minimum(top + self.side, rows), left, np.minimum(left + self.side, cols)])

    @cached_property
    def pixel_areas(self) -> np.ndarray:
        """The area of a pixel in each block. It varies where the raster is in another CRS."""
        top, bottom, left, right = self.blocks
        areas = shapely.area(self.boxes(*self.blocks.reshape(4, -1))).reshape(top.shape)
        return areas / ((bottom - top) * (right - left))

    @cached_property
    def block_areas(self) -> np.ndarray:
        """The area of each code in each block, as (codes, rows, columns)."""
        count, across = len(self.names) + 1, self.blocks.shape[2]
        first = np.arange(self.codes.shape[1]) // self.side * count
        strips = (np.s_[top : top + self.side] for top in self.blocks[0, :, 0])
        pixels = [
            np.bincount((first + self.codes[strip]).ravel(), self.shares[strip].ravel(), across * count)
            for strip in strips
        ]
        return np.moveaxis(np.reshape(pixels, (-1, across, count)), 2, 0) * self.pixel_areas


def pixel_shares(shape: BaseGeometry, height: int, width: int) -> np.ndarray:
    """The share of each pixel that lies in a shape, which is given in columns and rows."""
    crossed = np.zeros((height, width), dtype=bool)
    rings = shapely.segmentize(shapely.get_rings(polygon_parts(shape)[0]), 0.9)
    col, row = np.floor(shapely.get_coordinates(rings)).astype(int).T
    # A step shorter than a pixel stays within the columns and rows of its two ends.
    for rows in (row, np.roll(row, 1), np.roll(row, -1)):
        there = (rows >= 0) & (rows < height) & (col >= 0) & (col < width)
        crossed[rows[there], col[there]] = True
    # Each stretch of pixels that no edge crosses is wholly in or out, so any one of them tells.
    stretch, count = ndimage.label(~crossed)
    row, col = np.nonzero(np.diff(stretch, axis=1, prepend=0))
    inside = np.zeros(count + 1, dtype=np.float32)
    inside[stretch[row, col]] = shapely.contains_xy(shape, col + 0.5, row + 0.5)
    shares = inside[stretch]
    row, col = np.nonzero(crossed)
    shares[row, col] = shapely.area(clip(shape, shapely.box(col, row, col + 1, row + 1))[0])
    return shares


def block_side(pixels: int) -> int:
    return int(np.ceil(np.sqrt(pixels / _BLOCKS)))


def _stored_type(names: list[Any]) -> str:
    return "u1" if len(names) < 256 else "<u2"


class ClassGround(Ground):
    """One class of a map. `blocks` are those that hold some of it, with their `shapes` and its `areas`."""

    def __init__(self, class_map: ClassMap, code: int) -> None:
        self.map, self.code = class_map, code
        held = class_map.block_areas[code] > 0
        self.blocks, self.areas = class_map.blocks[:, held].T, class_map.block_areas[code][held]
        self.shapes = class_map.boxes(*self.blocks.T)
        self.area = float(self.areas.sum())
        self.hull = shapely.convex_hull(shapely.multipolygons(self.shapes))

    def inside(self, shapes: np.ndarray) -> np.ndarray:
        found = self.map.within(shapes).copy()
        for i in np.flatnonzero(~shapely.is_empty(found)):
            rows, cols = self.map.in_pixels(found[i])[1]
            traced = self.map.trace(self.map.codes[rows, cols] == self.code, rows.start, cols.start)
            found[i] = collect(clip(found[i], polygon_parts(traced)[0])[0])
        return found


def block_edges(ground: ClassGround, frame: GridAxes, weights: np.ndarray | float = 1.0) -> Edges:
    """The edges of the blocks, each weighted by the share of it that the class covers."""
    return edges_of(ground.shapes, frame, weights * ground.areas / shapely.area(ground.shapes))
