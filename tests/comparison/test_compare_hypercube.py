"""The hypercube rows of `compare`, against real surveys of a synthetic population."""

import json

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from rasters import write_raster
from surveys import SAMPLE_DATA
from test_compare import NORTH, WEST, trend
from test_compare_sizes import printed

import geoslss
from geoslss import GeoslssError
from geoslss.cli import main
from geoslss.comparison import balancing, candidates

# The covariates have no pattern in space, so that only balancing them can remove their part.
_RNG = np.random.default_rng(3)
WET, SOIL = _RNG.random((16, 16)), _RNG.integers(1, 3, (16, 16)).astype("int16")
VALUES = _RNG.poisson(5 + 60 * WET + 15 * SOIL).astype(float)
RAGGED = np.where(np.add(*np.indices(VALUES.shape)) < 11, np.nan, VALUES)


@pytest.fixture(autouse=True)
def few_designs(monkeypatch):
    monkeypatch.setattr(candidates, "DESIGNS", ["hypercube", "srs"])


@pytest.fixture
def rasters(tmp_path):
    return {
        "covariates": write_raster(tmp_path / "wet.tif", WET),
        "covariate_classes": write_raster(tmp_path / "soil.tif", SOIL),
    }


def hypercubes(table):
    """The rows without and with covariates."""
    return table[table["design"] == "hypercube"].sort_values(["weighted", "covariates"]).to_dict("records")


def count(survey):
    """The amounts in footprints that are made of whole pixels of the ragged pilot."""
    row, column = np.indices(VALUES.shape)
    x, y = WEST + 10 * column + 5, NORTH - 10 * row - 5
    west, south, east, north = survey.footprints.bounds.to_numpy().T[..., None, None]
    share = survey.footprints.area.to_numpy() / 100
    inside = (west - 4.99 < x) & (x < east + 4.99) & (south - 4.99 < y) & (y < north + 4.99)
    # A square that is drawn twice is split between its plots.
    return np.nanmean(np.where(inside, RAGGED, np.nan), axis=(1, 2)) * share


@pytest.mark.slow
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize("options", [{"grid": 16}, {"grid": 8}, {"plot_size": 10}], ids=str)
def test_the_row_with_covariates_is_what_plan_gives(tmp_path, rasters, options):
    pilot = write_raster(tmp_path / "a.tif", RAGGED, nodata=np.nan)
    plain, row = hypercubes(geoslss.compare(pilot, 10, target_error=9, **options, **rasters))
    assert (plain["covariates"], row["covariates"]) == (False, True)
    assert "--covariate" not in plain["plan_options"] and row["plots_visited"] == 10
    found = printed(pilot, row, 10, count, 80)
    squares = (found["total"] - np.nansum(RAGGED)) ** 2
    assert row["variance"] == pytest.approx(
        squares.mean(), abs=3 * np.hypot(squares.sem(), row["variance_se"])
    )
    assert row["error_percent"] == pytest.approx(found["error_percent"].median(), rel=0.15)
    assert row["df"] == pytest.approx(found["df"].median(), abs=1.5)
    assert row["variance_method"] == found["variance_method"].iloc[0]
    if options != {"grid": 8}:
        assert row["variance"] < 0.5 * plain["variance"]
        assert (printed(pilot, row, row["n_for_target"], count, 30)["error_percent"] <= 9).mean() >= 0.5


@pytest.mark.slow
def test_on_noise_it_is_a_random_sample_and_its_standard_error_holds():
    rows = [hypercubes(geoslss.compare(VALUES, 6, seed=seed))[0] for seed in range(6)]
    assert np.mean([row["variance_vs_srs"] for row in rows]) == pytest.approx(1, abs=0.15)
    spread = np.std([row["variance"] for row in rows], ddof=1)
    assert 0.4 < spread / np.mean([row["variance_se"] for row in rows]) < 2


@pytest.mark.slow
def test_arrays_are_read_like_rasters(tmp_path, rasters):
    expected = geoslss.compare(write_raster(tmp_path / "a.tif", VALUES), 8, **rasters)
    assert expected["covariates"].tolist() == [True, False, False]
    for wet in (WET, [WET], WET.tolist()):
        found = geoslss.compare(VALUES, 8, covariates=wet, covariate_classes=SOIL)
        assert found["variance"].tolist() == pytest.approx(expected["variance"].tolist())


@pytest.mark.slow
def test_other_designs_ignore_the_covariates():
    before, after = (geoslss.compare(VALUES, 8, covariates=given) for given in (None, WET))
    assert before.to_csv(index=False) == after[~after["covariates"]].to_csv(index=False)


@pytest.mark.slow
def test_weights_and_covariates_together():
    rows = hypercubes(geoslss.compare(VALUES, 8, covariates=WET, weights=SOIL + 2))
    assert [(row["weighted"], row["covariates"]) for row in rows] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert rows[3]["plan_options"].endswith("--weights WEIGHTS --covariate RASTER")
    assert rows[3]["variance"] < 0.5 * rows[2]["variance"]


def test_voxels():
    values = trend((6, 36)).reshape(6, 6, 6)
    (row,) = hypercubes(geoslss.compare(values, 8))
    drawn = geoslss.make_design("hypercube", values.shape, 8).draw_many(800, np.random.default_rng(1))
    assert row["variance"] == pytest.approx(np.var(27 * values[tuple(drawn.T)].sum(axis=0)), rel=0.25)
    values[:, :3, :3] = np.nan
    assert hypercubes(geoslss.compare(values, 8))[0]["plots_visited"] == 8


@pytest.mark.may_warn("covariates were not used")
def test_a_large_sample_leaves_it_out_by_name():
    values = trend((30, 30))
    table = geoslss.compare(values, balancing.MOST_BALANCED_PLOTS + 1, covariates=values.T)
    assert table.attrs["left_out"] == ["hypercube"] and "slow to simulate" in str(table)
    assert "covariates were not used" in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("pilot", "options", "message"),
    [
        (VALUES, {"covariates": [WET, VALUES.copy()]}, "pilot itself"),
        (VALUES, {"covariates": WET[1:]}, "pilot's shape"),
        (VALUES, {"covariates": "absent.tif"}, "no file"),
        (VALUES, {"covariate_classes": WET}, "whole numbers"),
        (VALUES.reshape(4, 8, 8), {"covariates": WET.reshape(4, 8, 8)}, "3-D pilot"),
    ],
)
def test_refusals(pilot, options, message):
    with pytest.raises(GeoslssError, match=message):
        geoslss.compare(pilot, 5, **options)


def test_refusals_of_rasters(tmp_path, rasters):
    pilot = write_raster(tmp_path / "a.tif", VALUES)
    with rasterio.open(pilot) as opened, pytest.raises(GeoslssError, match="pilot itself"):
        geoslss.compare(pilot, 5, covariates=[rasters["covariates"], opened])
    with pytest.raises(GeoslssError, match="plain grid"):
        geoslss.compare(VALUES, 5, **rasters)
    with pytest.raises(GeoslssError, match="raster"):
        geoslss.compare(pilot, 5, covariates=WET)
    picture = rasters["covariates"].rename(tmp_path / "wet.png")
    with pytest.raises(GeoslssError, match="also an input"):
        geoslss.compare(pilot, 5, covariates=[picture], figure=picture, overwrite=True)


@pytest.mark.slow
def test_command_line(tmp_path, rasters, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_raster(tmp_path / "a.tif", VALUES)
    write_raster(tmp_path / "dry land.tif", WET.T)
    flags = ["--covariate", "wet.tif", "--covariate", "dry land.tif", "--covariate-classes", "soil.tif"]
    command = ["compare", "a.tif", "--n", "8", *flags]
    first = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["designs"][0]
    assert first["covariates"] is True
    assert first["plan_options"].endswith('wet.tif --covariate "dry land.tif" --covariate-classes soil.tif')
    assert "hypercube (covariates)" in CliRunner().invoke(main, [*command, "--figure", "a.svg"]).stdout
    assert "hypercube (covariates)" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_clipped_cells_of_a_ragged_grid_do_not_widen_the_interval():
    trees, region = SAMPLE_DATA / "reserve_trees.gpkg", SAMPLE_DATA / "reserve.gpkg"
    row = geoslss.compare(trees, n=24, grid=12, region=region).set_index("design").loc["hypercube"]
    # Half a 95% interval, from the spread of simulated totals about the 4,452 trees.
    assert row["error_percent"] == pytest.approx(100 * 2.1 * row["variance"] ** 0.5 / 4452, rel=0.15)
