"""A raster's valid pixels as a region."""

import numpy as np
import pytest
import rasterio
import rasterio.features
import shapely
from rasterio import Affine
from rasters import NORTH_UP, pixel_centres, write_raster

from geoslss import limits
from geoslss.errors import GeoslssError
from geoslss.geo.crs import transform
from geoslss.geo.rasters import band as raster_band
from geoslss.geo.region import PixelGrid, is_raster, read_region

KEEP = np.random.default_rng(1).random((12, 17)) < 0.7


def covered(region, shape=KEEP.shape, affine=NORTH_UP, crs=32617):
    return shapely.contains_xy(region.geometry, *transform(*pixel_centres(shape, affine), crs, region.crs))


def nested_rings():
    row, col = np.abs(np.indices((41, 41)) - 20)
    return np.maximum(row, col) % 2 == 0


@pytest.mark.parametrize(
    "mask",
    [np.random.default_rng(2).random((70, 53)) < share for share in (0.1, 0.4, 0.6, 0.75, 0.95)]
    + [np.indices((20, 20)).sum(axis=0) % 2 == 0, nested_rings(), np.ones((1, 1), bool)],
)
@pytest.mark.parametrize("layout", [{"tiled": True, "blockxsize": 16, "blockysize": 16}, {"blockysize": 1}])
def test_the_outline_is_gdals_whatever_the_windows(mask, layout, tmp_path, monkeypatch):
    monkeypatch.setattr(raster_band, "WINDOW_PIXELS", 256)
    values = mask.astype("uint8")
    outline = read_region(write_raster(tmp_path / "a.tif", values, nodata=0, **layout)).geometry
    traced = rasterio.features.shapes(values, mask, transform=NORTH_UP)
    expected = shapely.union_all([shapely.make_valid(shapely.geometry.shape(shape)) for shape, _ in traced])
    assert outline.is_valid and outline.area == 100 * mask.sum()
    assert outline.equals(expected)


LOWEST = np.finfo("float32").min


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.where(KEEP, 0, 255).astype("uint8"), {"nodata": 255}),
        (np.where(KEEP, 0, -9999).astype("int16"), {"nodata": -9999}),
        (np.where(KEEP, 0, np.nan), {}),
        (np.where(KEEP, 0, np.nan), {"nodata": np.nan}),
        (np.where(KEEP, 0, np.nan), {"nodata": -1}),
        (np.where(KEEP, 0, -99.9).astype("float32"), {"nodata": -99.9}),
        (np.where(KEEP, 0, LOWEST).astype("float32"), {"nodata": -3.4e38}),
        (np.zeros(KEEP.shape, "uint8"), {"mask": KEEP}),
        (np.array([KEEP * 0, KEEP * 255], "uint8"), {"alpha": "YES"}),
        (np.array([KEEP * 0, KEEP * 0, KEEP * 9], "uint8"), {"nodata": 0, "photometric": "RGB"}),
    ],
)
def test_zero_is_data_and_gaps_are_not(values, options, tmp_path):
    assert np.array_equal(covered(read_region(write_raster(tmp_path / "a.tif", values, **options))), KEEP)


@pytest.mark.parametrize(
    ("affine", "size", "angle"),
    [
        (NORTH_UP, (10, 10), 0),
        (Affine(10, 0, 500_000, 0, 20, 4_000_000), (10, 20), 0),
        (Affine(8, 6, 500_000, 6, -8, 4_000_000), (10, 10), np.degrees(np.arctan2(6, 8))),
        (Affine(10, 3, 500_000, 0, -10, 4_000_000), None, None),
    ],
)
def test_south_up_rotated_and_sheared(affine, size, angle, tmp_path):
    region = read_region(write_raster(tmp_path / "a.tif", np.where(KEEP, 1, np.nan), affine))
    assert np.array_equal(covered(region, affine=affine), KEEP) and region.geometry.is_valid
    assert region.geometry.area == pytest.approx(KEEP.sum() * abs(affine.determinant))
    assert region.pixels == (size and PixelGrid(500_000, 4_000_000, *size, pytest.approx(angle)))


def test_pixels_in_feet_stay_aligned(tmp_path):
    affine, foot = Affine(30, 0, 1e6, 0, -30, 2e5), 1200 / 3937
    region = read_region(
        write_raster(tmp_path / "a.tif", KEEP.astype("uint8"), affine, "EPSG:2263", nodata=0)
    )
    pixels = region.pixels
    assert (pixels.x, pixels.y, pixels.width) == pytest.approx((1e6 * foot, 2e5 * foot, 30 * foot), abs=1e-6)
    assert pixels.angle == 0 and np.array_equal(covered(region, affine=affine, crs=2263), KEEP)


@pytest.mark.parametrize(
    ("affine", "crs"),
    [
        (Affine(0.01, 0, 10, 0, -0.01, 60), 4326),
        (Affine(0.1, 0, 179, 0, -0.1, -16), 4326),
        (Affine(360 / 17, 0, -180, 0, -0.2, 90), 4326),
        (Affine(1000, 0, 1e6, 0, -1000, 8e6), 3857),
    ],
)
def test_rasters_that_must_be_projected(affine, crs, tmp_path):
    region = read_region(
        write_raster(tmp_path / "a.tif", KEEP.astype("uint8"), affine, f"EPSG:{crs}", nodata=0)
    )
    assert region.crs.is_projected and region.crs.to_epsg() != crs and region.pixels is None
    assert region.geometry.is_valid and np.array_equal(covered(region, affine=affine, crs=crs), KEEP)


def test_open_datasets_stay_open(tmp_path):
    path = write_raster(tmp_path / "a.tif", KEEP.astype("uint8"), nodata=0)
    with rasterio.MemoryFile(path.read_bytes()) as memory, memory.open() as dataset:
        assert np.array_equal(covered(read_region(dataset)), KEEP) and not dataset.closed
        assert np.array_equal(covered(read_region(memory)), KEEP)
    with pytest.raises(GeoslssError, match="closed"):
        read_region(dataset)


@pytest.mark.parametrize(("name", "driver"), [("a.img", "HFA"), ("a.asc", "AAIGrid"), ("a.dat", "ENVI")])
def test_other_formats(name, driver, tmp_path):
    path = write_raster(tmp_path / name, np.where(KEEP, 1, -1).astype("float32"), driver=driver, nodata=-1)
    assert is_raster(path) and np.array_equal(covered(read_region(path)), KEEP)


def test_a_geopackage_of_tiles(tmp_path):
    path = write_raster(tmp_path / "a.gpkg", np.ones((3, 4), "float32"), driver="GPKG")
    assert read_region(path).geometry.area == 1200


def test_refusals(tmp_path, monkeypatch):
    bare = write_raster(tmp_path / "bare.tif", np.where(KEEP, 1, np.nan), crs=None)
    with pytest.raises(GeoslssError, match="--assume-crs"):
        read_region(bare)
    assert np.array_equal(covered(read_region(bare, assume_crs=32617)), KEEP)
    with pytest.raises(GeoslssError, match="impossible"):
        read_region(bare, assume_crs=4326)
    with pytest.raises(GeoslssError, match="--where"):
        read_region(bare, where="a=1")
    with pytest.raises(GeoslssError, match="Every pixel"):
        read_region(write_raster(tmp_path / "void.tif", np.full((3, 3), np.nan)))
    cut = write_raster(tmp_path / "cut.tif", np.ones((200, 200)))
    cut.write_bytes(cut.read_bytes()[:100_000])
    with pytest.raises(GeoslssError, match="Cannot read cut.tif"):
        read_region(cut)
    monkeypatch.setattr(limits, "MAX_VERTICES", 20)
    with pytest.raises(GeoslssError, match="vertices"):
        read_region(bare, assume_crs=32617)


def test_gdals_cache_is_left_as_it_was(tmp_path):
    before = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    read_region(write_raster(tmp_path / "a.tif", KEEP.astype("uint8"), nodata=0))
    assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == before
