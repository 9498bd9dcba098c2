"""The points of a file or of an object in memory."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import GeoslssError
from .features import Features
from .layers import named, titles
from .reading import from_memory, open_layers


def read_point_layer(source: Any, layer: str | None, what: str) -> Features:
    """The layer of that name, or else the only one of points. `what` names a source that is in memory."""
    if not isinstance(source, (str, os.PathLike)):
        if layer is not None:
            raise GeoslssError(f"--layer chooses among the layers of a file, but {what} is in memory.")
        return replace(from_memory(source), name=what)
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
