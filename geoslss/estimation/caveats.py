"""Warnings about estimates whose intervals are absent, wide or too good to be true."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import listed, warn
from ..fielddata import Source
from ..kinds import density_named, is_per_km, is_per_odd_size, is_per_other_area, suggested_kind
from ..units import DENSITIES, spoken
from ..variance.intervals import ASSUMED_FIND
from ..variance.methods import FEW_DF
from ..vocabulary import AMOUNT, KINDS, MEAN, PER_ACRE, PER_KM, UNIT_VARIANCES
from ..wording import counted
from .nonresponse import Response
from .sample_design import SampleDesign, Stratum
from .variances import COMPOSITE, too_few

CAVEATS = {
    "negative": 'The "{method}" variance estimate of {what} is negative, as that method can be, so there is '
    "no standard error or interval. Use --variance auto, which is never negative.",
    "undefined": "The mean or ratio of {what} is undefined: what it is divided by comes to zero.",
    "one plot": "The estimate of {what} rests on one plot, too few for the variance of a mean.",
    "none": "Nothing was found of {what}. The upper limit allows for what so many plots could have missed, "
    f"taking an occupied plot to hold {ASSUMED_FIND}, or to be full if this is a share. If it would hold "
    "more, raise the limit in proportion.",
    "none here": "Nothing was found of {what}. The upper limit allows for what so many plots could have "
    "missed, taking an occupied plot to hold as much as those elsewhere in the survey, or if those are "
    f"few and small, {ASSUMED_FIND} times the smallest.",
    "open": "A quantile of {what} lies too near the end of the sample for both limits to be found. More "
    "plots, or a less extreme --quantile, would give them.",
    "tied": "So many plots have the same value of {what} that a quantile's interval has no width.",
    "no width": "The plots show no variation in {what} that the method can see, so its interval has no "
    "width. That does not make the estimate exact: something rare may have been missed.",
}
# Below this response rate, the assumption about missing plots carries much of the result.
_LOW_RESPONSE = 0.8


def note_rows(rows: Sequence[dict[str, Any]]) -> None:
    """Warn once of each kind of caveat, however many rows have it."""
    affected = defaultdict(list)
    for row in rows:
        if row["caveat"]:
            affected[row["caveat"]].append(row)
    for caveat, some in affected.items():
        warn(CAVEATS[caveat].format(method=some[0]["variance_method"], what=_named(some)))

    worst = min(rows, key=lambda row: (row["response_rate"], row["by"] is not None))
    if worst["response_rate"] < _LOW_RESPONSE:
        where = f" with {worst['by']} {worst['domain']}" if worst["by"] else ""
        warn(
            f"Only {worst['response_rate']:.0%} of the target plots{where} were measured. "
            "The interval does not allow for the rest differing."
        )
    first = rows[0]
    df, method = first["df"], first["variance_method"]
    uses_df = first["caveat"] != "no width" and first["interval"] != "binomial"
    if uses_df and first["by"] is None and 0 < df < FEW_DF and first["n"] > 2 * FEW_DF:
        remedy = " --variance smooth gives an approximate one with more."
        if method in ("smooth", "local", COMPOSITE, *UNIT_VARIANCES):
            remedy = ""
        degrees = counted(df, "degree")
        warn(f'The "{method}" variance has only {degrees} of freedom, so the interval is wide.{remedy}')


def note_plain(rows: Sequence[dict[str, Any]]) -> None:
    """Warn of the rows that had to do without the covariates."""
    if plain := [row for row in rows if row["estimator"] != "regression"]:
        warn(
            f"The regression would make {_named(plain)} negative, so that is estimated without the "
            "covariates. Check the rasters for fill codes, and for ground unlike any of the plots."
        )


def _named(rows: Sequence[dict[str, Any]]) -> str:
    names = (row["variable"] + (f" ({row['by']} {row['domain']})" if row["by"] else "") for row in rows)
    return listed(dict.fromkeys(names))


def note_kinds(sources: Iterable[Source], planned: dict[str, str], *, points: bool, frame: str) -> None:
    """Warn of columns whose name or unit does not fit the way that they are read."""
    doubtful, other_units, sources = defaultdict(list), [], list(dict.fromkeys(sources))
    for source in sources if frame == "area" else ():
        _note_other_ground(source)
    for source in (one for one in sources if not one.share and one.maximum is None):
        suggested = suggested_kind(source.column, source.unit)
        # A planned column is often split by visit, as in carbon_2026.
        for name, kind in planned.items():
            if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W\d_])", source.column, re.IGNORECASE):
                suggested = kind
        if frame == "lines" and is_per_km(source.column, source.unit):
            suggested = PER_KM
        elif frame != "area" and suggested in DENSITIES:
            suggested = MEAN
        if frame == "area" and is_per_other_area(source.column, source.unit):
            if source.kind in DENSITIES or not (source.declared or points):
                other_units.append(source.column)
        elif source.kind in DENSITIES and is_per_odd_size(source.column, source.unit, frame == "lines"):
            warn(
                f"{source.column} is read as {KINDS[PER_KM if frame == 'lines' else source.kind]}, but its "
                "name gives another unit. If the name is right, the total is wrong: convert it with --derive."
            )
        elif not source.declared and suggested not in (None, AMOUNT, source.kind):
            doubtful[suggested].append(source.column)
    for kind, names in doubtful.items():
        flags = f"--{kind} " + (f'"{names[0]}"' if " " in names[0] else names[0])
        default = MEAN if points else AMOUNT
        outcome = "so it has no total" if points else "which gives wrong numbers if it is not one"
        warn(
            f"{listed(names)} looks like {KINDS[kind]}, but was read as {KINDS[default]}, "
            f"{outcome}. Say which it is, with {flags} or with --{default}."
        )
    if other_units:
        ground, kind = spoken().ground.one, spoken().density
        warn(
            f"{listed(other_units)} seems to be a density per some other area than the {ground}. --mean "
            f"gives its mean in its own unit. For a total, convert it to one per {ground} first, and use "
            f"--{kind}."
        )


def _note_other_ground(source: Source) -> None:
    """A density per acre that is read as one per hectare is 2.47 times too small."""
    named = density_named(source.column, source.unit)
    if source.kind not in DENSITIES or source.kind == (likely := named or spoken().density):
        return
    if named or likely == PER_ACRE:
        why = "its name or unit says otherwise" if named else "this survey is in acres"
        warn(
            f"{source.column} is read as {KINDS[source.kind]}, but {why}. If it is {KINDS[likely]}, the "
            f"results are wrong: give it the kind {likely}, as with --{likely}."
        )


def note_small(sample: SampleDesign, strata: Sequence[Stratum], response: Response) -> None:
    """Warn of strata with too few plots for a variance."""
    small = [stratum for stratum in strata if too_few(sample, stratum, response)]
    if not small:
        return
    if len(strata) == 1:
        warn("Fewer than two plots have a value: too few to estimate a variance, so there is no interval.")
        return
    other = next(stratum for stratum in strata if stratum is not small[0])
    warn(
        f"Stratum {listed(stratum.name for stratum in small)} has only one plot with a value, so its "
        "variance cannot be estimated, and neither it nor the whole region has an interval. Merge it with a "
        f'similar stratum, like --merge-strata "{small[0].name},{other.name}".'
    )
