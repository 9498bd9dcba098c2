"""A file of another kind, given where the survey belongs."""

import pytest
from as_a_user import run
from surveys import plan

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("counts.csv", "A table of field data goes after it"),
        ("counts.XLSX", "A table of field data goes after it"),
        ("map.tif", "give the raster to plan"),
        ("plots.gpx", "does not hold the design"),
        ("notes.docx", "another kind of file"),
    ],
)
def test_the_file_is_told_what_it_is_for(tmp_path, name, advice):
    (tmp_path / name).write_text("plot_id,count\nP001,3\n")
    done = run("export", tmp_path / name, "-o", tmp_path / "out.kml")
    assert done.exit_code == 2 and advice in done.stderr and "damaged" not in done.stderr


@pytest.mark.filterwarnings("ignore:.*non conformant file extension")
def test_a_survey_opens_under_any_name(tmp_path):
    path = plan(n=4).save(tmp_path / "a.gpkg").rename(tmp_path / "a.gpkg.old")
    assert len(geoslss.load(path).plots) == 4
