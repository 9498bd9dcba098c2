"""Estimates and standard errors beside those of R's survey package, from one run of R."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import t
from surveys import CUT, PINES, SQUARE, bands, mark, plan, row
from tools import require

import geoslss

pytestmark = pytest.mark.slow

# Each case gives R a table of drawn cells, their joint probabilities, and named calls on the design `d`.
PRELUDE = """
suppressMessages(library(survey))
drawn <- function(name, form) {
  cells <- read.csv(paste0(name, ".csv"))
  joint <- as.matrix(read.csv(paste0(name, "-joint.csv"), header = FALSE))
  cells$pi <- diag(joint)
  svydesign(~1, fpc = ~pi, data = cells, pps = ppsmat(joint, tolerance = 0), variance = form)
}
say <- function(name, found) {
  variances <- if (inherits(found, "svyby")) SE(found)^2 else diag(as.matrix(vcov(found)))
  cat(sprintf("%s,%.15g,%.15g\\n", name, coef(found), variances), sep = "")
}
"""
DESIGNS = {
    "ktuple": ((20, 20), 60, {}),
    "srs": ((20, 20), 30, {}),
    "slss": ((20, 20), 21, {}),
    "rces": ((10, 20), 11, {}),
    "bibsd": ((10, 5), 20, {}),
    "general-lattice": ((10, 10), 30, {}),
    "latin-lattice": ((10, 10), 50, {}),
    "blocks": ((20, 20), 120, {"design": "ktuple", "blocks": (2, 2)}),
}
FORMS = {"ht": "HT", "syg": "YG"}


def counts_of(survey):
    plots, rng = survey.plots, np.random.default_rng(4)
    trees = PINES[plots["row"] - 1, plots["col"] - 1] + rng.poisson(3, len(plots))
    return pd.DataFrame(
        {
            "plot_id": plots["plot_id"],
            "trees": trees,
            "dead": rng.binomial(trees.astype(int), 0.3),
            "later": trees + rng.poisson(1, len(plots)),
            "cover": rng.choice(["grass", "heath", "wood"], len(plots)),
        }
    )


def case(name, region):
    """The survey, its counts, every drawn cell with zeros outside the region, and the design."""
    shape, n, options = DESIGNS[name]
    options = {"design": name} | options
    survey = plan(region, n, grid=shape, **options)
    counts = counts_of(survey)
    # The same seed draws the same cells on the full square, which shows those that fell outside.
    cells = plan(SQUARE, n, grid=shape, **options).plots[["row", "col"]]
    inside = survey.plots[["plot_id", "row", "col", "area_m2"]].merge(counts)
    cells = cells.merge(inside, how="left").fillna({"plot_id": "", "cover": "outside"}).fillna(0)
    assert (cells["area_m2"] > 0).sum() == len(counts)
    return survey, counts, cells, geoslss.make_design(options.pop("design"), shape, n, **options)


def stratified():
    zones = bands(a=40, b=60, c=100)
    survey = plan(zones, 27, design="srs", cell_size=10, allocation="a=12,b=6,c=9")
    return survey, counts_of(survey)


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    """R's answers: for each name, an array with a row of estimate and variance per quantity."""
    rscript, folder = require("Rscript"), tmp_path_factory.mktemp("r")
    script = [PRELUDE]
    for name in DESIGNS:
        for outline, region in (("square", SQUARE), ("cut", CUT)):
            _, _, cells, design = case(name, region)
            at, stem = cells[["row", "col"]].to_numpy() - 1, f"{name}-{outline}"
            cells.to_csv(folder / f"{stem}.csv", index=False)
            np.savetxt(folder / f"{stem}-joint.csv", design.joint_inclusion(at[:, None], at), delimiter=",")
            for method, form in FORMS.items():
                script += [
                    f'd <- drawn("{stem}", "{form}")',
                    f'say("{stem} {method} total", svytotal(~trees, d))',
                    f'say("{stem} {method} density", svyratio(~trees, ~area_m2, d))',
                ]
    survey, counts = stratified()
    counts["cells"] = survey.plots["stratum"].map({"a": 80, "b": 120, "c": 200})
    counts.assign(stratum=survey.plots["stratum"], area_m2=100).to_csv(folder / "strata.csv", index=False)
    designs = {
        "ktuple": 'drawn("ktuple-square", "HT")',
        "strata": 'svydesign(~1, strata = ~stratum, fpc = ~cells, data = read.csv("strata.csv"))',
    }
    for name, design in designs.items():
        script += [
            f"d <- {design}",
            f'say("{name} total", svytotal(~trees, d))',
            f'say("{name} mean", svymean(~trees, d))',
            f'say("{name} proportions", svymean(~cover, d))',
            f'say("{name} ratio", svyratio(~dead, ~trees, d))',
            f'say("{name} change", svycontrast(svytotal(~trees + later, d), c(-1, 1)))',
            'for (kind in c("grass", "heath", "wood")) {',
            "  d <- update(d, own = as.numeric(cover == kind))",
            f'  say("{name} domain totals", svytotal(~I(own * trees), d))',
            f'  say("{name} domain means", svyratio(~I(own * trees), ~own, d))',
            f'  say("{name} domain ratios", svyratio(~I(own * dead), ~I(own * trees), d))',
            "}",
        ]
    script += [
        'say("svyby totals", svyby(~trees, ~cover, d, svytotal))',
        'say("svyby means", svyby(~trees, ~cover, d, svymean))',
        'say("each stratum", svyby(~trees, ~stratum, d, svytotal))',
        'say("target total", svytotal(~trees, subset(d, cover != "heath")))',
        'say("target mean", svymean(~trees, subset(d, cover != "heath")))',
        'ends <- confint(svyciprop(~I(cover == "wood"), d, method = "xlogit", df = 12))',
        'cat(sprintf("logit,%.15g,%.15g\\n", ends[1], ends[2]))',
    ]
    (folder / "check.R").write_text("\n".join(script))
    done = subprocess.run([rscript, "check.R"], cwd=folder, capture_output=True, text=True)
    if "no package called" in done.stderr:
        require("R's survey package", available=False)
    assert done.returncode == 0, done.stderr
    answers = {}
    for line in done.stdout.splitlines():
        name, *numbers = line.split(",")
        answers.setdefault(name, []).append([float(number) for number in numbers])
    return {name: np.array(rows) for name, rows in answers.items()}


def agrees(table, field, expected):
    found = np.column_stack([table[field], table[field + "_se"] ** 2])
    # A negative variance has no standard error.
    expected = np.column_stack([expected[:, 0], np.where(expected[:, 1] < 0, np.nan, expected[:, 1])])
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.may_warn("drawn cells fell inside", "is negative, as")
@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("name", DESIGNS)
def test_total_and_variance_on_a_square(r, name, method):
    survey, counts, _, _ = case(name, SQUARE)
    found = row(survey, counts, "trees", variance=method)
    assert [found.total, found.total_variance] == approx(r[f"{name}-square {method} total"][0])
    assert (found.estimator, found.variance_method, found.unbiased) == ("ht", method, True)


@pytest.mark.may_warn("drawn cells fell inside")
@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("name", DESIGNS)
def test_ragged_grid_has_zeros_outside_and_a_ratio_to_the_area(r, name, method):
    survey, counts, _, _ = case(name, CUT)
    plain = row(survey, counts, "trees", variance=method, estimator="ht")
    assert [plain.total, plain.total_variance] == approx(r[f"{name}-cut {method} total"][0])
    found = row(survey, counts, "trees", variance=method)
    density, variance = r[f"{name}-cut {method} density"][0]
    assert [found.total, found.total_variance] == approx([density * CUT.area, variance * CUT.area**2])
    assert (found.per_ha, found.estimator, found.unbiased) == (approx(density * 1e4), "ratio", False)


@pytest.mark.parametrize("name", ["ktuple", "strata"])
def test_domains_proportions_ratios_and_change(r, name):
    survey, counts = stratified() if name == "strata" else case(name, SQUARE)[:2]

    def estimate(**options):
        table = survey.estimate(counts, variance="ht", **options)
        return table[table["by"] != "stratum"]

    agrees(estimate(values="trees"), "total", r[f"{name} total"])
    agrees(estimate(values="trees", by="cover"), "total", r[f"{name} domain totals"])
    agrees(estimate(values="trees", by="cover"), "mean", r[f"{name} domain means"])
    agrees(estimate(proportion="cover"), "mean", r[f"{name} proportions"])
    agrees(estimate(ratio="dead/trees"), "mean", r[f"{name} ratio"])
    agrees(estimate(ratio="dead/trees", by="cover"), "mean", r[f"{name} domain ratios"])
    agrees(estimate(change=("trees", "later")), "total", r[f"{name} change"])


def test_stratified_means_and_subsets(r):
    survey, counts = stratified()
    table = survey.estimate(counts, "trees")
    agrees(table[:1], "mean", r["strata mean"])
    agrees(table[1:], "total", r["each stratum"])
    by_cover = survey.estimate(counts, "trees", by="cover")
    agrees(by_cover, "total", r["svyby totals"])
    agrees(by_cover, "mean", r["svyby means"])
    on_target = survey.estimate(mark(counts, "non-target", counts["cover"] == "heath"), "trees")[:1]
    agrees(on_target, "total", r["target total"])
    agrees(on_target, "mean", r["target mean"])


def test_interval_of_a_proportion(r):
    survey, counts = stratified()
    df = survey.estimate(counts, proportion="cover").query("variable == 'cover=wood'")["df"].iloc[0]
    # R was given 12 degrees of freedom: ask for the level that has the same quantile with ours.
    level = 2 * t.cdf(t.ppf(0.975, 12), df) - 1
    wood = survey.estimate(counts, proportion="cover", confidence=level).query("variable == 'cover=wood'")
    assert wood[["mean_low", "mean_high"]].iloc[0].tolist() == approx(r["logit"][0])
