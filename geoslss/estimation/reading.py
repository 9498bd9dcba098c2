"""Read the field's tables, by their protocol or by the flags, as the data of each visit to be estimated."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..checks import column_names, same_source
from ..errors import GeoslssError, listed, warn
from ..fielddata import Counts, read_counts
from ..fielddata.declared.reading import Reading
from ..fielddata.options import Options
from ..fielddata.problems import DRAFT
from ..fielddata.records.derived import needed_for
from ..formulas.syntax import Formula, parse_formulas
from ..protocols.model import Protocol
from ..protocols.suitability import check_circles, check_suits
from ..tables.headings import key
from ..units import SEARCHED_AREAS
from ..vocabulary import KINDS, PER_HA, PER_KM, PLANNED, PROPORTION, RESERVE, STATUSES
from .baseline import earlier_classes, earlier_conditions, read_earlier
from .field_data import FieldData
from .request import Request
from .sample_design import SampleDesign
from .sources import Flags, Sources

# The flags that say what a table means, and the key that says it in a protocol.
_KEYS = {"tally": "row", "species": "by", "subplots": "subplots", "unlisted": "absent", "derive": "formula"}


class Occasion(NamedTuple):
    """The data of one `visit`, and of its `baseline`. The names are None where the table gives none."""

    data: FieldData
    visit: str | None = None
    baseline: str | None = None
    change_only: bool = False


def by_flags(
    sample: SampleDesign, sources: Sources, flags: Flags, request: Request, missing: str
) -> Occasion:
    """Read tables that have no protocol."""
    plots, counts, concentric = sample.plots, sources.counts, _concentric(sample)
    read: Callable[..., Counts] = partial(
        read_counts,
        plots=plots,
        missing=missing,
        kinds=_kinds(sample, request),
        concentric=concentric,
        planned=sample.plan_columns,
        others=sample.others,
        sites=sample.frame == "sites",
        in_survey=sources.file is not None and same_source(counts, sources.file),
        footprints=sample.footprints,
        **vars(flags),
    )
    long, formulas = bool(flags.species) or flags.tally, parse_formulas(flags.derive)
    values = _long_values(request, formulas, bool(flags.species)) if long else request.numeric
    labels = request.labels(_planned(sample))
    if counts is None:
        now = read(plots, values=values, labels=labels)
    else:
        now = _with_layer(read(counts, values=values, labels=labels), plots)
    reported = _reported(request, formulas, now) if long else request.values
    least_share = 1 / max((factor for _, factor, _ in concentric), default=1)
    data = FieldData(sample, now, request, reported, least_share, long=long)
    if sources.baseline is not None:
        read_before = partial(read, sources.baseline, values=values if long else list(data.columns))
        _note_compaction(now, _add_baseline(data, read_before, labels, sources, flags))
    used = {*data.account["derived"], *(data.earlier_account or data.account)["derived"]}
    for formula in formulas:
        if formula.name not in used or _is_idle(formula, formulas, data.account, sample):
            warn(
                f"--derive makes {formula.name}, but nothing uses it. Name it in --value, --species or --by."
            )
    return Occasion(data)


def _add_baseline(
    data: FieldData, read: Callable[..., Counts], labels: dict[str, str], sources: Sources, flags: Flags
) -> Counts:
    """Read the earlier visit into `data`, with the classes that its plots had then."""
    request = data.request
    if request.values == []:
        raise GeoslssError("--baseline gives the change in a column. Name the column with --value.")
    own, kept = earlier_conditions(flags.where, sources.baseline_where, sources.one_table)

    def earlier(labels: dict[str, str]) -> Counts:
        return read_earlier(lambda where: read(labels=labels, where=where), own, kept)

    before = earlier({name: flag for name, flag in labels.items() if name == request.composite})
    for name in {request.by or "", request.adjust_by or ""} & {*labels}:
        classes = partial(earlier, {name: labels[name]})
        data.earlier_labels[name] = earlier_classes(classes, name, data.labels[name])
    data.add_baseline(before)
    return before


def _kinds(sample: SampleDesign, request: Request) -> dict[str, str]:
    """The kinds of the planned fields, and then those that were asked for, which overrule them."""
    planned = {name: PER_HA if kind == PER_KM else kind for name, kind in sample.kinds.items()}
    for name, kind in request.kinds.items():
        if planned.get(name, kind) != kind:
            was, now = sample.named(planned[name]), sample.named(kind)
            warn(f"{name} was planned as {KINDS[was]}, but is read as --{now} says.")
    return {name: kind for name, kind in planned.items() if name not in request.kinds} | request.kinds


def read_declared(sample: SampleDesign, protocol: Protocol, sources: Sources, flags: Flags) -> Reading:
    """Read and check the tables. With no counts, they are layers of the survey's own file."""
    if given := [name for name in _KEYS if getattr(flags, name)]:
        raise GeoslssError(
            f"--{given[0]} cannot be given beside a protocol, which says what the tables mean. Leave it out, "
            f"and use the key {_KEYS[given[0]]} in {protocol.name}."
        )
    support, counts, own = sample.support, sources.counts, sources.file
    check_suits(protocol, sample.frame, sample.points)
    check_circles(protocol, support.radius, [condition for _, condition in support.subplots])
    own_file = own is not None and (bool(protocol.tables) if counts is None else same_source(counts, own))
    options = Options.checked(
        planned=sample.plan_columns, concentric=_concentric(sample), others=sample.others, **vars(flags)
    )
    return Reading(
        protocol,
        own if own_file else counts,
        sample.plots,
        options,
        points=sample.points,
        footprints=sample.footprints,
        plot_radius=support.radius,
        own_file=own_file,
        baseline=sources.baseline,
        baseline_where=column_names(sources.baseline_where),
    )


def _concentric(sample: SampleDesign) -> list[tuple[float, float, str]]:
    """For each concentric subplot: its radius, the plot's area over its own, and what it records."""
    whole = sample.support.radius or 0
    return [(radius, (whole / radius) ** 2, rows) for radius, rows in sample.support.subplots]


def by_protocol(
    sample: SampleDesign, protocol: Protocol, read: Reading, request: Request, missing: str
) -> Iterator[Occasion]:
    """Each visit with the one before it, and the last with the first if there are more than two."""
    read.settle(missing)
    shares = [one.name for one in protocol.plots.columns if one.kind == PROPORTION and read.has(one.name)]
    if request.values is None:
        request = replace(request, proportions=shares)
    labels, last = request.labels(_planned(sample)), len(read.visits) - 1
    pairs = [(visit - 1 if visit else None, visit) for visit in range(read.paired, last + 1)]
    for earlier, visit in pairs + [(0, last)] * (last > 1):
        before = None if earlier is None else read.counts(earlier, labels, later=visit)
        now = read.counts(visit, labels)
        data = FieldData(sample, now, request, _chosen(request, now, protocol), 1.0, long=False)
        if before is not None:
            data.add_baseline(before)
            for name in {request.by or "", request.adjust_by or ""} & {*labels}:
                data.earlier_labels[name] = before.labels[name].to_numpy(object)
        names = [
            read.visits[one] if read.named_visits and one is not None else None for one in (visit, earlier)
        ]
        yield Occasion(data, names[0], names[1], change_only=earlier is not None and visit - earlier > 1)


def _chosen(request: Request, counts: Counts, protocol: Protocol) -> list[str] | None:
    """The variables of the results that --value and its kin pick."""
    if not request.values:
        return [] if request.values is not None and not (request.ratios or request.change) else None
    results = {key(one.source.column): one.source for one in counts.variables}
    for name in request.values:
        if key(name) not in results:
            raise GeoslssError(
                f"{name} is none of the results of {protocol.name}: "
                f"{listed(one.column for one in results.values())}. To estimate it, give it a kind there."
            )
        if request.kinds.get(name, results[key(name)].kind) != results[key(name)].kind:
            raise GeoslssError(
                f"{name} is of another kind in {protocol.name}. Name it with --value, or change it there."
            )
    return [one.name for one in counts.variables if key(one.source.column) in map(key, request.values)]


def _planned(sample: SampleDesign) -> list[str]:
    return [name for name in sample.plan_columns if name in sample.plots]


def _with_layer(counts: Counts, plots: pd.DataFrame) -> Counts:
    """Where the tables say nothing, take the statuses and areas in the survey's own layer."""
    status, searched = counts.status.to_numpy(object), counts.searched
    if "status" in plots:
        own = plots["status"].to_numpy(object)
        if not set(own) <= set(STATUSES):
            own = read_counts(plots[["plot_id", "status"]], plots, values=[]).status.to_numpy(object)
        silent = pd.isna(status) | (status == PLANNED) | (status == RESERVE)
        status = np.where(silent & ~pd.isna(own) & (own != PLANNED), own, status)
    for name in plots.columns.intersection(list(SEARCHED_AREAS)):
        searched = searched.fillna(read_counts(plots[["plot_id", name]], plots, values=[]).searched)
    return replace(counts, status=pd.Series(status, counts.status.index, dtype=object), searched=searched)


def _reported(request: Request, formulas: list[Formula], counts: Counts) -> list[str] | None:
    """The columns of a long table that get estimates of their own, or None for all that were read."""
    if request.values is None:
        return None
    # A column that was derived, and that no ratio or change needs, is wanted for its own sake.
    needed = needed_for(request.numeric or (), formulas)
    spare = {one.name for one in formulas if one not in needed}
    if request.values or any(source.column in spare for source in counts.sources.values()):
        return None
    return []


def _note_compaction(now: Counts, before: Counts) -> None:
    """A stock to a fixed depth rises when the soil is compacted, though it has gained nothing."""
    for name, later in now.densities.items():
        if abs(shift := later / before.densities.get(name, later) - 1) > 0.02:
            warn(
                f"{name} has changed by {shift:+.0%}. If it is bulk density, the visits sampled unequal "
                "masses of soil, and the change in a stock is biased. A protocol gives it on equal mass. "
                f"{DRAFT}"
            )


def _long_values(request: Request, formulas: list[Formula], by_species: bool) -> list[str] | None:
    """The columns to add up in a long table. A ratio may name species, which exist only once it is read."""
    if not request.values:
        return None
    derived = {formula.name for formula in formulas}
    names = request.numeric or ()
    return [name for name in names if name in request.values or name in derived or not by_species]


def _is_idle(
    formula: Formula, formulas: list[Formula], account: dict[str, Any], sample: SampleDesign
) -> bool:
    """Whether a derived column was neither read nor used by another formula."""
    skipped = [one["column"] for one in account["columns_skipped"]]
    others = (name for other in formulas for name in other.tree.names())
    conditions = " ".join(condition for _, condition in sample.support.subplots)
    return formula.name in skipped and formula.name not in others and formula.name not in conditions
