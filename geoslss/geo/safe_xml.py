"""XML from strangers: no entity is expanded, and nothing is fetched."""

from __future__ import annotations

import codecs
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import GeoslssError


def parse_xml(text: bytes | str, name: str) -> Element:
    """The tree of a document, with tags stripped of their prefixes.

    Examples
    --------
    >>> parse_xml("<kml><gx:Track/></kml>", "a.kml")[0].tag
    'Track'
    """

    def refuse(*_: object) -> None:
        raise GeoslssError(f"{name} defines XML entities, which a map has no need of. Save it again.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    if isinstance(text, bytes) and b"\0" not in text[:4]:
        text = text.removeprefix(codecs.BOM_UTF8).lstrip()
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise GeoslssError(
            f"Cannot read {name} ({error}). Check that it is complete, or save it again."
        ) from None
    return builder.close()
