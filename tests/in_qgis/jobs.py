"""Run the steps in jobs.json through the dialogs, with their inputs loaded as layers."""

import json
from pathlib import Path

from driving import (
    FOLDER,
    groups,
    here,
    open_dialog,
    open_table,
    pause,
    press_run,
    project,
    read_and_close,
    seen,
    start,
)
from qgis.core import Qgis, QgsRasterLayer, QgsVectorLayer
from qgis.utils import iface


def loaded(name, value):
    if name not in ("REGION", "REGION_RASTER", "STRATA_RASTER", "COUNTS"):
        return value
    kind = QgsRasterLayer if value.endswith(".tif") else QgsVectorLayer
    return project.addMapLayer(kind(value, Path(value).stem)).id()


def do_the_jobs():
    iface.mainWindow().resize(1280, 720)
    for job, steps in json.loads((FOLDER / "jobs.json").read_text()).items():
        project.clear()
        iface.messageBar().clearWidgets()
        for tool, given in steps:
            # No step names its survey: each dialog must open with the one in hand.
            dialog = open_dialog(tool, **{name: loaded(name, value) for name, value in given.items()})
            seen.setdefault(job, []).append(press_run(dialog))
        pause(1)
        seen[f"{job} table"], seen[f"{job} groups"] = read_and_close(open_table()), groups()
        iface.mapCanvas().waitWhileRendering()
        alarms = [one for one in iface.messageBar().items() if one.level() == Qgis.MessageLevel.Critical]
        seen.setdefault("alarms", []).extend(one.text() for one in alarms)
        iface.mainWindow().grab().save(here(f"qgis-{job}.png"))


start(do_the_jobs)
