"""The headings of columns, and the rows of units below them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_MEASURE = r"([cdmk]?m[23²³]?|[mkµμun]?g|t|ha|pp[mb]|m?l|[cm]?mol|[mµμud]s|%|°c)"
UNIT = re.compile(rf"[(\[].*[)\]]|{_MEASURE}( ?/ ?{_MEASURE})?", re.IGNORECASE)
UNITS_LABEL = re.compile(r"units?|einheit(en)?|unit[eé]s?|unidad(es)?|method|uom")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a name to what matters in it.

    Examples
    --------
    >>> key(" Plot ID"), key("plot-id"), key("DBH 1.5-3")
    ('plotid', 'plotid', 'dbh1.5-3')
    """
    name = unicodedata.normalize("NFKC", name).casefold().strip("#*:' ")
    return re.sub(r"[\s_]|(?<!\d)[.-]|[.-](?!\d)", "", name)
