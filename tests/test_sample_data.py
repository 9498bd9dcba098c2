import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from click.testing import CliRunner

from geoslss.cli import main
from geoslss.errors import collecting
from geoslss.geo.region import read_region

DATA = Path(__file__).parents[1] / "sample_data"


def test_longleaf_is_the_published_census():
    census = np.loadtxt(Path(__file__).parent / "papers" / "p4.csv", delimiter=",")
    with rasterio.open(DATA / "longleaf.tif") as raster:
        assert np.array_equal(raster.read(1), census)
        assert raster.res == (10, 10) and raster.nodata is None
    assert census.sum() == 584
    assert read_region(DATA / "longleaf.tif").geometry.area == 40_000


def test_reserve_has_a_hole_an_island_and_strata():
    assert len(pyogrio.list_layers(DATA / "reserve.gpkg")) == 1
    assert gpd.read_file(DATA / "reserve.gpkg").crs.is_geographic
    with collecting(relay=False) as said:
        region = read_region(DATA / "reserve.gpkg", strata="habitat")
    assert not said
    assert sorted(len(part.interiors) for part in region.geometry.geoms) == [0, 1]
    assert list(region.strata) == ["forest", "heath", "woodland"]
    assert region.geometry.area == pytest.approx(3.4e6, rel=0.01)


def test_every_tree_is_inside_and_the_readme_counts_them():
    region = read_region(DATA / "reserve.gpkg")
    trees = gpd.read_file(DATA / "reserve_trees.gpkg").to_crs(region.crs)
    assert trees.within(region.geometry).all()
    assert f"{len(trees):,} trees" in (DATA / "README.md").read_text(encoding="utf-8")


def test_the_script_makes_these_files(tmp_path):
    subprocess.run([sys.executable, DATA / "make_sample_data.py", tmp_path], check=True)
    for name in ("reserve.gpkg", "reserve_trees.gpkg"):
        made, shipped = gpd.read_file(tmp_path / name), gpd.read_file(DATA / name)
        assert made.drop(columns="geometry").equals(shipped.drop(columns="geometry"))
        assert shapely.hausdorff_distance(made.geometry.array, shipped.geometry.array).max() < 1e-9
    for name in ("elevation.tif", "soil.tif"):
        with rasterio.open(tmp_path / name) as made, rasterio.open(DATA / name) as shipped:
            assert np.array_equal(made.read(), shipped.read()) and made.transform == shipped.transform
            assert shipped.tags()["SOURCE"] == "Synthetic data"


@pytest.mark.slow
def test_the_field_data_belongs_to_the_plots_that_the_seeds_give(tmp_path):
    subprocess.run([sys.executable, DATA / "make_field_data.py", tmp_path], check=True)
    assert {path.name for path in tmp_path.glob("*.csv")} == {path.name for path in DATA.glob("*.csv")}
    for path in DATA.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path), rtol=1e-7)


def test_the_data_is_copied_without_losing_a_users_changes(tmp_path):
    def copy(*options):
        return CliRunner().invoke(main, ["demo", "--data", str(tmp_path), *options])

    assert copy().exit_code == copy().exit_code == 0
    assert (tmp_path / "reserve.gpkg").read_bytes() == (DATA / "reserve.gpkg").read_bytes()
    (tmp_path / "README.md").write_text("mine")
    assert "--overwrite" in copy().stderr and (tmp_path / "README.md").read_text() == "mine"
    assert copy("--overwrite").exit_code == 0 and (tmp_path / "README.md").read_text("utf-8") != "mine"
    assert "--seed" in copy("--seed", "2").stderr
