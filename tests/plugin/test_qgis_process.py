"""The plugin zip, installed in an empty profile and run through `qgis_process`, against the library."""

import ast
import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import connect, edit
from geopandas.testing import assert_geodataframe_equal
from qgis_profile import (
    BESIDE_QGIS,
    CORE_PYTHON,
    PLUGIN,
    QGIS_ROOT,
    SAMPLES,
    build_zip,
    empty_profile,
    qgis_process,
)
from rasterio import Affine
from rasters import name_classes, write_raster
from tools import require

import geoslss

pytestmark = [pytest.mark.slow, pytest.mark.may_warn("of freedom")]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build_zip(tmp_path_factory.mktemp("zip"))) as archive:
        yield archive


@pytest.fixture(scope="module")
def run(archive, tmp_path_factory):
    """Run an algorithm. Return its results, or its messages if it is meant to fail."""
    program, folder = qgis_process(), tmp_path_factory.mktemp("profil é ")
    environment = empty_profile(folder) | {"QT_QPA_PLATFORM": "offscreen"}
    archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    subprocess.run([*program, "plugins", "enable", PLUGIN], env=environment, check=True, capture_output=True)

    def run(name, python=CORE_PYTHON, fails=False, **parameters):
        command = [*program, "--json", "run", f"geoslss:{name}", "--"]
        for key, value in parameters.items():
            command += [f"{key}={one}" for one in (value if isinstance(value, list) else [value])]
        variables = environment | {"GEOSLSS_PYTHON": str(python)}
        done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
        said = done.stdout + done.stderr
        assert bool(done.returncode) == fails and "Traceback" not in said, said
        return said if fails else json.loads(done.stdout)["results"]

    return run


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "données de l'été"
    folder.mkdir()
    shutil.copy(SAMPLES / "reserve.gpkg", folder / "réserve nord.gpkg")
    shutil.copy(SAMPLES / "longleaf.tif", folder / "forêt de pins.tif")
    return folder


@pytest.fixture
def bundled_python():
    """A Python with only what QGIS bundles on both Windows and macOS."""
    python = "/usr/bin/python3" if QGIS_ROOT else os.environ.get("GEOSLSS_TEST_BUNDLED_PYTHON")
    require("GEOSLSS_TEST_BUNDLED_PYTHON (see .ci/make-bundled-python)", available=bool(python))
    probe = "import importlib.util as u, sys; print(*filter(u.find_spec, sys.argv[1:]))"
    packages = ["rasterio", "geoslss", "click", "tqdm", "openpyxl", "et_xmlfile", "osgeo"]
    found = subprocess.check_output([*BESIDE_QGIS, python, "-I", "-c", probe, *packages], text=True)
    assert found.split() == ["osgeo"]
    return python


def whole_trip(run, folder, expected, python, ending, **options):
    """Plan, export and estimate in QGIS, each compared with the library's survey `expected`."""
    path, sheet = folder / "relevé 1.gpkg", folder / "fiche é.csv"
    assert run("plan", python, OUTPUT=path, **options)["OUTPUT"] == str(path)
    survey = geoslss.load(path)
    assert_geodataframe_equal(survey.plots[expected.plots.columns], expected.plots, check_dtype=False)
    assert survey.footprints.geom_equals_exact(expected.footprints, 1e-6).all()

    run("export", python, SURVEY=path, OUTPUT=sheet)
    expected.export(folder / "library.csv")
    assert sheet.read_bytes() == (folder / "library.csv").read_bytes()

    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "chênes": survey.plots.index % 7 + 0.5})
    counts.to_csv(sheet, index=False, sep=";", decimal=",", encoding="cp1252")
    table, report = folder / f"résultat 1.{ending}", folder / "rapport é.html"
    run("estimate", python, SURVEY=path, COUNTS=sheet, VALUE="chênes", OUTPUT=table, REPORT=report)
    columns = ["variable", "n", "total", "total_se", "total_low", "per_ha", "df", "variance_method"]
    wanted = expected.estimate(counts, values="chênes")[columns]
    found = pd.read_csv(table) if ending == "csv" else gpd.read_file(table)
    pd.testing.assert_frame_equal(found[columns], wanted, check_dtype=False, rtol=1e-9)
    assert "chênes" in report.read_text(encoding="utf-8")


@pytest.mark.may_warn("repeat in groups")
def test_the_whole_trip_on_a_polygon(run, folder):
    region = folder / "réserve nord.gpkg"
    expected = geoslss.plan(region, n=21, seed=2**62 + 1, plot_radius=12.5)
    whole_trip(
        run, folder, expected, CORE_PYTHON, "gpkg", REGION=region, N=21, SEED=2**62 + 1, PLOT_RADIUS=12.5
    )


@pytest.mark.may_warn("repeat in groups")
def test_the_whole_trip_on_a_raster_with_only_what_windows_qgis_bundles(run, folder, bundled_python):
    region = folder / "forêt de pins.tif"
    expected = geoslss.plan(region, n=40, seed=1, design="ktuple", grid=20)
    whole_trip(
        run,
        folder,
        expected,
        bundled_python,
        "csv",
        REGION_RASTER=region,
        N=40,
        SEED=1,
        DESIGN="ktuple",
        GRID=20,
    )


def test_covariates_give_the_plots_and_the_regression_of_the_library(run, folder, bundled_python):
    region, path, figure = folder / "réserve nord.gpkg", folder / "s.gpkg", folder / "équilibre.svg"
    height, soil = (
        shutil.copy(SAMPLES / f"{name}.tif", folder / f"{name} é.tif") for name in ("elevation", "soil")
    )
    wet = np.random.default_rng(1).random((2, 30, 30))
    wet = write_raster(folder / "wet.tif", wet, Affine(150, 0, 450_000, 0, -150, 5_430_000), "EPSG:32633")
    rasters = {"covariates": [height, wet], "covariate_classes": soil}
    boxes = {"COVARIATE": [height, wet], "COVARIATE_CLASSES": soil}

    results = run("plan", bundled_python, REGION=region, N=60, SEED=5, OUTPUT=path, FIGURE=figure, **boxes)
    expected = geoslss.plan(region, n=60, seed=5, **rasters)
    assert_geodataframe_equal(
        geoslss.load(path).plots[expected.plots.columns], expected.plots, check_dtype=False
    )
    assert results["FIGURE"] == str(figure) and "wet_2" in figure.read_text(encoding="utf-8")

    counts = pd.DataFrame({"plot_id": expected.plots["plot_id"], "pH": 5 + expected.plots["x"] % 977 / 500})
    counts.to_csv(folder / "pH.csv", index=False)
    run(
        "estimate",
        bundled_python,
        SURVEY=path,
        COUNTS=folder / "pH.csv",
        MEAN="pH",
        OUTPUT=folder / "e.csv",
        **boxes,
    )
    found, wanted = (
        pd.read_csv(folder / "e.csv").iloc[0],
        expected.estimate(counts, mean="pH", **rasters).iloc[0],
    )
    assert found["estimator"] == "regression"
    assert [found["mean"], found["mean_se"]] == pytest.approx([wanted["mean"], wanted["mean_se"]], rel=1e-7)

    before = wet.read_bytes()
    assert "is an input" in run("estimate", bundled_python, True, SURVEY=path, OUTPUT=wet, **boxes)
    assert "is an input" in run(
        "plan", bundled_python, True, REGION=region, N=9, OUTPUT=wet, OVERWRITE=True, **boxes
    )
    assert wet.read_bytes() == before


def test_corners_layers_and_classes(run, folder, bundled_python):
    def area(**options):
        run("plan", bundled_python, N=4, OUTPUT=folder / "s.gpkg", OVERWRITE=True, **options)
        return geoslss.load(folder / "s.gpkg").region.area.sum()

    (folder / "corners.csv").write_text("x,y\n500000,4e6\n500300,4e6\n500300,4000200\n")
    assert area(REGION=folder / "corners.csv", OUTLINE=True, ASSUME_CRS="EPSG:32617") == 30_000
    for i, name in enumerate(["north", "south", "lake"]):
        stand = gpd.GeoSeries([shapely.box(500_000, 4e6 + 200 * i, 500_100, 4e6 + 200 * i + 100)], crs=32617)
        stand.to_file(folder / "estate.gpkg", layer=name)
    assert area(REGION=folder / "estate.gpkg", LAYER="north, south") == 20_000
    cover = write_raster(folder / "cover.tif", np.repeat([0, 1, 2], 30).reshape(9, 10).astype("uint8"))
    assert area(REGION_RASTER=name_classes(cover, ["Water", "Wood", "Fen"]), CLASSES="Wood, Fen") == 6000


def test_kinds_of_column_and_further_counts(run, folder, bundled_python):
    survey = geoslss.plan(folder / "réserve nord.gpkg", n=12, seed=1, plot_size=10, fields="carbon:per-ha")
    # Values that rise evenly would have no variance but rounding noise, which differs between Pythons.
    stems = np.random.default_rng(1).integers(0, 12, 12)
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "stems": stems, "cover": 20 + stems % 5})
    counts["carbon"] = counts["stems"] ** 2
    wanted = survey.estimate(counts, values="carbon", per_ha="stems", mean="cover")
    # A table saved from QGIS may carry the form's alias for a name.
    counts = counts.rename(columns={"carbon": "carbon (per hectare)"})
    files = {
        "COUNTS": folder / "crew 1.csv",
        "MORE_COUNTS": folder / "crew 2.csv",
        "OUTPUT": folder / "out.csv",
    }
    counts[:5].to_csv(files["COUNTS"], index=False)
    counts[5:].to_csv(files["MORE_COUNTS"], index=False)
    path = survey.save(folder / "s.gpkg")
    run("estimate", bundled_python, SURVEY=path, VALUE="carbon", PER_HA="stems", MEAN="cover", **files)
    columns = ["variable", "read_as", "n", "total", "total_se", "mean"]
    pd.testing.assert_frame_equal(pd.read_csv(files["OUTPUT"])[columns], wanted[columns], check_dtype=False)


def test_an_earlier_visit_may_have_several_files(run, tmp_path):
    survey = geoslss.plan("50x50", 8, plot_size=1, seed=1)
    before = survey.plots[["plot_id"]].assign(stems=range(1, 9))
    tables = {"BASELINE": before[:4], "MORE_BASELINE": before[4:], "COUNTS": before.eval("stems = 3 * stems")}
    files = {name: tmp_path / f"{name}.csv" for name in [*tables, "OUTPUT"]}
    for name, table in tables.items():
        table.to_csv(files[name], index=False)
    run("estimate", SURVEY=survey.save(tmp_path / "s.gpkg"), **files)
    assert pd.read_csv(files["OUTPUT"])["total"][1] == pytest.approx(9 * 2500)


def test_the_export_algorithm_copies_a_survey(run, tmp_path):
    path = geoslss.plan(SAMPLES / "reserve.gpkg", n=4, seed=1).save(tmp_path / "final!v2.gpkg")
    edit(path, "UPDATE plots SET count = 7")
    copy = tmp_path / "copy;1.gpkg"
    assert run("export", SURVEY=path, OUTPUT=copy)["OUTPUT"] == str(copy)
    assert list(geoslss.load(copy).plots["count"]) == [7] * 4


def test_compare_gives_the_ranking_of_the_library(run, folder):
    pilot, table = folder / "forêt de pins.tif", folder / "designs.gpkg"
    run("compare", PILOT_RASTER=pilot, N=20, GRID=10, SEED=1, OUTPUT=table)
    found = gpd.read_file(table).query("fits_n == 'yes'")
    expected = geoslss.compare(pilot, n=20, grid=10, seed=1)
    assert list(found["design"]) == list(expected["design"])
    assert list(found["variance"]) == pytest.approx(list(expected["variance"]))


def test_a_mistake_fails_with_the_message_of_the_library(run, folder):
    options = {"REGION_RASTER": folder / "forêt de pins.tif", "DESIGN": "ktuple", "GRID": 20, "N": 50}
    with pytest.raises(geoslss.GeoslssError) as caught:
        geoslss.plan(options["REGION_RASTER"], n=50, design="ktuple", grid=20)
    assert str(caught.value)[:40] in run("plan", fails=True, OUTPUT=folder / "s.gpkg", **options)
    assert not (folder / "s.gpkg").exists()


def test_the_python_of_qgis_works_or_says_what_it_lacks(run, folder):
    probe = "import geopandas, pyogrio, scipy, matplotlib; from shapely import points"
    unfit = bool(
        subprocess.run([*BESIDE_QGIS, "/usr/bin/python3", "-c", probe], capture_output=True).returncode
    )
    assert not (unfit and QGIS_ROOT)
    said = run("plan", "", unfit, REGION=folder / "réserve nord.gpkg", N=5, OUTPUT=folder / "s.gpkg")
    if unfit:
        assert (
            "/usr/bin/python3" in said
            and "lacks" in said
            and "pip install" in said
            and "GEOSLSS_PYTHON" in said
        )
    else:
        assert len(geoslss.load(said["OUTPUT"]).plots) == 5


def test_workbooks_need_no_openpyxl_of_the_users(run, folder, bundled_python):
    survey = geoslss.plan(folder / "réserve nord.gpkg", n=6, seed=1, plot_size=10)
    path, sheet = survey.save(folder / "s.gpkg"), folder / "fiche.xlsx"
    run("export", bundled_python, SURVEY=path, OUTPUT=sheet)
    counts = pd.read_excel(sheet).assign(count=range(6))
    counts.to_excel(sheet, index=False)
    run("estimate", bundled_python, SURVEY=path, COUNTS=sheet, OUTPUT=folder / "e.csv")
    assert pd.read_csv(folder / "e.csv")["total"][0] == pytest.approx(survey.estimate(counts)["total"][0])


def test_a_missing_or_old_package_stops_only_what_needs_it(archive, folder):
    archive.extractall(folder)
    # Its record comes before the real one's, so that matplotlib seems to be this old.
    record = folder / "old" / "matplotlib-2.2.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: matplotlib\nVersion: 2.2\n")
    (folder / "none").mkdir()
    (folder / "none" / "sitecustomize.py").write_text("import sys; sys.modules['geopandas'] = None")

    def launch(fault, *arguments):
        command = [sys.executable, folder / PLUGIN / "vendor" / "launch.py", *arguments]
        variables = os.environ | {"PYTHONPATH": str(folder / fault)}
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        return done.returncode, done.stderr

    plan = ["plan", "réserve nord.gpkg", "--n", "5", "-o", "s.gpkg"]
    status, said = launch("none", *plan)
    assert status == 3 and "needs geopandas" in said and "Traceback" not in said
    assert launch("old", *plan)[0] == launch("old", "export", "s.gpkg", "-o", "s.gpx")[0] == 0
    status, said = launch("old", "export", "s.gpkg", "-o", "s.png")
    assert status == 3 and "lacks matplotlib>=3" in said and "Traceback" not in said


def test_a_starter_is_read_from_the_zip_alone_as_on_python_3_10(archive, tmp_path):
    archive.extractall(tmp_path)
    vendor = tmp_path / PLUGIN / "vendor"
    program = (
        "import sys, pandas, scipy.stats; sys.path.insert(0, sys.argv[1]); sys.modules['tomllib'] = None; "
        "real, sys.version_info = sys.version_info, (3, 10); import geoslss.protocols.document as document; "
        "sys.version_info = real; from geoslss.protocols import files; "
        "print(document.tomllib.__file__, files.__file__, sep='\\n'); "
        "print(*(files.starter(name).tables[0].name for name in files.STARTERS))"
    )
    said = subprocess.check_output([sys.executable, "-I", "-c", program, vendor], text=True).splitlines()
    assert all(path.startswith(str(vendor)) and path.endswith(".py") for path in said[:2])
    assert said[2] == "trees layers plants trees trees"


def test_problems_are_a_result_and_a_starter_goes_by_its_name(run, tmp_path):
    protocol, survey, trees = (tmp_path / name for name in ("p.toml", "s.gpkg", "trees.csv"))
    run("protocol", SOURCE="forest", OUTPUT=protocol)
    assert protocol.read_text() == geoslss.protocol("forest").text
    run("plan", REGION_SIZE="100x100", N=4, PLOT_SIZE=10, PROTOCOL="forest", OUTPUT=survey)
    trees.write_text("plot_id,species,dbh,height\nP001,oak,450,20\n=1+1,oak,20,20\n")
    assert run("check", SURVEY=survey, COUNTS=trees, OUTPUT=tmp_path / "problems.csv")["PROBLEMS"] == 2
    found = pd.read_csv(tmp_path / "problems.csv")
    assert found[["plot_id", "line"]].values.tolist() == [["P001", 2], ["'=1+1", 3]]


def test_the_zip_meets_the_rules_of_the_plugin_repository(archive):
    names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {PLUGIN}
    assert os.path.getsize(archive.filename) < 25_000_000
    for licence in (
        "LICENSE",
        *(f"vendor/{name}/LICENSE" for name in ("click", "tqdm", "openpyxl", "et_xmlfile", "tomli")),
    ):
        assert b"Copyright" in archive.read(f"{PLUGIN}/{licence}")
    for name in names:
        assert b"\0" not in archive.read(name) or name.endswith(".png"), name
        assert "/." not in name and "__pycache__" not in name, name
        if name.endswith("launch.py") or (name.endswith(".py") and "/vendor/" not in name):
            ast.parse(archive.read(name), feature_version=(3, 8))
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read(f"{PLUGIN}/metadata.txt").decode())
    keys = ("version", "qgisMinimumVersion", "qgisMaximumVersion", "hasProcessingProvider")
    assert [metadata["general"][key] for key in keys] == [geoslss.__version__, "3.22", "4.99", "yes"]


def test_added_plots_leave_the_users_work_in_place(run, tmp_path):
    path = geoslss.plan(SAMPLES / "reserve.gpkg", 6, seed=1, plot_size=10).save(tmp_path / "first.gpkg")
    edit(path, "ALTER TABLE plots ADD photo BLOB; UPDATE plots SET photo = x'00ff', fid = 30 WHERE fid = 1")
    edit(path, "CREATE VIEW photos AS SELECT fid, photo FROM plots WHERE photo NOT NULL")
    run("extend", SURVEY=f"{path}|layername=plots", N=2, OUTPUT=tmp_path / "larger.gpkg")
    with connect(tmp_path / "larger.gpkg") as database:
        assert database.execute("SELECT * FROM photos").fetchall() == [(30, b"\x00\xff")]
        assert database.execute("SELECT count(*) FROM plots").fetchall() == [(8,)]
