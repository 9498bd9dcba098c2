"""What a survey knows of its own plan, and how each format version of the file stores that."""

from __future__ import annotations

import base64
import zlib
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._version import __version__
from ..designs.table import BALANCED
from ..options.plan_options import PlanOptions
from ..protocols.files import restored, stored
from ..protocols.model import Protocol
from ..vocabulary import PLAN_COLUMNS
from ..wording import area_text, counted, figures

FORMAT_VERSION = 4


@dataclass(frozen=True)
class StratumFacts:
    """A stratum, or the whole region if `stratum` is None: enough to rebuild its design without a map.

    Attributes
    ----------
    n, shape
        The design's sample size and grid.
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
    return f"{figures(size / 1000)} km" if frame == "lines" else area_text(size)


def pack(weights: np.ndarray | None) -> str | None:
    """An array as text that keeps every digit."""
    if weights is None:
        return None
    return base64.b64encode(zlib.compress(weights.astype("<f8").tobytes(), 1)).decode("ascii")


@dataclass(frozen=True)
class Metadata:
    """The plan of a survey. `pixels` and `class_map` describe a raster region, so that it can be redrawn.

    `added_columns` are the columns of the plan that only some surveys have. In the others, those names are
    free for field data. `features` holds the polygons of an area whose attributes the plots carry.
    """

    options: PlanOptions
    seed: int
    strata: list[StratumFacts]
    pixels: dict[str, float] | None = None
    class_map: dict[str, Any] | None = None
    covariates: list[CovariateFacts] = field(default_factory=list)
    added_columns: list[str] = field(default_factory=list)
    extensions: list[Extension] = field(default_factory=list)
    features: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    geoslss_version: str = __version__
    kept_protocol: dict[str, Any] | None = None

    @cached_property
    def protocol(self) -> Protocol | None:
        """What is measured. It is read only when needed, so that no fault in it can lock the survey."""
        return None if self.kept_protocol is None else restored(self.kept_protocol)

    def with_protocol(self, protocol: Protocol) -> Metadata:
        return replace(self, kept_protocol=stored(protocol))

    @property
    def plan_columns(self) -> tuple[str, ...]:
        """The names in `plots` that are never field data."""
        return (*PLAN_COLUMNS, *self.added_columns)

    @property
    def area_m2(self) -> float:
        return sum(stratum.area_m2 for stratum in self.strata)

    @property
    def extent(self) -> str:
        return extent_text(self.options.frame, self.area_m2)

    @property
    def plot_area_m2(self) -> float:
        """The ground of a whole plot: 0 for a point, and the average where strata have cells of their own."""
        if self.options.plot_kind == "cell":
            return self.area_m2 / sum(stratum.area_m2 / stratum.plot_area_m2 for stratum in self.strata)
        return 0.0 if self.options.plot_kind == "point" else self.strata[0].plot_area_m2

    @property
    def format_version(self) -> int:
        """The oldest version that holds this plan, so that an older geoslss opens all that it can.

        Release 1 would pass over kinds, misread a class map or a census, and not know the hypercube design.
        """
        if self.kept_protocol:
            return 4
        options = self.options
        third = options.taped, options.sd, options.inset, options.min_distance, options.frame != "area"
        if self.added_columns or any(third) or isinstance(options.plot_size, list):
            return 3
        newer = self.options.kinds or self.class_map or any(stratum.census for stratum in self.strata)
        return 2 if newer or self.options.design == BALANCED else 1

    def stored(self) -> dict[str, Any]:
        """The rows of the `geoslss` table. Some repeat others, for people and for release 1."""
        options = self.options
        # Release 1 takes the presence of a key such as cell_weights to mean that it has a value.
        always = ("stratum", "searched")
        strata = [
            {key: value for key, value in asdict(stratum).items() if value is not None or key in always}
            for stratum in self.strata
        ]
        newer = {
            "class_map": self.class_map,
            "covariates": [asdict(one) for one in self.covariates],
            "added_columns": self.added_columns,
            "extensions": [asdict(one) for one in self.extensions],
            "features": self.features,
            "protocol": self.kept_protocol,
            "sites": options.frame == "sites" and round(self.area_m2),
            "length_m": options.frame == "lines" and self.area_m2,
        }
        return {
            "design": options.design,
            "layout": options.layout,
            "seed": self.seed,
            "n": options.n,
            "plot_shape": options.plot_kind,
            "plot_area_m2": self.plot_area_m2,
            "area_m2": self.area_m2 if options.frame == "area" else None,
            "fields": options.fields,
            "options": asdict(options) | {"seed": self.seed},
            "parts": strata,
            "pixels": self.pixels,
            "warnings": self.warnings,
            "geoslss_version": self.geoslss_version,
        } | {key: value for key, value in newer.items() if value}

    @classmethod
    def from_stored(cls, rows: dict[str, Any], version: int) -> Metadata:
        """Read the `geoslss` table of a file of any released version."""
        for migrate in _MIGRATIONS[version - 1 :]:
            rows = migrate(rows)
        known = {option.name for option in fields(PlanOptions)}
        return cls(
            PlanOptions(**{name: value for name, value in rows["options"].items() if name in known}),
            rows["seed"],
            [StratumFacts(**stratum) for stratum in rows["parts"]],
            rows["pixels"],
            rows.get("class_map"),
            [CovariateFacts(**covariate) for covariate in rows.get("covariates", [])],
            rows.get("added_columns", []),
            [Extension(**extension) for extension in rows.get("extensions", [])],
            rows.get("features"),
            rows["warnings"],
            rows["geoslss_version"],
            rows.get("protocol"),
        )


def _from_version_1(rows: dict[str, Any]) -> dict[str, Any]:
    """No column had a kind, so a name such as "oak:mean" is a name and no more."""
    return rows | {"options": rows["options"] | {"kinds": {}}}


# The first takes the rows of version 1 to version 2, and so on. Later versions only add rows and options.
_MIGRATIONS = [_from_version_1]
