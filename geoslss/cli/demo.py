"""geoslss demo"""

from __future__ import annotations

import filecmp
import os
import shutil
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
@click.argument("folder", metavar="[DIR]", required=False)
@click.option("--seed", type=int, metavar="S", help="Another seed than 1 gives other plots.")
@click.option("--data", is_flag=True, help="Only copy the manual's sample data, by default to sample_data.")
def demo(folder: str | None, seed: int | None, data: bool, overwrite: bool) -> None:
    """Survey a wood whose every pine is mapped, and compare the estimate with the truth.

    The files go in the folder DIR, by default geoslss-demo.
    """
    if not data:
        _survey(Path(folder or "geoslss-demo"), 1 if seed is None else seed, overwrite)
    elif seed is None:
        _copy_data(Path(folder or "sample_data"), overwrite)
    else:
        raise GeoslssError("--data only copies files, so it takes no --seed. Leave one of them out.")


def _copy_data(folder: Path, overwrite: bool) -> None:
    """Copy the files that the folder lacks. One that the user has changed is replaced only on request."""
    from ..disk.atomic import check_target, writing

    _make(folder)
    files = [path for path in sorted(sample_data().iterdir()) if path.is_file() and path.suffix != ".py"]
    wanted = [
        path
        for path in files
        if not ((folder / path.name).is_file() and filecmp.cmp(path, folder / path.name, shallow=False))
    ]
    for path in wanted:
        check_target(folder / path.name, overwrite)
    for path in wanted:
        with writing(folder / path.name, overwrite) as scratch:
            shutil.copyfile(path, scratch)
    click.echo(f"The sample data is in the folder {folder}. Its README.md describes each file.")


def _survey(folder: Path, seed: int, overwrite: bool) -> None:
    import pandas as pd

    from ..api.plan import plan
    from ..disk.atomic import writing
    from ..geo.rasters.surface import read_raster
    from ..report.text import estimates_text

    out = _folder(folder, overwrite)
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
    _make(chosen)
    return chosen


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GeoslssError(f"Could not make the folder {folder}: {error.strerror}. Choose another.") from None
