"""Block sums of a raster, checked pixel by pixel."""

import tracemalloc

import numpy as np
import pytest
import shapely
from rasterio import Affine
from rasters import NORTH_UP, pixel_centres, write_raster

from geoslss.errors import GeoslssError
from geoslss.geo.crs import transform
from geoslss.geo.rasters import band as raster_band
from geoslss.geo.rasters import surface
from geoslss.geo.rasters.surface import block_shape, read_raster, read_surface
from geoslss.geo.region import read_region

RNG = np.random.default_rng(4)
VALUES, KEEP = RNG.integers(3, 120, (67, 101)), RNG.random((67, 101)) < 0.8
KEEP[:20, :40] = True
VALUES[:16, :32] = 7  # a uniform window
KEEP[30:50, 60:] = False


def assert_sums_match(found, values, keep, x, y):
    """Each valid pixel, located by its centre, adds up to its block."""
    row, col = np.floor(found.locate(x[keep], y[keep])).astype(int)
    sums, counts = np.zeros(found.sums.shape), np.zeros(found.sums.shape)
    np.add.at(sums, (row, col), values[keep])
    np.add.at(counts, (row, col), 1)
    assert np.array_equal(found.counts, counts)
    assert found.sums == pytest.approx(sums, rel=1e-12)
    assert found.minimum == pytest.approx(values[keep].min())


@pytest.mark.parametrize("max_blocks", [1, 7, 300, 67 * 101])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "float32"])
def test_sums_and_counts(dtype, max_blocks, tmp_path, monkeypatch):
    monkeypatch.setattr(raster_band, "WINDOW_PIXELS", 512)
    stored = np.where(KEEP, VALUES, 1).astype(dtype)
    path = write_raster(tmp_path / "a.tif", stored, nodata=1, tiled=True, blockxsize=16, blockysize=16)
    region, together = read_raster(path, max_blocks=max_blocks)
    assert region == read_region(path)
    for found in (together, read_surface(path, region, max_blocks=max_blocks)):
        assert found.sums.size <= max_blocks
        assert (found.sums.shape == VALUES.shape) == (max_blocks == VALUES.size)
        assert_sums_match(found, VALUES, KEEP, *pixel_centres(KEEP.shape))
        corners = np.indices(found.x.shape)
        assert np.array(found.locate(found.x, found.y)) == pytest.approx(corners, abs=1e-9)


@pytest.mark.may_warn("count as part of the region")
@pytest.mark.parametrize(("dtype", "value"), [("uint8", 255), ("int8", -128), ("uint16", 65_535)])
@pytest.mark.parametrize("rows", [256, 257, 3000])
@pytest.mark.may_warn("far from its other values")
def test_narrow_sums_do_not_overflow(dtype, value, rows, tmp_path):
    path = write_raster(tmp_path / "a.tif", np.full((rows, 2), [value, 1], dtype))
    assert read_raster(path, max_blocks=1)[1].sums.item() == rows * (value + 1)


@pytest.mark.parametrize("scale", [0.5, -2.0])
def test_scale_and_offset(scale, tmp_path):
    path = write_raster(tmp_path / "a.tif", (VALUES * KEEP).astype("int16"), nodata=0, scale=(scale, 10))
    assert_sums_match(
        read_raster(path, max_blocks=50)[1], VALUES * scale + 10, KEEP, *pixel_centres(KEEP.shape)
    )


@pytest.mark.parametrize(
    ("affine", "crs"),
    [
        (Affine(8, 6, 5e5, 6, -8, 4e6), 32617),
        (Affine(10, 0, 5e5, 0, 10, 4e6), 32617),
        (Affine(30, 0, 1e6, 0, -30, 2e5), 2263),
        (Affine(0.01, 0, 179.5, 0, -0.01, -16), 4326),
        (Affine(360 / 101, 0, -180, 0, -0.05, 90), 4326),
    ],
)
def test_any_placement(affine, crs, tmp_path):
    path = write_raster(tmp_path / "a.tif", np.where(KEEP, VALUES, np.nan), affine, f"EPSG:{crs}")
    region, together = read_raster(path, max_blocks=500)
    centres = transform(*pixel_centres(KEEP.shape, affine), crs, region.crs)
    for found in (together, read_surface(path, region, max_blocks=500)):
        assert_sums_match(found, VALUES, KEEP, *centres)


def test_only_the_window_over_the_region(tmp_path):
    path = write_raster(tmp_path / "a.tif", VALUES.astype("int16"))
    region = read_region(shapely.box(500_105, 3_999_700, 500_200, 3_999_950), assume_crs=32617)
    found = read_surface(path, region, max_blocks=1000)
    assert np.array_equal(found.sums, VALUES[5:30, 10:20])
    assert (found.x[0, 0], found.y[0, 0]) == (500_100, 3_999_950)
    assert np.array(found.locate([500_090, 500_215], [3_999_960, 3_999_690])).tolist() == [
        [-1, 26],
        [-1, 11.5],
    ]


@pytest.mark.parametrize("cheap", [0, 10**6])
def test_a_nodata_margin_is_left_out(cheap, tmp_path, monkeypatch):
    monkeypatch.setattr(surface, "_CHEAP_PIXELS", cheap)
    values = np.pad(VALUES, 23).astype("uint8")
    found = read_raster(write_raster(tmp_path / "a.tif", values, nodata=0), max_blocks=400)[1]
    assert found.counts.all()
    assert_sums_match(found, values, values > 0, *pixel_centres(values.shape))


def test_a_raster_that_says_nothing_of_the_region(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.where(KEEP, VALUES, np.nan))
    for corner, message in [((510_000, 4e6), "lies outside a.tif"), ((500_700, 3_999_600), "is nodata")]:
        region = read_region(shapely.Point(corner).buffer(30), assume_crs=32617)
        with pytest.raises(GeoslssError, match=message):
            read_surface(path, region, max_blocks=100)


def test_blocks_divide_the_sides_where_they_can():
    assert block_shape(40_000, 40_000, 2_000_000) == (32, 32)
    assert block_shape(1, 1000, 10) == (1, 100)


def test_memory_stays_far_below_the_rasters_size(tmp_path):
    values = np.tri(8000, dtype="uint8")
    path = write_raster(tmp_path / "a.tif", values, NORTH_UP, nodata=0, tiled=True, compress="packbits")
    tracemalloc.start()
    region, found = read_raster(path, max_blocks=10_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert region.geometry.area == 100 * found.sums.sum() == 100 * 8000 * 8001 / 2
    assert peak < values.nbytes / 4
