"""One stratum, or the whole region: a frame joined to a design, built once and drawn from many times."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..designs.base import Design, Shape
from ..designs.factory import check_replicates, checked_shape, design_class, make_design
from ..designs.hypercube.sampling import default_letters
from ..designs.replicates import IndependentReplicates
from ..designs.resized import Resized
from ..designs.table import RANDOM
from ..designs.weighted import too_many_cells
from ..errors import GeoslssError, warn
from ..frames.frame import Frame
from ..frames.gridding import Gridding
from ..limits import MAX_WEIGHTED_CELLS
from ..options.plan_options import PlanOptions
from ..storage.metadata import StratumFacts, pack
from ..support import CELL, SITE
from .memory import check_first_plots, check_stage


@dataclass(frozen=True)
class Stratum:
    """`name` is None for a region without strata. `weights` are the design's, if it has any.

    In a `census`, every unit of the frame is a plot.
    """

    name: str | None
    frame: Frame
    design: Design
    weights: np.ndarray | None = None
    census: bool = False

    @property
    def room(self) -> float:
        """How many plots the stratum can hold in all."""
        if not self.frame.whole_units:
            return math.inf
        return self.design.size if self.weights is None else int(np.count_nonzero(self.weights))

    def facts(self) -> StratumFacts:
        """What the survey file keeps, so that `design_of` can rebuild the design without the region."""
        return StratumFacts(
            self.name,
            self.design.n,
            list(self.design.shape),
            census=self.census,
            cell_weights=pack(self.weights),
            **self.frame.facts(),
        )


def join(name: str | None, frame: Frame, n: int, options: PlanOptions, weighted: bool) -> Stratum:
    """Fit the plan's design to a frame of any kind. `weighted` says that the user gave weights."""
    weights, kind = frame.weights, design_class(options.design)
    if weights is None and weighted and kind.needs_weights:
        weights = np.ones(frame.shape)
    # Where cells can be drawn in proportion to their ground, no plot is wasted outside a ragged region.
    small = math.prod(frame.shape) <= MAX_WEIGHTED_CELLS
    if weights is None and kind.balances and not options.blocks and small and frame.facts()["ragged"]:
        weights = frame.pieces()[0].reshape(frame.shape[-2:])
    if weights is not None:
        weights = np.broadcast_to(weights, frame.shape)
    design = _design(options, frame.shape, n, weights)
    check_first_plots(design, options)
    if options.min_distance:
        check_stage(design, options, frame.whole_units, 0, n, default_letters(options.n))
    return Stratum(name, frame, design, weights)


def design_of(facts: StratumFacts, options: PlanOptions) -> Design:
    """The design of a stored stratum."""
    if facts.census:
        return make_design(RANDOM, tuple(facts.shape), facts.n)
    design = _design(options, tuple(facts.shape), facts.n - (facts.added or 0), facts.weights)
    return Resized(design, facts.n, facts.reserves) if facts.added else design


def area_stratum(name: str | None, gridding: Gridding, n: int) -> Stratum:
    """Lay a grid that suits the design over some ground, and join the two."""
    options = gridding.options
    if (
        name is not None
        and options.support.shape != CELL
        and _too_few_cells(gridding, n // options.replicates)
    ):
        warn(f'Stratum "{name}" has too few cells for its plots, so it gets the equal-area layout instead.')
        finer = options.but(cell_size=None, layout="equal-area", points=options.support.is_point)
        return area_stratum(name, replace(gridding, options=finer), n)
    return join(name, gridding.frame(checked_grid(gridding, n)), n, options, gridding.weights is not None)


def checked_grid(gridding: Gridding, n: int) -> Shape:
    """The shape of the grid, which is refused before it is laid if it is too large for the design."""
    options = gridding.options
    shape = checked_shape(grid_shape(gridding.cells_of_size(), n, options))
    by_weight = gridding.weights is not None and options.layout == "regular"
    if (by_weight or design_class(options.design).needs_weights) and math.prod(shape) > MAX_WEIGHTED_CELLS:
        raise too_many_cells(math.prod(shape))
    return shape


def census(name: str, gridding: Gridding, n: int) -> Stratum | None:
    """The census of a stratum that has too few whole cells for `n` plots, or None if it has enough."""
    frame = _too_few_cells(gridding, n) if gridding.options.support.shape == CELL else None
    if frame is None:
        return None
    return Stratum(name, frame, make_design(RANDOM, frame.shape, math.prod(frame.shape)), census=True)


def _too_few_cells(gridding: Gridding, n: int) -> Frame | None:
    """The cells that hold a stratum's ground, if they are too few to draw `n` from."""
    if not gridding.may_have_few_cells(n):
        return None
    shape = grid_shape(gridding.cells_of_size(), n, gridding.options)
    frame, size = gridding.occupied(shape, n), math.prod(shape)
    # A draw will do if the grid has room for it, and can expect two plots or more on the ground.
    return None if frame is None or (n <= size and n * math.prod(frame.shape) >= 2 * size) else frame


def _design(options: PlanOptions, shape: Shape, n: int, weights: np.ndarray | None) -> Design:
    # Plots smaller than cells can share a cell, which lets their replicates be truly independent.
    whole = options.support.shape in (CELL, SITE)
    independent = 1 if whole else check_replicates(n, options.replicates)
    try:
        design = make_design(
            options.design,
            shape,
            n // independent,
            blocks=options.blocks,
            systematic=options.systematic,
            weights=weights,
            replicates=options.replicates // independent,
            block_design=options.block_design,
        )
    except GeoslssError as error:
        if independent == 1:
            raise
        raise GeoslssError(f"For each of the {independent} replicates: {error}") from None
    return design if independent == 1 else IndependentReplicates(design, independent)


def grid_shape(cells: Shape | None, n: int, options: PlanOptions) -> Shape:
    """A grid that suits the design and its blocks, with at least these `cells` if their size was given."""
    if options.grid:
        return tuple(options.grid)
    kind, blocks = design_class(options.design), options.blocks or [1] * options.ndim
    if cells is None:
        # Where any grid will do, replicates get the same fine one as a single sample.
        each = max(n // math.prod(blocks) // (1 if kind.fits_any_grid else options.replicates), 1)
        inner = kind.grid_for(each)
        inner = (inner[0],) * (options.ndim - len(inner)) + inner
    else:
        inner = tuple(-(-side // count) for side, count in zip(cells, blocks, strict=True))
        if kind.square:
            inner = (max(inner[-2:]),) * options.ndim
    return tuple(side * count for side, count in zip(inner, blocks, strict=True))
