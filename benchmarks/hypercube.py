"""The hypercube design against its peers and `nested`: variance, intervals and speed, with pixels as units.

    python benchmarks/hypercube.py [--covariates DIR] [--populations DIR] [--draws N] [--only TABLE ...]

The covariates folder holds NAME.tif, NAME_covariates.tif or NAME_classes.tif, and peer_variances.csv with a
row for each population and n, and a column for each peer. The populations folder is that of precision.py.
Variances are mean squared errors divided by that of SRS. Every letter of a colouring counts as a draw, so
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
from common import PAPERS, geometric_mean, grids, smooth_surfaces, table, variance

from geoslss.designs.hypercube.design import Hypercube
from geoslss.designs.hypercube.sampling import draw_letters, pool_size
from geoslss.designs.hypercube.variance import balanced_variance
from geoslss.designs.nested.design import Nested
from geoslss.variance.intervals import interval

TABLES = ("with", "without", "pool", "grids", "periodic", "speed")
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


def pool(cells: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The pixels under `count` points of a nested design on an equal-area layout. Pixels may repeat."""
    # Equal runs of pixels in reading order are rows of equal area. Each row is then cut by column.
    rows, each = int(np.sqrt(count)), len(cells)
    pixel = np.repeat(np.arange(each), rows).reshape(rows, each)
    layout = np.take_along_axis(pixel, np.argsort(cells[pixel, 1], axis=1, kind="stable"), axis=1)
    return layout[tuple(Nested(layout.shape, count).draw(rng).cells.T)]


def samples(population: Population, n: int, draws: int, pooled: bool = False) -> np.ndarray:
    rng, found = np.random.default_rng([n, len(population.y), len(population.known), pooled]), []
    while len(found) < draws:
        units = pool(population.cells, pool_size(n), rng) if pooled else np.arange(len(population.y))
        pi = np.full(len(units), n / len(units))
        found.extend(units[draw_letters(population.cells[units], pi, rng, **population.rows(units))])
    return np.array(found)


def score(population: Population, drawn: np.ndarray, replaced: bool = False) -> tuple[float, float, float]:
    """The variance against SRS, the coverage of 95% intervals, and the estimated variance over the true."""
    y, n = population.y, drawn.shape[1]
    error, correction = np.mean((y[drawn].mean(axis=1) - y.mean()) ** 2), 1 if replaced else 1 - n / len(y)
    covered, estimates = [], []
    for units in drawn[:: max(len(drawn) // INTERVALS, 1)]:
        z = y[units] / n
        found = balanced_variance(z, population.cells[units], correction=correction, **population.rows(units))
        _, low, high = interval(z.sum(), *found, 0.95, "skewed" if y.min() >= 0 else "t")
        covered.append(low <= y.mean() <= high)
        estimates.append(found[0])
    return error / (y.var(ddof=1) / n * correction), float(np.mean(covered)), np.mean(estimates) / error


def with_means(rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Add geometric means of the variances, and plain means of the last two columns."""
    seen = []
    for row in rows:
        seen.append(row[2:])
        yield row
    columns = np.array(seen).T
    yield ["mean", "", *map(geometric_mean, columns[:-2]), *columns[-2:].mean(axis=1)]


def raster_cases(folder: Path, kind: str, draws: int) -> Iterator[list[Any]]:
    for (name, n), peers in pd.read_csv(folder / "peer_variances.csv", index_col=[0, 1]).iterrows():
        population = read(folder, name, kind != "without")
        # Points of a pool can share a pixel, unlike the peers' plots, so SRS is then with replacement.
        own, *intervals = score(population, samples(population, n, draws, kind == "pool"), kind == "pool")
        peer = peers["lpm_xy"] if kind == "without" else peers.min()
        yield [name, n, own, peer, own / peer, *intervals]


def grid_cases(folder: Path, draws: int) -> Iterator[list[Any]]:
    for name, values in grids(folder).items():
        population = Population(np.argwhere(np.isfinite(values)), values.ravel(), {})
        for n in (2 * len(values), 4 * len(values)):
            own, *intervals = score(population, samples(population, n, draws))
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

    for kind, title, peer in (
        ("with", "With covariates", "Best peer"),
        ("without", "Without covariates", "lpm_xy"),
        ("pool", "With covariates, from a nested pool", "Best peer"),
    ):
        if options.covariates and kind in options.only:
            table(title, header(peer), with_means(raster_cases(options.covariates, kind, options.draws)))
    if "grids" in options.only:
        table("Grids", header("nested"), with_means(grid_cases(options.populations, options.draws)))
    if "periodic" in options.only:
        columns = ["Field", "n", "hypercube, median", "worst", "nested, median", "worst"]
        table("Synthetic smooth and periodic fields", columns, synthetic_cases())
    if "speed" in options.only:
        table("Speed", ["n", "Pool", "Draw, s", "Draw, MB", "Variance, s"], speed_cases())


if __name__ == "__main__":
    main()
