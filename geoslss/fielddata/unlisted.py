"""Species or layers? A species with no row in a plot is 0 there, but a layer with no row is missing."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .names import words

LAYERS, SPECIES, SIZES, RANGES = "layers", "species", "sizes", "ranges"
_NAMES = {
    LAYERS: r"(soil)?(depths?|layers?|horizons?)|increment|top|bottom|tiefe\w*|horizont[e]?|schicht"
    r"|profondeur|couche|profundidade?|capa|camada|diepte",
    SIZES: r"dbh|bhd|dap|diam\w*|girth|size|length|height|age|stage",
    SPECIES: r"species|spp?|taxon|taxa|genus|(baum|pflanzen|tier)?art|esp[eè]ce|essence|esp[eé]cies?"
    r"|specie|soort|scientific|latin|vernacular",
}
_RANGE = re.compile(
    r"\D{0,2}\d[\d.,]* ?(cm|m)? ?(-|–|_|to) ?\d[\d.,]* ?(cm|m)?|[<>] ?\d[\d.,]* ?(cm|m)?|\d+\+"
)
_SOILS = ("topsoil", "subsoil")


def classes_of(name: str, labels: Sequence[str] = ()) -> str | None:
    """What a column of classes holds, by its name or else by its labels.

    Examples
    --------
    >>> classes_of("Depth (cm)"), classes_of("dbh class", ["0-10"]), classes_of("band", ["0-10", "10-30"])
    ('layers', 'sizes', 'ranges')
    """
    named = (kind for kind, name_of in _NAMES.items() if any(re.fullmatch(name_of, w) for w in words(name)))
    kind = next(named, SPECIES if words(name) in (("tree",), ("plant",), ("common", "name")) else None)
    if kind in (LAYERS, SIZES):
        return kind
    if any(label.casefold() in _SOILS for label in labels):
        return LAYERS
    return RANGES if len(labels) and all(_RANGE.fullmatch(label.casefold()) for label in labels) else kind
