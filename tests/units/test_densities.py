"""Densities for any ground, and coordinates in any CRS. All data are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from declared import estimate, points, quadrats, said, table
from pyproj import Transformer
from pytest import approx

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")
ACRES = 1e6 / (43_560 * 0.3048**2)  # in the square kilometre of `quadrats` and `points`
STAND = gpd.GeoSeries([shapely.box(2_100_000, 740_000, 2_101_320, 740_990)], crs=2264)


@pytest.mark.parametrize(
    ("per", "density", "words"),
    [
        (None, 14_000, "per hectare"),
        ("m2", 1.4, "per m2"),
        ("km2", 1.4e6, "per km2"),
        ("acre", 1.4e6 / ACRES, "per acre"),
    ],
)
def test_per_chooses_the_ground_and_leaves_named_fields(per, density, words):
    found = quadrats(2).estimate(pd.DataFrame({"plot_id": [1, 2], "mussels": [500, 620]}), per=per)
    row = found.iloc[0]
    assert (row.density, row.per_ha, row.per) == (approx(density), approx(14_000), per or "ha")
    assert row.density_high / row.density == approx(row.total_high / row.total)
    assert words in repr(found)


def test_a_column_per_acre_gives_its_total_and_keeps_its_own_quantiles():
    found = estimate(points(3), None, "plot,ba|1,80|2,100|3,150", per_acre="ba", per="acre", quantiles=0.5)
    assert (found.total.iloc[0], found.density.iloc[0]) == approx((110 * ACRES, 110))
    assert found["mean"].iloc[1] == approx(100, abs=10) and found.read_as.iloc[0] == "per-acre"


def test_a_change_and_lost_plots_per_acre():
    before, now = "plot,ba|1,80|2,100|3,150", "plot,ba|1,90|2,120|3,"
    found = estimate(points(3), None, now, per_acre="ba", baseline=table(before), missing="adjust")
    assert found.total["change in ba"] == approx(15 * ACRES)


@pytest.mark.parametrize(
    ("units", "options", "warned"),
    [
        (None, {"per_ha": "ba_ft2_ac"}, True),
        (None, {"per_ha": "mbf_acre"}, True),
        (None, {"per_acre": "t_per_ha"}, True),
        ("us", {"per_ha": "ba"}, True),
        ("us", {"per_ha": "t_per_ha"}, False),
        (None, {"per_acre": "ba_ft2_ac"}, False),
    ],
)
def test_a_density_that_may_be_for_the_other_ground_is_named(units, options, warned):
    survey = geoslss.plan("1x1km", 2, design="srs", seed=1, units=units)
    found = estimate(survey, None, "plot,ba,ba_ft2_ac,mbf_acre,t_per_ha|1,1,1,1,1|2,3,3,3,3", **options)
    assert ("the results are wrong" in said(found)) == warned


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("plot,ba_ac|1,80|2,90", {}, "per_acre"),
        ("plot,n_per_ft2|1,8|2,9", {"per_acre": "n_per_ft2"}, "some other area"),
        (
            "plot,q,n,subplot_acres|1,1,2,0.001|2,1,3,0.001",
            {"subplots": "q", "values": "n"},
            "as subplot_ft2",
        ),
    ],
)
def test_headings_in_other_units_are_noticed(rows, options, words):
    survey = geoslss.plan("1x1km", 2, cell_size="20m", design="srs", seed=1, units="us")
    assert words in said(estimate(survey, None, rows, **options))


def test_a_metric_starter_among_feet_is_named():
    with pytest.warns(geoslss.GeoslssWarning, match="dbh in cm"):
        geoslss.plan(STAND, 30, plot_area="0.1ac", units="us", protocol="forest")


def test_a_draft_from_a_sheet_in_feet_takes_inches(tmp_path):
    sheet = pd.DataFrame(
        {"plot_id": [1, 1, 2, 2], "area_ft2": 4356, "species": "oak", "dbh": [9.1, 12.2, 7.3, 20.4]}
    )
    assert "(dbh / 24)^2" in str(geoslss.protocol(sheet))


def test_the_shapefile_of_a_survey_with_tapes_is_in_their_unit(tmp_path):
    survey = geoslss.plan("200x300ft", 30, units="us", seed=1)
    layer = gpd.read_file(survey.export(tmp_path / "s.shp"))
    assert layer.geometry.x.to_numpy() == approx(survey.plots.x.to_numpy() / 0.3048)
    assert layer.crs.axis_info[0].unit_conversion_factor == 0.3048


def test_lines_are_per_mile_and_refuse_an_area():
    line = gpd.GeoSeries([shapely.LineString([(5e5, 4e6), (5e5 + 3218.688, 4e6)])], crs=32617)
    survey = geoslss.plan(line, 2, frame="lines", units="us", seed=1)
    found = estimate(survey, None, "plot,fish|1,8|2,12", per_km="fish").iloc[0]
    assert (found.per, found.density) == ("mile", approx(found.total / 2))
    for options in ({"per": "acre"}, {"per_acre": "fish"}):
        with pytest.raises(GeoslssError, match="needs an area"):
            estimate(survey, None, "plot,fish|1,8|2,12", **options)


@pytest.mark.parametrize("protocol", [None, '[plots.columns]\nn = { kind = "amount" }'])
def test_the_area_searched_may_be_in_square_feet(protocol):
    survey = geoslss.plan("1000x1000ft", 2, cell_size="100ft", design="srs", seed=1, units="us")
    found = estimate(survey, protocol, "plot,n,searched_ft2|1,3,2500|2,8,")
    assert found["mean"].to_dict() == approx({"n": 10})
    with pytest.raises(GeoslssError, match="20000 of 10,000 ft2"):
        estimate(survey, protocol, "plot,n,searched_ft2|1,3,20000|2,8,")


def test_a_class_has_its_acres():
    survey = geoslss.plan("1x1km", 4, design="srs", seed=1, units="us")
    found = estimate(survey, None, "plot,kind|1,oak|2,pine|3,pine|4,pine", proportion="kind").iloc[0]
    assert (found.area_acres, found.area_ha) == approx((ACRES / 4, 25))


def test_domains_keep_a_column_that_is_named_density():
    found = estimate(quadrats(), None, "plot,n,density|1,1,low|2,2,low|3,5,high|4,6,high", by="density")
    assert list(found.density) == ["high", "low"]


# The last two are one projection, in US survey feet and in international feet.
FEET = "+proj=lcc +lat_0=33.75 +lon_0=-79 +lat_1=36.17 +lat_2=34.33 +x_0=609601.22 +datum=NAD83 +units={}"


@pytest.mark.parametrize("crs", [2264, 26717, 4269, FEET.format("us-ft"), FEET.format("ft")])
def test_sheets_and_shapefiles_in_any_crs_read_back(crs, tmp_path):
    survey = geoslss.plan(STAND, 12, plot_area="0.1ac", seed=1)
    sheet = pd.read_csv(survey.export(tmp_path / "s.csv", crs=crs))
    layer = gpd.read_file(survey.export(tmp_path / "s.shp", crs=crs))
    expected = Transformer.from_crs(survey.plots.crs, crs, always_xy=True).transform(
        survey.plots.x, survey.plots.y
    )
    for found in ((sheet.x, sheet.y), (layer.geometry.x, layer.geometry.y)):
        assert np.array(found) == approx(np.array(expected), rel=1e-8)
    found = estimate(survey, None, sheet.assign(count=np.arange(12)))
    assert (
        list(found.index) == ["count"] and "far from" not in said(found) and "plan's own" not in said(found)
    )


def test_the_two_feet_are_told_apart(tmp_path):
    survey = geoslss.plan(STAND, 12, seed=1)
    east = [
        pd.read_csv(survey.export(tmp_path / f"{unit}.csv", crs=FEET.format(unit))).x
        for unit in ("ft", "us-ft")
    ]
    assert (east[0] / east[1]).to_numpy() == approx(1200 / 3937 / 0.3048, abs=1e-9)


def test_a_crs_is_never_ignored(tmp_path):
    survey = geoslss.plan(STAND, 12, seed=1)
    with pytest.warns(geoslss.GeoslssWarning, match="crs applies only to"):
        survey.export(tmp_path / "s.gpx", crs=2264)
    with pytest.warns(geoslss.GeoslssWarning, match="outside the area"):
        survey.export(tmp_path / "s.csv", crs=2227)
    with pytest.raises(GeoslssError, match="planned with no map"):
        quadrats().export(tmp_path / "t.csv", crs=2264)
