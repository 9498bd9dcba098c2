"""Kinds of column: how users declare them, and what a name or unit suggests where they did not."""

from __future__ import annotations

import math
import re
import unicodedata

from .errors import GeoslssError, listed, warn
from .units import spoken
from .vocabulary import AMOUNT, KINDS, MEAN, PER_ACRE, PER_HA, PER_KM

_HECTARE = r"(ha|hectares?|hektar|hm2)"
_OTHER_AREA = (
    r"([ck]?m2|sq ?k?m|square (kilo)?met(er|re)s?|ac|acres?"
    r"|(ft|yd|mi)2|(sq|square) ?(ft|foot|feet|yd|yard|mi|mile))"
)
_MASS = r"(t|mg|kg|g|tc|tco2e?|tonnes?|tons?|m2|m3|n|no|stems?|trees?|ind|lbs?|ft2)"
_PER_HECTARE = re.compile(
    rf"\bper {_HECTARE}\b|\b{_HECTARE} ?1\b|\b({_MASS}|per){_HECTARE}\b|(?<=\w) {_HECTARE}\b|\b(sph|tph)\b"
)
_PER_OTHER_AREA = re.compile(rf"\b(per|{_MASS}|density) {_OTHER_AREA}\b|\b[ck]?m 2\b|\b(tpa|gm2|kgm2)\b")
_PER_ACRE = re.compile(r"(?<=\w) (ac|acre)\b|\bper acres\b|\b(tpa|bapa)\b")
_IN_HECTARES = re.compile(rf"(?<!basal )\b(area|size|extent) (in )?({_HECTARE}|ac|acres?)\b")
_DENSITY = re.compile(r"(?<!bulk )(?<!wood )\b(density|dens|stocking)\b")
_MEANS = """percent percentage pct perc pc pcnt prop proportion fraction frac share cover coverage closure ph
    height ht depth thickness diameter diam dbh age mean avg average median temp temperature moisture humidity
    ppm ppb conc concentration ratio index ndvi lai score slope elevation altitude salinity conductivity
    ec cec bulk porosity deckung couverture recouvrement cobertura"""
_MEAN = re.compile(rf"\b({'|'.join(_MEANS.split())})\b|\b(m?g|[uμ]g|[cm]?mol) (per )?(kg|g|l|cm3|dm3)\b")
_PERCENTAGE = re.compile(r"\b(percent|percentage|pct|perc|pcnt)\b")
_COVER = re.compile(r"\b(cover|coverage|closure)\b")
_ADDS_UP = re.compile(
    r"\b(percent\w*|pct|perc|pc|pcnt|prop\w*|frac\w*|share|cover\w*|closure|lai|score|index"
    r"|deckung|couverture|recouvrement|cobertura)\b"
)
_UNIT = "(?:[mμuk]?g|t|[ckm]?m[23]?|m?l|ha|ppm|ppb|pct|percent|stems)"
_UNIT_ENDING = re.compile(rf"(?<=[^\W_])[_ ]({_UNIT})(?:(?:[_ ]per[_ ]|[_/ ])({_UNIT}))?$", re.IGNORECASE)
_AMOUNT = re.compile(r"\b(count|counts|number|total|tally)\b")


def split_kind(field: object) -> tuple[str, str | None]:
    """Read NAME or NAME:KIND.

    Examples
    --------
    >>> split_kind("carbon:per-ha"), split_kind("trees")
    (('carbon', 'per-ha'), ('trees', None))
    """
    text = str(field).strip()
    name, colon, ending = text.rpartition(":")
    spellings = {kind.replace("-", ""): kind for kind in KINDS}
    if colon and (kind := spellings.get(re.sub(r"[-_ ]", "", ending.lower()))):
        return name.strip(), kind
    if colon and ending:
        warn(
            f"--field {text!r} is taken whole as a name, as {ending!r} is none of the kinds {listed(KINDS)}."
        )
    return text, None


def refuse_amounts_at_points(kinds: dict[str, str], on_lines: bool = False) -> None:
    """An amount gives a total only if the area that held it is known."""
    if names := [name for name, kind in kinds.items() if kind == AMOUNT]:
        remedy = f"{PER_KM}" if on_lines else f"{spoken().density}, or plan with --plot-size or --plot-radius"
        raise GeoslssError(
            f"{listed(names)} cannot be an amount in the plot, as this survey's plots are points and have no "
            f"{'length' if on_lines else 'area'}. Record a density, of the kind {remedy}."
        )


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
    if density_named(name, unit) == PER_ACRE:
        return PER_ACRE
    if _PER_HECTARE.search(words) or _PER_OTHER_AREA.search(words):
        return PER_HA
    if _MEAN.search(re.sub(r"(?<=[a-z]{2})\d+\b", "", words)) or _MEAN.search(words):
        return MEAN
    if _DENSITY.search(words):
        return PER_ACRE if spoken().density == PER_ACRE else PER_HA
    return AMOUNT if _AMOUNT.search(words) else None


def density_named(name: str, unit: str | None = None) -> str | None:
    """The kind of density, if a heading says that it is per hectare or per acre.

    Examples
    --------
    >>> [density_named(name) for name in ("carbon (t/ha)", "ba_ft2_ac", "TPA", "density")]
    ['per-ha', 'per-acre', 'per-acre', None]
    """
    words = _words(name, unit)
    return PER_HA if _PER_HECTARE.search(words) else PER_ACRE if _PER_ACRE.search(words) else None


def is_per_km(name: str, unit: str | None = None) -> bool:
    """Whether a heading gives a density along a line.

    Examples
    --------
    >>> is_per_km("redds/km"), is_per_km("fish_per_km"), is_per_km("length_km")
    (True, True, False)
    """
    return bool(re.search(r"\bper (km|kilomet(er|re))\b", _words(name, unit)))


def is_trait(name: str, unit: str | None = None) -> bool:
    """Whether a heading is a mean such as height or pH. Unlike cover, it has no sum, and absence is not 0.

    Examples
    --------
    >>> is_trait("height_m"), is_trait("cover"), is_trait("abundance")
    (True, False, False)
    """
    return suggested_kind(name, unit) == MEAN and not is_cover(name, unit)


def is_cover(name: str, unit: str | None = None) -> bool:
    """Whether a heading is a mean that adds up over species, as cover does."""
    return bool(_ADDS_UP.search(_words(name, unit)))


def is_per_other_area(name: str, unit: str | None = None) -> bool:
    """Whether a heading gives a density in some other area than the hectare or the acre, such as g/m2."""
    return bool(_PER_OTHER_AREA.search(_words(name, unit))) and not density_named(name, unit)


def is_per_odd_size(name: str, unit: str | None, on_lines: bool) -> bool:
    """Whether a heading gives a density per several metres or hectares, or on lines per metre or mile.

    Examples
    --------
    >>> [is_per_odd_size(name, None, True) for name in ("nests_per_100m", "logs/m", "fish per 1 km")]
    [True, True, False]
    """
    several = r"(?!1 ?(ha|km|ac|acre)\b)\d[\d ]*(k?m2?|ha|met(er|re)s|ac|acres?)"
    single = "|m|met(er|re)|mi|mile|ft|foot" * on_lines
    return bool(re.search(rf"\bper ({several}{single})\b", _words(name, unit)))


def ceiling(name: str, unit: str | None, largest: float) -> float:
    """The most that a mean can be: 100 for a percentage, 1 for what looks like a share, else no limit.

    Examples
    --------
    >>> ceiling("cover", None, 80), ceiling("bare", None, 0.9), ceiling("lead", "mg/kg", 0.9)
    (100.0, 1.0, inf)
    """
    words = _words(name, unit)
    if _PERCENTAGE.search(words) or (_COVER.search(words) and not 0 < largest <= 1):
        return 100.0 if largest <= 100 else math.inf
    return 1.0 if largest <= 1 and not (unit and largest) else math.inf


def unit_in(name: str) -> str | None:
    """The unit that ends a heading.

    Examples
    --------
    >>> [unit_in(name) for name in ("Lead [mg/kg]", "carbon_t_ha", "cover_pct", "cover %", "trees")]
    ['mg/kg', 't/ha', '%', '%', None]
    """
    if found := re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$|(%)\s*$", name):
        return found[1] or found[2]
    found = _UNIT_ENDING.search(name.strip())
    if not found:
        return None
    unit = "/".join(filter(None, found.groups()))
    if unit.lower() == "ha" and suggested_kind(name) == PER_HA:
        return "per ha"
    return "%" if unit.lower() in ("pct", "percent") else unit
