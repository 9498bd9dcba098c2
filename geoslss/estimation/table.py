"""The table of estimates: every variable over every domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..progress import track
from ..units import to_density
from ..vocabulary import AMOUNT, NON_TARGET, PLANNED
from .accuracy import accuracy_variables
from .adjustment import Participation
from .baseline import note_reclassed
from .bunching import note_bunched, note_empty_end
from .caveats import note_kinds, note_plain, note_rows, note_small
from .composites import check_enough, note_undeclared
from .field_data import FieldData
from .method import Method
from .nonresponse import Response
from .outcomes import Outcomes
from .partition import Domain, Partition
from .quantiles import quantile_row
from .quantities import Quantity
from .regression import Regression
from .rows import Estimator
from .sample_design import SampleDesign, Stratum
from .targets import more_plots
from .variables import CHANGE_IN, Variable, in_order, share_above, variables
from .variances import sampling_fraction


def estimate_table(
    sample: SampleDesign,
    strata: Sequence[Stratum],
    data: FieldData,
    method: Method,
    deviations: np.ndarray | None = None,
) -> pd.DataFrame:
    """One row per estimate. What holds for them all is in the table's `attrs`.

    With the plots' `deviations` in some covariates, every total is a regression estimate.
    """
    if deviations is not None:
        strata = [replace(stratum, by_ratio=True) for stratum in strata]
    outcomes = Outcomes(sample, strata, data, method.missing)
    note_kinds(data.sources.values(), sample.kinds, points=sample.points, frame=sample.frame)
    analysis = _Analysis(outcomes, method, deviations)
    measured = analysis.measured
    wanted = _all_variables(data, sample, measured)
    outcomes.note_ignored(wanted)
    if (by := data.request.by) in data.earlier_labels:
        note_reclassed(by, data.labels[by][measured], data.earlier_labels[by][measured], data.ids[measured])
    rows = [row for variable in track(wanted, "Estimating") for row in analysis.rows(variable)]
    if not rows:
        raise GeoslssError("There is nothing to estimate. Name a column of numbers with --value.")
    analysis.note(rows)
    table = _as_table(rows).assign(**sample.scope)
    table.attrs = analysis.facts()
    return table


class _Analysis:
    """Estimates one variable after another, and gathers what must be said of them all."""

    def __init__(self, outcomes: Outcomes, method: Method, deviations: np.ndarray | None) -> None:
        self._outcomes, self._method, self._deviations = outcomes, method, deviations
        self._sample, self._strata, self._data = outcomes.sample, outcomes.strata, outcomes.data
        self.measured = outcomes.target & ~outcomes.unmeasured
        self._with_data = self.measured & self._data.has_data
        self._present = self._domains(self._data.domains, self._with_data)
        self._rates: list[float] = []
        self._lacking: dict[str, np.ndarray] = {}
        self._losses: list[np.ndarray] = []
        self._classes = np.full(len(self.measured), -1)
        self._areas: dict[tuple[Any, ...], list[Quantity]] = {}

    def rows(self, variable: Variable) -> list[dict[str, Any]]:
        """A variable's rows, for each domain, with those of its quantiles."""
        request, method = self._data.request, self._method
        response, participation = self._response(variable)
        labels = self._outcomes.labels(variable, request.by)
        within, over_ground, areas = self._estimators(variable, response, labels)
        # A map is judged over the whole region, unless --by says otherwise.
        if variable.of_map and not request.by:
            within = within[:1]
        found = [one.row(variable, area) for one, area in zip(within, areas, strict=False)]
        if not (request.by or variable.bounds.signed or method.intervals.choice == "t"):
            _reach_strata(found[0], found[1:], variable, self._sample.measure.extent)
        name = variable.name.removeprefix(CHANGE_IN) if variable.kind == "change" else variable.name
        rows = []
        for row, one, of_ground in zip(found, within, over_ground, strict=False):
            row["response_rate"] = _response_rate(one.domain, response, participation, labels)
            row["of_change"] = variable.change is not None
            if cut := self._data.crossed.get(name):
                row |= dict(zip(("column", "class", "subclass"), cut, strict=True))
            rows += _with_extras(row, variable, one, of_ground, request.quantiles, method.target_error)
        return rows

    def _response(self, variable: Variable) -> tuple[Response, Participation]:
        response, participation = self._outcomes.response(variable)
        check_enough(self._strata, response, variable.name)
        note_small(self._sample, self._strata, response)
        self._rates.append(participation.rate(np.ones(len(self.measured), dtype=bool)))
        self._lacking[variable.column] = participation.lost & self.measured
        self._losses.append(participation.lost | participation.unknown)
        self._classes = np.maximum(self._classes, response.classes)
        return response, participation

    def _estimators(
        self, variable: Variable, response: Response, labels: np.ndarray | None
    ) -> tuple[list[Estimator], list[Estimator], list[Quantity]]:
        """For each domain: the variable's estimator, that of shares of the ground, and its target area."""
        sample, domains = self._sample, self._present
        fit = None
        if self._deviations is not None:
            fit = Regression(response, self._deviations, [one.area for one in self._strata])
            fit.check()
        if variable.kind == "change":
            # A plot that is gone has no value now, but its loss must lie in some domain.
            domains = self._domains(labels, self._with_data | response.measured & (variable.values != 0))
        for_amounts, for_ground = self._strata_for(variable)
        over_ground = self._over(domains, for_ground, response, fit)
        pattern = (response.target.tobytes(), response.missing.tobytes(), *(one.name for one in domains))
        pattern += (variable.kind == "change" and labels is not None,)
        if pattern not in self._areas:
            self._areas[pattern] = [one.target_area for one in over_ground]
        own = for_amounts if variable.read_as == AMOUNT else for_ground
        if sample.weighted and not any(one.by_ratio for one in own):
            response = replace(response, measure=sample.weighted_measure)
            if response.missing.any():
                self._outcomes.assume("by weight")
        return self._over(domains, own, response, fit), over_ground, self._areas[pattern]

    def _strata_for(self, variable: Variable) -> tuple[list[Stratum], list[Stratum]]:
        """The strata for amounts, and those for all else."""
        data = self._data
        searched = data.searched if variable.effort.searched is None else variable.effort.searched
        searched = searched * data.least_share
        strata = [_partly_searched(stratum, searched, self.measured) for stratum in self._strata]
        if self._method.estimator != "auto" or not self._sample.weighted:
            return strata, strata
        # Weights are meant to follow amounts. For all else they only unsteady the ground stood for.
        return strata, [replace(one, by_ratio=one.area_known) for one in strata]

    def _over(
        self, domains: list[Domain], strata: Sequence[Stratum], response: Response, fit: Regression | None
    ) -> list[Estimator]:
        whole, parts = [one for one in domains if not one.by], [one for one in domains if one.by]
        found = []
        for some in (whole, parts):
            partition = Partition(strata, response, some, fit) if fit else None
            found += [
                Estimator(self._sample, strata, response, one, self._method.intervals, partition)
                for one in some
            ]
        return found

    def _domains(self, labels: np.ndarray | None, telling: np.ndarray) -> list[Domain]:
        by, target = self._data.request.by, self._outcomes.target
        return _domains(self._sample, self._strata, by, labels, telling, target)

    def note(self, rows: list[dict[str, Any]]) -> None:
        """Give the warnings, and record the assumptions, that depend on all the rows."""
        note_rows(rows)
        _note_losses(self._outcomes, self._losses, self._classes)
        if any(row["widened"] for row in rows):
            self._outcomes.assume("unseen")
        if self._deviations is not None:
            note_plain(rows)
        symmetric = dict.fromkeys(row["variable"] for row in rows if row["interval"] == "t")
        if self._method.intervals.choice == "log" and symmetric:
            warn(f"{listed(symmetric)} can be negative, so has a t interval in spite of --interval log.")
        if not self._data.request.composite:
            note_undeclared(self._sample, self._data)

    def facts(self) -> dict[str, Any]:
        """What holds for all the rows."""
        sample, outcomes, accuracy = self._sample, self._outcomes, self._data.request.accuracy
        columns = [
            {
                "name": one.column,
                "read_as": sample.named(one.kind),
                "declared": one.declared,
                "unit": one.unit,
            }
            for one in dict.fromkeys(self._data.sources.values())
        ]
        return {
            **{"area_m2": None} | {sample.measure.whole: sample.area},
            "frame": sample.frame,
            **sample.scope,
            "confidence": self._method.intervals.confidence,
            "missing": self._method.missing,
            "target_error": self._method.target_error,
            "accuracy": accuracy and list(accuracy),
            "response_rate": min(self._rates),
            "statuses": outcomes.tally(),
            "lost_plots": _lost_plots(outcomes, self._lacking),
            "reserves_used": sample.ids[(sample.reserve > 0) & outcomes.counted].tolist(),
            "assumptions": outcomes.assumptions,
            "columns": columns,
        }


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
    whole["mean_high"] = float(np.minimum(whole["mean_high"], max(variable.bounds.most, whole["mean"])))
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
    sample, strata = outcomes.sample, outcomes.strata
    wholly, partly = np.all(losses, axis=0), np.any(losses, axis=0)
    emptied = ~outcomes.data.recorded & outcomes.target & ~partly
    if outcomes.policy == "zero":
        # A blank may then be a true zero, and those do lie together.
        emptied |= wholly & ~outcomes.unmeasured
        wholly = partly = outcomes.unmeasured
    told = note_bunched(sample, strata, wholly, outcomes.target & ~wholly, classes)
    if not told and np.any(partly & ~wholly):
        note_bunched(sample, strata, partly, outcomes.target & ~partly, classes)
    note_empty_end(sample, strata, emptied)


def _all_variables(data: FieldData, sample: SampleDesign, measured: np.ndarray) -> list[Variable]:
    """The variables, their shares above the thresholds, and those of a map's accuracy."""
    request, found = data.request, list(variables(data, sample, measured))
    spread = [one for one in found if one.levels is not None]
    for flag, given in (("--quantile", request.quantiles), ("--above", request.above)):
        if not given:
            continue
        if not spread:
            raise GeoslssError(
                f"{flag} needs a value for each plot, and not classes, a ratio or a mean of individuals. "
                "Name a column of numbers with --value."
            )
        if amounts := [one.name for one in spread if one.read_as == AMOUNT and np.ptp(sample.whole_plot)]:
            raise GeoslssError(
                f"{flag} compares plots, but they differ in size, and {listed(amounts)} is an amount. "
                f"Make it a density, with {to_density()}."
            )
        if skipped := [one.name for one in found if one.denominator is not None]:
            warn(f"{flag} passes over {listed(skipped)}, as a ratio or a mean of individuals has none.")
    shares = [share_above(one, limit, sample) for one in spread for limit in request.above]
    return [*found, *shares, *accuracy_variables(data, sample, measured)]


def _partly_searched(stratum: Stratum, shares: np.ndarray, measured: np.ndarray) -> Stratum:
    """Shrink the finite-population correction where plots were not searched whole.

    A count from a share r of each plot has 1 / r of a whole plot's variance s, so the variance of the mean
    goes as s (1 / r - f). The sample shows s / r, which leaves the correction 1 - f r.
    """
    own = shares[stratum.plots[measured[stratum.plots]]]
    own = own[own > 0]
    if stratum.selection is None or np.all(own == 1):
        return stratum
    searched = sampling_fraction(stratum) / float(np.mean(1 / own))
    return replace(stratum, selection=replace(stratum.selection, searched=searched))


def _lost_plots(outcomes: Outcomes, lacking: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """The plots that gave no value, or were measured but lack some."""
    status = outcomes.status
    lost = outcomes.unmeasured | np.isin(status, (NON_TARGET, PLANNED))
    return [
        {
            "plot_id": outcomes.sample.ids[i],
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
    sample: SampleDesign,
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
            f"{listed(sample.ids[gone])} left the target, and has no {by} for its loss to count in. "
            f"Fill in the {by} that it had before."
        )
    if (measured & ~labelled).any():
        raise GeoslssError(
            f"{by} is blank for {listed(sample.ids[measured & ~labelled])}. "
            "Every measured plot needs a domain; NA and the like count as blank."
        )
    found = in_order(labels[measured])
    if unseen := set(labels[target & labelled]) - set(found):
        warn(f"No plot with {by} {listed(in_order(list(unseen)))} was measured, so it has no estimate.")
    pairs = set(zip(labels[measured], sample.stratum_index[measured], strict=True))
    nested = len(pairs) == max(len(found), len(set(sample.stratum_index[measured])))
    return [Domain(by, str(label), every, labels == label, nested) for label in found]
