"""The options of `check`."""

from __future__ import annotations

from . import estimate, shared
from .declaration import EVERYDAY, MORE, READING, in_groups

_OF_ESTIMATE = {option.name: option for option in estimate.OPTIONS}
_READING = ("layer", "id_column", "below_limit", "decimal", "encoding")

OPTIONS = in_groups(
    {
        EVERYDAY: [shared.SURVEY, _OF_ESTIMATE["counts"], shared.PROTOCOL],
        READING: [_OF_ESTIMATE[name] for name in _READING],
        MORE: [shared.PANEL, shared.JSON],
    }
)
