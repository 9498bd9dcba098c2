"""A change agrees with itself by domain, by columns and by conditions. All data are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from surveys import CRS, X, Y, mark, plan, warned

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn(
    "differs between the visits",
    "all count as target ground",
    "empty on the earlier visit",
    "show no variation",
    "which no row of",
    "of freedom",
)

WEIGHT = 400 / 12


@pytest.fixture(scope="module")
def survey():
    return plan(n=12, design="srs", grid=20)


@pytest.fixture
def visits(survey):
    before = pd.DataFrame({"plot_id": survey.plots["plot_id"], "wood": 20.0 + np.arange(12)})
    before["kind"] = ["fir", "elm", "yew"] * 4
    return before, before.assign(wood=before["wood"] + np.arange(12) % 5)


def changes(table):
    rows = table[table["kind"] == "change"]
    return dict(zip(rows["domain"], rows["total"] / WEIGHT, strict=True))


def test_a_plot_that_left_the_target_is_a_loss_to_its_earlier_class(survey, visits):
    before, now = visits
    before["kind"] = before["kind"].str.upper()
    now = mark(now, "non-target", [0, 1])
    now.loc[1, "kind"] = "road"
    table = survey.estimate(now, "wood", baseline=before, by="kind")
    assert changes(table) == approx({"fir": -20 + 3 + 1 + 4, "elm": -21 + 4 + 2 + 0, "yew": 2 + 0 + 3 + 1})


def test_a_class_that_is_gone_keeps_its_loss(survey, visits):
    before, now = visits
    table = survey.estimate(mark(now, "non-target", [2, 5, 8, 11]), "wood", baseline=before, by="kind")
    assert changes(table)["yew"] == approx(-(22 + 25 + 28 + 31))


def test_a_loss_with_no_class_on_either_visit_is_refused(survey, visits):
    before, now = visits
    with pytest.raises(GeoslssError, match="P001 left the target, and has no kind"):
        survey.estimate(mark(now, "non-target", [0]), "wood", baseline=before.drop(columns="kind"), by="kind")


def test_a_plot_that_changed_class_counts_in_its_present_one(survey, visits):
    before, now = visits
    now.loc[3, "kind"] = "yew"
    table = survey.estimate(now, "wood", baseline=before, by="kind")
    assert changes(table) == approx({"fir": 5, "elm": 7, "yew": 9})
    assert warned(table, "The kind of P004 differs")


@pytest.mark.parametrize("missing", ["adjust", "zero"])
@pytest.mark.may_warn("% of the target plots")
def test_domains_add_up_with_plots_lost_on_one_visit(survey, visits, missing):
    before = mark(mark(visits[0], "inaccessible", [4]), "non-target", [6])
    now = mark(mark(visits[1], None, [8]), "non-target", [0])
    whole, parts = (
        changes(survey.estimate(now, "wood", baseline=before, missing=missing, by=by))
        for by in (None, "kind")
    )
    # The two lost plots are like the eight that stayed, and not like those that left or joined.
    converted, stayed = -20 + 27, 1 + 2 + 3 + 0 + 2 + 4 + 0 + 1
    assert whole[None] == approx(converted + (stayed * 10 / 8 if missing == "adjust" else stayed + 28 - 28))
    assert sum(parts.values()) == approx(whole[None])


def test_the_loss_of_a_plot_that_was_not_reached_before_is_missing(survey, visits):
    before, now = mark(visits[0], "inaccessible", [4]), mark(visits[1], "non-target", [4])
    with pytest.raises(GeoslssError, match="P005 .no value on the earlier visit"):
        survey.estimate(now, "wood", baseline=before)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_two_columns_give_the_change_that_two_tables_do(survey, visits, nothing):
    before, now = visits[0], mark(visits[1], "non-target", [0, 1])
    columns = now.assign(was=before["wood"], wood=now["wood"].fillna(nothing), kind=before["kind"])
    for by in (None, "kind"):
        table = survey.estimate(columns, change=("was", "wood"), by=by)
        expected = survey.estimate(now, "wood", baseline=before, by=by).query("kind == 'change'")
        fields = ["total", "total_se", "per_ha"]
        assert table[fields].to_numpy() == approx(expected[fields].to_numpy())
        assert not warned(table, "ignored")
    assert sum(changes(table).values()) == approx(-41 + 20)


@pytest.fixture
def trees(survey):
    """Each plot has two live trees and a dead one in 2019, and a further live one in 2025."""
    stems = [(2019, 1, "live"), (2019, 1, "live"), (2019, 1, "dead")]
    stems += [(2025, 2, "live")] * 3 + [(2025, 2, "dead")]
    rows = [(plot, *stem, 10.0 + i) for plot in survey.plots["plot_id"] for i, stem in enumerate(stems)]
    return pd.DataFrame(rows, columns=["plot_id", "year", "round", "health", "dbh"])


@pytest.mark.parametrize(
    ("where", "earlier", "gain"),
    [
        (["year = 2025", "health = live"], "year = 2019", 1),
        ("Year = 2025 and not (health in (dead, 'half dead') or dbh > 99)", "year = 2019", 1),
        ("year = 2025 and dbh between 11 and 14", "year = 2019", 0),
        ("year = 2025 and health = live", "year = 2019 and health in (live, dead)", 0),
        ("year = 2025", "round = 1", 1),
    ],
)
@pytest.mark.may_warn("'health' (live, dead) splits")
def test_a_condition_that_is_not_replaced_holds_on_both_visits(survey, trees, where, earlier, gain):
    table = survey.estimate(trees, tally=True, where=where, baseline_where=earlier)
    assert changes(table) == approx({None: 12 * gain})


@pytest.mark.parametrize(
    ("where", "earlier"),
    [
        ("year = 2025 and health = live", "round = 1"),
        ("year = 2025 and (year < 0 or dbh > 13)", "year = 2019"),
    ],
)
def test_a_condition_that_may_be_of_either_visit_is_refused(survey, trees, where, earlier):
    with pytest.raises(GeoslssError, match="not clear whether"):
        survey.estimate(trees, tally=True, where=where, baseline_where=earlier)


@pytest.mark.may_warn("not applied to the earlier visit")
def test_a_condition_reaches_an_earlier_file_if_that_has_its_column(survey, trees):
    now, options = trees[trees["year"] == 2025], {"tally": True, "where": "health = live"}
    table = survey.estimate(now, baseline=trees, baseline_where="year = 2019", **options)
    assert changes(table) == approx({None: 12})
    other = trees[trees["year"] == 2019].rename(columns={"health": "vigour"})
    table = survey.estimate(now, baseline=other, baseline_where="vigour = live", **options)
    assert changes(table) == approx({None: 12}) and warned(table, "not applied to the earlier visit")


@pytest.mark.parametrize("values", [None, "ba"])
@pytest.mark.may_warn("'health' (live, dead) splits")
def test_a_ratio_leaves_the_other_results_of_a_tally(survey, trees, values):
    formulas = {"ba": "dbh / 100", "d2": "dbh^2"}
    table = survey.estimate(trees, values, tally=True, where="year = 2019", derive=formulas, ratio="d2/count")
    means = dict(zip(table["variable"], table["mean"], strict=True))
    assert means == approx({"count": 3, "ba": 0.33, "d2": 365, "d2/count": 365 / 3})


def test_on_lines_a_column_keeps_its_name_in_messages():
    river = gpd.GeoSeries([shapely.LineString([(X, Y), (X + 900, Y)])], crs=CRS)
    survey = geoslss.plan(river, 4, frame="lines", seed=1)
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "eels per hectare": [1, 2, np.nan, 4]})
    with pytest.raises(GeoslssError, match="check per_km.*eels per hectare"):
        survey.estimate(counts, per_km="trout")
    with pytest.raises(GeoslssError, match="eels per hectare is missing"):
        survey.estimate(counts)


@pytest.mark.may_warn("all count as target", "of the target plots were measured", "lie together")
@pytest.mark.parametrize("adjust_by", [None, "kind"])
def test_cleared_plots_do_not_stand_for_those_that_were_not_reached(adjust_by):
    survey = geoslss.plan("1000x1000", 20, cell_size=20, design="srs", seed=1)
    old = pd.DataFrame({"plot_id": survey.plots.plot_id, "v": 10 + np.arange(20) / 10})
    new = old.assign(v=old.v + 1, status="measured", kind="wood")
    cleared = [0, 5, 10, 15]
    new.loc[cleared, ["status", "v", "kind"]] = ["non-target", np.nan, None]
    new.loc[[2, 7, 13, 18], ["status", "v"]] = ["inaccessible", np.nan]
    found = survey.estimate(new, values="v", baseline=old, missing="adjust", adjust_by=adjust_by)
    # Each of 16 plots gained 1, and the cleared ones lost all.
    assert found.total.iloc[-1] == pytest.approx(125 * (16 - old.v[cleared].sum()))
