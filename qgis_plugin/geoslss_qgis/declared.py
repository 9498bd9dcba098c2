"""The dialogs' parameters, made from the options that the library declares."""

from __future__ import annotations

from typing import Any

from . import layers, options, results
from .library import LIBRARY

# The widget for each type of option, and for each type that may be repeated.
_SINGLE = {
    "text": "Text",
    "int": "Count",
    "float": "Number",
    "switch": "Switch",
    "crs": "Crs",
    "file": "File",
    "raster": "Raster",
    "vector": "Features",
    "table": "Table",
    "survey": "Survey",
    "output": "Destination",
}
_REPEATED = {"raster": "Rasters", "file": "Files"}
_WIDGETS = {**vars(options), **vars(layers), **vars(results), "Text": options.Option}


def declared(command: str) -> list[options.Option]:
    return [_parameter(option, box) for option in LIBRARY["options"][command] for box in option["dialog"]]


def _widget(option: dict[str, Any]) -> str:
    if option["choices"]:
        return "Choice"
    if option["repeatable"]:
        return _REPEATED.get(option["type"], "Names")
    return "Pair" if len(option["values"]) == 2 else _SINGLE[option["type"]]


def _parameter(option: dict[str, Any], box: dict[str, Any]) -> options.Option:
    settings, help = dict(box["settings"]), box["help"] or option["help"]
    if option["choices"]:
        default = settings.setdefault("defaultValue", option["default"] or options.AUTOMATIC)
        settings["options"] = [default] * (default not in option["choices"]) + option["choices"]
    elif option["default"]:
        help += f" Default: {option['default']}."
    # Of two boxes for one option, either may stay blank.
    if option["required"] and len(option["dialog"]) == 1:
        settings["optional"] = False
    return _WIDGETS[box["widget"] or _widget(option)](
        box["name"] or option["word"].upper(),
        box["label"] or option["label"],
        help,
        advanced=box["advanced"] or option["advanced"],
        flag=option["flag"],
        **settings,
    )
