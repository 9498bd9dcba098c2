"""A stretch of line counts once, and a route keeps its bends. All synthetic."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoslss
from geoslss.errors import GeoslssError
from geoslss.geo.feature_lists import read_feature_list
from geoslss.geo.overlaps import counted_once

pytestmark = pytest.mark.may_warn("of freedom", "lie on top of")

ORIGIN = np.array([400_000, 5_500_000])
ROAD = [(0, 0), (600, 800)]
PATH = [(900, 0), (450, 600), (300, 400), (150, 200)]


def lines(*corners, **fields):
    shapes = [shapely.LineString(ORIGIN + np.array(one)) for one in corners]
    return gpd.GeoDataFrame(fields, geometry=shapes, crs=32633)


def read(source):
    return read_feature_list(source, "lines", [], None, None, None, None)


def metres(survey):
    return survey.plots["weight"].sum() * 1000


@pytest.mark.parametrize("seed", range(20))
def test_the_length_is_that_of_the_union(seed):
    rng = np.random.default_rng(seed)
    # Walks along a lattice overlap themselves and each other, and their union is exact.
    steps = rng.choice([-3, -2, -1, 1, 2, 3], (5, 12, 1)) * np.eye(2)[rng.integers(0, 2, (5, 12))]
    drawn = lines(*(20 * steps.cumsum(axis=1)))
    turned = drawn.set_geometry(drawn.rotate(rng.uniform(0, 90), tuple(ORIGIN)))
    with pytest.warns(geoslss.GeoslssWarning, match="count only once"):
        kept = counted_once(read(turned), None).features.geometries
    assert shapely.length(kept).sum() == pytest.approx(shapely.union_all(drawn.geometry).length)


def test_copies_in_rounded_degrees_count_once():
    drawn = lines(ROAD, PATH).to_crs(4326)
    drawn.geometry = shapely.transform(drawn.geometry.to_numpy(), lambda xy: xy.round(6))
    assert metres(geoslss.plan(drawn, 10, frame="lines", seed=1)) == pytest.approx(1750, abs=1)


@pytest.mark.parametrize("other", [[(0, 0), (620, 780)], [(1, 0), (601, 800)], [(0, 20), (600, 780)]])
def test_lines_that_only_meet_cross_or_run_side_by_side_are_left_alone(other):
    drawn = lines(ROAD, other)
    region = read(drawn.set_geometry(drawn.segmentize(0.5)))
    assert counted_once(region, None) is region


def test_a_tangle_of_lines_has_no_overlap():
    rng = np.random.default_rng(8)
    region = read(
        lines(*(rng.normal(0, 40, (100, 30, 2)).cumsum(axis=1) + rng.uniform(0, 2000, (100, 1, 2))))
    )
    assert counted_once(region, None) is region


def test_strata_and_weights_on_a_shared_stretch():
    drawn = lines(ROAD, PATH, [(60, 80), (120, 160)], [(0, 50), (0, 550)], name=list("abcd"))
    drawn = drawn.assign(district=list("nnns"), order=[1, 3, 1, 1])
    survey = geoslss.plan(drawn, 400, frame="lines", strata="district", weights="order", seed=1)
    by_line = survey.plots.groupby("name")["weight"].sum().to_dict()
    assert by_line == pytest.approx({"a": 1, "b": 0.75, "d": 0.5}, rel=0.05)
    assert any("'a' (row 1), 'b' (row 2). The stretch" in told for told in survey.warnings)
    with pytest.raises(GeoslssError, match=r"strata 1, 3 .*'a' \(row 1\), 'b' \(row 2\)"):
        geoslss.plan(drawn, 10, frame="lines", strata="order")


def test_a_saved_survey_of_overlapping_lines_is_extended_on_the_same_length(tmp_path):
    path = geoslss.plan(lines(ROAD, PATH), 10, frame="lines", seed=1).save(tmp_path / "a.gpkg")
    assert metres(geoslss.load(path).extend(5, seed=2)) == pytest.approx(1750)


def test_a_route_keeps_its_bends(tmp_path):
    corners = [(0, 0), (300, 0), (300, 100), (100, 100), (100, 200), (0, 200), (0, 0)]
    at = [f'lon="{x:.9f}" lat="{y:.9f}"' for x, y in lines(corners).to_crs(4326).geometry[0].coords]
    points = "".join(
        f"<rtept {at[i]}><extensions><g:RoutePointExtension>"
        + "".join(f"<g:rpt {bend}/>" for bend in at[i + 1 : i + 3])
        + "</g:RoutePointExtension></extensions></rtept>"
        for i in (0, 3, 6)
    )
    path = tmp_path / "a.gpx"
    path.write_text(
        '<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1" '
        f'xmlns:g="http://www.garmin.com/xmlschemas/GpxExtensions/v3"><rte><name>loop</name>{points}</rte></gpx>'
    )
    assert geoslss.plan(path, 4, seed=1).region.area.sum() == pytest.approx(40_000, rel=1e-4)
    survey = geoslss.plan(path, 4, frame="lines", seed=1)
    assert metres(survey) == pytest.approx(1000, rel=1e-4) and set(survey.plots["name"]) == {"loop"}
