"""Joining field data to plots: ids, values, status and positions. All data are synthetic."""

from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from pyproj import Geod

from geoslss import limits
from geoslss.errors import GeoslssError, collecting
from geoslss.fielddata import read_counts
from geoslss.vocabulary import STATUSES, plot_ids

IDS = plot_ids(4)


@pytest.fixture
def plots():
    x = 500_000 + 1000.0 * np.arange(4)
    points = gpd.GeoSeries.from_xy(x, [5e6] * 4, crs=32632)
    lonlat = points.to_crs(4326)
    columns = {"plot_id": IDS, "x": x, "y": 5e6, "lon": lonlat.x, "lat": lonlat.y, "area_m2": 900.0}
    return gpd.GeoDataFrame({**columns, "weight": 25.0, "stratum": list("aabb")}, geometry=points)


def table(**columns):
    return pd.DataFrame({"plot_id": IDS, **columns})


def heard(*args, **options):
    with collecting(relay=False) as warnings:
        return read_counts(*args, **options), " ".join(warnings)


def test_rows_are_joined_by_id_and_gaps_stay_gaps(plots):
    counts = read_counts(pd.DataFrame({"plot_id": ["P004", "P001", "P002"], "n": [7, 0, None]}), plots)
    assert list(counts.values.index) == IDS
    assert_array_equal(counts.values["n"], [0, nan, nan, 7])
    assert list(counts.status) == [None] * 4


@pytest.mark.parametrize(
    "source",
    [
        {"P002": 5, "p1": 3},
        {2: 5, 1: 3},
        {"P002": {"count": 5}, "P001": {"count": 3}},
        {"plot_id": ["P001", "P002"], "count": [3, 5]},
        pd.Series([5, 3], ["P002", "P001"]),
        pd.DataFrame({"count": [3, 5]}, ["P001", "P002"]),
        pd.DataFrame({"count": [3, 5]}, pd.Index([1, 2], name="plot_id")),
        pd.DataFrame({"plot_id": ["P001", "P002"], "count": [3, 5]}, [10, 4]),
        pd.DataFrame({"plot_id": ["P001", "P002"], "count": [3, 5]}).set_index("plot_id", drop=False),
        pd.DataFrame({"plot_id": [1, 2, 3], "count": [3, 5, None]}).convert_dtypes(),
        pd.DataFrame({"Parcelle": ["P001", "P002"], "count": [Decimal(3), "5"]}),
        pd.DataFrame({"plot_id": ["P001", "P002"], "count": [3, 5]}).astype("category"),
    ],
)
def test_objects_in_memory(plots, source):
    values = read_counts(source, plots).values
    assert list(values) == ["count"]
    assert_array_equal(values["count"], [3, 5, nan, nan])


@pytest.mark.parametrize(
    "typed", ["p3", " P 003 ", "3", 3, 3.0, "3.0", "003", "P-03", "Plot 3", "P003\u00a0"]
)
def test_ids_as_people_type_them(plots, typed):
    assert_array_equal(read_counts({typed: 9}, plots).values["count"], [nan, nan, 9, nan])


@pytest.mark.parametrize("typed", ["P005", "0", 2.5, "-3", "A3", "Q3", "P3b", "PO03", "1.000", True])
def test_unknown_plots_are_named(plots, typed):
    with pytest.raises(GeoslssError, match=f"Unknown plots.*{typed}"):
        read_counts(pd.DataFrame({"plot_id": [typed, "P002"], "n": 1}), plots)


def test_plots_need_not_be_in_the_order_of_their_ids():
    plots = pd.DataFrame({"plot_id": ["P002", "P003", "P001"]})
    assert_array_equal(read_counts({1: 10, 2: 20}, plots).values["count"], [20, nan, 10])
    with pytest.raises(GeoslssError, match="survey has P001 to P003"):
        read_counts({4: 1}, plots)


def test_ids_past_the_letter_p():
    many = pd.DataFrame({"plot_id": plot_ids(100_002)})
    values = read_counts({"q1": 4, "100002": 5, "p1": 6}, many).values["count"].dropna()
    assert values.to_dict() == {"P00001": 6, "Q00001": 4, "Q00002": 5}


def test_a_repeated_plot_points_to_long_tables(plots):
    with pytest.raises(GeoslssError, match=r"P002 \(rows 1, 3\).*--species.*--tally.*--absent"):
        read_counts(pd.DataFrame({"plot_id": ["P002", "P001", "p2"], "n": 1}), plots)


def test_row_numbers_are_not_taken_for_plots(plots):
    source = pd.DataFrame({"id": [1, 2], "n": [4, 3]})
    with pytest.raises(GeoslssError, match="id, n.*--id-column"):
        read_counts(source, plots)
    assert_array_equal(read_counts(source, plots, id_column="ID").values["n"], [4, 3, nan, nan])


@pytest.mark.parametrize(
    "cell", ["<5", "3-4", "inf", np.inf, "1e999", "1O", "12%", "1_0", "none", "3 4", "2²", "#DIV/0!", "t"]
)
@pytest.mark.parametrize("values", [None, "n"])
def test_no_number_is_an_error_naming_the_plot(plots, cell, values):
    with pytest.raises(GeoslssError, match="not numbers: P003"):
        read_counts(table(n=[1, 2, cell, 4], other=1), plots, values=values)


@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "-", "–", "NULL", "nan", None, pd.NA])
def test_blanks_are_never_zero(plots, cell):
    assert_array_equal(read_counts(table(n=[1, 0, cell, 4]), plots).values["n"], [1, 0, nan, 4])


def test_only_field_numbers_are_taken_by_default(plots):
    source = plots.assign(
        fid=range(4), status="measured", notes=[1, 2, 3, 4], date=20240501, when=pd.Timestamp("2024-05-01")
    ).assign(habitat="wood", unused=nan, oak=[1, 2, 3, 4], wet=True, ash=["0", "1", "2", "3"])
    counts, said = heard(source, plots)
    assert list(counts.values) == ["oak", "ash"]
    assert said == ""


def test_a_column_named_like_the_plans(plots):
    source = table(n=1, weight=[2, 3, 4, 5], level=[9, 8, 7, 6])
    counts, said = heard(source, plots)
    assert list(counts.values) == ["n"]
    assert "--value weight" in said and "--value level" in said
    assert_array_equal(read_counts(source, plots, values="weight").values["weight"], [2, 3, 4, 5])
    beside = table(weight=25.0, Weight=[2, 3, 4, 5])
    assert_array_equal(read_counts(beside, plots, values="weight").values["weight"], [2, 3, 4, 5])


def test_a_column_of_mostly_ranges_is_not_dropped_silently(plots):
    counts, said = heard(table(n=1, cover=["<5", "5-10", "<5", "20"]), plots)
    assert list(counts.values) == ["n"] and "'cover' was left out" in said


def test_nothing_usable(plots):
    with pytest.raises(GeoslssError, match="No counts have been entered.*count"):
        read_counts(plots.assign(status="planned", count=nan, notes=None), plots)
    with pytest.raises(GeoslssError, match="columns are: plot_id, habitat"):
        read_counts(table(habitat="wood"), plots)
    with pytest.raises(GeoslssError, match="no column 'tres'.*plot_id, trees"):
        read_counts(table(trees=1), plots, values="tres")


def test_names_match_loosely_but_not_wrongly(plots):
    source = table(**{" Live Trees": 1, "dbh<10": 2, "0-5": 3, "non-native": 4})
    assert read_counts(source, plots, values=["live_trees"]).values.iloc[0].to_dict() == {"live_trees": 1}
    for other in ("dbh>10", "05"):
        with pytest.raises(GeoslssError, match="no column"):
            read_counts(source, plots, values=other)
    assert "'non-native' was read" in heard(source, plots, values="native")[1]
    with pytest.raises(GeoslssError, match="a-n, b-n"):
        read_counts(table(**{"a-n": 1, "b-n": 2}), plots, values="n")


@pytest.mark.parametrize("cells", [[True, False, None, True], ["Yes", "no", "", "TRUE"], ["y", 0, "NA", 1]])
def test_yes_and_no_when_asked_for(plots, cells):
    assert_array_equal(read_counts(table(wet=cells), plots, values="wet").values["wet"], [1, 0, nan, 1])


def test_labels(plots):
    source = table(Habitat=["Wood", "wood ", "Wood", "'=bog"], zone=[1.0, 2.0, nan, 2.5])
    counts, said = heard(source, plots, values=[], labels=["habitat", "zone", "stratum"])
    assert counts.values.shape == (4, 0)
    assert counts.labels.to_dict("list") == {
        "habitat": ["Wood", "Wood", "Wood", "=bog"],
        "zone": ["1", "2", None, "2.5"],
        "stratum": ["a", "a", "b", "b"],
    }
    assert "'wood' as 'Wood'" in said


@pytest.mark.parametrize(
    ("word", "status"),
    [(status.upper(), status) for status in STATUSES]
    + [(word, "non-target") for word in ("Not target", "nontarget", "non_target", "not part of the target")]
    + [("No access", "inaccessible"), ("done", "measured"), (" OK", "measured"), ("", None)],
)
def test_status_words(plots, word, status):
    assert read_counts(table(n=1, Status=word), plots).status["P002"] == status


def test_unknown_status(plots):
    with pytest.raises(GeoslssError, match="P002 'flooded'.*P004 'missing'.*inaccessible, non-target"):
        read_counts(table(n=1, status=["ok", "flooded", None, "missing"]), plots)


def test_absent_empty_fills_rows_but_not_blanks_reserves_or_failed_plots():
    status = ["planned", "planned", "planned", "inaccessible", "reserve"]
    plots = pd.DataFrame({"plot_id": plot_ids(5), "status": status, "reserve": [0, 0, 0, 0, 1]})
    counts = read_counts({"P001": 3, "P002": None}, plots, absent="empty")
    assert_array_equal(counts.values["count"], [3, nan, 0, nan, nan])


def moved(plots, metres):
    lon, lat, _ = Geod(ellps="WGS84").fwd(plots["lon"], plots["lat"], np.zeros(4), np.array(metres, float))
    return lon, lat


@pytest.mark.parametrize("form", ["columns", "odk", "kobo", "geopoint", "layer", "commas"])
def test_a_record_far_from_its_plot(plots, form):
    lon, lat = moved(plots, [0, 45, 400, 10])
    source = table(n=1)
    if form == "layer":
        source = gpd.GeoDataFrame(source, geometry=gpd.points_from_xy(lon, lat), crs=4326).to_crs(3857)
    elif form == "geopoint":
        source["where"] = [f"{y:.6f} {x:.6f} 120.5 4.0" for x, y in zip(lon, lat, strict=True)]
    elif form == "commas":
        source["Lat"], source["Long"] = ([f"{v:.6f}".replace(".", ",") for v in c] for c in (lat, lon))
    else:
        prefix = {"columns": "", "odk": "site-gps-", "kobo": "_where_"}[form]
        source[prefix + "Latitude"], source[prefix + "Longitude"] = lat, lon
    counts, said = heard(source, plots)
    assert list(counts.values) == ["n"]
    assert "plots: P003 (400 m)." in said


def test_positions_allow_for_plot_size_accuracy_and_no_fix(plots):
    lon, lat = moved(plots, [0, 0, 400, 0])
    source = table(n=1, latitude=[0, nan, *lat[2:]], longitude=[0, nan, *lon[2:]])
    assert "plots: P003 (400 m)." in heard(source, plots)[1]
    assert heard(source, plots.assign(area_m2=250_000.0))[1] == ""
    assert heard(source.assign(accuracy=250), plots)[1] == ""
    strips = gpd.GeoDataFrame(geometry=plots.buffer(1).envelope.scale(1, 450))
    assert heard(source, plots, footprints=strips)[1] == ""


def test_swapped_ids_point_to_the_plot_that_was_visited(plots):
    source = table(n=1, lon=plots["lon"].to_numpy()[[1, 0, 2, 3]], lat=plots["lat"])
    assert ", at P002), P002 (" in heard(source, plots)[1]


@pytest.mark.parametrize("options", [{"absent": "zero"}, {"decimal": ";"}])
def test_bad_options(plots, options):
    with pytest.raises(GeoslssError, match=f"--{next(iter(options))} must be"):
        read_counts(table(n=1), plots, **options)


def test_a_list_is_refused_since_its_order_is_unknown(plots):
    with pytest.raises(GeoslssError, match="keyed by plot id"):
        read_counts([1, 2, 3, 4], plots)


def test_too_many_rows(plots, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 3)
    with pytest.raises(GeoslssError, match="more than 3 rows"):
        read_counts(table(n=1), plots)
