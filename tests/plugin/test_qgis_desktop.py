"""The toolbox in the real QGIS desktop, under Xvfb. `in_qgis/desktop.py` does the clicking."""

import json
import shutil

import click
import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely
from qgis_profile import SAMPLES, in_the_desktop

import geoslss
from geoslss.cli import main
from geoslss.designs.table import DESIGNS
from geoslss.options.commands import COMMANDS

pytestmark = pytest.mark.slow

STANDS = {
    "a": shapely.box(500_000, 4_000_000, 500_300, 4_000_200),
    "b": shapely.box(501_000, 4_000_000, 501_100, 4_000_100),
    "bow tie": shapely.Polygon([(502e3, 4e6), (502_200, 4_000_200), (502_200, 4e6), (502e3, 4_000_200)]),
}
LAYERS = ["plots", "footprints", "grid", "region"]
# Every box is filled with a value that suits its type. One that needs another has a line here.
VALUES = {
    "plan": {
        "N": 1_000_000,
        "SEED": "9",
        "REGION_SIZE": "50 × 80",
        "PLOT_SIDES": "20x50",
        "Z_RANGE": "-20, -5",
        "FIELD": 'oak, "pine, dead"',
        "WHERE": "name LIKE '%a*'",
    },
    "estimate": {
        "LAYER": "oak, ash\npine",
        "MISSING": "adjust",
    },
    "extend": {
        "SEED": "9",
    },
    "compare": {
        "SEED": "9",
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("desktop")


@pytest.fixture(scope="module")
def expected(folder):
    """The library's survey for the options that are typed into the dialog, and the trees in its plots."""
    survey = geoslss.plan(SAMPLES / "reserve.gpkg", n=24, plot_size=30, reserves=3, seed=1)
    survey.save(folder / "library.gpkg")
    trees = gpd.read_file(SAMPLES / "reserve_trees.gpkg").to_crs(survey.plots.crs)
    counts = [int(trees.within(footprint).sum()) for footprint in survey.footprints.geometry[:24]]
    return survey, pd.DataFrame({"plot_id": survey.plots["plot_id"][:24], "trees": counts})


@pytest.fixture(scope="module")
def seen(folder, expected):
    for name in ("reserve.gpkg", "longleaf.tif", "elevation.tif", "soil.tif"):
        shutil.copy(SAMPLES / name, folder)
        shutil.copy(SAMPLES / name, folder / name.replace(".", " copy."))
    gpd.GeoDataFrame({"name": list(STANDS)}, geometry=list(STANDS.values()), crs=32617).to_file(
        folder / "stands.gpkg"
    )
    with rasterio.open(shutil.copy(SAMPLES / "longleaf.tif", folder / "nodata.tif"), "r+") as raster:
        raster.nodata = 0
    counts = expected[1]
    visits = pd.concat([counts.assign(visit="first", trees=0), counts.assign(visit="second")])
    visits.to_csv(folder / "visits.csv", index=False)
    with pd.ExcelWriter(folder / "visits.xlsx") as book:
        for name, visit in visits.groupby("visit"):
            visit.to_excel(book, sheet_name=name, index=False, startrow=2)
    (folder / "values.json").write_text(json.dumps(VALUES))
    for name, script in {
        "slow-python": 'echo $$ > "$0.pid"; echo "progress: 42 Thinking" >&2; exec sleep 100',
        "recording-python": 'printf "%s\\n" "$@" > "$0.$2"; cat "$0.says" >&2; exit 2',
    }.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    (folder / "recording-python.says").write_text(
        "Error: Try --overwrite or --merge-strata on '--n' in --n.csv."
    )

    return in_the_desktop("desktop.py", folder)


def assert_same_plots(path, survey):
    columns = ["plot_id", "lon", "lat", "weight"]
    found = geoslss.load(path).plots[columns]
    pd.testing.assert_frame_equal(found, survey.plots[columns], check_dtype=False, rtol=1e-10)


def test_a_dialog_from_the_menu_still_runs_after_garbage_is_collected(seen):
    assert seen["size answer"] == "About 97 plots"


def test_a_dialog_opens_with_its_buttons_on_the_screen(seen):
    assert seen["bottom of the next dialog"] < 768


def test_the_next_tool_keeps_to_the_survey_that_was_estimated(seen):
    assert seen["after an estimate"] == "relevé — plots"


def test_a_bare_file_name_goes_to_the_folder_of_the_user(seen, folder):
    assert (folder / "bare.html").stat().st_size


def test_export_offers_only_the_ticks_that_suit_the_format(seen):
    assert seen["ticks"] == {"ROUTE": [False, False], "TALLY": [True, False]}


def test_columns_are_listed_from_the_sheet_that_has_the_counts(seen):
    assert "species" in seen["columns of a workbook"] and "lon" not in seen["columns of a workbook"]


def test_layers_tell_surveys_apart_and_a_temporary_one_takes_no_counts(seen):
    wanted = {"relevé — plots": False, "south/relevé — plots": False, "Temporary survey — plots": True}
    assert seen["read only"] == wanted


def test_loaded_tables_give_the_estimate_of_the_library(seen, expected):
    wanted = expected[0].estimate(expected[1], values="trees").iloc[0]
    assert wanted["total"] > 0
    assert [seen["table total"], seen["sheet total"]] == pytest.approx([wanted["total"]] * 2)


def test_overwrite_is_passed_only_with_something_to_write(seen):
    assert "geoslss estimate" in seen["tableless log"] and "--overwrite" not in seen["tableless log"]


def test_field_data_is_never_replaced(seen):
    assert all("open in this project" in message for message in seen["in use"])
    assert "is an input" in seen["over input"]


@pytest.mark.may_warn("invalid polygon")
def test_selections_filters_and_an_assigned_crs_shape_the_region(seen, folder):
    selected = gpd.GeoSeries([STANDS["b"], STANDS["bow tie"]], crs=32617)
    assert_same_plots(folder / "selected.gpkg", geoslss.plan(selected, n=8, seed=3))
    assert_same_plots(
        folder / "filtered.gpkg", geoslss.plan(gpd.GeoSeries([STANDS["a"]], crs=32618), n=8, seed=3)
    )
    assert "stands" in seen["no crs"] and "“CRS of a layer that has none”" in seen["no crs"]


def test_a_raster_keeps_the_crs_and_the_nodata_that_the_project_gives_it(seen, folder):
    path = shutil.copy(SAMPLES / "longleaf.tif", folder / "changed.tif")
    with rasterio.open(path, "r+") as raster:
        raster.crs = "EPSG:32618"
    assert_same_plots(folder / "assigned.gpkg", geoslss.plan(path, n=8, seed=3))
    with rasterio.open(path, "r+") as raster:
        raster.nodata = 0
    assert_same_plots(folder / "masked.gpkg", geoslss.plan(path, n=8, seed=3))
    assert_same_plots(folder / "unmasked.gpkg", geoslss.plan(SAMPLES / "longleaf.tif", n=8, seed=3))


@pytest.mark.may_warn("has no value on")
def test_loaded_covariates_keep_their_names_and_the_nodata_of_the_project(seen, folder):
    with rasterio.open(shutil.copy(SAMPLES / "soil.tif", folder / "no clay.tif"), "r+") as raster:
        raster.write(raster.read() * (raster.read() != 2))
    rasters = {"covariates": SAMPLES / "elevation.tif", "covariate_classes": folder / "no clay.tif"}
    assert_same_plots(
        folder / "balanced.gpkg", geoslss.plan(SAMPLES / "reserve.gpkg", n=8, seed=3, **rasters)
    )
    assert [one.name for one in geoslss.load(folder / "balanced.gpkg")._meta.covariates] == [
        "elevation",
        "Soil_map",
    ]
    assert "is an input" in seen["over covariate"]


@pytest.mark.may_warn("no unbiased variance")
def test_a_saved_model_chains_plan_and_export(seen, folder):
    geoslss.plan(SAMPLES / "longleaf.tif", n=20, design="slss", grid=20, seed=5).export(
        folder / "library.csv"
    )
    assert (folder / "model.csv").read_bytes() == (folder / "library.csv").read_bytes()


@pytest.mark.may_warn("of freedom")
def test_batch_mode_makes_a_survey_and_a_group_per_row(seen, folder):
    for row in range(2):
        expected = geoslss.plan(SAMPLES / "reserve.gpkg", n=5 + row, seed=7 + row)
        assert_same_plots(folder / f"batch {row}.gpkg", expected)
        assert seen["batch groups"][f"batch {row} (seed {7 + row})"] == [
            f"batch {row} — {part}" for part in LAYERS
        ]
    assert seen["point footprint fill"] == [230, 159, 0, 70]


def test_cancel_ends_the_child_process(seen):
    assert "Thinking" in seen["cancel log"] and "Cancelled" in seen["cancel log"]
    assert not seen["child lives"]


def test_every_design_is_listed_and_every_parameter_has_help(seen):
    assert seen["designs"] == ["auto", *DESIGNS]
    assert sorted(seen["help"]) == sorted(COMMANDS) and not seen["stale names"]
    assert all(text for parameters in seen["help"].values() for text in parameters.values())
    assert "Try “Replace an existing file” or “Strata to merge” on '--n' in --n.csv." in seen["plan log"]


def test_the_plain_dialog_too_opens_with_the_active_layer_and_a_file_to_keep(seen, folder):
    assert seen["plain dialog"] == [
        "AlgorithmDialog",
        "Synthetic reserve",
        40,
        str(folder / "survey.gpkg"),
    ]


def test_the_menu_and_the_button_go_and_come_back_with_the_plugin(seen):
    loaded, unloaded, again = seen["menu and buttons"]
    assert loaded == again == [1, unloaded[1] + 1] and unloaded[0] == 0


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_of_the_command_line_is_set_through_a_dialog(seen, name):
    command = main.get_command(click.Context(main), name)
    runs = [command.make_context(name, list(arguments)) for arguments in seen["arguments"][name]]
    given = click.core.ParameterSource.COMMANDLINE
    unset = [p.opts[-1] for p in command.params if all(r.get_parameter_source(p.name) != given for r in runs)]
    assert set(unset) <= {"--json"}
    values = [{p.opts[-1]: run.params.get(p.name) for p in command.params} for run in runs]
    if name == "estimate":
        assert (values[0]["--layer"], values[0]["--missing"]) == (("oak, ash", "pine"), "adjust")
    if name == "plan":
        assert (values[0]["--n"], values[0]["--z-range"]) == (1_000_000, (-20, -5))
        assert (values[0]["--field"], values[0]["--where"]) == (("oak", "pine, dead"), "name LIKE '%a*'")
        assert (values[2]["region"], values[2]["--plot-size"]) == ("50x80", "20x50")
