"""A population is a pilot divided into plots by a layout, on which any design can be tried at any size."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..checks import shape_text
from ..designs.base import Design, Shape
from ..designs.factory import design_class, make_design
from ..errors import GeoslssError
from ..frames.frame import Positions
from ..geo.integrals import rebin
from ..limits import MAX_PLOTS, MAX_WEIGHTED_CELLS
from ..variance.interface import Balanced
from .cells import Cells, Variance, whole_cells, without_rounding
from .tiling import Density

# Just over 2,048 x 2,048, at which each array of a population takes 34 MB.
MOST_CELLS = 4_200_000


@dataclass(frozen=True)
class Evaluation:
    """A design at one size. `visited` is the expected number of its plots inside the region."""

    design: Design
    variance: Variance
    visited: float
    by_ratio: bool = False


class Surveys(NamedTuple):
    """Simulated surveys, with a row for each and a column for each drawn cell.

    `weight` is 0 outside the region, and `area` is each plot's ground inside it. `tiles` is equal for plots
    on one square, or None if the plots are whole cells. `balanced` is what the design balanced, if it does.
    """

    design: Design
    cells: np.ndarray
    counts: np.ndarray
    weight: np.ndarray
    area: np.ndarray
    tiles: np.ndarray | None
    region_area: float
    by_ratio: bool
    balanced: Balanced | None = None


class Population(ABC):
    """`options` are the keywords that make `plan` lay it, and `whole_cells` says that plots are the cells.

    `total` is the pilot's. If its surveys are `slow` to simulate, fewer are tried, at fewer sizes.
    """

    layout = "regular"
    whole_cells = True
    weighted = slow = False
    covariate_flags = ""
    total: float
    density: Density | None = None

    def __init__(self, options: dict[str, Any], seed: int) -> None:
        self.options, self._seed = options, seed
        self._evaluations: dict[tuple[str, int], Evaluation | None] = {}
        # The surveys of one size come in batches, which share a design and what it has worked out.
        self._design = lru_cache(maxsize=2)(self._make_design)

    @abstractmethod
    def shape(self, name: str, n: int) -> Shape | None:
        """The grid that the design gets, if it gets one."""

    @abstractmethod
    def _evaluate(self, name: str, n: int, shape: Shape, rng: np.random.Generator) -> Evaluation | None: ...

    @abstractmethod
    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        """What crews would find on so many draws of a design that fits."""

    def batch(self, name: str, n: int, start: int, stop: int) -> list[tuple[Surveys, int]]:
        """Some of a repeatable run of surveys, each as its row among others."""
        drawn = self.surveys(name, n, stop - start, np.random.default_rng([self._seed, n, stop]))
        return [(drawn, row) for row in range(stop - start)]

    def found(self, design: Design, placed: Positions) -> Surveys:
        """What crews would find at the positions of one survey after another."""
        raise NotImplementedError

    def balanced_design(self, name: str, n: int) -> Design:
        """A design that balances, as `plan` would fit it to this ground."""
        raise NotImplementedError

    def most_balanced(self, name: str) -> int:
        """The most plots that such a design can draw here."""
        return max(self.sizes(name)[-1:], default=0)

    def pool(self, design: Design, units: np.ndarray, rng: np.random.Generator) -> tuple[Positions, Balanced]:
        """A position in each of some cells, and its coordinates for such a design."""
        raise NotImplementedError

    def _make_design(self, name: str, n: int, shape: Shape) -> Design:
        return make_design(name, shape, n)

    def sizes(self, name: str) -> Sequence[int]:
        """The sample sizes to try, in rising order."""
        shape, kind = self.shape(name, 2), design_class(name)
        sizes: Sequence[int] = kind.sizes(shape) if shape else []
        sizes = sizes[1:] if len(sizes) and sizes[0] < 2 else sizes
        if isinstance(sizes, range):
            return range(sizes.start, min(sizes.stop, MAX_PLOTS + 1), sizes.step)
        return [size for size in sizes if size <= MAX_PLOTS]

    def fits(self, name: str, n: int) -> bool:
        shape = self.shape(name, n)
        return shape is not None and design_class(name).fits(shape, n)

    def evaluate(self, name: str, n: int) -> Evaluation | None:
        """The design at this size, or None if `plan` would refuse it."""
        if (name, n) not in self._evaluations:
            shape, rng = self.shape(name, n), np.random.default_rng([self._seed, n])
            self._evaluations[name, n] = (
                self._evaluate(name, n, shape, rng) if shape and self.fits(name, n) else None
            )
        return self._evaluations[name, n]


def only_space(*coordinates: np.ndarray) -> Balanced:
    nothing = np.empty((len(coordinates[0]), 0))
    return Balanced(np.column_stack(coordinates), nothing, nothing)


def suits(name: str, shape: Shape) -> bool:
    kind = design_class(name)
    return len(shape) in kind.ndims and not (kind.square and len(set(shape)) > 1)


def check_cell_count(shape: Shape) -> None:
    if math.prod(shape) > MOST_CELLS:
        raise GeoslssError(
            f"Designs are compared on at most {MOST_CELLS:,} cells; got {shape_text(shape)}. Use a coarser "
            "--grid; or, for small plots in a large region, give only --plot-size."
        )


class FixedGrid(Population):
    """A grid that stays the same whatever n is."""

    @abstractmethod
    def cells(self, name: str) -> Cells: ...

    def _evaluate(self, name: str, n: int, shape: Shape, rng: np.random.Generator) -> Evaluation | None:
        cells, design = self.cells(name), self._design(name, n, shape)
        by_ratio = cells.ragged and not self.weighted
        variance = cells.variance(design, rng, by_ratio)
        if variance is None:
            return None
        return Evaluation(design, variance, n if self.weighted else n * cells.share_inside, by_ratio)

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        known = self.cells(name)
        design = self._design(name, n, known.amounts.shape)
        return self._in_cells(known, design, design.draw_many(count, rng))

    def found(self, design: Design, placed: Positions) -> Surveys:
        cells = placed.units.reshape(-1, design.n, len(design.shape))
        return self._in_cells(self.cells(design.name), design, cells)

    def most_balanced(self, name: str) -> int:
        return min(super().most_balanced(name), int(np.count_nonzero(self.cells(name).ground)))

    def _in_cells(self, known: Cells, design: Design, cells: np.ndarray) -> Surveys:
        pi = design.pi(np.concatenate(cells)).reshape(len(cells), -1)
        at = tuple(np.moveaxis(cells, -1, 0))
        area, by_ratio = known.ground[at], known.ragged and not self.weighted
        counts = without_rounding(known.amounts[at], known.largest)
        return Surveys(design, cells, counts, (area > 0) / pi, area, None, known.area, by_ratio)


class Voxels(FixedGrid):
    """A 3-D array, summed into a grid of voxels."""

    def __init__(self, array: np.ndarray, shape: Shape | None, seed: int) -> None:
        valid = ~np.isnan(array)
        box = tuple(slice(index.min(), index.max() + 1) for index in np.nonzero(valid))
        amounts, ground = np.where(valid, array, 0)[box], valid[box].astype(float)
        self._shape = shape or amounts.shape
        check_cell_count(self._shape)
        for axis, (old, new) in enumerate(zip(amounts.shape, self._shape, strict=True)):
            if old != new:
                amounts, ground = (rebin(a, np.arange(new + 1) * old / new, axis) for a in (amounts, ground))
        inside = ground > 1e-9 * ground.max()
        self._cells = whole_cells(amounts * inside, ground * inside, not valid[box].all())
        self.total = float(self._cells.amounts.sum())
        # A voxel's sides, if the pilot's cells are square and the volume counts as a cube, as in `plan`.
        footprint = valid[box].any(axis=0)
        self._sides = np.divide([math.sqrt(footprint.sum()), *footprint.shape], self._shape)
        super().__init__({"grid": self._shape}, seed)

    def balanced_design(self, name: str, n: int) -> Design:
        by_ground = self._cells.ragged and math.prod(self._shape) <= MAX_WEIGHTED_CELLS
        return make_design(name, self._shape, n, weights=self._cells.ground if by_ground else None)

    def pool(self, design: Design, units: np.ndarray, rng: np.random.Generator) -> tuple[Positions, Balanced]:
        down, south, east = (units * self._sides).T
        return Positions(units, east, -south, -down, np.ones(len(units))), only_space(east, -south, -down)

    def shape(self, name: str, n: int) -> Shape | None:
        return self._shape if suits(name, self._shape) else None

    def cells(self, name: str) -> Cells:
        return self._cells


class InsideOnly(FixedGrid):
    """The cells of a ragged grid that are inside, in one row: the frame of a random sample of them."""

    def __init__(self, cells: Cells, seed: int) -> None:
        super().__init__({}, seed)
        amounts, ground = (values[cells.ground > 0][None] for values in (cells.amounts, cells.ground))
        self._cells = whole_cells(amounts, ground, bool(np.ptp(ground) > 1e-9 * ground.max()))

    def shape(self, name: str, n: int) -> Shape | None:
        return self._cells.amounts.shape

    def cells(self, name: str) -> Cells:
        return self._cells
