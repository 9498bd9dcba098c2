"""Full disks, locked files and forbidden folders: a clear error, and the old file survives."""

import errno
import os
import stat
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
from surveys import plan, sheet

import geoslss
from geoslss import GeoslssError
from geoslss.disk.atomic import writing
from geoslss.export.results import write_results
from geoslss.vocabulary import EXPORT_SUFFIXES

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")
PARTS = [".shp", ".shx", ".dbf", ".prj", ".cpg"]
WRITERS = {
    f"plots{suffix}": lambda survey, path: survey.export(path, overwrite=True) for suffix in EXPORT_SUFFIXES
}
WRITERS |= {
    "report.html": lambda survey, path: survey.estimate(sheet(survey), report=path, overwrite=True),
    "estimates.csv": lambda survey, path: write_results(survey.estimate(sheet(survey)), path, True),
    "figure.svg": lambda _, path: geoslss.compare(
        np.arange(16.0).reshape(4, 4) ** 2, n=4, seed=1, figure=path, overwrite=True
    ),
}


@pytest.fixture(scope="module")
def survey():
    return plan(n=8, plot_size=10)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@contextmanager
def room_for(size):
    """No file can grow past this size, as on a disk that fills up."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def lock(monkeypatch, path):
    """Windows neither moves nor replaces a file that a program holds open."""
    replace = os.replace

    def on_windows(source, destination):
        if path in (Path(source), Path(destination)):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", on_windows)


@pytest.mark.slow
@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file(survey, name, tmp_path):
    WRITERS[name](survey, tmp_path / name)
    before = contents(tmp_path)
    size = max(map(len, before.values()))
    for room in (size // 8, size * 9 // 10):
        with pytest.raises(GeoslssError, match=f"{name}: File too large.*free space"), room_for(room):
            WRITERS[name](survey, tmp_path / name)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("part", PARTS)
def test_a_shapefile_with_a_part_cut_short_replaces_nothing(survey, part, tmp_path, monkeypatch):
    def cut_short(layer, path, write=pyogrio.write_dataframe, **options):
        write(layer, path, **options)
        file = Path(path).with_suffix(part)
        os.truncate(file, file.stat().st_size - 3)

    survey.export(tmp_path / "plots.shp")
    before = contents(tmp_path)
    monkeypatch.setattr(pyogrio, "write_dataframe", cut_short)
    with pytest.raises(GeoslssError, match="Could not write"):
        survey.export(tmp_path / "plots.shp", overwrite=True)
    assert contents(tmp_path) == before


def test_a_file_that_its_library_left_unfinished_is_not_kept(tmp_path):
    with pytest.raises(GeoslssError, match="read back"), writing(tmp_path / "a.pdf", False) as scratch:
        scratch.write_bytes(b"%PDF-1.4\n1 0 obj")
    with (
        pytest.raises(GeoslssError, match="read back"),
        writing(tmp_path / "a.xlsx", False) as scratch,
        zipfile.ZipFile(scratch, "w") as book,
    ):
        book.writestr("xl/worksheets/sheet1.xml", "<worksheet><row/>")
    assert not contents(tmp_path)


def test_a_fault_of_the_program_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(KeyError), writing(tmp_path / "a.csv", False):
        raise KeyError
    assert not contents(tmp_path)


@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize("held", [*PARTS, ".qix", ".gpkg", ".xlsx"])
def test_one_locked_part_leaves_every_old_part(survey, held, tmp_path, monkeypatch):
    path = tmp_path / f"plots{held if held in EXPORT_SUFFIXES else '.shp'}"
    plan(n=4, seed=2).export(path)
    (tmp_path / "plots.qix").write_bytes(b"index")
    before = contents(tmp_path)
    lock(monkeypatch, path.with_suffix(held))
    with pytest.raises(GeoslssError, match="another process.*Close it"):
        survey.export(path, overwrite=True)
    assert contents(tmp_path) == before


def test_new_parts_are_taken_back_when_the_last_cannot_arrive(survey, tmp_path, monkeypatch):
    (tmp_path / "plots.dbf").write_bytes(b"old")
    lock(monkeypatch, tmp_path / "plots.shp")
    with pytest.raises(GeoslssError, match="Could not write"):
        survey.export(tmp_path / "plots.shp", overwrite=True)
    assert contents(tmp_path) == {"plots.dbf": b"old"}


def test_old_parts_that_cannot_be_put_back_are_kept_and_named(survey, tmp_path, monkeypatch):
    def one_way(source, destination, replace=os.replace):
        if Path(destination).parent == tmp_path:
            raise OSError(errno.EIO, "The network name is no longer available")
        replace(source, destination)

    survey.export(tmp_path / "plots.shp")
    before = contents(tmp_path)
    monkeypatch.setattr(os, "replace", one_way)
    with pytest.raises(GeoslssError, match="move them back") as caught:
        survey.export(tmp_path / "plots.shp", overwrite=True)
    (aside,) = tmp_path.iterdir()
    assert str(aside) in str(caught.value) and contents(aside) == before


def test_no_part_of_an_older_shapefile_stays(survey, tmp_path):
    for ending in (".DBF", ".CPG", ".sbn", ".QIX", ".shp.xml"):
        (tmp_path / f"plots{ending}").write_bytes(b"old")
    with pytest.raises(GeoslssError, match="overwrite=True"):
        survey.export(tmp_path / "plots.shp")
    layer = gpd.read_file(survey.export(tmp_path / "plots.shp", overwrite=True))
    assert set(contents(tmp_path)) == {f"plots{part}" for part in PARTS} and len(layer) == 8


@pytest.mark.parametrize("name", WRITERS)
def test_a_forbidden_folder_is_tried_once(survey, name, tmp_path, monkeypatch):
    tries = []

    def forbidden(path, *mode, mkdir=os.mkdir):
        if Path(path).parent != tmp_path:
            return mkdir(path, *mode)
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", forbidden)
    with pytest.raises(GeoslssError, match="Access is denied.*permissions"):
        WRITERS[name](survey, tmp_path / name)
    assert len(tries) == 1


@posix
@pytest.mark.parametrize("folder", ["plain", "odd!"])
def test_files_and_their_scratch_folder_have_ordinary_permissions(survey, folder, tmp_path):
    (folder := tmp_path / folder).mkdir()
    (folder / "ordinary").touch()
    for name in ("a.gpkg", "a.shp", "a.gpx"):
        survey.export(folder / name)
    assert len({stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}) == 1
    with writing(folder / "a.csv", False) as scratch:
        scratch.touch()
        assert scratch.parent.stat().st_mode == folder.stat().st_mode


def test_no_folder_that_gdal_can_write_in(survey, tmp_path, monkeypatch):
    (folder := tmp_path / "a.zip!b").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with pytest.raises(GeoslssError, match="Choose a folder with no !"):
        survey.save(folder / "s.gpkg")
    assert not contents(folder)


def test_a_name_too_long_for_the_system(survey, tmp_path):
    with pytest.raises(GeoslssError, match="Could not write"):
        survey.export(tmp_path / f"{'a' * 300}.csv")


def command(*words, **settings):
    return subprocess.run(
        [sys.executable, "-m", "geoslss", *words], stderr=subprocess.PIPE, text=True, **settings
    )


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_cut_short_by_a_full_disk_is_an_error(unbuffered, tmp_path):
    with (tmp_path / "help.txt").open("w") as file, room_for(100):
        done = command("plan", "--help", stdout=file, env=os.environ | {"PYTHONUNBUFFERED": unbuffered})
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Could not print") and len(done.stderr.splitlines()) == 1


@pytest.mark.slow
@posix
@pytest.mark.parametrize("words", [["--version"], ["estimate", "s.gpkg", "counts.csv", "--json"]])
def test_output_to_a_closed_pipe_is_an_error(survey, words, tmp_path):
    survey.save(tmp_path / "s.gpkg")
    sheet(survey).to_csv(tmp_path / "counts.csv", index=False)
    reader, writer = os.pipe()
    os.close(reader)
    done = command(*words, stdout=writer, cwd=tmp_path)
    os.close(writer)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: Could not print the output: Broken pipe")
