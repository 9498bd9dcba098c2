"""A design that balances, on any population. Its draws are dear, but each brings some forty samples."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..designs.base import Shape
from ..options.compare import MOST_BALANCED_PLOTS
from ..variance.interface import Balanced
from .cells import Variance, mean_of
from .covariates import Known
from .populations import Evaluation, Population, Surveys

# A draw takes time in proportion to n. Eight of 40 plots give 320 samples, and a variance to about 8%.
_DRAWN_PLOTS = 320
_FEWEST_DRAWS, _MOST_DRAWS = 3, 12


class Balancing(Population):
    """The `ground` of another population, drawn from as `plan` does, with or without covariates."""

    slow = True

    def __init__(self, ground: Population, known: Known | None, seed: int) -> None:
        super().__init__(ground.options, seed)
        self._ground, self._known, self.covariate_flags = ground, known, known.flags if known else ""
        self.layout, self.whole_cells = ground.layout, ground.whole_cells
        self.weighted, self.density = ground.weighted, ground.density
        self._drawn: dict[int, list[Surveys]] = {}

    def shape(self, name: str, n: int) -> Shape | None:
        return self._ground.shape(name, n)

    def sizes(self, name: str) -> Sequence[int]:
        return range(2, min(self._ground.most_balanced(name), MOST_BALANCED_PLOTS) + 1)

    def fits(self, name: str, n: int) -> bool:
        return n in self.sizes(name)

    def surveys(self, name: str, n: int, count: int, rng: np.random.Generator) -> Surveys:
        """All the samples of one draw, whatever the `count`."""
        design = self._drawn[n][0].design if self._drawn.get(n) else self._ground.balanced_design(name, n)
        units, probabilities = design.candidates(rng)
        pool, table = self._ground.pool(design, units, rng)
        if self._known:
            values, classes = self._known.at(pool.x, pool.y)
            table = table._replace(covariates=values, classes=classes)
        chosen = design.choose(table, probabilities, rng)
        found = self._ground.found(design, pool.take(chosen.ravel()))
        return found._replace(balanced=Balanced._make(column[chosen] for column in table))

    def _draw(self, name: str, n: int, number: int) -> Surveys:
        """Draws are kept, since the variance and the forecast both need them."""
        drawn = self._drawn.setdefault(n, [])
        while len(drawn) <= number:
            drawn.append(self.surveys(name, n, 1, np.random.default_rng([self._seed, n, len(drawn)])))
        return drawn[number]

    def batch(self, name: str, n: int, start: int, stop: int) -> list[tuple[Surveys, int]]:
        each = len(self._draw(name, n, 0).cells)
        return [(self._draw(name, n, i // each), i % each) for i in range(start, stop)]

    def _evaluate(self, name: str, n: int, shape: Shape, rng: np.random.Generator) -> Evaluation | None:
        count = min(max(_DRAWN_PLOTS // n, _FEWEST_DRAWS), _MOST_DRAWS)
        drawn = [self._draw(name, n, number) for number in range(count)]
        squares = [(_totals(one) - self._ground.total) ** 2 for one in drawn]
        if not all(map(len, squares)):
            return None
        # The samples of one draw share their candidates, so it is the draws that are independent. They are
        # too few to show their spread reliably, so the error of independent samples is kept as a floor.
        value, floor = mean_of(np.concatenate(squares))
        se = float(np.std([one.mean() for one in squares], ddof=1)) / math.sqrt(count)
        visited = float(np.mean([np.count_nonzero(one.weight, axis=1) for one in drawn]))
        return Evaluation(drawn[0].design, Variance(value, max(se, floor or 0.0)), visited, drawn[0].by_ratio)


def _totals(drawn: Surveys) -> np.ndarray:
    """The estimate of each survey that has a plot inside the region."""
    totals, ground = (drawn.weight * drawn.counts).sum(axis=1), (drawn.weight * drawn.area).sum(axis=1)
    hit = ground > 0
    return totals[hit] * drawn.region_area / ground[hit] if drawn.by_ratio else totals[hit]
