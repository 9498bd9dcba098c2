"""Features from a plain table: a column of well-known text, or two columns of coordinates."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...errors import GeoslssError, listed
from ...tables.cells import distinct, each, text
from ...tables.table import Table
from ...tables.typed import typed_columns
from ..crs import parse_crs, source_crs
from .coordinates import WKT, check_cells, coordinate_marks, find_axes, read_coordinates
from .features import Features, Places

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)


def with_geometry(table: Table, where: str | None, assume_crs: Any) -> Features:
    """The rows that a condition picks, as features. The others need no position."""
    assumed = None if assume_crs is None else parse_crs(assume_crs, "--assume-crs")
    shapes = [i for i, cells in enumerate(table.columns) if _holds_wkt(cells)]
    if len(shapes) > 1:
        names = listed(table.names[i] for i in shapes)
        raise GeoslssError(f"{table.source} has several columns of geometry: {names}. Keep only one.")
    used = shapes or find_axes(table, assumed)
    attributes = _attributes(table, used, set() if shapes else coordinate_marks(table, used))
    rows = np.arange(len(table.lines))
    places = Places(table.unit, table.lines)
    features = Features(rows, attributes, None, table.source, places, table.code_page)
    features = features.matching(where, typed=True)
    table = table.take(features.table.index.to_numpy())
    if not shapes:
        xy = read_coordinates(table, used, source_crs(None, assume_crs, table.source))
        return replace(features, geometries=shapely.points(*xy))
    geometries, crs = _shapes(table, shapes[0])
    return replace(features, geometries=geometries, crs=crs)


def _holds_wkt(cells: np.ndarray) -> bool:
    return any(map(re.compile(WKT).match, (cell for cell in distinct(cells)[1] if isinstance(cell, str))))


def _shapes(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    """The geometries of a column, and the CRS that it names."""
    cells = each(table.columns[column], text, object)
    codes = list(dict.fromkeys(found[1] for cell in cells if (found := _SRID.match(cell))))
    if len(codes) > 1:
        raise GeoslssError(
            f"The rows of {table.source} are in several CRSs: {listed(codes)}. Put them in one."
        )
    plain = np.array([_SRID.sub("", cell, count=1) for cell in cells], object) if codes else cells
    geometries = shapely.from_wkt(plain, on_invalid="ignore")
    check_cells(table, column, shapely.is_missing(geometries) & (cells != ""), "well-known text (WKT)")
    return shapely.force_2d(geometries), f"EPSG:{codes[0]}" if codes else None


def _attributes(table: Table, used: list[int], marks: set[str]) -> pd.DataFrame:
    """The other columns, each under a name of its own. One with neither a name nor a cell is left out."""
    others = [i for i in range(len(table.names)) if i not in used]
    columns = typed_columns([table.columns[i] for i in others], table.point_is_usual, marks)
    named: dict[str, np.ndarray] = {}
    for i, cells in zip(others, columns, strict=True):
        if table.names[i] or pd.notna(cells).any():
            name = first = table.names[i] or f"Unnamed: {i}"
            for number in range(1, len(named) + 1):
                if name in named:
                    name = f"{first}.{number}"
            named[name] = cells
    return pd.DataFrame(named, index=range(len(table.lines)))
