"""Telling a raster from other files, and opening it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio

from ...disk.literal import literal
from ...errors import GeoslssError, warn
from ..offline import OFFLINE, check_local, configured
from .band import Band
from .libraries import NoChoice, through_gdal, through_rasterio

_RASTERS = {".tif", ".tiff", ".img", ".asc", ".jp2", ".png", ".jpg", ".bil"}
_VECTORS = {".shp", ".zip", ".kml", ".kmz", ".geojson", ".json", ".gml", ".fgb", ".gpx", ".csv", ".xlsx"}
_VECTORS |= {".dxf", ".parquet", ".geoparquet"}


def is_raster(source: Any) -> bool:
    """Whether a path or an object is a raster, as opposed to features or anything else.

    Examples
    --------
    >>> is_raster("height.tif"), is_raster("forest.shp")
    (True, False)
    """
    if not isinstance(source, (str, os.PathLike)):
        return any(kind.__module__.startswith("rasterio.") for kind in type(source).__mro__)
    suffix = Path(source).suffix.lower()
    if suffix in _RASTERS or suffix in _VECTORS:
        return suffix in _RASTERS
    if not os.path.exists(source):
        return suffix in (".nc", ".hdf", ".h5")
    check_local(Path(source))
    try:
        with warnings.catch_warnings(), configured(OFFLINE):
            warnings.simplefilter("ignore")
            if any(kind for _, kind in pyogrio.list_layers(literal(source))):
                return False
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        pass
    try:
        with open_bands(source) as bands:
            next(bands)
    except GeoslssError as error:
        return isinstance(error, NoChoice) or suffix in (".nc", ".hdf", ".h5")
    return True


@contextmanager
def open_bands(source: Any) -> Iterator[Iterator[Band]]:
    """The bands of a path, or of an open rasterio dataset, which is left open."""
    with ExitStack() as stack:
        yield _open(source, stack)


@contextmanager
def open_band(source: Any) -> Iterator[Band]:
    """The first band, with a warning if there are others."""
    with open_bands(source) as bands:
        band = next(bands)
        check_placed(band)
        if len([colour for colour in band.colours if colour not in ("alpha", "green", "blue")]) > 1:
            warn(f"{band.name} has {len(band.colours)} bands. Only the first is used.")
        yield band


def check_placed(band: Band) -> None:
    if not np.isfinite(band.affine).all() or np.linalg.det(band.affine[:, :2]) == 0:
        raise GeoslssError(f"The pixels of {band.name} have no size. Georeference it again.")
    if np.array_equal(band.affine, np.eye(2, 3)) and band.crs is None:
        warn(f"{band.name} is not georeferenced, so its pixels are taken as unit squares from (0, 0).")


def _open(source: Any, stack: ExitStack) -> Iterator[Band]:
    if isinstance(source, (str, os.PathLike)):
        if not Path(source).exists():
            raise GeoslssError(f"There is no file {os.fspath(source)}. Check the path.")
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
