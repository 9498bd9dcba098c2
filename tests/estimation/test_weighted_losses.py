"""Surveys drawn with weights: lost plots, and the variance from classes of weight. All are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from rasterio import Affine
from rasters import write_raster
from surveys import CRS, X, Y, mark, plan, row

import geoslss

pytestmark = pytest.mark.may_warn(
    "no variation", "certain to be drawn", "The weights leave", "degrees of freedom", "holds 400"
)


@pytest.fixture(scope="module")
def ponds():
    rng = np.random.default_rng(4)
    places = gpd.points_from_xy(X + rng.uniform(0, 5000, 150), Y + rng.uniform(0, 5000, 150))
    columns = {"extent": rng.lognormal(0, 1.4, 150), "basin": rng.choice(["n", "s"], 150)}
    return gpd.GeoDataFrame(columns | {"shore": rng.choice(["mud", "rock"], 150)}, geometry=places, crs=CRS)


def streams(orders, seed):
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, 4000, (50, 1, 2)) + (X, Y)
    lines = shapely.linestrings(np.hstack([starts, starts + rng.uniform(-600, 600, (50, 1, 2))]))
    columns = {"order": rng.choice(orders, 50), "basin": rng.choice(["n", "s"], 50)}
    return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)


@pytest.mark.parametrize("status", ["inaccessible", "unknown", "replaced"])
@pytest.mark.parametrize("options", [{"missing": "adjust"}, {"adjust_by": "shore"}])
def test_an_amount_that_follows_the_weights_is_exact_whichever_site_is_lost(ponds, status, options):
    survey = geoslss.plan(ponds, 30, frame="sites", weights="extent", strata="basin", reserves=2, seed=2)
    plots = survey.plots
    main = plots[plots["reserve"] == 0]
    assert main["weight"].min() == approx(1)
    for lost in main.sort_values("extent").index[[0, 15, -1]]:
        used = (plots["reserve"] == 1) & (plots["stratum"] == plots["stratum"][lost]) & (status == "replaced")
        counts = plots.loc[(plots["reserve"] == 0) | used, ["plot_id"]].assign(frogs=7 * plots["extent"])
        found = row(survey, mark(counts, status, [lost]), **options)
        assert found.total == approx(7 * ponds["extent"].sum())


def test_a_lost_site_passes_its_weight_to_those_left_to_chance(ponds):
    survey = geoslss.plan(ponds, 30, frame="sites", weights="extent", seed=2)
    weight, frogs = survey.plots["weight"], np.arange(30.0)
    chance = weight > 1.001
    lost = chance & (chance.cumsum() <= 4)
    counts = mark(survey.plots[["plot_id"]].assign(frogs=frogs), "inaccessible", lost)
    raised = (weight * frogs)[chance & ~lost].mean() * chance.sum()
    assert row(survey, counts, missing="adjust").total == approx(frogs[~chance].sum() + raised)


@pytest.mark.parametrize("heaviest", [8, 400])
@pytest.mark.may_warn("far from all the other")
def test_the_same_holds_for_weighted_ground(tmp_path, heaviest):
    density = np.tile(np.arange(1.0, 11), (10, 1))
    density[3, 3] = heaviest
    raster = write_raster(tmp_path / "weights.tif", density, Affine(20, 0, X, 0, -20, Y + 200))
    survey = plan(n=20, grid=10, weights=raster)
    trees = density[survey.plots["row"] - 1, survey.plots["col"] - 1]
    counts = mark(survey.plots[["plot_id"]].assign(trees=trees), "inaccessible", [trees.argmin()])
    assert row(survey, counts, missing="adjust").total == approx(density.sum())


def test_the_same_holds_for_the_plain_total_on_lines():
    lines = streams([1, 2, 5], 0)
    survey = geoslss.plan(lines, 20, frame="lines", weights="order", strata="basin", seed=1)
    order = survey.plots["order"].astype(float)
    counts = mark(survey.plots[["plot_id"]].assign(fish=order), "inaccessible", [order.idxmin()])
    found = row(survey, counts, per_km="fish", missing="adjust", estimator="ht")
    assert found.total == approx((lines["order"] * lines.length).sum() / 1000)


@pytest.mark.slow
def test_means_are_covered_where_light_lines_get_one_plot_or_none():
    lines, rng = streams([1, 2, 4, 8], 1), np.random.default_rng(0)
    first = geoslss.plan(lines, 20, frame="lines", weights="order", strata="basin", seed=1)
    truth, rows = np.average(lines["order"], weights=lines.length), []
    for survey in map(first.redraw, range(100)):
        width = survey.plots["order"].astype(float) * rng.normal(1, 0.1, 20)
        rows.append(row(survey, survey.plots[["plot_id"]].assign(width=width), mean="width"))
    found = pd.DataFrame(rows)
    assert ((found["mean_low"] <= truth) & (truth <= found["mean_high"])).mean() >= 0.92
    assert 0.7 < (found["mean_se"] ** 2).mean() / ((found["mean"] - truth) ** 2).mean() < 2
