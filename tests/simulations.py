"""Judge the intervals of many simulated surveys against the truth."""

import numpy as np


def assert_covers(found, field, truth, at_least, widest=1.5):
    """Enough of the 95% intervals hold the truth, and they are not useless.

    `found` has a row for each survey. `widest` limits their mean width, as a multiple of the width that an
    interval would have if the estimates' true error were known.
    """
    value, low, high = (np.asarray(found[field + end], float) for end in ("", "_low", "_high"))
    ideal = 2 * 1.96 * np.sqrt(np.mean((value - truth) ** 2))
    assert np.mean((low <= truth) & (truth <= high)) >= at_least
    assert np.mean(high - low) <= widest * ideal


def as_rows(results):
    """The estimates of a design's samples, under the names that a survey's estimates have."""
    fields = {"total": "total", "total_low": "low", "total_high": "high"}
    return {name: [getattr(result, field) for result in results] for name, field in fields.items()}
