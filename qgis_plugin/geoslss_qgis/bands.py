"""Naming bands of a raster, which QGIS's own boxes for layers cannot do."""

from __future__ import annotations

import os
from typing import Any

from .options import Names, Option


class Band(Option):
    """The band of the raster in another box."""


class Bands(Names, Band):
    """The bands of the rasters in another box."""


def band_box(raster_box: str) -> str:
    """The name of the box for a raster's band."""
    return f"{raster_box.removesuffix('_RASTER')}_BAND"


def split_band(value: Any) -> tuple[Any, str]:
    """The file and the band of a name like `stack.tif:2`. Anything else comes back as it is, with ""."""
    if isinstance(value, str) and not os.path.exists(value):
        for at in reversed(range(len(value))):
            if value[at] == ":" and os.path.isfile(value[:at]):
                return value[:at], value[at + 1 :]
    return value, ""


def without_bands(value: Any) -> Any:
    """A parameter's value, or its list of them, as QGIS can open it."""
    return list(map(without_bands, value)) if isinstance(value, list) else split_band(value)[0]
