"""One stratum, or the whole region: its layout and its design, built once and drawn from many times."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..designs.base import Design, Shape
from ..designs.factory import check_replicates, checked_shape, design_class, make_design
from ..designs.replicates import IndependentReplicates
from ..designs.weighted import too_many_cells
from ..errors import GeoslssError, warn
from ..frames import regular
from ..frames.class_layouts import EqualAreaOfClass, RegularOfClass
from ..frames.equal_area import EqualAreaLayout, best_angle
from ..frames.footprints import PlotShape
from ..frames.layout import Layout
from ..geo.grid_axes import frame_around, tightest_angle
from ..geo.rasters.class_map import ClassGround
from ..geo.rasters.pixels import PixelGrid
from ..geo.weights import Patches
from ..limits import MAX_WEIGHTED_CELLS
from ..options.plan_options import PlanOptions
from ..storage.metadata import StratumFacts, pack


@dataclass(frozen=True)
class Part:
    """`name` is None for a region without strata. `cell_weights` are the design's, if it has any.

    In a `census`, the plots are all the cells that hold ground.
    """

    name: str | None
    layout: Layout
    design: Design
    plot: PlotShape
    cell_weights: np.ndarray | None
    census: bool = False

    @property
    def plot_area(self) -> float:
        """The ground that one whole plot, or for a point its cell, covers."""
        return self.plot.area or self.layout.cell_area

    def describe(self) -> StratumFacts:
        """What the survey file keeps, so that `design_of` can rebuild the design without the region."""
        layout = self.layout
        return StratumFacts(
            self.name,
            self.design.n,
            list(self.design.shape),
            layout.outline.area,
            self.plot_area,
            layout.frame.angle,
            bool(layout.ragged),
            census=self.census,
            cell_weights=pack(self.cell_weights),
        )


def design_of(facts: StratumFacts, options: PlanOptions) -> Design:
    """The design of a described part."""
    if facts.census:
        return make_design("srs", tuple(facts.shape), facts.n)
    return _design(options, tuple(facts.shape), facts.n, facts.weights)


def _angles(outline: BaseGeometry, options: PlanOptions, pixels: PixelGrid | None) -> tuple[float, float]:
    """The direction of the grid's rows, and that of square plots on the equal-area layout."""
    plain = pixels.grid_angle if pixels else 0.0
    given = plain if options.rotate in (None, "auto") else options.rotate
    if options.layout == "regular":
        return tightest_angle(outline) if options.rotate == "auto" else given, given
    return best_angle(outline, plain) if options.rotate in (None, "auto") else given, given


def small_stratum(
    name: str, outline: BaseGeometry | ClassGround, n: int, options: PlanOptions, pixels: PixelGrid | None
) -> Part | None:
    """The census of a stratum that has too few whole cells for `n` plots, or None if it has enough."""
    layout = _all_cells(outline, n, options, pixels) if options.plot_kind == "cell" else None
    if layout is None:
        return None
    shape = (*grid_shape(outline, n, options, layout.frame.angle)[:-2], *layout.shape)
    design = make_design("srs", shape, math.prod(shape))
    return Part(name, layout, design, PlotShape("cell"), None, census=True)


def _all_cells(
    outline: BaseGeometry | ClassGround, n: int, options: PlanOptions, pixels: PixelGrid | None
) -> Layout | None:
    """The cells that hold a stratum's ground, if they are too few to draw `n` from."""
    if not options.cell_size or isinstance(outline, ClassGround):
        return None
    side = options.cell_size
    if outline.area > 4 * n * side**2:
        return None
    angle = _angles(outline, options, pixels)[0]
    frame, shape = frame_around(outline, angle)[0], grid_shape(outline, n, options, angle)
    layout: Layout
    if options.layout == "regular":
        grid = regular.RegularLayout(outline, frame, (shape[-2], shape[-1]), side, side)
        cells = regular.occupied_cells(grid, n)
        if cells is None:
            return None
        layout = regular.Census(grid, cells)
    else:
        layout = EqualAreaLayout(outline, frame, (shape[-2], shape[-1]))
    size, held = math.prod(shape), math.prod((*shape[:-2], *layout.shape))
    # A draw will do if the grid has room for it, and can expect two plots or more on the ground.
    return None if held > n or (n <= size and n * held >= 2 * size) else layout


def build_part(
    name: str | None,
    ground: BaseGeometry | ClassGround,
    n: int,
    options: PlanOptions,
    pixels: PixelGrid | None,
    weights: Patches | None,
) -> Part:
    """Lay a grid over an outline and fit the design to it."""
    outline = ground.hull if isinstance(ground, ClassGround) else ground
    angle, given = _angles(outline, options, pixels)
    shape = checked_shape(grid_shape(outline, n, options, angle, ground.area))
    if (
        name is not None
        and options.plot_kind != "cell"
        and _all_cells(ground, n // options.replicates, options, pixels)
    ):
        warn(f'Stratum "{name}" has too few cells for its plots, so it gets the equal-area layout instead.')
        finer = replace(options, cell_size=None, layout="equal-area", points=options.plot_kind == "point")
        return build_part(name, ground, n, finer, pixels, weights)
    by_weight = options.design == "probability-lattice" or (
        weights is not None and options.layout == "regular"
    )
    if by_weight and math.prod(shape) > MAX_WEIGHTED_CELLS:
        raise too_many_cells(math.prod(shape))
    cell_weights = np.ones(shape) if by_weight and weights is not None else None
    design = _design(options, shape, n, cell_weights)

    rows_columns = (shape[-2], shape[-1])
    layout: Layout
    if options.layout == "equal-area":
        frame = frame_around(outline, angle)[0]
        if isinstance(ground, ClassGround):
            layout = EqualAreaOfClass(ground, frame, rows_columns, weights.values if weights else None)
        else:
            layout = EqualAreaLayout(outline, frame, rows_columns, weights.edges(frame) if weights else None)
        tiles = frame_around(outline, given)[0]
        if pixels and regular.pixel_sides(pixels, given):
            tiles = regular.on_pixel_corner(tiles, pixels)
    else:
        if options.cell_size:
            frame = frame_around(outline, angle)[0]
            layout = regular.RegularLayout(outline, frame, rows_columns, options.cell_size, options.cell_size)
        else:
            layout = regular.by_shape(outline, rows_columns, angle, pixels)
        if isinstance(ground, ClassGround):
            layout = RegularOfClass(ground, layout)
        tiles = layout.frame
        if weights is not None:
            cell_weights = layout.masses(weights.edges(layout.frame))
            design = _design(options, shape, n, cell_weights)

    plot = PlotShape(options.plot_kind, options.plot_size or options.plot_radius or 0.0)
    if options.layout == "regular" and plot.area > layout.cell_area * (1 + 1e-9):
        raise GeoslssError(
            f"A plot of {plot.area:,.6g} m2 is larger than a cell of {layout.cell_area:,.6g} m2. "
            "Use a smaller plot, larger cells, or leave the grid out for the equal-area layout."
        )
    return Part(
        name, layout, design, replace(plot, frame=tiles) if plot.kind == "square" else plot, cell_weights
    )


def _design(options: PlanOptions, shape: Shape, n: int, weights: np.ndarray | None) -> Design:
    # Plots smaller than cells can share a cell, which lets their replicates be truly independent.
    independent = 1 if options.plot_kind == "cell" else check_replicates(n, options.replicates)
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


def grid_shape(outline: BaseGeometry, n: int, options: PlanOptions, angle: float, area: float = 0.0) -> Shape:
    """The grid over an outline. `area` is that of the ground, where it does not fill the outline."""
    if options.grid:
        return tuple(options.grid)
    kind, blocks = design_class(options.design), options.blocks or [1] * options.ndim
    if options.cell_size is None:
        # A nested design fits any grid, so its replicates get the same fine one as a single sample.
        each = max(n // math.prod(blocks) // (1 if kind.name == "nested" else options.replicates), 1)
        inner = kind.grid_for(each)
        inner = (inner[0],) * (options.ndim - len(inner)) + inner
    else:
        _, width, height = frame_around(outline, angle)
        extents = [options.z_range[1] - options.z_range[0]] if options.z_range else []
        cells = [max(math.ceil(extent / options.cell_size - 1e-7), 1) for extent in (*extents, height, width)]
        if options.layout == "equal-area":
            cells[-2:] = [max(round(math.sqrt(area or outline.area) / options.cell_size), 1)] * 2
        inner = tuple(-(-side // count) for side, count in zip(cells, blocks, strict=True))
        if kind.square:
            inner = (max(inner[-2:]),) * options.ndim
    return tuple(side * count for side, count in zip(inner, blocks, strict=True))
