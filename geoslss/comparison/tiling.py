"""A pilot as a field crew would meet it: amounts in the cells of a grid, or in square plots."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import GeoslssError
from ..frames.area import AreaFrame
from ..frames.layout import Layout
from ..frames.regular import RegularLayout, covering
from ..geo.clipping import clip
from ..geo.crs import source_crs
from ..geo.integrals import GridAmounts
from ..geo.region import Region
from .cells import Cells, without_rounding

# Past this many possible plots, they are tallied in groups, and the spread within groups is added on.
_MOST_TILES = 2_500_000
# From this many on, a single one is too small a part of the region for its shape to matter.
FINE_TILES = 250_000


class Pilot(ABC):
    """Known amounts over a region.

    `scale` is what the `total` would be if no amount were negative. `own_grid` is the shape of the pilot's
    own cells where they can serve as the grid, and `own_plot` the side of a plot as large as one of them.
    """

    region: Region
    total: float
    scale: float
    own_grid: tuple[int, int] | None = None
    own_plot: float | None = None
    own_plot_warning: str | None = None
    # Whether it is known only by blocks of pixels, so that the outline's turns within one tell nothing.
    in_blocks = False

    @abstractmethod
    def amounts(self, grid: RegularLayout, shares: np.ndarray) -> np.ndarray:
        """The amount in each cell, given the share of each that lies inside the region."""

    @abstractmethod
    def spread_within(self, plots: RegularLayout, groups: Density) -> float:
        """The mean square, over the region, of a plot's density about that of its group."""

    @abstractmethod
    def in_plots(self, plots: RegularLayout, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The amount in some plots, which are too small a part of the region for its edge to matter."""

    def check_detail(self, plots: RegularLayout) -> None:  # noqa: B027
        """Warn if the pilot is too coarse to tell what such plots would hold."""


def has_crs(declared: Any) -> bool:
    """Whether the CRS that a file declares, if any, places it on the Earth."""
    try:
        source_crs(declared, None, "the pilot")
    except GeoslssError:
        return False
    return True


def tally(pilot: Pilot, grid: RegularLayout) -> tuple[np.ndarray, np.ndarray]:
    """The amount in each cell of a grid, and the square metres of it that lie inside the region."""
    shares = grid.shares()
    return pilot.amounts(grid, shares), shares * grid.cell_area


class Density:
    """What a square plot at any point would report: its amount over its area inside the region.

    Values are departures from the region's `mean`. `hidden` is the variance among plots that were tallied
    as one, and `exact` says that none were.
    """

    def __init__(self, pilot: Pilot, frame: AreaFrame) -> None:
        assert frame.tiles and frame.plot.sides
        axes, width = frame.tiles, frame.plot.sides[0]
        plots = covering(pilot.region.geometry, axes, width)
        pilot.check_detail(plots)
        group = math.ceil(math.sqrt(math.prod(plots.shape) / _MOST_TILES))
        side = width * group
        amounts, ground = tally(pilot, covering(pilot.region.geometry, axes, side))
        self.area = pilot.region.geometry.area
        self.mean = float(amounts.sum() / ground.sum())
        values = np.divide(amounts - self.mean * ground, ground, out=np.zeros(ground.shape), where=ground > 0)

        def locate(x: np.ndarray, y: np.ndarray, border: int = 0) -> tuple[np.ndarray, np.ndarray]:
            u, v = axes.to_grid(x, y)
            return u / side + border, v / side + border

        self.field, self._tile_area, self.exact = GridAmounts(values, locate), side**2, group == 1
        self._pilot, self._plots, self._tally = pilot, plots, (amounts, ground)
        self._largest = float(np.abs(amounts).max()) / group**2
        self._faded = None
        if pilot.in_blocks and values.size >= FINE_TILES:
            self._faded = GridAmounts(
                np.pad(values * ground / side**2, 1), lambda x, y: locate(x, y, border=1)
            )
        self.between = float(np.vdot(values**2, ground)) / self.area
        self.hidden = 0.0 if self.exact else pilot.spread_within(plots, self)

    def plots_at(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """For the plots that hold some points: their amounts, their ground inside, and a number for each."""
        plots = self._plots
        rows, columns = (
            np.clip(at // plots.width, 0, size - 1).astype(np.int64)
            for at, size in zip(plots.axes.to_grid(x, y)[::-1], plots.shape, strict=True)
        )
        if self.exact:
            amounts, ground = (tallied[rows, columns] for tallied in self._tally)
        else:
            amounts, ground = self._pilot.in_plots(plots, rows, columns), np.full(len(x), plots.cell_area)
        return without_rounding(amounts, self._largest), ground, rows * plots.shape[1] + columns

    @cached_property
    def _squares(self) -> GridAmounts:
        return GridAmounts(self.field.values**2, self.field.locate)

    def cells(self, layout: Layout, by_cell: bool) -> Cells:
        """The cells of a layout, each measured by one plot at a random point of it.

        Unless `by_cell`, they are of equal area, and only the sum of the variances within them is needed.
        """
        left, top, right, bottom = bounds = layout.bounds(*np.indices(layout.shape).reshape(2, -1))
        if isinstance(layout, RegularLayout):
            shares = layout.shares().ravel()
            ground = shares * layout.cell_area
        else:
            shares = layout.cell_area / ((right - left) * (bottom - top))
            ground = np.full(len(left), layout.cell_area)
        # Fading plots at the edge by their share inside saves cutting cells along a long staircase.
        faded = None if by_cell else self._faded
        whole = shares > (0 if faded else 1 - 1e-7)
        cut = ~whole & (shares > 0)
        parts, _ = clip(layout.outline, layout.axes.boxes(*(side[cut] for side in bounds)))

        def integral(field: GridAmounts) -> np.ndarray:
            found = np.zeros(len(whole))
            found[whole] = field.in_boxes(layout.axes, *(side[whole] for side in bounds))
            found[cut] = field.in_shapes(parts)
            return found.reshape(layout.shape) * self._tile_area

        sums, ground = integral(faded or self.field), ground.reshape(layout.shape)
        # A cell of ground g reports g times the density d at a random point, with variance
        # g * integral(d^2) - integral(d)^2. Over equal cells, the first term needs only the mean of d^2.
        if by_cell:
            within = np.maximum(ground * (integral(self._squares) + ground * self.hidden) - sums**2, 0)
        else:
            left_over = layout.cell_area**2 * (self.between + self.hidden) - float(np.mean(sums**2))
            within = np.broadcast_to(max(left_over, 0.0), sums.shape)
            ground = np.broadcast_to(layout.cell_area, sums.shape)
        return Cells(sums + self.mean * ground, ground, within, layout.ragged)
