"""Forest inventories of a synthetic mapped stand, whose trees crowd the edge."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from surveys import X, Y, plan, warned

from geoslss import GeoslssError

SIDE, FACTOR = 60, 2
STAND = shapely.box(X, Y, X + SIDE, Y + SIDE)
_RNG = np.random.default_rng(5)
EAST, NORTH = SIDE * _RNG.beta(0.35, 0.35, (2, 1500))
DBH = _RNG.uniform(4, 36, 1500)
AREAS = np.pi * (DBH / 200) ** 2
HECTARES = SIDE**2 / 1e4
BASAL = {"ba": "pi * (dbh / 200)^2"}
TALLY = {"tally": True, "absent": "empty", "derive": BASAL}


def nested(n=20):
    return plan(STAND, n, design="srs", plot_radius=8, subplots=["5: dbh < 25", "3: dbh < 12"])


def tree_list(survey):
    plots = survey.plots
    away = np.hypot(X + EAST - plots[["centre_x"]].to_numpy(), Y + NORTH - plots[["centre_y"]].to_numpy())
    plot, tree = np.nonzero(away <= np.select([DBH < 12, DBH < 25], [3, 5], 8))
    return pd.DataFrame({"plot_id": plots["plot_id"].to_numpy()[plot], "dbh": DBH[tree]})


@pytest.mark.slow
@pytest.mark.may_warn("so they overlap")
def test_concentric_subplots_average_to_the_stands_truth():
    survey, found = nested(35), []
    for seed in range(150):
        again = survey.redraw(seed)
        table = again.estimate(tree_list(again), "ba", mean="dbh", **TALLY).set_index("variable")
        found.append([*table.loc[["count", "ba"], "total"], table.loc["dbh", "mean"]])
    errors = np.std(found, axis=0, ddof=1) / np.sqrt(len(found))
    truth = np.array([len(DBH), AREAS.sum(), DBH.mean()])
    assert np.all(np.abs(np.mean(found, axis=0) - truth) < 3 * errors)
    assert np.all(errors < 0.02 * truth)


@pytest.mark.may_warn("so they overlap")
def test_a_table_of_size_classes_is_scaled_as_a_tree_list_is():
    survey = nested()
    trees = tree_list(survey).assign(dbh=lambda rows: rows["dbh"] // 1)
    classes = trees.value_counts().rename("stems").reset_index()
    by_class = survey.estimate(classes, "stems", species="dbh", absent="empty")
    assert by_class["total"][0] == approx(survey.estimate(trees, tally=True, absent="empty")["total"][0])


@pytest.mark.may_warn("so they overlap")
def test_counts_that_cannot_be_placed_in_a_subplot_stop():
    survey = nested()
    trees = tree_list(survey).assign(species="oak")
    options = {"tally": True, "absent": "empty", "species": "species"}
    with pytest.raises(GeoslssError, match="no column 'dbh'"):
        survey.estimate(trees.rename(columns={"dbh": "d"}), **options)
    renamed = survey.estimate(trees.rename(columns={"dbh": "d"}), derive="dbh = d", **options)
    assert renamed["total"].tolist() == approx(survey.estimate(trees, **options)["total"].tolist())
    assert not warned(renamed, "nothing uses")
    with pytest.raises(GeoslssError, match="have no dbh: row 1"):
        survey.estimate(trees.assign(dbh=[np.nan, *trees["dbh"][1:]]), **options)
    with pytest.raises(GeoslssError, match="may or may not allow"):
        survey.estimate(trees, per_ha="ba", **TALLY)
    per_plot = survey.plots[["plot_id"]].assign(stems=range(20))
    with pytest.raises(GeoslssError, match="a row for each individual"):
        survey.estimate(per_plot)
    assert survey.estimate(per_plot, mean="stems")["mean"][0] > 0


@pytest.mark.may_warn("so they overlap")
def test_a_stand_table_adds_up_and_is_shown(tmp_path):
    survey = nested()
    trees = tree_list(survey)
    trees["species"] = np.where(np.arange(len(trees)) % 3, "oak", "<b>ash")
    options = TALLY | {"derive": BASAL | {"size": "classes(dbh, 10, 20)"}, "species": ["species", "size"]}
    table = survey.estimate(trees, report=tmp_path / "r.html", **options)
    ba = table[table["column"] == "ba"].set_index(["class", "subclass"])["per_ha"]
    species, size = (ba.index.get_level_values(i).notna() for i in (0, 1))
    whole = ba[~species & ~size].item()
    assert [ba[species & size].sum(), ba[species & ~size].sum(), ba[~species & size].sum()] == approx(
        [whole] * 3
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "ba, per hectare" in repr(table) and "ba, per hectare" in page and "<b>ash" not in page


@pytest.mark.slow
def test_a_prism_count_with_mirage_averages_to_the_truth():
    survey = plan(STAND, 3000, design="srs")
    # The mirage method also counts from the point's mirror images in the edges and corners.
    x, y = (survey.plots[[axis]].to_numpy() - origin for axis, origin in (("x", X), ("y", Y)))
    reach = DBH / (2 * np.sqrt(FACTOR))
    seen = [
        np.nonzero(np.hypot(EAST - a, NORTH - b) <= reach)
        for a in (x, -x, 2 * SIDE - x)
        for b in (y, -y, 2 * SIDE - y)
    ]
    plot, tree = np.concatenate(seen, axis=1)
    trees = pd.DataFrame({"plot_id": survey.plots["plot_id"].to_numpy()[plot], "dbh": DBH[tree]})
    trees = trees.sort_values("plot_id")
    derive = {"ba": FACTOR, "stems": "ba / (pi * (dbh / 200)^2)"}
    table = survey.estimate(trees, per_ha=["ba", "stems"], tally=True, absent="empty", derive=derive)
    ba, stems = (table.set_index("variable").loc[name] for name in derive)
    assert abs(ba["per_ha"] - AREAS.sum() / HECTARES) < 3 * ba["per_ha_se"] < 0.06 * ba["per_ha"]
    assert abs(stems["total"] - len(DBH)) < 3 * stems["total_se"]
    counts = survey.plots[["plot_id"]].assign(count=np.bincount(plot, minlength=3000))
    assert survey.estimate(counts, per_ha="ba", derive="ba = 2 * count")["total"][0] == approx(ba["total"])
