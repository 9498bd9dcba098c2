"""A timber cruise under a protocol, from the starter to the estimate, and field data in several tables."""

import processing
from driving import (
    failure,
    here,
    layer_named,
    open_dialog,
    open_table,
    pause,
    press_run,
    project,
    read_and_close,
    registry,
    seen,
    start,
)
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingFeedback, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic

SURVEY = here("cruise.gpkg")


def load(source, name):
    return project.addMapLayer(QgsVectorLayer(here(source), name))


def run_dialog(name, step, table=False, **parameters):
    dialog = open_dialog(name, **parameters)
    pause()
    dialog.grab().save(here(f"{step}.png"))
    seen[f"{step} log"] = press_run(dialog, close=False)
    dialog.grab().save(here(f"{step}-log.png"))
    if item := dialog.messageBar().currentItem():
        seen[f"{step} verdict"] = item.title()
    dialog.close()
    if table:
        open_table().window().grab().save(here(f"{step}-table.png"))
        seen[step] = read_and_close(open_table())


def estimate(step, **parameters):
    """Note the total basal area, or each one if there are several, and the log."""
    feedback = QgsProcessingFeedback()
    given = {"SURVEY": SURVEY, "OUTPUT": "TEMPORARY_OUTPUT", **parameters}
    rows = processing.run("geoslss:estimate", given, feedback=feedback)["OUTPUT"].getFeatures()
    seen[step] = [row["total"] for row in rows if row["variable"].split()[-1] == "ba"]
    seen[f"{step} log"] = feedback.textLog()


def the_cruise():
    run_dialog("protocol", "starter", OUTPUT=here("forest.toml"))
    plots = {"REGION_SIZE": "200x100", "N": 4, "PLOT_SIZE": 10, "SEED": "1"}
    run_dialog("plan", "plan", PROTOCOL=here("forest.toml"), OUTPUT=SURVEY, **plots)
    run_dialog("export", "export", PROTOCOL=here("forest.toml"), OUTPUT=here("sheets.xlsx"))
    run_dialog("check", "faulty", table=True, COUNTS=here("faulty.csv"))
    seen["refusal"] = failure("estimate", SURVEY=SURVEY, COUNTS=here("faulty.csv"))
    run_dialog("check", "mended", COUNTS=here("book.xlsx"))
    run_dialog("estimate", "estimates", table=True, COUNTS=here("book.xlsx"))
    run_dialog("estimate", "visits", table=True, COUNTS=here("visits.csv"), PROTOCOL=here("visits.toml"))


def in_feet():
    plots = {"REGION_SIZE": "660x330ft", "N": 4, "PLOT_SIZE": "33ft", "SEED": "1", "UNITS": "us"}
    run_dialog("plan", "feet", PROTOCOL="cruise", OUTPUT=here("feet.gpkg"), **plots)
    counts = {"SURVEY": here("feet.gpkg"), "COUNTS": here("book.xlsx")}
    run_dialog("estimate", "acres", table=True, **counts)


def files_of_several_tables():
    sheet, layer = load("book.xlsx|layername=trees", "sheet"), load("book.gpkg|layername=trees", "layer")
    estimate("from a file", COUNTS=here("book.gpkg"))
    estimate("from a sheet", COUNTS=sheet)
    estimate("from a layer", COUNTS=layer)
    estimate("given later", SURVEY=here("bare.gpkg"), COUNTS=layer, PROTOCOL="forest")
    years = [load(f"years.xlsx|layername={year}", year) for year in ("2021", "2026")]
    estimate("two sheets", BASELINE=years[0], COUNTS=years[1], ABSENT="empty")
    estimate("one year", COUNTS=years[0], LAYER="2021", ABSENT="empty")

    layer.selectByExpression("species = 'oak'")
    estimate("selected", COUNTS=QgsProcessingFeatureSourceDefinition(layer.id(), True), ABSENT="empty")
    seen["over input"] = failure("check", SURVEY=SURVEY, COUNTS=layer, OUTPUT=here("book.gpkg"))
    plots = load("book.gpkg|layername=plots", "statuses")
    plots.startEditing()
    plots.deleteFeature(1)
    seen["unsaved"] = failure("estimate", SURVEY=SURVEY, COUNTS=layer)
    plots.rollBack()


def drafts():
    run_dialog("protocol", "draft", SOURCE=layer_named("sheet").id(), OUTPUT=here("draft.toml"))
    layer_named("layer").setSubsetString("dbh < 50")
    processing.run("geoslss:protocol", {"SOURCE": layer_named("layer"), "OUTPUT": here("filtered.toml")})
    run_dialog("protocol", "own", SURVEY=layer_named("cruise — plots").id(), OUTPUT=here("own.toml"))
    seen["no source"] = failure("protocol", OUTPUT=here("never.toml"))


def the_sections_of_each_dialog():
    for algorithm in registry.providerById("geoslss").algorithms():
        dialog = open_dialog(algorithm.name())
        sections = dialog.page.findChildren(QgsCollapsibleGroupBoxBasic)
        seen.setdefault("sections", {})[algorithm.name()] = [one.title() for one in sections]
        seen.setdefault("section of", {})[algorithm.name()] = {
            name: next((one.title() for one in sections if one.isAncestorOf(box.wrappedWidget())), None)
            for name, box in dialog.boxes.items()
        }
        dialog.close()


start(the_cruise, files_of_several_tables, drafts, in_feet, the_sections_of_each_dialog)
