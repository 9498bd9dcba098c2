"""Plots that went wrong: each status gets its weight, and the interval allows for it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulations import assert_covers
from surveys import CUT, SQUARE, bands, mark, on_slope, plan, row, sheet, warned, weights_raster

from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("% of the target plots", "of freedom")


@pytest.fixture(scope="module")
def survey():
    """Twenty of 400 cells at random, and six reserves in rows 20 to 25."""
    return plan(design="srs", grid=20, reserves=6)


def visited(survey, reserves=0):
    """The counts of the main plots and the first few reserves."""
    counts = sheet(survey, noise=0.3)
    return counts[survey.plots["reserve"] <= reserves]


def as_random_sample(values):
    values = values.dropna()
    return approx([400 * values.mean(), 400 * values.sem() * np.sqrt(1 - len(values) / 400)])


def assumes(table, words):
    return any(words in sentence for sentence in table.attrs["assumptions"])


def test_lost_plots_stop_the_estimate_until_a_policy_is_chosen(survey):
    counts = mark(mark(mark(visited(survey), "inaccessible", [0]), "replaced", [1]), None, [2])
    told = r'P003 \(blank.*P001 \(inaccessible\); P002 \(replaced, but with no reserve.*missing="adjust"'
    with pytest.raises(GeoslssError, match=told):
        survey.estimate(counts)


@pytest.mark.parametrize("status", ["inaccessible", "replaced", None])
def test_adjust_is_the_random_sample_of_the_respondents(survey, status):
    counts = mark(visited(survey), status, [0, 3, 4, 11, 12])
    table = survey.estimate(counts, missing="adjust")
    assert table.loc[0, ["total", "total_se"]].tolist() == as_random_sample(counts["count"])
    assert table.loc[0, ["n", "df", "response_rate", "unbiased"]].tolist() == [15, 14, 0.75, False]
    assert assumes(table, "like the measured plots") and warned(table, "Only 75%")


def test_zero_counts_lost_plots_as_empty(survey):
    counts = mark(visited(survey), "inaccessible", [0, 3])
    table = survey.estimate(counts, missing="zero")
    assert table.loc[0, ["total", "total_se"]].tolist() == as_random_sample(counts["count"].fillna(0))
    assert assumes(table, "count as zero") and table.attrs["response_rate"] == 0.9


def test_each_variable_has_its_own_blanks(survey):
    counts = visited(survey).assign(other=lambda table: table["count"].mask(table.index < 2))
    table = survey.estimate(counts, missing="adjust")
    assert table["n"].tolist() == [20, 18]
    for found, name in zip(table.itertuples(), ["count", "other"], strict=True):
        assert [found.total, found.total_se] == as_random_sample(counts[name])


def test_non_target_plots_are_zeros_in_the_total_and_no_part_of_the_mean(survey):
    counts = mark(visited(survey), "non-target", [0, 3, 4])
    table = survey.estimate(counts)
    assert table.loc[0, ["total", "total_se"]].tolist() == as_random_sample(counts["count"].fillna(0))
    assert table.loc[0, ["mean", "n", "response_rate"]].tolist() == approx([counts["count"].mean(), 17, 1])
    assert assumes(table, "target ground only")


@pytest.mark.may_warn("all count as target ground")
def test_lost_plots_are_like_the_target_plots_not_like_the_lakes(survey):
    counts = mark(mark(visited(survey), "non-target", [0, 3, 4]), "inaccessible", [7, 8])
    found = row(survey, counts, missing="adjust")
    assert [found.total, found.response_rate] == approx([400 * 17 / 20 * counts["count"].mean(), 15 / 17])


@pytest.mark.may_warn("lie together", "than reserves used")
@pytest.mark.parametrize("status", ["replaced", "inaccessible"])
@pytest.mark.parametrize(("lost", "reserves"), [(3, 3), (1, 4), (0, 2)])
def test_reserves_join_the_random_sample(survey, status, lost, reserves):
    counts = mark(visited(survey, reserves), status, list(range(lost)))
    table = survey.estimate(counts)
    assert table.loc[0, ["total", "total_se"]].tolist() == as_random_sample(counts["count"])
    assert table.attrs["response_rate"] == approx(1 - lost / (20 + reserves))
    assert assumes(table, "take the place") == (lost > 0)
    assert assumes(table, "enlarge the sample") == warned(table, "blank, not 0") == (reserves > lost)


def test_too_few_reserves(survey):
    counts = mark(visited(survey, 2), "replaced", [0, 5, 9])
    with pytest.raises(GeoslssError, match="missing for 1 of 20.*held nothing, enter 0"):
        survey.estimate(counts)
    found = row(survey, counts, missing="adjust")
    assert found.total == approx(400 * counts["count"].mean())
    assert found.total_se == approx(400 * counts["count"].sem() * np.sqrt(1 - 19 / 400), rel=0.01)
    assert row(survey, counts, missing="zero").total == approx(20 * counts["count"].sum())


@pytest.mark.may_warn("all count as target ground", "was passed over")
@pytest.mark.parametrize("status", ["inaccessible", "replaced", "non-target", None])
def test_a_reserve_that_fails_is_followed_by_the_next(survey, status):
    counts = mark(mark(visited(survey, 2), "replaced", [5]), status, [20])
    table = survey.estimate(counts)
    assert table.loc[0, ["total", "total_se"]].tolist() == as_random_sample(counts["count"])
    assert warned(table, "P021 was passed over") == (status is None)


@pytest.mark.may_warn("all count as target ground")
def test_the_main_plots_alone_say_how_much_ground_is_target(survey):
    """Half are lakes. Dropping the lost plots and keeping the reserves' lakes would make it more."""
    counts = mark(mark(visited(survey, 6), "non-target", [*range(10), 20, 22, 24]), "replaced", [10, 11, 12])
    assert row(survey, counts).total == approx(200 * counts["count"].mean())


def test_reserves_for_non_target_plots_do_not_inflate_the_total(survey):
    counts = mark(visited(survey, 4), "non-target", [0, 1, 2, 3])
    table = survey.estimate(counts)
    assert table.loc[0, "total"] == approx(400 * 16 / 20 * counts["count"].mean())
    assert table.attrs["warnings"] == []


@pytest.mark.may_warn("is ignored, as the status")
@pytest.mark.may_warn("far from all the other")
def test_a_value_on_a_lost_plot_is_ignored_with_a_warning(survey):
    counts = mark(visited(survey), "inaccessible", [2])
    table = survey.estimate(counts.fillna({"count": 999}), missing="adjust")
    assert table.loc[0, "total"] == approx(400 * counts["count"].mean())
    assert warned(table, "P003: the value of count is ignored")


def test_a_main_plot_cannot_be_a_reserve(survey):
    with pytest.raises(GeoslssError, match="P002 has the status reserve"):
        survey.estimate(mark(visited(survey), "reserve", [1]))


@pytest.mark.may_warn("too few to estimate a variance")
def test_too_few_plots_are_said_plainly(survey):
    table = survey.estimate(mark(visited(survey), "inaccessible", range(1, 20)), missing="adjust")
    assert np.isnan(table.loc[0, "total_se"]) and warned(table, "too few to estimate a variance")
    with pytest.raises(GeoslssError, match="nothing to adjust from"):
        survey.estimate(mark(visited(survey), "inaccessible", range(20)), "count", missing="adjust")


@pytest.mark.may_warn("than reserves used", "variance cannot be estimated")
def test_one_main_plot_has_no_interval_even_with_a_reserve():
    survey = plan(bands(a=100, b=100), 4, grid=10, allocation="a=3,b=1", reserves=4)
    table = survey.estimate(sheet(survey))
    assert np.isnan(table.loc[0, "total_se"]) and warned(table, "Stratum b has only one")


@pytest.mark.may_warn("lie together", "drawn cells fell inside", "than reserves used")
@pytest.mark.parametrize("reserves", [0, 2, 4])
def test_a_ragged_grid_takes_the_density_of_what_was_measured(reserves):
    survey = plan(CUT, 60, grid=13, reserves=4)
    counts = mark(visited(survey, reserves), "inaccessible", [1, 6, 7])
    searched = survey.plots["area_m2"][counts.dropna(subset="count").index].sum()
    assert row(survey, counts, missing="adjust").total == approx(counts["count"].sum() / searched * CUT.area)


def test_weighted_plots_and_reserves_keep_their_own_weights(tmp_path):
    survey = plan(plot_size=4, weights=weights_raster(tmp_path), reserves=3)
    weight = survey.plots["weight"]
    counts = mark(visited(survey, 3), "replaced", [0, 9, 19])
    assert row(survey, counts).total == approx((weight * counts["count"]).sum())
    counts = counts[:20]
    raised = 20 / 17
    assert row(survey, counts, missing="adjust").total == approx(raised * (weight * counts["count"]).sum())


@pytest.mark.may_warn("lie together", "all count as target ground")
def test_points_average_what_was_measured():
    survey = plan(CUT, reserves=2)
    counts = mark(mark(visited(survey, 2), "inaccessible", [0, 1, 2]), "non-target", [8])
    assert row(survey, counts, missing="adjust")["mean"] == approx(counts["count"].mean())


@pytest.mark.may_warn("than reserves used")
def test_losses_and_reserves_stay_within_their_stratum():
    survey = plan(bands(a=40, b=160), design="srs", cell_size=10, allocation="equal", reserves=2)
    counts = mark(mark(visited(survey, 1), "replaced", [0, 1]), None, [20])
    with pytest.raises(GeoslssError, match="P001, P002.*of the same stratum"):
        survey.estimate(counts)
    means = counts["count"].groupby(survey.plots["stratum"]).mean()
    totals = [80 * means["a"], 320 * means["b"]]
    assert survey.estimate(counts, missing="adjust")["total"].tolist() == approx([sum(totals), *totals])


@pytest.mark.may_warn("lie together")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "reserves"),
    [
        ({"n": 40, "plot_size": 2}, 0),
        ({"n": 40, "plot_size": 2}, 8),
        # Most cells are drawn, but no finite-population correction applies to the luck of the losses.
        ({"n": 70, "grid": 10}, 0),
        ({"n": 70, "grid": 10}, 8),
        ({"n": 80, "grid": 10, "design": "ktuple"}, 0),
        ({"n": 49, "grid": 7}, 0),
    ],
    ids=["missing", "replaced", "dense missing", "dense replaced", "ktuple missing", "census missing"],
)
def test_intervals_cover_a_trend_when_plots_are_lost_at_random(options, reserves):
    first, rng, truth = plan(reserves=reserves, **options), np.random.default_rng(5), on_slope(SQUARE)
    found = []
    for survey in map(first.redraw, range(100)):
        counts = sheet(survey, noise=0.03 * (options["n"] != 49), seed=survey.seed)
        lost = rng.choice(options["n"], 8, replace=False)
        found.append(row(survey, mark(counts, "inaccessible", lost), missing="adjust"))
    found = pd.DataFrame(found)
    assert_covers(found, "total", truth, at_least=0.9)
    assert 0.7 < found["total_variance"].mean() / ((found["total"] - truth) ** 2).mean() < 1.9
