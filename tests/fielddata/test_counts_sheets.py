"""Our own field sheets and survey files read back once they are filled in."""

import csv

import openpyxl
import pyogrio
import pytest
from export_records import example
from numpy.testing import assert_array_equal

from geoslss.errors import GeoslssError, collecting
from geoslss.export.formats import export
from geoslss.fielddata import read_counts

RECORDS = {
    "plain": {},
    "reserves": {"reserves": 3},
    "strata": {"strata": ["=1+1", "Forêt"]},
    "voxels": {"levels": 3},
    "points": {"shape": "point"},
}


def fill(path, size):
    """Type 0, 1.5, 3, ... under count, as a crew would."""
    if path.suffix == ".csv":
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
        for i in range(size):
            rows[i + 1][rows[0].index("count")] = 1.5 * i
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(rows)
    elif path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        sheet = book.worksheets[0]
        for i in range(size):
            sheet.cell(i + 2, [cell.value for cell in sheet[1]].index("count") + 1, 1.5 * i)
        book.save(path)
    else:
        pyogrio.read_dataframe(path).assign(count=[1.5 * i for i in range(size)]).to_file(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".shp"])
@pytest.mark.parametrize("kind", RECORDS)
def test_a_filled_sheet_gives_its_counts_and_nothing_else(tmp_path, kind, suffix):
    record = example(**RECORDS[kind])
    plots, labels = record.plots, ["stratum"] * (kind == "strata")
    path = export(record, tmp_path / f"sheet{suffix}")
    with pytest.raises(GeoslssError, match="No counts have been entered"):
        read_counts(path, plots)
    fill(path, len(plots))
    with collecting(relay=False) as said:
        counts = read_counts(path, plots, labels=labels, footprints=record.footprints)
    assert said == []
    assert list(counts.values) == ["count"]
    assert_array_equal(counts.values["count"], [1.5 * i for i in range(len(plots))])
    assert_array_equal(counts.labels, plots[labels])


def test_a_sheet_of_another_survey_is_noticed(tmp_path):
    record = example()
    path = export(record, tmp_path / "sheet.csv")
    fill(path, len(record.plots))
    with collecting(relay=False) as said:
        read_counts(path, record.plots.assign(lat=record.plots["lat"] + 0.01))
    assert "far from their plots: P001 (1,112 m)" in said[0]
