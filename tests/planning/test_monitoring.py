"""Extended surveys, panels, spacing and insets. Long simulations are in benchmarks/monitoring.py."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from click.testing import CliRunner
from rasterio import Affine
from rasters import write_raster
from scipy.spatial.distance import cdist, pdist

import geoslss
from geoslss.cli import main
from geoslss.designs.hypercube import trading
from geoslss.export.map_symbols import marker_kinds

pytestmark = pytest.mark.may_warn("of freedom")

CRS, CORNER = "EPSG:32617", np.array([500_000, 4_000_000])
HALVES = gpd.GeoDataFrame(
    {"side": ["west", "east"], "owner": ["Crown", None]},
    geometry=shapely.box(
        CORNER[0] + np.array([0, 300]), CORNER[1], CORNER[0] + np.array([300, 500]), CORNER[1] + 400
    ),
    crs=CRS,
)


def xy(plots):
    return plots[["x", "y"]].to_numpy()


def assert_frequencies(counts, expected, draws):
    z = (counts - draws * expected) / np.sqrt(draws * expected * (1 - expected))
    assert np.abs(z).max() < 4 and (z**2).mean() < 1.8


def cell_counts(plots, side):
    return np.bincount((plots["row"] - 1) * side + plots["col"] - 1, minlength=side**2)


@pytest.mark.slow
@pytest.mark.may_warn("no unbiased variance")
def test_added_cells_are_new_and_equally_likely_though_they_avoid_the_old():
    """Keeping away from the old plots in any plain way would favour the corners."""
    first, counts, touching = geoslss.plan("4x4", 4, grid=4, design="slss", seed=0), 0, []
    for seed in range(150):
        plots = first.redraw(seed).extend(3, seed=seed).plots
        assert cell_counts(plots, 4).max() == 1 and np.allclose(plots["pi"], 7 / 16)
        counts += cell_counts(plots[4:], 4)
        touching.append((cdist(xy(plots[:4]), xy(plots[4:])) == 1).sum())
    assert_frequencies(counts, 3 / 16, 150)
    # Each of the 4 plots has 3 neighbours on average, of which a blind draw would take 3 / 12.
    assert np.mean(touching) < 0.8 * 3


@pytest.mark.slow
@pytest.mark.may_warn("have a neighbour within")
def test_spacing_leaves_every_cell_equally_likely_in_every_panel():
    plan, counts = (
        geoslss.plan("5x5", 4, grid=5, min_distance=1.5, panels=2, reserves=1, seed=0),
        np.zeros((3, 25)),
    )
    for seed in range(150):
        plots = plan.redraw(seed).plots
        counts += [cell_counts(plots[rows], 5) for rows in (slice(2), slice(2, 4), slice(4, 5))]
    assert plots["panel"].tolist() == [1, 1, 2, 2, 1]
    for found, n in zip(counts, (2, 2, 1), strict=True):
        assert_frequencies(found, n / 25, 150)


@pytest.mark.parametrize("block", [128, 8])
@pytest.mark.parametrize(
    "options", [{}, {"plot_size": 20, "strata": "side", "reserves": 3}, {"plot_radius": 9}]
)
def test_half_the_lattice_spacing_is_met(options, block, monkeypatch):
    monkeypatch.setattr(trading, "_BLOCK", block)
    distance = np.sqrt(500 * 400 / 30) / 2
    survey = geoslss.plan(HALVES, 30, min_distance=distance, seed=1, **options)
    nearest = pdist(xy(survey.plots)).min()
    assert nearest >= distance and not survey.warnings
    assert f"is {nearest:.4g} m apart" in repr(survey)
    assert pdist(xy(survey.extend(3, seed=1).plots)).min() >= distance


@pytest.mark.may_warn("have a neighbour within")
def test_a_spacing_that_is_missed_is_told_and_a_hopeless_one_refused():
    survey = geoslss.plan("100x100", 25, min_distance=21, seed=1)
    assert pdist(xy(survey.plots)).min() < 21 and "the nearest pair, P" in survey.warnings[0]
    with pytest.raises(geoslss.GeoslssError, match="cannot be kept 30 m apart.*about 1[01] m"):
        geoslss.plan("100x100", 25, min_distance=30)


def test_an_extended_file_keeps_names_places_data_and_added_layers(tmp_path):
    old = geoslss.plan(HALVES, 12, plot_size=10, strata="side", reserves=2, attributes="owner", seed=1)
    old.plots["count"], old.plots["crew"] = [*range(12), np.nan, np.nan], "A"
    old.plots.loc[0, "status"] = "inaccessible"
    path, larger = old.save(tmp_path / "a.gpkg"), tmp_path / "b.gpkg"
    pyogrio.write_dataframe(pd.DataFrame({"plot_id": ["P001"], "dbh": [31.5]}), path, layer="trees")
    done = CliRunner().invoke(
        main, ["extend", str(path), "--n", "6", "-o", str(larger), "--seed", "2", "--json"]
    )
    assert json.loads(done.stdout)["plots"] == 18
    new, kept = geoslss.load(larger), ["plot_id", "x", "y", "count", "crew", "status", "reserve", "search"]
    pd.testing.assert_frame_equal(
        pd.DataFrame(new.plots[kept][:14]), pd.DataFrame(old.plots[kept]), check_dtype=False
    )
    added = new.plots[14:]
    assert added["plot_id"].tolist() == [f"P{i:03}" for i in range(15, 21)] and added["count"].isna().all()
    assert (added["status"] == "planned").all() and (added["stage"] == 2).all()
    assert ((added["owner"] == "Crown") == (added["x"] < CORNER[0] + 300)).all()
    assert pyogrio.read_dataframe(larger, layer="trees")["dbh"].tolist() == [31.5]
    ground = (new.plots["weight"] * new.plots["area_m2"])[new.plots["reserve"] == 0]
    assert ground.groupby(new.plots["stratum"]).sum().to_dict() == pytest.approx({"east": 8e4, "west": 12e4})
    assert new.plots.drop(columns=["count", "crew", "status", "notes"]).equals(
        old.extend(6, seed=2).plots[new.plots.columns.drop(["count", "crew", "status", "notes"])]
    )
    third = new.extend(allocation={"east": 3}, seed=3).plots
    assert third["stratum"][20:].tolist() == ["east"] * 3 and np.array_equal(xy(third[:20]), xy(new.plots))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["survey-v1", "survey-v2", "survey-v2-classes"])
def test_a_survey_of_an_earlier_format_can_be_extended(name, tmp_path):
    old = geoslss.load(f"tests/fixtures/{name}.gpkg")
    new = geoslss.load(old.extend(5, seed=1).save(tmp_path / "s.gpkg"))
    assert new.footprints[: len(old.plots)].equals(old.footprints)
    assert np.array_equal(xy(new.plots[: len(old.plots)]), xy(old.plots)) and len(new.plots) > len(old.plots)


@pytest.mark.may_warn("first plots alone")
def test_a_grid_extended_to_a_census_gives_the_true_total():
    values = np.random.default_rng(1).poisson(4, (5, 5))
    survey = geoslss.plan("5x5", 10, grid=5, design="ktuple", seed=1).extend(15, seed=1)
    survey.plots["count"] = values[survey.plots["row"] - 1, survey.plots["col"] - 1]
    assert survey.estimate().loc[0, ["total", "total_se"]].tolist() == pytest.approx([values.sum(), 0])
    with pytest.raises(geoslss.GeoslssError, match="room for only 0 more"):
        survey.extend(1)


def test_extending_stops_if_the_ground_has_changed():
    survey = geoslss.load("tests/fixtures/survey-v1.gpkg")
    survey.region.geometry = survey.region.translate(3, 0)
    with pytest.raises(geoslss.GeoslssError, match="no longer gives its plots"):
        survey.extend(4)


def test_a_panel_alone_stands_for_the_whole_region(tmp_path):
    survey = geoslss.plan(HALVES, 26, plot_size=10, strata="side", panels=3, reserves=6, seed=1)
    plots = survey.plots.assign(count=np.random.default_rng(1).poisson(5, 32))
    main = plots[plots["reserve"] == 0]
    assert main["panel"].value_counts().sort_index().tolist() == [9, 9, 8]
    assert plots["panel"][26:].value_counts().tolist() == [2, 2, 2]
    for wanted in ([2], [1, 3], [1, 2, 3]):
        own = main[main["panel"].isin(wanted)]
        total = own.groupby("stratum")["count"].mean() @ [800, 1200]
        for rows in (own, main):
            found = survey.estimate(rows[["plot_id", "count"]], panel=wanted).iloc[0]
            assert (found["total"], found["n"]) == pytest.approx((total, len(own))) and found["total_se"] > 0
    sheet = pd.read_csv(survey.export(tmp_path / "two.csv", panel=2))
    assert set(sheet["plot_id"]) == set(plots["plot_id"][plots["panel"] == 2])
    report = tmp_path / "r.html"
    assert "Only the plots of panel 2" in repr(
        survey.estimate(main[["plot_id", "count"]], panel=2, report=report)
    )
    assert "n = 9 plots of panel 2" in report.read_text("utf-8")


@pytest.mark.parametrize("options", [{}, {"missing": "zero"}, {"tally": True, "absent": "empty"}])
def test_plots_not_yet_visited_never_count_as_empty(options):
    survey = geoslss.plan("50x50", 8, plot_size=1, panels=2, seed=1)
    counts = pd.DataFrame({"plot_id": ["P001", "P002", "P003", "P004"], "height": [1, 2, 3, 5]})
    with pytest.raises(geoslss.GeoslssError, match="No plot of panel 2 has a record.*panel=1"):
        survey.estimate(counts, **options)
    with pytest.raises(geoslss.GeoslssError, match="No plot of stage 2"):
        geoslss.plan("50x50", 4, plot_size=1, seed=1).extend(4, seed=1).estimate(counts, **options)


@pytest.mark.may_warn("show no variation")
def test_every_result_of_an_inset_is_for_the_inner_ground(tmp_path):
    survey = geoslss.load(
        geoslss.plan(HALVES, 20, plot_radius=15, strata="side", inset=30).save(tmp_path / "s.gpkg")
    )
    assert survey.region.area.tolist() == pytest.approx([170 * 340, 270 * 340])
    assert survey.footprints.distance(HALVES.union_all().boundary).min() >= 30 - 1e-6
    survey.plots["count"] = survey.plots["area_m2"]
    found = survey.estimate(report=tmp_path / "r.html")
    assert found["total"][0] == pytest.approx(440 * 340) and (found["inset_m"] == 30).all()
    assert all(
        "inner ground" in text
        for text in (repr(survey), repr(found), (tmp_path / "r.html").read_text("utf-8"))
    )
    with pytest.raises(geoslss.GeoslssError, match="No ground is 250 m"):
        geoslss.plan(HALVES, 20, inset=250)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"panels": 2, "replicates": 2}, "replicates does not go with panels"),
        ({"panels": 2, "design": "slss"}, 'panels does not go with design "slss"'),
        ({"panels": 8, "strata": "side"}, "cannot give each of 8 panels one"),
        ({"min_distance": 5, "design": "nested"}, "min_distance does not go with design"),
        ({"min_distance": 5, "z_range": (0, 1)}, "z_range does not go with"),
        ({"attributes": "own"}, "not a field.*side, owner"),
        ({"fields": "fish:per-km"}, 'needs frame="lines"'),
    ],
)
def test_what_cannot_go_together_is_refused_by_name(options, message):
    with pytest.raises(geoslss.GeoslssError, match=message):
        geoslss.plan(HALVES, 12, **options)


def test_a_panel_is_no_domain():
    survey = geoslss.plan("50x50", 8, plot_size=1, panels=2, seed=1)
    survey.plots["count"] = range(8)
    with pytest.raises(geoslss.GeoslssError, match="use panel"):
        survey.estimate(by="panel")
    with pytest.raises(geoslss.GeoslssError, match="numbers 1 to 2"):
        survey.estimate(panel=3)


def test_the_new_column_names_stay_free_in_other_surveys(tmp_path):
    survey = geoslss.plan("50x50", 4, plot_size=1, fields=["panel", "centre_x"], seed=1)
    survey.plots["panel"] = [1, 2, 3, 6]
    assert geoslss.load(survey.save(tmp_path / "s.gpkg")).estimate()["total"].tolist() == [7500]


@pytest.mark.parametrize("options", [{"missing": "zero"}, {"tally": True, "absent": "empty"}])
def test_neither_a_status_nor_another_panel_shows_a_visit(options):
    survey = geoslss.plan("50x50", 8, plot_size=1, panels=2, seed=1)
    counts = pd.DataFrame({"plot_id": ["P001", "P002", "P003", "P004"], "height": [1, 2, 3, 5]})
    with pytest.raises(geoslss.GeoslssError, match="No plot of panel 2|no rows"):
        survey.estimate(counts, panel=2, **options)
    survey.plots.loc[7, "status"] = "non-target"
    with pytest.raises(geoslss.GeoslssError, match="No plot of panel 2"):
        survey.estimate(counts, **options)
    first = geoslss.plan("50x50", 4, plot_size=1, seed=1)
    first.plots[["status", "height"]] = "measured", 3
    with pytest.raises(geoslss.GeoslssError, match="No plot of stage 1"):
        first.extend(4, seed=1).estimate(counts.assign(plot_id=["P005", "P006", "P007", "P008"]), **options)


@pytest.mark.may_warn("% of the target plots", "of this extended survey has a record")
def test_extending_keeps_the_types_of_typed_columns(tmp_path):
    first = geoslss.plan(HALVES, 4, plot_size=1, seed=1)
    first.plots = first.plots.assign(count=[1, 2, 3, 6], burnt=True)
    larger = first.extend(2, seed=1)
    info = pyogrio.read_info(larger.save(tmp_path / "s.gpkg"), layer="plots")
    types = dict(zip(info["fields"], info["dtypes"], strict=True))
    assert (types["count"], types["burnt"]) == ("int64", "bool")
    assert larger.estimate(values="count", missing="adjust")["total"][0] == pytest.approx(3 * 200_000)


@pytest.mark.may_warn("The weights leave")
def test_a_raster_is_found_beside_a_survey_that_has_moved(tmp_path):
    (old := tmp_path / "old").mkdir()
    grid = Affine(100, 0, CORNER[0], 0, -100, CORNER[1] + 400)
    raster = write_raster(old / "wet.tif", np.arange(1.0, 21).reshape(4, 5), grid, CRS)
    survey = geoslss.plan(HALVES, 8, weights=raster, covariates=raster, seed=1)
    survey.save(old / "s.gpkg")
    wanted, new = survey.extend(3, seed=1).plots, old.rename(tmp_path / "new")
    assert xy(geoslss.load(new / "s.gpkg").extend(3, seed=1).plots) == pytest.approx(xy(wanted), rel=1e-12)
    (new / "wet.tif").unlink()
    with pytest.raises(geoslss.GeoslssError, match=r"Put wet\.tif beside"):
        geoslss.load(new / "s.gpkg").extend(3)


@pytest.mark.may_warn("each row as one individual", "show no variation")
@pytest.mark.parametrize("options", [{"missing": "zero"}, {"tally": True, "absent": "empty"}])
def test_a_panel_that_the_earlier_visit_left_out_was_not_empty(options):
    survey = geoslss.plan("50x50", 8, plot_size=1, panels=2, seed=1)
    later = survey.plots[["plot_id"]].assign(trees=range(1, 9))
    with pytest.raises(geoslss.GeoslssError, match="No plot of panel 2 has a record of the earlier visit"):
        survey.estimate(later, baseline=later[:4], **options)
    assert survey.estimate(later, baseline=later[:4], panel=1, **options)["total"].iloc[-1] == 0


def test_a_map_tells_added_plots_from_the_first():
    record = geoslss.plan("50x50", 4, plot_size=1, seed=1).extend(3, seed=1)._record
    drawn = {label: np.flatnonzero(members).tolist() for members, _, label in marker_kinds(record)}
    assert drawn == {"Plot": [0, 1, 2, 3], "Added plot": [4, 5, 6]}


@pytest.mark.parametrize("method", ["ht", "smooth"])
def test_extending_tells_that_the_variance_is_no_longer_unbiased(method):
    with pytest.warns(geoslss.GeoslssWarning, match="first plots alone had an unbiased variance"):
        survey = geoslss.plan("8x8", 6, grid=8, design="srs", seed=1).extend(4, seed=1)
    with pytest.raises(
        geoslss.GeoslssError, match="was extended.*Use one of: auto, local, srs, stevens-olsen.$"
    ):
        survey.estimate(survey.plots[["plot_id"]].assign(trees=range(10)), variance=method)
