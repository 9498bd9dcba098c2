"""Write a protocol."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext

from .algorithm import Algorithm, Run
from .declared import declared
from .forms import ALTERNATIVES
from .layers import only_one
from .library import LIBRARY


class Protocol(Algorithm):
    command = "protocol"
    title = "Write a protocol"
    about = [
        "Writes a protocol: a short text file that says what is measured, in which units and limits.",
        "Pick a starter. Or use the arrow on its label to draft one from your own table, or to take a "
        "survey's own. Then open the file in a text editor, and confirm each marked guess.",
        "Give the file to Plan survey, which keeps it in the survey. Checking and estimating then need only "
        "the survey and the counts.",
    ]
    options = declared(command)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        """As on the command line, SOURCE may name a starter. QGIS would look for a layer of that name."""
        if _names_starter(parameters):
            parameters = {**parameters, "SOURCE": None}
        return super().checkParameterValues(parameters, context)

    def execute(self, run: Run) -> None:
        box = only_one(run, [run.option(name) for name in ALTERNATIVES[self.command][0]])
        more = run.option("MORE_SOURCE")
        sources = [run.parameters["SOURCE"]] if _names_starter(run.parameters) else box.items(run)
        if box.name == "SOURCE":
            sources += more.items(run)
        elif more.given(run):
            run.feedback.pushWarning(f"“{more.label}” was not used, as it is only for a draft.")
        said = run.call(sources)
        if "OUTPUT" in run.results:
            run.feedback.pushInfo(Path(run.results["OUTPUT"]).read_text(encoding="utf-8"))
        run.feedback.pushInfo(said.strip())


def _names_starter(parameters: dict[str, Any]) -> bool:
    source = parameters.get("SOURCE")
    return isinstance(source, str) and source in LIBRARY["starters"]
