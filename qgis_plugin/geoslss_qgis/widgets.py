"""Two widgets that Processing lacks. Each wraps its ordinary boxes, so values stay as models store them."""

from __future__ import annotations

import csv
import io
from typing import Any, Callable  # noqa: UP035

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QMenu, QToolButton, QVBoxLayout, QWidget

from .options import split_names


class Alternatives(QWidget):
    """Boxes of which only one may be filled. `chooser` stands in for their label, and picks the one shown."""

    def __init__(self, wrappers: list[Any], widgets: list[QWidget], context: QgsProcessingContext) -> None:
        super().__init__()
        self.wrappers, self.widgets, self.context, self.chooser = wrappers, widgets, context, QComboBox()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for index, wrapper in enumerate(wrappers):
            layout.addWidget(widgets[index])
            self.chooser.addItem(wrapper.parameterDefinition().description())
        self.chooser.currentIndexChanged.connect(self.show_only)
        self.follow({one.parameterDefinition().name(): one.parameterValue() for one in wrappers})

    def follow(self, parameters: dict[str, Any]) -> None:
        """Turn to the box that these parameters fill."""
        filled = [
            k for k, one in enumerate(self.wrappers) if parameters.get(one.parameterDefinition().name())
        ]
        self.chooser.setCurrentIndex(filled[0] if filled else self.chooser.currentIndex())
        self.show_only(self.chooser.currentIndex())

    def show_only(self, chosen: int) -> None:
        for index, wrapper in enumerate(self.wrappers):
            self.widgets[index].setVisible(index == chosen)
            # What is out of sight must not take part in the run.
            if index != chosen:
                wrapper.setParameterValue(None, self.context)
        self.chooser.setToolTip(self.wrappers[chosen].parameterDefinition().toolTip())


class ColumnPicker(QWidget):
    """A text box with a list of columns beside it. Names can be typed too, as QGIS misreads some files."""

    def __init__(self, box: QLineEdit, columns: Callable[[], list[str]], several: bool) -> None:
        super().__init__()
        self.box, self.columns, self.several = box, columns, several
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self.fill)
        self.menu.triggered.connect(self.pick)
        button = QToolButton()
        button.setText("Columns ")
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(box)
        layout.addWidget(button)

    def chosen(self) -> list[str]:
        return split_names(self.box.text()) if self.several else [self.box.text().strip()]

    def fill(self) -> None:
        self.menu.clear()
        for name in self.columns():
            action = self.menu.addAction(name.replace("&", "&&"))
            action.setData(name)
            action.setCheckable(True)
            action.setChecked(name in self.chosen())
        if self.menu.isEmpty():
            self.menu.addAction("Choose a layer first").setEnabled(False)

    def pick(self, action: Any) -> None:
        name = action.data()
        if not self.several:
            self.box.setText(name if action.isChecked() else "")
            return
        names = [one for one in self.chosen() if one != name] + [name] * action.isChecked()
        self.box.setText(", ".join(map(_quoted, names)))


def _quoted(name: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([name])
    return text.getvalue()
