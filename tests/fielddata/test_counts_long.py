"""Tables with a row per species or per individual. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from geoslss.errors import GeoslssError, collecting
from geoslss.fielddata import read_counts
from geoslss.vocabulary import plot_ids

PLOTS = pd.DataFrame({"plot_id": plot_ids(4), "reserve": [0, 0, 0, 1]})


def read(rows, plots=PLOTS, **options):
    header, *body = (row.split(",") for row in rows.split("|"))
    return read_counts(pd.DataFrame(body, columns=header), plots, **options)


def test_a_tally_by_species_equals_a_pivot_table():
    rng = np.random.default_rng(1)
    plots = pd.DataFrame({"plot_id": plot_ids(60)})
    trees = pd.DataFrame({"plot_id": rng.choice(plots["plot_id"], 150), "mass": rng.gamma(2, size=150)})
    trees["species"] = rng.choice(["oak", "ash", "elm"], 150)
    values = read_counts(trees, plots, species="species", tally=True, values="mass", absent="empty").values
    assert list(values)[:3] == ["count", "mass", "count: ash"]
    for name, how in (("count", "size"), ("mass", "sum")):
        pivot = trees.groupby(["plot_id", "species"])["mass"].agg(how).unstack()
        pivot = pivot.reindex(plots["plot_id"]).fillna(0)
        assert_allclose(values[[f"{name}: {kind}" for kind in pivot]], pivot)
        assert_allclose(values[name], pivot.sum(axis=1))


@pytest.mark.may_warn("In the column", "have no sum of it")
def test_a_row_per_species():
    values = read("plot,sp,n|1,oak,2|1,ash,3|2,Oak,1|3,ash,", species="sp").values
    assert list(values) == ["n", "ash", "oak"]
    assert_array_equal(values, [[5, 3, 2], [1, 0, 1], [nan, nan, 0], [nan, nan, nan]])


@pytest.mark.parametrize("options", [{"species": "sp"}, {"tally": True}])
def test_the_user_must_say_what_no_rows_means(options):
    rows = "plot,sp,n|1,oak,1|3,oak,1"
    with pytest.raises(GeoslssError, match="no records of P002 in.*--absent empty.*--absent unvisited"):
        read(rows, **options)
    for absent, second in (("empty", 0), ("unvisited", nan)):
        counts = read(rows, absent=absent, **options)
        assert_array_equal(counts.values.iloc[:, 0], [1, second, 1, nan])


@pytest.mark.may_warn("no species given")
@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("2,,,,bog,", 0),
        ("2,none,,,bog,", 0),
        ("2,No trees,0,,bog,", 0),
        ("2,,0,,bog,", 0),
        ("2,,,measured,bog,", 0),
        ("2,,,,bog,nothing found", 0),
        ("2,,,inaccessible,bog,", nan),
        ("2,,,not target,,", nan),
        ("2,,,not visited,,", nan),
        ("2,oak,,,bog,", 1),
        ("2,,12,,bog,", 1),
        ("2,oak,0,,bog,", 1),
    ],
)
@pytest.mark.parametrize("species", [None, "species"])
@pytest.mark.may_warn("Rows with no dbh")
def test_which_rows_are_individuals(row, expected, species):
    rows = f"plot,species,dbh,status,habitat,notes|1,oak,30,,wood,|1,oak,20,,wood,|{row}|3,ash,9,,wood,"
    counts = read(rows, tally=True, species=species, absent="empty")
    assert_array_equal(counts.values["count"], [2, expected, 1, nan])


@pytest.mark.may_warn("counts as no individual")
def test_a_tally_of_bare_ids():
    assert_array_equal(read("plot|1|1|2|3|1", tally=True).values["count"], [3, 1, 1, nan])
    counts = read("plot,status|1,|1,|2,measured|3,no access", tally=True)
    assert_array_equal(counts.values["count"], [2, 0, nan, nan])


def test_none_can_describe_an_individual():
    for column in ("damage", "notes"):
        counts = read(f"plot,{column}|1,none|2,none|2,bark|3,bark", tally=True)
        assert_array_equal(counts.values["count"], [1, 2, 1, nan])


@pytest.mark.may_warn("In the column")
def test_spellings_of_a_species_are_merged():
    values = read("plot,sp|1,Ash|1,Ash|2,ash.|3,Ａｓｈ", tally=True, species="sp").values
    assert list(values) == ["count", "Ash"]
    assert_array_equal(values["Ash"], [2, 1, 1, nan])


def test_an_unmeasured_individual_leaves_the_sum_blank():
    with collecting(relay=False) as said:
        counts = read("plot,sp,m|1,oak,2|1,ash,|2,oak,4|2,oak,1|3,,", tally=True, values=["count", "m"])
    assert_array_equal(counts.values, [[2, nan], [2, 5], [0, 0], [nan, nan]])
    assert any("rows of 1 have no 'm'" in message for message in said)


def test_a_blank_row_per_species_is_not_taken_for_an_empty_plot():
    with pytest.raises(GeoslssError, match="no records of P002 in"):
        read("plot,sp,n|1,oak,2|2,,|3,,0", species="sp")
    assert_array_equal(read("plot,sp,n|1,oak,2|2,none,|3,,0", species="sp").values["n"], [2, 0, 0, nan])


@pytest.mark.may_warn("no species given")
def test_counts_without_a_species_stay_in_the_sum():
    values = read("plot,sp,n|1,oak,2|1,,3", species="sp", absent="empty").values
    assert values.loc["P001"].to_dict() == {"n": 5, "no species given": 3, "oak": 2}


def test_failed_plots_of_the_survey_need_no_rows():
    plots = PLOTS.assign(status=["planned", "replaced", "non-target", "reserve"])
    for absent in (None, "empty"):
        counts = read("plot,sp|1,oak|4,oak", plots, tally=True, absent=absent)
        assert_array_equal(counts.values["count"], [1, nan, nan, 1])


def test_labels_and_status_are_per_plot():
    rows = "plot,sp,soil,status|1,oak,clay,ok|1,ash,,|2,oak,sand,planned|2,ash,sand,done|3,oak,,"
    counts = read(rows, tally=True, labels="soil")
    assert list(counts.labels["soil"]) == ["clay", "sand", None, None]
    assert list(counts.status) == ["measured", "measured", None, None]


@pytest.mark.may_warn("In the column")
@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("plot,sp,n|1,oak,2|1,OAK,2", {"species": "sp"}, "repeated.*1 oak.*--tally"),
        ("plot,sp,count|1,oak,2|1,ash,1", {"tally": True}, "each row as one individual"),
        ("plot,sp|1,oak|1,ash", {"tally": True, "labels": "sp"}, "P001.*differ in 'sp'"),
        ("plot,sp,status|1,oak,ok|1,ash,no access", {"tally": True}, "P001.*differ in 'status'"),
        ("plot,sp|1,oak|,ash|2,oak", {"tally": True}, "without a plot id.*row 2"),
        ("plot,sp|1,oak|2,oak|,ash", {"tally": True}, "without a plot id.*row 3"),
        ("plot,sp|,ash|1,oak|2,oak", {"tally": True}, "without a plot id.*row 1"),
        ("plot,damage|1,yes|1,|2,", {"tally": True}, "say nothing in damage: row 2"),
        ("PARENT_KEY,sp|uuid:a,oak", {"tally": True}, "repeats"),
        ("plot|1|2|P0O3", {"tally": True}, "Unknown plots.*P0O3"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(GeoslssError, match=message):
        read(rows, absent="empty", **options)
