"""The map: what is drawn where, measured on the rendered figure."""

import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from export_records import ACROSS_180, example
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.text import Annotation

from geoslss import GeoslssWarning
from geoslss.export.fonts import text_width, wrapped
from geoslss.export.maps import draw_map


def rendered(record, size=(8, 7)):
    figure = Figure(figsize=size, dpi=150)
    canvas = FigureCanvasAgg(figure)
    ax = draw_map(record, figure.add_subplot())
    canvas.draw()
    return ax


def labels(ax):
    return [text for text in ax.texts if isinstance(text, Annotation)]


@pytest.mark.parametrize("n", [5, 60, 150])
def test_labels_sit_at_their_plots_and_never_overlap(n):
    record = example(n, "point", reserves=2)
    drawn = labels(rendered(record))
    assert len(drawn) >= (n + 2 if n <= 60 else 0.9 * n)
    xy = record.plots.set_index("plot_id")[["x", "y"]]
    assert all(tuple(label.xy) == tuple(xy.loc[label.get_text()[:4]]) for label in drawn)
    boxes = [label.get_window_extent().padded(-0.5) for label in drawn]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_crowded_map_draws_every_plot_and_labels_only_reserves():
    ax = rendered(example(2000, "point", reserves=2))
    assert [len(line.get_xdata()) for line in ax.lines] == [2000, 2]
    assert [label.get_text() for label in labels(ax)] == ["P2001 R1", "P2002 R2"]


def test_voxels_in_one_column_share_a_label():
    assert "P001\nP003\nP004" in [label.get_text() for label in labels(rendered(example(levels=3)))]


@pytest.mark.parametrize("size", [(8, 7), (4, 8), (12, 4)])
def test_scale_bar_is_true(size):
    ax = rendered(example(), size)
    bar = sum(patch.get_window_extent().width for patch in ax.patches if isinstance(patch, Rectangle))
    length, unit = next(text.get_text() for text in ax.texts if text.get_text().endswith("m")).split()
    metres = float(length) * {"m": 1, "km": 1000}[unit]
    start, east, north = ax.transData.transform([(0, 0), (metres, 0), (0, metres)])
    assert bar == pytest.approx(east[0] - start[0]) == pytest.approx(north[1] - start[1], rel=0.005)


@pytest.mark.parametrize("crs", [32617, 3413, 3031, 3035, ACROSS_180])
def test_arrow_points_to_true_north(crs):
    record = example(5, crs=crs)
    arrow = next(patch for patch in rendered(record).patches if isinstance(patch, Polygon))
    tip, _, notch = arrow.get_transform().transform(arrow.get_xy()[:3])
    factors = pyproj.Proj(record.plots.crs).get_factors(*record.plots.loc[0, ["lon", "lat"]])
    north = np.array([factors.dx_dphi, factors.dy_dphi])
    np.testing.assert_allclose((tip - notch) / np.hypot(*tip - notch), north / np.hypot(*north), atol=1e-3)


def test_a_hole_is_left_blank():
    ax = rendered(example(5, "point"))
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    hole, land = ax.transData.transform([(499_750, 4_000_130), (499_750, 3_999_850)]).astype(int)
    assert pixels[hole[1], hole[0]].min() == 255 and pixels[land[1], land[0]].min() < 240


def test_specks_far_smaller_than_a_pixel_still_show():
    record = example(5, "point")
    record.region.geometry = [record.region.geometry[0] | shapely.box(530_000, 4_000_000, 530_001, 4_000_001)]
    ax = rendered(record)
    x, y = ax.transData.transform((530_000, 4_000_000)).astype(int)
    assert np.asarray(ax.figure.canvas.buffer_rgba())[::-1][y - 1 : y + 2, x - 1 : x + 2].min() < 200


def test_legend_shows_names_as_typed():
    record = example(reserves=1, strata=["$x^$ <b>", "_scrub"])
    record.plots.loc[0, "status"] = "inaccessible"
    with rc_context({"text.usetex": True}):
        legend = rendered(record).get_legend()
    expected = ["Plot", "Reserve, R1 first", "Not measured", "$x^$ <b>", "_scrub", "Sampling grid"]
    assert [text.get_text() for text in legend.get_texts()] == expected


def test_a_grid_too_fine_to_draw_is_not_in_the_legend():
    record = example()
    record.grid.geometry = [shapely.segmentize(record.region.boundary[0], 1e4)] * len(record.grid)
    assert "Sampling grid" not in [
        text.get_text() for text in rendered(record, (4, 4)).get_legend().get_texts()
    ]


def test_ticks_stand_at_the_coordinates_that_they_name():
    ticks = [
        text for text in rendered(example()).texts if text.get_text().isdigit() and len(text.get_text()) > 4
    ]
    for axis in (0, 1):
        own = [text for text in ticks if text.get_rotation() == 90 * axis]
        assert len(own) >= 2 and all(text.get_position()[axis] == float(text.get_text()) for text in own)


def test_a_letter_that_no_font_has_is_reported():
    with pytest.warns(GeoslssWarning, match="No installed font"):
        rendered(example(strata=["a", "b\U000e0fff"]))


def test_wrapping_loses_nothing():
    text = "Search the square " + "W" * 40 + " to its edge."
    lines = wrapped(text, 10)
    assert max(map(text_width, lines)) < 10.4 and "".join(lines).replace(" ", "") == text.replace(" ", "")


@pytest.mark.slow
def test_files_need_no_pyplot_and_a_bare_call_makes_a_figure(tmp_path):
    script = f"""
import sys
sys.path[:0] = [{str(Path(__file__).parents[1])!r}, {str(Path(__file__).parents[2])!r}]
from export_records import example
from geoslss.export.formats import export
from geoslss.export.maps import draw_map
export(example(), "map.png"), export(example(), "map.pdf")
assert "matplotlib.pyplot" not in sys.modules
import matplotlib
matplotlib.use("agg")
assert draw_map(example()).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
