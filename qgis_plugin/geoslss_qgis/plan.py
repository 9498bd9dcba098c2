"""Plan survey."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
)

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import either, loaded_from, protect_rasters
from .options import Switch
from .surveys import TOP_TO_BOTTOM, is_temporary, layer_uri, load_survey

LOAD = Switch(
    "LOAD",
    "Add the survey to the project",
    "Load its layers as a styled group.",
    defaultValue=True,
)


class Plan(Algorithm):
    command = "plan"
    title = "Plan survey"
    about = [
        "Draws plots that are spread evenly over a region, and saves them as a survey file.",
        "Choose the region, the number of plots and where to keep the survey file. All else is optional; "
        "point at a box for help.",
        "If you count things, give the plots a size, or they will be points. Lengths are metres, whatever "
        "the layer's CRS.",
        "A label with an arrow has alternatives, such as round plots, or a region with no map.",
    ]
    options = [*declared(command), LOAD]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        for name in TOP_TO_BOTTOM[:2]:
            self.addOutput(QgsProcessingOutputVectorLayer(name.upper(), name.title()))
        self.addOutput(QgsProcessingOutputString("SEED_USED", "Seed used"))

    def execute(self, run: Run) -> None:
        output = run.option("OUTPUT")
        path = output.value(run)
        for target in (path, run.option("FIGURE").value(run)):
            protect_rasters(run, target)
            if loaded_from(target, run):
                raise QgsProcessingException(
                    f"{target} is open in this project. Remove its layers, or choose another name."
                )
        answer = json.loads(run.call([either(run, "REGION")], "--json"))
        run.feedback.pushInfo(run.reword(answer["summary"]))
        run.results.update({name.upper(): layer_uri(path, name) for name in TOP_TO_BOTTOM[:2]})
        run.results["SEED_USED"] = str(answer["seed"])

        if is_temporary(path):
            run.feedback.pushWarning(
                "This survey is a temporary file, which goes when QGIS closes, so it takes no counts. Before "
                f"fieldwork, run again with seed {answer['seed']} and a name under “{output.label}”."
            )
        if LOAD.is_on(run) and run.context.project():
            load_survey(path, answer["seed"], run.context)
