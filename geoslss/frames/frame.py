"""The one thing that planning knows of what it samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np


class Positions(NamedTuple):
    """Where plots fall, with one entry for each.

    Attributes
    ----------
    units
        The zero-based index of each plot's unit, with a column for each axis of the frame.
    x, y, z
        Map coordinates. `z` is None in a frame without levels.
    size
        How much of the frame a position stands for within its unit; 0 if it missed the region.
    feature
        The number of the site or the line that it is on. It is None in an area.
    """

    units: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None
    size: np.ndarray
    feature: np.ndarray | None = None

    def take(self, index: np.ndarray) -> Positions:
        """Some of the positions, such as those kept from a larger pool."""
        return Positions._make(None if column is None else column[index] for column in self)

    def joined(self, others: Sequence[Positions]) -> Positions:
        """These positions, and then the others."""
        columns = zip(self, *others, strict=True)
        return Positions._make(None if parts[0] is None else np.concatenate(parts) for parts in columns)


class Plots(NamedTuple):
    """Plots as the crew gets them, with one entry for each.

    Attributes
    ----------
    x, y, footprint, area, search
        The waypoint, the ground to search, its square metres, and how to find it in words.
    expansion
        Turns a plot's count into its unit's. It is 0 for a plot that missed the region.
    tile
        Rows that are equal for plots on the very same ground, or None where that cannot happen.
    columns
        What else the plot table says of each plot, such as its row and column.
    """

    x: np.ndarray
    y: np.ndarray
    footprint: np.ndarray
    area: np.ndarray
    expansion: np.ndarray
    search: np.ndarray
    tile: np.ndarray | None
    columns: dict[str, np.ndarray]

    def take(self, index: np.ndarray) -> Plots:
        """A copy of some of the plots."""
        arrays: list[Any] = [None if column is None else column[index] for column in self[:-1]]
        return Plots._make([*arrays, {name: column[index] for name, column in self.columns.items()}])


class Frame(Protocol):
    """A sampling frame: the units that a design draws from, and the plots that drawn units become.

    A frame knows nothing of probabilities, and a design nothing of the ground. Plots are made in two steps,
    so that a large pool can be placed cheaply and only the positions that are kept get footprints.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """The array of units."""

    @property
    def size(self) -> float:
        """What estimates refer to: the square metres of one level, the metres of lines, or the sites."""

    @property
    def weights(self) -> np.ndarray | None:
        """The weight of each unit, or None if they all weigh the same."""

    @property
    def reusable(self) -> bool:
        """Whether a unit may be given a plot more than once."""

    @property
    def whole_units(self) -> bool:
        """Whether each plot covers its unit, so that the design knows the finite-population correction."""

    def drawing(self) -> np.ndarray:
        """Geometries that show the units, for the grid layer."""

    def facts(self) -> dict[str, Any]:
        """What the survey file keeps of the frame, by the names of `StratumFacts`."""

    def pieces(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The sizes and weights of pieces that have one weight throughout. No weights: they are the units."""

    def place(self, units: np.ndarray, rng: np.random.Generator) -> Positions:
        """A position in each of some units, which may repeat. This is the cheap step."""

    def plots(self, positions: Positions, rng: np.random.Generator) -> Plots:
        """The plots at some positions, with their footprints and wording. This is the dear step."""

    def split_shared(self, plots: Plots) -> np.ndarray:
        """Divide ground among the plots that coincide on it, in place. Number such groups; -1 is alone."""

    def overlaps(self, plots: Plots) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Each pair of plots that may overlap and the area that they share, or None if no plots can."""


class WithoutGround:
    """What the frames of sites and of lines share: no grid, and plots that have no area."""

    def drawing(self) -> np.ndarray:
        return np.empty(0, dtype=object)

    def split_shared(self, plots: Plots) -> np.ndarray:
        return np.full(len(plots.x), -1, dtype=np.int64)

    def overlaps(self, plots: Plots) -> None:
        return None

    def _plots(self, positions: Positions, shapes: np.ndarray, expansion: np.ndarray, search: str) -> Plots:
        units, x, y = positions[:3]
        words, cells = np.full(len(x), search, dtype=object), {"row": units[:, 0] + 1, "col": units[:, 1] + 1}
        return Plots(x, y, shapes, np.zeros(len(x)), expansion.copy(), words, None, cells)
