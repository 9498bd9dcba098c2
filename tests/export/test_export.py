"""GPS and GIS exports, read back with other programs."""

import csv
import json
import re
import subprocess
import xml.etree.ElementTree as ET
import zipfile
from dataclasses import replace
from itertools import permutations

import geopandas as gpd
import numpy as np
import pytest
import shapely
from export_records import ACROSS_180, AWKWARD, example
from pyproj import Geod
from tools import require

from geoslss import GeoslssError, GeoslssWarning
from geoslss.errors import collecting
from geoslss.export import gpx
from geoslss.export.formats import export
from geoslss.export.route import path_length, walking_order
from geoslss.vocabulary import EXPORT_SUFFIXES

GPX = "{http://www.topografix.com/GPX/1/1}"
KML = "{http://www.opengis.net/kml/2.2}"
KINDS = {
    "squares": {"strata": AWKWARD, "reserves": 3},
    "circles across 180": {"shape": "circle", "crs": ACROSS_180},
    "points": {"shape": "point"},
    "voxels": {"levels": 3},
}


@pytest.fixture(params=KINDS)
def record(request):
    return example(**KINDS[request.param])


def babel(path, *options):
    command = [
        require("gpsbabel"),
        *options,
        "-i",
        path.suffix[1:],
        "-f",
        str(path),
        "-o",
        "unicsv,utc=0",
        "-F",
        "-",
    ]
    text = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    return list(csv.DictReader(text.splitlines()))


def metres_apart(points, lon, lat):
    points = points.to_crs(4326)
    return Geod(ellps="WGS84").inv(points.x, points.y, np.array(lon, float), np.array(lat, float))[2]


def kml_footprints(path):
    def ring(element):
        return [tuple(map(float, pair.split(","))) for pair in element.text.split()]

    shapes = []
    for mark in ET.parse(path).findall(f".//{KML}Folder")[1].iter(f"{KML}Placemark"):
        rings = [[ring(r) for r in part.iter(f"{KML}coordinates")] for part in mark.iter(f"{KML}Polygon")]
        shapes.append(shapely.MultiPolygon([(shell, holes) for shell, *holes in rings]))
    return shapes


@pytest.mark.parametrize("suffix", [".gpx", ".kml"])
def test_gpsbabel_reads_one_waypoint_per_plot(record, suffix, tmp_path):
    points = babel(export(record, tmp_path / f"plots{suffix}"))
    assert [point["Name"] for point in points] == list(record.plots["plot_id"])
    lon, lat = ([point[axis] for point in points] for axis in ("Longitude", "Latitude"))
    assert metres_apart(record.plots.geometry, lon, lat).max() < 0.1
    for point, plot in zip(points, record.plots.itertuples(), strict=True):
        text = " ".join(point.values())
        assert plot.search in text
        assert (f"RESERVE {plot.reserve}." in text) == (plot.reserve > 0)
        if "z" in record.plots:
            assert float(point["Altitude"]) == plot.z
            assert f"Level {plot.level}, z {plot.z_bottom:g} to {plot.z_top + 0:g} m" in text


@pytest.mark.may_warn("have no corners")
def test_gpx_follows_the_schema(record, tmp_path):
    root = ET.parse(export(record, tmp_path / "plots.gpx", corners=True, route=True)).getroot()
    assert root.get("version") == "1.1" and root.get("creator")
    assert [child.tag for child in root] == [f"{GPX}wpt"] * (len(root) - 1) + [f"{GPX}rte"]
    order = [GPX + tag for tag in ("ele", "time", "name", "cmt", "desc", "sym", "type")]
    for point in [*root.iter(f"{GPX}wpt"), *root.iter(f"{GPX}rtept")]:
        assert all(re.fullmatch(r"-?\d+\.\d+", point.get(axis)) for axis in ("lon", "lat"))
        assert -180 <= float(point.get("lon")) < 180
        tags = [child.tag for child in point]
        assert tags == sorted(tags, key=order.index)


@pytest.mark.parametrize("shape", ["square", "circle"])
def test_corners_have_short_unique_names_and_lie_on_their_footprint(shape, tmp_path):
    record = example(30, shape, size=90)
    points = gpd.read_file(export(record, tmp_path / "plots.gpx", corners=True), layer="waypoints")
    assert points["name"].is_unique and points["name"].str.len().max() <= 6
    corners = points[points["type"] == "corner"].to_crs(record.plots.crs)
    owners = corners["name"].str[:-1]
    assert set(owners) == set(record.plots["plot_id"]) and owners.value_counts().between(3, 8).all()
    edges = record.footprints.set_index("plot_id").boundary[owners]
    assert corners.distance(edges, align=False).max() < 0.01
    expected = {
        "square": [(-45, 45), (45, 45), (45, -45), (-45, -45)],
        "circle": [(0, 45), (45, 0), (0, -45), (-45, 0)],
    }
    offsets = corners[owners == "P001"].get_coordinates().to_numpy() - (500_000, 4_000_000)
    np.testing.assert_allclose(offsets, expected[shape], atol=0.01)


def test_route_visits_each_main_plot_once(tmp_path):
    record = example(25, reserves=4)
    names = [point["Name"] for point in babel(export(record, tmp_path / "plots.gpx", route=True), "-r")]
    assert sorted(names) == list(record.plots["plot_id"][:25])
    xy = record.plots.set_index("plot_id")[["x", "y"]]
    assert path_length(xy.loc[names].to_numpy()) < 0.5 * path_length(xy[:25].to_numpy())


def test_route_is_near_the_shortest():
    rng, orders = np.random.default_rng(3), np.array(list(permutations(range(7))))
    excess = []
    for points in rng.uniform(0, 1000, (30, 7, 2)):
        shortest = np.linalg.norm(np.diff(points[orders], axis=1), axis=2).sum(axis=1).min()
        excess.append(path_length(points[walking_order(points)]) / shortest)
    assert np.mean(excess) < 1.02 and max(excess) < 1.2


@pytest.mark.parametrize(("n", "most"), [(2_000, 0.82), (50_000, 1.02)])
def test_long_routes_stay_short(n, most):
    # The shortest tour of n random points in a unit square is about 0.72 sqrt(n).
    points = np.random.default_rng(4).uniform(0, 1000, (n, 2))
    order = walking_order(points)
    assert np.array_equal(np.sort(order), np.arange(n))
    assert path_length(points[order]) < most * 1000 * np.sqrt(n)


def test_route_finishes_a_column_of_voxels_before_moving_on():
    assert walking_order(np.array([[0.0, 0], [9, 0], [0, 0], [5, 0], [9, 0]])).tolist() == [0, 2, 3, 1, 4]
    assert walking_order(np.zeros((2, 2))).tolist() == [0, 1]


def test_warns_past_a_thousand_waypoints(tmp_path):
    export(example(1000, "point"), tmp_path / "fits.gpx")
    with pytest.warns(GeoslssWarning, match="1,001 waypoints"):
        export(example(1001, "point"), tmp_path / "plots.gpx")
    with pytest.warns(GeoslssWarning, match="Leave out corners=True"):
        export(example(220), tmp_path / "corners.gpx", corners=True)


@pytest.mark.parametrize("crs", [32617, ACROSS_180, ACROSS_180.replace("-17", "-90")])
def test_kml_footprints_cover_the_right_ground(crs, tmp_path):
    record = example(20, "circle", crs=crs, size=200)
    shapes = kml_footprints(export(record, tmp_path / "plots.kml"))
    assert all(shape.is_valid for shape in shapes) and np.abs(shapely.get_coordinates(shapes)).max() <= 180
    # Densified in degrees, an edge that went the long way round the world would enclose another area.
    back = gpd.GeoSeries(shapely.segmentize(shapes, 1), crs=4326).to_crs(crs).make_valid()
    assert (back.symmetric_difference(record.footprints.geometry).area / back.area).max() < 0.01


def test_kmz_holds_the_kml(tmp_path):
    record = example()
    with zipfile.ZipFile(export(record, tmp_path / "plots.kmz")) as archive:
        assert archive.read("doc.kml") == export(record, tmp_path / "plots.kml").read_bytes()


def test_markup_stays_text(tmp_path):
    record = example(strata=["a\x07b", AWKWARD[1]])
    assert AWKWARD[1] in ET.parse(export(record, tmp_path / "plots.gpx")).findtext(f".//{GPX}desc")
    kml = ET.parse(export(record, tmp_path / "plots.kml"))
    assert kml.findtext(f".//{KML}Data[@name='stratum']/{KML}value") == AWKWARD[1]
    balloon = ET.fromstring(f"<p>{kml.findtext(f'.//{KML}description')}</p>")
    assert len(balloon) == 0 and AWKWARD[1] in balloon.text


@pytest.mark.parametrize("suffix", [".shp", ".geojson"])
def test_layers_keep_names_values_and_positions(record, suffix, tmp_path):
    layer = gpd.read_file(export(record, tmp_path / f"plots{suffix}"))
    if suffix == ".shp":
        assert layer.crs.equals(record.plots.crs) and (tmp_path / "plots.cpg").read_text() == "UTF-8"
    else:
        assert layer.crs.is_geographic and "crs" not in json.loads((tmp_path / "plots.geojson").read_bytes())
    assert layer.to_crs(record.plots.crs).distance(record.plots.geometry).max() < 0.005
    assert layer.has_z.all() == ("z" in record.plots)
    for name in record.plots.columns.drop(["geometry", "lon"]):
        assert layer[name].tolist() == pytest.approx(record.plots[name].tolist(), abs=1e-7), name
    assert layer["count"].isna().all()


def test_shapefile_says_when_it_shortens_names(tmp_path):
    record = example(fields=["seedlings_oak", "seedlings_ash"])
    record.plots["seedlings_oak"], record.plots["seedlings_ash"] = 1.0, 2.0
    with pytest.warns(GeoslssWarning, match="'seedlings_ash' is seedling_2"):
        layer = gpd.read_file(export(record, tmp_path / "plots.shp"))
    assert layer.loc[0, ["seedlings_", "seedling_2"]].tolist() == [1, 2]


def test_overwriting_a_shapefile_removes_its_old_index(tmp_path):
    example(30).plots.to_file(tmp_path / "plots.shp", SPATIAL_INDEX="YES")
    assert (tmp_path / "plots.qix").exists()
    (tmp_path / "plots.qml").write_text("a style")
    export(example(5), tmp_path / "plots.shp", overwrite=True)
    assert {path.suffix for path in tmp_path.iterdir()} == {".shp", ".shx", ".dbf", ".prj", ".cpg", ".qml"}
    assert len(gpd.read_file(tmp_path / "plots.shp")) == 5


@pytest.mark.may_warn("A copy is kept")
@pytest.mark.parametrize("suffix", EXPORT_SUFFIXES)
def test_an_existing_file_is_replaced_only_on_request(suffix, tmp_path):
    path = tmp_path / f"Forêt d'été{suffix.upper()}"
    path.write_bytes(b"old")
    with pytest.raises(GeoslssError, match="--overwrite"):
        export(example(5), path)
    assert path.read_bytes() == b"old"
    assert export(example(5), path, overwrite=True).stat().st_size > 200


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(*plot):
        raise OSError(28, "No space left on device")

    path = export(example(), tmp_path / "plots.gpx")
    before = path.read_bytes()
    monkeypatch.setattr(gpx, "_waypoint", full)
    with pytest.raises(GeoslssError, match="No space"):
        export(example(), path, overwrite=True)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_geometry_may_have_another_name(tmp_path):
    record = example()
    record = replace(record, plots=record.plots.rename_geometry("geom"))
    assert "geom" not in gpd.read_file(export(record, tmp_path / "plots.geojson"))


def test_refusals_name_the_cause(tmp_path):
    record = example()
    with pytest.raises(GeoslssError, match=r"\.gpx, \.kml"):
        export(record, tmp_path / "plots.doc")
    with pytest.raises(GeoslssError, match="'Weight' cannot name a value column"):
        export(record, tmp_path / "plots.csv", fields=["Weight"])
    record.plots.loc[2, "lat"] = np.nan
    with pytest.raises(GeoslssError, match="P003 have no coordinates"):
        export(record, tmp_path / "plots.gpx")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".gpx", ".kml", ".shp", ".geojson", ".csv", ".png"])
@pytest.mark.parametrize("option", [{"corners": True}, {"route": True}, {"fields": ["oak"]}])
def test_an_option_changes_the_file_or_is_named(suffix, option, tmp_path):
    def written(**options):
        export(example(5), tmp_path / f"plots{suffix}", overwrite=True, **options)
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    flag = "--" + next(iter(option)).replace("fields", "field")
    with collecting(relay=False) as warnings:
        unchanged = written() == written(**option)
    assert unchanged == any(message.startswith(flag) for message in warnings)
    with pytest.raises(GeoslssError, match=f"{flag} applies only"):
        export(example(5), tmp_path / "copy.gpkg", **option)
