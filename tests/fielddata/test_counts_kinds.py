"""Kinds of column, subplots, layers and the area searched. All data are synthetic."""

import json
import re

import pandas as pd
import pytest
from field_tables import PLOTS, POINTS, advised, frame, heard
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from geoslss.errors import GeoslssError
from geoslss.fielddata import Source, read_counts


def read(rows, plots=PLOTS, **options):
    return read_counts(frame(rows), plots, **options)


def test_every_variable_has_its_source():
    rows = "plot,sp,Mass [kg],Cover|1,oak,2,5|2,ash,1,5|3,oak,1,5"
    kinds = {"cover": "per-ha", "height": "mean", "count": "mean", "COVER": "mean"}
    counts = read(rows, tally=True, species="sp", values=["mass [kg]", "cover"], kinds=kinds)
    assert list(counts.sources) == list(counts.values)
    assert counts.sources["count: oak"] == Source("count", None, "amount", True)
    assert counts.sources["mass [kg]: ash"] == Source("Mass [kg]", "kg", "amount", False)
    assert counts.sources["cover"] == Source("Cover", None, "mean", True, of_individuals=True)
    assert read("plot,pH|1,6", POINTS).sources["pH"] == Source("pH", None, "mean", False)
    assert read("plot,T_Ha|1,6", kinds={"t ha": "per-ha"}).sources["T_Ha"].kind == "per-ha"


QUADRATS = "plot,quadrat,species,n|1,1,vetch,4|1,2,vetch,6|1,2,rush,8|2,1,none,|2,2,rush,3|3,1,,0|3,2,,0"


@pytest.mark.parametrize(("kind", "share"), [("amount", 1), ("mean", 0.5), ("per-ha", 0.5)])
def test_amounts_add_over_subplots_and_the_rest_average(kind, share):
    counts, said = heard(frame(QUADRATS), PLOTS, species="species", subplots="quadrat", kinds={"n": kind})
    assert list(counts.values) == ["n", "rush", "vetch"]
    assert ("is read like cover" in said) if kind == "mean" else not said
    assert_allclose(counts.values / share, [[18, 8, 10], [3, 3, 0], [0, 0, 0]])
    assert ("cover the whole plot" in " ".join(counts.account["summary"])) == (kind == "amount")


def test_the_advice_for_quadrats_keeps_the_value():
    counts = advised(frame(QUADRATS), r"add (--subplots \w+) to combine[^-]*$", species="species", values="n")
    assert_array_equal(counts.values["vetch"], [10, 0, 0])
    counts = advised(frame(QUADRATS), r"add (--subplots \w+) to.* (--species \w+) for")
    assert_array_equal(counts.values["vetch"], [10, 0, 0])


def test_the_advice_for_individuals_keeps_the_value():
    rows = frame("plot,species,kg|1,oak,2|1,oak,5|2,ash,1|3,oak,1")
    counts = advised(rows, r"individual add (--tally --value \w+),", species="species", values="kg")
    assert_array_equal(counts.values["kg: oak"], [7, 0, 1])
    said = heard(rows.rename(columns={"kg": "abundance"}), PLOTS, tally=True)[1]
    assert "add --value abundance" in said


def test_cores_at_a_point_are_averaged():
    rows = "plot,core,ph|1,a,6|1,b,7|2,a,5|2,b,|3,a,|3,b,"
    with pytest.raises(GeoslssError, match="add --subplots core"):
        read(rows, POINTS)
    for plots, expected, told in (
        (POINTS, [6.5, 5, nan], "mean is of the other"),
        (PLOTS, [13, nan, nan], "no sum"),
    ):
        counts, said = heard(frame(rows), plots, subplots="core")
        assert_array_equal(counts.values["ph"], expected)
        assert "Some rows of 2 have no 'ph'" in said and told in said


@pytest.mark.may_warn("fewer subplots")
def test_subplots_that_are_lacking_or_unnamed():
    assert "P002 have fewer subplots" in heard(frame("plot,q,n|1,1,2|1,2,2|2,1,3"), PLOTS, subplots="q")[1]
    with pytest.raises(GeoslssError, match="no 'q': row 2"):
        read("plot,q,n|1,1,2|1,,2", subplots="q")
    with pytest.raises(GeoslssError, match="Repeated plots"):
        read("plot,q,n|1,1,2|1,1,3", subplots="q")
    counts = read("plot,q,n,status|1,1,2,|1,2,3,|1,,,done|2,,,no access|3,,4,", subplots="q")
    assert_array_equal(counts.values["n"], [5, nan, 4])


@pytest.mark.may_warn("mean is of the other rows")
@pytest.mark.may_warn("Rows with no h", "is already per hectare")
def test_a_tally_adds_densities_and_averages_means():
    rows = "plot,sp,h,ba|1,oak,10,2|1,oak,20,2|1,ash,30,2|2,ash,8,2|2,ash,,2"
    kinds = {"h": "mean", "ba": "per-ha"}
    counts = read(rows, tally=True, species="sp", values=list(kinds), kinds=kinds, absent="empty")
    assert_array_equal(counts.values[["count", "h", "ba", "h: oak"]], [[3, 20, 6, 15], [2, 8, 4, 0], [0] * 4])
    assert_array_equal(
        [one.base for one in counts.variables if one.name in ("h", "h: oak")], [[3, 1, 0], [2, 0, 0]]
    )


@pytest.mark.may_warn("describes no individual")
@pytest.mark.may_warn("is already per hectare")
def test_a_tally_in_subplots():
    rows = "plot,q,sp,ba|1,1,oak,2|1,1,oak,2|1,2,none,|2,1,ash,2|2,2,ash,4|3,1,,|3,2,,"
    values = read(rows, tally=True, subplots="q", values="ba", kinds={"ba": "per-ha"}).values
    assert_array_equal(values, [[2, 2], [2, 3], [0, 0]])


def layers(column="depth", value="soc_t_ha"):
    return f"plot,{column},{value}|1,0-10,4|1,10-30,2|2,0-10,5|3,0-10,1|3,10-30,1"


@pytest.mark.may_warn("is read as layers")
@pytest.mark.parametrize("column", ["depth", "Horizon", "soil_layer", "Depth class (cm)", "band"])
@pytest.mark.parametrize("plots", [PLOTS, POINTS])
def test_a_missing_layer_is_missing(column, plots):
    counts = read(layers(column), plots, species=column)
    assert_array_equal(counts.values, [[6, 4, 2], [nan, 5, nan], [2, 1, 1]])
    assert "read as layers" in " ".join(counts.account["summary"])
    assert_array_equal(read(layers(column), plots, species=column, unlisted="zero").values.iloc[1], [5, 5, 0])


@pytest.mark.may_warn("is read as layers")
@pytest.mark.parametrize(
    ("value", "plots", "kinds"), [("v", PLOTS, {"v": "mean"}), ("v", POINTS, {}), ("clay_pct", PLOTS, {})]
)
@pytest.mark.parametrize("unlisted", [None, "zero", "missing"])
def test_a_mean_is_not_summed_over_layers(value, plots, kinds, unlisted):
    counts = read(layers(value=value), plots, species="depth", kinds=kinds, unlisted=unlisted)
    assert list(counts.values) == ["0-10", "10-30"]


@pytest.mark.may_warn("is read as species")
@pytest.mark.parametrize(("column", "value"), [("dbh_class", "stems"), ("size", "stems_ha"), ("band", "n")])
def test_size_classes_are_not_layers(column, value):
    assert_array_equal(read(layers(column, value), species=column).values.iloc[1], [5, 5, 0])


def test_an_unclear_class_of_a_mean_is_warned_of():
    rows = "plot,{},cover|1,a,4|1,b,2|2,a,5|3,b,1"
    for column, warned in (("species", False), ("what", True)):
        counts, said = heard(frame(rows.format(column)), PLOTS, species=column, kinds={"cover": "mean"})
        assert_array_equal(counts.values["b"], [2, 0, 1])
        assert ("--unlisted missing" in said) == warned
    counts = read(rows.format("what"), species="what", unlisted="missing")
    assert_array_equal(counts.values["b"], [2, nan, 1])
    with pytest.raises(GeoslssError, match="--unlisted.*needs --species"):
        read("plot,n|1,2", unlisted="zero")


@pytest.mark.may_warn("describes no individual")
@pytest.mark.parametrize("name", ["searched_m2", "Searched (m²)", "site/searched_m2"])
def test_the_area_searched(name):
    counts = read(f"plot,n,{name}|1,2,50|2,3,")
    assert list(counts.values) == ["n"]
    assert_array_equal(counts.searched, [50, nan, nan])
    counts = read(f"plot,sp,{name}|1,oak,50|1,ash,|1,oak,50|2,oak,|3,,20", tally=True)
    assert_array_equal([counts.searched, counts.values["count"]], [[50, nan, 20], [3, 1, 0]])
    with pytest.raises(GeoslssError, match="disagree.*'50'.*'60'"):
        read(f"plot,sp,{name}|1,oak,50|1,ash,60", tally=True, absent="empty")


def test_the_area_searched_in_subplots_has_one_reading():
    rows = "plot,q,n,searched_m2|1,1,2,{}|1,2,3,{}"
    for areas in ((4, 4), (4, 90), (60, 70)):
        with pytest.raises(GeoslssError, match="rename the column to subplot_m2.*one row of each plot"):
            read(rows.format(*areas), subplots="q")
    assert read(rows.format(4, 4).replace("searched", "subplot"), subplots="q").searched["P001"] == 8
    assert read(rows.format(8, ""), subplots="q").searched["P001"] == 8
    assert read(rows.format(80, 80), subplots="q").searched["P001"] == 80  # 160 is more than the plot
    with pytest.raises(GeoslssError, match="blank for some subplots of P001"):
        read(rows.format(4, "").replace("searched", "subplot"), subplots="q")


@pytest.mark.parametrize("options", [{}, {"values": "n"}, {"tally": True}])
@pytest.mark.parametrize("name", ["area_m2", "Area m2", "site-area_m2"])
def test_an_edited_area_is_noticed(options, name):
    source = frame(f"plot,{name},n|1,100,1|2,50,1|3,100,1")
    assert re.search("not this survey's: 2 '50'.*searched_m2", heard(source, PLOTS, **options)[1])


def test_the_account():
    source = frame("Plot,year,habitat,oak,ash|1,2026,bog,3,|2,2026,bog,4,|Total,,,7,")
    account = json.loads(json.dumps(read_counts(source, PLOTS).account))
    assert account["files"] == [] and account["id_column"] == "Plot"
    assert account["columns_used"] == [{"column": "oak", "as": "value"}]
    assert [entry["column"] for entry in account["columns_skipped"]] == ["year", "habitat", "ash"]
    assert account["rows_left_out"] == [{"why": "totals", "rows": 1, "first": ["row 3 of the table"]}]
    assert "Columns of numbers skipped: year" in " ".join(account["summary"])


def test_unknown_is_a_status_but_only_in_the_status_column():
    counts, said = heard(pd.DataFrame({"plot": [1], "n": 1, "soil": "unknown", "status": "Not known"}), PLOTS)
    assert counts.status["P001"] == "unknown" and not said
    assert not heard(frame("plot,n,soil|1,2,unknown"), PLOTS)[1]


def test_the_advice_for_subplots_of_a_mean_averages_them():
    rows = frame("plot,quadrat,moss_pct|1,1,10|1,2,30")
    with pytest.raises(GeoslssError, match="add --subplots quadrat .* and --mean moss_pct to average"):
        read_counts(rows, PLOTS)
    assert read_counts(rows, PLOTS, subplots="quadrat", kinds={"moss_pct": "mean"}).values.iloc[0, 0] == 20
    rows = frame("plot,quadrat,species,cover|1,1,vetch,10|1,2,rush,30")
    assert (
        "add --subplots quadrat" in heard(rows, PLOTS, species="species", values="cover", absent="empty")[1]
    )
