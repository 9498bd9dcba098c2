"""Opening a raster through rasterio or, where that is absent, GDAL's own bindings.

Only raw pixels and metadata come from the library, so both give the same results.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...disk.literal import literal
from ...errors import GeoslssError, listed
from ..offline import OFFLINE
from .band import Band, Window

# Each block is read once, so a cache only costs memory, and GDAL's default is a share of all there is.
_CACHE_BYTES = 32 * 2**20
_OWN_MASK, _ALPHA_MASK = 2, 4  # GDAL's mask flags


@dataclass(frozen=True)
class Variable(os.PathLike[str]):
    """One of the rasters in a file, such as a NetCDF variable."""

    path: Any
    name: str

    def __fspath__(self) -> str:
        return os.fspath(self.path)


class NoChoice(GeoslssError):
    """A file of several rasters, of which none was chosen."""


@contextmanager
def _reading(name: str, *errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        raise GeoslssError(
            f"Cannot read {name} as a raster ({str(error.__cause__ or error).rstrip('. ')}). "
            "Check that it is complete, or save it again as a GeoTIFF."
        ) from None


def _subdataset(path: Any, listing: dict[str, str], bands: int, own_name: str | None) -> str | None:
    """What GDAL calls the raster that was chosen in a file of several, or None for the file itself."""
    inner = {
        text.rpartition(":")[2].strip('"/'): text for key, text in listing.items() if key.endswith("NAME")
    }
    choices: dict[str, Any] = inner or ({own_name: None} if own_name else {})
    file = Path(path).name
    if not isinstance(path, Variable):
        if inner and not bands:
            raise NoChoice(
                f"{file} holds several rasters: {listed(inner, 30)}. Choose the region's with --layer, "
                f"or name one as in {file}:{next(iter(inner))}."
            )
        return None
    found = [name for name in choices if name == path.name]
    found = found or [name for name in choices if name.lower() == path.name.lower()]
    if not found:
        remedy = f"Give --layer one of: {listed(choices, 30)}" if choices else "Leave --layer out"
        raise GeoslssError(f"There is no layer {path.name!r} in the raster {file}. {remedy}.")
    return choices[found[0]]


def _check(name: str, bands: int, only_control_points: bool) -> None:
    if not bands:
        raise GeoslssError(f"{name} holds no single raster. Save the one you want as a GeoTIFF.")
    if only_control_points:
        raise GeoslssError(f"{name} is placed by control points only. Warp it to a map first (gdalwarp).")


def _real(type_name: str, name: str) -> np.dtype:
    if type_name.startswith("c"):
        raise GeoslssError(f"{name} holds complex numbers. Save their amplitude as a raster of its own.")
    return np.dtype("uint8" if type_name == "byte" else type_name)


def through_rasterio(source: Any, name: str, stack: ExitStack) -> list[Band]:
    import rasterio
    import rasterio.shutil

    stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **OFFLINE))
    with _reading(name, rasterio.errors.RasterioError), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        if isinstance(source, rasterio.MemoryFile):
            source = stack.enter_context(source.open())
        elif isinstance(source, (str, os.PathLike)):
            path, source = source, stack.enter_context(rasterio.open(literal(source)))
            own_name = source.tags(1).get("NETCDF_VARNAME") if source.count else None
            if inner := _subdataset(path, source.tags(ns="SUBDATASETS"), source.count, own_name):
                source = stack.enter_context(rasterio.open(inner))
    _check(name, source.count, source.transform.is_identity and bool(source.gcps[0]))

    def reader(method: Any) -> Callable[[int, Window], np.ndarray]:
        def read(index: int, window: Window) -> np.ndarray:
            with _reading(name, rasterio.errors.RasterioError):
                return method(index, window=(window[:2], window[2:]))

        return read

    def as_vrt() -> str:
        # rasterio has no other way to a band's category names and attribute table.
        with rasterio.MemoryFile(ext=".vrt") as description:
            rasterio.shutil.copy(source, description.name, driver="VRT")
            return description.read().decode(errors="replace")

    flags = [sum(flag.value for flag in one) for one in source.mask_flag_enums]
    crs = source.crs.to_wkt(version="WKT2_2019") if source.crs else None
    # Each of these is worked out afresh for all bands, and a time series has thousands.
    colours, blocks, types, gaps = source.colorinterp, source.block_shapes, source.dtypes, source.nodatavals
    scales, offsets, descriptions, files = source.scales, source.offsets, source.descriptions, source.files
    return [
        Band(
            name=name,
            whole=Window(0, source.height, 0, source.width),
            block=blocks[i],
            affine=np.reshape(tuple(source.transform)[:6], (2, 3)).astype(float),
            crs=crs,
            dtype=_real(types[i], name),
            nodata=gaps[i],
            scale=scales[i],
            offset=offsets[i],
            colour=colours[i].name.lower(),
            pixels=reader(source.read),
            mask=partial(reader(source.read_masks), i + 1) if _has_own_mask(flags[i]) else None,
            as_vrt=as_vrt,
            path=Path(files[0]) if files else None,
            index=i + 1,
            description=descriptions[i] or "",
        )
        for i in range(source.count)
    ]


def _has_own_mask(flags: int) -> bool:
    """Whether the mask says more than an alpha band or a single band's nodata value, read apart, do."""
    return not flags or (bool(flags & _OWN_MASK) and not flags & _ALPHA_MASK)


def through_gdal(path: Any, name: str, stack: ExitStack) -> list[Band]:
    try:
        from osgeo import gdal
    except ImportError:
        raise GeoslssError("Reading a raster needs rasterio or GDAL. Run: pip install rasterio") from None

    if not gdal.GetUseExceptions():
        gdal.UseExceptions()
        stack.callback(gdal.DontUseExceptions)
    stack.callback(gdal.SetCacheMax, gdal.GetCacheMax())
    gdal.SetCacheMax(_CACHE_BYTES)
    for option, value in OFFLINE.items():
        stack.callback(gdal.SetConfigOption, option, gdal.GetConfigOption(option))
        gdal.SetConfigOption(option, value)
    with _reading(name, RuntimeError):
        held = [gdal.Open(literal(path))]
        count = held[0].RasterCount
        own_name = held[0].GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") if count else None
        if inner := _subdataset(path, held[0].GetMetadata("SUBDATASETS"), count, own_name):
            held[0] = gdal.Open(inner)
    stack.callback(held.clear)  # GDAL closes a file when its last reference goes
    x, col_x, row_x, y, col_y, row_y = placement = held[0].GetGeoTransform()
    _check(name, held[0].RasterCount, placement == (0, 1, 0, 0, 0, 1) and held[0].GetGCPCount() > 0)
    bands = [held[0].GetRasterBand(i + 1) for i in range(held[0].RasterCount)]
    crs = held[0].GetSpatialRef()

    def type_of(band: Any) -> np.dtype:
        # GDAL 3.7 gave signed bytes a type of their own, and warns of the old way to ask.
        old = not hasattr(gdal, "GDT_Int8")
        signed = old and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"
        return _real("int8" if signed else gdal.GetDataTypeName(band.DataType).lower(), name)

    def read(band: Any, window: Window) -> np.ndarray:
        # As bytes, because ReadAsArray fails when GDAL was built against another numpy.
        with _reading(name, RuntimeError):
            raw = band.ReadRaster(window.left, window.top, window.shape[1], window.shape[0])
        return np.frombuffer(raw, dtype=type_of(band)).reshape(window.shape)

    def as_vrt() -> str:
        text = gdal.GetDriverByName("VRT").CreateCopy("", held[0]).GetMetadata("xml:VRT")[0]
        return text.decode(errors="replace") if isinstance(text, bytes) else text

    return [
        Band(
            name=name,
            whole=Window(0, band.YSize, 0, band.XSize),
            block=(band.GetBlockSize()[1], band.GetBlockSize()[0]),
            affine=np.array([[col_x, row_x, x], [col_y, row_y, y]], dtype=float),
            crs=crs.ExportToWkt(["FORMAT=WKT2_2019"]) if crs else None,
            dtype=type_of(band),
            nodata=band.GetNoDataValue(),
            scale=1.0 if band.GetScale() is None else band.GetScale(),
            offset=band.GetOffset() or 0.0,
            colour=gdal.GetColorInterpretationName(band.GetColorInterpretation()).lower(),
            pixels=lambda index, window: read(bands[index - 1], window),
            mask=partial(read, band.GetMaskBand()) if _has_own_mask(band.GetMaskFlags()) else None,
            as_vrt=as_vrt,
            path=Path(path),
            index=index,
            description=band.GetDescription(),
        )
        for index, band in enumerate(bands, 1)
    ]
