"""A stand-in for a raster whose layer has further no-data values.

QGIS's own writer would turn the raster's mask into a band, and drop the names of its bands and classes.
"""

from __future__ import annotations

import html
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsRasterRange

_STRIP_PIXELS = 2**20
_MASK = """<MaskBand><VRTRasterBand dataType="Byte"><SimpleSource>
<SourceFilename>{path}</SourceFilename><SourceBand>{band}</SourceBand>
</SimpleSource></VRTRasterBand></MaskBand>"""
_OWN_MASK, _ALPHA_MASK = 2, 4  # GDAL's mask flags


def mask_values(vrt: str, ranges: list[list[QgsRasterRange]], is_cancelled: Callable[[], bool]) -> None:
    """Give each band of a VRT file a mask: the one it had, less the pixels in that band's ranges."""
    masks = f"{vrt}.masks.tif"
    _write_masks(vrt, masks, ranges, is_cancelled)
    text = re.sub("<MaskBand>.*?</MaskBand>", "", Path(vrt).read_text(encoding="utf-8"), flags=re.DOTALL)
    *bands, tail = text.split("</VRTRasterBand>")
    masked = [
        f"{band}{_MASK.format(path=html.escape(masks), band=number)}</VRTRasterBand>"
        for number, band in enumerate(bands, 1)
    ]
    Path(vrt).write_text("".join([*masked, tail]), encoding="utf-8")


def _write_masks(
    source: str, path: str, ranges: list[list[QgsRasterRange]], is_cancelled: Callable[[], bool]
) -> None:
    from osgeo import gdal

    raster = gdal.Open(source)
    width, height, count = raster.RasterXSize, raster.RasterYSize, raster.RasterCount
    options = ["COMPRESS=DEFLATE", "INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK", "BIGTIFF=IF_SAFER"]
    masks = gdal.GetDriverByName("GTiff").Create(path, width, height, count, gdal.GDT_Byte, options)
    rows = max(1, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        if is_cancelled():
            raise QgsProcessingException("Cancelled.")
        window = 0, top, width, min(rows, height - top)
        for number in range(1, count + 1):
            valid = _valid(raster.GetRasterBand(number), window, ranges[number - 1])
            masks.GetRasterBand(number).WriteRaster(*window, valid)


def _valid(band: Any, window: tuple[int, int, int, int], ranges: list[QgsRasterRange]) -> bytes:
    """255 for each pixel that neither the ranges nor a mask hide. The core reads no-data and alpha itself."""
    import numpy as np
    from osgeo import gdal

    # As bytes, because ReadAsArray fails when GDAL was built against another numpy.
    values = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64), dtype=float)
    scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
    # QGIS shows scaled values, and a typed -99.9 is not quite the float32 in the file.
    values = values * scale + offset
    rounded = band.DataType == gdal.GDT_Float32 or (scale, offset) != (1, 0)
    valid = np.ones(len(values), dtype=bool)
    for span in ranges:
        valid &= ~_within(values, span, 1e-7 if rounded else 0.0)
    flags = band.GetMaskFlags()
    if not flags or (flags & _OWN_MASK and not flags & _ALPHA_MASK):
        valid &= np.frombuffer(band.GetMaskBand().ReadRaster(*window), dtype="uint8") != 0
    return (valid.astype("uint8") * 255).tobytes()


def _within(values: Any, span: QgsRasterRange, tolerance: float) -> Any:
    """Which values are in a range, whose limit is NaN where it has none."""
    kinds = QgsRasterRange.BoundsType
    low = -math.inf if math.isnan(span.min()) else span.min()
    high = math.inf if math.isnan(span.max()) else span.max()
    inside = (values > low) & (values < high)
    for limit, included in ((low, kinds.IncludeMin), (high, kinds.IncludeMax)):
        if math.isfinite(limit):
            on_limit = abs(values - limit) <= tolerance * abs(limit)
            inside[on_limit] = span.bounds() in (kinds.IncludeMinAndMax, included)
    return inside
