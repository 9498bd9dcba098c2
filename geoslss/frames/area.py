"""An area as a sampling frame: cells over an outline, perhaps in levels, and a plot in each drawn cell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..geo.grid_axes import GridAxes
from ..geo.rasters.class_map import ClassGround, block_edges
from ..geo.sweep import edges_of
from ..geo.weights import Patches
from ..support import CELL, Support
from . import directions
from .footprints import footprints, overlaps, points, share_tiles
from .frame import Plots, Positions
from .layout import Layout
from .regular import RegularLayout


@dataclass(frozen=True)
class AreaFrame:
    """The `Frame` of a region or a stratum. `Gridding` builds it.

    Attributes
    ----------
    layout, plot
        The cells, and the plot to lay in each.
    levels
        The heights that bound the levels of a volume, from the top down; None on flat ground.
    patches
        The weights on the ground, if there are any.
    within
        What the crew calls the outline.
    taped
        The crew has two tapes, and no GPS.
    tiles
        The axes of the lattice on which rectangular plots lie.
    """

    layout: Layout
    plot: Support
    levels: np.ndarray | None = None
    patches: Patches | None = None
    within: str = "region"
    taped: bool = False
    tiles: GridAxes | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout.shape if self.levels is None else (len(self.levels) - 1, *self.layout.shape)

    @property
    def size(self) -> float:
        return float(self.layout.outline.area)

    @cached_property
    def weights(self) -> np.ndarray | None:
        # The equal-area layout follows the weights itself, so its cells all weigh the same.
        if self.patches is None or not isinstance(self.layout, RegularLayout):
            return None
        return self.layout.masses(self.patches.edges(self.layout.axes))

    @property
    def reusable(self) -> bool:
        return self.plot.shape != CELL

    @property
    def whole_units(self) -> bool:
        if self.plot.sides:
            return self.layout.is_tiled_by(*self.plot.sides)
        return self.plot.shape == CELL

    def drawing(self) -> np.ndarray:
        return self.layout.drawing()

    def facts(self) -> dict[str, Any]:
        return {
            "area_m2": self.size,
            "plot_area_m2": self.plot.area or self.layout.cell_area,
            "angle": self.layout.axes.angle,
            "ragged": bool(self.layout.ragged),
        }

    def pieces(self) -> tuple[np.ndarray, np.ndarray | None]:
        layout = self.layout
        if isinstance(layout, RegularLayout):
            edges = block_edges if isinstance(layout.outline, ClassGround) else edges_of
            return layout.masses(edges(layout.outline, layout.axes)).ravel(), None
        if self.patches is None:
            return np.array([self.size]), np.ones(1)
        return self.patches.areas, self.patches.values

    def place(self, units: np.ndarray, rng: np.random.Generator) -> Positions:
        """A random point of the region in each cell, or the centre of a cell that is itself the plot."""
        layout, rows, columns = self.layout, units[:, -2], units[:, -1]
        if self.plot.shape == CELL:
            left, top, right, bottom = layout.bounds(rows, columns)
            x, y = layout.axes.to_map((left + right) / 2, (top + bottom) / 2)
            size = np.full(len(units), layout.cell_area)
        else:
            x, y, size = layout.spots(rows, columns, rng)
        z = None
        if self.levels is not None:
            upper, lower = self.levels[units[:, 0]], self.levels[units[:, 0] + 1]
            z = lower + (upper - lower) * (rng.random(len(units)) if self.plot.is_point else 0.5)
        return Positions(units, x, y, z, size)

    def plots(self, positions: Positions, rng: np.random.Generator) -> Plots:
        if self.plot.is_point:
            plots = points(self.layout, positions)
        else:
            plots = footprints(self.layout, self.plot, self.tiles, positions, rng, self.within)
        units = positions.units
        plots.columns.update(row=units[:, -2] + 1, col=units[:, -1] + 1)
        if self.levels is not None and positions.z is not None:
            level = units[:, 0]
            plots.columns.update(
                level=level + 1, z=positions.z, z_top=self.levels[level], z_bottom=self.levels[level + 1]
            )
        return self._finished(plots)

    def split_shared(self, plots: Plots) -> np.ndarray:
        if self.tiles is None:
            return np.full(len(plots.x), -1, dtype=np.int64)
        shared = share_tiles(plots, self.tiles)
        if (shared >= 0).any():
            self._finished(plots)
        return shared

    def overlaps(self, plots: Plots) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        if not self.plot.is_circle:
            return None
        return overlaps(plots.footprint, plots.columns.get("level", np.zeros(len(plots.x))))

    def _finished(self, plots: Plots) -> Plots:
        if self.taped:
            plots.search[:] = directions.by_tapes(plots, self.plot)
        if self.levels is not None:
            plots.columns["volume_m3"] = plots.area * (self.levels[0] - self.levels[-1]) / self.shape[0]
        return plots
