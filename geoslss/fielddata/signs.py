"""What a column's values show of its meaning, in any language. No function here sees a heading."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtr

from ..tables.cells import blank, differs_within, distinct, each, text, varies
from ..tables.numbers import read_column
from ..tables.table import Table

_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?"
_RANGE = re.compile(rf"({_NUMBER}) ?(?:[cm]?m|in)? ?(?:[-–—_]|to|\.\.) ?({_NUMBER}) ?(?:[cm]?m|in)?")
# More visits, cores or transects than this in one plot are rare, and more species are not.
_MOST_REPEATS = 12
# A pattern shows in the first plots as well as in all of them.
ENOUGH_ROWS = 5_000


def combined(*columns: np.ndarray) -> np.ndarray:
    """Number the rows from 0, so that those which are equal in all the columns share a number."""
    codes = np.zeros(len(columns[0]), np.int64)
    for cells in columns:
        own, found = distinct(cells)
        codes = pd.factorize(codes * len(found) + own + 1)[0]
    return codes


def first_plots(at: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows of as many whole plots as are enough to show a pattern."""
    last = np.searchsorted(np.cumsum(np.bincount(at[rows])), ENOUGH_ROWS)
    return rows & (at <= max(last, 5))


def either_mark(cells: np.ndarray) -> np.ndarray:
    """Numbers to judge a column by, with NaN for all else. Where both marks fit, the smaller is taken."""
    read = read_column(cells)
    numbers = np.where(
        (np.abs(read.comma) < np.abs(read.point)) | np.isnan(read.point), read.comma, read.point
    )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def depth_ranges(cells: np.ndarray) -> np.ndarray:
    """The two ends of each range, as two rows.

    Examples
    --------
    >>> depth_ranges(np.array(["0-10", "-2,5 to 0 cm", "A"], object)).tolist()
    [[0.0, -2.5, nan], [10.0, 0.0, nan]]
    """

    def ends(cell: object) -> list[float]:
        found = _RANGE.fullmatch(text(cell).casefold())
        words = found.groups() if found else ("nan", "nan")
        return [float(word.replace(",", ".").replace("−", "-")) for word in words]

    return each(cells, ends, float).reshape(-1, 2).T


def range_unit(written: str) -> str:
    """The unit after a range of depths, or nothing."""
    found = re.search(r"([cm]?m|in)$", written.casefold())
    return found[1] if found else ""


def is_numbering(numbers: np.ndarray, group: np.ndarray) -> bool:
    """Whether numbers count the rows of each group off, or tag them, and measure nothing."""
    known = np.flatnonzero(~np.isnan(numbers))
    in_order = known[np.lexsort((numbers[known], group[known]))]
    firsts = np.diff(group[in_order], prepend=-1) != 0
    # Rows that were sorted anew still have each number from 1 once.
    if (~firsts).sum() >= 3 and (
        np.where(firsts, numbers[in_order], np.diff(numbers[in_order], prepend=0)) == 1
    ).all():
        return True
    known = known[np.argsort(group[known], kind="stable")]
    steps = np.diff(numbers[known])[np.diff(group[known]) == 0]
    if len(steps) < 3 or (numbers[known] % 1).any():
        return False
    starts_low = np.median(pd.Series(numbers[known]).groupby(group[known]).min()) <= 1
    counts_off = (
        np.mean(np.isin(steps, (0, 1)) | (numbers[known][1:][np.diff(group[known]) == 0] == 1)) >= 0.8
    )
    tags = len(np.unique(numbers[known])) * 2 >= len(known) and np.mean(np.isin(steps, (0, 1))) >= 0.6
    return bool(starts_low and counts_off and np.mean(steps == 1) > 0.4 or tags)


def comes_round(numbers: np.ndarray, group: np.ndarray) -> bool:
    """Whether nearly every group has each of the numbers from 1 up, in runs, as it has its lines or pins."""
    levels = np.unique(numbers)
    if len(levels) < 2 or not np.array_equal(levels, np.arange(1, len(levels) + 1)):
        return False
    steps = np.diff(numbers)[np.diff(group) == 0]
    in_order = np.mean(np.isin(steps, (0, 1, 1 - len(levels)))) > 0.95 and (
        len(levels) > 2 or np.mean(steps == -1) < 0.05
    )
    return bool(in_order and combined(group, numbers).max() + 1 >= 0.95 * len(levels) * len(np.unique(group)))


def measurements(table: Table, columns: Sequence[int], group: np.ndarray) -> list[int]:
    """The columns of numbers that were measured row by row."""
    found = []
    for column in columns:
        cells = table.columns[column]
        numbers = either_mark(cells)
        if 2 * np.isfinite(numbers).sum() > (~blank(cells)).sum() and differs_within(cells, group):
            found += [] if is_numbering(numbers, group) else [column]
    return found


def _crossing(cells: np.ndarray, group: np.ndarray) -> np.ndarray | None:
    """The rows of each group at each level, if there are a few levels and most groups have several."""
    codes, found = distinct(cells)
    if not 2 <= len(found) - 1 <= _MOST_REPEATS or (codes < 0).any():
        return None
    group = pd.factorize(group)[0]
    width = len(found) - 1
    counts = np.bincount(group * width + codes, minlength=(group.max() + 1) * width).reshape(-1, width)
    return counts if np.mean((counts > 0).sum(axis=1) > 1) >= 0.5 else None


def in_blocks(cells: np.ndarray, group: np.ndarray) -> bool:
    """Whether the rows of each level stand together within each group."""
    cell = combined(group, cells)[np.argsort(group, kind="stable")]
    return bool(np.count_nonzero(np.diff(cell)) <= 1.05 * cell.max())


def splits_into_repeats(cells: np.ndarray, group: np.ndarray, others: Sequence[np.ndarray]) -> bool:
    """Whether a column parts each group's rows into sets that list the same things again, as visits do.

    One of the `others` must name the same things in each set, or the sets be too alike in size for chance.
    """
    several = varies(cells, group)  # some groups may have had no repeat
    counts = _crossing(cells[several], group[several]) if several.any() else None
    if counts is None or counts.sum() < 1.5 * np.count_nonzero(counts):
        return False
    if len(counts) < 3 and 2 * len(counts) < len(np.unique(group)):
        return False
    for names in others:
        thing = combined(group[several], names[several])
        once = combined(thing, cells[several]).max() + 1 >= 0.95 * len(thing)
        if once and np.mean(np.bincount(thing)[thing] > 1) >= 0.6:
            return True
    counts = _crossing(cells, group)
    if counts is None or len(counts) < 3 or np.mean(counts > 0) < 0.8:
        return False
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    chance = chdtr(freedom, ((counts - expected) ** 2 / expected).sum())
    return bool(chance < (0.002 if in_blocks(cells, group) else 0.0005))


def splits_evenly(cells: np.ndarray, group: np.ndarray, share: float = 0.7, least: float = 0.0) -> bool:
    """Whether nearly every group has a block of rows at every level, as each plot has at each visit.

    That `share` of the pairs must have rows, and no level under `least` of the rows that the others have.
    """
    counts = _crossing(cells, group)
    if (
        counts is not None
        and (sizes := counts.sum(axis=0) / (counts > 0).sum(axis=0)).min() < least * sizes.max()
    ):
        return False
    return counts is not None and bool(np.mean(counts > 0) >= share) and in_blocks(cells, group)


def find_depths(table: Table, columns: Sequence[int], group: np.ndarray) -> list[int]:
    """The column of ranges, or the two of tops and bottoms, whose rows mostly follow on within a group."""
    numbers = {}
    for column in columns:
        starts, ends = depth_ranges(table.columns[column])
        if _follow_on(starts, ends, group):
            return [column]
        if np.isfinite(read := either_mark(table.columns[column])).mean() > 0.8:
            numbers[column] = read
    # A top is mostly 0 on each group's first row, which spares trying every pair.
    tops = [
        column for column, read in numbers.items() if len(np.unique(group[read == 0])) * 2 > len(set(group))
    ]
    for top, bottom in itertools.product(tops, numbers):
        if _follow_on(numbers[top], numbers[bottom], group):
            return [top, bottom]
    return []


def _follow_on(top: np.ndarray, bottom: np.ndarray, group: np.ndarray) -> bool:
    if np.mean(bottom > top) < 0.7:
        return False
    meets = pd.MultiIndex.from_arrays([group, top]).isin(list(zip(group, bottom, strict=True)))
    return len(np.unique(group[meets])) * 2 >= len(np.unique(group))


def far_values(numbers: np.ndarray, zero_is_odd: bool) -> np.ndarray:
    """Tell which rows have a value far from all the others, such as 999 or 0 among heights.

    Counts are often skewed, so the gap must be large on the scale of the others' logarithms too.
    """
    far, positive = np.zeros(len(numbers), bool), numbers[numbers > 0]
    levels = np.unique(positive)
    if len(levels) < 4:
        return far
    rest, top = positive[positive < levels[-1]], levels[-1]
    gap = np.log(top / levels[-2])
    all_nines = top >= 99 and set(f"{top:g}") <= set("9.")
    if len(rest) >= 8 and gap > max(np.log(4), 3 * np.log(rest).std()) or all_nines and gap > np.log(2):
        far |= numbers == top
    elif (
        zero_is_odd
        and not (numbers < 0).any()
        and levels[0] > max(3 * np.median(np.diff(levels)), positive.std())
    ):
        far |= numbers == 0
    return far


def are_class_codes(numbers: np.ndarray) -> bool:
    """Whether values are a run of a few small whole numbers, as the classes of a scale of cover are."""
    known = numbers[~np.isnan(numbers)]
    return len(known) >= 6 and len(set(known)) >= 3 and set(known) <= set(range(7))


def is_circular(numbers: np.ndarray) -> bool:
    """Whether values run from 0 to 360 and crowd at both ends, as bearings about north do."""
    known = numbers[~np.isnan(numbers)]
    if len(known) < 4 or known.min() < 0 or not 330 <= known.max() <= 360 or known.min() > 30:
        return False
    low, high = np.mean(known < 90), np.mean(known > 270)
    return bool(min(low, high) >= 0.1 and low + high >= 0.4 and high >= np.mean(abs(known - 225) < 45) / 2)


def split_cells(cells: np.ndarray) -> np.ndarray:
    """Tell the few cells like 32,28 in a column of whole numbers that are of the size of both halves."""
    odd = np.zeros(len(cells), bool)
    if cells.dtype == float or not (read := read_column(cells)).only(",").any():
        return odd
    commas, whole = read.only(","), read.point[np.isfinite(read.point)]
    if (whole % 1).any() or len(whole) < 5 * commas.sum():
        return odd
    second = each(cells[commas], lambda cell: text(cell).partition(",")[2], object)
    odd[commas] = each(
        second,
        lambda word: bool(word) and word.isdecimal() and len(word) > 1 and int(word) >= whole.min() / 2,
    )
    return odd
