"""Files that another program has open, which Windows will not let go. CI runs these under Wine too."""

import os
import sqlite3
from contextlib import closing

import pytest
from surveys import plan

import geoslss

windows = pytest.mark.skipif(os.name != "nt", reason="other systems replace a file that is open")


@windows
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize(
    ("name", "held"), [("a.xlsx", "a.xlsx"), ("a.shp", "a.dbf"), ("a.shp", "a.shp"), ("a.gpkg", "a.gpkg")]
)
def test_an_open_file_is_left_as_it_was_and_named(name, held, tmp_path):
    plan(n=4).export(tmp_path / name)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with (tmp_path / held).open("rb"), pytest.raises(geoslss.GeoslssError, match="other program"):
        plan(n=6).export(tmp_path / name, overwrite=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.may_warn("of freedom")
def test_a_survey_that_is_open_with_saved_edits_is_read_and_copied(tmp_path):
    path = plan(n=4).save(tmp_path / "survey.gpkg")
    # As QGIS holds it: the edits are in the side file until the last connection closes.
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda _: 0)
        database.execute("UPDATE plots SET count = 7")
        database.commit()
        copy = geoslss.load(path).export(tmp_path / "copy.gpkg")
    assert list(geoslss.load(copy).plots["count"]) == [7] * 4


@pytest.mark.may_warn("% of the target plots", "Nothing was found", "That may suit cover", "of freedom")
def test_no_file_is_held_after_use(tmp_path):
    path = plan(n=4).save(tmp_path / "survey.gpkg")
    survey = geoslss.load(path)
    sheet = survey.export(tmp_path / "sheet.xlsx")
    survey.estimate(sheet, values="count", missing="zero")
    for file in (path, sheet):
        file.unlink()
    assert not list(tmp_path.iterdir())
