"""The smooth variance in 3-D, against the true variance of synthetic profiles in depth."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from simulations import as_rows, assert_covers

import geoslss

FIELDS = gpd.GeoDataFrame(
    {"field": ["west", "east"]},
    geometry=shapely.box([500_000, 500_200], 5_500_000, [500_200, 500_300], 5_500_200),
    crs="EPSG:32632",
)


def true_variance(survey, profile, noise):
    """A Latin cube has a point at a random depth in each level, so the levels' own variances add up."""
    variance = 0
    for name, plots in survey.plots.groupby(survey.plots.get("stratum", np.zeros(len(survey.plots)))):
        n, share = len(plots), {"west": 2 / 3, "east": 1 / 3}.get(name, 1)
        depths = (np.arange(n * 500) + 0.5).reshape(n, -1) / (n * 500)
        variance += share**2 * (profile(depths).var(axis=1).mean() + noise**2) / n
    return variance


@pytest.mark.slow
@pytest.mark.may_warn("no unbiased variance")
@pytest.mark.parametrize(("n", "options"), [(30, {}), (21, {"strata": "field", "allocation": "equal"})])
def test_points_in_a_profile(n, options):
    cases = {
        "exact": (lambda depth: np.exp(-3 * depth), 0),
        "steep": (lambda depth: 0.2 + np.exp(-7 * depth), 0.02),
        "rising": (lambda depth: np.exp(3 * depth - 3), 0.1),
        "even": (lambda depth: 1 + 0 * depth, 0.1),
    }
    rng, variances = np.random.default_rng(0), []
    first = geoslss.plan(FIELDS, n, z_range=(-2, 0), seed=0, **options)
    for survey in map(first.redraw, range(25)):
        for name, (profile, noise) in cases.items():
            survey.plots[name] = profile(-survey.plots["z"] / 2) + noise * rng.normal(size=n)
        found = survey.estimate(values=list(cases))
        variances.append(found.loc[found["by"].isna(), "mean_se"].to_numpy() ** 2)
    ratios = np.mean(variances, axis=0) / [true_variance(first, *case) for case in cases.values()]
    assert ((ratios > 0.8) & (ratios < 2)).all(), ratios


def test_voxels_in_a_profile():
    rng, design = np.random.default_rng(0), geoslss.make_design("slcs", (16, 16, 16), 16)
    values = np.exp(-np.arange(16) / 4)[:, None, None] + rng.normal(0, 0.02, design.shape)
    results = [sample.estimate(values[tuple(sample.cells.T)]) for sample in map(design.draw, range(60))]
    assert 0.8 < np.mean([result.variance for result in results]) / design.variance(values) < 2
    assert_covers(as_rows(results), "total", values.sum(), at_least=0.9)


@pytest.mark.parametrize("n", [2, 3, 12])
def test_the_variance_follows_the_unit_and_not_the_origin(n):
    sample = geoslss.make_design("slcs", (n, n, n), n).draw(1)
    values = np.exp(-sample.cells[:, 0] / 3) + np.random.default_rng(0).normal(0, 0.05, n)
    expected = 1e6 * sample.estimate(values).variance
    assert sample.estimate(1e9 - 1000 * values).variance == pytest.approx(expected, rel=1e-4)
    assert sample.estimate(np.full(n, 0.1)).variance == pytest.approx(0)


@pytest.mark.parametrize(
    ("n", "options"), [(16, {"blocks": 4}), (27, {"blocks": "3x3x3", "z_range": (-1, 0)})]
)
def test_one_random_point_to_a_block_has_a_variance(n, options):
    survey = geoslss.plan(FIELDS, n, design="srs", seed=0, **options)
    survey.plots["ph"] = np.random.default_rng(0).normal(6, 1, n)
    assert survey.estimate(values="ph")["mean_se"][0] == pytest.approx(n**-0.5, rel=0.5)
