"""From bytes to text, with the encoding taken from the file's own evidence."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import GeoslssError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The accented letters of the languages written in each Latin code page.
_ALPHABETS = {
    "cp1252": (
        "àâæçéèêëîïôœùûüÿ",
        "äöüßé",
        "áéíñóúü",
        "áàâãçéêíóôõú",
        "àçèéìíïòóùúü",
        "åäæöøé",
        "áæðéíóöúýþ",
    ),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("âçğıîöşüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöšüž"),
}
_PAGES = (*_ALPHABETS, "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_OLD_PAGES = ("mac_roman", "cp850")
_PUNCTUATION = set("\u00a0°²³µ±×–—‘’“”„«»…€£§·ºª")
_EXAMPLES = "cp1252 for Western Europe and the Americas, cp1250 for Central Europe, cp1251 for Cyrillic"


@dataclass(frozen=True)
class CodePage:
    """The code page a text was read in, and all that fit it as well."""

    used: str
    possible: tuple[str, ...]
    text: str

    def check(self, word: str, source: str, can_name: bool = True) -> None:
        """Stop if the word is spelt otherwise in another possible code page. Not all calls `can_name` one."""
        if "\ufffd" in word:
            line = self.text.count("\n", 0, max(self.text.find(word), self.text.find("\ufffd"))) + 1
            raise GeoslssError(
                f"Line {line} of {source} mixes another encoding with UTF-8: {word!r}. "
                "Type the word again, and save the file as CSV UTF-8."
            )
        raw = word.encode(self.used, "replace")
        readings: dict[str, str] = {}
        for page in self.possible:
            readings.setdefault(raw.decode(page, "replace"), page)
        if len(readings) > 1:
            start = max(self.text.find(max(word.split(), key=lambda part: not part.isascii())), 0)
            line = len(self.text[: start + 1].splitlines())
            likeliest = sorted(readings, key=_oddness)[:4]
            choices = " or ".join(f"{reading!r} ({readings[reading]})" for reading in likeliest)
            remedy = f"Name it with --encoding ({_EXAMPLES}), or save" if can_name else "Save"
            raise GeoslssError(
                f"The encoding of {source} is not UTF-8, and line {line} could read {choices}. "
                f"{remedy} the file as CSV UTF-8."
            )


def _oddness(word: str) -> int:
    """Count what real words lack: symbols, capitals inside, and letters of two scripts."""
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word if letter.isalpha()}
    symbols = sum(not (letter.isalpha() or letter.isascii()) for letter in word)
    return len(scripts) + symbols + sum(letter.isupper() for letter in word[1:])


def decode(
    data: bytes, source: str, encoding: str | None, names: Sequence[str]
) -> tuple[str, CodePage | None]:
    """Decode a file. `names` are columns the user typed, whose spelling can reveal the code page."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    page = None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            line = data[: error.start].decode(known, "replace").count("\n") + 1
            raise GeoslssError(
                f"Line {line} of {source} is not valid in the encoding {known}. "
                "Check --encoding, or save the file again as CSV UTF-8."
            ) from None
        page = _infer(data, names)
        text = page.text
    except (LookupError, UnicodeError):
        raise GeoslssError(f"Unknown --encoding {encoding!r}. Use utf-8, utf-16, {_EXAMPLES}.") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise GeoslssError(f"{source} is not a text table, or is damaged. Save it as CSV UTF-8 or .xlsx.")
    return text, page


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators put a zero in every other byte."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _infer(data: bytes, names: Sequence[str]) -> CodePage:
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(list(dict.fromkeys(lines))[:2000])
    as_utf8 = sample.decode("utf-8", "replace")
    if 4 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", as_utf8)):  # a few stray bytes
        return CodePage("utf-8", ("utf-8",), data.decode("utf-8", "replace"))
    readings = {page: text for page in _PAGES + _OLD_PAGES if (text := _decoded(sample, page))}
    typed = [name.casefold() for name in names if not name.isascii()]
    possible = [page for page, text in readings.items() if any(name in text.casefold() for name in typed)]
    possible = possible or list(readings)
    possible = [page for page in possible if _is_language(readings[page], page)] or possible
    for page in possible:
        if text := _decoded(data, page):
            return CodePage(page, tuple(possible), text)
    return CodePage("latin-1", _PAGES, data.decode("latin-1"))


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None


def _is_language(text: str, page: str) -> bool:
    """Whether the accented letters are those of one language, and stand where letters stand."""
    letters = {letter for letter in set(text) - _PUNCTUATION if not letter.isascii()}
    if not any(letters <= set(known + known.upper()) for known in _ALPHABETS.get(page, ())):
        return False
    if re.search(r"[A-Za-z][°²³±×“”„«»€£§ºª][a-z]", text):
        return False
    for word in set(re.findall(r"[^\W\d_]{2,}", text)):
        if not any(letter.isascii() for letter in word) and not set(word) & _PUNCTUATION:
            return False  # a word of another script
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in zip(word, word[1:], strict=False)):
            return False
    return True
