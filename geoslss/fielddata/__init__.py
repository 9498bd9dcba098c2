"""Field data as people save it, joined to the survey's plots.

`read.py` runs three steps: `sources` (with `delimited` for text), `records` and `plots`.
"""

from .plots.combine import Source
from .read import Counts, read_counts

__all__ = ["Counts", "Source", "read_counts"]
