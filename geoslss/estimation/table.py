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
from .adjustment import Participation
from .baseline import note_reclassed
from .bunching import note_bunched, note_empty_end
from .caveats import note_kinds, note_plain, note_rows, note_small
from .composites import check_enough, note_undeclared
from .field_data import FieldData
from .frames import scope
from .nonresponse import Response
from .outcomes import Outcomes
from .partition import Domain, Partition
from .quantiles import quantile_row
from .quantities import Intervals, Quantity
from .regression import Regression
from .rows import Estimator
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
    # Weights are meant to follow amounts. For all else they only unsteady the ground that plots stand for.
    by_ratio = estimator == "auto" and bool(drawn.meta.options.weights)

    def estimators(
        strata: Sequence[Stratum], response: Response, domains: list[Domain], fit: Regression | None
    ) -> list[Estimator]:
        whole, parts = ([one for one in domains if bool(one.by) == is_part] for is_part in (False, True))
        found = []
        for some in (whole, parts):
            partition = Partition(strata, response, some, fit) if fit else None
            found += [Estimator(drawn, strata, response, one, method, intervals, partition) for one in some]
        return found

    rows, rates, lacking, losses = [], [], {}, []
    classes = np.full(len(measured), -1)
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
        losses.append(participation.lost | participation.unknown)
        classes = np.maximum(classes, response.classes)
        domains, labels = present, outcomes.labels(variable, by)
        if variable.kind == "change":
            # A plot that is gone has no value now, but its loss must lie in some domain.
            telling = measured & data.has_data | response.measured & (variable.values != 0)
            domains = _domains(drawn, strata, by, labels, telling, outcomes.target)
        searched = (data.searched if variable.searched is None else variable.searched) * data.least_share
        for_amounts = [_partly_searched(stratum, searched, measured) for stratum in strata]
        for_ground = [replace(one, by_ratio=True) if by_ratio else one for one in for_amounts]
        over_ground = estimators(for_ground, response, domains, fit)
        pattern = (response.target.tobytes(), response.missing.tobytes(), *(one.name for one in domains))
        pattern += (variable.kind == "change" and labels is not None,)
        if pattern not in areas:
            areas[pattern] = [one.target_area for one in over_ground]
        own = for_amounts if variable.read_as == AMOUNT else for_ground
        if drawn.meta.options.weights and not any(one.by_ratio for one in own):
            response = replace(response, measure=drawn.weighted_measure)
            if response.missing.any():
                outcomes.assume("by weight")
        within = estimators(own, response, domains, fit)
        # A map is judged over the whole region, unless --by says otherwise.
        if variable.reported and not by:
            within = within[:1]
        found = [one.row(variable, area) for one, area in zip(within, areas[pattern], strict=False)]
        if not (by or variable.signed or intervals.choice == "t"):
            _reach_strata(found[0], found[1:], variable, drawn.measure.extent)
        for row, one, of_ground in zip(found, within, over_ground, strict=False):
            row["response_rate"] = _response_rate(one.domain, response, participation, labels)
            row["of_change"] = variable.new is not None
            if cut := data.crossed.get(variable.name.removeprefix(CHANGE_IN * (variable.kind == "change"))):
                row |= dict(zip(("column", "class", "subclass"), cut, strict=True))
            rows += _with_extras(row, variable, one, of_ground, data.request.quantiles, target_error)
    if not rows:
        raise GeoslssError("There is nothing to estimate. Name a column of numbers with --value.")
    note_rows(rows)
    _note_losses(outcomes, losses, classes)
    if any(row["widened"] for row in rows):
        outcomes.assume("unseen")
    if deviations is not None:
        note_plain(rows)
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


def _reach_strata(
    whole: dict[str, Any], parts: list[dict[str, Any]], variable: Variable, extent: str
) -> None:
    """Raise the region's upper limit to that of any stratum, which with its few plots can lie further out."""
    lead = extent if variable.kind == "proportion" else "total"
    highest = max((one[lead + "_high"] for one in parts if one[lead + "_high"] > 0), default=0)
    if not 0 < whole[lead + "_high"] < highest:
        return
    factor = highest / whole[lead + "_high"]
    for name in [name for name in whole if name.endswith("_high")]:
        whole[name] *= factor
    whole[lead + "_high"] = highest
    whole["mean_high"] = float(np.minimum(whole["mean_high"], max(variable.most, whole["mean"])))
    shown = "total" if lead == "total" else "mean"
    if whole[shown]:
        whole["error_percent"] = 50 * (whole[shown + "_high"] - whole[shown + "_low"]) / whole[shown]


def _response_rate(
    domain: Domain, response: Response, participation: Participation, labels: np.ndarray | None
) -> float:
    if domain.members is None:
        return participation.rate(np.isin(response.stratum, domain.strata))
    return participation.domain_rate(domain.members, ~pd.isna(labels))


def _with_extras(
    row: dict[str, Any],
    variable: Variable,
    within: Estimator,
    over_ground: Estimator,
    quantiles: list[float],
    target_error: float | None,
) -> list[dict[str, Any]]:
    """A row and those of its quantiles, each with the plots that a target error needs."""
    rows, confidence = [row], within.intervals.confidence
    if variable.levels is not None:
        rows += [quantile_row(over_ground, variable, one, confidence, row) for one in quantiles]
    if target_error:
        rows = [one | more_plots(one, within, variable, target_error, confidence) for one in rows]
    return rows


def _note_losses(outcomes: Outcomes, losses: list[np.ndarray], classes: np.ndarray) -> None:
    """Warn if the plots that lack every variable lie together, or else those that lack any."""
    drawn, strata = outcomes.drawn, outcomes.strata
    wholly, partly = np.all(losses, axis=0), np.any(losses, axis=0)
    emptied = ~outcomes.data.recorded & outcomes.target & ~partly
    if outcomes.policy == "zero":
        # A blank may then be a true zero, and those do lie together.
        emptied |= wholly & ~outcomes.unmeasured
        wholly = partly = outcomes.unmeasured
    told = note_bunched(drawn, strata, wholly, outcomes.target & ~wholly, classes)
    if not told and np.any(partly & ~wholly):
        note_bunched(drawn, strata, partly, outcomes.target & ~partly, classes)
    note_empty_end(drawn, strata, emptied)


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
    names = dict.fromkeys(name for row in rows for name in row if name not in ("caveat", "widened"))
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
    pairs = set(zip(labels[measured], drawn.part[measured], strict=True))
    nested = len(pairs) == max(len(found), len(set(drawn.part[measured])))
    return [Domain(by, str(label), every, labels == label, nested) for label in found]
