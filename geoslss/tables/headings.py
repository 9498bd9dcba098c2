"""The headings of columns, and the rows of units below them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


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
