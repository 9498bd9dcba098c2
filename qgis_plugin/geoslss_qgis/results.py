"""Results in the project: a survey as a styled group, and rows of figures as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from .layers import same_file
from .options import Option

if TYPE_CHECKING:
    from .algorithm import Run

TOP_TO_BOTTOM = ("plots", "footprints", "grid", "region")
# From QGIS 3.32, Processing groups and sorts the layers that it loads.
_GROUPS_ITSELF = hasattr(QgsProcessingContext.LayerDetails, "groupName")
if Qgis.QGIS_VERSION_INT >= 33800:
    _TEXT, _WHOLE, _REAL = (
        getattr(QtCore.QMetaType.Type, name) for name in ("QString", "LongLong", "Double")
    )
else:
    _TEXT, _WHOLE, _REAL = (getattr(QtCore.QVariant, name) for name in ("String", "LongLong", "Double"))


class _Arrange(QgsProcessingLayerPostProcessorInterface):
    """Give a loaded layer the style in its file, and its place in the survey's group."""

    # QGIS holds only the C++ half of a post-processor, so the Python half is kept here.
    alive: list[_Arrange] = []

    def __init__(self, group: str) -> None:
        super().__init__()
        self.group = group
        self.alive.append(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        root = context.project().layerTreeRoot()
        node = root.findLayer(layer.id())
        if _GROUPS_ITSELF or node is None:
            return
        group = root.findGroup(self.group) or root.insertGroup(0, self.group)
        above = TOP_TO_BOTTOM[: TOP_TO_BOTTOM.index(layer.name())]
        places = [index + 1 for index, child in enumerate(group.children()) if child.name() in above]
        group.insertChildNode(max(places, default=0), node.clone())
        node.parent().removeChildNode(node)


def layer_uri(path: str, name: str) -> str:
    return f"{path}|layername={name}"


def load_survey(path: str, group: str, context: QgsProcessingContext) -> None:
    """Ask Processing to add a survey's layers to the project when the run ends."""
    for depth, name in enumerate(TOP_TO_BOTTOM):
        hint = QgsProcessingUtils.LayerHint.Vector
        details = QgsProcessingContext.LayerDetails(name, context.project(), name.upper(), hint)
        details.forceName = True
        if _GROUPS_ITSELF:
            details.groupName, details.layerSortKey = group, len(TOP_TO_BOTTOM) - depth
        details.setPostProcessor(_Arrange(group))
        context.addLayerToLoadOnCompletion(layer_uri(path, name), details)


class ResultTable(Option):
    """A table made from the core's JSON, in any format that QGIS writes."""

    parameter_class = QgsProcessingParameterFeatureSink
    defaults = {"optional": True, "type": QgsProcessing.SourceType.TypeVector}

    def value(self, run: Run) -> str:
        # The core writes CSV itself, so that a spreadsheet takes none of its text for a formula.
        if self.target(run).lower().endswith(".csv"):
            run.results[self.name] = run.algorithm.parameterAsOutputLayer(
                run.parameters, self.name, run.context
            )
        return run.results.get(self.name, "")

    def target(self, run: Run) -> str:
        given: Any = run.parameters.get(self.name)
        target = given.sink.staticValue() if hasattr(given, "sink") else given
        return target if isinstance(target, str) else ""

    def protect(self, run: Run, inputs: list[str]) -> None:
        """Refuse to write over an input: QGIS would replace the whole file."""
        target = self.target(run)
        if any(same_file(target.partition("|")[0], path) for path in inputs):
            raise QgsProcessingException(f"{target} is an input of this run. Save “{self.label}” elsewhere.")

    def write(self, run: Run, rows: list[dict[str, Any]]) -> None:
        names = list(dict.fromkeys(name for row in rows for name in row))
        kinds = [_kind([row.get(name) for row in rows]) for name in names]
        fields = QgsFields()
        for index, name in enumerate(names):
            fields.append(QgsField(name, kinds[index]))
        nowhere = QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
        sink, target = run.algorithm.parameterAsSink(run.parameters, self.name, run.context, fields, *nowhere)
        if sink is None:
            return
        for row in rows:
            feature = QgsFeature(fields)
            for index, value in enumerate(map(row.get, names)):
                if value is not None:
                    feature[index] = _text(value) if kinds[index] == _TEXT else value
            if not sink.addFeature(feature):
                raise QgsProcessingException(f"Could not write {target}: {sink.lastError()}")
        run.results[self.name] = target


def _kind(values: list[Any]) -> Any:
    types = {type(value) for value in values if value is not None}
    return _WHOLE if types == {int} else _REAL if types <= {int, float} else _TEXT


def _text(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
