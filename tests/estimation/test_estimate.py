"""Survey.estimate on complete data: hand arithmetic, known totals, saved surveys and refusals."""

import itertools
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from scipy.stats import t
from simulations import assert_covers
from surveys import (
    CUT,
    PINES,
    SAMPLE_DATA,
    SQUARE,
    bands,
    mark,
    on_slope,
    plan,
    row,
    sheet,
    slope,
    warned,
    weights_raster,
)

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("drawn cells fell inside", "of freedom")


def pines(survey):
    plots = survey.plots
    return pd.DataFrame({"plot_id": plots["plot_id"], "trees": PINES[plots["row"] - 1, plots["col"] - 1]})


def test_every_field_of_a_simple_random_sample():
    survey = plan(n=30, design="srs", grid=20)
    counts = pines(survey)
    mean, se = counts["trees"].mean(), counts["trees"].sem() * np.sqrt(1 - 30 / 400)
    reach = t.ppf(0.95, 29) * se
    found = row(survey, counts, confidence=0.9, interval="t")
    for field, factor in (("mean", 1), ("total", 400), ("per_ha", 100)):
        numbers = [found[field + end] for end in ("", "_se", "_low", "_high")]
        assert numbers == approx(factor * np.array([mean, se, mean - reach, mean + reach]))
    assert (found.n, found.df, found.unbiased, found.response_rate) == (30, 29, True, 1)


def test_voxels_give_density_by_volume_and_by_ground():
    survey = plan(n=24, design="srs", grid="4x5x5", z_range=(-10, 2))
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "fish": np.arange(24.0) ** 2})
    total, se = 100 * counts["fish"].mean(), 100 * counts["fish"].sem() * np.sqrt(0.76)
    found = row(survey, counts)
    for field, size in (("total", 1), ("mean", 100), ("per_ha", 4), ("per_m3", 40_000 * 12)):
        assert [found[field], found[field + "_se"]] == approx([total / size, se / size])
    levels = survey.estimate(counts, by="level")
    assert levels["per_ha"].sum() == approx(found.per_ha)
    by_hand = counts["fish"].groupby(survey.plots["level"]).mean() / (40 * 40 * 3)
    assert levels["per_m3"].tolist() == approx(by_hand.tolist())


def test_points_give_a_mean_and_no_total():
    survey = plan(CUT, n=25, design="srs")
    counts = sheet(survey)
    found = row(survey, counts)
    assert [found["mean"], found.mean_se] == approx([counts["count"].mean(), counts["count"].sem()])
    assert found.kind == "mean"
    assert np.isnan([found.total, found.total_se, found.per_ha]).all()


def test_small_plots_are_corrected_for_the_ground_searched_not_for_cells():
    survey = plan(n=20, design="srs", grid=5, plot_size=4)
    counts = sheet(survey, noise=0.3)
    found = row(survey, counts)
    assert found.total == approx(2500 * counts["count"].mean())
    assert found.total_se == approx(2500 * counts["count"].sem() * np.sqrt(1 - 20 / 2500))


def test_a_census_is_exact():
    survey = plan(CUT, n=25, grid=5)
    table = survey.estimate(sheet(survey))
    assert table.loc[0, ["total", "total_se"]].tolist() == approx([on_slope(CUT), 0])
    assert table.attrs["warnings"] == []


@pytest.mark.may_warn("is negative, as")
def test_a_negative_variance_is_kept_and_has_no_interval():
    first = plan(n=40, design="ktuple", grid=20)
    surveys = map(first.redraw, range(40))
    survey = next(s for s in surveys if row(s, sheet(s, 0.05), variance="ht").total_variance < 0)
    with pytest.warns(geoslss.GeoslssWarning, match="negative"):
        found = row(survey, sheet(survey, 0.05), variance="ht")
    assert np.isnan([found.total_se, found.total_low, found.mean_se, found.per_ha_high]).all()
    assert row(survey, sheet(survey, 0.05)).total_se > 0


@pytest.mark.may_warn("show no variation")
def test_no_variation_is_not_called_exact():
    survey = plan(plot_size=5)
    assert warned(survey.estimate(sheet(survey).assign(count=3)), "no width")


def over_draws(survey, measure, draws, **options):
    found = [row(one, measure(one), **options) for one in map(survey.redraw, range(draws))]
    return pd.DataFrame(found)


def centred_on(values, truth):
    return abs(np.mean(values) - truth) < 3.3 * np.std(values) / np.sqrt(len(values))


@pytest.mark.slow
def test_the_plain_total_averages_to_the_trees_of_the_ragged_reserve():
    survey = geoslss.plan(SAMPLE_DATA / "reserve.gpkg", 36, design="ktuple", grid=12, seed=1)
    trees = gpd.read_file(SAMPLE_DATA / "reserve_trees.gpkg").to_crs(survey.plots.crs)

    def measure(one):
        held = trees.sindex.query(one.footprints.geometry, "contains")[0]
        return pd.DataFrame(
            {"plot_id": one.plots["plot_id"], "trees": np.bincount(held, None, len(one.plots))}
        )

    found = over_draws(survey, measure, 200, estimator="ht")
    assert centred_on(found["total"], 4452)
    assert centred_on(found["total_variance"] - (found["total"] - 4452) ** 2, 0)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"grid": 6}, {"plot_size": 25}], ids=lambda options: next(iter(options)))
def test_replicates_give_an_unbiased_variance(options):
    found = over_draws(plan(CUT, n=18, replicates=3, **options), sheet, 200, estimator="ht")
    assert set(found["variance_method"]) == {"replicate"}
    assert found["unbiased"].all()
    assert centred_on(found["total"], on_slope(CUT))
    assert centred_on(found["total_variance"] - (found["total"] - on_slope(CUT)) ** 2, 0)


def test_replicates_are_told_apart_as_the_plots_layer_says():
    survey = plan(n=24, replicates=4, plot_size=2)
    counts = sheet(survey, noise=0.3)
    totals = 4 * (counts["count"] * survey.plots["weight"]).groupby(survey.plots["replicate"]).sum()
    found = row(survey, counts)
    assert [found.total, found.total_se, found.df] == approx([totals.mean(), totals.sem(), 3])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"plot_size": 4}, {"grid": 10}, {}], ids=["squares", "cells", "points"])
def test_weights_leave_estimates_unbiased_and_covered(tmp_path, options):
    survey = plan(CUT, n=24, weights=weights_raster(tmp_path), **options)
    found = over_draws(survey, lambda one: sheet(one, 0.1, one.seed), 80)
    field, truth = ("total", on_slope(CUT)) if options else ("mean", slope(CUT.centroid.x, CUT.centroid.y))
    assert centred_on(found[field], truth)
    assert_covers(found, field, truth, at_least=0.88)


PLANS = {
    "default": {"n": 23, "plot_size": 5, "reserves": 3},
    "split squares": {"n": 20, "plot_size": 50},
    "points": {"n": 14},
    "ktuple": {"n": 30, "design": "ktuple", "grid": 10, "reserves": 3},
    "blocks": {"n": 24, "design": "slss", "grid": 10, "blocks": "2x2"},
    "systematic": {"n": 20, "design": "slss", "grid": 10, "blocks": "2x2", "systematic": True},
    "bibsd": {"n": 21, "design": "bibsd", "grid": 7},
    "own blocks": {
        "n": 12,
        "design": "bibsd",
        "grid": "6x4",
        "block_design": list(itertools.combinations(range(1, 5), 2)),
    },
    "weights": {"n": 20, "plot_radius": 3, "weights": True, "reserves": 3},
    "weighted cells": {"n": 20, "design": "probability-lattice", "grid": 10, "weights": True},
    "strata": {"n": 30, "plot_size": 5, "region": bands(CUT, **{"1": 50, "02": 70, "ü": 80}), "reserves": 6},
    "voxels": {"n": 16, "grid": "8x8x8", "z_range": (0, 4), "design": "srs", "reserves": 3},
    "cubic": {"n": 9, "grid": "8x8x8", "z_range": (0, 4), "plot_size": 2},
    "replicates": {"n": 24, "replicates": 4, "grid": 12},
    "small replicates": {"n": 24, "replicates": 4, "plot_size": 5},
}


@pytest.mark.slow
@pytest.mark.may_warn(
    "lie together", "% of the target plots", "no unbiased variance", "so they overlap", "than reserves used"
)
@pytest.mark.parametrize("name", PLANS)
def test_saving_and_shuffling_change_no_estimate(tmp_path, name):
    options = {"region": CUT} | PLANS[name]
    if "weights" in options:
        options["weights"] = weights_raster(tmp_path)
    survey = plan(**options)
    counts = mark(sheet(survey, noise=0.2), "inaccessible", [1, 2, 5])
    expected = survey.estimate(counts, missing="adjust")
    assert (expected["mean_se"] > 0).all()
    loaded = geoslss.load(survey.save(tmp_path / "survey.gpkg"))
    if "weights" in options:
        options["weights"].unlink()
    pd.testing.assert_frame_equal(loaded.estimate(counts, missing="adjust"), expected)
    loaded.plots = loaded.plots.sample(frac=1, random_state=1)
    shuffled = counts.sample(frac=1, random_state=2)
    pd.testing.assert_frame_equal(loaded.estimate(shuffled, missing="adjust"), expected)


def test_values_typed_into_the_layer(tmp_path):
    survey = plan(plot_size=5, reserves=3)
    counts = mark(mark(sheet(survey).round(), "replaced", [4]), None, [21, 22])
    path = survey.save(tmp_path / "survey.gpkg")
    with closing(sqlite3.connect(path)) as file, file:
        # The spatial index's triggers name these, though no geometry changes.
        for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
            file.create_function(f"ST_{name}", 1, lambda _: 0)
        file.executemany("UPDATE plots SET count = ?2 WHERE plot_id = ?1", counts.to_numpy()[:, :2].tolist())
        file.execute("UPDATE plots SET status = 'replaced' WHERE plot_id = 'P005'")
    loaded = geoslss.load(path)
    pd.testing.assert_frame_equal(loaded.estimate(), survey.estimate(counts))
    # The layer's statuses also hold for counts that come in a table without any.
    pd.testing.assert_frame_equal(loaded.estimate(counts.drop(columns="status")), survey.estimate(counts))


def test_a_filled_field_sheet_with_unused_reserves(tmp_path):
    survey = plan(bands(a=100, b=100), plot_size=5, reserves=4)
    counts = sheet(survey).round()[:20]
    form = pd.read_csv(survey.export(tmp_path / "sheet.csv"))
    form["count"] = form["plot_id"].map(counts.set_index("plot_id")["count"])
    form.to_csv(tmp_path / "filled.csv", index=False)
    table = survey.estimate(tmp_path / "filled.csv")
    assert table.loc[0, "total"] == approx(1600 * counts["count"].mean())
    pd.testing.assert_frame_equal(table, plan(bands(a=100, b=100), plot_size=5).estimate(counts))
    assert table.attrs["statuses"] == {"measured": 20, "reserve": 4}
    assert table.attrs["warnings"] == table.attrs["assumptions"] == []


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.drop(index=[2, 6]), "missing for 2 of 20 plots: P003, P007"),
        (lambda c: c.assign(count=c["count"].mask(c.index == 4)), "P005.*never taken for zero"),
        (lambda c: c.replace({"P004": "P099"}), "P099"),
        (lambda c: pd.concat([c, c[8:9]]), "Repeated.*P009"),
        (lambda c: c.assign(count=c["count"].astype(object).mask(c.index == 1, "lots")), "P002"),
        (lambda c: c.assign(count=c["count"].mask(c.index == 1, np.inf)), "P002"),
    ],
    ids=["missing", "blank", "unknown", "repeated", "text", "infinite"],
)
def test_bad_counts_are_refused_by_plot(spoil, message):
    survey = plan(plot_size=5)
    with pytest.raises(GeoslssError, match=message):
        survey.estimate(spoil(sheet(survey)))


@pytest.mark.parametrize("rows", [slice(1, None), [0, 0, *range(2, 20)]], ids=["removed", "repeated"])
def test_altered_plots_are_refused(rows):
    survey = plan(plot_size=5)
    counts = sheet(survey)
    survey.plots = survey.plots.iloc[rows]
    with pytest.raises(GeoslssError, match="added to or removed"):
        survey.estimate(counts)


@pytest.mark.may_warn("no unbiased variance")
def test_an_invalid_method_is_refused_with_the_valid_ones():
    survey = plan(SQUARE, 10, design="slss", grid=10)
    with pytest.raises(GeoslssError, match="never drawn together.*local"):
        survey.estimate(sheet(survey), variance="ht")


@pytest.mark.may_warn("show no variation")
def test_clipped_plots_count_by_their_area():
    survey = plan(shapely.Point(SQUARE.centroid).buffer(100), n=30, plot_size=20)
    assert survey.plots["area_m2"].min() < 300
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "count": survey.footprints.area / 100})
    assert row(survey, counts)[["per_ha", "mean"]].tolist() == approx([100, 4])
