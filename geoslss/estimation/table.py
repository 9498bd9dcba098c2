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
from .accuracy import accuracy_variables
from .baseline import note_reclassed
from .caveats import note_kinds, note_rows, note_small
from .composites import check_enough, note_undeclared
from .field_data import FieldData
from .frames import scope
from .outcomes import Outcomes
from .quantiles import quantile_row
from .quantities import Intervals, Quantity
from .regression import Regression
from .rows import Domain, Estimator
from .strata import Drawn
from .targets import more_plots
from .totals import Stratum
from .variables import CHANGE_IN, Variable, in_order, share_above, variables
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
    target_error: float | None = None,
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
    note_kinds(
        data.sources.values(), drawn.meta.options.kinds, points=drawn.points, frame=drawn.meta.options.frame
    )
    measured = outcomes.target & ~outcomes.unmeasured
    present = _domains(
        drawn, strata, data.request.by, data.domains, measured & data.has_data, outcomes.target
    )
    wanted = _all_variables(data, drawn, measured)
    outcomes.note_ignored(wanted)
    if (by := data.request.by) in data.earlier_labels:
        note_reclassed(by, data.labels[by][measured], data.earlier_labels[by][measured], data.ids[measured])
    if deviations is not None:
        strata = [replace(stratum, by_ratio=True) for stratum in strata]
    for_amounts = [
        _partly_searched(stratum, data.searched * data.least_share, measured) for stratum in strata
    ]
    # Weights are meant to follow amounts. For all else they only unsteady the ground that plots stand for.
    by_ratio = estimator == "auto" and bool(drawn.meta.options.weights)
    for_ground = [replace(stratum, by_ratio=stratum.by_ratio or by_ratio) for stratum in for_amounts]

    rows, rates, lacking = [], [], {}
    areas: dict[tuple[Any, ...], list[Quantity]] = {}
    for variable in track(wanted, "Estimating"):
        response, participation = outcomes.response(variable)
        check_enough(strata, response, variable.name)
        note_small(strata, response)
        fit = None if deviations is None else Regression(response, deviations, [one.area for one in strata])
        if fit:
            fit.check()
        rates.append(participation.rate(np.ones(len(measured), dtype=bool)))
        lacking[variable.column or variable.name] = participation.lost & measured
        domains, labels = present, outcomes.labels(variable, by)
        if variable.kind == "change":
            # A plot that is gone has no value now, but its loss must lie in some domain.
            telling = measured & data.has_data | response.measured & (variable.values != 0)
            domains = _domains(drawn, strata, by, labels, telling, outcomes.target)
        pattern = (response.target.tobytes(), response.missing.tobytes(), *(one.name for one in domains))
        pattern += (variable.kind == "change" and labels is not None,)
        if pattern not in areas:
            areas[pattern] = [
                Estimator(drawn, for_ground, response, one, method, fit).target_area for one in domains
            ]
        own = for_amounts if variable.read_as == AMOUNT else for_ground
        for domain, area in zip(domains, areas[pattern], strict=True):
            # A map is judged over the whole region, unless --by says otherwise.
            if variable.reported and domain.by and not data.request.by:
                continue
            within = Estimator(drawn, own, response, domain, method, fit)
            row = within.row(variable, area, intervals)
            if domain.members is None:
                rate = participation.rate(np.isin(response.stratum, domain.strata))
            else:
                rate = participation.domain_rate(domain.members, ~pd.isna(labels))
            row["response_rate"] = rate
            if cut := data.crossed.get(variable.name.removeprefix(CHANGE_IN * (variable.kind == "change"))):
                row |= dict(zip(("column", "class", "subclass"), cut, strict=True))
            found = [row]
            for probability in data.request.quantiles if variable.levels is not None else ():
                over_ground = Estimator(drawn, for_ground, response, domain, method, fit)
                found.append(quantile_row(over_ground, variable, probability, intervals.confidence, row))
            for one in found if target_error else ():
                one |= more_plots(one, within, variable, target_error or 0, intervals.confidence)
            rows += found
    if not rows:
        raise GeoslssError("There is nothing to estimate. Name a column of numbers with --value.")
    note_rows(rows)
    if intervals.choice == "log" and (plain := [row["variable"] for row in rows if row["interval"] == "t"]):
        warn(
            f"{listed(dict.fromkeys(plain))} can be negative, so has a t interval in spite of --interval log."
        )
    if not data.request.composite:
        note_undeclared(drawn, data)
    table = _as_table(rows).assign(**scope(drawn))
    table.attrs = {
        **{"area_m2": None} | {drawn.measure.whole: drawn.meta.area_m2},
        "frame": drawn.meta.options.frame,
        **scope(drawn),
        "confidence": intervals.confidence,
        "missing": missing,
        "target_error": target_error,
        "accuracy": data.request.accuracy and list(data.request.accuracy),
        "response_rate": min(rates),
        "statuses": outcomes.tally(),
        "lost_plots": _lost_plots(outcomes, lacking),
        "reserves_used": drawn.ids[(drawn.reserve > 0) & outcomes.counted].tolist(),
        "assumptions": outcomes.assumptions,
        "columns": [
            {
                "name": source.column,
                "read_as": drawn.named(source.kind),
                "declared": source.declared,
                "unit": source.unit,
            }
            for source in dict.fromkeys(data.sources.values())
        ],
    }
    return table


def _all_variables(data: FieldData, drawn: Drawn, measured: np.ndarray) -> list[Variable]:
    """The variables, their shares above the thresholds, and those of a map's accuracy."""
    request, found = data.request, list(variables(data, drawn, measured))
    spread = [one for one in found if one.levels is not None]
    for flag in ["--quantile"] * bool(request.quantiles) + ["--above"] * bool(request.above):
        if not spread:
            raise GeoslssError(
                f"{flag} needs a value for each plot, and not classes, a ratio or a mean of individuals. "
                "Name a column of numbers with --value."
            )
        if amounts := [one.name for one in spread if one.read_as == AMOUNT and np.ptp(drawn.whole_plot)]:
            raise GeoslssError(
                f"{flag} compares plots, but they differ in size, and {listed(amounts)} is an amount. "
                'Make it a density, with --derive "density = count / area_m2 * 10000" and --per-ha density.'
            )
        if skipped := [one.name for one in found if one.below is not None]:
            warn(f"{flag} passes over {listed(skipped)}, as a ratio or a mean of individuals has none.")
    shares = [share_above(one, limit, drawn) for one in spread for limit in request.above]
    return [*found, *shares, *accuracy_variables(data, drawn, measured)]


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
    by = next((row["by"] for row in rows if row["by"]), None)
    names = dict.fromkeys(name for row in rows for name in row if name != "caveat")
    columns: dict[str, Any] = {name: [row.get(name, np.nan) for row in rows] for name in names}
    for name in {"by", "domain", "map_class", "reference_class", "column", "class", "subclass"} & set(names):
        columns[name] = pd.Series([row.get(name) for row in rows], dtype=object)
    if by is not None and by not in columns:
        columns[by] = columns["domain"]
    return pd.DataFrame(columns)


def _domains(
    drawn: Drawn,
    strata: Sequence[Stratum],
    by: str | None,
    labels: np.ndarray | None,
    measured: np.ndarray,
    target: np.ndarray,
) -> list[Domain]:
    each_stratum = [Domain("stratum", one.name, [number]) for number, one in enumerate(strata) if one.name]
    every = range(len(strata))
    if labels is None:
        return [Domain(None, None, every), *each_stratum]
    if by == "stratum" and each_stratum:
        return each_stratum
    labelled = ~pd.isna(labels)
    if (gone := measured & ~labelled & ~target).any():
        raise GeoslssError(
            f"{listed(drawn.ids[gone])} left the target, and has no {by} for its loss to count in. "
            f"Fill in the {by} that it had before."
        )
    if (measured & ~labelled).any():
        raise GeoslssError(
            f"{by} is blank for {listed(drawn.ids[measured & ~labelled])}. "
            "Every measured plot needs a domain; NA and the like count as blank."
        )
    found = in_order(labels[measured])
    if unseen := set(labels[target & labelled]) - set(found):
        warn(f"No plot with {by} {listed(in_order(list(unseen)))} was measured, so it has no estimate.")
    return [Domain(by, str(label), every, labels == label) for label in found]
