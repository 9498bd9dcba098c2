"""Estimated variances against true ones, and the advice of compare against real surveys.

Every figure comes from surveys made by plan and estimate. The woods and the soil are synthetic.
Name the parts to run: woods, profiles, noise, sizes.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from common import PAPERS, grids, table

import geoslss

CRS, CORNER = "EPSG:32632", np.array([500_000, 5_500_000])
WOOD_M2 = 26_000


def surveyed(
    survey: geoslss.Survey, measure: Callable[[Any], np.ndarray], draws: int, **options: Any
) -> Iterator[pd.DataFrame]:
    """The estimates for the whole region from many draws. `measure` gives a row of values per variable."""
    for seed in range(draws):
        drawn = survey.redraw(seed)
        columns = {f"v{i}": values for i, values in enumerate(measure(drawn))}
        for name, values in columns.items():
            drawn.plots[name] = values
        found = drawn.estimate(values=list(columns), **options)
        yield found[found["by"].isna()]


def scores(results: Iterator[pd.DataFrame], field: str, truth: np.ndarray) -> np.ndarray:
    """By variable: the mean estimated variance, the mean squared error, and the coverage."""
    columns = [field + end for end in ("", "_se", "_low", "_high")]
    value, se, low, high = np.array([found[columns].to_numpy(float).T for found in results]).swapaxes(0, 1)
    return np.mean([se**2, (value - truth) ** 2, (low <= truth) & (truth <= high)], axis=1)


def pooled(found: np.ndarray) -> str:
    return f"{found[0].sum() / found[1].sum():.2f} ({found[2].mean():.0%})"


def outlines() -> dict[str, shapely.Polygon]:
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    lobes = (1 + 0.35 * np.sin(3 * turn) + 0.2 * np.cos(7 * turn)) * np.exp(1j * turn)
    shapes = {
        "lobed": shapely.Polygon(np.column_stack([lobes.real, lobes.imag])) - shapely.box(0, 0, 0.3, 0.2),
        "winding": shapely.LineString(np.column_stack([turn, np.sin(turn)])).buffer(0.4, 2),
        "square": shapely.box(0, 0, 1, 1),
    }
    return {
        name: shapely.transform(shape, lambda xy, shape=shape: xy * (WOOD_M2 / shape.area) ** 0.5 + CORNER)
        for name, shape in shapes.items()
    }


def stand(outline: shapely.Polygon, clump: int, rng: np.random.Generator) -> np.ndarray:
    """About 400 trees a hectare, in clumps of this many."""
    low, high = np.reshape(outline.buffer(30).bounds, (2, 2))
    xy = rng.uniform(low, high, (int(0.04 * np.prod(high - low) / clump), 2)).repeat(clump, axis=0)
    xy += rng.normal(0, 6, xy.shape)
    return shapely.points(xy[shapely.contains_xy(outline, *xy.T)])


def counter(stands: list[np.ndarray]) -> Callable[[Any], np.ndarray]:
    tree = shapely.STRtree(np.concatenate(stands))
    owner = np.repeat(np.arange(len(stands)), [len(trees) for trees in stands])

    def count(survey: geoslss.Survey) -> np.ndarray:
        plot, found = tree.query(survey.footprints.geometry.to_numpy(), "contains")
        counts = np.zeros((len(stands), len(survey.plots)))
        np.add.at(counts, (owner[found], plot), 1)
        return counts

    return count


def woods(draws: int) -> None:
    """Small woods of which much is searched."""
    cases = [
        *(("lobed", shape, share, {}) for shape in ("square", "circle") for share in (0.25, 0.5, 0.9)),
        *((name, shape, 0.6, {}) for name in ("winding", "square") for shape in ("square", "circle")),
        ("lobed", "square", 0.6, {"design": "srs"}),
        ("lobed", "circle", 0.6, {"design": "slss"}),
        ("lobed", "square", 0.6, {"design": "latin-lattice"}),
        ("lobed", "circle", 0.6, {"design": "ktuple"}),
        ("lobed", "circle", 0.5, {"cell_size": 25}),
        ("lobed", "square", 0.5, {"cell_size": 25, "design": "srs"}),
    ]

    def row(seed: int, name: str, shape: str, share: float, options: dict[str, Any]) -> list[Any]:
        outline, rng, area = outlines()[name], np.random.default_rng(seed), share * WOOD_M2 / 36
        stands = [stand(outline, clump, rng) for clump in [1] * 20 + [12] * 10]
        size = {"plot_size": area**0.5} if shape == "square" else {"plot_radius": (area / np.pi) ** 0.5}
        n = 72 if "cell_size" in options else 36
        survey = geoslss.plan(gpd.GeoSeries([outline], crs=CRS), n, seed=0, **size, **options)
        found = scores(surveyed(survey, counter(stands), draws), "total", np.array([len(s) for s in stands]))
        named = ", ".join(f"{key} {value}" for key, value in options.items()) or "default"
        return [name, shape, f"{share:.0%}", named, pooled(found[:, :20]), pooled(found[:, 20:])]

    table(
        "Estimated over true variance (and coverage) in woods of 2.6 ha",
        ["Outline", "Plots", "Searched", "Plan", "Scattered", "Clumped"],
        (row(seed, *case) for seed, case in enumerate(cases)),
    )


PROFILES: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "Exponential": lambda depth, east, noise: np.exp(-3 * depth),
    "+ 2% noise": lambda depth, east, noise: np.exp(-3 * depth) + 0.02 * noise,
    "+ 15% noise": lambda depth, east, noise: np.exp(-3 * depth) + 0.15 * noise,
    "Steep, x noise": lambda depth, east, noise: (0.05 + np.exp(-7 * depth)) * (1 + 0.2 * noise),
    "x map trend": lambda depth, east, noise: np.exp(-3 * depth) * (1 + east) + 0.03 * noise,
    "Step": lambda depth, east, noise: 1 / (1 + np.exp((depth - 0.4) / 0.07)) + 0.05 * noise,
    "Buried peak": lambda depth, east, noise: np.exp(-(((depth - 0.3) / 0.2) ** 2)) + 0.05 * noise,
    "Noise alone": lambda depth, east, noise: 1 + 0.2 * noise,
}


def profiles(draws: int) -> None:
    """A metre of soil under three fields, in which each plot has one value."""
    edges = CORNER[0] + np.array([0, 150, 240, 300])
    boxes = shapely.box(edges[:-1], CORNER[1], edges[1:], CORNER[1] + 200)
    region = gpd.GeoDataFrame({"field": list("abc")}, geometry=boxes, crs=CRS)
    cases = {
        "30 points": (30, {}),
        "30 points in strata of 15, 9 and 6": (30, {"strata": "field"}),
        "12 points in strata of 4": (12, {"strata": "field", "allocation": "equal"}),
        "10 points": (10, {}),
        "100 points": (100, {}),
        "32 points in 8 blocks": (32, {"blocks": "2x2x2"}),
        "27 points, one to a block": (27, {"blocks": "3x3x3", "design": "srs"}),
        "20 voxels": (20, {"grid": "20x20x20"}),
        "36 voxels, cubic-lattice": (36, {"grid": "6x6x6", "design": "cubic-lattice"}),
    }

    def row(label: str, n: int, options: dict[str, Any]) -> list[str]:
        rng = np.random.default_rng(list(label.encode()))
        survey = geoslss.plan(region, n, z_range=(-1, 0), seed=0, **options)

        # Voxels are few, so each has its own noise for good. Every point is a new spot of ground.
        side = survey.plots["level"].max() if "grid" in options else 0
        voxels = rng.normal(size=(side,) * 3)

        def measure(drawn: geoslss.Survey) -> np.ndarray:
            plots = drawn.plots
            at = -plots["z"].to_numpy(), (plots["x"].to_numpy() - CORNER[0]) / 300
            fixed = voxels[plots["level"] - 1, plots["row"] - 1, plots["col"] - 1] if side else None
            return np.array([of(*at, fixed if side else rng.normal(size=n)) for of in PROFILES.values()])

        def mean(drawn: geoslss.Survey) -> np.ndarray:
            weight = np.ones(n)
            if "strata" in options:
                field = pd.Index(region["field"]).get_indexer(drawn.plots["stratum"])
                weight = (np.diff(edges) / np.bincount(field))[field]
            return np.average(measure(drawn), axis=1, weights=weight)

        steps = (np.arange(side or 1000) + 0.5) / (side or 1000)
        everywhere = steps[:, None, None], steps, voxels if side else 0
        truth = np.array([np.mean(profile(*everywhere)) for profile in PROFILES.values()])
        found = scores(surveyed(survey, measure, draws), "mean", truth)
        # The estimate is just a weighted mean, so its true error can be had from many more draws.
        means = [mean(survey.redraw(seed)) for seed in range(draws, 9 * draws)]
        found[1] = np.mean((means - truth) ** 2, axis=0)
        return [label, *(pooled(one[:, None]) if one[1] > 1e-20 else "no error" for one in found.T)]

    table(
        "Estimated over true variance (and coverage) in 3-D",
        ["Plan", *PROFILES],
        (row(label, *case) for label, case in cases.items()),
    )


def noise(draws: int) -> None:
    """Ten variables with no pattern at all, whose mean over n points has a variance of exactly 1 / n."""
    rng, rows = np.random.default_rng(0), []
    for n in (6, 15, 40):
        survey = geoslss.plan("100x100", n, design="hypercube", seed=0)
        found = pd.concat(surveyed(survey, lambda drawn: rng.normal(50, 1, (10, len(drawn.plots))), draws))
        covered = (found["mean_low"] <= 50) & (found["mean_high"] >= 50)
        rows.append([n, n * (found["mean_se"] ** 2).mean(), f"{covered.mean():.1%}"])
    table("The hypercube design on pure noise", ["n", "Estimated / true", "Coverage"], rows)


def sizes(draws: int, populations: Path) -> None:
    """Surveys of the size that compare advises, for each design in its table."""
    wood = outlines()["lobed"]
    trees, region = stand(wood, 12, np.random.default_rng(0)), gpd.GeoSeries([wood], crs=CRS)
    mapped = gpd.GeoSeries(trees, crs=CRS)
    cases = [
        ("trees, 6 m plots", mapped, 36, 25, {"plot_size": 6}),
        ("trees, ragged grid, at 90%", mapped, 40, 20, {"grid": 20, "confidence": 0.9}),
        ("trees, 8 m plots in cells", mapped, 36, 30, {"grid": 18, "plot_size": 8}),
    ]
    for name, values in grids(populations).items():
        if name in ("p4", "walker", "webworms"):
            cases.append((name, values, 2 * len(values), 10 if name == "walker" else 20, {}))

    def rows(label: str, pilot: Any, n: int, target: float, options: dict[str, Any]) -> Iterator[list[Any]]:
        if pilot is mapped:
            ground, measure = region, counter([trees])
            found = geoslss.compare(pilot, n, region=region, target_error=target, **options)
        else:
            ground = gpd.GeoSeries([shapely.box(*CORNER, *(CORNER + pilot.shape[::-1]))], crs=CRS)
            found = geoslss.compare(pilot, n, target_error=target)

            def measure(drawn: geoslss.Survey) -> np.ndarray:
                return pilot[drawn.plots["row"] - 1, drawn.plots["col"] - 1][None]

        def printed(row: dict[str, Any], size: int) -> pd.DataFrame:
            words = row["plan_options"].split()
            flags = {
                flag[2:].replace("-", "_"): word for flag, word in zip(words[::2], words[1::2], strict=True)
            }
            survey = geoslss.plan(ground, seed=0, **flags | {"n": size})
            return pd.concat(surveyed(survey, measure, draws, confidence=options.get("confidence", 0.95)))

        for row in found.to_dict("records") + found.attrs["other_sizes"]:
            own, size = printed(row, row["n"]), row["n_for_target"]
            met = "-" if pd.isna(size) else f"{(printed(row, size)['error_percent'] <= target).mean():.0%}"
            errors = f"{row['error_percent']:.1f} / {own['error_percent'].median():.1f}"
            df = f"{row['df']} / {own['df'].median():.0f}"
            yield [f"{label}: {target}%", row["design"], row["layout"], errors, df, size, met]

    table(
        "What compare foretells / what estimate prints",
        ["Pilot and target", "Design", "Layout", "Error", "df", "n advised", "Surveys that meet it"],
        (row for case in cases for row in rows(*case)),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["woods", "profiles", "noise", "sizes"])
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--populations", type=Path, default=PAPERS, help="a folder of known populations")
    given = parser.parse_args()
    if "woods" in given.parts:
        woods(given.draws)
    if "profiles" in given.parts:
        profiles(given.draws)
    if "noise" in given.parts:
        noise(given.draws)
    if "sizes" in given.parts:
        sizes(given.draws, given.populations)
