"""Zipped maps and incomplete shapefiles, made readable without touching the user's folder."""

from __future__ import annotations

import shutil
import zipfile
from pathlib import Path

import pyogrio

from ...disk.literal import literal
from ...errors import GeoslssError
from ..offline import configured

_IN_ARCHIVES = {".shp", ".gpkg", ".kml", ".geojson", ".json", ".gml", ".fgb", ".tab", ".mif", ".gdb"}
_FAILING_THOSE = {".gpx", ".dxf"}
_SIDECARS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}
_LARGEST_ARCHIVE = 4_000_000_000


def datasets_in(path: Path, scratch: Path) -> dict[Path, tuple[str, ...]]:
    """What GDAL should open for a path, each with its folders in the archive. `scratch` takes the files."""
    suffix = path.suffix.lower()
    if suffix not in (".zip", ".kmz") and not _lacks_index(path):
        return {path: ()}
    scratch.mkdir()
    if suffix == ".shp":
        for file in _siblings(path):
            shutil.copyfile(file, scratch / file.name)
    else:
        _unpack(path, scratch)
    files = [file for file in sorted(scratch.rglob("*")) if not file.name.startswith("._")]
    found = [file for file in files if file.suffix.lower() in _IN_ARCHIVES]
    found = found or [file for file in files if file.suffix.lower() in _FAILING_THOSE]
    if not found:
        raise GeoslssError(f"There is no polygon file in {path.name}. Unzip it and give the file itself.")
    for file in filter(_lacks_index, found):
        with configured({"SHAPE_RESTORE_SHX": True}):
            pyogrio.list_layers(literal(file))
    return {file: file.relative_to(scratch).parts[:-1] for file in found}


def _unpack(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_ARCHIVE:
            raise GeoslssError(f"{path.name} is too large to unpack. Unzip it and give the file itself.")
        try:
            archive.extractall(folder)
        except RuntimeError:  # a password, or a compression method that Python lacks
            raise GeoslssError(f"Cannot unpack {path.name}. Unzip it and give the file itself.") from None


def _siblings(path: Path) -> list[Path]:
    return [f for f in path.parent.iterdir() if f.stem == path.stem and f.suffix.lower() in _SIDECARS]


def _lacks_index(path: Path) -> bool:
    return path.suffix.lower() == ".shp" and not any(path.with_suffix(s).exists() for s in (".shx", ".SHX"))
