"""From a name and options to a design."""

from __future__ import annotations

import math
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import dimensions, one_of, shape_text, whole
from ..errors import GeoslssError, rewording
from ..limits import MAX_GRID_SIDE, MAX_PLOTS
from .base import Design, Shape, grid_values
from .blocks import Blocks, cut
from .replicates import ReplicatedNested
from .table import DESIGNS
from .weighted import WeightedNested


def design_class(name: str) -> Any:
    """The class behind a name of the table."""
    module, attribute = DESIGNS[one_of(name, "--design", DESIGNS)].home.rsplit(".", 1)
    return getattr(import_module(module, __package__), attribute)


@rewording
def make_design(
    name: str,
    shape: int | str | tuple[int, ...],
    n: int,
    *,
    blocks: int | str | tuple[int, ...] | None = None,
    systematic: bool = False,
    weights: ArrayLike | None = None,
    replicates: int | None = None,
    block_design: ArrayLike | None = None,
) -> Design:
    """Make a sampling design on a grid, with no geography.

    Parameters
    ----------
    name : str
        "nested", "hypercube", "srs", "slss", "ktuple", "rces", "slcs", "bibsd", "general-lattice",
        "latin-lattice", "cubic-lattice", "systematic-lattice" or "probability-lattice".
    shape : int, str or tuple of int
        Rows and columns, or levels, rows and columns.
    n : int
        The whole sample size. One that does not fit is refused with the nearest that do.
    blocks : int, str or tuple of int, optional
        Cut the grid into this many equal blocks along each axis, and run the design in each.
    systematic : bool
        Repeat one draw in every block, instead of drawing each block on its own.
    weights : array_like of float, optional
        One per cell, for "nested", "hypercube" and "probability-lattice". Probabilities follow them.
    replicates : int, optional
        For "nested" and "hypercube": draw this many equal samples that share no cell, for their spread.
    block_design : array_like, optional
        For "bibsd": your own design, as a list of blocks or an incidence matrix with a row per block.

    Returns
    -------
    Design
        With `draw`, `inclusion`, `joint_inclusion` and `variance`.

    References
    ----------
    Munholland and Borkowski (1996), Biometrics 52, 125-136, for the Latin square sample. docs/designs.md
    gives the source of each design.

    Examples
    --------
    >>> design = make_design("nested", shape=(4, 4), n=4)
    >>> grid = np.zeros((4, 4), dtype=int)
    >>> grid[tuple(design.draw(seed=1).cells.T)] = 1
    >>> grid
    array([[0, 0, 0, 1],
           [0, 1, 0, 0],
           [0, 0, 1, 0],
           [1, 0, 0, 0]])
    """
    kind = design_class(name)
    shape = checked_shape(dimensions(shape, "The grid", kind.ndims[0]))
    n = whole(n, "n", 1, 10 * MAX_PLOTS)
    counts = block_counts(blocks, systematic, len(shape))
    inner = _block_shape(kind, shape, counts)
    copies = math.prod(counts)
    if n % copies or (block_design is None and not kind.fits(inner, n // copies)):
        raise kind._refusal(inner, n, copies)

    groups = np.zeros(copies, dtype=np.int64) if systematic else np.arange(copies)
    if block_design is not None and kind.name != "bibsd":
        raise GeoslssError(f'--block-design is for design "bibsd"; got design "{kind.name}".')
    if replicates is not None and whole(replicates, "--replicates", 1) > 1:
        if not (kind.name == "nested" and weights is None or kind.balances and copies == 1):
            raise GeoslssError(
                'With whole cells as plots, --replicates needs design "nested" and no weights, or design '
                '"hypercube" and no blocks. Use one of those, or plots smaller than the cells.'
            )
        replicates = check_replicates(n, replicates, copies)
        inners: list[Design] = [
            kind(inner, n, None if weights is None else _checked_weights(kind, weights, shape), replicates)
            if kind.balances
            else ReplicatedNested(inner, n // copies, replicates)
        ]
    elif weights is not None or kind.needs_weights:
        parts = cut(_checked_weights(kind, weights, shape), counts)
        weighted = WeightedNested if kind.name == "nested" else kind
        inners = [
            weighted(inner, n // copies, part) for part in ([parts.sum(axis=0)] if systematic else parts)
        ]
    else:
        inners = [kind(inner, n // copies, *([] if block_design is None else [block_design]))]
    if copies == 1:
        return inners[0]
    return Blocks(inners * ((int(groups[-1]) + 1) // len(inners)), counts, groups)


def checked_shape(shape: Shape) -> Shape:
    if max(shape) > MAX_GRID_SIDE:
        raise GeoslssError(
            f"A grid is limited to {MAX_GRID_SIDE:,} cells along each side; got {shape_text(shape)}. "
            "Use a coarser grid."
        )
    return shape


def block_counts(blocks: Any, systematic: bool, ndim: int) -> Shape:
    """The number of blocks along each axis; ones where the grid is not cut."""
    if blocks is None:
        if systematic:
            raise GeoslssError(
                "--systematic repeats one draw in every block, so it needs --blocks, like 2x2."
            )
        return (1,) * ndim
    counts = dimensions(blocks, "--blocks", ndim)
    if len(counts) != ndim:
        raise GeoslssError(f"--blocks needs {ndim} numbers on a {ndim}-D grid; got {shape_text(counts)}.")
    return counts


def check_replicates(n: int, replicates: int, copies: int = 1) -> int:
    """Refuse a sample size that does not split evenly."""
    replicates = whole(replicates, "--replicates", 1)
    step = replicates * copies
    if n % step:
        nearest = " or ".join(f"n={size}" for size in (n // step * step, (n // step + 1) * step) if size)
        raise GeoslssError(
            f"{replicates} replicates take a multiple of {step} plots; got n={n}. Use {nearest}."
        )
    return replicates


def _block_shape(kind: Any, shape: Shape, counts: Shape) -> Shape:
    if len(shape) not in kind.ndims:
        others = ", ".join(name for name in DESIGNS if len(shape) in design_class(name).ndims)
        raise GeoslssError(
            f"A {kind.title} needs a {kind.ndims[0]}-D grid; got {shape_text(shape)}. "
            f"Change the grid, or use one of: {others}."
        )
    pairs = list(zip(shape, counts, strict=True))
    if any(side % count for side, count in pairs):
        fitting = shape_text([max(round(side / count), 1) * count for side, count in pairs])
        raise GeoslssError(
            f"A {shape_text(shape)} grid does not split into {shape_text(counts)} equal blocks. "
            f"Use a {fitting} grid, or other blocks."
        )
    inner = tuple(side // count for side, count in pairs)
    if kind.square and len(set(inner)) > 1:
        what = "a grid" if inner == shape else "blocks"
        raise GeoslssError(
            f"A {kind.title} needs {what} with equal sides; got {shape_text(inner)}. Change the grid, "
            f'use --blocks to cut it into squares, or use design "{"nested" if len(shape) == 2 else "srs"}".'
        )
    return inner


def _checked_weights(kind: Any, weights: ArrayLike | None, shape: Shape) -> np.ndarray:
    if not kind.takes_weights:
        raise GeoslssError(
            f'Design "{kind.name}" gives all cells of a regular grid the same chance. With weights, use '
            'design "nested" or "probability-lattice", or the equal-area layout.'
        )
    if weights is None:
        raise GeoslssError('Design "probability-lattice" needs --weights. Without them, use design "nested".')
    return grid_values(weights, shape, "weight grid")
