"""The options of `check`."""

from __future__ import annotations

from dataclasses import replace

from . import estimate, shared

_READING = ("below_limit", "id_column", "layer", "encoding", "decimal")
_AS_IN_ESTIMATE = {option.name: option for option in estimate.OPTIONS}

OPTIONS = [
    shared.SURVEY,
    _AS_IN_ESTIMATE["counts"],
    _AS_IN_ESTIMATE["protocol"],
    shared.PANEL,
    *(replace(_AS_IN_ESTIMATE[name], advanced=True) for name in _READING),
    shared.JSON,
]
