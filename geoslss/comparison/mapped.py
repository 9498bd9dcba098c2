"""The ways `plan` can lay a design over a region: on a regular grid, or on the equal-area layout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from ..designs.base import Design, Shape
from ..designs.factory import checked_shape, design_class, make_design
from ..designs.weighted import too_many_cells
from ..errors import GeoslssError
from ..frames.area import AreaFrame
from ..frames.equal_area import EqualAreaLayout
from ..frames.gridding import Gridding
from ..frames.layout import Layout
from ..frames.regular import RegularLayout
from ..geo.weights import Patches
from ..limits import MAX_WEIGHTED_CELLS
from ..options.plan_options import PlanOptions
from ..planning.stratum import grid_shape
from .cells import Cells, Figure, draw_many, draws_for, mean_of, whole_cells
from .settings import MOST_CELLS, Grid, Setting, Surveys, Trial, check_cell_count, suits
from .tiling import Density, Pilot, tally

# Of a finer equal-area layout, the pilot is summed in only this many rows and columns.
_EXACT_SIDE = 500
_KEPT_CELLS = 8_000_000
_SIMULATED_PLOTS = 300_000
# The search for a target goes no further on the equal-area layout.
MOST_SPREAD_PLOTS = 10_000


class _Mapped(Setting):
    """A setting over a region. Its layouts come from the code that `plan` runs."""

    def __init__(
        self, pilot: Pilot, options: dict[str, Any], seed: int, weights: Patches | None = None
    ) -> None:
        super().__init__(options, seed)
        self._pilot, self._weights, self.weighted = pilot, weights, weights is not None
        self._shapes: dict[Any, Shape | None] = {}

    def _part(self, name: str, n: int, weights: Patches | None = None) -> AreaFrame:
        region, options = self._pilot.region, PlanOptions(n=max(n, 2), design=name, **self.options)
        self._gridding = Gridding(region.geometry, options, region.pixels, weights)
        shape = checked_shape(grid_shape(self._gridding.cells_of_size(), n, options))
        if weights is not None and math.prod(shape) > MAX_WEIGHTED_CELLS:
            raise too_many_cells(math.prod(shape))
        return self._gridding.frame(shape)

    def _in_plots(self, design: Design, layout: Layout, count: int, rng: np.random.Generator) -> Surveys:
        """Surveys with a square plot at a random point of each drawn cell."""
        assert self.density is not None
        cells, pi = draw_many(design, count, rng)
        x, y, ground = layout.spots(cells[..., 0].ravel(), cells[..., 1].ravel(), rng)
        counts, area, tiles = (found.reshape(pi.shape) for found in self.density.plots_at(x, y))
        ground = ground.reshape(pi.shape) * (area > 0)
        weight, tiles = ground / np.where(area > 0, area, 1) / pi, np.where(ground > 0, tiles, -1)
        by_ratio = layout.ragged and not self.weighted
        return Surveys(design, cells, counts, weight, area, tiles, self.density.area, by_ratio)


class Regular(_Mapped, Grid):
    """`--grid` or `--cell-size`, perhaps with smaller plots."""

    def __init__(
        self, pilot: Pilot, options: dict[str, Any], seed: int, weights: Patches | None = None
    ) -> None:
        super().__init__(pilot, options, seed, weights)
        part = self._part("srs", 1)
        assert isinstance(part.layout, RegularLayout)
        self.grid = part.layout
        self._cells: dict[Shape, Cells] = {}
        self._masses: np.ndarray | None = None
        check_cell_count(self.grid.shape)
        self.whole_cells = part.plot.kind == "cell" or self.grid.is_tiled_by(part.plot.size)
        self.density = None if self.whole_cells else Density(pilot, part.plot)
        if self.whole_cells:
            pilot.check_detail(self.grid)
        if weights is not None:
            self._masses = self._part("nested", 1, weights).weights

    def shape(self, name: str, n: int) -> Shape | None:
        if name not in self._shapes:
            shape = None
            if 2 in design_class(name).ndims:
                # Cells of a given size fill a larger, square grid for the designs that need one.
                options = PlanOptions(n=2, design=name, **self.options)
                shape = grid_shape(self._gridding.cells_of_size(), 2, options)
            fits = shape and suits(name, shape) and math.prod(shape) <= MOST_CELLS
            self._shapes[name] = shape if fits else None
        return self._shapes[name]

    def _layout(self, name: str) -> RegularLayout:
        shape, grid = self.shape(name, 2), self.grid
        assert shape is not None
        if shape == grid.shape:
            return grid
        return RegularLayout(grid.outline, grid.axes, (shape[0], shape[1]), grid.width, grid.height)

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        if self.whole_cells:
            return super().surveys(name, n, count, rng)
        layout = self._layout(name)
        return self._in_plots(self._design(name, n, layout.shape), layout, count, rng)

    def cells(self, name: str) -> Cells:
        grid = self._layout(name)
        shape = grid.shape
        if shape not in self._cells:
            self._cells[shape] = (
                self.density.cells(grid, by_cell=True)
                if self.density
                else whole_cells(*tally(self._pilot, grid), grid.ragged)
            )
        return self._cells[shape]

    def sizes(self, name: str) -> Sequence[int]:
        return super().sizes(name) if self._masses is None else range(2, np.count_nonzero(self._masses) + 1)

    def fits(self, name: str, n: int) -> bool:
        return super().fits(name, n) if self._masses is None else n in self.sizes(name)

    def _make_design(self, name: str, n: int, shape: Shape) -> Design:
        return make_design(name, shape, n, weights=self._masses)


class EqualArea(_Mapped):
    """`--plot-size` alone: each design and n gets a grid of its own, all inside the region."""

    layout = "equal-area"
    whole_cells = False
    density: Density

    def __init__(
        self, pilot: Pilot, options: dict[str, Any], seed: int, weights: Patches | None = None
    ) -> None:
        super().__init__(pilot, options, seed, weights)
        part = self._part("srs", 2)
        self.density, self._axes = Density(pilot, part.plot), part.layout.axes
        self.room = int(self.density.area / part.plot.area + 1e-6)
        self._cells: dict[Shape, Cells] = {}
        self._layout = lru_cache(maxsize=8)(self._make_layout)

    def _make_layout(self, shape: Shape) -> EqualAreaLayout:
        edges = self._weights.edges(self._axes) if self._weights else None
        return EqualAreaLayout(self._pilot.region.geometry, self._axes, (shape[0], shape[1]), edges)

    def shape(self, name: str, n: int) -> Shape | None:
        if (name, n) not in self._shapes:
            kind, shape = design_class(name), None
            with suppress(GeoslssError):
                shape = kind.grid_for(n) if 2 in kind.ndims else None
            self._shapes[name, n] = shape
        return self._shapes[name, n]

    def sizes(self, name: str) -> Sequence[int]:
        return range(2, min(self.room, MOST_SPREAD_PLOTS) + 1 if 2 in design_class(name).ndims else 2)

    def _try(self, name: str, n: int, shape: Shape, rng: np.random.Generator) -> Trial | None:
        design = self._design(name, n, shape)
        if self.weighted:
            return self._simulate(name, design, rng)
        if math.prod(shape) <= _EXACT_SIDE**2:
            return Trial(design, Figure(self._cells_of(shape).linear_variance(design)), n)
        coarser = tuple(min(side, _EXACT_SIDE) for side in shape)
        return Trial(design, self._cells_of(coarser).on_finer_grid(design, rng), n)

    def _cells_of(self, shape: Shape) -> Cells:
        if shape not in self._cells:
            if sum(map(math.prod, self._cells)) > _KEPT_CELLS:
                self._cells.clear()
            self._cells[shape] = self.density.cells(self._layout(shape), by_cell=False)
        return self._cells[shape]

    def _make_design(self, name: str, n: int, shape: Shape) -> Design:
        # Weights shape the layout, whose cells then all weigh the same.
        return make_design(name, shape, n, weights=None if design_class(name).exact else np.ones(shape))

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        shape = self.shape(name, n)
        assert shape is not None
        return self._in_plots(self._design(name, n, shape), self._layout(shape), count, rng)

    def _simulate(self, name: str, design: Design, rng: np.random.Generator) -> Trial:
        draws, squares = draws_for(design, _SIMULATED_PLOTS), []
        for some in np.array_split(np.arange(draws), min(draws * design.n // 100_000 + 1, draws)):
            drawn = self.surveys(name, design.n, len(some), rng)
            squares.append(((drawn.weight * drawn.counts).sum(axis=1) - self._pilot.total) ** 2)
        return Trial(design, mean_of(np.concatenate(squares)), design.n)
