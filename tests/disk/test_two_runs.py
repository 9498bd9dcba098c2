"""Runs that write at the same time, and runs that are killed."""

import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from as_a_user import names

from geoslss import GeoslssError
from geoslss.disk import scratch
from geoslss.disk.atomic import writing

RUN = """import sys
from geoslss.disk.atomic import writing
with writing(sys.argv[1], False) as file:
    file.write_text("slow")
    print(flush=True)
    sys.stdin.read()"""


def write(path, text="quick", endings=(), overwrite=False):
    with writing(path, overwrite, endings) as file:
        for part in {file, *map(file.with_suffix, endings)}:
            part.write_text(text)


def unsupported(*_):
    raise OSError(errno.ENOTSUP, "Not supported")


@pytest.mark.parametrize("plain_drive", [False, True])
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("endings", [(), (".shp", ".dbf", ".shx")])
def test_a_run_is_refused_while_another_moves_in(tmp_path, monkeypatch, endings, overwrite, plain_drive):
    """The second run does all its work after the first has last looked whether the name is free."""
    moving, go_on = threading.Event(), threading.Event()

    def held_up(move):
        def late(*paths):
            if threading.current_thread() is not threading.main_thread():
                moving.set()
                go_on.wait(20)
            move(*paths)

        return late

    if plain_drive:
        monkeypatch.setattr(scratch, "_take", unsupported)
    monkeypatch.setattr(os, "link", unsupported if plain_drive else held_up(os.link))
    monkeypatch.setattr(os, "replace", held_up(os.replace))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(write, tmp_path / "a.shp", "first", endings, overwrite)
        assert moving.wait(20)
        try:
            with pytest.raises(GeoslssError, match="Another run is writing"):
                write(tmp_path / "a.shp", "second", endings, overwrite)
        finally:
            go_on.set()
        first.result()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"] * (len(endings) or 1)


def test_a_file_that_another_program_makes_at_the_last_moment_stays(tmp_path, monkeypatch):
    def overtaken(part, target, link=os.link):
        target.write_text("theirs")
        link(part, target)

    monkeypatch.setattr(os, "link", overtaken)
    with pytest.raises(GeoslssError, match="already exists"):
        write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "theirs"


@pytest.fixture
def other_run(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", RUN, tmp_path / "slow.csv"], **pipes) as run:
        run.stdout.readline()
        yield run


def test_the_folder_of_a_killed_run_is_cleared(other_run, tmp_path):
    other_run.kill()
    other_run.communicate()
    assert names(tmp_path)[0].startswith(".geoslss-")
    write(tmp_path / "a.csv")
    assert names(tmp_path) == ["a.csv"]


def test_the_folder_of_a_live_run_stays_however_old(other_run, tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_IDLE_SECONDS", -60)
    write(tmp_path / "a.csv")
    other_run.communicate()
    assert names(tmp_path) == ["a.csv", "slow.csv"] and (tmp_path / "slow.csv").read_text() == "slow"


def test_the_slower_of_two_runs_is_refused(other_run, tmp_path):
    write(tmp_path / "slow.csv")
    assert b"already exists" in other_run.communicate()[1]
    assert names(tmp_path) == ["slow.csv"] and (tmp_path / "slow.csv").read_text() == "quick"


@pytest.mark.parametrize("lock", [None, "", "another computer"])
def test_a_folder_whose_run_cannot_be_asked_is_cleared_after_a_day(tmp_path, lock):
    (folder := tmp_path / ".geoslss-0123abcd").mkdir()
    (own := tmp_path / ".geoslss-notes").mkdir()
    if lock is not None:
        (folder / "lock").write_text(lock)
    write(tmp_path / "a.csv")
    assert folder.exists()
    for path in (own, folder, *folder.iterdir()):
        os.utime(path, (1e9, 1e9))
    write(tmp_path / "b.csv")
    assert names(tmp_path) == [".geoslss-notes", "a.csv", "b.csv"]


def test_a_folder_that_could_not_be_removed_bars_its_name_only_for_a_minute(tmp_path, monkeypatch):
    with monkeypatch.context() as held_open:
        held_open.setattr(os, "rmdir", lambda *_, **__: unsupported())
        write(tmp_path / "a.csv")
    for path in list(tmp_path.rglob("*")):
        os.utime(path, (time.time() - 90,) * 2)
    write(tmp_path / "a.csv", "again", overwrite=True)
    assert (tmp_path / "a.csv").read_text() == "again"
