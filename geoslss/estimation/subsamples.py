"""What was measured on only some rows or plots, estimated through its ratio to what was measured on all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeoslssError, warn
from ..fielddata import PlotValues
from ..vocabulary import AMOUNT
from .sample_design import SampleDesign

# A ratio from fewer plots than this has too unsteady a variance for its interval to be trusted.
_FEW_PLOTS = 5


def with_subsamples(
    variables: Sequence[PlotValues], usable: np.ndarray, sample: SampleDesign
) -> list[PlotValues]:
    """Give each variable that has a subsample a value in every plot.

    With weighted totals X of x over all rows, and Xs and Ys of x and y over the subsample, the estimate is
    X Ys / Xs: the ratio estimator of two-phase sampling (Cochran 1977, section 12.9). A plot's value is

        u = R x + g (ys - R xs),   with R = Ys / Xs and g = X / Xs.

    These add up to the estimate, and they are also its linearisation. So the design's variance of their total
    holds the errors of both phases, and strata and domains add up to the whole. Each class has its own
    ratio, and the classes are then scaled to add up too.
    """
    result = {one.name: one for one in variables}
    for column in dict.fromkeys(one.source.column for one in variables if one.subsample is not None):
        whole, *parts = (one for one in variables if one.source.column == column)
        weights = _weights(whole, usable & ~np.isnan(whole.values), sample)
        if weights @ np.nan_to_num(whole.values) and not weights @ np.nan_to_num(
            np.asarray(whole.subsample)[1]
        ):
            told = f"No row has a value of {whole.name}, so it has no ratio"
            if len(result) == 1 + len(parts):
                raise GeoslssError(f"{told}. Measure it on some.")
            warn(f"{told} and no result.")
            result = {name: one for name, one in result.items() if one.source.column != column}
            continue
        result[whole.name], ratio = _linearised(whole, weights, None)
        crossed = any(None not in (one.classes or (None,)) for one in parts)
        cells = [
            _linearised(one, weights, ratio)[0]
            for one in parts
            if not crossed or None not in (one.classes or ())
        ]
        totals = [weights @ np.nan_to_num(one.values) for one in (result[whole.name], *cells)]
        scale = totals[0] / sum(totals[1:]) if sum(totals[1:]) else 1.0
        for part in parts:
            labels = part.classes[1:] if part.classes else ()
            own = [
                one
                for one in cells
                if all(a in (None, b) for a, b in zip(labels, (one.classes or ())[1:], strict=True))
            ]
            values = scale * np.sum([one.values for one in own], axis=0)
            result[part.name] = replace(part, values=values, source=result[whole.name].source)
    return list(result.values())


def _weights(variable: PlotValues, known: np.ndarray, sample: SampleDesign) -> np.ndarray:
    """The plots' weights for this variable, where those with a value stand for all of their stratum."""
    ground = sample.weight * sample.size
    planned, measured = (
        np.bincount(sample.stratum_index, ground * plots) for plots in (sample.reserve == 0, known)
    )
    raising = (planned / np.where(measured > 0, measured, 1))[sample.stratum_index]
    return (sample.weight if variable.source.kind == AMOUNT else ground) * raising * known


def _linearised(variable: PlotValues, weights: np.ndarray, pooled: float | None) -> tuple[PlotValues, float]:
    """The variable with its values u, and its ratio. A class with no subsample takes the `pooled` one."""
    x, (ys, xs) = variable.values, np.nan_to_num(np.asarray(variable.subsample))
    everywhere, measured, plots = (
        weights @ np.nan_to_num(x),
        weights @ xs,
        int(np.count_nonzero(weights * xs)),
    )
    if not measured:
        return replace(variable, values=x * (pooled or 0)), pooled or 0
    ratio, share = weights @ ys / measured, measured / everywhere
    if np.isclose(share, 1, rtol=1e-12):
        return replace(variable, values=np.where(np.isnan(x), np.nan, ys), subsample=None), ratio
    if plots < _FEW_PLOTS and pooled is None:
        warn(f"{variable.name} was measured in only {plots} plot(s), so its interval may be far too narrow.")
    # The plots fit their own ratio too well, as they would their own mean.
    residuals = (ys - ratio * xs) / share * np.sqrt(plots / max(plots - 1, 1))
    # The subsample's error remains where every plot was visited, as that of a nested subplot does.
    source = replace(
        variable.source, least_share=variable.source.least_share * min(share, 1), ratio_plots=plots
    )
    return replace(variable, values=ratio * x + residuals, source=source), ratio
