"""Zipped maps and incomplete shapefiles, made readable without touching the user's folder."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from pathlib import Path

import pyogrio

from ...disk.literal import literal
from ...errors import GeoslssError
from ..offline import configured

_IN_ARCHIVES = {".shp", ".gpkg", ".kml", ".geojson", ".json", ".gml", ".fgb", ".tab", ".mif", ".gdb"}
_FAILING_THOSE = {".gpx", ".dxf"}
_SIDECARS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}
_PICTURES = (".jpg", ".jpeg", ".png", ".gif", ".bmp", ".tif", ".tiff", ".pdf", ".mp4")
_LARGEST_ARCHIVE, _LARGEST_XML = 500_000_000, 150_000_000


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


def check_archive(path: Path) -> list[str]:
    """Refuse an archive that would unzip to too much, and give the members that a map may need."""
    with zipfile.ZipFile(path) as archive:
        sizes = {one.filename: one.file_size for one in archive.infolist()}
    sizes = {name: size for name, size in sizes.items() if not name.lower().endswith(_PICTURES)}
    check_xml_size(sum(size for name, size in sizes.items() if name.lower().endswith(".kml")), path.name)
    if sum(sizes.values()) > _LARGEST_ARCHIVE:
        raise GeoslssError(
            f"{path.name} unzips to more than {_LARGEST_ARCHIVE:,} bytes, which is the limit for an archive. "
            "Unzip it and give the file itself, or save only the features that you need."
        )
    return list(sizes)


def check_xml_size(size: int, name: str) -> None:
    """Refuse XML that would have to be held in memory, where it takes many times its size."""
    if size > _LARGEST_XML:
        raise GeoslssError(
            f"{name} holds more than {_LARGEST_XML:,} bytes of data, which is the limit for such a file. "
            "Save the features that you need as a GeoPackage, and give that."
        )


def _unpack(path: Path, folder: Path) -> None:
    members = check_archive(path)
    with zipfile.ZipFile(path) as archive:
        try:
            archive.extractall(folder, members)
        except (RuntimeError, zlib.error, EOFError):  # a password, a method that Python lacks, or damage
            raise GeoslssError(f"Cannot unpack {path.name}. Unzip it and give the file itself.") from None


def _siblings(path: Path) -> list[Path]:
    return [f for f in path.parent.iterdir() if f.stem == path.stem and f.suffix.lower() in _SIDECARS]


def _lacks_index(path: Path) -> bool:
    return path.suffix.lower() == ".shp" and not any(path.with_suffix(s).exists() for s in (".shx", ".SHX"))
