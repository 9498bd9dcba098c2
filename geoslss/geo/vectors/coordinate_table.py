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
from pyproj import CRS

from ...errors import GeoslssError, listed, warn
from ..crs import describe_crs, parse_crs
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
# How a heading or a cell names the negative and the positive half of x, and of y.
_HALVES = (("w|west|oeste|ouest", "e|east|este|est|ost"), ("s|south|sur|sul|sud|süd", "n|north|norte|nord"))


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


def with_geometry(table: pd.DataFrame, name: str, assume_crs: Any, listing: bool = False) -> Features:
    """The rows of a table as features. `listing` is for sites and lines, whose attributes go to the field."""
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
        assumed = None if assume_crs is None else parse_crs(assume_crs, "--assume-crs")
        marks = [[one for one in texts if _only(texts[one], "|".join(words))] for words in _HALVES]
        used, crs = _axes([one for one in texts if one not in marks[0] + marks[1]], name, assumed), None
        xy = [_numbers(texts[column], name) for column in used]
        if assumed is None or assumed.is_geographic:
            xy = [_signed(xy[i], texts, used[i], marks[i], _HALVES[i], name) for i in (0, 1)]
        else:
            _check_zone(texts, assumed, name)
        geometries = shapely.points(*xy)
    table = table.drop(columns=used).reset_index(drop=True)
    if listing and (trimmed := table.columns.map(lambda name: str(name).strip())).is_unique:
        table.columns = trimmed
    for column in table:
        with suppress(ValueError, TypeError):
            table[column] = _attribute(table[column]) if listing else pd.to_numeric(table[column])
    return Features(geometries, table, crs, name)


def _attribute(cells: pd.Series) -> pd.Series:
    """Numbers, also with a decimal comma that cannot mark thousands. Codes such as 007 stay text."""
    if pd.api.types.infer_dtype(cells) != "string":
        return cells
    cells = spelt = cells.str.strip()
    filled = cells.dropna()
    if filled.str.match(r"0\d").any():
        return cells
    if (
        filled.str.fullmatch(r"-?\d+,(?:\d\d?|\d{4,})|-?0,\d+").any()
        and not filled.str.contains(".", regex=False).any()
    ):
        spelt = cells.str.replace(",", ".")
    with suppress(ValueError):
        return pd.to_numeric(spelt)
    return cells


def _axes(columns: list[Any], name: str, assumed: CRS | None) -> list[Any]:
    """The columns of x and y. Of several pairs, the one that suits the CRS."""
    degrees = None if assumed is None else assumed.is_geographic
    words = list(map(_words, columns))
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


def _words(heading: Any) -> str:
    return re.sub(r"[\W_\dº]+|(?<=[a-z])(?=[A-Z])", " ", str(heading)).strip().lower()


def _only(cells: pd.Series, pattern: str) -> bool:
    """Whether a column has some text, all of which fits a pattern."""
    filled = cells[cells.str.strip() != ""].str.strip().str.lower()
    return len(filled) > 0 and bool(filled.str.fullmatch(f"(?:{pattern})").all())


def _signed(
    degrees: np.ndarray, texts: pd.DataFrame, column: Any, marks: list[Any], words: tuple[str, str], name: str
) -> np.ndarray:
    """Degrees made negative where their heading, or a column of hemispheres, says south or west."""
    negative, positive = (bool(re.search(rf"\b({one})\b", _words(column))) for one in words)
    said, source = np.full(len(degrees), negative and not positive), column
    # Under a heading such as aspect, and away from the coordinate, the same letters mean something else.
    hints = r"\b(hemi?s?\w*|n ?s|s ?n|e ?w|w ?e|ref|lat\w*|lon\w*)\b"
    after = list(texts)[list(texts).index(column) + 1 :][:1]
    if marks := [one for one in marks if re.search(hints, _words(one))] or [m for m in marks if m in after]:
        source, cells = marks[0], texts[marks[0]].str.strip().str.lower()
        _check_cells(cells, cells == "", name, "the hemisphere of that row")
        said = cells.str.fullmatch(f"(?:{words[0]})").to_numpy(bool)
    elif not said.any():
        return degrees
    if (degrees < 0).any() and ((degrees < 0) != said)[degrees != 0].any():
        raise GeoslssError(
            f"The signs under {column} in {name} disagree with the hemisphere that {source} names. "
            "Remove the hemisphere, and write south and west as negative numbers."
        )
    if said.any() and source != column:
        warn(f"{column} in {name} is read as {words[0].split('|')[1]}, as {source} says.")
    return np.where(said, -np.abs(degrees), degrees)


def _check_zone(texts: pd.DataFrame, crs: CRS, name: str) -> None:
    """Warn of a column of UTM zones that are not the CRS's. It may just be the site's own zones."""
    if not (zone := re.fullmatch(r"(\d+)([NS])", crs.utm_zone or "")):
        return
    # Bands C to M lie south of the equator. S is a northern band, but is also written for south.
    fitting = rf"0?{zone[1]} ?[{'c-ms' if zone[2] == 'S' else 'n-x'}]?"
    for column in texts:
        cells, titled = texts[column], re.search(r"zon[ea]|[fh]uso|\butm\b", _words(column))
        if titled and _only(cells, r"\d\d? ?[c-x]?") and not _only(cells, fitting):
            warn(
                f"{name} has {listed(cells.unique())} under {column}, but was read as {describe_crs(crs)}. "
                "If that is its UTM zone, the plots are in the wrong place: name it with --assume-crs."
            )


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
