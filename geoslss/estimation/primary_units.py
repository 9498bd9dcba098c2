"""A stratum's variance between its primary sampling units, by an estimator that needs no design."""

from __future__ import annotations

import numpy as np

from ..variance.memo import once
from ..variance.methods import Variance
from ..variance.units import Prepared, Units, unit_estimator
from .nonresponse import Response
from .sample_design import SampleDesign, Stratum

_ROUNDING = 1e-9


def variance_between_units(
    sample: SampleDesign, stratum: Stratum, response: Response, z: np.ndarray, domain: np.ndarray | None
) -> Variance:
    """The variance of the sum of `z`, shape (plots,), over a stratum, with no finite-population correction.

    A unit is a plot, or a cluster with the sum of its plots. The estimator sees the m units with a known
    value, non-target ones too, and has m - 1 degrees of freedom. So lost plots count as if they were dropped
    and the others' weights raised. What their filled-in values add to the sum of squares is added: that is
    nothing, unless they are known to be target ground or of some class.
    """
    estimator, plots = unit_estimator(stratum.method), stratum.plots
    _, first, unit = np.unique(sample.cluster[plots], return_index=True, return_inverse=True)
    values, reserve = np.bincount(unit, z[plots]), response.reserve[plots[first]]
    known = np.bincount(unit, response.known[plots]) > 0
    # Cells outside the region are known zeros. A ratio to the known area does without them.
    outside = 0 if stratum.by_ratio else len(stratum.plot) - len(stratum.main)
    mean = values.sum() / (np.count_nonzero(~reserve) + outside)
    # A reserve's entry is already a departure from the mean.
    departures = np.append(values - mean * ~reserve, np.full(outside, -mean))
    seen = np.append(known, np.full(outside, not estimator.spatial))
    df, task = int(known.sum()) + outside - 1, None
    if estimator.spatial and domain is not None:
        members = known & (np.bincount(unit, domain[plots]) > 0)
        if members.sum() >= estimator.fewest and _hold_all_error(values, members):
            seen = np.append(members, np.zeros(outside, dtype=bool))
            task = int(members.argmax())
    if seen.sum() < 2:
        return Variance(0.0, df, stratum.method, False)

    def prepared() -> Prepared:
        count = np.bincount(unit)
        weight = np.bincount(unit, sample.stands_for[plots]) / count
        centres = np.column_stack([np.bincount(unit, axis) / count for axis in sample.coordinates[plots].T])
        weight = np.append(weight, np.full(outside, weight.mean()))
        centres = np.vstack([centres, np.full((outside, 2), np.nan)])
        return Prepared(stratum.method, Units(weight[seen], centres[seen]))

    own = departures[seen]
    value, name = once(sample, (stratum.name, stratum.method, task), seen, prepared).variance(own)
    filled = departures[~seen] @ departures[~seen] + len(own) * own.mean() ** 2
    return Variance(value + float(filled), df, name, False)


def _hold_all_error(values: np.ndarray, members: np.ndarray) -> bool:
    """Whether a domain's own units can be compared among themselves, as spsurvey does for a mean.

    That leaves out the error in how many of them there are, so it must not matter: their values add up to
    zero, and the others' are zero.
    """
    elsewhere = np.abs(values[~members]).sum() + abs(values[members].sum())
    return bool(elsewhere <= _ROUNDING * np.abs(values).sum())
