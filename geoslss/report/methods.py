"""The methods paragraph of a survey, for a paper."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from .._version import __version__
from ..designs.table import BALANCED, DESIGNS
from ..errors import listed
from ..estimation.quantities import is_modelled
from ..export.captions import crs_name
from ..export.crew import reserve_order
from ..measures import MEASURES
from ..storage.record import SurveyRecord, panels_in
from ..vocabulary import PER_HA, PER_KM
from ..wording import area_text, counted, figures, percent
from .references import REFERENCES, cite

_VARIANCE_NAMES = {
    "ht": "with the Horvitz-Thompson variance estimator",
    "syg": "with the Sen-Yates-Grundy variance estimator",
    "replicate": "from the spread between replicate samples",
    "residual": "from the residual mean square after fitting the design's rows and columns",
    "smooth": "as the design's variance on a surface fitted to the sample",
    "local": "by comparing each plot with its neighbours",
    "collapsed": "by treating merged strata as one simple random sample",
    "composite": "from the spread between composite samples",
}
_KRIGED = "by comparing each plot with a kriged prediction from the others"
_KIND_SENTENCES = {
    "proportion": "Proportions were estimated as ratios of two such totals, with linearised variances.",
    "ratio": "Ratios of two variables were estimated from their totals, with linearised variances.",
    "change": "Change was estimated from the differences between two visits to the same plots.",
    "quantile": "Quantiles were read from the estimated distribution over the ground, and their limits from "
    f"those of the share of ground below them ({cite(['quantile'])}).",
    "overall_accuracy": "The error matrix was estimated in shares of the area, and the accuracies as ratios "
    f"of those shares, with linearised variances ({cite(['overall_accuracy'])}).",
}
_INTERVAL_SENTENCES = {
    "skewed": "For a quantity that cannot be negative, with coefficient of variation c and normal quantile "
    "z, the limits were the estimate times exp(−tc) and 1 + (exp(zc) − 1) t/z.",
    "log": "For quantities that cannot be negative they were formed on the log scale.",
    "logit": "Those of proportions were formed on the logit scale.",
    "binomial": "Where nothing was found, or a share was complete, the open limit came from the exact "
    "binomial limit on the share of ground that the plots could have missed.",
}


def response(estimates: pd.DataFrame) -> str:
    """State the response rate, which differs among variables when some are blank."""
    overall = estimates["response_rate"][estimates["by"].isna()]
    lowest = percent(estimates.attrs["response_rate"])
    highest = percent(overall.max()) if len(overall) else lowest
    rate = lowest if lowest == highest else f"{lowest} to {highest}, depending on the variable"
    return f"The response rate was {rate}."


def methods_paragraph(record: SurveyRecord, estimates: pd.DataFrame) -> tuple[str, list[str]]:
    """Describe the design and the analysis for a paper, and list the works that this cites."""
    keys = [*DESIGNS[record.meta.options.design].papers, "ht"]
    if "regression" in set(estimates["estimator"]):
        keys.append("calibration")
    keys += [kind for kind in _KIND_SENTENCES if kind in REFERENCES and kind in set(estimates["kind"])]
    balanced = record.meta.options.design == BALANCED or record.meta.extensions or "panels" in estimates
    planned_with = record.meta.geoslss_version
    software = f"Plots were drawn with geoslss {planned_with} (random seed {record.meta.seed})"
    software += " and analysed with " + (
        "the same version." if planned_with == __version__ else f"geoslss {__version__}."
    )
    sentences = [
        *_layout(record),
        *_selection(record),
        _plots(record),
        *_rows(record, estimates),
        *_merging(record, estimates),
        *_analysis(estimates, _VARIANCE_NAMES | ({"local": _KRIGED} if balanced else {})),
        software,
    ]
    return " ".join(sentences), sorted(REFERENCES[key].listed for key in keys)


def _sides(shape: object) -> str:
    sides = shape if isinstance(shape, list | tuple) else str(shape).lower().split("x")
    return " × ".join(f"{int(side):,}" for side in sides)


def _layout(record: SurveyRecord) -> Iterator[str]:
    meta, options = record.meta, record.meta.options
    parts = meta.strata
    how = "laid out with tapes" if options.taped else f"mapped in {crs_name(record)}"
    what = {
        "area": "The study region covered",
        "lines": "The network of lines measured",
        "sites": "The list held",
    }
    yield f"{what[options.frame]} {meta.extent} and was {how}."
    if options.inset:
        yield f"That is only its inner ground, {figures(options.inset)} m or more from the edge."
    subject = "It"
    if len(parts) > 1:
        sizes = "; ".join(f"{part.stratum}, n = {part.n:,}" for part in parts)
        yield f"It was divided into {len(parts):,} strata, sampled independently" + (
            f" ({sizes})." if len(parts) <= 12 else "."
        )
        subject = "Each stratum"
    shapes = {tuple(part.shape) for part in parts}
    sides = f"{_sides(shapes.pop())} " if len(shapes) == 1 else ""
    cells = "voxels" if "z_top" in record.plots else "cells"
    if not record.meta.options.grid_matters:
        if not options.z_range:
            return
        text = f"{subject} was sampled as a volume"
    elif meta.options.layout == "regular":
        text = f"{subject} was covered by a regular grid of {sides}{cells}"
    else:
        measure = "area" if options.weights is None else "total weight"
        text = f"{subject} was cut into {sides}{cells} of equal {measure}"
    if options.z_range:
        bottom, top = options.z_range
        text += f", from z = {figures(bottom, 7)} m to z = {figures(top, 7)} m"
    yield text + "."


def _selection(record: SurveyRecord) -> Iterator[str]:
    meta, options = record.meta, record.meta.options
    entry = DESIGNS[options.design]
    about = f'"{options.design}" in geoslss'
    if entry.papers:
        # After a semicolon, a summary gives advice on sizes, which has no place in a paper.
        gist = entry.summary.partition(";")[0]
        gist = gist if gist.startswith("Latin") else gist[0].lower() + gist[1:]
        about += f": {gist}; see {cite(entry.papers)}"
    first = options.n - sum(sum(one.counts) for one in meta.extensions)
    size = "" if panels_in(record.plots, meta) else f" of n = {first:,}"
    yield f"A probability sample{size} was drawn by {entry.phrase} ({about})."
    if options.design == BALANCED:
        yield from _colouring(record)
    if options.blocks:
        how = "One draw was repeated in" if options.systematic else "The design was run independently in"
        yield f"{how} each of {_sides(options.blocks)} blocks."
    if (options.replicates or 1) > 1:
        yield f"The sample consisted of {options.replicates} replicates."
    if options.weights is not None:
        mapped = options.frame == "area" and not options.taped
        yield f"Inclusion probabilities were unequal, following {'a raster of ' * mapped}weights."
    yield from _monitoring(record)
    reserves = int((reserve_order(record.plots) > 0).sum())
    outside = meta.options.n - (len(record.plots) - reserves)
    if outside > 0:
        yield f"Of the cells drawn, {outside:,} fell outside the region and counted as known zeros."
    if reserves:
        yield f"The plan also held {counted(reserves, 'ordered reserve')}."


def _monitoring(record: SurveyRecord) -> Iterator[str]:
    meta, options = record.meta, record.meta.options
    if options.min_distance:
        yield (
            f"Plots were kept {figures(options.min_distance)} m apart as far as that could be done without "
            "changing their inclusion probabilities."
        )
    for one in meta.extensions:
        yield (
            f"Later, {counted(sum(one.counts), 'plot')} that complemented the earlier ones were added with "
            f"known probabilities (random seed {one.seed})."
        )
    if options.panels > 1:
        yield f"The plots were split into {options.panels} spread panels, which were numbered at random."
    if chosen := panels_in(record.plots, meta):
        names = f"panel{'s' * (len(chosen) > 1)} {listed(chosen)}"
        yield f"The estimates use the n = {options.n:,} plots of {names}."


def _colouring(record: SurveyRecord) -> Iterator[str]:
    covariates = record.meta.covariates
    aims = "spread in space"
    if covariates:
        aims += f" and matched the region in {_covariate_names([one.name for one in covariates])}"
    within = " in each stratum" if len(record.meta.strata) > 1 else ""
    yield (
        f"Candidate plots were drawn at random{within} and coloured with letters, as the cells of a Latin "
        f"square are, so that the plots of every letter were {aims}."
    )
    each = " for each replicate" if record.meta.options.replicates > 1 else ""
    yield (
        f"One letter was then picked at random{each}, "
        "so the inclusion probabilities were exact whatever the colouring."
    )
    if any(one.gap for one in covariates):
        yield "Ground where a covariate had no value stayed in the survey."


def _covariate_names(names: list[str]) -> str:
    *first, last = names
    return f"the covariates {', '.join(first)} and {last}" if first else f"the covariate {last}"


def _plots(record: SurveyRecord) -> str:
    shape, area = record.meta.options.plot_kind, record.meta.plot_area_m2 or 0
    if (frame := record.meta.options.frame) != "area":
        return "Each plot was " + ("a whole site." if frame == "sites" else "a point on a line.")
    if shape == "point":
        return f"Each plot was a point{' placed at random in its cell' * record.meta.options.grid_matters}."
    if shape == "square" and len(set(sides := record.meta.options.plot_sides or ())) > 1:
        plot = f"a rectangle of {' × '.join(map(figures, sides))} m ({area_text(area)})"
    elif shape == "square":
        plot = f"a square of side {figures(math.sqrt(area))} m ({area_text(area)})"
    elif shape == "circle":
        plot = f"a circle of radius {figures(math.sqrt(area / math.pi))} m ({area_text(area)})"
    else:
        weighted = record.meta.options.layout != "regular" and record.meta.options.weights is not None
        alike = len(record.meta.strata) == 1 and not weighted
        plot = f"a whole {'voxel' if 'z_top' in record.plots else 'cell'}" + (
            f" ({area_text(area)})" if alike else ""
        )
    return f"Each plot was {plot}, clipped to {'its stratum' if 'stratum' in record.plots else 'the region'}."


def _rows(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[str]:
    """How the rows of the field data became the plots' values."""
    for place, (radius, condition) in enumerate(record.meta.options.subplots or ()):
        who = "Other individuals" if place else "Individuals"
        yield (
            f"{who} with {condition} were recorded only within {figures(radius)} m of the centre, and "
            "were weighted by the ratio of the two circles' whole areas."
        )
    if derived := estimates.attrs.get("reading", {}).get("derived"):
        formulas = "; ".join(f"{name} = {formula}" for name, formula in derived.items())
        yield f"Some values were derived for each record ({formulas}), and the intervals take them as exact."


def _merging(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[str]:
    planned = {part.stratum for part in record.meta.strata}
    merged = [
        name for name in estimates["domain"][estimates["by"] == "stratum"].unique() if name not in planned
    ]
    if merged and len(planned) > 1:
        yield f"Some strata were merged for the analysis ({'; '.join(merged)})."


def _analysis(estimates: pd.DataFrame, variance_names: dict[str, str]) -> Iterator[str]:
    facts, kinds = estimates.attrs, set(estimates["kind"])
    whole = estimates[estimates["by"].isna()] if estimates["by"].isna().any() else estimates
    plain = whole[whole["kind"].isin(["total", "mean", "change"])]
    size = MEASURES[facts["frame"]].size
    names = {
        "ht": f"the Horvitz-Thompson estimator ({cite(['ht'])})",
        "ratio": f"the Horvitz-Thompson estimator ({cite(['ht'])}), taken as a ratio to the known {size}",
    }
    used = set(plain["estimator"]) or {"ht"}
    if "regression" in set(estimates["estimator"]):
        estimator = (
            f"the regression estimator, which calibrates the Horvitz-Thompson weights ({cite(['ht'])}) "
            f"to the known area and to the known totals of {_covariate_names(facts['covariates'])} "
            f"({cite(['calibration'])})"
        )
    else:
        estimator = names[used.pop()] if len(used) == 1 else names["ratio"] + " for some variables"
    subject = " and ".join(f"{kind}s" for kind in ("total", "mean") if kind in kinds) or "totals"
    yield f"{subject.capitalize()} were estimated with {estimator}."
    if PER_HA in set(estimates["read_as"]):
        yield "Densities per hectare were weighted by the ground that each plot stood for."
    if PER_KM in set(estimates["read_as"]):
        yield "Densities per km were weighted by the length that each plot stood for."
    yield from (sentence for kind, sentence in _KIND_SENTENCES.items() if kind in kinds)

    has_error = estimates["total_se"].notna() | estimates["mean_se"].notna()
    if has_error.any():
        yield _variances(estimates[has_error], variance_names)
        freedom = {figures(df, 3) for df in whole["df"][has_error[whole.index]].dropna()}
        count = freedom.pop() if len(freedom) == 1 and estimates["by"].isna().all() else None
        degrees = f" with {count} degree{'' if count == '1' else 's'} of freedom" if count else ""
        yield f"Intervals are {percent(facts['confidence'])} intervals based on Student's t{degrees}."
        yield from (text for name, text in _INTERVAL_SENTENCES.items() if name in set(estimates["interval"]))
        if any(map(is_modelled, estimates["variance_method"][estimates["interval"] == "logit"])):
            yield "The limits of a proportion were kept within the exact binomial limits of a random sample."
    if not has_error.all():
        yield "No standard error or interval could be given" + (
            " for some estimates." if has_error.any() else "."
        )
    yield response(estimates)
    yield from facts.get("assumptions", [])


def _variances(rows: pd.DataFrame, wording: dict[str, str]) -> str:
    # Strata may use different methods; the whole region's is then named like "local+smooth".
    methods = list(dict.fromkeys(name for names in rows["variance_method"] for name in names.split("+")))
    how = ", or ".join(wording.get(name, f"by the {name} method") for name in methods)
    if len(methods) > 1:
        how += ", depending on the stratum"
    unbiased = rows["unbiased"].astype(bool)
    if unbiased.all() or not unbiased.any():
        quality = "unbiased" if unbiased.all() else "approximate"
    else:
        quality = "unbiased in some cases and approximate in others"
    return f"Variances were estimated {how}; these variance estimates are {quality}."
