"""The toolbox in the real QGIS desktop, under Xvfb. `in_qgis/desktop.py` does the clicking.

With GEOSLSS_TEST_SCREENSHOTS naming a folder, the pictures for the docs are copied there.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import click
import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely
from qgis_profile import SAMPLES, build_zip, empty_profile
from tools import require

import geoslss
from geoslss.cli import main
from geoslss.designs.table import DESIGNS
from geoslss.vocabulary import STATUSES

STANDS = {
    "a": shapely.box(500_000, 4_000_000, 500_300, 4_000_200),
    "b": shapely.box(501_000, 4_000_000, 501_100, 4_000_100),
    "bow tie": shapely.Polygon([(502e3, 4e6), (502_200, 4_000_200), (502_200, 4e6), (502e3, 4_000_200)]),
}
LAYERS = ["plots", "footprints", "grid", "region"]


def every_option(folder):
    """Requests that between them set every parameter, to values that the command line can parse."""
    vector, raster = str(folder / "reserve copy.gpkg"), str(folder / "longleaf copy.tif")
    table, survey = str(folder / "visits.csv"), str(folder / "library.gpkg")
    shared = {
        "N": 1_000_000,
        "GRID": "4x5",
        "CELL_SIZE": 2.5,
        "PLOT_SIZE": 1.5,
        "SEED": "9",
        "OVERWRITE": True,
    }
    shared |= {"LAYER": "x", "ASSUME_CRS": "EPSG:4326"}
    plan = {"REGION": vector, "OUTPUT": str(folder / "never.gpkg"), "DESIGN": "srs", "LAYOUT": "regular"}
    plan |= {"PLOT_RADIUS": 3, "POINTS": True, "ROTATE": "-30", "Z_RANGE": "-20, -5", "BLOCKS": "2x2"}
    plan |= {"SYSTEMATIC": True, "STRATA_RASTER": raster, "ALLOCATION": "equal", "WEIGHTS": raster}
    plan |= {"RESERVES": 2, "REPLICATES": 2, "BLOCK_DESIGN": table, "FIELD": 'oak, "pine, dead"'}
    plan |= {"WHERE": "name LIKE '%a*'", "CRS": "EPSG:32617", "CLASSES": "1, 2", "OUTLINE": True}
    covariates = {"COVARIATE": [raster, str(folder / "nodata.tif")], "COVARIATE_CLASSES": [raster]}
    plan |= covariates | {"FIGURE": str(folder / "never.png")}
    export = {"SURVEY": survey, "OUTPUT": str(folder / "never.gpx"), "CORNERS": True, "ROUTE": True}
    export |= {"FIELD": "oak", "OVERWRITE": True}
    estimate = {
        "SURVEY": survey,
        "COUNTS": table,
        "VALUE": "a",
        "BY": "b",
        "MISSING": "zero",
        "CONFIDENCE": 0.9,
    }
    estimate |= {"VARIANCE": "ht", "ESTIMATOR": "ratio", "PROPORTION": "c", "RATIO": "a/b", "CHANGE": "a,b"}
    estimate |= {
        "BASELINE": table,
        "MERGE_STRATA": "a,b; c,d",
        "ID_COLUMN": "id",
        "SPECIES": "s",
        "TALLY": True,
    }
    estimate |= {"ABSENT": "empty", "LAYER": "oak, ash\npine", "ENCODING": "cp1250", "DECIMAL": "comma"}
    estimate |= {
        "AMOUNT": "a",
        "PER_HA": "p",
        "MEAN": "m",
        "ADJUST_BY": "b",
        "INTERVAL": "log",
        "WHERE": "a > 1",
    }
    estimate |= {"BASELINE_WHERE": "a < 1", "SUBPLOTS": "q", "UNLISTED": "zero", "BELOW_LIMIT": "half"}
    estimate |= {"REPORT": str(folder / "never.html"), "OUTPUT": str(folder / "never.csv")} | covariates
    estimate |= {"ASSUME_CRS": "EPSG:4326"}
    compare = {"PILOT_RASTER": raster, "REGION": vector, "VALUE": "a", "TARGET_ERROR": 10}
    compare |= {
        "FIGURE": str(folder / "never.png"),
        "WEIGHTS": raster,
        "REGION_LAYER": "x",
        "CONFIDENCE": 0.9,
    }
    return [
        ("plan", shared | plan),
        ("export", export),
        ("estimate", estimate),
        ("compare", shared | compare | covariates),
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require("qgis")
    require("xvfb-run")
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
    build_zip(folder)
    for name in ("reserve.gpkg", "longleaf.tif", "elevation.tif", "soil.tif"):
        shutil.copy(SAMPLES / name, folder)
        shutil.copy(SAMPLES / name, folder / name.replace(".", " copy."))
    gpd.GeoDataFrame({"name": list(STANDS)}, geometry=list(STANDS.values()), crs=32617).to_file(
        folder / "stands.gpkg"
    )
    with rasterio.open(shutil.copy(SAMPLES / "longleaf.tif", folder / "nodata.tif"), "r+") as raster:
        raster.nodata = 0
    counts = expected[1]
    (folder / "counts.json").write_text(counts.set_index("plot_id")["trees"].to_json())
    visits = pd.concat([counts.assign(visit="first", trees=0), counts.assign(visit="second")])
    visits.to_csv(folder / "visits.csv", index=False)
    with pd.ExcelWriter(folder / "visits.xlsx") as book:
        for name, visit in visits.groupby("visit"):
            visit.to_excel(book, sheet_name=name, index=False, startrow=2)
    (folder / "requests.json").write_text(json.dumps(every_option(folder)))
    for name, script in {
        "slow-python": 'echo $$ > "$0.pid"; echo "progress: 42 Thinking" >&2; exec sleep 100',
        "recording-python": 'printf "%s\\n" "$@" > "$0.$2"; cat "$0.says" >&2; exit 2',
    }.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    (folder / "recording-python.says").write_text(
        "Error: Try --overwrite or --merge-strata on '--n' in --n.csv."
    )

    environment = empty_profile(folder) | {"GEOSLSS_TEST_FOLDER": str(folder), "QT_QPA_PLATFORM": "xcb"}
    script = Path(__file__).parents[1] / "in_qgis" / "desktop.py"
    # The time limit is inside xvfb-run, so that it still shuts its server down.
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "timeout", "300", "qgis", "--nologo"]
    command += ["--noversioncheck", "--profiles-path", folder, "--code", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if target := os.environ.get("GEOSLSS_TEST_SCREENSHOTS"):
        for picture in folder.glob("qgis-*.png"):
            shutil.copy(picture, target)
    seen = json.loads((folder / "seen.json").read_text())
    assert "faults" not in seen, "\n".join(seen["faults"])
    return seen


def assert_same_plots(path, survey):
    columns = ["plot_id", "lon", "lat", "weight"]
    found = geoslss.load(path).plots[columns]
    pd.testing.assert_frame_equal(found, survey.plots[columns], check_dtype=False, rtol=1e-10)


def test_the_dialog_loads_the_plots_of_the_library_as_a_styled_group(seen, folder, expected):
    assert_same_plots(folder / "relevé.gpkg", expected[0])
    assert seen["groups"] == {"relevé (seed 1)": LAYERS}
    assert seen["renderers"]["plots"] == "categorizedSymbol" and seen["label"] == "plot_id"
    assert set(seen["marks"]) == set(STATUSES) and len(set(seen["marks"].values())) == len(STATUSES)
    assert seen["footprint fill"] == [230, 159, 0, 70]


def test_the_form_takes_values_and_a_status_but_not_the_plan(seen, folder):
    assert seen["typable"] == ["count", "notes"]
    assert seen["statuses"] == list(STATUSES)
    assert geoslss.load(folder / "relevé.gpkg").plots["status"][0] == "measured"


def test_typed_values_and_loaded_tables_give_the_estimate_of_the_library(seen, folder, expected):
    wanted = expected[0].estimate(expected[1], values="trees").iloc[0]
    assert wanted["total"] > 0
    assert seen["estimate"] == pytest.approx({"variable": "count", **wanted[["n", "total", "total_se"]]})
    assert [seen["table total"], seen["sheet total"]] == pytest.approx([wanted["total"]] * 2)
    assert "95% interval" in seen["estimate log"]
    assert (folder / "report.html").stat().st_size


def test_overwrite_is_passed_only_with_something_to_write(seen):
    assert "--overwrite" in seen["estimate log"]
    assert "geoslss estimate" in seen["tableless log"] and "--overwrite" not in seen["tableless log"]


def test_field_data_is_never_passed_over_or_replaced(seen):
    assert all("unsaved edits" in message for message in seen["unsaved"])
    assert "open in this project" in seen["in use"]
    assert "is an input" in seen["over input"]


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


def test_a_saved_model_chains_plan_and_export(seen, folder):
    geoslss.plan(SAMPLES / "longleaf.tif", n=20, design="slss", grid=20, seed=5).export(
        folder / "library.csv"
    )
    assert (folder / "model.csv").read_bytes() == (folder / "library.csv").read_bytes()


def test_batch_mode_makes_a_survey_and_a_group_per_row(seen, folder):
    for row in range(2):
        expected = geoslss.plan(SAMPLES / "reserve.gpkg", n=5 + row, seed=7 + row)
        assert_same_plots(folder / f"batch {row}.gpkg", expected)
        assert seen["batch groups"][f"batch {row} (seed {7 + row})"] == LAYERS
    assert seen["point footprint fill"] == seen["footprint fill"]


def test_cancel_ends_the_child_process(seen, folder):
    assert "Thinking" in seen["cancel log"] and "Cancelled" in seen["cancel log"]
    with pytest.raises(ProcessLookupError):
        os.kill(int((folder / "slow-python.pid").read_text()), 0)


def test_every_design_is_listed_and_every_parameter_has_help(seen):
    assert seen["designs"] == ["auto", *DESIGNS]
    assert sorted(seen["help"]) == ["compare", "estimate", "export", "plan"]
    assert all(text for parameters in seen["help"].values() for text in parameters.values())
    assert seen["recorded"][0] == "Try “Replace an existing file” or “Strata to merge” on '--n' in --n.csv."


@pytest.mark.parametrize("name", ["plan", "export", "estimate", "compare"])
def test_every_option_of_the_command_line_is_within_reach(seen, folder, name):
    _, _, *arguments = (folder / f"recording-python.{name}").read_text().splitlines()
    command = main.get_command(click.Context(main), name)
    context = command.make_context(name, arguments)
    given = click.core.ParameterSource.COMMANDLINE
    unset = [
        p.opts[-1] for p in command.params if p.expose_value and context.get_parameter_source(p.name) != given
    ]
    assert not unset
    if name == "estimate":
        assert context.params["layer"] == ("oak, ash", "pine")
    if name == "plan":
        values = {p.opts[-1]: context.params.get(p.name) for p in command.params}
        assert (values["--n"], values["--z-range"]) == (1_000_000, (-20, -5))
        assert (values["--field"], values["--where"]) == (("oak", "pine, dead"), "name LIKE '%a*'")
