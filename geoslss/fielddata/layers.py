"""Layers of a core: whether they fit together, and their sums on equal mass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .aggregation import Records

_SLACK = 1e-6


class Fault(NamedTuple):
    """Some rows, and what their layers do: words that follow "the layers"."""

    code: str
    rows: np.ndarray
    what: str


def layer_faults(top: np.ndarray, bottom: np.ndarray, core: np.ndarray) -> Iterator[Fault]:
    """The layers that are upside down, overlap the one above, or leave a gap below it."""
    upside_down = bottom <= top
    sound = np.flatnonzero(~np.isin(core, core[~(bottom > top)]))
    sound = sound[np.lexsort((bottom[sound], top[sound], core[sound]))]
    reached = pd.Series(bottom[sound]).groupby(core[sound]).cummax().groupby(core[sound]).shift().to_numpy()
    faults = [
        Fault("upside down", np.flatnonzero(upside_down), "are upside down, or have no thickness"),
        Fault("overlap", sound[top[sound] < reached - _SLACK], "overlap"),
        Fault("depth gap", sound[top[sound] > reached + _SLACK], "leave a gap"),
    ]
    return (fault for fault in faults if len(fault.rows))


def usual_end(ends: np.ndarray, bounds: np.ndarray, core: np.ndarray) -> float:
    """The depth that cores were meant to reach, or NaN if each has its own.

    `ends` has each row's core's end, and `bounds` the row's own. Where every core is cut at the depths of the
    longest, that is the full depth. Otherwise it is the one that most cores share.
    """
    longest = core == core[ends.argmax()]
    each_core = ends[np.unique(core, return_index=True)[1]]
    if np.isin(bounds, bounds[longest]).all() and 3 * np.sum(each_core == ends.max()) >= len(each_core):
        return float(ends.max())
    found, counts = np.unique(each_core, return_counts=True)
    return float(found[counts.argmax()]) if 2 * counts.max() > counts.sum() else np.nan


def on_equal_mass(records: Records, top: np.ndarray, mass: np.ndarray, place: np.ndarray) -> Records:
    """Cut the cores of each place at the masses of its lightest core's layers.

    Each sum is taken to be even within a layer, so its running total is interpolated along the running mass
    (Gifford and Roderick 2003). Nothing is extrapolated, since no core is lighter than the reference.

    Parameters
    ----------
    top, mass
        Each row's depth, and its soil mass.
    place
        For each unit, a number that the cores to be compared share, or -1.
    """
    order = np.lexsort((top, records.unit))
    order = order[place[records.unit[order]] >= 0]
    cores = np.split(order, np.flatnonzero(np.diff(records.unit[order])) + 1) if len(order) else []
    totals = np.bincount(records.unit, mass, len(place))
    usable = np.where(
        np.isnan(totals) if records.short is None else np.isnan(totals) | records.short, np.inf, totals
    )
    lightest: dict[int, np.ndarray] = {}
    for rows in sorted(cores, key=lambda rows: usable[records.unit[rows[0]]]):
        lightest.setdefault(place[records.unit[rows[0]]], rows)
    pairs = [(rows, lightest[place[records.unit[rows[0]]]]) for rows in cores]

    def recut(numbers: np.ndarray, rows: np.ndarray, reference: np.ndarray) -> np.ndarray:
        if np.isinf(usable[records.unit[rows[0]]]):
            return np.full(len(reference), np.nan)
        cuts, masses, sums = (
            np.append(0, np.cumsum(one)) for one in (mass[reference], mass[rows], numbers[rows])
        )
        return np.diff(np.interp(cuts, masses, sums))

    none = [np.zeros(0, int)]
    layer = np.concatenate(none + [reference for _, reference in pairs])
    unit = np.concatenate(
        none + [np.full(len(reference), records.unit[rows[0]]) for rows, reference in pairs]
    )
    numbers = {
        name: np.concatenate(none + [recut(values, *pair) for pair in pairs]).astype(float)
        for name, values in records.numbers.items()
    }
    classes = records.classes._replace(codes=records.classes.codes[layer])
    return replace(records, unit=unit, classes=classes, numbers=numbers, thickness=1.0)
