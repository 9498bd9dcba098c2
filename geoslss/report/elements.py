"""Pieces of a web page as element trees, in which text can never become markup.

A template engine would be shorter, but the QGIS plugin repository's scan rejects those that compile to code.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from typing import Any

# XML is only built here, never parsed.
from xml.etree.ElementTree import Element, tostring  # nosec B405

from ..export.crew import printable


def tag(name: str, *content: Any, **attributes: str) -> Element:
    """An element of text, elements and lists of them. "p.quiet" has a class; empty content is left out.

    Examples
    --------
    >>> html(tag("p.quiet", "a < b", [tag("br"), None]))
    '<p class="quiet">a &lt; b<br></p>'
    """
    name, _, kind = name.partition(".")
    element = Element(name, attributes | ({"class": kind} if kind else {}))
    for item in _flat(content):
        if isinstance(item, Element):
            element.append(item)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + item
        else:
            element.text = (element.text or "") + item
    return element


def _flat(content: Iterable[Any]) -> Iterable[Element | str]:
    for item in content:
        if isinstance(item, (Element, str)):
            yield item
        elif item:
            yield from _flat(item)


def html(element: Element) -> str:
    return printable(tostring(element, encoding="unicode", method="html"))


def bullets(kind: str, items: Iterable[str]) -> Element:
    return tag(f"ul.{kind}", (tag("li", item) for item in items))


def table(kind: str, header: list[str], lines: Iterable[list[Any]], names: int = 1) -> Element:
    """A table whose first columns are `names`. Those of the kind "words" are set left throughout."""
    head = (tag("th.name" if i < names or kind == "words" else "th", text) for i, text in enumerate(header))
    body = (
        tag(
            "tr",
            [tag("th", cell, scope="row") for cell in line[:names]],
            [tag("td", c) for c in line[names:]],
        )
        for line in lines
    )
    return tag("div.scroll", tag(f"table.{kind}", tag("thead", tag("tr", head)), tag("tbody", body)))


def image(png: io.BytesIO, alt: str, **attributes: str) -> Element:
    return tag(
        "img", alt=alt, src="data:image/png;base64," + base64.b64encode(png.getvalue()).decode(), **attributes
    )


def picture(png: io.BytesIO, caption: str, *, tall: bool = False) -> Element:
    """A `tall` picture is not shrunk to fit a screen, which would make its lettering too small."""
    return tag("figure.tall" if tall else "figure", image(png, caption), tag("figcaption", caption))
