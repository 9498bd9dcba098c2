"""How like the region the plots are in each covariate, for the summary and the figure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..storage.metadata import CovariateFacts, Metadata
from ..storage.record import balanced_table
from ..storage.weights import represented_size

GAP = "no value"
# Twenty to each percent, so that reading the quantiles at these steps adds no visible error.
_STEPS = 2000


class Likeness(NamedTuple):
    """A covariate over the `region`, its `values` at the plots, and each plot's share of the `ground`."""

    region: CovariateFacts
    values: np.ndarray
    ground: np.ndarray

    @property
    def gap(self) -> float:
        """The share of the ground that the plots with no value stand for."""
        return float(self.ground[np.isnan(self.values)].sum())

    def known(self) -> tuple[np.ndarray, np.ndarray]:
        """The values that are not gaps, rising, and their shares of the ground that has a value."""
        order = np.argsort(self.values)[: np.count_nonzero(~np.isnan(self.values))]
        return self.values[order], self.ground[order] / self.ground[order].sum()

    def everywhere(self) -> np.ndarray:
        """Rising values that each stand for an equal part of the region."""
        quantiles = self.region.quantiles or []
        return np.interp((np.arange(_STEPS) + 0.5) / _STEPS, np.linspace(0, 1, len(quantiles)), quantiles)

    def fifths(self) -> np.ndarray:
        """The plots' share in each fifth of the region's distribution.

        A value that spans several fifths, such as the zero of a flat plain, is shared out among them.
        """
        (values, shares), region = self.known(), self.everywhere()
        low = np.searchsorted(region, values, "left").clip(max=_STEPS - 1)[:, None]
        high = np.maximum(np.searchsorted(region, values, "right")[:, None], low + 1)
        below = ((np.linspace(0, _STEPS, 6) - low) / (high - low)).clip(0, 1)
        return shares @ np.diff(below)

    def classes(self, most: int) -> list[tuple[str, float, float]]:
        """At most so many rows of a label, the plots' share and the region's. Rare classes share a row."""
        labels, shares = self.region.labels or [], self.region.shares or []
        # A band that is nearly all gap may have neither quantiles nor labels.
        known = ~np.isnan(self.values) & bool(labels)
        found = np.bincount(self.values[known].astype(int), self.ground[known], len(labels))
        rows = list(zip(labels, found.tolist(), shares, strict=True))
        gaps = [(GAP, self.gap, self.region.gap)] if self.gap or self.region.gap else []
        if len(rows) + len(gaps) > most:
            rows.sort(key=lambda row: -row[2])
            rows, rare = rows[: most - len(gaps) - 1], rows[most - len(gaps) - 1 :]
            rows.append((f"{len(rare)} others", sum(row[1] for row in rare), sum(row[2] for row in rare)))
        return rows + gaps


def likenesses(sample: pd.DataFrame, meta: Metadata) -> list[Likeness]:
    """One for each covariate of the plan. Reserves, and strata that are a census, are left out."""
    if not meta.covariates:
        return []
    census = np.array([one.census for one in meta.strata])[sample["part"].to_numpy()]
    ground = represented_size(sample, meta)
    drawn = (sample["reserve"].to_numpy() == 0) & ~census & (ground > 0)
    _, values, codes = balanced_table(sample[drawn])
    # Under weights, the design balances one more value after the rasters' own.
    values = values[:, : len(meta.covariates) - codes.shape[1]]
    columns = zip(meta.covariates, [*values.T, *codes.T], strict=True)
    return [Likeness(facts, column, ground[drawn] / ground[drawn].sum()) for facts, column in columns]
