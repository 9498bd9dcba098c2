"""The points of a file or of an object in memory."""

from __future__ import annotations

import os
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...disk.sqlite import readable
from ...errors import GeoslssError
from ..offline import OFFLINE, configured, head
from .archives import datasets_in
from .features import Features
from .layers import Layer, layers_of, named, titles
from .reading import _FAULTS, _from_memory


def read_point_layer(source: Any, layer: str | None, what: str) -> Features:
    """The layer of that name, or else the only one of points. `what` names a source that is in memory."""
    if not isinstance(source, (str, os.PathLike)):
        if layer is not None:
            raise GeoslssError(f"--layer chooses among the layers of a file, but {what} is in memory.")
        return replace(_from_memory(source), name=what)
    name = Path(source).name
    with open_layers(Path(source), "points") as found:
        layers = [one for one in found if one.kind]
        if not layers:
            raise GeoslssError(f"There is no geometry in {name}. Give points, a raster or a CSV grid.")
        if layer is None:
            chosen = [one for one in layers if "Point" in str(one.kind)] or layers
        else:
            own, below = named(layers, layer, name)
            chosen = own or below
        if len(chosen) > 1:
            known = titles([one.path for one in layers], layers)
            raise GeoslssError(f"{name} has several layers. Give --layer one of: {known}.")
        return chosen[0].read(None, name, None)


@contextmanager
def open_layers(path: Path, content: str) -> Iterator[list[Layer]]:
    """A file's layers, to be read within the block. `content` is what the file should hold."""
    database = head(path).startswith(b"SQLite format 3")
    try:
        with (
            readable(path) if database else nullcontext(path) as file,
            tempfile.TemporaryDirectory(prefix="geoslss-") as scratch,
            configured(OFFLINE),
            warnings.catch_warnings(),
        ):
            # GDAL remarks on measures, ring order and the like, all of which are dealt with later.
            warnings.simplefilter("ignore")
            yield layers_of(datasets_in(file, Path(scratch, "files")), Path(scratch), path.name)
    except (*_FAULTS, sqlite3.Error, UnicodeError, RecursionError) as error:
        reason = str(error).split("; ")[0].rstrip(". ")
        raise GeoslssError(
            f"Cannot read {path.name} as {content} or as a raster ({reason}). "
            "Check that it is complete, or save it again as a GeoPackage or GeoTIFF."
        ) from None
