"""The layers of a vector file: finding them by name, and reading one."""

from __future__ import annotations

import struct
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...disk.literal import literal
from ...errors import GeoslssError, listed, warn
from ..offline import check_local, head
from .coordinate_table import with_geometry
from .coordinates import NoGeometryError
from .features import Features, Places, bad_where
from .google_earth import rewrite_kml
from .routes import rewrite_routes
from .table_files import frame_table, other_sheet_table, sheet_table, sheet_titles, text_table

_TEXT_TABLES = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_SHEETS = (".ods", ".xls")


@dataclass(frozen=True)
class Layer:
    """What GDAL calls `name` in `dataset`. `path` is what users call it: its folders, then its own name.

    `kind` is the declared type of geometry, or None for a plain table. `cad` narrows a drawing to one layer.
    """

    dataset: Path
    name: str
    path: tuple[str, ...]
    kind: str | None
    cad: str | None = None

    def read(self, where: str | None, shown_as: str, assume_crs: Any) -> Features:
        suffix = self.dataset.suffix.lower()
        if suffix in _WORKBOOKS:
            return with_geometry(sheet_table(self.dataset, self.name, shown_as), where, assume_crs)
        if suffix in _TEXT_TABLES:
            # GDAL passes in silence over broken WKT, but knows a .prj file and other ways to write a shape.
            with suppress(*([NoGeometryError] if self.kind else [])):
                beside = pyogrio.read_info(literal(self.dataset))["crs"] if self.kind else None
                table = text_table(self.dataset, shown_as)
                own = with_geometry(table, where, beside if assume_crs is None else assume_crs)
                return replace(own, crs=own.crs or beside)
        elif self.kind is None:
            as_table = other_sheet_table if suffix in _OTHER_SHEETS else frame_table
            return with_geometry(as_table(self._features(None, shown_as).table, shown_as), where, assume_crs)
        # GDAL compares bytes, and would miss accented text in a file that misstates its encoding.
        plain = not where or where.isascii()
        features = self._features(where if plain else None, shown_as).matching(None if plain else where)
        return features if self.cad is None else features.take((features.table["Layer"] == self.cad).values)

    def _features(self, where: str | None, name: str) -> Features:
        file = literal(self.dataset)
        options = {"layer": self.name, "where": where or None, "force_2d": True, "datetime_as_string": True}
        try:
            try:
                meta, ids, wkb, columns = pyogrio.raw.read(file, return_fids=True, **options)
            except UnicodeDecodeError:
                meta, ids, wkb, columns = pyogrio.raw.read(
                    file, return_fids=True, encoding="ISO-8859-1", **options
                )
        except (ValueError, DataLayerError) as error:
            if not where:
                raise DataLayerError(str(error)) from None
            raise bad_where(where, pyogrio.read_info(file, layer=self.name)["fields"], name) from None
        if self.dataset.suffix.lower() == ".shp" and meta["encoding"].upper() != "UTF-8":
            columns = [list(map(_as_utf8, one)) if one.dtype == object else one for one in columns]
        rows = None if wkb is None else range(len(wkb))
        table = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=rows)
        if wkb is not None and self.kind == "MultiLineString":
            wkb = np.array(list(map(_without_lone_fixes, wkb)), dtype=object)
        try:
            geometries = shapely.from_wkb(wkb)
        except shapely.errors.GEOSException:
            if shapely.__version__.startswith("2.0"):
                raise
            geometries = shapely.from_wkb(wkb, on_invalid="fix")
            if "Line" not in str(self.kind):
                warn(
                    f"Repaired polygons in {name} whose rings were not closed. Check the outline on the map."
                )
        return Features(geometries, table, meta["crs"], name, Places("feature id", ids))


def _without_lone_fixes(wkb: bytes | None) -> bytes | None:
    """A 2-D multi-line without its parts of one point. GPS units record them, and shapely refuses them."""
    if wkb is None or wkb[:5] != struct.pack("<BI", 1, shapely.GeometryType.MULTILINESTRING):
        return wkb
    parts, at = [], 9
    while at < len(wkb):
        (points,) = struct.unpack_from("<I", wkb, at + 5)
        end = at + 9 + 16 * points
        if points > 1:
            parts.append(wkb[at:end])
        at = end
    return wkb[:5] + struct.pack("<I", len(parts)) + b"".join(parts)


def _as_utf8(text: Any) -> Any:
    """Undo the Latin-1 reading of a UTF-8 shapefile that has lost its .cpg. True Latin-1 is left as it is."""
    with suppress(UnicodeError, AttributeError):
        return text.encode("latin-1").decode("utf-8")
    return text


def layers_of(datasets: dict[Path, tuple[str, ...]], scratch: Path, name: str) -> list[Layer]:
    """The layers of some datasets, each with a path of its own. Tables count where there is no map."""
    layers: list[Layer] = []
    for number, (dataset, folders) in enumerate(datasets.items()):
        # An archive may hold a .json or .tab that is no map.
        with suppress(*([DataSourceError] if len(datasets) > 1 and dataset.suffix != ".shp" else [])):
            found = _layers_in(dataset, scratch / f"placemarks-{number}.kml", name)
            if len(datasets) > 1 and [one.path for one in found] != [(dataset.stem,)]:
                folders = (*folders, dataset.name)
            layers += [replace(one, path=folders + one.path) for one in found]
    layers = [one for one in layers if one.kind] or layers
    uses: Counter[tuple[str, ...]] = Counter()
    for i, one in enumerate(layers):
        uses[one.path] += 1
        if uses[one.path] > 1:
            layers[i] = replace(one, path=(*one.path[:-1], f"{one.path[-1]} (#{uses[one.path]})"))
    return layers


def _layers_in(dataset: Path, spare: Path, name: str) -> list[Layer]:
    start, suffix = head(dataset), dataset.suffix.lower()
    if suffix == ".kml" or (b"<kml" in start and b"\0" not in start):
        folders = rewrite_kml(dataset, spare, name)
        return [Layer(spare, str(number), path, "Unknown") for number, path in enumerate(folders)]
    if start.startswith(b"PAR1") and "Parquet" not in pyogrio.list_drivers():
        raise GeoslssError(
            f"{name} is a Parquet file, and the GDAL installed here has no Parquet driver. "
            "Save it as a GeoPackage, in QGIS for example, and give that."
        )
    if suffix in _WORKBOOKS:
        return [Layer(dataset, title, (title,), None) for title in sheet_titles(dataset)]
    check_local(dataset)
    found: list[Any] = [(dataset.stem, None)]
    with suppress(*([DataSourceError, UnicodeError] if suffix in _TEXT_TABLES else [])):
        found = list(pyogrio.list_layers(literal(dataset)))
    layers = [Layer(dataset, title, (title,), kind) for title, kind in found]
    if suffix == ".gpx" and rewrite_routes(dataset, bent := spare.with_suffix(".gpx"), name):
        layers = [replace(one, dataset=bent) if one.name == "routes" else one for one in layers]
    if suffix == ".dxf" and layers:
        whole = layers[0]
        drawn = whole.read(None, name, None).table["Layer"].dropna().unique()
        layers += [replace(whole, path=(whole.name, cad), cad=cad) for cad in drawn]
    return layers


def titles(paths: list[tuple[str, ...]], layers: list[Layer]) -> str:
    """Some paths as --layer takes them, each with just enough of its folders to tell it from the rest."""
    uses = Counter("/".join(path[i:]) for path in _places(layers) for i in range(len(path)))
    endings = (["/".join(path[i:]) for i in range(len(path))][::-1] for path in paths)
    return listed((next((end for end in ends if uses[end] == 1), ends[-1]) for ends in endings), 30)


def _places(layers: list[Layer]) -> list[tuple[str, ...]]:
    """The paths of the layers, and of the folders that hold them."""
    return list(dict.fromkeys(one.path[: i + 1] for one in layers for i in range(len(one.path))))


def _called(layers: list[Layer], wanted: str) -> list[tuple[str, ...]]:
    """The layers and folders whose paths end in a name; in any letter case, if none does as it is spelt."""
    spellings = (wanted, wanted.replace("\\", "/"))
    endings = {path: ["/".join(path[i:]) for i in range(len(path))] for path in _places(layers)}
    exact, loose = (
        [path for path, ends in endings.items() if {*map(fold, ends)} & {*map(fold, spellings)}]
        for fold in (str.strip, str.casefold)
    )
    return exact or loose


def split_names(layers: list[Layer], text: str) -> list[str]:
    """Names with commas between them, unless the whole text is a name."""
    return [text] if _called(layers, text) else [word.strip() for word in text.split(",")]


def named(layers: list[Layer], wanted: str, name: str) -> tuple[list[Layer], list[Layer]]:
    """The layer of that name, if it is one, and those in the folder of that name."""
    found = _called(layers, wanted)
    if not found:
        known = titles([one.path for one in layers], layers)
        raise GeoslssError(f"There is no layer {wanted!r} in {name}. Give --layer one of: {known}.")
    if len(found) > 1:
        # A layer goes before a folder of the same name, and a whole path before the end of a longer one.
        found = [path for path in found if any(one.path == path for one in layers)] or found
        found = [path for path in found if "/".join(path) == wanted] or found
    if len(found) > 1:
        raise GeoslssError(
            f"{name} has several layers named {wanted!r}. Give --layer one of: {titles(found, layers)}."
        )
    within = [one for one in layers if one.path[: len(found[0])] == found[0]]
    return [one for one in within if one.path == found[0]], [one for one in within if one.path != found[0]]
