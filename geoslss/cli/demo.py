"""geoslss demo"""

from __future__ import annotations

import os
from pathlib import Path

import click

from ..errors import GeoslssError
from ..options.shared import OVERWRITE
from . import shared

_FILES = ("survey.gpkg", "plots.gpx", "field-sheet.csv", "map.png", "counts.csv", "report.html")


def sample_data() -> Path:
    """The sample data: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"


@click.command(params=[shared.parameter(OVERWRITE)])
@click.argument("folder", metavar="[DIR]", default="geoslss-demo")
@click.option("--seed", type=int, default=1, show_default=True, help="Another seed gives other plots.")
def demo(folder: str, seed: int, overwrite: bool) -> None:
    """Survey a wood whose every pine is mapped, and compare the estimate with the truth."""
    import pandas as pd

    from ..api.plan import plan
    from ..disk.atomic import writing
    from ..geo.rasters.surface import read_raster
    from ..report.text import estimates_text

    out = _folder(Path(folder), overwrite)
    survey_file, waypoints, sheet, picture, counts, report = (out / name for name in _FILES)
    census = sample_data() / "longleaf.tif"
    survey = plan(census, n=40, grid=20, seed=seed)
    click.echo(
        f"A census of longleaf pines (Rathbun and Cressie 1994), at an illustrative location.\n\n{survey}\n"
    )
    survey.save(survey_file, overwrite=overwrite)
    for path in (waypoints, sheet, picture):
        survey.export(path, overwrite=overwrite)

    # The field work: each plot is one pixel of the census.
    trees = read_raster(census, max_blocks=400)[1].sums.astype(int)
    found = trees[survey.plots["row"] - 1, survey.plots["col"] - 1]
    with writing(counts, overwrite) as scratch:
        pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": found}).to_csv(scratch, index=False)
    click.echo(estimates_text(table := survey.estimate(counts, report=report, overwrite=overwrite)))
    click.echo(f"\nEstimated total: {table['total'][0]:,.0f}. True total: {trees.sum():,}.")
    click.echo(f"Saved in {out}: {', '.join(_FILES)}")


def _folder(folder: Path, overwrite: bool) -> Path:
    """The folder to write in. A second run goes beside the first, which may have been worked in."""
    chosen, number = folder, 1
    while not overwrite and any(os.path.exists(chosen / name) for name in _FILES):
        number += 1
        chosen = folder / f"run-{number}"
    try:
        chosen.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GeoslssError(f"Could not make the folder {chosen}: {error.strerror}. Choose another.") from None
    return chosen
