"""What is said of an option. Plain Python, so that `--help` and the plugin's build load no GIS library."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

# The groups that several commands have. Each command begins with the first, which its dialog shows unfolded.
EVERYDAY = "Everyday options"
READING = "Reading the counts"
MORE = "More options"


@dataclass(frozen=True)
class Box:
    """A parameter of a QGIS dialog. What is left blank follows from its option.

    `widget` names a class of the plugin, and `settings` are keywords of the QGIS parameter.
    """

    name: str = ""
    widget: str = ""
    label: str = ""
    help: str = ""
    group: str = ""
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
        "text", "int", "float", "switch", "crs", "file", "raster", "vector", "table", "survey" or "output";
        or "size", for a length or an area that may carry its unit.
    keyword
        Its name in Python, if that is not the flag with underscores.
    choices
        The words it takes. If `usage` names the value, the library and not the command line checks it.
    group
        Its heading in `--help`, the dialog and the manual. `in_groups` sets it.
    dialog
        Its boxes in QGIS, where they differ from the one that its type gives.
    python
        False if the Python call of the same name does not take it.

    Examples
    --------
    >>> option = Option("--z-range BOTTOM TOP", "Bottom and top", "Sample voxels.", "size")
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
    group: str = ""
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


def in_groups(groups: Mapping[str, Sequence[Option]]) -> list[Option]:
    """A command's options, from each group's heading and members."""
    return [replace(option, group=title) for title, options in groups.items() for option in options]


def by_group(options: Sequence[Option]) -> dict[str, list[Option]]:
    groups: dict[str, list[Option]] = {}
    for option in options:
        groups.setdefault(option.group, []).append(option)
    return groups
