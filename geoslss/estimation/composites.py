"""Composite samples: the plots that were mixed have one value, so only whole composites show the variance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..units import spoken
from ..vocabulary import AMOUNT, MEASURED, PLANNED, RESERVE
from .field_data import FieldData
from .nonresponse import Response
from .sample_design import SampleDesign, Stratum
from .strata import merge
from .variances import COMPOSITE

# Weights this close give the same mean, far within any laboratory's error.
_ALIKE = 0.01
_SPREAD = "Each composite has its value on one plot, which is taken for all of its plots."


def with_composites(
    sample: SampleDesign, strata: Sequence[Stratum], data: FieldData, estimator: str
) -> list[Stratum]:
    """Check the composites, give each plot its composite's values, and group the plots for the variance."""
    name = str(data.request.composite)
    labels = data.labels[name]
    if wrong := [one.column for one in data.sources.values() if one.kind == AMOUNT or one.share]:
        raise GeoslssError(
            f"A composite gives the mean of its plots, so {listed(dict.fromkeys(wrong))} cannot be an amount "
            "in the plot or a share of the ground. Name a mean with --mean, or a density with "
            f"--{spoken().density}."
        )
    open_ = (data.status == MEASURED) | np.isin(data.status, (PLANNED, RESERVE))
    if name == "replicate":  # a reserve is of no replicate
        labels = np.where(sample.reserve > 0, np.array(None), labels)
    if (loose := open_ & data.has_data & pd.isna(labels)).any():
        raise GeoslssError(
            f"{listed(sample.ids[loose])} has values, but no {name}. Give every measured plot its composite, "
            "in a column of your own if need be. A plot that was analysed alone needs a name to itself."
        )
    codes = np.where(open_, pd.factorize(labels)[0], -1)
    tables = [table for table in (data.columns, data.earlier) if table]
    values = np.column_stack([column for table in tables for column in table.values()])
    apart = np.where(codes < 0, -1, codes * len(sample.strata) + sample.stratum_index)
    # Each stratum may number its own composites from 1.
    if _differ(values, codes).any() and not _differ(values, apart).any():
        codes = apart
    members = (codes >= 0) & ((sample.reserve == 0) | data.has_data)
    codes = np.where(members, codes, -1)
    _check_weights(sample, codes, labels)
    for table in tables:
        for column in table:
            if data.sources[column].column not in data.account["derived"]:
                _check_agree(sample, column, table[column], codes, name)
            given, table[column] = table[column], _spread(table[column], codes)
            if np.any(np.isnan(given) & ~np.isnan(table[column])) and _SPREAD not in data.account["summary"]:
                data.account["summary"].append(_SPREAD)

    stratum = np.zeros(len(codes))
    for number, one in enumerate(strata):
        stratum[one.plots] = number
    if _differ(stratum[:, None], codes).any():
        if data.request.by:
            raise GeoslssError("The composites mix the strata, so no stratum has a value. Leave --by out.")
        strata = [replace(merge(list(strata)), name=None)]
    outside = any((one.plot < 0).any() for one in strata)
    if outside and estimator == "ht":
        raise GeoslssError("Some cells fell outside the region, so --composite needs --estimator ratio.")
    groups, data.by_replicate = _groups(sample, codes)
    return [replace(one, method=COMPOSITE, groups=groups, by_ratio=one.by_ratio or outside) for one in strata]


def _differ(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Tell which plots are in a composite with different values in some column."""
    grouped = pd.DataFrame(values).groupby(codes)
    return (grouped.transform("max") > grouped.transform("min")).any(axis=1).to_numpy() & (codes >= 0)


def _check_weights(sample: SampleDesign, codes: np.ndarray, labels: np.ndarray) -> None:
    grouped = pd.Series(sample.weight * sample.size).groupby(codes)
    uneven = (grouped.transform("max") > (1 + _ALIKE) * grouped.transform("min")).to_numpy() & (codes >= 0)
    if uneven.any():
        hint = ""
        if len(sample.strata) > 1:
            hint = " If each stratum had composites of its own, give them different names."
        raise GeoslssError(
            f"The plots of composite {listed(dict.fromkeys(labels[uneven]))} stand for unequal areas, but "
            "mixing gives each the same weight, so the estimate would be biased. Mix only plots of equal "
            f"weight, such as the points of one stratum in a plan without --weights.{hint}"
        )


def _check_agree(sample: SampleDesign, column: str, values: np.ndarray, codes: np.ndarray, name: str) -> None:
    if (differing := _differ(values[:, None], codes)).any():
        raise GeoslssError(
            f"Plots with the same {name} differ in {column}: {listed(sample.ids[differing])}. A composite "
            "has one value. Correct it; or, if that column was measured at each plot, estimate it without "
            "--composite and name the others with --value."
        )


def _spread(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Where each composite's value is written on just one of its plots, give it to the others too."""
    grouped = pd.Series(values).groupby(codes)
    if (grouped.transform("count").to_numpy()[codes >= 0] > 1).any():
        return values
    return np.where(codes >= 0, grouped.transform("max").to_numpy(), values)


def _groups(sample: SampleDesign, codes: np.ndarray) -> tuple[np.ndarray, bool]:
    """The plan's replicates, if no composite mixes two of them; or else the composites themselves."""
    if "replicate" in sample.plots:
        numbers = sample.plots["replicate"].to_numpy(float, na_value=0)
        if not _differ(numbers[:, None], codes).any() and numbers[codes >= 0].all():
            return numbers.astype(int), True
    # A plot in no composite may still be a known zero.
    return np.where(codes >= 0, codes, codes.max() + 1 + np.arange(len(codes))), False


def check_enough(strata: Sequence[Stratum], response: Response, variable: str) -> None:
    """Refuse a stratum whose value rests on one composite."""
    for stratum in strata:
        plots = stratum.plots[response.measured[stratum.plots]]
        if stratum.groups is not None and len(np.unique(stratum.groups[plots])) == 1:
            where = merging = ""
            if stratum.name:
                where = f' in stratum "{stratum.name}"'
                merging = " Or merge similar strata with --merge-strata."
            raise GeoslssError(
                f"Only one composite or replicate{where} has a value of {variable}. Mixing hides how much "
                f"its plots differ, so there is no variance. Analyse two or more, and better five.{merging}"
            )


def note_undeclared(sample: SampleDesign, data: FieldData) -> None:
    """Warn of values that repeat in groups of about one size, as a composite's would."""
    suspect = []
    for name, values in data.columns.items():
        known, source = values[~np.isnan(values)], data.sources[name]
        counted = source.kind == AMOUNT and not np.any(known % 1)
        if counted or source.maximum is not None or source.from_plan or len(known) < 6 or np.any(known == 0):
            continue
        part = sample.stratum_index[~np.isnan(values)]
        sizes = [np.unique(known[part == one], return_counts=True)[1] for one in np.unique(part)]
        even = all(one.min() > 1 and np.ptp(one) <= max(1, one.max() // 4) for one in sizes)
        # Scores repeat too, but a laboratory's figures have many digits and hardly ever do by chance.
        fine = np.any(np.abs(known * 2 - np.round(known * 2)) > 1e-9) and min(map(np.min, sizes)) > 1
        if len(np.unique(known)) > 1 and (even or fine and _is_sparse(known)):
            suspect.append(source.column)
    if suspect:
        warn(
            f"The values of {listed(dict.fromkeys(suspect))} repeat in groups of plots. If those plots were "
            "mixed into composite samples, the intervals here are wrong: name the column that tells the "
            "composites apart with --composite."
        )


def _is_sparse(values: np.ndarray) -> bool:
    """Whether the different values are few beside those that their last digit would allow."""
    places = next((n for n in range(6) if np.allclose(values, np.round(values, n), 0, 1e-9)), 6)
    return bool(np.ptp(values) * 10**places > 10 * len(np.unique(values)))
