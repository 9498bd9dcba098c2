"""Dates as people and programs write them."""

from __future__ import annotations

import re

import numpy as np

from .table import distinct, is_blank, text

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_TIME = r"(?:[T ,].*)?"
_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE)
    for form in (
        _YEAR + r"(?P<mark>[-/.]?)(?P<month>\d\d|(?<=\D)\d)(?P=mark)(?P<day>\d\d|(?<=\D)\d)",
        r"(?P<day>\d\d?)[-/. ]+(?P<month>\d\d?|[a-z]{3,9})[-/., ]+(?P<year>(?:19|20)?\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? " + _YEAR,
    )
]
_MONTHS = {
    name: i + 1
    for i, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    )
}
_NO_DATE = np.datetime64("NaT", "D")


def read_dates(cells: np.ndarray) -> list[np.ndarray]:
    """Give each way in which all filled cells can be dates: none, one, or both day first and month first.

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
            days.append(_NO_DATE if is_blank(cell) else _date(text(cell), month_first))
            if days[-1] is None:
                break
        else:
            readings.append(np.array(days, "datetime64[D]")[codes])
    return [days for days in readings if not np.isnat(days).all()]


def _date(word: str, month_first: bool) -> np.datetime64 | None:
    found = next(filter(None, (form.fullmatch(word) for form in _FORMS)), None)
    if found is None:
        return None
    month, day = found["month"], found["day"]
    if month_first and month.isdigit() and found.start("year"):
        month, day = day, month
    number = int(month) if month.isdigit() else _MONTHS.get(month[:3].lower(), 0)
    year = (
        found["year"] if len(found["year"]) == 4 else ("20" if found["year"] < "70" else "19") + found["year"]
    )
    try:
        return np.datetime64(f"{year}-{number:02d}-{int(day):02d}")
    except ValueError:
        return None
