"""geoslss export"""

from __future__ import annotations

from typing import Any

import click

from ..vocabulary import EXPORT_SUFFIXES
from . import shared


@click.command()
@click.argument("survey")
@click.option("-o", "--output", required=True, metavar="FILE", help=f"Ends in {' '.join(EXPORT_SUFFIXES)}")
@click.option("--corners", is_flag=True, help="GPX: add waypoints for the plots' corners.")
@click.option("--route", is_flag=True, help="GPX: add a walking route through the plots.")
@click.option(
    "--field",
    "fields",
    multiple=True,
    metavar="NAME[:KIND]",
    help="A column to fill in, instead of the plan's.",
)
@shared.overwrite
def export(survey: str, output: str, **options: Any) -> None:
    """Write a SURVEY's plots as waypoints, a GIS layer, a field sheet or a map.

    A name in .gpkg gives one self-contained copy of the survey, to send or to keep.
    """
    from ..api.survey import load

    click.echo(f"Saved: {load(survey).export(output, **options)}")
