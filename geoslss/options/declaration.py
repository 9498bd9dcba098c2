"""What is said of an option. Plain Python, so that `--help` and the plugin's build load no GIS library."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Box:
    """A parameter of a QGIS dialog. What is left blank follows from its option.

    `widget` names a class of the plugin, and `settings` are keywords of the QGIS parameter.
    """

    name: str = ""
    widget: str = ""
    label: str = ""
    help: str = ""
    advanced: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Option:
    """An option or an argument of a command.

    Attributes
    ----------
    usage
        As `--help` shows it: the flag, then a word for each value that it takes. An argument has no flag.
    label, help
        Its name in a QGIS dialog, and what it does, in words that suit every front end.
    type
        "text", "int", "float", "switch", "crs", "file", "raster", "vector", "table", "survey" or "output".
    keyword
        Its name in Python, if that is not the flag with underscores.
    choices
        The words it takes. If `usage` names the value, the library and not the command line checks it.
    advanced
        Whether the dialog folds it away, unless the plugin's `forms.py` gives it a place.
    dialog
        Its boxes in QGIS, where they differ from the one that its type gives.
    python
        False if the Python call of the same name does not take it.

    Examples
    --------
    >>> option = Option("--z-range BOTTOM TOP", "Bottom and top (m)", "Sample voxels.", "float")
    >>> option.flag, option.name, option.values
    ('--z-range', 'z_range', ['BOTTOM', 'TOP'])
    """

    usage: str
    label: str
    help: str
    type: str = "text"
    keyword: str = ""
    short: str = ""
    default: Any = None
    choices: Collection[str] = ()
    required: bool = False
    repeatable: bool = False
    advanced: bool = False
    dialog: Sequence[Box] = (Box(),)
    python: bool = True

    @property
    def flag(self) -> str:
        return self.usage.split()[0] if self.usage.startswith("--") else ""

    @property
    def values(self) -> list[str]:
        return self.usage.split()[1:]

    @property
    def word(self) -> str:
        """The flag or the argument, with underscores. In capitals, it names the QGIS parameter."""
        return self.usage.split()[0].lstrip("-").replace("-", "_").lower()

    @property
    def name(self) -> str:
        return self.keyword or self.word
