"""Draw one part's cells, reserves and plots, as columns of the survey's tables."""

from __future__ import annotations

import itertools

import numpy as np

from ..designs.reserves import reserve_cells
from ..errors import GeoslssError
from ..frames.footprints import Plots, overlaps, place, share_tiles
from ..options.plan_options import PlanOptions
from ..variance.correction import searched_share
from .parts import Part

Columns = dict[str, np.ndarray]
# Reserves that fall outside a ragged grid, or on a square in use, are passed over this many times each.
_RESERVE_TRIES = 50


def draw_part(
    part: Part, reserves: int, options: PlanOptions, seed: list[int]
) -> tuple[Columns, float | None]:
    """Every drawn cell in the design's order, then the reserves; and their `searched_share`.

    That share is None where plots are whole cells, as the design then knows it.
    """
    rng = np.random.default_rng([*seed, 0])
    cells = part.design.draw(rng).cells
    plots = _place(part, cells, rng)
    if not plots.expansion.any():
        raise GeoslssError(
            "No drawn cell falls inside the region, which fills little of its grid. Use --layout equal-area."
        )
    shared = np.full(len(cells), -1, dtype=np.int64)
    if part.plot.frame is not None:
        shared = share_tiles(plots, _levels(cells), part.plot.frame)
    searched = _searched(part, cells, plots, shared)
    columns = _columns(part, cells, plots, options, rng) | {
        "shared": shared,
        "reserve": np.zeros_like(shared),
    }
    if reserves:
        # A stream of their own, so that asking for reserves does not change the main plots.
        spare = _reserves(part, cells, plots, reserves, options, np.random.default_rng([*seed, 1]))
        columns = {name: np.concatenate([values, spare[name]]) for name, values in columns.items()}
    return columns, searched


def _levels(cells: np.ndarray) -> np.ndarray:
    return cells[:, 0] if cells.shape[1] == 3 else np.zeros(len(cells), dtype=np.int64)


def _place(part: Part, cells: np.ndarray, rng: np.random.Generator) -> Plots:
    return place(
        part.layout, part.plot, cells[:, -2], cells[:, -1], rng, "stratum" if part.name else "region"
    )


def _searched(part: Part, cells: np.ndarray, plots: Plots, shared: np.ndarray) -> float | None:
    if part.plot.kind == "point":
        return 0.0
    if part.plot.kind == "cell" or (part.plot.kind == "square" and part.layout.is_tiled_by(part.plot.size)):
        return None
    weight = plots.expansion / part.design.pi(cells)
    pairs = overlaps(plots.footprint, _levels(cells)) if part.plot.kind == "circle" else None
    return searched_share(part.design, cells, weight, plots.area, part.layout.outline.area, shared, pairs)


def _reserves(
    part: Part, cells: np.ndarray, main: Plots, count: int, options: PlanOptions, rng: np.random.Generator
) -> Columns:
    endless = reserve_cells(part.design, cells, rng, reuse=part.plot.kind != "cell")
    source = itertools.islice(endless, count * _RESERVE_TRIES + 500)
    used = set(zip(main.tile.tolist(), _levels(cells).tolist(), strict=True))
    batches, missing = [], count
    while missing:
        more = np.array(list(itertools.islice(source, missing)))
        if not len(more):
            raise GeoslssError(
                f"There is room for only {count - missing} of the {count} reserves. "
                "Ask for fewer, or use smaller plots or a finer grid."
            )
        plots = _place(part, more, rng)
        keep = plots.expansion > 0
        if part.plot.kind == "square":
            for i, tile in enumerate(zip(plots.tile.tolist(), _levels(more).tolist(), strict=True)):
                keep[i] &= tile not in used
                used.add(tile)
        batches.append(
            {name: values[keep] for name, values in _columns(part, more, plots, options, rng).items()}
        )
        missing -= int(keep.sum())
    columns = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return columns | {
        "shared": np.full(count, -1),
        "reserve": np.arange(1, count + 1),
        "replicate": np.zeros(count, dtype=np.int64),
    }


def _columns(
    part: Part, cells: np.ndarray, plots: Plots, options: PlanOptions, rng: np.random.Generator
) -> Columns:
    design, point = part.design, part.plot.kind == "point"
    cell_pi = design.pi(cells)
    weight = plots.expansion / cell_pi
    # A point has no chance of its own, so on a regular grid it reports its cell's.
    of_cell = part.plot.kind == "cell" or (point and options.layout == "regular")
    columns = {
        "row": cells[:, -2] + 1,
        "col": cells[:, -1] + 1,
        "x": plots.x,
        "y": plots.y,
        "pi": cell_pi if of_cell else cell_pi / np.where(weight > 0, plots.expansion, 1),
        "weight": weight,
        "area_m2": plots.area,
        "search": plots.search,
        "footprint": plots.footprint,
    }
    if options.replicates > 1:
        per_block = design.n // np.prod(options.blocks or 1) if design.distinct else design.n
        columns["replicate"] = np.arange(len(cells)) % per_block // (per_block // options.replicates) + 1
    if options.z_range:
        bottom, top = options.z_range
        limits = np.linspace(top, bottom, design.shape[0] + 1)
        upper, lower = limits[cells[:, 0]], limits[cells[:, 0] + 1]
        columns |= {
            "level": cells[:, 0] + 1,
            "z": lower + (upper - lower) * (rng.random(len(cells)) if point else 0.5),
            "z_top": upper,
            "z_bottom": lower,
            "volume_m3": plots.area * (top - bottom) / design.shape[0],
        }
    return columns
