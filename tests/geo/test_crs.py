"""The working CRS is true on the ground, as measured by geodesics on the ellipsoid."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod
from shapes import SHAPES

from geoslss.errors import GeoslssError, collecting
from geoslss.geo.crs import describe_crs, project, to_lonlat
from geoslss.geo.region import read_region

GEOD = Geod(ellps="WGS84")


def zone_area(degrees_wide, south, north):
    """The area between two parallels and two meridians, in closed form."""
    e, sine = GEOD.es**0.5, np.sin(np.radians([south, north]))
    q = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return GEOD.b**2 * np.radians(degrees_wide) * (q[1] - q[0]) / 2


def lonlat(*shapes):
    return gpd.GeoSeries(shapes, crs=4326)


def assert_true_to_ground(region):
    """A step east and a step north are as long on the map as on the ground, and turn the right way."""
    x, y = shapely.get_coordinates(region.geometry.representative_point())[0]
    lon, lat = to_lonlat(region.crs, [x, x + 1000, x], [y, y, y + 1000])
    bearing, _, length = GEOD.inv([lon[0]] * 2, [lat[0]] * 2, lon[1:], lat[1:])
    assert length == pytest.approx([1000, 1000], rel=0.015)
    assert (bearing[0] - bearing[1]) % 360 == pytest.approx(90, abs=2)
    if abs(lat[0]) < 80:
        assert abs(bearing[1]) < 20


BOXES = [
    (10, 50, 10.01, 50.01),
    (-109, 37, -102, 41),
    (-125, 25, -67, 49),
    (5.9, -0.1, 6.1, 0.1),
    (20, 85, 60, 87),
    (100, -89.9, 110, -89),
    (178, -18, 182, -16),
    (350, 40, 351, 41),
    (-180, 88, 180, 90),
    (-180, -90, 180, -70),
    (-180, 60, 180, 70),
    (0, 60, 30, 60.01),
]


@pytest.mark.may_warn("lengths on its map")
@pytest.mark.parametrize("box", BOXES)
def test_areas_are_the_ellipsoids(box, tmp_path):
    region = read_region(lonlat(shapely.box(*box)))
    assert region.geometry.is_valid and region.geometry.geom_type == "Polygon"
    assert region.geometry.area == pytest.approx(zone_area(box[2] - box[0], box[1], box[3]), rel=0.003)
    gpd.GeoSeries([region.geometry], crs=region.crs).to_file(tmp_path / "region.gpkg")
    again = gpd.read_file(tmp_path / "region.gpkg").crs
    assert again.equals(region.crs, ignore_axis_order=True) and again.name == region.crs.name


@pytest.mark.may_warn("taken the short way")
@pytest.mark.parametrize(
    "shapes",
    [
        [shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)],
        [shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)])],
    ],
)
def test_across_180_degrees_is_one_piece(shapes):
    region = read_region(lonlat(*shapes))
    assert region.geometry.geom_type == "Polygon"
    assert region.geometry.area == pytest.approx(zone_area(2, -17, -16), rel=0.003)
    assert_true_to_ground(region)


@pytest.mark.may_warn("taken the short way")
def test_a_hole_across_180_degrees():
    hole = [(-179.5, -16.8), (-179.5, -16.2), (179.5, -16.2), (179.5, -16.8)]
    region = read_region(lonlat(shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)], [hole])))
    assert region.geometry.area == pytest.approx(
        zone_area(2, -17, -16) - zone_area(1, -16.8, -16.2), rel=0.003
    )


@pytest.mark.may_warn("taken the short way")
@pytest.mark.parametrize("lon", [np.arange(-180, 180, 5), np.linspace(-180, 180, 73), np.arange(2, 362, 5)])
@pytest.mark.parametrize("lat", [87, -87])
def test_a_ring_around_a_pole_has_no_slit(lon, lat):
    region = read_region(lonlat(shapely.Polygon([(x, lat) for x in lon])))
    assert region.geometry.area == pytest.approx(zone_area(360, 87, 90), rel=0.003)
    assert region.geometry.length == pytest.approx(region.geometry.convex_hull.length, rel=1e-4)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "kept"),
    [
        (32617, -81, 36, True),
        (27700, -2, 53, True),
        (5070, -96, 38, True),
        (31467, 9, 50, True),  # northing first
        (2193, 173, -41, True),  # northing first
        (3031, 0, -71, True),
        (3031, 0, -88, False),
        (3857, 0.5, 0.5, False),
        (3857, 10, 60, False),
        (32617, -70, 10, False),  # far outside its zone
        (2053, 29, -26, False),  # westing and southing
        (5513, 15, 50, False),  # southing and westing
        (6933, 10, 60, False),  # true in area alone
        ("ESRI:54008", 100, 50, False),
        (4807, 2, 47, False),  # grads from Paris
    ],
)
def test_a_true_crs_is_kept_and_any_other_replaced(crs, lon, lat, kept):
    given = lonlat(shapely.box(lon, lat, lon + 0.1, lat + 0.1).segmentize(0.01)).to_crs(crs)
    region = read_region(given)
    assert (region.crs == CRS(crs)) == kept
    assert region.geometry.equals(given[0]) == kept
    assert region.geometry.area == pytest.approx(zone_area(0.1, lat, lat + 0.1), rel=0.004)
    assert_true_to_ground(region)
    middle = to_lonlat(region.crs, *shapely.get_coordinates(region.geometry.centroid)[0])
    assert middle == pytest.approx((lon + 0.05, lat + 0.05), abs=1e-3)


def test_web_mercator_past_180_degrees():
    edge = np.pi * GEOD.a
    region = read_region(shapely.box(edge - 50_000, 0, edge + 50_000, 100_000), assume_crs=3857)
    assert region.geometry.area == pytest.approx(1e10 * (1 - GEOD.es), rel=0.003)


FEET_WITH_SHIFT = "+proj=utm +zone=18 +ellps=GRS80 +towgs84=1,2,3 +units=us-ft"


@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:2263+6360", FEET_WITH_SHIFT])
def test_feet_become_metres_on_the_same_projection(crs, tmp_path):
    given = lonlat(shapely.box(-74, 40.7, -73.9, 40.8).segmentize(0.005)).to_crs(crs)
    region = read_region(given)
    assert region.geometry.bounds == pytest.approx(given.total_bounds * 1200 / 3937, abs=1e-6)
    gpd.GeoSeries([region.geometry], crs=region.crs).to_file(tmp_path / "region.gpkg")
    back = gpd.read_file(tmp_path / "region.gpkg")
    assert back.crs.axis_info[0].unit_name == "metre"
    assert back.to_crs(4326).total_bounds == pytest.approx((-74, 40.7, -73.9, 40.8), abs=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:32617+5703", "32617", np.int64(32617), CRS(32617).to_3d()])
def test_heights_are_dropped_and_codes_accepted(crs):
    assert read_region(SHAPES["square"], assume_crs=crs).crs == CRS(32617)


def test_the_users_choice_of_crs():
    city = lonlat(shapely.box(-74, 40.7, -73.9, 40.8))
    assert read_region(city, crs="EPSG:32118").crs == CRS(32118)
    with collecting(relay=False) as said:
        region = read_region(city, crs=2263)
    assert "same projection in metres" in said[0]
    assert region.geometry.area == pytest.approx(zone_area(0.1, 40.7, 40.8), rel=0.001)
    for crs, reason in [
        (4326, "not projected"),
        (3857, "areas"),
        (6933, "lengths"),
        ("nonsense", "not a known"),
    ]:
        with pytest.raises(GeoslssError, match=f"--crs.*{reason}"):
            read_region(city, crs=crs)
    with pytest.raises(GeoslssError, match="east and north"):
        read_region(lonlat(shapely.box(29, -26, 29.1, -25.9)), crs=2053)


def test_crs_alone_names_a_bare_geometry():
    assert read_region(SHAPES["hole"], crs=32617).geometry.equals(SHAPES["hole"])
    assert read_region(shapely.box(10, 50, 10.1, 50.1), crs=4326).crs == CRS(32632)
    with pytest.raises(GeoslssError, match="--assume-crs"):
        read_region(gpd.GeoSeries([SHAPES["hole"]]), crs=32617)


def test_an_assumed_crs_wins_with_a_warning():
    given = gpd.GeoSeries([SHAPES["square"]], crs=32617)
    with collecting(relay=False) as said:
        read_region(given, assume_crs="EPSG:32617")
        assert not said
        assert read_region(given, assume_crs=32618).crs == CRS(32618)
    assert "zone 17N" in said[0] and "zone 18N" in said[0]


def test_degrees_said_to_be_metres_are_queried():
    with collecting(relay=False) as said:
        read_region(shapely.box(-81, 36, -79, 38), assume_crs=32617)
    assert "look like degrees" in said[0]


@pytest.mark.parametrize(
    ("shape", "crs", "message"),
    [
        (SHAPES["square"], 4326, "impossible in WGS 84"),
        (shapely.box(40, -120, 41, -119), 4326, "swapped"),
        (shapely.box(5e8, 5e8, 6e8, 6e8), 32617, "impossible"),
        (shapely.box(5e5, 4e7, 6e5, 4.1e7), 32617, "impossible"),
        (shapely.box(-180, -90, 180, 90), 4326, "half the globe"),
        (SHAPES["square"], 4978, "on the Earth"),
    ],
)
def test_coordinates_that_cannot_be_mapped(shape, crs, message):
    with pytest.raises(GeoslssError, match=message):
        read_region(shape, assume_crs=crs)


def test_project_agrees_with_geopandas():
    shapes = gpd.GeoSeries(list(SHAPES.values()), crs=32617)
    assert shapely.equals_exact(project(shapes.to_numpy(), 32617, 4326), shapes.to_crs(4326), 1e-12).all()
    assert describe_crs("+proj=laea +lat_0=5 +lon_0=7 +datum=WGS84") == "custom Lambert Azimuthal Equal Area"
