"""Users' text in figures: shown as typed, in any script for which a font is installed."""

from __future__ import annotations

from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from ..errors import listed, warn
from .crew import printable

INK = "#26332e"
MUTED = "#66736d"
_BUNDLED = "DejaVu Sans"
# Dollar signs in a user's text are not mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False, "family": _BUNDLED}


def lettering(text: str) -> dict[str, Any]:
    """Properties for a matplotlib Text that shows this text, with fallback fonts where it needs them."""
    text = printable(text).replace("\t", " ").replace("\r", "")
    homes = {} if text.isascii() else {letter: _family_of(letter) for letter in text if not letter.isascii()}
    if None in homes.values():
        scripts = listed(
            sorted({word for word in text.split() if any(homes.get(c, "") is None for c in word)}), 3
        )
        warn(f"No installed font can print {scripts}, so it shows as question marks. Install a font for it.")
        text = "".join("?" if homes.get(letter, "") is None else letter for letter in text)
    families = list(dict.fromkeys([_BUNDLED, *filter(None, homes.values())]))
    return PLAIN | {"text": text, "family": families}


def text_width(text: str) -> float:
    """The width of a line in multiples of the font size."""
    return sum(map(_letter_width, text))


def shortened(text: str, width: float, keep_end: bool = False) -> str:
    """Fit text on one line of this width, in multiples of the font size.

    With `keep_end` the middle goes, for names that differ only at their ends, as a raster's bands do.
    """
    text = " ".join(text.split())
    if text_width(text) <= width:
        return text
    end = wrapped(text[::-1], width / 2)[0][::-1] if keep_end else ""
    return wrapped(text, width - 1 - text_width(end))[0] + "…" + end


def wrapped(text: str, width: float) -> list[str]:
    """Break text into lines no wider than this, in multiples of the font size."""
    lines = []
    for paragraph in text.splitlines():
        line, used = "", 0.0
        for letter in " ".join(paragraph.split()):
            if used + _letter_width(letter) > width and line and letter != " ":
                whole, _, rest = line.rpartition(" ")
                lines.append(whole or line)
                line = rest if whole else ""
                used = text_width(line)
            line += letter
            used += _letter_width(letter)
        lines.append(line)
    return lines


@cache
def _letter_width(letter: str) -> float:
    if not letter.isprintable() or _family_of(letter) != _BUNDLED:
        return 1.0
    font = font_manager.FontProperties(family=[_BUNDLED], size=100)
    # Measured between two bars, because a letter's ink is narrower than its advance.
    between, bars = (
        text_to_path.get_text_width_height_descent(s, font, False)[0] for s in (f"|{letter}|", "||")
    )
    return float(between - bars) / 100


@cache
def _family_of(letter: str) -> str | None:
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != _BUNDLED, font.name))
    for font in fonts:
        upright = font.style == "normal" and font.weight in (400, "normal", "regular")
        if upright and "Last Resort" not in font.name and ord(letter) in _letters_in(font.fname):
            return font.name
    return None


@cache
def _letters_in(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
