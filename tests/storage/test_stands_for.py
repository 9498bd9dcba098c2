"""A plot's weight in real units: in every export, never field data, and enough for R to repeat our totals."""

import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import connect, edit
from surveys import CRS, CUT, SQUARE, X, Y, bands, plan, weights_raster
from tools import require

import geoslss

FIXTURES = Path(__file__).parents[1] / "fixtures"
pytestmark = pytest.mark.may_warn("of freedom", "fell inside", "A shapefile's column names", "no variation")
# The recipe of docs/survey-file.md.
RECIPE = """
library(survey)
for (file in list.files(pattern = "csv$")) {
  plots <- read.csv(file)
  if (is.null(plots$stratum)) plots$stratum <- 1
  plots$density <- plots$found
  if (grepl("^plots", file)) plots$density <- plots$found / (plots$area_m2 / 10000)
  if (grepl("^voxels", file)) plots$density <- plots$found / plots$volume_m3
  design <- svydesign(~1, strata = ~stratum, weights = ~stands_for, data = plots)
  total <- svytotal(~density, design)
  cat(file, sprintf("%.15g", c(coef(total), SE(total), coef(svymean(~density, design)))), "\\n")
}
"""


def features(geometries):
    sizes = 1 + np.arange(len(geometries)) % 7
    return gpd.GeoDataFrame(
        {"size": sizes, "side": np.where(sizes > 3, "a", "b")}, geometry=geometries, crs=CRS
    )


SITES = features(shapely.points(X + np.arange(60) * 37 % 200, Y + np.arange(60) * 3))
LINES = features([shapely.LineString([(X, Y + 90 * i), (X + 300 + 70 * i, Y + 90 * i)]) for i in range(9)])


def cases(weights):
    """Surveys by name, with the kind of their column and the panels to export."""
    zones = bands(CUT, west=50, east=150)
    uneven = {"allocation": "equal"}
    on_a_grid = {"design": "srs", "cell_size": 15}
    return {
        "points": (plan(zones, **uneven), "per_ha", None),
        "points_weighted": (plan(zones, weights=weights), "per_ha", None),
        "points_ragged": (plan(CUT, points=True, **on_a_grid), "per_ha", None),
        "points_panel": (plan(zones, 22, panels=3, weights=weights), "per_ha", 2),
        "plots_clipped": (plan(zones, plot_radius=15, **uneven), "amount", None),
        "plots_split": (plan(zones, 16, plot_size="40x30"), "amount", None),
        "plots_ragged": (plan(zones, **on_a_grid), "amount", None),
        "plots_weighted": (plan(CUT, plot_size=10, weights=weights), "amount", None),
        "plots_panels": (plan(zones, 23, plot_size=10, panels=3), "amount", [1, 3]),
        "plots_extended": (plan(zones, plot_size=10).extend(allocation={"west": 5}, seed=2), "amount", None),
        "voxels": (plan(CUT, 16, design="srs", grid="4x6x6", z_range=(-3, 0)), "amount", None),
        "sites": (
            geoslss.plan(SITES, 16, frame="sites", weights="size", strata="side", seed=1),
            "amount",
            None,
        ),
        "sites_panel": (geoslss.plan(SITES, 16, frame="sites", panels=2, seed=1), "amount", 1),
        "lines": (geoslss.plan(LINES, 16, frame="lines", strata="side", seed=1), "per_km", None),
        "lines_weighted": (geoslss.plan(LINES, 16, frame="lines", weights="size", seed=1), "per_km", None),
    }


@pytest.mark.slow
def test_r_repeats_our_estimates_from_an_exported_sheet(tmp_path):
    rscript, ours = require("Rscript"), {}
    for name, (survey, kind, panel) in cases(weights_raster(tmp_path)).items():
        path = survey.export(tmp_path / f"{name}.csv", panel=panel, fields="found")
        sheet = pd.read_csv(path)
        sheet.assign(found=(sheet["x"] - X) // 9 + sheet.index % 4).to_csv(path, index=False)
        ours[path.name] = survey.estimate(path, panel=panel, variance="srs", **{kind: "found"}).iloc[0]
    done = subprocess.run([rscript, "-e", RECIPE], cwd=tmp_path, capture_output=True, text=True, check=True)
    theirs = {name: map(float, numbers) for name, *numbers in map(str.split, done.stdout.splitlines())}
    assert theirs.keys() == ours.keys()
    for name, (total, error, mean) in theirs.items():
        assert total == pytest.approx(ours[name]["total"], rel=1e-6), name
        # Our error of a ratio to the known area allows for that ratio, which svytotal cannot know of.
        if name[:-4] in ("points", "plots_clipped", "plots_weighted", "plots_panels", "sites_panel", "lines"):
            assert error == pytest.approx(ours[name]["total_se"], rel=1e-6), name
        if name.startswith(("points", "lines")):
            assert mean == pytest.approx(ours[name].get("per_km", ours[name].get("per_ha")), rel=1e-6), name


@pytest.mark.parametrize(
    "options", [{}, {"design": "hypercube"}, {"plot_radius": 15}, {"grid": 20, "design": "srs"}]
)
def test_the_main_plots_stand_for_the_whole_region(options):
    plots = plan(CUT, reserves=2, **options).plots
    assert plots["stands_for"][plots["reserve"] == 0].sum() == pytest.approx(CUT.area / 1e4)


def test_points_in_a_volume_stand_for_cubic_metres():
    assert plan(n=8, design="srs", z_range=(-3, 0)).plots["stands_for"].sum() == pytest.approx(
        3 * SQUARE.area
    )


def test_a_reserve_takes_the_place_of_a_lost_plot():
    survey = plan(plot_size=10, reserves=2)
    plots = survey.plots.assign(trees=np.arange(22.0) % 5).drop(index=21)
    plots.loc[3, ["trees", "status"]] = np.nan, "replaced"
    plots.loc[20, "status"] = "measured"
    total = survey.estimate(plots[["plot_id", "status", "trees"]]).loc[0, "total"]
    assert total == pytest.approx((plots["stands_for"] * plots["trees"] / 0.01).sum())


READERS = {
    ".csv": pd.read_csv,
    ".xlsx": pd.read_excel,
    ".shp": gpd.read_file,
    ".geojson": gpd.read_file,
    ".gpx": lambda path: gpd.read_file(path, layer="waypoints").rename(
        columns={"ogr_stands_for": "stands_for"}
    ),
    ".kml": lambda path: (
        pd.Series([path.read_text()])
        .str.extractall(r'"stands_for"><value>(?P<stands_for>[^<]+)')
        .astype(float)
    ),
}


@pytest.mark.parametrize("suffix", READERS)
def test_a_panel_alone_stands_for_the_region_in_every_format(suffix, tmp_path):
    path = plan(n=12, plot_size=10, panels=3).export(tmp_path / f"panel{suffix}", panel=2)
    table = READERS[suffix](path)
    assert table["stands_for"].astype(float).tolist() == pytest.approx([1.0] * 4)
    if "weight" in table:
        assert table["weight"].tolist() == pytest.approx([400 / 12] * 4)


def test_sheets_with_another_weight_or_none_are_read_without_it(tmp_path):
    first = plan(n=12, plot_size=10, panels=2)
    sheets = [pd.read_csv(first.export(tmp_path / f"{k}.csv", panel=k)) for k in (1, 2)]
    sheet = pd.concat(sheets).assign(count=range(12))
    for counts in (sheet, sheet.drop(columns="stands_for")):
        assert first.estimate(counts)["variable"].tolist() == ["count"]


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.glob("survey-v[123]*.gpkg")))
def test_an_older_file_gains_the_column_and_so_does_its_copy(name, tmp_path):
    survey = geoslss.load(shutil.copy(FIXTURES / name, tmp_path))
    main = survey.plots[survey.plots.get("reserve", 0 * survey.plots["x"]) == 0]
    if "sites" in name:
        assert main["stands_for"].tolist() == main["weight"].tolist()
    else:
        assert main["stands_for"].sum() == pytest.approx(survey._meta.area_m2 / 1e4)
    copy = survey.export(tmp_path / "copy.gpkg")
    assert gpd.read_file(copy, layer="plots")["stands_for"].tolist() == survey.plots["stands_for"].tolist()
    pd.testing.assert_frame_equal(geoslss.load(copy).plots, survey.plots, check_like=True)


def test_a_users_style_does_not_take_the_new_column_for_a_value(tmp_path):
    path = shutil.copy(FIXTURES / "survey-v3-taped.gpkg", tmp_path)
    edit(path, "UPDATE layer_styles SET styleQML = replace(styleQML, '230,159,0', '1,2,3')")
    with connect(geoslss.load(path).export(tmp_path / "copy.gpkg")) as database:
        (style,) = database.execute(
            "SELECT styleQML FROM layer_styles WHERE f_table_name = 'plots'"
        ).fetchone()
    assert "1,2,3" in style and "'stands_for'" in style


@pytest.mark.parametrize("name", ["stands_for", "Stands_For"])
def test_a_users_column_of_that_name_stays_field_data(name, tmp_path):
    path = shutil.copy(FIXTURES / "survey-v3-taped.gpkg", tmp_path)
    edit(path, f"ALTER TABLE plots ADD COLUMN {name} REAL; UPDATE plots SET {name} = fid")
    survey = geoslss.load(geoslss.load(path).save(tmp_path / "again.gpkg"))
    assert survey.estimate(mean=name).loc[0, "mean"] == pytest.approx(4.5)
    larger = geoslss.load(survey.extend(2, seed=1).save(tmp_path / "larger.gpkg")).plots
    assert larger[name].fillna(0).tolist() == [*range(1, 9), 0, 0]


def test_a_field_keeps_that_name_and_an_attribute_gives_it_up(tmp_path):
    path = plan(n=4, plot_size=10, fields="stands_for").save(tmp_path / "survey.gpkg")
    assert geoslss.load(path).plots["stands_for"].isna().all()
    plots = geoslss.plan(SITES.assign(stands_for=-1), 6, frame="sites", seed=1).plots
    assert set(plots["attr_stands_for"]) == {-1} and plots["stands_for"].sum() == pytest.approx(60)


def test_the_file_tells_release_2_that_the_column_is_the_plans(tmp_path):
    with connect(plan().save(tmp_path / "survey.gpkg")) as database:
        rows = dict(database.execute("SELECT key, value FROM geoslss"))
    assert (rows["format_version"], rows["added_columns"]) == ("3", '["stands_for"]')
