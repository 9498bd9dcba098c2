"""Covariates at points, over plots and over regions, against values worked out apart. All synthetic."""

import json
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine
from rasters import NORTH_UP, name_classes, pixel_centres, write_raster
from test_raster_gdal import python_with_gdal
from tools import require

from geoslss.errors import GeoslssError
from geoslss.geo.crs import project, transform
from geoslss.geo.rasters import covariates, lookup
from geoslss.geo.rasters.covariates import Covariates
from geoslss.geo.region import read_region

UTM, X, Y = "EPSG:32617", 500_000, 4_000_000
REGION = read_region(shapely.box(X, Y - 200, X + 300, Y), crs=UTM)
RAMP = np.arange(600.0).reshape(20, 30)
GRIDS = [
    (UTM, NORTH_UP),
    (UTM, Affine(8, 6, X + 20, 6, -8, Y - 90)),
    ("EPSG:4326", Affine(1e-4, 0, -81.0002, 0, -1e-4, 36.1446)),
]


@pytest.mark.parametrize(("crs", "affine"), GRIDS)
def test_points_and_totals_on_any_grid(crs, affine, tmp_path):
    values = np.where(RAMP % 7 == 0, np.nan, RAMP)
    kinds = (RAMP % 3 * 5).astype("uint8")
    files = [[write_raster(tmp_path / f"{i}.tif", one, affine, crs)] for i, one in enumerate((values, kinds))]
    found = Covariates(*files, REGION)
    x, y = pixel_centres(RAMP.shape, affine)
    got, codes = found.at(*transform(x, y, crs, UTM))
    np.testing.assert_array_equal(got[:, 0], values.ravel())
    np.testing.assert_array_equal(codes[:, 0], kinds.ravel() // 5)

    ground = shapely.Point(X + 140, Y - 100).buffer(99).difference(shapely.Point(X + 99, Y - 90).buffer(25))
    corners = [pixel_centres(RAMP.shape, affine @ Affine.translation(*step)) for step in QUARTERS]
    pixels = project(shapely.polygons(np.transpose(corners, (2, 3, 0, 1))), crs, UTM)
    areas = shapely.area(shapely.intersection(pixels, ground))
    known, means = areas * ~np.isnan(values), found.totals(ground)
    assert means.values == pytest.approx([(known * RAMP).sum() / known.sum()], rel=1e-5)
    assert means.shares[0] == pytest.approx(
        np.bincount(kinds.ravel() // 5, areas.ravel()) / areas.sum(), 1e-4
    )
    assert means.gaps == pytest.approx(1 - np.array([known.sum(), areas.sum()]) / ground.area, abs=1e-5)


QUARTERS = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]


def test_edges_do_not_flip(tmp_path):
    found = Covariates([write_raster(tmp_path / "a.tif", RAMP)], [], REGION)
    x, y = X + np.array([0, 10, 300, 301, np.nan]), Y - np.array([0, 10, 200, 0, 0])
    for noise in (-1e-8, 0, 1e-8):
        np.testing.assert_array_equal(found.at(x + noise, y + noise)[0][:, 0], [0, 31, 599, np.nan, np.nan])
    assert found.at([], [])[0].shape == (0, 1)


def stack(folder):
    bands = np.array([RAMP % 200, RAMP % 9, RAMP % 5, RAMP != 1], "uint8")
    write_raster(folder / "a.tif", bands[:3], nodata=0)
    with rasterio.open(folder / "a.tif", "r+") as raster:
        raster.descriptions, raster.scales, raster.offsets = ("red", "", "red"), (1, 0.5, 1), (0, 10, 0)
    write_raster(folder / "b.tif", bands[2:], alpha="YES")
    name_classes(write_raster(folder / "c.tif", bands[2], mask=RAMP != 5, crs=None), ["Bog", "Fen"])
    return [folder / "a.tif", folder / "b.tif"], [folder / "c.tif"]


STACK = [[[1, 10.5, 1, np.nan], [5, 12.5, np.nan, 0]], [[1], [-1]]]


def test_bands_names_and_gaps(tmp_path):
    found = Covariates(*stack(tmp_path), REGION, assume_crs=UTM)
    assert (found.names, found.class_names) == (["a_red", "a_2", "a_red_2", "b"], ["c"])
    assert found.class_labels == [["Bog", "Fen", "2", "3", "4"]]
    np.testing.assert_equal([one.tolist() for one in found.at([X + 15, X + 55], [Y - 5] * 2)], STACK)
    with rasterio.open(tmp_path / "b.tif") as raster:
        assert Covariates([raster], [raster], REGION).class_names == ["b_2"] and not raster.closed


def test_without_rasterio(tmp_path):
    python = python_with_gdal()
    require("osgeo.gdal", available=python is not None)
    script = f"""
import json, sys
sys.path[:0], sys.modules["rasterio"] = sys.argv[4:], None
import shapely
from geoslss.geo.rasters.covariates import Covariates
from geoslss.geo.region import read_region
region = read_region(shapely.from_wkt("{REGION.geometry}"), crs=32617)
found = Covariates(sys.argv[1:3], sys.argv[3:4], region, 32617)
print(json.dumps([found.names, *(one.tolist() for one in found.at([{X + 15}, {X + 55}], [{Y - 5}] * 2))]))
"""
    paths = [*sum(stack(tmp_path), []), Path(__file__).parents[2], sysconfig.get_path("platlib")]
    done = subprocess.run([python, "-c", script, *paths], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    np.testing.assert_equal(json.loads(done.stdout), [["a_red", "a_2", "a_red_2", "b"], *STACK])


@pytest.mark.parametrize("layout", [{"tiled": True}, {}])
def test_tiles_are_kept_while_there_is_room(layout, tmp_path, monkeypatch):
    values = np.arange(1_500_000, dtype="int32").reshape(1000, 1500)
    path = write_raster(tmp_path / "a.tif", values, Affine(0.2, 0, X, 0, -0.2, Y), **layout)
    row, col = np.random.default_rng(1).integers(0, values.shape, (2000, 2)).T
    points = X + 0.2 * col, Y - 0.2 * row
    roomy = Covariates([path], [], REGION)
    monkeypatch.setattr(covariates, "_CACHE_BYTES", 2**20)
    tight = Covariates([path], [], REGION)
    for found in (roomy, tight, tight):
        np.testing.assert_array_equal(found.at(*points)[0][:, 0], values[row, col])
    assert 0 < sum(tile.nbytes for tile in tight._rasters[0].tiles.values()) <= 2**20
    assert tight.totals(REGION.geometry).values == pytest.approx([values.mean()])
    monkeypatch.delattr(lookup, "open_bands")
    np.testing.assert_array_equal(roomy.at(*points)[0][:, 0], values[row, col])


def test_footprints(tmp_path):
    kinds = write_raster(tmp_path / "b.tif", (RAMP % 30 > 0).astype("uint8"))
    found = Covariates([write_raster(tmp_path / "a.tif", RAMP)], [kinds], REGION)
    means = found.over(
        [
            shapely.box(X, Y - 20, X + 40, Y),
            shapely.Point(X + 25, Y - 5),
            shapely.box(X - 10, Y - 10, X + 10, Y),
            shapely.LineString([(X + 10, Y - 10), (X + 90, Y - 90)]).buffer(1),
            shapely.Point(0, 0).buffer(5),
            shapely.Polygon(),
        ]
    )
    np.testing.assert_allclose(means.values[:, 0], [16.5, 2, 0, 139.5, np.nan, np.nan], rtol=0.01)
    assert means.shares[0][:3].tolist() == [[0.25, 0.75], [0, 1], [1, 0]]
    assert means.gaps[:, 0].tolist() == [0, 0, 0.5, 0, 1, 1]


def test_ground_that_is_known_as_pixels(tmp_path):
    rng = np.random.default_rng(2)
    speckle, fine = rng.integers(1, 4, (200, 200)).astype("uint8"), rng.random((600, 600))
    fine[:30] = np.nan
    path = write_raster(tmp_path / "a.tif", speckle)
    region = read_region(path, strata=path)
    assert region.class_map
    found = Covariates(
        [write_raster(tmp_path / "b.tif", fine, NORTH_UP @ Affine.scale(1 / 3))], [path], region
    )
    means, own = found.totals(region.grounds["2"]), fine[np.kron(speckle == 2, np.ones((3, 3), bool))]
    assert (means.values[0], means.gaps[0]) == pytest.approx((np.nanmean(own), np.isnan(own).mean()))
    assert means.shares[0].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (RAMP, {"transform": Affine(10, 0, X + 9000, 0, -10, Y)}, "lies outside"),
        (RAMP * np.nan, {}, "no value anywhere"),
        (RAMP, {"crs": None}, "no CRS"),
        (RAMP % 2 / 2, {}, "fractions"),
        (np.arange(2400.0).reshape(40, 60), {"transform": Affine(5, 0, X, 0, -5, Y)}, "1,000 different"),
    ],
)
def test_rasters_that_are_refused(values, options, message, tmp_path):
    with pytest.raises(GeoslssError, match=message):
        Covariates([], [write_raster(tmp_path / "a.tif", values, **options)], REGION)
