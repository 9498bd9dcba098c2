"""The options of `estimate` that say how to read the field's tables."""

from __future__ import annotations

from typing import Any

import click

from ..vocabulary import ABSENT_POLICIES, BELOW_LIMIT_POLICIES, UNLISTED_POLICIES

_OPTIONS = [
    click.option(
        "--species", metavar="COLUMN", help="Long tables: the column that names each row's species."
    ),
    click.option("--tally", is_flag=True, help="Long tables: each row is one individual."),
    click.option("--absent", type=click.Choice(ABSENT_POLICIES), help="What a plot with no rows was."),
    click.option("--id-column", metavar="COLUMN", help="The column of plot names, if it is not found."),
    click.option("--layer", metavar="NAME", help="The sheet, layer or zipped file to read."),
    click.option("--encoding", metavar="NAME", help="The text encoding of COUNTS, like cp1252."),
    click.option("--decimal", metavar="MARK", help="The decimal mark of COUNTS: a point or a comma."),
    click.option("--subplots", metavar="COLUMN", help="The column that numbers the subplots of a plot."),
    click.option(
        "--unlisted",
        type=click.Choice(UNLISTED_POLICIES),
        help="With --species: what a species or layer with no row in a plot is.",
    ),
    click.option(
        "--where", multiple=True, metavar="CONDITION", help='Read only such rows, like "year = 2026".'
    ),
    click.option(
        "--below-limit",
        type=click.Choice(BELOW_LIMIT_POLICIES),
        help="Take values below a detection limit as 0, or half the limit.",
    ),
]


def reading_options(command: Any) -> Any:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
