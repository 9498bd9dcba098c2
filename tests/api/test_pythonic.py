"""What a script or a notebook expects: printing, indexes, Series and generators."""

import copy
import html
import pickle
import re
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from surveys import bands, plan, sheet

import geoslss
from geoslss import GeoslssError
from geoslss.report.printed import printed_as
from geoslss.report.ranking import ranking_text
from geoslss.vocabulary import EXPORT_SUFFIXES

pytestmark = pytest.mark.may_warn("of freedom")

MARKUP = "<img src=x> {{7*191}} `a` & b"


@pytest.fixture
def table():
    """Counts of 0, 3, 1 and 2 in four of 400 cells: a total of 600."""
    counts = pd.Series([0, 3, 1, 2], ["P001", "P002", "P003", "P004"], name="<b>trees")
    return plan(n=4, design="srs", grid=20).estimate(counts)


def test_estimates_print_whole(table):
    for text in (str(table), repr(table), f"{table}", html.unescape(table._repr_html_())):
        assert re.search(r"<b>trees +total +600 +257 +\d+ to ", text) and "..." not in text
    assert "<b>" not in table._repr_html_()


def test_a_ranking_prints_whole():
    slope = np.outer(np.arange(1, 7), np.arange(1, 7))
    table = printed_as(ranking_text, geoslss.compare(slope, n=6))
    assert re.search(r"\nslss +regular 6x6 +6 +[\d,]+ +0.15 ", str(table)) and "..." not in str(table)


def test_what_is_made_from_estimates_is_a_plain_frame(table):
    copies = [table.copy(), copy.deepcopy(table), pickle.loads(pickle.dumps(table))]
    others = [table[["total"]], table.iloc[:1], table.T, table.round(), pd.concat([table, table])]
    others += [table.groupby("kind").first(), table.merge(table, on="kind"), table.set_index("variable")]
    assert {type(one) for one in copies + others} == {pd.DataFrame}
    assert b"geoslss" not in pickle.dumps(table)
    for one in copies:
        assert one.attrs == table.attrs and one.attrs["confidence"] == 0.95
        assert_frame_equal(one, table)
        assert_frame_equal(table, one)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.insert(0, "site", "north"),
        lambda table: table.pop("total_se"),
        lambda table: table.attrs.clear(),
        lambda table: table.loc.__setitem__((0, "total"), 1.0),
        lambda table: table.drop(index=0, inplace=True),
        lambda table: table.set_index("variable", inplace=True),
        lambda table: table.rename(columns={"total": "stems"}, inplace=True),
    ],
)
def test_changed_estimates_print_as_any_frame(table, change):
    repr(table)
    change(table)
    assert repr(table) == repr(pd.DataFrame(table))
    assert table._repr_html_() == pd.DataFrame(table)._repr_html_()


def test_a_survey_shows_itself_in_a_notebook():
    survey = plan(bands(**{MARKUP: 80, "dry": 120}))
    page = survey._repr_html_()
    assert repr(survey) in html.unescape(page) and page.count("<img") == 1 and "data:image/png" in page
    survey.plots = survey.plots.head(3)
    page = survey._repr_html_()
    assert "removed from this survey" in page and "<img" not in page


def test_estimates_print_their_attrs_as_they_now_are(table):
    table.attrs = table.attrs | {"assumptions": ["Nothing was overlooked."]}
    assert "Nothing was overlooked." in repr(table)


def layers(page):
    return {one.layer_name: one.data["features"] for one in page._children.values() if hasattr(one, "data")}


def test_the_interactive_map_has_every_plot_and_keeps_text_as_text():
    survey = plan(bands(**{MARKUP: 80, "dry": 120}), plot_size=5, reserves=2)
    survey.plots[MARKUP] = MARKUP
    survey.plots["visited"] = pd.Timestamp("2026-05-01")
    page = survey.explore(tiles=None)
    region, footprints, main, reserves = layers(page).values()
    assert (len(region), len(footprints)) == (2, len(survey.plots))
    places = [one["geometry"]["coordinates"] for one in main + reserves]
    np.testing.assert_allclose(places, survey.plots[["lon", "lat"]], rtol=0, atol=1e-7)
    source = page.get_root().render()
    assert "img src=x>" not in source and "u003cimg" not in source and source.count("7*191") > 20


def test_the_interactive_map_keeps_a_region_across_180_degrees_together():
    island = gpd.GeoSeries([shapely.box(815_000, 8_140_000, 825_000, 8_145_000)], crs=32760)
    (_, west), (_, east) = geoslss.plan(island, 12, seed=1).explore().get_bounds()
    assert 0 < east - west < 0.2 and west % 360 < 180 < east % 360


def test_without_folium_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "folium", None)
    with pytest.raises(GeoslssError, match="pip install folium"):
        plan().explore()


def test_a_series_of_strata_is_matched_by_index():
    region = bands(wet=40, dry=100, rock=60).set_axis([7, 3, 5])
    expected, shuffled = plan(region).plots, region["zone"].iloc[::-1]
    extra = pd.concat([shuffled, pd.Series({9: "sea"})])
    for ground, strata in (
        (region, region["zone"]),
        (region, shuffled.astype("category")),
        (region.geometry, extra),
        (region.assign(zone="other"), shuffled),
        (region.set_axis([0, 0, 1]), region["zone"].set_axis([0, 0, 1])),
    ):
        before = ground.copy()
        assert_frame_equal(geoslss.plan(ground, 20, seed=1, strata=strata).plots, expected)
        assert ground.equals(before)
    picked = geoslss.plan(region, 20, strata=shuffled.str.upper(), where="zone != 'dry'")
    assert set(picked.plots["stratum"]) == {"WET", "ROCK"}


def test_a_series_that_cannot_be_matched_is_refused():
    region = bands(wet=80, dry=120).set_axis([7, 3])
    for ground, strata, words in (
        (region, pd.Series(["a", "b"]), "lacks 7, 3 of"),
        (region, pd.Series(["a", "b", "c"], [7, 3, 3]), "repeats 3"),
        (region, pd.Series(["a", None], [7, 3]), "blank for 1"),
        (region, region.geometry, "holds geometries"),
        ("wood.gpkg", region["zone"], "must be a GeoDataFrame"),
    ):
        with pytest.raises(GeoslssError, match=words):
            geoslss.plan(ground, 20, strata=strata)


def test_a_generator_gives_a_seed_that_is_recorded(tmp_path):
    generator = np.random.default_rng(5)
    first = plan(seed=generator)
    second = first.redraw(generator)
    assert first.seed == plan(seed=np.random.default_rng(5)).seed != second.seed
    for survey in (first, second):
        seed = geoslss.load(survey.save(tmp_path / "survey.gpkg", overwrite=True)).seed
        assert_frame_equal(plan(seed=seed).plots, survey.plots)


@pytest.mark.slow
@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize("in_place", [True, False])
def test_plots_may_be_indexed_by_id(tmp_path, drop, in_place):
    survey = plan(plot_size=5)
    counts = sheet(survey, noise=0.2).set_index("plot_id")
    expected, summary = survey.estimate(counts), repr(survey)
    if in_place:
        survey.plots.set_index("plot_id", drop=drop, inplace=True)
    else:
        survey.plots = survey.plots.set_index("plot_id", drop=drop).sort_values("x")
        survey.footprints = survey.footprints.set_index("plot_id", drop=drop)
    for name, count in counts["count"].items():
        survey.plots.loc[name, "count"] = count
    assert_frame_equal(survey.estimate(), expected)
    assert_frame_equal(survey.estimate(survey.plots, "count"), expected)
    assert_frame_equal(geoslss.load(survey.save(tmp_path / "survey.gpkg")).estimate(), expected)
    for suffix in EXPORT_SUFFIXES if drop and not in_place else [".csv"]:
        survey.export(tmp_path / f"plots{suffix}")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "plots.csv")["count"], counts["count"])
    assert repr(survey) == summary and survey.plot(Figure().add_subplot()).lines
    assert survey.plots.index.name == "plot_id"
    survey.plots.loc["P03", "count"] = 1
    with pytest.raises(GeoslssError, match="added to or removed"):
        survey.estimate()
