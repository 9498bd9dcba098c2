"""The options of `protocol`."""

from __future__ import annotations

from ..vocabulary import STARTERS
from . import estimate, shared
from .declaration import EVERYDAY, Box, Option, in_groups

_DRAFTING = "Reading the table"
_SOURCES = [
    Box(
        "STARTER",
        "Choice",
        "Starter",
        "A short protocol that is usable as it is, and has comments on what to change.",
        settings={"options": list(STARTERS), "defaultValue": None, "optional": True},
    ),
    Box("SOURCE", "Table", "Draft from a table", "Your own table or layer. Each guess is marked."),
    Box(
        "SURVEY",
        "Survey",
        "A survey's own",
        "A survey whose protocol you want to read or edit.",
        settings={"optional": True},
    ),
    Box("MORE_SOURCE", "Files", "Further tables", "More files to draft from.", group=_DRAFTING),
]

OPTIONS = in_groups(
    {
        EVERYDAY: [
            Option(
                "SOURCE",
                "Starter or table",
                f"{', '.join(STARTERS)}; or your own table, to draft a protocol from; or a survey that "
                "has one.",
                "table",
                required=True,
                repeatable=True,
                dialog=_SOURCES,
            ),
            Option(
                "--output FILE.toml",
                "Protocol file",
                "The file to write. Without it, the protocol is printed.",
                "output",
                keyword="path",
                short="-o",
                dialog=[Box(settings={"fileFilter": "Protocols (*.toml)"})],
            ),
            shared.OVERWRITE,
        ],
        _DRAFTING: [one for one in estimate.OPTIONS if one.name in ("id_column", "layer", "encoding")],
    }
)
