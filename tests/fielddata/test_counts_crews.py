"""Several tables of one survey, and several visits in one table. All data are synthetic."""

import datetime

import pandas as pd
import pytest
from field_tables import PLOTS, advised, frame, heard, saved
from numpy import nan
from numpy.testing import assert_array_equal

from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts

NORTH, SOUTH = "plot_id,elm,yew|P001,4,1|P002,,|P003,,", "Plot,Yew,Elm|P001,,|P002,2,5|P003,0,6"
BOTH = [[4, 1], [5, 2], [6, 0]]


def test_crews_are_merged_whatever_the_order_of_their_columns(tmp_path):
    files = [saved(tmp_path, "north/sheet.csv", NORTH), saved(tmp_path, "south/sheet.csv", SOUTH, ";")]
    counts, said = heard(files, PLOTS)
    assert_array_equal(counts.values[["elm", "yew"]], BOTH)
    assert counts.account["files"] == ["sheet.csv"] and len(counts.account["tables"]) == 2 and not said


@pytest.mark.parametrize("between", ["|", "||Second crew|"])
def test_a_second_header_in_another_order(tmp_path, between):
    assert_array_equal(heard(saved(tmp_path, "a.csv", NORTH + between + SOUTH), PLOTS)[0].values, BOTH)
    assert_array_equal(read_counts(frame(f"{NORTH}|{SOUTH}"), PLOTS).values, BOTH)


def test_a_second_header_with_other_columns(tmp_path):
    path = saved(tmp_path, "a.csv", "plot,elm|1,4|fir,elm,plot|7,5,2|8,6,3")
    assert_array_equal(read_counts(path, PLOTS).values[["elm", "fir"]], [[4, nan], [5, 7], [6, 8]])


def test_each_file_has_its_own_decimal_mark_and_encoding(tmp_path):
    (tmp_path / "a.csv").write_bytes("plot;Bäume\n1;1,5\n2;1.200\n".encode("cp1252"))
    files = [tmp_path / "a.csv", saved(tmp_path, "b.csv", "plot,Bäume|3,1.200")]
    assert_array_equal(read_counts(files, PLOTS).values["Bäume"], [1.5, 1200, 1.2])


@pytest.mark.may_warn("counted once")
def test_overlaps_stop_only_where_they_disagree(tmp_path):
    north = saved(tmp_path, "north.csv", NORTH)
    counts, said = heard([north, frame(SOUTH.replace("P001,,", "P001,1,4"))], PLOTS)
    assert_array_equal(counts.values, BOTH)
    assert "P001 has the same value" in said
    with pytest.raises(
        GeoslssError, match=r"'elm': P001 '4' \(line 2 of north.csv\), P001 '9' \(row 1 of table 2"
    ):
        read_counts([north, frame(SOUTH.replace("P001,,", "P001,1,9"))], PLOTS)
    with pytest.raises(GeoslssError, match="P001 has values.*also given as empty or not measured"):
        read_counts([north, frame("plot,status|P001,no access")], PLOTS)


def test_equal_rows_are_merged_only_in_sheets_that_were_pasted_together():
    with pytest.raises(GeoslssError, match="Repeated plots"):
        read_counts(frame("plot,n|1,3|1,3|2,4"), PLOTS)
    assert_array_equal(heard(frame("plot,who,n|1,a,3|2,a,|1,a,3|2,b,4"), PLOTS)[0].values["n"], [3, 4, nan])


def test_columns_in_different_units_are_not_merged():
    with pytest.raises(GeoslssError, match="in g/kg.*in mg/kg"):
        read_counts([frame("plot,lead|,mg/kg|1,3"), frame("plot,lead|,g/kg|2,3")], PLOTS)


def test_a_file_given_twice_is_read_once(tmp_path):
    path = saved(tmp_path, "a.csv", "plot,sp|1,elm|1,elm|2,yew|3,yew")
    counts, said = heard([path, str(tmp_path / "." / "a.csv")], PLOTS, tally=True)
    assert list(counts.values["count"]) == [2, 1, 1] and "given twice" in said


@pytest.mark.may_warn("describes no individual")
def test_overlapping_tallies():
    first = frame("plot,sp,dbh|1,elm,20|1,yew,8.0|2,,")
    counts, said = heard([first, frame("plot,dbh,sp|1,8,Yew|1,20,elm|2,9,elm|3,,none")], PLOTS, tally=True)
    assert list(counts.values["count"]) == [2, 1, 0] and "counted once" in said
    for other, message in (("1,elm,21", "different individuals in 1"), ("1,none,", "also given as empty")):
        with pytest.raises(GeoslssError, match=message):
            read_counts([first, frame(f"plot,sp,dbh|{other}")], PLOTS, tally=True, absent="empty")


def test_a_tally_beside_a_table_of_the_plots():
    tables = [frame("plot,sp|1,elm|1,yew|2,elm"), frame("plot,soil,status|1,clay,done|2,sand,|3,peat,done")]
    counts = read_counts(tables, PLOTS, tally=True, labels="soil")
    assert list(counts.values["count"]) == [2, 1, 0] and list(counts.labels["soil"]) == [
        "clay",
        "sand",
        "peat",
    ]


def test_a_header_on_each_page_of_a_tally():
    counts = heard(frame("plot,sp|1,elm|2,elm|sp,plot|elm,2|yew,3|yew,1"), PLOTS, tally=True)[0]
    assert list(counts.values["count"]) == [2, 2, 1]


def test_species_from_two_crews():
    tables = [frame("plot,sp,n|1,elm,2|2,Elm,1"), frame("plot,n,sp|3,4,elm|3,5,yew")]
    assert_array_equal(heard(tables, PLOTS, species="sp")[0].values, [[2, 2, 0], [1, 1, 0], [9, 4, 5]])


def visits(name, first, last):
    rows = f"1,{first},elm,9|1,{last},elm,11|1,{last},yew,4|2,{first},elm,8|2,{last},elm,30|3,{last},yew,5"
    return frame(f"plot,{name},species,dbh|{rows}")


@pytest.mark.parametrize(
    "table",
    [
        visits("year", 2019, 2024),
        visits("Survey year", 2019, 2024),
        visits("census", 1, 2),
        visits("date", "2019-06-01", "2024-06-03T10:00:00Z"),
        visits("Date", "13/04/2024", "20/09/2024"),
        visits("Date of survey", "1.6.19", "2.6.24"),
        visits("date", "6/1/2019", "6/2/2024 1:22:44 PM"),
    ],
)
def test_two_visits_are_not_added_up(table):
    pattern = r'several visits.*(--where "[^"]*")'
    assert list(advised(table, pattern, tally=True).values["count"]) == [2, 1, 1]
    assert list(advised(table, pattern, species="species", values="dbh").values["elm"]) == [11, 30, 0]
    assert list(advised(table.drop(index=2), pattern, values="dbh").values["dbh"]) == [11, 30, 5]


def test_visits_may_be_added_up_on_request_or_be_the_classes():
    table = visits("year", 2019, 2024)
    counts, said = heard(table, PLOTS, tally=True, where="year in (2019, 2024)")
    assert list(counts.values["count"]) == [3, 2, 1] and "taken together" in said
    assert list(read_counts(table, PLOTS, tally=True, species="year").values["2019"]) == [1, 1, 0]


def test_signs_of_two_visits_are_warned_of():
    assert '--where "planted = 2024"' in heard(visits("planted", 2019, 2024), PLOTS, tally=True)[1]
    assert "same 'tag'" in heard(frame("plot,tag|1,7|1,7|2,8|3,9"), PLOTS, tally=True)[1]
    assert not heard(visits("date", "2024-06-01", "2024-06-02"), PLOTS, tally=True)[1]
    assert not heard(frame("plot,year,sp|1,2023,elm|1,2023,elm|2,2024,elm|3,2024,elm"), PLOTS, tally=True)[1]


TREES = frame("plot,Tree species,dbh,status|1,elm,9,live|1,red oak,10.0,dead|2,Elm,30,live|3,none,,")


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("dbh>=10", [1, 1, 0]),
        ("dbh == 10", [1, 0, 0]),
        ("tree_species = ELM", [1, 1, 0]),
        ("Tree species != elm", [1, 0, 0]),
        ("'Tree species' in (elm, red oak)", [2, 1, 0]),
        ('"tree species" not in ["elm"]', [1, 0, 0]),
        ("dbh < 10 or dbh > 20 and status = dead", [1, 0, 0]),
        ("(dbh < 10 | dbh > 20) & status = live", [1, 1, 0]),
        ("not status = dead AND dbh between 5 and 9", [1, 0, 0]),
        (["status = live", "dbh > 9"], [0, 1, 0]),
    ],
)
def test_a_plot_with_none_of_the_chosen_individuals_is_empty(where, expected):
    for absent in (None, "unvisited"):
        counts, said = heard(TREES, PLOTS, tally=True, where=where, absent=absent)
        assert list(counts.values["count"]) == expected and not said


def test_a_plot_with_no_rows_of_the_chosen_visit_is_not_taken_for_empty():
    table, options = visits("year", 2019, 2024), {"tally": True, "where": "year = 2019 and dbh > 8"}
    with pytest.raises(GeoslssError, match="no records of P003 .* that meet --where"):
        read_counts(table, PLOTS, **options)
    assert_array_equal(heard(table, PLOTS, absent="unvisited", **options)[0].values["count"], [1, 0, nan])


@pytest.mark.parametrize(
    "where", ["date = 2024", "year = 2024", "year(date) > 2023", "date >= 2024-01-01", "date = 2024-05"]
)
def test_dates_are_chosen_by_their_year_month_or_day(where):
    days = [datetime.datetime(2023, 5, 1, 9), pd.Timestamp("2024-05-02"), "2 May 2024"]
    table = pd.DataFrame({"plot": [1, 1, 2], "date": days, "n": [3, 4, 5]})
    assert_array_equal(read_counts(table, PLOTS, where=where).values["n"], [4, 5, nan])


def test_rows_that_are_not_chosen_need_not_be_sound():
    table = frame("site,plot,analyte,v|a,1,lead,3|a,1,zinc,<2|b,77,lead,1|a,2,lead,4|a,3,lead,5")
    counts = read_counts(table, PLOTS, species="analyte", where="site = a and analyte = lead")
    assert list(counts.values["lead"]) == [3, 4, 5]
    assert counts.account["rows_left_out"][0]["rows"] == 2


@pytest.mark.may_warn("is read as layers")
def test_a_missing_layer_stays_missing_when_it_is_chosen():
    table = frame("plot,depth,v|1,0-10,3|1,10-30,2|2,10-30,4")
    assert_array_equal(
        read_counts(table, PLOTS, species="depth", where="depth = 0-10").values["v"], [3, nan, nan]
    )


def test_a_year_that_is_written_once_for_several_rows():
    with pytest.raises(GeoslssError, match="no 'year'.*row 3. Fill it in"):
        read_counts(
            frame("plot,year,sp|1,2019,elm|1,2024,elm|1,,yew"), PLOTS, tally=True, where="year = 2024"
        )


def test_doubtful_conditions_are_warned_of():
    assert "'oka', which no row" in heard(TREES, PLOTS, tally=True, where="tree_species in (elm, oka)")[1]
    table = frame("plot,sp,dbh|1,elm,|1,elm,20|2,elm,20|3,elm,20")
    assert "have no 'dbh': row 1" in heard(table, PLOTS, tally=True, where="dbh > 10")[1]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("dbh", "expected one of ="),
        ("", "expected a column"),
        ("dbh > ", "expected a value"),
        ("dbh > 10,5", "expected the end"),
        ("5 < dbh < 10 < 20", "expected the end"),
        ("species = 'elm", "open quote"),
        ("len(species) > 1", "cannot be read"),
        ("(" * 500 + "dbh > 1", "nested too deeply"),
        ("girth > 1", "no column 'girth'"),
        ("dbh > big", "Both must be numbers"),
        ("species > 1", "not numbers"),
        ("dbh > 500", "No row.*holds: 9, 11"),
        ("date > 2024-03-01", "day or the month first"),
        ("date > 2024-13-01", "no such date"),
    ],
)
def test_conditions_that_are_refused(where, message):
    with pytest.raises(GeoslssError, match=message):
        read_counts(visits("date", "1/6/2024", "2/6/2024"), PLOTS, tally=True, where=where)


def test_tallies_that_were_pasted_together_are_not_added_up_in_silence():
    rows = "plot,sp,dbh|1,elm,3|1,yew,4|2,elm,5|plot,sp,dbh|{}|3,elm,1"
    with pytest.raises(GeoslssError, match="1 has rows under more than one header.*listed again"):
        read_counts(frame(rows.format("1,elm,3|1,yew,4")), PLOTS, tally=True)
    assert "They were added up" in heard(frame(rows.format("1,elm,9")), PLOTS, tally=True)[1]
    counts, said = heard(frame(rows.format("2,elm,5")), PLOTS, tally=True)  # a page that ends within a plot
    assert list(counts.values["count"]) == [2, 2, 1] and "They were added up" in said


def test_visits_in_two_files_are_not_put_together():
    tables = [frame(f"plot,year,sp,n|1,{rest}") for rest in ("2019,elm,2", "2024,yew,3")]
    counts = advised(tables, r'(--where "[^"]*")', species="sp", absent="empty")
    assert counts.values.loc["P001"].to_dict() == {"n": 3, "yew": 3}


def test_rows_that_differ_in_another_column_are_not_merged():
    with pytest.raises(GeoslssError, match="add --subplots quadrat"):
        read_counts(frame("plot,quadrat,a,b|1,1,2,|1,2,,3"), PLOTS, values=["a", "b"])
