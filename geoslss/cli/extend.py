"""geoslss extend"""

from __future__ import annotations

from typing import Any

from . import shared
from .plan import tell


@shared.command
def extend(survey: str, output: str, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Add plots to a SURVEY that is under way. Its plots keep their names, places and data."""
    from ..api.survey import load
    from ..disk.atomic import check_not_input, check_target

    check_not_input(output, survey)
    check_target(output, overwrite)
    larger = load(survey).extend(**options)
    tell(larger, larger.save(output, overwrite=overwrite), as_json)
