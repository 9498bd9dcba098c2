"""The survey file: it gives back what went in, notices edits to the plan, and never loses field data."""

import dataclasses
import shutil
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from as_a_user import connect, edit, names
from geopandas.testing import assert_geodataframe_equal

import geoslss
from geoslss import GeoslssError
from geoslss.errors import collecting
from geoslss.options.plan_options import PlanOptions
from geoslss.storage.geopackage import read_survey
from geoslss.storage.metadata import Metadata, StratumFacts
from geoslss.storage.record import SurveyRecord
from geoslss.storage.saving import write_survey

IDS = ["P001", "P002", "P003", "P004"]
X = 500_000 + np.array([10, 30, 50, 70]) + 1 / 3
Y = X + 4_000_000


def with_field(record, name):
    return replace(record, meta=replace(record.meta, fields=[name]))


@pytest.fixture
def record():
    """A synthetic survey of three plots and a reserve, with one drawn cell outside the region."""
    columns = {"plot_id": IDS, "row": [1, 2, 3, 4], "x": X, "y": Y, "pi": 0.1, "weight": 10.0}
    columns |= {"reserve": [0, 0, 0, 1], "search": "All of it", "status": ["planned"] * 3 + ["reserve"]}
    plots = gpd.GeoDataFrame(columns, geometry=shapely.points(X, Y), crs=32617)
    shapes = list(plots.buffer(3))
    shapes[1] = shapes[1].difference(shapely.box(X[1] + 1, Y[1] - 5, X[1] + 2, Y[1] + 5))
    outline = gpd.GeoDataFrame(geometry=[shapely.box(5e5, 4.5e6, 500_100, 4_500_100)], crs=32617)
    sample = pd.DataFrame(
        {
            "plot_id": ["P001", "", "P002", "P003", "P004"],
            "x": np.insert(X, 1, np.nan),
            "y": np.insert(Y, 1, np.nan),
            "cell": [2**63 - 1, -1, 0, 2**53 + 1, 4],
            "odd": [0.1 + 0.2, 5e-324, np.inf, -0.0, 3.0],
            "inside": [True, False, True, True, True],
            'a "name"': ["007", "", "é'<b>", "1e3", "=1+1"],
            "stratum": None,
            "centre_x": 1.5,
        }
    )
    facts = StratumFacts('"a"', 4, [4, 4], 0.1 + 0.2, 28.0)
    meta = Metadata.of_plan(PlanOptions(4, "srs", grid=4, where="null"), 2**63, [facts])
    meta = replace(meta, geoslss_version="12")
    footprints = gpd.GeoDataFrame({"plot_id": IDS}, geometry=shapes, crs=32617)
    return SurveyRecord(plots, footprints, outline, outline.set_geometry(outline.boundary), sample, meta)


@pytest.fixture
def path(record, tmp_path):
    return write_survey(record, tmp_path / "forêt #1 100%.gpkg")


def point(x, y):
    return "x'" + (b"GP\0\1" + struct.pack("<i", 32617) + shapely.Point(x, y).wkb).hex() + "'"


def test_everything_comes_back_exactly(record, path):
    with collecting() as warnings:
        back = read_survey(path)
    assert not warnings
    assert back.meta == record.meta
    pd.testing.assert_frame_equal(back.sample, record.sample, check_exact=True)
    assert_geodataframe_equal(back.plots.drop(columns=["count", "notes"]), record.plots)
    for name in ("footprints", "region", "grid"):
        assert list(getattr(back, name).geometry.to_wkb()) == list(getattr(record, name).geometry.to_wkb())
    assert back.plots[["count", "notes"]].isna().all(axis=None)
    assert names(path.parent) == [path.name]


def test_other_programs_find_the_layers_and_the_design(path):
    layers = dict(pyogrio.list_layers(path))
    assert list(layers)[:4] == ["plots", "footprints", "region", "grid"]
    assert (layers["plots"], layers["footprints"]) == ("Point", "MultiPolygon")
    facts = dict(pyogrio.read_dataframe(path, layer="geoslss").to_numpy())
    assert (facts["format_version"], facts["design"], facts["crs"]) == ("3", "srs", "EPSG:32617")
    assert facts["seed"] == "9223372036854775808"
    info = pyogrio.read_info(path, layer="plots")
    types = dict(zip(info["fields"], info["dtypes"], strict=True))
    assert (types["count"], types["notes"]) == ("float64", "object")


def test_points_in_three_dimensions_and_point_footprints(record, tmp_path):
    plots = record.plots.set_geometry(shapely.points(X, Y, -2.5), crs=32617)
    record = dataclasses.replace(record, plots=plots, footprints=plots[["plot_id", "geometry"]])
    back = read_survey(write_survey(record, tmp_path / "s.gpkg"))
    assert list(back.plots.geometry.z) == list(back.footprints.geometry.z) == [-2.5] * 4


def test_field_data_and_added_columns_survive_in_any_row_order(path):
    edit(
        path,
        """ALTER TABLE plots ADD COLUMN habitat TEXT;
        UPDATE plots SET count = row * 2, habitat = 'fen', notes = 'wet', status = 'measured' WHERE row < 3;
        UPDATE plots SET fid = 100 - fid; UPDATE footprints SET fid = 100 - fid;
        UPDATE geoslss_sample SET fid = 100 - fid; UPDATE geoslss_plan SET fid = 100 - fid;""",
    )
    for back in (
        read_survey(path),
        read_survey(write_survey(read_survey(path), path.with_name("again.gpkg"))),
    ):
        assert list(back.plots["plot_id"]) == list(back.footprints["plot_id"]) == IDS
        np.testing.assert_array_equal(back.plots["count"], [2, 4, np.nan, np.nan])
        assert list(back.plots.loc[1, ["habitat", "notes", "status"]]) == ["fen", "wet", "measured"]


def test_tables_changed_in_memory_are_sorted_or_refused(record, tmp_path):
    shuffled = dataclasses.replace(record, plots=record.plots[::-1], sample=record.sample[::-1])
    back = read_survey(write_survey(shuffled, tmp_path / "s.gpkg"))
    assert list(back.plots["plot_id"]) == list(back.footprints["plot_id"]) == IDS
    with pytest.raises(GeoslssError, match="deleted: P001"):
        write_survey(dataclasses.replace(record, plots=record.plots[1:]), tmp_path / "s.gpkg", overwrite=True)


def test_text_in_a_number_column_is_not_read_as_zero(path):
    edit(path, "UPDATE plots SET count = CASE row WHEN 1 THEN '' WHEN 2 THEN 'lots' WHEN 3 THEN 5 END")
    assert list(read_survey(path).plots["count"]) == ["", "lots", 5, None]


@pytest.mark.parametrize(
    "script, message",
    [
        ("DELETE FROM plots WHERE row = 2", "deleted: P002.*inaccessible"),
        ("DELETE FROM plots", "deleted: P001, P002, P003, P004"),
        ("DELETE FROM footprints WHERE plot_id = 'P003'", "footprints.*deleted: P003"),
        ("INSERT INTO plots (plot_id) VALUES ('P009')", "added: P009"),
        (f"INSERT INTO plots (geom) VALUES ({point(0, 0)})", r"added: \(no plot_id\)"),
        ("INSERT INTO plots (plot_id) VALUES ('P001')", "duplicated: P001"),
        ("UPDATE plots SET plot_id = 'Oak' WHERE row = 1", "deleted: P001; added: Oak"),
        (
            f"UPDATE plots SET geom = {point(X[2] + 3, Y[2] + 4)}, x = x + 3 WHERE row = 3",
            r"P003 \(by 5.00 m",
        ),
        ("UPDATE plots SET geom = NULL WHERE row = 1", "P001 .its point is gone"),
        ("UPDATE plots SET plot_id = 'P00' || (5 - row)", "moved: P001"),
        ("UPDATE footprints SET geom = (SELECT geom FROM footprints) WHERE fid = 2", "reshaped: P002"),
        ("ALTER TABLE plots DROP COLUMN plot_id", "lost its plot_id"),
        ("UPDATE gpkg_geometry_columns SET srs_id = 4326 WHERE table_name = 'plots'", "CRS.*plots"),
        ("DELETE FROM geoslss_sample WHERE plot_id = ''", "design.*edited or damaged"),
        ("UPDATE geoslss_sample SET cell = NULL", "design.*edited or damaged"),
        ("UPDATE geoslss SET value = 'nested' WHERE key = 'design'", "design.*edited or damaged"),
        ("DROP TABLE geoslss_sample", "lost its table geoslss_sample"),
        ("DROP TABLE geoslss", "not a survey"),
        (
            "UPDATE geoslss SET value = '7' WHERE key = 'format_version'; DROP TABLE grid",
            "version 7.*Upgrade",
        ),
    ],
)
def test_edits_that_would_spoil_the_estimate_are_refused(path, script, message):
    edit(path, script)
    with pytest.raises(GeoslssError, match=message) as caught:
        read_survey(path)
    assert path.name in str(caught.value)


@pytest.mark.may_warn("belongs to the plan", "was removed from the plots")
def test_edited_plan_columns_are_named_and_ignored(record, path):
    edit(path, "UPDATE plots SET weight = 1, search = NULL WHERE row = 2; ALTER TABLE plots DROP COLUMN pi")
    with collecting() as warnings:
        back = read_survey(path)
    assert [message.split()[2] for message in warnings] == ["pi", "weight", "search"]
    assert "P002" in warnings[1] and "P001" not in warnings[1]
    assert_geodataframe_equal(back.plots[record.plots.columns], record.plots)


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda _: b"a,b\n1,2\n", lambda _: b""]
)
def test_damaged_files_are_refused(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(GeoslssError, match="not a survey"):
        read_survey(path)


def test_bad_names_are_refused(record, tmp_path):
    with pytest.raises(GeoslssError, match="no file"):
        read_survey(tmp_path / "absent.gpkg")
    with pytest.raises(GeoslssError, match="ending .gpkg"):
        write_survey(record, tmp_path / "plots.shp")
    for field in ("fid", "Weight", "weight", "status"):
        with pytest.raises(GeoslssError, match="Choose another --field"):
            write_survey(with_field(record, field), tmp_path / "s.gpkg")
    assert not names(tmp_path)


def test_a_file_is_replaced_only_when_asked_and_an_untouched_plan_needs_no_copy(record, path):
    other = dataclasses.replace(record, meta=dataclasses.replace(record.meta, seed=2))
    with pytest.raises(GeoslssError, match="--overwrite"):
        write_survey(other, path)
    assert read_survey(path).meta == record.meta
    assert read_survey(write_survey(other, path, overwrite=True)).meta.seed == 2
    assert names(path.parent) == [path.name]


@pytest.mark.may_warn("A copy is kept")
@pytest.mark.parametrize(
    "script",
    [
        "UPDATE plots SET count = 0 WHERE row = 1",
        "UPDATE plots SET status = 'inaccessible' WHERE row = 1",
        "UPDATE plots SET notes = 'gate locked' WHERE row = 4",
        "UPDATE plots SET search = 'found 3' WHERE row = 4",
        "ALTER TABLE footprints ADD COLUMN cover REAL",
        "CREATE TABLE photos (name TEXT)",
        "DELETE FROM plots WHERE row = 1",
    ],
)
def test_field_data_is_kept_in_a_copy(record, path, script):
    edit(path, script)
    with connect(path) as database:
        before = list(database.iterdump())
    with collecting() as warnings:
        write_survey(record, path, overwrite=True)
    (copy,) = path.parent.glob("*backup*")
    assert copy.name in warnings[0]
    with connect(copy) as database:
        assert list(database.iterdump()) == before


@pytest.mark.may_warn("A copy is kept")
def test_copies_never_replace_each_other_and_foreign_files_are_kept_too(record, path):
    for text in (b"first", b"second"):
        path.write_bytes(text)
        write_survey(record, path, overwrite=True)
    assert [copy.read_bytes() for copy in sorted(path.parent.glob("*backup*"))] == [b"first", b"second"]


@pytest.fixture
def crashed(path, tmp_path_factory):
    """A survey as a crashed QGIS leaves it: the counts are in the -wal file alone."""
    folder = tmp_path_factory.mktemp("crashed")
    with connect(path) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE plots SET count = 7")
        shutil.copytree(path.parent, folder, dirs_exist_ok=True)
    assert (folder / f"{path.name}-wal").stat().st_size
    return folder / path.name


@pytest.mark.may_warn("A copy is kept")
def test_edits_in_the_wal_go_to_the_copy_and_not_to_the_new_file(record, crashed):
    write_survey(record, crashed, overwrite=True)
    assert read_survey(crashed).plots["count"].isna().all()
    (copy,) = crashed.parent.glob("*backup*")
    assert list(read_survey(copy).plots["count"]) == [7] * 4


@pytest.mark.may_warn("left by an earlier file")
def test_a_wal_without_its_file_is_set_aside(record, crashed):
    crashed.unlink()
    write_survey(record, crashed)
    assert read_survey(crashed).plots["count"].isna().all()
    assert len(list(crashed.parent.glob("*backup*-wal"))) == 1


def test_a_survey_open_in_another_program_is_read_but_not_replaced(record, path):
    editor = """import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.create_function("ST_IsEmpty", 1, lambda geometry: 0)
for name in ("MinX", "MaxX", "MinY", "MaxY"):
    database.create_function("ST_" + name, 1, lambda geometry: 0)
database.executescript("PRAGMA journal_mode = WAL; UPDATE plots SET count = 7")
print(flush=True)
sys.stdin.read()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", editor, path], **pipes) as other:
        other.stdout.readline()
        assert list(read_survey(path).plots["count"]) == [7] * 4
        with pytest.raises(GeoslssError, match="open in another program"):
            write_survey(record, path, overwrite=True)
    assert list(read_survey(path).plots["count"]) == [7] * 4


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["geopackage.write_styles", "os.replace"])
def test_a_killed_write_leaves_the_old_file_whole(crashed, path, moment):
    writer = f"""import os, sys
from geoslss.storage import geopackage, saving
{moment} = lambda *arguments: os._exit(9)
record = geopackage.read_survey(sys.argv[1])
record.plots["count"] = 1.0
saving.write_survey(record, sys.argv[2], overwrite=True)"""
    assert subprocess.run([sys.executable, "-c", writer, path, crashed]).returncode == 9
    assert list(read_survey(crashed).plots["count"]) == [7] * 4


def test_styles_keep_odd_column_names_as_text(record, tmp_path):
    name = '<b> & "oak"'
    path = write_survey(with_field(record, name), tmp_path / "s.gpkg")
    styles = pyogrio.read_dataframe(path, layer="layer_styles").set_index("f_table_name")
    assert list(styles.index) == ["plots", "footprints", "region", "grid"]
    form = ElementTree.fromstring(styles.loc["plots", "styleQML"]).find("editable")
    assert {field.get("name") for field in form if field.get("editable") == "1"} == {name, "status", "notes"}
    assert name in read_survey(path).plots


def test_a_survey_in_format_1_opens_whole_and_gives_its_recorded_estimate(tmp_path):
    """The fixture is a survey of the synthetic reserve: three strata, one plot replaced, counts typed in."""
    path = shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v1.gpkg", tmp_path)
    with collecting() as warnings:
        survey = geoslss.load(path)
    assert not warnings
    assert (survey.seed, survey.plots.crs, len(survey.footprints)) == (1, "EPSG:32633", 21)
    assert list(survey.region["stratum"]) == ["forest", "heath", "woodland"] and len(survey.grid)
    assert survey.plots["status"].value_counts().to_dict() == {"measured": 18, "reserve": 2, "replaced": 1}
    assert survey.plots["notes"][1] == "Synthetic: path flooded"
    table = survey.estimate(variance="smooth")
    assert list(table["total"]) == pytest.approx([5394.684137, 2228.762418, 316.259466, 2849.662253])
    assert list(table["total_se"]) == pytest.approx([896.591004, 522.277298, 145.676757, 714.058916])
    assert table["total"][0] == pytest.approx((survey.plots["weight"] * survey.plots["trees"]).sum())


@pytest.mark.may_warn("of freedom")
def test_a_survey_in_format_2_opens_whole_with_its_kinds(tmp_path):
    """The fixture is a survey of the synthetic reserve in 12 circles, with three kinds of column typed in."""
    with collecting() as warnings:
        survey = geoslss.load(
            shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v2.gpkg", tmp_path)
        )
    table = survey.estimate().set_index("variable")
    assert not warnings and list(table["read_as"]) == ["amount", "per-ha", "mean"]
    assert table.loc["trees", "total"] == pytest.approx(
        (survey.plots["weight"] * survey.plots["trees"]).sum()
    )
    assert [table.loc["carbon", "per_ha"], table.loc["ph", "mean"]] == pytest.approx([105.5, 5.55])


def test_a_survey_in_format_2_keeps_what_was_balanced(tmp_path):
    """The fixture has 12 points in the synthetic reserve, balanced on its elevation and soil."""
    path = shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v2-covariates.gpkg", tmp_path)
    survey = geoslss.load(path)
    assert survey.estimate().loc[0, ["mean", "mean_se"]].tolist() == pytest.approx(
        [5.55, 0.0999848], rel=1e-5
    )
    assert "elevation" in repr(survey) and "soil" in repr(survey)


def test_a_survey_in_format_3_keeps_its_sites_panels_and_stages(tmp_path):
    """The fixture has 12 of 112 synthetic trees, drawn by height, in two panels, and 4 added later."""
    with collecting() as warnings:
        survey = geoslss.load(
            shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v3-sites.gpkg", tmp_path)
        )
    plots = survey.plots.query("reserve == 0")
    assert not warnings and plots.groupby(["panel", "stage"]).size().tolist() == [6, 2, 6, 2]
    found = plots["weight"] * plots["nests"]
    assert survey.estimate().loc[0, ["total", "total_se"]].tolist() == pytest.approx([found.sum(), 18.507229])
    assert survey.estimate(panel=2).loc[0, "total"] == pytest.approx(2 * found[plots["panel"] == 2].sum())


def test_a_survey_in_format_3_keeps_its_tapes_and_subplots(tmp_path):
    """The fixture has 8 circles of 3 m in 60 by 40 m, with stems under 10 cm counted within 1.5 m."""
    survey = geoslss.load(
        shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v3-taped.gpkg", tmp_path)
    )
    plots = survey.plots
    assert plots.loc[0, ["centre_x", "centre_y"]].tolist() == pytest.approx([46.022332, 34.944012])
    stems = pd.concat([plots[["plot_id"]].assign(dbh=dbh) for dbh in (5, 30)])
    assert survey.estimate(stems, tally=True).loc[0, "total"] == pytest.approx(5 * plots["weight"].sum())
    with pytest.raises(GeoslssError, match="tape"):
        survey.export(tmp_path / "plots.gpx")


def test_the_seed_of_a_released_survey_still_gives_its_plots(tmp_path):
    survey = geoslss.load(shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v1.gpkg", tmp_path))
    saved, again = (one.plots.query("reserve == 0") for one in (survey, survey.redraw(survey.seed)))
    assert again[["x", "y", "weight"]].to_numpy() == pytest.approx(
        saved[["x", "y", "weight"]].to_numpy(), abs=1e-3
    )
