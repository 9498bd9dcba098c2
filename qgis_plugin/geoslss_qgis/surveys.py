"""Surveys in the project: loading one as a styled group, and telling its layers from others."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from .layers import file_of
from .results import PostProcessor

TOP_TO_BOTTOM = ("plots", "footprints", "grid", "region")
# From QGIS 3.32, Processing groups and sorts the layers that it loads.
_GROUPS_ITSELF = hasattr(QgsProcessingContext.LayerDetails, "groupName")


def layer_uri(path: str, part: str) -> str:
    return f"{path}|layername={part}"


def layer_name(survey: str, part: str) -> str:
    """As QGIS names the layers of a file that is dragged in."""
    return f"{survey} — {part}"


def is_temporary(path: str) -> bool:
    """Whether QGIS deletes the file when it closes."""
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).parents


def is_plots(layer: QgsMapLayer) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and {"plot_id", "pi", "weight", "status"} <= set(layer.fields().names())
        and file_of(layer).lower().endswith(".gpkg")
    )


def is_taped(layer: QgsMapLayer) -> bool:
    """Whether a survey's layer holds tape distances, and so has no place on a map."""
    return not layer.crs().isValid() or layer.crs().toWkt().startswith(("LOCAL_CS", "ENGCRS"))


def load_survey(path: str, seed: int, context: QgsProcessingContext) -> None:
    """Ask Processing to add a survey's layers to the project when the run ends."""
    project, temporary = context.project(), is_temporary(path)
    survey = stem = "Temporary survey" if temporary else Path(path).stem
    taken = {layer.name() for layer in project.mapLayers().values()}
    if layer_name(survey, "plots") in taken and not temporary:
        survey = stem = f"{Path(path).parent.name}/{stem}"
    number = 1
    while layer_name(survey, "plots") in taken:
        number += 1
        survey = f"{stem} {number}"

    group = f"{survey} (seed {seed})"
    for depth, part in enumerate(TOP_TO_BOTTOM):
        source, hint = _loadable(layer_uri(path, part), context), QgsProcessingUtils.LayerHint.Vector
        if not source:
            continue
        details = QgsProcessingContext.LayerDetails(layer_name(survey, part), project, part.upper(), hint)
        details.forceName = True
        if _GROUPS_ITSELF:
            details.groupName, details.layerSortKey = group, len(TOP_TO_BOTTOM) - depth
        details.setPostProcessor(_Arrange(group, [layer_name(survey, one) for one in TOP_TO_BOTTOM[:depth]]))
        context.addLayerToLoadOnCompletion(source, details)


def _loadable(source: str, context: QgsProcessingContext) -> str:
    """What Processing is to load, or "" for an empty layer, such as the grid of a list of sites."""
    layer = QgsVectorLayer(source, "", "ogr", QgsVectorLayer.LayerOptions(context.transformContext()))
    if layer.featureCount() == 0:
        return ""
    if not layer.isValid() or not is_taped(layer):
        return source
    # QGIS would try to place tape distances on the globe, and show an error each time that it fails.
    layer.setCrs(QgsCoordinateReferenceSystem())
    context.temporaryLayerStore().addMapLayer(layer)
    return layer.id()


class _Arrange(PostProcessor):
    """Give a loaded layer the style in its file, and its place in the survey's group."""

    def __init__(self, group: str, above: list[str]) -> None:
        super().__init__()
        self.group, self.above = group, above

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        layer.loadDefaultStyle()
        # Nobody must type a season's counts into a file that is about to go.
        if is_temporary(file_of(layer)):
            layer.setReadOnly(True)
        layer.triggerRepaint()
        root = context.project().layerTreeRoot()
        node = root.findLayer(layer.id())
        if node is not None and not _GROUPS_ITSELF:
            group = root.findGroup(self.group) or root.insertGroup(0, self.group)
            places = [index + 1 for index, child in enumerate(group.children()) if child.name() in self.above]
            group.insertChildNode(max(places, default=0), node.clone())
            node.parent().removeChildNode(node)
