"""The default design against GRTS, the local pivotal method and SRS, from real draws.

    python benchmarks/precision.py [--populations DIR] [--draws N]

Figures are mean squared errors divided by the variance of SRS. DIR may hold more grids (wheat.csv,
webworms.csv, walker.csv) and rasters (meuse.tif, voorst.tif); docs/precision.md says how to derive them. The
peers' figures are read from peers/spatial.csv.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from common import PEERS, arguments, geometric_mean, grids, local_pivotal, smooth_surfaces, table, variance

import geoslss


def drawn(shape: tuple[int, ...], n: int, draws: int) -> np.ndarray:
    design = geoslss.make_design("nested", shape, n)
    return np.array([design.draw(seed).cells @ (shape[1], 1) for seed in range(draws)])


def against_srs(values: np.ndarray, cells: np.ndarray) -> float:
    totals = values.ravel()[cells].mean(axis=1) * values.size
    return float(np.mean((totals - values.sum()) ** 2)) / variance("srs", values, cells.shape[1])


def grid_cases(folder: Path, peers: pd.DataFrame, draws: int) -> None:
    known, rows = grids(folder), []
    for case in peers[peers["population"].isin(known)].itertuples():
        values = known[case.population]
        simulated = against_srs(values, drawn(values.shape, case.n, draws))
        exact = variance("nested", values, case.n) / variance("srs", values, case.n)
        rows.append(
            [
                case.population,
                case.n,
                simulated,
                exact,
                case.grts,
                case.lpm,
                simulated / min(case.grts, case.lpm),
            ]
        )
    rows.append(
        ["geometric mean", "", *(geometric_mean(column) for column in list(zip(*rows, strict=True))[2:])]
    )
    table(
        "Grids", ["Population", "n", "nested", "nested, exact", "GRTS", "LPM", "nested / better peer"], rows
    )


def raster_cases(folder: Path, peers: pd.DataFrame, draws: int) -> Iterator[list[Any]]:
    for path in sorted(folder.glob("*.tif")):
        with rasterio.open(path) as raster:
            values, place = raster.read(1, masked=True).astype(float), raster.transform
        ratios = {}
        for n in (32, 37, 50, 64, 67):
            survey = geoslss.plan(path, n, seed=0)
            plots = np.array([survey.redraw(seed).plots[["x", "y"]].to_numpy() for seed in range(draws)])
            rows, columns = rasterio.transform.rowcol(place, plots[..., 0].ravel(), plots[..., 1].ravel())
            means = values[rows, columns].filled(np.nan).reshape(draws, n).mean(axis=1)
            srs = values.var(ddof=1) / n * (1 - n / values.count())
            ratios[n] = float(np.mean((means - values.mean()) ** 2) / srs)
        lpm = peers.query("population == @path.stem and n == 64")["lpm"].mean()
        yield [path.stem, *ratios.values(), float(lpm), float(ratios[64] / lpm)]


def smooth_cases(draws: int) -> None:
    surfaces, rows = smooth_surfaces(32), []
    for n in (37, 64, 67):
        own, peer = (
            drawn((32, 32), n, draws),
            local_pivotal((32, 32), n, min(draws, 1000), np.random.default_rng(0)),
        )
        for name, values in surfaces.items():
            pair = against_srs(values, own), against_srs(values, peer)
            rows.append([name, n, *pair, pair[0] / pair[1]])
    table("Synthetic smooth surfaces, 32 x 32", ["Surface", "n", "nested", "LPM", "nested / LPM"], rows)


def periodic_cases(draws: int) -> Iterator[list[Any]]:
    """Synthetic planting rows on 60 x 60 cells: the worst n and period for each direction, then its draws."""
    row, column = np.indices((60, 60))
    directions = {"along rows": (1, 0), "along columns": (0, 1), "diagonal": (1, 1), "oblique": (1, 2)}
    patterns = {
        name: {p: (a * row + b * column) % p == 0 for p in range(2, 16)}
        for name, (a, b) in directions.items()
    }
    patterns["orchard"] = {p: (row % p == 0) & (column % p == 0) for p in range(2, 16)}
    for name, by_period in patterns.items():
        cases = [(n, period) for n in range(10, 201) for period in by_period]
        exact = [variance("nested", by_period[p], n) / variance("srs", by_period[p], n) for n, p in cases]
        n, period = cases[np.argmax(exact)]
        yield [
            name,
            float(np.median(exact)),
            max(exact),
            n,
            period,
            against_srs(by_period[period], drawn((60, 60), n, draws)),
        ]


def main() -> None:
    options = arguments(__doc__, draws=10_000)
    peers = pd.read_csv(PEERS / "spatial.csv")
    grid_cases(options.populations, peers, options.draws)
    header = ["Raster", "n=32", "n=37", "n=50", "n=64", "n=67", "LPM at 64", "default / LPM"]
    table("The default plan on rasters", header, raster_cases(options.populations, peers, options.draws // 2))
    smooth_cases(options.draws)
    header = ["Planting", "Median", "Worst", "at n", "period", "Worst, from draws"]
    table("Periodic populations, n from 10 to 200", header, periodic_cases(options.draws))


if __name__ == "__main__":
    main()
