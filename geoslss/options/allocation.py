"""How a plan shares its plots among strata, as users write it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ..checks import finite, whole
from ..errors import GeoslssError

NEYMAN = "neyman"
RULES = ("proportional", "equal", NEYMAN)
_PAIR = r"(.+?)=\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:[,;]|$)"


def checked_allocation(value: Any, least: int = 1) -> str | dict[str, int] | None:
    """One of the `RULES`, plots by stratum, or the name of a field that holds them."""
    if value is None:
        return None
    if isinstance(value, str) and "=" not in value and value.strip():
        return value.strip().lower() if value.strip().lower() in RULES else value.strip()
    sizes = _by_stratum(
        value, "--allocation", f"{', '.join(RULES)}, a field, or plots by stratum like wet=10,dry=20"
    )
    return {name: whole(size, f"The allocation to stratum {name}", least) for name, size in sizes.items()}


def checked_sd(value: Any, allocation: Any) -> str | dict[str, float] | None:
    """Standard deviations by stratum, or the name of a field that holds them."""
    if (value is None) == (allocation == NEYMAN):
        raise GeoslssError(
            "--allocation neyman and --sd go together: the plots follow each stratum's area times its "
            "standard deviation. Give both, as in --allocation neyman --sd wet=3,dry=8, or neither."
        )
    if value is None or (isinstance(value, str) and "=" not in value):
        return value and value.strip()
    spreads = _by_stratum(value, "--sd", "a field, or a number for each stratum like wet=3,dry=8.5")
    return {name: finite(sd, f"--sd of stratum {name}", positive=True) for name, sd in spreads.items()}


def _by_stratum(value: Any, flag: str, forms: str) -> dict[str, Any]:
    if hasattr(value, "to_dict"):
        value = value.to_dict()
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, str) and "=" in value and not re.sub(_PAIR, "", value.strip()):
        found = re.findall(_PAIR, value.strip())
        pairs = [(name, finite(number, f"{flag} for stratum {name.strip()}")) for name, number in found]
    else:
        raise GeoslssError(f"{flag} must be {forms}; got {value!r}.")
    named = {str(name).strip(): number for name, number in pairs}
    if len(named) < len(pairs):
        raise GeoslssError(f"{flag} names a stratum twice: {value!r}. Give each once.")
    return named
