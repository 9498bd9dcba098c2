"""Kinds of option. Each is a Processing parameter on one side and a command-line flag on the other."""

from __future__ import annotations

import csv
import html
import re
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

if TYPE_CHECKING:
    from .algorithm import Run

AUTOMATIC = "auto"
_LENGTH = r"\d*\.?\d+(?: ?[a-wyzA-WYZ']+)?"


class Option:
    """Text that goes to the core as it is, after `flag`. With no flag, the algorithm itself uses the value.

    Other keywords go to the parameter's constructor. The core checks all values.
    """

    parameter_class: Any = QgsProcessingParameterString
    defaults: dict[str, Any] = {"optional": True}
    hint = ""  # How to type the value.

    def __init__(self, name: str, label: str, help: str, *, flag: str = "", **keywords: Any) -> None:
        self.name, self.label, self.help, self.flag = name, label, help, flag
        self.group = keywords.pop("group", "")  # Blank for the dialog's last.
        self.example = keywords.pop("example", "")  # Shown in grey while the box is blank.
        self.columns_of = keywords.pop("columns_of", [])  # The boxes whose layers' columns it names.
        self.opens_at = keywords.pop("opens_at", None)  # Only in a dialog: it is no default for scripts.
        self.keywords = {**self.defaults, **keywords}

    def parameter(self, advanced: bool) -> QgsProcessingParameterDefinition:
        parameter = self.parameter_class(self.name, self.label, **self.keywords)
        parameter.setHelp(html.escape(f"{self.help} {self.hint}".strip(), quote=False))
        if self.opens_at is not None:
            parameter.setGuiDefaultValueOverride(self.opens_at)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        return parameter

    def value(self, run: Run) -> str:
        """What the user gave, or "" for nothing."""
        return run.algorithm.parameterAsString(run.parameters, self.name, run.context).strip()

    def given(self, run: Run) -> bool:
        return bool(run.parameters.get(self.name))

    def items(self, run: Run) -> list[str]:
        value = self.value(run)
        return [value] if value else []

    def arguments(self, run: Run) -> list[str]:
        # Joined by =, a value that starts with a dash cannot be taken for a flag.
        return [f"{self.flag}={item}" for item in self.items(run)]


class Number(Option):
    parameter_class = QgsProcessingParameterNumber
    defaults = {"optional": True, "type": QgsProcessingParameterNumber.Type.Double, "minValue": 0}

    def parameter(self, advanced: bool) -> QgsProcessingParameterDefinition:
        parameter = super().parameter(advanced)
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
        return parameter


class Count(Option):
    parameter_class = QgsProcessingParameterNumber
    defaults = {"optional": True, "type": QgsProcessingParameterNumber.Type.Integer, "minValue": 0}

    def value(self, run: Run) -> str:
        text = super().value(run)
        # Qt writes a million as 1e+06.
        return f"{float(text):.15g}" if text else ""


class Switch(Option):
    parameter_class = QgsProcessingParameterBoolean
    defaults = {"defaultValue": False}

    def is_on(self, run: Run) -> bool:
        return run.algorithm.parameterAsBoolean(run.parameters, self.name, run.context)

    def arguments(self, run: Run) -> list[str]:
        return [self.flag] if self.is_on(run) else []


class Choice(Option):
    """One of `options`. Models and scripts store the word, so a longer list never changes their meaning."""

    parameter_class = QgsProcessingParameterEnum
    defaults = {"usesStaticStrings": True, "defaultValue": AUTOMATIC}

    def value(self, run: Run) -> str:
        word = super().value(run)
        return "" if word == self.keywords["defaultValue"] else word


class DecimalMark(Choice):
    """In words, because QGIS splits a choice at its commas."""

    defaults = {**Choice.defaults, "options": [AUTOMATIC, "point", "comma"]}

    def value(self, run: Run) -> str:
        return {"point": ".", "comma": ",", "": ""}[super().value(run)]


class Names(Option):
    """A list split by `separator`, with the flag repeated for each. Double quotes keep a name whole."""

    separator = ","
    hint = "Put commas between several."

    def items(self, run: Run) -> list[str]:
        return split_names(self.value(run), self.separator)


def split_names(text: str, separator: str = ",") -> list[str]:
    rows = csv.reader(text.splitlines(), delimiter=separator, skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]


class Groups(Names):
    separator = ";"
    hint = "Semicolons part the groups."


class Lines(Option):
    defaults = {"optional": True, "multiLine": True}
    hint = "Give each a line of its own."

    def items(self, run: Run) -> list[str]:
        return [line.strip() for line in self.value(run).splitlines() if line.strip()]


class Pair(Names):
    hint = "Put a comma between the two."

    def arguments(self, run: Run) -> list[str]:
        items = self.items(run)
        if len(items) not in (0, 2):
            raise QgsProcessingException(f"“{self.label}” takes two values with a comma between them.")
        return [self.flag, *items] if items else []


class Sides(Option):
    """Two lengths. Checked here, as the core would take other text for a square or for a file."""

    def value(self, run: Run) -> str:
        text = super().value(run)
        found = re.fullmatch(rf"({_LENGTH}) *[xX×] *({_LENGTH})", text)
        if text and not found:
            raise QgsProcessingException(
                f"“{self.label}” takes a width and a length, like 20x50 or 20x50ft; got {text}."
            )
        return "x".join(found.groups()) if found else ""


class Column(Option):
    parameter_class = QgsProcessingParameterField

    def value(self, run: Run) -> str:
        return run.algorithm.parameterAsString(run.parameters, self.name, run.context)


class Crs(Option):
    parameter_class = QgsProcessingParameterCrs

    def value(self, run: Run) -> str:
        crs = run.algorithm.parameterAsCrs(run.parameters, self.name, run.context)
        if not crs.isValid():
            # Text that QGIS cannot read must not pass for no choice.
            return super().value(run)
        return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()


class File(Option):
    parameter_class = QgsProcessingParameterFile


class Files(Option):
    parameter_class = QgsProcessingParameterMultipleLayers
    defaults = {"optional": True, "layerType": QgsProcessing.SourceType.TypeFile}

    def items(self, run: Run) -> list[str]:
        given = run.parameters.get(self.name)
        return run.algorithm.parameterAsFileList(run.parameters, self.name, run.context) if given else []


class Destination(Option):
    parameter_class = QgsProcessingParameterFileDestination

    def value(self, run: Run) -> str:
        # Each look-up of a temporary output would make up a new path.
        if self.name not in run.results:
            path = run.algorithm.parameterAsFileOutput(run.parameters, self.name, run.context)
            if path:
                run.results[self.name] = path
        return run.results.get(self.name, "")
