"""Quantiles beside R's survey package and a known distribution, and the plots that a target would take."""

import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import poisson
from simulations import assert_covers
from surveys import bands, mark, plan, row, warned
from tools import require

from geoslss import GeoslssError

SHARES = [0.25, 0.5, 0.75]
SCRIPT = """
suppressMessages(library(survey))
plots <- read.csv("plots.csv")
d <- svydesign(~1, strata = ~stratum, weights = ~weight, data = plots)
asked <- read.csv("asked.csv")
for (i in seq_len(nrow(asked))) {
  part <- if (asked$wet[i] == "all") d else subset(d, wet == asked$wet[i])
  found <- svyquantile(~soc, part, asked$probability[i], df = asked$df[i])$soc
  cat(sprintf("%.15g", found), "\\n")
}
"""


@pytest.mark.slow
def test_quantiles_agree_with_r(tmp_path):
    rscript, rng = require("Rscript"), np.random.default_rng(2)
    survey = plan(bands(a=40, b=60, c=100), 150, design="srs", allocation="a=60,b=40,c=50")
    survey.plots["soc"] = rng.lognormal(3, 0.5, 150) + 10 * (survey.plots["stratum"] == "a")
    survey.plots["wet"] = rng.choice(["bog", "dry"], 150)
    whole, parts = (
        survey.estimate(quantiles=SHARES, by=by).query("kind == 'quantile'") for by in (None, "wet")
    )
    ours = pd.concat([whole[whole["by"].isna()].assign(wet="all"), parts])
    ours.to_csv(tmp_path / "asked.csv")
    survey.plots.assign(weight=survey.plots["stratum"].map({"a": 40 / 60, "b": 60 / 40, "c": 2})).to_csv(
        tmp_path / "plots.csv"
    )
    (tmp_path / "q.R").write_text(SCRIPT)
    said = subprocess.run([rscript, "q.R"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert ours[["mean", "mean_low", "mean_high", "mean_se"]].to_numpy() == approx(
        np.loadtxt(io.StringIO(said))
    )


@pytest.mark.slow
def test_limits_cover_the_quantiles_of_tied_counts():
    survey, rng = plan(n=40, design="srs", plot_size=1), np.random.default_rng(0)
    # Just over half of the ground holds nothing, so a sample's median is often 1. Each column is a survey.
    columns = {f"trees{k}": rng.poisson(0.65, 40) for k in range(100)}
    table = survey.estimate(pd.DataFrame(columns, survey.plots["plot_id"]), quantiles=0.5)
    medians = table[table["kind"] == "quantile"]
    assert len(medians) == 100
    assert_covers(medians, "mean", poisson.median(0.65), at_least=0.93)


@pytest.mark.may_warn(
    "lie together", "% of the target plots", "all count as target ground", "too near the end of the sample"
)
def test_quantiles_are_of_the_measured_target_and_may_lack_a_limit(tmp_path):
    survey = plan(design="srs")
    table = survey.plots[["plot_id"]].assign(soc=np.arange(1.0, 21))
    table = mark(mark(table, "non-target", range(5)), "inaccessible", range(5, 10))
    found = survey.estimate(table, quantiles=[0.5, 0.99], missing="adjust", report=tmp_path / "r.html")
    assert found["mean"].tolist() == approx([15.5, 15, 20])
    assert found["probability"].tolist() == approx([np.nan, 0.5, 0.99], nan_ok=True)
    assert np.isnan(found["mean_high"][2]) and warned(found, "too near the end")
    assert "quantile 0.5" in repr(found) and "Woodruff" in (tmp_path / "r.html").read_text("utf-8")
    with pytest.raises(GeoslssError, match="between 0 and 1"):
        survey.estimate(table, quantiles=50)
    with pytest.raises(GeoslssError, match="needs a value for each plot"):
        survey.estimate(table, quantiles=0.5, proportion="soc")


@pytest.mark.parametrize("options", [{}, {"grid": 15}])
def test_adding_the_plots_named_reaches_the_target(options):
    def estimated(n, **more):
        survey = plan(n=n, design="srs", **options)
        # Whatever n is, these have a mean of 100 and a standard deviation of 40.
        values = np.linspace(0, 1, n)
        values = 100 + 40 * (values - values.mean()) / values.std(ddof=1)
        return row(survey, survey.plots[["plot_id"]].assign(soc=values), **more)

    first = estimated(20, target_error=8)
    more = int(first["more_plots"])
    assert first["more_plots_low"] < more < first["more_plots_high"]
    assert estimated(20 + more + 1)["error_percent"] <= 8 < estimated(20 + more - 2)["error_percent"]
    assert estimated(20, target_error=50)["more_plots"] == 0


@pytest.mark.may_warn("Nothing was found")
def test_a_target_is_told_in_the_text_and_the_report(tmp_path):
    survey = plan(design="srs", grid=20)
    counts = survey.plots[["plot_id"]].assign(trees=np.arange(20), ferns=0)
    table = survey.estimate(counts, target_error=10, quantiles=0.5, report=tmp_path / "r.html")
    for shown in (repr(table), (tmp_path / "r.html").read_text("utf-8")):
        assert "More plots for 10%" in shown and "cannot tell" in shown and "not a promise" in shown
