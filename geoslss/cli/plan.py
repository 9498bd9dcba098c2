"""geoslss plan"""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..designs.table import DESIGNS
from ..errors import GeoslssError
from . import shared

if TYPE_CHECKING:
    from ..api.survey import Survey


class _WithDesigns(shared.Declared):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Designs"):
            formatter.write_dl([(name, entry.summary) for name, entry in DESIGNS.items()])


@partial(shared.command, kind=_WithDesigns)
def plan(
    region: str, output: str, figure: str | None, overwrite: bool, as_json: bool, **options: Any
) -> None:
    """Draw plots in REGION, a polygon file, a boundary or a raster, and save the survey.

    With no map, REGION is a width and a length, like 50x80 in metres or 200x300ft.
    """
    from ..disk.atomic import check_figure, check_not_input, check_target, writing

    for target in (output, figure):
        check_not_input(target, region, options["strata"], *shared.inputs("plan", options))
    check_target(output, overwrite)
    if figure is not None:
        check_figure(figure, overwrite)
        if not (options["covariates"] or options["covariate_classes"]):
            raise GeoslssError(
                "--figure draws the covariates, so give --covariate or --covariate-classes with it. "
                "For a map, export the survey as .png or .pdf."
            )

    from ..api.plan import plan as draw

    survey = draw(region, **options)
    with ExitStack() as pending:
        if figure is not None:
            from ..report.covariates import write_covariates

            # Drawn first and moved into place last, so that a failure of either leaves neither.
            write_covariates(survey._record, pending.enter_context(writing(figure, overwrite)))
        path = survey.save(output, overwrite=overwrite)
    tell(survey, path, as_json, figure)


def tell(survey: Survey, path: Path, as_json: bool, figure: str | None = None) -> None:
    """Print a survey that was just saved."""
    from ..geo.crs import describe_crs
    from ..planning.summary import measured
    from ..storage.versions import frame_size

    if not as_json:
        click.echo(f"{survey}\nSaved:     {path}")
        if figure:
            click.echo(f"Figure:    {figure}")
        return
    meta, plan = survey._meta, survey._meta.options
    facts = {
        "path": str(path),
        "design": plan.design,
        "layout": plan.layout,
        "seed": meta.seed,
        "n": plan.n,
        **frame_size(meta),
        "plots": len(survey.plots) - plan.reserves,
        "reserves": plan.reserves,
        "crs": describe_crs(survey.plots.crs),
        "summary": str(survey),
    }
    if meta.protocol:
        facts["measured"] = measured(meta)
    shared.print_json(facts)
