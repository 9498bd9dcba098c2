"""The blank columns of `plots`, into which values are typed."""

from __future__ import annotations

from ..errors import GeoslssError
from ..protocols.model import BOOLEAN, DATE, INTEGER, NUMBER, Column
from ..tables.headings import key
from .metadata import Metadata

NOTES = "notes"
_TYPES = {NUMBER: "REAL", INTEGER: "INTEGER", BOOLEAN: "BOOLEAN", DATE: "DATE"}


def entry_columns(meta: Metadata) -> dict[str, str]:
    """Their names and SQL types: what a protocol records once for each plot, or else the plan's fields."""
    try:
        protocol = meta.protocol
    except GeoslssError:
        # A protocol that can no longer be read must not keep the field data from being saved.
        return {}
    if protocol is None:
        return dict.fromkeys(meta.fields, "REAL")
    taken = set(map(key, (*meta.plan_columns, "status", NOTES, "fid", "geom", "geometry")))
    return {one.name: _sql_type(one) for one in protocol.plots.recorded if key(one.name) not in taken}


def _sql_type(column: Column) -> str:
    # Codes such as "+", and results such as "<0.5", are written as text even where they mean numbers.
    if column.values or column.below_limit:
        return "TEXT"
    return _TYPES.get(column.type, "TEXT")
