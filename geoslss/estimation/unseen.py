"""What the plots of a stratum could have missed, where they all agree and so add nothing to the variance.

If none of n plots holds a find, up to the share 1 - (alpha / 2)^(1 / n) of their ground still may (Clopper
and Pearson 1934). Each way of being missed moves an estimate's numerator, its denominator or both.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..variance.intervals import missed_share
from .nonresponse import Response
from .sample_design import Stratum
from .variables import Variable
from .variances import share_not_searched


class Shift(NamedTuple):
    """How far a numerator and its denominator would move."""

    numerator: float
    denominator: float


class _Way(NamedTuple):
    """Ground like that of the plots `among` could be like the plots `seen`, if a stratum has none of those.

    Each plot's amounts would then change by `numerator` and `denominator`.
    """

    among: np.ndarray
    seen: np.ndarray
    numerator: np.ndarray | float
    denominator: np.ndarray | float = 0.0


def unseen_shifts(
    variable: Variable,
    strata: Sequence[Stratum],
    response: Response,
    measured: np.ndarray,
    possible: np.ndarray,
    confidence: float,
) -> list[Shift]:
    """The largest plausible shift from each way of missing something in some strata.

    `measured` marks the domain's plots with a value, and `possible` those whose ground could hold a find.
    """
    if variable.bounds.signed or variable.bounds.fixed:
        return []
    number = np.full(len(measured), len(strata))
    for i, stratum in enumerate(strata):
        number[stratum.plots] = i

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(number, values, len(strata) + 1)[:-1]

    ground, shifts = response.weight * response.size, []
    for way in _ways(variable, response, measured, possible):
        blind = (sums(way.among) > 0) & (sums(way.seen) == 0)
        if not blind.any():
            continue
        some = [stratum for stratum, is_blind in zip(strata, blind, strict=True) if is_blind]
        area = np.array([stratum.area for stratum in some])
        unsearched = np.array([share_not_searched([stratum], response) for stratum in some])
        # Lost plots leave their ground to the known ones.
        raised = area / sums(ground * response.known)[blind]
        first, second = (sums(ground**power * way.among)[blind] for power in (1, 2))
        amounts = np.array([sums(response.weight * way.among * one)[blind] * raised for one in way[2:]])
        # Kish's effective number of plots, for each stratum and for all of them as one.
        found = amounts * unsearched * missed_share(first**2 / second, confidence)
        if not blind.all():
            pooled = missed_share(first.sum() ** 2 / second.sum(), confidence)
            found = np.column_stack([found, amounts @ unsearched * pooled])
        shifts.append(Shift(*found[:, np.abs(found).sum(axis=0).argmax()]))
    return shifts


def reach_of_total(shifts: Sequence[Shift]) -> tuple[float, float]:
    """How far a total could fall, and how far it could rise."""
    return _reach([shift.numerator for shift in shifts])


def reach_of_ratio(shifts: Sequence[Shift], numerator: float, denominator: float) -> tuple[float, float]:
    """How far a ratio could fall, and how far it could rise."""
    if not denominator > 0:
        return 0.0, 0.0
    ratios = [(numerator + shift.numerator) / (denominator + shift.denominator) for shift in shifts]
    return _reach([ratio - numerator / denominator for ratio in ratios])


def _reach(moves: list[float]) -> tuple[float, float]:
    return -min([0.0, *moves]), max([0.0, *moves])


def _ways(
    variable: Variable, response: Response, measured: np.ndarray, possible: np.ndarray
) -> Iterator[_Way]:
    size, divisor = response.size, variable.denominator
    found = measured & (variable.values > 0)
    if variable.of_map and (mapped := variable.of_map.mapped) is not None:
        # A class that is missed where the map has it was mapped rightly, and anywhere else wrongly.
        omitted = measured & ~mapped & np.asarray(variable.among)
        yield _Way(measured & mapped, found, size, size)
        yield _Way(measured & ~mapped, omitted, 0.0, size)
        return
    if divisor is not None and variable.kind != "ratio":
        # Individuals that were missed are taken to be like the others, which leaves their mean as it is.
        return
    if variable.among is not None:
        measured, possible = measured & variable.among, possible & variable.among
    if divisor is not None:
        # So is ground with neither part of a ratio.
        divided = measured & (divisor > 0)
        possible = possible & np.isin(response.stratum, response.stratum[divided])
        if divided.any():
            with_numerator = measured & np.isin(response.stratum, response.stratum[found])
            yield _Way(with_numerator, divided, 0.0, size * divisor[divided].sum() / size[divided].sum())
    if math.isfinite(variable.bounds.find):
        yield _Way(possible, found, size * variable.bounds.find)
    if math.isfinite(variable.bounds.most):
        full = variable.bounds.most * (size if divisor is None else divisor)
        yield _Way(measured & (full > 0), measured & (variable.values < full * (1 - 1e-12)), -full)
