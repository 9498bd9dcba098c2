"""From the options of `Survey.estimate` to its table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..checks import column_names
from ..errors import GeoslssError, listed, warn
from ..geo.region import Region
from ..kinds import refuse_amounts_at_points
from ..protocols.model import INDIVIDUAL
from ..units import DENSITIES, spoken
from ..vocabulary import AMOUNT, KIND_LABELS, KINDS
from .composites import with_composites
from .covariates import auxiliary_variables
from .densities import add_densities
from .field_data import FieldData
from .frames import check_visited, in_frames_units
from .method import Method
from .reading import Occasion, by_flags, by_protocol, read_declared
from .request import Request
from .sample_design import SampleDesign
from .sources import Flags, Sources
from .strata import analysed_strata
from .table import estimate_table
from .visits import over_visits


def estimate(
    sample: SampleDesign,
    sources: Sources,
    flags: Flags,
    request: Request,
    method: Method,
    ground: Callable[[], tuple[Region, Any]],
) -> pd.DataFrame:
    """See `Survey.estimate`. If covariates need them, `ground` gives the region and the CRS to assume."""
    _check_together(sample, request, method)
    if request.composite:
        _check_composites(request, method, sources, flags)
    if request.adjust_by is not None:
        method = replace(method, missing="adjust")
    sources, flags = _located(sources, flags)
    if not (sources.baseline_where and flags.where):
        _check_visits_apart(sources, bool(request.composite))
    strata = analysed_strata(sample, method)
    occasions = _read(sample, sources, flags, request, method.missing)
    deviations, names = None, list[str]()
    if method.covariates:
        deviations, names = auxiliary_variables(sample, method.covariates, *ground())

    def estimates_of(data: FieldData) -> pd.DataFrame:
        check_visited(sample, data, method.missing)
        grouped = with_composites(sample, strata, data, method.estimator) if request.composite else strata
        return estimate_table(sample, grouped, data, method, deviations)

    table = over_visits(occasions, estimates_of)
    add_densities(table, request.per)
    table.attrs["covariates"] = names
    own_file = [sources.file.name] if sources.counts is None and sources.file else []
    table.attrs["reading"] = _account(occasions[-1].data, own_file, sample)
    return table


def _read(
    sample: SampleDesign, sources: Sources, flags: Flags, request: Request, missing: str
) -> list[Occasion]:
    with in_frames_units(sample.frame):
        if sources.protocol is None:
            return [by_flags(sample, sources, flags, request, missing)]
        read = read_declared(sample, sources.protocol, sources, flags)
        return list(by_protocol(sample, sources.protocol, read, request, missing))


def _check_together(sample: SampleDesign, request: Request, method: Method) -> None:
    """Refuse options that do not go with each other, or with the survey."""
    by = str(request.by).lower()
    if by in ("panel", "stage") and by in sample.added_columns:
        raise GeoslssError(
            f"--by divides the region, but every {by} covers all of it. "
            "To estimate from one panel alone, use --panel."
        )
    if request.accuracy and method.missing == "zero":
        raise GeoslssError(
            "--accuracy needs a class for each plot, and --missing zero gives none. Use adjust."
        )
    if request.adjust_by is not None and method.missing == "zero":
        raise GeoslssError("--adjust-by fills in lost plots, and --missing zero empties them. Give one.")
    if sample.points:
        refuse_amounts_at_points(request.kinds, sample.frame == "lines")
    if method.covariates and sample.frame != "area":
        raise GeoslssError(
            f"estimate takes --covariate only for an area. For {sample.frame}, give it to plan."
        )
    if method.covariates and method.estimator != "auto":
        raise GeoslssError("--covariate gives the regression estimator. Leave --estimator out.")


def _check_composites(request: Request, method: Method, sources: Sources, flags: Flags) -> None:
    tables = sources.protocol.tables if sources.protocol else ()
    clashes = {
        "--by": request.by not in (None, "stratum"),
        "--adjust-by": request.adjust_by,
        "--quantile": request.quantiles,
        "--above": request.above,
        "--proportion": request.proportions,
        "--accuracy": request.accuracy,
        "--tally": flags.tally,
        "The protocol's table of individuals": any(one.row == INDIVIDUAL for one in tables),
        "--covariate": method.covariates,
        "--variance": method.variance != "auto",
        "--missing zero": method.missing == "zero",
    }
    for flag, given in clashes.items():
        if given:
            raise GeoslssError(
                f"{flag} needs each plot's own value, which --composite says is not known. Leave one out."
            )


def _located(sources: Sources, flags: Flags) -> tuple[Sources, Flags]:
    """Fill in the tables that --layer and --baseline-where imply."""
    protocol = sources.protocol
    # With no counts, --layer names a layer of the survey's own file.
    if sources.counts is None and flags.layer and not (protocol and protocol.tables and sources.file):
        if column_names(flags.layer) == ["plots"]:
            flags = replace(flags, layer=None)
        elif sources.file is None:
            raise GeoslssError(
                "--layer picks a layer of the counts or of a saved survey. Give the counts too."
            )
        else:
            sources = replace(sources, counts=sources.file)
    if sources.baseline_where and sources.baseline is None and protocol is None:
        if sources.counts is None:
            raise GeoslssError("--baseline-where picks the earlier visit's rows of a table. Give the counts.")
        sources = replace(sources, baseline=sources.counts)
    return sources, flags


def _check_visits_apart(sources: Sources, composites: bool) -> None:
    """The earlier visit needs a table of its own. The two may share one, such as a key to composites."""
    if sources.one_table:
        raise GeoslssError(
            "The counts and the earlier visit are one table. Pick each visit's rows, as in --where "
            "year=2026 --baseline-where year=2021; or, for visits in columns, use --change BEFORE AFTER."
        )
    if (shared := sources.shared_tables) and not composites:
        names = listed(Path(one).name if isinstance(one, (str, Path)) else "A table" for one in shared)
        warn(f"{names} is given for both visits, so its values show no change. Check --baseline.")


def _account(data: FieldData, own_file: list[str], sample: SampleDesign) -> dict[str, Any]:
    """The reader's account, with the kind that each column was read as, and the earlier visit's account."""
    summary, request = list(data.account["summary"]), data.request
    by_plot = (request.quantiles or request.above) and sample.frame == "area"
    for kind in KINDS:
        names = dict.fromkeys(source.column for source in data.sources.values() if source.kind == kind)
        if not names:
            continue
        read_as = KINDS[sample.named(kind)]
        if kind in DENSITIES and "level" in sample.plots:
            read_as += " of the voxel's own layer"
        summary.append(f"Read as {read_as}: {listed(names)}.")
        if kind == AMOUNT and by_plot:
            ground = spoken().ground.one
            summary.append(f"Quantiles and thresholds of an amount are per whole plot, not per {ground}.")
        own, shown = KIND_LABELS[sample.named(kind)], spoken().density_unit(request.per).one
        if (request.quantiles or request.above) and kind in DENSITIES and own != f"per {shown}":
            summary.append(f"Quantiles and thresholds of {listed(names)} are {own}, as it was read.")
    earlier = data.earlier_account
    # Under a protocol, all the visits are read together.
    if earlier and "protocol" not in earlier:
        summary += [f"Earlier visit: {sentence}" for sentence in earlier["summary"]]
    files = own_file or data.account.get("files", [])
    return data.account | {"files": files, "summary": summary, "baseline": earlier}
