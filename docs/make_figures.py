"""Draw the README's map and the small picture of each design: python docs/make_figures.py"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import geoslss

DOCS = Path(__file__).resolve().parent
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
    figure.savefig(DOCS / "images" / f"design-{label}.png", dpi=100)


def main() -> None:
    for label, case in PICTURES.items():
        picture(label, *case)
    survey = geoslss.plan(
        DOCS.parent / "sample_data" / "reserve.gpkg", n=37, plot_size=30, reserves=4, seed=3
    )
    survey.export(DOCS / "images" / "map.png", overwrite=True)
    data = DOCS.parent / "sample_data"
    rasters = {"covariates": data / "elevation.tif", "covariate_classes": data / "soil.tif"}
    survey = geoslss.plan(data / "reserve.gpkg", n=50, plot_size=30, seed=1, **rasters)
    survey.plot_covariates()[0].figure.savefig(DOCS / "images" / "covariates.png", dpi=100)


if __name__ == "__main__":
    main()
