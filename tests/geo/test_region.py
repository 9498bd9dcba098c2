"""Polygon regions as people bring them. Every file here is synthetic."""

import json
import struct
import zipfile

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from shapes import CRS, SHAPES

from geoslss import limits
from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import project
from geoslss.geo.region import is_raster, read_region

X, Y = 500_000, 4_000_000


def box(west, south, east, north):
    return shapely.box(X + west, Y + south, X + east, Y + north)


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)


TWO = frame(box(0, 0, 100, 100), box(200, 0, 400, 100), name=["Forêt", "Côte"], code=[1, 2])


@pytest.mark.parametrize("name", SHAPES)
def test_a_true_crs_leaves_the_outline_exact(name):
    assert read_region(SHAPES[name], assume_crs=CRS).geometry.equals(SHAPES[name])


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb"])
def test_formats_and_where(suffix, tmp_path):
    path = tmp_path / f"ma région.{suffix}"
    TWO.to_file(path)
    assert not is_raster(path)
    assert read_region(str(path)).geometry.area == 30_000
    assert read_region(path, where="name='Côte'").geometry.area == 20_000
    with pytest.raises(GeoslssError, match="No feature"):
        read_region(path, where="code > 5")
    with pytest.raises(GeoslssError, match="fields are: name, code"):
        read_region(path, where="nmae = 'x'")


def test_in_memory_the_active_geometry_counts_and_where_works():
    table = TWO.rename_geometry("outline").assign(geometry=TWO.centroid).set_axis([7, 7])
    assert read_region(table).geometry.area == 30_000
    assert read_region(table, where="name LIKE 'F%' AND code = 1").geometry.area == 10_000
    with pytest.raises(GeoslssError, match="fields are"):
        read_region(table, where="nmae = 1")


def test_a_missing_crs_is_never_guessed(tmp_path):
    degrees = gpd.GeoSeries([shapely.box(8, 12, 8.1, 12.1)])
    for name in ("a.shp", "a.gpkg"):
        with pytest.warns(UserWarning, match="crs"):
            degrees.to_file(tmp_path / name)
        with pytest.raises(GeoslssError, match="--assume-crs"):
            read_region(tmp_path / name)
        assert read_region(tmp_path / name, assume_crs=4326).crs.to_epsg() == 32632


@pytest.mark.parametrize(
    ("shell", "holes", "area"),
    [
        ([(0, 0), (100, 100), (100, 0), (0, 100)], [], 5000),  # a bow tie
        ([(0, 0), (100, 0), (100, 100), (50, 100), (50, 150), (50, 100), (0, 100)], [], 10_000),  # a spike
        (
            [(0, 0), (100, 0), (100, 80), (20, 80), (20, 20), (80, 20), (80, 100), (0, 100)],
            [],
            9600,
        ),  # a loop
        ([(0, 0), (100, 0), (100, 100), (0, 100)], [(10, 10, 50, 50), (30, 30, 70, 70)], 7200),
        ([(0, 0), (100, 0), (100, 100), (0, 100)], [(90, 0, 120, 10)], 9900),
    ],
)
def test_invalid_polygons_are_repaired_with_a_warning(shell, holes, area):
    drawn = shapely.Polygon(np.add(shell, (X, Y)), [box(*hole).exterior for hole in holes])
    with collecting(relay=False) as said:
        region = read_region(frame(drawn))
    assert region.geometry.is_valid and region.geometry.area == area
    assert "Repaired 1 invalid" in said[0]


def test_overlaps_count_once_and_empty_features_are_skipped():
    a, b = box(0, 0, 100, 100), box(50, 0, 150, 100)
    assert read_region(frame(a, None, shapely.Polygon(), b, a)).geometry.area == 15_000
    assert read_region(frame(shapely.MultiPolygon([a, b]))).geometry.area == 15_000
    assert (
        read_region(frame(shapely.GeometryCollection([shapely.MultiPolygon([a]), b]))).geometry.area == 15_000
    )


@pytest.mark.may_warn("invalid polygon")
def test_what_is_no_region_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "broken.gpkg").write_text("not a map")
    (tmp_path / "broken.zip").write_text("not a zip")
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    for source, message in [
        (frame(shapely.LineString([(X, Y), (X + 90, Y), (X + 90, Y + 90)])), "lines.*--outline"),
        (TWO.centroid, "points.*--outline.*convex hull"),
        (TWO.iloc[:0], "empty"),
        (frame(None), "empty"),
        (frame(box(0, 0, 0, 100)), "no area"),
        (frame(box(0, 0, np.inf, 100)), "not finite"),
        (tmp_path / "absent.shp", "no file"),
        (tmp_path / "broken.gpkg", "Cannot read"),
        (tmp_path / "broken.zip", "Cannot read"),
        (tmp_path / "table.csv", "no geometry"),
        ([1, 2], "got list"),
    ]:
        with pytest.raises(GeoslssError, match=message):
            read_region(source)


def test_too_many_vertices(monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 100)
    with pytest.raises(GeoslssError, match="more than 100 vertices"):
        read_region(frame(SHAPES["ragged"]))


def test_several_layers(tmp_path):
    path = tmp_path / "site.gpkg"
    TWO.centroid.to_file(path, layer="gates")
    TWO.to_file(path, layer="stands")
    assert read_region(path).geometry.area == 30_000
    TWO.iloc[:1].to_file(path, layer="core")
    with pytest.raises(GeoslssError, match="stands, core.*--layer"):
        read_region(path)
    assert read_region(path, layer="Core").geometry.area == 10_000
    with pytest.raises(GeoslssError, match="gates, stands, core"):
        read_region(path, layer="lake")


def test_a_shapefile_without_its_index_is_read_and_left_alone(tmp_path):
    TWO.to_file(tmp_path / "a.shp")
    (tmp_path / "a.shx").unlink()
    before = sorted(tmp_path.iterdir())
    assert read_region(tmp_path / "a.shp", where="code = 2").geometry.area == 20_000
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("latin1", "ISO-8859-1"), ("latin1", None), ("latin1", "UTF-8"), ("utf-8", None)],
)
def test_accents_in_a_shapefile(encoding, declared, tmp_path):
    TWO.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink(missing_ok=True)
    if declared:
        (tmp_path / "a.cpg").write_text(declared)
    assert list(read_region(tmp_path / "a.shp", strata="name").strata) == ["Côte", "Forêt"]
    assert read_region(tmp_path / "a.shp", where="name = 'Côte'").geometry.area == 20_000


def test_a_zipped_folder_in_feet(tmp_path):
    islands = [shapely.box(1e6 + x, 2e5, 1e6 + x + 3937, 2e5 + 3937) for x in (0, 9000, 20_000)]
    gpd.GeoSeries(islands, crs=2263).to_file(tmp_path / "city.shp")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for file in tmp_path.glob("city.*"):
            archive.write(file, f"data/{file.name}")
        archive.writestr("__MACOSX/data/._city.shp", "x")
        archive.writestr("data/notes.json", "{}")
    assert read_region(tmp_path / "download.zip").geometry.area == pytest.approx(3 * 1200**2)


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_kml_with_heights_a_hole_and_a_pin(name, tmp_path):
    shape = project(SHAPES["hole"], CRS, 4326)
    outer, inner = (
        "<LinearRing><coordinates>"
        + " ".join(f"{x},{y},30" for x, y in ring.coords)
        + "</coordinates></LinearRing>"
        for ring in (shape.exterior, shape.interiors[0])
    )
    text = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        "<Placemark><Point><coordinates>-81,36,0</coordinates></Point></Placemark><Placemark><Polygon>"
        f"<outerBoundaryIs>{outer}</outerBoundaryIs><innerBoundaryIs>{inner}</innerBoundaryIs>"
        "</Polygon></Placemark></Document></kml>"
    )
    (tmp_path / "a.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    with collecting(relay=False) as said:
        region = read_region(tmp_path / name)
    assert not region.geometry.has_z and "points or lines" in said[0]
    assert region.geometry.symmetric_difference(SHAPES["hole"]).area < 50


def test_curved_edges(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, X - 100, Y, X + 100, Y, X - 100, Y)
    circle = np.array([struct.pack("<BII", 1, 10, 1) + arc], dtype=object)
    pyogrio.raw.write(tmp_path / "a.gpkg", circle, [], [], geometry_type="Unknown", crs=CRS)
    assert read_region(tmp_path / "a.gpkg").geometry.area == pytest.approx(np.pi * 100**2, rel=0.002)


@pytest.mark.may_warn("To reproject it instead")
def test_geojson_in_metres_with_an_open_ring(tmp_path):
    path = tmp_path / "a.geojson"
    path.write_text(
        json.dumps({"type": "Polygon", "coordinates": [[[X, Y], [X + 9, Y], [X + 9, Y + 9], [X, Y + 9]]]})
    )
    with pytest.raises(GeoslssError, match="impossible.*--assume-crs"):
        read_region(path)
    assert read_region(path, assume_crs=CRS).geometry.area == 81


def test_specks_in_a_huge_extent_gain_no_vertices():
    lon, lat = np.meshgrid(np.linspace(10, 30, 100), np.linspace(40, 55, 100))
    specks = gpd.GeoSeries(shapely.box(lon, lat, lon + 1e-4, lat + 1e-4).ravel(), crs=4326)
    assert shapely.get_num_coordinates(read_region(specks).geometry) == 5 * 10_000
