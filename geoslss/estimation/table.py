"""The table of estimates: every variable over every domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, naming, warn
from ..progress import track
from ..variance.methods import resolve
from ..vocabulary import AMOUNT, NON_TARGET, PLANNED
from .caveats import note_kinds, note_rows, note_small
from .field_data import FieldData
from .outcomes import Outcomes
from .quantities import Intervals, Quantity
from .regression import Regression
from .rows import Domain, Estimator
from .strata import Drawn
from .totals import Stratum
from .variables import in_order, variables
from .variances import searched_share


def estimate_table(
    drawn: Drawn,
    strata: Sequence[Stratum],
    data: FieldData,
    *,
    method: str,
    estimator: str,
    missing: str,
    intervals: Intervals,
    deviations: np.ndarray | None = None,
) -> pd.DataFrame:
    """One row per estimate. What holds for them all is in the table's `attrs`.

    With the plots' `deviations` in some covariates, every total is a regression estimate.
    """
    for stratum in strata:
        if stratum.design is not None and stratum.design.n > 1:
            with naming(stratum.name):
                resolve(stratum.design, method)
    outcomes = Outcomes(drawn, strata, data, missing)
    outcomes.note_ignored()
    note_kinds(data.sources.values(), drawn.meta.options.kinds, points=drawn.points)
    measured = outcomes.target & ~outcomes.unmeasured
    domains = _domains(drawn, strata, data, measured, outcomes.target)
    if deviations is not None:
        strata = [replace(stratum, by_ratio=True) for stratum in strata]
    for_amounts = [_partly_searched(stratum, data.searched, measured) for stratum in strata]
    # Weights are meant to follow amounts. For all else they only unsteady the ground that plots stand for.
    by_ratio = estimator == "auto" and bool(drawn.meta.options.weights)
    for_ground = [replace(stratum, by_ratio=stratum.by_ratio or by_ratio) for stratum in for_amounts]

    rows, rates, lacking = [], [], {}
    areas: dict[bytes, list[Quantity]] = {}
    for variable in track(list(variables(data, drawn, measured)), "Estimating"):
        response, participation = outcomes.response(variable)
        note_small(strata, response)
        fit = None if deviations is None else Regression(response, deviations, [one.area for one in strata])
        if fit:
            fit.check()
        rates.append(participation.rate(np.ones(len(measured), dtype=bool)))
        lacking[variable.name] = participation.lost & measured
        if (pattern := response.target.tobytes() + response.missing.tobytes()) not in areas:
            areas[pattern] = [
                Estimator(drawn, for_ground, response, one, method, fit).target_area for one in domains
            ]
        own = for_amounts if variable.read_as == AMOUNT else for_ground
        for domain, area in zip(domains, areas[pattern], strict=True):
            row = Estimator(drawn, own, response, domain, method, fit).row(variable, area, intervals)
            if domain.members is None:
                rate = participation.rate(np.isin(response.stratum, domain.strata))
            else:
                rate = participation.domain_rate(domain.members, ~pd.isna(data.domains))
            rows.append(row | {"response_rate": rate})
    if not rows:
        raise GeoslssError("There is nothing to estimate. Name a column of numbers with --value.")
    note_rows(rows)
    if intervals.choice == "log" and (plain := [row["variable"] for row in rows if row["interval"] == "t"]):
        warn(
            f"{listed(dict.fromkeys(plain))} can be negative, so has a t interval in spite of --interval log."
        )
    table = _as_table(rows)
    table.attrs = {
        "area_m2": drawn.meta.area_m2,
        "confidence": intervals.confidence,
        "missing": missing,
        "response_rate": min(rates),
        "statuses": outcomes.tally(),
        "lost_plots": _lost_plots(outcomes, lacking),
        "reserves_used": drawn.ids[(drawn.reserve > 0) & outcomes.counted].tolist(),
        "assumptions": outcomes.assumptions,
        "columns": [
            {"name": source.column, "read_as": source.kind, "declared": source.declared, "unit": source.unit}
            for source in dict.fromkeys(data.sources.values())
        ],
    }
    return table


def _partly_searched(stratum: Stratum, shares: np.ndarray, measured: np.ndarray) -> Stratum:
    """Shrink the finite-population correction where plots were not searched whole.

    A count from a share r of each plot has 1 / r of a whole plot's variance s, so the variance of the mean
    goes as s (1 / r - f). The sample shows s / r, which leaves the correction 1 - f r.
    """
    own = shares[stratum.plots[measured[stratum.plots]]]
    own = own[own > 0]
    if np.all(own == 1):
        return stratum
    return replace(stratum, searched=searched_share(stratum) / float(np.mean(1 / own)))


def _lost_plots(outcomes: Outcomes, lacking: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """The plots that gave no value, or were measured but lack some."""
    status = outcomes.status
    lost = outcomes.unmeasured | np.isin(status, (NON_TARGET, PLANNED))
    return [
        {
            "plot_id": outcomes.drawn.ids[i],
            "status": str(status[i]),
            "lacks": [] if lost[i] else [name for name, plots in lacking.items() if plots[i]],
        }
        for i in np.flatnonzero(np.any([lost, *lacking.values()], axis=0))
    ]


def _as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows of a stratum or domain also carry its name under the column's own name, for plain filtering."""
    by = rows[-1]["by"]
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0] if name != "caveat"}
    for name in ("by", "domain"):
        columns[name] = pd.Series(columns[name], dtype=object)
    if by is not None and by not in columns:
        columns[by] = columns["domain"]
    return pd.DataFrame(columns)


def _domains(
    drawn: Drawn, strata: Sequence[Stratum], data: FieldData, measured: np.ndarray, target: np.ndarray
) -> list[Domain]:
    by, labels = data.request.by, data.domains
    each_stratum = [Domain("stratum", one.name, [number]) for number, one in enumerate(strata) if one.name]
    every = range(len(strata))
    if labels is None:
        return [Domain(None, None, every), *each_stratum]
    if by == "stratum" and each_stratum:
        return each_stratum
    measured, labelled = measured & data.has_data, ~pd.isna(labels)
    if (measured & ~labelled).any():
        raise GeoslssError(
            f"{by} is blank for {listed(drawn.ids[measured & ~labelled])}. "
            "Every measured plot needs a domain; NA and the like count as blank."
        )
    found = in_order(labels[measured])
    if unseen := set(labels[target & labelled]) - set(found):
        warn(f"No plot with {by} {listed(in_order(list(unseen)))} was measured, so it has no estimate.")
    return [Domain(by, str(label), every, labels == label) for label in found]
