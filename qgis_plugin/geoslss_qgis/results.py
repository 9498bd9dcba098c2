"""Rows of figures as a table in the project: exact in its data, and rounded to the eye."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from .layers import same_file
from .options import Option

if TYPE_CHECKING:
    from .algorithm import Run

_DIGITS = 4
if Qgis.QGIS_VERSION_INT >= 33800:
    _TEXT, _WHOLE, _REAL = (
        getattr(QtCore.QMetaType.Type, name) for name in ("QString", "LongLong", "Double")
    )
else:
    _TEXT, _WHOLE, _REAL = (getattr(QtCore.QVariant, name) for name in ("String", "LongLong", "Double"))


class PostProcessor(QgsProcessingLayerPostProcessorInterface):
    # QGIS holds only the C++ half of a post-processor, so the Python half is kept here.
    alive: list[PostProcessor] = []

    def __init__(self) -> None:
        super().__init__()
        self.alive.append(self)


class _Tidy(PostProcessor):
    """Show the columns that hold something, in order, with a rounded twin in place of each real number."""

    def __init__(self, headings: dict[str, str], real: list[str]) -> None:
        super().__init__()
        self.headings, self.real = headings, real

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        shown = []
        for name, heading in self.headings.items():
            if layer.fields().indexOf(name) < 0:
                continue
            if name in self.real:
                column, name = QgsExpression.quotedColumnRef(name), f"{name}_rounded"
                places = f"max(0, {_DIGITS - 1} - coalesce(floor(log10(abs({column}))), 0))"
                layer.addExpressionField(f"try(round({column}, {places}))", QgsField(name, _REAL))
            elif name == "domain":
                name = "domain_or_all"
                layer.addExpressionField("coalesce(nullif(domain, ''), '(all)')", QgsField(name, _TEXT))
            layer.setFieldAlias(layer.fields().indexOf(name), heading)
            shown.append(name)
        config = layer.attributeTableConfig()
        columns = config.columns()
        for column in columns:
            column.hidden = column.name not in shown
            if not column.hidden:
                index = layer.fields().indexOf(column.name)
                texts = [one for one in layer.uniqueValues(index) if isinstance(one, str)]
                letters = max(8, *map(len, [layer.attributeDisplayName(index), *texts]))
                column.width = 16 + 8 * min(letters, 80 if column.name == "message" else 40)
        config.setColumns(
            sorted(columns, key=lambda one: len(shown) if one.hidden else shown.index(one.name))
        )
        layer.setAttributeTableConfig(config)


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

    def deliver(
        self,
        run: Run,
        rows: list[dict[str, Any]],
        headings: dict[str, str],
        title: str,
        types: dict[str, type] | None = None,
    ) -> None:
        """Write the table, unless the core has. The columns that have `headings` come first.

        Those that have `types` are there, and of that type, even if they hold nothing.
        """
        types = types or {}
        found = dict.fromkeys([*types, *(name for row in rows for name in row)])
        names = list(dict.fromkeys([*(name for name in headings if name in found), *found]))
        columns = {name: [row.get(name) for row in rows] for name in names}
        if self.name not in run.results:
            kinds = [_kind([types[name]()] if name in types else columns[name]) for name in names]
            self.write(run, rows, names, kinds)
        if run.context.willLoadLayerOnCompletion(run.results.get(self.name, "")):
            details = run.context.layerToLoadOnCompletionDetails(run.results[self.name])
            details.name = title if details.name == self.label else details.name
            filled = [name for name in names if any(value not in (None, "") for value in columns[name])]
            real = [name for name in filled if _kind(columns[name]) == _REAL]
            details.setPostProcessor(_Tidy({name: headings.get(name, name) for name in filled}, real))

    def write(self, run: Run, rows: list[dict[str, Any]], names: list[str], kinds: list[Any]) -> None:
        fields = QgsFields()
        for index, name in enumerate(names):
            fields.append(QgsField(name, kinds[index]))
        nowhere = QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
        sink, target = run.algorithm.parameterAsSink(run.parameters, self.name, run.context, fields, *nowhere)
        if sink is None:
            return
        as_text = _no_formula if target.lower().endswith(".csv") else _text
        for row in rows:
            feature = QgsFeature(fields)
            for index, value in enumerate(map(row.get, names)):
                if value is not None:
                    feature[index] = as_text(value) if kinds[index] == _TEXT else value
            if not sink.addFeature(feature):
                raise QgsProcessingException(f"Could not write {target}: {sink.lastError()}")
        run.results[self.name] = target


def _kind(values: list[Any]) -> Any:
    types = {type(value) for value in values if value is not None}
    return _WHOLE if types == {int} else _REAL if types <= {int, float} else _TEXT


def _no_formula(value: Any) -> str:
    """Text that a spreadsheet will not work out, marked as in the core's own CSV files."""
    text = _text(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _text(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
