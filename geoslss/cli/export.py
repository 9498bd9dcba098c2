"""geoslss export"""

from __future__ import annotations

from typing import Any

import click

from . import shared


@shared.command
def export(survey: str, **options: Any) -> None:
    """Write a SURVEY's plots as waypoints, a GIS layer, a field sheet or a map.

    A name in .gpkg gives one self-contained copy of the survey, to send or to keep.
    """
    from ..api.survey import load

    click.echo(f"Saved: {load(survey).export(**options)}")
