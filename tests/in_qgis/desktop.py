"""Give the toolbox all that a project can hold, run it in batches and models, and note what happened."""

import gc
import json
import os
import sys
from unittest import mock

import processing
from driving import (
    FOLDER,
    failure,
    finish,
    groups,
    here,
    layer_named,
    open_dialog,
    press_run,
    project,
    registry,
    seen,
    start,
    wait_for,
)
from processing.core.ProcessingConfig import ProcessingConfig
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingParameterNumber,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QApplication, QProgressBar
from qgis.utils import iface, loadPlugin, startPlugin, unloadPlugin

PLOTS = "relevé — plots"


def plan(name, **parameters):
    return processing.run("geoslss:plan", {"N": 8, "SEED": 3, "OUTPUT": here(name), **parameters})


def what_is_offered():
    algorithms = registry.providerById("geoslss").algorithms()
    seen["help"] = {a.name(): {p.name(): p.help() for p in a.parameterDefinitions()} for a in algorithms}
    seen["designs"] = registry.algorithmById("geoslss:plan").parameterDefinition("DESIGN").options()


def a_dialog_that_no_script_holds():
    """As for a person, who opens it from the menu. Python collects its garbage sooner or later."""
    (menu,) = (action.menu() for action in iface.pluginMenu().actions() if action.text() == "geoslss")
    menu.actions()[0].trigger()
    gc.collect()
    (dialog,) = (one for one in QApplication.topLevelWidgets() if "How many plots" in one.windowTitle())
    dialog.setParameters({"CV": "50"})
    press_run(dialog, close=False)
    seen["size answer"] = dialog.messageBar().currentItem().title()
    dialog.move(100, 400)
    dialog.close()
    dialog = open_dialog("estimate")
    seen["bottom of the next dialog"] = dialog.frameGeometry().bottom()
    dialog.close()


def surveys_of_one_name_and_a_temporary_one():
    region = project.addMapLayer(QgsVectorLayer(here("reserve.gpkg"), "Synthetic reserve"))
    os.mkdir(here("south"))
    for output in (here("relevé.gpkg"), here("south/relevé.gpkg"), "TEMPORARY_OUTPUT"):
        given = {"REGION": region, "N": 24, "PLOT_SIZE": 30, "RESERVES": 3, "SEED": "1", "OUTPUT": output}
        processing.runAndLoadResults("geoslss:plan", given)
    layers = project.mapLayers().values()
    seen["read only"] = {one.name(): one.readOnly() for one in layers if one.name().endswith("plots")}
    taken = {"OUTPUT": here("relevé.gpkg"), "OVERWRITE": True}
    seen["in use"] = [failure("plan", REGION=region, N=8, **taken)]
    seen["in use"].append(failure("export", SURVEY=here("south/relevé.gpkg"), **taken))


def counts_from_other_tables():
    table = QgsVectorLayer(here("visits.csv"), "visits")
    table = project.addMapLayer(table.materialize(QgsFeatureRequest()))
    table.setSubsetString("visit = 'second'")
    inputs = {"SURVEY": layer_named(PLOTS), "COUNTS": table, "VALUE": "trees"}
    feedback = QgsProcessingFeedback()
    processing.run("geoslss:estimate", inputs, feedback=feedback)
    seen["tableless log"] = feedback.textLog()
    result = processing.run("geoslss:estimate", {**inputs, "OUTPUT": "TEMPORARY_OUTPUT"})
    seen["table total"] = next(result["OUTPUT"].getFeatures())["total"]
    sheet = project.addMapLayer(QgsVectorLayer(here("visits.xlsx|layername=second"), "sheet"))
    result = processing.run("geoslss:estimate", {**inputs, "COUNTS": sheet, "OUTPUT": "TEMPORARY_OUTPUT"})
    seen["sheet total"] = next(result["OUTPUT"].getFeatures())["total"]
    seen["over input"] = failure("estimate", **inputs, OUTPUT=here("relevé.gpkg"))


def the_survey_in_hand():
    """It is the lowest of three, so a dialog that lost track of it would open with another."""
    iface.setActiveLayer(layer_named(PLOTS))
    press_run(open_dialog("estimate", COUNTS=layer_named("sheet").id(), VALUE="trees", REPORT="bare"))
    dialog = open_dialog("export", ROUTE=True)
    seen["after an estimate"] = dialog.layer("SURVEY").name()
    dialog.formats.setCurrentIndex(dialog.formats.findData(".xlsx"))
    dialog.formats.activated.emit(dialog.formats.currentIndex())
    ticks = {name: dialog.boxes[name].wrappedWidget() for name in ("ROUTE", "TALLY")}
    seen["ticks"] = {name: [tick.isEnabled(), tick.isChecked()] for name, tick in ticks.items()}
    ticks["TALLY"].click()
    press_run(dialog)
    dialog = open_dialog("estimate", COUNTS=here("relevé.xlsx"))
    seen["columns of a workbook"] = dialog.columns(["COUNTS", "SURVEY"])
    dialog.close()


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
    seen["child lives"] = os.path.exists(f"/proc/{int((FOLDER / 'slow-python.pid').read_text())}")


def some_value(parameter):
    """A value that suits a parameter's type."""
    vector, raster, table = here("stands.gpkg"), here("longleaf copy.tif"), here("visits.csv")
    kind = parameter.type()
    if kind == "number":
        return 2 if parameter.dataType() == QgsProcessingParameterNumber.Type.Integer else 0.5
    if kind == "enum":
        return parameter.options()[-1]
    if parameter.isDestination():
        return here(f"never.{'csv' if kind == 'sink' else parameter.defaultFileExtension()}")
    by_type = {"string": "1,2", "boolean": True, "crs": "EPSG:32617", "field": "name", "file": table}
    by_type |= {"source": vector, "raster": raster, "vector": here("library.gpkg"), "multilayer": [raster]}
    return by_type[kind]


def every_box():
    """Fill in every box and press Run, with a stand-in for Python that only writes down its arguments."""
    from geoslss_qgis import forms

    ProcessingConfig.setSettingValue("GEOSLSS_PYTHON", here("recording-python"))
    special = json.loads((FOLDER / "values.json").read_text())
    for algorithm in registry.providerById("geoslss").algorithms():
        name = algorithm.name()
        values = {p.name(): some_value(p) for p in algorithm.parameterDefinitions()}
        values |= {key: value for key, value in special.get(name, {}).items() if key in values}
        rows = [row for rows in forms.sections(name, algorithm.options).values() for row in rows]
        # Alternatives take turns.
        for turn in range(max(map(len, rows))):
            given = {row[turn % len(row)]: values[row[turn % len(row)]] for row in rows}
            seen[f"{name} log"] = press_run(open_dialog(name, **given))
            recorded = FOLDER / f"recording-python.{name}"
            assert recorded.exists(), seen[f"{name} log"]
            seen.setdefault("arguments", {}).setdefault(name, []).append(
                recorded.read_text().splitlines()[2:]
            )
            recorded.unlink()
        named = [word for row in forms.ALTERNATIVES.get(name, []) for word in row]
        named += [key.split()[1] for key in (*forms.EXAMPLES, *forms.OPENING) if key.split()[0] == name]
        seen.setdefault("stale names", []).extend(word for word in named if word not in values)


def the_plain_dialog():
    """As in QGIS 4.2, which lacks the class that our dialogs are built on."""
    iface.setActiveLayer(layer_named("Synthetic reserve"))
    with mock.patch.dict(sys.modules, {"geoslss_qgis.dialogs": None}):
        dialog = open_dialog("plan")
    values = dialog.createProcessingParameters()
    region = dialog.algorithm().parameterAsVectorLayer(
        values, "REGION", dialog.mainWidget().processing_context
    )
    seen["plain dialog"] = [type(dialog).__name__, region.name(), values["N"], values["OUTPUT"]]
    dialog.close()


def unloading():
    def ours():
        menus = [action.text() for action in iface.pluginMenu().actions()]
        return [menus.count("geoslss"), len(iface.pluginToolBar().actions())]

    seen["menu and buttons"] = [ours()]
    unloadPlugin("geoslss_qgis")
    seen["menu and buttons"].append(ours())
    assert loadPlugin("geoslss_qgis") and startPlugin("geoslss_qgis")
    seen["menu and buttons"].append(ours())


start(
    what_is_offered,
    a_dialog_that_no_script_holds,
    surveys_of_one_name_and_a_temporary_one,
    counts_from_other_tables,
    the_survey_in_hand,
    regions_as_the_project_shows_them,
    a_saved_model,
    a_batch,
    progress_and_cancel,
    every_box,
    the_plain_dialog,
    unloading,
)
