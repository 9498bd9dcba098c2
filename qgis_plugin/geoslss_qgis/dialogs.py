"""The tools' dialogs: Processing's own, with its boxes laid out as `forms` says.

QGIS 4.2 has no such class to build on, and there the tools open in Processing's plain dialog.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProcessingParameters, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)
from qgis.utils import iface

from .forms import CHOICES, FORMATS, sections
from .layers import file_of, same_file
from .library import LIBRARY
from .options import Names
from .suggestions import export_path, free_path
from .surveys import is_plots, is_temporary
from .widgets import Alternatives, ColumnPicker

# In pixels. The tabs and buttons around the page leave room for a message too.
_WIDTH, _TITLE_BAR, _AROUND_PAGE = 980, 30, 210
# In lines of text, so that it follows the font.
_LABEL_WIDTH = 13


class Dialog(AlgorithmDialog):
    def __init__(self, algorithm: Any, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent=parent or iface.mainWindow())
        self.options = {option.name: option for option in algorithm.options}
        self.boxes = self.mainWidget().wrappers
        self.box_context = self.mainWidget().processing_context
        self.alternatives: list[Alternatives] = []

        # Without a name of ours, the Python half of each widget on it would be collected.
        self.page = page = QWidget()
        layout = QVBoxLayout(page)
        for title, rows in sections(algorithm.command, list(self.options)).items():
            section = QgsCollapsibleGroupBoxBasic(title) if title else QWidget()
            form = QFormLayout(section)
            form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
            for names in rows:
                self.add_row(form, names)
            layout.addWidget(section)
            if title:
                section.setCollapsed(True)
        layout.addStretch(1)

        area = self.mainWidget().findChild(QScrollArea)
        # Processing still points to the labels of its own page.
        old = area.takeWidget()
        old.setParent(self)
        old.hide()
        area.setWidget(page)
        self.algorithmFinished.connect(self.finished_run)

    def add_row(self, form: QFormLayout, names: list[str]) -> None:
        widgets = [self.widget(name) for name in names]
        if len(names) > 1:
            row = Alternatives([self.boxes[name] for name in names], widgets, self.box_context)
            self.alternatives.append(row)
            self.add_labelled(form, row.chooser, row)
        else:
            label = QLabel("" if isinstance(widgets[0], QCheckBox) else self.options[names[0]].label)
            label.setWordWrap(True)
            label.setToolTip(self.boxes[names[0]].parameterDefinition().toolTip())
            self.add_labelled(form, label, widgets[0])

    def add_labelled(self, form: QFormLayout, label: QWidget, widget: QWidget) -> None:
        label.setFixedWidth(_LABEL_WIDTH * self.fontMetrics().height())
        form.addRow(label, widget)

    def widget(self, name: str) -> QWidget:
        option, widget = self.options[name], self.boxes[name].wrappedWidget()
        if isinstance(widget, QComboBox) and name in CHOICES:
            for index in range(widget.count()):
                word = widget.itemText(index)
                if word in CHOICES[name]:
                    widget.setItemText(index, f"{CHOICES[name][word]} ({word})")
            widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        if isinstance(widget, QPlainTextEdit):
            widget.setFixedHeight(4 * self.fontMetrics().height())
        if isinstance(widget, (QLineEdit, QPlainTextEdit)):
            widget.setPlaceholderText(option.example)
        if isinstance(widget, QLineEdit) and option.columns_of:
            return ColumnPicker(widget, partial(self.columns, option.columns_of), isinstance(option, Names))
        return widget

    def layer(self, name: str) -> Any:
        """The vector layer in a box, or None."""
        box = self.boxes[name]
        value = box.parameterValue()
        definition = box.parameterDefinition()
        return QgsProcessingParameters.parameterAsVectorLayer(definition, value, self.box_context)

    def columns(self, sources: list[str]) -> list[str]:
        """The columns of the first of these boxes that holds a layer, and any that formulas add."""
        layer = next((layer for layer in map(self.layer, sources) if layer is not None), None)
        names = [] if layer is None else [name for name in layer.fields().names() if name != "fid"]
        if layer is not None and is_plots(layer):
            names = [name for name in names if name not in (*LIBRARY["plan_columns"], "status", "notes")]
        plots = self.layer("SURVEY") if "SURVEY" in sources else None
        if plots is not None:
            names += [name for name in ("stratum", "panel") if name in plots.fields().names()]
        formulas = self.boxes["DERIVE"].parameterValue() if "DERIVE" in self.boxes else ""
        names += [line.partition("=")[0].strip() for line in (formulas or "").splitlines() if "=" in line]
        return list(dict.fromkeys(names))

    def output(self) -> str:
        value = self.boxes["OUTPUT"].parameterValue()
        return str(value.sink.staticValue() if hasattr(value, "sink") else value or "")

    def set_output(self, path: str) -> None:
        self.boxes["OUTPUT"].setParameterValue(path, self.box_context)

    def setParameters(self, parameters: dict[str, Any]) -> None:
        for row in self.alternatives:
            row.follow(parameters)
        super().setParameters(parameters)

    def showEvent(self, event: Any) -> None:
        # Processing gives every tool the size of the last one that was open.
        screen = iface.mainWindow().screen().availableGeometry()
        width, height = (
            max(self.width(), _WIDTH),
            max(self.height(), self.page.sizeHint().height() + _AROUND_PAGE),
        )
        if not event.spontaneous():
            self.resize(min(width, screen.width()), min(height, screen.height() - _TITLE_BAR))
        super().showEvent(event)

    def finished_run(self, succeeded: bool, results: dict[str, Any]) -> None:
        """Open the table of results, which would otherwise be only a name in the list of layers."""
        table = QgsProject.instance().mapLayer(str(results.get("OUTPUT"))) if succeeded else None
        if table is not None:
            iface.showAttributeTable(table)


class SurveyDialog(Dialog):
    """For the tools that write a new survey."""

    def runAlgorithm(self) -> None:
        if self.output() in ("", "TEMPORARY_OUTPUT") or is_temporary(self.output()):
            self.messageBar().clearWidgets()
            self.messageBar().pushWarning(
                f"Name the {self.options['OUTPUT'].label.lower()}",
                "A temporary one is deleted, with all your counts, when QGIS closes.",
            )
        else:
            super().runAlgorithm()

    def finished_run(self, succeeded: bool, results: dict[str, Any]) -> None:
        if not succeeded or "PLOTS" not in results:
            return
        path = Path(results["OUTPUT"])
        layers = QgsProject.instance().mapLayers().values()
        own = [layer for layer in layers if same_file(file_of(layer), str(path))]
        for plots in filter(is_plots, own):
            canvas = iface.mapCanvas()
            extent = canvas.mapSettings().layerExtentToOutputExtent(plots, plots.extent())
            for layer in own:
                extent.combineExtentWith(
                    canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
                )
            extent.scale(1.05)
            canvas.zoomToFeatureExtent(extent)
            iface.setActiveLayer(plots)
            # The file is now open in the project, so another try needs another name.
            stem, _, number = path.stem.rpartition(" ")
            again = stem if stem and number.isdigit() and len(number) < 3 else path.stem
            self.set_output(free_path(path.parent, again, path.suffix))


class ExportDialog(Dialog):
    """Adds a list of formats, which sets the ending of the file's name and follows it."""

    def __init__(self, algorithm: Any, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent)
        self.suggested = self.output()
        self.formats.activated.connect(self.suggest)
        self.boxes["SURVEY"].widgetValueHasChanged.connect(self.suggest)
        self.boxes["OUTPUT"].widgetValueHasChanged.connect(self.follow_output)

    def add_row(self, form: QFormLayout, names: list[str]) -> None:
        if names == ["OUTPUT"]:
            self.formats = QComboBox()
            for suffix in dict.fromkeys([*FORMATS, *LIBRARY["export_suffixes"]]):
                self.formats.addItem(f"{FORMATS.get(suffix, 'Other')} ({suffix})", suffix)
            self.add_labelled(form, QLabel("Format"), self.formats)
        super().add_row(form, names)

    def suggest(self, *_: Any) -> None:
        """Name the file after the survey, unless the user has named it."""
        suffix, survey, typed = self.formats.currentData(), self.layer("SURVEY"), self.output()
        if typed not in ("", "TEMPORARY_OUTPUT", self.suggested):
            if Path(typed).suffix.lower() != suffix:
                known = self.formats.findData(Path(typed).suffix.lower()) >= 0
                self.set_output((typed.rpartition(".")[0] if known else typed) + suffix)
        elif survey is not None and file_of(survey):
            self.set_output(export_path(file_of(survey), suffix))
            self.suggested = self.output()

    def follow_output(self, *_: Any) -> None:
        index = self.formats.findData(Path(self.output()).suffix.lower())
        if index >= 0:
            self.formats.setCurrentIndex(index)


def dialog(algorithm: Any, parent: QWidget | None) -> Dialog:
    kinds = {"plan": SurveyDialog, "extend": SurveyDialog, "export": ExportDialog}
    return kinds.get(algorithm.command, Dialog)(algorithm, parent)
