"""Use the toolbox in the QGIS desktop as a person would, and write down what happened.

`test_qgis_desktop.py` prepares the folder GEOSLSS_TEST_FOLDER, starts this with `qgis --code`, and judges.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from processing.core.ProcessingConfig import ProcessingConfig
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget, QLineEdit, QProgressBar, QTextEdit
from qgis.utils import iface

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
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        pause(0.05)


def photograph(widget, name):
    pause()
    widget.grab().save(here(f"qgis-{name}.png"))


def open_dialog(name, **parameters):
    dialog = processing.createAlgorithmDialog(f"geoslss:{name}", parameters)
    dialog.resize(980, 860)
    dialog.show()
    return dialog


def finish(dialog):
    """Wait for the end of a run, close the dialog and return its log."""
    wait_for(dialog.runButton().isEnabled)
    pause(0.1)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    return log


def press_run(dialog):
    dialog.runButton().click()
    return finish(dialog)


def failure(name, **parameters):
    try:
        processing.run(f"geoslss:{name}", parameters)
    except QgsProcessingException as error:
        return str(error)
    return "no error"


def plan(name, **parameters):
    return processing.run("geoslss:plan", {"N": 8, "SEED": 3, "OUTPUT": here(name), **parameters})


def groups():
    return {g.name(): [node.name() for node in g.children()] for g in project.layerTreeRoot().findGroups()}


def layer_named(name):
    return project.mapLayersByName(name)[0]


def install():
    pyplugin_installer.instance().installFromZipFile(here("geoslss-qgis.zip"))
    algorithms = registry.providerById("geoslss").algorithms()
    seen["help"] = {a.name(): {p.name(): p.help() for p in a.parameterDefinitions()} for a in algorithms}
    seen["designs"] = registry.algorithmById("geoslss:plan").parameterDefinition("DESIGN").options()
    iface.mainWindow().resize(1180, 760)
    for dock in iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
        if dock.objectName() == "ProcessingToolbox":
            dock.findChild(QLineEdit).setText("geoslss")


def plan_in_the_dialog():
    region = project.addMapLayer(QgsVectorLayer(here("reserve.gpkg"), "Synthetic reserve"))
    dialog = open_dialog(
        "plan", REGION=region.id(), N=24, PLOT_SIZE=30, RESERVES=3, SEED="1", OUTPUT=here("relevé.gpkg")
    )
    photograph(dialog, "plan")
    seen["plan log"] = press_run(dialog)
    seen["groups"] = groups()
    plots = layer_named("plots")
    seen["renderers"] = {
        name: layer_named(name).renderer().type() for name in ("plots", "footprints", "grid")
    }
    seen["marks"] = {c.value(): c.symbol().color().name() for c in plots.renderer().categories() if c.value()}
    seen["footprint fill"] = layer_named("footprints").renderer().symbol().color().getRgb()
    seen["label"] = plots.labelsEnabled() and plots.labeling().settings().fieldName

    project.layerTreeRoot().findLayer(region.id()).setItemVisibilityChecked(False)
    project.setCrs(plots.crs())
    iface.setActiveLayer(layer_named("region"))
    iface.zoomToActiveLayer()
    pause()
    iface.mapCanvas().waitWhileRendering()
    iface.messageBar().clearWidgets()
    photograph(iface.mainWindow(), "map")


def type_values_and_estimate():
    plots = layer_named("plots")
    counts = json.loads((FOLDER / "counts.json").read_text())
    plots.startEditing()
    first, *others = (plot for plot in plots.getFeatures() if plot["plot_id"] in counts)
    form = iface.getFeatureForm(plots, first)
    form.resize(560, 580)
    form.show()
    boxes = {box.objectName(): box for box in form.findChildren(QLineEdit)}
    names = [name for name in plots.fields().names() if name in boxes]
    seen["typable"] = [name for name in names if boxes[name].isEnabled() and not boxes[name].isReadOnly()]
    status = form.findChild(QComboBox, "status")
    seen["statuses"] = [status.itemText(index) for index in range(status.count())]
    status.setCurrentText("measured")
    boxes["count"].setText(str(counts[first["plot_id"]]))
    photograph(form, "form")
    form.accept()
    for plot in others:
        plots.changeAttributeValue(plot.id(), plots.fields().indexOf("count"), counts[plot["plot_id"]])

    seen["unsaved"] = [failure("estimate", SURVEY=survey) for survey in (plots, here("relevé.gpkg"))]
    assert plots.commitChanges()
    dialog = open_dialog("estimate", SURVEY=plots.id())
    dialog.resize(980, 750)
    photograph(dialog, "estimate")
    dialog.setParameters({"SURVEY": plots.id(), "REPORT": here("report.html")})
    seen["estimate log"] = press_run(dialog)
    (row,) = layer_named("Estimates").getFeatures()
    seen["estimate"] = {name: row[name] for name in ("variable", "n", "total", "total_se")}
    feedback = QgsProcessingFeedback()
    processing.run("geoslss:estimate", {"SURVEY": plots}, feedback=feedback)
    seen["tableless log"] = feedback.textLog()
    seen["in use"] = failure(
        "plan", REGION=here("reserve.gpkg"), N=8, OUTPUT=plots.source().split("|")[0], OVERWRITE=True
    )


def counts_from_other_tables():
    table = QgsVectorLayer(here("visits.csv"), "visits")
    table = project.addMapLayer(table.materialize(QgsFeatureRequest()))
    table.setSubsetString("visit = 'second'")
    inputs = {"SURVEY": layer_named("plots"), "COUNTS": table, "VALUE": "trees"}
    result = processing.run("geoslss:estimate", {**inputs, "OUTPUT": "TEMPORARY_OUTPUT"})
    seen["table total"] = next(result["OUTPUT"].getFeatures())["total"]
    sheet = project.addMapLayer(QgsVectorLayer(here("visits.xlsx|layername=second"), "sheet"))
    result = processing.run("geoslss:estimate", {**inputs, "COUNTS": sheet, "OUTPUT": "TEMPORARY_OUTPUT"})
    seen["sheet total"] = next(result["OUTPUT"].getFeatures())["total"]
    seen["over input"] = failure("estimate", **inputs, OUTPUT=here("relevé.gpkg"))


def regions_as_the_project_shows_them():
    stands = project.addMapLayer(QgsVectorLayer(here("stands.gpkg"), "stands"))
    scratch = project.addMapLayer(stands.materialize(QgsFeatureRequest()))
    scratch.selectByExpression("name IN ('b', 'bow tie')")
    plan("selected.gpkg", REGION=QgsProcessingFeatureSourceDefinition(scratch.id(), True))
    stands.setSubsetString("name = 'a'")
    stands.setCrs(QgsCoordinateReferenceSystem("EPSG:32618"))
    plan("filtered.gpkg", REGION=stands)
    scratch.setCrs(QgsCoordinateReferenceSystem())
    seen["no crs"] = failure("plan", REGION=scratch, N=8, OUTPUT=here("never.gpkg"))

    raster = project.addMapLayer(QgsRasterLayer(here("longleaf.tif"), "longleaf"))
    raster.setCrs(QgsCoordinateReferenceSystem("EPSG:32618"))
    plan("assigned.gpkg", REGION_RASTER=raster)
    raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    plan("masked.gpkg", REGION_RASTER=raster)
    raster = project.addMapLayer(QgsRasterLayer(here("nodata.tif"), "nodata"))
    raster.dataProvider().setUseSourceNoDataValue(1, False)
    plan("unmasked.gpkg", REGION_RASTER=raster)

    height = project.addMapLayer(QgsRasterLayer(here("elevation.tif"), "height"))
    soil = project.addMapLayer(QgsRasterLayer(here("soil.tif"), "Soil/map"))
    soil.dataProvider().setUserNoDataValue(1, [QgsRasterRange(2, 2)])
    given = {"REGION": here("reserve copy.gpkg"), "COVARIATE": [height.id()], "COVARIATE_CLASSES": [soil]}
    plan("balanced.gpkg", **given)
    seen["over covariate"] = failure("plan", N=8, OUTPUT=here("never.gpkg"), FIGURE=here("soil.tif"), **given)


def a_saved_model():
    model, source = QgsProcessingModelAlgorithm("trip"), QgsProcessingModelChildParameterSource
    fixed = source.fromStaticValue
    steps = {
        "plan": {
            "REGION_RASTER": fixed(here("longleaf copy.tif")),
            "N": fixed(20),
            "DESIGN": fixed("slss"),
            "GRID": fixed("20"),
            "SEED": fixed("5"),
        },
        "export": {"SURVEY": source.fromChildOutput("plan", "PLOTS"), "OUTPUT": fixed(here("model.csv"))},
    }
    for name, inputs in steps.items():
        step = QgsProcessingModelChildAlgorithm(f"geoslss:{name}")
        step.setChildId(name)
        for key, value in inputs.items():
            step.addParameterSources(key, [value])
        model.addChildAlgorithm(step)
    model.toFile(here("trip.model3"))
    again = QgsProcessingModelAlgorithm()
    assert again.fromFile(here("trip.model3"))
    processing.run(again, {})


def a_batch():
    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("geoslss:plan"), iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow(2 - panel.batchRowCount())
    for row, wrappers in enumerate(panel.wrappers):
        values = {"REGION": layer_named("Synthetic reserve").id(), "N": 5 + row, "SEED": str(7 + row)}
        for wrapper in filter(None, wrappers):
            if wrapper.parameterDefinition().name() in values:
                wrapper.setParameterValue(
                    values[wrapper.parameterDefinition().name()], QgsProcessingContext()
                )
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(here(f"batch {row}.gpkg"))
    seen["batch log"] = press_run(dialog)
    seen["batch groups"] = groups()
    footprints = project.layerTreeRoot().findGroup("batch 0 (seed 7)").children()[1].layer()
    seen["point footprint fill"] = footprints.renderer().symbol().color().getRgb()


def progress_and_cancel():
    """With a stand-in for Python, named in the settings, that reports progress and then hangs."""
    ProcessingConfig.setSettingValue("GEOSLSS_PYTHON", here("slow-python"))
    dialog = open_dialog("plan", REGION=here("reserve.gpkg"), N=8, OUTPUT=here("never.gpkg"))
    dialog.runButton().click()
    wait_for(lambda: dialog.findChild(QProgressBar, "progressBar").value() == 42)
    dialog.cancelButton().click()
    seen["cancel log"] = finish(dialog)


def every_option():
    """With a stand-in for Python that only writes down its arguments."""
    ProcessingConfig.setSettingValue("GEOSLSS_PYTHON", here("recording-python"))
    for name, parameters in json.loads((FOLDER / "requests.json").read_text()):
        seen.setdefault("recorded", []).append(failure(name, **parameters))


def main():
    for step in (
        install,
        plan_in_the_dialog,
        type_values_and_estimate,
        counts_from_other_tables,
        regions_as_the_project_shows_them,
        a_saved_model,
        a_batch,
        progress_and_cancel,
        every_option,
    ):
        try:
            step()
        except Exception:
            seen.setdefault("faults", []).append(traceback.format_exc())
        (FOLDER / "seen.json").write_text(json.dumps(seen, indent=1))
    # Leaving by the menu would ask whether to save the project.
    os._exit(0)


QTimer.singleShot(0, main)
