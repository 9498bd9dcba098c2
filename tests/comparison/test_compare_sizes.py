"""The errors and sizes that `compare` foretells, against what real surveys print."""

import numpy as np
import pandas as pd
import pytest
import shapely
from rasters import write_raster
from test_compare import every_row, plan_of, trend, without_hypercube, wood  # noqa: F401

import geoslss
from geoslss.comparison import candidates


def printed(region, row, n, count, draws=80, **options):
    """The estimates of many real surveys, planned as a row says but with n plots."""
    words = row["plan_options"].replace(f"--n {row['n']}", f"--n {n}")
    found = []
    for survey in map(plan_of(region, {"plan_options": words}).redraw, range(draws)):
        survey.plots["count"] = count(survey)
        found.append(survey.estimate(values="count", **options))
    return pd.concat(found)


@pytest.mark.slow
@pytest.mark.may_warn("no unbiased variance", "of freedom")
def test_every_design_on_a_grid(tmp_path):
    values = trend((12, 12))
    pilot = write_raster(tmp_path / "a.tif", values)

    def count(survey):
        return values[survey.plots["row"] - 1, survey.plots["col"] - 1]

    rows = every_row(geoslss.compare(pilot, 24, target_error=12, confidence=0.9))
    reached = [row for row in rows if not pd.isna(row["n_for_target"])]
    assert len(reached) >= 6
    for row in reached:
        errors = printed(pilot, row, row["n_for_target"], count, 50, confidence=0.9)["error_percent"]
        assert (errors <= 12).mean() >= 0.5, row["design"]
        if row["design"] in ("srs", "nested"):
            fewer = printed(pilot, row, int(0.75 * row["n_for_target"]), count, 50, confidence=0.9)
            assert (fewer["error_percent"] <= 12).mean() < 0.5, row["design"]


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside", "of freedom")
@pytest.mark.parametrize(
    ("options", "layout"),
    [
        ({"plot_size": 35}, "equal-area"),
        ({"grid": 12}, "regular"),
        ({"grid": 12, "plot_size": 20}, "regular"),
    ],
)
def test_a_ragged_wood(wood, options, layout, monkeypatch):  # noqa: F811
    monkeypatch.setattr(candidates, "DESIGNS", ["nested", "srs"])
    region, trees = wood
    tree = shapely.STRtree(trees.geometry.to_numpy())

    def count(survey):
        footprints = survey.footprints.geometry.to_numpy()
        return np.bincount(tree.query(footprints, "contains")[0], minlength=len(footprints))

    table = geoslss.compare(trees, 24, region=region, target_error=12, **options)
    row = table.set_index(["design", "layout"]).loc["nested", layout]
    found = printed(region, row, 24, count)
    assert row["error_percent"] == pytest.approx(found["error_percent"].median(), rel=0.15)
    assert row["df"] == pytest.approx(found["df"].median(), abs=2)
    assert 0.5 <= (printed(region, row, row["n_for_target"], count)["error_percent"] <= 12).mean() <= 0.9


def test_surveys_that_find_nothing_meet_no_target(monkeypatch):
    monkeypatch.setattr(candidates, "DESIGNS", ["srs"])
    values = np.zeros((20, 20))
    values[[3, 15], [4, 9]] = 1
    row = geoslss.compare(values, 10, target_error=500).set_index("design").loc["srs"]
    # Half of all samples of 117 cells hold one of the two.
    assert np.isnan(row["error_percent"]) and 117 <= row["n_for_target"] <= 180
