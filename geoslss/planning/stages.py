"""A survey's plots stage by stage: the first ones, their reserves, any that were added, and their panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..designs.hypercube.features import features
from ..designs.hypercube.sampling import deal, default_letters
from ..designs.hypercube.stages import deal_around, split_into, stage_pool
from ..designs.hypercube.thinning import thin
from ..designs.hypercube.trading import Spacing, trade
from ..errors import naming
from ..options.plan_options import PlanOptions
from ..progress import track
from ..storage.metadata import Extension
from .attributes import Known
from .balancing import balanced_at
from .drawing import Columns, columns_of, draw_stratum, joined, places_only, positions_of
from .memory import check_stage
from .stratum import Stratum

# Streams of random numbers, beside those of the first plots and their reserves.
_ADDED, _PANELS = 2, 3


@dataclass(frozen=True)
class Stages:
    """What every draw of a plan shares. `reserves` has a number for each stratum."""

    strata: Sequence[Stratum]
    reserves: Sequence[int]
    options: PlanOptions
    known: Known | None

    def draw(self, seed: int, extensions: Sequence[Extension]) -> tuple[list[Columns], list[float | None]]:
        """The columns of each stratum, and the `searched_share` of its first plots."""
        options = self.options
        # A stage that must suit the earlier ones needs other samples that they might have been.
        later = list(self.reserves) if options.min_distance or options.frame != "area" else []
        letters = default_letters(options.n) if options.min_distance or any(later) or extensions else 1
        drawn: list[list[Columns]] = [[] for _ in self.strata]
        searched = [None if stratum.frame.whole_units else 0.0 for stratum in self.strata]
        first = [
            stratum.design.n * bool(options.min_distance and not stratum.census) for stratum in self.strata
        ]
        stages = [(first, 0), (later, 0), *((one.counts, one.seed) for one in extensions)]
        self._check_memory([counts for counts, _ in stages[1:]], letters)
        for number, stratum in enumerate(self.strata):
            if not first[number]:
                with naming(stratum.name):
                    reserves = 0 if later else self.reserves[number]
                    drawn[number], searched[number] = draw_stratum(
                        stratum, reserves, options, self.known, [seed, number], letters
                    )
        for stage, (counts, own_seed) in enumerate(stages):
            letters = min(letters, default_letters(sum(counts) or 1)) if stage > 1 else letters
            drawn = [samples[:letters] for samples in drawn]
            for number in track(np.flatnonzero(counts).tolist(), "Placing the plots"):
                rng = np.random.default_rng([seed, number, _ADDED, stage + 1, own_seed])
                added = self._add(number, drawn, counts[number], letters, rng)
                for columns in added:
                    columns["stage"][:] = max(stage, 1)
                    if stage == 1:
                        columns["reserve"] = rng.permutation(counts[number]) + 1
                earlier, added = drawn[number], [added[0], *map(places_only, added[1:])]
                drawn[number] = [joined([*earlier[i : i + 1], new]) for i, new in enumerate(added)]
        real = [samples[0] for samples in drawn]
        if options.panels > 1:
            self._give_panels(real, seed)
        return real, searched

    def _check_memory(self, later: Sequence[Sequence[int]], letters: int) -> None:
        """`later` has the counts by stratum of each stage after the first."""
        for number, stratum in enumerate(self.strata):
            held = stratum.design.n
            for count in filter(None, (counts[number] for counts in later if counts)):
                with naming(stratum.name):
                    most = min(letters, default_letters(count))
                    check_stage(stratum.design, self.options, stratum.frame.whole_units, held, count, most)
                held += count

    def _add(
        self, number: int, drawn: list[list[Columns]], count: int, letters: int, rng: np.random.Generator
    ) -> list[Columns]:
        """For each letter, `count` more plots in a stratum that suit all the plots that the letter has."""
        stratum, earlier = self.strata[number], drawn[number]
        frame, design = stratum.frame, stratum.design
        # In a random order, so that no step below can tell the real sample from the others.
        order = rng.permutation(letters)
        held = len(earlier[0]["x"]) if earlier else 0
        cells, chances = stage_pool(design, held, count, frame.whole_units, rng)
        pool = frame.place(cells, rng)
        every = pool.joined([positions_of(earlier[i]) for i in order] if held else [])
        units = features(*balanced_at(every, self.known, frame.size, self.options), design.pi(every.units))
        in_pool = units.take(np.arange(len(cells)))
        taken, factors = None, None
        if held and frame.whole_units:
            flat = np.ravel_multi_index(tuple(every.units.T), design.shape)
            taken = np.array(
                [np.isin(flat[: len(cells)], own) for own in flat[len(cells) :].reshape(letters, -1)]
            )
            kept, dealt, factors = deal_around(in_pool, chances, taken, count, rng)
        else:
            kept, dealt = deal(in_pool, thin(in_pool.points(), chances, letters, rng), letters)
        candidates = pool.take(kept)
        plots = frame.plots(candidates, rng)
        if factors is not None:
            plots.expansion[:] *= factors
        points = np.where(plots.expansion[:, None] > 0, np.column_stack([plots.x, plots.y]), np.nan)
        spacing = None
        if self._apart:
            others = [_waypoints([samples[i] for samples in drawn if samples]) for i in order]
            spacing = Spacing(self._apart, points, others)
        dealt = trade(
            units.take(np.concatenate([kept, np.arange(len(cells), len(every.x))])),
            dealt,
            rng,
            earlier=len(kept) + np.arange(letters * held).reshape(letters, held) if held else None,
            barred=None if taken is None else taken[:, kept],
            spacing=spacing,
        )
        added = []
        for rows in dealt[np.argsort(order)]:
            own = plots.take(rows)
            shared = frame.split_shared(own) if stratum.design.n == count and not held else np.full(count, -1)
            added.append(columns_of(candidates.take(rows), own, shared))
        return added

    @property
    def _apart(self) -> float:
        """Plots that come later keep off the earlier ones, even if no distance was asked for."""
        options = self.options
        width = 0 if options.z_range else min(options.support.sides or [2 * (options.plot_radius or 0)])
        return max(options.min_distance or 0, width)

    def _give_panels(self, strata: list[Columns], seed: int) -> None:
        """Split each stage of each stratum. Odd plots go to the panels in turn, to keep their sizes even."""
        count, turn = self.options.panels, 0
        for columns in strata:
            columns["panel"] = (turn + columns["reserve"] - 1) % count + 1
            turn += int(columns["reserve"].max())
            columns["reserve"] = np.where(columns["reserve"] > 0, (columns["reserve"] - 1) // count + 1, 0)
        turn = 0
        for stage in range(1, max(int(columns["stage"].max()) for columns in strata) + 1):
            for number, (stratum, columns) in enumerate(zip(self.strata, strata, strict=True)):
                rows = np.flatnonzero((columns["stage"] == stage) & (columns["reserve"] == 0))
                sizes = np.bincount((turn + np.arange(len(rows))) % count, minlength=count)
                turn += len(rows)
                positions = positions_of(columns).take(rows)
                table = balanced_at(positions, self.known, stratum.frame.size, self.options)
                rng = np.random.default_rng([seed, number, _PANELS, stage])
                columns["panel"][rows] = split_into(table, stratum.design.pi(positions.units), sizes, rng) + 1


def _waypoints(strata: list[Columns]) -> np.ndarray:
    found = [np.column_stack([one["x"], one["y"]])[one["expansion"] > 0] for one in strata]
    return np.vstack([np.empty((0, 2)), *found])
