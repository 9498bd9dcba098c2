"""What the scripts that run inside QGIS share. `qgis_profile.in_the_desktop` starts them, and tests judge."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from qgis.core import QgsApplication, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QTextEdit

FOLDER = Path(os.environ["GEOSLSS_TEST_FOLDER"])
project, registry = QgsProject.instance(), QgsApplication.processingRegistry()
seen = {}


def here(name):
    return str(FOLDER / name)


def pause(seconds=0.3):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        pause(0.05)


def open_dialog(name, **parameters):
    dialog = processing.createAlgorithmDialog(f"geoslss:{name}", parameters)
    dialog.show()
    return dialog


def finish(dialog, close=True):
    """Wait for the end of a run, and return the log."""
    wait_for(dialog.runButton().isEnabled)
    pause(0.1)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    if close:
        dialog.close()
    return log


def press_run(dialog, close=True):
    dialog.runButton().click()
    return finish(dialog, close)


def failure(name, **parameters):
    try:
        processing.run(f"geoslss:{name}", parameters)
    except QgsProcessingException as error:
        return str(error)
    return "no error"


def groups():
    return {g.name(): [node.name() for node in g.children()] for g in project.layerTreeRoot().findGroups()}


def open_table():
    (view,) = (
        one for one in QApplication.allWidgets() if one.inherits("QgsAttributeTableView") and one.isVisible()
    )
    return view


def read_and_close(view):
    """A table's cells as they are shown, by their headings."""
    model, shown = view.model(), Qt.ItemDataRole.DisplayRole
    cells = {
        model.headerData(k, Qt.Orientation.Horizontal, shown): [
            model.data(model.index(row, k), shown) for row in range(model.rowCount())
        ]
        for k in range(model.columnCount())
        if not view.isColumnHidden(k)
    }
    view.window().close()
    return cells


def layer_named(name):
    (layer,) = project.mapLayersByName(name)
    return layer


def install():
    pyplugin_installer.instance().installFromZipFile(here("geoslss-qgis.zip"))


def start(*steps):
    """Once QGIS is up, install the zip, take the steps, write down what was seen, and leave."""

    def note(*error):
        seen.setdefault("faults", []).append("".join(traceback.format_exception(*error)))

    def main():
        # Errors in slots and in the plugin's dialogs come here.
        sys.excepthook = note
        for step in (install, *steps):
            try:
                step()
            except Exception:
                note(*sys.exc_info())
            (FOLDER / "seen.json").write_text(json.dumps(seen, indent=1))
        # Leaving by the menu would ask whether to save the project.
        os._exit(0)

    QTimer.singleShot(0, main)
