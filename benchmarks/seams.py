"""Coverage with nearly empty strata and on weighted lines, and the warning that lost plots lie together.

Run ``python benchmarks/seams.py``. It takes a few minutes, and all its data are synthetic.
"""

from __future__ import annotations

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoslss
from geoslss.estimation.bunching import bunched_groups

ORIGIN, CRS = np.array([500_000, 4_000_000]), 32617


def bands(*widths: float) -> gpd.GeoDataFrame:
    edges = ORIGIN[0] + np.cumsum([0, *widths])
    shapes = shapely.box(edges[:-1], ORIGIN[1], edges[1:], ORIGIN[1] + 200)
    return gpd.GeoDataFrame({"zone": list("abc"[: len(widths)])}, geometry=shapes, crs=CRS)


def streams(orders: list[int], seed: int) -> gpd.GeoDataFrame:
    rng = np.random.default_rng(seed)
    starts = ORIGIN + rng.uniform(0, 4000, (60, 1, 2))
    lines = shapely.linestrings(np.hstack([starts, starts + rng.uniform(-600, 600, starts.shape)]))
    columns = {"order": rng.choice(orders, 60), "basin": rng.choice(["n", "s"], 60)}
    return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)


def nearly_empty_stratum() -> None:
    options = {"strata": "zone", "design": "srs", "allocation": "equal", "plot_size": 1}
    survey, rng = geoslss.plan(bands(40, 160), 60, seed=1, **options), np.random.default_rng(0)
    dense = (survey.plots["stratum"] == "a").to_numpy()
    for occupied in (0.01, 0.03, 0.06, 0.12, 0.3):
        rare = (rng.random((300, 60)) < occupied) * (1 + rng.poisson(2, (300, 60)))
        counts = pd.DataFrame(np.where(dense, rng.poisson(3, (300, 60)), rare).T).add_prefix("v")
        table = survey.estimate(counts.assign(plot_id=survey.plots["plot_id"]), list(counts))
        whole, truth = table[table["by"].isna()], 3 * (8000 + 32_000 * occupied)
        held = (whole["total_low"] <= truth) & (truth <= whole["total_high"])
        print(f"{occupied:.0%} of the large stratum occupied: coverage {held.mean():.1%}")


def lost_together() -> None:
    rng, lines = np.random.default_rng(0), streams([1], 0)
    cases: dict[str, dict[str, Any]] = {
        "20 points": {"region": bands(200), "n": 20},
        "40 points": {"region": bands(200), "n": 40},
        "three strata": {"region": bands(60, 60, 80), "n": 60, "strata": "zone"},
        "sites": {"region": lines.set_geometry(lines.centroid), "n": 40, "frame": "sites"},
        "lines": {"region": lines, "n": 40, "frame": "lines"},
    }
    for name, options in cases.items():
        told: dict[str, list[bool]] = {"at random": [], "last quarter": [], "patch": []}
        for seed in range(10):
            plots, n = geoslss.plan(seed=seed, **options).plots, options["n"]
            places = plots[["x", "y"]].to_numpy()
            groups = list(plots.groupby(plots.get("stratum", np.zeros(n))).indices.values())
            ranks = np.linalg.norm(places[:, None] - places, axis=2).argsort().argsort()
            losses = {
                "at random": rng.random((60, n)) < rng.choice([0.1, 0.25, 0.5], (60, 1)),
                "last quarter": [np.arange(n) >= 0.75 * n],
                "patch": rng.choice(ranks, 10) < n / 4,
            }
            for kind, masks in losses.items():
                told[kind] += [bool(bunched_groups(places, lost, groups)) for lost in masks]
        print(f"{name}, warned:", ", ".join(f"{kind} {np.mean(some):.1%}" for kind, some in told.items()))


def weighted_lines() -> None:
    rng, powers = np.random.default_rng(0), {"following": 1.0, "unrelated": 0.0, "opposed": -1.0}
    for seed, (orders, n) in enumerate([([1, 2, 3, 6], 24), ([1, 1, 2, 4], 30), ([1, 2, 3, 4, 5, 8], 20)]):
        lines = streams(orders, seed)
        first = geoslss.plan(lines, n, frame="lines", weights="order", strata="basin", seed=1)
        truth = np.array([np.average(lines["order"] ** p, weights=lines.length) for p in powers.values()])
        held = []
        for survey in map(first.redraw, range(150)):
            order = survey.plots["order"].astype(float)
            values = {name: order**p * rng.normal(1, 0.2, n) for name, p in powers.items()}
            table = survey.estimate(survey.plots[["plot_id"]].assign(**values), mean=list(powers))
            whole = table[table["by"].isna()]
            held.append((whole["mean_low"] <= truth) & (truth <= whole["mean_high"]))
        print(
            f"Orders {orders}, coverage:",
            dict(zip(powers, np.mean(held, axis=0).round(3).tolist(), strict=True)),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    nearly_empty_stratum()
    lost_together()
    weighted_lines()
