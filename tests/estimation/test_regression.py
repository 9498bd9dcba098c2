"""The regression estimator on synthetic covariates, against R's calibrate and known totals."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from rasterio import Affine
from rasters import write_raster
from simulations import assert_covers
from surveys import CUT, SOIL, WETNESS, X, Y, bands, covariate_rasters, mark, pixels, plan, row, warned
from tools import require

import geoslss
from geoslss import GeoslssError

FILLED = np.where(np.isnan(WETNESS), np.nanmean(WETNESS), WETNESS)
TREES = 10 + 4 * FILLED + 2 * SOIL + np.random.default_rng(0).normal(size=SOIL.shape)


@pytest.fixture
def rasters(tmp_path):
    return covariate_rasters(tmp_path)


def counts_of(survey, values=TREES):
    at = pixels(survey)
    return pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": values[at], "east": at[1] >= 20})


def in_r(folder, survey, design, totals):
    """Totals and standard errors of the whole region and of its eastern half."""
    at = pixels(survey)
    table = counts_of(survey).assign(wet=FILLED[at], soil=SOIL[at], stratum=survey.plots.get("stratum"))
    table.assign(pi=survey.plots["pi"], east=table["east"] * 1).to_csv(folder / "plots.csv", index=False)
    script = f"""suppressMessages(library(survey))
        d <- svydesign(~1, fpc = ~pi, {design} data = read.csv("plots.csv"))
        d <- calibrate(d, ~{"stratum +" * bool(design)} wet + factor(soil), c({", ".join(map(str, totals))}))
        found <- svytotal(~trees + I(trees * east), d)
        cat(format(c(coef(found), SE(found)), digits = 12))"""
    done = subprocess.run([require("Rscript"), "-e", script], cwd=folder, capture_output=True, text=True)
    if "no package called" in done.stderr:
        require("R's survey package", available=False)
    return list(map(float, done.stdout.split()))


@pytest.mark.slow
@pytest.mark.parametrize("stratified", [False, True])
def test_it_agrees_with_calibrate(rasters, tmp_path, stratified):
    options = {"region": bands(a=60, b=140), "allocation": "equal"} if stratified else {}
    survey = plan(n=60, design="srs", cell_size=5, **options)
    if stratified:
        # A gap would take the mean of its own stratum, where R is given that of the region.
        rasters["covariates"] = write_raster(tmp_path / "filled.tif", FILLED, Affine(5, 0, X, 0, -5, Y + 200))
    totals = [1600, *[28 * 40] * stratified, FILLED.sum(), (SOIL == 2).sum(), (SOIL == 3).sum()]
    expected = in_r(tmp_path, survey, "strata = ~stratum," * stratified, totals)
    whole = row(survey, counts_of(survey), "trees", **rasters)
    east = survey.estimate(counts_of(survey), "trees", by="east", **rasters).iloc[1]
    assert [whole.total, east.total, whole.total_se, east.total_se] == approx(expected, rel=1e-6)
    assert whole.estimator == "regression"


@pytest.mark.may_warn("lie together", "of freedom", "show no variation")
@pytest.mark.parametrize("options", [{"cell_size": 5}, {"design": "ktuple", "grid": 40}, {"points": True}])
def test_a_linear_field_comes_back_exactly_whatever_is_lost(rasters, tmp_path, options):
    values = 3 + 4 * FILLED + SOIL**2
    survey = geoslss.load(plan(n=80, **options).save(tmp_path / "in the field.gpkg"))
    counts = mark(counts_of(survey, values).drop(columns="east"), "inaccessible", range(12))
    assert row(survey, counts, mean="trees", missing="adjust", **rasters)["mean"] == approx(values.mean())


@pytest.mark.slow
@pytest.mark.may_warn("negative weight")
def test_intervals_cover_under_the_default_design(rasters):
    first = plan(n=40, cell_size=5)
    found = pd.DataFrame(row(s, counts_of(s), "trees", **rasters) for s in map(first.redraw, range(80)))
    assert_covers(found, "total", TREES.sum(), at_least=0.9)
    assert found["total_se"].mean() < row(first, counts_of(first), "trees").total_se / 2


@pytest.mark.may_warn("terms to fit")
def test_too_many_terms_are_refused_or_warned_of(rasters):
    few, some = plan(CUT, 10), plan(CUT, 20)
    with pytest.raises(GeoslssError, match="3 terms to fit.*at most 2"):
        few.estimate(counts_of(few), "trees", **rasters)
    assert warned(some.estimate(counts_of(some), "trees", **rasters), "intervals may be too short")
    with pytest.raises(GeoslssError, match="Leave estimator out"):
        some.estimate(counts_of(some), "trees", estimator="ht", **rasters)


@pytest.mark.may_warn("of freedom")
def test_a_repeated_or_constant_covariate_is_no_term(rasters, tmp_path):
    survey, wet = plan(n=12), rasters["covariates"]
    flat = write_raster(tmp_path / "flat.tif", np.full((4, 4), 0.1), Affine(50, 0, X, 0, -50, Y + 200))
    once, thrice = (row(survey, counts_of(survey), "trees", covariates=c) for c in (wet, [wet, wet, flat]))
    assert [thrice["mean"], thrice.mean_se] == approx([once["mean"], once.mean_se])


@pytest.mark.may_warn("No plot lies in class")
def test_a_class_without_a_plot_is_named(tmp_path):
    survey, soil = plan(n=40), SOIL.copy()
    soil[:, 0], soil[pixels(survey)] = 9, SOIL[pixels(survey)]
    raster = write_raster(tmp_path / "rare.tif", soil, Affine(5, 0, X, 0, -5, Y + 200), crs=None)
    with pytest.raises(GeoslssError, match="none was given"):
        survey.estimate(counts_of(survey), "trees", assume_crs=32617)
    table = survey.estimate(counts_of(survey), "trees", covariate_classes=raster, assume_crs=32617)
    assert warned(table, f"class 9 of rare, which covers {(soil == 9).sum() / 400:.3g} ha")
