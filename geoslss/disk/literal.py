"""File names that GDAL and its wrappers take just as they are spelt."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..errors import GeoslssError


class _Verbatim(str):
    """pyogrio parses every name as a URI, unless the name says that it starts with ``/vsi``.

    It has no switch for this, and would read ``final!v2.gpkg`` as ``v2.gpkg``, and cut a name at ``;``.
    """

    def __str__(self) -> str:
        return self

    def startswith(self, prefix: Any, *span: Any) -> bool:
        return prefix == "/vsi" or super().startswith(prefix, *span)


def literal(path: str | os.PathLike[str]) -> str:
    """The name to hand to pyogrio, rasterio or GDAL to read a file on disk, whatever characters it has.

    Pass the result on as it is, and not through geopandas or `Path`, which would parse it again.
    A zip is not opened as an archive.

    Examples
    --------
    >>> literal("zip:final!v2.gpkg") == os.path.join(os.getcwd(), "zip:final!v2.gpkg")
    True
    """
    # An absolute name cannot be taken for a URL, a driver's prefix or an option.
    name = str(Path(path).absolute())
    if not is_unicode(name):
        raise GeoslssError(
            f"The path {name!r} is in an old text encoding, which GDAL cannot open. Rename it."
        )
    return _Verbatim(f"/.{name}" if name.startswith("/vsi") else name)


def is_unicode(name: str) -> bool:
    """False for a name with bytes that are not UTF-8, as from an old archive or network drive."""
    return not any("\ud800" <= letter <= "\udfff" for letter in name)


def expanded(path: str | os.PathLike[str]) -> Path:
    """Read a leading ``~/`` as the home folder. In a name such as ``~draft.gpkg`` it is just a character."""
    given = Path(path)
    if len(given.parts) < 2 or os.path.isdir(given.parts[0]):
        return given
    return Path(os.path.expanduser(given))
