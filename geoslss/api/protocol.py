"""The public call that starts a protocol."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..disk.atomic import check_not_input
from ..disk.literal import expanded
from ..errors import GeoslssError, collecting, listed, rewording
from ..fielddata.drafting import drafted
from ..protocols.files import open_protocol, write_protocol
from ..protocols.model import Protocol
from ..vocabulary import STARTERS
from .survey import Survey, load


@rewording
def protocol(
    source: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    id_column: str | None = None,
    layer: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> Protocol:
    """Get a protocol, which says what is measured: a starter, or a draft from your own tables.

    Parameters
    ----------
    source : str, path, DataFrame, Survey, or a list of tables
        "forest", "soil", "vegetation", "cruise" or "prism" gives a starter.
        A table gives a draft, with each guess marked.
        A TOML file, or a survey that has a protocol, gives that protocol.
    path : str or path, optional
        A name in .toml, to write it to. Any lookup tables are written beside it.
    overwrite : bool
        Replace the file if it exists.
    id_column, layer, encoding : str, optional
        How to read a table, where it does not show.

    Returns
    -------
    Protocol
        `plan`, `Survey.check` and `Survey.estimate` take it. Its `text` is the TOML.

    Examples
    --------
    >>> import pandas as pd
    >>> plots = pd.DataFrame({"plot_id": ["P001", "P002"], "Cover (%)": [12.5, 40]})
    >>> print(protocol(plots).text.splitlines()[-1])
    cover = { kind = "mean", unit = "%", headings = ["Cover (%)"] }
    """
    source = source[0] if isinstance(source, (list, tuple)) and len(source) == 1 else source
    found = _ready_made(source, bool(layer))
    if found is None:
        check_not_input(path, *(source if isinstance(source, (list, tuple)) else [source]))
        found = drafted(source, {"id_column": id_column, "layer": layer, "encoding": encoding})
    elif id_column or layer or encoding:
        raise GeoslssError(
            "--id-column, --layer and --encoding are for drafting from a table. Leave them out."
        )
    if path is not None:
        write_protocol(found, path, overwrite)
    return found


def _ready_made(source: Any, names_layer: bool) -> Protocol | None:
    if isinstance(source, Survey):
        if source.protocol is None:
            raise GeoslssError(
                "This survey has no protocol. Draft one from its field data, or take a starter."
            )
        return source.protocol
    if not isinstance(source, (str, os.PathLike)):
        return source if isinstance(source, Protocol) else None
    suffix = Path(source).suffix.lower()
    if suffix == ".toml" or source in STARTERS:
        return open_protocol(source)
    if not suffix and not expanded(source).exists():
        raise GeoslssError(f"{source} is neither a file nor a starter. The starters are: {listed(STARTERS)}.")
    if suffix != ".gpkg" or names_layer:
        return None
    try:
        with collecting(relay=False):
            return load(source).protocol
    except GeoslssError:  # any other GeoPackage is a table
        return None
