"""Lost plots within classes, the status unknown, partly searched plots and lost replicates. Synthetic."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from surveys import X, bands, mark, plan, row, sheet, warned
from tools import require

from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("% of the target plots", "of freedom")


def zoned(survey):
    """Ten trees a plot in the east and two in the west."""
    east = survey.plots["x"] > X + 100
    zone = np.where(east, "east", "west")
    return pd.DataFrame(
        {"plot_id": survey.plots["plot_id"], "trees": np.where(east, 10.0, 2.0), "zone": zone}
    )


def lose(counts, status, rows):
    """Give up some plots, whose zone is still known from the map."""
    return mark(counts, status, rows).assign(zone=counts["zone"])


@pytest.mark.may_warn("lie together")
@pytest.mark.parametrize("status", ["inaccessible", "unknown", None])
def test_lost_plots_are_adjusted_within_their_domain(status):
    survey = plan(n=40, plot_size=2, rotate=0)
    counts = zoned(survey)
    counts = lose(counts, status, counts.index[counts["zone"] == "east"][:7])
    table = survey.estimate(counts, by="zone", missing="adjust")
    assert table["total"].tolist() == approx([50_000, 10_000])
    assert table["response_rate"].tolist() == approx([0.65, 1])
    assert table["target_area_m2"].tolist() == approx([20_000, 20_000])
    assert warned(table, "65% of the target plots with zone east")
    assert row(survey, counts, adjust_by="zone").total == approx(60_000)


@pytest.mark.may_warn("lie together")
def test_reserves_do_not_move_a_replaced_plot_to_another_domain():
    survey = plan(n=40, plot_size=2, rotate=0, reserves=6)
    counts = zoned(survey)
    counts = lose(counts, "replaced", counts.index[counts["zone"] == "east"][:6])
    assert survey.estimate(counts, by="zone", missing="adjust")["total"].tolist() == approx([50_000, 10_000])


def test_a_class_with_no_plot_in_a_stratum_borrows_from_the_others():
    survey = plan(bands(a=120, b=80), 40, plot_size=2, rotate=0)
    counts = zoned(survey)
    lost = counts.index[(counts["zone"] == "east") & (survey.plots["stratum"] == "a")]
    table = survey.estimate(lose(counts, "inaccessible", lost), by="zone", missing="adjust")
    assert len(lost) and table["total"].tolist() == approx(
        survey.estimate(counts, by="zone")["total"].tolist()
    )


@pytest.mark.may_warn("so it has no estimate")
def test_a_domain_that_is_wholly_lost_does_not_swell_the_others():
    survey = plan(n=40, plot_size=2, rotate=0)
    counts = zoned(survey)
    table = survey.estimate(
        lose(counts, "inaccessible", counts["zone"] == "east"), by="zone", missing="adjust"
    )
    assert table["total"].tolist() == approx([10_000]) and warned(table, "No plot with zone east")


def test_adjust_by_needs_a_class_and_a_measured_plot_for_every_lost_one():
    survey = plan(plot_size=2)
    counts = mark(zoned(survey), "inaccessible", [3])
    with pytest.raises(GeoslssError, match="needs the zone of P004"):
        survey.estimate(counts, adjust_by="zone")
    with pytest.raises(GeoslssError, match="No plot with zone cliff.*P004"):
        survey.estimate(counts.fillna({"zone": "cliff"}), adjust_by="zone")
    with pytest.raises(GeoslssError, match='adjust_by.*missing="zero"'):
        survey.estimate(counts, adjust_by="zone", missing="zero")


@pytest.mark.slow
def test_adjustment_classes_agree_with_a_two_phase_design_in_r(tmp_path):
    survey, rng = plan(n=300, design="srs"), np.random.default_rng(3)
    counts = zoned(survey).assign(trees=lambda table: rng.poisson(table["trees"]).astype(float))
    counts = lose(counts, "inaccessible", rng.random(300) < np.where(counts["zone"] == "east", 0.4, 0.1))
    counts.to_csv(tmp_path / "counts.csv", index=False)
    script = """suppressMessages(library(survey)); d <- read.csv("counts.csv"); d$seen <- !is.na(d$trees)
        two <- twophase(list(~1, ~1), strata = list(NULL, ~zone), subset = ~seen, data = d)
        found <- svymean(~trees, two); cat(coef(found), SE(found))"""
    done = subprocess.run([require("Rscript"), "-e", script], cwd=tmp_path, capture_output=True, text=True)
    if "no package called" in done.stderr:
        require("R's survey package", available=False)
    mean, error = map(float, done.stdout.split())
    found = row(survey, counts, "trees", adjust_by="zone")
    assert found["mean"] == approx(mean, rel=1e-6) and found.mean_se == approx(error, rel=0.005)


@pytest.mark.may_warn("lie together", "all count as target ground")
def test_unknown_plots_are_target_as_often_as_the_rest():
    survey = plan(n=40, design="srs", grid=20)
    counts = mark(sheet(survey, noise=0.3), "non-target", range(12))
    table = survey.estimate(mark(counts, "unknown", range(32, 40)), missing="adjust")
    reached = counts["count"][:32].fillna(0)
    assert table.loc[0, ["total", "total_se"]].tolist() == approx(
        [400 * reached.mean(), 400 * reached.sem() * np.sqrt(1 - 32 / 400)]
    )
    assert table.loc[0, ["target_area_m2", "response_rate"]].tolist() == approx([40_000 * 20 / 32, 0.8])
    assert not warned(table, "status unknown")
    inaccessible = mark(counts, "inaccessible", range(32, 40))
    assert warned(survey.estimate(inaccessible, missing="adjust"), "give it the status unknown")
    with pytest.raises(GeoslssError, match="takes the status unknown"):
        survey.estimate(inaccessible)
    with pytest.raises(GeoslssError, match=r"P033 \(status unknown\)"):
        survey.estimate(mark(counts, "unknown", [32]))


@pytest.mark.may_warn("lie together")
def test_a_reserve_does_not_say_that_an_unknown_plot_was_target():
    survey = plan(n=20, design="srs", grid=20, reserves=4)
    counts = mark(mark(sheet(survey, noise=0.3), "non-target", range(8)), "unknown", range(16, 20))
    assert row(survey, counts).total == approx(400 * 8 / 16 * counts["count"].mean())


@pytest.mark.may_warn("show no variation")
def test_a_partly_searched_plot_stands_for_the_whole():
    survey = plan(n=40, plot_size=2)
    half = np.arange(40) < 8
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": np.where(half, 5.0, 10.0), "ph": 6.0})
    table = survey.estimate(counts.assign(searched_m2=np.where(half, 2, np.nan)), "trees", mean="ph")
    assert [table.loc[0, "total"], table.loc[1, "mean"]] == approx([100_000, 6])
    assert "only part of a plot" in table.attrs["assumptions"][0]
    survey.plots["searched_m2"] = np.where(half, 2, 4)
    assert row(survey, counts, "trees").total == approx(100_000)


def test_searched_ground_must_fit_the_plot():
    survey = plan(plot_radius=15)
    counts, whole = sheet(survey), survey.plots["area_m2"]
    assert row(survey, counts.assign(searched_m2=whole.round())).total == approx(row(survey, counts).total)
    with pytest.raises(GeoslssError, match="between 0 and the plot's area_m2.*P001"):
        survey.estimate(counts.assign(searched_m2=2 * whole))
    with pytest.raises(GeoslssError, match="missing for 1 of 20 plots: P003"):
        survey.estimate(counts.assign(searched_m2=whole.mask(whole.index == 2, 0)))
    with pytest.raises(GeoslssError, match="plots are points"):
        plan().estimate(counts.assign(searched_m2=1))


def test_a_half_searched_census_has_the_variance_of_its_halves():
    survey, rng = plan(n=100, design="srs", grid=10), np.random.default_rng(0)
    trees = rng.poisson(8, 100)
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "searched_m2": 200})
    found = pd.DataFrame(row(survey, counts.assign(trees=rng.binomial(trees, 0.5))) for _ in range(20))
    # Each tree is counted twice or not at all, so it adds a variance of one.
    assert found["total_variance"].mean() == approx(trees.sum(), rel=0.2)


@pytest.mark.parametrize("options", [{"plot_size": 3}, {"grid": 20}, {}], ids=["squares", "cells", "points"])
def test_one_replicate_gets_an_approximate_variance(options):
    survey = plan(n=50, replicates=5, **options)
    first = sheet(survey, noise=0.3)[survey.plots["replicate"] == 1]
    found = row(survey, first, missing="adjust")
    assert (found.variance_method, found.unbiased, found.df) == ("smooth", False, 9)
    assert found.mean_se == approx(first["count"].sem(), rel=0.2)
    with pytest.raises(GeoslssError, match="two or more replicates"):
        survey.estimate(first, missing="adjust", variance="replicate")


def test_the_replicates_that_were_measured_give_their_own_spread():
    survey = plan(n=50, replicates=5)
    counts = sheet(survey, noise=0.3)[survey.plots["replicate"] <= 3]
    found, means = (
        row(survey, counts, missing="adjust"),
        counts["count"].groupby(survey.plots["replicate"]).mean(),
    )
    assert [found["mean"], found.mean_se, found.df] == approx([means.mean(), means.sem(), 2])


def test_replicates_that_tie_do_not_make_an_estimate_exact():
    survey = plan(n=20, replicates=2, plot_size=5)
    nests = (~survey.plots["replicate"].duplicated()).astype(float)
    found = row(survey, pd.DataFrame({"plot_id": survey.plots["plot_id"], "nests": nests}))
    assert found.variance_method == "smooth" and found.total_se > found.total / 2


def test_a_proportion_uses_the_known_class_of_lost_plots():
    survey = plan(n=40, plot_size=2, rotate=0)
    counts = zoned(survey)
    counts = lose(counts, "inaccessible", counts.index[counts["zone"] == "east"][:7])
    assert survey.estimate(counts, proportion="zone")["area_ha"].tolist() == approx([2, 2])


@pytest.mark.may_warn(
    "show no variation", "to hold for both", "not a share of the plot", "as the ground searched"
)
def test_doubtful_uses_of_searched_ground_are_noticed():
    survey = plan(plot_size=10)
    counts = sheet(survey).assign(later=1.0)
    assert warned(survey.estimate(counts.assign(searched_m2=50), change=("count", "later")), "use baseline")
    assert warned(survey.estimate(counts.assign(searched_m2=0.5)), "not a share")
    assert warned(survey.estimate(counts.assign(area_searched=50), "count"), "rename it to searched_m2")
