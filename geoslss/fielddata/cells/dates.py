"""Dates as people and programs write them."""

from __future__ import annotations

import re

import numpy as np

from ...tables.cells import distinct, each, is_blank, text
from ...tables.numbers import read_cell

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_TIME = r"(?:[T ,].*)?"
_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE)
    for form in (
        _YEAR + r"(?P<mark>[-/.]?)(?P<month>\d\d|(?<=\D)\d)(?P=mark)(?P<day>\d\d|(?<=\D)\d)",
        r"(?P<day>\d\d?)[-/. ]+(de )?(?P<month>\d\d?|[^\W\d]{3,10})[-/., ]+(de )?(?P<year>(19|20)?\d\d)",
        r"(?P<month>[^\W\d]{3,10})\.? (?P<day>\d\d?),? " + _YEAR,
        _YEAR + r"[-/](?P<month>\d\d?)(?P<day>)",
        r"(?P<day>)(?P<month>\d\d?|[^\W\d]{3,10})\.?[-/ ]" + _YEAR,
        r"(?P<day>)(?P<month>[^\W\d]{3,4})-(?P<year>\d\d)",  # how Excel shows a month
    )
]
# How the months begin in English, French, German, Dutch, Spanish, Portuguese and Italian.
_MONTHS = "jan|ene|gen f[eé][bv] m[aä]r|maa|mrt a[pvb]r ma[yig]|mei jun|juin|giu jul|juil|lug aug|ao[uû]|ago"
_MONTHS += " se[pt] o[ckut]t nov d[eé][cz]|dic"
# Excel counts days from the end of 1899. Its numbers from 1990 to 2050 are taken for dates.
_EXCEL_ZERO, EXCEL_DAYS = np.datetime64("1899-12-30"), (32_874, 54_789)
_NO_DATE = np.datetime64("NaT", "D")


def read_dates(cells: np.ndarray, serials: bool = False) -> list[np.ndarray]:
    """Give each way in which all filled cells can be dates: none, one, or both day first and month first.

    A month counts as its first day. With `serials`, Excel's numbers of days are dates too.

    Examples
    --------
    >>> [str(days[0]) for days in read_dates(np.array(["3/6/2026", ""], object))]
    ['2026-06-03', '2026-03-06']
    """
    codes, found = distinct(cells)
    readings = []
    for month_first in (False, True):
        days = []
        for cell in found:
            days.append(_NO_DATE if is_blank(cell) else _date(text(cell), month_first, serials))
            if days[-1] is None:
                break
        else:
            readings.append(np.array(days, "datetime64[D]")[codes])
    return [days for days in readings if not np.isnat(days).all()]


def read_years(cells: np.ndarray) -> np.ndarray:
    """Give the year in each cell such as "spring 2026", whatever its language, or else NaN."""

    def year(cell: object) -> float:
        found = re.search(rf"(?<!\d){_YEAR}(?!\d)", text(cell))
        return float(found[0]) if found and np.isnan(read_cell(cell)[:2]).all() else np.nan

    return each(cells, year, float)


def _date(word: str, month_first: bool, serials: bool) -> np.datetime64 | None:
    if serials and re.fullmatch(r"\d{5}([.,]\d+)?", word) and EXCEL_DAYS[0] <= int(word[:5]) < EXCEL_DAYS[1]:
        return _EXCEL_ZERO + int(word[:5])
    found = next(filter(None, (form.fullmatch(word) for form in _FORMS)), None)
    if found is None:
        return None
    month, day = found["month"].casefold(), found["day"] or "1"
    if month_first and month.isdigit() and found["day"] and found.start("year"):
        month, day = day, month
    named = (i for i, start in enumerate(_MONTHS.split(), 1) if re.match(start, month))
    number = int(month) if month.isdigit() else next(named, 0)
    year = (
        found["year"] if len(found["year"]) == 4 else ("20" if found["year"] < "70" else "19") + found["year"]
    )
    try:
        return np.datetime64(f"{year}-{number:02d}-{int(day):02d}")
    except ValueError:
        return None
