"""A path means the file that it spells, whatever GDAL or pyogrio would make of it."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from geoslss.literal import literal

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
