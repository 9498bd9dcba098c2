"""Refuse, before any work is spent on it, a draw that would not fit in memory.

The sizes are in bytes, and a little below the measured peaks, so that no draw that fits is refused.
"""

from __future__ import annotations

import math

from ..designs.base import Design
from ..designs.hypercube.sampling import pool_size
from ..designs.hypercube.trading import largest_block
from ..errors import GeoslssError
from ..limits import MAX_DRAW_BYTES
from ..options.plan_options import PlanOptions
from ..support import CELL, CIRCLE, POINT, RECTANGLE, SITE
from ..variance.interface import DesignInterface

_LIBRARIES = 440_000_000
# A candidate in a pool: on a grid made to hold the pool; drawn from another grid; or one of all its cells.
_GRIDDED, _DRAWN, _LISTED = 330, 260, 210
# A plot of one letter: while the pool is held too; and at its own peak, as a whole unit or as less than one.
_ROW, _WHOLE_ROW, _PART_ROW = 240, 300, 450
_FOOTPRINT = {POINT: 0, SITE: 0, CELL: 330, RECTANGLE: 330, CIRCLE: 5_200}


def check_first_plots(design: Design, options: PlanOptions) -> None:
    """For a stratum's plots as its design draws them."""
    need = design.n * _FOOTPRINT[options.support.shape]
    one, _ = design.independent_replicates
    if one.balances:
        need = max(need, _pool(one, options, pool_size(one.n)))
    _check(need, f"Drawing {design.n:,} plots of this kind with {options.design}", "Use fewer plots")
    if one.balances and one is design and options.replicates > 1:
        block = largest_block(options.replicates, design.n // options.replicates)
        need = 4 * block**2 + 16 * block * options.replicates
        _check(need, f"Balancing {options.replicates:,} replicates", "Use fewer --replicates")


def check_stage(
    design: Design, options: PlanOptions, whole: bool, held: int, count: int, letters: int
) -> None:
    """For `count` plots, which may be `whole` units, that are to suit `held` earlier ones in each letter."""
    rows, laid = letters * (held + count), letters * count
    if whole:
        pool, laid = _pool(design, options, pool_size(held + count)), min(laid, design.size)
    else:
        pool = _DRAWN * pool_size(count)
    need = pool + rows * _ROW + laid * _FOOTPRINT[options.support.shape]
    need = max(need, rows * (_WHOLE_ROW if whole else _PART_ROW))
    if held:
        _check(need, f"Placing {count:,} more plots among {held:,}", "Use fewer plots")
    else:
        _check(need, f"Keeping {count:,} plots apart", "Use fewer plots, or no --min-distance")


def _pool(design: DesignInterface, options: PlanOptions, wanted: int) -> int:
    if options.frame == "area" and options.layout == "equal-area" and not (options.cell_size or options.grid):
        return _GRIDDED * min(design.size, wanted)
    if design.size <= 2 * wanted:
        return _LISTED * design.size
    return _DRAWN * wanted


def _check(need: int, work: str, remedy: str) -> None:
    if need + _LIBRARIES > MAX_DRAW_BYTES:
        gigabytes = math.floor((need + _LIBRARIES) / 2**30)
        raise GeoslssError(
            f"{work} would take over {gigabytes:,} GB of memory, and a draw is limited to "
            f"{MAX_DRAW_BYTES // 2**30} GB. {remedy}."
        )
