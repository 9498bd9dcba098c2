"""Draw the manual's pictures, apart from those of QGIS: python docs/make_figures.py"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

import geoslss

DOCS = Path(__file__).resolve().parent
DATA, IMAGES = DOCS.parent / "sample_data", DOCS / "images"
GREEN, RED = "#2b7a4b", "#c0392b"
SOILS = ListedColormap(["#e8d9a9", "#9fc3a0", "#8c9fc9"])
COVARIATES = {"covariates": DATA / "elevation.tif", "covariate_classes": DATA / "soil.tif"}
WEIGHTS = 1 + np.add.outer(np.arange(12), np.arange(12)) ** 2 / 40
PICTURES: dict[str, tuple[str, Any, int, dict[str, Any]]] = {
    "nested": ("nested", 12, 24, {}),
    "hypercube": ("hypercube", 12, 24, {}),
    "srs": ("srs", 12, 24, {}),
    "slss": ("slss", 12, 12, {}),
    "ktuple": ("ktuple", 12, 36, {}),
    "rces": ("rces", (8, 12), 9, {}),
    "slcs": ("slcs", 4, 4, {}),
    "bibsd": ("bibsd", (12, 9), 36, {}),
    "general-lattice": ("general-lattice", (8, 12), 24, {}),
    "latin-lattice": ("latin-lattice", 12, 36, {}),
    "cubic-lattice": ("cubic-lattice", 4, 16, {}),
    "systematic-lattice": ("systematic-lattice", 12, 36, {}),
    "probability-lattice": ("probability-lattice", 12, 24, {"weights": WEIGHTS}),
    "stratified": ("slss", (6, 12), 24, {"blocks": (2, 4)}),
    "systematic": ("slss", (6, 12), 24, {"blocks": (2, 4), "systematic": True}),
}


def picture(label: str, name: str, shape: Any, n: int, options: dict[str, Any]) -> None:
    design = geoslss.make_design(name, shape, n, **options)
    drawn = np.zeros(design.shape)
    drawn[tuple(design.draw(seed=2).cells.T)] = 1
    levels = drawn.reshape(-1, *design.shape[-2:])
    blocks = options.get("blocks", (3, 3) if name == "systematic-lattice" else (1, 1))
    figure = Figure(figsize=(1.3, 1.3), layout="constrained")
    side = round(len(levels) ** 0.5)
    for ax, level in zip(figure.subplots(side, side, squeeze=False).flat, levels, strict=True):
        ax.pcolormesh(level * 0.75 + 0.08, cmap="Greens", vmin=0, vmax=1, edgecolors="white", linewidth=0.5)
        rows, columns = level.shape
        ax.hlines(np.linspace(0, rows, blocks[0] + 1), 0, columns, color="0.3", linewidth=0.8, clip_on=False)
        ax.vlines(np.linspace(0, columns, blocks[1] + 1), 0, rows, color="0.3", linewidth=0.8, clip_on=False)
        ax.set(aspect="equal", xlim=(0, columns), ylim=(rows, 0))
        ax.set_axis_off()
    figure.savefig(IMAGES / f"design-{label}.png", dpi=100)


def small_map(survey: geoslss.Survey, name: str) -> None:
    """The exported map, at the size of a page and in few colours, to keep the repository small."""
    image = Image.open(survey.export(IMAGES / name, overwrite=True)).convert("RGB")
    image.thumbnail((1100, 900), Image.Resampling.LANCZOS)
    image.quantize(256, dither=Image.Dither.NONE, kmeans=3).save(IMAGES / name, optimize=True)


def latin_squares() -> None:
    """One sample of each of three designs on a synthetic slope, above the estimates from many such."""
    y, x = (np.indices((16, 16)) + 0.5) / 16
    patch = 130 * np.exp(-((x - 0.27) ** 2 + (y - 0.73) ** 2) / 0.05)
    plants = np.random.default_rng(0).poisson(5 + 130 * x + 40 * (1 - y) + patch)
    titles = {"srs": "Random", "slss": "Latin square", "nested": "Nested Latin square"}
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    panels = figure.subplots(2, 3, height_ratios=[2, 1], sharey="row")
    for (name, title), (above, below) in zip(titles.items(), panels.T, strict=True):
        design = geoslss.make_design(name, plants.shape, 16)
        shown = above.imshow(plants, cmap="YlGn", vmin=0)
        above.scatter(*design.draw(seed=1).cells.T[::-1], marker="s", s=75, c="black", edgecolors="white")
        above.set(title=title, xticks=[], yticks=[])
        for line in (3.5, 7.5, 11.5) if name == "nested" else ():
            above.axhline(line, color="0.2", linewidth=0.8)
            above.axvline(line, color="0.2", linewidth=0.8)
        totals = [plants.size * plants[tuple(design.draw(seed).cells.T)].mean() for seed in range(5000)]
        below.hist(totals, np.linspace(0.7, 1.3, 49) * plants.sum(), color=GREEN)
        below.axvline(plants.sum(), color=RED, label="True total")
        reach = np.quantile(np.abs(np.array(totals) / plants.sum() - 1), 0.95)
        below.set(xlabel="Estimated total", yticks=[])
        below.set_title(f"19 surveys in 20 are within {reach:.0%}", fontsize=10)
        below.spines[["left", "top", "right"]].set_visible(False)
    panels[1, 0].legend(frameon=False, loc="upper left", fontsize=9, handlelength=1, borderpad=0)
    figure.colorbar(shown, ax=panels[0], label="Plants in a cell", shrink=0.8)
    figure.savefig(IMAGES / "latin-squares.png", dpi=100)


def first_survey() -> None:
    """The tutorial's map, and the intervals of surveys with other seeds."""
    survey = geoslss.plan(DATA / "reserve.gpkg", n=40, plot_size=50, seed=1)
    small_map(survey, "first-map.png")
    trees = gpd.read_file(DATA / "reserve_trees.gpkg").to_crs(survey.plots.crs)
    figure = Figure(figsize=(8, 3), layout="constrained")
    ax = figure.subplots()
    for seed in range(1, 41):
        one = survey.redraw(seed)
        one.plots["trees"] = [trees.within(plot).sum() for plot in one.footprints.geometry]
        total, low, high = one.estimate(values="trees").loc[0, ["total", "total_low", "total_high"]]
        colour = GREEN if low <= len(trees) <= high else RED
        ax.errorbar(seed, total, [[total - low], [high - total]], fmt="o", color=colour, markersize=4)
    ax.axhline(len(trees), color="black", linewidth=1, label=f"True total: {len(trees):,}")
    ax.set(xlabel="Seed", ylabel="Trees", ylim=(0, None), xticks=[1, 10, 20, 30, 40])
    ax.legend(frameon=False, loc="lower right")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / "first-intervals.png", dpi=100)


def forest() -> None:
    survey = geoslss.plan(DATA / "stand.gpkg", n=32, plot_radius=10, seed=1)
    small_map(survey, "forest-map.png")
    derive = {"basal_area": "pi * (dbh / 200)^2"}
    table = survey.estimate(DATA / "stand_trees.csv", tally=True, species="species", derive=derive)
    rows = table[table["variable"].str.startswith("basal_area: ")].sort_values("per_ha")
    figure = Figure(figsize=(7, 2.2), layout="constrained")
    ax = figure.subplots()
    reach = rows["per_ha"] - rows["per_ha_low"], rows["per_ha_high"] - rows["per_ha"]
    names = rows["variable"].str.removeprefix("basal_area: ")
    ax.barh(names, rows["per_ha"], xerr=reach, color=GREEN, alpha=0.6, capsize=4)
    ax.set(xlabel="Basal area (m²/ha), with its 95% interval")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / "forest-species.png", dpi=100)


def soil() -> None:
    survey = geoslss.plan(DATA / "reserve.gpkg", n=40, seed=1, **COVARIATES)
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    panels = {
        "elevation": ("Elevation (m)", {"cmap": "YlOrBr"}, None),
        "soil": ("Soil class (white has no value)", {"cmap": SOILS, "vmin": 0.5, "vmax": 3.5}, [1, 2, 3]),
    }
    for ax, (name, (label, style, ticks)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        with rasterio.open(DATA / f"{name}.tif") as raster:
            west, south, east, north = raster.bounds
            shown = ax.imshow(raster.read(1, masked=True), extent=(west, east, south, north), **style)
        survey.region.boundary.plot(ax=ax, color="0.2", linewidth=0.8)
        ax.scatter(survey.plots["x"], survey.plots["y"], s=28, c="black", edgecolors="white", zorder=3)
        ax.set_axis_off()
        figure.colorbar(shown, ax=ax, label=label, ticks=ticks, location="bottom", shrink=0.7, pad=0.02)
    figure.savefig(IMAGES / "soil-covariates.png", dpi=100)


def main() -> None:
    for label, case in PICTURES.items():
        picture(label, *case)
    latin_squares()
    first_survey()
    forest()
    soil()
    small_map(geoslss.plan("50x80", n=20, plot_size=1, seed=1), "meadow-map.png")
    survey = geoslss.plan(DATA / "reserve.gpkg", n=37, plot_size=30, reserves=4, seed=3)
    small_map(survey, "map.png")
    survey = geoslss.plan(DATA / "reserve.gpkg", n=50, plot_size=30, seed=1, **COVARIATES)
    survey.plot_covariates()[0].figure.savefig(IMAGES / "covariates.png", dpi=100)
    options = {"n": 36, "plot_size": 100, "target_error": 12, "overwrite": True}
    geoslss.compare(
        DATA / "reserve_trees.gpkg", region=DATA / "reserve.gpkg", figure=IMAGES / "compare.png", **options
    )


if __name__ == "__main__":
    main()
