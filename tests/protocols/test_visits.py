"""Several visits in the tables of one protocol. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from declared import estimate, quadrats, table
from pytest import approx

from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")

TEXT = """visit = "when"\n[tables.t]\nrow = "individual"\nwhere = "state = live"
[tables.t.columns]\nstate = {}\nh = { kind = "mean" }"""


def census(first, second):
    old = "1,{0},live,10|1,{0},dead,5|2,{0},live,20|3,{0},live,12|4,{0},live,14"
    new = "1,{1},live,11|1,{1},dead,5|2,{1},dead,20|3,{1},live,14|3,{1},live,2|4,{1},live,17|4,{1},live,6"
    return f"plot,when,state,h|{old}|{new}".format(first, second)


@pytest.mark.parametrize("visits", [("2019", "2024"), ("vorher", "nachher"), ("9", "10")])
def test_each_visit_and_the_change_keep_the_condition(visits):
    found = estimate(quadrats(), TEXT, census(*visits))
    assert found.loc["count", ["visit", "mean"]].to_numpy().tolist() == [[visits[0], 1], [visits[1], 1.25]]
    assert found.loc["change in count", ["baseline", "visit", "mean"]].tolist() == [*visits, approx(0.25)]
    assert found.loc["change in h", "mean"] == approx(50 / 5 - 56 / 4)


def test_years_are_put_in_order_and_the_last_is_compared_with_the_first():
    rows = pd.DataFrame({"plot": np.tile([1, 2, 3, 4], 3), "when": np.repeat([2030, 2020, 2025], 4)})
    rows["n"] = (rows.when - 2019) * rows["plot"]
    found = estimate(quadrats(), 'visit = "when"\n[plots.columns]\nn = { kind = "amount" }', rows)
    changes = found.loc["change in n", ["baseline", "visit", "mean"]].to_numpy().tolist()
    assert changes == [["2020", "2025", 12.5], ["2025", "2030", 12.5], ["2020", "2030", 25]]


def test_visits_baselines_and_conditions_reach_one_change():
    rows = table(census(2019, 2024))
    old, new = (rows[rows.when == year].drop(columns="when") for year in ("2019", "2024"))
    routes = [
        estimate(quadrats(), TEXT, rows),
        estimate(quadrats(), TEXT, rows, where="when = 2024", baseline_where="when = 2019"),
        estimate(quadrats(), TEXT.partition("\n")[2], new, baseline=old),
        estimate(
            quadrats(), None, new, baseline=old, tally=True, where="state = live", mean="h", absent="empty"
        ),
    ]
    fields = ["mean", "mean_se", "mean_low", "mean_high"]
    changes = [one.loc[["change in count", "change in h"], fields].to_numpy(float) for one in routes]
    assert all(one == approx(changes[0]) for one in changes)


def test_the_error_of_a_change_in_the_mean_individual_is_that_of_a_jackknife():
    rng, n = np.random.default_rng(3), 60
    plot = np.repeat(np.arange(1, n + 1), rng.integers(2, 9, n))
    old = pd.DataFrame({"plot": plot, "when": 1, "state": "live", "h": rng.gamma(9, 2, len(plot))})
    rows = pd.concat(
        [old, old.assign(when=2, h=old.h + rng.gamma(2, 1, len(plot))).sample(frac=0.8, random_state=1)]
    )
    found = estimate(quadrats(n), TEXT, rows, absent="empty").loc["change in h"]
    left_out = [rows[rows["plot"] != one].groupby("when").h.mean().diff().iloc[1] for one in range(1, n + 1)]
    assert found["mean_se"] == approx(np.sqrt((n - 1) * np.var(left_out) * (1 - n / 2500)), rel=0.04)


def test_a_plot_that_one_visit_lacks_is_not_taken_for_empty():
    rows = table(census(2019, 2024)).query("not (plot == '4' and when == '2024')")
    with pytest.raises(GeoslssError, match="no records of P004 .* for 2024"):
        estimate(quadrats(), TEXT, rows)
    found = estimate(quadrats(), TEXT, rows, absent="unvisited", missing="adjust")
    assert found.loc["change in count", ["mean", "n"]].tolist() == [approx(0), 3]


def test_a_class_with_no_visit_holds_on_each_and_domains_add_up():
    text = TEXT + '\n[plots.columns]\nsoil = { type = "string" }'
    found = estimate(quadrats(), text, [census(1, 2), "plot,soil|1,wet|2,wet|3,dry|4,dry"], by="soil")
    assert found.loc["change in count"].set_index("domain").total.to_dict() == approx(
        {"dry": 1250, "wet": -625}
    )
