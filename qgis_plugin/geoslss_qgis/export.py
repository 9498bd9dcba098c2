"""Export for the field."""

from __future__ import annotations

from .algorithm import Algorithm, Run
from .declared import declared
from .layers import refuse_loaded, same_file
from .surveys import is_temporary


class Export(Algorithm):
    command = "export"
    title = "Export for the field"
    about = [
        "Writes a survey's plots as waypoints, a field sheet or a map, or makes a safe copy of the survey.",
        "The format goes by the ending of the file's name.",
        "For QField or Mergin Maps, or to send the survey to someone, export the copy (.gpkg). It has every "
        "saved edit, the styles and the form. A copy made in the file manager while QGIS is open can lack "
        "your counts.",
    ]
    options = declared(command)

    def execute(self, run: Run) -> None:
        survey, output = run.option("SURVEY").value(run), run.option("OUTPUT").value(run)
        if output.lower().endswith(".gpkg") and not same_file(output, survey):
            refuse_loaded(output, run)
        run.feedback.pushInfo(run.call([survey]).strip())
        if is_temporary(survey) and not output.lower().endswith(".gpkg"):
            run.feedback.pushWarning(
                "The survey is a temporary file, and the estimate needs it. Export it as .gpkg to keep it."
            )
