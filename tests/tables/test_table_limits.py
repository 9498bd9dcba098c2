"""Tables and archives past a limit are refused before they are parsed, and blank columns cost nothing."""

import sys
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

import geoslss
from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts
from geoslss.geo.vectors import archives
from geoslss.tables import delimited, limits, workbook

PLOTS = pd.DataFrame({"plot_id": ["P001"], "status": ["planned"]})
ROWS = [["plot_id", "lon", "lat", "n"], *[["P001", 15, 50, 1]] * 500]


def saved(path, rows):
    text = "\n".join(",".join(map(str, row)) for row in rows)
    if path.suffix == ".csv":
        path.write_text(text)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", text)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".zip", ".xlsx"])
def test_too_many_cells_are_refused_unparsed(tmp_path, monkeypatch, suffix):
    path = saved(tmp_path / f"a{suffix}", ROWS)
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    monkeypatch.delattr(delimited, "as_columns")
    monkeypatch.delattr(workbook, "_cells")
    with pytest.raises(GeoslssError, match="more than 1,000 cells"):
        read_counts(path, PLOTS, tally=True)
    if suffix != ".zip":
        with pytest.raises(GeoslssError, match="more than 1,000 cells"):
            geoslss.plan(path, 2, frame="sites", assume_crs=4326)


@pytest.mark.parametrize(
    ("name", "member"), [("a.kmz", "doc.kml"), ("a.zip", "a.geojson"), ("a.zip", "a.dbf")]
)
def test_an_archive_is_refused_by_its_unzipped_size(tmp_path, monkeypatch, name, member):
    monkeypatch.setattr(archives, "_LARGEST_ARCHIVE", 20_000)
    monkeypatch.setattr(archives, "_LARGEST_XML", 5000)
    with zipfile.ZipFile(path := tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, " " * (6000 if name == "a.kmz" else 30_000))
    for read in (lambda: geoslss.plan(path, 4), lambda: read_counts(path, PLOTS)):
        with pytest.raises(GeoslssError, match="more than .* bytes.* limit"):
            read()


@pytest.mark.slow
def test_blank_columns_take_little_memory(tmp_path):
    def peak(blank):
        rows = [
            ["plot_id", "dbh", *(f"c{i}" for i in range(blank))],
            *[["P001", 12, *[""] * blank]] * 100_000,
        ]
        path = saved(tmp_path / "a.csv", rows)
        tracemalloc.start()
        assert read_counts(path, PLOTS, tally=True).values["count"].item() == 100_000
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # A pointer to each blank cell would take 76 MB. The file's text, as bytes and decoded, takes 19.
    assert peak(95) - peak(0) < 40e6


def test_an_openpyxl_that_cannot_be_imported_is_blamed_and_not_the_file(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.xlsx", ROWS[:2])
    (tmp_path / "openpyxl.py").write_text("import numpy\nnumpy.float\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "openpyxl")
    with pytest.raises(GeoslssError, match="openpyxl 3.0.6 or later"):
        read_counts(path, PLOTS)
