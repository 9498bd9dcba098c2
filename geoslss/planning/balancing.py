"""For a design that balances: place a pool of positions, read the covariates there, and let it choose."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import listed
from ..frames.frame import Positions
from ..options.plan_options import PlanOptions
from ..storage.metadata import CovariateFacts
from ..variance.interface import Balanced
from .attributes import Known
from .stratum import Stratum

# Enough quantiles of a covariate to draw its distribution smoothly.
_QUANTILES = np.linspace(0, 1, 101)
# A covariate that is absent from more of the ground than this is likely the wrong file or the wrong tile.
_MOSTLY_GAP = 0.5
# Missing this share of the ground moves a total by a typical standard error, if that ground is very unlike.
_NOTABLE_SHARE = 0.02


def draw_positions(
    stratum: Stratum, known: Known | None, options: PlanOptions, rng: np.random.Generator
) -> list[Positions]:
    """The positions of a stratum's main plots, then those of any other samples that came with them."""
    design, copies = stratum.design.independent_replicates
    if not design.balances:
        return [stratum.frame.place(stratum.design.draw_cells(rng).astype(np.int64), rng)]
    replicates = []
    for _ in range(copies):
        pool, _, samples = colour_pool(stratum, known, options, rng)
        replicates.append([pool.take(sample) for sample in samples])
    return [first.joined(rest) for first, *rest in zip(*replicates, strict=True)]


def colour_pool(
    stratum: Stratum, known: Known | None, options: PlanOptions, rng: np.random.Generator
) -> tuple[Positions, Balanced, np.ndarray]:
    """A pool of positions, what is balanced at each, and the samples into which the design sorts them."""
    design, _ = stratum.design.independent_replicates
    units, probabilities = design.candidates(rng)
    pool = stratum.frame.place(units, rng)
    table = balanced_at(pool, known, stratum.frame.size, options)
    return pool, table, design.choose(table, probabilities, rng)


def balanced_at(pool: Positions, known: Known | None, area: float, options: PlanOptions) -> Balanced:
    """What is balanced at some positions of a frame of this size."""
    space = [pool.x, pool.y]
    if pool.z is not None:
        # Values change as much through the depth as across the map, so the volume counts as a cube.
        bottom, top = options.z_range
        space.append(pool.z * math.sqrt(area) / (top - bottom))
    values, codes = known.at(pool) if known else (np.empty((len(pool.x), 0)),) * 2
    if options.weights and options.layout == "equal-area" and options.frame != "sites":
        # The layout has followed the weights already, so what varies is the ground that a plot stands for.
        values = np.column_stack([values, pool.size])
    return Balanced(np.column_stack(space), values, np.where(codes < 0, np.nan, codes))


def describe_covariates(strata: Sequence[Stratum], covariates: Known) -> list[CovariateFacts]:
    """How each covariate is distributed over the ground, as a pool shows it, for pictures of the sample."""
    rng, found = np.random.default_rng(0), []
    for stratum in strata:
        design, _ = stratum.design.independent_replicates
        if design.balances:
            units, probabilities = design.candidates(rng)
            pool = stratum.frame.place(units, rng)
            levels = math.prod(design.shape[:-2])
            found.append((*covariates.at(pool), pool.size * probabilities / design.pi(units) / levels))
    if not found:
        return []
    values, codes, ground = map(np.concatenate, zip(*found, strict=True))
    ground = ground / ground.sum()
    facts = []
    for name, column in zip(covariates.names, values.T, strict=True):
        order = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]
        below = np.cumsum(ground[order])
        at = (
            np.searchsorted(below, _QUANTILES * below[-1:].sum()).clip(max=len(order) - 1)
            if len(order)
            else []
        )
        gap = float(ground[np.isnan(column)].sum())
        facts.append(CovariateFacts(name, gap, quantiles=column[order[at]].tolist()))
    for name, labels, column in zip(covariates.class_names, covariates.class_labels, codes.T, strict=True):
        gap, *shares = np.bincount(column + 1, ground, len(labels) + 1).tolist()
        facts.append(CovariateFacts(name, gap, labels=list(labels), shares=shares))
    return facts


def covariate_advice(facts: Sequence[CovariateFacts], n: int) -> Iterator[str]:
    """Warnings about covariates that can do little for `n` plots."""
    for one in facts:
        if one.gap > _MOSTLY_GAP:
            yield f"The covariate {one.name} has no value on {one.gap:.0%} of the region. Check its extent."
        rare = {k: v for k, v in zip(one.labels or (), one.shares or (), strict=True) if 0 < v * n < 1}
        if sum(rare.values()) >= _NOTABLE_SHARE:
            yield (
                f"Class {listed(rare, 6)} of {one.name}, {sum(rare.values()):.0%} of the region, may get no "
                "plot, and the interval cannot then allow for it. If it differs much from the rest, give the "
                "raster to --strata. If the raster holds measurements, give it to --covariate."
            )
