"""With no protocol, the values themselves show a misreading, under any heading. The data are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from declared import estimate, points, quadrats, said
from pytest import approx

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")
N = 12


def trees(seed=0):
    rng = np.random.default_rng(seed)
    plot = np.repeat(np.arange(1, N + 1), rng.integers(3, 14, N))
    rows = pd.DataFrame({"plot": plot, "aa": rng.choice(["oak", "ash", "fir"], len(plot))})
    rows["bb"] = rows.groupby("plot").cumcount() + 1
    rows["cc"] = (7 + rng.gamma(2, 9, len(plot))).round()
    rows["dd"] = (rows.cc**0.6 * rng.uniform(2, 3, len(plot))).round(1).where(rng.random(len(plot)) < 0.7)
    return rows.assign(ee=rng.integers(1, 5, len(plot)), ff=rng.choice(["wet", "dry"], N)[plot - 1])


def cores(seed=0):
    rng = np.random.default_rng(seed)
    cut = rng.integers(5, 15, N)
    depths = np.column_stack([0 * cut, cut, cut, 0 * cut + 30]).reshape(-1, 2)
    rows = pd.DataFrame({"plot": np.repeat(np.arange(1, N + 1), 2), "aa": ["A", "B"] * N})
    return rows.assign(bb=depths[:, 0], cc=depths[:, 1], dd=rng.uniform(1, 4, 2 * N))


def heard(rows, survey=None, **options):
    found = estimate(survey or quadrats(N), None, rows, **options)
    return " ".join(one for one in found.attrs["warnings"] if "geoslss protocol" in one)


STOCK = {"species": "aa", "derive": "s = dd * (cc - bb)", "per_ha": "s"}


@pytest.mark.parametrize("seed", range(25))
def test_clean_tables_get_no_such_message(seed):
    rng = np.random.default_rng(seed)
    rows = trees(seed)
    rows = rows.sort_values(["plot", "aa"]) if seed % 2 else rows
    assert heard(rows, tally=True, mean="dd", derive="ba = cc^2", values="ba") == ""
    assert heard(cores(seed), points(N), **STOCK) == ""
    plots = pd.DataFrame(
        {"plot": range(1, N + 1), "n": rng.negative_binomial(1, 0.2, N), "crew": rng.choice(list("abc"), N)}
    )
    plots["mass"] = plots.n * rng.uniform(2, 3, N)
    assert heard(plots, values="n") == ""


def test_every_unused_column_is_listed():
    summary = estimate(quadrats(N), None, trees(), tally=True).attrs["reading"]["summary"]
    assert "Columns not used: aa, bb, cc, dd, ee, ff." in summary


@pytest.mark.parametrize("tagged", [True, False])
def test_a_column_that_splits_plots_into_repeats(tagged):
    first = trees().drop(columns=[] if tagged else ["bb"])
    later = first.assign(zz="po", cc=first.cc + 2.5, dd=first.dd + 1).sample(frac=0.92, random_state=1)
    assert "'zz' (przed, po) splits" in heard(
        pd.concat([first.assign(zz="przed"), later], ignore_index=True), tally=True
    )


def test_quadrats_of_one_number_on_two_transects():
    rows = pd.DataFrame(
        [(p, t, q) for p in range(1, N + 1) for t in "ns" for q in (1, 2, 3) for _ in range(p % 3 + 1)],
        columns=["plot", "zz", "q"],
    )
    rows["h"] = np.random.default_rng(0).uniform(5, 50, len(rows))
    rows["subplot_m2"] = 1
    assert "'zz' (n, s) splits the rows of each subplot" in heard(rows, tally=True, subplots="q")
    both = estimate(quadrats(N), None, rows, tally=True, subplots=["zz", "q"])
    assert both.loc["count", "per_ha"] == approx(2e4)


@pytest.mark.parametrize("marks", [("tak", "nie"), (1, 0), ("", "mgła")])
def test_a_column_that_marks_the_zeros(marks):
    rows = pd.DataFrame({"plot": range(1, N + 1), "n": [0, 0, 0, *range(3, N)]})
    assert "only for 1, 2, 3, where nothing" in heard(rows.assign(zz=np.where(rows.n, *marks)), values="n")


def test_a_column_that_contradicts_the_survey():
    halves = [shapely.box(500_000, 5e6 + y, 501_000, 5e6 + y + 1000) for y in (0, 1000)]
    region = gpd.GeoDataFrame({"part": ["fen", "wood"]}, geometry=halves, crs=32633)
    survey = geoslss.plan(region, N, strata="part", plot_size=20, seed=1)
    rows = pd.DataFrame({"plot_id": survey.plots.plot_id, "n": range(N)})
    turned = survey.plots.stratum[::-1].to_numpy()
    with pytest.raises(GeoslssError, match="contradicts the survey's stratum"):
        heard(rows.assign(stratum=turned), survey)
    assert "'zz' of the table contradicts" in heard(rows.assign(zz=turned), survey)
    assert heard(rows.assign(zz=survey.plots.stratum.str.upper()), survey) == ""


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t.assign(zz=np.where(t["plot"] < 4, 0.02, 0.04)), {}, "'zz' differs from the planned"),
        (lambda t: t[["plot", "bb", "cc"]].assign(cc=t.cc.where(t.bb != 2)), {}, "Rows with no cc count"),
        (lambda t: t[["plot", "aa", "ee"]], {}, "whatever 'ee' says"),
        (lambda t: t.assign(dd=t.dd.where(t.index != 5, 888)), {"mean": "dd"}, "'888' (row 6) is far from"),
        (lambda t: t.assign(dd=t.dd.fillna(0)), {"mean": "dd"}, "'0'"),
        (
            lambda t: t.assign(cc=t.cc.astype(int).astype(str).where(t.index != 3, "21,18")),
            {"values": "cc"},
            "may be two",
        ),
        (lambda t: t.assign(aa=t.aa.replace("fir", "NA")), {"species": "aa"}, "read as a blank, not a code"),
        (lambda t: t, {"per_ha": "cc"}, "may be one individual's own"),
    ],
)
def test_signs_in_a_tally(change, options, words):
    assert words in heard(change(trees()), tally=True, **options)


def test_a_trees_own_value_is_no_density():
    with pytest.raises(GeoslssError, match="may be one individual's own"):
        heard(trees(), tally=True, derive="ba = pi * (cc / 200)^2", per_ha="ba")
    assert heard(trees(), tally=True, derive="ba = 25 * pi * (cc / 200)^2", per_ha="ba") == ""


def test_a_condition_on_individuals_leaves_their_plot_empty():
    rows = trees().assign(ee=lambda t: np.where(t["plot"] == 2, 2, t.ee)).query("plot < 12")
    found = estimate(
        quadrats(N), None, rows, tally=True, where="ee = 1", absent="unvisited", missing="adjust"
    )
    assert found.loc["count", "mean"] == approx((rows.ee == 1).sum() / 11)


def test_a_range_may_be_written_in_one_condition():
    rows = trees()
    found = estimate(quadrats(N), None, rows, tally=True, values="cc", where="10 <= cc < 20")
    assert found.loc["count", "mean"] == approx(rows.cc.between(10, 20, "left").sum() / N)


@pytest.mark.parametrize(("top", "words"), [(2, "overlap"), (20, "leave a gap"), (40, "are upside down")])
def test_layers_that_do_not_fit(top, words):
    rows = cores()
    rows.loc[3, "bb"] = top
    assert f"layers of 2 {words}" in heard(rows, points(N), **STOCK)


def test_layers_under_any_heading():
    assert "not weighted by their thickness" in heard(cores(), points(N), tally=True, mean="dd")
    with pytest.raises(GeoslssError, match="Say which is right"):
        heard(cores().iloc[:-1], species="aa", values="dd", missing="adjust")
    with pytest.raises(GeoslssError, match="overlap"):
        heard(
            cores().assign(aa=["0-10", "0-30"] * N)[["plot", "aa", "dd"]],
            points(N),
            species="aa",
            per_ha="dd",
        )


def test_means_that_are_no_plain_numbers():
    rows = pd.DataFrame(
        {"plot": range(1, N + 1), "zz": np.resize([350, 10, 335, 25], N), "cover": np.resize([1, 2, 3, 5], N)}
    )
    assert "directions" in heard(rows, mean="zz")
    assert "cover classes" in heard(rows, mean="cover")
    assert "wrong for a height" in heard(
        trees().drop_duplicates(["plot", "aa"])[["plot", "aa", "cc"]], species="aa", mean="cc"
    )


def test_a_value_below_a_high_limit_may_not_be_above_a_threshold():
    rows = pd.DataFrame({"plot": range(1, N + 1), "pb": ["<10", *range(11, 22)]})
    assert "cannot be known" in said(estimate(points(N), None, rows, below_limit="half", above=2))


def test_compaction_between_visits():
    old = pd.DataFrame({"plot": range(1, N + 1), "c": np.linspace(2.5, 5, N), "zz": 1.2})
    options = {"derive": "s = c * zz * 30", "per_ha": "s", "baseline": old}
    assert "zz has changed by +10%" in heard(old.assign(zz=1.32), points(N), **options)
    assert heard(old.assign(c=old.c + 1), points(N), **options) == ""


def test_a_composites_result_on_one_plot_enters_every_plots_formula():
    survey = geoslss.plan("1000x1000", N, replicates=3, seed=1)
    carbon = survey.plots.replicate.map({1: 2.0, 2: 3.0, 3: 5.0})
    rows = pd.DataFrame(
        {
            "plot_id": survey.plots.plot_id,
            "c": carbon.where(~carbon.duplicated()),
            "bd": np.linspace(1, 1.6, N),
        }
    )
    found = estimate(survey, None, rows, derive="s = c * bd", per_ha="s", composite="replicate")
    assert found.loc["s", "per_ha"] == approx((carbon * rows.bd).mean())


def test_statuses_in_the_surveys_own_file_tell_empty_from_unvisited(tmp_path):
    import pyogrio

    survey = geoslss.plan("1000x1000", 4, cell_size=20, design="srs", seed=1)
    survey.plots["status"] = ["measured", "measured", "measured", "planned"]
    survey.save(path := tmp_path / "s.gpkg")
    pyogrio.write_dataframe(pd.DataFrame({"plot_id": ["P001"] * 6, "d": 9.0}), path, layer="stems")
    found = estimate(geoslss.load(path), None, None, tally=True, layer="stems", missing="adjust")
    assert found.loc["count", "mean"] == approx(2)


def test_a_sparse_column_whose_blanks_mean_none_is_not_a_composites():
    survey = geoslss.plan("1000x1000", N, replicates=3, seed=1)
    carbon = survey.plots.replicate.map({1: 2.0, 2: 3.0, 3: 5.0})
    stones = pd.Series([40.0], [0]).reindex(carbon.index)
    rows = pd.DataFrame({"plot_id": survey.plots.plot_id, "c": carbon, "stones": stones})
    formula = "s = c * (100 - where(isblank(stones), 0, stones))"
    found = estimate(survey, None, rows, derive=formula, per_ha="s", composite="replicate")
    assert found.loc["s", "per_ha"] == approx((carbon * (100 - stones.fillna(0))).mean())


def test_plots_that_were_not_visited_again_are_no_zeros():
    first = trees().assign(gg=1)
    rows = pd.concat([first, first[first["plot"] <= 4].iloc[1:].assign(gg=2)]).sort_values("aa")
    options = {"tally": True, "where": "gg = 2", "missing": "adjust"}
    found = estimate(quadrats(N), None, rows, absent="unvisited", **options)
    assert found.loc["count", "mean"] == approx((rows.gg == 2).sum() / 4)
    with pytest.raises(GeoslssError, match="no records of P005"):
        estimate(quadrats(N), None, rows, **options)
    assert "'gg' (1, 2) splits" in said(estimate(quadrats(N), None, rows, tally=True))


@pytest.mark.parametrize(
    "formula", ["pi * (cc / 200)^2 / 0.04", "cc^2 * 0.0019635", "4 / (pi * (cc / 200)^2)"]
)
def test_a_formula_that_gives_a_density_is_taken_for_one(formula):
    rows = trees().drop(columns="dd")
    found = estimate(quadrats(N), None, rows, tally=True, derive=f"v = {formula}", per_ha="v")
    by_hand = rows.eval(formula.replace("^", "**").replace("pi", str(np.pi))).sum() / N
    assert found.loc["v", "per_ha"] == approx(by_hand) and "already" not in said(found)


def test_gaps_are_noticed_in_any_order_and_as_zeros():
    rows = trees().drop(columns="ee").sample(frac=1, random_state=1)
    rows.loc[rows.index[:6], ["cc", "dd"]] = 0.0
    assert "gaps or stumps" in said(estimate(quadrats(N), None, rows, tally=True))
