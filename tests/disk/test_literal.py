"""A path means the file that it spells, whatever GDAL or pyogrio would make of it."""

import os
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from surveys import plan

import geoslss
from geoslss.disk.literal import literal

pytestmark = pytest.mark.may_warn("of freedom")

NAMES = ["final!v2", "a;b", "a#b", "100%20", "a.zip", "a.zip!b", "å 森", "-x", "it's {a},[b]"]
if os.name != "nt":
    NAMES += ["a?b=c", "a|layername=b", "zip:a", "file:a", "GPKG:a:b", 'a"b', "a\\b", "a\tb"]


@pytest.fixture(params=NAMES)
def stem(request, tmp_path, monkeypatch):
    """A relative path with the awkward name in both its folder and its file."""
    monkeypatch.chdir(tmp_path)
    Path(request.param).mkdir()
    return os.path.join(request.param, request.param)


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson"])
def test_pyogrio_reads_the_file_that_is_named(stem, ending):
    gpd.GeoDataFrame({"a": [7]}, geometry=[shapely.box(0, 0, 1, 1)], crs=4326).to_file(f"plain{ending}")
    for part in list(Path().glob("plain.*")):
        part.rename(stem + part.suffix)
    name = literal(stem + ending)
    assert len(pyogrio.list_layers(name)) == pyogrio.read_info(name)["features"] == 1
    assert pyogrio.raw.read(name)[3][0].tolist() == pyogrio.read_dataframe(name)["a"].tolist() == [7]


def test_rasterio_reads_the_file_that_is_named(stem):
    place = rasterio.Affine(10, 0, 0, 0, -10, 0)
    with rasterio.open("plain.tif", "w", width=1, height=1, count=1, dtype="uint8", transform=place) as file:
        file.write(np.full((1, 1, 1), 7, "uint8"))
    os.rename("plain.tif", f"{stem}.tif")
    with rasterio.open(literal(f"{stem}.tif")) as file:
        assert file.read().item() == 7


def test_a_folder_named_like_a_virtual_file_system_is_on_disk():
    layer = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=4326)
    pyogrio.write_dataframe(layer, "/vsimem/literal.gpkg")
    with pytest.raises(pyogrio.errors.DataSourceError):
        pyogrio.list_layers(literal("/vsimem/literal.gpkg"))


@pytest.mark.slow
def test_a_survey_is_written_read_and_exported_under_its_own_name(stem):
    survey = plan(n=4, plot_size=10)
    survey.save(f"{stem}.gpkg")
    for ending in (".shp", ".kmz", " copy.gpkg"):
        geoslss.load(f"{stem}.gpkg").export(stem + ending)
    assert geoslss.load(f"{stem} copy.gpkg").plots["x"].equals(survey.plots["x"])
    folder, name = os.path.split(stem)
    endings = [".gpkg", " copy.gpkg", ".kmz", ".shp", ".shx", ".dbf", ".prj", ".cpg"]
    assert os.listdir() == [folder] and set(os.listdir(folder)) == {name + ending for ending in endings}


@pytest.mark.parametrize("name", ["final!v2.gpkg", "v2.gpkg;1.gpkg", "~v2.gpkg"])
def test_a_neighbour_is_never_taken_for_the_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = plan(n=4).save("v2.gpkg").read_bytes()
    plan(n=6).save(name)
    assert len(geoslss.load(name).plots) == 6
    assert Path("v2.gpkg").read_bytes() == before and set(os.listdir()) == {"v2.gpkg", name}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only Unicode names")
def test_a_folder_named_in_an_old_encoding_is_written_in_but_not_read(tmp_path):
    (folder := tmp_path / os.fsdecode("forêt".encode("latin-1"))).mkdir()
    path = plan(n=4).save(folder / "s.gpkg")
    with pytest.raises(geoslss.GeoslssError, match="Rename"):
        geoslss.load(path)
    assert len(geoslss.load(folder.rename(tmp_path / "forêt") / "s.gpkg").plots) == 4


def test_a_leading_tilde_folder_is_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert plan(n=4).save("~/s.gpkg") == tmp_path / "s.gpkg"
    with pytest.raises(geoslss.GeoslssError, match="also an input"):
        geoslss.load("~/s.gpkg").export("~/s.gpkg", overwrite=True)
