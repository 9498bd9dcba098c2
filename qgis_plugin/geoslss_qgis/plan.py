"""Plan survey."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
)

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import either, protect_rasters, refuse_loaded
from .options import Switch
from .surveys import TOP_TO_BOTTOM, is_temporary, layer_uri, load_survey

LOAD = Switch(
    "LOAD",
    "Add the survey to the project",
    "Load its layers as a styled group.",
    defaultValue=True,
)


class NewSurvey(Algorithm):
    """An algorithm that writes a survey file, and loads it."""

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        for name in TOP_TO_BOTTOM[:2]:
            self.addOutput(QgsProcessingOutputVectorLayer(name.upper(), name.title()))

    def draw(self, run: Run, source: str) -> dict[str, Any]:
        """Call the core on a region or a survey, and return its answer."""
        output = run.option("OUTPUT")
        path = output.value(run)
        protect_rasters(run, path)
        refuse_loaded(path, run)
        answer = json.loads(run.call([source], "--json"))
        run.feedback.pushInfo(run.reword(answer["summary"]))
        run.results.update({name.upper(): layer_uri(path, name) for name in TOP_TO_BOTTOM[:2]})
        if is_temporary(path):
            run.feedback.pushWarning(
                "This survey is a temporary file, which goes when QGIS closes, so it takes no counts. Before "
                f"fieldwork, run again with the same seed and a name under “{output.label}”."
            )
        if LOAD.is_on(run) and run.context.project():
            load_survey(path, answer["seed"], run.context)
        return answer


class Plan(NewSurvey):
    command = "plan"
    title = "Plan survey"
    about = [
        "Draws plots that are spread evenly over a region, and saves them as a survey file.",
        "Choose the region, the number of plots and where to keep the survey file. All else is optional; "
        "point at a box for help.",
        "If you count things, give the plots a size, or they will be points. Lengths are metres, whatever "
        "the layer's CRS, unless they have a unit, like 37.2ft.",
        "A label with an arrow has alternatives, such as round plots, or a region with no map.",
    ]
    options = [*declared(command), LOAD]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputString("SEED_USED", "Seed used"))

    def execute(self, run: Run) -> None:
        protect_rasters(run, run.option("FIGURE").value(run))
        refuse_loaded(run.option("FIGURE").value(run), run)
        run.results["SEED_USED"] = str(self.draw(run, either(run, "REGION"))["seed"])
