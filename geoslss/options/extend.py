"""The options of `extend`."""

from __future__ import annotations

from dataclasses import replace

from . import plan, shared
from .declaration import EVERYDAY, MORE, Option, in_groups

_OF_PLAN = {option.name: option for option in plan.OPTIONS}
_EVERYDAY = [
    shared.SURVEY,
    replace(shared.N, label="Plots to add", help="How many plots to add.", required=False),
    replace(_OF_PLAN["output"], label="Larger survey file"),
]
_MORE = [
    Option(
        "--allocation A=5,B=10",
        "New plots per stratum",
        "The new plots of some strata. By default each stratum grows in proportion.",
    ),
    shared.SEED,
    _OF_PLAN["overwrite"],
    shared.JSON,
]
OPTIONS = in_groups({EVERYDAY: _EVERYDAY, MORE: _MORE})
