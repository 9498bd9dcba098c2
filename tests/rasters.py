"""Small synthetic rasters for tests."""

import numpy as np
import rasterio
import rasterio.shutil
from rasterio import Affine

NORTH_UP = Affine(10, 0, 500_000, 0, -10, 4_000_000)


def write_raster(path, values, transform=NORTH_UP, crs="EPSG:32617", mask=None, scale=None, **profile):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "crs": crs, "transform": transform, "dtype": bands.dtype, **profile}
    with rasterio.open(path, "w", width=width, height=height, count=count, **profile) as raster:
        raster.write(bands)
        if mask is not None:
            raster.write_mask(mask)
        if scale is not None:
            raster.scales, raster.offsets = [scale[0]], [scale[1]]
    return path


def name_classes(path, names):
    """Give a raster category names, from value 0 on."""
    tags = "".join(f"<Category>{name}</Category>" for name in names)
    band = f'<PAMRasterBand band="1"><CategoryNames>{tags}</CategoryNames></PAMRasterBand>'
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>", encoding="utf-8")
    return path


def write_netcdf(path, bands, **options):
    """A NetCDF file with the variables Band1, Band2, ..."""
    source = write_raster(path.with_name("bands.tiff"), bands.astype("int16"), **options)
    rasterio.shutil.copy(source, path, driver="netCDF")
    return path


def pixel_centres(shape, transform=NORTH_UP):
    row, col = np.indices(shape) + 0.5
    a, b, c, d, e, f = tuple(transform)[:6]
    return a * col + b * row + c, d * col + e * row + f
