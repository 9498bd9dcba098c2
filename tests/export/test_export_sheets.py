"""Field sheets and the printed PDF."""

import csv
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from export_records import AWKWARD, example, pdf_pages

from geoslss import GeoslssError
from geoslss.export.formats import export
from geoslss.fielddata import read_counts
from geoslss.vocabulary import STATUSES


def read_sheet(path):
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_sheet_has_the_plan_and_room_for_values(suffix, tmp_path):
    record = example(6, reserves=2, levels=3, strata=["ash", "oak"])
    sheet = read_sheet(export(record, tmp_path / f"sheet{suffix}", fields=["trees", "logs"]))
    assert " ".join(sheet) == (
        "plot_id stratum level row col x y z lon lat z_top z_bottom area_m2 volume_m3 reserve search "
        "status trees logs notes"
    )
    for name in sheet.columns[:-5]:
        expected = pytest.approx(record.plots[name].tolist(), abs=1e-8 if name in ("lon", "lat") else 1e-3)
        assert sheet[name].tolist() == expected, name
    assert sheet["search"].tolist() == (record.plots["search"] + " Distances are horizontal.").tolist()
    assert sheet["status"].fillna("").tolist() == [""] * 6 + ["reserve"] * 2
    assert sheet[["trees", "logs", "notes"]].isna().all(axis=None)


def test_plain_sheet_starts_with_plot_id_and_accents_get_a_byte_order_mark(tmp_path):
    assert export(example(), tmp_path / "a.csv").read_bytes().startswith(b"plot_id,")
    assert (
        export(example(strata=AWKWARD), tmp_path / "b.csv").read_bytes().startswith(b"\xef\xbb\xbfplot_id,")
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_field_data_goes_out_and_reads_back(suffix, tmp_path):
    record = example(4)
    record.plots["Count"] = [0, -2.5, np.nan, 1.25e-7]
    record.plots["status"] = ["measured", "planned", "inaccessible", None]
    record.plots["observer"] = ["Åsa", None, "Li", None]
    record.plots["notes"] = [None, 'two\nlines, "quoted"', None, None]
    path = export(record, tmp_path / f"sheet{suffix}")
    assert list(read_sheet(path))[-4:] == ["status", "Count", "observer", "notes"]
    assert read_sheet(path)["notes"][1] == record.plots["notes"][1]
    counts = read_counts(path, record.plots, values=["Count"], labels=["observer"])
    np.testing.assert_array_equal(counts.values["Count"], record.plots["Count"])
    assert counts.status.fillna("").tolist() == ["measured", "", "inaccessible", ""]
    assert counts.labels["observer"].iloc[0] == "Åsa"


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-A1", "@SUM(1)", "#N/A"]
    record = example(5, fields=["=2*3"])
    record.plots["notes"] = texts
    with export(record, tmp_path / "sheet.csv").open(newline="") as stream:
        lines = list(csv.DictReader(stream))
    assert [line["notes"] for line in lines] == ["'=1+1", "'+1", "'-A1", "'@SUM(1)", "#N/A"]
    assert "'=2*3" in lines[0] and lines[0]["lon"] == "-81"

    page = openpyxl.load_workbook(export(record, tmp_path / "sheet.xlsx")).worksheets[0]
    columns = {column[0].value: column for column in page.columns}
    assert [(cell.value, cell.data_type) for cell in columns["notes"][1:]] == [(text, "s") for text in texts]
    assert columns["=2*3"][0].data_type == "s" and columns["lon"][1].data_type == "n"


def test_workbook_checks_what_is_typed(tmp_path):
    record = example(9, reserves=1, fields=["a", "b", "reference", "true_class"])
    book = openpyxl.load_workbook(export(record, tmp_path / "sheet.xlsx"))
    page, help_page, _ = book.worksheets
    assert page.freeze_panes == "B2"
    letters = {cell.value: cell.column_letter for cell in page[1]}
    checks = {check.type: check for check in page.data_validations.dataValidation}
    assert checks["list"].formula1.strip('"').split(",") == list(STATUSES)
    assert str(checks["list"].sqref) == f"{letters['status']}2:{letters['status']}11"
    assert set(str(checks["decimal"].sqref).split()) == {
        f"{letters[name]}2:{letters[name]}11" for name in "ab"
    }
    assert all(check.showErrorMessage for check in checks.values())
    assert checks["decimal"].errorStyle == "warning"
    assert any("lowest-numbered unused reserve" in (row[0].value or "") for row in help_page)


def test_pdf_has_the_map_then_every_plot(tmp_path):
    record = example(30, reserves=2, strata=AWKWARD, fields=list("abcde") + ["saplings"])
    first, *rest = pdf_pages(export(record, tmp_path / "plots.pdf"))
    assert "EPSG:32617" in first and re.search(r"\d00 m", first) and "P032 R2" in first and "seed 7" in first
    listing = "".join(rest)
    for plot in record.plots.itertuples():
        position = re.search(rf"{plot.plot_id}\s+(\d+\.\d+).*?(-\d+\.\d+)", listing, re.DOTALL).groups()
        assert list(map(float, position)) == pytest.approx([plot.lat, plot.lon], abs=1e-6)
    assert "Reserve 2" in listing and "saplings" in listing and "Search 900 m2" in listing
    assert all(name in first and name in listing for name in AWKWARD)


@pytest.mark.slow
def test_crowded_pdf_adds_closer_maps(tmp_path):
    pages = pdf_pages(export(example(420, "point"), tmp_path / "plots.pdf"))
    maps = [page for page in pages if "true north" in page]
    assert len(maps) > 2 and not re.search(r"P\d{3}", maps[0])
    assert len(set(re.findall(r"P\d{3}", "".join(maps)))) > 410


def test_a_pdf_of_hundreds_of_pages_is_refused(tmp_path):
    with pytest.raises(GeoslssError, match="5,001.*xlsx"):
        export(example(5001, "point"), tmp_path / "plots.pdf")
