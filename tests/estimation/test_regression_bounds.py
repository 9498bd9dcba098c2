"""A regression gives no count a negative total. All data are synthetic."""

import numpy as np
import pytest
from pytest import approx
from rasterio import Affine
from rasters import write_raster
from surveys import COLUMNS, ROWS, X, Y, bands, pixels, plan, row, warned

pytestmark = pytest.mark.may_warn(
    "negative weight", "without the covariates", "Nothing was found", "read as a measurement"
)
GRADIENT = (ROWS + COLUMNS) % 9 + 1.0


def covariate(folder, survey, far):
    """The gradient, but for a tenth of the ground that holds no plot and lies `far` beyond it."""
    values = np.where(COLUMNS % 10 == 0, GRADIENT + far, GRADIENT)
    values[pixels(survey)] = GRADIENT[pixels(survey)]
    return write_raster(folder / "covariate.tif", values, Affine(5, 0, X, 0, -5, Y + 200))


def assert_ordered(table):
    for name in ("total", "per_ha"):
        assert (table[name + "_low"] >= 0).all()
        assert (table[name + "_low"] <= table[name]).all() and (table[name] <= table[name + "_high"]).all()


def test_a_negative_total_gives_way_to_the_plain_one(tmp_path):
    survey = plan(n=40, design="srs", cell_size=5)
    counts = survey.plots[["plot_id"]].assign(shrubs=GRADIENT[pixels(survey)] + np.arange(40) % 2)
    table = survey.estimate(counts, covariates=covariate(tmp_path, survey, -500))
    assert table.loc[0, "total"] == approx(1600 * counts["shrubs"].mean())
    assert table.loc[0, "estimator"] != "regression" and warned(table, "without the covariates")
    assert_ordered(table)


@pytest.mark.parametrize("by", [None, "kind"])
def test_strata_and_domains_stay_positive_and_add_up(tmp_path, by):
    survey = plan(bands(a=100, b=100), 60, design="srs", cell_size=5)
    level, east = GRADIENT[pixels(survey)], survey.plots["stratum"] == "b"
    counts = survey.plots[["plot_id"]].assign(shrubs=np.where(east, 0, level + 20), kind=level > 8)
    raster = covariate(tmp_path, survey, -40)
    table = survey.estimate(counts, "shrubs", covariates=raster, by=by)
    whole = row(survey, counts, "shrubs", covariates=raster)
    assert whole.estimator == "regression" and warned(table, "without the covariates")
    assert table.loc[table["by"].notna(), "total"].sum() == approx(whole.total)
    assert_ordered(table)
