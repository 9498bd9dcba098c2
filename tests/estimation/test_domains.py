"""Domains, proportions, ratios and change, against hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulations import assert_covers
from surveys import CUT, X, bands, mark, on_slope, plan, row, sheet, warned

from geoslss import GeoslssError


@pytest.fixture
def survey():
    """Twelve of 400 cells, so each plot stands for 400 / 12, and two reserves."""
    return plan(n=12, design="srs", grid=20, reserves=2)


@pytest.fixture
def counts(survey):
    return pd.DataFrame(
        {
            "plot_id": survey.plots["plot_id"][:12],
            "oak": [3, 0, 1, 4, 2, 0, 7, 1, 1, 5, 0, 2],
            "ash": [1, 2, 0, 0, 3, 0, 1, 1, 4, 0, 2, 2],
            "cover": ["wood", "heath", "heath"] * 4,
        }
    )


def total_of(values):
    return approx([400 * values.mean(), 400 * values.sem() * np.sqrt(1 - 12 / 400)])


def totals(table):
    return table[["total", "total_se"]].to_numpy().tolist()


def test_domains_from_the_table_and_from_the_layer(survey, counts):
    table = survey.estimate(counts, "oak", by="cover")
    assert table["cover"].tolist() == ["heath", "wood"]
    assert totals(table) == [total_of(counts["oak"] * (counts["cover"] == kind)) for kind in table["cover"]]
    assert table["mean"].tolist() == approx(counts.groupby("cover")["oak"].mean().tolist())
    assert (table["n"].tolist(), table["df"].tolist()) == ([8, 4], [7, 3])
    survey.plots["cover"] = counts["cover"]
    pd.testing.assert_frame_equal(survey.estimate(counts.drop(columns="cover"), "oak", by="cover"), table)


@pytest.mark.may_warn("rests on one plot")
def test_domains_from_the_plan_come_in_the_order_of_their_numbers(survey, counts):
    table = survey.estimate(counts, "oak", by="row")
    by_hand = counts["oak"].groupby(survey.plots["row"]).sum()
    assert table["domain"].tolist() == [str(number) for number in by_hand.index]
    assert table["total"].tolist() == approx((by_hand * 400 / 12).tolist())
    assert table["mean_se"].isna().tolist() == (table["n"] == 1).tolist() and warned(table, "one plot")


def test_a_column_of_class_numbers_is_not_estimated_too(survey, counts):
    table = survey.estimate(counts.assign(cover=[1, 2] * 6), by="cover")
    assert table["variable"].tolist() == ["oak", "oak", "ash", "ash"]


def test_a_measured_plot_needs_a_domain(survey, counts):
    counts.loc[3, "cover"] = None
    with pytest.raises(GeoslssError, match="cover is blank for P004"):
        survey.estimate(counts, by="cover")


@pytest.mark.parametrize("missing", ["adjust", "zero"])
def test_a_lost_plot_needs_no_domain(survey, counts, missing):
    counts = mark(counts, "inaccessible", [3])
    parts = survey.estimate(counts, "oak", by="cover", missing=missing)["total"]
    assert parts.sum() == approx(row(survey, counts, "oak", missing=missing).total)


@pytest.mark.may_warn("so it has no estimate")
def test_a_domain_with_no_measured_plot_is_named(survey, counts):
    counts = mark(counts, "inaccessible", [3]).fillna({"cover": "cliff"})
    assert warned(survey.estimate(counts, by="cover", missing="adjust"), "No plot with cover cliff")


@pytest.mark.may_warn("Nothing was found")
def test_many_empty_domains_give_one_warning(survey, counts):
    table = survey.estimate(counts.assign(elm=0, yew=0, fir=0), by="cover")
    assert len(table.attrs["warnings"]) == 1 and warned(table, "yew (cover wood)")


@pytest.mark.slow
def test_domain_intervals_cover_under_the_default_design():
    first, east = plan(CUT, 48, plot_size=2), bands(CUT, west=90, east=110).geometry[1]
    found = pd.DataFrame(
        row(one, sheet(one, 0.2, one.seed).assign(west=one.plots["x"] < X + 90), "count", by="west")
        for one in map(first.redraw, range(100))
    )
    for field, truth in (("total", on_slope(east)), ("per_ha", 1e4 * on_slope(east) / east.area)):
        assert_covers(found, field, truth, at_least=0.9)


@pytest.mark.may_warn("drawn cells fell inside")
def test_proportions_are_shares_of_ground_not_of_plots():
    survey = plan(CUT, 40, design="srs", grid=8)
    whole = survey.plots["area_m2"] == 625
    table = survey.estimate(sheet(survey).assign(edge=np.where(whole, "no", "yes")), proportion="edge")
    share = 625 * whole.sum() / survey.plots["area_m2"].sum()
    assert table["variable"].tolist() == ["edge=no", "edge=yes"]
    assert table["mean"].tolist() == approx([share, 1 - share])
    assert (table["mean_low"] > 0).all() and (table["mean_high"] < 1).all()


def test_a_mapped_class_does_not_make_a_reserve_measured(survey, counts):
    survey.plots["soil"] = ["clay", "sand"] * 6 + ["clay", "clay"]
    table = survey.estimate(counts, "oak", proportion="soil")
    assert table["n"].tolist() == [12] * 3 and table["mean"][1:].tolist() == approx([0.5, 0.5])


def test_a_ratio_uses_the_plots_that_have_both(survey, counts):
    assert row(survey, counts, ratio=("ash", "oak"))["mean"] == approx(16 / 26)
    counts["ash"] = counts["ash"].mask(counts.index == 0)
    assert row(survey, counts, ratio="ash/oak", missing="adjust")["mean"] == approx(15 / 23)
    assert row(survey, counts, ratio="ash/oak", missing="zero")["mean"] == approx(15 / 26)


@pytest.mark.may_warn("is undefined")
def test_a_ratio_to_nothing_is_undefined(survey, counts):
    table = survey.estimate(counts.assign(oak=0), ratio="ash/oak")
    assert table[["mean", "mean_se"]].isna().all(axis=None) and warned(table, "undefined")


def test_change_pairs_the_plots(survey, counts):
    expected = total_of(counts["ash"] - counts["oak"])
    assert totals(survey.estimate(counts, change=("oak", "ash"))) == [expected]
    years = counts.rename(columns={"oak": 2019, "ash": 2024})
    assert totals(survey.estimate(years, change=(2019, 2024))) == [expected]
    now, before = counts.assign(oak=counts["ash"]), counts[::-1]
    table = survey.estimate(now, "oak", baseline=before)
    assert table["variable"].tolist() == ["oak", "change in oak"]
    assert totals(table) == [total_of(counts["ash"]), expected]


def test_change_needs_both_visits(survey, counts):
    before = mark(counts.assign(oak=1), "inaccessible", [6]).fillna({"oak": 99})
    with pytest.raises(GeoslssError, match="change in oak is missing.*P007"):
        survey.estimate(counts, "oak", baseline=before)
    table = survey.estimate(counts, "oak", baseline=before, missing="adjust")
    assert table["total"].tolist() == approx([400 * 26 / 12, 400 * (19 / 11 - 1)])
    with pytest.raises(GeoslssError, match="baseline.*value"):
        survey.estimate(counts, ratio="ash/oak", baseline=before)


def test_change_includes_ground_that_left_or_joined_the_target(survey, counts):
    before, now = mark(counts, "non-target", [0, 1]), mark(counts, "non-target", [1, 6])
    table = survey.estimate(now, "oak", baseline=before)
    assert totals(table)[1] == total_of(now["oak"].fillna(0) - before["oak"].fillna(0))
    assert table.loc[1, "total"] == approx(table.loc[0, "total"] - row(survey, before, "oak").total)


def long(counts):
    return counts.melt("plot_id", ["oak", "ash"], "species", "stems").query("stems > 0")


def test_long_tables_equal_wide_ones(survey, counts):
    options = {"species": "species", "absent": "empty", "ratio": "ash/oak"}
    wide = survey.estimate(counts, ["ash", "oak"], ratio="ash/oak")
    by_species = survey.estimate(long(counts), "stems", **options)
    each_tree = long(counts).loc[lambda table: table.index.repeat(table["stems"]), ["plot_id", "species"]]
    for table in (by_species, survey.estimate(each_tree, "count", tally=True, **options)):
        assert totals(table)[0] == total_of(counts["oak"] + counts["ash"])
        pd.testing.assert_frame_equal(table[1:].reset_index(drop=True), wide)


@pytest.mark.may_warn("Nothing was found", "show no variation")
def test_a_species_seen_on_one_visit_was_absent_on_the_other(survey, counts):
    before = long(counts).replace({"oak": "Oak", "ash": "elm"})
    table = survey.estimate(long(counts), species="species", absent="empty", baseline=before)
    change = table[table["kind"] == "change"].set_index("variable")["total"] * 12 / 400
    expected = {"stems": 0, "ash": 16, "oak": 0, "elm": -16}
    assert change.to_dict() == approx({f"change in {name}": value for name, value in expected.items()})


def test_an_empty_reserve_in_a_long_table_must_be_stated(survey, counts):
    options = {"species": "species", "absent": "empty"}
    survey.plots.loc[5, "status"] = "replaced"
    with pytest.raises(GeoslssError, match="held nothing, enter 0"):
        survey.estimate(long(counts), **options)
    stated = pd.concat([long(counts), pd.DataFrame({"plot_id": ["P013"], "stems": [0]})])
    assert totals(survey.estimate(stated, **options))[0] == total_of(counts["oak"] + counts["ash"])


def test_two_visits_in_one_table(survey, counts):
    both = pd.concat([counts.assign(year=2021), counts.assign(year=2026, oak=counts["ash"])])
    table = survey.estimate(both, "oak", where="year = 2026", baseline_where="year = 2021")
    assert totals(table) == [total_of(counts["ash"]), total_of(counts["ash"] - counts["oak"])]
    with pytest.raises(GeoslssError, match="one table"):
        survey.estimate(both, "oak", where="year = 2026", baseline=both)


def test_a_layer_measured_on_one_visit_is_missing_on_the_other(survey, counts):
    before = counts[["plot_id"]].assign(depth="0-10", soc=2.0)
    now = pd.concat([before, before.assign(depth="10-30")])
    with pytest.raises(GeoslssError, match="change in 10-30 is missing"):
        survey.estimate(now, mean="soc", species="depth", baseline=before)
