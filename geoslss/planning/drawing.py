"""Draw a stratum's units, reserves and plots as its design has them, as columns of the survey's tables."""

from __future__ import annotations

import itertools

import numpy as np

from ..designs.reserves import reserve_cells
from ..errors import GeoslssError
from ..frames.frame import Plots, Positions
from ..options.plan_options import PlanOptions
from ..variance.correction import searched_share
from .attributes import Known
from .balancing import draw_positions
from .stratum import Stratum

Columns = dict[str, np.ndarray]
# Reserves that fall outside a ragged grid, or on a square in use, are passed over. The search ends after
# this many tries for each and some to spare: enough for a region that fills a few percent of its grid.
_RESERVE_TRIES, _SPARE_TRIES = 50, 500
_AT = "at_"
_PLACE = ("x", "y", "expansion")


def draw_stratum(
    stratum: Stratum,
    reserves: int,
    options: PlanOptions,
    known: Known | None,
    seed: list[int],
    letters: int = 1,
) -> tuple[list[Columns], float | None]:
    """The drawn units in order, then the reserves; and their `searched_share`.

    The first of the `letters` is the seed's sample, and the rest were as likely to be. The share is None
    where plots are whole units, as the design then knows it.
    """
    frame, drawn = stratum.frame, []
    searched = None if frame.whole_units else 0.0
    waiting: list[Positions] = []
    for letter in range(letters):
        rng = np.random.default_rng([*seed, 0, letter] if letter else [*seed, 0])
        if not waiting:
            waiting = draw_positions(stratum, known, options, rng)
            # Letters of one colouring serve only if all come from it: two colourings' are not alike.
            waiting = waiting if len(waiting) >= letters else waiting[:1]
        positions = waiting.pop(0)
        plots = frame.plots(positions, rng)
        columns = columns_of(positions, plots, frame.split_shared(plots))
        if options.replicates > 1:
            columns["replicate"] = stratum.design.replicate_numbers() + 1
        if not letter and not frame.whole_units and plots.area.any():
            units, weight = positions.units, plots.expansion / stratum.design.pi(positions.units)
            searched = searched_share(
                stratum.design,
                units,
                weight,
                plots.area,
                frame.size,
                columns["shared"],
                frame.overlaps(plots),
            )
        if reserves:
            # A stream of their own, so that asking for reserves does not change the main plots.
            rng = np.random.default_rng([*seed, 1, letter] if letter else [*seed, 1])
            columns = joined([columns, _reserves(stratum, positions.units, plots, reserves, rng)])
        drawn.append(places_only(columns) if letter else columns)
    return drawn, searched


def _reserves(
    stratum: Stratum, units: np.ndarray, main: Plots, count: int, rng: np.random.Generator
) -> Columns:
    frame = stratum.frame
    endless = reserve_cells(stratum.design, units, rng, reuse=frame.reusable)
    source = itertools.islice(endless, count * _RESERVE_TRIES + _SPARE_TRIES)
    used = set(_tiles(main))
    batches, missing = [], count
    while missing:
        more = np.array(list(itertools.islice(source, missing)))
        if not len(more):
            raise no_room(count - missing, count)
        positions = frame.place(more, rng)
        plots = frame.plots(positions, rng)
        keep = plots.expansion > 0
        for i, tile in enumerate(_tiles(plots)):
            keep[i] &= tile not in used
            used.add(tile)
        batches.append(rows_of(columns_of(positions, plots, np.full(len(more), -1)), keep))
        missing -= int(keep.sum())
    return joined(batches) | {"reserve": np.arange(1, count + 1)}


def no_room(room: int, count: int, frame: str = "area") -> GeoslssError:
    other = "use smaller plots or a finer grid" if frame == "area" else "lower --n"
    return GeoslssError(f"There is room for only {room} of the {count} reserves. Ask for fewer, or {other}.")


def _tiles(plots: Plots) -> list[tuple[int, ...]]:
    return [] if plots.tile is None else list(map(tuple, plots.tile.tolist()))


def columns_of(positions: Positions, plots: Plots, shared: np.ndarray) -> Columns:
    """Plots as main ones of the first stage, with the positions that they were laid at."""
    at = {_AT + name: values for name, values in positions._asdict().items() if values is not None}
    return (
        at
        | plots.columns
        | {
            "x": plots.x,
            "y": plots.y,
            "expansion": plots.expansion,
            "area_m2": plots.area,
            "search": plots.search,
            "footprint": plots.footprint,
            "shared": shared,
            "reserve": np.zeros_like(shared),
            "replicate": np.zeros_like(shared),
            "stage": np.ones_like(shared),
        }
    )


def places_only(columns: Columns) -> Columns:
    """All that later stages need of a sample that is not the real one. Footprints would fill the memory."""
    return {name: values for name, values in columns.items() if name.startswith(_AT) or name in _PLACE}


def positions_of(columns: Columns) -> Positions:
    return Positions._make(columns.get(_AT + name) for name in Positions._fields)


def joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def rows_of(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: values[rows] for name, values in columns.items()}
