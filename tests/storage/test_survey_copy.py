"""One self-contained copy of a survey, and surveys in folders that cannot be written in."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pyogrio
import pytest
from as_a_user import connect, edit, names, run
from surveys import plan

import geoslss
from geoslss import GeoslssError, GeoslssWarning

pytestmark = pytest.mark.may_warn("of freedom")

GIS = """import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
    database.create_function("ST_" + name, 1, lambda geometry: 0)
database.executescript("PRAGMA journal_mode = WAL; UPDATE plots SET count = 7")
database.execute("UPDATE layer_styles SET owner = 'me'")
print(flush=True)
sys.stdin.read()"""


@pytest.fixture
def source(tmp_path):
    """A survey with the user's own layer and style, open in a GIS whose edits are in the -wal file."""
    survey = plan(n=4, plot_size=10)
    path = survey.save(tmp_path / "survey.gpkg")
    pyogrio.write_dataframe(survey.region.assign(name="ride"), path, layer="tracks")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", GIS, path], **pipes) as gis:
        gis.stdout.readline()
        assert Path(f"{path}-wal").stat().st_size
        yield path


def dump(path):
    with connect(path) as database:
        return list(database.iterdump())


def test_the_copy_is_one_file_with_all_that_was_saved(source, tmp_path):
    (folder := tmp_path / "sent").mkdir()
    assert run("export", source, "-o", folder / "copy.gpkg").exit_code == 0
    assert list(geoslss.load(folder / "copy.gpkg").plots["count"]) == [7] * 4
    assert dump(folder / "copy.gpkg") == dump(source)
    assert names(folder) == ["copy.gpkg"]
    assert geoslss.load(shutil.copy(source, folder / "by hand.gpkg")).plots["count"].isna().all()


def test_copying_a_closed_wal_survey_leaves_no_side_files(tmp_path):
    edit(path := plan(n=4).save(tmp_path / "a.gpkg"), "PRAGMA journal_mode = WAL")
    geoslss.load(path).export(tmp_path / "b.gpkg")
    assert names(tmp_path) == ["a.gpkg", "b.gpkg"]


@pytest.mark.parametrize("folder", ["plain", "odd!"])
def test_changes_in_memory_join_the_layers_and_styles_of_the_file(source, folder, tmp_path):
    survey = geoslss.load(source)
    survey.plots["biomass"] = [1.5, 2, 3, 4]
    survey.plots.loc[0, "count"] = 9
    survey.footprints["cover"] = "heath"
    (tmp_path / folder).mkdir()
    copy = geoslss.load(path := survey.export(tmp_path / folder / "copy.gpkg"))
    assert copy.plots[["biomass", "count"]].to_numpy().T.tolist() == [[1.5, 2, 3, 4], [9, 7, 7, 7]]
    assert set(copy.footprints["cover"]) == {"heath"} and "biomass" not in geoslss.load(source).plots
    with connect(path) as database:
        assert database.execute("SELECT name FROM tracks").fetchall() == [("ride",)]
        assert database.execute("SELECT owner FROM layer_styles").fetchall() == [("me",)] * 4


def test_later_edits_of_the_file_are_copied_unless_memory_has_others(source, tmp_path):
    survey = geoslss.load(source)
    edit(source, "UPDATE plots SET count = 8")
    assert list(geoslss.load(survey.export(tmp_path / "a.gpkg")).plots["count"]) == [8] * 4
    survey.plots["biomass"] = 1.0
    with pytest.raises(GeoslssError, match="both in memory and in"):
        survey.export(tmp_path / "b.gpkg")


def test_a_survey_saved_over_its_file_can_be_changed_and_copied(tmp_path):
    survey = geoslss.load(path := plan(n=4).save(tmp_path / "s.gpkg"))
    survey.plots["ph"] = 6.0
    survey.save(path, overwrite=True)
    survey.plots["ph"] = 7.0
    assert set(geoslss.load(survey.export(tmp_path / "copy.gpkg")).plots["ph"]) == {7}


def test_a_file_that_now_holds_another_survey_is_not_copied(tmp_path):
    survey = geoslss.load(path := plan(n=4).export(tmp_path / "s.gpkg"))
    plan(n=4, seed=2).save(path, overwrite=True)
    with pytest.warns(GeoslssWarning, match="no longer holds this survey"):
        assert geoslss.load(survey.export(tmp_path / "copy.gpkg")).seed == 1


def test_a_copy_never_replaces_its_source_under_any_name(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey = geoslss.load("survey.gpkg")
    os.link(source, "twin.gpkg")
    monkeypatch.chdir(tmp_path.parent)
    for name in (source, tmp_path / "twin.gpkg"):
        with pytest.raises(GeoslssError, match="also an input"):
            survey.export(name, overwrite=True)


def test_field_data_under_the_copys_name_is_kept(source, tmp_path):
    edit(old := plan(n=4, seed=2).save(tmp_path / "copy.gpkg"), "UPDATE plots SET count = 3")
    assert "backup-1" in run("export", source, "-o", old, "--overwrite").stderr
    assert set(geoslss.load(tmp_path / "copy.backup-1.gpkg").plots["count"]) == {3}
    assert set(geoslss.load(old).plots["count"]) == {7}


@contextmanager
def read_only(folder):
    """Take away the right to write. The superuser keeps it, and so becomes another user for a while."""
    user = os.geteuid()
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("endings", [[""], ["", "-wal"], ["", "-wal", "-shm"]])
def test_a_wal_survey_opens_in_a_read_only_folder(source, endings, tmp_path):
    geoslss.load(source).export(tmp_path / "imports.gpkg")
    if endings == [""]:
        edit(source, "PRAGMA wal_checkpoint")
    with tempfile.TemporaryDirectory() as archive, tempfile.TemporaryDirectory() as desk:
        os.chmod(desk, 0o777)
        for ending in endings:
            shutil.copy(f"{source}{ending}", archive)
        with read_only(Path(archive)):
            survey = geoslss.load(Path(archive, source.name))
            copy = geoslss.load(survey.export(Path(desk, "copy.gpkg")))
            with pytest.raises(GeoslssError, match="Permission denied"):
                survey.export(Path(archive, "plots.gpx"))
    assert list(survey.plots["count"]) == list(copy.plots["count"]) == [7] * 4
