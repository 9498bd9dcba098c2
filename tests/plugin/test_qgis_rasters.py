"""In QGIS, a band can be named, and further no-data values add to a raster's gaps. All is synthetic."""

import json
import subprocess
import zipfile

import numpy as np
import pytest
import rasterio
from qgis_profile import BESIDE_QGIS, ROOT, build_zip, empty_profile, qgis_process
from rasters import write_raster

import geoslss

pytestmark = pytest.mark.slow
ROW, COL = np.indices((40, 40))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    qgis_process()
    folder = tmp_path_factory.mktemp("rasters")
    bands = [np.where(ROW < 5, -99.9, ROW + COL / 3), 1 + COL // 16, np.where(ROW < 30, 1, np.nan)]
    with rasterio.open(write_raster(folder / "stack.tif", np.array(bands, "float32")), "r+") as raster:
        raster.descriptions = "height", "soil", "wood"
    values, shown = np.where(ROW < 10, 99, 1 + COL).astype("uint8"), COL >= 10
    write_raster(folder / "masked.tif", values, mask=shown)
    write_raster(
        folder / "picture.tif", np.array([99 + 0 * ROW, values, values, 255 + 0 * ROW], "uint8") * shown
    )
    with zipfile.ZipFile(build_zip(folder)) as archive:
        archive.extractall(folder)
    command = [*BESIDE_QGIS, "/usr/bin/python3", ROOT / "tests" / "in_qgis" / "stacks.py", folder]
    environment = empty_profile(folder) | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert (folder / "seen.json").exists(), done.stderr
    return folder


@pytest.mark.may_warn("holds -99.9")
@pytest.mark.parametrize("name", ["typed", "boxes"])
def test_a_band_is_named_after_its_file_or_in_a_box(folder, name):
    stack = folder / "stack.tif"
    expected = geoslss.plan(f"{stack}:3", n=9, seed=1, strata=f"{stack}:2", covariates=f"{stack}:1")
    assert geoslss.load(folder / f"{name}.gpkg").plots["x"].tolist() == expected.plots["x"].tolist()


def test_a_band_needs_one_raster(folder):
    seen = json.loads((folder / "seen.json").read_text())
    assert list(seen) == ["whose band", "no raster"], seen
    assert "like stack:2" in seen["whose band"] and "was not used" in seen["no raster"]


@pytest.mark.parametrize(
    ("name", "hectares"), [("masked", 9), ("in memory", 9), ("one band", 14), ("picture", 9)]
)
def test_further_nodata_values_add_to_the_gaps(folder, name, hectares):
    assert geoslss.load(folder / f"{name}.gpkg").region.area.sum() == hectares * 10_000
