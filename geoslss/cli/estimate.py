"""geoslss estimate"""

from __future__ import annotations

from typing import Any

import click

from . import shared


@shared.command
def estimate(survey: str, output: str | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Estimate totals from COUNTS, or without it from values typed into the SURVEY's plots layer."""
    from ..api.survey import load
    from ..disk.atomic import check_not_input
    from ..export.results import check_results_target, write_results
    from ..report.text import estimates_text

    for target in (output, options["report"]):
        check_not_input(target, survey, *shared.inputs("estimate", options))
    if output:
        check_results_target(output, overwrite)
    for name in ("counts", "baseline", "layer"):
        if options[name]:
            options[name] = list(options[name]) if len(options[name]) > 1 else options[name][0]
    table = load(survey).estimate(overwrite=overwrite and bool(options["report"]), **options)
    if output:
        write_results(table, output, overwrite)
    if as_json:
        shared.print_json({"estimates": table.to_dict("records"), **table.attrs})
        return
    click.echo(estimates_text(table))
    for path in filter(None, (output, options["report"])):
        click.echo(f"Saved: {path}")
