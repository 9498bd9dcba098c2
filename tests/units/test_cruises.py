"""Whole cruises in feet and acres, from plan to report. The stands and the trees are synthetic."""

import html
import json
import re
import subprocess

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from as_a_user import run
from pytest import approx
from tools import require

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")
METRIC = re.compile(
    r"(?<![\w/=.,-])([ck]?m[23²³]?|ha|hectares?|(kilo|centi)?met(re|er)s?)(?![\w=-])|/ha\b|_m[23]\b|per-ha",
    re.I,
)
# 1,320 by 990 US survey feet, in two stands.
ACRES = 30 * (1200 / 3937 / 0.3048) ** 2


@pytest.fixture
def stands(tmp_path):
    halves = [shapely.box(2_100_000 + east, 740_000, 2_100_660 + east, 740_990) for east in (0, 660)]
    gpd.GeoDataFrame({"stand": ["A", "B"]}, geometry=halves, crs=2264).to_file(tmp_path / "stands.gpkg")
    return tmp_path / "stands.gpkg"


def printed(*words):
    result = run(*words)
    assert result.exit_code == 0, result.output
    return re.sub(r"Saved: .*", "", result.output)


def tree_list(survey):
    rng = np.random.default_rng(1)
    plots = survey.plots.query("status == 'planned'").plot_id
    ids = np.repeat(plots.to_numpy(), rng.integers(4, 12, len(plots)))
    dbh = rng.uniform(3, 24, len(ids)).round(1)
    return pd.DataFrame(
        {"plot_id": ids, "species": rng.choice(["oak", "pine"], len(ids)), "dbh": dbh, "height": 30 + 2 * dbh}
    )


def for_people(survey, folder):
    """The words of every file that a survey is exported to."""
    texts = []
    for suffix in (".csv", ".xlsx", ".pdf", *(() if geoslss.load(survey)._meta.taped else (".gpx",))):
        path = folder / f"out{suffix}"
        texts.append(printed("export", survey, "-o", path, *["--route"] * (suffix == ".gpx")))
        if suffix == ".xlsx":
            book = openpyxl.load_workbook(path)
            assert {int(page.page_setup.paperSize) for page in book if page.sheet_state == "visible"} == {1}
            texts += [cell for page in book for row in page.values for cell in row if isinstance(cell, str)]
        elif suffix == ".pdf":
            assert set(re.findall(rb"MediaBox \[ 0 0 (\d+) (\d+)", path.read_bytes())) <= {
                (b"612", b"792"),
                (b"792", b"612"),
            }
            texts.append(subprocess.check_output([require("pdftotext"), path, "-"], encoding="utf-8"))
        else:
            texts.append(path.read_text("utf-8"))
    return "\n".join(texts)


def report_words(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text("utf-8")))


@pytest.mark.parametrize("starter", ["cruise", "prism"])
def test_a_cruise_needs_no_arithmetic_and_shows_no_metric_word(starter, stands, tmp_path):
    path, counts, report = (tmp_path / name for name in ("cruise.gpkg", "trees.csv", "report.html"))
    shape = ["--plot-area", "0.1ac"] * (starter == "cruise")
    words = [
        "--n",
        16,
        "--strata",
        "stand",
        "--units",
        "us",
        "--protocol",
        starter,
        "--reserves",
        2,
        "--seed",
        1,
    ]
    said = [printed("plan", stands, *words, *shape, "-o", path), for_people(path, tmp_path)]
    survey = geoslss.load(path)
    trees = tree_list(survey)
    trees.to_csv(counts, index=False)
    said += [
        printed("check", path, counts),
        printed("estimate", path, counts, "--report", report),
        report_words(report),
    ]
    said.append(printed("extend", path, "--n", 4, "-o", tmp_path / "larger.gpkg"))
    assert not [found[0] for found in METRIC.finditer("\n".join(said))]
    assert "per acre" in said[3] and "US survey feet" in said[1]
    assert pd.read_csv(tmp_path / "out.csv").x.between(2_100_000, 2_101_320).all()

    # The forester's own sums: 0.005454 square feet for each square inch of diameter, or 10 for each tree.
    if starter == "cruise":
        acres = survey.plots.set_index("plot_id").area_m2 / 4046.8564224
        stood_for = survey.plots.set_index("plot_id").stands_for * 1e4 / 4046.8564224
        total = (0.005454154 * trees.dbh**2 * (stood_for / acres)[trees.plot_id].to_numpy()).sum()
    else:
        total = 10 * len(trees) / 16 * ACRES
    rows = json.loads(run("estimate", path, counts, "--json").stdout)["estimates"]
    ba = next(row for row in rows if row["variable"] == "ba")
    assert (ba["total"], ba["density"], ba["per"]) == (approx(total), approx(total / ACRES), "acre")


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["200x300ft", "--plot-size", "10x20ft"],
        ["200x300ft", "--plot-radius", "20ft", "--inset", "5ft"],
        ["200x300ft", "--grid", "16", "--z-range", "-6ft", "0"],
        ["MAP", "--cell-size", "110ft"],
        ["MAP", "--min-distance", "1chain", "--plot-size", "1chain", "--panels", "2"],
    ],
)
def test_any_survey_speaks_feet_and_reads_its_own_sheet(words, stands, tmp_path):
    path, sheet, report = (tmp_path / name for name in ("s.gpkg", "out.csv", "report.html"))
    words = [stands if word == "MAP" else word for word in words]
    said = [
        printed("plan", *words, "--n", 16, "--units", "us", "--seed", 1, "-o", path),
        for_people(path, tmp_path),
    ]
    rows = pd.read_csv(sheet)
    rows.assign(count=np.arange(len(rows)) % 7 + 1).to_csv(sheet, index=False)
    said += [printed("estimate", path, sheet, "--report", report), report_words(report)]
    assert not [found[0] for found in METRIC.finditer("\n".join(said))]
    assert "Columns used: count." in said[2] and not re.search("far from|plan's own, but", said[2])


def test_the_search_for_metric_words_finds_them(stands, tmp_path):
    said = printed("plan", stands, "--n", 16, "--plot-radius", "10m", "-o", tmp_path / "s.gpkg")
    assert {"ha", "m", "m2"} <= {found[0] for found in METRIC.finditer(said)}


def test_units_stay_with_a_survey_and_with_no_other(stands, tmp_path):
    survey = geoslss.plan(stands, 16, plot_area="0.1ac", units="us", seed=1)
    again = geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(2)
    assert "acres" in repr(again) and "(ftUS)" in repr(again) and "37.24 ft" in again.plots.search[0]
    assert " ha" in repr(geoslss.plan("100x100", 16, seed=1))
