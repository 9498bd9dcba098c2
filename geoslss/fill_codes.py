"""Finding a code for missing values by how it stands apart from the measurements."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

# So many distinct values at each end decide. Those between them may be merged into one.
END_VALUES = 32
# Satellite products keep a run of codes, such as 249 to 255.
_MOST_CODES = 8
# The values next to a gap that show how quickly the tail thins out.
_TAIL = 10
_CHANCE = 2e-4
# No measurement is so large, and the largest float32 is a common code.
_HUGE = 1e30


def fill_codes(values: ArrayLike, counts: ArrayLike | None = None) -> list[float]:
    """The values, at either end, that lie too far beyond the rest to be measurements.

    `counts` says how often each value occurs. Values may repeat, and those that are not finite are ignored.

    Examples
    --------
    >>> fill_codes([*range(100), 255]), fill_codes([0, *range(800, 900)]), fill_codes([1, 10, 100, 1000])
    ([255.0], [0.0], [])
    """
    given = np.asarray(values, dtype=float).ravel()
    times = np.ones(len(given)) if counts is None else np.asarray(counts, dtype=float).ravel()
    present = np.isfinite(given) & (times > 0)
    distinct, which = np.unique(given[present], return_inverse=True)
    times = np.bincount(which, times[present], len(distinct))

    kept = np.flatnonzero(np.abs(distinct) < _HUGE)
    # A code at one end can hide a nearer one, at that end or the other.
    for _ in range(3):
        kept = kept[: len(kept) - _codes_at_top(distinct[kept], times[kept], False)]
        kept = kept[_codes_at_top(-distinct[kept][::-1], times[kept][::-1], True) :]
    return np.delete(distinct, kept).tolist()


def fill_warning(name: str, values: ArrayLike, counts: ArrayLike | None, remedy: str) -> str | None:
    """A sentence that names the fill codes, if there are any. `remedy` follows "If it marks gaps,"."""
    codes = fill_codes(values, counts)
    if not codes:
        return None
    rest = np.asarray(values, dtype=float)
    rest = rest[np.isfinite(rest) & ~np.isin(rest, codes)]
    others = f", far from its other values ({rest.min():g} to {rest.max():g})" if len(rest) else ""
    named = " and ".join(f"{code:.10g}" if abs(code) < 1e10 else f"{code:g}" for code in codes[:_MOST_CODES])
    return f"{name} holds {named}{others}. That was read as a measurement. If it marks gaps, {remedy}."


def _codes_at_top(values: np.ndarray, counts: np.ndarray, flipped: bool) -> int:
    """How many of the highest of some distinct, rising values are codes. `flipped` ones were negated."""
    if len(values) == 2:
        # One other value has no spread to judge by, only its size.
        return int(abs(values[1]) > 200 * abs(values[0]) >= 200)
    for number in range(1, min(_MOST_CODES, len(values) // 2) + 1):
        if number > 1 and counts[-number:].min() < 2:
            break
        if _stands_apart(values, counts, len(values) - number, flipped):
            return number
    return 0


def _stands_apart(values: np.ndarray, counts: np.ndarray, first: int, flipped: bool) -> bool:
    """Whether the values from `first` on lie beyond a gap that the others cannot explain."""
    others, repeats = values[:first], counts[first:].sum()
    gap, spread = values[first] - others[-1], others[-1] - others[0]
    only_negative = flipped and others[-1] <= 0 and values[first] >= 9
    if gap > spread * (3 if only_negative else 100):
        return True

    if only_negative:
        least_gap = 0.0
    elif values[first] == 0 and repeats > 0.05 * counts.sum():
        least_gap = 1.25 * spread  # a common zero is often a true absence
    elif repeats >= 3:
        least_gap = 0.25 * spread
    else:
        least_gap = spread
    if gap <= least_gap:
        return False
    return _beyond_scale(others, counts[:first], gap) or _chance_of_gap(values, counts, first) < _CHANCE


def _beyond_scale(values: np.ndarray, counts: np.ndarray, gap: float) -> bool:
    """Whether values that repeat in even steps, as percentages do, stop many steps short of the next."""
    steps = np.diff(values[-2 * _TAIL :])
    if steps.max() > 2.5 * np.median(steps) or np.median(counts[-2 * _TAIL :]) < 3:
        return False
    # The shorter a scale is, the less its steps tell.
    return bool(gap > steps.max() * max(15, 100 / len(values)))


def _chance_of_gap(values: np.ndarray, counts: np.ndarray, first: int) -> float:
    """The chance of so wide a gap below `values[first]` in a Pareto tail, which allows for any skew.

    In such a tail, the log of the ratio of the i-th highest value to the next, times i, is exponential
    with one mean for all i. With g that term for the gap, and s the sum of the next k, the chance is
    (1 + g / s) ** -k. Values are measured from the far end.
    """
    k = min(_TAIL, first // 2)
    if k < 3:
        return 1.0
    logs = np.log(values[first - k - 1 : first + 1] - values[0])
    # Resampling repeats every value, so only repeats beyond those of the neighbours count.
    rank = max(1.0, counts[first] / counts[first - k : first].max())
    spacings = np.diff(logs[:-1]) @ np.arange(k + 1, 1, -1)
    return float((spacings / (spacings + rank * (logs[-1] - logs[-2]))) ** k)
