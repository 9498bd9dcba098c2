"""The variance of a survey's estimate: each stratum's own, plus what lost plots and reserves add."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import GeoslssError
from ..variance.interface import DesignInterface
from ..variance.intervals import add_variances
from ..variance.methods import (
    Variance,
    best_method,
    estimate_variance,
    estimator_name,
    joined,
    zero_variance_fallback,
)
from ..vocabulary import UNIT_VARIANCES
from .nonresponse import Response
from .primary_units import variance_between_units
from .sample_design import SampleDesign, Selection, Stratum

MERGED, COMPOSITE = "collapsed", "composite"


def variance(
    sample: SampleDesign,
    strata: Sequence[Stratum],
    response: Response,
    z: np.ndarray,
    domain: np.ndarray | None = None,
) -> Variance:
    """The variance of an estimate, from its linearised values `z` of shape (plots,).

    The strata's variances add up. It is NaN if one has too few plots. For a mean or a ratio, `domain` marks
    the plots that it is over.
    """
    parts = [_stratum_variance(sample, stratum, response, z, domain) for stratum in strata]
    value, df = add_variances((part.value, part.df) for part in parts)
    if math.isnan(value):
        df = 0
    elif all(stratum.method in UNIT_VARIANCES for stratum in strata):
        # The textbook's rule: the units less the strata.
        df = max(sum(part.df for part in parts), 1)
    return Variance(
        value,
        df,
        joined(part.method for part in parts),
        all(part.unbiased for part in parts),
        joined(part.estimator for part in parts),
    )


def too_few(sample: SampleDesign, stratum: Stratum, response: Response) -> bool:
    """Whether a stratum has too few plots or clusters with a known value for any variance."""
    plots = stratum.plots
    if np.any((response.missing & ~response.unknown)[plots]):
        telling = plots[response.measured[plots]]
    elif response.missing[plots].any():
        telling = plots[response.known[plots]]
    elif stratum.is_census:
        return False
    else:
        telling = stratum.main
    return not np.any(sample.cluster[telling] != sample.cluster[telling[:1]])


def _stratum_variance(
    sample: SampleDesign, stratum: Stratum, response: Response, z: np.ndarray, domain: np.ndarray | None
) -> Variance:
    if too_few(sample, stratum, response):
        return _not_estimable(stratum)
    if stratum.groups is not None:
        return _between_groups(stratum, stratum.groups, response, z)
    if stratum.method in UNIT_VARIANCES:
        return variance_between_units(sample, stratum, response, z, domain)
    return _as_drawn(stratum, response, z, sample.weighted)


def _not_estimable(stratum: Stratum) -> Variance:
    if stratum.selection is None:
        return Variance(math.nan, 0, stratum.method, False)
    design, method = stratum.selection.design, stratum.method
    if method == "auto":
        method = best_method(design)
    return Variance(math.nan, 0, method, False, estimator_name(design, method))


def _as_drawn(stratum: Stratum, response: Response, z: np.ndarray, weighted: bool) -> Variance:
    """The variance of a design or of merged strata, with what reserves and lost plots add to it."""
    by_cell, selection, fraction = _by_cell(stratum, z), stratum.selection, sampling_fraction(stratum)
    counted, known = (int(plots[stratum.plots].sum()) for plots in (response.counted, response.known))
    shortfall = 1.0
    if known < counted:
        # Filled-in plots bring no degrees of freedom: this turns the divisor n - 1 into r - 1, for r known.
        shortfall = known * (counted - 1) / ((known - 1) * counted)
    if selection is None:
        found = _merged(by_cell, stratum.area_per_plot)
    else:
        found, shortfall = _of_design(stratum, selection, response, by_cell, shortfall)

    value, random = found.value, False
    if selection is not None:
        random = selection.design.simple_random and found.method in ("ht", "syg")
        if weighted and selection.design.balances and found.method == "local":
            value = max(value, _of_uneven_ground(stratum, response, z))
    has_reserves = response.counted[stratum.reserves].any()
    if has_reserves and random:
        value = _as_one_random_sample(by_cell, z[stratum.reserves], counted - len(stratum.main), fraction)
    elif has_reserves:
        value += _of_reserves(stratum, response, z, fraction)
    value *= shortfall
    if known < counted:
        value += fraction * _of_missing(stratum, response, z)
    unbiased = found.unbiased and known == counted and not has_reserves and not stratum.by_ratio
    return found._replace(value=value, df=max(min(found.df, known - 1), 1), unbiased=unbiased)


def _between_groups(stratum: Stratum, groups: np.ndarray, response: Response, z: np.ndarray) -> Variance:
    """The variance from the spread of the totals of composites, each taken as a sample of the stratum.

    A group with the share p of the plots pulls the mean to itself, which leaves 1 - p of its due square.
    There is no finite-population correction: the laboratory's own error is part of the spread.
    """
    plots = stratum.plots[response.known[stratum.plots]]
    # A reserve's entry is already a departure from the mean.
    mean = z[stratum.main].sum() / response.area_per_plot[stratum.main].sum()
    own = z[plots] + response.reserve[plots] * response.area_per_plot[plots] * mean
    group = np.unique(groups[plots], return_inverse=True)[1]
    share = np.bincount(group, response.area_per_plot[plots]) / response.area_per_plot[plots].sum()
    if len(share) < 2:
        return Variance(math.nan, 0, COMPOSITE, False)
    value = float(((np.bincount(group, own) - share * own.sum()) ** 2 / (1 - share)).sum())
    return Variance(value, max(len(np.unique(group[response.measured[plots]])) - 1, 1), COMPOSITE, False)


def _of_design(
    stratum: Stratum, selection: Selection, response: Response, z: np.ndarray, shortfall: float
) -> tuple[Variance, float]:
    """The design's own variance, and the factor by which filled-in plots make it too small."""
    design, cells, searched = selection.design, selection.cells, selection.searched
    found = estimate_variance(design, cells, z, stratum.method, searched)
    lost = (stratum.plot >= 0) & ~response.known[stratum.plot]
    if found.method == "replicate" and lost.any():
        planned, measured = _replicates(design, ~lost)
        if round(measured) >= 2:
            # The squares about a weighted mean add up to 1 - sum(share^2) of their due.
            factor = (1 - 1 / planned) / (1 - 1 / measured)
            df = round(found.df * (round(measured) - 1) / (planned - 1))
            return found._replace(df=df), max(factor, shortfall)
        if stratum.method != "auto":
            raise GeoslssError(
                'Variance method "replicate" needs two or more replicates, but the measured plots come to '
                "hardly more than one. Use --variance auto, which takes an approximate method."
            )
        return estimate_variance(design, cells, z, "smooth", searched)._replace(df=design.n - 1), shortfall
    if stratum.method == "auto":
        found = zero_variance_fallback(found, design, cells, z, searched)
    return found, shortfall


def _replicates(design: DesignInterface, known: np.ndarray) -> tuple[int, float]:
    """The number of replicates, and as how many whole ones the cells with a known value count."""
    sizes = np.bincount(design.replicate_numbers(), known)
    return len(sizes), float(sizes.sum() ** 2 / max(sizes @ sizes, 1))


def _by_cell(stratum: Stratum, z: np.ndarray) -> np.ndarray:
    """The values in the design's order: zero outside the region, and alike for the parts of one square."""
    by_cell = np.where(stratum.plot >= 0, z[stratum.plot], 0)
    twins = stratum.shared >= 0
    if twins.any():
        group = stratum.shared[twins]
        by_cell[twins] = np.bincount(group, by_cell[twins])[group] / np.bincount(group)[group]
    return by_cell


def sampling_fraction(stratum: Stratum) -> float:
    """The share of the variance that the finite-population correction takes away."""
    selection = stratum.selection
    if selection is None or not selection.design.distinct:
        return 0.0
    if selection.searched is None:
        return float(selection.design.pi(selection.cells).mean())
    return selection.searched


def share_not_searched(strata: Sequence[Stratum], response: Response) -> float:
    """The share of some strata's ground where something may have been missed."""
    shares = [sampling_fraction(one) * (1 - response.missing[one.main].mean()) for one in strata]
    return 1 - float(np.average(shares, weights=[one.area for one in strata]))


def _of_uneven_ground(stratum: Stratum, response: Response, z: np.ndarray) -> float:
    """The squared error that follows from the plots standing for more or less ground than there is.

    Under weights, a class of light ground gets a whole number of plots, often one or none. Neighbours cannot
    show that error, but the known area does. Each surplus square metre moves the total by the slope of z on
    the ground that a plot stands for.
    """
    ground = (response.weight * response.size)[stratum.main]
    # A plot that was certain to be drawn says nothing of the others.
    free = ~response.certain[stratum.main]
    if free.sum() < 3 or np.ptp(ground[free]) < 1e-6 * ground.mean():
        return 0.0
    centred = ground[free] - ground[free].mean()
    slope = centred @ z[stratum.main[free]] / (centred @ centred)
    return float(slope * (ground.sum() - stratum.area)) ** 2


def _merged(z: np.ndarray, area: np.ndarray) -> Variance:
    """Merged strata as one random sample with replacement, which tends to overstate their variance.

    A plot with the share p of the area pulls the mean to itself: its squared residual is expected to be
    1 - 2 p + sum(p^2) of its variance. Each is divided by that, and the result may not fall below what the
    spread of all the plots implies.
    """
    share = area / area.sum()
    own = ((z - share * z.sum()) ** 2 / (1 - 2 * share + share @ share)).sum()
    pooled = np.var(z / share, ddof=1) * (share @ share)
    return Variance(float(max(own, pooled)), len(z) - 1, MERGED, False)


def _as_one_random_sample(by_cell: np.ndarray, reserves: np.ndarray, surplus: int, searched: float) -> float:
    """A simple random sample with its reserves is another one. `reserves` are departures from the mean."""
    n = len(by_cell) + surplus
    mean = (by_cell.sum() + reserves.sum()) / len(by_cell)
    squares = ((by_cell - mean) ** 2).sum() + reserves @ reserves
    return float(max(1 - searched * n / len(by_cell), 0) * squares * n / (n - 1))


def _of_reserves(stratum: Stratum, response: Response, z: np.ndarray, searched: float) -> float:
    """The variance that measured reserves add to the design's own.

    The estimate is the sum over the main plots, with each replaced one at the mean, plus each reserve's
    departure d from the mean. Reserves are drawn apart from the design, so they add sum(d^2), times
    m / (m - 1) for the mean fitted to m plots. Setting a main plot to the mean adds an error of the plots'
    variance s^2. The design's method sees that, but shrinks it by the share f of ground searched, although it
    would remain in a census. So f s^2 is put back for each replaced plot.
    """
    main, departures = stratum.main, z[stratum.reserves]
    kept = z[main[response.uncertain_among(response.target)[main]]]
    count = len(kept) + int(response.counted[stratum.reserves].sum())
    own = float(departures @ departures)
    spread = (own + (len(kept) * float(np.var(kept)) if len(kept) else 0)) / max(count - 1, 1)
    holes = int((~response.counted[main]).sum())
    return own * count / max(count - 1, 1) + searched * holes * spread


def _of_missing(stratum: Stratum, response: Response, z: np.ndarray) -> float:
    """The variance from which plots went missing. It would remain even if every cell had been drawn.

    The r measured plots are a random subsample of the n drawn, which adds (1 - r / n) r s^2 in terms of their
    raised values, whose variance is s^2.
    """
    like = response.known if response.unknown[stratum.main].any() else response.measured
    if not (response.missing & response.certain)[stratum.main].any():
        like = response.uncertain_among(like)
    measured = stratum.main[like[stratum.main]]
    if len(measured) < 2:
        return 0.0
    ground = response.expected[measured]
    residuals = z[measured] - ground * z[measured].sum() / ground.sum()
    lost = response.missing[stratum.plots].sum() / (like | response.missing)[stratum.plots].sum()
    return float(lost * (residuals @ residuals) * len(measured) / (len(measured) - 1))
