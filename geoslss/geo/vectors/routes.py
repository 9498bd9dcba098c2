"""The bends of a Garmin route, which lie in an extension of GPX that GDAL does not read."""

from __future__ import annotations

import mmap
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

from ..safe_xml import parse_xml
from .archives import check_xml_size


def rewrite_routes(source: Path, target: Path, name: str) -> bool:
    """Write the routes to `target` with each bend as a point of its own. False if there are no bends."""
    with source.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content.find(b"RoutePointExtension") < 0:
            return False
    check_xml_size(source.stat().st_size, name)
    plain = Element("gpx", version="1.1", creator="geoslss", xmlns="http://www.topografix.com/GPX/1/1")
    for route in parse_xml(source.read_bytes(), name).findall("rte"):
        points = [point for via in route.findall("rtept") for point in (via, *via.iter("rpt"))]
        route[:] = [child for child in route if child.tag not in ("rtept", "extensions")]
        route.extend(Element("rtept", lat=one.get("lat", ""), lon=one.get("lon", "")) for one in points)
        plain.append(route)
    ElementTree(plain).write(target, encoding="UTF-8", xml_declaration=True)
    return True
