"""A TOML document whose values know their lines, so that each mistake can be pointed to."""

from __future__ import annotations

import difflib
import math
import re
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from ..errors import GeoslssError, listed

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Path = tuple[str, ...]
_KEY = r"""[\w-]+|"[^"]*"|'[^']*'"""
_DOTTED = rf"(?:{_KEY})(?:\s*\.\s*(?:{_KEY}))*"
_HEADER, _ENTRY = re.compile(rf"\s*\[+\s*({_DOTTED})\s*\]"), re.compile(rf"\s*({_DOTTED})\s*=")
# What the parser's complaints usually come from.
_REMEDIES = {
    "Invalid value": 'Put words in double quotes, like unit = "cm", and write true and false in lower case.',
    "Cannot overwrite": "Give each key only once.",
    "Duplicate": "Give each key only once.",
    "Cannot declare": "Give each table only once.",
    "inline table": "Keep all that is within { } on one line, with commas between, and decimal points.",
    "Unclosed array": "Put commas between the entries of a list, and close it with ].",
    "Illegal character": "Close the quotes.",
    "Unescaped": "Write / in place of \\, or use single quotes.",
}
_REMEDY = 'Write it like name = "value", and put quotes around a name with spaces, signs or accents.'


@dataclass(frozen=True)
class Section:
    """A table of the document, whose keys are read by type."""

    entries: dict[str, Any]
    path: Path
    lines: dict[Path, int]
    file: str

    @classmethod
    def parse(cls, text: str, file: str) -> Section:
        try:
            return cls(tomllib.loads(text), (), _lines(text), file)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
            found = re.search(r"line (\d+)", place)
            line = int(found[1]) if found else text.rstrip().count("\n") + 1
            remedy = next((remedy for words, remedy in _REMEDIES.items() if words in cause), _REMEDY)
            raise GeoslssError(
                f"On line {line} of {file}, the TOML is not valid: {cause}. {remedy}"
            ) from None
        except RecursionError:
            raise GeoslssError(f"{file} is nested too deeply to be a protocol. Check the file.") from None

    def line(self, name: str = "") -> int:
        """The line of a key, or of the nearest table that holds it."""
        path = (*self.path, name)
        return next((self.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.lines), 1)

    def mistake(self, name: str, problem: str) -> GeoslssError:
        return GeoslssError(f"On line {self.line(name)} of {self.file}, {problem}")

    def allow(self, names: Collection[str], what: str) -> None:
        for name in self.entries:
            if name not in names:
                raise self.mistake(name, f"{name!r} is no key of {what}. {suggestion(name, names)}")

    def section(self, name: str, example: str) -> Section:
        found = self._typed(name, dict, f"a table, like {example}")
        return Section(found or {}, (*self.path, name), self.lines, self.file)

    def sections(self, name: str, example: str) -> list[Section]:
        found = self.entries.get(name, [])
        found = found if isinstance(found, list) else [found]
        if not all(isinstance(one, dict) for one in found):
            raise self.mistake(name, f"{name} must be a list of tables, like {example}.")
        return [Section(one, (*self.path, name), self.lines, self.file) for one in found]

    def text(self, name: str) -> str | None:
        found = self._typed(name, str, f'words in quotes, like {name} = "..."')
        if found is not None and not found.strip():
            raise self.mistake(name, f"{name} is empty. Fill it in, or delete it.")
        return found

    def switch(self, name: str) -> bool:
        return bool(self._typed(name, bool, "true or false, with no quotes"))

    def number(self, name: str) -> float | None:
        found = self._typed(name, (int, float), "a number, with no quotes")
        if isinstance(found, bool) or found is not None and not (abs(found) < 1e300 and math.isfinite(found)):
            raise self.mistake(name, f"{name} must be an ordinary number.")
        return None if found is None else float(found)

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        found = self.text(name)
        word = found and re.sub(r"[_ ]", "-", found.strip().lower())
        if word is not None and word not in choices:
            raise self.mistake(name, f"{name} cannot be {found!r}. Use one of: {listed(choices)}.")
        return word

    def words(self, name: str) -> tuple[str, ...]:
        """One entry or a list of them, each as it would be written in a cell."""
        found = self.entries.get(name, [])
        found = found if isinstance(found, list) else [found]
        if any(isinstance(one, (list, dict)) for one in found):
            raise self.mistake(name, f'{name} must be a word, a number or a list of them, like ["a", "b"].')
        return tuple(dict.fromkeys(map(_written, found)))

    def word(self, name: str) -> str | None:
        if isinstance(self.entries.get(name), list):
            raise self.mistake(name, f"{name} takes one entry, and no list.")
        return next(iter(self.words(name)), None)

    def _typed(self, name: str, kind: type | tuple[type, ...], wanted: str) -> Any:
        found = self.entries.get(name)
        if found is not None and not isinstance(found, kind):
            raise self.mistake(name, f"{name} must be {wanted}; got {str(found)[:60]!r}.")
        return found


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest one, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(name.casefold(), names, 1, 0.65)
    return f"Did you mean {near[0]!r}?" if near else f"Use one of: {listed(names, 30)}."


def _written(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _lines(text: str) -> dict[Path, int]:
    """The first line of each table and key. The parser does not keep them."""
    lines: dict[Path, int] = {}
    table: Path = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            path = table = _parts(header[1])
        elif entry := _ENTRY.match(line):
            path = (*table, *_parts(entry[1]))
        else:
            continue
        for length in range(1, len(path) + 1):
            lines.setdefault(path[:length], number)
    return lines


def _parts(dotted: str) -> Path:
    return tuple(part.strip("'\"") for part in re.findall(_KEY, dotted))
