"""Strata tile the region, whether they come from a field or from a class raster."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio import Affine
from rasters import pixel_centres, write_raster

from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import transform
from geoslss.geo.rasters import band as raster_band
from geoslss.geo.region import read_region

HALVES = np.repeat([[1] * 20 + [2] * 20], 40, axis=0).astype("uint8")


def stands(values, edges=(0, 100, 200, 300), overlap=0.0):
    x = 500_000 + np.array(edges, dtype=float)
    return gpd.GeoDataFrame(
        {"kind": values}, geometry=shapely.box(x[:-1], 4e6, x[1:] + overlap, 4e6 + 100), crs=32617
    )


def areas(region):
    """The area of each stratum, once it is certain that they tile the region."""
    shapes, whole = list(region.strata.values()), region.geometry
    assert all(shape.is_valid and "Polygon" in shape.geom_type for shape in shapes)
    assert sum(shape.area for shape in shapes) == pytest.approx(whole.area, rel=1e-8)
    assert shapely.union_all(shapes).symmetric_difference(whole).area < 1e-8 * whole.area
    assert list(region.strata) == sorted(region.strata)
    return {name: shape.area for name, shape in region.strata.items()}


def test_by_field():
    assert areas(read_region(stands([2.0, 1.0, 2.0]), strata="KIND")) == {"1": 10_000, "2": 20_000}
    assert areas(read_region(stands(["oak ", "ash", "oak"]), strata="kind")) == {"ash": 10_000, "oak": 20_000}


def test_long_shared_edges_still_tile_after_projection():
    boxes = [shapely.box(10, 50, 13, 51), shapely.box(10, 51, 11.1, 52), shapely.box(11.1, 51, 13, 52.3)]
    table = gpd.GeoDataFrame({"kind": list("abc")}, geometry=boxes, crs=4326)
    with collecting(relay=False) as said:
        found = areas(read_region(table, strata="kind"))
    assert not said
    assert list(found.values()) == pytest.approx(list(table.to_crs(6933).area), rel=0.003)


def test_messages_name_the_field_or_the_strata():
    with pytest.raises(GeoslssError, match="fields are: kind"):
        read_region(stands([1, 2, 3]), strata="type")
    for blank in (None, " ", np.nan):
        with pytest.raises(GeoslssError, match=r"blank for 1 feature.*number 2"):
            read_region(stands(["a", blank, "b"]), strata="kind")
    with pytest.raises(GeoslssError, match="'ash' and 'oak' overlap"):
        read_region(stands(["oak", "ash", "ash"], overlap=20), strata="kind")


def test_a_slight_overlap_goes_to_one_stratum():
    with collecting(relay=False) as said:
        found = areas(read_region(stands(["b", "a", "a"], overlap=0.1), strata="kind"))
    assert found["b"] == pytest.approx(10_000) and "overlap slightly" in said[0]


@pytest.mark.parametrize(
    ("affine", "crs"),
    [(Affine(8, 6, 5e5, 6, -8, 4e6), 32617), (Affine(0.05, 0, 10, 0, -0.05, 50), 4326)],
)
def test_a_raster_is_its_own_classes(affine, crs, tmp_path, monkeypatch):
    monkeypatch.setattr(raster_band, "WINDOW_PIXELS", 100)
    values = np.random.default_rng(5).integers(0, 4, (25, 30)).astype("float32")
    values[8:16] = 0  # the other classes stop, and start again
    path = write_raster(tmp_path / "a.tif", values, affine, f"EPSG:{crs}", nodata=3, blockysize=1)
    region = read_region(path, strata=str(path))
    assert list(areas(region)) == ["0", "1", "2"]
    centres = transform(*pixel_centres(values.shape, affine), crs, region.crs)
    for name, shape in region.strata.items():
        assert np.array_equal(shapely.contains_xy(shape, *centres), values == int(name))


def test_classes_in_another_crs(tmp_path):
    path = write_raster(tmp_path / "a.tif", HALVES, Affine(0.001, 0, -81.02, 0, -0.001, 36.16), "EPSG:4326")
    region = read_region(shapely.box(499_900, 3_999_500, 500_300, 3_999_600), assume_crs=32617, strata=path)
    assert areas(region) == pytest.approx({"1": 10_000, "2": 30_000}, abs=1)


def test_slivers_along_a_clipped_raster_join_their_neighbours(tmp_path):
    disc = shapely.Point(500_200, 3_999_800).buffer(190)
    path = write_raster(
        tmp_path / "a.tif", HALVES * shapely.contains_xy(disc, *pixel_centres((40, 40))), nodata=0
    )
    with collecting(relay=False) as said:
        region = read_region(disc, assume_crs=32617, strata=path)
    assert areas(region) == pytest.approx({"1": disc.area / 2, "2": disc.area / 2}, rel=0.002)
    assert region.strata["1"].bounds[2] < 500_210 and "nearest stratum" in said[0]


def test_ground_without_a_class_is_an_error(tmp_path):
    path = write_raster(tmp_path / "a.tif", HALVES)
    with pytest.raises(GeoslssError, match="no class to 20.0%"):
        read_region(shapely.box(500_000, 3_999_600, 500_500, 4e6), assume_crs=32617, strata=path)
    with pytest.raises(GeoslssError, match="lies outside"):
        read_region(shapely.box(600_000, 3_999_600, 600_500, 4e6), assume_crs=32617, strata=path)


def test_what_is_not_a_class_raster(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.random.default_rng(6).random((10, 10)))
    with pytest.raises(GeoslssError, match="Reclassify"):
        read_region(path, strata=path)
    with pytest.raises(GeoslssError, match="has no fields"):
        read_region(path, strata="habitat")
