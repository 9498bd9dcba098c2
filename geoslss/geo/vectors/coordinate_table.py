"""Geometry from a plain table: a column of well-known text, or two columns of coordinates."""

from __future__ import annotations

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...errors import GeoslssError, listed
from ..crs import parse_crs
from .features import Features

_WKT = r"(?i)\s*(SRID=\d+;)?\s*(MULTI)?(POLYGON|LINESTRING|POINT|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)"
# The words that name x and y, in any part of a heading, and whether they are in degrees.
_AXES = (
    ("lon|long|lng|longitude|longitud|länge|laenge", "lat|latitude|latitud|breite", True),
    (
        "easting|east|utme|rechtswert|ostwert|^e$|utm e",
        "northing|north|utmn|hochwert|nordwert|^n$|utm n",
        False,
    ),
    ("x|xcoord|utmx", "y|ycoord|utmy", None),
)


def read_text(path: Path, name: str) -> pd.DataFrame:
    """A delimited text file, with every cell as text."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    text = re.sub(r"\Asep=.\s*", "", text.strip())
    header = re.sub(r'"[^"]*"', "", text.partition("\n")[0])
    separator = next((mark for mark in "\t;|," if mark in header), r"\s+")
    if separator == r"\s+" and re.search(_WKT, text):
        separator = "\t"  # a lone column, whose commas and spaces are part of the geometry
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(io.StringIO(text), sep=separator, dtype=str, index_col=False)
    except (ValueError, pd.errors.ParserWarning):
        raise GeoslssError(
            f"Cannot read {name} as a table: it is empty, or has rows with more cells than its header. "
            "Put quotes round cells that hold the separator, such as WKT or numbers with decimal commas."
        ) from None


def with_geometry(table: pd.DataFrame, name: str, assume_crs: Any) -> Features:
    """The rows of a table as features."""
    table = table.dropna(how="all")
    texts = table.astype(object).fillna("").astype(str)
    shapes = [column for column in texts if texts[column].str.match(_WKT).any()]
    if len(shapes) > 1:
        raise GeoslssError(f"{name} has several columns of geometry: {listed(shapes)}. Keep only one.")
    if shapes:
        used, cells = shapes, texts[shapes[0]].str.replace(r"(?i)SRID=\d+;", "", regex=True).str.strip()
        geometries = shapely.from_wkt(cells.to_numpy(object), on_invalid="ignore")
        _check_cells(cells, shapely.is_missing(geometries) & (cells != ""), name, "well-known text (WKT)")
        codes = texts[shapes[0]].str.extract(r"(?i)SRID=(\d+);")[0].dropna().unique()
        if len(codes) > 1:
            raise GeoslssError(f"The rows of {name} are in several CRSs: {listed(codes)}. Put them in one.")
        crs = f"EPSG:{codes[0]}" if len(codes) else None
    else:
        used, crs = _axes(list(table.columns), name, assume_crs), None
        geometries = shapely.points(*(_numbers(texts[column], name) for column in used))
    table = table.drop(columns=used).reset_index(drop=True)
    for column in table:
        with suppress(ValueError, TypeError):
            table[column] = pd.to_numeric(table[column])
    return Features(geometries, table, crs, name)


def _axes(columns: list[Any], name: str, assume_crs: Any) -> list[Any]:
    """The columns of x and y. Of several pairs, the one that suits the CRS."""
    degrees = None if assume_crs is None else parse_crs(assume_crs, "--assume-crs").is_geographic
    words = [re.sub(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", " ", str(one)).strip().lower() for one in columns]
    pairs = []
    for *patterns, in_degrees in _AXES:
        x, y = (
            [one for one, text in zip(columns, words, strict=True) if re.search(rf"\b({pattern})\b", text)]
            for pattern in patterns
        )
        if x and y and x != y:
            pairs.append((0 if in_degrees == degrees else 1 if in_degrees is None else 2, x, y))
    if not pairs:
        raise GeoslssError(
            f"There is no geometry in {name}, whose columns are: {listed(columns, 30) or 'none'}. A table "
            "needs a column of WKT, or two headed lon and lat, easting and northing, or x and y."
        )
    _, x, y = min(pairs, key=lambda pair: pair[0])
    if len(x) > 1 or len(y) > 1:
        raise GeoslssError(f"{name} has several columns of coordinates: {listed(x + y)}. Keep only two.")
    return x + y


def _numbers(cells: pd.Series, name: str) -> np.ndarray:
    """Decimal numbers, with a point or a comma, and perhaps a degree sign and a hemisphere."""
    found = cells.str.upper().str.extract(
        r"^\s*(?:([-+]?[\d.,]+(?:E[-+]?\d+)?)\s*°?|([\d.,]+)\s*°?\s*([NESW]))\s*$"
    )
    digits = found[0].where(found[0].notna(), found[1]).astype(object).fillna("").astype(str)
    numbers = pd.to_numeric(digits.str.replace(",", "."), errors="coerce").to_numpy(float)
    _check_cells(cells, np.isnan(numbers), name, "a plain decimal number, such as -3.2051")
    return np.where(found[2].isin(["S", "W"]), -numbers, numbers)


def _check_cells(cells: pd.Series, bad: Any, name: str, wanted: str) -> None:
    if bad.any():
        row = cells.index[np.argmax(bad)]
        raise GeoslssError(
            f"Row {row + 2} of {name} has {cells[row][:40]!r} under {cells.name}. Write it as {wanted}."
        )
