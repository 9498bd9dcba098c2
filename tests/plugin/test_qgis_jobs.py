"""Each kind of job through the dialogs of the real QGIS, against the library. All data are synthetic.

A job gives its steps up to the estimate, the library's survey and counts, and the estimate's options, as
boxes and as keywords.
"""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from qgis_profile import SAMPLES, in_the_desktop

import geoslss

pytestmark = pytest.mark.slow

RESERVE, SOIL = str(SAMPLES / "reserve.gpkg"), str(SAMPLES / "soil.tif")


def records(survey, each=1, **columns):
    """So many rows for each plot. A column is a list to draw from."""
    table = pd.DataFrame({"plot_id": np.repeat(survey.plots["plot_id"].to_numpy(), each)})
    rng = np.random.default_rng(1)
    return table.assign(**{name: rng.choice(values, len(table)) for name, values in columns.items()})


def forest(folder):
    spread = "heath=1,woodland=3,forest=5"
    options = {"plot_radius": 12, "subplots": ["4:dbh < 10", "8:dbh < 20"], "strata": "habitat"}
    survey = geoslss.plan(RESERVE, 20, seed=1, allocation="neyman", sd=spread, **options)
    plan = {"REGION": RESERVE, "N": 20, "PLOT_RADIUS": 12, "SUBPLOT": "4:dbh < 10\n8:dbh < 20"}
    plan |= {"STRATA": "habitat", "ALLOCATION": "neyman", "SD": spread}
    trees = records(survey, 4, dbh=range(5, 60), species=["oak", "ash"])
    formulas = ["ba = pi * (dbh / 200)^2", "size = where(dbh < 20, 'pole', 'timber')"]
    boxes = {"DERIVE": "\n".join(formulas), "VALUE": "ba", "SPECIES": "species, size", "TALLY": True}
    keywords = {"derive": formulas, "values": "ba", "species": ["species", "size"], "tally": True}
    return [("plan", plan)], survey, trees, boxes | {"ABSENT": "empty"}, keywords | {"absent": "empty"}


def soil(folder):
    survey = geoslss.plan(RESERVE, 30, seed=1, strata="habitat")
    cores = records(survey, 2, carbon=np.linspace(1, 6, 50)).assign(depth=["0-10", "10-20"] * 30)
    stock = "stock = carbon * 12"
    boxes = {"DERIVE": stock, "PER_HA": "stock", "SPECIES": "depth", "QUANTILE": "0.25, 0.95", "ABOVE": "80"}
    keywords = {
        "derive": stock,
        "per_ha": "stock",
        "species": "depth",
        "quantiles": [0.25, 0.95],
        "above": 80,
    }
    steps = [("plan", {"REGION": RESERVE, "N": 30, "STRATA": "habitat"})]
    return steps, survey, cores, boxes | {"TARGET_ERROR": 3}, keywords | {"target_error": 3}


def revisit(folder):
    survey = geoslss.plan(RESERVE, 24, seed=1, replicates=6)
    mixed = survey.plots["replicate"]
    cores = records(survey).assign(before=40 + mixed**2, after=45 + mixed**2 + mixed % 4)
    boxes = {"PER_HA": "before, after", "CHANGE": "before, after", "COMPOSITE": "replicate"}
    keywords = {"per_ha": ["before", "after"], "change": ("before", "after"), "composite": "replicate"}
    return [("plan", {"REGION": RESERVE, "N": 24, "REPLICATES": 6})], survey, cores, boxes, keywords


def accuracy(folder):
    survey = geoslss.plan(SOIL, 40, seed=1, strata=SOIL, allocation="equal")
    mapped = survey.plots["stratum"]
    labels = records(survey).assign(truth=mapped.where(mapped.index % 5 > 0, mapped.iloc[0]))
    plan = {"REGION_RASTER": SOIL, "STRATA_RASTER": SOIL, "N": 40, "ALLOCATION": "equal"}
    return (
        [("plan", plan)],
        survey,
        labels,
        {"ACCURACY": "stratum, truth"},
        {"accuracy": ("stratum", "truth")},
    )


def meadow(folder):
    survey = geoslss.plan("50x80", 20, seed=1, plot_size="1x4")
    steps = [("plan", {"REGION_SIZE": "50 x 80", "N": 20, "PLOT_SIDES": "1x4"})]
    steps += [("export", {})]
    return steps, survey, records(survey, orchids=range(9)), {}, {}


def lakes(folder):
    rng = np.random.default_rng(2)
    fields = {"size": rng.uniform(1, 9, 60), "height": rng.uniform(0, 900, 60), "kind": ["bog", "clear"] * 30}
    places = gpd.points_from_xy(rng.uniform(5e5, 6e5, 60), rng.uniform(4e6, 41e5, 60))
    gpd.GeoDataFrame(fields, geometry=places, crs=32617).to_file(path := str(folder / "lake list.gpkg"))
    options = {"weights": "size", "covariates": "height", "covariate_classes": "kind"}
    survey = geoslss.plan(path, 16, seed=1, frame="sites", **options)
    plan = {"REGION": path, "FRAME": "sites", "N": 16, "WEIGHTS_FIELD": "size"}
    plan |= {"COVARIATE_FIELDS": "height", "COVARIATE_CLASS_FIELDS": "kind"}
    return [("plan", plan)], survey, records(survey, ducks=range(30)), {"BY": "kind"}, {"by": "kind"}


def river(folder):
    reaches = [
        shapely.LineString([(5e5, 4e6), (503e3, 4e6 + 900 * k), (506e3, 4e6 + 2500 * k)]) for k in (1, 2)
    ]
    gpd.GeoDataFrame({"order": [1, 2]}, geometry=reaches, crs=32617).to_file(path := str(folder / "net.gpkg"))
    survey = geoslss.plan(path, 12, seed=1, frame="lines")
    steps = [("plan", {"REGION": path, "FRAME": "lines", "N": 12})]
    counts = records(survey, trout=range(90), bed=["gravel", "silt"])
    boxes, keywords = {"PER_KM": "trout", "PROPORTION": "bed"}, {"per_km": "trout", "proportion": "bed"}
    return steps, survey, counts, boxes, keywords


def panels(folder):
    options = {"panels": 2, "min_distance": 100, "inset": 30, "attributes": "habitat", "plot_size": 10}
    survey = geoslss.plan(RESERVE, 20, seed=1, **options)
    plan = {"REGION": RESERVE, "N": 20, "PANELS": 2, "MIN_DISTANCE": 100, "INSET": 30, "PLOT_SIZE": 10}
    steps = [("plan", plan | {"ATTRIBUTE": "habitat"})]
    steps += [("export", {"PANEL": "2", "OUTPUT": str(folder / "panel.gpx")})]
    boxes, keywords = {"PANEL": "2", "BY": "habitat"}, {"panel": 2, "by": "habitat"}
    return steps, survey, records(survey, nests=range(4)), boxes, keywords


def more_plots(folder):
    survey = geoslss.plan(RESERVE, 12, seed=1, plot_size=10).extend(8, seed=1)
    steps = [("plan", {"REGION": RESERVE, "N": 12, "PLOT_SIZE": 10}), ("extend", {"N": 8})]
    return steps, survey, records(survey, nests=range(4)), {}, {}


JOBS = [forest, soil, revisit, accuracy, meadow, lakes, river, panels, more_plots]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture(scope="module")
def wanted(folder):
    requests, results = {}, {}
    for job in JOBS:
        name = job.__name__
        steps, survey, counts, boxes, keywords = job(folder)
        for tool, given in steps:
            if tool in ("plan", "extend"):
                given |= {"SEED": "1", "OUTPUT": str(folder / f"{name} {tool}.gpkg")}
        counts.to_csv(folder / f"{name}.csv", index=False)
        files = {"COUNTS": f"{name}.csv", "OUTPUT": f"{name} estimates.gpkg", "REPORT": f"{name}.html"}
        requests[name] = [
            *steps,
            ("estimate", boxes | {box: str(folder / one) for box, one in files.items()}),
        ]
        results[name] = survey, survey.estimate(folder / f"{name}.csv", **keywords)
    (folder / "jobs.json").write_text(json.dumps(requests))
    return results


@pytest.fixture(scope="module")
def logs(folder, wanted):
    return in_the_desktop("jobs.py", folder)


@pytest.mark.parametrize("name", [job.__name__ for job in JOBS])
def test_the_job_gives_the_estimates_of_the_library(name, folder, wanted, logs):
    for log in logs[name]:
        assert "Execution completed" in log and "Traceback" not in log, log
    found, estimates = gpd.read_file(folder / f"{name} estimates.gpkg"), wanted[name][1]
    assert list(found["variable"]) == list(estimates["variable"])
    for column in estimates.select_dtypes("number"):
        expected = estimates[column].to_numpy(float)
        assert found[column].to_numpy(float) == pytest.approx(expected, rel=1e-6, abs=1e-6, nan_ok=True)
    assert (folder / f"{name}.html").stat().st_size


@pytest.mark.parametrize("name", [job.__name__ for job in JOBS])
def test_the_job_loads_the_plots_of_the_library_and_no_empty_layer(name, folder, wanted, logs):
    stem = f"{name} {'extend' if name == 'more_plots' else 'plan'}"
    found, plots = geoslss.load(folder / f"{stem}.gpkg").plots, wanted[name][0].plots
    assert_geodataframe_equal(found[plots.columns], plots, check_dtype=False, check_less_precise=True)
    parts = ["plots", "footprints", *["grid"] * (name not in ("lakes", "river")), "region"]
    # QGIS puts the counts and the estimates beside the active layer.
    tables = name, f"{stem} — estimates"
    layers = [one for one in logs[f"{name} groups"][f"{stem} (seed 1)"] if one not in tables]
    assert layers == [f"{stem} — {part}" for part in parts]


@pytest.mark.parametrize(
    ("name", "headings"),
    [
        ("forest", ["Total", "Per ha", "Mean"]),
        ("soil", ["Quantile", "More plots", "Per ha", "Mean, quantile or share"]),
        ("accuracy", ["Area (ha)", "Share"]),
        ("river", ["Total", "Per km", "Length (km)"]),
    ],
)
def test_the_table_has_plain_headings_for_what_the_job_is_after(name, headings, logs):
    assert [one for one in logs[f"{name} table"] if one in headings] == headings


def test_exports_suit_a_survey_with_no_map_and_a_single_panel(folder, wanted, logs):
    assert (folder / "meadow plan.pdf").stat().st_size
    names = gpd.read_file(folder / "panel.gpx", layer="waypoints")["name"]
    assert list(names) == list(wanted["panels"][0].plots.query("panel == 2")["plot_id"])


def test_qgis_shows_no_error_not_even_for_ground_that_is_on_no_map(logs):
    assert not logs["alarms"]


def test_the_log_names_quantiles_and_the_plots_that_a_target_takes(logs):
    assert "stock: quantile 0.25 is" in logs["soil"][-1] and "more plots" in logs["soil"][-1]


def test_the_log_gives_densities_and_intervals_that_lack_one_limit(logs):
    assert " to unknown)" in logs["soil"][-1] and "; per hectare " in logs["forest"][-1]
    assert "ba, stratum" not in logs["forest"][-1] and "nests, habitat" in logs["panels"][-1]
