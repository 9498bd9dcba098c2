"""What a dialog holds when it opens, so that the first Run works: the layers in hand, and a file to keep."""

from __future__ import annotations

from datetime import date
from itertools import chain, count
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QStandardPaths
from qgis.utils import iface

from .layers import file_of
from .surveys import is_plots, is_taped, is_temporary


def opening_values(command: str) -> dict[str, Any]:
    """Values by the names of parameters."""
    active = iface.activeLayer()
    # Ticked layers come first: a survey that was extended is unticked.
    nodes = sorted(QgsProject.instance().layerTreeRoot().findLayers(), key=lambda node: not node.isVisible())
    shown = [node.layer() for node in nodes if node.layer() is not None]
    plots = list(filter(is_plots, shown))
    survey_files = {file_of(layer) for layer in plots}
    others = [layer for layer in [active, *shown] if layer is not None and file_of(layer) not in survey_files]

    if command == "plan":
        return {"OUTPUT": free_path(home(), "survey", ".gpkg"), **_region(others, active)}
    if command == "protocol":
        return {"OUTPUT": free_path(home(), "protocol", ".toml")}
    if command == "compare":
        pilot = active if active in others else None
        box = "PILOT_RASTER" if _is_raster(pilot) else "PILOT" if _shape(pilot) == "Point" else None
        return {box: active.id()} if box else {}

    # Any layer of a survey stands for it.
    mine = [layer for layer in plots if active is not None and file_of(layer) == file_of(active)]
    survey = next(iter(mine + plots), None)
    if survey is None or command == "size":
        return {}
    values = {"SURVEY": survey.id()}
    if command in ("export", "extend"):
        values["OUTPUT"] = path_beside(file_of(survey), command, ".pdf" if is_taped(survey) else ".gpx")
    return values


def _region(layers: list[QgsMapLayer], active: QgsMapLayer | None) -> dict[str, str]:
    """The active layer if it has polygons, else the topmost that has, else the active layer after all."""
    polygons = [layer for layer in layers if _shape(layer) == "Polygon"]
    if polygons:
        return {"REGION": polygons[0].id()}
    box = "REGION_RASTER" if _is_raster(active) else "REGION" if _shape(active) else None
    return {box: layers[0].id()} if box and active in layers else {}


def _shape(layer: QgsMapLayer | None) -> str:
    spatial = isinstance(layer, QgsVectorLayer) and layer.isSpatial()
    return QgsWkbTypes.geometryDisplayString(layer.geometryType()) if layer is not None and spatial else ""


def _is_raster(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"


def home() -> Path:
    """The project's folder, or the user's documents if it has not been saved."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    folders = [QgsProject.instance().homePath(), documents]
    return next((Path(folder) for folder in folders if folder and Path(folder).is_dir()), Path.home())


def free_path(folder: Path, stem: str, suffix: str) -> str:
    names = chain([stem], (f"{stem} {number}" for number in count(2)))
    return str(next(path for path in (folder / (name + suffix) for name in names) if not path.exists()))


def path_beside(survey: str, command: str, suffix: str) -> str:
    """A new file named after the survey. A copy bears its date, so that it is not taken for the survey."""
    folder, stem = home() if is_temporary(survey) else Path(survey).parent, Path(survey).stem
    if command == "extend":
        return free_path(folder, f"{stem} extended", ".gpkg")
    return free_path(folder, f"{stem} copy {date.today()}" if suffix == ".gpkg" else stem, suffix)
