"""Arrays and CSV grids as pilots. They have no geography, so a cell is taken to be one metre square."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..checks import shape_text
from ..errors import GeoslssError, warn
from ..fill_codes import fill_warning
from ..geo.rasters.tracing import Tracer
from ..geo.region import PixelGrid, Region
from ..geo.weights import Patches
from ..tables.number_grid import read_number_grid
from .rasters import PixelPilot

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
OWN_WEIGHTS = (
    "--weights is the pilot itself, which would promise an error that no survey can reach. "
    "Give weights from another source, such as an earlier year, or leave them out."
)
# Nothing is ever projected from it: a region merely has to name a CRS in metres.
_ANY_METRES = "EPSG:3857"


def read_array(source: Any, what: str = "pilot") -> np.ndarray:
    """A 2-D or 3-D array of floats, with NaN outside the region."""
    if isinstance(source, (str, os.PathLike)):
        name, source = Path(source).name, read_number_grid(Path(source))
        if blank := int(np.isnan(source).sum()):
            warn(f"{blank:,} blank cell(s) of {name} are taken to lie outside the region, not to be zeros.")
    try:
        if hasattr(source, "iloc"):
            source = source.to_numpy(dtype=float, na_value=np.nan)
        if np.iscomplexobj(source):
            raise TypeError
        array: np.ndarray = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise GeoslssError(
            f"The {what} must be a raster, a layer of points, or a rectangular array of numbers; "
            f"got {type(source).__name__}."
        ) from None
    array = np.asarray(array[0] if array.ndim == 3 and len(array) == 1 else array)
    if array.ndim not in (2, 3):
        raise GeoslssError(
            f"An array as {what} needs rows and columns, or levels, rows and columns; got {array.ndim} axes."
        )
    if np.isnan(array).all():
        raise GeoslssError(f"The {what} has no value: every cell is NaN or masked, which means outside.")
    return array


def array_pilot(array: np.ndarray) -> PixelPilot:
    """A 2-D array as a north-up raster."""
    valid = ~np.isnan(array)
    tracer = Tracer(left=0)
    tracer.add(0, np.packbits(valid, axis=1))
    outline = shapely.transform(tracer.outline(), lambda xy: xy * [1, -1])
    region = Region(outline, CRS(_ANY_METRES), {}, PixelGrid(0.0, 0.0, 1.0, 1.0, 0.0))
    pilot = PixelPilot(region, array, valid, lambda x, y: (x, -y))
    pilot.own_grid, pilot.own_plot = pilot.own_cells(), 1.0
    return pilot


def array_weights(source: Any, pilot: np.ndarray) -> Patches:
    """One weight for each cell of a 2-D pilot."""
    weights = read_array(source, "weights")
    if weights.shape != pilot.shape:
        raise GeoslssError(
            f"--weights must have the pilot's shape, {shape_text(pilot.shape)}; "
            f"got {shape_text(weights.shape)}."
        )
    if np.array_equal(weights, pilot, equal_nan=True):
        raise GeoslssError(OWN_WEIGHTS)
    row, column = np.nonzero(~np.isnan(pilot))
    values = weights[row, column]
    if message := fill_warning("--weights", values, None, "give those cells a weight"):
        warn(message)
    if not (np.isfinite(values) & (values > 0)).all():
        raise GeoslssError("Weights must be above 0 wherever the pilot has a value. Add a constant to them.")
    return Patches(shapely.box(column, -row - 1, column + 1, -row), values / values.mean())
