"""Field data as people save it, joined to the survey's plots."""

from .combine import Source
from .read import Counts, read_counts

__all__ = ["Counts", "Source", "read_counts"]
