"""The variance methods: which are valid for a design, which is best, and their values."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..checks import one_of
from ..designs.base import Design
from ..designs.blocks import Blocks
from ..designs.pair_classes import PairClassDesign
from ..errors import GeoslssError
from ..vocabulary import VARIANCE_METHODS
from .intervals import add_variances

FEW_DF = 5
# From this many plots on, a fitted surface is reliable enough to replace a method with very few df.
_AMPLE_PLOTS = 100
# With fewer plots, every plot is a neighbour of every other.
_LOCAL_PLOTS = 12
_DESIGN_BASED = ("ht", "syg", "replicate", "residual")


class Variance(NamedTuple):
    value: float
    df: int
    method: str
    unbiased: bool


def _core(design: Design) -> tuple[Design, int]:
    """The design inside any blocks, and how many times it is drawn."""
    if isinstance(design, Blocks):
        inner, draws = _core(design._inners[0])
        return inner, draws * len(design._inners)
    return design, 1


def obstacle(design: Design, method: str) -> str | None:
    """Why a method is not valid for a design, or None if it is."""
    core, _ = _core(design)
    if method in ("ht", "syg") and not core._all_pairs_possible:
        if not core.exact:
            return "the joint inclusion probabilities have no closed form"
        if core.name == "nested":
            return "it keeps plots apart, so that some pairs of cells are rarely or never drawn together"
        return "some pairs of cells are never drawn together (their joint inclusion probability is 0)"
    if method in ("ht", "syg") and core.n < 2 <= design.n:
        return "each block has only one plot"
    if method == "replicate" and core.replicates < 2:
        return "it does not consist of two or more replicates"
    if method == "residual" and core._residual_df < 1:
        return "that needs equally many plots, two or more, in every row and in every column"
    if method == "local" and core._all_pairs_possible and not design.spread:
        return "its plots can bunch, so that neighbours understate the variance"
    return None


def is_unbiased(design: Design, method: str) -> bool:
    core, _ = _core(design)
    return {
        "ht": True,
        "syg": True,
        "replicate": core._replicate_unbiased,
        "residual": core._residual_unbiased,
    }.get(method, False)


def expected_df(design: Design, method: str) -> int:
    """The degrees of freedom to expect before any data are in."""
    if method not in _DESIGN_BASED:
        return design.n - 1
    core, draws = _core(design)
    return draws * (core.replicates - 1 if method == "replicate" else core._residual_df or core.n - 1)


def best_method(design: Design) -> str:
    """The method behind "auto": if possible, one that rests on the design alone and cannot be negative."""
    core, _ = _core(design)
    for method in ("syg",) if core.name == "srs" and core.distinct else ("residual", "replicate"):
        if obstacle(design, method) is None:
            # Replicates that the user asked for are used, however few.
            asked = method == "replicate" and not isinstance(core, PairClassDesign)
            if asked or design.n < _AMPLE_PLOTS or expected_df(design, method) >= FEW_DF:
                return method
    return "local" if design.spread and design.n >= _LOCAL_PLOTS else "smooth"


def resolve(design: Design, method: str) -> str:
    """Turn "auto" into a method, and refuse one that is not valid."""
    method = one_of(method, "--variance", VARIANCE_METHODS)
    if method == "auto":
        return best_method(design)
    reason = obstacle(design, method)
    if reason:
        valid = ", ".join(other for other in VARIANCE_METHODS if obstacle(design, other) is None)
        raise GeoslssError(
            f'Variance method "{method}" is not valid for this {design.name} design: {reason}. '
            f"Use one of: {valid}."
        )
    return method


def estimate_variance(
    design: Design, cells: np.ndarray, z: np.ndarray, method: str = "auto", searched: float | None = None
) -> Variance:
    """Estimate the variance of the sum of `z`, the sampled values divided by their probabilities.

    `searched` is the `correction.searched_share` of plots that are not whole cells. For points in 3-D,
    `cells` may hold floats: each point's level, plus its place in that level from -0.5 to 0.5.
    """
    method = resolve(design, method)
    positions, cells = cells, np.rint(cells).astype(np.int64) if cells.dtype.kind == "f" else cells
    by_cells = design.n / design.size if design.distinct else 0.0
    whole = searched is None or not design.distinct
    if not design.distinct:
        unsearched = 1.0
    elif searched is not None:
        # A design-based method allows for overlap by itself. It errs only in counting all the variance
        # between cells, where it should count that of the cells not drawn: so it loses at most their share.
        unsearched = 1 - (min(max(searched, 0), by_cells) if method in _DESIGN_BASED else searched)
    elif design.exact:
        unsearched = 1 - by_cells
    else:
        unsearched = 1 - float(design.pi(cells).mean())
    if unsearched <= 0:
        return Variance(0.0, max(design.n - 1, 1), method, whole)
    if design.n < 2:
        return Variance(math.nan, 0, method, False)
    if method in _DESIGN_BASED:
        value, df = _design_based(design, cells, z, method, unsearched)
    elif method == "smooth" and len(design.shape) == 3:
        from .profiles import profile_variance

        value, df = profile_variance(design, positions, z, unsearched)
    else:
        from .surfaces import local_variance, smooth_variance

        value, df = (local_variance if method == "local" else smooth_variance)(design, cells, z, unsearched)
    return Variance(value, df, method, whole and is_unbiased(design, method))


def untied(
    found: Variance, design: Design, cells: np.ndarray, z: np.ndarray, searched: float | None
) -> Variance:
    """What "auto" found, or "smooth" if that was zero only because a few totals happened to tie."""
    rounding = 1e-18 * float(z @ z)
    if found.method in ("replicate", "residual") and found.df < FEW_DF and found.value <= rounding:
        other = estimate_variance(design, cells, z, "smooth", searched)
        if other.value > 1e4 * rounding:
            return other
    return found


def _design_based(
    design: Design, cells: np.ndarray, z: np.ndarray, method: str, unsearched: float
) -> tuple[float, int]:
    if isinstance(design, Blocks):
        return add_variances(
            _design_based(*part, method, unsearched) for part in design._inner_samples(cells, z)
        )
    if method == "replicate":
        count = design.replicates
        totals = (z - z.mean()).reshape(count, -1).sum(axis=1)
        return unsearched * count * float(np.var(totals, ddof=1)), count - 1
    if method == "residual":
        from .residual import residual_sum_of_squares, shifted_sum_of_squares

        if design.name == "ktuple":
            squares, df = shifted_sum_of_squares(cells, z, design.shape[0])
        else:
            squares, df = residual_sum_of_squares(cells, z, design.shape)
        return unsearched * design.n * squares / df, df
    if design.name == "srs":
        return unsearched * design.n * float(np.var(z, ddof=1)), design.n - 1
    if design.n == design.size:
        raise GeoslssError(
            f'Variance method "{method}" sees only the choice of cells, and every cell was drawn. Use "auto".'
        )
    assert isinstance(design, PairClassDesign)
    ht, syg = design._pair_estimates(cells, z)
    return (ht if method == "ht" else syg) * unsearched / (1 - design.n / design.size), expected_df(
        design, method
    )
