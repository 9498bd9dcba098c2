"""The methods paragraph of a survey, for a paper."""

from __future__ import annotations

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
from ..units import DENSITIES, area_text, length_text, spoken
from ..variance.units import unit_estimator
from ..vocabulary import KIND_LABELS, PER_KM, UNIT_VARIANCES
from ..wording import counted, figures, percent
from .references import REFERENCES, cite

_VARIANCE_NAMES = {
    "ht": "with the Horvitz-Thompson variance estimator",
    "syg": "with the Sen-Yates-Grundy variance estimator",
    "replicate": "from the spread between replicate samples",
    "residual": "from the residual mean square after fitting the design's rows and columns",
    "smooth": "as the design's variance on a surface fitted to the sample",
    "profile": "as the design's variance on depth profiles and surfaces fitted to the sample",
    "local": "by comparing each plot with its neighbours",
    "kriging": "by comparing each plot with a kriged prediction from the others",
    "collapsed": "by treating merged strata as one simple random sample",
    "composite": "from the spread between composite samples",
}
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
    meta = record.meta
    keys = ["ht"]
    if "regression" in set(estimates["estimator"]):
        keys.append("calibration")
    keys += [kind for kind in _KIND_SENTENCES if kind in REFERENCES and kind in set(estimates["kind"])]
    if meta.plan is None:
        sampling = list(_unplanned(record))
        software = f"The plots were analysed with geoslss {__version__}."
    else:
        keys += DESIGNS[meta.plan.design].papers
        sampling = [*_layout(record), *_selection(record)]
        later = "the same version" if meta.geoslss_version == __version__ else f"geoslss {__version__}"
        software = (
            f"Plots were drawn with geoslss {meta.geoslss_version} (random seed {meta.seed}) "
            f"and analysed with {later}."
        )
    sentences = [
        *sampling,
        _plots(record),
        *_rows(record, estimates),
        *_merging(record, estimates),
        *_analysis(estimates),
        software,
    ]
    works = [REFERENCES[key].listed for key in keys]
    works += [unit_estimator(name).source for name in _estimators(estimates) if name in UNIT_VARIANCES]
    return " ".join(sentences), sorted(works)


def _unplanned(record: SurveyRecord) -> Iterator[str]:
    """The sample of plots that geoslss did not draw."""
    units = counted(len(record.plots), "plot")
    if "cluster" in record.sample:
        units += f" in {counted(record.sample['cluster'].nunique(), 'cluster')}"
    yield f"The sample of {units} was taken to be a probability sample that stood for {record.meta.extent}."
    if len(record.meta.strata) > 1:
        yield f"It had {len(record.meta.strata):,} strata, taken to have been sampled independently."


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
        yield f"That is only its inner ground, {length_text(options.inset, figures)} or more from the edge."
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
        bottom, top = (length_text(end, lambda z: figures(z, 7)) for end in options.z_range)
        text += f", from z = {bottom} to z = {top}"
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
        weights = "a raster of weights" if options.frame == "area" and not options.taped else "weights"
        yield f"Inclusion probabilities were unequal, following {weights}."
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
            f"Plots were kept {length_text(options.min_distance, figures)} apart as far as that could be "
            "done without changing their inclusion probabilities."
        )
    for one in meta.extensions:
        yield (
            f"Later, {counted(sum(one.counts), 'plot')} that complemented the earlier ones were added with "
            f"known probabilities (random seed {one.seed})."
        )
    if options.panels > 1:
        yield f"The plots were split into {options.panels} spread panels, which were numbered at random."
    if chosen := panels_in(record.plots, meta):
        noun = "panels" if len(chosen) > 1 else "panel"
        yield f"The estimates use the n = {options.n:,} plots of {noun} {listed(chosen)}."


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
    meta, support, area = record.meta, record.meta.support, record.meta.plot_area_m2
    if meta.frame == "sites":
        return "Each plot was a whole site."
    if meta.frame == "lines":
        return "Each plot was a point on a line."
    if support.is_point and meta.grid_matters:
        return "Each plot was a point placed at random in its cell."
    if support.is_point:
        return "Each plot was a point."
    if support.radius:
        plot = f"a circle of radius {length_text(support.radius, figures)} ({area_text(area)})"
    elif support.sides and len(set(support.sides)) > 1:
        width, length = (
            figures(support.sides[0] / spoken().length.size),
            length_text(support.sides[1], figures),
        )
        plot = f"a rectangle of {width} × {length} ({area_text(area)})"
    elif support.sides:
        plot = f"a square of side {length_text(support.sides[0], figures)} ({area_text(area)})"
    elif meta.plan is None:
        return "Each plot had a known area."
    else:
        plot = "a whole voxel" if "z_top" in record.plots else "a whole cell"
        if len(meta.strata) == 1 and (meta.plan.layout == "regular" or not meta.weighted):
            plot += f" ({area_text(area)})"
    if meta.plan is None:
        return f"Each plot was {plot}."
    return f"Each plot was {plot}, clipped to {'its stratum' if 'stratum' in record.plots else 'the region'}."


def _rows(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[str]:
    """How the rows of the field data became the plots' values."""
    for place, (radius, condition) in enumerate(record.meta.support.subplots):
        who = "Other individuals" if place else "Individuals"
        yield (
            f"{who} with {condition} were recorded only within {length_text(radius, figures)} of the centre, "
            "and were weighted by the ratio of the two circles' whole areas."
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


def _analysis(estimates: pd.DataFrame) -> Iterator[str]:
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
    for kind in (kind for kind in DENSITIES if kind in set(estimates["read_as"])):
        yield f"Densities {KIND_LABELS[kind]} were weighted by the ground that each plot stood for."
    if PER_KM in set(estimates["read_as"]):
        yield "Densities per km were weighted by the length that each plot stood for."
    yield from (sentence for kind, sentence in _KIND_SENTENCES.items() if kind in kinds)

    has_error = estimates["total_se"].notna() | estimates["mean_se"].notna()
    if has_error.any():
        yield _variances(estimates[has_error])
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


def _estimators(rows: pd.DataFrame) -> list[str]:
    # Strata may use different estimators; the whole region's is then named like "local+smooth".
    return list(dict.fromkeys(name for names in rows["variance_estimator"] for name in names.split("+")))


def _variances(rows: pd.DataFrame) -> str:
    methods = _estimators(rows)
    how = ", or ".join(_VARIANCE_NAMES.get(name) or unit_estimator(name).wording for name in methods)
    if len(methods) > 1:
        how += ", for different parts of the sample"
    unbiased = rows["unbiased"].astype(bool)
    if unbiased.all() or not unbiased.any():
        quality = "unbiased" if unbiased.all() else "approximate"
    else:
        quality = "unbiased in some cases and approximate in others"
    return f"Variances were estimated {how}; these variance estimates are {quality}."
