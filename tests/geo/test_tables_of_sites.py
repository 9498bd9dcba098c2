"""Lists of sites and corners are read as people type them, and their mistakes are named. All synthetic."""

import csv

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

import geoslss
from geoslss.errors import GeoslssError, collecting
from geoslss.geo.feature_lists import read_feature_list
from geoslss.geo.region import read_region
from geoslss.geo.vectors.degrees import read_angle

pytestmark = pytest.mark.may_warn("of freedom", "far from its other values")

UTM = 32633
BOX = [(400100.5, 5500100.5), (400400.5, 5500100.5), (400400.5, 5500300.5), (400100.5, 5500300.5)]


@pytest.fixture
def saved(tmp_path):
    def save(rows, encoding="utf-8"):
        (tmp_path / "a.csv").write_text("\n".join(rows), encoding=encoding)
        return tmp_path / "a.csv"

    return save


def listing(separator=",", **columns):
    """The lines of a table of sites that has these further columns."""
    rows = enumerate(zip(*columns.values(), strict=True))
    cells = [[f"T{i}", f"15.{i + 11}1", f"50.{(7 * i) % 10}0{i}1", *row] for i, row in rows]
    return [separator.join(row) for row in [["tarn", "lon", "lat", *columns], *cells]]


def heard(source, crs=4326, where=None):
    with collecting(relay=False) as said:
        region = read_feature_list(source, "sites", [], where, crs, None, None)
    return region.features, " ".join(said)


def tarns(n=30):
    lon, lat = np.random.default_rng(4).uniform(0, 0.15, (2, n)) + [[15], [50]]
    return pd.DataFrame({"tarn": [f"T{i}" for i in range(n)], "lon": lon, "lat": lat})


def test_codes_are_kept_as_typed_in_the_survey_and_its_sheet(saved, tmp_path):
    typed = {
        "block": ["3.1", "3.10", "3.2", "3.20"],
        "cover": ["None", "NA", "null", "Thick"],
        "bore": ["4E2", "1E1", "7E3", "2E2"],
        "ring": ["90071992547409931", "90071992547409933", "", "90071992547409935"],
        "code": ["007", "7", "08", "10"],
        "parcel": ["1.101.203", "1.101.204", "2.300.100", "2.300.101"],
        "place": ["Łąka", "Świerże", "Łęg", "Żuławy"],
    }
    survey = geoslss.plan(saved(listing(";", **typed), "cp1250"), 4, frame="sites", assume_crs=4326)
    sheet = geoslss.load(survey.save(tmp_path / "s.gpkg")).export(tmp_path / "sheet.csv")
    found = pd.read_csv(sheet, dtype=str, keep_default_na=False).sort_values("tarn")
    assert found[list(typed)].to_dict("list") == typed


@pytest.mark.parametrize(
    ("separator", "cells", "numbers"),
    [
        (",", ["1.50", "2.25", "NA"], [1.5, 2.25, np.nan]),
        (",", ['"2,332.5"', '"1,250"', "7"], [2332.5, 1250, 7]),
        (",", ["1.234", "2.345", "1e-05"], [1.234, 2.345, 1e-5]),
        (";", ["1.250,5", "2,5", "−3"], [1250.5, 2.5, -3]),
        ("\t", ["1", "2", "3"], [1, 2, 3]),
    ],
)
def test_measurements_are_numbers(saved, separator, cells, numbers):
    np.testing.assert_array_equal(heard(saved(listing(separator, size=cells)))[0].table["size"], numbers)


@pytest.mark.parametrize("placed", [False, True])
def test_long_whole_numbers_of_a_dataframe_keep_their_digits(placed):
    rings = [2**60 + 1, 2**60 + 3]
    table = tarns(3).assign(whole=[*rings, 1], gappy=pd.array([*rings, None], "Int64"))
    if placed:
        table = gpd.GeoDataFrame(table[["whole", "gappy"]], geometry=gpd.points_from_xy(table.lon, table.lat))
    sites = geoslss.plan(table, 2, frame="sites", assume_crs=4326).region
    assert list(sites["whole"][:2]) == list(map(int, sites["gappy"][:2])) == rings


def test_another_column_shows_which_mark_groups_thousands(saved):
    path = saved(listing(size=['"1,100"', "900"], depth=["2.5", "3"]))
    assert list(heard(path)[0].table["size"]) == [1100, 900]


@pytest.mark.may_warn("one gives no variance")
def test_numbers_kept_as_text_serve_as_weights_conditions_and_in_formulas(saved):
    path = saved(listing(size=["1.5", "2.50", "10", "6"]))
    assert list(heard(path, where="size > 2.5")[0].table["size"]) == ["10", "6"]
    assert list(heard(path, where="size = 2.5")[0].table["size"]) == ["2.50"]
    survey = geoslss.plan(path, 2, frame="sites", weights="size", assume_crs=4326, seed=1)
    counts = survey.plots[["plot_id"]].assign(fish=3)
    result = survey.estimate(counts, derive={"stock": "fish * size"}, values="stock")
    assert result["total"].iloc[0] == pytest.approx(60)


def test_a_condition_tells_codes_apart(saved):
    path = saved(listing(block=["3.1", "3.10", "3.10", "3.2"]))
    assert list(heard(path, where="block = '3.10'")[0].table["tarn"]) == ["T1", "T2"]


@pytest.mark.parametrize("use", [{"weights": "size"}, {"covariates": "size"}, {"where": "size > 500"}])
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_size_with_two_readings_stops_its_use(saved, use, separator):
    path = saved(listing(separator, size=["640", "3.100", "75", "1.450"]))
    with pytest.raises(GeoslssError, match=r"'3.100' for 'T1' \(row 3\)"):
        geoslss.plan(path, 2, frame="sites", assume_crs=4326, **use)


def test_a_doubtful_code_page_stops_only_if_its_text_is_carried(saved):
    path = saved(listing(place=["Rivière", "Mare", "Lac"]), "cp1252")
    with pytest.raises(GeoslssError, match="line 2 could read.*Rivière.*UTF-8"):
        geoslss.plan(path, 2, frame="sites", assume_crs=4326)
    assert len(geoslss.plan(path, 2, frame="sites", assume_crs=4326, attributes="tarn").plots) == 2


@pytest.mark.parametrize(
    "cell",
    ["33°15′36″S", "33° 15' 36\" S", "S33 15.6", "S 33°15,600'", "-33:15:36", "−33 15 36.0", "33d15m36s S"]
    + [
        "33-15-36S",
        "33º15’36’’s",
        "33 deg 15 min 36 sec South",
        "33.26 S",
        "-33,26°",
        "33°15'.6S",
        "33d15.6S",
    ],
)
def test_spellings_of_an_angle(cell):
    assert read_angle(cell)[0] == pytest.approx(-33.26)


@pytest.mark.parametrize(
    "cell", ["33°61'", "33 15 75", "33.5°10'", "-33 N", "N33S", "33°15' O", "", "1 2 3 4"]
)
def test_what_is_no_angle(cell):
    assert np.isnan(read_angle(cell)[0])


def test_degrees_and_minutes_give_the_same_sites(saved):
    rows = ["lat,lon", "0°30'00\"S,W 10 15.0", "0°31'30\"S,W 10 16.5"]
    plain = heard(saved(["lat,lon", "-0.5,-10.25", "-0.525,-10.275"]))[0]
    assert all(
        a.distance(b) < 1e-6 for a, b in zip(plain.geometries, heard(saved(rows))[0].geometries, strict=True)
    )
    with pytest.raises(GeoslssError, match="Row 2 .* swap"):
        heard(saved(["lon,lat", *rows[1:]]))


@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        (["Corners, by x and y", "", "post,x,y"], "p,{x},{y}", []),
        (["post,x,y", ",m,m"], 'p,"{x:,}","{y:,}"', []),
        (["post,x,y", ",-,-"], "p,{x},{y}", [",,", "Measured by: the north crew"]),
        (["sep=;", "post;Position;", ";x;y"], "p;{x:_};{y:_}", ["post;x;y"]),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_corners_among_titles_units_and_notes(saved, above, row, below, suffix):
    lines = [*above, *(row.format(x=x, y=y).replace("_", " ") for x, y in BOX), *below]
    path = saved(lines)
    if suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.append(["About this file"])
        sheet = book.create_sheet("Posts")
        for cells in csv.reader(lines, delimiter=";" if ";" in row else ","):
            sheet.append(cells)
        book.save(path := path.with_suffix(suffix))
    with collecting(relay=False):
        assert read_region(path, assume_crs=UTM, outline=True).geometry.area == pytest.approx(60_000)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["x,y", '"412,100","310,200"', '"412,400","310,200"'], "Row 2 .* 412100 or 412.1"),
        (["x,y", "ft,ft", "1,2"], "is in ft"),
        (["post,x,y", "first,-,-", "second,400100,5500100"], r"Row 2 .*'first'"),
        (["post,x,y", "first,400100,5500100", "last,,"], r"Row 3 .*'last'"),
        (["post,x,y", '"a,400100,5500100', "b,400200,5500100", 'c",400300,5500100'], "Line 2 .* quote"),
    ],
)
def test_a_doubtful_table_stops_at_its_row(saved, rows, message):
    with pytest.raises(GeoslssError, match=message):
        heard(saved(rows), UTM)


@pytest.mark.parametrize("above", [[], [["Corners", None], ["of the wood", None]]])
def test_corners_in_an_open_document_sheet(tmp_path, above):
    names, *rows = [*above, ["x", "y"], *([str(x), str(y)] for x, y in BOX)]
    frame = pd.DataFrame(rows, columns=[name or "2025" for name in names])
    pyogrio.write_dataframe(frame, path := tmp_path / "a.ods")
    assert read_region(path, assume_crs=UTM, outline=True).geometry.area == pytest.approx(60_000)


def test_an_outline_may_be_longer_than_a_usual_cell(saved):
    disc = shapely.Point(BOX[0]).buffer(100, quad_segs=2000)
    for rows in (["Woods", "name,shape", f'a,"{disc}"'], ["shape", disc.wkt]):
        assert read_region(saved(rows), assume_crs=UTM).geometry.area == pytest.approx(disc.area)


@pytest.fixture(params=["csv", "frame", "layer"])
def given(request, tmp_path):
    """A table as each kind of source, and the place of its sixth site there."""

    def give(table):
        if request.param == "frame":
            return table, "row 6"
        if request.param == "csv":
            table.to_csv(tmp_path / "a.csv", index=False)
            return tmp_path / "a.csv", "row 7"
        points = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
        gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points).to_file(tmp_path / "a.gpkg")
        return tmp_path / "a.gpkg", "feature id 6"

    return give


@pytest.mark.parametrize(("lon", "lat"), [(15.1, 501.2), (-1510, 50.1), (0, 0)])
def test_an_impossible_position_stops(given, lon, lat):
    table = tarns()
    table.loc[5, ["lon", "lat"]] = lon, lat
    source, place = given(table)
    with pytest.raises(GeoslssError, match=rf"'T5' \({place}\)"):
        heard(source)
    assert len(heard(source, where="tarn <> 'T5'")[0].table) == 29


@pytest.mark.parametrize(("lon", "lat"), [(-15.1, 50.1), (50.1, 15.1), (15.1, 51.1)])
def test_a_stray_position_is_named(given, lon, lat):
    table = tarns()
    assert heard(given(table)[0])[1] == ""
    table.loc[5, ["lon", "lat"]] = lon, lat
    source, place = given(table)
    assert f"'T5' ({place}) lies" in heard(source)[1]


def test_a_slipped_digit_in_a_corner_is_named(saved):
    def corners(last):
        return read_region(
            saved(["x,y", *(f"{x},{y}" for x, y in BOX[:3]), last]), assume_crs=UTM, outline=True
        )

    with pytest.warns(geoslss.GeoslssWarning, match="row 5 lies"):
        corners("400100.5,5590300.5")
    with pytest.raises(GeoslssError, match="row 5 is impossible"):
        corners("400100.5,55003005")


def test_sites_astride_180_degrees_are_no_strays():
    table = tarns().assign(lon=lambda table: (table["lon"] + 164.854 + 180) % 360 - 180)
    assert 0 < (table["lon"] < 0).sum() <= 5 and heard(table)[1] == ""


def test_a_row_of_averages_is_named():
    table = tarns()
    table.loc[30] = "All", table["lon"].mean(), table["lat"].mean()
    assert "'All' (row 31) lies at the average" in heard(table)[1]


def test_a_repeated_id_is_named(given):
    table = tarns()
    table.loc[5, "tarn"] = "t2 "
    source, place = given(table)
    assert f"have the tarn of an earlier one: 't2' ({place})" in heard(source)[1]


def test_visits_with_their_own_ids_are_named_but_groups_of_sites_are_not():
    visits = pd.concat([tarns().assign(lon=lambda table, i=i: table["lon"] + i * 3e-5) for i in range(3)])
    visits.insert(0, "visit", [f"V{i}" for i in range(90)])
    assert "60 site(s) of the DataFrame have the tarn" in heard(visits)[1]
    assert (
        heard(tarns().assign(valley=lambda table: (table["lon"] * 50).astype(int), pike=[0, 1] * 15))[1] == ""
    )


@pytest.mark.parametrize("code", [-9999, 9999])
def test_a_fill_code_in_a_covariate_is_named(code):
    table = tarns().assign(depth=np.linspace(1, 9, 30))
    table.loc[[3, 8], "depth"] = code
    survey = geoslss.plan(table, 6, frame="sites", covariates="depth", assume_crs=4326, seed=1)
    assert any("depth" in told and str(code) in told.replace(",", "") for told in survey.warnings)
