"""Lost plots that lie together are noticed, and those lost at random are not. All data are synthetic."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from surveys import CRS, X, Y, bands, mark, plan, warned

import geoslss
from geoslss.estimation.bunching import bunched_groups

pytestmark = pytest.mark.may_warn(
    "lie together", "% of the target plots", "no variation", "repeat in groups", "No plot of panel 3"
)
TOGETHER = "lie together"


def cover(survey):
    return survey.plots[["plot_id"]].assign(cover=np.arange(len(survey.plots)) % 7 + 1.0)


def planned(frame):
    if frame == "area":
        return plan(n=40)
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 3000, (200, 2)) + (X, Y)
    shapes = shapely.points(places) if frame == "sites" else [shapely.LineString(np.sort(places, axis=0))]
    return geoslss.plan(gpd.GeoDataFrame(geometry=shapes, crs=CRS), 40, frame=frame, seed=1)


@pytest.mark.parametrize("frame", ["area", "sites", "lines"])
def test_a_crew_that_stops_early_is_noticed(frame):
    survey = planned(frame)
    counts, options = cover(survey), {"mean": "cover", "missing": "adjust"}
    assert warned(survey.estimate(counts[:30], **options), TOGETHER)
    assert not warned(survey.estimate(counts[counts.index % 4 > 0], **options), TOGETHER)


def test_a_gap_in_one_stratum_is_named():
    survey = plan(bands(a=60, b=60, c=80), 60, allocation="equal")
    lost = survey.plots[survey.plots["stratum"] == "b"].nlargest(7, "y").index
    table = survey.estimate(mark(cover(survey), "inaccessible", lost), missing="adjust")
    assert warned(table, "one part of stratum b,")


def test_a_gap_in_the_earlier_visit_or_filled_by_reserves_is_noticed():
    survey = plan(n=40, reserves=10)
    counts = cover(survey)
    assert warned(survey.estimate(mark(counts, "replaced", range(10))), TOGETHER)
    assert warned(survey.estimate(counts[:40], baseline=counts[:28], missing="adjust"), TOGETHER)


def test_losses_that_a_class_or_a_panel_explains_are_no_gap():
    survey = plan(n=60, panels=3)
    counts, north = cover(survey), survey.plots["y"] > Y + 120
    assert not warned(survey.estimate(counts[survey.plots["panel"] < 3], missing="adjust"), TOGETHER)
    lost = survey.plots[north].sort_values("x").index[1::2]
    counts = mark(counts, "inaccessible", lost).assign(steep=north)
    assert warned(survey.estimate(counts, "cover", missing="adjust"), TOGETHER)
    assert not warned(survey.estimate(counts, "cover", adjust_by="steep"), TOGETHER)


@pytest.mark.parametrize("options", [{"missing": "zero"}, {"absent": "empty"}])
def test_a_sheet_that_ends_in_plots_counted_as_empty_is_noticed(options):
    survey = plan(n=40, plot_size=2)
    counts = cover(survey).rename(columns={"cover": "nests"})
    assert warned(survey.estimate(counts[:30], **options), "last 10 plots, P031 to P040")
    assert not warned(survey.estimate(counts.drop(range(12, 24)), **options), TOGETHER)


@pytest.mark.slow
@pytest.mark.parametrize("strata", [1, 3])
def test_false_alarms_are_rare_and_patches_are_found(strata):
    rng, places = np.random.default_rng(0), plan(n=60).plots[["x", "y"]].to_numpy()
    groups = np.array_split(np.arange(60), strata)
    false = [bool(bunched_groups(places, rng.random(60) < 0.25, groups)) for _ in range(400)]
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    found = [bool(bunched_groups(places, row <= np.sort(row)[14], groups)) for row in apart]
    assert np.mean(false) < 0.04 and np.mean(found) > 0.85
