"""geoslss estimate"""

from __future__ import annotations

from typing import Any

import click

from ..vocabulary import ESTIMATORS, INTERVALS, MISSING_POLICIES, VARIANCE_METHODS
from . import shared
from .reading import reading_options
from .text import estimates_text


@click.command()
@click.argument("survey")
@click.argument("counts", nargs=-1)
@click.option(
    "--value", "values", multiple=True, metavar="COLUMN", help="What to estimate.  [default: all numbers]"
)
@click.option("--amount", multiple=True, metavar="COLUMN", help="Estimate an amount found in each plot.")
@click.option("--per-ha", multiple=True, metavar="COLUMN", help="Estimate a density per hectare, like t/ha.")
@click.option("--mean", multiple=True, metavar="COLUMN", help="Estimate a mean, like cover or pH.")
@click.option("--by", metavar="COLUMN", help="Estimate for each class of this column.")
@click.option("--proportion", multiple=True, metavar="COLUMN", help="The share of the ground in each class.")
@click.option("--ratio", multiple=True, metavar="A/B", help="The ratio of two columns' totals.")
@click.option("--change", nargs=2, metavar="BEFORE AFTER", help="The change between two columns.")
@click.option("--baseline", metavar="COUNTS", help="An earlier visit to the same plots: adds the change.")
@click.option("--baseline-where", multiple=True, metavar="CONDITION", help="The earlier visit's rows.")
@click.option("--variance", type=click.Choice(VARIANCE_METHODS), default="auto", help="The variance method.")
@click.option(
    "--estimator", type=click.Choice(ESTIMATORS), default="auto", help="auto is ratio on a ragged grid."
)
@click.option(
    "--missing",
    type=click.Choice(MISSING_POLICIES),
    default="error",
    help="Plots without a value: stop, take them to be like the rest, or take them as zero.",
)
@click.option("--adjust-by", metavar="COLUMN", help="Lost plots are like the measured ones of their class.")
@click.option(
    "--interval",
    type=click.Choice(INTERVALS),
    default="auto",
    help="auto keeps within what is possible; t is symmetric.",
)
@click.option("--confidence", type=float, default=0.95, show_default=True, help="Level of the intervals.")
@click.option("--merge-strata", multiple=True, metavar="A,B", help="Treat these strata as one.")
@reading_options
@click.option("--report", metavar="FILE.html", help="Also write a report with map, figure and methods.")
@click.option("-o", "--output", metavar="FILE.csv", help="Also write the estimates as a table.")
@shared.overwrite
@shared.as_json
def estimate(survey: str, counts: tuple[str, ...], output: str | None, as_json: bool, **options: Any) -> None:
    """Estimate totals from COUNTS, or without it from values typed into the SURVEY's plots layer."""
    from ..api.survey import load
    from ..disk.atomic import check_not_input
    from ..export.results import check_results_target, write_results

    for target in (output, options["report"]):
        check_not_input(target, survey, *counts, options["baseline"])
    if output:
        check_results_target(output, options["overwrite"])
    table = load(survey).estimate(list(counts) if len(counts) > 1 else next(iter(counts), None), **options)
    if output:
        write_results(table, output, options["overwrite"])
    if as_json:
        shared.print_json({"estimates": table.to_dict("records"), **table.attrs})
        return
    click.echo(estimates_text(table))
    for path in filter(None, (output, options["report"])):
        click.echo(f"Saved: {path}")
