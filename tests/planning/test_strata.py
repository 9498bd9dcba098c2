"""Estimates by stratum and overall, and strata too small for a variance."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulations import assert_covers
from surveys import CUT, SQUARE, bands, mark, on_slope, plan, row, sheet, warned

from geoslss import GeoslssError


@pytest.fixture(scope="module")
def lone():
    """Stratum b has one plot."""
    return plan(bands(a=80, b=20, c=100), 12, plot_size=4, allocation="a=4,b=1,c=7")


def test_strata_add_up_to_the_region():
    zones = bands(CUT, a=50, b=70, c=80)
    survey = plan(zones, 36, plot_size=4, allocation="equal")
    counts = sheet(survey, noise=0.2)
    table = survey.estimate(counts)
    density = (counts["count"] / survey.plots["area_m2"]).groupby(survey.plots["stratum"]).mean().to_numpy()
    whole, parts = table.iloc[0], table[1:]
    assert parts["stratum"].tolist() == ["a", "b", "c"]
    assert parts["total"].tolist() == approx(density * zones.area.to_numpy())
    assert parts["per_ha"].tolist() == approx(1e4 * density)
    assert [whole.total, whole.total_variance] == approx(parts[["total", "total_variance"]].sum().tolist())
    assert whole.per_ha == approx(1e4 * whole.total / CUT.area)
    assert survey.estimate(counts, by="stratum")["total"].tolist() == parts["total"].tolist()


def test_points_are_averaged_by_the_strata_s_areas():
    survey = plan(bands(a=40, b=160), design="srs", allocation="equal")
    counts = sheet(survey)
    each, share = counts["count"].groupby(survey.plots["stratum"]), np.array([0.2, 0.8])
    found = row(survey, counts)
    assert [found["mean"], found.mean_se] == approx([share @ each.mean(), np.hypot(*share * each.sem())])


def test_the_mean_is_per_cell_where_strata_have_cells_of_different_sizes():
    survey = plan(bands(a=40, b=160), design="srs", grid=10, allocation="equal")
    counts = sheet(survey).assign(kind="any")
    table = survey.estimate(counts)
    assert table["mean"].tolist() == approx((table["total"] / [200, 100, 100]).tolist())
    # A domain with equal counts has no error in its mean, however the cells' sizes differ.
    even = row(survey, counts.assign(count=3, kind=np.arange(20) % 2), "count", by="kind")
    assert [even["mean"], even.mean_se] == approx([3, 0], abs=1e-9)


def test_a_stratum_counted_in_full_adds_no_variance_and_no_warning():
    survey = plan(bands(a=100, b=100), 22, design="srs", grid=4, allocation="a=16,b=6")
    table = survey.estimate(sheet(survey))
    assert table["total_variance"].tolist() == approx(np.array([1, 0, 1]) * table.loc[2, "total_variance"])
    assert not warned(table, "no width")


@pytest.mark.may_warn("variance cannot be estimated")
@pytest.mark.parametrize("variance", ["auto", "smooth"])
def test_one_plot_gives_no_interval_and_a_way_out(lone, variance):
    table = lone.estimate(sheet(lone), variance=variance)
    assert table["total"].notna().all()
    assert (
        table["total_se"].isna().tolist() == table["total_low"].isna().tolist() == [True, False, True, False]
    )
    assert warned(table, 'merge_strata="b,a"')


@pytest.mark.may_warn("% of the target plots", "of freedom", "variance cannot be estimated")
def test_a_stratum_left_with_one_plot_or_none():
    survey = plan(bands(a=100, b=100), 6, plot_size=4)
    table = survey.estimate(mark(sheet(survey), "inaccessible", [0, 1]), missing="adjust")
    assert table["total_se"].isna().tolist() == [True, True, False] and warned(
        table, "Stratum a has only one"
    )
    counts = mark(sheet(survey), "inaccessible", [0, 1, 2])
    with pytest.raises(GeoslssError, match='stratum "a".*merge_strata'):
        survey.estimate(counts, missing="adjust")
    assert row(survey, counts, missing="adjust", merge_strata="a,b").total == approx(
        2500 * counts["count"].mean()
    )


@pytest.mark.may_warn("variance cannot be estimated")
@pytest.mark.parametrize("names", ["a,b", ["a", "b"], ["a, b"], [["a", "b"]]])
def test_merged_strata_of_equal_weight_are_one_random_sample(lone, names):
    counts = sheet(lone, noise=0.2)
    table = lone.estimate(counts, merge_strata=names).set_index("domain")
    merged = counts["count"][:5]
    assert table.loc["a+b", ["total", "total_se", "df"]].tolist() == approx(
        [1250 * merged.mean(), 1250 * merged.sem(), 4]
    )
    assert table["total"].iloc[0] == approx(row(lone, counts).total)
    assert table["total_se"].notna().all() and "Merged strata" in table.attrs["assumptions"][0]


@pytest.mark.parametrize("names", ["a,z", "a", "a,a", ["a,b", "b,c"]])
def test_bad_merges_are_refused(lone, names):
    with pytest.raises(GeoslssError, match="The strata are: a, b, c"):
        lone.estimate(sheet(lone), merge_strata=names)


@pytest.mark.may_warn("show no variation")
def test_a_light_reserve_stands_for_a_heavy_plot_in_merged_strata():
    survey = plan(bands(a=40, b=160), 20, plot_size=4, allocation="a=16,b=4", reserves=1)
    counts = mark(sheet(survey).assign(count=2), "replaced", [19])
    assert survey.plots["stratum"][19:].tolist() == ["b", "a"]
    assert row(survey, counts, merge_strata="a,b").total == approx(2 * 2500)


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside", "variance cannot be estimated")
@pytest.mark.parametrize(
    ("region", "options", "noise"),
    [
        (SQUARE, {"n": 21, "plot_size": 2, "allocation": "a=20,b=1"}, 1),
        (CUT, {"n": 30, "grid": 10, "design": "srs"}, 0),
    ],
    ids=["one heavy plot", "ragged"],
)
def test_merged_intervals_cover(region, options, noise):
    first, truth = plan(bands(region, a=100, b=100), **options), on_slope(region)
    found = pd.DataFrame(
        row(one, sheet(one, noise, one.seed), merge_strata="a,b", estimator="ht")
        for one in map(first.redraw, range(100))
    )
    assert_covers(found, "total", truth, at_least=0.92)
