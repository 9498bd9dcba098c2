"""The hypercube design against its peers and `nested`: variance, intervals and speed.

    python benchmarks/hypercube.py [--covariates DIR] [--populations DIR] [--draws N] [--only TABLE ...]

The covariates folder holds NAME.tif, NAME_covariates.tif or NAME_classes.tif for each population of
peers/covariates.csv, which has the peers' figures. The populations folder is that of precision.py.
The units are pixels, as for the peers, or the points of a default plan. Variances are mean
squared errors divided by that of SRS. Every letter of a colouring counts as a draw, so
a single figure has a relative standard error near sqrt(2 / N).
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rasterio
from common import PAPERS, PEERS, geometric_mean, grids, smooth_surfaces, table, variance

import geoslss
from geoslss.designs.hypercube.design import Hypercube
from geoslss.designs.hypercube.sampling import draw_letters, pool_size
from geoslss.designs.hypercube.variance import balanced_variance
from geoslss.designs.nested.design import Nested
from geoslss.planning.balancing import colour_pool
from geoslss.variance.intervals import interval

TABLES = ("with", "without", "points-with", "points-without", "nested", "grids", "periodic", "speed")
# Intervals are worked out for this many of the draws.
INTERVALS = 100


class Population(NamedTuple):
    cells: np.ndarray
    y: np.ndarray
    known: dict[str, np.ndarray]

    def rows(self, units: np.ndarray) -> dict[str, np.ndarray]:
        return {name: values[units] for name, values in self.known.items()}


def read(folder: Path, name: str, covariates: bool) -> Population:
    def bands(path: Path) -> np.ndarray:
        with rasterio.open(path) as raster:
            return raster.read(masked=True).astype(float).filled(np.nan)

    y = bands(folder / f"{name}.tif")[0]
    inside = np.isfinite(y)
    paths = {kind: folder / f"{name}_{kind}.tif" for kind in ("covariates", "classes") if covariates}
    known = {kind: bands(path)[:, inside].T for kind, path in paths.items() if path.exists()}
    return Population(np.argwhere(inside), y[inside], known)


def samples(population: Population, n: int, draws: int) -> np.ndarray:
    rng, found = np.random.default_rng([n, len(population.y), len(population.known)]), []
    pi = np.full(len(population.y), n / len(population.y))
    while len(found) < draws:
        found.extend(draw_letters(population.cells, pi, rng, **population.known))
    return np.array(found)


def planned(folder: Path, name: str, n: int, draws: int, covariates: bool) -> tuple[Population, np.ndarray]:
    """The pools of the default plan of points, one after another, and the samples among them."""
    paths = {"covariates": f"{name}_covariates.tif", "covariate_classes": f"{name}_classes.tif"}
    given = {key: folder / path for key, path in paths.items() if covariates and (folder / path).exists()}
    planner = geoslss.plan(folder / f"{name}.tif", n, design="hypercube", seed=0, **given)._planner
    with rasterio.open(folder / f"{name}.tif") as raster:
        values, place = raster.read(1), raster.transform
    rng, pools, found = np.random.default_rng(n), [], []
    while len(found) < draws:
        pool, known, letters = colour_pool(planner.strata[0], planner._covariates, planner.options, rng)
        found.extend(letters + len(pools) * len(pool.x))
        pools.append((values[rasterio.transform.rowcol(place, pool.x, pool.y)].astype(float), *known))
    y, space, measured, classes = map(np.concatenate, zip(*pools, strict=True))
    return Population(space, y, {"covariates": measured, "classes": classes}), np.array(found)


def score(population: Population, drawn: np.ndarray, pixels: np.ndarray) -> tuple[float, float, float]:
    """The variance against SRS of `pixels`, the coverage of 95% intervals, and estimated / true variance."""
    y, n, truth = population.y, drawn.shape[1], pixels.mean()
    error, fpc = np.mean((y[drawn].mean(axis=1) - truth) ** 2), 1 - n / len(pixels)
    covered, estimates = [], []
    for units in drawn[:: max(len(drawn) // INTERVALS, 1)]:
        # Points have no finite-population correction.
        z, correction = y[units] / n, fpc if y is pixels else 1
        found = balanced_variance(z, population.cells[units], correction=correction, **population.rows(units))
        _, low, high = interval(z.sum(), *found, 0.95, "skewed" if y.min() >= 0 else "t")
        covered.append(low <= truth <= high)
        estimates.append(found[0])
    return error / (pixels.var(ddof=1) / n * fpc), float(np.mean(covered)), np.mean(estimates) / error


def with_means(rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Add geometric means of the variances, and plain means of the last two columns."""
    seen = []
    for row in rows:
        seen.append(row[2:])
        yield row
    columns = np.array(seen).T
    yield ["mean", "", *map(geometric_mean, columns[:-2]), *columns[-2:].mean(axis=1)]


def raster_cases(folder: Path, covariates: bool, points: bool, draws: int) -> Iterator[list[Any]]:
    for (name, n), peers in pd.read_csv(PEERS / "covariates.csv", index_col=[0, 1]).iterrows():
        pixels = read(folder, name, covariates)
        drawn = planned(folder, name, n, draws, covariates) if points else (pixels, samples(pixels, n, draws))
        own, *intervals = score(*drawn, pixels.y)
        peer = peers.min() if covariates else peers["lpm_xy"]
        yield [name, n, own, peer, own / peer, *intervals]


def nested_cases(folder: Path, draws: int) -> Iterator[list[Any]]:
    """The default plan, which takes no covariates, against the local pivotal method and the best peer."""
    ratios = []
    for (name, n), peers in pd.read_csv(PEERS / "covariates.csv", index_col=[0, 1]).iterrows():
        y, survey = read(folder, name, False).y, geoslss.plan(folder / f"{name}.tif", n, seed=0)
        with rasterio.open(folder / f"{name}.tif") as raster:
            values, place = raster.read(1), raster.transform
        plots = pd.concat([survey.redraw(seed).plots[["x", "y"]] for seed in range(draws)])
        found = values[rasterio.transform.rowcol(place, plots["x"], plots["y"])].astype(float)
        error = np.mean((found.reshape(draws, n).mean(axis=1) - y.mean()) ** 2)
        own = error / (y.var(ddof=1) / n * (1 - n / len(y)))
        ratios.append([own, own / peers["lpm_xy"], own / peers.min()])
        yield [name, n, *ratios[-1]]
    yield ["mean", "", *map(geometric_mean, np.transpose(ratios))]


def grid_cases(folder: Path, draws: int) -> Iterator[list[Any]]:
    for name, values in grids(folder).items():
        population = Population(np.argwhere(np.isfinite(values)), values.ravel(), {})
        for n in (2 * len(values), 4 * len(values)):
            own, *intervals = score(population, samples(population, n, draws), population.y)
            nested = variance("nested", values, n) / variance("srs", values, n)
            yield [name, n, own, nested, own / nested, *intervals]


def synthetic_cases() -> Iterator[list[Any]]:
    """Smooth surfaces, and planting rows with periods of 2 to 15 cells, on 60 x 60 cells."""
    row, column = np.indices((60, 60))
    periods = range(2, 16)
    kinds = {
        "smooth": list(smooth_surfaces(60).values()),
        "along rows": [row % p == 0 for p in periods],
        "diagonal": [(row + column) % p == 0 for p in periods],
        "orchard": [(row % p == 0) & (column % p == 0) for p in periods],
    }
    for n in (36, 67):
        designs = Hypercube((60, 60), n), Nested((60, 60), n)
        for name, fields in kinds.items():
            ratios = [[d.variance(field) / variance("srs", field, n) for field in fields] for d in designs]
            yield [name, n, *(float(figure(r)) for r in ratios for figure in (np.median, max))]


def speed_cases() -> Iterator[list[Any]]:
    """Synthetic pools with five covariates and a class."""
    for n in (40, 100, 500, 2_000, 20_000):
        rng, size = np.random.default_rng(0), pool_size(n)
        known = {"covariates": rng.normal(size=(size, 5)), "classes": rng.integers(6, size=size)}
        population = Population(rng.random((size, 2)), rng.random(size), known)
        pi, start = np.full(size, n / size), time.process_time()
        units = draw_letters(population.cells, pi, rng, **known)[0]
        drawn = time.process_time()
        balanced_variance(population.y[units], population.cells[units], **population.rows(units))
        estimated = time.process_time()
        # Tracing slows the draw, so it is repeated.
        tracemalloc.start()
        draw_letters(population.cells, pi, rng, **known)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield [n, size, drawn - start, peak, estimated - drawn]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--covariates", type=Path)
    parser.add_argument("--populations", type=Path, default=PAPERS)
    parser.add_argument("--draws", type=int, default=2_000)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    options = parser.parse_args()

    def header(peer: str) -> list[str]:
        return ["Population", "n", "hypercube", peer, "Ratio", "Coverage", "Estimated / true"]

    for kind in TABLES[:4]:
        covariates, points = "without" not in kind, "points" in kind
        if options.covariates and kind in options.only:
            title = f"{'With' if covariates else 'Without'} covariates, {'points' if points else 'pixels'}"
            cases = raster_cases(options.covariates, covariates, points, options.draws)
            table(title, header("Best peer" if covariates else "lpm_xy"), with_means(cases))
    if options.covariates and "nested" in options.only:
        columns = ["Population", "n", "nested", "/ lpm_xy", "/ best peer"]
        table("The default design", columns, nested_cases(options.covariates, options.draws))
    if "grids" in options.only:
        table("Grids", header("nested"), with_means(grid_cases(options.populations, options.draws)))
    if "periodic" in options.only:
        columns = ["Field", "n", "hypercube, median", "worst", "nested, median", "worst"]
        table("Synthetic smooth and periodic fields", columns, synthetic_cases())
    if "speed" in options.only:
        table("Speed", ["n", "Pool", "Draw, s", "Draw, MB", "Variance, s"], speed_cases())


if __name__ == "__main__":
    main()
