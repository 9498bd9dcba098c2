"""What a column's name or unit says of its kind. That is only ever used to warn, never to choose."""

from __future__ import annotations

import re
import unicodedata

from .vocabulary import AMOUNT, MEAN, PER_HA

_HECTARE = r"(ha|hectares?|hektar|hm2)"
_OTHER_AREA = r"([ck]?m2|sq ?k?m|square (kilo)?met(er|re)s?|ac|acres?)"
_MASS = r"(t|mg|kg|g|tc|tco2e?|tonnes?|tons?|m2|m3|n|no|stems?|trees?|ind|lbs?|ft2)"
_PER_HECTARE = re.compile(
    rf"\bper {_HECTARE}\b|\b{_HECTARE} ?1\b|\b({_MASS}|per){_HECTARE}\b|(?<=\w) {_HECTARE}\b|\b(sph|tph)\b"
)
_PER_OTHER_AREA = re.compile(rf"\b(per|{_MASS}|density) {_OTHER_AREA}\b|\b[ck]?m 2\b|\b(tpa|gm2|kgm2)\b")
_IN_HECTARES = re.compile(rf"(?<!basal )\b(area|size|extent) (in )?{_HECTARE}\b")
_DENSITY = re.compile(r"(?<!bulk )(?<!wood )\b(density|dens|stocking)\b")
_MEANS = """percent percentage pct perc pc pcnt prop proportion fraction frac share cover coverage closure ph
    height ht depth thickness diameter diam dbh age mean avg average median temp temperature moisture humidity
    ppm ppb conc concentration ratio index ndvi lai score slope elevation altitude salinity conductivity
    ec cec bulk porosity deckung couverture recouvrement cobertura"""
_MEAN = re.compile(rf"\b({'|'.join(_MEANS.split())})\b|\b(m?g|[uμ]g|[cm]?mol) (per )?(kg|g|l|cm3|dm3)\b")
_PERCENTAGE = re.compile(r"\b(percent|percentage|pct|perc|pcnt)\b")
_AMOUNT = re.compile(r"\b(count|counts|number|total|tally)\b")


def _words(name: str, unit: str | None) -> str:
    """Spell a heading as lower-case words: "CarbonStock (t/ha)" becomes "carbon stock t per ha"."""
    text = unicodedata.normalize("NFKC", f"{name} {unit or ''}")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    text = text.replace("%", " percent ").replace("/", " per ").replace("^", "")
    return " ".join(re.findall(r"[^\W_]+", text))


def suggested_kind(name: str, unit: str | None = None) -> str | None:
    """The kind that a column's name or unit points to, if any.

    Examples
    --------
    >>> [suggested_kind(name) for name in ("carbon_t_ha", "Cover (%)", "nest count", "trees")]
    ['per-ha', 'mean', 'amount', None]
    """
    words = _words(name, unit)
    if _IN_HECTARES.search(words):
        return None
    if _PER_HECTARE.search(words) or _PER_OTHER_AREA.search(words):
        return PER_HA
    if _MEAN.search(re.sub(r"(?<=[a-z]{2})\d+\b", "", words)) or _MEAN.search(words):
        return MEAN
    return PER_HA if _DENSITY.search(words) else AMOUNT if _AMOUNT.search(words) else None


def is_per_other_area(name: str, unit: str | None = None) -> bool:
    """Whether a heading gives a density in some other area than the hectare, such as g/m2."""
    words = _words(name, unit)
    return bool(_PER_OTHER_AREA.search(words)) and not _PER_HECTARE.search(words)


def is_percentage(name: str, unit: str | None = None) -> bool:
    """Whether a heading says that its values are percentages."""
    return bool(_PERCENTAGE.search(_words(name, unit)))


def unit_in(name: str) -> str | None:
    """The unit that ends a heading in brackets.

    Examples
    --------
    >>> unit_in("Lead [mg/kg]"), unit_in("trees")
    ('mg/kg', None)
    """
    found = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$", name)
    return found[1] if found else None
