"""Naming a band of a stack, alpha bands, and values that are no measurements. All rasters are synthetic."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasters import write_netcdf, write_raster
from test_raster_gdal import python_with_gdal
from tools import require

import geoslss
from geoslss import GeoslssError
from geoslss.checks import split_band
from geoslss.disk.atomic import check_not_input
from geoslss.errors import collecting
from geoslss.geo.rasters import band as raster_band
from geoslss.geo.rasters.covariates import Covariates
from geoslss.geo.region import read_region
from geoslss.planning.planner import _located

pytestmark = pytest.mark.may_warn(
    "of freedom", "Only the first is used", "far from its other values", "read as measurements"
)

# Pixels of 10 m, so the square is 16 ha.
ROW, COL = np.indices((40, 40))
SQUARE = gpd.GeoSeries([shapely.box(500_000, 3_999_600, 500_400, 4_000_000)], crs=32617)
REGION = read_region(SQUARE)
HEIGHT, SOIL = 800 + 1.25 * ROW + COL / 3, 1 + COL // 16
WOOD = np.where(ROW < 30, 1.0, np.nan)
BYTES = np.random.default_rng(2).integers(1, 100, (4, 40, 40)).astype("uint8")
SHOWN = COL >= 10


def write_stack(path, bands, descriptions):
    write_raster(path, np.array(bands, "float32"))
    with rasterio.open(path, "r+") as raster:
        raster.descriptions = descriptions
    return path


@pytest.fixture
def stack(tmp_path):
    return write_stack(tmp_path / "stack.tif", [HEIGHT, SOIL, WOOD], ("height", "soil", "wood: kg/ha"))


@pytest.fixture
def apart(tmp_path):
    bands = {"height": HEIGHT, "soil": SOIL, "wood": WOOD}
    return {
        name: write_raster(tmp_path / f"{name}.tif", one.astype("float32")) for name, one in bands.items()
    }


def places(survey):
    return survey.plots[["x", "y", "weight"]].to_numpy().tolist()


def counts(survey):
    return survey.plots[["plot_id"]].assign(trees=(4_000_000 - survey.plots["y"]) // 20)


@pytest.mark.parametrize("word", ["3", "03", "wood: kg/ha", "WOOD: KG/HA"])
def test_a_band_is_the_region(stack, word):
    with collecting() as said:
        assert read_region(f"{stack}:{word}").geometry.area == 120_000
    assert not said


@pytest.mark.parametrize(
    ("keyword", "band"),
    [("strata", "soil"), ("weights", "soil"), ("covariates", "height"), ("covariate_classes", "soil")],
)
def test_a_band_gives_the_plots_of_its_own_file(stack, apart, keyword, band):
    named = geoslss.plan(f"{stack}:3", n=9, seed=1, **{keyword: Path(f"{stack}:{band}")})
    assert places(named) == places(geoslss.plan(apart["wood"], n=9, seed=1, **{keyword: apart[band]}))
    assert not named.warnings


def test_strata_from_the_regions_own_band_under_another_name(stack):
    strata = read_region(f"{stack}:2", strata=f"{stack}:soil", classes="1,3").strata
    assert {name: shape.area for name, shape in strata.items()} == {"1": 64_000, "3": 32_000}


def test_a_band_has_its_own_class_names(stack):
    names = "".join(f"<Category>{name}</Category>" for name in ["", "Clay", "Loam", "Sand"])
    described = f'<PAMRasterBand band="2"><CategoryNames>{names}</CategoryNames></PAMRasterBand>'
    Path(f"{stack}.aux.xml").write_text(f"<PAMDataset>{described}</PAMDataset>")
    assert list(read_region(SQUARE, strata=f"{stack}:2").strata) == ["Clay", "Loam", "Sand"]
    assert Covariates([], [f"{stack}:2"], REGION).class_labels == [["Clay", "Loam", "Sand"]]


def test_sites_take_one_band_as_weights_and_strata(stack, apart, tmp_path):
    x, y = 500_005 + 10 * COL[::8, ::4].ravel(), 3_999_995 - 10 * ROW[::8, ::4].ravel()
    sites = gpd.GeoSeries.from_xy(x, y, crs=32617)

    def draw(**rasters):
        return geoslss.plan(sites, frame="sites", n=12, seed=1, **rasters)

    own = draw(weights=apart["height"], strata=apart["soil"])
    assert places(draw(weights=f"{stack}:1", strata=f"{stack}:soil")) == places(own)
    first = draw(weights=stack, strata=write_stack(tmp_path / "b.tif", [SOIL, HEIGHT], ("", "")))
    assert places(first) == places(own)
    assert sum("Only the first" in text for text in first.warnings) == 2
    assert "holds 65535" in draw(weights=coded(tmp_path, HEIGHT, 65535)).warnings[0]


def test_estimate_takes_a_band(stack, apart):
    survey = geoslss.plan(SQUARE, n=30, plot_size=10, design="srs", seed=1)
    named = survey.estimate(counts(survey), covariates=f"{stack}:1", covariate_classes=f"{stack}:soil")
    own = survey.estimate(counts(survey), covariates=apart["height"], covariate_classes=apart["soil"])
    pd.testing.assert_frame_equal(named, own)
    assert named.attrs["covariates"] == ["stack_height", "stack_soil"]


@pytest.mark.slow
def test_compare_takes_other_bands_of_the_pilots_file(stack, apart):
    named = geoslss.compare(
        f"{stack}:height", n=4, grid=4, weights=f"{stack}:2", covariate_classes=f"{stack}:2"
    )
    own = geoslss.compare(
        apart["height"], n=4, grid=4, weights=apart["soil"], covariate_classes=apart["soil"]
    )
    assert named["variance"].tolist() == own["variance"].tolist()


@pytest.mark.parametrize(("pilot", "covariate"), [(":1", ":height"), (":2", ""), ("", ":1")])
def test_the_pilots_band_is_no_covariate(stack, pilot, covariate):
    with pytest.raises(GeoslssError, match="the pilot itself"):
        geoslss.compare(f"{stack}{pilot}", n=4, covariates=f"{stack}{covariate}")


def test_a_moved_survey_finds_its_bands(stack, tmp_path):
    survey = geoslss.plan(SQUARE, n=8, seed=1, weights=f"{stack}:2", covariates=f"{stack}:wood: kg/ha")
    redrawn, larger = survey.redraw(seed=2), survey.extend(4, seed=3)
    (tmp_path / "moved").mkdir()
    shutil.move(stack, tmp_path / "moved")
    moved = geoslss.load(survey.save(tmp_path / "moved" / "survey.gpkg"))
    assert places(moved.redraw(seed=2)) == places(redrawn)
    assert places(moved.extend(4, seed=3)) == places(larger)


def test_a_survey_from_windows_finds_its_band(stack, tmp_path):
    survey = tmp_path / "survey.gpkg"
    assert _located(r"C:\maps\stack.tif:2", survey) == f"{stack}:2"
    assert _located(r"C:\maps\stack.tif", survey) == str(stack)
    with pytest.raises(GeoslssError, match="Put gone.tif beside"):
        _located(r"C:\maps\gone.tif:2", survey)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no colon in a name")
def test_a_file_whose_name_holds_a_colon_comes_first(stack, tmp_path):
    write_raster(tmp_path / "stack.tif:2", WOOD)
    assert read_region(f"{stack}:2").geometry.area == 120_000
    timed = shutil.copy(stack, tmp_path / "at 12:30.tif")
    assert split_band(f"{timed}:3") == (str(timed), "3")


@pytest.mark.parametrize("word", ["0", "4", "depth", ""])
def test_a_band_that_is_not_there(stack, word):
    with pytest.raises(GeoslssError, match=r"bands are 1 \(height\), 2 \(soil\), 3 .* as in stack.tif:2"):
        read_region(f"{stack}:{word}")


def test_a_name_that_fits_two_bands_is_refused(tmp_path):
    path = write_stack(tmp_path / "a.tif", [WOOD, SOIL], ("2", "3"))
    with pytest.raises(GeoslssError, match="Give a.tif:02 or a.tif:01"):
        read_region(f"{path}:2")
    assert [read_region(f"{path}:{word}").geometry.area for word in ("01", "02", "3")] == [12e4, 16e4, 16e4]


def test_a_variable_is_named_like_a_band(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", np.array([SOIL, SHOWN]), nodata=0)
    assert read_region(f"{path}:Band2").geometry.area == pytest.approx(120_000)
    region = read_region(path, layer="Band2", strata=f"{path}:Band1")
    assert [shape.area for shape in region.strata.values()] == pytest.approx([24_000, 64_000, 32_000])


def test_messages_about_a_stack_show_how_to_name_a_band(stack):
    with pytest.raises(GeoslssError, match="stack.tif:1 is given as classes.* as in stack.tif:2"):
        geoslss.plan(SQUARE, n=8, covariate_classes=stack)
    assert any("as in stack.tif:2" in text for text in geoslss.plan(SQUARE, n=8, weights=stack).warnings)


def test_no_output_replaces_the_file_of_a_band(stack):
    with pytest.raises(GeoslssError):
        check_not_input(stack, f"{stack}:2")


def fourth(values, colours=BYTES[:3]):
    return np.array([*colours, values], "uint8")


# The bands and how they are written; then the hectares, the number of covariates, and whether it warns.
ALPHAS = {
    "data with no-data": (fourth(BYTES[3] * SHOWN), {"nodata": 255}, [16, 4, False]),
    "data mostly no-data": (fourth(np.where(SHOWN, 255, BYTES[3])), {"nodata": 255}, [16, 4, False]),
    "data with zeros": (fourth(BYTES[3] * SHOWN), {}, [16, 4, True]),
    "data without zeros": (BYTES, {}, [16, 4, False]),
    "data of 0 and 1": (fourth(SHOWN), {}, [16, 4, True]),
    "data in a blank margin": (BYTES * SHOWN, {}, [12, 4, True]),
    "data under a mask": (fourth(BYTES[3] * SHOWN), {"mask": ROW < 20, "nodata": 255}, [8, 4, False]),
    "picture": (fourth(255 * SHOWN, BYTES[:3] * SHOWN), {}, [12, 3, False]),
    "picture with no-data": (fourth(255 * SHOWN, BYTES[:3] * SHOWN), {"nodata": 254}, [12, 3, False]),
    "picture with a soft edge": (fourth(np.clip(COL - 9, 0, 3) * 85, BYTES[:3] * SHOWN), {}, [12, 3, False]),
    "opaque picture": (fourth(255 + 0 * COL), {}, [16, 3, False]),
    "picture or data": (fourth(255 * SHOWN), {}, [12, 3, True]),
    "picture or data with no-data": (fourth(255 * SHOWN), {"nodata": 254}, [16, 4, True]),
    "grey and alpha": (fourth(255 * SHOWN, BYTES[:1]), {"alpha": "YES"}, [12, 1, False]),
    "two bands": (fourth(BYTES[3] * SHOWN, BYTES[:1]), {}, [16, 2, True]),
    "two bands cut from four": (fourth(BYTES[3] * SHOWN, BYTES[:1]), {"alpha": "YES"}, [16, 2, True]),
}
READ = """
import json, sys
sys.path[:0], sys.modules[sys.argv[1]] = sys.argv[3:], None
from pathlib import Path
from geoslss.errors import collecting
from geoslss.geo.rasters.covariates import Covariates
from geoslss.geo.region import read_region
found = {}
for path in Path(sys.argv[2]).glob("[!s]*.tif"):
    with collecting(relay=False) as said:
        region = read_region(path)
        found[path.stem] = [region.geometry.area / 1e4, len(Covariates([path], [], region).names), bool(said)]
found["named"] = [read_region(f"{sys.argv[2]}/{name}").geometry.area / 1e4
                  for name in ("stack.tif:wood: kg/ha", "picture or data.tif:1", "picture or data.tif:4")]
print(json.dumps(found))
"""


@pytest.mark.slow
@pytest.mark.parametrize("without", ["osgeo", "rasterio"])
def test_the_pixels_tell_whether_a_band_is_alpha(stack, tmp_path, without):
    python = python_with_gdal() if without == "rasterio" else sys.executable
    require("osgeo.gdal", available=python is not None)
    for name, (bands, options, _) in ALPHAS.items():
        write_raster(tmp_path / f"{name}.tif", bands, **options)
    paths = [tmp_path, Path(__file__).parents[2], sysconfig.get_path("platlib")]
    done = subprocess.run([python, "-c", READ, without, *paths], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout) == {name: case[2] for name, case in ALPHAS.items()} | {
        "named": [12, 12, 16]
    }


def test_each_band_of_bytes_has_its_own_gaps(tmp_path):
    path = write_raster(tmp_path / "a.tif", fourth(SOIL, [np.where(SHOWN, 1, 255), SOIL, SOIL]), nodata=255)
    assert read_region(f"{path}:1").geometry.area == 120_000
    assert list(read_region(path, strata=path).strata) == ["1"]


def coded(folder, values, code):
    values = values.astype("float32")
    values[21, 17] = code
    return write_raster(folder / "odd.tif", values)


@pytest.mark.parametrize(
    ("values", "code"), [(BYTES[0], 255), (BYTES[0], 20000), (HEIGHT, 0), (HEIGHT, 3.4e38)]
)
def test_one_pixel_of_a_fill_code_is_named(tmp_path, values, code):
    path, survey = (
        coded(tmp_path, values, code),
        geoslss.plan(SQUARE, n=20, plot_size=10, design="srs", seed=1),
    )
    assert f"odd.tif holds {code:g}," in geoslss.plan(SQUARE, n=4, covariates=path).warnings[0]
    with collecting(relay=False) as said:
        survey.estimate(counts(survey), covariates=path)
    assert any(f"odd.tif holds {code:g}," in text for text in said)


def test_a_fill_code_is_found_across_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(raster_band, "WINDOW_PIXELS", 256)
    values = np.where(ROW * COL == 39 * 39, 9999, HEIGHT)
    path = write_raster(tmp_path / "a.tif", values, tiled=True, blockxsize=16, blockysize=16)
    assert (
        "holds 9999, far from its other values (800 to 861.417)"
        in geoslss.plan(SQUARE, n=4, weights=path).warnings[0]
    )


def test_a_fill_code_outside_the_region_is_passed_over(tmp_path):
    path = coded(tmp_path, HEIGHT, 65535)
    ring = SQUARE.difference(shapely.box(500_100, 3_999_700, 500_300, 3_999_900))
    assert not geoslss.plan(ring, n=12, covariates=path, weights=path).warnings


@pytest.mark.slow
@pytest.mark.parametrize("keyword", ["pilot", "weights", "covariates"])
def test_compare_names_a_fill_code(tmp_path, apart, keyword):
    given = {"pilot": apart["height"], keyword: coded(tmp_path, BYTES[0], 255)}
    with collecting(relay=False) as said:
        geoslss.compare(given.pop("pilot"), n=4, grid=4, **given)
    assert any("odd.tif holds 255," in text for text in said)


@pytest.mark.parametrize(
    ("values", "warns"),
    [
        (SOIL, True),
        (SOIL * 10, True),
        (SOIL % 2, False),
        (SOIL / 4, False),
        (COL // 5, False),
        (BYTES[0], False),
    ],
)
def test_classes_given_as_measurements_are_noticed(tmp_path, values, warns):
    said = geoslss.plan(SQUARE, n=12, covariates=write_raster(tmp_path / "a.tif", values * 1.0)).warnings
    assert ["classes" in text for text in said] == [True] * warns
