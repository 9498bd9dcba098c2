"""Populations, a peer design and table printing, shared by the benchmarks."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import geoslss

PAPERS = Path(__file__).resolve().parents[1] / "tests" / "papers"
PEERS = Path(__file__).resolve().parent / "peers"
GRIDS = ("p1", "p2", "p3", "p4", "wheat", "webworms", "walker")
warnings.simplefilter("ignore", geoslss.GeoslssWarning)


def arguments(doc: str | None, draws: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--populations", type=Path, default=PAPERS, help="a folder of known populations")
    parser.add_argument("--draws", type=int, default=draws)
    return parser.parse_args()


def grids(folder: Path) -> dict[str, np.ndarray]:
    """The known grids that a folder has. Those of the k-tuple paper are always at hand."""
    paths = {
        name: next((p for p in (folder / f"{name}.csv", PAPERS / f"{name}.csv") if p.exists()), None)
        for name in GRIDS
    }
    return {name: np.loadtxt(path, delimiter=",") for name, path in paths.items() if path}


def smooth_surfaces(side: int = 64) -> dict[str, np.ndarray]:
    """Synthetic smooth populations."""
    y, x = (np.indices((side, side)) + 0.5) / side
    noise = np.random.default_rng(0).normal(size=(3 * side, 3 * side))
    return {
        "slope": x + 2 * y,
        "bowl": (x - 0.5) ** 2 + (y - 0.5) ** 2,
        "saddle": (x - 0.5) * (y - 0.5),
        "hill": np.exp(-((x - 0.35) ** 2 + (y - 0.6) ** 2) / 0.08),
        "terrain": gaussian_filter(noise, side / 6)[side:-side, side:-side],
    }


def variance(name: str, values: np.ndarray, n: int, **options: Any) -> float:
    return geoslss.make_design(name, values.shape, n, **options).variance(values)


def intervals(design: Any, values: np.ndarray, draws: int, method: str = "auto") -> tuple[float, float]:
    """The coverage and mean width of 95% intervals over real draws."""
    results = [
        s.estimate(values[tuple(s.cells.T)], method, interval="auto") for s in map(design.draw, range(draws))
    ]
    slack = 1e-9 * np.abs(values).sum()
    covered = [r.low - slack <= values.sum() <= r.high + slack for r in results]
    return float(np.mean(covered)), float(np.mean([r.high - r.low for r in results]))


def local_pivotal(shape: tuple[int, ...], n: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Flat cell numbers of many draws of the local pivotal method on a grid."""
    return local_pivotal_of(np.indices(shape).reshape(2, -1).T, n, draws, rng)


def local_pivotal_of(points: np.ndarray, n: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Row numbers of many draws of the local pivotal method (LPM2 of Grafstrom, Lundstrom and Schelin).

    A random undecided cell competes with its nearest undecided neighbour. All draws advance together.
    """
    points = (points - points.min(axis=0)).astype(np.float32)
    size, every = len(points), np.arange(draws)
    distance = ((points[:, None] - points) ** 2).sum(axis=2)
    # Ties between equally near neighbours are broken at random.
    nearest = (distance + 0.5 * rng.random(distance.shape, dtype=np.float32)).argsort(axis=1)[:, 1:]
    shares = np.full((draws, size), n)
    while True:
        open_ = (shares > 0) & (shares < size)
        active = every[open_.any(axis=1)]
        if not len(active):
            return np.nonzero(shares)[1].reshape(draws, n)
        i = (open_[active] * rng.random((len(active), size), dtype=np.float32)).argmax(axis=1)
        j = nearest[i, open_[active[:, None], nearest[i]].argmax(axis=1)]
        both = shares[active, i] + shares[active, j]
        high = np.minimum(both, size)
        low = both - high
        wins = rng.random(len(active)) * (high - low) < shares[active, i] - low
        shares[active, i], shares[active, j] = np.where(wins, high, low), np.where(wins, low, high)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def table(title: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print a Markdown table."""
    header = list(header)
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = [
            f"{c:,.0f}"
            if isinstance(c, float) and c >= 1000
            else f"{c:.3g}"
            if isinstance(c, float)
            else str(c)
            for c in row
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
