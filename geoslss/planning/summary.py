"""A plan in a few lines, for people."""

from __future__ import annotations

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from ..checks import shape_text
from ..designs.base import Design
from ..designs.table import BALANCED, default_design
from ..errors import GeoslssError, listed
from ..geo.crs import describe_crs
from ..storage.integrity import unindexed
from ..storage.metadata import Metadata
from ..support import SITE
from ..units import HECTARE, SQUARE_KILOMETRE, SQUARE_METRE, area_text, length_text, spoken
from ..variance.advice import auto_is_unbiased, prefers_ratio, way_to_unbiased
from ..variance.methods import best_method
from ..wording import counted, figures
from .likeness import GAP, Likeness, likenesses
from .spacing import nearest_pair

_MOST_CLASSES, _LONGEST_NAME = 6, 24


def summarise(
    plots: gpd.GeoDataFrame, sample: pd.DataFrame, meta: Metadata, designs: Sequence[Design]
) -> str:
    lines = {
        "Design": _design(meta),
        "Layout": _layout(meta),
        "Region": _region(meta),
        "CRS": _crs(plots, meta),
        "Strata": listed(f"{facts.stratum} ({facts.n})" for facts in meta.strata if facts.stratum),
        "Plots": _count(plots, meta),
        "Panels": _panels(sample, meta),
        "Added": " and ".join(
            f"{counted(sum(one.counts), 'plot')} (seed {one.seed})" for one in meta.extensions
        ),
        "Spacing": _spacing(plots, meta.plan.min_distance if meta.plan else None),
        "Each plot": _plot(meta),
        "Measured": _measured_text(meta),
    }
    if plan := meta.plan:
        lines["Variance"] = _variance(meta, designs)
        lines["Balance"] = _balance(likenesses(sample, meta))
        lines["Seed"] = str(meta.seed)
        if plan.design == default_design(plan.ndim, False, False) and not plan.blocks and not meta.extensions:
            lines["Tip"] = f"--design {BALANCED} is usually more precise, above all with --covariate"
    return "\n".join(f"{label + ':':<11}{text}" for label, text in lines.items() if text)


def measured(meta: Metadata) -> dict[str, list[str]]:
    """The columns that the survey's protocol has the crew record, by table. Without one, nothing."""
    forms = meta.protocol.forms if meta.protocol else ()
    return {form.name: [column.name for column in form.recorded] for form in forms if form.columns}


def _measured_text(meta: Metadata) -> str:
    try:
        tables = measured(meta)
    except GeoslssError as error:
        return str(error)
    return ("\n" + " " * 11).join(f"{name}: {listed(columns, 12)}" for name, columns in tables.items())


def _design(meta: Metadata) -> str:
    if meta.plan is None:
        return "not drawn by geoslss"
    plan, words = meta.plan, [meta.plan.design]
    if plan.blocks:
        way = "systematic" if plan.systematic else "stratified"
        words.append(f"{way} in {shape_text(plan.blocks)} blocks")
    if plan.replicates > 1:
        words.append(f"{plan.replicates} replicates")
    return ", ".join(words)


def _layout(meta: Metadata) -> str:
    if meta.plan is None or meta.frame != "area":
        return ""
    words = [meta.plan.layout]
    if meta.weighted:
        words.append("following the weights")
    if len(meta.strata) == 1:
        words.append(f"{shape_text(meta.strata[0].shape)} cells")
        if angle := round(meta.strata[0].angle, 1):
            words.append(f"turned {angle:g} degrees")
    return ", ".join(words)


def _crs(plots: gpd.GeoDataFrame, meta: Metadata) -> str:
    if not meta.located:
        return "none: the plots have no coordinates"
    if meta.taped:
        return "none: x and y are tape distances from one corner"
    return describe_crs(meta.crs_in_feet or plots.crs)


def _count(plots: pd.DataFrame, meta: Metadata) -> str:
    if meta.plan is None:
        return f"{len(plots):,}"
    drawn, reserves = meta.plan.n, meta.plan.reserves
    inside = len(plots) - reserves
    count = f"{inside:,}"
    if inside < drawn:
        count += f" of the {drawn:,} drawn cells fell inside the region; the rest are known zeros"
    elif meta.frame == "area":
        count += " inside the region"
    if reserves:
        count += f"; {reserves:,} reserves"
    return count


def _panels(sample: pd.DataFrame, meta: Metadata) -> str:
    if meta.panels == 1:
        return ""
    main = sample[(sample["reserve"] == 0) & (sample["weight"] > 0)]
    return listed(main["panel"].value_counts().sort_index()) + " plots"


def _region(meta: Metadata) -> str:
    size, text = meta.area_m2, meta.extent
    if meta.frame == "lines":
        text += " of lines"
    elif meta.frame == "area":
        text = spoken().ground.text(size, ",.6g" if size < 1e9 else ",.0f")
        if size >= 1e9 and spoken().ground == HECTARE:
            text = SQUARE_KILOMETRE.text(size, ",.0f")
    if meta.inset:
        text += f": only the inner ground, {length_text(meta.inset, 'g')} or more from the edge"
    if any(stratum.size_estimated for stratum in meta.strata):
        text += ", by the plots' weights"
    return text


def _spacing(plots: pd.DataFrame, wanted: float | None) -> str:
    return (
        f"{length_text(wanted, 'g')} was asked; {nearest_pair(unindexed(plots), wanted)[0]}" if wanted else ""
    )


def _balance(found: Sequence[Likeness]) -> str:
    """A line for each covariate, under a line that says how to read them."""
    if not found:
        return ""
    names = [_short(one.region.name) for one in found]
    width = max(map(len, names))
    lines = [f"{name:<{width}}  {_against(one)}" for name, one in zip(names, found, strict=True)]
    key = "% of the plots in each fifth of the region, or in each class (the region's in brackets)"
    return ("\n" + " " * 11).join([key, *lines])


def _against(one: Likeness) -> str:
    if not one.region.quantiles:
        rows = one.classes(_MOST_CLASSES)
        return ", ".join(f"{_short(label)}: {plots:.0%} ({whole:.0%})" for label, plots, whole in rows)
    gaps = [f"{GAP}: {one.gap:.0%} ({one.region.gap:.0%})"] if one.gap or one.region.gap else []
    values, shares = one.known()
    if not len(values):
        return gaps[0]
    # Where exactly half lies below a value, the median is midway to the next.
    middle = values[np.searchsorted(np.cumsum(shares), [0.5 - 1e-9, 0.5 + 1e-9])].mean()
    fifths = "|".join(f"{100 * share:3.0f} " for share in one.fifths())
    medians = f"median {figures(middle)} ({figures(float(np.median(one.region.quantiles)))})"
    return ", ".join([f"low |{fifths}| high, {medians}", *gaps])


def _short(name: str) -> str:
    """A name on one line. The middle goes, since a raster's bands differ only at their ends."""
    name, half = "".join(letter if letter.isprintable() else " " for letter in name), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 3]}...{name[-half:]}"


def _variance(meta: Metadata, designs: Sequence[Design]) -> str:
    """The method that `estimate` will use if all goes to plan, and whether it will call it unbiased."""
    largest = max(designs, key=lambda one: one.n)
    method, whole_cells = best_method(largest), all(facts.searched is None for facts in meta.strata)
    ragged = any(facts.ragged for facts in meta.strata)
    if all(auto_is_unbiased(one, whole_cells) for one in designs):
        if prefers_ratio(points=meta.support.is_point, weighted=meta.weighted, ragged=ragged):
            return f"{method} (approximate; unbiased with estimate --estimator ht)"
        return f"{method} (unbiased)"
    if largest.fits_any_grid and method != "replicate" and meta.options.replicable and not meta.extensions:
        return f"{method} (approximate); {way_to_unbiased(largest, whole_cells)} gives an unbiased one"
    return f"{method} (approximate)"


def _plot(meta: Metadata) -> str:
    support, size = meta.support, meta.plot_area_m2
    area = SQUARE_METRE.text(size, ",.0f" if size >= 1000 else ".4g")
    if spoken().ground != HECTARE:
        area = area_text(size).replace("²", "2")
    if support.shape == SITE:
        return "a whole site"
    if meta.frame == "lines":
        return "a point on a line"
    if support.is_point and meta.kept_protocol:
        return "a point"
    if support.is_point:
        return "a point, for a regional mean; to count things, give --plot-size or --plot-radius"
    if support.sides:
        width, length = support.sides
        name = "a square of" if width == length else f"a rectangle of {width / spoken().length.size:g} x"
        return f"{name} {length_text(length, 'g')} ({area})"
    if support.radius:
        inner = "".join(
            f"; {condition} within {length_text(radius, 'g')}" for radius, condition in support.subplots
        )
        return f"a circle of radius {length_text(support.radius, 'g')} ({area}){inner}"
    if meta.plan is None:
        return f"{area} on average"
    return f"a whole cell of {area} on average" if len(meta.strata) > 1 else f"a whole cell of {area}"
