"""Without rasterio, GDAL's own bindings give the very same geometry and numbers."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from rasterio import Affine
from rasters import name_classes, write_netcdf, write_raster
from tools import require

SCRIPT = """
import json, sys, warnings
warnings.simplefilter("ignore")
backend, folder, *paths = sys.argv[1:]
sys.path[:0] = paths
sys.modules["rasterio" if backend == "gdal" else "osgeo"] = None
from pathlib import Path
from geoslss.errors import GeoslssError
from geoslss.geo.region import read_region
from geoslss.geo.rasters.surface import read_raster

results = {}
for path in sorted(Path(folder).glob("*.tif")):
    try:
        region, surface = read_raster(path, max_blocks=100)
        strata = read_region(path, strata=path).strata
    except GeoslssError as error:
        results[path.stem] = str(error).split(" (")[0]
        continue
    results[path.stem] = [
        region.geometry.wkb_hex, region.crs.name, repr(region.pixels), surface.minimum,
        [array.tolist() for array in (surface.sums, surface.counts, surface.x, surface.y)],
        {name: shape.wkb_hex for name, shape in strata.items()},
    ]
results["netcdf"] = [read_region(Path(folder, "site!2.nc"), layer="Band2").geometry.wkb_hex]
print(json.dumps(results))
"""


def python_with_gdal():
    """An interpreter that has GDAL's bindings and can load this one's compiled packages."""
    check = f"import sys; from osgeo import gdal; sys.exit(sys.version_info[:2] != {sys.version_info[:2]})"
    for python in (sys.executable, "/usr/bin/python3"):
        if (
            Path(python).exists()
            and not subprocess.run([python, "-c", check], capture_output=True).returncode
        ):
            return python
    return None


@pytest.mark.slow
def test_both_backends_agree_exactly(tmp_path):
    python = python_with_gdal()
    require("osgeo.gdal", available=python is not None)
    rng = np.random.default_rng(3)
    keep, values = rng.random((21, 30)) < 0.8, rng.integers(1, 4, (21, 30)).astype("uint8")
    cases = {
        "plain": (values, {}),
        "scaled": (values * keep, {"nodata": 0, "scale": (0.1, 5), "tiled": True, "compress": "deflate"}),
        "signed": (np.where(keep, -1 * values.astype("int8"), -128).astype("int8"), {"nodata": -128}),
        "float": (np.where(keep, values / 3, -99.9).astype("float32"), {"nodata": -99.9}),
        "nan": (np.where(keep, values, np.nan), {"transform": Affine(8, 6, 5e5, 6, -8, 4e6)}),
        "mask": (values, {"mask": keep}),
        "alpha": (np.array([values, keep * 255], "uint8"), {"alpha": "YES"}),
        "lonlat": (values, {"crs": "EPSG:4326", "transform": Affine(0.01, 0, 10, 0, -0.01, 50)}),
        "feet": (values, {"crs": "EPSG:2263", "transform": Affine(30, 0, 1e6, 0, -30, 2e5)}),
        "northing": (values, {"crs": "EPSG:31467", "transform": Affine(5, 0, 3.5e6, 0, -5, 5.5e6)}),
        "bare": (values, {"crs": None}),
    }
    for name, (array, options) in cases.items():
        write_raster(tmp_path / f"{name}.tif", array, **options)
    name_classes(write_raster(tmp_path / "named;a!b.tif", values), ["", "Fen", "Forêt", "Bog"])
    write_netcdf(tmp_path / "site!2.nc", np.array([values, values * keep]), nodata=0)
    (tmp_path / "broken.tif").write_text("not a raster")

    def run(interpreter, backend):
        paths = [Path(__file__).parents[2], sysconfig.get_path("platlib")]
        done = subprocess.run([interpreter, "-c", SCRIPT, backend, tmp_path, *paths], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    expected, got = run(sys.executable, "rasterio"), run(python, "gdal")
    assert [name for name, result in expected.items() if isinstance(result, str)] == ["bare", "broken"]
    assert list(expected["named;a!b"][-1]) == ["Fen", "Forêt", "Bog"]
    assert [name for name in expected if got[name] != expected[name]] == []
