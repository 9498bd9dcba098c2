"""Plans on real regions: where the plots are, and that their weights give unbiased totals."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from rasters import pixel_centres, write_raster
from shapes import CRS, ORIGIN, SHAPES

import geoslss
from geoslss import GeoslssError, GeoslssWarning
from geoslss.cli.demo import sample_data
from geoslss.designs.table import DESIGNS

pytestmark = pytest.mark.may_warn("drawn cells fell inside", "no unbiased variance")

RESERVE, LONGLEAF = sample_data() / "reserve.gpkg", sample_data() / "longleaf.tif"


def plan(outline, n, **options):
    return geoslss.plan(outline, n, **{"assume_crs": CRS, "seed": 1} | options)


def counts_in(survey, trees):
    hits = trees.query(survey.footprints.geometry.to_numpy(), predicate="intersects")[0]
    return np.bincount(hits, minlength=len(survey.plots))


def assert_unbiased(survey, trees, draws):
    index = shapely.STRtree(trees)
    totals = [one.plots["weight"] @ counts_in(one, index) for one in map(survey.redraw, range(draws))]
    error = np.std(totals) / draws**0.5
    assert abs(np.mean(totals) - len(trees)) < 3.5 * error
    assert error < 0.025 * len(trees)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("plot", [{}, {"plot_size": 30}, {"plot_radius": 15}])
def test_default_plan_has_exactly_n_distinct_plots_inside(name, plot):
    outline = SHAPES[name]
    survey = plan(outline, 37, **plot)
    plots, footprints = survey.plots, survey.footprints
    assert plots["plot_id"].tolist() == footprints["plot_id"].tolist() == [f"P{i:03d}" for i in range(1, 38)]
    assert plots.within(outline).all() and footprints.covers(plots).all()
    assert len(set(zip(plots["x"], plots["y"], strict=True))) == 37
    assert sorted(plots["row"]) == sorted(plots["col"]) == list(range(1, 38))
    assert footprints.difference(outline).area.max() < 1e-5
    assert footprints.area.to_numpy() == pytest.approx(plots["area_m2"])
    if plot:
        assert plots["weight"] @ plots["area_m2"] == pytest.approx(outline.area)
        whole = 900 if "plot_size" in plot else np.pi * 15**2
        assert (plots["search"].str.contains("only") == (plots["area_m2"] < whole - 1e-4)).all()
    else:
        assert plots["pi"].to_numpy() == pytest.approx(1 / 37)


@pytest.mark.slow
@pytest.mark.may_warn("so they overlap")
@pytest.mark.parametrize(
    "options",
    [
        {"plot_size": 170},
        {"plot_radius": 110},
        {"plot_size": 90, "grid": 6, "rotate": 20},
        {"plot_radius": 60, "grid": 6, "design": "ktuple"},
    ],
)
def test_no_bias_with_large_plots_and_trees_packed_along_the_edge(options):
    outline = SHAPES["ragged"].difference(shapely.Point(ORIGIN[0] + 500, ORIGIN[1] + 500).buffer(120))
    edge = outline.buffer(-2).boundary
    trees = shapely.line_interpolate_point(edge, np.linspace(0, 1, 500, endpoint=False), normalized=True)
    assert_unbiased(plan(outline, 24, **options), trees, 350)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"design": "ktuple", "grid": 20},
        {"design": "srs", "cell_size": 150},
        {"plot_size": 100, "strata": "habitat"},
    ],
)
def test_the_total_averages_to_the_reserves_true_count(options):
    survey = geoslss.plan(RESERVE, 60, seed=1, **options)
    trees = gpd.read_file(sample_data() / "reserve_trees.gpkg").to_crs(survey.plots.crs).geometry.to_numpy()
    assert_unbiased(survey, trees, 200)


@pytest.fixture
def weights(tmp_path):
    x, y = pixel_centres((50, 70))
    values = 1 + 4 * (x - x.min()) / np.ptp(x) + (y < y.mean())
    return write_raster(tmp_path / "weights.tif", values), values


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"plot_size": 40},
        {"grid": 8},
        {"grid": 8, "design": "probability-lattice"},
        {"grid": 8, "layout": "equal-area"},
    ],
)
def test_weights_shift_the_effort_and_keep_totals_unbiased(weights, options):
    outline = shapely.Point(ORIGIN[0] + 350, ORIGIN[1] - 250).buffer(240)
    trees = gpd.GeoSeries([outline]).sample_points(600, rng=1).explode().to_numpy()
    survey = plan(outline, 16, weights=weights[0], **options)
    assert_unbiased(survey, trees, 150)
    east = np.mean([(survey.redraw(seed).plots["x"] > ORIGIN[0] + 350).mean() for seed in range(30)])
    x, y = pixel_centres((50, 70))
    inside = weights[1] * shapely.contains_xy(outline, x, y)
    assert east == pytest.approx(inside[:, 35:].sum() / inside.sum(), abs=0.04)


def test_chances_are_proportional_to_the_weights(weights):
    path, values = weights
    for options in ({}, {"cell_size": 10}):
        plots = geoslss.plan(path, 30, weights=path, seed=1, **options).plots
        under = values[
            ((ORIGIN[1] - plots["y"]) // 10).astype(int), ((plots["x"] - ORIGIN[0]) // 10).astype(int)
        ]
        assert (plots["pi"] / under).to_numpy() == pytest.approx(plots["pi"][0] / under[0])


@pytest.mark.may_warn("To reproject it instead")
def test_the_regions_assumed_crs_does_not_move_the_weights(weights, tmp_path):
    path, values = weights
    outline = shapely.Point(ORIGIN[0] + 350, ORIGIN[1] - 250).buffer(240)
    expected = plan(outline, 12, weights=path, rotate=0).plots["x"].to_numpy()
    lonlat = gpd.GeoSeries([outline], crs=CRS).to_crs(4326)[0]
    undeclared = write_raster(tmp_path / "undeclared.tif", values, crs=None)
    for survey in (
        plan(lonlat, 12, weights=path, rotate=0, assume_crs=4326),
        plan(outline, 12, weights=undeclared, rotate=0),
    ):
        assert survey.plots["x"].to_numpy() == pytest.approx(expected, abs=0.01)
    mislabelled = write_raster(tmp_path / "mislabelled.tif", values, crs="EPSG:32633")
    assert plan(mislabelled, 12, weights=mislabelled).plots.equals(plan(path, 12, weights=path).plots)


def test_ground_of_weight_zero_is_refused():
    with pytest.raises(GeoslssError, match="could never get a plot"):
        geoslss.plan(LONGLEAF, 20, weights=LONGLEAF)


def test_a_square_drawn_twice_is_split_and_searched_once():
    survey = geoslss.plan(LONGLEAF, 40, plot_size=25, seed=1)
    assert survey.plots["search"].str.contains("split").any()
    assert survey.footprints.union_all().area == pytest.approx(survey.footprints.area.sum())
    assert survey.plots["weight"] @ survey.plots["area_m2"] == pytest.approx(40_000)


FITTING = {"slss": 12, "rces": 12, "slcs": 9, "bibsd": 21, "cubic-lattice": 32}


@pytest.mark.slow
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("layout", ["equal-area", "regular"])
def test_every_design_goes_through_plan_save_export_and_estimate(design, layout, weights, tmp_path):
    outline = shapely.Point(ORIGIN[0] + 350, ORIGIN[1] - 250).buffer(240)
    options = {"design": design, "layout": layout, "plot_size": 5}
    options |= {"z_range": (-2, 0)} if design in ("slcs", "cubic-lattice") else {}
    options |= {"weights": weights[0]} if design == "probability-lattice" else {}
    survey = plan(outline, FITTING.get(design, 36), **options)
    assert survey.plots.within(outline).all()
    assert layout == "regular" or len(survey.plots) == FITTING.get(design, 36)
    loaded = geoslss.load(survey.save(tmp_path / "survey.gpkg"))
    sheet = pd.read_csv(loaded.export(tmp_path / "sheet.csv"))
    sheet["count"] = np.arange(len(sheet)) % 5
    result = loaded.estimate(sheet, estimator="ht").iloc[0]
    assert result["total"] == pytest.approx(survey.plots["weight"] @ sheet["count"])
    assert result["total_low"] < result["total"] < result["total_high"]
    assert loaded.redraw(5).plots["x"].to_numpy() == pytest.approx(survey.redraw(5).plots["x"], abs=1e-6)


@pytest.mark.may_warn("of freedom")
def test_cells_line_up_with_pixels_and_count_from_the_north_west():
    for options in ({"grid": 20}, {"cell_size": 10}):
        survey = geoslss.plan(LONGLEAF, 40, design="ktuple", seed=1, **options)
        west, _, _, north = survey.region.total_bounds
        assert survey.plots["x"].tolist() == (west + 10 * survey.plots["col"] - 5).tolist()
        assert survey.plots["y"].tolist() == (north - 10 * survey.plots["row"] + 5).tolist()
        assert set(survey.plots["area_m2"]) == {100} and set(survey.plots["pi"]) == {0.1}
    tiles = geoslss.plan(LONGLEAF, 5, plot_size=10, seed=1).footprints.bounds
    assert not ((tiles - [west, north, west, north]) % 10).to_numpy().any()


def test_a_rotated_grid_turns_anticlockwise():
    survey = plan(SHAPES["diagonal"], 10, design="slss", grid="2x10", blocks="1x5", rotate="auto")
    assert len(survey.plots) == 10
    assert survey.plots["area_m2"].to_numpy() == pytest.approx(5000 * 120 / 20)
    assert plan(SHAPES["diagonal"], 10, design="slss", grid="2x10", blocks="1x5", rotate=35).plots[
        "x"
    ].to_numpy() == pytest.approx(survey.plots["x"])


@pytest.mark.may_warn("show no variation")
def test_voxels_have_levels_from_the_top():
    survey = geoslss.plan(LONGLEAF, 8, design="slcs", grid="8x8x8", z_range=(-4, 0), seed=1)
    plots = survey.plots
    assert plots["level"].tolist() == list(range(1, 9))
    assert plots["z_top"].tolist() == [-0.5 * i for i in range(8)]
    assert plots.geometry.z.tolist() == (plots["z_bottom"] + 0.25).tolist()
    assert set(plots["volume_m3"]) == {25 * 25 * 0.5}
    result = survey.estimate(plots.assign(worms=2 * plots["volume_m3"]), "worms").iloc[0]
    assert (result["per_m3"], result["total"]) == pytest.approx((2, 2 * 160_000))


def test_the_seed_decides_the_plots_and_one_is_made_when_none_is_given():
    first = geoslss.plan(RESERVE, 20, plot_radius=10)
    again = geoslss.plan(RESERVE, 20, plot_radius=10, seed=first.seed)
    assert again.plots.equals(first.plots) and str(first.seed) in str(first)
    assert not geoslss.plan(RESERVE, 20, plot_radius=10).plots.equals(first.plots)


@pytest.mark.parametrize("options", [{"plot_size": 30}, {"grid": 12}, {"strata": "habitat"}])
def test_reserves_follow_the_main_plots_without_changing_them(options):
    main = geoslss.plan(RESERVE, 30, seed=1, **options).plots
    survey = geoslss.plan(RESERVE, 30, seed=1, reserves=9, **options)
    spare = survey.plots[len(main) :]
    assert survey.plots[: len(main)].drop(columns="reserve").equals(main)
    assert len(spare) == 9 and set(spare["status"]) == {"reserve"} and spare["reserve"].iloc[0] == 1
    assert spare.within(survey.region.union_all()).all()
    assert survey.footprints.to_wkb()["geometry"].is_unique


def test_reserves_keep_the_spread_without_favouring_the_edge():
    outline, survey = SHAPES["square"], plan(SHAPES["square"], 25, reserves=10)
    gaps, near_edge = [], []
    for seed in range(100):
        points = survey.redraw(seed).plots.geometry.to_numpy()
        gaps += [shapely.distance(points[i], points[:i]).min() for i in range(25, 35)]
        near_edge += list(shapely.distance(points[25:], outline.boundary) < 100)
    # A random point lies about 500 / sqrt(30) = 91 m from the nearest of 30 others.
    assert np.mean(gaps) > 120
    assert np.mean(near_edge) == pytest.approx(0.36, abs=0.05)


@pytest.mark.may_warn("one plot or none")
@pytest.mark.parametrize(
    ("allocation", "expected"), [(None, [12, 6, 2]), ("equal", [7, 7, 6]), ("a=3, b=5, c=12", [3, 5, 12])]
)
def test_allocation(allocation, expected):
    x, y = ORIGIN
    boxes = [
        shapely.box(x + left, y, x + right, y + 500) for left, right in ((0, 660), (660, 990), (990, 1000))
    ]
    region = gpd.GeoDataFrame({"kind": list("abc")}, geometry=boxes, crs=CRS)
    plots = geoslss.plan(region, 20, strata="kind", allocation=allocation, plot_size=5, seed=1).plots
    assert plots["stratum"].value_counts().sort_index().tolist() == expected
    assert plots.within(region.set_index("kind").geometry[plots["stratum"]], align=False).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "slss", "n": 20}, "no unbiased variance.*latin-lattice"),
        ({"design": "ktuple", "n": 40}, "1 degree of freedom.*latin-lattice"),
        ({"design": "ktuple", "n": 60}, None),
        ({"n": 40}, None),
    ],
)
def test_plan_warns_of_a_poor_variance(options, message):
    if message:
        with pytest.warns(GeoslssWarning, match=message):
            geoslss.plan(LONGLEAF, grid=20, **options)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("error", GeoslssWarning)
            assert geoslss.plan(LONGLEAF, grid=20, **options).warnings == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 1}, "2 or more"),
        ({"n": 10**7}, "limited to"),
        ({"grid": 10, "cell_size": 5}, "not both"),
        ({"plot_size": 5, "plot_radius": 5}, "only one"),
        ({"plot_size": -5}, "above 0"),
        ({"plot_size": float("nan")}, "above 0"),
        ({"grid": "20by20"}, "like 20, 40x20"),
        ({"grid": 100, "plot_size": 500}, "larger than a cell"),
        ({"grid": "4x4x4"}, "needs its depth"),
        ({"z_range": (0, -2)}, "bottom lower"),
        ({"z_range": (0, 2), "design": "ktuple"}, "is 2-D"),
        ({"rotate": "left"}, "auto"),
        ({"seed": -1}, "0 or more"),
        ({"allocation": "equal"}, "needs strata"),
        ({"strata": "habitat", "allocation": "forest=10,heath=10"}, "leaves out woodland"),
        ({"strata": "habitat", "allocation": "forest=9,heath=9,woodland=9"}, "adds up to 27"),
        ({"strata": "habitat", "design": "ktuple", "grid": 10}, 'In stratum "forest"'),
        ({"grid": 5, "reserves": 20}, "room for only"),
        ({"fields": ["weight"]}, "plan's own columns"),
        ({"replicates": 3}, "n=18 or n=21"),
    ],
)
def test_bad_options_say_what_to_do(options, message):
    with pytest.raises(GeoslssError, match=message):
        geoslss.plan(RESERVE, **{"n": 20, "seed": 1} | options)


def test_a_grid_of_ten_billion_cells_is_never_built():
    survey = plan(SHAPES["ragged"], 50, grid=100_000)
    assert 0 < len(survey.plots) <= 50 and len(survey.grid) < 1100
