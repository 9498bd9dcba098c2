"""Synthetic soil: stocks by layer, their change, thresholds and composite samples."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulations import assert_covers
from surveys import X, Y, bands, mark, plan, row, warned, weights_raster

from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom", "show no variation")

STOCK = {"stock": "carbon * bd * (bottom - top) * (1 - stones / 100)"}
LAYERS = {"per_ha": "stock", "species": "depth", "derive": STOCK}


def carbon(plots, rng):
    """A slope with noise. Its mean over the square is 3.5."""
    return 2 + (plots["x"] - X) / 100 + (plots["y"] - Y) / 200 + rng.normal(0, 0.4, len(plots))


def cores(survey, seed=0):
    rng = np.random.default_rng(seed)
    layers = [
        survey.plots[["plot_id"]].assign(
            depth=f"{top}-{bottom}",
            top=top,
            bottom=bottom,
            carbon=carbon(survey.plots, rng),
            bd=1.2,
            stones=10,
        )
        for top, bottom in ((0, 5), (5, 15), (15, 30))
    ]
    return pd.concat(layers, ignore_index=True)


def test_stocks_and_their_change_by_layer_and_in_all():
    survey = plan(design="srs")
    before, after = cores(survey), cores(survey, 1)
    table = survey.estimate(after, baseline=before, above=110, **LAYERS).set_index("variable")
    first, second = (
        (one["carbon"] * 1.08 * (one["bottom"] - one["top"])).groupby(one["plot_id"]).sum()
        for one in (before, after)
    )
    assert table.loc["stock", ["per_ha", "total"]].tolist() == approx([second.mean(), 4 * second.mean()])
    assert table.loc[["0-5", "5-15", "15-30"], "total"].sum() == approx(table.loc["stock", "total"])
    change = table.loc["change in stock"]
    assert [change["per_ha"], change["per_ha_se"]] == approx(
        [(second - first).mean(), (second - first).sem()]
    )
    assert "change in 5-15" in table.index
    assert table.loc["stock > 110", "area_ha"] == approx(4 * (second > 110).mean())


@pytest.mark.may_warn("is read as layers")
def test_a_missing_layer_is_not_zero():
    survey = plan(design="srs")
    table = cores(survey).iloc[:-1]
    with pytest.raises(GeoslssError, match="stock is missing for 1 of 20"):
        survey.estimate(table, **LAYERS)
    assert survey.estimate(table, missing="adjust", **LAYERS)["n"].tolist() == [19, 20, 20, 19]


@pytest.mark.may_warn("nothing uses it")
@pytest.mark.parametrize("shape", [{}, {"plot_size": 5}])
def test_a_comparison_gives_a_share_and_hectares_on_the_own_layer(shape):
    survey = plan(design="srs", grid=20, **shape)
    survey.plots["soc"] = np.arange(20.0)
    found = survey.estimate(derive="rich = soc >= 15").set_index("variable").loc["rich"]
    assert (found["kind"], found["mean"], found["area_ha"]) == ("proportion", approx(0.25), approx(1))
    assert 0 < found["area_ha_low"] < 1 < found["area_ha_high"] < 4
    named = survey.estimate(mean="soc", derive="zone = where(soc >= 15, 'rich', 'poor')", by="zone")
    assert named.set_index("zone")["mean"].to_dict() == approx({"poor": 7, "rich": 17})
    assert warned(survey.estimate(mean="soc", derive="rich = soc >= 15"), "nothing uses it")


def mixed(survey, groups, seed=0):
    """A row for each plot, with its composite's value."""
    values = carbon(survey.plots, np.random.default_rng(seed)).groupby(np.asarray(groups)).transform("mean")
    return survey.plots[["plot_id"]].assign(bag=np.asarray(groups), soc=values)


@pytest.mark.may_warn("lie together")
def test_every_layout_of_composites_gives_the_textbook_variance(tmp_path):
    survey = plan(n=20, replicates=4)
    table = mixed(survey, "bag " + survey.plots["replicate"].astype(str))
    lab = table.drop_duplicates("bag")[["bag", "soc"]]
    lists = lab.assign(cores=table.groupby("bag")["plot_id"].agg(", ".join).to_numpy())
    layouts = [
        (table, "bag"),
        (table.drop(columns="bag"), "replicate"),
        (table.assign(soc=table["soc"].mask(table["bag"].duplicated())), "bag"),
        (table.drop_duplicates("bag").drop(columns="bag"), "replicate"),
        (lab.assign(replicate=[1, 2, 3, 4])[["replicate", "soc"]], "replicate"),
        ([table.assign(soc=np.nan), lab], "bag"),
        (lists, "bag"),
        (lists.rename(columns={"cores": "plot_id"}), "bag"),
    ]
    for number, (tables, column) in enumerate(layouts):
        tables = tables if isinstance(tables, list) else [tables]
        paths = [tmp_path / f"{number}-{i}.csv" for i in range(len(tables))]
        for one, path in zip(tables, paths, strict=True):
            one.to_csv(path, index=False)
        for counts in (tables, paths):
            found = row(survey, counts, "soc", composite=column)
            assert found[["mean", "mean_se", "df"]].tolist() == approx(
                [lab["soc"].mean(), lab["soc"].sem(), 3]
            )


def test_a_laboratorys_layers_meet_the_fields_bulk_density(tmp_path):
    survey = plan(n=12, replicates=3)
    field = cores(survey).merge(survey.plots[["plot_id", "replicate"]])
    field["bd"] = np.linspace(1, 1.5, len(field))
    lab = field.groupby(["replicate", "depth"], as_index=False)["carbon"].mean()
    with pd.ExcelWriter(tmp_path / "lab.xlsx") as book:
        lab.to_excel(book, index=False)
    found = row(
        survey, [field.drop(columns="carbon"), tmp_path / "lab.xlsx"], composite="replicate", **LAYERS
    )
    both = field.drop(columns="carbon").merge(lab)
    stocks = (both["carbon"] * both["bd"] * (both["bottom"] - both["top"]) * 0.9).groupby(
        both["replicate"]
    ).sum() / 4
    assert [found["per_ha"], found["per_ha_se"]] == approx([stocks.mean(), stocks.sem()])


def test_one_workbook_may_hold_the_plots_and_the_results(tmp_path):
    survey = plan(design="srs")
    table = mixed(survey, np.repeat(list("ABCD"), 5))
    with pd.ExcelWriter(tmp_path / "soil.xlsx") as book:
        table[["plot_id", "bag"]].to_excel(book, sheet_name="field", index=False)
        table[["bag", "soc"]].drop_duplicates().to_excel(book, sheet_name="lab", index=False)
    found = row(survey, tmp_path / "soil.xlsx", layer=["field", "lab"], composite="bag")
    assert found["mean_se"] == approx(table["soc"].drop_duplicates().sem())


def test_composites_within_and_across_strata():
    survey = plan(bands(a=100, b=100), 24, replicates=3)
    plots = survey.plots
    within = mixed(survey, plots["stratum"] + plots["replicate"].astype(str))
    lab = within.merge(plots[["plot_id", "stratum", "replicate"]]).drop_duplicates("bag")
    errors = lab.groupby("stratum")["soc"].sem()
    table = survey.estimate(lab[["stratum", "replicate", "soc"]], composite="replicate")
    assert table["mean_se"].tolist() == approx([np.hypot(*errors) / 2, *errors])
    across = mixed(survey, plots["replicate"])
    table = survey.estimate(across, "soc", composite="replicate")
    assert table["mean_se"].tolist() == approx([across.drop_duplicates("bag")["soc"].sem()])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["replicates", "random groups, some lost"])
def test_intervals_of_composites_cover(case):
    survey = plan(n=24, replicates=4) if case == "replicates" else plan(bands(a=50, b=150), 32, design="srs")
    found = []
    for seed in range(150):
        again, rng = survey.redraw(seed), np.random.default_rng([1, seed])
        if case == "replicates":
            table = mixed(again, again.plots["replicate"], seed)
        else:
            groups = again.plots.groupby("stratum")["x"].transform(lambda x, r=rng: r.permutation(len(x)) % 3)
            groups = (again.plots["stratum"] + groups.astype(str)).mask(again.plots.index == 20, "lost")
            table = mark(mixed(again, groups, seed), "inaccessible", [20])
        found.append(row(again, table, "soc", composite="bag", missing="adjust"))
    found = pd.DataFrame(found)
    # So few composites leave few degrees of freedom.
    assert_covers(found, "mean", 3.5, at_least=0.9, widest=2)
    assert ((found["mean_high"] < 3.5) | (found["mean_low"] > 3.5)).any()


def test_composites_that_cannot_give_a_variance_are_refused(tmp_path):
    survey = plan(design="srs")
    table = mixed(survey, np.arange(20) // 5)
    for counts, options, words in [
        (mixed(survey, np.ones(20)), {}, "Only one composite"),
        (table.assign(soc=np.arange(20.0)), {}, "differ in soc"),
        (table.assign(bag=[None, *table["bag"][1:]]), {}, "P001 has values, but no bag"),
        (table[["bag", "soc"]].drop_duplicates(), {}, "nothing says which plots"),
        ([table[["plot_id", "bag"]], pd.DataFrame({"bag": [0, 9], "soc": 1.5})], {}, "composite 9"),
        (table, {"quantiles": 0.5}, "needs each plot's own value"),
        (table, {"baseline": mixed(survey, np.arange(20) % 4)}, "mixed differently"),
    ]:
        with pytest.raises(GeoslssError, match=words):
            survey.estimate(counts, "soc", composite="bag", **options)
    uneven = plan(design="srs", weights=weights_raster(tmp_path))
    with pytest.raises(GeoslssError, match="unequal areas"):
        uneven.estimate(mixed(uneven, np.arange(20) // 5), "soc", composite="bag")


@pytest.mark.may_warn("repeat in groups")
def test_undeclared_composites_are_noticed_and_scores_are_not():
    survey, rng = plan(n=40), np.random.default_rng(0)
    table = survey.plots[["plot_id"]].assign(
        ph=rng.normal(6, 0.3, 40).round(1),
        cover=rng.choice([2.5, 15, 37.5, 62.5], 40, p=[0.4, 0.3, 0.2, 0.1]),
    )
    assert not warned(survey.estimate(table), "composite")
    for groups in (np.arange(40) // 8, np.repeat([0, 1, 2], [5, 10, 25])):
        assert warned(survey.estimate(mixed(survey, groups).round(2), "soc"), "soc repeat in groups")


def test_what_is_known_without_a_visit_does_not_call_up_the_reserves():
    survey = plan(bands(a=100, b=100), design="srs", reserves=2)
    survey.plots["count"] = np.where(survey.plots["reserve"] > 0, np.nan, survey.plots.index)
    for options in (
        {"derive": {"factor": "2", "ba": "factor * count"}},
        {"derive": f"east = x > {X + 100}", "values": "east"},
        {"proportion": "stratum"},
    ):
        assert survey.estimate(**options).attrs["reserves_used"] == []


@pytest.mark.may_warn("is read as layers")
def test_missing_zero_empties_the_missing_layer_and_not_the_core():
    survey = plan(design="srs")
    table = cores(survey).reset_index(drop=True).drop(index=3)
    stock = table.eval(STOCK["stock"]).sum() / 20
    assert row(survey, table, missing="zero", **LAYERS)["per_ha"] == approx(stock)


@pytest.mark.may_warn("is a percentage")
def test_the_ground_that_gained_is_not_named_as_a_change_in_a_share():
    survey = plan(design="srs")
    ids = survey.plots[["plot_id"]]
    table = survey.estimate(
        ids.assign(c=np.arange(20.0)), baseline=ids.assign(c=4.5), above=10, target_error=0.1
    )
    assert table.set_index("variable").loc["(change in c) > 10", "mean"] == approx(5 / 20)
    assert warned(table, "0.1 means 0.1%")


def test_layers_that_add_up_to_a_threshold_are_not_above_it():
    survey = plan(n=4, design="srs")
    layers = pd.DataFrame({"plot_id": np.repeat([1, 2, 3, 4], 2), "depth": ["0-10", "10-30"] * 4})
    layers["stock"] = [1.1, 2.2] * 3 + [1.1, 2.3]
    table = survey.estimate(layers, per_ha="stock", species="depth", above=3.3).set_index("variable")
    assert table.loc["stock > 3.3", "mean"] == approx(0.25)


@pytest.mark.may_warn("but the earlier visit is in", "looks like a density", "was read for it")
def test_visits_in_different_units_are_noticed():
    survey = plan(n=4, design="srs")
    now, then = (
        survey.plots[["plot_id"]].assign(**{name: [1, 2, 4, 8]}) for name in ("C (t/ha)", "C (kg/ha)")
    )
    told = "in t/ha, but the earlier visit is in kg/ha"
    assert warned(survey.estimate(now, baseline=then, per_ha="C"), told)
    assert warned(survey.estimate(now.merge(then), change=("C (kg/ha)", "C (t/ha)")), told)
    assert not warned(survey.estimate(now, baseline=now.copy(), per_ha="C"), "earlier visit is in")


def test_the_account_does_not_give_a_laboratorys_table_rows_of_plots():
    lab = pd.DataFrame({"replicate": range(1, 7), "ph": [5, 6, 5.5, 7, 6, 6.5]})
    table = plan(n=30, replicates=6).estimate(lab, composite="replicate")
    assert table.attrs["reading"]["summary"][0] == "Read the table, and spread it over 30 rows of plots."


def test_a_threshold_of_an_amount_is_said_to_be_per_plot():
    survey = plan(plot_size=10, design="srs")
    counts = survey.plots[["plot_id"]].assign(ba=np.arange(20) / 40)
    assert "per whole plot, not per hectare" in str(survey.estimate(counts, above=0.3))
    assert "per whole plot" not in str(survey.estimate(counts, per_ha="ba", above=0.3))
