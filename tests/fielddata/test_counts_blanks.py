"""Blanks that must not become zeros, and rows that are not what the options take them for. All synthetic."""

import pytest
from field_tables import PLOTS, POINTS, advised, frame, heard
from numpy import nan
from numpy.testing import assert_array_equal

from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts

SHEET = "plot_id,status,species,dbh,notes|1,,oak,20,|1,,ash,30,|2,,,,too steep|3,measured,,,"
CORES = "plot,depth,stock|1,0-10,30|1,10-30,20|2,0-10,40|3,0-10,10|3,10-30,5"
STOCK = {"values": "stock", "kinds": {"stock": "per-ha"}}
SQUARED = {"tally": True, "derive": "area = dbh^2"}


@pytest.mark.parametrize(
    "rows", [SHEET, "plot_id,search,status,dbh|1,Circle,,20|1,Circle,,30|2,Circle,,|3,Circle,ok,"]
)
def test_an_untouched_row_of_a_sheet_is_no_empty_plot(rows):
    with pytest.raises(GeoslssError, match="no records of P002 in"):
        read_counts(frame(rows), PLOTS, tally=True)
    for absent, count in (("empty", 0), ("unvisited", nan)):
        counts, said = heard(frame(rows), PLOTS, tally=True, absent=absent)
        assert_array_equal(counts.values["count"], [2, count, 0])
        assert not said


def test_a_sheet_with_nothing_filled_in_has_no_trees():
    with pytest.raises(GeoslssError, match="no records of P001, P002, P003"):
        read_counts(frame("plot_id,status,species,notes|1,,,|2,,,|3,,,"), PLOTS, tally=True)


@pytest.mark.parametrize(("absent", "count"), [(None, 0), ("unvisited", nan)])
def test_a_bare_id_in_a_list_of_ones_own_yields_to_absent(absent, count):
    counts, _ = heard(frame("plot,species|1,oak|2,|3,ash"), PLOTS, tally=True, absent=absent)
    assert_array_equal(counts.values["count"], [1, count, 1])


@pytest.mark.parametrize("options", [{"tally": True}, {"species": "part"}, {"subplots": "part"}])
def test_a_blank_that_is_zero_leaves_the_rest_of_its_plot(options):
    rows = frame("plot,part,kg|1,a,2|1,b,|1,c,5|2,a,|2,b,|2,c,|3,a,1|3,b,1|3,c,1")
    for zero, first in ((False, nan), (True, 7)):
        counts, _ = heard(rows, PLOTS, values="kg", missing="zero" if zero else "error", **options)
        assert_array_equal(counts.values["kg"], [first, nan, 3])


def test_layers_are_not_tallied_or_averaged_unawares():
    with pytest.raises(GeoslssError, match="2 has fewer.*--species depth without"):
        read_counts(frame(CORES), POINTS, tally=True, **STOCK)
    assert "2 has fewer" in heard(frame(CORES), POINTS, tally=True, values="stock")[1]
    assert "give --species depth" in heard(frame(CORES), POINTS, subplots="depth", **STOCK)[1]
    with pytest.raises(GeoslssError, match=r"add --species depth for a row per depth\. To say"):
        read_counts(frame(CORES), POINTS, **STOCK)
    trees = frame("plot,layer,stock|1,canopy,2|1,canopy,2|1,lower,2|2,canopy,2|3,canopy,2|3,lower,2")
    assert read_counts(trees, POINTS, tally=True, **STOCK).values["stock"].tolist() == [6, 2, 4]


def test_a_layer_is_one_however_its_range_is_written():
    rows = frame(CORES + "|2,10 – 30 cm,1")
    assert heard(rows, POINTS, species="depth", **STOCK)[0].values["stock"].tolist() == [50, 41, 15]
    assert "Oct-30 is in 1 of 3" in heard(frame(CORES + "|2,Oct-30,1"), POINTS, species="depth", **STOCK)[1]


def test_the_advice_for_a_tree_list_is_a_tally():
    rows = frame("plot,dbh|1,2|1,3|2,4|3,5")
    counts = advised(rows, r"individual add (--tally --value \w+),", derive="area = dbh^2", values="area")
    assert counts.values["area"].tolist() == [13, 16, 25]
    with pytest.raises(GeoslssError, match="If a row is a mistake.*--tally --value area,"):
        read_counts(rows, PLOTS, derive="area = dbh^2")
    with pytest.raises(GeoslssError, match="--tally --mean dbh,"):
        read_counts(rows, PLOTS)


@pytest.mark.parametrize("name", ["n", "stems", "count"])
def test_rows_of_several_trees_are_noticed_beside_a_formula(name):
    rows = frame(f"plot,dbh,{name}|1,2,3|1,3,3|2,4,1|3,5,1")
    assert f"whatever '{name}' says" in heard(rows, PLOTS, **SQUARED)[1]


def test_a_formula_does_not_hide_what_is_wrong_with_a_size():
    assert "'-9' (row 1) was read as a number" in heard(frame("plot,dbh|1,-9|2,4|3,5"), PLOTS, **SQUARED)[1]
    for dbh, warns in ((60, True), (6, False)):
        rows = frame(f"plot,dbh|1,{dbh}|2,400|3,500")
        said = heard(rows, PLOTS, tally=True, concentric=[(4, 9, "dbh < 10")])[1]
        assert ("unit that was planned" in said) == warns


def test_a_prism_count_has_no_plain_mean_tree_and_no_count_in_a_formula():
    rows, kinds = frame("plot,dbh|1,20|1,40|2,40|3,50"), {"ba": "per-ha", "dbh": "mean"}
    options = {"tally": True, "values": list(kinds), "kinds": kinds}
    assert "not the mean tree" in heard(rows, POINTS, derive="ba = 2", **options)[1]
    with pytest.raises(GeoslssError, match="Write 1 in its place"):
        read_counts(rows, POINTS.assign(count=7.0), derive="ba = 2 * count", **options)


def test_pi_may_be_written_as_in_a_spreadsheet():
    counts = read_counts(frame("plot,r|1,2"), PLOTS, derive="area = PI() * r^2")
    assert counts.values["area"].iloc[0] == pytest.approx(12.56637)
