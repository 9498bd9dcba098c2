"""`compare` against the published variances, and against what `plan` and `estimate` really deliver."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from rasterio import Affine
from rasters import write_raster

import geoslss
from geoslss import GeoslssError
from geoslss.cli import main
from geoslss.comparison import arrays, candidates, individuals, mapped, rasters, tiling
from geoslss.designs import srs
from geoslss.designs.base import Design
from geoslss.designs.table import DESIGNS, Entry
from geoslss.geo.grid_axes import GridAxes
from geoslss.geo.integrals import GridAmounts, coverage
from geoslss.geo.region import read_region
from geoslss.geo.sweep import edges_of

PAPERS = Path(__file__).parents[1] / "papers"
LONGLEAF = Path(__file__).parents[2] / "sample_data" / "longleaf.tif"
P4 = np.loadtxt(PAPERS / "p4.csv", delimiter=",")
CRS = "EPSG:32617"
WEST, NORTH = 500_000, 4_000_000


@pytest.fixture(autouse=True)
def without_hypercube(monkeypatch):
    """It is slow to simulate, and has tests of its own."""
    monkeypatch.setattr(
        candidates, "DESIGNS", {name: DESIGNS[name] for name in DESIGNS if name != "hypercube"}
    )


def every_row(table):
    return table.to_dict("records") + table.attrs["other_sizes"]


def variances(table):
    return {(row["design"], row["layout"], row["n"]): row["variance"] for row in every_row(table)}


def trend(shape, seed=0):
    """Synthetic counts that rise to the south-east."""
    row, column = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    return np.random.default_rng(seed).poisson(1 + 30 * row * column + 8 * column).astype(float)


@pytest.fixture(scope="module")
def wood():
    """A synthetic ragged wood with a clearing, and its trees."""
    outline = shapely.Polygon([(0, 0), (400, -60), (430, -300), (240, -170), (30, -330)])
    outline = outline.difference(shapely.Point(120, -120).buffer(35, 3))
    xy = np.random.default_rng(1).random((9000, 2)) ** [0.45, 1] * [430, -330]
    xy = xy[shapely.contains_xy(outline, *xy.T)] + [WEST, NORTH]
    outline = shapely.transform(outline, lambda at: at + [WEST, NORTH])
    trees = gpd.GeoDataFrame({"mass": np.arange(len(xy)) % 5 + 1}, geometry=shapely.points(xy), crs=CRS)
    return gpd.GeoSeries([outline], crs=CRS), trees


@pytest.mark.slow
def test_published_variances():
    for case in pd.read_csv(PAPERS / "published_variances.csv").itertuples():
        table = geoslss.compare(PAPERS / f"{case.population}.csv", case.n).set_index("design")
        assert table.loc["srs", "variance"] == pytest.approx(case.var_srs, abs=0.035)
        assert table.loc["ktuple", "variance"] == pytest.approx(case.var_ktuple, abs=0.035)


@pytest.mark.parametrize("options", [{}, {"grid": 20}])
@pytest.mark.parametrize("pilot", [P4, PAPERS / "p4.csv", LONGLEAF], ids=["array", "csv", "raster"])
def test_longleaf(pilot, options):
    table = geoslss.compare(pilot, 40, **options)
    names = [row["design"] for row in every_row(table)]
    assert len(names) == len(set(names))
    assert (np.diff(table["variance"]) > -1e-6).all() and (table["n"] == 40).all()
    assert not table["simulated"].any() and table.attrs["warnings"] == []
    for row in every_row(table):
        design, random = (geoslss.make_design(name, (20, 20), row["n"]) for name in (row["design"], "srs"))
        assert row["variance"] == pytest.approx(design.variance(P4))
        assert row["variance_vs_srs"] == pytest.approx(design.variance(P4) / random.variance(P4))
    assert {row["design"]: row["n"] for row in table.attrs["other_sizes"]} == {"slss": 39, "rces": 21}

    table = table.set_index("design")
    assert table.loc[["srs", "ktuple"], "variance"].round(2).tolist() == [13_870.92, 12_908.54]
    assert table.loc["srs", "error_percent"] == pytest.approx(202 * 13_870.92**0.5 / 584, rel=0.1)
    needed = 40 + table.loc["ktuple", "plots_saved"]
    assert 400 * (400 - needed) / needed * P4.var(ddof=1) == pytest.approx(12_908.54)
    assert table.loc[["srs", "ktuple", "nested"], "unbiased_variance"].tolist() == [True, True, False]


@pytest.mark.slow
def test_a_new_design_appears(monkeypatch):
    monkeypatch.setitem(DESIGNS, "novel", Entry(".srs.SimpleRandom", "Random under another name"))
    monkeypatch.setattr(candidates, "DESIGNS", DESIGNS)
    assert geoslss.compare(P4, 40).set_index("design").loc["novel", "variance_vs_srs"] == 1


class DrawOnly(Design):
    """A simple random sample that does not say so, so the closed forms of "srs" can check the simulation."""

    name = "draw-only"

    def draw_cells(self, rng):
        return np.column_stack(np.unravel_index(rng.choice(self.size, self.n, replace=False), self.shape))


def test_a_design_with_no_closed_form_is_simulated(monkeypatch, wood):
    monkeypatch.setattr(srs, "DrawOnly", DrawOnly, raising=False)
    monkeypatch.setitem(DESIGNS, "draw-only", Entry(".srs.DrawOnly", "Only a draw"))
    monkeypatch.setattr(candidates, "DESIGNS", ["draw-only"])
    region, trees = wood
    pilot = individuals.read_points(trees, read_region(region), None, None, None, False)
    for population in (
        mapped.Regular(arrays.array_pilot(P4), {"grid": 20}, 0),
        mapped.Regular(pilot, {"grid": 8}, 0),
        mapped.Regular(pilot, {"grid": 8, "plot_size": 20}, 0),
        mapped.EqualArea(pilot, {"plot_size": 20}, 0),
    ):
        found, known = (population.evaluate(name, 16) for name in ("draw-only", "srs"))
        assert found.variance.se and found.by_ratio == known.by_ratio
        assert found.variance.value == pytest.approx(known.variance.value, rel=0.15)
    assert geoslss.compare(P4, 16).set_index("design").loc["draw-only", "simulated"]


@pytest.mark.may_warn("known only by its")
def test_grid_shares_pixels_by_area(tmp_path):
    values = trend((10, 14))
    # Each pixel in 3 x 2 parts, so that a 6 x 4 grid holds whole parts.
    cells = np.kron(values, np.ones((3, 2)) / 6).reshape(6, 5, 4, 7).sum(axis=(1, 3))
    expected = geoslss.make_design("nested", (6, 4), 7).variance(cells)
    south_up = Affine(10, 0, WEST, 0, 10, NORTH)
    with rasterio.open(write_raster(tmp_path / "a.tif", values)) as dataset:
        for pilot in (values, dataset, write_raster(tmp_path / "b.tif", values[::-1], south_up)):
            found = variances(geoslss.compare(pilot, 7, grid="6x4"))
            assert found["nested", "regular", 7] == pytest.approx(expected)


def test_huge_values_keep_their_digits():
    assert variances(geoslss.compare(P4 + 1e9, 40)) == pytest.approx(variances(geoslss.compare(P4, 40)))


@pytest.mark.slow
def test_voxels():
    values = trend((8, 64)).reshape(8, 8, 8)
    summed = values.reshape(4, 2, 4, 2, 4, 2).sum(axis=(1, 3, 5))
    for grid, cells, n in ((None, values, 8), (4, summed, 16)):
        for (name, _, size), variance in variances(geoslss.compare(values, n, grid=grid)).items():
            assert variance == pytest.approx(geoslss.make_design(name, cells.shape, size).variance(cells))

    values[:, :3, :3] = np.nan
    inside = values[~np.isnan(values)]
    row = geoslss.compare(values, 12).set_index("design").loc["slcs"]
    random = len(inside) * (len(inside) - 12) / 12 * inside.var(ddof=1)
    assert row["simulated"] and row["variance"] / row["variance_vs_srs"] == pytest.approx(random)


def test_field_integrals_match_intersections():
    rng = np.random.default_rng(2)
    values, frame = rng.random((7, 9)), GridAxes(0.0, 0.0)
    row, column = np.indices(values.shape).reshape(2, -1)
    pixels = frame.boxes(column, row, column + 1, row + 1)
    ring = shapely.Point(4.2, -3.4).buffer(3.1, 3).difference(shapely.box(3, -4, 4.5, -2.7))
    areas = shapely.area(shapely.intersection(pixels, ring))
    field = GridAmounts(values, frame.to_grid)
    assert field.in_shapes(np.array([ring])) == pytest.approx(areas @ values.ravel())
    assert coverage(edges_of(ring, frame), (7, 9), 1, 1).ravel() == pytest.approx(areas, abs=1e-12)
    turned, bounds = GridAxes(2.0, -3.0, 25.0), np.array([[0.3], [0.1], [4.0], [2.2]])
    areas = shapely.area(shapely.intersection(pixels, turned.boxes(*bounds)))
    assert field.in_boxes(turned, *bounds) == pytest.approx(areas @ values.ravel())


def plan_of(region, row, **more):
    """The survey that a row's `plan_options` give."""
    words = row["plan_options"].replace(" --weights WEIGHTS", "").split()
    options = {flag[2:].replace("-", "_"): word for flag, word in zip(words[::2], words[1::2], strict=True)}
    if "covariate" in options:
        options["covariates"] = options.pop("covariate")
    return geoslss.plan(region, int(options.pop("n")), **options, **more)


def delivered(survey, count, total, draws):
    """The mean squared error of real surveys, and its standard error."""
    squares = []
    for seed in range(draws):
        drawn = survey.redraw(seed)
        drawn.plots["count"] = count(drawn.footprints.geometry.to_numpy())
        squares.append((drawn.estimate(values="count")["total"][0] - total) ** 2)
    return np.mean(squares), np.std(squares) / draws**0.5


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside", "of freedom")
@pytest.mark.parametrize(
    ("options", "design", "layout"),
    [
        ({"plot_size": 40}, "nested", "equal-area"),
        ({"grid": 8}, "srs", "equal-area"),
        ({"grid": 8}, "ktuple", "regular"),
        ({"cell_size": 70, "plot_size": 25}, "nested", "regular"),
    ],
)
def test_real_surveys_of_a_ragged_wood(wood, options, design, layout):
    region, trees = wood
    table = geoslss.compare(trees, 16, region=region, **options)
    row = table.set_index(["design", "layout"]).loc[design, layout]
    tree = shapely.STRtree(trees.geometry.to_numpy())

    def count(footprints):
        return np.bincount(tree.query(footprints, "contains")[0], minlength=len(footprints))

    error, se = delivered(plan_of(region, row), count, len(trees), draws=200)
    assert row["variance"] == pytest.approx(error, abs=3 * se)
    assert row["simulated"] == (layout == "regular") == (row["plots_visited"] < 16)
    assert not row["unbiased_variance"]


@pytest.mark.slow
@pytest.mark.may_warn("no unbiased variance")
def test_real_weighted_surveys(tmp_path):
    values, weights = trend((6, 6)), trend((6, 6), seed=1) + 2
    pilot, weights = write_raster(tmp_path / "a.tif", values), write_raster(tmp_path / "w.tif", weights)
    assert "probability-lattice" not in geoslss.compare(pilot, 8)["design"].tolist()
    row, column = np.indices(values.shape).reshape(2, -1)
    centres = shapely.points(WEST + 10 * column + 5, NORTH - 10 * row - 5)
    pixels = shapely.envelope(shapely.buffer(centres, 5))

    def count(footprints):
        return shapely.area(shapely.intersection(footprints[:, None], pixels)) @ values.ravel() / 100

    for options, design in (({}, "probability-lattice"), ({"plot_size": 10}, "nested")):
        table = geoslss.compare(pilot, 8, weights=weights, **options)
        found = table[table["weighted"]].set_index("design").loc[design]
        error, se = delivered(plan_of(pilot, found, weights=weights), count, values.sum(), draws=100)
        assert found["simulated"] and found["variance"] == pytest.approx(error, abs=3 * se)


@pytest.mark.slow
def test_ragged_raster_against_many_points(tmp_path):
    values = trend((30, 40))
    values[np.add(*np.indices(values.shape)) % 55 < 22] = np.nan
    path = write_raster(tmp_path / "a.tif", values, nodata=np.nan)
    table = geoslss.compare(path, 12)
    assert set(table["layout"]) == {"equal-area"} and table.attrs["warnings"] == []
    rng = np.random.default_rng(0)
    for row in table[table["design"].isin(["nested", "srs", "ktuple"])].to_dict("records"):
        stratum = plan_of(path, row)._planner.strata[0]
        cells = np.concatenate([stratum.design.draw(rng).cells for _ in range(8000)])
        _, x, y, *_ = stratum.frame.place(cells, rng)
        found = values[((NORTH - y) // 10).astype(int), ((x - WEST) // 10).astype(int)].reshape(-1, 12)
        assert row["variance"] == pytest.approx(np.var(found.mean(1) * np.isfinite(values).sum()), rel=0.05)

    # The same ground as an array keeps its own cells as the grid, beside the default plan and the baseline.
    for pilot in (values, np.ma.masked_invalid(values)):
        found = variances(geoslss.compare(pilot, 12))
        assert ("nested", "regular", 12) in found and ("srs", "regular", 12) not in found
        for key in (("nested", "equal-area", 12), ("srs", "equal-area", 12)):
            assert found[key] == pytest.approx(variances(table)[key])


def test_ratio_against_many_draws():
    values = trend((8, 8))
    values[:4, :5] = np.nan
    row = geoslss.compare(values, 8).set_index(["design", "layout"]).loc["slss", "regular"]
    design, rng = geoslss.make_design("slss", (8, 8), 8), np.random.default_rng(0)
    drawn = np.array([values[tuple(design.draw(rng).cells.T)] for _ in range(20_000)])
    error = np.mean((np.nanmean(drawn, axis=1) * 44 - np.nansum(values)) ** 2)
    assert row["variance"] == pytest.approx(error, abs=3 * row["variance_se"] + 0.02 * error)
    assert row["variance_se"] < 0.05 * error and row["plots_visited"] == 8 * 44 / 64


@pytest.mark.slow
@pytest.mark.may_warn("known only by its")
@pytest.mark.parametrize(
    ("module", "limit", "lower"), [(tiling, "_MOST_TILES", 3000), (mapped, "_EXACT_SIDE", 40)]
)
def test_shortcuts_for_large_cases_stay_close(wood, tmp_path, monkeypatch, module, limit, lower):
    region, trees = wood
    raster = write_raster(tmp_path / "a.tif", trend((34, 44)))
    cases = [(trees, {"plot_size": 5}), (raster, {"plot_size": 5})]
    exact = [geoslss.compare(pilot, 60, region=region, **options) for pilot, options in cases]
    monkeypatch.setattr(module, limit, lower)
    for (pilot, options), before in zip(cases, exact, strict=True):
        after = geoslss.compare(pilot, 60, region=region, **options)
        assert after.set_index("design").loc["nested", "simulated"] and not before["simulated"].any()
        assert variances(after) == pytest.approx(variances(before), rel=0.12)


@pytest.mark.may_warn("lie outside the region")
def test_individuals(wood, tmp_path):
    _, trees = wood
    square = gpd.GeoSeries([shapely.box(WEST + 100, NORTH - 100, WEST + 200, NORTH)], crs=CRS)
    x, y = trees.geometry.x - WEST, NORTH - trees.geometry.y
    cells = np.histogram2d(y, x, 5, [(0, 100), (100, 200)], weights=trees["mass"])[0]
    trees.to_crs(4326).to_file(tmp_path / "trees.gpkg", layer="trees")
    square.to_file(tmp_path / "trees.gpkg", layer="outline")
    table = geoslss.compare(tmp_path / "trees.gpkg", 10, grid=5, region=tmp_path / "trees.gpkg", value="Mass")
    assert variances(table) == pytest.approx(variances(geoslss.compare(cells, 10)))
    assert "outside the region" in table.attrs["warnings"][0]

    with pytest.warns(geoslss.GeoslssWarning, match="rectangle around"):
        table = geoslss.compare(trees, 10, grid=5)
    assert variances(table) == pytest.approx(variances(geoslss.compare(np.histogram2d(y, x, 5)[0], 10)))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["shp", "geojson", "shp.zip"])
def test_points_come_through_the_reader_of_regions(wood, tmp_path, suffix):
    region, trees = wood
    trees.to_file(
        path := tmp_path / f"trees.{suffix}", driver="GeoJSON" if "json" in suffix else "ESRI Shapefile"
    )
    # Like a region, a shapefile may have lost its index.
    path.with_suffix(".shx").unlink(missing_ok=True)
    table = geoslss.compare(path, 4, grid=3, region=region, value="mass")
    assert table.attrs["total"] == trees["mass"].sum()


def test_a_path_is_literal(wood, tmp_path):
    region, trees = wood
    trees.to_file(tmp_path / "all.gpkg")
    (tmp_path / "all.gpkg").rename(tmp_path / "final!v2;a.gpkg")
    trees[:50].to_file(tmp_path / "v2.gpkg")
    table = geoslss.compare(tmp_path / "final!v2;a.gpkg", 5, plot_size=30, region=region)
    assert table.attrs["total"] == len(trees)


@pytest.mark.slow
def test_an_assumed_crs_moves_only_what_has_none(wood):
    region, trees = wood
    expected = variances(geoslss.compare(trees, 10, plot_size=30, region=region))
    bare = trees.to_crs(4326).set_crs(None, allow_override=True)
    for pilot, outline, crs in ((bare, region, 4326), (trees.to_crs(4326), region[0], CRS)):
        found = geoslss.compare(pilot, 10, plot_size=30, region=outline, assume_crs=crs)
        assert variances(found) == pytest.approx(expected)


def test_raster_in_degrees_keeps_its_total(tmp_path):
    values = trend((40, 50))
    path = write_raster(tmp_path / "a.tif", values, Affine(0.01, 0, 11, 0, -0.01, 60), "EPSG:4326")
    table = geoslss.compare(path, 20, grid=5)
    assert table.attrs["total"] == pytest.approx(values.sum(), rel=1e-4)
    pilot = rasters.read_pixels(path, None, None)
    assert mapped.Regular(pilot, {"grid": 5}, 0).cells("srs").amounts.sum() == pytest.approx(
        values.sum(), rel=1e-4
    )


@pytest.mark.may_warn("has no value on")
def test_nodata_in_the_region_is_never_zero(tmp_path):
    values = trend((20, 20))
    values[3, 3] = np.nan
    path = write_raster(tmp_path / "a.tif", values, nodata=np.nan)
    region = gpd.GeoSeries([shapely.box(WEST, NORTH - 200, WEST + 200, NORTH)], crs=CRS)
    table = geoslss.compare(path, 10, grid=10, region=region)
    assert "0.25% of the region" in table.attrs["warnings"][0] and table.attrs["total"] > np.nansum(values)
    with pytest.raises(GeoslssError, match="no value on 50%"):
        geoslss.compare(path, 10, region=region.scale(2, 1))


@pytest.mark.slow
@pytest.mark.may_warn("known only by its", "too large to take pixel")
def test_blocks_stand_in_for_a_huge_raster(tmp_path, monkeypatch):
    values = trend((60, 60))
    path = write_raster(tmp_path / "a.tif", values)
    expected = [
        variances(geoslss.compare(path, 10, **options)) for options in ({"plot_size": 30}, {"grid": 10})
    ]
    monkeypatch.setattr(rasters, "MOST_BLOCKS", 400)
    table = geoslss.compare(path, 10)
    assert variances(table) == pytest.approx(expected[0])
    assert "blocks of 3 x 3 pixels stand in" in table.attrs["warnings"][0]
    table = geoslss.compare(path, 10, grid=10)
    assert variances(table) == pytest.approx(expected[1]) and table.attrs["warnings"] == []
    assert "plots are smaller" in geoslss.compare(path, 10, plot_size=10).attrs["warnings"][0]


@pytest.mark.slow
def test_simulated_figures_repeat_and_follow_the_seed(wood):
    region, trees = wood
    first, again, other = (
        variances(geoslss.compare(trees, 16, region=region, grid=8, seed=seed)) for seed in (None, None, 5)
    )
    assert first == again != other


def test_a_design_without_error():
    table = geoslss.compare(np.add(*np.indices((6, 6))), 6).set_index("design")
    assert table.loc["slss", ["variance", "plots_saved"]].tolist() == [0, 30]
    table = geoslss.compare(np.add(*np.indices((6, 6))), 18, target_error=1e-6).set_index("design")
    assert table.loc["ktuple", ["variance", "error_percent", "n_for_target"]].tolist() == [0, 0, 12]


@pytest.mark.parametrize(
    ("pilot", "options", "message"),
    [
        (np.zeros((5, 5)), {}, "same value everywhere"),
        (np.full((4, 4, 4), 0.1), {}, "same value everywhere"),
        (np.tile([[1, 2], [3, 5]], (4, 4)), {"grid": 4}, "same amount"),
        (np.full((5, 5), np.nan), {}, "no value"),
        ([[1, 2, np.inf]] * 3, {}, "infinite"),
        ([1, 2, 3, 4, 5, 6], {}, "rows and columns"),
        ([[1, 2], [3]], {}, "rectangular array"),
        (None, {}, "rows and columns"),
        (P4, {"n": 401}, "only 400 cells"),
        (P4, {"n": 400}, "full count"),
        (P4, {"n": 1}, "^n must"),
        (P4, {"plot_size": 10}, "plot_size needs a raster"),
        (P4, {"grid": "4x4x4"}, "grid needs 2"),
        (P4, {"target_error": 0}, "^target_error"),
        (P4, {"confidence": 95}, "^confidence must"),
        (P4, {"weights": P4.copy()}, "pilot itself"),
        (P4, {"weights": P4.T}, "above 0"),
        (P4 - P4.mean(), {"target_error": 10}, "adds up to 0"),
        (P4, {"figure": "errors.doc"}, ".png, .pdf or .svg"),
        (LONGLEAF, {"weights": str(LONGLEAF)}, "pilot itself"),
        (LONGLEAF, {"layer": "absent"}, "Leave layer out"),
        (LONGLEAF, {"region_layer": "a"}, "region, which is missing"),
        (LONGLEAF, {"value": "dbh"}, "is a raster"),
        (LONGLEAF, {"grid": 5, "cell_size": 10}, "not both"),
        (LONGLEAF, {"grid": 100_000}, "at most 4,200,000 cells"),
        (LONGLEAF, {"plot_size": 100}, "room for 4 plots"),
        (LONGLEAF.with_name("reserve.gpkg"), {"grid": 5}, "give it as region"),
        (LONGLEAF.with_name("reserve_trees.gpkg"), {}, "Give plot_size"),
        (LONGLEAF.with_name("reserve_trees.gpkg"), {"grid": 5, "value": "species"}, "not a number"),
        (LONGLEAF.with_name("reserve_trees.gpkg"), {"grid": 5, "value": "dbh"}, "has: species"),
        (LONGLEAF.with_name("reserve_trees.gpkg"), {"grid": 5, "region": LONGLEAF}, "No individual"),
        (PAPERS / "published_variances.csv", {}, "no header"),
        ("absent.tif", {}, "no file"),
    ],
)
def test_refusals(pilot, options, message):
    with pytest.raises(GeoslssError, match=message):
        geoslss.compare(pilot, **{"n": 5} | options)


@pytest.mark.may_warn("lie outside the region")
def test_csv_as_a_spreadsheet_saves_it(tmp_path):
    (tmp_path / "a.csv").write_text("\ufeff1,5;2;\n3;4;9\n0;1;7\n", encoding="utf-8")
    table = geoslss.compare(tmp_path / "a.csv", 3)
    assert table.attrs["total"] == 27.5 and "1 blank" in table.attrs["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figure(tmp_path, suffix, start):
    path = tmp_path / f"errors.{suffix}"
    geoslss.compare(trend((6, 6)), 6, figure=path, target_error=20)
    assert path.read_bytes().startswith(start)
    with pytest.raises(GeoslssError, match="overwrite=True"):
        geoslss.compare(trend((6, 6)), 6, figure=path)


@pytest.mark.slow
def test_command_line():
    command = ["compare", str(LONGLEAF), "--n", "40", "--target-error", "20", "--confidence", "0.9"]
    answer = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)
    assert {row["design"]: round(row["variance"], 2) for row in answer["designs"]}["ktuple"] == 12_908.54
    assert {row["design"]: row["n_for_target"] for row in answer["other_sizes"]}["slss"] is None
    assert answer["warnings"] == [] and answer["confidence"] == 0.9
    text = CliRunner().invoke(main, command).stdout
    assert "the 90% interval" in text
    assert text.index("12,909") < text.index("13,871") < text.index("nearest n") < text.index("slss")
    refused = CliRunner().invoke(main, [*command[:3], "999"])
    assert refused.exit_code == 2 and refused.stderr.startswith("Error: There are only 400 cells")


def test_the_command_loads_no_gis_library():
    code = (
        "import sys, geoslss.cli.compare; sys.exit(bool({'numpy', 'shapely', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
@pytest.mark.may_warn("too large to take pixel")
def test_edges_of_a_huge_raster_need_no_cutting(tmp_path, monkeypatch):
    values = trend((300, 300))
    values[np.hypot(*(np.indices(values.shape) - 150)) > 140] = np.nan
    path = write_raster(tmp_path / "a.tif", values, nodata=np.nan)
    monkeypatch.setattr(rasters, "MOST_BLOCKS", 22_500)
    cut = variances(geoslss.compare(path, 16))
    for module in (rasters, tiling):
        monkeypatch.setattr(module, "FINE_TILES", 10_000)
    assert cut != variances(geoslss.compare(path, 16)) == pytest.approx(cut, rel=0.015)
