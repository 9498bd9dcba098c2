"""geoslss size"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from . import shared


@shared.command
def size(as_json: bool, **options: Any) -> None:
    """Find how many plots reach a target error.

    Give a guessed CV, or an earlier survey's standard deviation and mean, overall or by stratum.
    """
    from ..api.size import sample_size

    result = sample_size(**options)
    if as_json:
        shared.print_json(asdict(result))
    else:
        click.echo(str(result))
