"""Go through a whole survey by the menu and the dialogs, as a person would, with a picture of each step."""

import shutil
from pathlib import Path

from driving import (
    FOLDER,
    failure,
    groups,
    here,
    layer_named,
    open_table,
    pause,
    press_run,
    project,
    read_and_close,
    seen,
    start,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsRenderContext, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QPoint, Qt, QUrl
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QLineEdit,
    QMenu,
    QScrollArea,
    QToolButton,
)
from qgis.utils import iface

DOCUMENTS = Path.home() / "Documents"
PLOTS = "north wood — plots"
window = iface.mainWindow()


def photograph(widget, name, menu=None):
    pause()
    picture = widget.grab()
    if menu is not None:
        painter = QPainter(picture)
        painter.drawPixmap(widget.mapFromGlobal(menu.pos()), menu.grab())
        painter.end()
    picture.save(here(f"qgis-{name}.png"))


def photograph_map(name):
    pause(1)
    iface.mapCanvas().waitWhileRendering()
    iface.messageBar().clearWidgets()
    photograph(window, name)


def our_menu():
    (menu,) = (action.menu() for action in iface.pluginMenu().actions() if action.text() == "geoslss")
    return menu


def from_the_menu(words):
    before = set(window.children())
    next(action for action in our_menu().actions() if words in action.text()).trigger()
    (dialog,) = (child for child in set(window.children()) - before if hasattr(child, "runButton"))
    pause()
    area = dialog.mainWidget().findChild(QScrollArea)
    scrolls = area.verticalScrollBar().maximum() + area.horizontalScrollBar().maximum()
    seen.setdefault("dialogs", {})[words] = [dialog.width(), dialog.height(), scrolls]
    return dialog


def box(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def type_in(dialog, name, text):
    widget = box(dialog, name)
    line = widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)
    line.selectAll()
    line.insert(text)


def choose(dialog, words):
    """Pick an item from whichever list has it."""
    for combo in dialog.findChildren(QComboBox):
        index = combo.findText(words, Qt.MatchFlag.MatchStartsWith)
        if index >= 0 and combo.isVisible():
            combo.setCurrentIndex(index)
            combo.activated.emit(index)
            return
    raise LookupError(words)


def unfold(dialog, folded=False):
    for section in dialog.findChildren(QgsCollapsibleGroupBoxBasic):
        section.setCollapsed(folded)


def photograph_unfolded(dialog, name):
    unfold(dialog)
    photograph(dialog.mainWidget().findChild(QScrollArea).widget(), f"{name}-unfolded")
    unfold(dialog, True)


def run_and_photograph(dialog, name):
    seen[f"{name} log"] = press_run(dialog, close=False)
    photograph(dialog, f"{name}-log")
    dialog.close()


def read_the_table(name):
    view = open_table()
    photograph(view.window(), name)
    seen[f"{name} width"] = view.window().width()
    seen[name] = read_and_close(view)


def open_the_menu():
    DOCUMENTS.mkdir(parents=True)
    for name in ("reserve.gpkg", "longleaf.tif"):
        shutil.copy(here(name), DOCUMENTS)
    window.resize(1280, 720)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    region = project.addMapLayer(QgsVectorLayer(str(DOCUMENTS / "reserve.gpkg"), "Synthetic reserve"))
    region.renderer().symbol().setColor(Qt.GlobalColor.lightGray)
    iface.layerTreeView().refreshLayerSymbology(region.id())
    iface.setActiveLayer(region)
    pause()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    photograph_map("start")
    menu = our_menu()
    seen["menu"] = [action.text() for action in menu.actions() if action.text()]
    (button,) = (one for one in iface.pluginToolBar().findChildren(QToolButton) if one.menu() is menu)
    menu.popup(button.mapToGlobal(button.rect().bottomRight()) - QPoint(menu.sizeHint().width(), 0))
    photograph(window, "menu", menu)
    menu.close()


def how_many_plots():
    dialog = from_the_menu("How many plots")
    type_in(dialog, "CV", "50")
    box(dialog, "TARGET_ERROR").setValue(20)
    photograph(dialog, "size")
    seen["help"] = QUrl(dialog.algorithm().helpUrl()).toLocalFile()
    run_and_photograph(dialog, "size")


def compare_designs():
    dialog = from_the_menu("Compare designs")
    dialog.setParameters({"PILOT_RASTER": str(DOCUMENTS / "longleaf.tif"), "N": 10, "GRID": "5", "SEED": "1"})
    photograph(dialog, "compare")
    photograph_unfolded(dialog, "compare")
    run_and_photograph(dialog, "compare")
    read_the_table("designs")
    project.removeMapLayer(layer_named("Designs"))


def write_a_protocol():
    dialog = from_the_menu("Write a protocol")
    photograph(dialog, "protocol")
    run_and_photograph(dialog, "protocol")


def the_first_run_works():
    dialog = from_the_menu("Plan survey")
    photograph(dialog, "plan-first")
    suggested = box(dialog, "OUTPUT").findChild(QLineEdit).text()
    type_in(dialog, "OUTPUT", "")
    seen["temporary log"] = press_run(dialog, close=False)
    seen["temporary refusal"] = dialog.messageBar().currentItem().text()
    photograph(dialog, "plan-temporary")
    type_in(dialog, "OUTPUT", suggested)
    press_run(dialog, close=False)
    seen["next name"] = Path(box(dialog, "OUTPUT").findChild(QLineEdit).text()).name
    dialog.close()
    for group in project.layerTreeRoot().findGroups():
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)


def plan():
    dialog = from_the_menu("Plan survey")
    box(dialog, "N").setValue(24)
    choose(dialog, "Radius of a round plot")
    box(dialog, "PLOT_RADIUS").setText("15")
    choose(dialog, "Side of a square plot")
    box(dialog, "PLOT_SIZE").setText("30")
    box(dialog, "STRATA").setField("habitat")
    box(dialog, "RESERVES").setValue(3)
    type_in(dialog, "FIELD", "trees, cover:mean")
    type_in(dialog, "SEED", "1")
    type_in(dialog, "OUTPUT", str(DOCUMENTS / "north wood.gpkg"))
    photograph(dialog, "plan")
    photograph_unfolded(dialog, "plan")
    run_and_photograph(dialog, "plan")
    seen["groups"] = groups()
    plots = layer_named(PLOTS)
    seen["marks"] = {c.value(): c.symbol().color().name() for c in plots.renderer().categories() if c.value()}
    seen["footprint fill"] = layer_named("north wood — footprints").renderer().symbol().color().getRgb()
    (rule,) = layer_named("north wood — grid").renderer().rootRule().children()
    seen["grid"] = [rule.label(), rule.active()]
    seen["label"] = plots.labelsEnabled() and plots.labeling().settings().fieldName
    project.layerTreeRoot().findLayer(layer_named("Synthetic reserve").id()).setItemVisibilityChecked(False)
    photograph_map("map")


def export():
    iface.setActiveLayer(layer_named("survey — grid"))
    dialog = from_the_menu("Export for the field")
    seen["export names"] = [Path(box(dialog, "OUTPUT").findChild(QLineEdit).text()).name]
    choose(dialog, PLOTS)
    seen["export names"].append(Path(box(dialog, "OUTPUT").findChild(QLineEdit).text()).name)
    photograph(dialog, "export")
    for words in ("Waypoints", "Field sheet for Excel", "Map and field sheets"):
        choose(dialog, words)
        press_run(dialog, close=False)
        dialog.showParameters()
    dialog.close()
    first = layer_named("survey — plots")
    project.layerTreeRoot().removeChildNode(project.layerTreeRoot().findLayer(first.id()).parent())


def colours(plots):
    context, renderer = QgsRenderContext(), plots.renderer().clone()
    context.setExpressionContext(plots.createExpressionContext())
    renderer.startRender(context, plots.fields())
    found = {}
    for plot in plots.getFeatures(
        QgsFeatureRequest().setSubsetOfAttributes(
            renderer.usedAttributes(context) | {"plot_id"}, plots.fields()
        )
    ):
        context.expressionContext().setFeature(plot)
        found[plot["plot_id"]] = renderer.symbolForFeature(plot, context).color().name()
    renderer.stopRender(context)
    return found


def type_the_values():
    plots = layer_named(PLOTS)
    iface.setActiveLayer(plots)
    rows = [line.split(",") for line in (FOLDER / "counts.csv").read_text().splitlines()[1:]]
    features = {plot["plot_id"]: plot for plot in plots.getFeatures()}
    iface.showAttributeTable(plots)
    read_the_table("table")
    plots.startEditing()
    form = iface.getFeatureForm(plots, features[rows[0][0]])
    form.resize(560, 600)
    form.show()
    boxes = {one.objectName(): one for one in form.findChildren(QLineEdit)}
    names = [name for name in plots.fields().names() if name in boxes]
    seen["typable"] = [name for name in names if boxes[name].isEnabled() and not boxes[name].isReadOnly()]
    status = form.findChild(QComboBox, "status")
    seen["statuses"] = [status.itemText(index) for index in range(status.count())]
    boxes["trees"].setText(rows[0][1])
    boxes["cover"].setText(rows[0][2])
    photograph(form, "form")
    form.accept()

    def fill(name, **values):
        for column, value in values.items():
            plots.changeAttributeValue(features[name].id(), plots.fields().indexOf(column), value)

    fill("P024", status="inaccessible")
    fill("P023", notes="Gate locked")
    for number, (name, trees, cover) in enumerate(rows[1:], start=2):
        fill(name, trees=float(trees), cover=float(cover))
        if number == 14:
            assert plots.commitChanges(False)
            seen["colours"] = colours(plots)
            photograph_map("progress")
    seen["unsaved"] = [failure("estimate", SURVEY=one) for one in (plots, str(DOCUMENTS / "north wood.gpkg"))]
    assert plots.commitChanges()


def copy_for_qfield():
    dialog = from_the_menu("Export for the field")
    choose(dialog, "Copy of the survey")
    photograph(dialog, "copy")
    run_and_photograph(dialog, "copy")


def check():
    dialog = from_the_menu("Check the counts")
    photograph(dialog, "check")
    run_and_photograph(dialog, "check")


def estimate():
    dialog = from_the_menu("Estimate from counts")
    run_and_photograph(dialog, "refusal")

    dialog = from_the_menu("Estimate from counts")
    for name, column in (("VALUE", "trees"), ("MEAN", "cover")):
        menu = box(dialog, name).parent().findChild(QMenu)
        menu.aboutToShow.emit()
        seen["columns"] = [action.text() for action in menu.actions()]
        menu.actions()[seen["columns"].index(column)].trigger()
    choose(dialog, "Take them to be like the measured plots")
    type_in(dialog, "REPORT", str(DOCUMENTS / "north wood.html"))
    photograph(dialog, "estimate")
    photograph_unfolded(dialog, "estimate")
    run_and_photograph(dialog, "estimate")
    read_the_table("estimates")
    seen["totals"] = [row["total"] or None for row in layer_named("north wood — estimates").getFeatures()]


def add_plots():
    dialog = from_the_menu("Add plots")
    type_in(dialog, "SEED", "2")
    photograph(dialog, "extend")
    run_and_photograph(dialog, "extend")
    shown = project.layerTreeRoot().checkedLayers()
    seen["plots on the map"] = [layer.name() for layer in shown if layer.name().endswith("plots")]
    photograph_map("extended")


start(
    open_the_menu,
    how_many_plots,
    compare_designs,
    write_a_protocol,
    the_first_run_works,
    plan,
    export,
    type_the_values,
    copy_for_qfield,
    check,
    estimate,
    add_plots,
)
