"""A table of estimates in the units that its reader chose."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..estimation.densities import ENDS
from ..measures import MEASURES, Measure
from ..units import SYSTEMS


def shown_measure(facts: Mapping[Any, Any]) -> Measure:
    """The frame's measure with the reader's units and words. It keeps the names of its fields."""
    measure, system = MEASURES[facts["frame"]], SYSTEMS[facts["units"]]
    if not measure.density:
        return measure
    unit = system.extent(measure.frame)
    return measure._replace(
        unit=unit.size,
        symbol=unit.symbol,
        units=unit.many,
        per=f"per {system.density_unit(facts['per']).one}",
        per_volume=f"per {system.volume.one}",
    )


def as_shown(table: pd.DataFrame) -> pd.DataFrame:
    """A copy for printing only, whose densities and extents are in the units of `shown_measure`."""
    facts, shown = table.attrs, pd.DataFrame(table, copy=True)
    shown.attrs, measure = facts, MEASURES[facts["frame"]]
    if not measure.density:
        return shown
    system = SYSTEMS[facts["units"]]
    factors = {
        measure.density: system.density_unit(facts["per"]).size / measure.unit,
        measure.extent: measure.unit / system.extent(measure.frame).size,
        "per_m3": system.volume.size,
    }
    for name, factor in factors.items():
        for field in shown.columns.intersection([name + end for end in ENDS]):
            shown[field] *= factor
    return shown
