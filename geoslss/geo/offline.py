"""Keeping GDAL to the files on this computer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyogrio

from ..errors import GeoslssError
from .safe_xml import parse_xml

# For the links that `check_local` does not know. With a proxy of no known kind, curl opens no socket.
OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
}
_SERVICE = re.compile(
    rb"<(GDAL_WMS|GDAL_WMTS|WCS_GDAL|OGRWFSDataSource|TileMap|(\w+:)?(W[MF][ST]_(MS_)?)?Capabilities)\b"
    rb'|"gdal_streamed_alg"'
)
_VIRTUAL = re.compile(rb"<(VRTDataset|OGRVRTDataSource|GDALTileIndexDataset)", re.IGNORECASE)
_SOURCE_TAGS = {"sourcefilename", "sourcedataset", "srcdatasource", "indexdataset"}
_REMOTE = re.compile(r"[a-z]{2}://|/vsi(?!zip/|gzip/|tar/)|[<{]", re.IGNORECASE)
# A driver's prefix, as in PG:dbname=x, is a connection unless the driver is one that reads files.
_PREFIX = re.compile(r"(?!(netcdf|hdf\w+|gpkg|csv|gtiff_dir|zarr|sentinel2\w*):)\w{2,}:", re.IGNORECASE)


@contextmanager
def configured(options: dict[str, Any]) -> Iterator[None]:
    """Set options of the GDAL that reads vectors, for the time of a block."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def head(path: Path) -> bytes:
    """The start of a file, which tells its format. Empty for a folder or a file that cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(2048)
    return b""


def check_local(path: Path, seen: frozenset[Path] = frozenset()) -> None:
    """Refuse a file that stands for a web service or a database, itself or through the files it names."""
    start = head(path)
    if b"\0" in start or path in seen:
        return
    sources = []
    if _VIRTUAL.search(start):
        for tag in parse_xml(path.read_bytes(), path.name).iter():
            named = [(tag.tag, tag.text or ""), *tag.attrib.items()]
            sources += [text.strip() for key, text in named if key.lower() in _SOURCE_TAGS]
    if _SERVICE.search(start) or any(_REMOTE.search(one) or _PREFIX.match(one) for one in sources):
        raise GeoslssError(
            f"{path.name} takes its data from a server, and geoslss reads only files. "
            "Save the data as a GeoPackage or GeoTIFF in a GIS, and give that."
        )
    for source in set(sources):
        for file in {path.parent / source, Path(source)}:
            check_local(file.resolve(), seen | {path})
