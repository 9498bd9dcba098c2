"""A line that goes round some ground is its boundary, and one that does not is refused. All synthetic."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import to_lonlat
from geoslss.geo.region import read_region

UTM, ORIGIN = "EPSG:32617", np.array([500_000, 4_000_000])
A, B, C, D = (0, 0), (300, 0), (300, 200), (0, 200)


def lines(*paths, **fields):
    return gpd.GeoDataFrame(fields, geometry=[shapely.LineString(ORIGIN + path) for path in paths], crs=UTM)


def gpx(path, *segments):
    def fixes(segment):
        lon, lat = to_lonlat(UTM, *(ORIGIN + segment).T)
        return "".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in zip(lon, lat, strict=True))

    track = "".join(f"<trkseg>{fixes(segment)}</trkseg>" for segment in segments)
    car = '<wpt lat="36.1" lon="-81"><name>car</name></wpt>'
    path.write_text(f'<gpx version="1.1" creator="test">{car}<trk>{track}</trk></gpx>')
    return path


@pytest.mark.may_warn("enclose no ground", "loose ends")
@pytest.mark.parametrize(
    "segments",
    [
        [[A, B, C, D, A]],
        [[A, B, C, D, (0, 6)]],
        [[(-8, 0), B, C, D, (0, -8)]],
        [[(-90, 0), B, C, D, (0, -80)]],
        [[A, B, C, D, (0, 1), (299, 1), (299, 120)]],
        [[A, B, (300, 90)], [(300, 100), C, D, (0, 5)]],
        [[A, B], [D, C], [(300, 4), (300, 195)], [(0, 3), (0, 196)], [(900, 900)] * 2],
        [[A, B, C], [(290, 200)], [(280, 200), D, A]],
        [[A, B, C, D, A], [(1, 1), (299, 1), (299, 199), (1, 199), (1, 1)]],
    ],
    ids=["closed", "short", "crossed", "tails", "walked on", "paused", "any order", "a lone fix", "twice"],
)
def test_a_walked_boundary(segments, tmp_path):
    region = read_region(gpx(tmp_path / "a.gpx", *segments))
    assert region.geometry.symmetric_difference(shapely.Polygon(ORIGIN + [A, B, C, D])).area < 200


def test_a_noisy_walk(tmp_path):
    walk = shapely.get_coordinates(shapely.segmentize(shapely.LineString([A, B, C, D, (0, 10)]), 1))
    walk += np.random.default_rng(1).normal(0, 2, walk.shape)
    with collecting(relay=False) as said:
        region = read_region(gpx(tmp_path / "a.gpx", walk[:400], walk[410:]))
    assert region.geometry.area == pytest.approx(60_000, rel=0.03)
    assert len(said) == 1 and "loose ends" in said[0]


@pytest.mark.parametrize(
    "paths",
    [
        [[A, C]],
        [[A, B, C, D]],
        [[A, B, C, D, (0, 100)]],
        [[A, B], [D, C]],
        [[A, (500, 2), (1000, 0), (500, -2), (0, -1)]],
        [[A, (900, 0), (900, 40), (860, 40), (860, -700)]],
    ],
    ids=["straight", "three sides", "wide gap", "two sides", "out and back", "a small loop"],
)
def test_an_open_line_is_refused(paths, tmp_path):
    with pytest.raises(GeoslssError, match="do not go round.*--outline"):
        read_region(gpx(tmp_path / "a.gpx", *paths))


def test_outline_closes_any_gap():
    with collecting(relay=False) as said:
        assert read_region(lines([A, B, C, D]), outline=True).geometry.area == 60_000
    assert "200 m apart" in said[0]


def test_rings_are_strata_holes_and_islands():
    def box(low, high):
        return [(low, low), (high, low), (high, high), (low, high), (low, low)]

    drawn = lines(
        box(0, 100), box(20, 80), box(40, 50), box(200, 300), [(0, 500), (9, 900)], name=list("aaabc")
    )
    with collecting(relay=False) as said:
        strata = read_region(drawn, strata="name").strata
    assert {name: shape.area for name, shape in strata.items()} == {"a": 6500, "b": 10_000}
    assert "Left out 1 line" in said[0] and "taken as holes" in said[1]


def test_parcels_that_share_a_side():
    top, bottom = (100, 200), (100, 0)
    assert read_region(lines([top, bottom], [top, D, A, bottom], [top, C, B, bottom])).geometry.area == 60_000


@pytest.mark.may_warn("loose ends")
def test_a_walk_across_180_degrees():
    walk = shapely.LineString(
        [(179.999, -17), (-179.999, -17), (-179.999, -17.002), (179.999, -17.002), (179.999, -17.00002)]
    )
    assert read_region(walk, assume_crs=4326).geometry.area == pytest.approx(213 * 221.3, rel=0.01)


def test_a_drawing(tmp_path):
    def dxf(*entities):
        codes = [0, "SECTION", 2, "ENTITIES"]
        for layer, closed, corners in entities:
            codes += [0, "LWPOLYLINE", 8, layer, 90, len(corners), 70, closed]
            codes += [code for x, y in ORIGIN + corners for code in (10, x, 20, y)]
        (tmp_path / "a.dxf").write_text("\n".join(map(str, [*codes, 0, "ENDSEC", 0, "EOF", ""])))
        return tmp_path / "a.dxf"

    parcel, road = ("PARCEL", 1, [A, B, C, D]), ("ROAD", 0, [(-50, 0), (-50, 900)])
    assert read_region(dxf(parcel, road), assume_crs=UTM).geometry.area == 60_000
    with pytest.raises(GeoslssError, match="--assume-crs"):
        read_region(dxf(parcel, road))
    path = dxf(parcel, ("FRAME", 1, [(-99, -99), (999, -99), (999, 999), (-99, 999)]))
    with pytest.raises(GeoslssError, match="PARCEL, FRAME.*--layer"):
        read_region(path, assume_crs=UTM)
    assert read_region(path, assume_crs=UTM, layer="parcel").geometry.area == 60_000
