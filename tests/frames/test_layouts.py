"""Layouts against shapely's own cutting, over every awkward shape."""

import numpy as np
import pytest
import shapely
from scipy.stats import chisquare
from shapes import SHAPES

from geoslss.frames import regular
from geoslss.frames.equal_area import EqualAreaLayout, best_angle
from geoslss.geo.clipping import clip
from geoslss.geo.grid_axes import axes_around
from geoslss.geo.sweep import edges_of

each_shape = pytest.mark.parametrize("outline", SHAPES.values(), ids=SHAPES)


def all_cells(layout):
    return np.indices(layout.shape).reshape(2, -1)


@each_shape
@pytest.mark.parametrize("angle", [0, 27.5, 90])
def test_equal_area_cells_are_equal_and_hold_their_points(outline, angle):
    layout = EqualAreaLayout(outline, axes_around(outline, angle)[0], (7, 9))
    cells = shapely.intersection(layout.axes.boxes(*layout.bounds(*all_cells(layout))), outline)
    assert shapely.area(cells) == pytest.approx(outline.area / 63, rel=1e-6)
    assert shapely.area(layout.drawing()) == pytest.approx(outline.area / 63, rel=1e-6)
    spots = layout.spots(*all_cells(layout), np.random.default_rng(0))
    assert shapely.contains_xy(cells, spots.x, spots.y).all()


@each_shape
@pytest.mark.parametrize("kind", ["equal-area", "regular"])
def test_points_are_uniform_over_the_region(outline, kind):
    if kind == "regular":
        layout = regular.by_shape(outline, (1, 1), 10, None)
    else:
        layout = EqualAreaLayout(outline, axes_around(outline, 10)[0], (3, 2))
    count = 600 if kind == "regular" else 3000
    spots = layout.spots(*np.tile(all_cells(layout), count), np.random.default_rng(0))
    bins = shapely.intersection(regular.by_shape(outline, (6, 6), 40, None).drawing(), outline)
    bins = bins[shapely.area(bins) > outline.area / 100]
    seen = [shapely.contains_xy(one, spots.x, spots.y).sum() for one in bins]
    assert chisquare(seen, shapely.area(bins) / shapely.area(bins).sum() * sum(seen)).pvalue > 1e-4


@each_shape
def test_regular_cells_are_clipped_and_measured_exactly(outline):
    layout = regular.by_shape(outline, (30, 25), 15, None)
    boxes = layout.drawing()
    expected = shapely.area(shapely.intersection(boxes, outline))
    assert expected.sum() == pytest.approx(outline.area)
    assert shapely.area(clip(outline, boxes)[0]) == pytest.approx(expected, abs=1e-3)
    assert layout.masses(edges_of(outline, layout.axes)).ravel() == pytest.approx(expected, abs=1e-3)


def test_a_long_outline_is_clipped_in_halves_to_the_same_result():
    outline = shapely.segmentize(SHAPES["ragged"], 0.5)
    boxes = regular.by_shape(outline, (12, 12), 0, None).drawing()
    expected = shapely.area(shapely.intersection(boxes, SHAPES["ragged"]))
    assert shapely.area(clip(outline, boxes)[0]) == pytest.approx(expected, abs=1e-3)


def test_rows_cross_a_winding_strip_and_follow_a_rectangle():
    along = np.linspace(0, 6000, 200)
    river = shapely.LineString(np.column_stack([along, 500 * np.sin(along / 700)])).buffer(150)
    assert abs(best_angle(river)) > 60
    assert best_angle(SHAPES["square"]) == 0
    assert best_angle(SHAPES["diagonal"]) % 90 == pytest.approx(35)
