"""Counts as people save them: text files, workbooks, layers and form exports. All data are synthetic."""

import datetime
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from geoslss import limits
from geoslss.errors import GeoslssError, collecting
from geoslss.fielddata import read_counts

PLOTS = pd.DataFrame({"plot_id": ["P001", "P002", "P003"]})
CLEAN = "plot_id,n\nP001,3\nP002,0\nP003,2.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, saved_as="utf-8", name="counts.csv", **options):
        (tmp_path / name).write_bytes(content.encode(saved_as))
        return read_counts(tmp_path / name, PLOTS, **options)

    return read


@pytest.mark.may_warn("no plot's record", "read as a totals row")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("2.5", '"2,5"'),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Plot counts, May 2024\nPlot,all of them\n\n" + CLEAN,
        "Oak wood; by Ann\n" + CLEAN.replace("plot_id", "Parcelle"),
        CLEAN + "\nTotal,5.5\n",
        CLEAN + ",5.5\n",
        CLEAN + "TOTAL (3 plots):,5.5\nMean,1.83\nCounted in the rain\n",
        ",,,\n,Plot ID,,n\n,p1,,3\n,,,\n, 2 ,,0\n,P 003,,2.5\n",
        "plot_id,n\n,stems\nP001,3\nplot_id,n\nP002,0\nP003,2.5",
        '"","plot_id","n"\n"1","P001",3\n"2","P002",0\n"3","P003",2.5\n',
        'plot_id,n,notes\nP001,3,"steep, wet\nand ""dark"""\nP002,0\nP003,2.5,5" stump\n',
    ],
)
def test_layouts_give_the_clean_result(read, content):
    assert read(content).values.to_dict("list") == {"n": [3, 0, 2.5]}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read(CLEAN.replace(",n", ",Bäume"), encoding).values.to_dict("list") == {"Bäume": [3, 0, 2.5]}


@pytest.mark.parametrize(("word", "encoding"), [("Chêne élevé", "cp1252"), ("Łąka źródło", "cp1250")])
def test_a_code_page_shown_by_the_language(read, word, encoding):
    assert read(f"plot_id,n,kind\nP001,1,{word}\n", encoding, labels="kind").labels["kind"].iloc[0] == word


@pytest.mark.parametrize(("word", "encoding"), [("дуб", "cp1251"), ("Modřin", "cp1250"), ("杉林", "cp932")])
def test_a_doubtful_code_page_stops_only_where_it_matters(read, word, encoding):
    content = f"plot_id,n,kind\nP001,1,x\nP002,2,{word}\n"
    assert_array_equal(read(content, encoding).values["n"], [1, 2, nan])
    with pytest.raises(GeoslssError, match="line 3.*--encoding"):
        read(content, encoding, labels="kind")
    assert read(content, encoding, labels="kind", encoding=encoding).labels["kind"]["P002"] == word
    assert read(f"plot_id,{word}\nP001,4\n", encoding, values=word).values[word]["P001"] == 4


def test_a_stray_byte_in_utf8(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_bytes("plot,n,kind,notes\n1,3,Épicéa élevé,\n2,4,Pré,caf".encode() + b"\xe9\n")
    assert list(read_counts(path, PLOTS, labels="kind").labels["kind"]) == ["Épicéa élevé", "Pré", None]
    with pytest.raises(GeoslssError, match="Line 3.*mixes"):
        read_counts(path, PLOTS, labels="notes")


@pytest.mark.parametrize(
    ("content", "options", "first"),
    [
        ("plot,n\n1,1.234\n", {}, 1.234),
        ("plot;n\n1;1.234\n2;0.5\n", {}, 1.234),
        ("plot;n\n1;1.234\n2;0,5\n", {}, 1234),
        ("plot;n;m\n1;1,234;2,5\n", {}, 1.234),
        ('plot,n\n1,"1,234"\n2,"12,345.5"\n', {}, 1234),
        ("plot;n\n1;1\u202f234,5\n", {}, 1234.5),
        ("plot;n\n1;1'234.5\n", {}, 1234.5),
        ("plot;n\n1;\u22121,5E-2\n", {}, -0.015),
        ("plot,n\n1,１．５\n", {}, 1.5),
        ("plot;n\n1;1.234\n", {"decimal": ","}, 1234),
        ("plot;n\n1;1.234\n", {"decimal": "."}, 1.234),
        ("plot,n,notes\n1,2,5\n", {"decimal": "."}, 2),
    ],
)
def test_decimal_marks(read, content, options, first):
    assert read(content, **options).values["n"]["P001"] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("plot;n\n1;7\n2;1.234\n", "'1.234' on line 3.*--decimal"),
        ("plot\tn\n1\t1,234\n", "'1,234' on line 2.*--decimal"),
        ('plot,n\n1,"1,234"\n', "'1,234' on line 2.*--decimal"),
        ('plot,n,m\n1,1.234,"2,5"\n', "'1.234' on line 2.*--decimal"),
        ("plot;lon;n\n1;9.123456;1,234\n", "'1,234' on line 2.*--decimal"),
        ("plot;n\n1;2.5\n2;3,5\n", "mixes decimal points"),
        ("plot,n\n1,3\n2,2,5\n", "Line 3.*decimal comma"),
        ("plot,n,m\n1,3,\n2,2,5,\n", "Line 3.*decimal comma"),
        ("plot,n,notes\n1,3\n2,2,5\n", "Line 3.*decimal comma"),
        ("plot,n,notes\n1,3,wet\n2,2,5\n3,1\n", "Line 3.*decimal comma"),
        ("plot,n,notes\n1,3,1,\n2,2,5,\n", "Line 2.*decimal comma"),
        ("plot,n,\n1,3,\n2,2,5\n", "Line 3.*decimal comma"),
        ("plot n m\n1 3 4\n2 5\n", "Line 3.*spaces"),
        ('plot,n,notes\nP1,3,"wet\nP2,2,\nP3,1,dry"\n', "Line 2.*quote"),
        ('plot,n,notes\nP1,3,"wet\nP2,2,\n', "Line 2.*quote"),
        ("plot,n\n1,3\n,4\n3,1\n", "without a plot id.*line 3"),
        ("plot,n\n1,3\n2,4\n,9\n", "without a plot id.*line 4"),
        ("plot,n,n\n1,3,4\n", "Several columns.*n"),
        ("P001,3\nP002,4\n", "no header"),
        ("kind,P001,P002\noak,3,4\n", "Transpose"),
        ("site;n\n1;3\n", "columns are: site, n.*--id-column"),
        ("plot_id,n\n", "No counts have been entered"),
        ("\n\n", "is empty"),
        ("\x89PNG\0\0\0\0\0\0\0\0IHDR", "not a text table"),
    ],
)
def test_ambiguous_and_broken_text_names_the_cause(read, content, message):
    with pytest.raises(GeoslssError, match=message):
        read(content)


@pytest.mark.parametrize("content", ["plot,n,notes\n1,3,wet\n2,2,5\n3,1,dry\n", "plot,n,m\n1,3,1,\n2,2,5,\n"])
def test_a_comma_that_is_probably_a_separator_is_mentioned(read, content):
    with collecting(relay=False) as said:
        assert read(content).values["n"]["P002"] == 2
    assert "decimal comma" in said[0]


def test_wrong_options_and_paths(read, tmp_path):
    with pytest.raises(GeoslssError, match="Unknown --encoding"):
        read(CLEAN, encoding="klingon")
    with pytest.raises(GeoslssError, match="Line 5.*--encoding"):
        read(CLEAN + "é", "cp1252", encoding="utf-8")
    with pytest.raises(GeoslssError, match="P003 '2.5'.*change --decimal"):
        read(CLEAN, decimal=",")
    with pytest.raises(GeoslssError, match="no file"):
        read_counts(tmp_path / "lost.csv", PLOTS)
    for name in ("counts.xlsx", "counts.gpkg", "counts.xls"):
        with pytest.raises(GeoslssError, match="cannot be read"):
            read("rubbish", name=name)


ODK = """SubmissionDate,site-plot_id,site-status,obs-trees,meta-instanceID,KEY,SubmitterID,\
AttachmentsPresent,AttachmentsExpected,Status,ReviewState,DeviceID,Edits,FormVersion
2024-05-01T09:00:00Z,P001,done,99,uuid:a,uuid:a,7,0,0,,rejected,collect:x,0,2024050101
2024-05-01T10:00:00Z,P001,done,3,uuid:b,uuid:b,7,0,0,,approved,collect:x,1,2024050101
2024-05-01T11:00:00Z,P002,no_access,,uuid:c,uuid:c,7,0,0,,,collect:x,0,2024050101
"""
KOBO = """"start";"site/plot_id";"site/status";"obs/trees";"_id";"_validation_status";"_status";"_index"
"2024-05-01T09:00";"P001";"done";"99";"51";"Not Approved";"submitted_via_web";"1"
"2024-05-01T09:30";"P009";"done";"98";"52";"validation_status_not_approved";"submitted_via_web";"2"
"2024-05-01T10:00";"P001";"done";"3";"53";"Approved";"submitted_via_web";"3"
"2024-05-01T11:00";"P002";"no_access";"";"54";"";"submitted_via_web";"4"
"""


@pytest.mark.parametrize("content", [ODK, KOBO], ids=["odk", "kobo"])
@pytest.mark.parametrize("values", [None, "trees"])
def test_form_exports(read, content, values):
    with collecting(relay=False) as said:
        counts = read(content, values=values)
    assert list(counts.values) == ["trees"]
    assert_array_equal(counts.values["trees"], [3, nan, nan])
    assert list(counts.status) == ["measured", "inaccessible", None]
    assert len(said) == 1 and "rejected" in said[0] and "P001" in said[0]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path / "counts.xlsx")
    return path / "counts.xlsx"


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
    assert old in sheet
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


@pytest.mark.may_warn("read as a totals row")
@pytest.mark.parametrize("label", ["Total", None])
def test_a_workbook_with_a_cover_a_title_and_totals(tmp_path, label):
    rows = [["Oak wood"], [], [None, "Plot ID", "n"], [None, 1, 3], [], [None, "p2", "0"], [None, 3.0, "2,5"]]
    cover = [["plot_id", "The name of the waypoint"], ["n", "Trees"]]
    path = workbook(tmp_path, About=cover, Data=[*rows, [None, label, "=SUM(C4:C7)"]])
    assert read_counts(path, PLOTS).values.to_dict("list") == {"n": [3, 0, 2.5]}


def test_several_sheets_of_counts(tmp_path):
    path = workbook(tmp_path, May=[["plot", "n"], [1, 3]], June=[["plot", "n"], [1, 4]])
    for layer in (None, "July"):
        with pytest.raises(GeoslssError, match="--layer") as error:
            read_counts(path, PLOTS, layer=layer)
        assert "May, June" in str(error.value)
    assert read_counts(path, PLOTS, layer="june").values["n"]["P001"] == 4


@pytest.mark.parametrize("cell", ["=1+1", "#DIV/0!", "#N/A", datetime.date(2024, 3, 4)])
def test_cells_without_a_number_are_not_blanks(tmp_path, cell):
    path = workbook(tmp_path, Data=[["plot", "n"], ["P001", 3], ["P002", cell]])
    with pytest.raises(GeoslssError, match=r"not numbers: P002 .*\(row 3\)"):
        read_counts(path, PLOTS)


def test_formulas_give_their_saved_results(tmp_path):
    path = workbook(tmp_path, Data=[["plot", "n"], [1, "=1+1"], [2, '=""'], [3, 5]])
    edit_sheet(path, b"1+1</f><v></v>", b"1+1</f><v>2</v>")
    edit_sheet(path, b'<c r="B3"', b'<c r="B3" t="str"')
    edit_sheet(path, b'ref="A1:B4"', b'ref="A1"')
    assert_array_equal(read_counts(path, PLOTS).values["n"], [2, nan, 5])


def test_placeholder_zeros_are_not_results(tmp_path):
    path = workbook(tmp_path, Data=[["plot", "n"], [1, "=1+1"]])
    edit_sheet(path, b"<v></v>", b"<v>0</v>")
    with pytest.raises(GeoslssError, match="not calculated"):
        read_counts(path, PLOTS)


def test_limits(read, tmp_path, monkeypatch):
    path = workbook(tmp_path, Data=[["plot", "n"], *[[1, 1]] * 2000])
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 2 * path.stat().st_size)
    with pytest.raises(GeoslssError, match="bytes"):
        read_counts(path, PLOTS)
    for name, most, unit in (("ROWS", 2, "rows"), ("COLUMNS", 1, "columns"), ("BYTES", 9, "bytes")):
        monkeypatch.setattr(limits, f"MAX_TABLE_{name}", most)
        with pytest.raises(GeoslssError, match=f"more than {most} {unit}"):
            read(CLEAN)


def layer(n):
    points = gpd.points_from_xy([9, 9], [45, 46])
    return gpd.GeoDataFrame({"plot_id": ["P002", "P001"], "n": n}, geometry=points, crs=4326)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb"])
def test_layers(tmp_path, suffix):
    layer([None, 3]).to_file(tmp_path / f"relevé 1{suffix}")
    assert_array_equal(read_counts(tmp_path / f"relevé 1{suffix}", PLOTS).values["n"], [3, nan, nan])


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "survey.gpkg"
    layer(1).to_file(path, layer="may")
    layer(2).to_file(path, layer="june")
    with pytest.raises(GeoslssError, match="--layer: may, june"):
        read_counts(path, PLOTS)
    layer(3).to_file(path, layer="plots")
    assert read_counts(path, PLOTS).values["n"]["P001"] == 3
    assert read_counts(path, PLOTS, layer="june").values["n"]["P001"] == 2
