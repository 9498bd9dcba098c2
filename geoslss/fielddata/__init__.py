"""Field data as people save it, joined to the survey's plots.

`sources` opens the files, and `records` finds each row's plot. What the rows mean is read from a protocol in
`declared`, or from flags and guesses in `plots`. Both give a `Form` and its `Records` to `aggregation`.
"""

from .counts import Counts, PlotValues, Source
from .read import read_counts

__all__ = ["Counts", "PlotValues", "Source", "read_counts"]
