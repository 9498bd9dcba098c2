"""Plans with covariates, on synthetic rasters: exact probabilities, balance, and what the file keeps."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from rasterio import Affine
from rasters import write_raster
from simulations import assert_covers
from surveys import (
    CUT,
    SOIL,
    SQUARE,
    WETNESS,
    X,
    Y,
    bands,
    covariate_rasters,
    pixels,
    plan,
    row,
    sheet,
    weights_raster,
)

import geoslss
from geoslss import GeoslssError
from geoslss.designs.hypercube import design, sampling


@pytest.fixture
def rasters(tmp_path):
    return covariate_rasters(tmp_path)


@pytest.fixture
def small_pools(monkeypatch):
    """The probabilities are exact whatever the pool and the letters, so few will do."""
    monkeypatch.setattr(design, "pool_size", lambda n: 16 * n)
    monkeypatch.setattr(design, "default_letters", lambda n: 3)


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"plot_radius": 6}, {"grid": 23}], ids=["points", "circles", "cells"]
)
def test_all_ground_is_sampled_fairly_at_edges_and_in_gaps(rasters, tmp_path, small_pools, options, weighted):
    weights = weights_raster(tmp_path) if weighted else None
    first = plan(CUT, 8, weights=weights, **rasters, **options)
    gap, edge = shapely.box(X, Y + 160, X + 60, Y + 200), CUT.difference(CUT.buffer(-8))
    found = []
    for survey in map(first.redraw, range(150)):
        assert len(survey.plots) == 8
        shapes = survey.footprints.geometry
        weight = survey.plots["weight"] * (1 if options else survey._meta.strata[0].plot_area_m2)
        found.append(
            [weight @ (shapes.intersection(z).area if options else shapes.within(z)) for z in (gap, edge)]
        )
    errors = np.array(found) - (gap.area, edge.area)
    assert np.all(np.abs(errors.mean(axis=0)) < 3.3 * errors.std(axis=0) / np.sqrt(150))


def test_the_plots_match_the_region_in_each_covariate(rasters):
    survey = plan(n=30, **rasters)
    wetness, soil = WETNESS[pixels(survey)], SOIL[pixels(survey)]
    assert np.abs(np.bincount(soil)[1:] - 30 * np.bincount(SOIL.ravel())[1:] / 1600).max() < 1.5
    assert np.isnan(wetness).sum() in (1, 2, 3)
    fifths = np.histogram(wetness[~np.isnan(wetness)], np.nanquantile(WETNESS, np.linspace(0, 1, 6)))[0]
    assert np.ptp(fifths) <= 2


def test_covariates_shrink_the_error_and_the_interval(rasters):
    truth = np.nan_to_num(WETNESS) + SOIL
    found = {}
    for name, first in {"with": plan(**rasters), "without": plan()}.items():
        surveys = map(first.redraw, range(12))
        found[name] = pd.DataFrame(row(s, sheet(s).assign(count=truth[pixels(s)])) for s in surveys)
    errors = {name: np.sqrt(((rows["mean"] - truth.mean()) ** 2).mean()) for name, rows in found.items()}
    assert errors["with"] < errors["without"] / 2
    assert errors["with"] / 2 < found["with"]["mean_se"].mean() < found["without"]["mean_se"].mean() / 2


@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize(
    "options",
    [
        {"plot_size": 5, "reserves": 3},
        {"region": bands(CUT, a=80, b=120), "replicates": 2},
        {"grid": 20, "replicates": 4},
        {"grid": "3x10x10", "z_range": (-1, 0), "region": CUT},
    ],
    ids=["reserves", "strata", "whole cells", "voxels"],
)
def test_the_file_alone_gives_the_estimate(rasters, tmp_path, options):
    survey = plan(**options, **rasters)
    assert not survey.plots.duplicated([name for name in ("x", "y", "z") if name in survey.plots]).any()
    counts, path = sheet(survey, 0.2)[:20], survey.save(tmp_path / "survey.gpkg")
    assert geoslss.load(path).redraw(1).plots["x"].tolist() == survey.plots["x"].tolist()
    for raster in rasters.values():
        raster.unlink()
    pd.testing.assert_frame_equal(geoslss.load(path).estimate(counts), survey.estimate(counts))


def test_a_seed_keeps_its_plots(rasters):
    plots = plan(n=6, **rasters).plots
    assert [plots["row"].tolist(), plots["col"].tolist()] == [[1, 12, 15, 28, 32, 37], [1, 32, 24, 5, 18, 39]]


@pytest.mark.slow
def test_a_large_weighted_grid_is_thinned_fairly(monkeypatch):
    monkeypatch.setattr(design, "pool_size", lambda n: 4 * n)
    monkeypatch.setattr(sampling, "_MOST_LETTERS", 2)
    weights = np.arange(1.0, 61).reshape(2, 5, 6) ** 3
    made, rng = geoslss.make_design("hypercube", weights.shape, 5, weights=weights), np.random.default_rng(0)
    counts = np.zeros(weights.shape)
    for _ in range(600):
        counts[tuple(made.draw(rng).cells.T)] += 1
    pi = 5 * weights / weights.sum()
    assert np.all(np.abs(counts - 600 * pi) < 4.5 * np.sqrt(600 * pi) + 1)


@pytest.mark.parametrize("options", [{"design": "nested"}, {"blocks": "2x2"}])
def test_what_cannot_balance_covariates_is_refused(rasters, options):
    with pytest.raises(GeoslssError, match=f"Leave {next(iter(options))} out"):
        plan(SQUARE, **options, **rasters)


def test_without_covariates_a_plane_comes_out_almost_exactly():
    survey = plan(CUT, design="hypercube")
    truth = sheet(plan(CUT, 2000))["count"].mean()
    assert row(survey, sheet(survey))["mean"] == approx(truth, rel=0.02)


def test_leaving_out_one_cell_is_a_simple_random_sample():
    trend = np.indices((5, 5)).sum(axis=0) + 1.0
    samples = [geoslss.make_design("hypercube", (5, 5), 24).draw(seed) for seed in range(5)]
    estimated = np.mean([one.estimate(trend[tuple(one.cells.T)]).variance for one in samples])
    assert estimated == approx(geoslss.make_design("srs", (5, 5), 24).variance(trend), rel=0.15)


@pytest.mark.may_warn("repeat in groups")
def test_a_strong_class_effect_is_not_called_exact(rasters):
    first = plan(covariate_classes=rasters["covariate_classes"])
    found = pd.DataFrame(row(s, sheet(s).assign(count=SOIL[pixels(s)])) for s in map(first.redraw, range(10)))
    assert_covers(found, "mean", SOIL.mean(), at_least=0.9)


@pytest.mark.may_warn("has no value on", "may get no plot", "read as a measurement")
@pytest.mark.parametrize(
    ("keyword", "values", "message"),
    [
        ("covariates", np.nan_to_num(WETNESS, nan=-9999), "holds -9999"),
        ("covariates", WETNESS[:10], "no value on 8"),
        ("covariate_classes", np.where(np.tri(40, k=-30), 9, SOIL).astype("uint8"), "Class 9 of odd, 3%"),
    ],
)
def test_covariates_that_would_mislead_are_noticed(tmp_path, keyword, values, message):
    odd = write_raster(tmp_path / "odd.tif", values, Affine(5, 0, X, 0, -5, Y + 200))
    assert any(message in text for text in plan(**{keyword: odd}).warnings)
