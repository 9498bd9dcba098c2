"""geoslss compare"""

from __future__ import annotations

from typing import Any

import click

from . import shared


@shared.command
def compare(pilot: str, as_json: bool, **options: Any) -> None:
    """Rank the designs by their precision on a PILOT.

    The PILOT resembles what you will count: a raster of amounts, a layer with a point for each individual,
    or a CSV grid of numbers with no header.
    """
    from ..comparison import compare as rank
    from ..report.ranking import ranking_text

    table = rank(pilot, **options)
    if as_json:
        shared.print_json({"designs": table.to_dict("records"), **table.attrs})
        return
    click.echo(ranking_text(table))
    if options["figure"]:
        click.echo(f"Saved: {options['figure']}")
