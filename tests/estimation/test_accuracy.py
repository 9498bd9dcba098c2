"""Area and accuracy from a map, against Olofsson et al. (2014, Remote Sensing of Environment 148, 42-57)."""

import json

import numpy as np
import pytest
from as_a_user import run
from pytest import approx
from rasterio import Affine
from rasters import write_raster
from surveys import X, Y, bands, mark, plan, warned

import geoslss
from geoslss import GeoslssError

# The paper's Table 8: map classes down, and reference classes across.
COUNTS = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])


def test_the_papers_example(tmp_path):
    # A synthetic map with the paper's 18,000, 13,500, 288,000 and 580,500 ha, in pixels of 900 ha.
    classes = np.repeat([1, 2, 3, 4], [20, 15, 320, 645]).reshape(25, 40).astype("uint8")
    image = write_raster(tmp_path / "map.tif", classes, Affine(3000, 0, X - 60_000, 0, -3000, Y))
    path, labels = tmp_path / "survey.gpkg", tmp_path / "labels.csv"
    run(
        "plan",
        image,
        "--strata",
        image,
        "--design",
        "srs",
        "--n",
        640,
        "--allocation",
        "1=75,2=75,3=165,4=325",
        "-o",
        path,
    )
    plots = geoslss.load(path).plots.sort_values("stratum")
    plots[["plot_id"]].assign(ref=np.repeat(np.tile([1, 2, 3, 4], 4), COUNTS.ravel())).to_csv(
        labels, index=False
    )
    said = json.loads(run("estimate", path, labels, "--accuracy", "stratum", "ref", "--json").stdout)
    rows = {(one["kind"], one["map_class"], one["reference_class"]): one for one in said["estimates"]}

    def check(key, field, *expected, within):
        assert [rows[key][field], rows[key][field + "_se"]] == approx(expected, abs=within)

    check(("proportion", None, "1"), "area_ha", 21_158, 3_142, within=0.6)
    check(("users_accuracy", "1", None), "mean", 0.880, 0.0378, within=5e-4)
    check(("producers_accuracy", None, "1"), "mean", 0.749, 0.109, within=5e-4)
    check(("overall_accuracy", None, None), "mean", 0.94651, 0.00943, within=5e-6)
    assert [rows["proportion", None, one]["area_ha"] for one in "234"] == approx(
        [11_686, 285_770, 581_386], abs=0.6
    )
    assert rows["error_matrix", "3", "4"]["mean"] == approx(0.0213, abs=5e-5)
    # A cell with no plot can hold only a little of its own mapped class.
    assert 0 < rows["error_matrix", "1", "2"]["mean_high"] < 0.02 * 0.05


def labelled():
    survey = plan(bands(Bog=50, wood=150), 40, design="srs", allocation="equal")
    truth = np.tile(np.repeat(["bog", "WOOD"], [5, 15]), 2)
    return survey, survey.plots[["plot_id"]].assign(truth=truth, other=np.repeat(["bog", "wood"], [5, 35]))


def test_the_map_need_not_be_the_strata(tmp_path):
    survey, table = labelled()
    found = survey.estimate(table, accuracy=("other", "truth"), report=tmp_path / "r.html")
    rows = found.set_index("variable")
    # The five bog plots that the map has right stand for 1/16 of the ground, and the five missed for 3/16.
    assert rows.loc[["producer's accuracy of Bog", "overall accuracy"], "mean"].tolist() == approx(
        [1 / 4, 13 / 16]
    )
    perfect = rows.loc["user's accuracy of Bog"]
    assert perfect[["mean", "mean_low", "mean_high"]].tolist() == approx([1, 0.025 ** (1 / 5), 1])
    assert "Error matrix" in repr(found) and "Error matrix" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.may_warn("a class of its own")
def test_unlabelled_plots_and_strange_classes():
    survey, table = labelled()
    options = {"accuracy": ("stratum", "truth")}
    lost = mark(table, "inaccessible", [0])
    with pytest.raises(GeoslssError, match="truth is missing for 1 of 40"):
        survey.estimate(lost, **options)
    found = survey.estimate(lost, missing="adjust", **options).set_index("variable")
    assert found.loc["user's accuracy of Bog", "mean"] == approx(4 / 19)
    with pytest.raises(GeoslssError, match="gives none"):
        survey.estimate(lost, missing="zero", **options)
    with pytest.raises(GeoslssError, match="no class that is in both"):
        survey.estimate(table.assign(truth=1), **options)
    assert warned(survey.estimate(table.replace("bog", "bgo"), **options), "class bgo")


@pytest.mark.may_warn("show no variation", "taken as the truth")
def test_slips_in_naming_the_map_and_its_classes():
    survey = plan(bands(**{"Grass land": 100, "Crop": 100}), design="srs")
    labels = survey.plots[["plot_id"]].assign(ref=survey.plots["stratum"].replace("Grass land", "grassland"))
    labels.loc[labels["ref"].eq("Crop").idxmax(), "ref"] = "grass_land"
    table = survey.estimate(labels, accuracy=("stratum", "ref"))
    assert table.loc[table["kind"] == "overall_accuracy", "mean"].item() == approx(19 / 20)
    assert not warned(table, "repeats the strata")
    assert warned(survey.estimate(labels, accuracy=("ref", "stratum")), "repeats the strata")
    with pytest.raises(GeoslssError, match=r"no column 'map'.*check accuracy \(.* named stratum"):
        survey.estimate(labels, accuracy=("map", "ref"))
    with pytest.raises(GeoslssError, match=r"like the rest\)\.$"):
        survey.estimate(labels[1:], accuracy=("stratum", "ref"))
