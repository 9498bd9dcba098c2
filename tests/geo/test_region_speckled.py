"""Strata that are kept as pixels have exact areas and unbiased totals. The rasters are synthetic."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio.features
import shapely
from rasterio import Affine
from rasters import NORTH_UP, write_raster

import geoslss
from geoslss.errors import GeoslssError, collecting
from geoslss.geo.rasters import speckle
from geoslss.geo.region import read_region

RNG = np.random.default_rng(5)
SIDE = 70
# Class 3 grows commoner to the east, so that blocks differ in how much of it they hold.
CLASSES = np.where(RNG.random((SIDE, SIDE)) < np.linspace(0, 0.7, SIDE), 3, RNG.integers(1, 3, (SIDE, SIDE)))
CLASSES = CLASSES.astype("uint8")
WOOD = shapely.Point(500_351, 3_999_648).buffer(333).difference(shapely.Point(500_300, 3_999_700).buffer(61))
LONLAT = {"crs": 4326, "transform": Affine(1.2e-4, 0, -81.0002, 0, -1e-4, 36.1449)}


@pytest.fixture
def raster(tmp_path, monkeypatch):
    """A raster that counts as speckled, though it is small enough to check against its outlines."""
    monkeypatch.setattr(speckle, "MOST_SPECKS", 100)
    monkeypatch.setattr("geoslss.geo.rasters.class_map._BLOCKS", 64)
    return write_raster(tmp_path / "classes.tif", CLASSES)


def outlines(within=None):
    """Each class's ground, traced by GDAL."""
    shapes = [
        (shapely.geometry.shape(one), value)
        for one, value in rasterio.features.shapes(CLASSES, transform=NORTH_UP)
    ]
    found = {str(k): shapely.multipolygons([one for one, value in shapes if value == k]) for k in (1, 2, 3)}
    return found if within is None else {name: shape.intersection(within) for name, shape in found.items()}


def wood():
    return gpd.GeoSeries([WOOD], crs=32617)


def test_only_speckled_rasters_are_kept_as_pixels(tmp_path):
    rng = np.random.default_rng(1)
    for values, speckled in [
        (rng.integers(4, size=(200, 200)), True),
        (rng.integers(4, size=(400, 400)).repeat(2, 0).repeat(2, 1), True),
        (rng.integers(4, size=(60, 60)), False),
        (rng.integers(4, size=(20, 20)).repeat(50, 0).repeat(50, 1), False),
    ]:
        path = write_raster(tmp_path / "a.tif", values.astype("uint8"))
        assert (read_region(path, strata=path).class_map is not None) == speckled


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside")
@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"plot_size": 25, "rotate": 20},
        {"plot_radius": 14, "reserves": 3},
        {"cell_size": 45},
        {"grid": 8, "plot_radius": 9},
        {"grid": 6, "layout": "equal-area"},
    ],
)
def test_areas_and_footprints_are_exact(cut, options, raster, tmp_path):
    survey = geoslss.plan(wood() if cut else raster, n=30, strata=raster, seed=3, **options)
    truth = outlines(WOOD if cut else None)
    areas = {part.stratum: part.area_m2 for part in survey._meta.strata}
    assert areas == pytest.approx({name: shape.area for name, shape in truth.items()}, rel=1e-8)
    own = survey.plots["stratum"].map(truth).to_numpy()
    assert shapely.contains(own, survey.plots.geometry.to_numpy()).all()
    assert shapely.area(shapely.difference(survey.footprints.geometry.to_numpy(), own)).max() < 1e-5

    saved = geoslss.load(survey.save(tmp_path / "s.gpkg"))
    raster.unlink()
    assert saved.redraw(3).plots.equals(survey.plots)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "draws"),
    [
        ({}, 150),
        ({"weights": True}, 150),
        ({"plot_size": 25}, 40),
        ({"plot_radius": 14}, 40),
        ({"grid": 7, "plot_size": 20, "weights": True}, 25),
    ],
)
def test_totals_are_unbiased(options, draws, raster, tmp_path):
    # The density rises to the east, so its integral over any ground is the area times that at the centroid.
    def density(shapes):
        return shapely.get_x(shapely.centroid(shapes)) - 499_900

    if "weights" in options:
        options = options | {
            "weights": write_raster(tmp_path / "w.tif", 1.0 + np.indices(CLASSES.shape)[1] / 20)
        }
    survey = geoslss.plan(wood(), n=45, strata=raster, seed=0, **options)
    cell = {part.stratum: part.plot_area_m2 for part in survey._meta.strata}
    totals = []
    for one in map(survey.redraw, range(draws)):
        plots, shapes = one.plots, one.footprints.geometry.to_numpy()
        size = shapely.area(shapes) if plots["area_m2"].any() else plots["stratum"].map(cell)
        totals.append((plots["weight"] * size * density(shapes)).groupby(plots["stratum"]).sum())
    totals = pd.DataFrame(totals)
    truth = pd.Series({name: shape.area * density(shape) for name, shape in outlines(WOOD).items()})
    assert (totals.sem() < 0.012 * truth).all()
    assert (abs(totals.mean() - truth) < 3.5 * totals.sem()).all()


@pytest.mark.slow
def test_a_raster_in_another_crs(raster, tmp_path, monkeypatch):
    path = write_raster(tmp_path / "lonlat.tif", CLASSES, **LONLAT)
    survey = geoslss.plan(wood(), n=300, strata=path, plot_radius=6, seed=1)
    width, _, west, _, height, north = tuple(LONLAT["transform"])[:6]
    col, row = (survey.plots["lon"] - west) / width, (survey.plots["lat"] - north) / height
    assert (CLASSES[row.astype(int), col.astype(int)].astype(str) == survey.plots["stratum"]).all()
    assert geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(1).plots.equals(survey.plots)
    monkeypatch.undo()
    traced = read_region(wood(), strata=path).strata
    areas = {part.stratum: part.area_m2 for part in survey._meta.strata}
    assert areas == pytest.approx({name: shape.area for name, shape in traced.items()}, rel=1e-5)


def test_classes_left_out_and_ground_without_one(raster, tmp_path):
    truth = outlines()
    survey = geoslss.plan(raster, n=50, classes="1,3", seed=1)
    assert survey._meta.area_m2 == pytest.approx(truth["1"].area + truth["3"].area)
    assert "stratum" not in survey.plots and not survey.plots.intersects(truth["2"]).any()
    assert list(read_region(wood(), strata=raster, classes=[3, 1]).grounds) == ["1", "3"]

    overhanging = gpd.GeoSeries([shapely.box(499_996, 3_999_400, 500_500, 4_000_003)], crs=32617)
    with collecting(relay=False) as said:
        grounds = read_region(overhanging, strata=raster).grounds
    assert sum(one.area for one in grounds.values()) == pytest.approx(504 * 603)
    assert "no class to 3,912 m2" in said[0]
    with pytest.raises(GeoslssError, match="no class to 50.0%"):
        read_region(gpd.GeoSeries([shapely.box(499_400, 3_999_400, 500_600, 4e6)], crs=32617), strata=raster)


def test_a_class_map_is_saved_in_format_2(raster, tmp_path):
    path = geoslss.plan(raster, n=9, strata=raster, seed=1).save(tmp_path / "s.gpkg")
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT value FROM geoslss WHERE key = 'format_version'").fetchone() == ("3",)


@pytest.mark.may_warn("show no variation")
def test_a_saved_class_map_opens_whole_and_gives_its_plots_again(tmp_path):
    """The fixture has circles on 140 x 140 pixels of 10 m in five random classes, and 100 trees a hectare."""
    survey = geoslss.load(
        shutil.copy(Path(__file__).parents[1] / "fixtures" / "survey-v2-classes.gpkg", tmp_path)
    )
    assert survey.estimate()["total"][0] == pytest.approx(140**2)
    again, columns = survey.redraw(survey.seed).plots, ["x", "y", "weight", "area_m2"]
    assert again["stratum"].tolist() == list("1122334455")
    assert again[columns].to_numpy() == pytest.approx(survey.plots[columns].to_numpy(), abs=1e-3)


@pytest.mark.may_warn("show no variation")
def test_the_whole_trip(raster, tmp_path):
    survey = geoslss.load(
        geoslss.plan(raster, n=30, strata=raster, plot_size=30, seed=1).save(tmp_path / "s.gpkg")
    )
    for name in ("a.png", "a.kml"):
        assert survey.export(tmp_path / name).stat().st_size
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": survey.plots["area_m2"] / 100})
    assert survey.estimate(counts).iloc[0]["total"] == pytest.approx(SIDE**2)
