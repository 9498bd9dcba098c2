"""Requests that are too large get one line at once, and large ones cost in proportion."""

import itertools
import time

import numpy as np
import pytest
import shapely
from as_a_user import run
from surveys import X, Y, bands, plan

import geoslss
from geoslss import GeoslssError
from geoslss.designs import reserves
from geoslss.designs.factory import make_design
from geoslss.designs.hypercube import trading
from geoslss.planning.stages import Stages

COUNTY = shapely.box(X, Y, X + 50_000, Y + 50_000)


@pytest.fixture
def no_drawing(monkeypatch):
    """Work that is let through ends at its first step."""

    def started(*_):
        raise InterruptedError

    def arm():
        monkeypatch.setattr("geoslss.planning.stages.draw_stratum", started)
        monkeypatch.setattr(Stages, "_add", started)

    return arm


@pytest.mark.parametrize(
    "options",
    [
        {"n": 500_000, "design": "hypercube"},
        {"n": 600_000, "panels": 3},
        {"n": 600_000, "min_distance": 2},
        {"n": 90_000, "min_distance": 12, "plot_radius": 5},
        pytest.param({"n": 800_000, "plot_radius": 5}, marks=pytest.mark.slow),
        {"n": 60_000, "design": "hypercube", "cell_size": 10, "replicates": 600},
    ],
)
def test_a_plan_that_cannot_fit_is_refused_before_it_is_drawn(options, no_drawing):
    no_drawing()
    with pytest.raises(GeoslssError, match="limited to 4 GB"):
        plan(COUNTY, **options)


@pytest.mark.parametrize(
    "options",
    [{"n": 330_000, "design": "hypercube"}, {"n": 800_000, "design": "hypercube", "cell_size": 50}],
)
def test_a_plan_that_fits_is_let_through(options, no_drawing):
    no_drawing()
    with pytest.raises(InterruptedError):
        plan(COUNTY, **options)


@pytest.mark.parametrize(
    ("options", "fits", "too_many"),
    [({}, 290_000, 350_000), ({"plot_size": 5}, 190_000, 250_000), ({"plot_radius": 5}, 38_000, 45_000)],
)
def test_the_limit_of_an_extension_follows_the_kind_of_plot(options, fits, too_many, no_drawing):
    survey = plan(COUNTY, **options)
    no_drawing()
    with pytest.raises(InterruptedError):
        survey.extend(fits)
    with pytest.raises(GeoslssError, match=f"Placing {too_many:,} more plots among 20 .* limited to 4 GB"):
        survey.extend(too_many)


@pytest.mark.parametrize("error", [MemoryError(), shapely.errors.GEOSException("std::bad_alloc")])
def test_memory_that_runs_out_gets_one_line(error, monkeypatch, tmp_path):
    def fail(*_):
        raise error

    monkeypatch.setattr(Stages, "draw", fail)
    done = run("plan", "50x80", "--n", 40, "-o", tmp_path / "a.gpkg")
    assert done.exit_code == 2 and done.stderr.count("\n") == 1 and "not enough memory" in done.stderr


def reserve_cells(shape, count):
    design, rng = make_design("srs", shape, 40), np.random.default_rng(1)
    endless = reserves.reserve_cells(design, design.draw_cells(rng), rng, reuse=True)
    return np.array(list(itertools.islice(endless, count)))


@pytest.mark.parametrize("shape", [(24, 24), (30, 70), (9, 9, 9), (10**6, 10**6)])
def test_reserves_are_those_that_a_search_of_every_cell_gives(shape, monkeypatch):
    found = reserve_cells(shape, 800)
    monkeypatch.setattr(reserves, "_UNINDEXED", np.inf)
    assert np.array_equal(found, reserve_cells(shape, 800))


@pytest.mark.slow
def test_ten_times_the_reserves_take_about_ten_times_as_long():
    def seconds(count):
        start = time.process_time()
        reserve_cells((10**4, 10**4), count)
        return time.process_time() - start

    assert seconds(20_000) < 30 * seconds(2_000)


@pytest.mark.slow
def test_plots_are_kept_apart_as_if_every_earlier_one_were_looked_at(monkeypatch):
    def places():
        return plan(n=260, min_distance=7, reserves=140).plots[["x", "y"]]

    found = places()
    monkeypatch.setattr(trading._Nearby, "_around", lambda _, tree, __: np.arange(tree.n))
    assert found.equals(places())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"cv": 40, "population": 10**30},
        {"sd": "a=3,b=4", "mean": 9, "population": "a=1e19,b=50"},
        {"sd": "a=1e250,b=2", "mean": 9, "area": "a=1,b=1"},
        {"sd": "a=3,b=2", "mean": 9, "area": "a=1e308,b=1e308"},
        {"cv": "a=1e130,b=2", "mean": "a=1e130,b=1", "area": "a=1,b=1"},
        {"sd": 1e-200, "mean": 1e-200},
    ],
)
def test_extreme_numbers_for_size_are_refused(options):
    with pytest.raises(GeoslssError):
        geoslss.sample_size(target_error=10, **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e307, 1e-320])
def test_neyman_allocation_follows_only_the_ratios_of_the_deviations(unit):
    survey = plan(bands(a=100, b=100), n=20, allocation="neyman", sd={"a": 3 * unit, "b": unit})
    assert survey.plots["stratum"].value_counts().to_dict() == {"a": 15, "b": 5}
