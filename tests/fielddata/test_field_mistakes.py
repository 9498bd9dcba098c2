"""Ordinary slips that would give a plausible but wrong number if they passed in silence."""

import numpy as np
import pandas as pd
import pytest
from rasters import write_raster

import geoslss
from geoslss import GeoslssError, GeoslssWarning
from geoslss.cli.demo import sample_data

pytestmark = pytest.mark.may_warn("show no variation")

RESERVE = sample_data() / "reserve.gpkg"


@pytest.fixture
def survey():
    return geoslss.plan(RESERVE, 12, plot_size=30, seed=1)


@pytest.mark.may_warn("their plot's total")
@pytest.mark.parametrize("label", ["Total", "plot total", "Sum", "all species"])
@pytest.mark.parametrize("options", [{"species": "species"}, {"tally": True}])
def test_each_plots_total_row_is_not_counted_again(survey, label, options):
    rows = [
        (plot, kind, i + j)
        for i, plot in enumerate(survey.plots["plot_id"])
        for j, kind in enumerate(["oak", "SUM"])
    ]
    clean = pd.DataFrame(rows, columns=["plot_id", "species", "stems"])
    totals = clean.groupby("plot_id", as_index=False)["stems"].sum().assign(species=label)
    found = survey.estimate(pd.concat([clean, totals]), "stems", **options)
    assert found[["variable", "total"]].equals(
        survey.estimate(clean, "stems", **options)[["variable", "total"]]
    )
    assert found.set_index("variable")["total"]["stems"] == pytest.approx(
        survey.plots["weight"] @ totals["stems"]
    )
    assert any("plot's total" in message for message in found.attrs["warnings"])


def test_a_sheet_made_for_another_plot_size_is_refused(survey, tmp_path):
    sheet = pd.read_csv(survey.export(tmp_path / "sheet.csv")).assign(count=range(12))
    with pytest.raises(GeoslssError, match="not this survey's.*100 m2"):
        geoslss.plan(RESERVE, 12, plot_size=10, seed=1).estimate(sheet)
    sheet.loc[3, "area_m2"] /= 2
    with pytest.warns(GeoslssWarning, match="not this survey's.*P004"):
        survey.estimate(sheet, "count")


@pytest.mark.may_warn("They count as zeros")
def test_a_status_under_another_name_is_noticed(survey):
    counts = survey.plots[["plot_id"]].assign(trees=range(12), visit=["no access"] + ["ok"] * 11)
    with pytest.warns(GeoslssWarning, match="'visit'.*P001.*plot_status"):
        survey.estimate(counts)


def test_repeated_cores_are_not_summed_in_silence():
    survey = geoslss.plan(RESERVE, 6, seed=1)
    cores = pd.DataFrame({"plot_id": survey.plots["plot_id"].repeat(2), "ph": np.linspace(6, 7, 12)})
    with pytest.raises(GeoslssError, match="Average repeated"):
        survey.estimate(cores)
    with pytest.warns(GeoslssWarning, match="average the rows"):
        survey.estimate(cores, "ph", tally=True)


def test_a_rasters_gap_code_is_no_measurement(survey):
    with pytest.raises(GeoslssError, match="P012.*too large"):
        survey.estimate(survey.plots[["plot_id"]].assign(trees=[1.0] * 11 + [-3.4e38]))


@pytest.mark.may_warn("count as part of the region")
@pytest.mark.parametrize("code", [np.int16(-9999), np.float32(-3.4e38)])
def test_undeclared_nodata_is_noticed(code, tmp_path):
    values = np.where(np.tri(20) > 0, 1, code).astype(code.dtype)
    assert any(
        "no-data" in text for text in geoslss.plan(write_raster(tmp_path / "a.tif", values), 8).warnings
    )
    assert not geoslss.plan(write_raster(tmp_path / "b.tif", values, nodata=float(code)), 8).warnings


@pytest.mark.parametrize(
    "edit",
    [lambda plots: plots.to_crs(4326), lambda plots: plots[1:], lambda plots: plots.drop(columns="plot_id")],
)
def test_plots_changed_by_a_script_are_not_written(survey, edit, tmp_path):
    survey.plots = edit(survey.plots)
    for write, name in ((survey.save, "survey.gpkg"), (survey.export, "plots.gpx")):
        with pytest.raises(GeoslssError, match="on a copy"):
            write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_sorted_plots_keep_their_own_footprints(survey, tmp_path):
    expected = survey.export(tmp_path / "a.kml").read_text().partition("<Placemark")[2]
    survey.plots = survey.plots.sort_values("x")
    assert survey.export(tmp_path / "b.kml").read_text().partition("<Placemark")[2] == expected


@pytest.mark.may_warn("drawn cells fell inside", "of freedom")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"replicates": 6},
        {"replicates": 4, "grid": 12},
        {"replicates": 4, "grid": 12, "plot_size": 30},
        {"design": "srs", "grid": 12},
        {"design": "srs", "grid": 12, "layout": "equal-area"},
        {"design": "latin-lattice", "plot_size": 30},
    ],
)
def test_plan_calls_the_variance_what_estimate_will(options):
    survey = geoslss.plan(RESERVE, 36, seed=1, **options)
    counts = survey.plots[["plot_id"]].assign(trees=np.arange(len(survey.plots)) % 5)
    assert survey.estimate(counts)["unbiased"][0] == ("(unbiased)" in str(survey))
    promised = "(unbiased)" in str(survey) or 'estimator="ht"' in str(survey)
    assert survey.estimate(counts, estimator="ht")["unbiased"][0] == promised


def test_the_report_gives_the_whole_surveys_response_rate(tmp_path):
    survey = geoslss.plan(RESERVE, 20, plot_size=30, strata="habitat", seed=1)
    counts = survey.plots[["plot_id"]].assign(trees=[None, *range(19)])
    table = survey.estimate(counts, missing="adjust", report=tmp_path / "report.html")
    assert table["response_rate"][0] == 0.95 and table["response_rate"].max() == 1
    assert "The response rate was 95%." in (tmp_path / "report.html").read_text("utf-8")
