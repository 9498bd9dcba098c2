"""Estimated variances against true ones, and the advice of compare against real surveys.

Every figure comes from surveys made by plan and estimate. Name the parts to run: woods, profiles, sizes.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from common import table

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


PARTS = {"woods": woods}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--draws", type=int, default=200)
    given = parser.parse_args()
    for part in given.parts:
        PARTS[part](given.draws)
