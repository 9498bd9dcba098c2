"""The classes of a raster: their names in the file, and those that the user picks."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ... import limits, progress
from ...checks import column_names
from ...disk.literal import literal
from ...errors import GeoslssError, listed
from ..safe_xml import parse_xml
from .band import Band, Window

# What GDAL's attribute tables say a column is for.
_USAGES = {"2": "name", "5": "value"}
_NAME_COLUMNS = (
    "^name$",
    "class.?name|label",
    "name",
    "class|categ|cover|type|habitat|descr",
    "^(?!.*(colou?r|rgb|hex))",
)


def stratum_name(value: Any) -> str:
    """A field's or a pixel's value as a name, or "" for a blank.

    Examples
    --------
    >>> [stratum_name(value) for value in (1.0, 2.5, " oak ", None)]
    ['1', '2.5', 'oak', '']
    """
    if pd.isna(value) is True:
        return ""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def class_values(band: Band, window: Window) -> np.ndarray:
    """The values that a window holds, in rising order."""
    values = np.empty(0, dtype=band.dtype)
    for strip in progress.track(band.strips(window), f"Reading {band.name}"):
        for pixels, valid in map(band.read, strip):
            values = np.union1d(values, pd.unique(pixels[valid]))
        check_classes(values, band.name)
    return values


def check_classes(values: np.ndarray, name: str) -> None:
    """Refuse a raster of measurements."""
    most = limits.MAX_STRATA if (values == values.round()).all() else 20
    if len(values) > most:
        raise GeoslssError(
            f"--strata and --classes need a raster of classes, but {name} has more than {most:,} different "
            "values. Reclassify it into a few whole numbers."
        )


def class_names(band: Band) -> dict[str, str]:
    """Names by value: from the raster's categories, its attribute table, or ArcGIS's table beside it."""
    described = parse_xml(band.as_vrt(), band.name)
    bands = described.findall("VRTRasterBand")
    own = bands[band.index - 1] if bands else described
    names = {str(value): stratum_name(tag.text) for value, tag in enumerate(own.iter("Category"))}
    if not any(names.values()):
        table = own.find("GDALRasterAttributeTable")
        beside = band.path if band.index == 1 else None
        names = _table_names(_table_beside(beside) if table is None else _attribute_table(table))
    return {value: name for value, name in names.items() if name}


def _attribute_table(table: Any) -> pd.DataFrame:
    fields = table.findall("FieldDefn")
    columns = [_USAGES.get(field.findtext("Usage"), field.findtext("Name")) for field in fields]
    rows = pd.DataFrame([[cell.text for cell in row] for row in table.iter("Row")], columns=columns)
    if "value" not in rows.columns.str.lower():
        # Erdas Imagine has a row for every value in turn.
        rows["value"] = float(table.get("Row0Min", 0)) + rows.index * float(table.get("BinSize", 1))
    return rows


def _table_beside(path: Path | None) -> pd.DataFrame:
    if path is not None and (file := path.with_name(f"{path.name}.vat.dbf")).is_file():
        with suppress(DataSourceError, DataLayerError, UnicodeError):
            meta, _, _, columns = pyogrio.raw.read(literal(file), read_geometry=False)
            return pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    return pd.DataFrame()


def _table_names(table: pd.DataFrame) -> dict[str, str]:
    columns = {str(name).lower(): column for name, column in table.items()}
    texts = [
        name
        for name, column in columns.items()
        if pd.to_numeric(column, errors="coerce").count() < column.count()
    ]
    likely = [name for pattern in _NAME_COLUMNS for name in texts if re.search(pattern, name)]
    if "value" not in columns or not likely:
        return {}
    values = pd.to_numeric(columns["value"], errors="coerce")
    return dict(zip(map(stratum_name, values), map(stratum_name, columns[likely[0]]), strict=True))


def labelled(values: Any, names: dict[str, str]) -> dict[str, str]:
    """A distinct stratum name for each value. The order is that of the values, whatever they are called.

    Examples
    --------
    >>> labelled(["3", "1", "2"], {"1": "Wood", "2": "Wood"})
    {'1': 'Wood (1)', '2': 'Wood (2)', '3': '3'}
    """
    labels = {value: names.get(value, value) for value in sorted(values)}
    uses = Counter(labels.values())
    return {value: label if uses[label] == 1 else f"{label} ({value})" for value, label in labels.items()}


def pick_classes(band: Band, classes: Any) -> np.ndarray:
    """The pixel values that `classes` stands for: values or names, as a list or with commas between."""
    values, names = class_values(band, band.whole), class_names(band)
    present = {stratum_name(value): value for value in values}

    def meaning(word: str) -> set[str]:
        named = {value for value, name in names.items() if _plain(name) == _plain(word)}
        with suppress(ValueError):
            value = stratum_name(float(word))
            if value in present and named - {value}:
                raise GeoslssError(
                    f"--classes {word} is both a value of {band.name} and the name of its value "
                    f"{listed(sorted(named))}. Rename that class in a GIS."
                )
            named |= {value} & {*present, *names}
        return named

    kept: set[str] = set()
    words = ",".join(column_names(classes)).split(",")
    while words:
        # The longest run first, as a name may hold commas: "Developed, open space".
        runs = ((end, meaning(",".join(words[:end]))) for end in range(min(len(words), 10), 0, -1))
        end, found = next((run for run in runs if run[1]), (0, set()))
        if not found:
            known = (f"{value} ({names[value]})" if value in names else value for value in present)
            raise GeoslssError(
                f"--classes names {words[0].strip()!r}, which is no class of {band.name}. "
                f"Its classes are: {listed(known, 30)}."
            )
        kept, words = kept | found, words[end:]
    if not kept & set(present):
        raise GeoslssError(f"No pixel of {band.name} is of the --classes given. Choose others.")
    return np.array([value for text, value in present.items() if text in kept])


def _plain(name: str) -> str:
    return "".join(name.split()).casefold()
