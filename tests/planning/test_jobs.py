"""What real jobs ask of a plan: Neyman allocation, counts from a field, belts, subplots and tapes."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoslss
from geoslss.designs.table import DESIGNS

CRS = "EPSG:32617"


def strips(widths, **fields):
    ends = 500_000 + np.cumsum([0, *widths])
    return gpd.GeoDataFrame(fields, geometry=shapely.box(ends[:-1], 4e6, ends[1:], 4e6 + 500), crs=CRS)


def counts(survey):
    return survey.plots["stratum"].value_counts(sort=False).to_dict()


def test_neyman_allocation_has_the_least_variance_of_all():
    widths, sd = np.array([300, 100, 600]), np.array([8.5, 3, 2])
    region = strips(widths, name=list("abc"), spread=sd)
    every = [(a, b, 30 - a - b) for a in range(2, 27) for b in range(2, 29 - a)]
    best = min(every, key=lambda n: ((widths * sd) ** 2 / n).sum())
    for given in ("a=8.5, b=3; c=2", dict(zip("abc", sd, strict=True)), "SPREAD"):
        survey = geoslss.plan(region, 30, strata="name", allocation="Neyman", sd=given, seed=1)
        assert tuple(counts(survey).values()) == best


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"allocation": "neyman"}, "go together"),
        ({"sd": "a=1,b=2"}, "go together"),
        ({"allocation": "neyman", "sd": "a=1"}, "leaves out b"),
        ({"allocation": "neyman", "sd": "a=1,b=0"}, "above 0"),
        ({"allocation": "neyman", "sd": "a=1,5,b=2"}, "no stratum"),
        ({"allocation": "neymann"}, "not one of proportional, equal, neyman, nor a field"),
        ({"allocation": "name"}, "holds text, such as .a."),
        ({"allocation": "plots", "strata": None}, "names the features"),
        ({"allocation": "plots"}, "adds up to 7 plots"),
        ({"n": None}, "Give the number of plots"),
    ],
)
def test_a_doubtful_allocation_is_refused(options, message):
    with pytest.raises(geoslss.GeoslssError, match=message):
        geoslss.plan(
            strips([100, 100], name=["a", "b"], plots=[3, 4]), **{"n": 10, "strata": "name"} | options
        )


def test_a_field_gives_the_plots_of_each_stratum(tmp_path):
    region = strips([100] * 3, name=["a", "b", "b"], plots=[3, 4, 2], repeated=[3, 4, 4])
    survey = geoslss.plan(region, strata="name", allocation="plots", seed=1)
    assert counts(survey) == {"a": 3, "b": 6}
    assert geoslss.load(survey.save(tmp_path / "s.gpkg")).redraw(1).plots.equals(survey.plots)
    with pytest.raises(geoslss.GeoslssError, match="n=11 to add them up, or n=7 not to"):
        geoslss.plan(region, strata="name", allocation="repeated")
    assert counts(geoslss.plan(region, 7, strata="name", allocation="repeated")) == {"a": 3, "b": 4}
    assert counts(geoslss.plan(region, 11, strata="name", allocation="repeated")) == {"a": 3, "b": 8}


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside")
@pytest.mark.parametrize("options", [{}, {"rotate": 30}, {"cell_size": 60}])
def test_belts_count_without_bias_on_a_ragged_wood(options):
    wood = shapely.Polygon([(0, 0), (230, 10), (120, 90), (200, 170), (10, 150)])
    trees = shapely.line_interpolate_point(wood.buffer(-2).exterior, np.linspace(0, 1, 300), normalized=True)
    wood, trees = (shapely.transform(shape, lambda xy: xy + [5e5, 4e6]) for shape in (wood, trees))
    survey, totals = geoslss.plan(wood, 8, plot_size="4x50", assume_crs=CRS, seed=0, **options), []
    for seed in range(250):
        drawn = survey.redraw(seed)
        found = shapely.contains(drawn.footprints.geometry.to_numpy()[:, None], trees).sum(axis=1)
        totals.append(found @ drawn.plots["weight"])
    assert abs(np.mean(totals) - 300) < 3 * np.std(totals) / np.sqrt(len(totals))
    assert "a rectangle of 4 x 50 m (200 m2)" in repr(survey)
    whole = survey.footprints[np.isclose(survey.plots["area_m2"], 200)]
    assert np.allclose(whole.length, 108)


def test_a_circle_carries_its_true_centre_and_its_subplots(tmp_path):
    region = strips([40])
    survey = geoslss.plan(region, 30, plot_radius=12, subplots=["8:dbh < 30", '4:"dbh < 10"'], seed=1)
    survey = geoslss.load(survey.save(tmp_path / "s.gpkg"))
    plots = survey.plots
    circles = shapely.buffer(shapely.points(plots["centre_x"], plots["centre_y"]), 12, quad_segs=64)
    assert np.allclose(
        shapely.area(shapely.intersection(circles, region.geometry[0])), plots["area_m2"], atol=0.2
    )
    assert (plots["centre_x"] != plots["x"]).any()
    centres = gpd.points_from_xy(plots["centre_lon"], plots["centre_lat"], crs=4326).to_crs(CRS)
    assert np.allclose(centres.x, plots["centre_x"], atol=1e-3, rtol=0)
    assert "dbh < 10 within 4 m; dbh < 30 within 8 m" in repr(survey)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plot_size": 20, "subplots": "4:dbh < 10"}, "needs plot_radius"),
        ({"plot_radius": 4, "subplots": "4:dbh < 10"}, "not smaller"),
        ({"plot_radius": 9, "subplots": "dbh < 10"}, "a radius and a condition"),
        ({"plot_radius": 9, "subplots": "4:dbh <"}, "cannot be read"),
        ({"plot_size": "2x3x4"}, "a width and a length"),
    ],
)
def test_a_doubtful_plot_is_refused(options, message):
    with pytest.raises(geoslss.GeoslssError, match=message):
        geoslss.plan(strips([400]), 10, **options)


@pytest.mark.may_warn("no unbiased variance", "of freedom")
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_works_on_a_taped_meadow(design, tmp_path):
    n, options = {
        "slss": (9, {"grid": 9}),
        "rces": (5, {"grid": 9}),
        "probability-lattice": (16, {"grid": 8, "weights": np.ones((2, 2))}),
        "bibsd": (21, {"grid": 7}),
        "slcs": (4, {"grid": 4, "z_range": (-1, 0)}),
        "cubic-lattice": (16, {"grid": 4, "z_range": (-1, 0)}),
    }.get(design, (16, {"grid": 8}))
    survey = geoslss.load(
        geoslss.plan("50x80", n, design=design, seed=1, **options).save(tmp_path / "m.gpkg")
    )
    plots = survey.plots
    assert survey.region.total_bounds.tolist() == [0, 0, 50, 80]
    assert "lon" not in plots and len(plots) == n
    levels = 4 if "z_range" in options else 1
    assert plots["weight"] @ plots["area_m2"] == pytest.approx(4000 * levels)
    left, bottom, right, top = survey.footprints.geometry[0].bounds
    assert (
        f"x = {round(left, 2):g} to {round(right, 2):g} m, and from y = {round(bottom, 2):g} to"
        in plots["search"][0]
    )


@pytest.mark.parametrize("options", [{"plot_size": 1}, {"cell_size": 1, "design": "srs"}])
def test_quadrats_fall_on_whole_metres_of_the_tapes(options):
    bounds = geoslss.plan((20, 30.5), 40, seed=1, **options).footprints.bounds
    assert np.allclose(bounds[["minx", "miny"]], bounds[["minx", "miny"]].round(), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "option", [{"crs": 32617}, {"strata": "zone"}, {"rotate": 10}, {"covariates": "a.tif"}]
)
def test_what_needs_a_map_is_refused_on_a_meadow(option):
    with pytest.raises(geoslss.GeoslssError, match="needs a map"):
        geoslss.plan("50x50", 10, **option)


@pytest.mark.may_warn("no unbiased variance")
def test_a_meadow_takes_its_weights_from_a_grid_of_numbers(tmp_path):
    (tmp_path / "w.csv").write_text("1,1\n1,5\n")
    survey = geoslss.plan(
        "40x80", 16, grid=8, design="probability-lattice", weights=tmp_path / "w.csv", seed=1
    )
    plots = geoslss.load(survey.save(tmp_path / "m.gpkg")).redraw(2).plots
    heavy = (plots["x"] > 20) & (plots["y"] < 40)
    assert np.allclose(plots["pi"], np.where(heavy, 5, 1) * 16 / (16 * 8))


@pytest.mark.may_warn("of freedom")
def test_the_plots_layer_tells_a_crew_with_no_sheet_of_the_subplots(tmp_path):
    survey = geoslss.plan("50x50", 4, plot_radius=5, subplots=["2:dbh < 10"], seed=1).extend(2, seed=1)
    rule = "record dbh < 10 only within 2 m; all else within 5 m."
    assert survey.plots["search"].str.endswith(rule).all()
    assert survey.export(tmp_path / "sheet.csv").read_text("utf-8").count(rule) == 6
