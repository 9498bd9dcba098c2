"""--variance srs and stevens-olsen on synthetic surveys, against R and against the definitions."""

import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS
from pytest import approx
from surveys import CUT, SOIL, SQUARE, X, Y, bands, covariate_rasters, mark, plan, row, weights_raster
from tools import require

import geoslss
from geoslss.measures import SITES
from geoslss.storage.unplanned import record_without_plan
from geoslss.variance.units import Prepared, Units

ZONES = bands(a=60, b=140)
UTM = CRS.from_epsg(32617)


def counts_of(survey):
    plots, rng = survey.plots, np.random.default_rng(2)
    trees = rng.poisson(4 + (plots["x"] - X) / 20)
    return pd.DataFrame(
        {
            "plot_id": plots["plot_id"],
            "trees": trees,
            "dead": rng.binomial(trees, 0.3),
            "later": trees + rng.poisson(1, len(plots)),
            "soil": rng.choice(["clay", "sand"], len(plots)),
        }
    )


def from_elsewhere(table, **options):
    record = record_without_plan(table, **options)
    return geoslss.Survey(record.plots, record.footprints, record.sample, record.meta, record)


def lakes(n=40):
    """Sites of unequal weight in two strata, and in clusters of one to several."""
    rng = np.random.default_rng(5)
    x, y = rng.uniform(0, 1000, (2, n))
    return pd.DataFrame(
        {
            "plot_id": [f"L{i}" for i in range(n)],
            "stratum": np.where(x < 400, "west", "east"),
            "cluster": rng.integers(0, 8, n),
            "x": X + x,
            "y": Y + y,
            "stands_for": rng.uniform(2, 30, n),
            "trees": rng.poisson(5 + x / 100),
            "soil": rng.choice(["clay", "sand"], n),
        }
    )


def _weighted(survey, counts):
    """The table that R gets, with each plot's weight from its inclusion probability."""
    plots = pd.DataFrame(survey.plots).assign(w=survey.plots["weight"])
    if "stratum" not in plots:
        plots["stratum"] = "all"
    return plots[["plot_id", "stratum", "w", "area_m2"]].merge(counts).assign(psu=lambda one: one["plot_id"])


def _raised(table, kept):
    """Some rows, with their weights raised to those of their whole stratum."""
    sums = table.groupby("stratum")["w"].sum() / kept.groupby("stratum")["w"].sum()
    return kept.assign(w=kept["w"] * kept["stratum"].map(sums))


def cases(folder):
    """By name: our estimates and standard errors, the table for R, and R's call on its design `d`."""
    total = "svytotal(~trees, d)"

    def ours(survey, counts, field="total", rows=slice(0, 1), **options):
        found = survey.estimate(counts, variance="srs", **options)
        return found[[field, field + "_se", "df"]].to_numpy(float)[rows]

    for design in ("nested", "hypercube", "srs"):
        survey = plan(ZONES, 30, design=design, plot_size=5)
        counts = counts_of(survey)
        table = _weighted(survey, counts)
        yield design, ours(survey, counts, values="trees"), table, total
    yield "ratio", ours(survey, counts, "mean", ratio="dead/trees"), table, "svyratio(~dead, ~trees, d)"
    yield "change", ours(survey, counts, change=["trees", "later"]), table, "svytotal(~I(later - trees), d)"
    found = ours(survey, counts, rows=slice(None), values="trees", by="soil")
    yield "domains", found, table, "svyby(~trees, ~soil, d, svytotal)"
    found = ours(survey, counts, values="trees", merge_strata="a,b")
    yield "merged", found, table.assign(stratum="all"), total

    survey = plan(ZONES, 30, cell_size=10, reserves=6)
    counts = counts_of(survey)
    main = (survey.plots["reserve"] == 0).to_numpy()
    table, lost = _weighted(survey, counts), mark(counts[main], "inaccessible", [1, 4, 20])
    found = ours(survey, lost, values="trees", missing="adjust")
    yield "lost", found, _raised(table[main], table[main].drop([1, 4, 20])), total
    found = ours(survey, mark(counts[main], "non-target", [2, 25]), values="trees")
    yield "non-target", found, table[main].assign(trees=lambda t: t["trees"] * ~t.index.isin([2, 25])), total
    same = survey.plots["stratum"] == survey.plots["stratum"][1]
    used = main | (same & (survey.plots["reserve"] == 1))
    found = ours(survey, mark(counts[used], "replaced", [1]), values="trees")
    yield "reserve", found, _raised(table[main], table[used].drop(1)), total

    survey = plan(CUT, 40, design="ktuple", grid=20)
    counts = counts_of(survey)
    call = f"svytotal(~trees, calibrate(d, ~area_m2 - 1, {CUT.area}, variance = 1))"
    yield "ragged", ours(survey, counts, values="trees"), _weighted(survey, counts), call

    survey = plan(SQUARE, 30, grid=20, weights=weights_raster(folder))
    counts = counts_of(survey)
    table = _weighted(survey, counts)
    yield "weights", ours(survey, counts, values="trees"), table, total
    yield "mean", ours(survey, counts, "mean", mean="trees"), table, "svymean(~trees, d)"

    survey = plan(SQUARE, 30, grid=20, panels=2)
    counts = counts_of(survey)[survey.plots["panel"] == 2]
    table = _weighted(survey, counts).assign(w=400 / 15)
    yield "panel", ours(survey, counts, values="trees", panel=2), table, total

    survey = plan(SQUARE, 40, grid=40)
    counts, soil = counts_of(survey), covariate_rasters(folder)["covariate_classes"]
    table = _weighted(survey, counts).assign(c=SOIL[survey.plots["row"] - 1, survey.plots["col"] - 1])
    call = f"svytotal(~trees, calibrate(d, ~factor(c), c(1600, {(SOIL == 2).sum()}, {(SOIL == 3).sum()})))"
    yield "covariates", ours(survey, counts, values="trees", covariate_classes=soil), table, call

    points = gpd.GeoDataFrame(lakes(200)[["stands_for"]].rename(columns={"stands_for": "size"}))
    points = points.set_geometry(shapely.points(lakes(200)[["x", "y"]]), crs=UTM)
    survey = geoslss.plan(points, 25, frame="sites", weights="size", seed=1)
    counts = counts_of(survey)
    yield "sites", ours(survey, counts, values="trees"), _weighted(survey, counts), total
    line = shapely.LineString([(X, Y), (X + 3000, Y + 4000)])
    survey = geoslss.plan(gpd.GeoSeries([line], crs=UTM), 20, frame="lines", seed=1)
    counts = counts_of(survey)
    yield "lines", ours(survey, counts, per_km="trees"), _weighted(survey, counts).assign(w=5 / 20), total

    survey = from_elsewhere(lakes(), measure=SITES, crs=UTM)
    table = lakes().rename(columns={"stands_for": "w", "cluster": "psu"})
    yield "clusters", ours(survey, None, values="trees"), table, total
    yield "cluster mean", ours(survey, None, "mean", mean="trees"), table, "svymean(~trees, d)"


@pytest.mark.slow
@pytest.mark.may_warn("of freedom", "fell inside", "were measured", "The weights leave")
def test_srs_agrees_with_r(tmp_path):
    rscript, script, found = require("Rscript"), ["suppressMessages(library(survey))"], {}
    for name, ours, table, call in cases(tmp_path):
        found[name] = ours
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        script += [
            f'plots <- read.csv("{name}.csv")',
            "d <- svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = plots)",
            f'r <- {call}; cat(sprintf("{name},%.15g,%.15g,%d\\n", coef(r), SE(r), degf(d)), sep = "")',
        ]
    (tmp_path / "run.R").write_text("\n".join(script))
    lines = subprocess.check_output([rscript, "run.R"], cwd=tmp_path, text=True).splitlines()
    for name, ours in found.items():
        theirs = np.array([line.split(",")[1:] for line in lines if line.startswith(name + ",")], float)
        assert ours[:, :2] == approx(theirs[:, :2], rel=1e-7), name
        if name != "domains":
            assert ours[0, 2] == theirs[0, 2], name


def local_mean_variance(places, weight, z):
    """The definition, with whole matrices and a general least-squares solver."""
    n = len(z)
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    near = np.zeros((n, n), dtype=bool)
    for i in range(n):
        near[i, np.argsort(distance[i], kind="stable")[:4]] = True
    near |= near.T
    w = np.zeros((n, n))
    for i in range(n):
        ranked = [j for j in np.argsort(distance[i], kind="stable") if near[i, j]]
        w[i, ranked] = np.arange(len(ranked), 0, -1) * weight[ranked]
    w /= w.sum(axis=1, keepdims=True)
    sums = np.vstack([index == np.arange(n)[:, None] for index in np.nonzero(near)])
    w[near] += np.linalg.lstsq(sums, 1 - sums @ w[near], rcond=None)[0]
    return (w * (z - (w @ z)[:, None]) ** 2).sum()


@pytest.mark.parametrize("layout", ["scattered", "grid", "islands"])
def test_the_local_mean_variance_is_as_defined(layout):
    rng = np.random.default_rng(1)
    places = rng.random((36, 2))
    if layout == "grid":
        places = rng.permutation(np.indices((6, 6)).reshape(2, -1).T).astype(float)
    if layout == "islands":
        places += 50 * (np.arange(36) % 3)[:, None]
    weight = rng.uniform(1, 9, 36)
    z = weight * rng.gamma(2, 3, 36)
    value, name = Prepared("stevens-olsen", Units(weight, places)).variance(z)
    assert (value, name) == (approx(local_mean_variance(places, weight, z)), "stevens-olsen")


def test_a_domains_mean_compares_its_own_sites_and_its_total_all_of_them():
    table = lakes().drop(columns=["stratum", "cluster"])
    survey = from_elsewhere(table, measure=SITES, crs=UTM)
    clay = row(survey, values="trees", by="soil", variance="stevens-olsen")
    places, w, y = table[["x", "y"]].to_numpy(), table["stands_for"].to_numpy(), table["trees"].to_numpy()
    own = (table["soil"] == "clay").to_numpy()
    residuals = w * (y - np.average(y[own], weights=w[own])) / w[own].sum()
    assert clay["mean_se"] ** 2 == approx(local_mean_variance(places[own], w[own], residuals[own]))
    assert clay["total_se"] ** 2 == approx(local_mean_variance(places, w, w * y * own))


def test_lost_plots_leave_the_neighbourhoods_of_their_stratum():
    survey = plan(ZONES, 30, cell_size=10)
    counts, plots = counts_of(survey), survey.plots
    lost = mark(counts, "inaccessible", [1, 20])
    found = row(survey, lost, values="trees", missing="adjust", variance="stevens-olsen")
    table = _weighted(survey, counts).assign(x=plots["x"], y=plots["y"])
    expected = sum(
        local_mean_variance(one[["x", "y"]].to_numpy(), one["w"].to_numpy(), (one["w"] * one["trees"]).values)
        for _, one in _raised(table, table.drop([1, 20])).groupby("stratum")
    )
    assert (found["total_variance"], found["df"]) == (approx(expected), 26)


def test_a_stratum_too_small_for_neighbourhoods_says_what_ran(tmp_path):
    survey = plan(ZONES, 15, plot_size=5, allocation="a=3,b=12")
    report = tmp_path / "report.html"
    table = survey.estimate(counts_of(survey), "trees", variance="stevens-olsen", report=report)
    assert table["variance_estimator"].tolist() == ["srs+stevens-olsen", "srs", "stevens-olsen"]
    assert "Environmetrics 14" in report.read_text("utf-8")


@pytest.mark.may_warn("of freedom", "fell inside")
def test_the_cells_outside_the_region_count_as_zeros_in_a_plain_total():
    survey = plan(CUT, 40, design="ktuple", grid=20)
    counts = counts_of(survey)
    z = np.append(10.0 * counts["trees"], np.zeros(40 - len(counts)))
    found = row(survey, counts, values="trees", variance="srs", estimator="ht")
    assert len(counts) < 40
    assert (found["total_variance"], found["df"]) == (approx(40 * z.var(ddof=1)), 39)


@pytest.mark.parametrize(
    ("options", "method", "estimator"),
    [
        ({}, "local", "local"),
        ({"design": "hypercube"}, "local", "kriging"),
        ({"design": "srs"}, "syg", "syg"),
        ({"n": 8}, "smooth", "smooth"),
    ],
)
def test_each_row_names_the_estimator_that_ran(options, method, estimator):
    survey = plan(**options, plot_size=5)
    table = survey.estimate(counts_of(survey), "trees", quantiles=0.5)
    assert set(table["variance_method"]) == {method} and set(table["variance_estimator"]) == {estimator}
    assert f"Variance: {estimator} (" in repr(table)


def test_plots_from_elsewhere_get_srs_and_refuse_what_they_cannot_have():
    survey = from_elsewhere(lakes().drop(columns=["x", "y"]), measure=SITES)
    assert row(survey, values="trees")["variance_estimator"] == "srs"
    for options, words in (
        ({"variance": "local"}, "geoslss did not draw these"),
        ({"variance": "stevens-olsen"}, "has no coordinates"),
        ({"estimator": "ratio"}, "needs the known number of sites"),
    ):
        with pytest.raises(geoslss.GeoslssError, match=words):
            survey.estimate(values="trees", **options)


def test_one_cluster_gives_no_variance():
    survey = from_elsewhere(lakes().drop(columns="stratum").assign(cluster=1), measure=SITES, crs=UTM)
    with pytest.warns(geoslss.GeoslssWarning, match="too few"):
        assert np.isnan(row(survey, values="trees")["total_se"])


def test_a_known_size_scales_the_weights_to_it():
    table = lakes().drop(columns=["stratum", "cluster"]).assign(stands_for=1.0)
    survey = from_elsewhere(table, measure=SITES, crs=UTM, sizes={None: 400})
    assert row(survey, values="trees")["total"] == approx(400 * table["trees"].mean())


def test_a_design_with_no_geography_takes_both():
    sample = geoslss.make_design("nested", (12, 12), 24).draw(seed=1)
    y = np.random.default_rng(0).gamma(2, 3, 24)
    assert sample.estimate(y, "srs").variance == approx(144**2 * y.var(ddof=1) / 24)
    expected = local_mean_variance(sample.cells, np.ones(24), 6 * y)
    assert sample.estimate(y, "stevens-olsen").variance == approx(expected)


@pytest.mark.parametrize("design", ["nested", "hypercube"])
def test_a_variable_has_one_variance_alone_and_among_others(design):
    survey = plan(design=design, n=30, plot_size=5)
    counts = counts_of(survey)
    together = survey.estimate(counts, ["trees", "dead", "later"])["total_se"].iloc[-1]
    assert together == approx(row(survey.redraw(1), counts, "later")["total_se"])
    other = survey.redraw(2)
    fresh = plan(design=design, n=30, plot_size=5, seed=2)
    assert row(other, counts, "later")["total_se"] == approx(row(fresh, counts, "later")["total_se"])


def test_a_census_with_a_lost_plot_has_no_plots_to_add():
    survey = plan(n=16, grid=4)
    counts = mark(counts_of(survey), "inaccessible", [1])
    found = row(survey, counts, "trees", missing="adjust", target_error=2)
    assert found["error_percent"] > 2 and np.isnan(found["more_plots"])


@pytest.mark.slow
@pytest.mark.parametrize("located", [True, False])
def test_the_report_of_plots_from_elsewhere_claims_no_draw(located, tmp_path):
    table = lakes() if located else lakes().drop(columns=["x", "y"])
    survey = from_elsewhere(table, measure=SITES, crs=UTM if located else None)
    survey.estimate(values="trees", report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "40 plots in" in page and "with replacement" in page and "random seed" not in page
    assert ("<h2>Map" in page) == located
