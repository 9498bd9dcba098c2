"""Files with two readings give the right one, a warning or a stop, and never the wrong one. All synthetic."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasters import write_raster
from test_region_files import UTM, X, Y, hectares, kml, ring, square, stand, tagged
from test_region_lines import A, B, C, D, gpx

import geoslss
from geoslss.disk import sqlite
from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import project
from geoslss.geo.region import read_region


def walk(corners, seed):
    xy = shapely.get_coordinates(shapely.segmentize(shapely.LineString(corners), 5))
    return xy + np.random.default_rng(seed).normal(0, 1.5, xy.shape)


def heard(source, **options):
    with collecting(relay=False) as said:
        return read_region(source, **options), " ".join(said)


@pytest.mark.may_warn("loose ends")
@pytest.mark.parametrize("outline", [False, True])
@pytest.mark.parametrize("pieces", [[[A, B, C, D, (0, 8)]], [[A, B, C], [(292, 200), D, (0, 8)]]])
def test_two_laps_are_one_boundary(pieces, outline, tmp_path):
    for seed in range(4):
        laps = [walk(piece, [seed, i]) for i, piece in enumerate(pieces * 2)]
        assert hectares(gpx(tmp_path / "a.gpx", *laps), outline=outline) == pytest.approx(6, rel=0.03)


@pytest.mark.may_warn("loose ends")
def test_a_long_way_in_and_out(tmp_path):
    car = (-700, -500)
    region = read_region(gpx(tmp_path / "a.gpx", walk([car, A, B, C, D, A, car], 1)))
    assert region.geometry.area == pytest.approx(60_000, rel=0.01)
    for seed in range(5):
        with pytest.raises(GeoslssError, match="do not go round"):
            read_region(gpx(tmp_path / "a.gpx", walk([car, A, car], seed)))


@pytest.mark.parametrize("outline", [False, True])
@pytest.mark.parametrize("wild", [[30], [30, 31], [0], [20, 90]])
def test_wild_fixes(wild, outline, tmp_path):
    fixes = walk([A, B, C, D, (0, 5)], 2)
    fixes[wild] += (900, -2500)
    region, said = heard(gpx(tmp_path / "a.gpx", fixes), outline=outline)
    assert region.geometry.area == pytest.approx(60_000, rel=0.01)
    assert f"{len(wild)} wild fix" in said


def test_no_row_of_wkt_is_lost(tmp_path):
    def table(second):
        (tmp_path / "a.csv").write_text(f'id,WKT\n1,"{square(0, 0, 100)}"\n2,"{second}"\n')
        return tmp_path / "a.csv"

    assert hectares(table(f"SRID=32617;{square(500, 0, 200)}"), assume_crs=UTM) == 5
    for broken in (square(500, 0, 200).wkt[:40], "see the map"):
        with pytest.raises(GeoslssError, match="Row 3"):
            read_region(table(broken), assume_crs=UTM)


@pytest.mark.may_warn("that are points or lines")
def test_fills_and_lines_in_a_drawing(tmp_path):
    def dxf(fill_layer, fill):
        codes = [0, "SECTION", 2, "ENTITIES", 0, "LWPOLYLINE", 8, "EDGE", 90, 4, 70, 1]
        codes += [code for x, y in square(0, 0, 300).exterior.coords[:4] for code in (10, x, 20, y)]
        codes += [0, "SOLID", 8, fill_layer]
        for i, (x, y) in zip((0, 1, 3, 2), fill.exterior.coords, strict=False):
            codes += [10 + i, x, 20 + i, y]
        (tmp_path / "a.dxf").write_text("\n".join(map(str, [*codes, 0, "ENDSEC", 0, "EOF", ""])))
        return tmp_path / "a.dxf"

    assert hectares(dxf("FILL", square(0, 0, 300)), assume_crs=UTM) == 9
    for layer, advice, choices in [
        ("BARN", "--layer among: EDGE, BARN", [{"layer": "EDGE"}, {"layer": "BARN"}]),
        ("EDGE", "OGR_GEOMETRY", [{"where": f"OGR_GEOMETRY{sign}'LINESTRING'"} for sign in ("=", "<>")]),
    ]:
        path = dxf(layer, square(50, 50, 100))
        with pytest.raises(GeoslssError, match=advice):
            read_region(path, assume_crs=UTM)
        assert [hectares(path, assume_crs=UTM, **choice) for choice in choices] == [9, 1]


def test_a_closed_path_in_another_folder(tmp_path):
    edge = tagged("Placemark", "edge", ring(square(500, 0, 200), "LineString"))
    path = kml(tmp_path / "a.kml", tagged("Folder", "Wood", stand(0)), tagged("Folder", "Fen", edge))
    assert "closed line(s) in Fen" in heard(path)[1]
    assert hectares(path, layer="Wood,Fen") == 5


def corners(folder, header, row, x=60, y=20, side=0.01):
    rows = [row.format(x=x, y=y) for x, y in shapely.box(x, y, x + side, y + side).exterior.coords]
    (folder / "a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("header", "row", "place"),
    [
        ("Latitude (°S),Longitude (°W)", "{y},{x}", (-60, -20)),
        ("lat_south,lon_east", "-{y},{x}", (60, -20)),
        ("lat,a,lon,b", "{y},N,{x},w", (-60, 20)),
        ("lat,lon,lat hem,lon hem", "{y},{x},South,West", (-60, -20)),
        ("aspect,lat (N/S),lon (E/W)", "S,{y},{x}", (60, 20)),
    ],
)
def test_hemispheres(header, row, place, tmp_path):
    region = read_region(corners(tmp_path, header, row), assume_crs=4326, outline=True)
    assert project(region.geometry.centroid, region.crs, 4326).coords[0] == pytest.approx(place, abs=0.01)


def test_a_table_that_contradicts_itself_or_its_crs(tmp_path):
    with pytest.raises(GeoslssError, match="disagree"):
        read_region(corners(tmp_path, "lat,NS,lon", "-{y},N,{x}"), assume_crs=4326, outline=True)
    with pytest.raises(GeoslssError, match="like degrees.*EPSG:4326"):
        read_region(corners(tmp_path, "lat,lon", "{y},{x}"), assume_crs=UTM, outline=True)
    for zone, wrong in [("17S", False), ("17", False), ("18T", True), ("17H", True), ("wet", False)]:
        path = corners(tmp_path, "zone,x,y", zone + ",{x},{y}", X, Y, 100)
        assert ("UTM zone, the plots" in heard(path, assume_crs=UTM, outline=True)[1]) == wrong


def test_rounding_is_not_ground_without_a_class(tmp_path):
    classes = write_raster(tmp_path / "a.tif", np.ones((10, 10), "uint8"))
    assert heard(square(0.001, -100, 100), crs=UTM, strata=classes)[1] == ""
    assert "50 m2" in heard(square(0.5, -100, 100), crs=UTM, strata=classes)[1]


def test_a_geopackage_whose_folder_cannot_be_written(tmp_path, monkeypatch):
    path = tmp_path / "a.gpkg"
    gpd.GeoSeries([square(0, 0, 100), square(200, 0, 200)], crs=UTM).to_file(path)
    copied, opens, copy = [], sqlite._opens, sqlite.copy_with_logs
    # Permissions do not bind every user, so SQLite's refusal is staged.
    monkeypatch.setattr(sqlite, "_opens", lambda file, mode: file != path and opens(file, mode))
    monkeypatch.setattr(sqlite, "copy_with_logs", lambda *files: copied.append(copy(*files)))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE fid = 1")
        assert hectares(path) == 4 and copied


def test_an_aspect_beside_the_longitude_is_not_taken_for_its_hemisphere(tmp_path):
    path, options = tmp_path / "ponds.csv", {"frame": "sites", "assume_crs": "EPSG:4326", "seed": 1}
    rows = "id,lat,lon,aspect\n" + "".join(f"a{i},42.{i},SIGN12.{i},{'EW'[i % 2]}\n" for i in range(9))
    path.write_text(rows.replace("SIGN", ""))
    with pytest.raises(GeoslssError, match="may be the hemisphere"):
        geoslss.plan(path, 8, **options)
    path.write_text(rows.replace("SIGN", "-"))
    with collecting(relay=False):
        assert geoslss.plan(path, 8, **options).plots.lon.between(-13, -11.9).all()
