"""All that a user adds to a survey's file goes along when the survey is saved again or extended."""

import sqlite3
from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from as_a_user import connect, edit, names, run
from shapes import CRS
from surveys import SQUARE, X, Y, plan

import geoslss
from geoslss import GeoslssError, GeoslssWarning

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.may_warn("of freedom", "A copy is kept"),
]
TAG = 2**60 + 1
WORK = f"""
DELETE FROM nests WHERE fid = 2;
CREATE TABLE eggs (nest INTEGER REFERENCES nests(fid), plot INTEGER REFERENCES plots(fid), scan BLOB);
INSERT INTO eggs VALUES (3, 40, x'00ff');
UPDATE plots SET fid = 40 WHERE fid = 1;
UPDATE footprints SET fid = 50 WHERE fid = 2;
UPDATE sqlite_sequence SET seq = 70 WHERE name = 'plots';
ALTER TABLE plots ADD COLUMN picture BLOB;
ALTER TABLE plots ADD COLUMN day DATE;
ALTER TABLE plots ADD COLUMN began DATETIME;
ALTER TABLE plots ADD COLUMN grazed BOOLEAN;
ALTER TABLE plots ADD COLUMN tag INTEGER;
ALTER TABLE plots ADD COLUMN "self" TEXT(8);
ALTER TABLE plots ADD COLUMN "old ""stems"", n" SMALLINT DEFAULT 0;
UPDATE plots SET picture = x'8950004e', day = '2031-02-03', began = '2031-02-03T08:15:00.000Z',
    grazed = 1, tag = {TAG}, "self" = '007', count = 4, status = 'measured' WHERE fid = 40;
ALTER TABLE footprints ADD COLUMN shade FLOAT;
UPDATE footprints SET shade = 0.1 WHERE fid = 50;
ALTER TABLE region ADD COLUMN permit DATE;
UPDATE region SET permit = '2030-12-01';
UPDATE layer_styles SET styleQML = replace(styleQML, '230,159,0', '1,2,3');
CREATE VIEW done AS SELECT fid, plot_id FROM plots WHERE status = 'measured';
CREATE UNIQUE INDEX by_tag ON plots(tag);
CREATE TABLE history (plot TEXT);
CREATE TRIGGER on_edit AFTER UPDATE ON Plots BEGIN INSERT INTO history VALUES (NEW.plot_id); END;
CREATE TRIGGER on_new AFTER INSERT ON plots BEGIN INSERT INTO history VALUES (NEW.plot_id); END;
CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB);
INSERT INTO qgis_projects VALUES ('field', NULL, x'504b0304');
"""
# What an extension may change. The spatial indexes are tested by using them.
OURS = ("geoslss", "rtree_plots", "rtree_footprints", "gpkg_contents", "gpkg_ogr_contents", "sqlite_sequence")


@pytest.fixture
def source(tmp_path):
    path = plan(n=4, plot_size=10, reserves=1).save(tmp_path / "survey.gpkg")
    nests = gpd.GeoDataFrame({"bird": list("abc")}, geometry=shapely.points([X] * 3, Y), crs=CRS)
    pyogrio.write_dataframe(nests, path, layer="nests")
    picture = {"width": 4, "height": 4, "count": 1, "dtype": "uint8", "crs": CRS, "RASTER_TABLE": "photo"}
    place = rasterio.Affine(50, 0, X, 0, -50, Y + 200)
    with rasterio.open(path, "w", "GPKG", transform=place, APPEND_SUBDATASET="YES", **picture) as raster:
        raster.write(np.full((1, 4, 4), 9, "uint8"))
    edit(path, WORK)
    return path


def held(path):
    """Every declaration, and every cell with its row's id and its own type."""
    with connect(path) as database:
        objects = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        found = {one for one in objects if one[1] not in ("plots", "geoslss_plan", "geoslss_sample")}
        for table in (name for kind, name, _ in objects if kind == "table" and not name.startswith(OURS)):
            found |= {(table, *column) for column in database.execute(f"PRAGMA table_info({table})")}
            rows = database.execute(f"SELECT rowid, * FROM {table}")
            columns = [one[0] for one in rows.description]
            for row in rows:
                found |= {(table, row[0], name, repr(cell)) for name, cell in zip(columns, row, strict=True)}
    return {one for one in found if one[0] != "plots" or one[2] not in ("pi", "weight", "stands_for")}


def query(path, sql):
    with connect(path) as database:
        return database.execute(sql).fetchall()


def by_command(source, target):
    assert run("extend", source, "--n", 2, "--seed", 2, "-o", target).exit_code == 0
    return target


WAYS = {
    "command": by_command,
    "twice": lambda source, target: geoslss.load(source).extend(1, seed=2).extend(1, seed=3).save(target),
    "by two files": lambda source, target: by_command(by_command(source, f"{target}.gpkg"), target),
    "export": lambda source, target: geoslss.load(source).extend(2, seed=2).export(target),
    "over itself": lambda source, _: geoslss.load(source).extend(2, seed=2).save(source, overwrite=True),
    "only saved": lambda source, target: geoslss.load(source).save(target),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_declaration_and_cell_is_kept(source, way, tmp_path):
    before = held(source)
    path = WAYS[way](source, tmp_path / "new.gpkg")
    assert before - held(path) == set()
    assert query(path, "SELECT * FROM history") == []


def test_new_plots_are_blank_have_unused_ids_and_can_be_found(source, tmp_path):
    larger = geoslss.load(source).extend(3, seed=2)
    path = larger.save(tmp_path / "new.gpkg")
    blanks = 'SELECT fid, "old ""stems"", n", count, status FROM plots WHERE stage = 2'
    assert query(path, blanks) == [(fid, None, None, "planned") for fid in (71, 72, 73)]
    found, wanted = (one.plots.set_index("plot_id").sort_index() for one in (geoslss.load(path), larger))
    assert found["weight"].tolist() == wanted["weight"].tolist() and found["tag"].iloc[0] == TAG
    for layer in ("plots", "footprints"):
        assert pyogrio.read_info(path, layer=layer)["features"] == 8
        for name, point in wanted.geometry[wanted["stage"] == 2].items():
            assert name in set(pyogrio.read_dataframe(path, layer=layer, bbox=point.buffer(1).bounds).plot_id)


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("write", ["save", "export"])
def test_edits_in_memory_join_the_work_in_the_file(source, write, extended, tmp_path):
    before, survey = held(source), geoslss.load(source)
    survey.plots.loc[1, ["day", "count"]] = pd.Timestamp("2031-03-04"), 6
    survey.plots["sketch"] = [None, b"\x00\x01", None, None, None]
    survey.footprints["wet"] = [True, False, True, True, True]
    survey.plots = survey.plots.sort_values("x")
    path = getattr(survey.extend(2, seed=2) if extended else survey, write)(tmp_path / "new.gpkg")
    lost = {one[:3] for one in before - held(path) if one[1] != "footprints"}
    assert lost == {("plots", 2, "day"), ("plots", 2, "count")}
    assert query(path, "SELECT day, count, sketch FROM plots WHERE fid = 2") == [
        ("2031-03-04", 6, b"\x00\x01")
    ]
    assert query(path, "SELECT wet FROM footprints WHERE fid = 50") == [(0,)]


def test_a_column_takes_a_new_type_only_if_its_values_need_one(source, tmp_path):
    survey, name = geoslss.load(source), 'old "stems", n'
    survey.plots[name] = [0.5, 1, 2, 3, 4]
    survey.plots["count"] = [1, 2, 3, 4, 5]
    survey.plots = survey.plots.drop(columns="grazed")
    path = survey.save(tmp_path / "new.gpkg")
    types = dict(query(path, "SELECT name, type FROM pragma_table_info('plots')"))
    assert (types[name], types["count"], types.get("grazed")) == ("REAL", "REAL", None)
    assert geoslss.load(path).plots[name].tolist() == [0.5, 1, 2, 3, 4]
    assert {one for one in held(source) if one[0] in ("index", "trigger", "view")} < held(path)
    assert query(path, "SELECT * FROM done") == [(40, "P001")]
    assert query(path, "SELECT seq FROM sqlite_sequence WHERE name = 'plots'") == [(70,)]


def test_a_new_survey_keeps_photos_dates_and_long_numbers(tmp_path):
    survey = plan(n=2)
    for name, value in {"picture": b"\xff\x00", "day": date(2031, 2, 3), "tag": TAG}.items():
        survey.plots[name] = pd.Series([value, None], dtype=object)
    path = survey.save(tmp_path / "new.gpkg")
    assert query(path, "SELECT picture, day, tag FROM plots") == [
        (b"\xff\x00", "2031-02-03", TAG),
        (None,) * 3,
    ]


@pytest.mark.parametrize("write", ["save", "export"])
def test_a_change_of_the_metadata_loses_nothing(source, write, tmp_path):
    survey = geoslss.load(source)
    survey._meta = replace(survey._meta, warnings=["Mind the bull."])
    path = getattr(survey, write)(tmp_path / "new.gpkg")
    assert held(source) <= held(path) and geoslss.load(path).warnings == ["Mind the bull."]


def test_our_own_form_follows_the_columns(tmp_path):
    larger = geoslss.load(plan(n=4).save(tmp_path / "a.gpkg")).extend(2, seed=2)
    styles = query(larger.save(tmp_path / "b.gpkg"), "SELECT styleQML FROM layer_styles")
    assert '<field name="stage" editable="0"' in styles[0][0]


def test_a_new_footprint_of_several_parts_joins_a_layer_of_single_ones(tmp_path):
    slit = SQUARE.difference(shapely.box(X + 104, Y, X + 105, Y + 200))
    survey = next(
        one
        for one in (plan(slit, n=2, plot_radius=12, seed=seed) for seed in range(20))
        if set(one.footprints.geom_type) == {"Polygon"}
    )
    larger = geoslss.load(survey.save(tmp_path / "a.gpkg")).extend(20, seed=2)
    assert "MultiPolygon" in set(larger.footprints.geom_type)
    layer = pyogrio.read_dataframe(path := larger.save(tmp_path / "b.gpkg"), layer="footprints")
    assert set(layer.geom_type) == {pyogrio.read_info(path, layer="footprints")["geometry_type"]}
    assert (
        layer.area.tolist() == larger.footprints.area.tolist() == geoslss.load(path).footprints.area.tolist()
    )


def test_values_typed_after_loading_are_named_and_new_columns_kept(source, tmp_path):
    larger = geoslss.load(source).extend(2, seed=2)
    edit(source, "ALTER TABLE plots ADD COLUMN ph REAL; UPDATE plots SET count = 9, ph = 6 WHERE fid = 2")
    with pytest.warns(GeoslssWarning, match="column count was changed in .* after the survey was loaded"):
        path = larger.save(tmp_path / "new.gpkg")
    assert query(path, "SELECT count, ph FROM plots WHERE fid = 2") == [(None, 6)]


def test_plots_of_another_extension_do_not_lend_their_ids(source, tmp_path):
    survey = geoslss.load(source)
    survey.extend(2, seed=2).save(source, overwrite=True)
    with pytest.warns(GeoslssWarning, match="this survey lacks: P006, P007"):
        other, smaller = survey.extend(1, seed=3).save(tmp_path / "a.gpkg"), survey.save(tmp_path / "b.gpkg")
    assert query(other, "SELECT fid FROM plots WHERE stage = 2") == [(73,)]
    assert geoslss.load(smaller).plots.columns.equals(survey.plots.columns)


def test_a_source_that_is_gone_is_named(source, tmp_path):
    larger = geoslss.load(source).extend(2, seed=2)
    source.unlink()
    with pytest.warns(GeoslssWarning, match="no longer holds this survey"):
        path = larger.save(tmp_path / "new.gpkg")
    assert query(path, "SELECT picture, tag FROM plots WHERE plot_id = 'P001'") == [(b"\x89P\x00N", TAG)]


def test_a_rule_that_new_plots_break_is_named(source, tmp_path):
    edit(source, "ALTER TABLE plots ADD COLUMN crew TEXT DEFAULT 'A' CHECK (crew IS NOT NULL)")
    with pytest.raises(GeoslssError, match="A rule, view or index .*CHECK constraint"):
        geoslss.load(source).extend(2, seed=2).save(tmp_path / "new.gpkg")
    assert names(tmp_path) == ["survey.gpkg"]


def test_a_column_that_cannot_be_blank_gets_its_default(source, tmp_path):
    edit(source, "ALTER TABLE plots ADD COLUMN crew TEXT NOT NULL DEFAULT 'A'")
    with pytest.warns(GeoslssWarning, match="crew of plots cannot be blank"):
        path = geoslss.load(source).extend(2, seed=2).save(tmp_path / "new.gpkg")
    assert query(path, "SELECT DISTINCT crew FROM plots") == [("A",)]


@pytest.mark.skipif(sqlite3.sqlite_version_info < (3, 31), reason="needs generated columns")
def test_a_computed_column_goes_on_computing(source, tmp_path):
    edit(source, "ALTER TABLE plots ADD COLUMN twice REAL GENERATED ALWAYS AS (2 * weight)")
    assert set(query(by_command(source, tmp_path / "new.gpkg"), "SELECT twice / weight FROM plots")) == {(2,)}


@pytest.mark.parametrize(
    "work", ["UPDATE layer_styles SET description = 'mine'", "CREATE VIEW ids AS SELECT plot_id FROM plots"]
)
def test_a_style_or_a_view_is_worth_a_backup(work, tmp_path):
    edit(path := plan(n=2).save(tmp_path / "a.gpkg"), work)
    with pytest.warns(GeoslssWarning, match="A copy is kept"):
        plan(n=2).save(path, overwrite=True)
