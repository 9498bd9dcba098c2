"""How many plots?"""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from .algorithm import Algorithm, Run
from .declared import declared


class Size(Algorithm):
    command = "size"
    title = "How many plots?"
    about = [
        "Finds how many plots it takes to reach the error that you can accept.",
        "Give a guess of the coefficient of variation among plots, or the standard deviation and the mean of "
        "an earlier survey. The answer is shown in the log.",
    ]
    options = declared(command)

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("N", "Number of plots"))

    def execute(self, run: Run) -> None:
        run.feedback.pushInfo(run.reword(run.call([]).strip()))
        run.results["N"] = json.loads(run.call([], "--json", quietly=True))["n"]
