"""A whole survey by the menu and the dialogs of the real QGIS. `in_qgis/walk.py` does the clicking."""

import re
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from qgis_profile import SAMPLES, in_the_desktop

import geoslss
from geoslss.vocabulary import STATUSES

pytestmark = pytest.mark.slow

LAYERS = ["plots", "footprints", "grid", "region"]


def prepare(folder):
    """Lay out the walk's files. Return the library's survey for what is typed, and its plots' values."""
    for name in ("reserve.gpkg", "longleaf.tif"):
        shutil.copy(SAMPLES / name, folder)
    options = {"plot_size": 30, "strata": "habitat", "reserves": 3, "fields": ["trees", "cover:mean"]}
    survey = geoslss.plan(SAMPLES / "reserve.gpkg", n=24, seed=1, **options)
    trees = gpd.read_file(SAMPLES / "reserve_trees.gpkg").to_crs(survey.plots.crs)
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"][:23]})
    counts["trees"] = [int(trees.within(footprint).sum()) for footprint in survey.footprints.geometry[:23]]
    counts["cover"] = (20 + 5 * counts["trees"] + counts.index % 4 * 5).clip(upper=100)
    counts.to_csv(folder / "counts.csv", index=False)
    return survey, counts


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("walk")


@pytest.fixture(scope="module")
def expected(folder):
    return prepare(folder)


@pytest.fixture(scope="module")
def seen(folder, expected):
    return in_the_desktop("walk.py", folder)


def test_the_menu_has_the_tools_in_the_order_of_the_work_and_help_needs_no_network(seen):
    tools = [text.split()[1] for text in seen["menu"][:-1]]
    assert tools == ["How", "Compare", "Write", "Plan", "Export", "Check", "Estimate", "Add"]
    assert seen["menu"] == sorted(seen["menu"]) and seen["menu"][-1] == "Help"
    page = Path(seen["help"])
    links = re.findall(r'(?:src|href)="([^"#]+)', page.read_text(encoding="utf-8"))
    assert len(links) > 5 and all((page.parent / link).is_file() for link in links)


def test_every_dialog_fits_a_laptop_without_scrolling(seen):
    assert len(seen["dialogs"]) == len(seen["menu"]) - 1
    for name, (width, height, hidden) in seen["dialogs"].items():
        assert width <= 1280 and height <= 700 and hidden == 0, name


def test_size_and_compare_answer(seen):
    assert f"{geoslss.sample_size(cv=50, target_error=20).n} plots" in seen["size log"]
    assert list(seen["designs"])[:3] == ["Design", "Plots", "Variance against random"]


def test_the_first_run_keeps_a_survey_of_the_active_layer_and_never_a_temporary_one(seen, folder):
    assert len(geoslss.load(folder / "Documents" / "survey.gpkg").plots) == 40
    assert seen["next name"] == "survey 2.gpkg"
    assert "deleted" in seen["temporary refusal"] and not seen["temporary log"]


def test_the_dialog_loads_the_plots_of_the_library_as_a_styled_group_of_named_layers(seen, folder, expected):
    columns = ["plot_id", "stratum", "lon", "lat", "weight"]
    found = geoslss.load(folder / "Documents" / "north wood.gpkg").plots
    pd.testing.assert_frame_equal(found[columns], expected[0].plots[columns], check_dtype=False, rtol=1e-10)
    assert seen["groups"]["north wood (seed 1)"] == [f"north wood — {name}" for name in LAYERS]
    assert set(seen["marks"]) == set(STATUSES) and len(set(seen["marks"].values())) == len(STATUSES)
    assert seen["footprint fill"] == [230, 159, 0, 70] and seen["label"] == "plot_id"
    assert seen["grid"] == ["cells that spread the plots", False]


def test_exports_are_named_after_the_survey_in_hand_and_take_the_format_picked(seen, folder):
    assert seen["export names"] == ["survey.gpx", "north wood.gpx"]
    written = {path.suffix for path in (folder / "Documents").glob("north wood.*")}
    assert written >= {".gpx", ".xlsx", ".pdf"}
    assert len(pd.read_excel(folder / "Documents" / "north wood.xlsx")) == 27


def test_the_form_takes_values_and_a_status_but_not_the_plan(seen):
    assert seen["typable"] == ["trees", "cover", "notes"]
    assert seen["statuses"] == list(STATUSES)
    assert list(seen["table"])[:4] == ["plot_id", "search", "status", "trees"]


def test_a_plot_with_values_looks_measured(seen, expected):
    assert 0 in list(expected[1]["trees"][:14])
    looks = ["measured"] * 14 + ["planned"] * 9 + ["inaccessible"] + ["reserve"] * 3
    assert list(seen["colours"].values()) == [seen["marks"][status] for status in looks]


def test_the_copy_has_the_counts_that_were_saved_in_qgis(seen, folder, expected):
    (copy,) = (folder / "Documents").glob("north wood copy *.gpkg")
    alone = shutil.copy(copy, folder / "phone.gpkg")
    assert list(geoslss.load(alone).plots["trees"][:23]) == list(expected[1]["trees"])


def test_the_first_protocol_is_a_starter_and_the_typed_values_pass_the_check(seen, folder):
    assert (folder / "Documents" / "protocol.toml").read_text() == geoslss.protocol("forest").text
    assert "All plots: 23 of 24 measured, 1 inaccessible.\nNo problems found." in seen["check log"]
    assert "Stratum " in seen["check log"] and "the tool “Write a protocol”" in seen["check log"]


def test_the_estimates_are_those_of_the_library_and_are_shown_rounded(seen, folder, expected):
    assert all("unsaved edits" in message for message in seen["unsaved"])
    assert "P024" in seen["refusal log"] and "“Plots without a value”" in seen["refusal log"]
    assert seen["columns"] == ["trees", "cover", "stratum"]

    survey, counts = expected
    counts = pd.concat([counts, pd.DataFrame({"plot_id": ["P024"], "status": ["inaccessible"]})])
    wanted = survey.estimate(counts, values="trees", mean="cover", missing="adjust")
    assert pd.Series(seen["totals"], dtype=float).values == pytest.approx(wanted["total"].values, nan_ok=True)
    assert list(seen["estimates"])[:5] == ["Value", "Group", "Kind", "Total", "Total, low"]
    assert seen["estimates width"] > 1200
    shown = [float(text.replace(",", "")) for text in seen["estimates"]["Mean"]]
    assert shown == [float(f"{value:.4g}") for value in wanted["mean"]]
    assert "95% interval" in seen["estimate log"] and "--overwrite" in seen["estimate log"]
    assert (folder / "Documents" / "north wood.html").stat().st_size


def test_added_plots_join_those_that_were_measured(seen, folder, expected):
    plots = geoslss.load(folder / "Documents" / "north wood extended.gpkg").plots.set_index("plot_id")
    assert len(plots) == 37 and list(plots["trees"][expected[1]["plot_id"]]) == list(expected[1]["trees"])
    assert seen["plots on the map"] == ["north wood extended — plots"]
