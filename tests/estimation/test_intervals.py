"""Limits stay within what is possible. All populations are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binomtest, t
from simulations import assert_covers
from surveys import CUT, plan, row, warned

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")


@pytest.fixture(scope="module")
def survey():
    return plan(n=20, design="srs", grid=20)


def table_of(survey, **columns):
    return pd.DataFrame({"plot_id": survey.plots["plot_id"], **columns})


def test_the_three_intervals_of_a_rare_count(survey):
    counts = table_of(survey, nests=[6, 2] + [0] * 18)
    plain, log, auto = (row(survey, counts, interval=name) for name in ("t", "log", "auto"))
    reach = t.ppf(0.975, 19) * plain.total_se
    assert [plain.total_low, plain.total_high] == approx([160 - reach, 160 + reach]) and plain.total_low < 0
    assert [log.total_low, log.total_high] == approx(160 * np.exp([-reach / 160, reach / 160]))
    assert 0 < auto.total_low == log.total_low and plain.total_high < auto.total_high < log.total_high
    assert auto.error_percent == approx(100 * (auto.total_high - auto.total_low) / 2 / 160)
    assert [auto.per_ha_high, auto.mean_low] == approx([auto.total_high / 4, auto.total_low / 400])


@pytest.mark.may_warn("has a t interval")
def test_what_can_be_negative_keeps_a_symmetric_interval(survey):
    counts = table_of(survey, a=np.arange(20.0), b=np.arange(20.0) ** 2 / 12, flux=np.arange(20.0) - 3)
    table = survey.estimate(counts, "flux", change=("a", "b"), interval="log")
    assert (table["total_low"] + table["total_high"]).tolist() == approx((2 * table["total"]).tolist())
    assert warned(table, 'in spite of interval="log"')


@pytest.mark.may_warn("Nothing was found")
def test_nothing_found_has_an_upper_limit_no_higher_than_that_of_one_find(survey):
    table = survey.estimate(table_of(survey, none=0, one=[1] + [0] * 19))
    occupied = binomtest(0, 20).proportion_ci().high * 380
    assert table.loc[0, ["total", "total_low", "total_high"]].tolist() == approx([0, 0, 4 * occupied])
    assert table.loc[0, "total_high"] <= table.loc[1, "total_high"] and warned(
        table, "Nothing was found of none"
    )
    sample = geoslss.make_design("srs", (20, 20), 20).draw(seed=1)
    assert sample.estimate(np.zeros(20), interval="auto").high == approx(4 * occupied)


@pytest.mark.may_warn("Nothing was found")
def test_an_empty_domain_takes_its_limit_from_the_finds_elsewhere(survey):
    counts = table_of(survey, mass=[0.0] * 10 + [0.5] * 10, side=["a"] * 10 + ["b"] * 10)
    empty = row(survey, counts, by="side")
    assert empty.mean_high == approx(0.5 * binomtest(0, 10).proportion_ci().high * 0.95)


def test_a_census_that_finds_nothing_is_exact():
    survey = plan(n=16, grid=4)
    assert row(survey, table_of(survey, nests=0)).total_high == 0


@pytest.mark.may_warn("Nothing was found")
def test_shares_stay_between_0_and_1():
    survey = plan(n=20, design="srs")
    nearly = np.array([0.0] + [1.0] * 19)
    counts = table_of(survey, seen=nearly, bare=nearly * 0.99, cover_pct=nearly * 99, none=0.0, soil="clay")
    table = survey.estimate(counts, ["seen", "bare", "cover_pct", "none"], proportion="soil")
    seen, bare, cover, none, clay = table[["mean_low", "mean_high"]].to_numpy()
    assert 0.6 < seen[0] < seen[1] < 1 and (bare[1], cover[1]) == (1, 100)
    assert none == approx(binomtest(0, 20).proportion_ci()) and clay == approx(
        binomtest(20, 20).proportion_ci()
    )


@pytest.mark.may_warn("Nothing was found")
def test_a_part_of_a_total_is_a_share(survey):
    counts = table_of(survey, trees=[5] * 20, dead=[0] + [5] * 19, elm=0)
    dead, elm = survey.estimate(counts, ratio=["dead/trees", "elm/trees"]).itertuples()
    assert dead.mean_high == 1 and 0 == elm.mean_low < elm.mean_high < 0.2


@pytest.mark.slow
@pytest.mark.may_warn("Nothing was found")
def test_rare_clumps_are_covered():
    rng, nests = np.random.default_rng(2), np.zeros((20, 20))
    for top, left in rng.integers(0, 18, (5, 2)):
        nests[top : top + 3, left : left + 3] += rng.poisson(1.2, (3, 3))
    first = plan(n=20, grid=20)
    found = pd.DataFrame(
        row(one, table_of(one, nests=nests[one.plots["row"] - 1, one.plots["col"] - 1]))
        for one in map(first.redraw, range(120))
    )
    assert (found["total"] == 0).any() and found["total_low"].min() == 0
    # A survey that finds little has to allow for much.
    assert_covers(found, "total", nests.sum(), at_least=0.9, widest=3)


@pytest.mark.parametrize("design", ["nested", "hypercube"])
def test_one_odd_plot_leaves_a_share_a_useful_interval(design):
    """Nineteen plots of twenty must not allow a share of a tenth, where all twenty give 0.83."""
    survey, exact = plan(design=design), binomtest(19, 20).proportion_ci()
    for odd in range(20):
        found = row(survey, table_of(survey, wet=1.0 * (np.arange(20) != odd)), target_error=5)
        assert exact.low - 0.15 < found.mean_low < 0.9
        if found.mean_se**2 <= 0.95 * 0.05 / 20 and found.df <= 3:
            assert found.mean_low == approx(exact.low)
        # At random, it takes about 90 plots to know 0.95 to within 5%.
        assert 20 + found.more_plots == approx(90 * max(found.mean_se**2 / (0.95 * 0.05 / 20), 1), rel=0.5)


@pytest.mark.slow
@pytest.mark.may_warn("Nothing was found")
def test_the_limits_of_a_share_cover_it_under_the_default_design():
    surveys = list(map(plan().redraw, range(10)))
    chances = np.reshape([np.random.default_rng(seed).random(20) for seed in range(200)], (10, 20, 20))
    for share in (0.05, 0.15, 0.4):
        found = []
        # The values do not depend on the ground, so one set of plots serves for twenty surveys.
        for survey, surveyed in zip(surveys, chances < share, strict=True):
            columns = {f"present{k}": 1.0 * values for k, values in enumerate(surveyed)}
            found.append(pd.DataFrame(survey.estimate(table_of(survey, **columns))))
        assert_covers(pd.concat(found), "mean", share, at_least=0.93)


@pytest.mark.slow
@pytest.mark.may_warn("show no variation")
@pytest.mark.parametrize("value", [0.1, 1, 7.3])
def test_a_constant_is_not_said_to_have_a_wide_interval(value):
    for seed in range(4):
        survey = plan(CUT, n=24, design="hypercube", plot_radius=8, seed=seed)
        for kind in ("mean", "per_ha"):
            assert not warned(survey.estimate(table_of(survey, v=value), **{kind: "v"}), "degrees of freedom")


@pytest.mark.may_warn("Nothing was found")
def test_an_empty_domain_takes_its_limit_from_a_few_large_finds_too(survey):
    def limit(find):
        counts = table_of(survey, nests=[find] + [0] * 19, zone=["a"] * 10 + ["b"] * 10)
        return survey.estimate(counts, by="zone")["total_high"].iloc[1]

    assert limit(200) == approx(50 * limit(4))
    assert limit(4) == approx(4 * limit(1))


@pytest.mark.may_warn("lie together", "rests on one plot")
def test_a_mean_tree_from_one_plot_has_no_interval(survey):
    trees = pd.DataFrame({"plot_id": [1, 1, 2, 3], "species": ["yew", "yew", "oak", "oak"]})
    trees["height"] = [5, 9, 20, 24]
    table = survey.estimate(trees, tally=True, absent="empty", species="species", mean="height")
    found = table.set_index("variable")
    assert found.loc["height: yew", "mean"] == approx(7)
    assert np.isnan(found.loc["height: yew", "mean_se"])
    assert found.loc["height: oak", "mean_se"] > 1
    assert warned(table, "height: yew rests on one plot")
