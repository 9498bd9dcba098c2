"""geoslss check"""

from __future__ import annotations

from typing import Any

import click

from . import shared


@shared.command
def check(survey: str, as_json: bool, **options: Any) -> None:
    """List every problem in the COUNTS of a SURVEY, and show how many plots are done.

    The exit status is 1 if there are problems.
    """
    from ..api.survey import load
    from ..report.problems import problems_text

    table = load(survey).check(**options)
    if as_json:
        shared.print_json({"problems": table.to_dict("records"), **table.attrs})
    else:
        click.echo(problems_text(table))
    if len(table):
        raise click.exceptions.Exit(1)
