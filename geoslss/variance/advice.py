"""What a design will mean for the interval, said before anyone goes to the field."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..vocabulary import VARIANCE_METHODS
from ..wording import counted
from .interface import DesignInterface
from .methods import FEW_DF, best_method, expected_df, is_unbiased, obstacle


def has_unbiased_variance(design: DesignInterface) -> bool:
    return any(is_unbiased(design, m) and obstacle(design, m) is None for m in VARIANCE_METHODS)


def auto_is_unbiased(design: DesignInterface, whole_cells: bool) -> bool:
    """Whether the method "auto" is unbiased. Plots smaller than their cells need independent replicates."""
    return is_unbiased(design, best_method(design)) and (whole_cells or not design.distinct)


def prefers_ratio(*, points: bool, weighted: bool, ragged: bool) -> bool:
    """Whether the estimator "auto" is the ratio to the known area.

    Weights already allow for a ragged edge, and are meant to follow the counts, not the area.
    """
    return points if weighted else ragged


def way_to_unbiased(design: DesignInterface, whole_cells: bool) -> str:
    """A plan like this one that has an unbiased variance with enough degrees of freedom."""
    if not whole_cells:
        return "--replicates 6 or more"
    if design.weighted or design.balances:
        return "--replicates 6 or more, with plots smaller than the cells,"
    if len(design.shape) == 3:
        return 'design "srs"'
    if design.fits_any_grid:
        return "--replicates 6 or more"
    return 'design "latin-lattice" with 3 or more plots per row, or "nested" with --replicates 6 or more,'


def variance_advice(
    designs: Sequence[DesignInterface], whole_cells: bool, replicable: bool = True
) -> Iterator[str]:
    """Warnings about the designs of a survey's strata."""
    designs = [design for design in designs if 1 < design.n < design.size]
    if not designs:
        return
    first = designs[0]
    better = way_to_unbiased(first, whole_cells)
    # The default design is chosen for its approximate variance; the plan's summary says so without alarm.
    if not first.fits_any_grid and not all(map(has_unbiased_variance, designs)):
        alone = "" if whole_cells else ' on this design or on "nested"'
        yield (
            f"This {first.name} design has no unbiased variance estimate, so its interval will rest on the "
            f'approximate method "{best_method(first)}". Using {better}{alone} gives an unbiased one.'
        )
    df = sum(expected_df(design, best_method(design)) for design in designs)
    if df < FEW_DF:
        rows = ", or 3 or more plots per row" if first.replicates > 1 and first.residual_df else ""
        remedy = f"Using {better} gives more, as do more plots{rows}." if replicable else "Use more plots."
        yield (
            f"The variance of this {first.name} design may have only {counted(df, 'degree')} of freedom, "
            f"so its interval will be very wide. {remedy}"
        )
