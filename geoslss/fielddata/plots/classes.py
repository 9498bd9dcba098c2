"""The classes of a long table: its species, sizes or layers, and the pairs of two such columns."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import GeoslssError, warn
from ...tables.cells import distinct
from ...tables.table import Table

NO_SPECIES = "no species given"
_MAX_CELLS = 100_000_000  # plots by classes by variables: 800 MB of floats
_FROM = re.compile(r"(under |< ?)?(?:> ?)?(-?\d+(?:\.\d+)?)")


class Group(NamedTuple):
    """Classes to be taken together. With two columns, `pair` has a label of each, or None for all."""

    name: str
    members: list[int]
    pair: tuple[str | None, str | None] | None


class Classes(NamedTuple):
    """Each row's class, the names of the classes, and the groups of them to estimate."""

    codes: np.ndarray
    names: list[str]
    groups: list[Group]
    width: int
    crossed: bool = False


def find_classes(
    table: Table, labels: dict[str, np.ndarray], cells_each: int, unnamed: str | None
) -> Classes:
    """Sort the rows by one column of labels or two. `unnamed` is the class of a row with no label."""
    if not labels:
        return Classes(np.zeros(len(table.lines), int), [], [], 1)
    ranked = (_ranked(table, words, unnamed or f"no {name} given") for name, words in labels.items())
    (codes, names), *other = ranked
    if not other:
        _check_count(table, len(names), cells_each)
        return Classes(codes, names, [Group(name, [i], None) for i, name in enumerate(names)], len(names))
    ((inner, seconds),) = other
    pairs, codes = np.unique(codes * len(seconds) + inner, return_inverse=True)
    _check_count(table, len(pairs) + len(names) + len(seconds), cells_each)
    across, down = np.divmod(pairs, max(len(seconds), 1))
    # Labels such as 1 and 2 may be those of either column.
    a, b = (f"{name} " if set(names) & set(seconds) else "" for name in labels)
    groups = [
        Group(a + one, np.flatnonzero(across == i).tolist(), (one, None)) for i, one in enumerate(names)
    ]
    groups += [
        Group(b + one, np.flatnonzero(down == i).tolist(), (None, one)) for i, one in enumerate(seconds)
    ]
    crossed = [
        Group(f"{a}{names[i]}, {b}{seconds[j]}", [number], (names[i], seconds[j]))
        for number, (i, j) in enumerate(zip(across, down, strict=True))
    ]
    return Classes(codes, [one.name for one in crossed], groups + crossed, len(crossed), True)


def in_size_order(label: str) -> tuple[float, bool, str]:
    """A key that sorts sizes and depths by their number, and then words by letter.

    Examples
    --------
    >>> sorted(["oak", "10 to 20", "5 to 10", "under 5", "ash"], key=in_size_order)
    ['under 5', '5 to 10', '10 to 20', 'ash', 'oak']
    """
    found = _FROM.match(label)
    return (float(found[2]), not found[1], label) if found else (np.inf, True, label)


def _ranked(table: Table, words: np.ndarray, none: str) -> tuple[np.ndarray, list[str]]:
    unnamed = ~words.astype(bool)
    if unnamed.any():
        warn(f"Rows of {table.plots(unnamed)} are counted under {none!r}.")
    codes, found = distinct(np.where(unnamed, none, words))
    names = sorted(found[:-1], key=in_size_order)
    rank = {name: i for i, name in enumerate(names)}
    return np.array([rank[name] for name in found[:-1]], dtype=int)[codes], names


def _check_count(table: Table, count: int, cells_each: int) -> None:
    if count > (most := min(limits.MAX_TABLE_COLUMNS, _MAX_CELLS // max(cells_each, 1))):
        raise GeoslssError(
            f"There are {count:,} species in {table.source}, and the limit for this survey is "
            f"{most:,}. Check that --species names the right column."
        )
