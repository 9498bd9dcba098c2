"""Speed and memory, as ratios against a peer in the same run.

    python benchmarks/speed.py [CASE ...]

Each case runs at its usual size and at ten times that, in a process of its own so that its peak memory is
its own. Times are the best of several runs. The comparison with R needs Rscript and the survey package.
"""

from __future__ import annotations

import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import geoslss

CRS = "EPSG:32617"
R_SCRIPT = """
suppressMessages(library(survey))
d <- read.csv(commandArgs(TRUE)[1]); p <- as.numeric(commandArgs(TRUE)[2:4])
joint <- ifelse(outer(d$row, d$row, "==") | outer(d$col, d$col, "=="), p[2], p[3]); diag(joint) <- p[1]
d$pi <- p[1]
time <- system.time({
  design <- svydesign(~1, fpc = ~pi, data = d, pps = ppsmat(joint, tolerance = 0), variance = "HT")
  total <- svytotal(~y, design)
})[["elapsed"]]
cat(time, format(vcov(total), digits = 15))
"""


def best(work: Callable[[], Any], runs: int = 7) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def outline(vertices: int, radius: float = 200_000) -> Any:
    """A synthetic ragged outline, by default the size of a state."""
    import shapely

    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    rng = np.random.default_rng(0)
    waves = np.unique(np.geomspace(2, vertices / 8, 40).astype(int))
    reach = radius * (1 + sum(0.25 / wave * np.sin(wave * angle + rng.uniform(0, 7)) for wave in waves))
    return shapely.Polygon(np.column_stack([500_000 + reach * np.cos(angle), 4e6 + reach * np.sin(angle)]))


def estimate_times(n: int, runs: int) -> tuple[dict[str, float], Any, np.ndarray]:
    """Times of a first estimate, with nothing kept from an earlier one."""
    from geoslss.designs.sample import Sample

    y, times = np.random.default_rng(0).gamma(2, 3, n), {}
    cases = {
        "nested auto": ("nested", n, "auto"),
        "auto": ("ktuple", n // 4, "auto"),
        "ht": ("ktuple", n // 4, "ht"),
    }
    for label, (name, side, method) in cases.items():
        sample = geoslss.make_design(name, side, n).draw(1)

        def work(name: str = name, side: int = side, cells: Any = sample.cells, method: str = method) -> None:
            Sample(geoslss.make_design(name, side, n), cells).estimate(y, method)

        times[label] = best(work, runs)
    return times, sample, y


def estimate(scale: int) -> str:
    n = 4000 * scale
    times, sample, y = estimate_times(n, 15)
    text = {label: shown(seconds) for label, seconds in times.items()}
    if scale == 1 and shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "sample.csv"
            np.savetxt(
                table, np.column_stack([sample.cells, y]), delimiter=",", header="row,col,y", comments=""
            )
            pi = sample.design.joint_inclusion([0, 0], [[0, 0], [0, 1], [1, 1]]).tolist()
            script = Path(folder) / "total.R"
            script.write_text(R_SCRIPT)
            seconds, variance = map(
                float, subprocess.check_output(["Rscript", script, table, *map(repr, pi)]).split()
            )
        np.testing.assert_allclose(sample.estimate(y, "ht").variance, variance, rtol=1e-6)
        text = {label: f"{text[label]} ({seconds / own:,.0f} x R)" for label, own in times.items()} | {
            "R": shown(seconds)
        }
    return f"n={n:,}: " + ", ".join(f"{label} {value}" for label, value in text.items())


def estimate_large(scale: int) -> str:
    n = 100_000 * scale
    return f"n={n:,}: " + ", ".join(f"{label} {shown(t)}" for label, t in estimate_times(n, 2)[0].items())


def draw(scale: int) -> str:
    n, side, rng = 2000 * scale, round(1000 * scale**0.5), np.random.default_rng(0)
    peer = best(lambda: rng.choice(side**2, n, replace=False), 200)
    times = {}
    for name, square in (("nested", side), ("ktuple", n // 2), ("srs", side)):
        times[name] = best(
            lambda name=name, square=square: geoslss.make_design(name, square, n).draw(rng), 100
        )
    found = ", ".join(f"{name} {shown(t)} ({t / peer:.1f} x)" for name, t in times.items())
    return f"{n:,} of {side**2:,} cells: numpy {shown(peer)}, {found}"


def plan(scale: int) -> str:
    import geopandas as gpd

    n, found = 2000 * scale, []
    for vertices in (200, 5000):
        state = gpd.GeoSeries([outline(vertices)], crs=CRS).to_crs(4326)
        peer = best(lambda state=state: state.sample_points(n, rng=1))
        own = best(lambda state=state: geoslss.plan(state, n, seed=1))
        found.append(f"{vertices:,} vertices {shown(own)} ({own / peer:.1f} x sample_points)")
    return f"{n:,} plots: " + ", ".join(found)


def plan_and_save(region: Any, n: int, **options: Any) -> str:
    start = time.perf_counter()
    survey = geoslss.plan(region, n, seed=1, assume_crs=CRS, **options)
    planned = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        survey.save(Path(folder) / "survey.gpkg")
    return f"plan {shown(planned - start)}, save {shown(time.perf_counter() - planned)}"


def vertices(scale: int) -> str:
    count = 1_000_000 * scale
    return f"{count:,} vertices, 2,000 plots: " + plan_and_save(outline(count), 2000, plot_size=30)


def specks(scale: int) -> str:
    import shapely

    count = 10_000 * scale
    row, column = np.divmod(np.random.default_rng(0).choice(4000**2, count, replace=False), 4000)
    x, y = 300_000 + 100.0 * column, 4e6 + 100.0 * row
    region = shapely.multipolygons(shapely.box(x, y, x + 20, y + 20))
    return f"{count:,} specks in 400 km, 2,000 plots: " + plan_and_save(region, 2000, plot_size=5)


def fine_grid(scale: int) -> str:
    side = round(100_000 * scale**0.5)
    return f"ktuple on {side:,} x {side:,}, k=2: " + plan_and_save(
        outline(2000), 2 * side, design="ktuple", grid=side
    )


def write_big_raster(path: Path, side: int) -> None:
    """Synthetic counts, with a trend and noise, inside an oval of valid pixels."""
    import rasterio

    rng, step = np.random.default_rng(0), 512
    noise = rng.integers(0, 4, (step, side), dtype=np.uint8)
    x = np.linspace(-1, 1, side, dtype=np.float32)
    profile = {"width": side, "height": side, "count": 1, "dtype": "uint8", "nodata": 255, "crs": CRS}
    profile |= {"tiled": True, "blockxsize": step, "blockysize": step, "compress": "deflate", "zlevel": 1}
    place = rasterio.Affine(1, 0, 450_000, 0, -1, 4e6)
    with rasterio.open(path, "w", driver="GTiff", transform=place, bigtiff="yes", **profile) as raster:
        for top in range(0, side, step):
            y = x[top : top + step, None]
            values = noise[: len(y)] + (10 + 8 * x * y).astype(np.uint8)
            values[x**2 + y**2 > 1.2] = 255
            raster.write(values, 1, window=((top, top + len(y)), (0, side)))


def raster(scale: int, path: str) -> str:
    import rasterio

    def read_once() -> None:
        with rasterio.Env(GDAL_CACHEMAX=64), rasterio.open(path) as source:
            for _, window in source.block_windows(1):
                source.read(1, window=window)

    runs = 2 if scale == 1 else 1
    peer = best(read_once, runs)
    times = {
        "plan": best(lambda: geoslss.plan(path, 64, seed=1), runs),
        "compare": best(lambda: geoslss.compare(path, 64), runs),
    }
    found = ", ".join(f"{name} {shown(t)} ({t / peer:.2f} x)" for name, t in times.items())
    return f"side {raster_side(scale):,}: read once {shown(peer)}, {found}"


def raster_side(scale: int) -> int:
    return round(40_000 * scale**0.5)


def redraw(scale: int) -> str:
    found = []
    for label, options in (
        ("points", {}),
        ("squares", {"plot_size": 30}),
        ("grid cells", {"grid": 32 * scale}),
    ):
        survey = geoslss.plan(outline(2000, 10_000), 64 * scale, seed=1, assume_crs=CRS, **options)
        found.append(
            f"{label} {shown(best(lambda survey=survey: [survey.redraw(s) for s in range(20)], 3) / 20)}"
        )
    return f"{64 * scale} plots: " + ", ".join(found)


def many_variables(scale: int) -> str:
    """Whole commands, in processor time: 200 columns against one, and a stand table by design."""
    import pandas as pd

    rng, found = np.random.default_rng(0), {}
    with tempfile.TemporaryDirectory() as folder:

        def seconds(table: Any, *words: str) -> float:
            table.to_csv(f"{folder}/counts.csv", index=False)
            command = [sys.executable, "-m", "geoslss", "estimate", "survey.gpkg", "counts.csv", *words]
            times = []
            for _ in range(3):
                start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                subprocess.run(command, cwd=folder, capture_output=True, check=True)
                times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start)
            return min(times)

        def plot_ids(design: str, n: int) -> Any:
            survey = geoslss.plan(outline(200, 2000), n, design=design, plot_size=10, seed=1, assume_crs=CRS)
            survey.save(f"{folder}/survey.gpkg", overwrite=True)
            return survey.plots["plot_id"]

        ids = plot_ids("hypercube", 300)
        wide = pd.DataFrame(rng.poisson(5, (300, 200)), ids).add_prefix("species_").reset_index()
        one, many = seconds(wide.iloc[:, :2]), seconds(wide)
        trees = pd.DataFrame(
            {"species": rng.integers(200, size=10_000), "size": rng.choice(list("ABCD"), 10_000)}
        )
        trees["species"] = "sp" + trees["species"].astype(str)
        for design in ("hypercube", "nested"):
            trees["plot_id"] = np.repeat(plot_ids(design, 100).to_numpy(), 100)
            found[design] = seconds(trees, "--tally", "--species", "species", "--species", "size")
    return (
        f"1 column {shown(one)}, 200 columns {shown(many)} ({many / one:.2f} x); 200 species in 4 classes: "
        f"nested {shown(found['nested'])}, hypercube {shown(found['hypercube'])} "
        f"({found['hypercube'] / found['nested']:.2f} x)"
    )


def start_up(scale: int) -> str:
    def run(*words: str) -> float:
        return best(lambda: subprocess.run([sys.executable, *words], capture_output=True, check=True))

    return f"--help {shown(run('-m', 'geoslss', '--help'))}, bare Python {shown(run('-c', 'pass'))}"


CASES: dict[str, Any] = {
    work.__name__: work
    for work in (estimate, estimate_large, draw, plan, vertices, specks, fine_grid, raster, redraw)
}
AT_ONE_SIZE = {work.__name__: work for work in (many_variables, start_up)}
CASES |= AT_ONE_SIZE


def in_child(*call: Any) -> None:
    subprocess.run([sys.executable, "-W", "ignore", __file__, "--child", json.dumps(call)], check=True)


def main(names: list[str]) -> None:
    if names[:1] == ["--child"]:
        name, *arguments = json.loads(names[1])
        if name == "write":
            write_big_raster(Path(arguments[0]), arguments[1])
            return
        text = CASES[name](*arguments)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        print(f"{name:<15}{text}; peak {peak:,.0f} MB", flush=True)
        return
    for name in names or CASES:
        for scale in (1,) if name in AT_ONE_SIZE else (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                files = [f"{folder}/big.tif"] if name == "raster" else []
                if files:
                    in_child("write", *files, raster_side(scale))
                in_child(name, scale, *files)


if __name__ == "__main__":
    main(sys.argv[1:])
