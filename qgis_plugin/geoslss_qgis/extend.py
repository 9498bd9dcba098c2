"""Add plots to a survey."""

from __future__ import annotations

from .algorithm import Run
from .declared import declared
from .plan import LOAD, NewSurvey


class Extend(NewSurvey):
    command = "extend"
    title = "Add plots to a survey"
    about = [
        "Adds plots to a survey that is under way, and saves the whole as a new survey file.",
        "The earlier plots keep their names, places and saved values, and the new ones keep away from them.",
        "From then on, use only the larger survey. Nothing that you type into the earlier one will reach it.",
    ]
    options = [*declared(command), LOAD]

    def execute(self, run: Run) -> None:
        self.draw(run, run.option("SURVEY").value(run))
        run.feedback.pushInfo(self.about[-1])
