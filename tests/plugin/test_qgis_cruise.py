"""A synthetic timber cruise under a protocol, in the real QGIS. `in_qgis/cruise.py` does the clicking."""

import math

import pandas as pd
import pyogrio
import pytest
from qgis_profile import in_the_desktop

import geoslss
from geoslss.options.commands import COMMANDS
from geoslss.options.declaration import EVERYDAY, by_group

pytestmark = pytest.mark.slow

TREES = pd.DataFrame(
    {
        "plot_id": ["P001", "P001", "P002", "P003"],
        "tag": ["a", "b", "c", "d"],
        "species": ["oak", "pine", "oak", "pine"],
        "dbh": [20, 40, 60, 20],
        "height": [15, 22, 30, 14],
    }
)
# Only this table says that P004 was searched, and so is empty.
PLOTS = pd.DataFrame({"plot_id": ["P001", "P002", "P003", "P004"], "status": "measured"})
# The radii are 0.1, 0.2, 0.3 and 0.1 m, and four plots of 100 m2 are a fiftieth of the 2 ha.
BASAL_AREA = 50 * math.pi * (0.01 + 0.04 + 0.09 + 0.01)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cruise")


@pytest.fixture(scope="module")
def seen(folder):
    geoslss.plan("200x100", n=4, plot_size=10, seed=1).save(folder / "bare.gpkg")
    later = TREES.assign(dbh=2 * TREES["dbh"])
    books = {"book": {"trees": TREES, "plots": PLOTS}, "years": {"2021": TREES, "2026": later}}
    for name, sheets in books.items():
        with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
            for sheet, table in sheets.items():
                table.to_excel(book, sheet_name=sheet, index=False)
    for layer, table in books["book"].items():
        pyogrio.write_dataframe(table, folder / "book.gpkg", layer=layer)
    faulty = pd.concat([TREES.assign(dbh=[20, 400, 60, 20]), *[TREES[3:].assign(plot_id="P009")] * 7])
    faulty.to_csv(folder / "faulty.csv", index=False)
    spread = {"plot_id": PLOTS["plot_id"]}
    visits = pd.concat([TREES.assign(year=2021, **spread), later.assign(year=2026, **spread)])
    visits.to_csv(folder / "visits.csv", index=False)
    (folder / "visits.toml").write_text('visit = "year"\n' + geoslss.protocol("forest").text)
    return in_the_desktop("cruise.py", folder)


def test_the_starter_goes_into_the_survey_and_comes_out_again(seen, folder):
    text = geoslss.protocol("forest").text
    assert geoslss.load(folder / "cruise.gpkg").protocol.text == text == (folder / "own.toml").read_text()
    assert "[tables.trees]" in seen["starter log"] and "Fill in “Starter”" in seen["no source"]
    assert "forest.toml" in seen["export log"] and (folder / "sheets.xlsx").exists()


def test_problems_are_listed_in_the_log_and_in_a_table(seen):
    assert seen["faulty verdict"] == "8 problems to mend"
    assert "P001, faulty.csv, line 3, dbh: " in seen["faulty log"]
    assert "All plots: 3 of 4 measured, 1 with no record." in seen["faulty log"]
    assert seen["faulty"]["Plot"] == ["P001"] + ["P009"] * 7
    assert seen["faulty"]["Line"] == ["3", *map(str, range(6, 13))]
    assert "The tool “Check the counts” lists them all" in seen["refusal"]
    assert seen["mended verdict"] == "No problems found" and "4 of 4 measured" in seen["mended log"]


def test_the_estimate_needs_only_the_table_and_shows_its_units(seen):
    table = pd.DataFrame(seen["estimates"]).set_index("Value")
    assert table.loc["ba", ["Unit", "Total", "Per ha"]].tolist() == ["m2", "23.56", "11.78"]
    assert float(table.loc["count", "Total"]) == 200
    assert "ba (m2): total 23.56" in seen["estimates log"]


def test_each_row_shows_its_visit_and_a_change_its_baseline(seen):
    assert {"Baseline", "Visit"} <= set(seen["visits"])
    for words in ("2021: total 23.56", "2026: total 94.25", "2021 to 2026: change 70.69"):
        assert f"ba (m2), {words}" in seen["visits log"]


@pytest.mark.parametrize("way", ["from a file", "from a sheet", "from a layer", "given later"])
def test_a_file_of_several_tables_is_read_whole(seen, way):
    assert seen[way] == pytest.approx([BASAL_AREA])
    assert ("Every table of book" in seen[f"{way} log"]) == (way != "from a file")


def test_sheets_that_are_visits_stay_apart(seen):
    assert seen["two sheets"] == pytest.approx([4 * BASAL_AREA, 3 * BASAL_AREA])
    assert seen["one year"] == pytest.approx([BASAL_AREA])


def test_a_selection_holds_and_no_edit_or_input_is_lost(seen):
    assert seen["selected"] == pytest.approx([50 * math.pi * (0.01 + 0.09)])
    assert "only layer is read" in seen["selected log"]
    assert "statuses has unsaved edits" in seen["unsaved"] and "is an input" in seen["over input"]


def test_a_draft_from_a_layer_has_the_name_of_its_table(seen, folder):
    assert (folder / "draft.toml").read_text() == geoslss.protocol(folder / "book.xlsx").text
    assert "[tables.trees]" in (folder / "filtered.toml").read_text()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_dialog_has_the_declared_groups(seen, command):
    assert [EVERYDAY, *seen["sections"][command]] == list(by_group(COMMANDS[command]))
    for option in COMMANDS[command]:
        for box in option.dialog[:1]:
            assert (seen["section of"][command][box.name or option.word.upper()] or EVERYDAY) == option.group


def test_a_cruise_in_feet_is_shown_per_acre(seen):
    # Read as inches, the diameters give 32.72 square feet, on four plots of a fortieth of an acre.
    assert "5 acres" in seen["feet log"] and "per acre 327.2" in seen["acres log"]
    assert "hectare" not in seen["acres log"]
