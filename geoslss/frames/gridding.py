"""From a piece of ground and the plan's options to its `AreaFrame`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..errors import GeoslssError
from ..geo.grid_axes import GridAxes, axes_around, tightest_angle
from ..geo.rasters.class_map import ClassGround
from ..geo.rasters.pixels import PixelGrid
from ..geo.weights import Patches
from ..options.plan_options import PlanOptions
from ..support import CELL, Support
from ..units import spoken
from . import regular
from .area import AreaFrame
from .class_layouts import EqualAreaOfClass, RegularOfClass
from .equal_area import EqualAreaLayout, best_angle
from .layout import Layout


@dataclass(frozen=True)
class Gridding:
    """Ground that is ready for a grid of any shape, since the design has the last word on that.

    `pixels` are those of a raster region, which grids and plots line up with where they can. `weights` are
    cut to the ground already, and `within` is what the crew calls it.
    """

    ground: BaseGeometry | ClassGround
    options: PlanOptions
    pixels: PixelGrid | None = None
    weights: Patches | None = None
    within: str = "region"

    def cells_of_size(self) -> tuple[int, ...] | None:
        """How many cells of the given size the ground needs along each axis; None if no size was given."""
        options, side = self.options, self.options.cell_size
        if side is None:
            return None
        _, width, height = self._bounds
        extents = [options.z_range[1] - options.z_range[0]] if options.z_range else []
        cells = [max(math.ceil(extent / side - 1e-7), 1) for extent in (*extents, height, width)]
        if options.layout == "equal-area":
            cells[-2:] = [max(round(math.sqrt(self.ground.area) / side), 1)] * 2
        return tuple(cells)

    def frame(self, shape: tuple[int, ...]) -> AreaFrame:
        """The frame with so many levels, if any, rows and columns."""
        options, layout = self.options, self._layout((shape[-2], shape[-1]))
        plot, tiles = options.support, None
        if options.layout == "regular" and plot.area > layout.cell_area * (1 + 1e-9):
            own, cell = (spoken().plot_area.text(one, ",.6g") for one in (plot.area, layout.cell_area))
            raise GeoslssError(
                f"A plot of {own} is larger than a cell of {cell}. "
                "Use a smaller plot, larger cells, or leave the grid out for the equal-area layout."
            )
        if plot.sides:
            tiles = layout.axes if options.layout == "regular" else self._tile_axes
        return AreaFrame(layout, plot, self._levels(shape), self.weights, self.within, options.taped, tiles)

    def may_have_few_cells(self, most: int) -> bool:
        """A quick test that spares most strata the search of `occupied`."""
        side = self.options.cell_size
        if not side or isinstance(self.ground, ClassGround):
            return False
        # The equal-area layout rounds its side, so it may have as few as 4/9 of the cells that would fit.
        return bool(self.ground.area <= 4 * most * side**2)

    def occupied(self, shape: tuple[int, ...], most: int) -> AreaFrame | None:
        """The frame of just the whole cells that hold ground, or None if there are more than `most`."""
        layout = replace(self, weights=None)._layout((shape[-2], shape[-1]))
        if isinstance(layout, regular.RegularLayout):
            cells = regular.occupied_cells(layout, most)
            if cells is None:
                return None
            layout = regular.Census(layout, cells)
        frame = AreaFrame(layout, Support(CELL), self._levels(shape), within=self.within)
        return frame if math.prod(frame.shape) <= most else None

    def _layout(self, shape: tuple[int, int]) -> Layout:
        ground, weights, side, axes = self.ground, self.weights, self.options.cell_size, self._bounds[0]
        if self.options.layout == "equal-area":
            if isinstance(ground, ClassGround):
                return EqualAreaOfClass(ground, axes, shape, weights.values if weights else None)
            return EqualAreaLayout(ground, axes, shape, weights.edges(axes) if weights else None)
        if side:
            grid = regular.RegularLayout(self._outline, axes, shape, side, side)
        else:
            grid = regular.by_shape(self._outline, shape, axes.angle, self.pixels)
        return RegularOfClass(ground, grid) if isinstance(ground, ClassGround) else grid

    def _levels(self, shape: tuple[int, ...]) -> np.ndarray | None:
        span = self.options.z_range
        return np.linspace(span[1], span[0], shape[0] + 1) if span else None

    @cached_property
    def _outline(self) -> BaseGeometry:
        return self.ground.hull if isinstance(self.ground, ClassGround) else self.ground

    @property
    def _plain_angle(self) -> float:
        """The direction that the user gave, or else that of the raster's rows, or else east."""
        if self.options.rotate not in (None, "auto"):
            return self.options.rotate
        return self.pixels.grid_angle if self.pixels else 0.0

    @cached_property
    def _bounds(self) -> tuple[GridAxes, float, float]:
        """The grid's axes, and the width and height of the ground along them."""
        rotate, angle = self.options.rotate, self._plain_angle
        if self.options.taped:
            # Cells of a given size are counted from the corner where the tapes start.
            axes, width, height = axes_around(self._outline, 0.0)
            side = self.options.cell_size if self.options.layout == "regular" else None
            return replace(axes, y=math.ceil(height / side - 1e-7) * side) if side else axes, width, height
        if self.options.layout == "regular":
            angle = tightest_angle(self._outline) if rotate == "auto" else angle
        elif rotate in (None, "auto"):
            angle = best_angle(self._outline, angle)
        return axes_around(self._outline, angle)

    @cached_property
    def _tile_axes(self) -> GridAxes:
        """Square plots keep the plain direction, whichever way the equal-area rows run."""
        if self.options.taped:
            return GridAxes(0.0, 0.0)
        axes = axes_around(self._outline, self._plain_angle)[0]
        if self.pixels and regular.pixel_sides(self.pixels, axes.angle):
            return regular.on_pixel_corner(axes, self.pixels)
        return axes
