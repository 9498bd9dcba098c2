"""The covariates of a pilot: rasters over a map, or arrays of the shape of an array."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..checks import shape_text, split_band
from ..errors import GeoslssError, warn
from ..fill_codes import fill_warning
from ..geo.rasters.covariates import Covariates, rasters_in
from ..geo.rasters.opening import holds_band
from ..geo.region import Region, is_raster
from ..tables.number_grid import read_number_grid
from .arrays import TEXT_SUFFIXES, read_array

_FLAGS = {"covariates": "--covariate", "covariate_classes": "--covariate-classes"}


class Known(NamedTuple):
    """`at` gives the measurements and class codes at points, with NaN in gaps. `flags` are for `plan`."""

    at: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    flags: str


def on_map(pilot: Any, region: Region, given: dict[str, Any]) -> Known | None:
    """The rasters among the keywords of `compare`, or None if there are none."""
    lists = {flag: rasters_in(given[name]) for name, flag in _FLAGS.items()}
    if not any(lists.values()):
        return None
    for flag, sources in lists.items():
        if any(holds_band(_file(source), _file(pilot), every_band=True) for source in sources):
            raise _own(flag)
    continuous, classes = lists.values()
    rasters = Covariates(continuous, classes, region, given["assume_crs"])
    rasters.check_values(region)

    def at(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, codes = rasters.at(x, y)
        return values, np.where(codes < 0, np.nan, codes)

    return Known(at, " ".join(f"{flag} {_word(one)}" for flag, sources in lists.items() for one in sources))


def on_array(pilot: np.ndarray, given: dict[str, Any]) -> Known | None:
    """The arrays among the keywords of `compare`, or None if there are none."""
    lists = {flag: _bands(given[name], flag, pilot) for name, flag in _FLAGS.items()}
    if not any(lists.values()):
        return None
    values, codes = (np.reshape(bands, (-1, *pilot.shape)) for bands in lists.values())
    for band in values:
        if message := fill_warning("A covariate", band[~np.isnan(pilot)], None, "make it blank or NaN"):
            warn(message)
    if (codes % 1 > 0).any():
        raise GeoslssError("--covariate-classes must hold whole numbers. Give measurements to --covariate.")

    def at(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.clip(np.column_stack([-y, x]), 0, np.subtract(pilot.shape, 1)).astype(int).T
        return values[:, row, column].T, codes[:, row, column].T

    return Known(at, " ".join(f"{flag} RASTER" for flag, bands in lists.items() for _ in bands))


def _bands(given: Any, flag: str, pilot: np.ndarray) -> list[np.ndarray]:
    sources, bands = rasters_in(given), []
    if sources and pilot.ndim == 3:
        raise GeoslssError(f"A 3-D pilot is compared without covariates. Leave {flag} out.")
    # A list of rows of numbers is one array.
    if sources and np.iterable(sources[0]) and not isinstance(sources[0], str):
        first = sources[0]
        if getattr(first, "ndim", 1) == 1 and not any(map(np.iterable, first)):
            sources = [sources]
    for source in sources:
        on_disk = isinstance(source, (str, os.PathLike))
        if on_disk and not os.path.exists(split_band(source)[0]):
            raise GeoslssError(f"There is no file {source}. Check the path.")
        if on_disk and Path(source).suffix.lower() in TEXT_SUFFIXES:
            source = read_number_grid(Path(source))
        elif on_disk or is_raster(source):
            raise GeoslssError(
                f"This pilot is a plain grid of numbers, so {flag} must be one too, of the same shape. "
                "To use rasters, give the pilot as a raster."
            )
        array = read_array(source, "covariate")
        if array.shape[-2:] != pilot.shape:
            raise GeoslssError(
                f"{flag} must have the pilot's shape, {shape_text(pilot.shape)}; "
                f"got {shape_text(array.shape)}."
            )
        bands += list(np.where(np.isfinite(array), array, np.nan).reshape(-1, *pilot.shape))
    inside = ~np.isnan(pilot)
    if any(np.array_equal(band[inside], pilot[inside]) for band in bands):
        raise _own(flag)
    if any(np.isnan(band[inside]).all() for band in bands):
        raise GeoslssError(f"{flag} has no value where the pilot has one. Leave that array out.")
    return bands


def _own(flag: str) -> GeoslssError:
    return GeoslssError(
        f"{flag} is the pilot itself, which would promise an error that no survey can reach. "
        "Give covariates from another source, such as an elevation model or another band (stack.tif:2), "
        "or leave them out."
    )


def _file(source: Any) -> Any:
    """The path of an open raster; anything else as it is."""
    return source.name if hasattr(source, "read") and os.path.exists(getattr(source, "name", "")) else source


def _word(source: Any) -> str:
    """A raster's path as every shell reads it, or a word to replace where there is no such spelling."""
    path = _file(source)
    text = Path(path).as_posix() if isinstance(path, (str, os.PathLike)) else ""
    if not re.fullmatch(r"[\w./][\w./: ()-]*", text):
        return "RASTER"
    return f'"{text}"' if re.search("[ ()]", text) else text
