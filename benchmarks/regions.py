"""Strata from speckled class rasters, and intervals under unequal weights. All inputs are synthetic.

Run from the repository's root: python benchmarks/regions.py [speckled|totals|weights]
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from common import table

import geoslss

WEST, NORTH, PIXEL, CRS = 400_000, 5_000_000, 30, "EPSG:32632"
RNG = np.random.default_rng(0)


def write(path: Path, values: np.ndarray) -> Path:
    place = {
        "crs": CRS,
        "transform": rasterio.Affine(PIXEL, 0, WEST, 0, -PIXEL, NORTH),
        "compress": "deflate",
    }
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, dtype=values.dtype, **place) as raster:
        raster.write(values, 1)
    return path


def run(*arguments: Any) -> tuple[float, float]:
    """The seconds and the peak megabytes of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "geoslss", *map(str, arguments), "--overwrite"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"Failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def speckled(folder: Path) -> Iterator[list[Any]]:
    disc, survey = folder / "disc.gpkg", folder / "survey.gpkg"
    gpd.GeoSeries([shapely.Point(WEST + 30e3, NORTH - 30e3).buffer(29e3, 200)], crs=CRS).to_file(disc)
    for classes, polygon, options in [
        (4, False, ""),
        (4, False, "--plot-radius 50"),
        (4, False, "--grid 20 --plot-size 60"),
        (20, False, "--plot-size 60"),
        (4, True, "--plot-radius 50"),
    ]:
        raster = write(folder / "classes.tif", RNG.integers(classes, size=(2000, 2000), dtype="uint8"))
        plan = ["plan", disc if polygon else raster, "--n", 60, "--seed", 1, *options.split(), "-o", survey]
        plain, (seconds, memory) = run(*plan)[0], run(*plan, "--strata", raster)
        drawn = run("export", survey, "-o", folder / "map.png")[0]
        region = "polygon" if polygon else "raster"
        yield [
            classes,
            region,
            options or "points",
            plain,
            seconds,
            memory,
            survey.stat().st_size / 1e6,
            drawn,
        ]


def totals(folder: Path) -> Iterator[list[Any]]:
    """Every pixel has a density of its own, which follows its class and rises to the east."""
    classes = RNG.integers(4, size=(400, 400), dtype="uint8")
    density = (1 + classes) * RNG.gamma(4, size=classes.shape) * np.linspace(0.2, 2, 400)
    raster = write(folder / "classes.tif", classes)
    row, col = np.indices(classes.shape).reshape(2, -1)
    pixels = shapely.box(
        WEST + col * PIXEL, NORTH - (row + 1) * PIXEL, WEST + (col + 1) * PIXEL, NORTH - row * PIXEL
    )
    tree, truth = shapely.STRtree(pixels), density.sum() * PIXEL**2
    for name, options in [("points", {}), ("squares", {"plot_size": 70}), ("circles", {"plot_radius": 40})]:
        survey, found = geoslss.plan(raster, n=60, strata=raster, seed=0, **options), []
        for one in map(survey.redraw, range(300)):
            shapes = one.footprints.geometry.to_numpy()
            plot, pixel = tree.query(shapes, predicate="intersects")
            sizes = shapely.area(shapely.intersection(shapes[plot], pixels[pixel])) if options else 1
            values = np.bincount(plot, sizes * density.ravel()[pixel])
            result = one.estimate(pd.DataFrame({"plot_id": one.plots["plot_id"], "trees": values})).iloc[0]
            limits = ["total", "total_low", "total_high"] if options else ["mean", "mean_low", "mean_high"]
            found.append(result[limits].to_numpy(float) / (truth if options else density.mean()))
        total, low, high = np.transpose(found)
        error = total.std() / np.sqrt(len(total))
        yield [name, f"{total.mean() - 1:+.2%}", f"{error:.2%}", f"{np.mean((low <= 1) & (high >= 1)):.0%}"]


def weights(folder: Path) -> Iterator[list[Any]]:
    """Clumped counts, as dense on light ground as on heavy, in whole cells."""
    counts = RNG.negative_binomial(1, 1 / 3, size=(60, 60))
    for ratio, share, n in [
        (r, s, n) for n in (40, 150) for r in (4, 6, 10, 30, 100) for s in (0.05, 0.2, 0.5)
    ]:
        raster = write(folder / "weights.tif", np.where(np.indices((60, 60))[1] < 60 * share, 1.0, ratio))
        survey = geoslss.plan(raster, n=n, weights=raster, grid=60, seed=0)
        design, covered = survey._designs[0], []
        for sample in map(design.draw, range(300)):
            result = sample.estimate(counts[tuple(sample.cells.T)])
            covered.append(result.low <= counts.sum() <= result.high)
        warned = any("The weights leave" in text for text in survey.warnings)
        expected = n * share / (share + ratio * (1 - share))
        yield [
            n,
            f"{ratio}:1",
            f"{share:.0%}",
            expected,
            f"{np.mean(covered):.0%}",
            "yes" if warned else "no",
        ]


TABLES = {
    speckled: "Classes|Region|Plots|Seconds without strata|Seconds|Memory, MB|File, MB|Seconds for the map",
    totals: "Plots|Bias|Its standard error|Coverage",
    weights: "n|Weights|Light ground|Plots expected there|Coverage|Warned",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for measure, header in TABLES.items():
            if measure.__name__ in (sys.argv[1:] or [measure.__name__]):
                table(measure.__name__.title(), header.split("|"), measure(Path(scratch)))
