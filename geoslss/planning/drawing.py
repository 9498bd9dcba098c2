"""Draw one stratum's units, reserves and plots, as columns of the survey's tables."""

from __future__ import annotations

import itertools

import numpy as np

from ..designs.reserves import reserve_cells
from ..errors import GeoslssError
from ..frames.frame import Plots
from ..geo.rasters.covariates import Covariates
from ..options.plan_options import PlanOptions
from ..storage.record import balanced_columns
from ..variance.correction import searched_share
from .balancing import draw_positions
from .stratum import Stratum

Columns = dict[str, np.ndarray]
# Reserves that fall outside a ragged grid, or on a square in use, are passed over. The search ends after
# this many tries for each and some to spare: enough for a region that fills a few percent of its grid.
_RESERVE_TRIES, _SPARE_TRIES = 50, 500


def draw_stratum(
    stratum: Stratum, reserves: int, options: PlanOptions, covariates: Covariates | None, seed: list[int]
) -> tuple[Columns, Columns, float | None]:
    """The drawn units in order, then the reserves; what it balanced; and their `searched_share`.

    That share is None where plots are whole units, as the design then knows it.
    """
    frame, rng = stratum.frame, np.random.default_rng([*seed, 0])
    positions, table = draw_positions(stratum, covariates, options, rng)
    units, plots = positions.units, frame.plots(positions, rng)
    if not plots.expansion.any():
        raise GeoslssError(
            "No drawn cell falls inside the region, which fills little of its grid. Use --layout equal-area."
        )
    shared = frame.split_shared(plots)
    columns = _columns(stratum, units, plots, options) | {"shared": shared, "reserve": np.zeros_like(shared)}
    if options.replicates > 1:
        columns["replicate"] = stratum.design.replicate_numbers() + 1
    searched = None if frame.whole_units else 0.0
    if not frame.whole_units and plots.area.any():
        searched = searched_share(
            stratum.design, units, columns["weight"], plots.area, frame.size, shared, frame.overlaps(plots)
        )
    if reserves:
        # A stream of their own, so that asking for reserves does not change the main plots.
        spare = _reserves(stratum, units, plots, reserves, options, np.random.default_rng([*seed, 1]))
        columns = {name: np.concatenate([values, spare[name]]) for name, values in columns.items()}
    balanced = balanced_columns(table) if table else {}
    return (
        columns,
        {name: np.append(values, np.full(reserves, np.nan)) for name, values in balanced.items()},
        searched,
    )


def _reserves(
    stratum: Stratum,
    units: np.ndarray,
    main: Plots,
    count: int,
    options: PlanOptions,
    rng: np.random.Generator,
) -> Columns:
    frame = stratum.frame
    endless = reserve_cells(stratum.design, units, rng, reuse=frame.reusable)
    source = itertools.islice(endless, count * _RESERVE_TRIES + _SPARE_TRIES)
    used = set(_tiles(main))
    batches, missing = [], count
    while missing:
        more = np.array(list(itertools.islice(source, missing)))
        if not len(more):
            raise GeoslssError(
                f"There is room for only {count - missing} of the {count} reserves. "
                "Ask for fewer, or use smaller plots or a finer grid."
            )
        plots = frame.plots(frame.place(more, rng), rng)
        keep = plots.expansion > 0
        for i, tile in enumerate(_tiles(plots)):
            keep[i] &= tile not in used
            used.add(tile)
        batches.append(
            {name: values[keep] for name, values in _columns(stratum, more, plots, options).items()}
        )
        missing -= int(keep.sum())
    columns = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return columns | {
        "shared": np.full(count, -1),
        "reserve": np.arange(1, count + 1),
        "replicate": np.zeros(count, dtype=np.int64),
    }


def _tiles(plots: Plots) -> list[tuple[int, ...]]:
    return [] if plots.tile is None else list(map(tuple, plots.tile.tolist()))


def _columns(stratum: Stratum, units: np.ndarray, plots: Plots, options: PlanOptions) -> Columns:
    unit_pi = stratum.design.pi(units)
    weight = plots.expansion / unit_pi
    # A point has no inclusion probability of its own, so on a regular grid it reports its cell's.
    of_unit = options.plot_kind == "point" and options.layout == "regular"
    return plots.columns | {
        "x": plots.x,
        "y": plots.y,
        "pi": unit_pi if of_unit else unit_pi / np.where(weight > 0, plots.expansion, 1),
        "weight": weight,
        "area_m2": plots.area,
        "search": plots.search,
        "footprint": plots.footprint,
    }
