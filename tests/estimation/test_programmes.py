"""Panels, added plots and attributes, together with tallies, composites and earlier visits. All synthetic."""

import json
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from as_a_user import run

import geoslss


@pytest.fixture(scope="module")
def panels():
    return geoslss.plan("50x50", 8, plot_size=1, panels=2, reserves=2, seed=1)


def counts(survey):
    main = survey.plots.query("reserve == 0")
    return main[["plot_id"]].assign(trees=np.arange(len(main)) + 1)


@pytest.mark.may_warn("show no variation")
def test_each_panel_of_the_earlier_visit_may_have_a_file(panels, tmp_path):
    before, files = counts(panels), [tmp_path / name for name in ("one.csv", "two.csv", "now.csv")]
    for table, path in zip((before[:4], before[4:], before.eval("trees = 3 * trees")), files, strict=True):
        table.to_csv(path, index=False)
    survey, earlier = panels.save(tmp_path / "s.gpkg"), ["--baseline", files[0], "--baseline", files[1]]
    found = json.loads(run("estimate", survey, files[2], *earlier, "--json").stdout)["estimates"]
    assert (found[1]["variable"], found[1]["total"]) == ("change in trees", pytest.approx(9 * 2500))
    assert "are one table" in run("estimate", survey, files[1], files[0], *earlier).output
    with pytest.warns(geoslss.GeoslssWarning, match="two.csv is given for both visits"):
        panels.estimate([before[:4], files[1]], baseline=files[:2])


@pytest.mark.may_warn("each row as one individual", "show no variation")
@pytest.mark.parametrize("options", [{"missing": "zero"}, {"tally": True, "absent": "empty"}])
def test_plots_added_to_one_panel_and_not_yet_visited_are_not_empty(panels, options):
    survey = panels.extend(4, seed=1)
    whole, plots = counts(survey), survey.plots.query("reserve == 0")
    most = whole[(plots["stage"] == 1) | (plots["panel"] == 1)]
    with pytest.raises(geoslss.GeoslssError, match="No plot of stage 2 in panel 2 .* has a record[.]"):
        survey.estimate(most, **options)
    with pytest.raises(geoslss.GeoslssError, match="stage 2 in panel 2 .* of the earlier visit"):
        survey.estimate(whole, baseline=most, **options)
    assert survey.estimate(most, panel=1, **options)["n"][0] == 6


@pytest.mark.may_warn("% of the target plots")
def test_a_reserve_that_is_first_used_later_shows_no_change(panels):
    before = counts(panels)
    later = pd.concat([before[1:], pd.DataFrame({"plot_id": ["P009"], "trees": 50})]).assign(status=None)
    later = pd.concat([later, pd.DataFrame({"plot_id": ["P001"], "status": "replaced"})])
    with pytest.raises(geoslss.GeoslssError, match=r"P009 \(no value on the earlier visit\)") as error:
        panels.estimate(later, baseline=before)
    assert 'missing="zero"' not in str(error.value)
    with pytest.warns(geoslss.GeoslssWarning, match="P009 to have been empty on the earlier visit"):
        panels.estimate(later, baseline=before, missing="zero")


def test_a_laboratory_may_list_the_composites_of_other_panels():
    survey = geoslss.plan("50x50", 8, panels=2, seed=1)
    key = survey.plots[["plot_id"]].assign(bag=list("aabbccdd"))
    lab = pd.DataFrame({"bag": list("abcd"), "ph": [5.0, 6.0, 7.0, 9.0]})
    options = {"composite": "bag", "mean": "ph", "panel": 2}
    found = survey.estimate([key, lab], **options)
    assert (found["mean"][0], found["mean_se"][0]) == pytest.approx((8, 1))
    assert any("composite a, b" in line for line in found.attrs["reading"]["summary"])
    with pytest.raises(geoslss.GeoslssError, match="ph is missing"):
        survey.estimate([key, lab.replace("d", "e")], **options)


def test_a_formula_of_attributes_alone_is_not_silently_counted_for_each_tree():
    places = gpd.points_from_xy(500_000 + 100 * np.arange(4), [4_000_000] * 4)
    stands = gpd.GeoDataFrame({"ha": [1.0, 2, 3, 4]}, geometry=places, crs=32617)
    survey = geoslss.plan(stands, 4, frame="sites", seed=1)
    trees = pd.DataFrame({"plot_id": [1, 1, 2, 3, 4], "dbh": [10, 20, 30, 40, 50]})
    with pytest.warns(geoslss.GeoslssWarning, match="^acres rests only on the plan's attributes"):
        survey.estimate(trees, tally=True, derive=["m2 = ha * 10000", "acres = m2 / 4047"], values="acres")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        survey.estimate(trees, tally=True, derive=["stems = 1", "girth = pi * dbh / ha"])
        once = survey.estimate(trees[1:], derive="m2 = ha * 10000", values="m2")
    assert once["total"][0] == pytest.approx(100_000)
    assert not [one for one in caught if "attributes" in str(one.message)]


def test_extending_laments_no_unbiased_variance_that_there_never_was():
    survey = geoslss.plan("50x50", 8, design="srs", seed=1)
    assert not survey.estimate(survey.plots[["plot_id"]].assign(ph=range(8)))["unbiased"][0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", geoslss.GeoslssWarning)
        survey.extend(4, seed=1)
