"""Divide a region, a list of sites or a network of lines into strata, each with its frame and design."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..designs.factory import make_design
from ..designs.hypercube.sampling import pool_size
from ..designs.table import RANDOM
from ..errors import GeoslssError, naming
from ..frames.gridding import Gridding
from ..frames.lines import LineFrame
from ..frames.sites import SiteFrame
from ..geo.region import Region
from ..geo.segments import segments_of
from ..geo.weights import Patches
from ..limits import MAX_GRID_SIDE, MAX_WEIGHTED_CELLS
from ..options.plan_options import PlanOptions
from ..progress import track
from .allocation import allocate_with_censuses, neyman_sizes
from .stratum import Stratum, area_stratum, census, join


def area_strata(region: Region, options: PlanOptions, weights: Patches | None) -> list[Stratum]:
    griddings = {
        name: Gridding(
            ground,
            options,
            region.pixels,
            weights.within(ground) if weights and ground is not region.geometry else weights,
            "stratum" if name else "region",
        )
        for name, ground in region.grounds.items()
    }
    return _strata(
        {name: (one.ground.area, one.weights and one.weights.mass) for name, one in griddings.items()},
        options,
        lambda name, n: area_stratum(name, griddings[name], n),
        lambda name, n: census(name, griddings[name], n),
    )


def site_strata(region: Region, options: PlanOptions, weights: np.ndarray | None) -> list[Stratum]:
    assert region.features is not None
    sites = region.features.geometries
    groups = _groups(region.feature_strata, len(sites))
    if options.n > len(sites):
        raise GeoslssError(f"The list has only {len(sites):,} sites; got n={options.n}. Lower --n.")
    most = MAX_GRID_SIDE if weights is None else MAX_WEIGHTED_CELLS
    if max(map(len, groups.values())) > most:
        raise GeoslssError(f"A stratum of sites is limited to {most:,}. Divide the list with --strata.")

    def whole(name: Any, n: int) -> Stratum | None:
        rows = groups[name]
        if n < len(rows):
            return None
        design = make_design(RANDOM, (len(rows), 1), len(rows))
        return Stratum(name, SiteFrame(sites, rows, None), design, census=True)

    def drawn(name: Any, n: int) -> Stratum:
        frame = SiteFrame(sites, groups[name], weights)
        return whole(name, n) or join(name, frame, n, options, weights is not None)

    sizes = {
        name: (len(rows), None if weights is None else weights[rows].sum()) for name, rows in groups.items()
    }
    return _strata(sizes, options, drawn, whole)


def line_strata(region: Region, options: PlanOptions, weights: np.ndarray | None) -> list[Stratum]:
    assert region.features is not None
    names = region.feature_strata
    segments = segments_of(region.features.geometries)
    groups = _groups(None if names is None else names[segments.feature], len(segments.feature))
    masses = segments.lengths * (0 if weights is None else weights[segments.feature])

    def drawn(name: Any, n: int) -> Stratum:
        frame = LineFrame(segments.take(groups[name]), weights, min(pool_size(n), MAX_GRID_SIDE))
        return join(name, frame, n, options, False)

    lengths = segments.lengths
    sizes = {name: (lengths[rows].sum(), masses[rows].sum()) for name, rows in groups.items()}
    return _strata(sizes, options, drawn, lambda name, n: None)


def _groups(names: np.ndarray | None, size: int) -> dict[Any, np.ndarray]:
    return (
        {None: np.arange(size)}
        if names is None
        else dict(sorted(pd.Series(names).groupby(names).indices.items()))
    )


def _strata(
    sizes: Mapping[Any, tuple[float, Any]],
    options: PlanOptions,
    drawn: Callable[[Any, int], Stratum],
    whole: Callable[[str, int], Stratum | None],
) -> list[Stratum]:
    """`sizes` has each stratum's size and, under weights, its mass. `whole` gives any census."""
    counts: dict[Any, int] = {None: options.n}
    censuses: dict[str, Stratum] = {}
    if None not in sizes:
        shares = {name: mass or size for name, (size, mass) in sizes.items()}
        if options.sd:
            shares = neyman_sizes({name: size for name, (size, _) in sizes.items()}, options.sd)
        step = options.replicates * math.prod(options.blocks or ())
        counts, censuses = allocate_with_censuses(options, shares, step, whole)
    elif options.allocation is not None:
        raise GeoslssError("--allocation shares the plots among strata, so it needs --strata.")
    strata = []
    for name in track(list(sizes), "Laying out the grid"):
        with naming(name):
            strata.append(censuses.get(name) or drawn(name, counts[name]))
            if strata[-1].design.n < options.panels:
                raise GeoslssError(
                    f"{strata[-1].design.n} plot(s) cannot give each of {options.panels} panels one. "
                    "Use more plots, fewer --panels or fewer strata."
                )
    return strata
