"""The strata as they are analysed: with the estimators that were asked for, and some of them merged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import GeoslssError, listed, naming, warn
from ..variance.methods import resolve
from ..variance.units import unit_estimator
from ..vocabulary import UNIT_VARIANCES
from .sample_design import SampleDesign, Stratum
from .variances import MERGED

if TYPE_CHECKING:
    from .method import Method


def analysed_strata(sample: SampleDesign, method: Method) -> list[Stratum]:
    """The sample's strata under a method, the merged ones last."""
    _check_possible(sample, method)
    strata = {stratum.name: _under(stratum, method) for stratum in sample.strata}
    by_pixel = {stratum.pixel_value: stratum.name for stratum in sample.strata if stratum.pixel_value}
    merged = []
    for given in method.merges:
        names = [name if name in strata else by_pixel.get(name) or name for name in given]
        if not set(names) <= set(strata) or len(names) < 2 or len(set(names)) < len(names):
            raise _bad_merge(names, sample)
        merged.append(merge([strata.pop(name) for name in names]))
    if merged and method.variance not in ("auto", *UNIT_VARIANCES):
        warn(
            f"--variance {method.variance} needs a design, and the strata of --merge-strata have none. "
            f"Their variance is {MERGED}."
        )
    for stratum in strata.values():
        if stratum.selection is None or stratum.method in UNIT_VARIANCES:
            continue
        if stratum.selection.design.n > 1:
            with naming(stratum.name):
                resolve(stratum.selection.design, stratum.method)
        if sample.frame == "sites":
            _note_one_uncertain(stratum, sample.certain)
    return [*strata.values(), *merged]


def merge(strata: Sequence[Stratum]) -> Stratum:
    """Several strata as one, which no design drew."""
    method = strata[0].method
    return Stratum(
        name="+".join(str(stratum.name) for stratum in strata),
        plot=np.concatenate([stratum.plot for stratum in strata]),
        shared=np.concatenate([stratum.shared for stratum in strata]),
        area_per_plot=np.concatenate([stratum.area_per_plot for stratum in strata]),
        reserves=np.concatenate([stratum.reserves for stratum in strata]),
        area=math.fsum(stratum.area for stratum in strata),
        area_known=all(stratum.area_known for stratum in strata),
        by_ratio=any(stratum.by_ratio for stratum in strata),
        method=method if method in UNIT_VARIANCES else MERGED,
        merged=True,
    )


def _under(stratum: Stratum, method: Method) -> Stratum:
    if method.variance != "auto":
        stratum = replace(stratum, method=method.variance)
    if method.estimator != "auto":
        stratum = replace(stratum, by_ratio=method.estimator == "ratio")
    return stratum


def _check_possible(sample: SampleDesign, method: Method) -> None:
    """Refuse a method that needs what the sample does not have."""
    name = method.variance
    if name in UNIT_VARIANCES:
        unplaced = np.isnan(sample.coordinates).any(axis=1)
        if unit_estimator(name).spatial and unplaced.any():
            raise GeoslssError(
                f'Variance method "{name}" compares neighbours, but {listed(sample.ids[unplaced])} has no '
                "coordinates. Give them, or use --variance srs."
            )
    elif name != "auto" and any(stratum.selection is None for stratum in sample.strata):
        raise GeoslssError(
            f'Variance method "{name}" needs the design that drew the plots, and geoslss did not draw these. '
            f"Use one of: auto, {', '.join(UNIT_VARIANCES)}."
        )
    if not all(stratum.area_known for stratum in sample.strata):
        lacking = f"needs the known {sample.measure.size}, and this survey has only its plots' weights"
        if method.estimator == "ratio":
            raise GeoslssError(f"--estimator ratio {lacking}. Leave it out.")
        if method.covariates:
            raise GeoslssError(f"--covariate {lacking}. Leave it out.")


def _bad_merge(names: list[str], sample: SampleDesign) -> GeoslssError:
    choice = "This survey has no strata."
    if known := listed((stratum.name for stratum in sample.strata if stratum.name), 30):
        choice = f"The strata are: {known}."
    return GeoslssError(
        f"--merge-strata takes two or more strata, each once, with commas between; got {listed(names)}. "
        f"{choice}"
    )


def _note_one_uncertain(stratum: Stratum, certain: np.ndarray) -> None:
    if len(stratum.main) < 2 or np.count_nonzero(~certain[stratum.main]) != 1:
        return
    sites, remedy = "All the sites", "Add sites with extend."
    if stratum.name:
        sites += f" of stratum {stratum.name}"
        remedy = "Add sites with extend, or use --merge-strata."
    warn(
        f"{sites} but one were certain to be drawn, and one gives no variance, so there is no interval. "
        f"{remedy}"
    )
