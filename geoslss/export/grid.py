"""The coordinate system in which people read a survey's x and y."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from ..errors import GeoslssError, warn
from ..geo.crs import describe_crs, parse_crs, to_lonlat, transform, unit_size
from ..geo.tapes import tapes
from ..storage.record import SurveyRecord
from ..units import METRIC, spoken

_UNIT_NAMES = {"metre": "metres", "foot": "international feet", "US survey foot": "US survey feet"}
# Degrees by which plots may lie beyond a CRS's area of use, as they do along a zone's edge.
_BEYOND = 1.0


class Grid(NamedTuple):
    """A CRS, the metres in one of its units, and what to call those."""

    crs: CRS
    size: float
    unit: str

    @property
    def places(self) -> int:
        """Decimals for about a millimetre."""
        return 8 if self.crs.is_geographic else max(3, round(np.log10(self.size)) + 3)


def grid_of(record: SurveyRecord, crs: Any = None) -> Grid:
    """That of `crs` if one is asked for. Otherwise that of the tapes, or of the map that the plan read."""
    if crs is not None:
        return _named(_checked(record, parse_crs(crs)))
    if record.meta.taped or not record.meta.located:
        return Grid(tapes(spoken().length), spoken().length.size, spoken().length.many)
    if record.meta.crs_in_feet:
        return _named(parse_crs(record.meta.crs_in_feet))
    # A grid such as UTM is known by its name, and has no feet.
    return Grid(record.plots.crs, 1.0, "metres" if spoken().name == METRIC.name else "coordinates")


def _named(crs: CRS) -> Grid:
    name = crs.axis_info[0].unit_name
    return Grid(
        crs, unit_size(crs), _UNIT_NAMES.get(name, "degrees" if name == "degree" else f"units of one {name}")
    )


def _checked(record: SurveyRecord, crs: CRS) -> CRS:
    x, y = record.plots[["x", "y"]].to_numpy(float).T
    if not np.isfinite(transform(x, y, record.plots.crs, crs)).all():
        raise GeoslssError(f"--crs {describe_crs(crs)} does not reach these plots. Choose a local CRS.")
    if area := crs.area_of_use:
        lon, lat = to_lonlat(record.plots.crs, x, y)
        width = (area.east - area.west) % 360 or 360
        across = (lon - area.west + _BEYOND) % 360 <= width + 2 * _BEYOND
        if not (across & (lat >= area.south - _BEYOND) & (lat <= area.north + _BEYOND)).any():
            warn(
                f"The plots lie outside the area that --crs {describe_crs(crs)} is meant for. Check its code."
            )
    return crs


def on_grid(record: SurveyRecord, table: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The table with its waypoints and centres on the grid."""
    for prefix in ("", "centre_"):
        names = [f"{prefix}x", f"{prefix}y"]
        if names[0] in table and names[0] in record.meta.plan_columns:
            table = table.assign(**dict(zip(names, placed(record, table[names], grid), strict=True)))
    return table


def placed(record: SurveyRecord, xy: pd.DataFrame, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    x, y = xy.to_numpy(float).T
    if record.meta.taped:
        return x / grid.size, y / grid.size
    return transform(x, y, record.plots.crs, grid.crs)
