"""Headers, ids, words and detection limits that could be misread. All data are synthetic."""

import zipfile

import geopandas as gpd
import pytest
from field_tables import PLOTS, advised, frame, heard, saved, workbook
from numpy import nan
from numpy.testing import assert_array_equal

from geoslss import limits
from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts
from geoslss.tables import delimited

BODY = "|P001,1,2,3,4|P002,5,6,7,8"


@pytest.fixture(params=["csv", "xlsx"])
def file(request, tmp_path):
    return lambda rows: (
        saved(tmp_path, "a.csv", rows) if request.param == "csv" else workbook(tmp_path, a=rows)
    )


@pytest.mark.parametrize(
    "header",
    [
        "{},Elm,,Yew,|,live,dead,live,dead",
        "{},Elm,Elm,Yew,Yew|,live,dead,live,dead",
        ",Elm,,Yew,|{},live,dead,live,dead",
        "Wood survey||{},Elm,,Yew,|,live,dead,live,dead|,stems,stems,stems,stems",
    ],
)
@pytest.mark.parametrize("ids", ["Plot", "Sample"])
def test_a_header_of_two_rows(file, header, ids):
    values = read_counts(file(header.format(ids) + BODY), PLOTS).values
    assert values.loc["P001"].to_dict() == {"Elm live": 1, "Elm dead": 2, "Yew live": 3, "Yew dead": 4}


def test_years_below_the_names(file):
    values = read_counts(file("Plot,Elm,,Yew,|,2019,2024,2019,2024" + BODY), PLOTS).values
    assert list(values) == ["Elm 2019", "Elm 2024", "Yew 2019", "Yew 2024"]


@pytest.mark.parametrize(
    "header",
    [
        "Sample,Tin,Iron|,mg/kg,mg/kg",
        "Sample,Tin,Iron|Units,mg/kg,%",
        "Plot,Tin,Iron|,(mg/kg),",
        ",Tin,Iron|Plot,mg/kg,%",
        ",Tin,Iron|,mg/kg,%",
        "Sample,Tin,Iron|Method,ICP,ICP|Unit,mg/kg,%|LOD,0.5,1",
    ],
)
def test_a_row_of_units(file, header):
    counts, said = heard(file(header + "|P001,1,2|P002,3,4"), PLOTS)
    assert counts.values.loc["P002"].to_dict() == {"Tin": 3, "Iron": 4} and not said
    assert counts.sources["Tin"].unit == "mg/kg"


@pytest.mark.may_warn("which no row of")
def test_merged_cells_fill_down(tmp_path):
    rows = "plot,soil,light,trees,|,,,species,dbh|1,clay,40,elm,9|,,,yew,8|,,,yew,7|2,sand,50,elm,6|3,,,none,"
    path = workbook(tmp_path, ["A1:A2", "B1:B2", "C1:C2", "D1:E1", "A3:A5", "B3:B5", "C3:C5"], a=rows)
    counts = read_counts(path, PLOTS, tally=True, values="trees dbh", where="plot != 9", labels="soil")
    assert_array_equal(counts.values, [[3, 24], [1, 6], [0, 0]])
    with pytest.raises(GeoslssError, match="'light'.*belongs to several rows"):
        read_counts(path, PLOTS, tally=True, values="light")
    with pytest.raises(GeoslssError, match="without a plot id"):
        read_counts(workbook(tmp_path, a=rows), PLOTS, tally=True)


def test_the_crews_own_numbers_do_not_beat_real_ids():
    rows = "plot,point,n|{0}1,P003,7|{0}2,P001,8|{0}3,P002,9"
    for prefix in ("", "P"):
        counts = advised(frame(rows.format(prefix)), r"'plot' and 'point'.*?add (--id-column \w+)")
        assert counts.values.to_dict("list") == {"n": [8, 9, 7]}
    counts = read_counts(frame(rows.format("East-")), PLOTS)
    assert list(counts.values["n"]) == [8, 9, 7] and counts.account["id_column"] == "point"
    for rows in ("plot,point,n|1,P001,7|2,P002,8", "plot,next,n|P001,P002,7|P002,P003,8"):
        assert_array_equal(read_counts(frame(rows), PLOTS).values["n"], [7, 8, nan])


def test_species_named_like_bookkeeping_are_estimated_or_listed():
    counts = read_counts(frame("plot,Date plum,ELE,LONG,E,N,KEY,Start|1,1,2,3,4,5,6,7"), PLOTS)
    assert list(counts.values) == ["Date plum", "ELE", "LONG", "E", "N"]
    assert "Columns of numbers skipped: KEY, Start" in " ".join(counts.account["summary"])
    counts = read_counts(frame("plot,lat,long,ele,date sampled,n|1,45,9,300,20240501,1"), PLOTS)
    assert list(counts.values) == ["n"]


@pytest.mark.parametrize(
    "cell", ["ND", "n.d.", "BDL", "<LOD", "< LOQ", "not detected", "<0.5", "≤ 0.5", "N.D. (<0.5)"]
)
@pytest.mark.parametrize("values", [None, "tin"])
def test_values_below_a_detection_limit(cell, values):
    source = frame(f"plot,tin,iron|1,{cell},1|2,{cell},1|3,4,1")
    assert list(advised(source, r"add (--below-limit zero)", values=values).values["tin"]) == [0, 0, 4]
    if "0.5" not in cell:
        with pytest.raises(GeoslssError, match="half needs the detection limit"):
            read_counts(source, PLOTS, below_limit="half")
        source.loc[0, "tin"] = "<0.5"
    assert list(advised(source, r"or (--below-limit half)", values=values).values["tin"]) == [0.25, 0.25, 4]


def test_where_the_limit_comes_from(tmp_path):
    for rows, expected in (("1;<0,4|2;<3|3;1,5", [0.2, 1.5, 1.5]), ("LOD;0,4|1;ND|2;<3|3;2", [0.2, 1.5, 2])):
        path = saved(tmp_path, "a.csv", f"plot;tin|{rows}")
        assert list(read_counts(path, PLOTS, below_limit="half").values["tin"]) == expected
    with pytest.raises(GeoslssError, match="half needs"):
        read_counts(frame("plot,tin|1,<1|2,<2|3,ND"), PLOTS, below_limit="half")


TALLY = "plot,species,dbh|1,elm,20|1,elm,9|2,yew,30|3,{},"


@pytest.mark.parametrize(
    "words", ["no tally", "No live trees", "no stems in plot", "NO TREES!", "-- none --"]
)
@pytest.mark.parametrize("species", [None, "species"])
def test_words_for_an_empty_plot(words, species):
    assert list(
        read_counts(frame(TALLY.format(words)), PLOTS, tally=True, species=species).values["count"]
    ) == [2, 1, 0]


@pytest.mark.may_warn("describes no individual")
@pytest.mark.parametrize("words", ["clearcut", "keine Bäume", "flooded", "fir"])
def test_a_lone_word_with_no_measurement_has_two_readings(words):
    with pytest.raises(GeoslssError, match="write 'no individuals' there.*add a column count"):
        read_counts(frame(TALLY.format(words)), PLOTS, tally=True)
    source = frame(TALLY.format(words)).assign(count=[None, None, None, 1])
    assert list(heard(source, PLOTS, tally=True)[0].values["count"]) == [2, 1, 1]
    source = frame(TALLY.format("no individuals").replace("species", "what"))
    assert list(read_counts(source, PLOTS, tally=True).values["count"]) == [2, 1, 0]


def test_a_status_of_live_and_dead_is_the_trees():
    rows = "plot,soil,species,status|1,clay,elm,live|1,clay,yew,dead|2,sand,elm,unknown|3,peat,,{}"
    counts = read_counts(frame(rows.format("no access")), PLOTS, tally=True)
    assert_array_equal(counts.values["count"], [2, 1, nan])
    assert list(counts.status) == [None, None, "inaccessible"]
    counts = read_counts(
        frame("plot,status|1,live|1,dead|2,dead|3,live"), PLOTS, tally=True, where="status=dead"
    )
    assert list(counts.values["count"]) == [1, 1, 0]
    for source, options in ((rows.format("flooded"), {"tally": True}), ("plot,n,status|1,0,flooded", {})):
        with pytest.raises(GeoslssError, match="Unknown status.*flooded"):
            read_counts(frame(source), PLOTS, **options)


def test_options_that_do_not_apply_are_named(tmp_path):
    rows = "plot,n|1,2"
    for source in (frame(rows), saved(tmp_path, "a.csv", rows)):
        assert "--layer was not used" in heard(source, PLOTS, layer="june")[1]
    for source in (frame(rows), workbook(tmp_path, a=rows)):
        assert "--encoding was not used" in heard(source, PLOTS, encoding="cp1252")[1]
    assert "--id-column was not used" in heard({1: 2}, PLOTS, id_column="site")[1]
    assert not heard(
        [tmp_path / "a.csv", workbook(tmp_path, a="plot,n|2,2")], PLOTS, layer="a", encoding="ascii"
    )[1]


@pytest.mark.parametrize("name", ["may!b.gpkg", "may;b.gpkg", "may!b.zip"])
def test_paths_are_literal(tmp_path, name):
    for file, n in (("a.gpkg", 3), ("a.shp", 3), ("b.gpkg", 9)):
        gpd.GeoDataFrame({"plot": [1], "n": n}, geometry=gpd.points_from_xy([9], [45]), crs=4326).to_file(
            tmp_path / file
        )
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf"):
            archive.write(tmp_path / f"a.{suffix}", f"a.{suffix}")
    path = (tmp_path / ("c.zip" if "zip" in name else "a.gpkg")).rename(tmp_path / name)
    assert read_counts(path, PLOTS).values["n"]["P001"] == 3


def test_one_row_too_many_is_refused_before_the_rows_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 500)
    rows = "A title|plot,sp" + "|1,elm" * 500
    assert (
        read_counts(saved(tmp_path, "a.csv", rows + "||"), PLOTS, tally=True, absent="empty")
        .values.sum()
        .item()
        == 500
    )
    monkeypatch.delattr(delimited, "as_columns")
    with pytest.raises(GeoslssError, match="more than 500 rows"):
        read_counts(saved(tmp_path, "a.csv", rows + "|1,elm"), PLOTS, tally=True)


@pytest.mark.parametrize("title", ["Surveyor,Ann", "KEY,see below", "Site:,Oak wood"])
def test_a_title_is_not_the_upper_row_of_a_header(file, title):
    assert list(read_counts(file(f"{title}|plot,t/ha|P001,2"), PLOTS).values) == ["t/ha"]


@pytest.mark.parametrize("first", ["Plot,tin,iron|,mg/kg,mg/kg|1,1,2", "Sample,tin,iron|P001,1,2"])
def test_rows_above_a_plainer_second_header_are_not_taken_for_titles(file, first):
    values = read_counts(file(f"{first}|Plot,iron,tin|P002,4,3"), PLOTS).values
    assert_array_equal(values[["tin", "iron"]], [[1, 2], [3, 4], [nan, nan]])


def test_a_numbered_row_that_says_no_trees():
    with pytest.raises(GeoslssError, match="only row of 2 .* says that nothing was found"):
        read_counts(frame("plot,no,species|1,1,elm|1,2,elm|2,1,no trees"), PLOTS, tally=True, absent="empty")
