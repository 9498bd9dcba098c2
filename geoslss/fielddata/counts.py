"""What the reader gives: each plot's values on one visit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Source:
    """The column that a variable comes from.

    Attributes
    ----------
    kind, declared
        Unless the kind was declared, it is the default one.
    share
        Whether it is 1 where a condition holds, and 0 elsewhere.
    from_plan
        Whether it is known without a visit.
    maximum
        The most that a protocol allows, or infinity. It is None where there is no protocol.
    of_individuals
        Whether the `base` of a mean counts individuals, and not plots.
    least_share
        The share of the plot that its smallest nested subplot has.
    detection_limit
        The highest limit that any of its values was given as being below.
    ratio_plots
        For what was measured on a subsample, the number of plots that have some of it.
    """

    column: str
    unit: str | None
    kind: str
    declared: bool
    share: bool = False
    from_plan: bool = False
    maximum: float | None = None
    of_individuals: bool = False
    least_share: float = 1.0
    detection_limit: float = 0.0
    ratio_plots: int | None = None


@dataclass(frozen=True)
class PlotValues:
    """One variable's value in each plot. NaN is a blank, or a plot without a row.

    Attributes
    ----------
    if_empty
        The value of a plot where nothing was found.
    base
        For a mean that holds only for what was found: each plot's individuals, or 1 where a species occurs.
    classes
        The column's name and a label of each of two columns of classes, or None for all.
    cosines
        For a direction, whose `values` are the sines.
    subsample
        For what was measured on only some rows: its sum over those, and that of the column that it is a
        ratio to. The `values` are then that column's over all the rows.
    searched
        The square metres searched for it, where they are not those of the whole visit.
    """

    name: str
    source: Source
    values: np.ndarray
    if_empty: float
    base: np.ndarray | None = None
    classes: tuple[str, str | None, str | None] | None = None
    cosines: np.ndarray | None = None
    subsample: np.ndarray | None = None
    searched: np.ndarray | None = None

    def of(self, plots: slice) -> PlotValues:
        """The values of some plots alone."""
        arrays: dict[str, Any] = {
            name: one[..., plots] for name, one in vars(self).items() if isinstance(one, np.ndarray)
        }
        return replace(self, **arrays)


@dataclass(frozen=True)
class Counts:
    """Field data of one visit, in the order of all the survey's plots.

    Attributes
    ----------
    labels
        The columns of classes that were asked for, as text or None.
    status
        A key of `vocabulary.STATUSES`, or None where the table says nothing.
    searched
        The square metres searched, or NaN where the table does not say.
    if_unlisted
        The value of a class that the table never mentions: 0 for a species, and NaN for a layer.
        It is None under a protocol, whose visits all have the same classes.
    recorded
        Which plots have a row.
    account
        What was read and what was left out, as values that JSON can hold. `summary` has it in sentences.
    densities
        With no protocol: the mean of each input of a stock that may be a soil's bulk density.
    """

    variables: list[PlotValues]
    labels: pd.DataFrame
    status: pd.Series
    searched: pd.Series
    if_unlisted: float | None
    recorded: np.ndarray
    account: dict[str, Any]
    densities: dict[str, float] = field(default_factory=dict)

    @property
    def values(self) -> pd.DataFrame:
        """A column for each variable, indexed by plot id."""
        matrix = np.array([one.values for one in self.variables]).reshape(-1, len(self.status))
        return pd.DataFrame(matrix.T, self.status.index, [one.name for one in self.variables])

    @property
    def sources(self) -> dict[str, Source]:
        return {one.name: one.source for one in self.variables}
