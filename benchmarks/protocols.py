"""Protocols: the bias and coverage of `ratio_to`, and the speed of reading a long list of trees.

    python benchmarks/protocols.py ratio [SURVEYS]
    python benchmarks/protocols.py speed [FOLDER OF ANOTHER VERSION]

The stand and the trees are synthetic. The speed is that of whole commands, as a ratio to the same table read
by flags in the same run.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

import geoslss

SIDE, RADIUS, X0, Y0 = 500, 10, 500_000, 5_000_000
CRS = "EPSG:32633"


def mapped_stand(seed: int = 0) -> pd.DataFrame:
    """Clumped trees on 25 ha, which are taller for their diameter in the east, and in patches."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, SIDE, (900, 2))
    xy = (centres[rng.integers(900, size=10_000)] + rng.normal(0, 18, (10_000, 2))) % SIDE
    dbh = 8 + rng.gamma(2.2, 9, len(xy))
    site = 0.8 + 0.4 * xy[:, 0] / SIDE + 0.1 * np.sin(xy[:, 0] / 23) * np.sin(xy[:, 1] / 31)
    height = 1.3 + 32 * site * (1 - np.exp(-dbh / 28)) * rng.lognormal(0, 0.1, len(xy))
    species = rng.choice(["oak", "fir"], len(xy))
    return pd.DataFrame(
        {"east": xy[:, 0], "north": xy[:, 1], "species": species, "dbh": dbh, "height": height}
    )


def ratio(surveys: int = 600) -> None:
    trees, rng = mapped_stand(), np.random.default_rng(1)
    truth = float((0.5 * np.pi * (trees.dbh / 200) ** 2 * trees.height).sum())
    index = cKDTree(trees[["east", "north"]] + [X0, Y0])
    region = shapely.box(X0, Y0, X0 + SIDE, Y0 + SIDE)
    print("design     heights on             bias, %  against all heights  coverage  variance / true")
    for design, rule in ((d, r) for d in ("srs", "nested") for r in ("a tree in four", "a plot in three")):
        first = geoslss.plan(region, 30, design=design, plot_radius=RADIUS, assume_crs=CRS, protocol="forest")
        rows, complete = [], []
        for seed in range(surveys):
            survey = first.redraw(seed)
            plots = survey.plots
            found = index.query_ball_point(plots[["centre_x", "centre_y"]], RADIUS)
            at = np.repeat(np.arange(len(plots)), [len(one) for one in found])
            tally = trees.iloc[np.concatenate(found).astype(int), 2:].assign(
                plot_id=plots.plot_id.to_numpy()[at]
            )
            measured = (
                rng.random(len(at)) < 0.25 if "tree" in rule else rng.permutation(len(plots))[at] % 3 == 0
            )
            complete.append(survey.estimate(tally, values="volume", absent="empty").total.iloc[0])
            tally["height"] = tally.height.where(measured)
            rows.append(survey.estimate(tally, values="volume", absent="empty").iloc[0])
        table = pd.DataFrame(rows)
        errors = [100 * (table.total - other) / truth for other in (truth, np.array(complete))]
        covered = ((table.total_low <= truth) & (truth <= table.total_high)).mean()
        stated = (table.total_se**2).mean() / table.total.var()
        bias, own = (f"{one.mean():+.2f} ± {one.sem():.2f}" for one in errors)
        print(f"{design:10} {rule:16} {bias:>13} {own:>20} {covered:9.1%} {stated:10.2f}")


def speed(peer: str = ".") -> None:
    rng, size = np.random.default_rng(0), 200_000
    survey = geoslss.plan("9000x9000", 2_000, plot_size=20, seed=1)
    trees = pd.DataFrame({"plot_id": np.repeat(survey.plots.plot_id, 100), "tag": np.arange(size) % 100 + 1})
    trees["species"] = rng.choice(["oak", "fir", "ash", "pine", "beech"], size)
    trees["alive"] = rng.choice(["yes", "no"], size, p=[0.9, 0.1])
    trees["dbh"] = (8 + rng.gamma(2.2, 9, size)).round(1)
    trees["height"] = (3 + 30 * (1 - np.exp(-trees.dbh / 28))).round(1)
    flags = ["--tally", "--species", "species", "--where", "alive = yes", "--mean", "height"]
    flags += ["--derive", "ba = pi * (dbh / 200)^2", "--derive", "volume = 0.5 * ba * height"]
    flags += ["--value", "ba", "--value", "volume"]
    runs = {
        f"estimate by flags, in {peer}": (peer, "estimate", flags),
        "estimate by flags": (".", "estimate", flags),
        "estimate by protocol": (".", "estimate", ["--protocol", "forest"]),
        "check": (".", "check", ["--protocol", "forest"]),
    }
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    with tempfile.TemporaryDirectory() as folder:
        survey.save(f"{folder}/s.gpkg")
        trees.to_csv(f"{folder}/t.csv", index=False)
        for name, (source, command, options) in [*runs.items()] * 5:
            words = [sys.executable, "-m", "geoslss", command, "s.gpkg", "t.csv", *options]
            environment = os.environ | {"PYTHONPATH": str(Path(source).absolute())}
            start = time.perf_counter()
            subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
            seconds[name].append(time.perf_counter() - start)
    reference = min(next(iter(seconds.values())))
    for name, times in seconds.items():
        print(f"{name:40} {min(times):6.2f} s {min(times) / reference:6.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoslss.GeoslssWarning)
    if sys.argv[1:2] == ["speed"]:
        speed(*sys.argv[2:])
    else:
        ratio(*map(int, sys.argv[2:]))
