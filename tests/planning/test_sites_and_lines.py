"""Lists of sites and networks of lines, on synthetic data with known totals."""

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from rasterio import Affine
from rasters import write_raster

import geoslss
from geoslss.planning.stages import Stages
from geoslss.vocabulary import EXPORT_SUFFIXES

pytestmark = pytest.mark.may_warn("of freedom")

CRS, CORNER = "EPSG:32617", np.array([500_000, 4_000_000])
RNG = np.random.default_rng(1)
PONDS = gpd.GeoDataFrame(
    {
        "name": [f"pond {i}" for i in range(14)],
        "size": [1, 1, 2, 2, 3, 3, 4, 4, 5, 6, 8, 10, 20, 60],
        "frogs": RNG.poisson(9, 14),
        "kind": ["peat"] * 11 + ["clay"] * 3,
        "Status": "private",
    },
    geometry=shapely.points(CORNER + RNG.random((14, 2)) * 900),
    crs=CRS,
)
# 3 km of brook with a bend, and 1 km of ditch in two parts.
STREAMS = gpd.GeoDataFrame(
    {"kind": ["brook", "ditch"], "effort": [1, 3]},
    geometry=gpd.GeoSeries.from_wkt(
        ["LINESTRING (0 0, 1000 0, 1000 2000)", "MULTILINESTRING ((0 500, 600 500), (0 900, 0 1300))"]
    ).translate(*CORNER),
    crs=CRS,
)


@pytest.mark.slow
@pytest.mark.may_warn("The weights leave")
def test_sites_drawn_by_size_then_extended_are_distinct_and_give_the_total():
    plan, weights, draws = geoslss.plan(PONDS, 4, frame="sites", weights="size", reserves=1, seed=0), [], 120
    for seed in range(draws):
        plots = plan.redraw(seed).extend(3, seed=seed).plots
        assert plots["name"].is_unique and "pond 13" in set(plots["name"][:4])
        main = plots[plots["reserve"] == 0]
        weights.append(main.set_index("name")["weight"].reindex(PONDS["name"]).fillna(0))
    # Whatever was measured, its total is unbiased if each site's weight is 1 on average.
    mean, error = np.mean(weights, axis=0), np.std(weights, axis=0) / np.sqrt(draws)
    assert (np.abs(mean - 1) <= 4 * error + 1e-9).all()


def test_a_random_sample_of_sites_has_the_textbook_variance(tmp_path):
    survey = geoslss.plan(PONDS.to_crs(4326), 6, frame="sites", design="srs", seed=1)
    survey = geoslss.load(survey.save(tmp_path / "s.gpkg"))
    frogs = PONDS.set_index("name")["frogs"][survey.plots["name"]]
    found = survey.estimate(values="frogs", report=tmp_path / "r.html")
    assert "Columns used: frogs" in str(found)
    se = 14 * np.sqrt((1 - 6 / 14) * frogs.var() / 6)
    assert found.loc[0, ["total", "total_se", "mean"]].tolist() == pytest.approx(
        [14 * frogs.mean(), se, frogs.mean()]
    )
    assert np.isnan(found["per_ha"][0]) and found.attrs["area_m2"] is None and found.attrs["sites"] == 14
    assert (
        "ectare"
        not in repr(found) + (tmp_path / "r.html").read_text("utf-8").split("<h2>Map")[0].split("base64")[0]
    )
    assert survey.plots["attr_Status"].tolist() == ["private"] * 6
    assert survey.redraw(1).plots["name"].tolist() == survey.plots["name"].tolist()


@pytest.mark.may_warn("it is a census")
def test_a_small_stratum_of_sites_is_a_census_and_all_sites_give_the_truth():
    survey = geoslss.plan(PONDS, 9, frame="sites", strata="kind", allocation="equal", reserves=2, seed=1)
    assert survey.plots.groupby("stratum")["pi"].first().to_dict() == pytest.approx(
        {"clay": 1, "peat": 6 / 11}
    )
    whole = (
        geoslss.plan(PONDS, 14, frame="sites")
        .estimate(values="frogs", proportion="kind")
        .set_index("variable")
    )
    assert whole.loc["frogs", ["total", "total_se"]].tolist() == pytest.approx([PONDS["frogs"].sum(), 0])
    assert whole.at["kind=clay", "sites"] == pytest.approx(3)


def test_fields_and_rasters_serve_as_covariates_of_sites(tmp_path):
    ponds = gpd.GeoDataFrame(
        {"depth": RNG.random(200), "soil": ["a", "b"] * 100},
        geometry=shapely.buffer(shapely.points(CORNER + RNG.random((200, 2)) * 900), 3),
        crs=CRS,
    )
    survey = geoslss.plan(ponds, 20, frame="sites", covariates="DEPTH", covariate_classes="soil", seed=1)
    survey = geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(2)
    assert abs(survey.plots["depth"].mean() - ponds["depth"].mean()) < 0.015
    assert survey.plots["soil"].value_counts().tolist() == [10, 10]
    assert survey.footprints.contains(survey.plots).all() and (survey.footprints.area > 25).all()
    pixels = Affine(500, 0, CORNER[0] - 50, 0, -1000, CORNER[1] + 950)
    halves = write_raster(tmp_path / "h.tif", np.array([[1, 2]], "uint8"), pixels)
    plots = geoslss.plan(ponds, 20, frame="sites", strata=halves, weights=halves, covariates=halves).plots
    assert (plots["stratum"] == np.where(plots["x"] < CORNER[0] + 450, "1", "2")).all()


@pytest.mark.slow
@pytest.mark.may_warn("repeat in groups", "show no variation")
@pytest.mark.parametrize(
    "options", [{}, {"weights": "effort"}, {"strata": "kind", "reserves": 2}, {"design": "srs"}]
)
def test_points_on_lines_give_lengths_and_totals(options, tmp_path):
    survey = geoslss.plan(STREAMS, 24, frame="lines", fields="fish:per-km", seed=1, **options)
    survey = geoslss.load(survey.save(tmp_path / "s.gpkg"))
    plots = survey.plots[:24]
    assert plots.distance(STREAMS.set_index("kind").geometry[plots["kind"]], align=False).max() < 1e-6
    counts = pd.DataFrame({"plot_id": plots["plot_id"], "fish": np.where(plots["kind"] == "brook", 10, 50)})
    found = survey.estimate(counts, values="fish", proportion="kind", report=tmp_path / "r.html")
    found = found[found["by"].isna()].set_index("variable")
    slack = 3 * found.at["fish", "total_se"] if options == {"design": "srs"} else 1e-6
    assert found.at["fish", "total"] == pytest.approx(3 * 10 + 1 * 50, abs=slack)
    assert found.at["fish", "per_km"] == pytest.approx(found.at["fish", "total"] / 4)
    assert found.at["kind=ditch", "length_km"] == pytest.approx(1, abs=slack / 40)
    assert "Kilometres" in (tmp_path / "r.html").read_text("utf-8")


def test_the_samples_of_a_spaced_draw_cover_every_metre_of_line_equally():
    """One of the 40 samples is picked at random, so this is each stretch's probability."""
    planner = geoslss.plan(STREAMS[:1], 3, frame="lines", min_distance=300, seed=0)._planner
    samples = Stages(planner.strata, [0], planner.options, None)._add(
        0, [[]], 3, 40, np.random.default_rng(1)
    )
    along = np.array([STREAMS.geometry[0].project(shapely.points(one["x"], one["y"])) for one in samples])
    assert np.histogram(along, 12, (0, 3000))[0].tolist() == [10] * 12
    assert np.diff(np.sort(along)).min() >= 300


@pytest.mark.may_warn("on top of others")
def test_shores_are_lines_and_a_shared_one_counts_once():
    lakes = gpd.GeoDataFrame(
        {"kind": ["a", "b"]}, geometry=shapely.box([0, 100], 0, [100, 200], 100), crs=CRS
    )
    lakes.geometry = lakes.translate(*CORNER)
    survey = geoslss.plan(lakes, 7, frame="lines")
    assert survey.plots["weight"].sum() == pytest.approx(0.7) and "count only once" in survey.warnings[0]
    with pytest.raises(geoslss.GeoslssError, match="strata a, b lie on top"):
        geoslss.plan(lakes, 7, frame="lines", strata="kind")


@pytest.mark.parametrize(
    ("region", "options", "message"),
    [
        (PONDS, {}, 'give frame="sites"'),
        (STREAMS, {}, 'give frame="lines"'),
        (PONDS, {"frame": "lines"}, "no line in"),
        (PONDS, {"frame": "sites", "n": 15}, "only 14 sites"),
        (PONDS, {"frame": "sites", "reserves": 9}, "room for only 8"),
        (PONDS, {"frame": "sites", "plot_size": 5}, 'plot_size does not go with frame="sites"'),
        (PONDS, {"frame": "sites", "inset": 5}, "inset does not go"),
        (PONDS, {"frame": "sites", "covariates": "kind"}, "holds text"),
        (PONDS, {"frame": "sites", "weights": "area"}, "not a field"),
        (PONDS.assign(size=range(14)), {"frame": "sites", "weights": "size"}, "above 0 for feature .pond 0."),
        (
            PONDS.set_geometry([None, *PONDS.geometry[1:]]),
            {"frame": "sites"},
            "Site .pond 0. of .* has no position",
        ),
        (PONDS, {"frame": "sites", "points": True}, "points=True does not go"),
        (PONDS, {"frame": "sites", "weights": "size", "design": "srs"}, "Leave design out"),
        (STREAMS, {"frame": "lines", "min_distance": 2000}, "cannot be kept"),
    ],
)
def test_a_doubtful_request_is_refused(region, options, message):
    with pytest.raises(geoslss.GeoslssError, match=message):
        geoslss.plan(region, **{"n": 6} | options)


@pytest.mark.parametrize(
    ("region", "frame", "options", "message"),
    [
        (PONDS, "sites", {"per_ha": "v"}, "needs an area"),
        (PONDS, "sites", {"per_km": "v"}, 'frame="lines"'),
        (STREAMS, "lines", {"per_ha": "v"}, "Use per_km"),
        (STREAMS, "lines", {"amount": "v"}, "have no length"),
    ],
)
def test_a_kind_of_column_must_suit_the_frame(region, frame, options, message):
    survey = geoslss.plan(region, 4, frame=frame)
    survey.plots["v"] = range(4)
    with pytest.raises(geoslss.GeoslssError, match=message):
        survey.estimate(**options)


@pytest.mark.parametrize("option", ["weights", "covariates"])
def test_the_interval_allows_for_a_plot_too_many_on_one_stream_order(option):
    # The ditch expects 5.5 or 2.75 of the plots. Its count is rounded, and that is the only error.
    survey = geoslss.plan(STREAMS, 11, frame="lines", seed=1, **{option: "effort"})
    for seed in range(4):
        drawn = survey.redraw(seed)
        ditch = drawn.estimate(proportion="kind").set_index("variable").loc["kind=ditch"]
        assert ditch["length_km_low"] < 1 < ditch["length_km_high"] and ditch["length_km_se"] < 0.3


def test_a_series_of_weights_is_used_and_not_the_field_of_its_name():
    roots = (PONDS["size"] ** 0.25)[::-1]
    plots = geoslss.plan(PONDS, 4, frame="sites", weights=roots, covariates=[-PONDS["frogs"]], seed=1).plots
    assert plots["pi"].to_numpy() == pytest.approx(4 * plots["size"] ** 0.25 / roots.sum())
    assert (plots["frogs_"] == -plots["frogs"]).all()


def test_a_table_of_sites_keeps_its_names_codes_and_decimal_commas(tmp_path):
    table = pd.DataFrame(
        {"x": PONDS.geometry.x, "y": PONDS.geometry.y, "basin": ["012", "12"] * 7, "ha": [0.25, 1.0] * 7}
    ).set_axis(PONDS["name"])
    table.to_csv(tmp_path / "ponds.csv", sep=";", decimal=",")
    (tmp_path / "spaced.csv").write_text((tmp_path / "ponds.csv").read_text().replace(";", " ; "))
    for source in (table, tmp_path / "ponds.csv", tmp_path / "spaced.csv"):
        plots = geoslss.plan(source, 14, frame="sites", strata="basin", assume_crs=CRS).plots
        assert set(plots["stratum"]) == {"012", "12"} and plots["ha"].sum() == 8.75
        assert set(plots["name"]) == set(PONDS["name"])


@pytest.mark.may_warn("in the very place")
def test_sites_that_are_listed_twice_are_named():
    twice = pd.concat([PONDS, PONDS[3:5].assign(name=["again", "once more"])])
    assert "2 site(s)" in (told := geoslss.plan(twice, 4, frame="sites").warnings[0]) and "'again'" in told
    assert not geoslss.plan(PONDS, 8, frame="sites").warnings


@pytest.mark.may_warn("The weights leave", "certain to be drawn")
def test_a_certain_site_that_is_lost_is_named():
    survey = geoslss.plan(PONDS, 6, frame="sites", weights="size", seed=1)
    counts = survey.plots[["plot_id"]].assign(volume=survey.plots["size"] * survey.plots["frogs"])
    for size, named in ((60, True), (survey.plots["size"].min(), False)):
        found = survey.estimate(counts[survey.plots["size"] != size], missing="adjust")
        assert any("certain to be drawn" in told for told in found.attrs["warnings"]) == named


@pytest.mark.may_warn("The weights leave", "one gives no variance")
def test_one_site_left_to_chance_explains_the_lack_of_an_interval():
    survey = geoslss.plan(PONDS, 4, frame="sites", weights=PONDS["size"].mask(PONDS["size"] > 9, 500), seed=1)
    found = survey.estimate(values="frogs")
    assert np.isnan(found["total_se"][0])
    assert "but one" in survey.warnings[1] and "but one" in found.attrs["warnings"][0]
    assert survey.warnings[0].endswith("wide. Use more plots.")


@pytest.mark.may_warn("The weights leave")
def test_a_plan_by_a_field_that_is_not_carried_holds_no_field_data(tmp_path):
    survey = geoslss.plan(PONDS, 6, frame="sites", weights="size", attributes="name", seed=1)
    survey.save(survey.save(tmp_path / "s.gpkg"), overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["s.gpkg"]


@pytest.mark.may_warn("length lies outside")
def test_roads_that_cross_are_not_taken_for_a_boundary_in_silence():
    roads = [f"LINESTRING (-900 {at}, 1100 {at})" for at in (0, 200)]
    roads += [f"LINESTRING ({at} -500, {at} 3000)" for at in (0, 200)]
    survey = geoslss.plan(gpd.GeoSeries.from_wkt(roads, crs=CRS).translate(*CORNER), 6)
    assert 'frame="lines"' in survey.warnings[0]


@pytest.mark.parametrize("suffix", EXPORT_SUFFIXES)
def test_a_density_per_km_goes_out_in_every_format(suffix, tmp_path):
    path = geoslss.plan(STREAMS, 4, frame="lines", fields="fish:per-km", seed=1).export(
        tmp_path / f"a{suffix}"
    )
    assert path.stat().st_size
    if suffix == ".xlsx":
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row]
        assert any("fish per km" in str(cell) for cell in cells)


def test_messages_about_lines_speak_of_kilometres():
    survey = geoslss.plan(STREAMS, 6, frame="lines", seed=1)
    counts = survey.plots[["plot_id"]].assign(nests_per_100m=range(1, 7), eggs=range(2, 8))
    with pytest.warns(geoslss.GeoslssWarning, match="read as a density per km, but its name gives another"):
        survey.estimate(counts, per_km="nests_per_100m")
    with pytest.raises(geoslss.GeoslssError, match="eggs is read as a density per km.*per_km"):
        survey.estimate(counts, per_km="eggs", ratio=("eggs", "nests_per_100m"))


@pytest.mark.parametrize("options", [{}, {"design": "srs"}, {"strata": "kind"}])
def test_a_target_error_asks_for_no_more_sites_than_are_left(options):
    survey = geoslss.plan(PONDS, 8, frame="sites", seed=1, **options)
    found = survey.estimate(values="frogs", target_error=1)
    assert 0 < found["more_plots"][0] <= found["more_plots_high"][0] <= 6
