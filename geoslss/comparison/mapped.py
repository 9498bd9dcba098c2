"""The ways `plan` can lay a design over a region: on a regular grid, or on the equal-area layout."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from ..designs.base import Design, Shape
from ..designs.factory import design_class, make_design
from ..errors import GeoslssError
from ..frames.frame import Positions
from ..frames.gridding import Gridding
from ..frames.regular import RegularLayout
from ..geo.weights import Patches
from ..options.plan_options import PlanOptions
from ..planning.stratum import checked_grid, grid_shape, join
from ..variance.interface import Balanced
from .cells import Cells, Variance, draws_for, mean_of, whole_cells
from .populations import (
    MOST_CELLS,
    Evaluation,
    FixedGrid,
    Population,
    Surveys,
    check_cell_count,
    only_space,
    suits,
)
from .tiling import Density, Pilot, tally

# Of a finer equal-area layout, the pilot is summed in only this many rows and columns.
_EXACT_SIDE = 500
# Summed cells are kept for the next design that has the same grid, up to 64 MB of them.
_KEPT_CELLS = 8_000_000
# Plots over all the draws of one simulated variance; `draws_for` tells what precision that gives.
_SIMULATED_PLOTS = 300_000
# The search for a target goes no further on the equal-area layout.
MOST_SPREAD_PLOTS = 10_000


class _Mapped(Population):
    """A population over a region. Its frames are those that `plan` would draw from."""

    def __init__(
        self, pilot: Pilot, options: dict[str, Any], seed: int, weights: Patches | None = None
    ) -> None:
        super().__init__(options, seed)
        self._pilot, self.weighted, region = pilot, weights is not None, pilot.region
        self.total = pilot.total
        self._gridding = Gridding(region.geometry, PlanOptions(n=2, **options), region.pixels, weights)
        self._frame = lru_cache(maxsize=8)(self._gridding.frame)
        self._shapes: dict[Any, Shape | None] = {}
        self._cells: dict[Shape, Cells] = {}
        self._tally_plots()

    @abstractmethod
    def _tally_plots(self) -> None:
        """Find what the plots hold."""

    def _in_plots(self, design: Design, count: int, rng: np.random.Generator) -> Surveys:
        """Surveys with a square plot at a random point of each drawn cell."""
        cells = np.concatenate(design.draw_many(count, rng))
        return self.found(design, self._frame(design.shape).place(cells, rng))

    def balanced_design(self, name: str, n: int) -> Design:
        frame, options = self._frame(self.shape(name, n)), PlanOptions(n=n, design=name, **self.options)
        return join(None, frame, n, options, self.weighted).design

    def pool(self, design: Design, units: np.ndarray, rng: np.random.Generator) -> tuple[Positions, Balanced]:
        placed = self._frame(design.shape).place(units, rng)
        return placed, only_space(placed.x, placed.y)

    def found(self, design: Design, placed: Positions) -> Surveys:
        if self.density is None:
            return super().found(design, placed)
        frame, cells = self._frame(design.shape), placed.units.reshape(-1, design.n, 2)
        pi = design.pi(placed.units).reshape(-1, design.n)
        counts, area, tiles = (found.reshape(pi.shape) for found in self.density.plots_at(placed.x, placed.y))
        ground = placed.size.reshape(pi.shape) * (area > 0)
        weight, tiles = ground / np.where(area > 0, area, 1) / pi, np.where(ground > 0, tiles, -1)
        by_ratio = frame.layout.ragged and not self.weighted
        return Surveys(design, cells, counts, weight, area, tiles, frame.size, by_ratio)


class Regular(_Mapped, FixedGrid):
    """`--grid` or `--cell-size`, perhaps with smaller plots."""

    def _tally_plots(self) -> None:
        frame = self._frame(checked_grid(self._gridding, 2))
        assert isinstance(frame.layout, RegularLayout)
        self.grid, self.whole_cells = frame.layout, frame.whole_units
        check_cell_count(frame.shape)
        if self.whole_cells:
            self._pilot.check_detail(self.grid)
        else:
            self.density = Density(self._pilot, frame)
        self._masses = frame.weights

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

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        if self.whole_cells:
            return super().surveys(name, n, count, rng)
        return self._in_plots(self._design(name, n, self.shape(name, n)), count, rng)

    def cells(self, name: str) -> Cells:
        shape = self.shape(name, 2)
        assert shape is not None
        if shape not in self._cells:
            grid = self._frame(shape).layout
            assert isinstance(grid, RegularLayout)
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

    def _tally_plots(self) -> None:
        # The square plots lie the same way, whatever the grid.
        frame = self._frame((1, 1))
        self.density, self.room = Density(self._pilot, frame), int(frame.size / frame.plot.area + 1e-6)

    def shape(self, name: str, n: int) -> Shape | None:
        if (name, n) not in self._shapes:
            kind, shape = design_class(name), None
            with suppress(GeoslssError):
                shape = kind.grid_for(n) if 2 in kind.ndims else None
            self._shapes[name, n] = shape
        return self._shapes[name, n]

    def sizes(self, name: str) -> Sequence[int]:
        return range(2, min(self.room, MOST_SPREAD_PLOTS) + 1 if 2 in design_class(name).ndims else 2)

    def _evaluate(self, name: str, n: int, shape: Shape, rng: np.random.Generator) -> Evaluation | None:
        design = self._design(name, n, shape)
        if self.weighted or not design.exact:
            return self._simulate(name, design, rng)
        if math.prod(shape) <= _EXACT_SIDE**2:
            return Evaluation(design, Variance(self._cells_of(shape).linear_variance(design)), n)
        coarser = tuple(min(side, _EXACT_SIDE) for side in shape)
        return Evaluation(design, self._cells_of(coarser).on_finer_grid(design, rng), n)

    def _cells_of(self, shape: Shape) -> Cells:
        if shape not in self._cells:
            if sum(map(math.prod, self._cells)) > _KEPT_CELLS:
                self._cells.clear()
            self._cells[shape] = self.density.cells(self._frame(shape).layout, by_cell=False)
        return self._cells[shape]

    def _make_design(self, name: str, n: int, shape: Shape) -> Design:
        # Weights shape the layout, whose cells then all weigh the same.
        return make_design(
            name, shape, n, weights=np.ones(shape) if design_class(name).needs_weights else None
        )

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        return self._in_plots(self._design(name, n, self.shape(name, n)), count, rng)

    def _simulate(self, name: str, design: Design, rng: np.random.Generator) -> Evaluation:
        draws, squares = draws_for(design, _SIMULATED_PLOTS), []
        for some in np.array_split(np.arange(draws), min(draws * design.n // 100_000 + 1, draws)):
            drawn = self.surveys(name, design.n, len(some), rng)
            squares.append(((drawn.weight * drawn.counts).sum(axis=1) - self._pilot.total) ** 2)
        return Evaluation(design, mean_of(np.concatenate(squares)), design.n)
