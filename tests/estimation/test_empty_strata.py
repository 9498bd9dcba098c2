"""Intervals allow for strata whose plots all agree, in any unit. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binomtest
from surveys import bands, plan, row

import geoslss

pytestmark = pytest.mark.may_warn(
    "Nothing was found", "no variation", "repeat in groups", "undefined", "of freedom"
)
MISSED = binomtest(0, 20).proportion_ci().high


@pytest.fixture(scope="module")
def survey():
    """Twenty points in 0.2 ha of marsh, and twenty in 3.8 ha of dry ground."""
    return plan(bands(marsh=10, dry=190), 40, design="srs", allocation="equal")


def table_of(survey, **columns):
    """Each column is given as its values in the marsh and on dry ground."""
    table = survey.plots[["plot_id"]].copy()
    order = np.argsort(survey.plots["stratum"].to_numpy() == "dry", kind="stable")
    for name, parts in columns.items():
        table[name] = pd.Series(np.concatenate([np.resize(part, 20) for part in parts]), table.index[order])
    return table


def test_a_total_and_its_density_allow_for_an_empty_stratum(survey):
    found = row(survey, table_of(survey, reeds=([50.0], [0.0])), per_ha="reeds")
    assert [found.total, found.total_low] == approx([10, 10])
    assert found.total_high == approx(10 + 50 * 3.8 * MISSED) == 4 * found.per_ha_high


def test_empty_strata_are_pooled_and_not_added_up():
    survey = plan(bands(a=50, b=50, c=50, d=50), 40, design="srs")
    counts = survey.plots[["plot_id"]].assign(reeds=50.0 * (survey.plots["stratum"] == "a"))
    limit = 50 + 50 * 3 * binomtest(0, 30).proportion_ci().high
    assert row(survey, counts, per_ha="reeds").total_high == approx(limit)


def test_a_stratum_with_finds_adds_nothing(survey):
    counts = table_of(survey, reeds=([50.0, 40], [30.0, 35]))
    found, plain = (row(survey, counts, per_ha="reeds", interval=name) for name in ("log", "t"))
    assert found.total_high == approx(plain.total * np.exp(plain.total_high / plain.total - 1))


def test_areas_and_accuracies_allow_for_what_the_map_overlooked(survey):
    labels = table_of(survey, truth=(["marsh"], ["dry"]))
    found = survey.estimate(labels, accuracy=("stratum", "truth")).set_index("variable")
    overlooked = 3.8 * MISSED
    assert found.loc["truth=marsh", ["area_ha_low", "area_ha_high"]].tolist() == approx(
        [0.2 * (1 - MISSED), 0.2 + overlooked]
    )
    assert found.loc["truth=dry", "area_ha_low"] == approx(3.8 - overlooked)
    assert found.loc["producer's accuracy of marsh", "mean_low"] == approx(0.2 / (0.2 + overlooked))
    assert found.loc["user's accuracy of marsh", "mean_low"] == approx(1 - MISSED)


def test_the_strata_themselves_stay_exact(survey):
    counts = table_of(survey, reeds=([50.0], [2.0]), copy=(["wet"], ["firm"]))
    for table, field in (
        (survey.estimate(counts, proportion="stratum"), "area_ha"),
        (survey.estimate(counts, per_ha="reeds", by="copy"), "total"),
    ):
        assert table[field + "_high"].tolist() == approx(table[field].tolist())


def test_a_domain_may_reach_into_a_stratum_with_no_plot_of_it(survey):
    counts = table_of(survey, reeds=([50.0], [50.0]), soil=(["peat", "sand"], ["sand"]))
    peat = row(survey, counts, per_ha="reeds", by="soil")
    assert peat.total == approx(5) and 0 < peat.total_high - (5 + 50 * 3.8 * MISSED) < 0.5
    assert peat.per_ha_high == approx(50)


def test_a_ratio_allows_for_a_stratum_without_its_numerator(survey):
    counts = table_of(survey, dead=([5.0], [0.0]), live=([10.0], [10.0]), none=([10.0], [0.0]))
    table = survey.estimate(counts, per_ha=["dead", "live", "none"], ratio=["dead/live", "dead/none"])
    high = table[table["by"].isna()].set_index("variable")["mean_high"]
    assert high[["dead/live", "dead/none"]].tolist() == approx([(1 + 5 * 3.8 * MISSED) / 40, 0.5])


def test_the_region_reaches_as_high_as_a_stratum_of_few_plots():
    survey = plan(bands(a=100, b=100), None, design="srs", allocation="a=2,b=40")
    values = np.where(survey.plots["stratum"] == "a", 0, np.arange(42) % 2 * 90 + 1.0)
    values[np.flatnonzero(survey.plots["stratum"] == "a")] = 5, 25
    table = survey.estimate(survey.plots[["plot_id"]].assign(reeds=values), per_ha="reeds")
    assert table.loc[0, "total_high"] == approx(table["total_high"][1:].max())
    assert table.loc[0, "per_ha_high"] == approx(table.loc[0, "total_high"] / 4)


@pytest.mark.parametrize("factor", [1e-4, 1.0001, 3, 1e4])
def test_a_rare_count_has_one_interval_in_any_unit(factor):
    survey, nests = plan(n=20, design="srs", grid=20), np.array([1.0, 1, 2] + [0] * 17)
    table = survey.estimate(survey.plots[["plot_id"]].assign(nests=nests, scaled=nests * factor))
    assert table["total_high"].tolist() == approx(np.array([1, factor]) * 4 * MISSED * 380)
    sample = geoslss.make_design("srs", (20, 20), 20).draw(seed=1)
    assert sample.estimate(nests * factor, interval="auto").high == approx(table.loc[1, "total_high"])


@pytest.mark.slow
@pytest.mark.parametrize("overlooked", [0.01, 0.05, 0.15])
def test_a_rare_class_is_covered(survey, overlooked):
    rng, held = np.random.default_rng(1), []
    truth = np.array([0.2 * 0.8 + 3.8 * overlooked, 0.16 / (0.16 + 3.8 * overlooked)])
    for _ in range(150):
        labels = [np.where(rng.random(20) < p, "marsh", "dry") for p in (0.8, overlooked)]
        table = survey.estimate(table_of(survey, truth=labels), accuracy=("stratum", "truth"))
        area, producers = (
            table.set_index("variable").loc[["truth=marsh", "producer's accuracy of marsh"]].iloc
        )
        lows, highs = [area.area_ha_low, producers.mean_low], [area.area_ha_high, producers.mean_high]
        held.append((lows <= truth) & (truth <= highs))
        assert area.area_ha_high - area.area_ha_low < 2.2
    assert np.mean(held, axis=0).min() >= 0.9
