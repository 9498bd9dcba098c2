"""Tables that would be counted twice, or as zeros, and the advice that leads to the right number."""

import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest
from field_tables import PLOTS, advised, frame, heard, saved, workbook
from numpy.testing import assert_array_equal

from geoslss.disk import sqlite
from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts

ONE, TWO, THREE = "1,elm,11|1,yew,12", "2,elm,21|2,elm,22", "3,yew,31"


def tallied(source, **options):
    return heard(source, PLOTS, tally=True, **options)[0].values["count"].tolist()


@pytest.mark.parametrize(
    "rows",
    [
        f"{ONE}|{TWO}|plot,sp,dbh|{TWO}|{THREE}",
        f"{ONE}|{TWO}|plot,dbh,sp|2,21,elm|2,22,elm|3,31,yew",
        f"{ONE}|{TWO}|{THREE}|{ONE}|{TWO}|{THREE}",
        f"{ONE}|{TWO}|{THREE}|{TWO}",
    ],
)
def test_rows_pasted_twice_stop_a_tally(rows):
    with pytest.raises(GeoslssError, match="listed again.*delete one copy.*a number of its own"):
        tallied(frame(f"plot,sp,dbh|{rows}"))


def test_like_individuals_count_once_they_are_numbered():
    source = frame(f"plot,sp,dbh|{ONE}|{TWO}|{THREE}|{ONE}")
    assert tallied(source.assign(stem=range(7))) == [4, 2, 1]


def test_twins_side_by_side_are_warned_of_only_if_measured():
    source = frame(f"plot,sp,dbh|{ONE}|{TWO}|{TWO}|{THREE}")
    assert "2 has every row twice" in heard(source, PLOTS, tally=True)[1]
    assert not heard(source.drop(columns="dbh"), PLOTS, tally=True)[1]


def test_a_check_visit_by_another_crew():
    source = frame("plot,crew,dbh|1,A,10|1,A,20|1,B,10.2|2,B,7|3,A,8")
    with pytest.raises(GeoslssError, match="rows of 1 .*differ in 'crew'.*check visit.*same 'crew'"):
        tallied(source)
    assert tallied(source.drop(2)) == [2, 1, 1]
    assert tallied(source.assign(crew="A")) == [3, 1, 1]
    assert "check visit" in heard(source.rename(columns={"crew": "observer"}), PLOTS, tally=True)[1]


def censuses(name, early, late):
    return frame(f"plot,{name},dbh|1,{early},5|1,{late},6|1,{late},7|2,{early},8|2,{late},9|3,{late},4")


@pytest.mark.parametrize(
    ("name", "early", "late"),
    [
        ("date", "2019-07", "2024-07"),
        ("date", "07/2019", "07/2024"),
        ("date", "July 2019", "July 2024"),
        ("date", "Jul-19", "Jul-24"),
        ("date", "43650", "45480.5"),
        ("date", "2019", "2024"),
        ("Datum", "4. März 2019", "4. März 2024"),
        ("fecha", "4 de enero de 2019", "4 de enero de 2024"),
        ("date", "4 lipca 2019", "4 lipca 2024"),
        ("recorded_on", "2019-07-04", "2024-07-04"),
    ],
)
def test_two_censuses_however_they_are_dated(name, early, late):
    source = censuses(name, early, late)
    assert advised(source, r'(--where "[^"]*")', tally=True).values["count"].tolist() == [2, 1, 1]
    assert tallied(source, where="year = 2024") == [2, 1, 1]


@pytest.mark.parametrize(
    "dates", [("2019-07-04", "2024-07-04"), ("4 février 2024", "4 août 2024"), ("wet 2019", "wet 2024")]
)
def test_dates_under_any_heading(dates):
    counts = advised(censuses("kiedy", *dates), r'(--where "[^"]*")', tally=True)
    assert counts.values["count"].tolist() == [2, 1, 1]


def test_numbers_of_photographs_are_no_years():
    source = frame("plot,image|1,IMG_2001|1,IMG_2002|2,IMG_2003|3,IMG_2004")
    assert tallied(source) == [2, 1, 1]


def test_year_needs_dates_that_agree():
    source = frame("plot,start,end,dbh|1,2023-12-31,2024-01-01,5")
    with pytest.raises(GeoslssError, match="start, end .*differ in their years"):
        tallied(source, where="year = 2024")


@pytest.mark.parametrize("options", [{"tally": True}, {"species": "sp"}])
@pytest.mark.parametrize("words", ["not visited", "No access"])
def test_a_status_where_the_species_belongs(words, options):
    rows = "plot,sp,n,plot_status|1,elm,1,|1,yew,1,|2,elm,1,|3,{},,{}"
    with pytest.raises(GeoslssError, match="move those words to a column plot_status"):
        read_counts(frame(rows.format(words, "")), PLOTS, **options)
    counts = read_counts(frame(rows.format("", words)), PLOTS, absent="empty", **options)
    assert_array_equal(counts.values.iloc[:, 0], [2, 1, np.nan])


@pytest.mark.parametrize(("flag", "mark"), [("Cd_flag", "<"), ("Cd qualifier", "U"), ("flag Cd", "<LOD")])
def test_a_detection_limit_that_is_flagged_in_another_column(flag, mark):
    source = frame(f"plot,Cd (mg/kg),{flag},Zn|1,4,{mark},1|2,6,,2|3,1,{mark},3")
    counts = advised(source, "(--below-limit half)")
    assert_array_equal(counts.values, [[2, 1], [6, 2], [0.5, 3]])
    assert "half the limit, on 2 of 3 rows" in " ".join(counts.account["summary"])
    assert "--below-limit was not used" in heard(source, PLOTS, values="Zn", below_limit="zero")[1]


def test_a_flag_that_names_no_column():
    with pytest.raises(GeoslssError, match="not of which column.*'Cd flag'"):
        read_counts(frame("plot,Cd,flag,Zn|1,4,<,1"), PLOTS, below_limit="half")


def test_a_number_merged_over_two_plots(tmp_path):
    book = workbook(tmp_path, ["B2:B3"], S="plot,elm,yew|1,4,1|2,,2|3,5,3")
    with pytest.raises(GeoslssError, match="'elm'.*each or of all together"):
        read_counts(book, PLOTS)
    assert read_counts(book, PLOTS, values="yew").values["yew"].tolist() == [1, 2, 3]


def export(folder, name, submissions, repeats):
    with zipfile.ZipFile(folder / name, "w") as archive:
        main = f"SubmissionDate,start,plot_id,KEY,ReviewState|{submissions}"
        archive.writestr("form.csv", main.replace("|", "\n"))
        archive.writestr("form-stem.csv", f"dbh,PARENT_KEY,KEY|{repeats}".replace("|", "\n"))
    return folder / name


DAY = "2025-01-09,2024-12-20"


def test_a_crew_whose_repeats_were_forgotten(tmp_path):
    first = export(tmp_path, "a.zip", f"{DAY},P001,a,|{DAY},P002,b,", "5,a,a1|6,a,a2")
    main = saved(tmp_path, "b.csv", f"SubmissionDate,start,plot_id,KEY,ReviewState|{DAY},P003,c,")
    with pytest.raises(GeoslssError, match="b.csv is a form's main table, but its repeats were not given"):
        tallied([first, main])
    assert tallied([first, main, saved(tmp_path, "c.csv", "dbh,PARENT_KEY,KEY|7,c,c1")]) == [2, 0, 1]


@pytest.mark.parametrize("order", [1, -1])
def test_a_submission_that_only_one_download_rejects(tmp_path, order):
    downloads = [
        export(tmp_path, f"{review}.zip", f"{DAY},P001,a,{review}|{DAY},P002,b,", "5,a,a1|6,b,b1")
        for review in ("approved", "rejected")
    ]
    with pytest.raises(GeoslssError, match="P001 in approved.zip.*only the latest download"):
        tallied(downloads[::order], absent="unvisited")


def test_the_year_of_a_form_is_that_of_the_visit(tmp_path):
    rows = f"{DAY},P001,a,|{DAY},P002,b,|{DAY},P003,c,|2025-06-02,2025-06-01,P001,d,"
    assert tallied(export(tmp_path, "a.zip", rows, "5,a,a1|6,d,d1|7,d,d2"), where="year=2024") == [1, 0, 0]


def test_a_sheet_for_each_crew(tmp_path):
    book = workbook(tmp_path, East=f"plot,sp,dbh|{ONE}|{TWO}", West=f"plot,sp,dbh|{TWO}|{THREE}")
    assert tallied(book, layer=["East", "west"]) == [2, 2, 1]
    said = heard(book, PLOTS, tally=True, layer="East", absent="empty")[1]
    assert "counts 3 as 0" in said and "add --layer West" in said


def test_a_plot_that_another_sheet_gives_as_lost_is_no_zero(tmp_path):
    book = workbook(
        tmp_path, Plots="plot,status,slope|1,ok,4|2,ok,5|3,no access,", Stems=f"plot,sp,dbh|{ONE}"
    )
    with pytest.raises(GeoslssError, match="count 3 as 0.*add --layer Plots"):
        tallied(book, layer="Stems", absent="empty")
    assert_array_equal(tallied(book, layer=["Stems", "Plots"], absent="empty"), [2, 0, np.nan])


def test_layers_with_gaps_name_the_other_reading():
    source = frame("plot,layer,cover|1,herb,10|1,shrub,60|2,herb,20|3,herb,30")
    options = {"species": "layer", "kinds": {"cover": "mean"}}
    with pytest.raises(GeoslssError, match="--unlisted zero.*--unlisted missing"):
        read_counts(source, PLOTS, **options)
    soil = frame("plot,layer,pH|1,A,5|1,B,6|2,A,4|3,A,5")
    assert "--unlisted zero" in heard(soil, PLOTS, species="layer")[1]
    counts, said = heard(source, PLOTS, unlisted="zero", **options)
    assert counts.values["shrub"].tolist() == [60, 0, 0] and not said


def test_a_geopackage_that_cannot_be_opened_in_place_is_read_from_a_copy(tmp_path, monkeypatch):
    path = tmp_path / "counts.gpkg"
    pyogrio.write_dataframe(PLOTS.assign(n=[4, 5, 6]), path, layer="plots")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    # A read-only folder does not stop root, so its effect on SQLite is put in by hand.
    opens, listed, seen = sqlite._opens, pyogrio.list_layers, []
    monkeypatch.setattr(sqlite, "_opens", lambda file, mode: file != path and opens(file, mode))
    monkeypatch.setattr(pyogrio, "list_layers", lambda name: seen.append(str(name)) or listed(name))
    counts = read_counts(path, PLOTS)
    assert counts.values["n"].tolist() == [4, 5, 6] and counts.account["files"] == ["counts.gpkg"]
    assert "counts.gpkg" not in seen[0]
