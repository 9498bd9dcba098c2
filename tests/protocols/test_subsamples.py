"""`ratio_to`, against the double-sampling ratio estimator of the textbooks. The data are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from declared import estimate, quadrats, said
from pytest import approx

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")

TREES = """[tables.t]\nrow = "individual"\n{}\n[tables.t.columns]\nsp = {{ type = "string" }}
x = {{ kind = "amount" }}\ny = {{ kind = "amount", ratio_to = "x" }}"""


def stand(ids, seed=1):
    rng = np.random.default_rng(seed)
    plot = np.repeat(np.asarray(ids), rng.integers(4, 12, len(ids)))
    x, sp = rng.gamma(4, 1, len(plot)), rng.choice(["oak", "fir"], len(plot))
    y = x * np.where(sp == "oak", 6, 12) * rng.normal(1, 0.1, len(plot))
    return pd.DataFrame(
        {"plot_id": plot, "sp": sp, "x": x, "y": np.where(rng.random(len(plot)) < 0.3, y, np.nan)}
    )


def test_strata_and_classes_add_up_to_the_weighted_ratio_estimate():
    halves = [shapely.box(500_000, 5e6, 500_200, 5e6 + 1000), shapely.box(500_200, 5e6, 501_000, 5e6 + 1000)]
    region = gpd.GeoDataFrame({"part": ["a", "b"]}, geometry=halves, crs=32633)
    survey = geoslss.plan(region, 30, strata="part", allocation="equal", cell_size=20, design="srs", seed=1)
    rows = stand(survey.plots.plot_id)
    weight = rows.plot_id.map(survey.plots.set_index("plot_id").weight)
    expected = (weight * rows.x).sum() * (weight * rows.y).sum() / (weight * rows.x)[rows.y.notna()].sum()
    found = estimate(survey, TREES.format('by = ["sp"]'), rows)
    whole, *strata = found.loc["y", "total"]
    assert (whole, sum(strata)) == approx((expected, expected))
    classes = found[found.domain.isna()].total
    assert classes["y: oak"] + classes["y: fir"] == approx(expected)
    sums = rows[["x", "y"]].mul(weight, axis=0).dropna().groupby(rows.sp).sum()
    scaled = [classes[f"y: {sp}"] / classes[f"x: {sp}"] / (sums.y[sp] / sums.x[sp]) for sp in ("oak", "fir")]
    assert scaled[0] == approx(scaled[1])


def test_the_variance_for_some_plots_is_that_of_double_sampling():
    rng, n, m = np.random.default_rng(2), 400, 100
    x = rng.gamma(5, 4, n)
    y = np.where(np.arange(n) < m, 2 * x + rng.normal(0, 12, n), np.nan)
    text = '[plots.columns]\nx = { kind = "mean" }\ny = { kind = "mean", ratio_to = "x" }'
    survey = geoslss.plan("90000x90000", n, plot_size=1, design="srs", seed=1)
    found = estimate(survey, text, pd.DataFrame({"plot_id": survey.plots.plot_id, "x": x, "y": y})).loc["y"]
    ratio = y[:m].sum() / x[:m].sum()
    residual = np.var(y[:m] - ratio * x[:m], ddof=1)
    # Cochran (1977), equation 12.72.
    variance = residual / m + (np.var(y[:m], ddof=1) - residual) / n
    assert (found["mean"], found["mean_se"], found["df"]) == (
        approx(ratio * x.mean()),
        approx(variance**0.5, rel=0.05),
        m - 1,
    )


def test_a_census_of_plots_keeps_the_subsamples_error():
    survey = geoslss.plan("80x80", 16, cell_size=20, design="srs", seed=1)
    found = estimate(survey, TREES.format(""), stand(survey.plots.plot_id))
    assert found.loc["x", "total_se"] == 0 and found.loc["y", "total_se"] > 0.02 * found.loc["y", "total"]


def test_with_every_row_measured_it_is_the_plain_total():
    rows = stand([1, 2, 3, 4]).assign(y=lambda rows: rows.x**2)
    plain = estimate(quadrats(), TREES.format("").replace(', ratio_to = "x"', ""), rows)
    pd.testing.assert_frame_equal(estimate(quadrats(), TREES.format(""), rows), plain)


def test_too_small_a_subsample_is_named():
    rows = stand([1, 2, 3, 4])
    assert "measured in only 2 plot" in said(
        estimate(quadrats(), TREES.format(""), rows.assign(y=rows.x.where(rows.plot_id < 3)))
    )
    without = estimate(quadrats(), TREES.format(""), rows.assign(y=np.nan))
    assert "No row has a value of y" in said(without) and list(without.index) == ["count", "x"]
