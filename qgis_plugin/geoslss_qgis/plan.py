"""Plan survey."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
)

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import either, loaded_from, protect_rasters
from .library import LIBRARY
from .options import Switch
from .results import TOP_TO_BOTTOM, layer_uri, load_survey

LOAD = Switch(
    "LOAD",
    "Add the survey to the project",
    "Load its layers as a styled group.",
    advanced=True,
    defaultValue=True,
)


class Plan(Algorithm):
    command = "plan"
    title = "Plan survey"
    about = [
        "Draws plots that are spread evenly over a region, and saves them as a survey file.",
        "Choose the region and the number of plots. All else is optional; point at a box for help. "
        "Lengths are metres, whatever the layer's CRS.",
        "Then use Export for the field, or type the values into the plots layer. The designs:",
        *(f"{name}: {summary}." for name, summary in LIBRARY["designs"].items()),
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

        temporary = Path(QgsProcessingUtils.tempFolder()) in Path(path).parents
        if temporary:
            run.feedback.pushWarning(
                "This survey is a temporary file, which goes when QGIS closes. Before fieldwork, run again "
                f"with seed {answer['seed']} and a name under “{output.label}”."
            )
        if LOAD.is_on(run) and run.context.project():
            name = "Temporary survey" if temporary else Path(path).stem
            load_survey(path, f"{name} (seed {answer['seed']})", run.context)
