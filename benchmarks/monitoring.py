"""Bias, coverage and precision of extended surveys, panels, spacing, sites and lines.

    python benchmarks/monitoring.py [--populations FOLDER] [--draws 200] [--only WORD]

The folder holds ne_lakes.gpkg and illinois_river.gpkg, which are NE_Lakes and Illinois_River of the R package
spsurvey, each written with sf::st_write. Without it, only the synthetic reserve is used. WORD picks tables.
"""

from __future__ import annotations

import argparse
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from common import local_pivotal_of, table
from scipy.spatial import cKDTree

import geoslss
from geoslss.planning.balancing import colour_pool

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"
Truth = dict[str, float]
Measure = Callable[[geoslss.Survey], pd.DataFrame]


def fields(xy: np.ndarray, frame: np.ndarray) -> dict[str, np.ndarray]:
    """Synthetic values over a frame's extent: a trend, hills a tenth as wide, and patches with noise."""
    u = (xy - frame.mean(axis=0)) / np.ptp(frame, axis=0).max()
    rng, found = np.random.default_rng(1), {"trend": 10 + 4 * u[:, 0] + 3 * u[:, 1] + 5 * u[:, 0] * u[:, 1]}
    for name, waves in (
        ("hills", rng.normal(0, 12, (40, 2))),
        ("patches", rng.standard_cauchy((40, 2)) * 25),
    ):
        found[name] = 10 + np.cos(u @ waves.T + rng.uniform(0, 7, 40)).sum(axis=1) / 4
    return found


def at_points(frame: np.ndarray) -> tuple[Truth, Measure]:
    """The means of the `fields` over some evenly spread points, and the values at a survey's plots."""

    def measure(survey: geoslss.Survey) -> pd.DataFrame:
        return survey.plots[["plot_id"]].assign(**fields(survey.plots[["x", "y"]].to_numpy(), frame))

    return {name: float(values.mean()) for name, values in fields(frame, frame).items()}, measure


def over_reserve(inset: float = 0) -> tuple[Truth, Measure]:
    outline = geoslss.plan(SAMPLE / "reserve.gpkg", 2).region.geometry[0]
    west, south, east, north = outline.bounds
    x, y = np.meshgrid(np.arange(west, east, 3.0), np.arange(south, north, 3.0))
    inside = shapely.contains_xy(outline, x, y)
    points = np.column_stack([x[inside], y[inside]])
    if inset:
        edge = shapely.get_coordinates(shapely.segmentize(outline.boundary, 2))
        points = points[cKDTree(edge).query(points, distance_upper_bound=inset)[0] >= inset]
    return at_points(points)


def along(lines: gpd.GeoDataFrame, count: int) -> np.ndarray:
    """Points at equal steps along some lines."""
    whole = shapely.multilinestrings(shapely.get_parts(lines.geometry.to_numpy()))
    steps = (np.arange(count) + 0.5) / count
    return shapely.get_coordinates(shapely.line_interpolate_point(whole, steps, normalized=True))


def trees() -> tuple[Truth, Measure]:
    stand = gpd.read_file(SAMPLE / "reserve_trees.gpkg")
    tree = shapely.STRtree(stand.to_crs(32633).geometry.to_numpy())

    def measure(survey: geoslss.Survey) -> pd.DataFrame:
        plots = tree.query(survey.footprints.geometry.to_numpy(), predicate="contains")[0]
        return survey.plots[["plot_id"]].assign(trees=np.bincount(plots, minlength=len(survey.plots)))

    return {"trees": len(stand)}, measure


def cases(folder: Path) -> Iterator[tuple[str, Any, dict[str, Any], tuple[Truth, Measure]]]:
    """A name, a region, the options and the population. `more` extends, and `panel` is estimated alone."""
    reserve, ground = SAMPLE / "reserve.gpkg", over_reserve()
    both = {"strata": "habitat", "reserves": 6}
    for name, options in {
        "extend": {"n": 30, "more": 20},
        "extend, strata and reserves": {"n": 30, "more": 20} | both,
        "extend a hypercube": {"n": 30, "more": 20, "design": "hypercube"},
        "extend a Latin square": {"n": 30, "more": 20, "design": "slss"},
        "extend a random sample": {"n": 30, "more": 20, "design": "srs"},
        "one of 3 panels": {"n": 60, "panels": 3, "panel": 2},
        "two of 3 panels, strata and reserves": {"n": 60, "panels": 3, "panel": [1, 3]} | both,
        "spacing": {"n": 40, "min_distance": 145},
        "spacing, strata and reserves": {"n": 40, "min_distance": 135} | both,
    }.items():
        yield name, reserve, options, ground
    yield "inset, strata and reserves", reserve, {"n": 40, "inset": 80} | both, over_reserve(80)
    yield (
        "extend circles, with spacing",
        reserve,
        {"n": 24, "more": 16, "plot_radius": 40, "min_distance": 120},
        trees(),
    )
    if not (folder / "ne_lakes.gpkg").exists():
        return
    lakes = gpd.read_file(folder / "ne_lakes.gpkg").assign(size=lambda table: table["AREA"] ** 0.5 + 2)
    truth = {"ELEV": lakes["ELEV"].mean(), "AREA": lakes["AREA"].sum()}
    for name, options in {
        "lakes": {"n": 50},
        "lakes by size, strata and reserves": {
            "n": 50,
            "weights": "size",
            "strata": "ELEV_CAT",
            "reserves": 6,
        },
        "extend lakes by size": {"n": 30, "more": 30, "weights": "size", "reserves": 4},
    }.items():
        yield (
            name,
            lakes,
            options | {"frame": "sites"},
            (truth, lambda survey: survey.plots[["plot_id", *truth]]),
        )
    river = gpd.read_file(folder / "illinois_river.gpkg")
    for name, options in {
        "river": {"n": 40},
        "river, strata and reserves": {"n": 40, "strata": "STATE_NAME", "reserves": 6},
        "extend the river, with spacing": {"n": 20, "more": 20, "min_distance": 400},
    }.items():
        yield name, river, options | {"frame": "lines"}, at_points(along(river, 20_000))


def with_losses(survey: geoslss.Survey, values: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each reserve replaces a plot of its stratum and panel, chosen at random."""
    plots = survey.plots
    if "reserve" not in plots:
        return values
    status = pd.Series("measured", plots.index)
    for _, own in plots.groupby([name for name in ("stratum", "panel") if name in plots] or (lambda _: 0)):
        lost = rng.choice(own.index[own["reserve"] == 0], (own["reserve"] > 0).sum(), replace=False)
        status[lost] = "replaced"
    return values.assign(status=status)


def simulate(region: Any, options: dict[str, Any], truth: Truth, measure: Measure, draws: int) -> list[Any]:
    options, rng = dict(options), np.random.default_rng(0)
    more, panel = options.pop("more", None), options.pop("panel", None)
    plan = geoslss.plan(region, seed=0, **options)
    amounts = [name for name in truth if name in ("trees", "AREA")]
    means, found = [name for name in truth if name not in amounts], []
    for seed in range(draws):
        survey = plan.redraw(seed).extend(more, seed=seed) if more else plan.redraw(seed)
        rows = survey.estimate(
            with_losses(survey, measure(survey), rng), amount=amounts, mean=means, panel=panel
        )
        rows = rows[rows["by"].isna()].set_index("variable")
        lead = {name: "total" if name in amounts else "mean" for name in truth}
        found.append(
            [[rows.at[name, lead[name] + end] for end in ("", "_se", "_low", "_high")] for name in truth]
        )
    value, error, low, high = np.moveaxis(np.array(found), -1, 0)
    known = np.array(list(truth.values()))
    bias = np.abs(value.mean(axis=0) - known) / value.std(axis=0) * np.sqrt(draws)
    covered = ((low <= known) & (known <= high)).mean(axis=0)
    ratio = (error**2).mean(axis=0) / ((value - known) ** 2).mean(axis=0)
    return [bias.max(), f"{covered.mean():.1%}", f"{covered.min():.1%}", " ".join(f"{r:.1f}" for r in ratio)]


def against_pooling(draws: int) -> Iterator[list[Any]]:
    """The variance of 30 plots and 20 more, over that of two independent surveys of those sizes, pooled."""
    truth, measure = over_reserve()

    def squares(surveys: Iterator[geoslss.Survey]) -> np.ndarray:
        means = [measure(survey)[list(truth)].mean().to_numpy() for survey in surveys]
        return ((np.array(means) - list(truth.values())) ** 2).mean(axis=0)

    for design in ("nested", "hypercube", "slss", "srs"):
        first, second = (geoslss.plan(SAMPLE / "reserve.gpkg", n, design=design) for n in (30, 20))
        pooled = 0.6**2 * squares(map(first.redraw, range(draws))) + 0.4**2 * squares(
            map(second.redraw, range(draws))
        )
        extended = squares(first.redraw(seed).extend(20, seed=seed) for seed in range(draws))
        yield [design, *(extended / pooled).tolist()]


def against_pivotal(folder: Path, draws: int) -> Iterator[list[Any]]:
    """Every letter of a colouring is a draw. On the river, the peer draws from 2,000 even points."""
    lakes, river = (gpd.read_file(folder / f"{name}.gpkg") for name in ("ne_lakes", "illinois_river"))
    rng = np.random.default_rng(0)
    for frame, region, points in (
        ("sites", lakes, shapely.get_coordinates(lakes.geometry)),
        ("lines", river, along(river, 2000)),
    ):
        own = {name: lakes[name].to_numpy() for name in ("ELEV", "AREA")} if frame == "sites" else {}
        exact = points if frame == "sites" else along(river, 20_000)
        for n in (20, 30, 50, 80):
            planner, ours = geoslss.plan(region, n, frame=frame)._planner, []
            for _ in range(draws):
                pool, _, letters = colour_pool(planner.strata[0], None, planner.options, rng)
                values = fields(np.column_stack([pool.x, pool.y]), exact) | {
                    k: v[pool.feature] for k, v in own.items()
                }
                ours.append([column[letters].mean(axis=1) for column in values.values()])
            known = np.array([column.mean() for column in (fields(exact, exact) | own).values()])
            peer, values = local_pivotal_of(points, n, 10 * draws, rng), fields(points, exact) | own
            theirs = [np.var(column[peer].mean(axis=1)) for column in values.values()]
            ratios = dict(
                zip(values, ((np.hstack(ours) - known[:, None]) ** 2).mean(axis=1) / theirs, strict=True)
            )
            yield [
                frame,
                n,
                *(ratios.get(name, "") for name in ("trend", "hills", "patches", "ELEV", "AREA")),
            ]


def spacing(draws: int) -> Iterator[list[Any]]:
    """The share of draws that keep half the spacing of a square lattice."""
    reserve = SAMPLE / "reserve.gpkg"
    for name, region, n, options in (
        ("square", "1000x1000", 20, {}),
        ("square, 10 m quadrats", "1000x1000", 100, {"plot_size": 10}),
        ("reserve, strata and reserves", reserve, 40, {"strata": "habitat", "reserves": 4}),
        ("reserve, covariate", reserve, 40, {"covariates": SAMPLE / "elevation.tif"}),
        ("square", "1000x1000", 1000, {}),
    ):
        distance = np.sqrt(geoslss.plan(region, 2).region.area.sum() / n) / 2
        plan, count = geoslss.plan(region, n, min_distance=distance, **options), min(draws, 20_000 // n)
        points = (plan.redraw(seed).plots[["x", "y"]].to_numpy() for seed in range(count))
        met = [cKDTree(xy).query(xy, k=2)[0][:, 1].min() >= distance for xy in points]
        yield [name, n, count, f"{np.mean(met):.1%}"]


def million() -> Iterator[list[Any]]:
    """Run this table alone for its memory, which is the peak of the whole process."""
    rng = np.random.default_rng(0)
    points = gpd.points_from_xy(*(rng.random((2, 1_000_000)) * 1e5 + [[4e5], [4e6]]), crs=32617)
    sites = gpd.GeoDataFrame({"size": rng.lognormal(size=len(points))}, geometry=points)
    for options in ({}, {"weights": "size", "reserves": 100}):
        start = time.perf_counter()
        survey = geoslss.plan(sites, 2000, frame="sites", **options)
        planned = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            survey.save(Path(folder, "survey.gpkg"))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield [", ".join(options) or "plain", planned - start, time.perf_counter() - planned, peak]
        del survey


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--populations", type=Path, default=SAMPLE)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--only", default="")
    given = parser.parse_args()
    folder, draws = given.populations, given.draws
    simulated = (
        [name, *simulate(region, options, *known, draws)] for name, region, options, known in cases(folder)
    )
    peers = against_pivotal(folder, draws) if (folder / "ne_lakes.gpkg").exists() else ()
    for title, header, rows in (
        ("A million sites", ["Plan", "Seconds to plan", "Seconds to save", "MB"], million()),
        (
            "Against the local pivotal method",
            ["Frame", "n", "trend", "hills", "patches", "ELEV", "AREA"],
            peers,
        ),
        ("Against pooling", ["First design", "trend", "hills", "patches"], against_pooling(draws)),
        ("Spacing", ["Region", "n", "Draws", "Met"], spacing(draws)),
        (
            "Bias and coverage",
            ["Case", "Largest bias, in SE", "Coverage", "Worst", "Estimated / true"],
            simulated,
        ),
    ):
        if given.only.lower() in title.lower():
            table(title, header, rows)


if __name__ == "__main__":
    main()
