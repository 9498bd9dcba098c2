"""A plan in a few lines, for people."""

from __future__ import annotations

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from ..checks import shape_text
from ..designs.base import Design
from ..designs.table import BALANCED, default_design
from ..errors import listed
from ..geo.crs import describe_crs
from ..storage.integrity import unindexed
from ..storage.metadata import Metadata
from ..variance.advice import auto_is_unbiased, prefers_ratio, way_to_unbiased
from ..variance.methods import best_method
from ..wording import figures
from .likeness import GAP, Likeness, likenesses
from .spacing import nearest_pair

_MOST_CLASSES, _LONGEST_NAME = 6, 24


def summarise(
    plots: gpd.GeoDataFrame, sample: pd.DataFrame, meta: Metadata, designs: Sequence[Design]
) -> str:
    options, strata = meta.options, meta.strata
    inside, main = len(plots) - options.reserves, sample[(sample["reserve"] == 0) & (sample["weight"] > 0)]
    design = meta.options.design
    if options.blocks:
        way = "systematic" if options.systematic else "stratified"
        design += f", {way} in {shape_text(options.blocks)} blocks"
    if options.replicates > 1:
        design += f", {options.replicates} replicates"
    layout = meta.options.layout + (", following the weights" if options.weights else "")
    if len(strata) == 1:
        angle = round(strata[0].angle, 1)
        layout += f", {shape_text(strata[0].shape)} cells" + (f", turned {angle:g} degrees" if angle else "")
    count = f"{inside:,}" + " inside the region" * (options.frame == "area")
    if inside < options.n:
        count = (
            f"{inside:,} of the {options.n:,} drawn cells fell inside the region; the rest are known zeros"
        )
    if options.reserves:
        count += f"; {options.reserves:,} reserves"
    lines = {
        "Design": design,
        "Layout": layout if options.frame == "area" else "",
        "Region": _region(meta),
        "CRS": "none: x and y are tape distances from one corner"
        if options.taped
        else describe_crs(plots.crs),
        "Strata": listed(f"{facts.stratum} ({facts.n})" for facts in strata if facts.stratum),
        "Plots": count,
        "Panels": listed(main["panel"].value_counts().sort_index()) + " plots" if options.panels > 1 else "",
        "Added": " and ".join(
            f"{sum(one.counts):,} plot{'s' * (sum(one.counts) > 1)} (seed {one.seed})"
            for one in meta.extensions
        ),
        "Spacing": _spacing(plots, options.min_distance),
        "Each plot": _plot(meta),
        "Variance": _variance(meta, designs),
        "Balance": _balance(likenesses(sample, meta)),
        "Seed": str(meta.seed),
    }
    if (
        options.design == default_design(options.ndim, False, False)
        and not options.blocks
        and not meta.extensions
    ):
        lines["Tip"] = f"--design {BALANCED} is usually more precise, above all with --covariate"
    return "\n".join(f"{label + ':':<11}{text}" for label, text in lines.items() if text)


def _region(meta: Metadata) -> str:
    options, size = meta.options, meta.area_m2
    if options.frame != "area":
        return meta.extent + " of lines" * (options.frame == "lines")
    area = f"{size / 1e4:,.6g} ha" if size < 1e9 else f"{size / 1e6:,.0f} km2"
    return area + (
        f": only the inner ground, {options.inset:g} m or more from the edge" if options.inset else ""
    )


def _spacing(plots: pd.DataFrame, wanted: float | None) -> str:
    return f"{wanted:g} m was asked; {nearest_pair(unindexed(plots), wanted)[0]}" if wanted else ""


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
    weighted = bool(meta.options.weights)
    if all(auto_is_unbiased(one, whole_cells) for one in designs):
        if prefers_ratio(
            points=meta.options.plot_kind == "point" and meta.options.frame != "sites",
            weighted=weighted,
            ragged=ragged,
        ):
            return f"{method} (approximate; unbiased with estimate --estimator ht)"
        return f"{method} (unbiased)"
    if largest.fits_any_grid and method != "replicate" and meta.options.replicable and not meta.extensions:
        return f"{method} (approximate); {way_to_unbiased(largest, whole_cells)} gives an unbiased one"
    return f"{method} (approximate)"


def _plot(meta: Metadata) -> str:
    options, size = meta.options, meta.plot_area_m2
    area = f"{size:,.0f} m2" if size >= 1000 else f"{size:.4g} m2"
    if options.frame != "area":
        return "a whole site" if options.frame == "sites" else "a point on a line"
    if meta.options.plot_kind == "point":
        return "a point, for a regional mean; to count things, give --plot-size or --plot-radius"
    if meta.options.plot_kind == "cell":
        return f"a whole cell of {area}" + (" on average" if len(meta.strata) > 1 else "")
    if meta.options.plot_kind == "square":
        width, length = options.plot_sides or (0, 0)
        name = f"a square of {width:g}" if width == length else f"a rectangle of {width:g} x {length:g}"
        return f"{name} m ({area})"
    inner = "".join(f"; {condition} within {radius:g} m" for radius, condition in options.subplots or ())
    return f"a circle of radius {options.plot_radius:g} m ({area}){inner}"
