"""Record the plots and estimates of a wide set of plans, to show that a change leaves them as they were.

    python benchmarks/same_results.py before.json                 # with the old geoslss installed
    python benchmarks/same_results.py after.json --against before.json

It uses only public calls. With --plain it keeps to the plots and the totals of plain counts, which every
release must agree on.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geoslss

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from combinations import draw_options, draw_statuses, pick, try_plan  # noqa: E402
from surveys import PINES, SAMPLE_DATA, X, sheet  # noqa: E402

RANDOM_PLANS = 150
RESERVE, LONGLEAF = SAMPLE_DATA / "reserve.gpkg", SAMPLE_DATA / "longleaf.tif"
NAMED_PLANS: list[dict[str, Any]] = [
    *({"region": RESERVE, "n": n, "plot_radius": 15} for n in (2, 7, 37, 64, 211)),
    {"region": RESERVE, "n": 40, "plot_size": 30, "strata": "habitat", "reserves": 5},
    {"region": RESERVE, "n": 50, "cell_size": 100, "rotate": "auto"},
    {"region": LONGLEAF, "n": 37, "grid": 20},
    {"region": LONGLEAF, "n": 21, "grid": 20, "design": "rces"},
    {"region": LONGLEAF, "n": 20, "grid": "10x5", "design": "bibsd"},
    {"region": LONGLEAF, "n": 60, "grid": 20, "design": "general-lattice"},
    {"region": LONGLEAF, "n": 40, "grid": 20, "design": "systematic-lattice"},
    {"region": LONGLEAF, "n": 40, "grid": 20, "design": "slss", "blocks": "2x2", "systematic": True},
    {"region": LONGLEAF, "n": 32, "grid": "4x4x4", "design": "cubic-lattice", "z_range": (0, 8)},
]
PILOTS: list[dict[str, Any]] = [
    {"pilot": PINES, "n": 40},
    {"pilot": PINES, "n": 20, "grid": 10, "target_error": 25},
    {"pilot": LONGLEAF, "n": 30, "plot_size": 5},
    {"pilot": np.where(np.tri(20, k=8), PINES, np.nan), "n": 30, "weights": np.indices((20, 20))[0] + 9},
    {"pilot": SAMPLE_DATA / "reserve_trees.gpkg", "n": 24, "plot_size": 60, "region": RESERVE},
    {"pilot": SAMPLE_DATA / "reserve_trees.gpkg", "n": 24, "grid": 12, "region": RESERVE},
]


def surveys(folder: Path) -> Iterator[tuple[str, Any]]:
    for seed in range(RANDOM_PLANS):
        yield f"random {seed}", try_plan(draw_options(np.random.default_rng(seed), folder), seed)
    for seed, options in enumerate(NAMED_PLANS):
        yield f"named {seed}", geoslss.plan(seed=seed, **options)


def results(survey: Any, folder: Path, plain: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "plots", survey.plots.drop(columns="geometry").assign(ground=survey.footprints.area)
    rng = np.random.default_rng(survey.seed)
    lost = pick(rng, [None, "inaccessible", "replaced", *["unknown"] * (not plain)])
    status = draw_statuses(rng, survey.plots, rng.random(len(survey.plots)) < 0.1, lost)
    counts = sheet(survey, 0.3)
    counts = counts.assign(status=status, count=counts["count"].abs().where(status == "measured"))
    if survey.seed % 5 == 0:
        survey = geoslss.load(survey.save(folder / "survey.gpkg", overwrite=True))
        yield "redrawn", survey.redraw(1).plots[["x", "y", "weight"]]
    table = survey.estimate(counts, missing="adjust")
    yield "counts", table[["total", "mean", "per_ha"]] if plain else table
    if not plain:
        counts = counts.assign(side=survey.plots["x"] > X + 100, ph=rng.normal(6, 1, len(counts)))
        yield "domains", survey.estimate(counts, per_ha="count", mean="ph", by="side", missing="adjust")


def record(plain: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, survey in surveys(Path(folder)):
            try:
                for part, table in () if isinstance(survey, str) else results(survey, Path(folder), plain):
                    found |= {f"{name}: {part}: {column}": table[column].tolist() for column in table}
            except geoslss.GeoslssError:
                found[f"{name}: refused"] = [True]
    for number, options in enumerate(() if plain else PILOTS):
        try:
            table = geoslss.compare(**options).astype(object)
        except geoslss.GeoslssError:
            table = pd.DataFrame({"refused": [True]})
        found |= {f"pilot {number}: {column}": table[column].tolist() for column in table}
    return json.loads(json.dumps(found, default=str))


def same(old: list[Any], new: list[Any] | None) -> bool:
    if new is None or len(old) != len(new):
        return False
    if all(isinstance(value, (int, float)) for value in (*old, *new)):
        return bool(np.allclose(old, new, rtol=1e-9, atol=1e-9, equal_nan=True))
    return str(old) == str(new)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("output", type=Path)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--plain", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", geoslss.GeoslssWarning)
    found = record(options.plain)
    options.output.write_text(json.dumps(found))
    if options.against:
        old = json.loads(options.against.read_text())
        changed = [name for name, values in old.items() if not same(values, found.get(name))]
        cases = len({name.split(":")[0] for name in old})
        print(*changed[:40], f"{len(changed)} of {len(old)} columns in {cases} cases differ.", sep="\n")
        sys.exit(bool(changed))


if __name__ == "__main__":
    main()
