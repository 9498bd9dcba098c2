"""The finite-population correction for plots that are clipped, split or overlapping."""

import dataclasses

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoslss

CRS = "EPSG:32632"
TURN = np.linspace(0, 2 * np.pi, 40, endpoint=False)
LOBES = 85 * (1 + 0.4 * np.sin(3 * TURN) + 0.2 * np.cos(7 * TURN)) * np.exp(1j * TURN)
WOOD = shapely.Polygon(np.column_stack([LOBES.real + 500_000, LOBES.imag + 5_500_000]))


def plan(n=30, **options):
    return geoslss.plan(gpd.GeoSeries([WOOD], crs=CRS), n, seed=1, **options)


@pytest.mark.slow
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize("options", [{"plot_size": 27}, {"plot_radius": 15}])
def test_a_heavily_searched_wood_has_its_true_variance(options):
    """Given the plots, the error on a Poisson stand has a known variance: the integral of (W - 1) squared."""
    rng, first = np.random.default_rng(0), plan(**options)
    x, y = (np.arange(low, high, 2.0) for low, high in np.reshape(WOOD.bounds, (2, 2)).T)
    spots = shapely.points(*(axis.ravel() for axis in np.meshgrid(x, y)))
    spots = shapely.STRtree(spots[shapely.contains(WOOD, spots)])
    estimated, true = [], []
    for survey in map(first.redraw, range(30)):
        under = np.zeros((30, len(spots)))
        under[tuple(spots.query(survey.footprints.geometry.to_numpy(), "contains"))] = 1
        # Only the scatter of the counts matters, so they are made without the rounding of areas to spots.
        scatter = under @ rng.normal(size=(len(spots), 10))
        names = [f"stand{i}" for i in range(10)]
        survey.plots[names] = survey.plots[["area_m2"]].to_numpy() * 100 + scatter
        estimated.append(survey.estimate(values=names)["total_variance"].mean())
        true.append(((survey.plots["weight"].to_numpy() @ under - 1) ** 2).sum())
    assert np.mean(estimated) / np.mean(true) == pytest.approx(1, abs=0.1)


@pytest.mark.may_warn("drawn cells fell inside")
@pytest.mark.parametrize("options", [{"plot_size": 25}, {"plot_radius": 14, "cell_size": 25, "reserves": 2}])
def test_the_share_saved_in_a_file_is_not_relied_on(tmp_path, options):
    survey = plan(**options)
    counts = survey.plots.loc[survey.plots["status"] == "planned", ["plot_id"]]
    counts["trees"] = np.arange(len(counts)) % 7
    expected = survey.estimate(counts)["total_se"][0]
    survey._meta.strata[0] = dataclasses.replace(survey._meta.strata[0], searched=0.85)
    survey.save(tmp_path / "old.gpkg")
    assert geoslss.load(tmp_path / "old.gpkg").estimate(counts)["total_se"][0] == pytest.approx(expected)


def test_random_plots_lose_no_more_than_the_share_of_cells():
    """They fall on one another as often as not, so the ground that they cover says little."""
    for survey in map(plan(design="srs", plot_radius=15).redraw, range(10)):
        survey.plots["trees"] = np.arange(30) % 7
        uncorrected = 30 * (survey.plots["trees"] * survey.plots["weight"]).var()
        share = survey.estimate(values="trees")["total_variance"][0] / uncorrected
        assert 1 - 30 / 900 - 1e-9 <= share <= 1 + 1e-9
