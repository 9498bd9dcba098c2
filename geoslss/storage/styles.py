"""The look of a survey and its entry form, as QGIS and QField read them from the `layer_styles` table."""

from __future__ import annotations

import html
import re
import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timezone
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405

# XML is only built here, never parsed.
import geopandas as gpd

from ..disk.layer_table import undisturbed
from ..disk.sqlite import create_table, select, table_names
from ..units import SYSTEMS
from ..vocabulary import (
    INACCESSIBLE,
    KIND_LABELS,
    MEASURED,
    NON_TARGET,
    PLANNED,
    REPLACED,
    RESERVE,
    STANDS_FOR,
    STATUSES,
    UNKNOWN,
)
from .metadata import Metadata

# Shape as well as colour tells the statuses apart, for grey prints and colour-blind eyes.
_MARKS = {
    PLANNED: ("circle", "230,159,0,255"),
    MEASURED: ("square", "0,158,115,255"),
    INACCESSIBLE: ("triangle", "213,94,0,255"),
    NON_TARGET: ("pentagon", "130,130,130,255"),
    UNKNOWN: ("star", "240,228,66,255"),
    REPLACED: ("cross_fill", "204,121,167,255"),
    RESERVE: ("diamond", "86,180,233,255"),
}
_DOCTYPE = "<!DOCTYPE qgis>\n"
_DARK = "35,35,35,255"
_CLEAR = "0,0,0,0"
# Fill and line; then the width of the line and the size of a point, in millimetres.
_BACKGROUNDS = {
    "footprints": ("230,159,0,70", "170,110,0,255", "0.25", "4.2"),
    "region": ("90,150,80,25", "40,90,40,255", "0.6", "1.6"),
    "grid": (_CLEAR, "120,120,120,130", "0.12", "1"),
}
_COLUMNS = {
    "f_table_catalog": "TEXT(256)",
    "f_table_schema": "TEXT(256)",
    "f_table_name": "TEXT(256)",
    "f_geometry_column": "TEXT(256)",
    "styleName": "TEXT(30)",
    "styleQML": "TEXT",
    "styleSLD": "TEXT",
    "useAsDefault": "BOOLEAN",
    "description": "TEXT",
    "owner": "TEXT(30)",
    "ui": "TEXT(30)",
    "update_time": "DATETIME",
}


def write_styles(
    database: sqlite3.Connection, layers: Mapping[str, gpd.GeoDataFrame], meta: Metadata
) -> None:
    """Give each layer of a new GeoPackage its default style. The form shows the columns' kinds."""
    now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.000Z")
    rows = [
        ("", "", name, "geom", name, _style(name, layer, meta), "", True, "geoslss", "", None, now)
        for name, layer in layers.items()
    ]
    create_table(database, "layer_styles", _COLUMNS, rows)


def renew_styles(
    database: sqlite3.Connection,
    old: Mapping[str, gpd.GeoDataFrame],
    old_meta: Metadata,
    layers: Mapping[str, gpd.GeoDataFrame],
    meta: Metadata,
) -> None:
    """Fit the styles that are still as we wrote them for the `old` layers to the new ones.

    A user's own style only learns that `stands_for` is no field value, or every plot would look measured.
    """
    if "layer_styles" not in table_names(database):
        return
    # A file from before `stands_for` gained that column as it was read.
    earlier = replace(old_meta, has_stands_for=False)
    query = "UPDATE layer_styles SET styleQML = ? WHERE f_table_name = ? AND styleQML = ?"
    with undisturbed(database, "layer_styles"):
        for name, style in select(database, "layer_styles", ["f_table_name", "styleQML"]):
            if name not in layers or not isinstance(style, str):
                continue
            if any(_is_ours(style, name, old[name], one) for one in (old_meta, earlier)):
                database.execute(query, (_style(name, layers[name], meta), name, style))
            elif name == "plots" and meta.has_stands_for:
                renewed = style.replace(
                    "'pi', 'weight', 'area_m2'", f"'pi', 'weight', '{STANDS_FOR}', 'area_m2'"
                )
                database.execute(query, (renewed, name, style))


def has_own_styles(database: sqlite3.Connection) -> bool:
    """Whether a style was saved from a GIS. Those of every release of ours start and are described alike."""
    if "layer_styles" not in table_names(database):
        return False
    rows = select(database, "layer_styles", ["styleQML", "description"])
    return any(not str(style).startswith(_DOCTYPE) or described != "geoslss" for style, described in rows)


def _is_ours(style: object, name: str, layer: gpd.GeoDataFrame, meta: Metadata) -> bool:
    if name == "plots":
        # The form lists the columns that there were when it was made, in the order that they had then.
        found = re.findall(r'<field name="([^"]*)"><editWidget', str(style))
        columns = [column for column in map(html.unescape, found) if column != "fid"]
        layer = gpd.GeoDataFrame(columns=list(dict.fromkeys(columns)), geometry=[])
    return style == _style(name, layer, meta)


def _style(name: str, layer: gpd.GeoDataFrame, meta: Metadata) -> str:
    is_plots = name == "plots"
    root = Element(
        "qgis",
        version="3.22.0",
        styleCategories="LayerConfiguration|Symbology|Labeling|Fields|Forms|AttributeTable",
        labelsEnabled=str(int(is_plots)),
        readOnly=str(int(not is_plots)),
    )
    if is_plots:
        _by_status(root, _shown_status(meta))
        _labels(root)
        _form(root, [column for column in layer if column != layer.geometry.name], meta)
    else:
        geometry = str(layer.geom_type.iloc[0]) if len(layer) else "Polygon"
        _background(
            _grid_legend(root, meta) if name == "grid" else _plain(root), geometry, *_BACKGROUNDS[name]
        )
    if "plot_id" in layer:
        SubElement(root, "previewExpression").text = '"plot_id"'
    return _DOCTYPE + tostring(root, encoding="unicode")


def _options(parent: Element, values: Mapping[str, str]) -> Element:
    options = SubElement(parent, "Option", type="Map")
    for name, value in values.items():
        SubElement(options, "Option", type="QString", name=name, value=value)
    return options


def _symbol(symbols: Element, kind: str, properties: Mapping[str, str]) -> None:
    symbol = SubElement(symbols, "symbol", type=kind, name=str(len(symbols)), alpha="1", clip_to_extent="1")
    _options(SubElement(symbol, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"}), properties)


def _shown_status(meta: Metadata) -> str:
    """A QGIS expression for the status as the estimate takes it: an unmarked plot with a value is measured.

    It looks at whatever columns the layer has by then, so that one added in the field counts too.
    """
    others = ", ".join(
        map(_literal, ("fid", "status", "notes", SYSTEMS[meta.units].searched, *meta.plan_columns))
    )
    value = f"NOT array_contains(array({others}), @element) AND to_string(map_get(@row, @element)) <> ''"
    values = f"with_variable('row', attributes(), array_length(array_filter(map_akeys(@row), {value})))"
    unmarked = f"coalesce(status, '') IN ('', '{PLANNED}', '{RESERVE}')"
    return f"CASE WHEN {unmarked} AND {values} > 0 THEN '{MEASURED}' ELSE status END"


def _literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def _by_status(root: Element, status_shown: str) -> None:
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr=status_shown)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    # The empty category catches every other value, so that no plot drops off the map.
    for status, (shape, colour) in {**_MARKS, "": ("circle", "255,255,255,255")}.items():
        label = status or "other"
        SubElement(categories, "category", value=status, label=label, symbol=str(len(symbols)), render="true")
        _symbol(symbols, "marker", {"name": shape, "color": colour, "outline_color": _DARK, "size": "2.6"})


def _plain(root: Element) -> Element:
    return SubElement(root, "renderer-v2", type="singleSymbol")


def _grid_legend(root: Element, meta: Metadata) -> Element:
    """Say what the lines are. Uneven cells could be taken for tracks or stands, so they start unticked."""
    shown = meta.grid_matters and meta.options.layout == "regular"
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    rule = {"key": "cells", "label": "cells that spread the plots", "checkstate": str(int(shown))}
    SubElement(SubElement(renderer, "rules", key="grid"), "rule", rule, symbol="0")
    return renderer


def _background(renderer: Element, geometry: str, fill: str, line: str, width: str, size: str) -> None:
    symbols = SubElement(renderer, "symbols")
    outline = {"color": fill, "outline_color": line, "outline_width": width}
    if "Point" in geometry:
        _symbol(symbols, "marker", {"name": "circle", "size": size, **outline})
    elif "Line" in geometry:
        _symbol(symbols, "line", {"line_color": line, "line_width": width})
    else:
        _symbol(symbols, "fill", outline)


def _labels(root: Element) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    font = {"fontSize": "9", "fontWeight": "50", "namedStyle": "Regular", "textColor": _DARK}
    text = SubElement(settings, "text-style", font, fieldName="plot_id", isExpression="0", textOpacity="1")
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.7", bufferColor="255,255,255,255")
    SubElement(settings, "placement", placement="6", dist="0.3", distUnits="MM", offsetType="1", priority="8")
    SubElement(settings, "rendering", drawLabels="1", obstacle="1")


def _form(root: Element, columns: list[str], meta: Metadata) -> None:
    """The form is QGIS's generated one, so that a column added later appears in it too."""
    fields, editable = SubElement(root, "fieldConfiguration"), SubElement(root, "editable")
    for name in ["fid", *columns]:
        # A text box leaves a number blank until one is typed, where a spin box would offer 0.
        kind = {"fid": "Hidden", "status": "ValueMap"}.get(name, "TextEdit")
        widget = SubElement(SubElement(fields, "field", name=name), "editWidget", type=kind)
        # On one line, the end of the instructions would be out of sight.
        options = _options(SubElement(widget, "config"), {"IsMultiline": "true"} if name == "search" else {})
        if name == "status":
            choices = SubElement(options, "Option", type="List", name="map")
            for status in STATUSES:
                _options(choices, {status: status})
        SubElement(editable, "field", name=name, editable=str(int(name not in ("fid", *meta.plan_columns))))
    aliases = SubElement(root, "aliases")
    for name, kind in meta.kinds.items():
        SubElement(aliases, "alias", field=name, name=f"{name} ({KIND_LABELS[kind]})")
    SubElement(root, "editorlayout").text = "generatedlayout"
    # In the table, fid would pass for the plot's number. QGIS adds the columns that are not named here.
    table = SubElement(SubElement(root, "attributetableconfig"), "columns")
    SubElement(table, "column", type="field", name="fid", hidden="1", width="-1")
