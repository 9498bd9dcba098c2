"""The options of a plan, checked and in the plain form that the survey file stores."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import column_names, dimensions, finite, one_of, shape_text, whole
from ..designs.factory import block_counts, checked_shape, design_class
from ..designs.table import BALANCED, DEFAULT, RANDOM, default_design
from ..errors import GeoslssError
from ..kinds import refuse_amounts_at_points, split_kind
from ..limits import MAX_PLOTS
from ..support import CELL, CIRCLE, POINT, RECTANGLE, SITE, Support
from ..tables.delimited import read_rows
from ..units import DENSITIES, FOOT, all_in_metres, spoken
from ..vocabulary import DEFAULT_FIELDS, FRAMES, LAYOUTS, PER_KM, PLAN_COLUMNS, STANDS_FOR
from .allocation import checked_allocation, checked_sd
from .plot_shapes import checked_distance, checked_length, checked_sides, checked_subplots

TAKEN_NAMES = {*PLAN_COLUMNS, "status", "notes", "fid", "geom", "geometry"}
_OF_AREAS = (
    *("grid", "cell_size", "plot_size", "plot_radius", "rotate", "z_range", "blocks", "block_design"),
    *("inset", "classes", "outline"),
)
_MOST_PANELS = 100


@dataclass
class PlanOptions:
    """The keywords of `geoslss.plan`. Making one checks them and fills in defaults."""

    n: int
    design: Any = None
    grid: Any = None
    cell_size: Any = None
    layout: Any = None
    plot_size: Any = None
    plot_radius: Any = None
    subplots: Any = None
    points: bool = False
    rotate: Any = None
    z_range: Any = None
    blocks: Any = None
    systematic: bool = False
    allocation: Any = None
    sd: Any = None
    reserves: Any = 0
    replicates: Any = 1
    block_design: Any = None
    fields: Any = None
    kinds: Any = None
    taped: bool = False
    frame: Any = None
    panels: Any = 1
    min_distance: Any = None
    inset: Any = None
    attributes: Any = None
    # These name files, layers and systems. They are kept as text, for the record and to read weights again.
    strata: str | None = None
    weights: str | None = None
    covariates: list[str] | None = None
    covariate_classes: list[str] | None = None
    weights_are_region: bool = False
    layer: str | list[str] | None = None
    where: str | None = None
    classes: str | None = None
    outline: bool = False
    assume_crs: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        self.n = whole(self.n, "--n", 2, MAX_PLOTS)
        self.reserves = whole(self.reserves or 0, "--reserves", 0, min(MAX_PLOTS - self.n, 20_000))
        self.replicates = whole(1 if self.replicates is None else self.replicates, "--replicates", 1, self.n)
        self.points, self.systematic = bool(self.points), bool(self.systematic)
        self.cell_size = checked_length(self.cell_size, "--cell-size")
        self.plot_size = checked_sides(self.plot_size, "--plot-size")
        self.plot_radius = checked_length(self.plot_radius, "--plot-radius")
        self.subplots = checked_subplots(self.subplots, self.plot_radius)
        if (self.plot_size is not None) + (self.plot_radius is not None) + self.points > 1:
            raise GeoslssError("Give only one of --plot-size, --plot-radius and --points.")
        if self.rotate is not None:
            auto = str(self.rotate).strip().lower() == "auto"
            self.rotate = "auto" if auto else finite(self.rotate, '--rotate, unless "auto",')
        self.z_range = _z_range(self.z_range)
        self.allocation = checked_allocation(self.allocation)
        self.sd = checked_sd(self.sd, self.allocation)
        self.fields, self.kinds = _fields(self.fields, self.kinds)
        self._settle_monitoring()
        self._settle_grid()
        if self.support.is_point:
            refuse_amounts_at_points(self.kinds, self.frame == "lines")

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> PlanOptions:
        """The options of a saved plan, unchecked: a check that came later must not lock an old survey."""
        options = cls.__new__(cls)
        for option in fields(cls):
            if option.name in stored or option.default is MISSING:
                setattr(options, option.name, stored[option.name])
            else:
                setattr(options, option.name, option.default)
        return options

    def but(self, **changes: Any) -> PlanOptions:
        """A copy with some changes, which is not checked again."""
        return self.restored(vars(self) | changes)

    def _settle_monitoring(self) -> None:
        self.frame = one_of(self.frame or "area", "--frame", FRAMES)
        self.panels = whole(
            1 if self.panels is None else self.panels, "--panels", 1, min(self.n, _MOST_PANELS)
        )
        self.min_distance = checked_distance(self.min_distance, "--min-distance")
        self.inset = checked_distance(self.inset, "--inset")
        self.attributes = column_names(self.attributes)
        if self.panels > 1 and "panel" in map(str.lower, self.fields):
            raise GeoslssError("--panels gives the plots a column named panel. Rename that --field.")
        if self.frame != "lines" and PER_KM in self.kinds.values():
            raise GeoslssError("A --field that is per-km needs --frame lines.")
        if self.frame != "area":
            self._refuse(_OF_AREAS, f"--frame {self.frame}")
            self._settle_design(f"--frame {self.frame}", BALANCED, RANDOM)
            if self.frame == "sites":
                self._refuse(("points",), "--frame sites")
                if self.weights:
                    self._settle_design("--frame sites with --weights", BALANCED)
            for kind in DENSITIES.keys() & self.kinds.values():
                raise GeoslssError(f"With --frame {self.frame} there is no area, so no --field is {kind}.")
        if self.panels > 1:
            self._refuse(("blocks", "replicates"), "--panels")
            self._settle_design("--panels", BALANCED, DEFAULT)
        if self.min_distance:
            self._refuse(("blocks", "replicates", "z_range"), "--min-distance")
            self._settle_design("--min-distance", BALANCED)

    def _refuse(self, names: Sequence[str], flag: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value > 1 if name == "replicates" else value is not None and value is not False:
                raise GeoslssError(
                    f"--{name.replace('_', '-')} does not go with {flag}. Leave one of them out."
                )

    def _settle_design(self, flag: str, *designs: str) -> None:
        self.design = design_class(self.design or designs[0]).name
        if self.design not in designs:
            raise GeoslssError(
                f'{flag} does not go with design "{self.design}". Leave --design out, for "{BALANCED}".'
            )

    def _settle_grid(self) -> None:
        if self.grid is not None and self.cell_size is not None:
            raise GeoslssError("Give --grid or --cell-size, not both: each fixes the other.")
        if self.design is None:
            self.design = default_design(self.ndim, self.block_design is not None, self.has_covariates)
        kind = design_class(self.design)
        self.design = kind.name
        if self.has_covariates and not kind.balances:
            raise GeoslssError(
                f'Design "{self.design}" cannot balance covariates. Leave --design out, which gives '
                f'"{BALANCED}"; or plan without them, and give them to estimate for a regression estimate.'
            )
        if self.has_covariates and self.blocks is not None:
            raise GeoslssError(
                "Covariates are balanced over the whole grid. Leave --blocks out, or use --strata."
            )
        self._settle_dimensions(kind.ndims)
        self._settle_layout()

    def _settle_dimensions(self, ndims: Sequence[int]) -> None:
        """`ndims` are the numbers of dimensions in which the design works."""
        if self.grid is not None:
            self.grid = list(checked_shape(dimensions(self.grid, "--grid", self.ndim)))
        if self.z_range is None and (len(self.grid or ()) == 3 or 2 not in ndims):
            raise GeoslssError("A 3-D design or grid needs its depth: give --z-range BOTTOM TOP.")
        if self.ndim not in ndims:
            raise GeoslssError(
                f'Design "{self.design}" is 2-D, but --z-range asks for voxels. '
                'Use design "slcs", "cubic-lattice" or "srs", or leave --z-range out.'
            )
        if self.grid and len(self.grid) != self.ndim:
            raise GeoslssError(
                "With --z-range the grid is levels x rows x columns, like 8x8x8; "
                f"got {shape_text(self.grid)}."
            )

    def _settle_layout(self) -> None:
        counts = block_counts(self.blocks, self.systematic, self.ndim)
        self.blocks = None if self.blocks is None else list(counts)
        default = "equal-area" if self.grid is None and self.cell_size is None else "regular"
        self.layout = one_of(self.layout or default, "--layout", LAYOUTS)
        if self.frame != "area" and self.layout != default:
            raise GeoslssError(
                f"--layout does not go with --frame {self.frame}, which has no grid. Leave it out."
            )
        if self.block_design is not None:
            self.block_design = _block_design(self.block_design, self.grid, counts)

    @property
    def has_covariates(self) -> bool:
        return bool(self.covariates or self.covariate_classes)

    @property
    def replicable(self) -> bool:
        """Whether --replicates is a way to an unbiased variance for this plan."""
        return not (self.panels > 1 or self.min_distance or self.frame == "sites")

    @property
    def support(self) -> Support:
        if self.frame == "sites":
            return Support(SITE)
        if self.plot_size:
            width, length = self.plot_size if isinstance(self.plot_size, list) else [self.plot_size] * 2
            return Support(RECTANGLE, sides=(width, length))
        if self.plot_radius:
            subplots = tuple((radius, condition) for radius, condition in self.subplots or ())
            return Support(CIRCLE, radius=self.plot_radius, subplots=subplots)
        if self.points or (self.grid is None and self.cell_size is None):
            return Support(POINT)
        return Support(CELL)

    @property
    def grid_matters(self) -> bool:
        """Whether the grid means anything to people. The fine one that only places candidates does not."""
        if self.frame != "area":
            return False
        return self.design != BALANCED or bool(self.grid or self.cell_size or self.blocks)

    @property
    def ndim(self) -> int:
        return 3 if self.z_range else 2


def _z_range(value: Any) -> list[float] | None:
    if value is None:
        return None
    ends = all_in_metres(np.ravel(value).tolist(), "--z-range")
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise GeoslssError(
            f"--z-range takes BOTTOM then TOP, with the bottom lower; got {value!r}. "
            f"For {'6 ft of soil, give -6ft 0' if spoken().length == FOOT else '2 m of soil, give -2 0'}."
        )
    return ends


def _fields(value: Any, kinds: dict[str, str] | None) -> tuple[list[str], dict[str, str]]:
    """The names of the columns to fill in, and the kinds of those that have one."""
    if kinds is not None:  # they were split before
        return list(value), kinds
    given = [split_kind(field) for field in ([value] if isinstance(value, str) else value or DEFAULT_FIELDS)]
    names = [name for name, _ in given]
    # Older releases let a field have this name, and such a survey goes without the plan's column.
    seen = TAKEN_NAMES - {STANDS_FOR}
    for name in names:
        if not name or name.lower() in seen:
            raise GeoslssError(
                f"--field {name!r} is empty, repeated or one of the plan's own columns. Rename it."
            )
        seen.add(name.lower())
    return names, {name: kind for name, kind in given if kind}


def _block_design(value: Any, grid: list[int] | None, blocks: tuple[int, ...]) -> list[list[int]]:
    """A user's block design as checked lists of treatments, from a table or a file with a line per block."""
    from ..designs import bibd

    if not grid:
        raise GeoslssError(
            "--block-design needs --grid, with a row for each block and a column for each treatment."
        )
    if isinstance(value, (str, os.PathLike)):
        rows = (" ".join(row).replace(",", " ").split() for _, row in read_rows(Path(value))[0])
        value = [row for row in rows if row]
    return bibd.check(value, min(side // count for side, count in zip(grid, blocks, strict=False))).tolist()
