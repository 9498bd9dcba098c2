"""What the algorithms share: options in, one call of the core, results out."""

from __future__ import annotations

import html
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from .bands import without_bands
from .child import run_core
from .forms import TOOLS, sections
from .library import LIBRARY
from .options import Option

HELP = (Path(__file__).absolute().with_name("help") / "qgis.html").as_uri()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names a `command` of the core, lists its `options`, and writes `execute`."""

    command: str
    title: str
    about: Sequence[str]
    options: Sequence[Option]
    statuses: Sequence[int] = (0,)  # The core's exit statuses that come with an answer.

    by_command: dict[str, type[Algorithm]] = {}

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "command"):
            cls.by_command[cls.command] = cls

    def name(self) -> str:
        return self.command

    def displayName(self) -> str:
        # The toolbox sorts by name.
        return f"{TOOLS.index(self.command) + 1}. {self.title}"

    def helpUrl(self) -> str:
        return HELP

    def tags(self) -> list[str]:
        return ["survey", "sampling", "plots", "quadrats", "latin square"]

    def shortDescription(self) -> str:
        return self.about[0]

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(paragraph, quote=False) for paragraph in self.about)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        options = {option.name: option for option in self.options}
        for index, rows in enumerate(sections(self.command, self.options).values()):
            for name in (name for row in rows for name in row):
                self.addParameter(options[name].parameter(advanced=index > 0))

    def createCustomParametersWidget(self, parent: Any = None, *_: Any, **__: Any) -> Any:
        """The dialog, or None for Processing's plain one. Scripts and models never come here."""
        from .suggestions import opening_values

        for name, value in opening_values(self.command).items():
            self.parameterDefinition(name).setGuiDefaultValueOverride(value)
        try:
            from .dialogs import dialog
        except ImportError:
            return None
        return dialog(self, parent)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        """QGIS would refuse `stack.tif:2` as a layer that it cannot open."""
        plain = {name: without_bands(value) for name, value in parameters.items()}
        return super().checkParameterValues(plain, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(prefix="geoslss-") as folder:
            run = Run(self, parameters, context, feedback or QgsProcessingFeedback(), folder)
            self.execute(run)
        run.feedback.setProgress(100)
        return run.results

    def execute(self, run: Run) -> None:
        """Call the core, and put the outputs in `run.results`."""
        raise NotImplementedError


class Run:
    """One execution of an algorithm."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        folder: str,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = (
            algorithm,
            parameters,
            context,
            feedback,
        )
        self.results: dict[str, Any] = {}
        self.implied: list[str] = []  # Flags that follow from a layer, such as its sheet's name.
        self._folder = folder
        self._shown_as: dict[str, str] = {}

    def option(self, name: str) -> Any:
        return next(option for option in self.algorithm.options if option.name == name)

    def scratch(self, name: str, shown_as: str) -> str:
        """A path for a layer's stand-in, which messages will call by the layer's name."""
        while os.path.exists(os.path.join(self._folder, name)):
            name = f"next_{name}"
        path = os.path.join(self._folder, name)
        self._shown_as.update({path: shown_as, name: shown_as})
        return path

    def call(self, files: Sequence[str], *extra: str, quietly: bool = False) -> str:
        """Run the core on `files`, with the flags of all options. `quietly` keeps it out of the log."""
        flags: list[str] = []
        setters: dict[str, Option] = {}
        declared = LIBRARY["options"][self.algorithm.command]
        repeatable = {one["flag"] for one in declared if one["repeatable"]}
        for option in self.algorithm.options:
            arguments = option.arguments(self) if option.flag else []
            second = arguments and setters.setdefault(option.flag, option) is not option
            if second and option.flag not in repeatable:
                raise QgsProcessingException(
                    f"Choose “{setters[option.flag].label}” or “{option.label}”, not both."
                )
            flags += arguments
        outputs = [one["flag"] for one in declared if one["type"] == "output"]
        if not setters.keys() & outputs:
            flags = [flag for flag in flags if flag != "--overwrite"]
        command = [
            self.algorithm.command,
            *(flag for flag in self.implied if flag not in flags),
            *flags,
            *extra,
            "--",
            *files,
        ]
        feedback = QgsProcessingFeedback() if quietly else self.feedback
        return run_core(command, feedback, self.reword, self.algorithm.statuses)

    def reword(self, message: str) -> str:
        """Speak of tools, labels and layers, where the core speaks of commands, flags and files."""
        for tool in Algorithm.by_command.values():
            message = message.replace(f"`geoslss {tool.command}`", f"the tool “{tool.title}”")
        message = re.sub(r"(^|[.?] )the tool “", r"\1The tool “", message, flags=re.M)
        # Advice may be about another dialog. This one's labels come last, and so prevail.
        commands = [*LIBRARY["options"], self.algorithm.command]
        labels = {one["flag"]: f"“{one['label']}”" for name in commands for one in LIBRARY["options"][name]}
        message = re.sub(LIBRARY["flag_pattern"], lambda found: labels.get(found["flag"], found[0]), message)
        return self.with_layer_names(message)

    def with_layer_names(self, message: str) -> str:
        if not self._shown_as:
            return message
        files = "|".join(map(re.escape, self._shown_as))
        return re.sub(rf"(?<![\w/\\-])({files})(?![\w-])", lambda found: self._shown_as[found[0]], message)
