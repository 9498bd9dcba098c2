"""geoslss plan"""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from ..designs.table import DESIGNS
from . import shared


class _WithDesigns(shared.Declared):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Designs"):
            formatter.write_dl([(name, entry.summary) for name, entry in DESIGNS.items()])


@partial(shared.command, kind=_WithDesigns)
def plan(region: str, output: str, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Draw plots in REGION, a polygon file, a boundary or a raster, and save the survey."""
    from ..disk.atomic import check_not_input, check_target

    check_not_input(output, region, options["strata"], *shared.inputs("plan", options))
    check_target(output, overwrite)

    from ..api.plan import plan as draw
    from ..geo.crs import describe_crs

    survey = draw(region, **options)
    path = survey.save(output, overwrite=overwrite)
    if not as_json:
        click.echo(f"{survey}\nSaved:     {path}")
        return
    meta = survey._meta.stored()
    shared.print_json(
        {
            "path": str(path),
            **{name: meta[name] for name in ("design", "layout", "seed", "n", "area_m2")},
            "plots": len(survey.plots) - options["reserves"],
            "reserves": options["reserves"],
            "crs": describe_crs(survey.plots.crs),
            "summary": str(survey),
        }
    )
