"""What must hold exactly when change, domains, lost plots, weights, composites and panels meet. Synthetic."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from combinations import pick
from pytest import approx
from surveys import CRS, CUT, X, Y, bands, covariate_rasters, weights_raster

import geoslss
from geoslss import GeoslssError

# Random field data earn warnings of every kind.
pytestmark = pytest.mark.may_warn("")
SEEDS = 8
ENDS = ("", "_se", "_low", "_high")
LOST = ("inaccessible", "unknown")


def draw_survey(rng, folder, composite):
    """A survey, and a kind of column that suits it."""
    frame = pick(rng, ["plots", "plots", "points", "sites", "lines"])
    options = {"seed": 1, "panels": pick(rng, [1, 2]), "design": pick(rng, [None, "srs"])}
    options["strata"] = pick(rng, [None, "zone", "zone"])
    weighted = not composite and rng.random() < 0.5
    if weighted or options["panels"] > 1:
        options["design"] = None
    if frame in ("plots", "points"):
        options |= {"plot_size": 4} if frame == "plots" else {}
        options |= {"weights": weights_raster(folder)} if weighted else {}
        survey = geoslss.plan(bands(CUT, a=60, b=140), 48, **options)
    else:
        places = rng.uniform(0, 2000, (120, 2, 2)) + (X, Y)
        shapes = shapely.points(places[:, 0]) if frame == "sites" else shapely.linestrings(places)
        columns = {"zone": rng.choice(["a", "b"], 120), "bulk": rng.lognormal(0, 1, 120)}
        features = gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS)
        survey = geoslss.plan(features, 48, frame=frame, weights="bulk" if weighted else None, **options)
    kinds = {"plots": ["per_ha"], "points": ["per_ha"], "sites": [], "lines": ["per_km"]}[frame]
    if frame in ("plots", "sites") and not composite:
        kinds += ["amount"] * 2
    return survey, pick(rng, [*kinds, *kinds, "mean"])


def draw_visits(rng, plots, composite):
    """Two visits. Plots leave or join the target, change class or are lost, and then have no class."""
    n, stratum = len(plots), plots.get("stratum", pd.Series("a", plots.index)).to_numpy()
    # A rare count, or a stratum with nothing, or neither.
    occupied = pick(rng, [rng.random(n) < 0.15, stratum == stratum[0], np.ones(n, bool)])
    occupied[0] = True
    mix = pd.factorize(stratum)[0] * 10 + np.arange(n) // 2 % 4
    first, visits = rng.choice(["fir", "elm", "yew"], n), []
    for _ in range(2):
        values = (1 + rng.poisson(1, n)) * occupied * 2.0
        if composite:
            values = rng.gamma(5, 4, 20)[mix]
        chances = pick(rng, [[1, 0, 0, 0], [0.85, 0.15, 0, 0], [0.76, 0.08, 0.1, 0.06]])
        status = rng.choice(["measured", "non-target", *LOST], n, p=chances)
        status[0] = "measured"
        kind = np.where(rng.random(n) < 0.1, "yew", first)
        table = pd.DataFrame({"plot_id": plots["plot_id"], "wood": values, "kind": kind})
        table.loc[status != "measured", ["wood", "kind"]] = None
        visits.append(table.assign(status=status, mix=mix, slope=np.arange(n) // 2 % 2))
    return visits


def check_combination(seed, folder):
    rng = np.random.default_rng(seed)
    composite = seed % 4 == 3
    survey, kind = draw_survey(rng, folder, composite)
    before, now = draw_visits(rng, survey.plots, composite)
    asked = {kind: "wood", "missing": "adjust"}
    if "panel" in survey.plots and rng.random() < 0.6:
        asked["panel"] = [int(survey.plots["panel"][0])]
    if composite:
        asked["composite"] = "mix"
    elif rng.random() < 0.3:
        asked["adjust_by"] = "slope"
    if not composite and survey.region.area.sum() and rng.random() < 0.3:
        asked["covariates"] = covariate_rasters(folder)["covariates"]
    lead, factor = "mean" if kind == "mean" else "total", pick(rng, [1.0001, 0.7, 1e3])

    def estimate(scale=1, **more):
        earlier, later = (one.assign(wood=one["wood"] * scale) for one in (before, now))
        return survey.estimate(later, baseline=earlier, **asked, **more)

    table = estimate()
    whole, strata = table[table["by"].isna()].set_index("variable"), table[table["by"].notna()]
    fields = [lead + end for end in ENDS]
    assert np.isfinite(whole[fields].to_numpy(float)).all()
    for by in [None] if composite else [None, "kind"]:
        parts, scaled = estimate(by=by) if by else table, estimate(factor, by=by)
        expected = factor * parts[fields].to_numpy(float)
        assert scaled[fields].to_numpy(float) == approx(expected, rel=1e-5, abs=1e-5 * factor, nan_ok=True)
        level = parts[parts["variable"] == "wood"].dropna(subset=fields)
        assert (np.diff(level[[lead + "_low", lead, lead + "_high"]], prepend=0) >= -1e-9).all()
        parts = parts[parts["by"].notna()]
        if lead == "total" and len(parts):
            sums = parts.groupby("variable")["total"].sum()[whole.index]
            assert sums.tolist() == approx(whole["total"].tolist(), abs=1e-6)
    if lead == "total":
        assert not (strata.query("variable == 'wood'")["total_high"] > whole.loc["wood", "total_high"]).any()


def refusals(seeds, folder):
    found = []
    for seed in seeds:
        try:
            check_combination(seed, folder)
        except GeoslssError as error:
            assert re.search(r"--[a-z]|P\d{3}", str(error)), error
            found.append(f"{seed}: {error}")
        except AssertionError as error:
            raise AssertionError(f"With the seed {seed}: {error}") from error
    return found


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_combination_holds_and_is_not_refused(tmp_path, seed):
    assert refusals([seed], tmp_path) == []


@pytest.mark.slow
def test_many_more_combinations_hold(tmp_path):
    assert refusals(range(SEEDS, 100), tmp_path)[10:] == []
