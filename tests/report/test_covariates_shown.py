"""The plots against the region in each covariate: the summary, the figure and the report."""

import io

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import run
from matplotlib import pyplot
from matplotlib.patches import PathPatch
from rasters import name_classes, write_raster

import geoslss
from geoslss.planning.likeness import Likeness, likenesses
from geoslss.storage.metadata import CovariateFacts
from geoslss.vocabulary import EXPORT_SUFFIXES

ROW, COL = np.indices((40, 40))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def files(tmp_path):
    """A square of 400 m. `east` rises to the east, and `soil` is 25% sand, 65% clay and 10% gap."""
    soil = np.where(ROW < 4, 9, COL * 36 + ROW - 4 >= 400).astype("uint8")
    return {
        "region": write_raster(tmp_path / "region.tif", np.ones((40, 40))),
        "covariates": write_raster(tmp_path / "east.tif", COL + ROW / 40),
        "covariate_classes": name_classes(
            write_raster(tmp_path / "soil.tif", soil, nodata=9), ["sand", "clay"]
        ),
    }


def sheet(survey):
    plots = survey.plots
    return pd.DataFrame({"plot_id": plots["plot_id"], "pH": 5 + plots["x"] % 1000 / 200 + plots.index % 3})


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"reserves": 30},
        {"weights": True},
        {"weights": True, "plot_size": 5},
        {"strata": True, "allocation": "equal"},
        {"strata": True, "allocation": "equal", "cell_size": 10},
        {"z_range": (-1, 0)},
    ],
    ids=str,
)
def test_plots_count_by_the_ground_they_stand_for(files, tmp_path, options):
    # Both put half the plots or more in the eastern quarter.
    east = write_raster(tmp_path / "effort.tif", np.where(COL < 30, 1, 4).astype("uint8"))
    options = {key: east if value is True else value for key, value in options.items()}
    survey = geoslss.load(geoslss.plan(n=100, seed=1, **files, **options).save(tmp_path / "s.gpkg"))
    slope, soil = likenesses(survey._sample, survey._meta)
    assert len(slope.values) == 100 and slope.gap == 0
    assert slope.fifths() == pytest.approx([0.2] * 5, abs=0.04)
    labels, plots, region = zip(*soil.classes(8), strict=True)
    assert labels == ("sand", "clay", "no value")
    assert region == pytest.approx([0.25, 0.65, 0.1], abs=0.01)
    assert plots == pytest.approx([0.25, 0.65, 0.1], abs=0.04)


@pytest.mark.may_warn("it is a census")
def test_a_census_is_not_taken_for_a_gap(files, tmp_path):
    strata = write_raster(tmp_path / "strata.tif", np.where((COL == 9) & (ROW == 9), 1, 2).astype("uint8"))
    survey = geoslss.plan(n=30, seed=1, cell_size=10, strata=strata, **files)
    assert [one.census for one in survey._meta.strata] == [True, False]
    assert likenesses(survey._sample, survey._meta)[0].gap == 0


def test_a_lopsided_sample_looks_lopsided_and_ties_are_shared_out():
    even = CovariateFacts("even", 0, list(range(101)))
    found = Likeness(even, np.array([-5, 10, 30, 500, np.nan]), np.array([0.1, 0.1, 0.2, 0.1, 0.5]))
    assert found.fifths() == pytest.approx([0.4, 0.4, 0, 0, 0.2]) and found.gap == 0.5
    plain = CovariateFacts("mostly zero", 0, [0] * 61 + list(range(1, 41)))
    assert Likeness(plain, np.array([0, 0, 0, 10, 30]), np.full(5, 0.2)).fifths() == pytest.approx([0.2] * 5)


def test_rare_classes_share_a_row():
    facts = CovariateFacts("soil", 0.1, labels=list("abcd"), shares=[0.1, 0.4, 0.1, 0.3])
    found = Likeness(facts, np.array([0, 1, 2, np.nan]), np.full(4, 0.25))
    assert found.classes(3) == [("b", 0.25, 0.4), ("3 others", 0.5, 0.5), ("no value", 0.25, 0.1)]


def test_the_summary_shows_each_covariate_or_points_to_the_design(files):
    text = str(geoslss.plan(n=40, seed=1, **files))
    assert text.isascii() and "east  low |" in text and "soil  sand: " in text and "Tip" not in text
    assert "hypercube" in str(geoslss.plan(files["region"], n=9)).splitlines()[-1]
    assert "Tip" not in str(geoslss.plan(files["region"], n=9, design="srs"))


@pytest.mark.slow
@pytest.mark.may_warn("has no value on", "may get no plot", "of freedom")
@pytest.mark.filterwarnings("error::UserWarning:geoslss.report", "error::RuntimeWarning")
@pytest.mark.parametrize(("bands", "n"), [(1, 2), (4, 3), (30, 20)])
def test_any_bands_and_names_fit_in_the_figure(files, tmp_path, bands, n):
    values = np.random.default_rng(1).lognormal(0, 2, (bands, 40, 40))
    values[0] = 7
    values[1:2, 1:] = np.nan
    files["covariates"] = write_raster(tmp_path / f"$x^{{$ {'long ' * 20}.tif", values)
    many = write_raster(tmp_path / "many.tif", COL.astype("uint8") // 2)
    files["covariate_classes"] = name_classes(many, [f"$x^{{$ &lt;b&gt; {'é' * 50}{k}" for k in range(20)])
    survey = geoslss.plan(n=n, seed=1, **files)
    axes = survey.plot_covariates()
    figure = axes[0].figure
    figure.canvas.draw()
    assert len({ax.get_title("left") for ax in axes}) == bands + 1
    boxes = [ax.get_tightbbox() for ax in axes]
    assert all(figure.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.padded(-1).count_overlaps(boxes) == 1 for box in boxes)
    assert "<b>" not in survey._repr_html_() and "nan" not in str(survey)


def test_without_covariates_there_is_no_figure(files):
    survey = geoslss.plan(files["region"], n=9)
    assert survey._repr_html_().count("<img") == 1
    with pytest.raises(geoslss.GeoslssError, match="drawn with covariates"):
        survey.plot_covariates()


def test_the_report_needs_no_raster_and_describes_the_design(files, tmp_path):
    files["covariates"] = files["covariates"].rename(tmp_path / "a&b.tif")
    path = geoslss.plan(n=40, seed=1, **files).save(tmp_path / "s.gpkg")
    for name in ("covariates", "covariate_classes"):
        files[name].unlink()
    survey = geoslss.load(path)
    survey.estimate(sheet(survey), mean="pH", report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 and survey._repr_html_().count("<img") == 2
    assert "the covariates a&amp;b and soil" in page and "kriged" in page and "One letter" in page
    assert "cells of equal area" not in page and "Deville" not in page


def test_a_regression_is_named_and_cited_for_any_design(files, tmp_path):
    survey = geoslss.plan(files.pop("region"), n=40, seed=1)
    table = survey.estimate(sheet(survey), mean="pH", report=tmp_path / "r.html", **files)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "known totals of the covariates east and soil" in page and page.count("Deville") == 2
    assert "kriged" not in page and "Covariates: east, soil." in str(table)


def test_maps_show_only_a_grid_that_was_asked_for():
    def patches(**options):
        square = shapely.box(500_000, 4e6, 500_400, 4e6 + 400)
        survey = geoslss.plan(square, n=9, seed=1, design="hypercube", assume_crs=32617, **options)
        ax = survey.plot(pyplot.figure(figsize=(20, 20)).add_subplot())
        return sum(isinstance(one, PathPatch) and one.get_edgecolor() == (1, 1, 1, 1) for one in ax.patches)

    assert patches(plot_size=2, grid=100) == patches(plot_size=2) + 1


def test_every_export_is_written(files, tmp_path):
    survey = geoslss.plan(n=12, seed=1, plot_radius=4, reserves=2, **files)
    assert all(survey.export(tmp_path / f"plots{ending}").stat().st_size for ending in EXPORT_SUFFIXES)


@pytest.mark.slow
def test_the_command_line_draws_the_same_plots_and_the_figure(files, tmp_path):
    flags = ["--covariate", files["covariates"], "--covariate-classes", files["covariate_classes"]]
    command = ["plan", files["region"], "--n", 40, "--seed", 3, "-o", tmp_path / "s.gpkg", "--overwrite"]
    for ending in ("png", "PDF", "svg"):
        assert run(*command, *flags, "--figure", tmp_path / f"f.{ending}").exit_code == 0
    assert matplotlib.image.imread(io.BytesIO((tmp_path / "f.png").read_bytes())).std() > 0
    assert (tmp_path / "f.PDF").read_bytes().startswith(b"%PDF")
    survey = geoslss.load(tmp_path / "s.gpkg")
    assert survey.plots["x"].equals(geoslss.plan(n=40, seed=3, **files).plots["x"])
    sheet(survey).to_csv(tmp_path / "pH.csv", index=False)
    printed = run("estimate", tmp_path / "s.gpkg", tmp_path / "pH.csv", "--mean", "pH", *flags).stdout
    assert "regression on the covariates" in printed and "Covariates: east, soil." in printed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--figure", "f.png"], "give --covariate"),
        (["--covariate", "east.tif", "--figure", "f.jpg"], "must end in .png"),
        (["--covariate", "east.tif", "--covariate", "east.png", "--figure", "east.png"], "also an input"),
        (["--covariate-classes", "s.gpkg"], "also an input"),
    ],
)
def test_a_refused_figure_or_output_changes_no_file(files, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    for name in ("east.png", "s.gpkg"):
        (tmp_path / name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run("plan", "region.tif", "--n", 9, "-o", "s.gpkg", "--overwrite", *flags)
    assert result.exit_code == 2 and words in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
