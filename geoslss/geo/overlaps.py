"""Lines that lie on top of each other, cut so that each stretch is there once.

A place on the lines is told by its chainage: the length of all segments before it, with a gap at each break.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..errors import GeoslssError, listed, warn
from ..units import spoken
from .region import Region
from .segments import Segments, all_segments, first_alike

# All in metres. Lines this close are the same line, if only for a moment.
_EXACT, _SHORTEST = 0.002, 0.01
# Six decimals of a degree put two copies of a line this far apart. Lines that meet at a sharp angle come as
# close too, but not for this long.
_CLOSE, _LONG = 0.15, 30.0
# Two single segments may also lie side by side by chance.
_LONG_ALONE = 100.0
# An overlap this short is a slip where two lines join, and no conflict.
_SLIP = 1.0
# A large network doubles back on itself here and there by chance, for less than this share of its length.
_NEGLIGIBLE = 1e-4
_BREAK = 1.0
_CHUNK = 2000


class _Stretches(NamedTuple):
    """The chainage at which each begins and ends, its segment, and the earlier one that it lies on."""

    begin: np.ndarray
    end: np.ndarray
    later: np.ndarray
    earlier: np.ndarray
    exact: np.ndarray

    def take(self, rows: np.ndarray) -> _Stretches:
        return _Stretches(*(column[rows] for column in self))


def counted_once(region: Region, weights: np.ndarray | None) -> Region:
    """A region of lines in which a stretch that was drawn twice is left to the first of its features."""
    features = region.features
    assert features is not None
    segments = all_segments(features.geometries)
    lengths = segments.lengths
    breaks = _breaks(segments)
    ends = np.cumsum(lengths + _BREAK * breaks)
    begins = np.where(breaks, ends - lengths, np.r_[0, ends[:-1]])
    found = _stretches(segments, begins, ends)
    found = found.take(found.exact | _in_long_runs(found, begins[breaks], ends[np.roll(breaks, -1)]))
    if not len(found.begin):
        return region
    later, earlier = segments.feature[found.later], segments.feature[found.earlier]
    _check_conflicts(region, weights, later, earlier, found.end - found.begin)
    kept = _without(segments, begins, ends, *_runs(found)[:2])
    twice = lengths.sum() - kept.lengths.sum()
    if twice <= _NEGLIGIBLE * lengths.sum():
        return region
    warn(
        f"{spoken().far.text(twice, ',.4g')} of the lines lie on top of others, and count only once: "
        f"see {features.called(np.unique(later))}."
    )
    rows = np.unique(kept.feature)
    strata = None if region.feature_strata is None else region.feature_strata[rows]
    return replace(
        region, features=replace(features.take(rows), geometries=_lines(kept)), feature_strata=strata
    )


def _breaks(segments: Segments) -> np.ndarray:
    """Which segments begin a line."""
    return np.r_[True, (segments.start[1:] != segments.end[:-1]) | (np.diff(segments.feature) != 0)]


def _stretches(segments: Segments, begins: np.ndarray, ends: np.ndarray) -> _Stretches:
    """Where segments lie along earlier ones. Plain copies are set aside first, as they may be many."""
    first = first_alike(segments)
    is_copy = first != np.arange(len(first))
    copies, own = np.flatnonzero(is_copy), np.flatnonzero(~is_copy)
    found = [_Stretches(begins[copies], ends[copies], copies, first[copies], np.ones(len(copies), bool))]
    xy = np.stack([segments.start[own], segments.end[own]], axis=1).view(float).reshape(-1, 2, 2)
    boxes = shapely.box(*(xy.min(axis=1) - _CLOSE / 2).T, *(xy.max(axis=1) + _CLOSE / 2).T)
    tree = shapely.STRtree(boxes)
    for at in range(0, len(own), _CHUNK):
        asked, near = tree.query(boxes[at : at + _CHUNK])
        before = near < asked + at
        found.append(_along(segments, own[asked[before] + at], own[near[before]], begins, ends))
    return _Stretches(*map(np.concatenate, zip(*found, strict=True)))


def _along(
    segments: Segments, later: np.ndarray, earlier: np.ndarray, begins: np.ndarray, ends: np.ndarray
) -> _Stretches:
    """For pairs of segments, the part of the later that the earlier stays close to from end to end."""
    origin, step = segments.start[later], segments.end[later] - segments.start[later]
    length = np.abs(step)
    # The ends of the earlier segment, with the later one laid along the real axis from 0.
    a, b = ((point[earlier] - origin) * length / step for point in segments[:2])
    low, high = np.minimum(a.real, b.real).clip(min=0), np.minimum(np.maximum(a.real, b.real), length)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (b.imag - a.imag) / (b.real - a.real)
        off = np.maximum(*(np.abs(a.imag + slope * (x - a.real)) for x in (low, high)))
    end = np.where(high < length, begins[later] + high, ends[later])
    found = _Stretches(begins[later] + low, end, later, earlier, off <= _EXACT)
    return found.take((high - low > _SHORTEST) & (off <= _CLOSE))


def _runs(found: _Stretches) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each run of stretches that touch begins and ends, and the run of each stretch."""
    order = np.argsort(found.begin, kind="stable")
    begin, reach = found.begin[order], np.maximum.accumulate(found.end[order])
    new = begin > np.r_[-np.inf, reach[:-1]] + 2 * _CLOSE
    run = np.empty(len(order), int)
    run[order] = np.cumsum(new) - 1
    return begin[new], reach[np.roll(new, -1)], run


def _in_long_runs(found: _Stretches, line_begins: np.ndarray, line_ends: np.ndarray) -> np.ndarray:
    """Which stretches are in a run that is long, or that is the whole of a shorter line."""
    if not len(found.begin):
        return found.exact
    begin, end, run = _runs(found)
    line = np.searchsorted(line_begins, begin, side="right") - 1
    long = np.where(np.bincount(run) > 1, _LONG, _LONG_ALONE)
    needed = np.clip(line_ends[line] - line_begins[line] - 2 * _CLOSE, _SLIP, long)
    return (end - begin >= needed)[run]


def _check_conflicts(
    region: Region, weights: np.ndarray | None, later: np.ndarray, earlier: np.ndarray, lengths: np.ndarray
) -> None:
    features, strata = region.features, region.feature_strata
    assert features is not None
    pair = np.unique(later * len(features.geometries) + earlier, return_inverse=True)[1]
    real = np.bincount(pair, lengths)[pair] > _SLIP
    later, earlier = later[real], earlier[real]
    if strata is not None and (torn := strata[later] != strata[earlier]).any():
        both = np.union1d(later[torn], earlier[torn])
        raise GeoslssError(
            f"Lines of the strata {listed(sorted(set(strata[both])))} lie on top of each other: "
            f"{features.called(both)}. A stretch can be in one stratum only: cut it out of the others."
        )
    if weights is not None and (torn := weights[later] != weights[earlier]).any():
        warn(
            f"Lines with different --weights lie on top of each other: "
            f"{features.called(np.union1d(later[torn], earlier[torn]))}. The stretch that they share takes "
            "the weight and the attributes of the first."
        )


def _without(
    segments: Segments, begins: np.ndarray, ends: np.ndarray, cut_begins: np.ndarray, cut_ends: np.ndarray
) -> Segments:
    """The pieces of the segments that lie outside some runs of chainage."""
    marks = np.unique(np.concatenate([begins, ends, cut_begins, cut_ends]))
    low, high = marks[:-1], marks[1:]
    at = np.searchsorted(begins, low, side="right") - 1
    is_cut = np.searchsorted(cut_begins, low, side="right") > np.searchsorted(cut_ends, low, side="right")
    whole = (low == begins[at]) & (high == ends[at])
    kept = (high <= ends[at]) & ~is_cut & (whole | (high - low > _SHORTEST))
    low, high, at = low[kept], high[kept], at[kept]
    start, end, feature = segments.take(at)
    direction = (end - start) / np.abs(end - start)
    return Segments(start + direction * (low - begins[at]), end - direction * (ends[at] - high), feature)


def _lines(segments: Segments) -> np.ndarray:
    """One multi-line for each feature that has a segment."""
    new = _breaks(segments)
    line = np.cumsum(new) - 1
    starts = np.flatnonzero(new)
    points = np.insert(segments.end, starts, segments.start[new])
    lines = shapely.linestrings(points.real, points.imag, indices=np.insert(line, starts, line[new]))
    return shapely.multilinestrings(lines, indices=np.unique(segments.feature[new], return_inverse=True)[1])
