"""Telling a raster from other files, and opening it."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio

from ...checks import band_readings, same_source, split_band
from ...disk.literal import literal
from ...errors import GeoslssError, collecting, listed, warn
from ..offline import OFFLINE, check_local, configured
from .alpha import read_alpha
from .band import Band
from .libraries import NoChoice, Variable, through_gdal, through_rasterio

_RASTERS = {".tif", ".tiff", ".img", ".asc", ".jp2", ".png", ".jpg", ".bil"}
_CONTAINERS = {".nc", ".hdf", ".h5"}
_VECTORS = {".shp", ".zip", ".kml", ".kmz", ".geojson", ".json", ".gml", ".fgb", ".gpx", ".csv", ".xlsx"}
_VECTORS |= {".dxf", ".parquet", ".geoparquet"}


def is_raster(source: Any) -> bool:
    """Whether a path or an object is a raster, as opposed to features or anything else.

    Examples
    --------
    >>> is_raster("height.tif"), is_raster("stack.tif:2"), is_raster("forest.shp")
    (True, True, False)
    """
    if not isinstance(source, (str, os.PathLike)):
        return any(kind.__module__.startswith("rasterio.") for kind in type(source).__mro__)
    source = named_file(os.fspath(source))
    suffix = Path(source).suffix.lower()
    if suffix in _RASTERS or suffix in _VECTORS:
        return suffix in _RASTERS
    if not os.path.exists(source):
        return suffix in _CONTAINERS
    check_local(Path(source))
    try:
        with warnings.catch_warnings(), configured(OFFLINE):
            warnings.simplefilter("ignore")
            if any(kind for _, kind in pyogrio.list_layers(literal(source))):
                return False
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        pass
    try:
        with open_file(source):
            pass
    except GeoslssError as error:
        return isinstance(error, NoChoice) or suffix in _CONTAINERS
    return True


def named_file(name: str) -> str:
    """A name less its band. Where there is no such file, a raster's suffix shows where the band begins."""
    file = split_band(name)[0]
    if os.path.exists(file):
        return file
    files = [file for file, _ in band_readings(name)]
    return next((file for file in files if Path(file).suffix.lower() in _RASTERS | _CONTAINERS), name)


@contextmanager
def open_file(source: Any) -> Iterator[tuple[list[Band], Band | None]]:
    """Every band of a path or of an open rasterio dataset, which is left open; and the one that is named."""
    file, word = split_band(source)
    with ExitStack() as stack:
        try:
            bands = _open(file, stack)
        except NoChoice:
            if word is None:
                raise
            if isinstance(source, Variable) and word.isdecimal():
                file = Variable(file, source.name)
            else:
                file, word = Variable(file, word), None
            bands = _open(file, stack)
        if isinstance(file, Variable):
            bands = [replace(band, variable=file.name.lower()) for band in bands]
        yield bands, None if word is None else _named_band(bands, word)


def _named_band(bands: list[Band], word: str) -> Band:
    word, file = word.strip(), bands[0].name
    described = [band for band in bands if word and band.description.strip() == word]
    if word and not described:
        described = [band for band in bands if band.description.strip().casefold() == word.casefold()]
    numbered = [band for band in bands if re.fullmatch(f"0*{band.index}", word)]
    found = {band.index: band for band in numbered + described}
    if not found:
        raise GeoslssError(
            f"{file} has no band {word!r}. Its bands are {_listing(bands)}. {how_to_name(bands)}"
        )
    if len(found) > 1:
        numbers = " or ".join(f"{file}:0{index}" for index in list(found)[:3])
        raise GeoslssError(f"{file}:{word} could be band {_listing(list(found.values()))}. Give {numbers}.")
    return found.popitem()[1]


def _listing(bands: list[Band]) -> str:
    return listed((f"{one.index} ({one.description})" if one.description else one.index for one in bands), 30)


def how_to_name(bands: list[Band]) -> str:
    """The remedy, in any message about a stack."""
    return f"Name a band by its number or description, as in {bands[0].name}:{min(len(bands), 2)}."


@contextmanager
def open_bands(source: Any) -> Iterator[tuple[list[Band], bool]]:
    """The bands that a source stands for: the one named, or else all that hold data.

    With them comes whether they are from a stack, which is a file of several.
    """
    with open_file(source) as (bands, named):
        alpha = read_alpha(bands)
        # To name a band is to say that it is data.
        if alpha and not (named and named.index == alpha.band):
            if alpha.doubt:
                warn(alpha.doubt)
            if not alpha.is_data:
                bands = [band for band in bands if band.index != alpha.band]
            if alpha.masks:
                bands = [replace(band, alpha=alpha.band) for band in bands]
        if named:
            band = next(band for band in bands if band.index == named.index)
            yield [replace(band, name=f"{band.name}:{split_band(source)[1]}")], len(bands) > 1
        else:
            yield bands, len(bands) > 1


@contextmanager
def open_band(source: Any, *, for_outline: bool = False) -> Iterator[Band]:
    """The band that is named, or else the first, with a warning if there are others.

    `for_outline` says that only the gaps matter. A colour picture has them where all three colours do.
    """
    with open_bands(source) as (bands, _):
        band = bands[0]
        check_placed(band)
        if for_outline and [one.colour for one in bands[:3]] == ["red", "green", "blue"]:
            # Pure blue is not a gap just because its red is 0.
            if band.nodata is not None or band.mask is not None:
                band = replace(band, partners=(bands[1], bands[2]))
        else:
            warn_of_others(bands)
        yield band


def warn_of_others(bands: list[Band]) -> None:
    if len(bands) > 1:
        warn(f"{bands[0].name} has the bands {_listing(bands)}. Only the first is used. {how_to_name(bands)}")


def holds_band(source: Any, other: Any, *, every_band: bool = False) -> bool:
    """Whether the first band that `source` stands for, or with `every_band` any, is the first of `other`."""
    if not same_source(source, other):
        return False
    if not isinstance(source, (str, os.PathLike)) or not (split_band(source)[1] or split_band(other)[1]):
        return True
    with (
        suppress(NoChoice),
        collecting(relay=False),
        open_bands(source) as (own, _),
        open_bands(other) as (others, _),
    ):
        wanted = others[0].variable, others[0].index
        return any((one.variable, one.index) == wanted for one in (own if every_band else own[:1]))
    return False


def check_placed(band: Band) -> None:
    if not np.isfinite(band.affine).all() or np.linalg.det(band.affine[:, :2]) == 0:
        raise GeoslssError(f"The pixels of {band.name} have no size. Georeference it again.")
    if np.array_equal(band.affine, np.eye(2, 3)) and band.crs is None:
        warn(f"{band.name} is not georeferenced, so its pixels are taken as unit squares from (0, 0).")


def _open(source: Any, stack: ExitStack) -> list[Band]:
    if isinstance(source, (str, os.PathLike)):
        if not Path(source).exists():
            raise GeoslssError(f"There is no file {named_file(os.fspath(source))}. Check the path.")
        name = Path(source).name
        check_local(Path(source))
    elif not is_raster(source):
        raise GeoslssError(f"A raster is a path or an open rasterio dataset; got {type(source).__name__}.")
    elif source.closed:
        raise GeoslssError(
            "The rasterio dataset is closed. Use it inside its `with` block, or give its path."
        )
    else:
        name = "the raster"
    try:
        import rasterio  # noqa: F401
    except ImportError:
        return through_gdal(source, name, stack)
    return through_rasterio(source, name, stack)
