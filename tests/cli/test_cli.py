"""The command line, as a skin over the library."""

import json
import subprocess
import sys

import click
import pandas as pd
import pytest
from as_a_user import run

import geoslss
from geoslss.cli import _wildcards, main
from geoslss.cli.demo import sample_data

LONGLEAF = sample_data() / "longleaf.tif"


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(
        "plan", LONGLEAF, "--n", 40, "--design", "ktuple", "--grid", 20, "--seed", 3, "-o", "survey.gpkg"
    )
    assert result.exit_code == 0
    pd.DataFrame(
        {"plot_id": [f"P{i:03d}" for i in range(1, 41)], "trees": [i * i % 7 for i in range(40)]}
    ).to_csv("counts.csv", index=False)
    return result


def test_help_imports_no_gis_library():
    heavy = ("numpy", "pandas", "geopandas", "shapely", "pyproj", "rasterio", "scipy", "matplotlib")
    script = (
        "import sys; from geoslss.cli import main; main(['plan', '--help'], standalone_mode=False); "
        f"print('loaded', [name for name in {heavy} if name in sys.modules])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "probability-lattice" in printed and printed.endswith("loaded []\n")


@pytest.mark.may_warn("of freedom")
def test_plan_prints_the_crs_the_seed_and_warnings(planned):
    assert (
        "EPSG:32616" in planned.stdout and "Seed:      3" in planned.stdout and "40 inside" in planned.stdout
    )
    assert planned.stderr.startswith("Warning: ") and "degree of freedom" in planned.stderr
    expected = geoslss.plan(LONGLEAF, 40, design="ktuple", grid=20, seed=3).plots
    assert geoslss.load("survey.gpkg").plots["x"].tolist() == expected["x"].tolist()


@pytest.mark.may_warn("of freedom")
def test_json_is_alone_on_stdout_and_equals_the_library(planned):
    result = run(
        "estimate", "survey.gpkg", "counts.csv", "--variance", "replicate", "--json", "-o", "out.csv"
    )
    found = json.loads(result.stdout)
    (row,) = found["estimates"]
    expected = geoslss.load("survey.gpkg").estimate("counts.csv", variance="replicate").iloc[0]
    for name in ("n", "total", "total_se", "total_low", "total_high", "mean", "mean_se", "per_ha", "df"):
        assert row[name] == expected[name] == pytest.approx(pd.read_csv("out.csv")[name][0])
    assert row["total"] == 10 * pd.read_csv("counts.csv")["trees"].sum()
    assert (row["estimator"], row["variance_method"], found["area_m2"]) == ("ht", "replicate", 40_000)
    assert found["warnings"] and all(message in result.stderr for message in found["warnings"])


def test_points_have_a_mean_and_no_total(planned):
    run("plan", LONGLEAF, "--n", 40, "-o", "points.gpkg")
    (row,) = json.loads(run("estimate", "points.gpkg", "counts.csv", "--json").stdout)["estimates"]
    assert row["total"] is None and row["mean"] == pytest.approx(pd.read_csv("counts.csv")["trees"].mean())
    assert "regional mean" in run("estimate", "points.gpkg", "counts.csv").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("plan", "nowhere.gpkg", "--n", 9, "-o", "new.gpkg"), "nowhere.gpkg"),
        (("plan", LONGLEAF, "--n", 9, "-o", "survey.gpkg"), "--overwrite"),
        (
            ("plan", "survey.gpkg", "--layer", "region", "--n", 9, "-o", "survey.gpkg", "--overwrite"),
            "also an input",
        ),
        (("plan", LONGLEAF, "--n", 9, "-o", "no/folder.gpkg"), "does not exist"),
        (("plan", LONGLEAF, "--n", "many", "-o", "new.gpkg"), "--n"),
        (("export", "survey.gpkg", "-o", "plots.doc"), ".gpx"),
        (("export", "survey.gpkg", "-o", "counts.csv"), "--overwrite"),
        (("estimate", "counts.csv"), "counts.csv"),
        (("estimate", "survey.gpkg"), "count"),
        (("estimate", "survey.gpkg", "counts.csv", "--value", "ferns"), "trees"),
        (("estimate", "survey.gpkg", "counts.csv", "--confidence", 95), "0.95"),
        (("estimate", "survey.gpkg", "counts.csv", "-o", "counts.csv", "--overwrite"), "also an input"),
    ],
)
def test_mistakes_exit_with_2_and_one_message(planned, words, message):
    result = run(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr.splitlines()[-1]


@pytest.mark.slow
def test_demo_runs_twice_without_touching_the_first_run(tmp_path):
    first = run("demo", tmp_path)
    assert "True total: 584" in first.stdout
    total = 10 * pd.read_csv(tmp_path / "counts.csv")["trees"].sum()
    assert f"Estimated total: {total}." in first.stdout
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert {path.suffix for path in files} == {".gpkg", ".gpx", ".csv", ".png", ".html"}
    assert run("demo", tmp_path, "--seed", 2).exit_code == 0
    assert all(path.read_bytes() == content for path, content in files.items())
    assert (tmp_path / "run-2" / "survey.gpkg").exists()


@pytest.mark.parametrize("command", main.commands)
def test_two_values_for_an_option_that_takes_one_are_refused(command):
    options = [one for one in main.commands[command].params if isinstance(one, click.Option)]
    single = [one for one in options if not one.multiple and not one.is_flag]
    assert single
    for option in single:
        first, second = option.opts[0], option.opts[-1]
        result = run(command, first, *["1"] * option.nargs, second, *["2"] * option.nargs)
        assert result.exit_code == 2 and f"{second} was given as 1" in result.stderr


def test_repeats_that_agree_or_combine_are_taken(planned):
    words = [
        "-o",
        "a.csv",
        "--output=a.csv",
        "--overwrite",
        "--overwrite",
        "--field",
        "oak",
        "--field",
        "ash",
    ]
    assert run("export", "survey.gpkg", *words).exit_code == 0
    assert {"oak", "ash"} < set(pd.read_csv("a.csv"))


def test_overwrite_with_nothing_to_write_is_named(planned):
    words = ["estimate", "survey.gpkg", "counts.csv", "--overwrite"]
    assert run(*words).stderr.count("--overwrite was not used") == 1
    assert "--overwrite" not in run(*words, "-o", "out.csv").stderr
    assert "without --figure" in run("compare", LONGLEAF, "--n", 4, "--grid", 4, "--overwrite").stderr


def test_several_sheets_are_read_as_one_table(planned):
    counts = pd.read_csv("counts.csv")
    with pd.ExcelWriter("crews.xlsx") as book:
        for name, rows in {"north": counts[:15], "south": counts[15:], "old": counts}.items():
            rows.to_excel(book, sheet_name=name, index=False)
    result = run("estimate", "survey.gpkg", "crews.xlsx", "--layer", "north", "--layer", "south", "--json")
    assert json.loads(result.stdout)["estimates"][0]["total"] == 10 * counts["trees"].sum()


def test_windows_expands_wildcards_but_not_brackets_or_variables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("crew1.csv", "crew[1].csv"):
        (tmp_path / name).touch()
    assert _wildcards("crew*.csv") == ["crew1.csv", "crew[1].csv"]
    assert _wildcards("crew[1].csv") == _wildcards("crew[1].*") == ["crew[1].csv"]
    assert _wildcards("$PATH%PATH%*") == ["$PATH%PATH%*"]
