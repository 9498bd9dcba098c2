"""Exports of ODK Central, Kobo, Survey123 and Epicollect5. All data are synthetic."""

import zipfile

import geopandas as gpd
import pyogrio
import pytest
from field_tables import PLOTS, advised, frame, heard, saved, workbook
from numpy import nan
from numpy.testing import assert_array_equal

from geoslss.errors import GeoslssError
from geoslss.fielddata import read_counts

# P001 has two trees, P002 one and P003 none. In ODK and Kobo, P002 was also sent in a rejected submission.
FORMS = {
    "odk": (
        "site-plot_id,site-soil,canopy,KEY,SubmitterID,AttachmentsExpected,Status,ReviewState"
        "|P001,clay,70,uuid:a,5,0,,|P002,sand,60,uuid:x,5,0,,rejected|P002,sand,50,uuid:b,5,0,,approved"
        "|P003,peat,0,uuid:c,5,0,,",
        "species,dbh,status,PARENT_KEY,KEY|elm,20,live,uuid:a,uuid:a/t[1]|yew,10,dead,uuid:a,uuid:a/t[2]"
        "|elm,99,live,uuid:x,uuid:x/t[1]|elm,5,live,uuid:b,uuid:b/t[1]",
    ),
    "kobo": (
        "Plot ID,soil,canopy,_uuid,_validation_status,_index"
        "|P001,clay,70,a,,1|P002,sand,60,x,Not Approved,2|P002,sand,50,b,,3|P003,peat,0,c,,4",
        "Species,DBH,_index,_parent_table_name,_parent_index,_submission__uuid"
        "|elm,20,1,main,1,a|yew,10,2,main,1,a|elm,99,3,main,2,x|elm,5,4,main,3,b",
    ),
    "survey123": (
        "ObjectID,GlobalID,Plot ID:,soil,canopy|1,{AA},P001,clay,70|2,{BB},P002,sand,50|3,{CC},P003,peat,0",
        "ObjectID,GlobalID,Species,DBH,ParentGlobalID|1,k,elm,20,aa|2,l,yew,10,aa|3,m,elm,5,bb",
    ),
    "epicollect": (
        "ec5_uuid,title,1_Which_plot,2_soil,3_canopy"
        "|a,P001 x,P001,clay,70|b,P002 x,P002,sand,50|c,x,P003,peat,0",
        "ec5_branch_owner_uuid,ec5_branch_uuid,title,5_Species,6_DBH|a,k,k,elm,20|a,l,l,yew,10|b,m,m,elm,5",
    ),
}


def zipped(folder, **files):
    with zipfile.ZipFile(folder / "export!1.zip", "w") as archive:
        for name, rows in files.items():
            archive.writestr(f"{name.replace('_', '-')}.csv", rows.replace("|", "\n"))
        archive.writestr("media/a.csv", "plot,n\n1,9")
    return folder / "export!1.zip"


def export(folder, app, way):
    main, trees = FORMS[app]
    if way == "workbook":
        return workbook(folder, main=main, trees=trees)
    if way == "zip":
        return zipped(folder, wood=main, wood_trees=trees)
    if way == "layers":
        for name, rows in (("main", main), ("trees", trees)):
            pyogrio.write_dataframe(frame(rows), folder / "form.gpkg", layer=name)
        return folder / "form.gpkg"
    files = [saved(folder, "main.csv", main, ";"), saved(folder, "trees.csv", trees, ";")]
    return files if way == "files" else files[::-1]


@pytest.mark.may_warn("rejected submissions")
@pytest.mark.parametrize("way", ["files", "reversed", "workbook", "zip", "layers"])
@pytest.mark.parametrize("app", FORMS)
def test_repeats_are_joined_to_their_parents(tmp_path, app, way):
    source = export(tmp_path, app, way)
    counts, said = heard(source, PLOTS, tally=True, values="dbh", labels="soil")
    assert_array_equal(counts.values, [[2, 30], [1, 5], [0, 0]])
    assert list(counts.labels["soil"]) == ["clay", "sand", "peat"]
    assert len(counts.account["tables"]) == 2
    assert said.startswith("Left out the rejected") if app in ("odk", "kobo") else not said
    assert_array_equal(
        heard(source, PLOTS, species="species")[0].values, [[30, 20, 10], [5, 5, 0], [0, 0, 0]]
    )
    assert list(heard(source, PLOTS, tally=True, where="dbh > 8")[0].values["count"]) == [2, 0, 0]
    counts = advised(source, r"add (--tally) if each is one individual", values="dbh")
    assert list(counts.values["dbh"]) == [30, 5, 0]


@pytest.mark.parametrize("way", ["workbook", "zip"])
def test_a_parents_column_is_not_added_up_over_its_repeats(tmp_path, way):
    source = export(tmp_path, "odk", way)
    with pytest.raises(GeoslssError, match="belongs to several rows"):
        heard(source, PLOTS, tally=True, values="canopy")
    counts = heard(source, PLOTS)[0]
    assert counts.values.to_dict("list") == {"canopy": [70, 50, 0]}
    assert "trees" in counts.account["summary"][-1] and "not read" in counts.account["summary"][-1]


def test_a_plot_sent_twice():
    trees = frame("plot_id,dbh,PARENT_KEY|P001,20,a|P002,9,x|P002,9,b|P003,4,c")
    main = "plot_id,KEY,ReviewState|P001,a,|P002,x,{}|P002,b,|P003,c,"
    for source in (trees, [trees, frame(main.format(""))]):
        with pytest.raises(GeoslssError, match="P002 came in more than one submission"):
            read_counts(source, PLOTS, tally=True)
    assert (
        list(heard([trees, frame(main.format("rejected"))], PLOTS, tally=True)[0].values["count"]) == [1] * 3
    )


def test_submissions_may_be_subplots_or_visits():
    trees = frame("sp,PARENT_KEY|elm,a|elm,b|elm,b|yew,c")
    main = "plot,{},KEY|1,1,a|1,2,b|2,1,c|2,2,d|3,1,e|3,2,f"
    counts = read_counts([trees, frame(main.format("part"))], PLOTS, tally=True, subplots="part")
    assert list(counts.values["count"]) == [3, 1, 0]
    counts = advised([trees, frame(main.format("visit"))], r'(--where "[^"]*")', tally=True)
    assert list(counts.values["count"]) == [2, 0, 0]


def test_a_parents_status_holds_beside_the_trees_own():
    trees = frame("sp,status,PARENT_KEY|elm,dead,a")
    counts = read_counts([trees, frame("plot,status,KEY|1,done,a|2,no access,b|3,,c")], PLOTS, tally=True)
    assert_array_equal(counts.values["count"], [1, nan, 0])
    assert list(counts.status) == ["measured", "inaccessible", None]


def test_repeats_within_repeats(tmp_path):
    path = zipped(
        tmp_path,
        f="plot,KEY|1,a|2,b|3,c",
        f_frames="quadrat,PARENT_KEY,KEY|1,a,a/q1|2,a,a/q2|1,b,b/q1|2,b,b/q2",
        f_plants="species,cover,PARENT_KEY,KEY|vetch,10,a/q1,k|vetch,30,a/q2,l|vetch,8,b/q2,m",
    )
    counts = read_counts(path, PLOTS, species="species", subplots="quadrat", kinds={"cover": "mean"})
    assert list(counts.values["vetch"]) == [20, 4, 0]
    with pytest.raises(GeoslssError, match="--layer: f-frames.csv, f-plants.csv"):
        read_counts(path, PLOTS, tally=True)
    assert list(read_counts(path, PLOTS, tally=True, layer="plants").values["count"]) == [2, 1, 0]


def test_the_exports_of_two_crews():
    columns = "plot,_uuid,_index|", "sp,_parent_index,_submission__uuid|"
    first = [frame(columns[0] + "1,a,1|2,b,2"), frame(columns[1] + "elm,1,a|elm,1,a")]
    second = [frame(columns[0] + "3,c,1"), frame(columns[1] + "yew,1,c")]
    assert list(read_counts(first + second, PLOTS, tally=True).values["count"]) == [2, 0, 1]
    with pytest.raises(GeoslssError, match="None of the repeats.*belongs to table 3"):
        read_counts(first + second[:1], PLOTS, tally=True)
    with pytest.raises(GeoslssError, match="belong to no row of table 1"):
        read_counts(first + second[1:], PLOTS, tally=True)


def test_a_form_with_no_repeats_at_all(tmp_path):
    path = zipped(tmp_path, f="plot,KEY|1,a|2,b|3,c", f_nests="height,PARENT_KEY,KEY")
    assert list(read_counts(path, PLOTS, tally=True).values["count"]) == [0, 0, 0]


@pytest.mark.parametrize("app", FORMS)
def test_half_of_an_export_points_to_the_other(tmp_path, app):
    main, trees = export(tmp_path, app, "files")
    with pytest.raises(GeoslssError, match="Give the form's main table too"):
        read_counts(trees, PLOTS, tally=True)
    assert "give that table too" in heard(main, PLOTS, tally=True)[1]


@pytest.mark.parametrize(
    "names",
    [
        ("long_2_Where", "lat_2_Where"),
        ("x", "y"),
        ("POINT_X", "POINT_Y"),
        ("Longitude (deg)", "Latitude (deg)"),
        ("decimalLongitude", "decimalLatitude"),
        ("LONG", "LAT"),
        ("Easting", "Northing"),
    ],
)
def test_coordinates_are_checked_and_never_totalled(names):
    points = gpd.GeoSeries.from_xy([500_000, 502_000, 504_000], [5e6] * 3, crs=32632)
    plots = PLOTS.assign(x=points.x, y=points.y, lon=points.to_crs(4326).x, lat=points.to_crs(4326).y)
    seen = points.translate(0, 0) if "Easting" in names else points.to_crs(4326)
    north = seen.y + [0, 1110 if "Easting" in names else 0.01, 0]
    source = frame("plot,n|1,1|2,2|3,3").assign(**dict(zip(names, (seen.x, north), strict=True)))
    source = source.assign(UTM_Northing_2_Where=points.y, accuracy_2_Where=5, E=points.x, N=points.y)
    counts, said = heard(source.rename(columns={"n": "trees"}), plots)
    assert list(counts.values) == ["trees"] and "plots: P002 (1,11" in said


def test_places_within_a_plot_are_not_positions_on_the_earth():
    plots = PLOTS.assign(x=500_000.0, y=5e6, lon=9.0, lat=45.1)
    assert not heard(frame("plot,x,y,sp|1,3,4,elm|2,9,1,elm|3,2,2,elm"), plots, tally=True)[1]
