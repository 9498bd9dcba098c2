"""The variance methods: which are valid for a design, which is best, and their values."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..checks import one_of
from ..errors import GeoslssError
from ..vocabulary import UNIT_VARIANCES, VARIANCE_METHODS
from .interface import DesignInterface
from .intervals import add_variances
from .units import Prepared, Units

FEW_DF = 5
# From this many plots on, a fitted surface is reliable enough to replace a method with very few df.
_AMPLE_PLOTS = 100
# With fewer plots, every plot is a neighbour of every other.
_LOCAL_PLOTS = 12
_DESIGN_BASED = ("ht", "syg", "replicate", "residual")


class Variance(NamedTuple):
    """`method` is a name of --variance, and `variant` the estimator behind it, if that has its own name."""

    value: float
    df: int
    method: str
    unbiased: bool
    variant: str = ""

    @property
    def estimator(self) -> str:
        """The estimator that ran. Several are joined by "+"."""
        return self.variant or self.method


def joined(names: Iterable[str]) -> str:
    """Several estimators' names as one, like "kriging+residual"."""
    return "+".join(sorted({one for name in names for one in name.split("+")}))


def estimator_name(design: DesignInterface, method: str) -> str:
    """The estimator that a method stands for in a design."""
    if method == "local" and design.balances:
        return design.balanced_estimator
    if method == "smooth" and len(design.shape) == 3:
        return "profile"
    return method


def obstacle(design: DesignInterface, method: str) -> str | None:
    """Why a method is not valid for a design, or None if it is."""
    core, _ = design.core
    if design.resized and method not in ("auto", "local", *UNIT_VARIANCES):
        return "the survey was extended, or only some of its panels are used"
    if method in ("ht", "syg") and core.pair_obstacle:
        return core.pair_obstacle
    if method in ("ht", "syg") and core.n < 2 <= design.n:
        return "each block has only one plot"
    if method == "replicate" and core.replicates < 2:
        return "it does not consist of two or more replicates"
    if method == "residual" and core.residual_df < 1:
        return "that needs equally many plots, two or more, in every row and in every column"
    if method == "local" and not core.pair_obstacle and not design.spread:
        return "its plots can bunch, so that neighbours understate the variance"
    return None


def is_unbiased(design: DesignInterface, method: str) -> bool:
    core, _ = design.core
    return {
        "ht": True,
        "syg": True,
        "replicate": core.replicates_unbiased,
        "residual": core.residual_unbiased,
    }.get(method, False)


def expected_df(design: DesignInterface, method: str) -> int:
    """The degrees of freedom to expect before any data are in."""
    if method not in _DESIGN_BASED:
        return design.n - 1
    core, draws = design.core
    return draws * (core.replicates - 1 if method == "replicate" else core.residual_df or core.n - 1)


def best_method(design: DesignInterface) -> str:
    """The method behind "auto": if possible, one that rests on the design alone and cannot be negative."""
    core, _ = design.core
    for method in ("syg",) if core.simple_random else ("residual", "replicate"):
        if obstacle(design, method) is None:
            # Replicates that the user asked for are used, however few.
            asked = method == "replicate" and core.replicates_asked
            if asked or design.n < _AMPLE_PLOTS or expected_df(design, method) >= FEW_DF:
                return method
    return "local" if design.balances or (design.spread and design.n >= _LOCAL_PLOTS) else "smooth"


def resolve(design: DesignInterface, method: str) -> str:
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
    design: DesignInterface,
    cells: np.ndarray,
    z: np.ndarray,
    method: str = "auto",
    searched: float | None = None,
) -> Variance:
    """Estimate the variance of the sum of `z`, the sampled values divided by their probabilities.

    `cells` has shape (n, axes), and `z` shape (n,). `searched` is the `correction.searched_share` of plots
    that are not whole cells. For points in 3-D, `cells` may hold floats: each point's level, plus its place
    in that level from -0.5 to 0.5.
    """
    method = resolve(design, method)
    name, positions = estimator_name(design, method), cells
    if cells.dtype.kind == "f":
        cells = np.rint(cells).astype(np.int64)
    if method in UNIT_VARIANCES and design.n > 1:
        value, name = Prepared(method, Units(1 / design.pi(cells), positions)).variance(z)
        return Variance(value, design.n - 1, name, False)
    whole = searched is None or not design.distinct
    fpc = _correction(design, cells, method, searched)
    if fpc <= 0:
        return Variance(0.0, max(design.n - 1, 1), method, whole, name)
    if design.n < 2:
        return Variance(math.nan, 0, method, False, name)
    if method in _DESIGN_BASED:
        value, df = _design_based(design, cells, z, method, fpc)
    elif method == "local" and design.balances:
        # A cell that was certain to be drawn adds no variance.
        value, df = design.balanced_variance(cells, z, 1 - design.pi(cells) if searched is None else fpc)
    elif name == "profile":
        from .profiles import profile_variance

        value, df = profile_variance(design, positions, z, fpc)
    else:
        from .surfaces import local_variance, smooth_variance

        value, df = (local_variance if method == "local" else smooth_variance)(design, cells, z, fpc)
    return Variance(value, df, method, whole and is_unbiased(design, method), name)


def _correction(design: DesignInterface, cells: np.ndarray, method: str, searched: float | None) -> float:
    """The finite-population correction, 1 - f, for the sampling fraction f."""
    if not design.distinct:
        return 1.0
    fraction = design.n / design.size
    if searched is None and design.weighted:
        return 1 - float(design.pi(cells).mean())
    if searched is None:
        return 1 - fraction
    if method in _DESIGN_BASED:
        # A design-based method allows for overlap by itself. It errs only in counting all the variance
        # between cells, where it should count that of the cells not drawn: so it loses at most their share.
        return 1 - min(max(searched, 0), fraction)
    return 1 - searched


def zero_variance_fallback(
    found: Variance, design: DesignInterface, cells: np.ndarray, z: np.ndarray, searched: float | None
) -> Variance:
    """What "auto" found, or "smooth" if that was zero only because a few totals happened to tie."""
    rounding = 1e-18 * float(z @ z)
    if found.method in ("replicate", "residual") and found.df < FEW_DF and found.value <= rounding:
        other = estimate_variance(design, cells, z, "smooth", searched)
        if other.value > 1e4 * rounding:
            return other
    return found


def _design_based(
    design: DesignInterface, cells: np.ndarray, z: np.ndarray, method: str, fpc: float
) -> tuple[float, int]:
    """The variance of the sum of `z`, shape (n,), and its df. Those of independent blocks add up.

    "replicate" is fpc * R * var(the R replicates' sums), and "residual" fpc * n * the residual mean square.
    "ht" and "syg" sum over pairs of cells (Horvitz and Thompson 1952; Sen 1953; Yates and Grundy 1953).
    """
    if design.core[0] is not design:
        return add_variances(
            _design_based(*part, method, fpc) for part in design.independent_samples(cells, z)
        )
    if method == "replicate":
        count = design.replicates
        totals = (z - z.mean()).reshape(count, -1).sum(axis=1)
        return fpc * count * float(np.var(totals, ddof=1)), count - 1
    if method == "residual":
        squares, df = design.residual_squares(cells, z)
        return fpc * design.n * squares / df, df
    if design.simple_random:
        return fpc * design.n * float(np.var(z, ddof=1)), design.n - 1
    if design.n == design.size:
        raise GeoslssError(
            f'Variance method "{method}" sees only the choice of cells, and every cell was drawn. Use "auto".'
        )
    ht, syg = design.pair_estimates(cells, z)
    return (ht if method == "ht" else syg) * fpc / (1 - design.n / design.size), expected_df(design, method)
