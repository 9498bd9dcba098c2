"""Messages are written with flags. Here they get Python's keywords instead."""

from __future__ import annotations

import re

from .commands import COMMANDS
from .declaration import Option

# An apostrophe inside a word neither opens nor closes a quotation.
_QUOTED = r"""(?<!\w)(?:"[^"\n]*"|'[^\n]*?')(?!\w)"""
# Finds flags, and steps over what is quoted or part of a file's name. The QGIS plugin uses it too.
FLAG = rf"{_QUOTED}|(?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?![\w/\\-]|\.\w)"
_NUMBER = r"-?\d+(?:\.\d+)?(?!\w|[.,]\d)"
# A word after a flag is its value only if the phrase ends there, and it is not the message's own prose.
_WORD = r"[^\s'\"]*\w(?=[.,;:)]*(?:$| --| \()|[.,;:)]+ | (?:to|for|or|if|is|has|here|does|and)\b)"
_PROSE = re.compile(
    "again|also|and|are|as|asks|at|but|by|first|for|forbid|from|given|has|here|in|instead|is|it|needs|of|on|"
    "one|only|or|out|raster|says|there|to|too|was|which|with|without"
)
# Unmarked, these would be read as English.
_CONJUNCTIONS = ("by", "where")


def with_keywords(message: str, call: str | None = None) -> str:
    """Reword a message for Python. Where commands differ on a flag, the name of the user's `call` decides.

    Examples
    --------
    >>> with_keywords("Give --plot-size 10 or --grid, and choose --missing adjust.")
    'Give plot_size=10 or grid, and choose missing="adjust".'
    """
    command = "size" if call == "sample_size" else call or ""
    names = ["compare", *(name for name in COMMANDS if name != "compare"), command]
    options = {one.flag: one for name in names for one in COMMANDS.get(name, ()) if one.flag and one.python}
    done, position, flags = "", 0, re.compile(FLAG)
    while found := flags.search(message, position):
        done, position = done + message[position : found.start()], found.end()
        if option := options.get(found["flag"]):
            text, length = _argument(option, message[position:])
            position += length
            if done.endswith("with estimate "):
                done = f"{done[:-1]}({text if '=' in text else text + '=...'})"
            else:
                done += text
            # The arguments of one call have commas between them.
            done += "," * message.startswith(" --", position)
        else:
            done += found[0]
    return done + message[position:]


def _argument(option: Option, rest: str) -> tuple[str, int]:
    """The keyword with its value, if `rest` starts with one, and how much of `rest` that took."""
    if option.type == "switch":
        return f"{option.name}=True", 0
    numeric = option.type in ("int", "float", "size")
    if len(option.values) == 2:
        if pair := re.match(rf" ({_NUMBER}|[A-Z]+) ({_NUMBER}|[A-Z]+)\b", rest):
            first, second = (word if numeric else f'"{word}"' for word in pair.groups())
            return f"{option.name}=({first}, {second})", pair.end()
    elif option.choices:
        if choice := re.match(rf" ({'|'.join(option.choices)})(?![\w-])", rest):
            return f'{option.name}="{choice[1]}"', choice.end()
    elif value := re.match(f" ({_NUMBER})" if numeric else f" ({_QUOTED})", rest):
        return f"{option.name}={value[1]}", value.end()
    elif not numeric and (word := re.match(f" (?![-(])({_WORD})", rest)):
        # One word of a longer condition is not the whole of it.
        whole = "=" in word[1] or not option.name.endswith("where")
        if whole and not _PROSE.fullmatch(word[1]):
            return f'{option.name}="{word[1]}"', word.end()
    return f"`{option.name}`" if option.name in _CONJUNCTIONS else option.name, 0
