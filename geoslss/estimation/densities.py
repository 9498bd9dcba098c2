"""The densities of a table of estimates, for the ground that the user chose."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..checks import one_of
from ..errors import GeoslssError
from ..measures import MEASURES
from ..units import GROUNDS, METRIC, spoken

ENDS = ("", "_se", "_low", "_high")


def checked_per(per: Any, frame: str) -> str | None:
    """The unit of ground, or of line, that densities are given for. Sites have none."""
    if frame == "area":
        word = spoken().per if per is None else str(per).strip().lower().replace("²", "2")
        named = (name for name, unit in GROUNDS.items() if word in (unit.one, unit.many, *unit.also))
        return one_of(next(named, word), "--per", GROUNDS)
    if per is not None:
        raise GeoslssError(f"--per needs an area, and this survey is of {frame}. Leave it out.")
    return spoken().far.one if frame == "lines" else None


def add_densities(table: pd.DataFrame, per: str | None) -> None:
    """Add `density` and `per`, and a class's acres or miles. Fields named for a unit stay as they are."""
    system, measure = spoken(), MEASURES[table.attrs["frame"]]
    table.attrs |= {"units": system.name, "per": per}
    added: dict[str, Any] = {f"density{end}": np.nan for end in ENDS}
    if measure.density:
        factor = system.density_unit(per).size / measure.unit
        added = {f"density{end}": table[measure.density + end] * factor for end in ENDS}
    # A quantile is in the unit of its own column.
    added["per"] = pd.Series(
        [None if kind == "quantile" else per for kind in table["kind"]], table.index, object
    )
    if measure.density and system.name != METRIC.name:
        unit = system.extent(measure.frame)
        for end in ENDS:
            added[f"{measure.size}_{unit.many}{end}"] = table[measure.extent + end] * measure.unit / unit.size
    # The column that --by names keeps its domains, whatever it is called.
    for name in (name for name in added if name not in table):
        table[name] = added[name]
