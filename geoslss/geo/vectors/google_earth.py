"""A KML file cut down to its placemarks, in a form that GDAL reads as Google Earth shows it.

GDAL takes a picture overlay for a polygon, keeps one ring of those in an `innerBoundaryIs`, and loses the
nesting of folders.
"""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from ...errors import warn
from ..safe_xml import parse_xml
from .archives import check_xml_size

_CONTAINERS = ("Document", "Folder")
_NOT_GROUND = ("styleUrl", "Style", "StyleMap", "Model")


def rewrite_kml(source: Path, target: Path, name: str) -> list[tuple[str, ...]]:
    """Write the placemarks to `target`, in layers named 0, 1, ... Return the folders that each is in."""
    check_xml_size(source.stat().st_size, name)
    root = parse_xml(source.read_bytes(), name)
    if links := len(list(root.iter("NetworkLink"))):
        warn(f"Left out {links} network link(s) of {name}. Save what they show into the file itself.")
    flat = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(flat, "Document")
    document.extend(root.iter("Schema"))
    folders: list[tuple[str, ...]] = []
    pending: list[tuple[Element, tuple[str, ...]]] = [(root, ())]
    while pending:
        container, path = pending.pop()
        if placemarks := container.findall("Placemark"):
            layer = SubElement(document, "Folder")
            SubElement(layer, "name").text = str(len(folders))
            layer.extend(map(_plain, placemarks))
            folders.append(path or (source.stem,))
        inner = [child for child in container if child.tag in _CONTAINERS]
        pending += [(one, (*path, one.findtext("name", "").strip() or source.stem)) for one in inner[::-1]]
    ElementTree(flat).write(target, encoding="UTF-8", xml_declaration=True)
    return folders


def _plain(placemark: Element) -> Element:
    for tag in list(placemark.iter()):
        tag.attrib = {key: text for key, text in tag.attrib.items() if ":" not in key and key != "xmlns"}
        tag[:] = [child for child in tag if child.tag not in _NOT_GROUND]
        if tag.tag in ("Placemark", "MultiGeometry"):
            for ring in tag.findall("LinearRing"):
                ring.tag = "LineString"
        elif tag.tag == "Polygon":
            holes = tag.findall("innerBoundaryIs/LinearRing")
            tag[:] = [child for child in tag if child.tag != "innerBoundaryIs"]
            for ring in holes:
                SubElement(tag, "innerBoundaryIs").append(ring)
        elif tag.tag == "MultiTrack":
            tag.tag = "MultiGeometry"
        elif tag.tag == "Track":
            fixes = [",".join((fix.text or "").split()) for fix in tag if fix.tag == "coord"]
            tag.tag, tag[:] = "LineString" if len(fixes) > 1 else "Point", []
            SubElement(tag, "coordinates").text = " ".join(fixes)
    return placemark
