"""The plots as a GIS layer: GeoJSON in longitude and latitude, or a shapefile on a grid."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from ..disk.atomic import INCOMPLETE
from ..disk.gdal_names import plainly_named
from ..errors import GeoslssError, listed, warn
from ..progress import track
from ..storage.record import SurveyRecord
from .crew import rows
from .grid import Grid, on_grid

_NAME_BYTES = 10
_TEXT_BYTES = 254
_MOST_FIELDS = 255
# Numbers are stored as digits: 18 characters for a whole one, and else 24, of which up to 15 are decimals.
_WHOLE_BELOW, _REAL_BELOW, _DECIMALS = 10**17, 1e22, 15
SHAPEFILE_PARTS = (
    *(".shp", ".shx", ".dbf", ".prj", ".cpg"),
    # Indexes and projections that other programs add. Left over from an older file, they hide or move plots.
    *(".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".idm", ".ind", ".ixs", ".mxs", ".qpj"),
    ".shp.xml",
)


def write_geojson(table: pd.DataFrame, path: Path) -> None:
    """Write RFC 7946 points."""
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('{"type": "FeatureCollection", "features": [')
        for index, plot in enumerate(
            track(rows(table.replace([math.inf, -math.inf], None)), "Writing plots")
        ):
            position = [plot[axis] for axis in ("lon", "lat", "z") if plot.get(axis) is not None]
            geometry = {"type": "Point", "coordinates": position}
            feature = {"type": "Feature", "geometry": geometry, "properties": plot}
            stream.write((",\n" if index else "\n") + json.dumps(feature, default=str))
        stream.write("\n]}\n")


def write_shapefile(record: SurveyRecord, table: pd.DataFrame, path: Path, grid: Grid) -> None:
    """Write points with all their parts."""
    if len(table.columns) > _MOST_FIELDS:
        raise GeoslssError(
            f"A shapefile holds {_MOST_FIELDS} columns, and the plots have {len(table.columns)}. "
            "Export to .geojson or .csv."
        )
    table = on_grid(record, table, grid)
    z = table.get("z")
    if z is not None and not grid.crs.is_geographic:
        z = z / grid.size  # a GIS takes heights to be in the unit of the grid
    points = gpd.points_from_xy(table["x"], table["y"], z, crs=grid.crs)
    layer = gpd.GeoDataFrame(_fitted(table), geometry=points)
    with plainly_named(path) as plain:
        pyogrio.write_dataframe(layer, str(plain), driver="ESRI Shapefile", encoding="UTF-8")
        if not _reads_back(layer, plain):
            raise OSError(INCOMPLETE)


def _reads_back(layer: gpd.GeoDataFrame, path: Path) -> bool:
    """GDAL reports no failure of the writes that it leaves until a shapefile is closed."""
    projection = path.with_suffix(".prj")
    if projection.exists() and not projection.read_bytes().rstrip().endswith(b"]"):
        return False
    back = pyogrio.read_dataframe(path)
    return (
        path.with_suffix(".cpg").read_bytes() == b"UTF-8"
        and back.shape == layer.shape
        and back["plot_id"].tolist() == layer["plot_id"].tolist()
        and back.get_coordinates().equals(layer.get_coordinates())
    )


def _fitted(table: pd.DataFrame) -> pd.DataFrame:
    """Shorten names and text to a shapefile's limits, and say so, before GDAL does it silently."""
    kept = [name for name in table if _cut(re.sub(r"\W", "_", name), _NAME_BYTES) == name]
    taken, renamed = {name.lower() for name in kept}, {}
    for name in table.columns.difference(kept, sort=False):
        plain = re.sub(r"\W", "_", name)
        short, copy = _cut(plain, _NAME_BYTES), 1
        while short.lower() in taken:
            copy += 1
            short = f"{_cut(plain, _NAME_BYTES - len(str(copy)) - 1)}_{copy}"
        taken.add(short.lower())
        renamed[name] = short
    if renamed:
        changes = listed(f"{name!r} is {short}" for name, short in renamed.items())
        warn(f"A shapefile's column names have at most {_NAME_BYTES} plain characters, so {changes}.")

    fitted = table.rename(columns=renamed)
    for name in fitted:
        if pd.api.types.is_numeric_dtype(fitted[name]):
            if _numbers_fit(fitted[name]):
                continue
            warn(f"Some numbers in {name!r} have too many digits for a shapefile, so that column is text.")
        texts = [None if pd.isna(value) else str(value) for value in fitted[name].tolist()]
        if any(text and "\0" in text for text in texts):
            warn(f"A shapefile cannot hold the null characters in {name!r}, so they are written as spaces.")
            texts = [text and text.replace("\0", " ") for text in texts]
        short_texts = [text and _cut(text, _TEXT_BYTES) for text in texts]
        if short_texts != texts:
            warn(f"A shapefile cuts the text in {name!r} to {_TEXT_BYTES} bytes. GeoJSON keeps all of it.")
        fitted[name] = pd.Series(short_texts, dtype=object)
    return fitted


def _numbers_fit(column: pd.Series) -> bool:
    """Whether every number comes back from a shapefile, a tiny one to six digits at least."""
    sizes = np.abs(column.dropna().to_numpy(float))
    if column.dtype.kind != "f":
        return bool((sizes < _WHOLE_BELOW).all())
    tiny = sizes[sizes < 1]
    return bool((sizes < _REAL_BELOW).all()) and np.allclose(tiny.round(_DECIMALS), tiny, rtol=1e-6, atol=0)


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")
