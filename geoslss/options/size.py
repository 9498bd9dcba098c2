"""The options of `size`."""

from __future__ import annotations

from . import shared
from .declaration import EVERYDAY, MORE, Option, in_groups

_EVERYDAY = [
    Option(
        "--cv PERCENT",
        "Coefficient of variation (%)",
        "The standard deviation among plots, as a percentage of their mean. By stratum, like wet=40,dry=90.",
    ),
    Option(
        "--sd VALUE",
        "Standard deviation",
        "Instead of a CV: the standard deviation among plots. By stratum, like wet=3,dry=8.",
    ),
    Option(
        "--target-error PERCENT",
        "Target error (%)",
        "Half the width of the interval that you want, as a percentage of the estimate.",
        "float",
        required=True,
    ),
    Option(
        "--mean VALUE",
        "Mean",
        "The mean, in the units of the standard deviation: overall, or by stratum like wet=12,dry=20.",
    ),
]
_MORE = [
    shared.CONFIDENCE,
    Option(
        "--area A=AREA,B=AREA",
        "Areas of the strata",
        "Each stratum's area, like wet=30,dry=120 or wet=74ac,dry=1km2.",
    ),
    Option(
        "--population N",
        "Possible plots or sites",
        "How many plots or sites there are to choose from: in all, or by stratum like wet=40,dry=155.",
    ),
    shared.JSON,
]
OPTIONS = in_groups({EVERYDAY: _EVERYDAY, MORE: _MORE})
