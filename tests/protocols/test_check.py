"""`check` lists every problem at once, and `estimate` stops on the same ones. All data are synthetic."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from as_a_user import run
from declared import estimate, points, problems, quadrats, table

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")

TREES = """visit = "year"
[plots.columns]
slope = { maximum = 90 }
[tables.trees]
row = "individual"
key = "tag"
where = "alive = yes"
[tables.trees.columns]
tag = { pattern = "[0-9]+" }
sp = { enum = ["oak", "ash"] }
alive = { enum = ["yes", "no"] }
dbh = { unit = "cm", minimum = 5, maximum = 300, required = true, headings = ["D"] }
ba = { kind = "amount", formula = "1 / (dbh - 7)" }"""
CLEAN = "plot,year,slope,tag,sp,alive,D|1,1,5,1,oak,yes,30|1,1,5,2,ash,no,|1,2,5,1,oak,yes,29.8"
FAULTS = {
    "2,1,,1,aok,yes,20": ("sp", "code"),
    "2,1,,2,oak,yes,400": ("D", "range"),
    "2,1,,3,oak,yes,2o": ("D", "number"),
    "2,1,,4,oak,yes,": ("D", "blank"),
    "2,1,,5,oak,,20": ("alive", "blank"),
    "2,1,,x,oak,yes,20": ("tag", "code"),
    "2,1,,6,oak,yes,7": ("ba", "formula"),
    "2,,,7,oak,yes,20": ("year", "visit"),
    "1,1,5,1,oak,yes,30": ("tag", "repeat"),
    "1,2,5,2,ash,yes,20": ("alive", "revived"),
    "1,2,6,9,ash,yes,20": ("slope", "disagreement"),
    "3,1,95,1,ash,yes,20": ("slope", "range"),
    "9,1,,1,ash,yes,20": ("plot", "plot"),
    ",1,,1,ash,yes,20": ("plot", "plot"),
}


def test_a_clean_table_has_no_problem():
    assert problems(quadrats(), TREES, CLEAN) == []


def test_every_problem_is_listed_once_with_its_place():
    rows = "|".join([CLEAN, *FAULTS, "4,1,,1,oak,yes,40", "4,2,,1,oak,yes,31"])
    found = problems(quadrats(), TREES, rows)
    assert [one[1:] for one in found] == [
        *((line, *fault) for line, fault in enumerate(FAULTS.values(), 4)),
        (19, "D", "shrunk"),
    ]
    assert [one[0] for one in found[-4:]] == ["P003", "9", None, "P004"]
    with pytest.raises(GeoslssError, match="(?s)15 problems.*Did you mean 'oak'.*9 more"):
        estimate(quadrats(), TREES, rows, missing="adjust")


@pytest.mark.parametrize(
    ("second", "words"),
    [("5,30", "overlap"), ("12,30", "leave a gap"), ("30,10", "upside down"), ("10,40", "ends at 40")],
)
def test_layers_must_fit_together(second, words):
    text = '[tables.t]\nrow = "layer"\ndepth = ["a", "b"]\n[tables.t.columns]\nc = { kind = "per-ha" }'
    rows = "plot,a,b,c|" + "|".join(f"{p},0,10,1|{p},10,30,1" for p in (1, 2, 3)) + f"|4,0,10,1|4,{second},1"
    assert [one[:2] for one in problems(points(), text, rows)] == [("P004", 8)]
    with pytest.raises(GeoslssError, match=words):
        estimate(points(), text, rows, missing="adjust")


def test_a_blank_that_loses_a_plot_is_a_problem_until_missing_deals_with_it():
    text = (
        '[tables.t]\nrow = "individual"\n[tables.t.columns]\nsp = { type = "string" }\nkg = { kind = '
        '"amount" }'
    )
    rows = "plot,sp,kg|1,a,1|2,a,2|3,a,3|4,a,|4,a,9"
    assert problems(quadrats(), text, rows) == [("P004", 4, "kg", "gap")]
    assert estimate(quadrats(), text, rows, missing="adjust").loc["kg", "mean"] == pytest.approx(2)


def test_what_would_count_twice_is_a_problem():
    untagged = '[tables.t]\nrow = "individual"\n[tables.t.columns]\nd = {}'
    assert problems(quadrats(), untagged, ["plot,d|1,5|2,6", "plot,d|2,7|3,8"]) == [
        ("P002", 1, None, "repeat")
    ]
    sent_twice = ["KEY,plot|a,1|b,1", "PARENT_KEY,d|a,5|b,6"]
    assert problems(quadrats(), untagged, sent_twice) == [("P001", 2, None, "repeat")]
    species = '[tables.t]\nrow = "species"\nby = ["sp"]\n[tables.t.columns]\nn = { kind = "amount" }'
    assert problems(quadrats(), species, "plot,sp,n|1,a,2|1,A,2") == [("P001", 2, "sp", "repeat")]
    plots = '[plots.columns]\nn = { kind = "amount" }'
    assert problems(quadrats(), plots, "plot,n|1,2|1,2") == [("P001", 2, None, "repeat")]


def test_visits_that_the_protocol_does_not_declare_are_noticed():
    text = '[tables.t]\nrow = "individual"\n[tables.t.columns]\nd = {}'
    with pytest.raises(GeoslssError, match="several visits.*declare"):
        estimate(quadrats(), text, "plot,year,d|1,2020,5|1,2025,6|2,2020,7|3,2020,7|4,2020,7")


def test_a_column_that_is_required_must_be_there():
    assert problems(quadrats(), TREES, "plot,tag,sp,alive,girth|1,1,oak,yes,30") == [
        (None, None, "dbh", "heading")
    ]


def test_the_command_gives_positions_progress_and_an_exit_status(tmp_path):
    halves = [shapely.box(500_000, 5e6 + y, 501_000, 5e6 + y + 1000) for y in (0, 1000)]
    region = gpd.GeoDataFrame({"part": ["south", "north"]}, geometry=halves, crs=32633)
    survey = geoslss.plan(region, 6, strata="part", plot_size=20, design="srs", seed=1, protocol="forest")
    survey.save(file := tmp_path / "s.gpkg")
    north = survey.plots.query("stratum == 'north'")
    trees = pd.DataFrame(north[["plot_id", "lon", "lat"]]).assign(species="oak", dbh=30, height=20).iloc[:2]
    trees.to_csv(tmp_path / "t.csv", index=False)
    clean = run("check", file, tmp_path / "t.csv", "--json")
    assert (clean.exit_code, clean.stderr) == (0, "")
    assert json.loads(clean.stdout)["progress"]["strata"] == {
        "north": {"plots": 3, "measured": 2, "planned": 1},
        "south": {"plots": 3, "measured": 0, "planned": 3},
    }
    trees.assign(lat=trees.lat + [0, 0.01]).to_csv(tmp_path / "t.csv", index=False)
    far = run("check", file, tmp_path / "t.csv", "--json")
    (problem,) = json.loads(far.stdout)["problems"]
    assert far.exit_code == 1 and "far from the plot (1,11" in problem["message"]
    assert [problem[name] for name in ("plot_id", "table", "line")] == [trees.plot_id.iloc[1], "t.csv", 3]
    assert "t.csv, line 3: The position is far" in run("check", file, tmp_path / "t.csv").stdout
    assert run("estimate", file, tmp_path / "t.csv").exit_code == 2


def test_with_no_protocol_a_draft_is_used():
    with pytest.warns(geoslss.GeoslssWarning, match="There is no protocol"):
        found = quadrats().check(table("plot,n|1,4|2,x|3,5|7,1"))
    assert found[["line", "code"]].to_numpy().tolist() == [[2, "number"], [4, "plot"]]
