"""geoslss protocol"""

from __future__ import annotations

from typing import Any

import click

from . import shared


@shared.command
def protocol(**options: Any) -> None:
    """Write a protocol, which says what is measured.

    SOURCE is a starter, such as forest or cruise, or your own table to draft one from, or a survey whose
    protocol you want to edit.
    """
    from ..api.protocol import protocol

    made = protocol(**options)
    click.echo(f"Saved: {options['path']}" if options["path"] else made.text.rstrip())
