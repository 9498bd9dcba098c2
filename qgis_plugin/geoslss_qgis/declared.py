"""The dialogs' parameters, made from the options that the library declares."""

from __future__ import annotations

from typing import Any

from . import layers, options, results
from .bands import Band, Bands, band_box
from .forms import EXAMPLES, OPENING, groups
from .library import LIBRARY
from .tables import Table

# The widget for each type of option, and for each type that may be repeated.
_SINGLE = {
    "text": "Text",
    "int": "Count",
    "float": "Number",
    "size": "Text",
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
_WIDGETS = {**vars(options), **vars(layers), **vars(results), "Table": Table, "Text": options.Option}


def _box(name: str, widget: str, label: str, help: str, **settings: Any) -> dict[str, Any]:
    return {"name": name, "widget": widget, "label": label, "help": help, "group": "", "settings": settings}


# Further boxes, for the forms of an option's value that its first box cannot take.
_FURTHER = {
    ("plan", "region"): [
        _box("REGION_SIZE", "Sides", "Region with no map", "Instead: its width and length, like 50x80.")
    ],
    ("plan", "plot_size"): [
        _box("PLOT_SIDES", "Sides", "Rectangular plot", "A plot's width and length, like 20x50.")
    ],
    ("plan", "weights"): [
        _box(
            "WEIGHTS_FIELD",
            "Column",
            "Weights from a field",
            "For sites and lines: give each feature plots in proportion to this field.",
            parentLayerParameterName="REGION",
        )
    ],
    ("plan", "covariate"): [
        _box(
            "COVARIATE_FIELDS",
            "Names",
            "Fields as covariates",
            "For sites and lines: fields of measurements.",
        )
    ],
    ("plan", "covariate_classes"): [
        _box(
            "COVARIATE_CLASS_FIELDS", "Names", "Fields of classes", "For sites and lines: fields of classes."
        )
    ],
}
# Conditions and formulas may hold commas, so they get a line each.
_A_LINE_EACH = ("CONDITION", "FORMULA")
# The boxes whose layer has the columns that a command's options name, and the words that stand for a column.
_TABLES = {
    "estimate": ["COUNTS", "SURVEY"],
    "check": ["COUNTS", "SURVEY"],
    "protocol": ["SOURCE"],
    "plan": ["REGION"],
    "compare": ["PILOT"],
}
_COLUMNS = {"COLUMN", "FIELD", "BEFORE", "REFERENCE"}
_MAY_BE_COLUMNS = {"ALLOCATION", "SD", "COVARIATE_FIELDS", "COVARIATE_CLASS_FIELDS"}


def declared(command: str) -> list[options.Option]:
    boxes = [
        _parameter(command, option, box)
        for option in LIBRARY["options"][command]
        for box in option["dialog"] + _FURTHER.get((command, option["word"]), [])
    ]
    for raster in [box for box in boxes if isinstance(box, layers.Raster)]:
        # Few rasters need their band named, so that box is never among the everyday ones.
        if raster.group == groups(command)[0]:
            boxes.append(_band_of(raster, ""))
        else:
            boxes.insert(boxes.index(raster) + 1, _band_of(raster, raster.group))
    return boxes


def _band_of(raster: layers.Raster, group: str) -> Band:
    name, label = band_box(raster.name), raster.label.removesuffix(" as a raster")
    if isinstance(raster, layers.Rasters):
        help = (
            f"Use only these bands of “{raster.label}”, by number or description. "
            "With several rasters, put the layer's name first, like stack:2."
        )
        return Bands(name, f"{label}: bands", help, group=group, example="All, or like 2, height")
    help = f"The band of “{raster.label}” to use, by number or description."
    return Band(name, f"{label}: band", help, group=group, example="The first, or like 2 or height")


def _widget(option: dict[str, Any]) -> str:
    if option["choices"]:
        return "Choice"
    if option["repeatable"]:
        return _REPEATED.get(option["type"], "Lines" if option["usage"].endswith(_A_LINE_EACH) else "Names")
    return "Pair" if len(option["values"]) == 2 else _SINGLE[option["type"]]


def _parameter(command: str, option: dict[str, Any], box: dict[str, Any]) -> options.Option:
    settings, help = dict(box["settings"]), box["help"] or option["help"]
    name = box["name"] or option["word"].upper()
    if option["choices"]:
        unsaid = "area" if name == "FRAME" else options.AUTOMATIC
        default = settings.setdefault("defaultValue", option["default"] or unsaid)
        settings["options"] = [default] * (default not in option["choices"]) + option["choices"]
    elif option["default"]:
        help += f" Default: {option['default']}."
        settings["opens_at"] = option["default"]
    # Of two boxes for one option, either may stay blank.
    if option["required"] and len(option["dialog"]) == 1:
        settings["optional"] = False
    if _COLUMNS.intersection(option["values"]) or name in _MAY_BE_COLUMNS:
        settings["columns_of"] = _TABLES.get(command, [])
    settings.setdefault("opens_at", OPENING.get(f"{command} {name}"))
    return _WIDGETS[box["widget"] or _widget(option)](
        name,
        box["label"] or option["label"],
        help,
        group=box["group"] or option["group"],
        example=EXAMPLES.get(f"{command} {name}", ""),
        flag=option["flag"],
        **settings,
    )
