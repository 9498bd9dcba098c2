"""What must hold exactly, over random combinations of plans, statuses and kinds of column."""

import re

import numpy as np
import pandas as pd
import pytest
from combinations import draw_options, draw_statuses, pick, try_plan
from pytest import approx
from surveys import X, covariate_rasters

from geoslss import GeoslssError

NAMES_AN_OPTION = r"[Dd]esign|weights|grid|replicates|blocks|z_range|reserves|layout"
LEVEL = 37.5
# The seeds. The last plan with covariates, and a quarter of them all estimate with covariates.
PLAIN, WITH_COVARIATES = range(120), range(120, 145)


def field_table(survey, rng, kind):
    """A constant field and a rough one, as a crew would record them for a kind of column."""
    plots = survey.plots
    non_target = rng.random(len(plots)) < pick(rng, [0, 0, 0.2])
    status = draw_statuses(rng, plots, non_target, pick(rng, [None, "inaccessible", "replaced", "unknown"]))
    searched = plots["area_m2"] * rng.choice([1, 1, pick(rng, [1, 0.5])], len(plots))
    scale = np.where(status == "measured", searched / 1e4 if kind == "amount" else 1, np.nan)
    rough = scale * rng.gamma(2, LEVEL, len(plots))
    table = pd.DataFrame(
        {
            "plot_id": plots["plot_id"],
            "status": status,
            "side": np.where(plots["x"] < X + 100, "west", "east"),
            "flat": scale * LEVEL,
            "rough": rough,
            "tenfold": 10 * rough,
        }
    )
    return table.assign(searched_m2=searched) if searched.any() else table


def options_of(rng, folder, seed):
    options = draw_options(rng, folder)
    if seed in WITH_COVARIATES:
        return options | covariate_rasters(folder) | {"design": None, "blocks": None}
    return options


@pytest.mark.slow
@pytest.mark.may_warn(
    "lie together",
    "% of the target plots",
    "all count as target ground",
    "drawn cells fell inside",
    "no unbiased variance",
    "of freedom",
    "repeat in groups",
    "show no variation",
    "to hold for both",
)
@pytest.mark.parametrize("seed", [*PLAIN, *WITH_COVARIATES])
def test_a_combination_is_right_or_refused_by_name(tmp_path, seed):
    rng = np.random.default_rng(seed)
    options = options_of(rng, tmp_path, seed)
    survey, kind = try_plan(options, seed), pick(rng, ["amount", "per_ha", "mean"])
    if isinstance(survey, str):
        assert re.search(NAMES_AN_OPTION, survey), survey
        return
    counts = field_table(survey, rng, kind)
    asked = {kind: ["flat", "rough", "tenfold"], "missing": "adjust"}
    if kind == "amount" and not survey.plots["area_m2"].any():
        with pytest.raises(GeoslssError, match="cannot be an amount.*points"):
            survey.estimate(counts, **asked)
        return
    # Under weights, the plain total of an amount is right on average but not in every sample.
    asked |= {"estimator": "ratio"} if kind == "amount" and "weights" in options else {}
    if seed % 4 == 0:
        asked |= {"covariates": covariate_rasters(tmp_path)["covariates"], "estimator": "auto"}
    if rng.random() < 0.5:
        asked["adjust_by"] = "side"
    else:
        counts.loc[counts["status"].isin(["inaccessible", "replaced", "unknown"]), "side"] = None
    whole = survey.estimate(counts, ratio="tenfold/rough", change=("rough", "tenfold"), **asked)
    whole = whole[whole["by"].isna()].set_index("variable")
    sides = survey.estimate(counts, by="side", **asked).set_index("variable")
    lead = "mean" if kind == "mean" else "total"

    # A constant field comes back. In voxels each layer holds it, so the layers add up.
    layers = int(options["grid"].split("x")[0]) if "z_range" in options and kind != "mean" else 1
    level, area = "mean" if kind == "mean" else "per_ha", whole.loc["flat", "target_area_m2"]
    assert [whole.loc["flat", level], *sides.loc["flat", level]] == approx([LEVEL * layers] * 3)
    assert whole.loc["flat", "total"] == approx(
        np.nan if kind == "mean" else LEVEL * layers * area / 1e4, nan_ok=True
    )
    if "non-target" not in counts["status"].to_numpy():
        assert area == approx(survey.region.area.sum())

    # Domains add up to the whole.
    parts = sides.loc["rough"]
    assert parts["target_area_m2"].sum() == approx(area)
    shares = parts["target_area_m2"] / area if kind == "mean" else 1
    assert (parts[lead] * shares).sum() == approx(whole.loc["rough", lead])

    # Scaling the values scales the result.
    fields = [lead + end for end in ("", "_se", "_low", "_high")]
    for table in (whole, sides):
        assert table.loc["tenfold", fields].to_numpy(float) == approx(
            10 * table.loc["rough", fields].to_numpy(float), rel=1e-5
        )
    assert whole.loc["tenfold/rough", "mean"] == approx(10)
    assert whole.loc["tenfold - rough", fields[:2]].tolist() == approx(
        (9 * whole.loc["rough", fields[:2]]).tolist(), rel=1e-5
    )
    assert (
        0 < whole.loc["rough", lead + "_low"] < whole.loc["rough", lead] < whole.loc["rough", lead + "_high"]
    )


@pytest.mark.may_warn("drawn cells fell inside", "no unbiased variance", "of freedom")
@pytest.mark.slow
@pytest.mark.parametrize("seeds", [PLAIN, WITH_COVARIATES], ids=["plain", "with covariates"])
def test_most_combinations_are_planned(tmp_path, seeds):
    """The test above passes on a refusal, and would prove nothing if most were refused."""
    plans = [try_plan(options_of(np.random.default_rng(seed), tmp_path, seed), seed) for seed in seeds]
    assert np.mean([not isinstance(survey, str) for survey in plans]) >= 2 / 3
