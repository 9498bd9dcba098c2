"""The survey's copy, made through `qgis_process`."""

import test_qgis_process
from as_a_user import edit
from surveys import plan

import geoslss

archive, run = test_qgis_process.archive, test_qgis_process.run


def test_the_export_algorithm_copies_a_survey(run, tmp_path):
    edit(path := plan(n=4).save(tmp_path / "final!v2.gpkg"), "UPDATE plots SET count = 7")
    copy = tmp_path / "copy;1.gpkg"
    assert run("export", SURVEY=path, OUTPUT=copy)["OUTPUT"] == str(copy)
    assert list(geoslss.load(copy).plots["count"]) == [7] * 4
