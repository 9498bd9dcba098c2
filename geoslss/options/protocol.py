"""The options of `protocol`."""

from __future__ import annotations

from . import estimate, shared
from .declaration import Box, Option

OPTIONS = [
    Option(
        "SOURCE",
        "Starter or table",
        "forest, soil or vegetation; or your own table, to draft a protocol from; or a survey that has one.",
        "table",
        required=True,
        repeatable=True,
    ),
    Option(
        "--output FILE.toml",
        "Protocol",
        "The file to write. Without it, the protocol is printed.",
        "output",
        keyword="path",
        short="-o",
        dialog=[Box(settings={"fileFilter": "Protocols (*.toml)"})],
    ),
    shared.OVERWRITE,
    *(option for option in estimate.OPTIONS if option.name in ("id_column", "layer", "encoding")),
]
