"""A survey whose plots came from elsewhere."""

import numpy as np
import pandas as pd
import pytest
from as_a_user import connect
from pyproj import CRS
from surveys import X, Y

import geoslss
from geoslss import GeoslssError
from geoslss.measures import LINES, SITES
from geoslss.storage.unplanned import record_without_plan
from geoslss.support import CIRCLE, RECTANGLE, Support

pytestmark = pytest.mark.may_warn("of freedom", "A shapefile's column names")
# Synthetic plots, whose names are in no order.
TABLE = pd.DataFrame(
    {
        "plot_id": ["z-9", "007", "Łąka 2", "a", "10", "9", "b", "c"],
        "stratum": ["wet"] * 4 + ["dry"] * 4,
        "stands_for": [2.0, 3, 2, 3, 10, 10, 15, 5],
        "trees": [4.0, 0, 7, 1, 2, 3, 9, 5],
    }
)
PLACED = TABLE.assign(x=X + 40.0 * np.arange(8), y=Y + 30.0 * (np.arange(8) % 3))
KINDS = {
    "points": {"table": TABLE},
    "sites in clusters": {"table": TABLE.assign(cluster=list("aabbaabb")), "measure": SITES},
    "lines": {"table": TABLE.drop(columns="stratum"), "measure": LINES},
    "circles on a map": {"table": PLACED, "support": Support(CIRCLE, radius=10), "crs": CRS(32617)},
    "circles of several sizes": {"table": TABLE.assign(area_m2=[100, 400] * 4), "support": Support(CIRCLE)},
    "squares": {"table": TABLE, "support": Support(RECTANGLE, (20, 20)), "sizes": {"wet": 10, "dry": 40}},
}


def survey_of(**options):
    record = record_without_plan(**options)
    return geoslss.Survey(record.plots, record.footprints, record.sample, record.meta, record)


@pytest.mark.parametrize("kind", KINDS)
def test_it_comes_back_whole_from_format_4(kind, tmp_path):
    survey = survey_of(**KINDS[kind])
    loaded = geoslss.load(survey.save(tmp_path / "survey.gpkg"))
    with connect(tmp_path / "survey.gpkg") as database:
        rows = dict(database.execute("SELECT key, value FROM geoslss"))
    assert rows["format_version"] == "4" and not {"options", "seed"} & rows.keys()
    assert loaded._meta == survey._meta and loaded._meta.plan is None
    pd.testing.assert_frame_equal(loaded.plots[list(survey.plots)], survey.plots, check_dtype=False)
    assert "not drawn by geoslss" in repr(loaded)

    loaded.plots["shrubs"] = range(8)
    again = geoslss.load(loaded.export(tmp_path / "copy.gpkg"))
    assert again.plots["shrubs"].tolist() == list(range(8))
    sheet = pd.read_csv(again.export(tmp_path / "plots.csv"), dtype={"plot_id": str})
    pd.testing.assert_frame_equal(sheet[["plot_id", "stands_for"]], TABLE[["plot_id", "stands_for"]], False)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".gpx", ".kml", ".shp", ".geojson", ".xlsx", ".pdf", ".png"])
def test_it_is_exported_as_far_as_its_coordinates_allow(suffix, tmp_path):
    assert survey_of(**KINDS["circles on a map"]).export(tmp_path / f"placed{suffix}").stat().st_size
    unplaced = survey_of(**KINDS["circles of several sizes"])
    if suffix == ".xlsx":
        assert pd.read_excel(unplaced.export(tmp_path / "a.xlsx"))["stands_for"].sum() == 50
    else:
        with pytest.raises(GeoslssError, match="no coordinates"):
            unplaced.export(tmp_path / f"a{suffix}")


def test_it_is_estimated_from_its_own_columns(tmp_path):
    survey = geoslss.load(survey_of(**KINDS["circles of several sizes"]).save(tmp_path / "survey.gpkg"))
    table = survey.estimate(report=tmp_path / "report.html")
    weighted = (TABLE["stands_for"] * TABLE["trees"] / ([0.01, 0.04] * 4)).groupby(TABLE["stratum"])
    assert set(table["variable"]) == {"trees"}
    assert table.loc[0, "total"] == pytest.approx(weighted.sum().sum())
    assert table.loc[0, "total_se"] == pytest.approx(np.sqrt(4 * weighted.var().sum()))


@pytest.mark.parametrize("kind", KINDS)
def test_a_mean_is_weighted_by_what_the_plots_stand_for(kind):
    table = survey_of(**KINDS[kind]).estimate(mean="trees")
    assert table.loc[0, "mean"] == pytest.approx(np.average(TABLE["trees"], weights=TABLE["stands_for"]))


def test_it_is_neither_redrawn_nor_extended():
    survey = survey_of(table=TABLE)
    for call in (survey.redraw, lambda: survey.extend(2)):
        with pytest.raises(GeoslssError, match="^[^\n]*no plan[^\n]*$"):
            call()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.drop(columns="stands_for"), "needs a column named stands_for"),
        (TABLE.assign(stands_for=[1] * 7 + [0]), "above 0.*plot c"),
        (TABLE.assign(stands_for=["many"] + [1] * 7), "not a number for plot z-9"),
        (TABLE.assign(plot_id=list("abcdefga")), "Plot a has several rows"),
        (TABLE.assign(stratum=[None] + ["wet"] * 7), "stratum is blank in row 1"),
        (TABLE.assign(weight=3), "column name weight"),
        (PLACED, "no CRS"),
    ],
)
def test_a_table_that_is_no_sample_is_refused(table, words):
    with pytest.raises(GeoslssError, match=words):
        record_without_plan(table)
