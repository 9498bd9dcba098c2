"""From the options of `Survey.estimate` to its table."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ..checks import column_names, confidence_level, finite, note_small_target, one_of, same_source
from ..errors import GeoslssError, listed, warn
from ..geo.rasters.covariates import Covariates, rasters_in
from ..geo.region import Region
from ..kinds import refuse_amounts_at_points
from ..protocols.model import INDIVIDUAL, Protocol
from ..vocabulary import (
    AMOUNT,
    ESTIMATORS,
    INTERVALS,
    KINDS,
    MEAN,
    MISSING_POLICIES,
    PER_HA,
    VARIANCE_METHODS,
)
from .composites import with_composites
from .covariates import deviations
from .field_data import FieldData
from .frames import check_visited, densities, in_frames_units, planned_kinds
from .quantities import Intervals
from .reading import by_flags, by_protocol, read_declared, surroundings
from .request import Request
from .strata import Drawn, merge_groups
from .table import estimate_table
from .visits import over_visits


def estimate(
    drawn: Drawn,
    region: Callable[[], Region],
    file: Path | None,
    *,
    counts: Any,
    protocol: Protocol | None,
    values: Any,
    amount: Any,
    per_ha: Any,
    per_km: Any,
    mean: Any,
    by: Any,
    variance: str,
    estimator: str,
    missing: str,
    adjust_by: Any,
    confidence: float,
    interval: str,
    proportion: Any,
    ratio: Any,
    change: Any,
    baseline: Any,
    covariates: Any,
    covariate_classes: Any,
    assume_crs: Any,
    merge_strata: Any,
    quantiles: Any,
    above: Any,
    accuracy: Any,
    target_error: Any,
    **reading: Any,
) -> pd.DataFrame:
    """See `Survey.estimate`.

    `region` gives the ground if covariates need it, `file` is the survey's own, and `reading` says how to
    read the tables.
    """
    choices: dict[str, Any] = {
        "method": one_of(variance, "--variance", VARIANCE_METHODS),
        "estimator": one_of(estimator, "--estimator", ESTIMATORS),
        "missing": one_of(missing, "--missing", MISSING_POLICIES),
        "intervals": Intervals(one_of(interval, "--interval", INTERVALS), confidence_level(confidence)),
        "target_error": None
        if target_error is None
        else finite(target_error, "--target-error", positive=True),
    }
    note_small_target(choices["target_error"])
    frame = drawn.meta.options.frame
    by_kind = {AMOUNT: amount, PER_HA: densities(frame, per_ha, per_km), MEAN: mean}
    if str(by).lower() in {"panel", "stage"} & {*drawn.meta.added_columns}:
        raise GeoslssError(
            f"--by divides the region, but every {str(by).lower()} covers all of it. "
            "To estimate from one panel alone, use --panel."
        )
    if protocol is not None:
        reading["composite"] = reading["composite"] or protocol.composite
    request = Request.checked(
        values,
        by_kind,
        ratio,
        change,
        proportion,
        by,
        adjust_by,
        quantiles,
        above,
        accuracy,
        reading["composite"],
    )
    if accuracy is not None and choices["missing"] == "zero":
        raise GeoslssError(
            "--accuracy needs a class for each plot, and --missing zero gives none. Use adjust."
        )
    if request.composite:
        clashes = {
            "--by": by not in (None, "stratum"),
            "--adjust-by": adjust_by,
            "--quantile": request.quantiles,
            "--above": request.above,
            "--proportion": request.proportions,
            "--accuracy": accuracy,
            "--tally": reading["tally"] or protocol and any(one.row == INDIVIDUAL for one in protocol.tables),
            "--covariate": rasters_in(covariates) or rasters_in(covariate_classes),
            "--variance": choices["method"] != "auto",
            "--missing zero": choices["missing"] == "zero",
        }
        if flags := [flag for flag, given in clashes.items() if given]:
            raise GeoslssError(
                f"{flags[0]} needs each plot's own value, which --composite says is not known. Leave one out."
            )
    if adjust_by is not None:
        if choices["missing"] == "zero":
            raise GeoslssError("--adjust-by fills in lost plots, and --missing zero empties them. Give one.")
        choices["missing"] = "adjust"
    if drawn.points:
        refuse_amounts_at_points(request.kinds, frame == "lines")
    if counts is None and reading["layer"] and not (protocol and protocol.tables and file):
        counts = _own_layer(file, reading)
    if reading["baseline_where"] and baseline is None and protocol is None:
        if counts is None:
            raise GeoslssError("--baseline-where picks the earlier visit's rows of a table. Give the counts.")
        baseline = counts
    if not (reading["baseline_where"] and reading["where"]):
        _check_visits_apart(counts, baseline, bool(request.composite))
    strata = drawn.strata(choices["estimator"], merge_groups(merge_strata))
    with in_frames_units(frame):
        if protocol is None:
            reading |= _for_flags(drawn, request, choices["missing"])
            reading["in_survey"] = file is not None and same_source(counts, file)
            occasions = [by_flags(drawn, counts, baseline, request, reading)]
        else:
            read = read_declared(drawn, protocol, counts, file, baseline, reading)
            occasions = list(by_protocol(drawn, protocol, read, request, choices["missing"]))
    names: list[str] = []
    if rasters_in(covariates) or rasters_in(covariate_classes):
        if frame != "area":
            raise GeoslssError(f"estimate takes --covariate only for an area. For {frame}, give it to plan.")
        if choices["estimator"] != "auto":
            raise GeoslssError("--covariate gives the regression estimator. Leave --estimator out.")
        ground, lists = region(), (rasters_in(covariates), rasters_in(covariate_classes))
        rasters = Covariates(*lists, ground, assume_crs or drawn.meta.options.assume_crs)
        choices["deviations"], names = (
            deviations(drawn, rasters, ground),
            [*rasters.names, *rasters.class_names],
        )
    elif assume_crs is not None:
        raise GeoslssError("--assume-crs names the CRS of a --covariate raster, but none was given.")

    def estimates_of(data: FieldData) -> pd.DataFrame:
        check_visited(drawn, data, choices["missing"])
        grouped = with_composites(drawn, strata, data, choices["estimator"]) if request.composite else strata
        return estimate_table(drawn, grouped, data, **choices)

    table = over_visits(occasions, estimates_of)
    table.attrs["covariates"] = names
    own_file = [file.name] if counts is None and file else []
    table.attrs["reading"] = _account(occasions[-1].data, own_file, drawn)
    return table


def _for_flags(drawn: Drawn, request: Request, missing: str) -> dict[str, Any]:
    """The keywords of `read_counts` that come from the survey and the request."""
    planned = planned_kinds(drawn)
    for name, kind in request.kinds.items():
        if planned.get(name, kind) != kind:
            was, now = drawn.named(planned[name]), drawn.named(kind)
            warn(f"{name} was planned as {KINDS[was]}, but is read as --{now} says.")
    return surroundings(drawn) | {
        "footprints": drawn.footprints,
        "kinds": {name: kind for name, kind in planned.items() if name not in request.kinds} | request.kinds,
        "sites": drawn.meta.options.frame == "sites",
        "missing": missing,
    }


def _check_visits_apart(counts: Any, baseline: Any, composites: bool) -> None:
    """The earlier visit needs a table of its own. The two may share one, such as a key to composites."""
    earlier, later = (one if isinstance(one, (list, tuple)) else [one] for one in (baseline, counts))
    shared = [one for one in earlier if any(same_source(one, other) for other in later)]
    if shared and len(shared) == len(earlier):
        raise GeoslssError(
            "The counts and the earlier visit are one table. Pick each visit's rows, as in --where "
            "year=2026 --baseline-where year=2021; or, for visits in columns, use --change BEFORE AFTER."
        )
    if shared and not composites:
        names = listed(Path(one).name if isinstance(one, (str, Path)) else "A table" for one in shared)
        warn(f"{names} is given for both visits, so its values show no change. Check --baseline.")


def _own_layer(file: Path | None, reading: dict[str, Any]) -> Path | None:
    """With no counts, --layer names a layer of the survey's own file."""
    if column_names(reading["layer"]) == ["plots"]:
        reading["layer"] = None
        return None
    if file is None:
        raise GeoslssError("--layer picks a layer of the counts or of a saved survey. Give the counts too.")
    return file


def _account(data: FieldData, own_file: list[str], drawn: Drawn) -> dict[str, Any]:
    """The reader's account, with the kind that each column was read as, and the earlier visit's account."""
    summary = list(data.account["summary"])
    for kind in KINDS:
        if names := dict.fromkeys(source.column for source in data.sources.values() if source.kind == kind):
            layer = " of the voxel's own layer" * ("level" in drawn.plots and kind == PER_HA)
            summary.append(f"Read as {KINDS[drawn.named(kind)]}{layer}: {listed(names)}.")
            if (
                kind == AMOUNT
                and (data.request.quantiles or data.request.above)
                and drawn.meta.options.frame == "area"
            ):
                summary.append("Quantiles and thresholds of an amount are per whole plot, not per hectare.")
    earlier = data.earlier_account
    # Under a protocol, all the visits are read together.
    if earlier and "protocol" not in earlier:
        summary += [f"Earlier visit: {sentence}" for sentence in earlier["summary"]]
    files = own_file or data.account.get("files", [])
    return data.account | {"files": files, "summary": summary, "baseline": earlier}
