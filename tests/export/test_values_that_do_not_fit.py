"""What a format cannot hold is kept in another way, or named in a warning."""

import csv

import openpyxl
import pyogrio
import pytest
from surveys import plan

from geoslss import GeoslssWarning
from geoslss.errors import collecting


@pytest.fixture
def survey():
    return plan(n=4, plot_size=10)


@pytest.mark.parametrize("text", ["a;=2*3;", "a\t@b", 'a;"b"', "a,b", "a\nb", "a\rb"])
def test_text_with_any_separator_is_quoted(survey, text, tmp_path):
    survey.plots["site"] = text
    with survey.export(tmp_path / "sheet.csv").open(newline="") as stream:
        assert stream.read().count(',"' + text.replace('"', '""') + '",') == 4
        stream.seek(0)
        assert [row["site"] for row in csv.DictReader(stream)] == [text] * 4


def workbook_column(path, name):
    heading, *rows = openpyxl.load_workbook(path)["Plots"].values
    return [row[heading.index(name)] for row in sorted(rows)]


@pytest.mark.parametrize(("letter", "room"), [("a", 32_767), ("\N{DECIDUOUS TREE}", 16_383)])
def test_text_too_long_for_a_workbook_is_named(survey, letter, room, tmp_path):
    survey.plots["story"] = [letter * room, letter * (room + 1), None, "short"]
    with pytest.warns(GeoslssWarning, match="cuts the text in 'story'.*for P002. "):
        path = survey.export(tmp_path / "sheet.xlsx")
    assert workbook_column(path, "story") == [letter * room, letter * room, None, "short"]


def test_a_workbook_keeps_every_digit_of_a_long_code(survey, tmp_path):
    survey.plots["code"] = [7, 10**15 - 1, 10**15 + 1, -(2**62) - 1]
    found = workbook_column(survey.export(tmp_path / "sheet.xlsx"), "code")
    assert found == [7, 10**15 - 1, str(10**15 + 1), str(-(2**62) - 1)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("number", [4e26, -1e300, 1.25e-15, float("inf"), 2**63 - 1, -(10**17) - 1])
def test_a_number_that_a_shapefile_would_change_becomes_text(survey, number, tmp_path):
    survey.plots["odd"] = [1, 2, 3, number]
    with pytest.warns(GeoslssWarning, match="'odd' have too many digits"):
        path = survey.export(tmp_path / "plots.shp")
    assert pyogrio.read_dataframe(path)["odd"].tolist()[3] == str(number)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("number", [-9.5e21, 123456789012.25, 1e-9, 0.0, -(10**16) - 1])
def test_a_number_that_fits_a_shapefile_stays_one(survey, number, tmp_path):
    survey.plots["odd"] = [1, 2, 3, number]
    with collecting(relay=False) as warnings:
        path = survey.export(tmp_path / "plots.shp")
    assert not warnings and pyogrio.read_dataframe(path)["odd"].tolist()[3] == number


def test_a_null_character_does_not_end_a_shapefiles_text(survey, tmp_path):
    survey.plots["notes"] = "oak\0ash"
    with pytest.warns(GeoslssWarning, match="null characters in 'notes'"):
        assert set(pyogrio.read_dataframe(survey.export(tmp_path / "plots.shp"))["notes"]) == {"oak ash"}
