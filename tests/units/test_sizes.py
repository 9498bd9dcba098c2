"""Lengths and areas may carry their units. All regions are synthetic."""

import math

import geopandas as gpd
import numpy as np
import pytest
import shapely
from as_a_user import run
from declared import estimate, said
from pytest import approx

import geoslss
from geoslss import GeoslssError
from geoslss.units import metres, square_metres

pytestmark = pytest.mark.may_warn("of freedom")
X, Y = 500_000, 4_000_000
WOOD = gpd.GeoSeries(
    [shapely.Polygon([(X, Y), (X + 400, Y), (X + 330, Y + 310), (X - 20, Y + 250)])], crs=32617
)
STREAM = gpd.GeoSeries([shapely.LineString([(X, Y), (X + 3000, Y + 500)])], crs=32617)
PONDS = gpd.GeoSeries.from_xy(X + 97.0 * np.arange(40), Y + 61.0 * (np.arange(40) % 7), crs=32617)
IN_FEET = gpd.GeoSeries([shapely.box(2_100_000, 740_000, 2_101_320, 740_990)], crs=2264)


@pytest.mark.parametrize(
    ("written", "expected"),
    [("37.2ft", 11.33856), ("2 chains", 40.2336), ("50 cm", 0.5), ("1.5KM", 1500), ("10yd", 9.144), ("7", 7)],
)
def test_lengths(written, expected):
    assert metres(written, "--inset") == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("0.1ac", 404.68564224),
        ("1/5 acre", 809.37128448),
        ("500m²", 500),
        ("43560 sq ft", 4046.8564224),
        (2, 2e4),
    ],
)
def test_areas(written, expected):
    assert square_metres(written, "--plot-area") == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"plot_radius": "3 rods"}, "m, cm, km, ft, yd, chains"),
        ({"plot_radius": "0.1ac"}, "takes a length"),
        ({"plot_area": "10ft"}, "m2, ha, km2, ft2, acres"),
        ({"plot_area": "0ac"}, "must be a plot's area"),
        ({"plot_size": "20ftx50"}, "only some of its numbers"),
        ({"plot_area": 0.05, "plot_radius": 3}, "only one of plot_area"),
        ({"units": "imperial"}, "metric, us"),
    ],
)
def test_a_size_that_cannot_be_read_is_refused(options, words):
    with pytest.raises(GeoslssError, match=words):
        geoslss.plan(WOOD, 12, **options)


@pytest.mark.may_warn("fell inside", "have a neighbour", "no unbiased variance")
@pytest.mark.parametrize(
    ("region", "feet", "metric"),
    [
        (WOOD, {"plot_radius": "37.24ft"}, {"plot_radius": 11.350752}),
        (WOOD, {"plot_area": "0.1ac"}, {"plot_radius": math.sqrt(404.68564224 / math.pi)}),
        (WOOD, {"plot_size": "1 chain", "inset": "30ft"}, {"plot_size": 20.1168, "inset": 9.144}),
        (WOOD, {"plot_size": "20x50ft"}, {"plot_size": "6.096x15.24"}),
        (WOOD, {"cell_size": "50ft"}, {"cell_size": 15.24}),
        (WOOD, {"min_distance": "100ft"}, {"min_distance": 30.48}),
        (WOOD, {"grid": 16, "z_range": ("-6ft", 0)}, {"grid": 16, "z_range": (-1.8288, 0)}),
        (("200x300ft", "60.96x91.44"), {"plot_size": "10ft"}, {"plot_size": 3.048}),
        (STREAM, {"frame": "lines", "min_distance": "20yd"}, {"frame": "lines", "min_distance": 18.288}),
        (PONDS, {"frame": "sites", "min_distance": "100ft"}, {"frame": "sites", "min_distance": 30.48}),
    ],
)
def test_feet_and_metres_give_the_same_plots_and_totals(region, feet, metric):
    regions = region if isinstance(region, tuple) else (region, region)
    ours, theirs = (
        geoslss.plan(regions[0], 16, seed=3, units="us", **feet),
        geoslss.plan(regions[1], 16, seed=3, **metric),
    )
    assert ours.plots.drop(columns="search").equals(theirs.plots.drop(columns="search"))
    counts = ours.plots[["plot_id"]].assign(count=np.arange(len(ours.plots)) % 5)
    fields = ["total", "total_se", "mean", "mean_se", "per_ha"]
    assert estimate(ours, None, counts)[fields].equals(estimate(theirs, None, counts)[fields])


@pytest.mark.parametrize(
    ("region", "options", "warned"),
    [
        (IN_FEET, {"plot_radius": 11}, "The map is in feet.*plot_radius"),
        (IN_FEET, {"plot_radius": "37ft", "subplots": "4:dbh < 5"}, "The map is in feet.*subplots"),
        (WOOD, {"plot_size": "20x30", "units": "us"}, "The survey is in feet.*plot_size"),
        ("200x300", {"units": "us"}, "the region's sides"),
    ],
)
def test_a_bare_number_among_feet_is_metres_and_is_named(region, options, warned):
    with pytest.warns(geoslss.GeoslssWarning, match=warned):
        geoslss.plan(region, 30, **options)


def test_a_number_with_its_unit_needs_no_warning():
    assert not geoslss.plan(IN_FEET, 30, plot_radius="11m", inset=0, min_distance="0").warnings


def test_nested_circles_of_a_protocol_take_units():
    text = (
        '[tables.t]\nrow = "individual"\ncircles = [{{ radius = {}, where = "d < 5" }}]\ncolumns = {{ d = '
        "{{}} }}"
    )
    survey = geoslss.plan("1000x1000ft", 2, plot_radius="30ft", units="us", design="srs", seed=2)
    rows = "plot,d|1,2|1,9|2,3|2,8"
    assert estimate(survey, text.format('"10ft"'), rows).loc["count", "mean"] == approx(10)
    assert "radius of circles in t" in said(estimate(survey, text.format("5"), rows))


def test_the_areas_of_strata_may_differ_in_unit():
    sizes = [
        geoslss.sample_size(sd="A=3,B=8", mean=20, area=area, target_error=10).allocations
        for area in ("A=100ac,B=0.2km2", "A=40.468564224,B=20")
    ]
    assert sizes[0] == sizes[1]
    with pytest.raises(GeoslssError, match="only some of its areas"):
        geoslss.sample_size(sd="A=3,B=8", mean=20, area="A=30,B=120ac", target_error=10)


def test_the_command_line_takes_units_and_a_negative_depth(tmp_path):
    words = ["100x200ft", "--n", 16, "--grid", 16, "--z-range", "-6ft", "0", "--units", "us"]
    assert run("plan", *words, "-o", tmp_path / "s.gpkg").exit_code == 0
    assert geoslss.load(tmp_path / "s.gpkg").plots["z_bottom"].min() == approx(-1.8288)
