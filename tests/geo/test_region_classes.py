"""Class rasters: their names, classes left out, and strata too small for their plots. All synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from rasters import name_classes, write_raster

import geoslss
from geoslss.errors import GeoslssError
from geoslss.geo.region import read_region

COVER = np.repeat([0] * 5 + [1] * 10 + [2] * 15, 20).reshape(30, 20).astype("uint8")
NAMES = ["Water", "Wood", "Built, sparse"]
WEST = gpd.GeoSeries([shapely.box(500_000, 3_999_700, 500_100, 4_000_000)], crs=32617)


def areas(region):
    return {name: shape.area / 1e4 for name, shape in region.strata.items()}


@pytest.fixture
def cover(tmp_path):
    return name_classes(write_raster(tmp_path / "cover.tif", COVER), NAMES)


@pytest.mark.parametrize("classes", ["1,2", [1, 2], "wood, Built, sparse", ["Built, sparse", 1.0]])
def test_classes_by_value_or_name(classes, cover):
    assert read_region(cover, classes=classes).geometry.area == 50_000
    assert areas(read_region(cover, strata=cover, classes=classes)) == {"Wood": 2, "Built, sparse": 3}
    west = read_region(WEST, strata=cover, classes=classes)
    assert (areas(west), west.geometry.area) == ({"Wood": 1, "Built, sparse": 1.5}, 25_000)


def test_classes_belong_to_the_one_raster_that_has_them(cover, tmp_path):
    zones = write_raster(tmp_path / "zones.tif", np.tile(np.repeat([1, 7], 10), (30, 1)).astype("uint8"))
    assert areas(read_region(cover, strata=zones, classes="Wood")) == {"1": 1, "7": 1}
    assert areas(read_region(zones, strata=cover, classes=0)) == {"Water": 1}
    for source, options, message in [
        (cover, {"strata": zones, "classes": 1}, "could mean"),
        (cover, {"classes": "Wood,Heath"}, r"'Heath'.*0 \(Water\), 1 \(Wood\)"),
        (WEST, {"classes": 1}, "--classes .* holds polygons"),
        (WEST, {"strata": zones, "classes": 7}, "No ground"),
    ]:
        with pytest.raises(GeoslssError, match=message):
            read_region(source, **options)


def test_names_from_an_attribute_table(tmp_path):
    path = write_raster(tmp_path / "a.tif", COVER)
    table = pd.DataFrame({"Value": [2, 0, 1], "Count": [3, 1, 2], "LC_CLASS": ["Fen", "Lake", "Fen"]})
    pyogrio.write_dataframe(table, tmp_path / "a.tif.vat.dbf", driver="ESRI Shapefile")
    assert areas(read_region(path, strata=path)) == {"Lake": 1, "Fen (1)": 2, "Fen (2)": 3}
    assert read_region(path, classes="Fen").geometry.area == 50_000

    path = write_raster(tmp_path / "b.tif", COVER)
    fields = "".join(
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>{usage}</Usage></FieldDefn>'
        for i, (name, kind, usage) in enumerate([("colour", 2, 0), ("code", 0, 5), ("Bestand", 2, 2)])
    )
    rows = (
        '<Row index="0"><F>red</F><F>2</F><F>Oak</F></Row><Row index="1"><F>tan</F><F>0</F><F>Ash</F></Row>'
    )
    (tmp_path / "b.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable>{fields}{rows}'
        "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
    )
    assert areas(read_region(path, strata=path)) == {"Ash": 1, "1": 2, "Oak": 3}


def test_names_change_no_plot(cover, tmp_path):
    bare = write_raster(tmp_path / "bare.tif", COVER)
    named, plain = (
        geoslss.plan(one, n=12, strata=one, allocation="0=3,1=4,2=5", seed=4) for one in (cover, bare)
    )
    assert named.plots.drop(columns="stratum").equals(plain.plots.drop(columns="stratum"))
    assert named.plots["stratum"].tolist() == np.repeat(NAMES, [3, 4, 5]).tolist()
    assert geoslss.load(named.save(tmp_path / "s.gpkg")).redraw(4).plots.equals(named.plots)


@pytest.mark.may_warn("it is a census", "one plot or none", "show no variation", "too few cells")
@pytest.mark.parametrize("pixels", [[(7, 7)], [(1, 1), (28, 17)]])
@pytest.mark.parametrize("options", [{}, {"reserves": 4}, {"design": "srs"}, {"plot_size": 10}])
@pytest.mark.may_warn("far from all the other values")
def test_a_tiny_class_is_a_census(pixels, options, tmp_path):
    values = COVER.copy()
    values[tuple(np.transpose(pixels))] = 9
    path = write_raster(tmp_path / "a.tif", values)
    planned = geoslss.plan(path, n=20, strata=path, cell_size=10, seed=2, **options)
    survey = geoslss.load(planned.save(tmp_path / "s.gpkg"))
    tiny = (survey.plots["stratum"] == "9").to_numpy()
    assert survey.footprints[tiny].union_all().area == pytest.approx(100 * len(pixels))
    assert sum(part.n for part in survey._meta.strata) == 20
    assert survey.redraw(2).plots.equals(planned.plots)

    trees = np.where(tiny, 0.4 * survey.plots["area_m2"], np.arange(len(tiny)) % 4)
    counts = pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": trees})[
        survey.plots["status"] != "reserve"
    ]
    whole = survey.estimate(counts).iloc[0]
    assert whole["total_low"] < whole["total"] < whole["total_high"]
    own = survey.estimate(counts, by="stratum").iloc[-1]
    assert (own["total"], own["total_se"]) == pytest.approx((40 * len(pixels), 0), abs=1e-6)


@pytest.mark.may_warn("it is a census")
def test_a_census_takes_no_more_plots_than_it_has_cells(tmp_path):
    values = COVER.copy()
    values[7, 7] = 9
    path = write_raster(tmp_path / "a.tif", values)
    for options, message in [
        ({"allocation": "0=4,1=4,2=4,9=4"}, "Give it 1"),
        ({"replicates": 2}, "replicates and blocks forbid"),
    ]:
        with pytest.raises(GeoslssError, match=message):
            geoslss.plan(path, n=16, strata=path, cell_size=10, **options)
    survey = geoslss.plan(path, n=16, strata=path, cell_size=10, allocation="0=5,1=5,2=5,9=1", seed=1)
    assert [
        message for message in survey.warnings if "Stratum 9" in message and "census" not in message
    ] == []
