"""What plan says of positions and of weights. All inputs are synthetic."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio import Affine
from rasters import write_raster

import geoslss
from geoslss.geo.crs import project

pytestmark = pytest.mark.may_warn("of freedom")

BESSEL = "+proj=tmerc +lon_0=12 +x_0=4500000 +ellps=bessel"


def said(about, *arguments, **options):
    return [text for text in geoslss.plan(*arguments, seed=1, **options).warnings if about in text]


def wood(lon, lat, crs):
    return gpd.GeoSeries([project(shapely.box(lon, lat, lon + 0.01, lat + 0.01), 4326, crs)], crs=crs)


@pytest.mark.may_warn("datum shift")
@pytest.mark.parametrize(
    ("place", "options", "expected"),
    [
        ((12, 48, BESSEL), {}, "No datum shift"),
        ((12, 48, BESSEL), {"crs": 32633}, "No datum shift"),
        ((12, 48, 4326), {"crs": BESSEL}, "No datum shift"),
        ((12, 48, "+proj=longlat +ellps=intl"), {}, "No datum shift"),
        ((36.8, -1.3, 21037), {"plot_size": 10}, "only good to"),
        ((36.8, -1.3, 21037), {"plot_size": 200}, None),
        ((12, 48, f"{BESSEL} +towgs84=600,70,420"), {}, None),
        ((-2, 53, 27700), {}, None),
        ((-81, 36, 26917), {}, None),
        ((12, 48, 25833), {}, None),
        ((12, 48, 4326), {}, None),
    ],
)
def test_a_missing_or_coarse_datum_shift(place, options, expected):
    found = said("datum shift", wood(*place), n=4, **options)
    assert [expected in text for text in found] == ([True] if expected else [])


@pytest.mark.may_warn("area of use")
def test_far_outside_the_area_of_use(tmp_path):
    wood(20, 70, 32634).set_crs(2154, allow_override=True).translate(0, 1e6).to_file(tmp_path / "a.shp")
    assert "km outside" in said("area of use", tmp_path / "a.shp", n=4)[0]
    for place in [(14.5, 52, 32632), (-179.5, -16.5, 3460), (10, 50, 3857)]:
        assert not said("area of use", wood(*place), n=4)


def columns(*values):
    return np.tile(np.repeat(values, 40 // len(values)), (40, 1)).astype(float)


@pytest.mark.may_warn("The weights leave")
@pytest.mark.parametrize("options", [{}, {"grid": 20}, {"plot_size": 10, "replicates": 2}])
@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (columns(1, 10), "8 ha (50% of the region) with only 3.6 of the 40 plots"),
        (columns(1, 100), "8 ha (50% of the region) with only 0.4 of the 40 plots"),
        (columns(*np.geomspace(1, 300, 40)), "of the region) with only"),
        (columns(1, 4), None),
        (columns(1, *[4] * 9), None),
        (columns(*np.linspace(1, 4, 40)), None),
    ],
)
def test_weights_that_leave_ground_without_plots(weights, expected, options, tmp_path):
    path = write_raster(tmp_path / "w.tif", weights)
    found = said("The weights leave", path, n=40, weights=path, **options)
    assert [expected in text and "strata" in text for text in found] == ([True] if expected else [])


@pytest.mark.may_warn("The weights leave")
def test_strata_or_more_plots_answer_the_warning(tmp_path):
    path = write_raster(tmp_path / "w.tif", columns(1, 10))
    across = write_raster(tmp_path / "across.tif", columns(1, 2).T)
    assert said("8 ha (50%", path, n=40, weights=path, strata=across)
    assert not said("The weights leave", path, n=40, weights=path, strata=path, allocation="equal")
    assert not said("The weights leave", path, n=400, weights=path)


@pytest.mark.may_warn("To reproject it instead")
def test_redraw_reads_the_weights_in_the_crs_assumed_for_them(tmp_path):
    path = write_raster(tmp_path / "w.tif", columns(1, 3), Affine(10, 0, 500_000, 0, -10, 4e6), crs=32633)
    survey = geoslss.plan(path, n=9, weights=path, assume_crs=32617, seed=1)
    assert geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(1).plots.equals(survey.plots)
