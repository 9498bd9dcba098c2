"""The tools' dialogs: Processing's own, with its boxes laid out as `forms` says.

QGIS 4.2 has no such class to build on, and there the tools open in Processing's plain dialog.
"""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import Qgis, QgsProcessingParameters, QgsProject, QgsVectorLayer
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

from .check import verdict
from .forms import CHOICES, FORMATS, TICKS, sections
from .layers import file_of, same_file
from .library import LIBRARY
from .options import File, Names
from .results import ResultTable
from .suggestions import free_path, home, path_beside
from .surveys import is_plots, is_temporary
from .widgets import Alternatives, ColumnPicker

# In pixels. The tabs and buttons around the page leave room for a message too.
_WIDTH, _TABLE_WIDTH, _TITLE_BAR, _AROUND_PAGE = 980, 1280, 30, 170
# In lines of text, so that it follows the font.
_LABEL_WIDTH = 13
_UNNAMED = ("", "TEMPORARY_OUTPUT")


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
        for folded, (title, rows) in enumerate(sections(algorithm.command, algorithm.options).items()):
            section = QgsCollapsibleGroupBoxBasic(title) if folded else QWidget()
            form = QFormLayout(section)
            form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
            for names in rows:
                self.add_row(form, names)
            layout.addWidget(section)
            if folded:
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
        if isinstance(widget, (QLineEdit, QPlainTextEdit)):
            widget.setPlaceholderText(option.example)
        if isinstance(option, File):
            widget.lineEdit().setPlaceholderText(option.example)
        if isinstance(widget, QPlainTextEdit):
            widget.setFixedHeight(4 * self.fontMetrics().height())
            # Qt 5 shows the example only once the text has changed.
            widget.setPlainText(widget.toPlainText())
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
        names = [] if layer is None else [name for name in _columns_of(layer) if name != "fid"]
        # Our own sheets repeat the plan.
        if layer is not None and (is_plots(layer) or {"plot_id", "search"} <= set(names)):
            names = [name for name in names if name not in (*LIBRARY["plan_columns"], "status", "notes")]
        plots = self.layer("SURVEY") if "SURVEY" in sources else None
        if plots is not None:
            # What the plan says of each plot can group any table of counts. The form locks those columns.
            locked = plots.editFormConfig().readOnly
            carried = [name for k, name in enumerate(plots.fields().names()) if locked(k) and name != "fid"]
            hidden = set(LIBRARY["plan_columns"]) - {"stratum", "replicate"}
            names += [name for name in carried if name not in hidden]
        formulas = self.boxes["DERIVE"].parameterValue() if "DERIVE" in self.boxes else ""
        names += [line.partition("=")[0].strip() for line in (formulas or "").splitlines() if "=" in line]
        return list(dict.fromkeys(names))

    def output(self, name: str = "OUTPUT") -> str:
        value = self.boxes[name].parameterValue()
        return str(value.sink.staticValue() if hasattr(value, "sink") else value or "")

    def suffix(self, name: str = "OUTPUT") -> str:
        return "." + self.boxes[name].parameterDefinition().defaultFileExtension()

    def set_output(self, path: str) -> None:
        self.boxes["OUTPUT"].setParameterValue(path, self.box_context)

    def runAlgorithm(self) -> None:
        # A bare name would go to the folder that QGIS was started in, where nobody looks.
        for box in self.algorithm().destinationParameterDefinitions():
            typed = self.output(box.name())
            # Tables can also go to memory: or to a database.
            if typed not in _UNNAMED and not re.match(r"\w\w+:", typed):
                path = home() / os.path.expanduser(typed)
                whole = str(path) if path.suffix else f"{path}{self.suffix(box.name())}"
                if Path(whole) != Path(typed):
                    self.boxes[box.name()].setParameterValue(whole, self.box_context)
        self.messageBar().clearWidgets()
        super().runAlgorithm()

    def setParameters(self, parameters: dict[str, Any]) -> None:
        for row in self.alternatives:
            row.follow(parameters)
        super().setParameters(parameters)

    def showEvent(self, event: Any) -> None:
        # Processing gives every tool the size of the last one that was open.
        screen = _screen()
        width, height = (
            max(self.width(), _WIDTH),
            max(self.height(), self.page.sizeHint().height() + _AROUND_PAGE),
        )
        if not event.spontaneous():
            self.resize(min(width, screen.width()), min(height, screen.height() - _TITLE_BAR))
        super().showEvent(event)
        # It has the last one's place too, from which Run may reach under the task bar.
        lowest = screen.bottom() - _TITLE_BAR - self.height()
        if not event.spontaneous() and screen.contains(self.pos()) and self.y() > lowest:
            self.move(self.x(), max(lowest, screen.top()))

    def finished_run(self, succeeded: bool, results: dict[str, Any]) -> None:
        """Open the table of results, which would otherwise be only a name in the list of layers."""
        table = str(results.get("OUTPUT")) if succeeded else ""
        layers = QgsProject.instance().mapLayers().values()
        found = [layer for layer in layers if layer.id() == table or same_file(file_of(layer), table)]
        if found and isinstance(self.options.get("OUTPUT"), ResultTable):
            window = iface.showAttributeTable(found[-1]).window()
            # It opens too narrow for the intervals, unless it is docked.
            if window is not iface.mainWindow():
                screen = _screen()
                width = min(max(window.width(), _TABLE_WIDTH), screen.width())
                window.resize(width, max(window.height(), screen.height() // 2))
                window.move(screen.center().x() - width // 2, screen.center().y() - window.height() // 2)
            # The next tool opens with the survey of the active layer, and the table has taken its place.
            survey = self.layer("SURVEY") if "SURVEY" in self.boxes else None
            if survey in layers:
                iface.setActiveLayer(survey)


def _screen() -> Any:
    return iface.mainWindow().windowHandle().screen().availableGeometry()


def _columns_of(layer: QgsVectorLayer) -> list[str]:
    """A workbook that was chosen as a file opens at its first sheet, and the counts may be on another."""
    names, path = layer.fields().names(), layer.source()
    if "plot_id" in names or not path.lower().endswith(".xlsx"):
        return names
    sheets = range(layer.dataProvider().subLayerCount())
    others = (QgsVectorLayer(f"{path}|layerid={k}").fields().names() for k in sheets)
    return next((one for one in others if "plot_id" in one), names)


class SizeDialog(Dialog):
    def finished_run(self, succeeded: bool, results: dict[str, Any]) -> None:
        """Put the answer above the log, where it is one line among many."""
        if succeeded:
            self.messageBar().pushMessage(
                f"About {results['N']:,} plots",
                "The log says what this assumes.",
                Qgis.MessageLevel.Success,
                0,
            )


class CheckDialog(Dialog):
    def finished_run(self, succeeded: bool, results: dict[str, Any]) -> None:
        """Put the verdict above the log, and open the table only if it has rows."""
        if not succeeded:
            return
        problems = results["PROBLEMS"]
        level = Qgis.MessageLevel.Warning if problems else Qgis.MessageLevel.Success
        self.messageBar().pushMessage(verdict(problems), "The log says how many plots are done.", level, 0)
        if problems:
            super().finished_run(succeeded, results)
        elif self.layer("SURVEY") in QgsProject.instance().mapLayers().values():
            iface.setActiveLayer(self.layer("SURVEY"))


class FileDialog(Dialog):
    """For the tools that write a file, which is named after the survey until the user names it."""

    def __init__(self, algorithm: Any, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent)
        self.suggested = self.output()
        if "SURVEY" in self.boxes:
            self.boxes["SURVEY"].widgetValueHasChanged.connect(self.suggest)

    def suggest(self, *_: Any) -> None:
        survey = self.layer("SURVEY")
        if self.output() in (*_UNNAMED, self.suggested) and survey is not None and file_of(survey):
            self.set_output(path_beside(file_of(survey), self.algorithm().name(), self.suffix()))
            self.suggested = self.output()


class SurveyDialog(FileDialog):
    """For the tools that write a new survey."""

    def runAlgorithm(self) -> None:
        no_survey = "SURVEY" in self.boxes and not self.boxes["SURVEY"].parameterValue()
        if not no_survey and (self.output() in _UNNAMED or is_temporary(self.output())):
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
        path, earlier = Path(results["OUTPUT"]), self.layer("SURVEY") if "SURVEY" in self.boxes else None
        canvas, extent = iface.mapCanvas(), None
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            if layer is None:
                continue
            if same_file(file_of(layer), str(path)) and is_plots(layer):
                iface.setActiveLayer(layer)
            elif same_file(file_of(layer), str(path)) and layer.name().endswith("region"):
                extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            elif earlier is not None and same_file(file_of(layer), file_of(earlier)):
                # Its plots lie under their twins, where values could be typed into the wrong one.
                node.setItemVisibilityChecked(False)
                node.setExpanded(False)
        if extent is not None:
            extent.scale(1.05)
            canvas.zoomToFeatureExtent(extent)
        # Another try needs another name. One that the user chose is theirs to change.
        if self.output() == self.suggested:
            self.set_output(free_path(path.parent, re.sub(r" \d+$", "", path.stem), path.suffix))
            self.suggested = self.output()


class ExportDialog(FileDialog):
    """Adds a list of formats, which sets the ending of the file's name and follows it."""

    def __init__(self, algorithm: Any, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent)
        self.formats.activated.connect(self.change_format)
        self.boxes["OUTPUT"].widgetValueHasChanged.connect(self.follow_output)
        self.follow_output()

    def add_row(self, form: QFormLayout, names: list[str]) -> None:
        if names == ["OUTPUT"]:
            self.formats = QComboBox()
            for suffix in dict.fromkeys([*FORMATS, *LIBRARY["export_suffixes"]]):
                self.formats.addItem(f"{FORMATS.get(suffix, 'Other')} ({suffix})", suffix)
            self.add_labelled(form, QLabel("Format"), self.formats)
        super().add_row(form, names)

    def suffix(self, name: str = "OUTPUT") -> str:
        return self.formats.currentData()

    def change_format(self, *_: Any) -> None:
        for tick, suffixes in TICKS.items():
            if self.suffix() not in suffixes:
                self.boxes[tick].setParameterValue(False, self.box_context)
        self.suggest()
        name = self.output()
        if name not in _UNNAMED and Path(name).suffix.lower() != self.suffix():
            known = self.formats.findData(Path(name).suffix.lower()) >= 0
            self.set_output((name.rpartition(".")[0] if known else name) + self.suffix())

    def follow_output(self, *_: Any) -> None:
        index = self.formats.findData(Path(self.output()).suffix.lower())
        if index >= 0:
            self.formats.setCurrentIndex(index)
        for tick, suffixes in TICKS.items():
            box = self.boxes[tick].wrappedWidget()
            box.setEnabled(self.suffix() in suffixes or box.isChecked())


def dialog(algorithm: Any, parent: QWidget | None) -> Dialog:
    kinds = {
        "size": SizeDialog,
        "plan": SurveyDialog,
        "extend": SurveyDialog,
        "export": ExportDialog,
        "check": CheckDialog,
    }
    return kinds.get(algorithm.command, Dialog)(algorithm, parent)
