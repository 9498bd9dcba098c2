"""Angles as people write them: decimal, or in degrees, minutes and seconds."""

from __future__ import annotations

import math
import re

from ...tables.cells import text

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", ",": "."} | dict.fromkeys("°º˚⁰ᵒ*'′’‘´`ʹʼ\"″”“ʺ:_", " ")
)
_WORDS = re.compile(r"(?i:deg(rees?)?|min(utes?)?|sec(onds?)?)\.?")
# In 42d33m41s the s is for seconds, and not for south.
_LETTERS = re.compile(r"(\d+) ?[do] ?([\d.]+)(?: ?m(?: ?([\d.]+) ?s?)?)?")
_HALF = r"(?:n(?:orth)?|s(?:outh)?|e(?:ast)?|w(?:est)?)"
_ANGLE = re.compile(
    rf"(?P<before>{_HALF})? ?(?P<sign>[-+]?) ?(?P<parts>\d+(?:[ -]+\d+){{0,2}}(?: ?\.\d+)?)"
    rf" ?(?P<after>{_HALF})?"
)


def read_angle(cell: object) -> tuple[float, str]:
    """The degrees, negative to the south and west, and the hemisphere's letter. NaN if it is no angle.

    Examples
    --------
    >>> read_angle("72°30′36″W"), read_angle("N 42 45.0"), read_angle("-0:30"), read_angle("42°75'")
    ((-72.51, 'w'), (42.75, 'n'), (-0.5, ''), (nan, ''))
    """
    word = _WORDS.sub(" ", text(cell).translate(_PLAIN))
    word = _LETTERS.sub(lambda found: " ".join(filter(None, found.groups())), word)
    found = _ANGLE.fullmatch(" ".join(word.lower().split()))
    if not found or (found["before"] and found["after"]):
        return math.nan, ""
    parts = [float(part) for part in re.split(r"[ -]+", found["parts"].replace(" .", "."))]
    degrees, minutes, seconds = [*parts, 0, 0][:3]
    half = (found["before"] or found["after"] or "")[:1]
    # Rounding can give 60 of the last unit.
    if max(minutes, seconds) > 60 or (minutes == 60 and seconds):
        return math.nan, ""
    if found["sign"] and half and (found["sign"] == "-") != (half in "sw"):
        return math.nan, ""
    angle = degrees + (minutes + seconds / 60) / 60
    return (-angle if found["sign"] == "-" or half in ("s", "w") else angle), half
