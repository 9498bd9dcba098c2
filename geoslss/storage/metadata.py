"""What a survey knows of its plots and of any plan that drew them."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import GeoslssError
from ..measures import MEASURES, Measure
from ..options.plan_options import PlanOptions
from ..protocols.files import restored, stored
from ..protocols.model import Protocol
from ..support import CELL, Support
from ..units import METRIC, area_text, spoken
from ..vocabulary import PLAN_COLUMNS, STANDS_FOR
from ..wording import counted, figures


@dataclass(frozen=True)
class StratumFacts:
    """A stratum, or the whole region if `stratum` is None: enough to rebuild its design without a map.

    Attributes
    ----------
    n, shape
        The design's sample size and grid. With no plan, the number of plots and an empty list.
    area_m2, plot_area_m2
        The stratum's ground, and that of one whole plot or, for a point, of its cell. For sites they are
        the number of sites and 1, and for lines their metres and 1,000.
    angle, ragged
        The direction of the grid's rows, and whether the grid overhangs the ground.
    searched
        The finite-population correction as it was at planning; None where plots are whole cells.
    census
        Whether the plots are all the cells that hold ground.
    pixel_value
        The stratum's value in a class raster that gave it another name.
    cell_weights
        The design's weights, as `pack` writes them.
    added, reserves
        How many of the n plots came from `extend`; and then, if plots are whole units, how many reserves.
    size_estimated
        With no plan: `area_m2` is only the sum of the plots' weights, and is not known.
    """

    stratum: str | None
    n: int
    shape: list[int]
    area_m2: float
    plot_area_m2: float
    angle: float = 0.0
    ragged: bool = False
    searched: float | None = None
    census: bool = False
    pixel_value: str | None = None
    cell_weights: str | None = None
    added: int | None = None
    reserves: int | None = None
    size_estimated: bool | None = None

    @property
    def weights(self) -> np.ndarray | None:
        if self.cell_weights is None:
            return None
        return np.frombuffer(zlib.decompress(base64.b64decode(self.cell_weights)), "<f8").reshape(self.shape)


@dataclass(frozen=True)
class CovariateFacts:
    """A covariate over the region: its `quantiles` at every percent, or the `shares` of its classes.

    Quantiles are of the ground that has a value; `gap` and the shares are of all the ground.
    """

    name: str
    gap: float
    quantiles: list[float] | None = None
    labels: list[str] | None = None
    shares: list[float] | None = None


@dataclass(frozen=True)
class Extension:
    """Plots that `extend` added: so many in each stratum, by this seed."""

    counts: list[int]
    seed: int


def extent_text(frame: str, size: float) -> str:
    """The size of a frame in words: its area, its length or its number of sites."""
    if frame == "sites":
        return counted(round(size), "site")
    return spoken().far.text(size, figures) if frame == "lines" else area_text(size)


def pack(weights: np.ndarray | None) -> str | None:
    """An array as text that keeps every digit."""
    if weights is None:
        return None
    return base64.b64encode(zlib.compress(weights.astype("<f8").tobytes(), 1)).decode("ascii")


@dataclass(frozen=True)
class Metadata:
    """The facts of a survey. Estimates and exports read these, and need `plan` only to rebuild its design.

    Attributes
    ----------
    measure, support
        What the frame is measured in, and the shape of a plot.
    plan, seed
        How the plots were drawn. They are None for plots that came from elsewhere.
    located, taped
        Whether the plots have coordinates, and whether those are tape distances, with no map.
    z_range, inset, panels, weighted
        The bottom and top of a volume, the margin that was left out, the number of panels, and whether
        effort followed weights.
    fields, kinds, attributes
        The columns to fill in, the kinds of those that have one, and the features' columns on the plots.
    added_columns
        The columns of the plan that only some surveys have. In the others, those names are free for data.
    has_stands_for
        False where the user had a column named `stands_for` first, which then stays theirs.
    units, crs_in_feet
        The units in which the survey speaks to people; and then, the map's own CRS if that is in feet.
    pixels, class_map, features
        A raster region, or the polygons whose attributes the plots carry, so that it can be redrawn.
    """

    strata: list[StratumFacts]
    measure: Measure
    support: Support
    plan: PlanOptions | None = None
    seed: int | None = None
    located: bool = True
    taped: bool = False
    z_range: list[float] | None = None
    inset: float | None = None
    panels: int = 1
    weighted: bool = False
    fields: list[str] = field(default_factory=list)
    kinds: dict[str, str] = field(default_factory=dict)
    attributes: list[str] = field(default_factory=list)
    pixels: dict[str, float] | None = None
    class_map: dict[str, Any] | None = None
    covariates: list[CovariateFacts] = field(default_factory=list)
    added_columns: list[str] = field(default_factory=list)
    has_stands_for: bool = True
    extensions: list[Extension] = field(default_factory=list)
    features: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    geoslss_version: str = __version__
    kept_protocol: dict[str, Any] | None = None
    units: str = METRIC.name
    crs_in_feet: str | None = None

    @classmethod
    def of_plan(cls, plan: PlanOptions, seed: int, strata: list[StratumFacts]) -> Metadata:
        """The facts that follow from a plan's options."""
        return cls(
            strata,
            MEASURES[plan.frame],
            plan.support,
            plan,
            seed,
            taped=plan.taped,
            z_range=plan.z_range,
            inset=plan.inset,
            panels=plan.panels,
            weighted=bool(plan.weights),
            fields=plan.fields,
            kinds=plan.kinds,
            attributes=plan.attributes,
        )

    @property
    def options(self) -> PlanOptions:
        """The plan, for what cannot be done without one."""
        if self.plan is None:
            raise GeoslssError(
                "This survey's plots were not drawn by geoslss, so it has no plan to draw from."
            )
        return self.plan

    @property
    def frame(self) -> str:
        return self.measure.frame

    @cached_property
    def protocol(self) -> Protocol | None:
        """What is measured. It is read only when needed, so that no fault in it can lock the survey."""
        return None if self.kept_protocol is None else restored(self.kept_protocol)

    def with_protocol(self, protocol: Protocol) -> Metadata:
        return replace(self, kept_protocol=stored(protocol))

    @property
    def plan_columns(self) -> tuple[str, ...]:
        """The names in `plots` that are never field data."""
        usual = [name for name in PLAN_COLUMNS if name != STANDS_FOR or self.has_stands_for]
        return (*usual, *self.added_columns)

    @property
    def area_m2(self) -> float:
        return sum(stratum.area_m2 for stratum in self.strata)

    @property
    def extent(self) -> str:
        return extent_text(self.frame, self.area_m2)

    @property
    def plot_area_m2(self) -> float:
        """The ground of a whole plot: 0 for a point, and the average where strata have cells of their own."""
        if self.support.shape == CELL:
            return self.area_m2 / sum(stratum.area_m2 / stratum.plot_area_m2 for stratum in self.strata)
        return self.strata[0].plot_area_m2 if self.support.has_area else 0.0

    @property
    def grid_matters(self) -> bool:
        """Whether there is a grid that means anything to people."""
        return self.plan is not None and self.plan.grid_matters
