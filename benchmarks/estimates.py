"""Bias and coverage of `estimate`, through real plans, on synthetic populations with known totals.

    python benchmarks/estimates.py [--draws N]

The first table draws combinations of plot shape, layout, design, strata, weights, reserves, statuses and
kind of column, as the property test does. The second has rare clumps, and the third ordinary counts.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from common import arguments, grids, table

import geoslss

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from combinations import draw_options, draw_statuses, pick, try_plan  # noqa: E402
from surveys import SQUARE, X, Y, plan  # noqa: E402

COMBINATIONS = 36
LAKE = shapely.box(X, Y, X + 140, Y + 60)
# Clumps, individuals in each, and a clump's spread in metres. Plots of 10 m lie in 4 ha.
RARE = {
    "pairs": (20, 2, 2),
    "loose colonies": (6, 10, 8),
    "tight colonies": (8, 12, 3),
    "one colony": (1, 60, 15),
    "crowded colonies": (8, 40, 3),
}


def soil(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A smooth trend, with ripples that are too fine for the plots to follow."""
    x, y = x - X, y - Y
    return 30 + x / 8 + 10 * np.sin(y / 35) + 9 * np.sin(x / 2.3) * np.cos(y / 3.1)


def clumps(rng: np.random.Generator, count: int, each: int, spread: float) -> np.ndarray:
    centres = rng.uniform(0, 200, (count, 1, 2))
    return (centres + rng.normal(0, spread, (count, each, 2))).reshape(-1, 2) % 200 + (X, Y)


def stand(rng: np.random.Generator) -> np.ndarray:
    """Trees that follow the soil, with some thickets."""
    spots = rng.uniform(0, 200, (3000, 2)) + (X, Y)
    return np.vstack([spots[rng.uniform(0, 80, 3000) < soil(*spots.T)], clumps(rng, 25, 20, 6)])


def counted(survey: geoslss.Survey, things: np.ndarray, depths: np.ndarray | None = None) -> np.ndarray:
    """How many things each plot holds. `depths` run from 0 to 1 through the levels."""
    plot, thing = shapely.STRtree(shapely.points(things)).query(survey.footprints.geometry, "contains")
    if depths is not None:
        plot = plot[depths[thing] == survey.plots["level"].to_numpy()[plot]]
    return np.bincount(plot, minlength=len(survey.plots))


def repeated(first: geoslss.Survey, draws: int, estimate: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(estimate(first.redraw(seed)).iloc[0] for seed in range(draws))


def covered(rows: pd.DataFrame, field: str, truth: float) -> float:
    return float(np.mean((rows[field + "_low"] <= truth) & (truth <= rows[field + "_high"])))


def combination(seed: int, folder: Path, draws: int) -> list[Any] | None:
    rng = np.random.default_rng(seed)
    options = draw_options(rng, folder)
    first = try_plan(options, seed)
    if isinstance(first, str):
        return None
    points = not first.plots["area_m2"].any()
    kind = pick(rng, ["per_ha", "mean"] if points else ["amount", "per_ha", "mean"])
    lost = pick(rng, [None, "inaccessible", "replaced", "unknown"])
    # A plot that is half lake is target ground, so a lake leaves a mean over plots without a fixed truth.
    lake = LAKE if rng.random() < 0.4 and (points or kind != "mean") else shapely.Polygon()
    uneven, partly = bool(lost) and rng.random() < 0.5, not points and rng.random() < 0.3
    levels = int(options["grid"].split("x")[0]) if "z_range" in options else 0
    land = shapely.union_all(first.region.geometry).difference(lake)
    if points:
        x, y = (np.indices((800, 800)) + 0.5) / 4 + np.reshape((X, Y), (2, 1, 1))
        mean = soil(x, y)[shapely.contains_xy(land, x, y)].mean()
        truth = mean if kind == "mean" else mean * land.area / 1e4 * max(levels, 1)
    else:
        trees = stand(rng)
        trees = trees[shapely.contains_xy(land, *trees.T)]
        depths = rng.integers(1, levels + 1, len(trees)) if levels else None
        truth = len(trees) / (land.area / 1e4 * max(levels, 1) if kind == "mean" else 1)

    def estimate(survey: geoslss.Survey) -> pd.DataFrame:
        plots, east = survey.plots, survey.plots["x"].to_numpy() > X + 100
        in_lake = survey.footprints.covered_by(lake).to_numpy()
        status = draw_statuses(rng, plots, in_lake, lost, np.where(east, 0.3, 0.05) if uneven else 0.15)
        counts = pd.DataFrame({"plot_id": plots["plot_id"], "status": status, "east": east})
        if points:
            values = soil(plots["x"], plots["y"])
        else:
            share = rng.choice([1, 0.5], len(plots)) if partly else 1
            counts["searched_m2"] = plots["area_m2"] * share
            values = rng.binomial(counted(survey, trees, depths), share)
            values = values / (1 if kind == "amount" else counts["searched_m2"] / 1e4)
        counts["y0"] = np.where(status == "measured", values, np.nan)
        asked: dict[str, Any] = {kind: "y0", "adjust_by": "east" if uneven else None}
        return survey.estimate(counts, missing="adjust", **asked)

    rows, field = repeated(first, draws, estimate), "mean" if kind == "mean" else "total"
    facts = [first._meta.options.design, first._meta.options.layout, first._meta.support.shape]
    facts += [
        name for name in ("replicates", "blocks", "z_range", "weights", "reserves") if options.get(name)
    ]
    flags = {
        "strata": "allocation" in options,
        "lake": not lake.is_empty,
        "partly": partly,
        "by class": uneven,
    }
    facts += [kind, *filter(None, [lost]), *(name for name, is_so in flags.items() if is_so)]
    bias = rows[field].mean() - truth
    return [", ".join(facts), 100 * bias / truth, bias / rows[field].sem(), covered(rows, field, truth)]


def counts_case(
    first: geoslss.Survey, count: Callable[..., np.ndarray], truth: float, draws: int
) -> list[Any]:
    """Coverage of the default and the t interval, the share of empty samples, and the ratio of widths."""

    def by(interval: str) -> pd.DataFrame:
        return repeated(
            first,
            draws,
            lambda one: one.estimate(one.plots[["plot_id"]].assign(n=count(one)), interval=interval),
        )

    default, plain = by("auto"), by("t")
    widths = [(rows["total_high"] - rows["total_low"]).mean() for rows in (default, plain)]
    shares = [covered(default, "total", truth), covered(plain, "total", truth), np.mean(plain["total"] == 0)]
    assert (default["total_low"] >= 0).all()
    return [*(f"{share:.1%}" for share in shares), widths[0] / widths[1]]


def rare_cases(draws: int) -> Iterator[list[Any]]:
    for name, shape in RARE.items():
        nests = clumps(np.random.default_rng(1), *shape)
        for n, design in ((20, "nested"), (20, "srs"), (50, "nested")):
            first = plan(SQUARE, n, design=design, plot_size=10)
            yield [
                name,
                n,
                design,
                *counts_case(first, lambda s, at=nests: counted(s, at), len(nests), draws),
            ]


def ordinary_cases(folder: Path, draws: int) -> Iterator[list[Any]]:
    for name, values in grids(folder).items():
        for n in (20, 40) if len(values) >= 20 else ():
            first = plan(SQUARE, n, grid=len(values))

            def count(survey: geoslss.Survey, values: np.ndarray = values) -> np.ndarray:
                return values[survey.plots["row"] - 1, survey.plots["col"] - 1]

            yield [name, n, "nested", *counts_case(first, count, values.sum(), draws)]


def main() -> None:
    options = arguments(__doc__, draws=300)
    with tempfile.TemporaryDirectory() as folder:
        found = list(filter(None, (combination(s, Path(folder), options.draws) for s in range(COMBINATIONS))))
    table("Combinations", ["Combination", "Bias, %", "Bias / its SE", "Coverage"], found)
    _, bias, scores, coverage = map(np.array, zip(*found, strict=True))
    print(
        f"\n{len(found)} combinations. Bias: mean {bias.mean():.2f}%; in standard errors, root mean square "
        f"{np.sqrt(np.mean(scores**2)):.2f} and at most {np.abs(scores).max():.1f}. "
        f"Coverage: mean {coverage.mean():.1%}, worst {coverage.min():.1%}."
    )
    header = ["Population", "n", "Design", "Default covers", "t covers", "Nothing found", "Width / t"]
    table("Rare clumps", header, rare_cases(options.draws))
    table("Ordinary counts", header, ordinary_cases(options.populations, options.draws))


if __name__ == "__main__":
    main()
