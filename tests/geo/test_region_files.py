"""Google Earth files, layers, tables and awkward names give the region that the user sees. All synthetic."""

import http.server
import json
import threading
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from click.testing import CliRunner
from rasters import write_netcdf, write_raster

import geoslss
from geoslss.cli import main
from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import project
from geoslss.geo.region import read_region

UTM, X, Y = "EPSG:32617", 500_000, 4_000_000


def square(east, north, side):
    return shapely.box(X + east, Y + north, X + east + side, Y + north + side)


def ring(shape, tag="LinearRing"):
    text = " ".join(f"{x},{y},0" for x, y in project(shape, UTM, 4326).exterior.coords)
    return f"<{tag}><coordinates>{text}</coordinates></{tag}>"


def polygon(shape, *holes):
    inner = f"<innerBoundaryIs>{''.join(map(ring, holes))}</innerBoundaryIs>" if holes else ""
    return f"<Polygon><outerBoundaryIs>{ring(shape)}</outerBoundaryIs>{inner}</Polygon>"


def tagged(tag, name, *content):
    return f"<{tag}><name>{name}</name>{''.join(content)}</{tag}>"


def stand(east, side=100, name="stand"):
    return tagged("Placemark", name, polygon(square(east, 0, side)))


def kml(path, *content):
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2">{tagged("Document", "estate", *content)}</kml>'
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text, encoding="utf-8")
    return path


def hectares(source, **options):
    return round(read_region(source, **options).geometry.area / 1e4, 3)


OVERLAY = tagged(
    "GroundOverlay",
    "old map",
    "<LatLonBox><north>36.2</north><south>36.1</south><east>-80.9</east><west>-81.1</west></LatLonBox>",
)


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_an_overlay_is_no_region(name, tmp_path):
    assert hectares(kml(tmp_path / name, OVERLAY, stand(0))) == 1
    assert hectares(kml(tmp_path / name, tagged("Folder", "maps", OVERLAY), stand(0))) == 1
    with pytest.raises(GeoslssError, match="overlay.*Add Polygon"):
        read_region(kml(tmp_path / name, OVERLAY))


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_every_hole_of_every_part_is_left_out(name, tmp_path):
    holed = polygon(square(0, 0, 100), square(10, 10, 20), square(50, 50, 30), square(10, 70, 10))
    both = (
        f"<MultiGeometry>{holed}<MultiGeometry>{polygon(square(300, 0, 100))}</MultiGeometry></MultiGeometry>"
    )
    assert hectares(kml(tmp_path / name, tagged("Placemark", "wood", both))) == 1.86


def test_folders(tmp_path):
    years = [
        tagged("Folder", "2024", tagged("Folder", "East", stand(0)), tagged("Folder", "West", stand(200))),
        tagged("Folder", "2025", stand(400, 50), tagged("Folder", "East", stand(600, 200))),
    ]
    path = kml(tmp_path / "a.kml", *years)
    with pytest.raises(GeoslssError, match="2024/East, West, 2025, 2025/East. Choose"):
        read_region(path)
    with pytest.raises(GeoslssError, match="several layers named 'East'.*2024/East, 2025/East"):
        read_region(path, layer="East")
    assert hectares(path, layer="2024") == 2
    assert hectares(path, layer="estate") == 6.25
    assert hectares(path, layer=["west", "2025/East"]) == hectares(path, layer="West, 2025/East") == 5
    assert list(read_region(path, layer=["West", "2025/East"], strata="layer").strata) == [
        "2025/East",
        "West",
    ]
    with collecting(relay=False) as said:
        assert hectares(path, layer="2025") == 0.25
    assert "leaves out the folders within it: 2025/East" in said[0]

    arguments = ["plan", str(path), "--n", "4", "-o", str(tmp_path / "s.gpkg"), "--json"]
    result = CliRunner().invoke(main, [*arguments, "--layer", "West", "--layer", "2025/East"])
    assert json.loads(result.stdout)["area_m2"] == pytest.approx(50_000)
    assert len(geoslss.load(tmp_path / "s.gpkg").redraw(1).plots) == 4


def test_placemarks_keep_their_fields(tmp_path):
    schema = '<Schema name="s" id="s"><SimpleField name="age" type="int"/></Schema>'
    data = '<ExtendedData><SchemaData schemaUrl="#s"><SimpleData name="age">{}</SimpleData></SchemaData></ExtendedData>'  # noqa: E501
    stands = [
        tagged("Placemark", name, data.format(age), polygon(square(east, 0, side)))
        for name, age, east, side in [("Côte &amp; fen", 9, 0, 100), ("Bog", 120, 200, 200)]
    ]
    path = kml(tmp_path / "a.kml", schema, *stands)
    assert list(read_region(path, strata="Name").strata) == ["Bog", "Côte & fen"]
    assert hectares(path, where="Name = 'Bog'") == 4
    if "LIBKML" in pyogrio.list_drivers():
        assert hectares(path, where="age > 20") == 4


def test_a_path_or_a_track_in_google_earth(tmp_path):
    path = tagged("Placemark", "edge", ring(square(0, 0, 100), "LineString"))
    pin = tagged(
        "Folder", "pins", tagged("Placemark", "", "<Point><coordinates>-81,36</coordinates></Point>")
    )
    assert hectares(kml(tmp_path / "a.kml", path, pin)) == 1
    assert hectares(kml(tmp_path / "a.kml", tagged("Placemark", "edge", ring(square(0, 0, 100))))) == 1
    with pytest.raises(GeoslssError, match="--outline .* holds polygons"):
        read_region(kml(tmp_path / "a.kml", stand(0), pin), outline=True)
    fixes = project(square(0, 0, 200), UTM, 4326).exterior.coords
    track = "<gx:Track>" + "".join(f"<gx:coord>{x} {y} 5</gx:coord>" for x, y in fixes) + "</gx:Track>"
    assert hectares(kml(tmp_path / "a.kml", tagged("Placemark", "walk", track))) == 4


def test_xml_entities_are_refused(tmp_path):
    (tmp_path / "a.kml").write_text('<!DOCTYPE kml [<!ENTITY a "wood">]><kml>&a;</kml>')
    with pytest.raises(GeoslssError, match="entities"):
        read_region(tmp_path / "a.kml")


def test_layers_of_one_name_in_a_zip_and_in_different_crss(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for folder, shape, crs in [("then", square(0, 0, 100), UTM), ("now", square(50, 0, 200), 4326)]:
            gpd.GeoSeries([shape], crs=UTM).to_crs(crs).to_file(tmp_path / "wood.shp")
            for file in tmp_path.glob("wood.*"):
                archive.write(file, f"{folder}/{file.name}")
    with pytest.raises(GeoslssError, match="now/wood, then/wood"):
        read_region(tmp_path / "a.zip")
    assert hectares(tmp_path / "a.zip", layer="then/wood") == 1
    assert hectares(tmp_path / "a.zip", layer=["then/wood", "now/wood"]) == 4.5


CORNERS = [(X, Y), (X + 300, Y), (X + 300, Y + 100), (X + 100, Y + 100), (X + 100, Y + 200), (X, Y + 200)]
LONLAT = project(shapely.Polygon(CORNERS), UTM, 4326).exterior.coords[:-1]


@pytest.mark.parametrize(
    ("name", "header", "row", "crs"),
    [
        ("a.csv", "post,lon,lat", "p,{x},{y}", 4326),
        ("a.csv", "Latitude (°N);Longitude (°E)", "{y};{x}", 4326),
        ("a.txt", "POINT_Y\tPOINT_X\tnote", "{y}\t{x}\ta, b", UTM),
        ("a.txt", "N E", "{y}  {x}", UTM),
        ("a.csv", "lat,lon,Northing,Easting", "1,2,{y},{x}", UTM),
        ("a.csv", "decimalLatitude,decimalLongitude", "{y}°N,{west} W", 4326),
    ],
)
def test_corners_in_a_table(name, header, row, crs, tmp_path):
    rows = "\n".join(row.format(x=x, y=y, west=-x) for x, y in (LONLAT if crs == 4326 else CORNERS))
    path = tmp_path / name
    path.write_text(f"{header}\n{rows.replace('.', ',') if ';' in row else rows}\n", encoding="cp1252")
    region = read_region(path, assume_crs=crs, outline=True)
    assert region.geometry.symmetric_difference(shapely.Polygon(CORNERS)).area < 0.01
    with pytest.raises(GeoslssError, match="points.*--outline"):
        read_region(path, assume_crs=crs)
    with pytest.raises(GeoslssError, match="--assume-crs"):
        read_region(path, outline=True)


@pytest.mark.may_warn("were put in order")
def test_corners_in_a_workbook_and_in_the_wrong_order(tmp_path):
    def read(corners):
        pd.DataFrame(corners, columns=["x", "y"]).to_excel(tmp_path / "a.xlsx", index=False)
        return hectares(tmp_path / "a.xlsx", assume_crs=UTM, outline=True)

    assert read(CORNERS) == 4
    assert read([(X, Y), (X + 100, Y), (X, Y + 100), (X + 100, Y + 100)]) == 1
    for corners, message in [
        ([CORNERS[i] for i in (0, 2, 1, 4, 3, 5)], "crosses itself"),
        (CORNERS[:2], "three or more"),
        ([*CORNERS, (X, "lost")], "Row 8 .* 'lost'"),
    ]:
        with pytest.raises(GeoslssError, match=message):
            read(corners)


def test_corners_of_two_areas(tmp_path):
    corners = shapely.get_coordinates([square(0, 0, 100), square(300, 0, 200)])
    pd.DataFrame(corners, columns=["x", "y"]).assign(wood=list("aaaaabbbbb")).to_csv(tmp_path / "a.csv")
    with pytest.raises(GeoslssError, match="one for each wood.*--where"):
        read_region(tmp_path / "a.csv", assume_crs=UTM, outline=True)
    assert hectares(tmp_path / "a.csv", assume_crs=UTM, outline=True, where="wood = 'b'") == 4


@pytest.mark.parametrize("column", ["WKT", "geometry", "the shape"])
def test_well_known_text_in_a_table(column, tmp_path):
    table = pd.DataFrame({"age": [9, 120], column: [square(0, 0, 100).wkt, square(200, 0, 200).wkt]})
    table.to_csv(tmp_path / "a.csv", index=False)
    assert hectares(tmp_path / "a.csv", assume_crs=UTM) == 5
    assert list(read_region(tmp_path / "a.csv", assume_crs=UTM, strata="age").strata) == ["120", "9"]
    if column != "WKT":
        assert hectares(tmp_path / "a.csv", assume_crs=UTM, where="age > 20") == 4
    with pytest.raises(GeoslssError, match="--outline .* holds polygons"):
        read_region(tmp_path / "a.csv", assume_crs=UTM, outline=True)


def test_corners_along_one_line_are_no_region():
    for corners in ([(7, 46), (7.03, 46.01), (7.06, 46.02)], [(7, 46), (7.003333, 46.01), (7.01, 46.03)]):
        with pytest.raises(GeoslssError, match="no area"):
            read_region(shapely.Polygon(corners), assume_crs=4326)
    assert hectares(shapely.box(X, Y, X + 5000, Y + 0.5), assume_crs=UTM) == 0.25


@pytest.mark.may_warn("one plot or none")
def test_a_netcdf_variable(tmp_path):
    bands = np.array([np.ones((10, 10)), np.repeat([0, 1, 3, 3, 3], 20).reshape(10, 10)])
    path = write_netcdf(tmp_path / "a.nc", bands, nodata=0)
    with pytest.raises(GeoslssError, match="Band1, Band2.*--layer"):
        read_region(path)
    assert (hectares(path, layer="Band1"), hectares(path, layer="band2")) == (1, 0.8)
    survey = geoslss.plan(path, n=10, layer="Band2", strata=path, weights=path, seed=1)
    assert survey.plots["stratum"].value_counts().to_dict() == {"3": 8, "1": 2}
    assert geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(1).plots.equals(survey.plots)
    for options, message in [
        ({"layer": "rain"}, "one of: Band1, Band2"),
        ({"layer": ["Band1", "Band2"]}, "one --layer"),
        ({"layer": "Band1", "outline": True}, "--outline"),
    ]:
        with pytest.raises(GeoslssError, match=message):
            read_region(path, **options)


@pytest.mark.skipif("Parquet" in pyogrio.list_drivers(), reason="this GDAL reads Parquet")
def test_parquet_is_refused_with_the_true_cause(tmp_path):
    (tmp_path / "a.parquet").write_bytes(b"PAR1\0\0\0\0PAR1")
    with pytest.raises(GeoslssError, match="no Parquet driver.*GeoPackage"):
        read_region(tmp_path / "a.parquet")


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".tif"])
def test_a_name_is_literal(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, side in [("draft!b", 200), ("a;b", 200), ("b", 100)]:
        plain = tmp_path / f"b{suffix}"
        if suffix == ".tif":
            write_raster(plain, np.ones((side // 10,) * 2, "uint8"))
        else:
            gpd.GeoSeries([square(0, 0, side)], crs=UTM).to_file(plain)
        plain.rename(f"{name}{suffix}")
    assert hectares(f"draft!b{suffix}") == hectares(f"a;b{suffix}") == 4


@pytest.fixture
def server():
    """The address of a server of this test's own, and the requests that it gets."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle(self):
            requests.append(self.rfile.readline())

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}/wood", requests
        running.shutdown()


@pytest.mark.may_warn("To reproject it instead", "look like degrees", "not georeferenced")
def test_reading_stays_off_the_network(server, tmp_path):
    url, requests = server
    raster = (
        '<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand dataType="Float32" band="1">'
        "<SimpleSource>"
        '<SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )
    files = {
        "a.vrt": raster.format(f"/vsicurl/{url}.tif"),
        "nested.vrt": raster.format("a.vrt"),
        "vrt.tif": raster.format(f"{url}.tif"),
        "b.vrt": f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}.json</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>",
        "c.xml": f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(GeoslssError, match="from a server"):
            read_region(tmp_path / name, assume_crs=UTM)
    for address in (f"{url}.gpkg", f"/vsicurl/{url}.tif"):
        with pytest.raises(GeoslssError, match="no file"):
            read_region(address)

    link = f"<NetworkLink><Link><href>{url}.kml</href></Link></NetworkLink>"
    with collecting(relay=False) as said:
        assert hectares(kml(tmp_path / "a.kml", link, stand(0))) == 1
    assert "network link" in said[0]
    linked = shapely.geometry.mapping(square(0, 0, 100)) | {
        "crs": {"type": "link", "properties": {"href": url}}
    }
    (tmp_path / "a.geojson").write_text(json.dumps(linked))
    assert hectares(tmp_path / "a.geojson", assume_crs=UTM) == 1
    assert requests == []

    write_raster(tmp_path / "local.tif", np.ones((9, 9), "float32"))
    (tmp_path / "local.vrt").write_text(raster.format("local.tif"))
    assert read_region(tmp_path / "local.vrt", assume_crs=UTM).geometry.area == pytest.approx(81, 0.01)
